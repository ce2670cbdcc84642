"""The schedule, or event list: which components are due, and when.

`entries` maps a time to the components due then, and the heap `times` orders those times. A
component that is rescheduled leaves its old entry behind. Such a stale entry is skipped when it
comes up, and the schedule is rebuilt when stale entries outnumber the components.
"""

from collections.abc import Collection, Iterable
from heapq import heappop, heappush

from devs_kernel.core.time import INFINITY


class Schedule:
    """Two events are simultaneous when their times are equal.

    `time_next` has the due time of each component, by id, and an entry counts only while it agrees
    with that. `inputs` has the times at which injected inputs are waiting.
    """

    def __init__(self, time_next: list[float], inputs: Collection[float] = ()) -> None:
        self.time_next = time_next
        self.inputs = inputs
        self.entries: dict[float, list[int]] = {}
        self.times: list[float] = []
        self.rebuild()

    def rebuild(self) -> None:
        """Make the entries again from `time_next`, which drops the stale ones."""
        self.entries.clear()
        self.entries.update({time: [] for time in self.inputs})
        for i, time in enumerate(self.time_next):
            if time != INFINITY:
                self.entries.setdefault(time, []).append(i)
        self.times[:] = sorted(self.entries)
        self.stale_allowed = len(self.time_next) + len(self.inputs) + 64

    def add(self, time: float, components: Iterable[int] = ()) -> None:
        """Enter a time for an input, or for components whose `time_next` it is already."""
        if time not in self.entries:
            self.entries[time] = []
            heappush(self.times, time)
        self.entries[time] += components

    def reschedule(self, i: int, now: float, time: float) -> None:
        """Make a component due at `time`, during the step at `now`."""
        due = self.time_next[i]
        self.time_next[i] = now if time == now else time  # an int stays one after adding 0.0
        if due != now and due != INFINITY:
            if time == due:
                return
            self.stale_allowed -= 1
            if self.stale_allowed < 0:
                return self.rebuild()
        if time in self.entries:
            self.entries[time].append(i)
        elif time != INFINITY:
            self.entries[time] = [i]
            heappush(self.times, time)

    def pop(self) -> tuple[float, list[int]]:
        """Remove the earliest entry. Return its time and the ids of those still due, in order."""
        t = heappop(self.times)
        due = self.entries.pop(t)
        if len(due) != 1 or self.time_next[due[0]] != t:
            due = self.still_due(due, t)
        # Of equal times with different types, such as 3 and 3.0, the first component's is used.
        return self.time_next[due[0]] if due else t, due

    def put_back(self, t: float, components: list[int]) -> None:
        """Return components that were popped, so that they are imminent again in the next step."""
        self.add(t, components)

    def earliest(self) -> float:
        """The first of `times` at which something is still due, or infinity if there is none."""
        times, time_next = self.times, self.time_next
        while times:
            t = times[0]
            if t in self.inputs or any(time_next[i] == t for i in self.entries[t]):
                return t
            del self.entries[heappop(times)]
        return INFINITY

    def due_at(self, t: float) -> list[int]:
        return self.still_due(self.entries.get(t, ()), t)

    def still_due(self, entry: Iterable[int], t: float) -> list[int]:
        return sorted({i for i in entry if self.time_next[i] == t})

    def step_time(self, time: float) -> float:
        """The time of the step in which an event due at `time` happens. A subclass may round."""
        return time

    def limit_for(self, until: float) -> float:
        """The latest due time whose step is at or before `until`."""
        return until
