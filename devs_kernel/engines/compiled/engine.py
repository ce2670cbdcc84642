"""The compiled engine as `Simulation` sees it.

Between runs the model's objects hold the state, and a user may read or change them. `resume`
loads them into memory, and `settle` writes them back.
"""

import math
from bisect import bisect_right, insort
from dataclasses import replace
from fractions import Fraction
from itertools import chain
from typing import Any, NoReturn

import numpy as np

from devs_kernel.core.bases import Port
from devs_kernel.core.errors import CompileError
from devs_kernel.core.time import INFINITY, Ticks
from devs_kernel.engines import errors, setup
from devs_kernel.engines.base import Engine, RunState
from devs_kernel.engines.compiled import programs
from devs_kernel.engines.compiled.image import Image, Tables
from devs_kernel.engines.compiled.loading import Misfit
from devs_kernel.engines.compiled.machine import Machine, Stopped
from devs_kernel.engines.compiled.memory import PART, ROUTE, RUN, Command, Fault, Method, Reason
from devs_kernel.engines.compiled.plan import Outside, Plan
from devs_kernel.engines.compiled.stops import beyond_machine_code
from devs_kernel.engines.compiled.translate.program import Program, Samples
from devs_kernel.engines.python import PythonEngine
from devs_kernel.engines.traces.events import Kind
from devs_kernel.engines.traces.probe import Probe

R = RUN.at
_SURVEYED = 200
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
        self.plan = Plan(state.hierarchy)
        self.samples = Samples([], [])
        if isinstance(state.base.resolution, Fraction):
            self._refuse("a Fraction as the resolution. Give it as a float, such as 1 / 3.")
        for port in self.plan.sources:
            if port._values:
                raise errors.stray_output(state, port)
        known = next(programs.earlier(self.plan, self.initializes), None)
        self._program = known or programs.fresh(
            self.plan, Samples([], [], _SURVEYED), self.initializes
        )
        # Inputs, or components that were not looked at, may yet change the code.
        if not (known or state.hierarchy.root.in_ports or len(state.behaviours) > _SURVEYED):
            programs.code_of(self._program)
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
        raise CompileError(f"{root.name}: the compiled engine cannot take {what}") from None

    def inject(self, time: float, port: Port[Any], message: Any) -> None:
        if time not in self.inputs:
            insort(self._input_times, time)
        super().inject(time, port, message)
        self._next = min(self._next, time)
        self._horizon = -INFINITY
        if self._loaded:
            self.machine.pause()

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
        try:
            image.column("time_last")[:] = list(map(image.time, state.time_last))
            image.column("time_next")[:] = list(map(image.time, state.time_next))
        except Misfit as misfit:
            self._refuse(misfit)
        image.column("watched")[:] = [type(each) is Probe for each in state.behaviours]
        if isinstance(state.base, Ticks):
            memory.f[R["numerator"]] = float(state.base.numerator)
            memory.f[R["denominator"]] = float(state.base.denominator)
            exact = isinstance(state.base.resolution, int)
            image.ledger.has_whole_numbers |= exact
        code = programs.code_of(image.program)
        self.machine = Machine(memory, code, self._listen, image.unloader.forget)

    def _fitting_image(self, inputs: dict[float, Any]) -> Image:
        """By the translation in use if the values still fit it, else by another."""

        def attempt(program: Program) -> Image:
            if program is not self._program or self._tables is None:
                self._program, self._tables = program, None
                self._tables = Tables(self.plan, program)
            return Image(self.plan, program, self._tables, inputs, self.samples.kinds(program))

        first = self._program
        others = (p for p in programs.earlier(self.plan, self.initializes) if p is not first)
        for program in chain([first] * first.is_current(), others):
            try:
                return attempt(program)
            except Misfit:
                continue
        samples = self.samples._replace(inputs=list(chain.from_iterable(self.inputs.values())))
        try:
            return attempt(programs.fresh(self.plan, samples, self.initializes))
        except Misfit as misfit:
            self._refuse(misfit)

    def _start(self, command: Command) -> None:
        self._transitions_before, self._loaded = self.transitions, True
        try:
            self.machine.start(command)
        except Stopped as stopped:
            self._explain(stopped)
        self._next = self._time(self.image.memory.f[R["next"]])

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
        bound = float(limit)
        self._unwritten = True
        try:
            taken = self.machine.advance(bound if bound <= limit else _before(bound), steps)
        except Stopped as stopped:
            self._explain(stopped)
        self._unwritten = True
        self._take_stock()
        if taken:
            self.state.clock.now = self._time(self.image.memory.f[R["time"]])
        return taken

    def _take_stock(self) -> None:
        memory = self.image.memory
        self.transitions = self._transitions_before + memory.m[R["transitions"]]
        self._next = self._time(memory.f[R["next"]])
        if self._input_times:
            arrival = memory.m[R["arrival"]]
            waiting = memory.f[arrival] if arrival < memory.m[R["arrivals_end"]] else INFINITY
            while self._arrivals and (time := next(iter(self._arrivals))) < waiting:
                del self.inputs[time][: self._arrivals.pop(time)]
                if not self.inputs[time]:
                    del self.inputs[time]
                    del self._input_times[bisect_right(self._input_times, time) - 1]
            self._next = min([self._next, *self._input_times[:1]])

    def _time(self, word: float) -> float:
        if isinstance(self.state.base, Ticks):
            return word if word == INFINITY else int(word)
        return self.image.unloader.number(word)

    def _listen(self, reason: int) -> None:
        image, state = self.image, self.state
        m, f = image.memory.m, image.memory.f
        self._unwritten = True
        state.clock.now = self._time(f[R["time"]])
        if reason == Reason.OUTPUT:
            address = m[m[R["route"]] + ROUTE.at["target"]]
            name = image.tables.owners[address].name
            kind = image.program.world.ports[Outside, False, name].kind
            for message in image.unloader.messages(kind, address):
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
            state.time_last[index] = self._time(f[part + PART.at["time_last"]])
            probe.record(self._time(f[R["advance"]]))

    # Memory to objects

    def settle(self, *, briefly: bool = False) -> None:
        if not (self._loaded and self._unwritten):
            return
        image = self.image
        if briefly and not image.ledger.has_sharing:
            m = image.memory.m
            image.write_back(map(image.index, m[m[R["active"]] : m[R["active_end"]]]))
            return
        self._unwritten = False
        with setup.collector_paused():
            image.write_back()
        self.state.time_last[:] = map(self._time, image.column("time_last").tolist())
        self.state.time_next[:] = map(self._time, image.column("time_next").tolist())

    def _explain(self, stopped: Stopped) -> NoReturn:
        """Take the step in Python, which then raises its own error with the user's traceback."""
        state = self.state
        self._unwritten = stopped.code != Fault.NO_ROOM
        if self._unwritten:
            self._take_stock()
            self.settle()
        self._loaded = False
        if stopped.code != Fault.NO_ROOM:
            self.image.ledger.known.clear()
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
        state.clock.now = self._time(stopped.time)
        raise beyond_machine_code(stopped, state, self.image) from None


def _before(time: float) -> float:
    return math.nextafter(time, -INFINITY)
