"""The atomics of the constraint-based simulation. Messages name activities by their numbers.

An instant at which something ends has three steps. The activities say that they have finished;
the resources say what they have got back; and the dispatcher, which has listened to both, starts
what it can.
"""

from bisect import insort
from collections.abc import Sequence
from typing import NamedTuple

from devs_kernel.core.components import Atomic
from devs_kernel.core.ports import Input, Output
from devs_kernel.core.time import INFINITY


class Offer(NamedTuple):
    """An offer says that so much more of a resource or a material is available."""

    supply: int
    amount: int


class Work(Atomic):
    """One activity. Its duration is triangular, unless the two ends are the same."""

    start = Input(int)
    finished = Output(int)

    def __init__(self, name: str, number: int, low: float, likely: float, high: float) -> None:
        super().__init__(name)
        self.number, self.low, self.likely, self.high = number, low, likely, high
        self.started_at = self.finished_at = INFINITY

    def deltext(self, e: float) -> None:
        self.started_at = float(self.now)
        if self.low < self.high:
            self.hold_in("working", self.rng.triangular(self.low, self.likely, self.high))
        else:
            self.hold_in("working", self.likely)

    def lambdaf(self) -> None:
        self.finished.add(self.number)

    def deltint(self) -> None:
        self.finished_at = float(self.now)
        self.passivate("done")


class Resource(Atomic):
    """Activities hold its units from their start to their finish. `needs` is by activity."""

    taken = Input(int)
    returned = Input(int)
    offer = Output(Offer)

    def __init__(self, name: str, number: int, capacity: int, needs: dict[int, int]) -> None:
        super().__init__(name)
        self.number, self.capacity, self.needs = number, capacity, needs
        self.in_use, self.unannounced = 0, capacity
        self.first_use, self.last_use = INFINITY, 0.0
        self.busy = self.squares = 0.0  # integrals of the share in use, and of its square

    def initialize(self) -> None:
        self.hold_in("announcing", 0)

    def deltext(self, e: float) -> None:
        share = self.in_use / self.capacity
        self.busy += share * e
        self.squares += share * share * e
        for j in self.returned.values:
            self.in_use -= self.needs[j]
            self.unannounced += self.needs[j]
            self.last_use = float(self.now)
        for j in self.taken.values:
            self.in_use += self.needs[j]
            self.first_use = min(self.first_use, float(self.now))
        assert self.in_use <= self.capacity, "more is taken than there is"
        if self.unannounced:
            self.hold_in("announcing", 0)

    def lambdaf(self) -> None:
        self.offer.add(Offer(self.number, self.unannounced))

    def deltint(self) -> None:
        self.unannounced = 0
        self.passivate()


class Material(Atomic):
    """Deliveries of (time, amount) fill this stock, and activities take from it as they start."""

    taken = Input(int)
    offer = Output(Offer)

    def __init__(
        self, name: str, number: int, deliveries: list[tuple[float, int]], needs: dict[int, int]
    ) -> None:
        super().__init__(name)
        self.number, self.deliveries, self.needs = number, deliveries, needs
        self.stock = self.delivered = 0

    def initialize(self) -> None:
        self.await_delivery()

    def await_delivery(self) -> None:
        if self.delivered < len(self.deliveries):
            self.hold_in("expecting", max(0.0, self.deliveries[self.delivered][0] - self.now))
        else:
            self.passivate()

    def deltext(self, e: float) -> None:
        for j in self.taken.values:
            self.stock -= self.needs[j]
        assert self.stock >= 0, "more is taken than has been delivered"
        self.await_delivery()

    def lambdaf(self) -> None:
        self.offer.add(Offer(self.number, self.deliveries[self.delivered][1]))

    def deltint(self) -> None:
        self.stock += self.deliveries[self.delivered][1]
        self.delivered += 1
        self.await_delivery()


