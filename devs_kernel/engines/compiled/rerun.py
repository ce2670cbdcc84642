"""One compiled model, run again and again: for a search or a study with thousands of runs."""

import copy
from collections import deque
from collections.abc import Collection, Iterator, Mapping
from enum import Enum
from functools import reduce
from itertools import islice
from typing import Any, Generic, NamedTuple

import numpy as np

from devs_kernel.compiler.backend.layout import RUN, signed
from devs_kernel.compiler.backend.memory import ObjectTable
from devs_kernel.compiler.frontend.types import Absent, Type
from devs_kernel.compiler.marshalling.changes import Snapshot
from devs_kernel.compiler.marshalling.marshal import TypeMismatch
from devs_kernel.compiler.marshalling.unmarshal import Unmarshaller
from devs_kernel.core.context import Context
from devs_kernel.core.errors import InputError, SimulationError, suggest
from devs_kernel.core.hierarchy import Hierarchy
from devs_kernel.core.streams import seed_key
from devs_kernel.core.time import INFINITY, time_base
from devs_kernel.engines import setup
from devs_kernel.engines.compiled.engine import CompiledEngine
from devs_kernel.engines.compiled.records import Command
from devs_kernel.engines.result import M, Message, Prefix, Result, gather, reporters_in
from devs_kernel.engines.sigma_check import SigmaCheck
from devs_kernel.engines.simulation import checked_seed
from devs_kernel.engines.zero_time_loop import MAX_BURST, ZeroTimeLoopDetector
from devs_kernel.state.restore import SavedState
from devs_kernel.state.variables import state_of

_SEED = RUN.at["seed0"]
_FIRST_SEED = seed_key(0)


class _Variable(NamedTuple):
    atomic: int
    name: str
    type: Type
    address: int


class _Built(SavedState):
    """The members of an enum belong to its class, so a change to one is not undone."""

    def _visit(self, name: str, thing: Any) -> Iterator[tuple[str, Any]]:
        return iter(()) if isinstance(thing, Enum) else super()._visit(name, thing)


class _Rerunning(CompiledEngine):
    """Keeps a copy of the memory from before `initialize`, which is compiled too.

    It keeps what the objects held then as well. Once the state has been written back to them,
    Python code may change any part of them, which the memory knows nothing of.
    """

    initializes = True

    def prepare(self) -> None:
        state = self.state
        state.clock.now, count = 0, len(state.time_next)
        state.time_last[:], state.time_next[:] = [0] * count, [INFINITY] * count
        self._load()
        image = self.image
        table = image.object_table
        apart = ObjectTable(table.strings, table.ports)
        apart.opaque = table.opaque
        self._copier = Unmarshaller(image.program.context, image.memory, apart, 0)
        self._start_words, self._start_known = image.memory.copy(), dict(table.known)
        self._start_objects, self._start_seen = len(table.objects), len(image.marshaller.seen)
        self._start_sizes = len(table.strings), len(image.tables.shapes)
        self._built: SavedState | None = None
        self._exposed = False
        self.note_constants()

    def note_constants(self) -> None:
        self._constants = Snapshot(self.image.program.context, self.image.constants)

    def restart(self) -> bool:
        """Rewind. If a function or a global value has changed, load again and return True."""
        changed, was_exposed = self._constants.changed(), self._exposed
        kept = SavedState(("", thing) for thing in changed) if changed else None
        self.rewind()
        if kept is None and self.image.program.is_current():
            if was_exposed:
                self.note_constants()
            return False
        if kept is not None:
            kept.restore()
        self._loaded = self._unwritten = False
        self.prepare()
        self.rewind()
        return True

    def settle(self, *, briefly: bool = False) -> None:
        if self._loaded and self._unwritten:
            if self._built is None:
                loaded = islice(self.image.object_table.objects.values(), self._start_objects)
                self._built = _Built(("", x) for x in (self.state.hierarchy.root, *loaded))
            self._restore_objects()
            self._exposed = True
        super().settle()

    def expose(self) -> None:
        """Write the state of the run to the objects, undoing what Python code has done to them."""
        self._unwritten = True
        self.settle()

    def _restore_objects(self) -> None:
        if self._exposed and self._built is not None:
            self._built.restore()
            self.image.unmarshaller.forget()
            self.image.object_table.known.clear()
            self.image.object_table.known.update(self._start_known)
            self._exposed = False

    def rewind(self) -> None:
        self._restore_objects()
        image = self.image
        image.memory.restore(self._start_words)
        image.unmarshaller.forget()
        objects, seen = image.object_table.objects, image.marshaller.seen
        while len(objects) > self._start_objects:
            image.object_table.known.pop(objects.popitem()[0], None)
        while len(seen) > self._start_seen:
            seen.popitem()
        self.transitions = 0
        self._loaded = self._unwritten = True

    def assign(self, variable: _Variable, value: Any) -> None:
        image = self.image
        context, cls = image.program.context, type(self.state.hierarchy.atomics[variable.atomic])
        if len(variable.type.words) > 1:
            image.memory.words[variable.address :][: len(variable.type.words)] = 0
        image.marshaller.put(variable.type, value, variable.address)
        for owner, (name, *inner) in context.off:
            if owner is cls and name == variable.name and reduce(getattr, inner, value):
                raise InputError(f"what {cls.__name__} does when {name} is on does not compile.")
        if context.tables and len(image.object_table.strings) > self._start_sizes[0]:
            raise TypeMismatch("a new string.")
        if len(image.tables.shapes) > self._start_sizes[1]:
            image.marshaller.load_shapes()

    def read(self, variable: _Variable) -> Any:
        """A copy, which no later run changes."""
        (value,) = self._copier.read([(variable.type, variable.address)])
        self._copier.forget()
        return value

    def start(self, seed: int) -> None:
        objects, known = self.image.object_table.objects, self.image.object_table.known
        for address in list(islice(reversed(objects), len(objects) - self._start_objects)):
            if isinstance(objects[address], Collection):  # the caller's list stays theirs
                del objects[address]
                known.pop(address, None)
        self.set_seed(seed)
        self._start(Command.INITIALIZE)

    def set_seed(self, seed: int) -> None:
        m, key = self.image.memory.m, seed_key(seed)
        m[_SEED], m[_SEED + 1] = signed(key[0] - _FIRST_SEED[0]), signed(key[1] - _FIRST_SEED[1])


