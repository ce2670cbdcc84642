"""The compiled engine as `Simulation` sees it.

Between runs the model's objects hold the state, and a user may read or change them. `resume`
loads them into memory, and `settle` writes them back.
"""

import math
from bisect import bisect_right, insort
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from itertools import chain
from typing import Any, NoReturn

import numpy as np

from devs_kernel.compiler.backend.layout import RUN, Fault, Reason
from devs_kernel.compiler.frontend.types import WIDE
from devs_kernel.compiler.marshalling.marshal import TypeMismatch
from devs_kernel.core.bases import Port
from devs_kernel.core.errors import CompileError
from devs_kernel.core.time import INFINITY, Ticks
from devs_kernel.engines import errors, setup
from devs_kernel.engines.base import Engine, RunState
from devs_kernel.engines.compiled.driver import Driver, Stopped
from devs_kernel.engines.compiled.image import Image, Tables
from devs_kernel.engines.compiled.limit_errors import beyond_machine_code
from devs_kernel.engines.compiled.program import Program, Samples, earlier_programs, translate
from devs_kernel.engines.compiled.records import COMPONENT, ROUTE, Command, Method
from devs_kernel.engines.compiled.topology import Outside, Topology
from devs_kernel.engines.python import PythonEngine
from devs_kernel.engines.traces.events import Kind
from devs_kernel.engines.traces.probe import Probe

R = RUN.at
_LAST, _LAST_TAG = COMPONENT.at["time_last"], COMPONENT.at["last_tag"]
_CLASSES: dict[int, Callable[[float], float]] = {tag: cls for cls, tag in WIDE.items()}
_SAMPLED = 200
_KINDS: dict[int, Kind] = {
    Method.DELTINT: "internal",
    Method.DELTEXT: "external",
    Method.DELTCON: "confluent",
}


