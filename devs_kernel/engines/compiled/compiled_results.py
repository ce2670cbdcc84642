"""A compiled model whose `results` methods are compiled too.

Writing the state back and calling them in Python takes several times as long as a short run. So one
more atomic, which is coupled to nothing, calls them in machine code when it is initialized again.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from devs_kernel.compiler.backend.layout import LIST, RUN
from devs_kernel.compiler.marshalling.marshal import TypeMismatch
from devs_kernel.core.components import Atomic
from devs_kernel.core.hierarchy import Hierarchy
from devs_kernel.core.time import INFINITY
from devs_kernel.engines.compiled.driver import Stopped
from devs_kernel.engines.compiled.records import COMPONENT, Command
from devs_kernel.engines.compiled.rerun import Compiled
from devs_kernel.engines.result import Figures, Layout, M, reporters_in

_BEGIN, _LENGTH = LIST.at["begin"], LIST.at["length"]
_NOW, _PARTS, _PARTS_END = RUN.at["now"], RUN.at["parts"], RUN.at["parts_end"]
_NOW_TAG, _NEXT, _COMMAND = RUN.at["now_tag"], RUN.at["next"], RUN.at["command"]
_SHORT = 50_000
_MOST_STOPS = 5
"""After `results` has stopped in that many runs in a row, it is left to Python."""


class Results(Atomic):
    def __init__(self, reporters: list[Any]) -> None:
        super().__init__("results")
        self.reporters = reporters
        self.asked = 0
        self.complete = 1
        self.counts: list[int] = []
        self.names: list[str] = []
        self.figures: list[float] = []
        self.left_out: list[int] = []  # the places among the names of those that are no numbers

    def initialize(self) -> None:
        for _ in range(self.asked):  # what an `if` guards may be left out while it is false
            for reporter in self.reporters:
                self._note(reporter.results())
                self.counts.append(len(self.names))

    def _note(self, results: dict[str, Any]) -> None:
        for name, value in results.items():
            if isinstance(name, str) and isinstance(value, (int, float, np.integer, np.bool_)):
                self.names.append(name)
                self.figures.append(float(value))
            elif isinstance(name, str) and (value is None or isinstance(value, str)):
                self.left_out.append(len(self.names))
                self.names.append(name)
            else:
                self.complete = 0


class CompiledResults(Compiled[M]):
    """It raises `CompileError` if some `results` is outside the subset."""

    def _add_parts(self, hierarchy: Hierarchy) -> None:
        reporters = reporters_in(hierarchy)
        self._paths = list(map(hierarchy.path, reporters))
        self._layouts: dict[Layout, Layout] = {}
        self._layout: Layout = ()
        self._left_out: Layout = ()
        self._key: tuple[bytes, ...] = ()
        self._is_complete, self._stops = True, 0
        reader = Results(reporters)
        reader.parent = hierarchy.root  # type: ignore[assignment]
        hierarchy._names[id(reader)] = reader.name
        hierarchy.atomics.append(reader)
        self._places: dict[str, int] = {}
        self._ready: NDArray[np.int64] | None = None
        """The memory just before `initialize`, while the runs are short and go well."""

    def replicate(self, seed: int, until: float | None) -> Figures | None:
        """One run, and the numbers among its results.

        None if Python must find those. The run must then be taken again, since the compiled
        `results` may have changed its state.
        """
        if not self._is_complete:
            return None
        if self._ready is not None and self._run_unchecked(seed, until) and (found := self._read()):
            return found
        self._ready = None
        self.reset(seed)
        engine, memory = self._engine, self._engine.image.memory
        ready = engine.driver.saved
        self.run(until)
        if not self._ask(self.now):
            return None
        try:
            engine.driver.start(Command.INITIALIZE)
        except Stopped:
            self._stops += 1
            self._is_complete = self._stops < _MOST_STOPS
            return None
        finally:
            memory.m[_PARTS] = engine.image.tables.parts
        found, self._stops = self._read(), 0
        if found and self.transitions < _SHORT and self._base.resolution is None:
            self._ready = ready
        return found

    def _run_unchecked(self, seed: int, until: float | None) -> bool:
        """A short run without the checks of `reset` and `run`. False if it needs them."""
        assert self._ready is not None
        driver, memory = self._engine.driver, self._engine.image.memory
        memory.restore(self._ready)
        self._engine.set_seed(seed)
        end = INFINITY if until is None else until
        if driver.call(_SHORT, end) or (memory.f[_NEXT] <= end and memory.f[_NEXT] != INFINITY):
            return False
        if not self._ask(None if end == INFINITY else end):
            return False
        memory.m[_COMMAND] = Command.INITIALIZE
        return not driver.call(0, -INFINITY)

    def _forget_places(self) -> None:
        super()._forget_places()
        self._places, self._key = {}, ()

    def _ask(self, now: float | None) -> bool:
        """Have the next command reach only the reader, at that time or at that of the last step."""
        image = self._engine.image
        if not self._places:
            places = image.program.context.places(Results)
            self._places = {name: image.states[-1] + offset for name, offset, _ in places}
            lists = "counts", "names", "left_out", "figures"
            self._lists = [self._places.get(name, 0) for name in lists]
        m = image.memory.m
        if now is not None:
            try:
                image.memory.f[_NOW], m[_NOW_TAG] = image.time(now), image.tag(now)
            except TypeMismatch:
                return False
        m[self._places["asked"]], m[_PARTS] = 1, m[_PARTS_END] - COMPONENT.size
        return True

    def _read(self) -> Figures | None:
        image, at = self._engine.image, self._places
        m = image.memory.m
        if "complete" in at and not m[at["complete"]]:
            self._is_complete = False
            return None
        counts, names, left_out, figures = [_words(m, m[k]) if k else m[:0] for k in self._lists]
        key = counts.tobytes(), names.tobytes(), left_out.tobytes()
        if key != self._key:
            spans = zip(self._paths, (0, *counts), counts, strict=False)
            keys = [
                (path, image.object_table.strings[name])
                for path, begin, end in spans
                for name in names[begin:end]
            ]
            others = set(left_out)
            numbers = tuple(each for k, each in enumerate(keys) if k not in others)
            self._key, self._layout = key, self._layouts.setdefault(numbers, numbers)
            self._left_out = tuple(keys[k] for k in left_out)
        return Figures(self._layout, figures.tobytes(), self._left_out)


def _words(m: Any, address: int) -> Any:
    """The items of a list."""
    begin = m[address + _BEGIN]
    return m[begin : begin + m[address + _LENGTH]]