class Compiled(Generic[M]):
    """A fresh model on the compiled engine, which `reset` takes back to its start.

    The objects are not touched until `result` is called, and the GIL is released during `run`.
    Give each thread a `Compiled` of its own.
    """

    def __init__(
        self, model: M, *, resolution: float | None = None, max_burst: int = MAX_BURST
    ) -> None:
        self._model = model
        self._base = time_base(resolution)
        self._loop_detector = ZeroTimeLoopDetector(max_burst)
        self._hierarchy = hierarchy = Hierarchy(model)
        setup.require_fresh(hierarchy)
        self._add_parts(hierarchy)
        self._context = context = Context(hierarchy, 0)
        self._outputs: list[Message] = []
        self._variables: dict[str, _Variable] = {}
        self._running = False

        def emit(port: str, value: Any) -> None:
            self._outputs.append(Message(context.now, port, value))

        self._engine = _Rerunning(setup.new_run_state(context, self._base, None, emit))
        self._engine.prepare()
        self._sigmas = SigmaCheck(self._engine.state)

    def _add_parts(self, hierarchy: Hierarchy) -> None:
        """For a subclass that has atomics of its own to run beside the model's."""

    @property
    def source(self) -> str:
        """The numba code that the model's classes were translated to."""
        return self._engine.image.program.source()

    @property
    def now(self) -> float:
        return self._context.now

    @property
    def transitions(self) -> int:
        return self._engine.transitions

    def reset(self, seed: int | None = None, values: Mapping[str, Any] | None = None) -> None:
        """Go back to the model as it was built, set these attributes, and initialize it.

        A key of `values` is a component's path, or the end of it, and an attribute: `till.mean`.
        `__init__` is not run again, so work out in `initialize` what depends on them.
        """
        engine, seed = self._engine, checked_seed(seed)
        self._running = False
        if engine.restart():
            self._forget_places()
        for path, value in values.items() if values else ():
            try:
                engine.assign(self._variable(path), value)
            except TypeMismatch:
                self._widen(path, value)
                return self.reset(seed, values)
        self._context.seed, self._context.now = seed, 0
        self._outputs = []
        self._loop_detector.restart()
        self._sigmas.forget()
        engine.start(seed)
        self._running = True

    def _forget_places(self) -> None:
        """The model has been loaded again, and its attributes may have moved."""
        self._variables.clear()

    def _widen(self, path: str, value: Any) -> None:
        """Translate again, for a type of value that the attribute has not had."""
        engine, variable = self._engine, self._variable(path)
        sample = type(self._hierarchy.atomics[variable.atomic]), variable.name, value
        if any(value is each[2] and sample[:2] == each[:2] for each in engine.samples.fields):
            raise InputError(f"the compiled engine does not support {value!r:.60} for {path}.")
        engine.rewind()
        engine.settle()
        engine.samples.fields.append(sample)
        self._forget_places()
        try:
            engine.prepare()
        except BaseException:
            engine.samples.fields.pop()
            engine.prepare()
            raise

    def run(self, until: float | None = None) -> None:
        """Run every event at or before `until`; without it, until no event is left."""
        self._require_running()
        end = INFINITY if until is None else self._base.checked(until, "until", self.now)
        self._sigmas.resume(self.now)
        engine, limit = self._engine, self._base.floor(end)
        batch = self._loop_detector.largest_batch(engine)
        self._running = False
        while engine.is_due(limit):
            self._loop_detector.advance(engine, limit, batch)
        self._running = True
        if end != INFINITY:
            self._context.now = end

    def read(self, path: str) -> Any:
        """A copy of the present value of one attribute, named as for `reset`."""
        self._require_running()
        value = self._engine.read(variable := self._variable(path))
        model = self._hierarchy.atomics[variable.atomic]
        return getattr(model, variable.name) if value is Absent else value

    def result(self) -> Result[M]:
        """Write the state back into the model's objects, and gather their results.

        What a `results` method changes in those objects lasts until the next `result` or `reset`.
        """
        self._require_running()
        self._sigmas.resume(self.now)
        self._engine.expose()
        self._sigmas.pause()
        hierarchy, now = self._hierarchy, self.now
        results = gather(hierarchy, reporters_in(hierarchy), now)
        results = _detached(results, {})
        self._engine.note_constants()
        facts = now, self.transitions, "compiled", self._context.seed
        return Result(self._model, *facts, results, Prefix(self._outputs), Prefix([]))

    def _require_running(self) -> None:
        if not self._running:
            raise SimulationError(f"no run of {self._model.name} is under way. Call reset first.")

    def _variable(self, path: str) -> _Variable:
        if path not in self._variables:
            self._variables[path] = self._find(path)
        return self._variables[path]

    def _find(self, path: str) -> _Variable:
        owner, _, name = str(path).rpartition(".")
        atomics, image = self._hierarchy.atomics, self._engine.image
        paths = list(map(self._hierarchy.path, atomics))
        found = [
            k for k, whole in enumerate(paths) if not owner or f".{whole}".endswith(f".{owner}")
        ]
        if not found:
            names = paths if "." in owner else [str(model.name) for model in atomics]
            raise InputError(f"{path}: there is no atomic {owner!r}. {suggest(owner, names)}")
        if len(found) > 1:
            raise InputError(f"{path}: say which component, as in {paths[found[0]]}.{name}.")
        model = atomics[found[0]]
        for field, offset, typ in image.program.context.places(type(model)):
            if field == name:
                return _Variable(found[0], name, typ, image.states[found[0]] + offset)
        if hasattr(model, name):
            raise InputError(
                f"{path}: no transition uses {name}, so it is not part of the compiled state. "
                "Name an attribute that they do use, or read it from result().model."
            )
        raise InputError(
            f"{path}: there is no attribute {name!r}. {suggest(name, state_of(model))}"
        )


def _detached(value: Any, copies: dict[int, Any]) -> Any:
    """A copy of the containers in a result, which may be the model's own and so be reset."""
    if id(value) in copies:
        return copies[id(value)]
    if isinstance(value, dict | list | deque):
        copies[id(value)] = twin = copy.copy(value)
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            if type(item) not in (int, float):
                twin[key] = _detached(item, copies)
        return twin
    if type(value) is tuple:
        return tuple(_detached(item, copies) for item in value)
    return value.copy() if isinstance(value, set | np.ndarray) else value