class Dispatcher(Atomic):
    """Goes down `order`, and starts each activity whose constraints are met.

    With `keep_order`, an activity also waits for the one before it in the list that needs the
    same resource or material to start.
    """

    finished = Input(int)
    offer = Input(Offer)

    def __init__(
        self,
        name: str,
        order: list[int],
        successors: list[list[int]],
        needs: list[list[tuple[int, int]]],
        instant: list[bool],
        not_before: list[float],
        supplies: int,
        keep_order: bool,
    ) -> None:
        super().__init__(name)
        self.order = order
        self.successors: tuple[tuple[int, ...], ...] = tuple(map(tuple, successors))
        self.needs: tuple[tuple[tuple[int, int], ...], ...] = tuple(map(tuple, needs))
        self.instant, self.not_before, self.keep_order = instant, not_before, keep_order
        self.start: tuple[Output[int], ...] = tuple(
            self.add_out_port(Output(int, f"start{j}")) for j in range(len(order))
        )
        self.free = [0] * supplies
        self.place = [0] * len(order)  # each activity's place in the list, from 1
        self.waiting = [0] * len(order)  # the activities that each waits for
        for after in successors:
            for j in after:
                self.waiting[j] += 1
        self.next_in_line: tuple[list[int], ...] = tuple([] for _ in order)
        self.ready: list[int] = []  # the places of those that wait for no other, in order
        self.chosen: list[int] = []
        self.alarm = INFINITY  # the next date from which a ready activity may start
        self.left = len(order)
        self.makespan = INFINITY

    def initialize(self) -> None:
        if len(self.order) != len(self.place):
            raise ValueError("the list must hold every activity once")
        last = [-1] * len(self.free)
        for place, j in enumerate(self.order):
            if j < 0 or self.place[j]:
                raise ValueError("the list must hold every activity once")
            self.place[j] = place + 1
            if self.keep_order:
                for supply, _ in self.needs[j]:
                    if last[supply] >= 0:
                        self.next_in_line[last[supply]].append(j)
                        self.waiting[j] += 1
                    last[supply] = j
            if not self.waiting[j]:
                self.ready.append(place + 1)
        self.hold_in("listening", 0)

    def deltext(self, e: float) -> None:
        self.listen()
        self.hold_in("listening", 0)

    def deltcon(self) -> None:
        """Take the input before the internal transition, so that the choice reflects it."""
        self.listen()
        self.deltint()

    def listen(self) -> None:
        for offer in self.offer.values:
            self.free[offer.supply] += offer.amount
        for j in self.finished.values:
            self.release(self.successors[j])
            self.left -= 1
            if not self.left:
                self.makespan = float(self.now)

    def release(self, activities: Sequence[int]) -> None:
        for j in activities:
            self.waiting[j] -= 1
            if not self.waiting[j]:
                insort(self.ready, self.place[j])

    def lambdaf(self) -> None:
        for j in self.chosen:
            self.start[j].add(j)

    def deltint(self) -> None:
        self.chosen.clear()
        if self.phase == "waiting":
            self.hold_in("listening", 0)
            return
        if self.phase == "listening":
            self.choose()
        if self.chosen:
            self.hold_in("starting", 0)
        else:
            self.hold_in("waiting", self.alarm - self.now)

    def choose(self) -> None:
        self.alarm = INFINITY
        k = 0
        while k < len(self.ready):
            j = self.order[self.ready[k] - 1]
            if not self.has_supplies(j):
                k += 1
            elif self.not_before[j] > self.now:
                self.alarm = min(self.alarm, self.not_before[j])
                k += 1
            else:
                del self.ready[k]
                self.chosen.append(j)
                for supply, amount in self.needs[j]:
                    self.free[supply] -= amount
                if self.keep_order:
                    self.release(self.next_in_line[j])
                if self.instant[j]:  # what follows it may come before the rest of the list
                    return

    def has_supplies(self, j: int) -> bool:
        for supply, amount in self.needs[j]:  # noqa: SIM110 (as a loop it compiles to less)
            if self.free[supply] < amount:
                return False
        return True
