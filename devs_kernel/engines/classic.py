"""Classic DEVS: the same step as in Parallel DEVS, with one imminent component at a time.

Where several are due together, `select` picks one. It sends its output and makes its internal
transition, and those that receive the output make an external one, even if they were due
themselves. Those that are still due afterwards form the next tie. So no two components are
confluent, and a port carries one value.

An injected input waits until no internal event is due at its time.
"""

from typing import Any

from devs_kernel.core.bases import Port
from devs_kernel.engines.base import Injected, RunState
from devs_kernel.engines.ordering import OrderingPolicy
from devs_kernel.engines.python import PythonEngine


class ClassicEngine(PythonEngine):
    is_classic = True

    def __init__(self, state: RunState, policy: OrderingPolicy | None = None) -> None:
        super().__init__(state, policy)
        self._ties = self.policy.tie_breaker(state)

    def choose(self, t: float, due: list[int]) -> tuple[list[int], list[Injected]]:
        if len(due) > 1:
            self.state.clock.now = t
            chosen = self._ties.choose(due, self.state.base.time(t))
            self.schedule.put_back(t, [i for i in due if i != chosen])
            due = [chosen]
        inputs = self._take_inputs(t) if not due and t in self.inputs else []
        if t in self.inputs:
            self.schedule.add(t)
        return due, inputs

    def _take_inputs(self, t: float) -> list[Injected]:
        """Take inputs in the order given, until one would be the second value on some port."""
        waiting = self.inputs[t]
        reached: set[Port[Any]] = set()
        taken = []
        for port, message in waiting:
            ends = {port, *self.router.ports_reached_from(port)}
            if ends & reached:
                break
            reached |= ends
            taken.append((port, message))
        del waiting[: len(taken)]
        if not waiting:
            del self.inputs[t]
        return taken
