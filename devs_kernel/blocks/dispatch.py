"""Allocates units to activities. Activities that share pools have one dispatcher.

It sees every unit that enters one of the pools, and calls for an activity only when all that it
needs are there. So no unit is promised twice, and no activity holds part of what it needs.
"""

from collections import deque
from collections.abc import Sequence
from typing import Any, NamedTuple

from devs_kernel.blocks.items import SAMPLE_ITEMS
from devs_kernel.blocks.pools import PARK, Offer
from devs_kernel.core.components import Atomic
from devs_kernel.core.ports import Input, Output
from devs_kernel.core.protocols import OptionalPorts
from devs_kernel.core.time import INFINITY

_NONE = -1
_SAMPLE_OFFERS = (Offer(1, 0), Offer(2, 0), Offer(0, 1), Offer(1, 2))


class Need(NamedTuple):
    """A need is for a unit from exit `way` of a pool. `before` counts earlier needs there."""

    pool: int
    way: int
    before: int = 0
    shared: bool = False


class Dispatcher(Atomic, OptionalPorts):
    """`needs` and `priorities` have an entry for each activity.

    The highest priority goes first. A tie goes to the one whose unshared units have waited longest,
    and then to the first listed. Units freed at one instant may take different numbers of
    zero-time steps to reach their pools, so it lets `patience` steps pass before it chooses.
    """

    running = Input(bool)

    def __init__(
        self,
        name: str = "dispatcher",
        needs: Sequence[Sequence[Need]] = ((Need(0, 0),),),
        priorities: Sequence[float] = (0,),
        patience: int = 0,
    ) -> None:
        super().__init__(name)
        self.needs = [list(each) for each in needs]
        self.priorities = list(map(float, priorities))
        self.patience = patience
        pools = range(1 + max(need.pool for each in needs for need in each))
        self.arrivals: list[Input[Any]] = [
            self.add_in_port(Input(None, f"arrival{k}", domain=SAMPLE_ITEMS)) for k in pools
        ]
        self.offers = [
            self.add_in_port(Input(Offer, f"offer{k}", domain=_SAMPLE_OFFERS)) for k in pools
        ]
        self.calls = [self.add_out_port(Output(int, f"call{k}")) for k in pools]
        self.idle: list[deque[float]] = [deque() for _ in pools]  # since when
        self.surplus = [0 for _ in pools]
        self.calling: list[tuple[int, int]] = []  # pool, exit
        self.countdown = _NONE
        self.stopped = False

    def _is_optional(self, port: object) -> bool:
        return True

    def deltext(self, e: float) -> None:
        if self.running:
            self.stopped = not all(self.running.values)
        for pool, idle in enumerate(self.idle):
            count = len(self.arrivals[pool])
            if self.offers[pool]:
                count += sum(offer.added for offer in self.offers[pool].values)
                self.surplus[pool] = max(offer.surplus for offer in self.offers[pool].values)
            for _ in range(count):
                idle.append(self.now)
            while self.surplus[pool] > 0 and idle:
                idle.pop()
                self.surplus[pool] -= 1
                self.calling.append((pool, PARK))
        self._plan()

    def lambdaf(self) -> None:
        for pool, way in self.calling:
            self.calls[pool].add(way)

    def deltint(self) -> None:
        if self._count_down():
            self._plan()
        else:
            self.passivate()

    def deltcon(self) -> None:
        self._count_down()
        self.deltext(0)

    def _count_down(self) -> bool:
        self.calling.clear()
        if self.countdown > 0:
            self.countdown -= 1
        return self.countdown != _NONE

    def _plan(self) -> None:
        chosen = self._choice()
        if chosen == _NONE:
            self.countdown = _NONE
        elif self.countdown == _NONE:
            self.countdown = self.patience
        if self.countdown == 0:
            while chosen != _NONE:
                for need in self.needs[chosen]:
                    self.idle[need.pool].popleft()
                    self.calling.append((need.pool, need.way))
                chosen = self._choice()
            self.countdown = _NONE
        if self.calling:
            self.activate("calling")
        elif self.countdown > 0:
            self.activate("settling")
        else:
            self.passivate()

    def _choice(self) -> int:
        best, best_since = _NONE, INFINITY
        if self.stopped:
            return best
        for k, needs in enumerate(self.needs):
            since = self._ready_since(needs)
            if since != INFINITY and (
                best == _NONE
                or self.priorities[k] > self.priorities[best]
                or (self.priorities[k] == self.priorities[best] and since < best_since)
            ):
                best, best_since = k, since
        return best

    def _ready_since(self, needs: list[Need]) -> float:
        """Return since when the needs are met, or infinity. Shared units count from now."""
        since = -1.0
        for need in needs:
            idle = self.idle[need.pool]
            if len(idle) <= need.before:
                return INFINITY
            if not need.shared:
                since = max(since, idle[need.before])
        return since if since >= 0 else self.now
