"""Sends out the machines of one line of a map's `[trips]`."""

from dataclasses import replace
from heapq import heappop, heappush

from devs_kernel.core.components import Atomic
from devs_kernel.core.ports import Input, Output
from devs_kernel.sites.maps import FIRST_DRAWN, TripLine
from devs_kernel.sites.trips import Trip

_NEW = 0


class Fleet(Atomic):
    """Sends each machine on its trip, and again when it is `back`.

    `ids` is a tuple of machines on the map, or a range for new ones, which skips the `drawn`.
    """

    done = Input(Trip)
    out = Output(Trip)

    def __init__(self, line: TripLine, ids: range | tuple[int, ...], drawn: int) -> None:
        super().__init__(line.name)
        self._line, self._ids, self._skip = line, ids, drawn * isinstance(ids, range)
        self.due = [(line.start, _NEW)] if ids else []
        self.under_way: set[int] = set()
        self.started = self.finished = 0
        self._schedule_next()

    def _setting_out(self) -> list[int]:
        if self.due[0][1] != _NEW:
            return [self.due[0][1]]
        new = self._ids if self._line.every is None else [self._ids[self.started]]
        return [number + self._skip * (number >= FIRST_DRAWN) for number in new]

    def lambdaf(self) -> None:
        self.out.extend(replace(self._line.trip, id=number) for number in self._setting_out())

    def deltint(self) -> None:
        machines, every = self._setting_out(), self._line.every
        self.under_way.update(machines)
        if heappop(self.due)[1] == _NEW:
            self.started += len(machines)
            if every is not None and self.started < len(self._ids):
                heappush(self.due, (self.now + every.sample(self.rng), _NEW))
        self._schedule_next()

    def deltext(self, e: float) -> None:
        for number in sorted(self.under_way & {trip.id for trip in self.done}):
            self.under_way.remove(number)
            self.finished += 1
            if self._line.back is not None:
                heappush(self.due, (self.now + self._line.back.sample(self.rng), number))
        self._schedule_next()

    def _schedule_next(self) -> None:
        if self.due:
            self.hold_in("active", max(self.due[0][0] - self.now, 0))
        else:
            self.passivate()

    def results(self) -> dict[str, int]:
        return {"machines": self.started, "trips": self.finished}
