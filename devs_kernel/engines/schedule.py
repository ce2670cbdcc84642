"""The schedule of the Python engines: who is due, and when.

`entries` maps a time to the components due then, and the heap `times` orders the times. A
component that reschedules leaves its old entry behind; it is skipped when it comes up, and the
schedule is made anew when such entries outnumber the components. The engines add entries in their
own loops, where a call would cost as much as a transition.
"""

from collections.abc import Collection, Iterable, MutableSequence
from heapq import heappop, heappush
from typing import Any, Protocol

from devs_kernel.core.bases import Port
from devs_kernel.core.time import INFINITY
from devs_kernel.engines.base import Engine, RunState


def still_due(entries: Iterable[int], time_next: list[float], t: float) -> list[int]:
    return sorted({i for i in entries if time_next[i] == t})


class Schedule:
    """Two events are simultaneous when their times are equal. `inputs` are the times of inputs."""

    def __init__(self, state: RunState, inputs: Collection[float]) -> None:
        self.time_next = state.time_next
        self.inputs = inputs
        self.entries: dict[float, list[int]] = {}
        self.times: list[float] = []
        self.renew()

    def renew(self) -> None:
        self.entries.clear()
        self.entries.update({time: [] for time in self.inputs})
        for i, time in enumerate(self.time_next):
            if time != INFINITY:
                self.entries.setdefault(time, []).append(i)
        self.times[:] = sorted(self.entries)
        self.room = len(self.time_next) + len(self.inputs) + 64

    def add(self, time: float, components: Iterable[int] = ()) -> None:
        if time not in self.entries:
            self.entries[time] = []
            heappush(self.times, time)
        self.entries[time] += components

    def instant(self, time: float) -> float:
        """The time of the step in which something due at `time` happens."""
        return time

    def reach(self, until: float) -> float:
        """The last time in `times` whose step is at or before `until`."""
        return until

    def first(self) -> float:
        """The earliest of `times` at which something is still due; infinity if there is none."""
        times, time_next = self.times, self.time_next
        while times:
            t = times[0]
            if t in self.inputs or any(time_next[i] == t for i in self.entries[t]):
                return t
            del self.entries[heappop(times)]
        return INFINITY

    def take(self) -> tuple[float, list[int]]:
        """Remove the earliest step: its time, and its imminent components, if any are left."""
        t = heappop(self.times)
        due = self.entries.pop(t)
        if len(due) != 1 or self.time_next[due[0]] != t:
            due = still_due(due, self.time_next, t)
        return t, due

    def pass_over(self, t: float, components: list[int]) -> None:
        """Put back components that were taken, to be imminent again in the next step."""
        self.add(t, components)


class Customs(Protocol):
    """How another simulator settles what the formalism leaves open.

    A root that stands in for one of its models has this as `_devs_customs`, so that code which
    shares one random generator draws in the order it was written for. The engines then make the
    transitions in the order in which messages reach them. The classic engine also asks `select`
    at every level above a tie, and leaves it to the receiver to cope with two values on a port.
    """

    arrivals: list[MutableSequence[Any]]
    """Kept by the engine: the bags that this step has filled, in that order."""

    def starting_order(self, state: RunState) -> list[int]:
        """The numbers of the atomics."""

    def turns(self, source: Port[Any], ends: list[Port[Any]]) -> list[int]:
        """For each of the ports that a source reaches, how soon it does."""

    def schedule(self, state: RunState, inputs: Collection[float], classic: bool) -> Schedule: ...


def customs_of(state: RunState) -> Customs | None:
    return getattr(state.hierarchy.root, "_devs_customs", None)


class ScheduleEngine(Engine):
    """What the Python engines share."""

    classic = False

    def __init__(self, state: RunState, plain: type[Schedule] = Schedule) -> None:
        super().__init__(state)
        self._customs = customs_of(state)
        if self._customs is None:
            self._schedule = plain(state, self.inputs)
        else:
            self._schedule = self._customs.schedule(state, self.inputs, self.classic)
        # Bags to empty when the step ends.
        self._filled = self._customs.arrivals if self._customs else []

    def inject(self, time: float, port: Port[Any], message: Any) -> None:
        time = self._schedule.instant(time)
        super().inject(time, port, message)
        self._schedule.add(time)

    def next_time(self) -> float:
        return self._schedule.instant(self._schedule.first())

    def imminent(self) -> list[int]:
        t = self._schedule.first()
        return still_due(self._schedule.entries.get(t, []), self.state.time_next, t)