class CompiledEngine(Engine):
    most_steps = 20_000
    initializes = False

    @setup.collector_paused()
    def __init__(self, state: RunState) -> None:
        super().__init__(state)
        self.topology = Topology(state.hierarchy)
        self.samples = Samples([], [])
        if isinstance(state.base.resolution, Fraction):
            self._refuse("a Fraction as the resolution. Give it as a float, such as 1 / 3.")
        for port in self.topology.sources:
            if port._values:
                raise errors.stray_output(state, port)
        known = next(earlier_programs(self.topology, self.initializes), None)
        some = Samples([], [], _SAMPLED)
        self._program = known or translate(self.topology, some, self.initializes)
        # Inputs, or components that were not looked at, may yet change the code.
        if not (known or state.hierarchy.root.in_ports or len(state.behaviours) > _SAMPLED):
            self._program.code()
        self._tables: Tables | None = None
        self._input_times: list[float] = []
        self._window = 0
        self._horizon = INFINITY
        """The memory has the inputs up to this time."""
        self._next = min(state.time_next, default=INFINITY)
        self._loaded = self._unwritten = False
        self._transitions_before = 0

    def _refuse(self, what: object) -> NoReturn:
        root = self.state.hierarchy.root
        raise CompileError(f"{root.name}: the compiled engine does not support {what}") from None

    def inject(self, time: float, port: Port[Any], message: Any) -> None:
        if time not in self.inputs:
            insort(self._input_times, time)
        super().inject(time, port, message)
        self._next = min(self._next, time)
        self._horizon = -INFINITY
        if self._loaded:
            self.driver.pause()

    def next_time(self) -> float:
        return self._next

    def imminent(self) -> list[int]:
        times = self.image.column("time_next") if self._loaded else np.array(self.state.time_next)
        return [] if self._next == INFINITY else np.flatnonzero(times == self._next).tolist()

    # Objects to memory

    def resume(self) -> None:
        self.settle()
        self._window = 64 + len(self.state.behaviours)
        self._load()
        self._start(Command.SCHEDULE)

    @setup.collector_paused()
    def _load(self) -> None:
        state, times = self.state, self._input_times[: self._window]
        self._loaded = False
        self._horizon = times[-1] if len(times) < len(self._input_times) else INFINITY
        self._arrivals = {time: len(self.inputs[time]) for time in times}
        self.image = image = self._fitting_image({time: self.inputs[time] for time in times})
        memory = image.memory
        image.column("watched")[:] = [type(each) is Probe for each in state.behaviours]
        if isinstance(state.base, Ticks):
            memory.f[R["numerator"]] = float(state.base.numerator)
            memory.f[R["denominator"]] = float(state.base.denominator)
        code = image.program.code()
        self.driver = Driver(memory, code, self._listen, image.unmarshaller.forget)

    def _fitting_image(self, inputs: dict[float, Any]) -> Image:
        """Load the model under the current translation if its values fit that, else another."""

        def attempt(program: Program) -> Image:
            if program is not self._program or self._tables is None:
                self._program, self._tables = program, None
                self._tables = Tables(self.topology, program)
            image = Image(self._tables, inputs, self.samples.types(program))
            self._load_times(image)
            return image

        first = self._program
        others = (p for p in earlier_programs(self.topology, self.initializes) if p is not first)
        for program in chain([first] * first.is_current(), others):
            try:
                return attempt(program)
            except TypeMismatch:
                continue
        state = self.state
        samples = self.samples._replace(
            inputs=list(chain.from_iterable(self.inputs.values())),
            times=[
                state.base.time(state.clock.now),
                *self.inputs,
                *state.time_last,
                *state.time_next,
            ],
        )
        try:
            return attempt(translate(self.topology, samples, self.initializes))
        except TypeMismatch as mismatch:
            self._refuse(mismatch)

    def _load_times(self, image: Image) -> None:
        """With a resolution, every time that a model sees has the class of the present one."""
        state = self.state
        image.memory.m[R["now_tag"]] = tag = image.tag(state.base.time(state.clock.now))
        for name, times in (("last", state.time_last), ("next", state.time_next)):
            image.column(f"time_{name}")[:] = list(map(image.time, times))
            is_ticks = isinstance(state.base, Ticks)
            image.column(f"{name}_tag")[:] = tag if is_ticks else list(map(image.tag, times))

    def _start(self, command: Command) -> None:
        self._transitions_before, self._loaded = self.transitions, True
        try:
            self.driver.start(command)
        except Stopped as stopped:
            self._explain(stopped)
        self._next = self._time_at(R["next"], R["next_tag"])

    # Running

    def advance(self, until: float, steps: int) -> int:
        if not self._loaded:
            self.resume()
        elif self._next > self._horizon:
            self.settle()
            self._window *= 2
            self._load()
            self._start(Command.SCHEDULE)
        limit = min(until, self._horizon)
        bound = float(limit) if float(limit) <= limit else math.nextafter(limit, -INFINITY)
        self._unwritten = True
        try:
            taken = self.driver.advance(bound, steps)
        except Stopped as stopped:
            self._explain(stopped)
        self._unwritten = True
        self._take_stock()
        if taken:
            self.state.clock.now = self._time_at(R["time"], R["now_tag"])
        return taken

    def _take_stock(self) -> None:
        memory = self.image.memory
        self.transitions = self._transitions_before + memory.m[R["transitions"]]
        self._next = self._time_at(R["next"], R["next_tag"])
        if self._input_times:
            arrival = memory.m[R["arrival"]]
            waiting = memory.f[arrival] if arrival < memory.m[R["arrivals_end"]] else INFINITY
            while self._arrivals and (time := next(iter(self._arrivals))) < waiting:
                del self.inputs[time][: self._arrivals.pop(time)]
                if not self.inputs[time]:
                    del self.inputs[time]
                    del self._input_times[bisect_right(self._input_times, time) - 1]
            self._next = min([self._next, *self._input_times[:1]])

    def _time(self, word: float, tag: int) -> float:
        if word == INFINITY:
            return INFINITY
        return int(word) if isinstance(self.state.base, Ticks) else _CLASSES[tag](word)

    def _time_at(self, word: int, tag: int) -> float:
        memory = self.image.memory
        return self._time(memory.f[word], memory.m[tag])

    def _listen(self, reason: int) -> None:
        image, state = self.image, self.state
        m = image.memory.m
        self._unwritten = True
        state.clock.now = self._time_at(R["time"], R["now_tag"])
        if reason == Reason.OUTPUT:
            address = m[m[R["route"]] + ROUTE.at["target"]]
            name = image.tables.owners[address].name
            typ = image.program.context.ports[Outside, False, name].type
            for message in image.unmarshaller.messages(typ, address):
                state.emit(name, message)
            return
        part = m[R["current"]]
        index = image.index(part)
        probe, model = state.behaviours[index], state.hierarchy.atomics[index]
        assert isinstance(probe, Probe)
        if reason == Reason.SENT:
            probe.note_outputs(image.bags(model.out_ports))
        elif reason == Reason.BEFORE:
            probe.note_inputs(_KINDS[m[R["method"]]], image.bags(model.in_ports))
        else:
            image.write_back([index])
            state.time_last[index] = self._time_at(part + _LAST, part + _LAST_TAG)
            probe.record(self._time_at(R["advance"], R["advance_tag"]))

    # Memory to objects

    def settle(self, *, briefly: bool = False) -> None:
        if not (self._loaded and self._unwritten):
            return
        image = self.image
        if briefly and not image.object_table.has_sharing:
            m = image.memory.m
            image.write_back(map(image.index, m[m[R["active"]] : m[R["active_end"]]]))
            return
        self._unwritten = False
        with setup.collector_paused():
            image.write_back()
        for name, times in (("last", self.state.time_last), ("next", self.state.time_next)):
            words, tags = (image.column(each).tolist() for each in (f"time_{name}", f"{name}_tag"))
            times[:] = map(self._time, words, tags)

    def _explain(self, stopped: Stopped) -> NoReturn:
        """Take the step in Python, which then raises its own error with the user's traceback."""
        state = self.state
        self._unwritten = stopped.code != Fault.NO_ROOM
        if self._unwritten:
            self._take_stock()
            self.settle()
        self._loaded = False
        if stopped.code != Fault.NO_ROOM:
            self.image.object_table.known.clear()
            # The trace and the outputs already have what came before the fault.
            plain = [each.inner if isinstance(each, Probe) else each for each in state.behaviours]
            quiet = replace(state, behaviours=plain, emit=lambda port, message: None)
            if stopped.method == Method.INITIALIZE:
                setup.initialize(quiet)
            else:
                python = PythonEngine(quiet)
                for time in self._input_times[:1]:
                    for port, message in self.inputs[time]:
                        python.inject(time, port, message)
                python.advance(INFINITY, 1)
        state.clock.now = self._time(stopped.time, stopped.tag)
        raise beyond_machine_code(stopped, state, self.image) from None
