"""The reference engine: xdevs' own coordinators and simulators, on the unflattened model.

xdevs decides who is imminent, fills the bags and picks each transition. Two things differ from
calling it directly. Its coordinators call one another recursively; here each is called in turn,
in the same order, so that depth is no limit. And it computes a next time as `t + (next - t)`,
which can round and split simultaneous events; here it is `next`.
"""

from collections.abc import Iterable
from heapq import heappop, heappush
from typing import Any, cast

from xdevs.sim import Coordinator, SimulationClock, Simulator

from devs_kernel.core.bases import BaseCoupled, Component, Port
from devs_kernel.core.ports import Output, TypedPort
from devs_kernel.core.time import INFINITY
from devs_kernel.engines import errors
from devs_kernel.engines.base import Engine, RunState
from devs_kernel.engines.route_table import RouteTable
from devs_kernel.engines.routing import watch_output


class _Atomic:
    """An atomic model as its xdevs simulator sees it. It keeps the `RunState` up to date."""

    def __init__(self, engine: "XdevsEngine", index: int) -> None:
        self._engine, self._index = engine, index
        self._model = engine.state.hierarchy.atomics[index]
        self._after = ""

    def __getattr__(self, name: str) -> Any:
        return getattr(self._model, name)

    def _call(self, method: str, *args: float) -> Any:
        self._engine.calling = self._index, method
        result = getattr(self._engine.state.behaviours[self._index], method)(*args)
        self._engine.calling = 0, errors.ROUTING
        return result

    def _transition(self, method: str, *args: float) -> None:
        self._after = method
        self._call(method, *args)
        self._engine.transitions += 1

    def lambdaf(self) -> None:
        self._call("lambdaf")

    def deltint(self) -> None:
        self._transition("deltint")

    def deltext(self, e: float) -> None:
        self._transition("deltext", e)

    def deltcon(self) -> None:
        self._transition("deltcon")

    def ta(self) -> float:
        state, now = self._engine.state, self._engine.clock.time
        advance: float = self._call("ta")
        if not errors.is_advance(advance):
            raise errors.bad_advance(state, self._index, advance, self._after)
        state.time_last[self._index], state.time_next[self._index] = now, now + advance
        return advance


class _Finished:
    """A child coordinator as its parent sees it. It does nothing, having been called already."""

    imminent = False

    def __init__(self, level: Any) -> None:
        self._level = level
        self.model = level.model

    @property
    def time_next(self) -> float:
        return cast(float, self._level.time_next)

    def lambdaf(self) -> None:
        pass

    def clear(self) -> None:
        pass


class XdevsEngine(Engine):
    most_steps = 100

    def __init__(self, state: RunState) -> None:
        super().__init__(state)
        hierarchy = state.hierarchy
        self.clock = SimulationClock()
        self.calling = 0, errors.ROUTING
        self._input_times: list[float] = []
        self._sources = RouteTable(hierarchy).sources  # making the table also checks the couplings
        self._sent: list[int] = []
        for number, port in enumerate(self._sources):
            if isinstance(port, Output):
                watch_output(state, port, self._sent, number)

        simulators = {}
        for index, atomic in enumerate(hierarchy.atomics):
            simulator = simulators[id(atomic)] = Simulator(_Atomic(self, index), self.clock)
            simulator.time_last = state.time_last[index]
            simulator.time_next = state.time_next[index]
        levels: dict[int, Any] = {}
        for model in hierarchy.coupleds or [_shell(hierarchy.root)]:
            level = levels[id(model)] = Coordinator(model, self.clock)
            children = [id(child) for child in model.components]
            level.coordinators = [_Finished(levels[c]) for c in children if c in levels]
            level.simulators = [simulators[c] for c in children if c in simulators]
            level.propagate_input = lambda: None  # done beforehand, from the top down
            _reschedule(level)
        self._levels = list(levels.values())  # children before parents

    def inject(self, time: float, port: Port[Any], message: Any) -> None:
        if time not in self.inputs:
            heappush(self._input_times, time)
        super().inject(time, port, message)

    def next_time(self) -> float:
        return cast(float, min([self._levels[-1].time_next, *self._input_times[:1]]))

    def imminent(self) -> list[int]:
        time = self.next_time()
        return [i for i, due in enumerate(self.state.time_next) if due == time < INFINITY]

    def advance(self, until: float, steps: int) -> int:
        for taken in range(steps):
            if not self.is_due(until):
                return taken
            self.state.clock.now = self.clock.time = time = self.next_time()
            try:
                self._step(time)
            except BaseException as error:
                errors.locate(error, self.state, *self.calling)
                raise
        return steps

    def _step(self, time: float) -> None:
        for level in self._levels:
            if level.time_next == time:
                level.lambdaf()
                _gather(level.model.out_ports)
        for port in self.state.hierarchy.root.out_ports:
            for message in port.values:
                self.state.emit(port.name, message)
        if time in self.inputs:
            heappop(self._input_times)
            for port, message in self.inputs.pop(time):
                port._values.append(message)
        for level in reversed(self._levels):
            _gather(level.model.in_ports)
            Coordinator.propagate_input(level)
        for level in self._levels:
            for simulator in level.simulators:
                _gather(simulator.model.in_ports)
        # An Output reports only its first message, so it must be empty for a stray one to show.
        for number in self._sent:
            self._sources[number].clear()
        self._sent.clear()
        for level in self._levels:
            if level.imminent or level is self._levels[-1]:
                level.deltfcn()
                _reschedule(level)
        if self._sent:
            raise errors.stray_output(self.state, self._sources[self._sent[0]])
        for level in self._levels:
            level.clear()


def _shell(atomic: Component) -> BaseCoupled:
    """Make a coupled model around a bare atomic, without setting the atomic's parent."""
    shell = BaseCoupled("root")
    shell.components.append(atomic)
    return shell


def _reschedule(level: Any) -> None:
    level.time_next = min((child.time_next for child in level.processors), default=INFINITY)


def _gather(ports: Iterable[Port[Any]]) -> None:
    """Copy messages into each port, which would otherwise read its sources recursively."""
    for port in ports:
        if port and not isinstance(port, TypedPort):
            messages = list(port.values)
            port.clear()
            port._values.extend(messages)
