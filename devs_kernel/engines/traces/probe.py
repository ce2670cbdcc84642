"""Records the calls that an engine makes as events, without making any extra call to the model."""

import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from devs_kernel.core.bases import Port
from devs_kernel.core.hierarchy import Hierarchy
from devs_kernel.engines.base import RunState, Wrapper
from devs_kernel.engines.errors import is_advance
from devs_kernel.engines.traces.events import Event, Kind
from devs_kernel.engines.traces.request import Trace
from devs_kernel.engines.traces.writers import open_writer
from devs_kernel.state.snapshot import snapshot
from devs_kernel.state.variables import state_of

Bags = Mapping[str, Iterable[Any]]


class Recorder:
    """A run's trace: the probes and their writer."""

    def __init__(
        self, request: Trace, hierarchy: Hierarchy, seed: int, memory: list[Event]
    ) -> None:
        self.request = request
        self._chosen = request._selects(hierarchy)
        self._write, self.flush, self.close = open_writer(request, seed, memory)
        self.write = self._write if request._also is None else self._write_twice

    def _write_twice(self, event: Event) -> None:
        assert self.request._also is not None
        self._write(event)
        self.request._also(event)

    @staticmethod
    def detach(run: RunState) -> None:
        """Stop tracing. Call this only while the run is paused."""
        run.behaviours[:] = [b.inner if isinstance(b, Probe) else b for b in run.behaviours]

    def attach(self, run: RunState) -> None:
        for index, model in enumerate(run.hierarchy.atomics):
            if id(model) in self._chosen:
                run.behaviours[index] = Probe(run, index, self.write, self.request)


class Probe(Wrapper):
    def __init__(
        self, run: RunState, index: int, write: Callable[[Event], object], request: Trace
    ) -> None:
        super().__init__(run.behaviours[index])
        self._run, self._index, self._write = run, index, write
        self._most = math.inf if request.max_items is None else request.max_items
        self._with_state = request._states
        self._model = run.hierarchy.atomics[index]
        self._path = run.hierarchy.path(self._model)
        self._state = self._variables()
        self._kind: Kind = "initial"
        self._inputs: dict[str, list[Any]] = {}
        self._outputs: dict[str, list[Any]] = {}

    def _variables(self) -> dict[str, Any]:
        state = state_of(self._model) if self._with_state else {}
        return {name: snapshot(value, self._most) for name, value in state.items()}

    def initialize(self) -> None:
        self._state = {}
        self.inner.initialize()

    def lambdaf(self) -> None:
        self.inner.lambdaf()
        self.note_outputs(_bags(self._model.out_ports))

    def deltint(self) -> None:
        self._kind = "internal"
        self.inner.deltint()

    def deltext(self, e: float) -> None:
        self.note_inputs("external", _bags(self._model.in_ports))
        self.inner.deltext(e)

    def deltcon(self) -> None:
        self.note_inputs("confluent", _bags(self._model.in_ports))
        self.inner.deltcon()

    def ta(self) -> float:
        advance = self.inner.ta()
        if is_advance(advance):
            self.record(advance)
        return advance

    # The compiled engine calls these three itself.

    def note_outputs(self, bags: Bags) -> None:
        self._outputs = _copied(bags)

    def note_inputs(self, kind: Kind, bags: Bags) -> None:
        self._kind, self._inputs = kind, _copied(bags)

    def record(self, advance: float) -> None:
        old, self._state = self._state, self._variables()
        changes = {k: v for k, v in self._state.items() if k not in old or [old[k]] != [v]}
        now, time = self._run.clock.now, self._run.base.time
        event = Event(
            snapshot(time(now)),
            self._path,
            self._kind,
            snapshot(time(now - self._run.time_last[self._index])),
            self._inputs,
            self._outputs,
            changes,
            snapshot(time(now + advance)),
            {name: old[name] for name in changes if name in old},
        )
        self._inputs, self._outputs = {}, {}
        self._write(event)


def _bags(ports: Iterable[Port[Any]]) -> Bags:
    return {port.name: port.values for port in ports if port}


def _copied(bags: Bags) -> dict[str, list[Any]]:
    return {name: [snapshot(value) for value in bag] for name, bag in bags.items()}
