"""Defines the pool in which units wait. It is CYCLONE's queue, and also a pool of resources."""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from devs_kernel.blocks.items import SAMPLE_ITEMS, Item
from devs_kernel.blocks.measures import Block, Level, Tally, ratio
from devs_kernel.blocks.validation import MAX_UNITS, lowest_capacity, require_length, require_whole
from devs_kernel.core.bases import Port
from devs_kernel.core.errors import ModelError
from devs_kernel.core.ports import Input, Output
from devs_kernel.core.time import INFINITY

PARK = -1
"""The call that takes a unit out of service."""


@dataclass(frozen=True)
class Units:
    """A number of units of one kind. `size` is what one carries, and `speed` is relative to 1."""

    count: int
    size: float = 1
    speed: float = 1

    def __post_init__(self) -> None:
        require_whole("Units", "count", self.count, 0, MAX_UNITS)
        require_length("Units", "size", self.size, zero=False)
        require_length("Units", "speed", self.speed, zero=False)


class Offer(NamedTuple):
    """A pool tells its dispatcher how many units it put into service, and how many are surplus."""

    added: int
    surplus: int


class Pool(Block):
    """Units wait here, first in, first out. It starts with `units` of its own: a number, `Units`,
    or a list of those for a mixed fleet.

    In a `Network` they leave for the activities after it. Coupled by hand, each 0 on `call` sends
    one on `out`, as soon as there is one.

    The input `capacity` sets how many of its own units are in service. One that is at work finishes
    its round first, and new ones are of the last kind. The input `speed` multiplies their speed
    from when they next leave.
    """

    inp: Input[Any] = Input(domain=SAMPLE_ITEMS)
    call = Input(int, domain=[0])
    capacity = Input(int, domain=range(4))
    speed = Input(float, domain=(0.5, 1.0, 2.0))
    out: Output[Any] = Output()
    offer = Output(Offer)
    length = Output(int)

    def __init__(self, name: str, units: int | Units | Sequence[Units] = 0) -> None:
        super().__init__(name)
        self.parked: list[Any] = []
        self.factor: float = 1
        self.calls: deque[int] = deque()
        self.leaving: list[tuple[int, Any]] = []  # exit, unit
        self._exits = [self.out]
        self._dispatched = False
        self._reports = True
        self.busy, self.waits, self.cycles = Level(), Tally(), Tally()
        self._stock(_kinds(name, units))

    def _stock(self, kinds: list[Units]) -> None:
        """Set the pool's own units before the run."""
        each, name = [kind for kind in kinds for _ in range(kind.count)], str(self.name)
        self.own = [Item(k, 0, unit.size, unit.speed, name) for k, unit in enumerate(each, 1)]
        self.last_kind = Item(0, 0, kinds[-1].size, kinds[-1].speed, name)
        self.waiting: deque[tuple[float, bool, Any]] = deque(  # since, has it been out, unit
            (0, False, unit) for unit in self.own
        )
        self.wanted = self.unannounced = len(self.own)
        self.has_news = bool(self.own)
        self.line, self.present = Level(len(self.own)), Level(len(self.own))
        if self.own:
            self.activate()

    def _is_optional(self, port: Port[Any]) -> bool:
        return port is not self.inp or bool(self.own)

    def _add_exit(self, name: str) -> tuple[int, Output[Any]]:
        """Add an exit for a dispatcher to call on, and return its number and its port."""
        self._dispatched = True
        self._exits.append(self.add_out_port(Output(None, name)))
        return len(self._exits) - 1, self._exits[-1]

    def deltext(self, e: float) -> None:
        now = self.now
        for item in self.inp.values:
            self.waiting.append((now, True, item))
        if self.speed or self.capacity:
            self._adjust()
        while not self._dispatched and self.waiting and self._surplus() > 0:
            self._park()
        for way in self.call.values:
            if not PARK <= way < len(self._exits):
                raise ValueError(f"call takes 0 to send one unit on out, not {way}")
            self.calls.append(way)
        while self.calls and self.waiting:
            self._answer(self.calls.popleft())
        self.line.move(now, len(self.waiting))
        if self.own:
            self.busy.move(now, max(0, self.present.value - len(self.waiting)))
        if self.leaving or self.has_news or self._reports:
            self.activate()

    def _adjust(self) -> None:
        if self.speed:
            self.factor = min(self.speed.values)
            if not 0 < self.factor < INFINITY:
                raise ValueError(
                    f"a pool's speed must be above 0, not {self.factor}. To halt the work, send 0 "
                    "to its capacity, or to the speed of an activity"
                )
        if self.capacity:
            self._resize(lowest_capacity(self.capacity))

    def _admit(self, item: Any) -> None:
        self.waiting.append((self.now, False, item))
        self.unannounced += 1

    def _surplus(self) -> int:
        return len(self.own) - len(self.parked) - self.wanted

    def _resize(self, wanted: int) -> None:
        self.wanted, self.has_news = wanted, True
        while self._surplus() < 0:
            if self.parked:
                self._admit(self.parked.pop())
            else:
                self.own.append(self.last_kind._replace(id=len(self.own) + 1))
                self._admit(self.own[-1])
        self.present.move(self.now, len(self.own) - len(self.parked))

    def _park(self) -> None:
        self.parked.append(self.waiting.pop()[2])
        self.present.move(self.now, self.present.value - 1)

    def _answer(self, way: int) -> None:
        if way != PARK:
            since, has_been_out, item = self.waiting.popleft()
            self.waits.add(self.now, self.now - since)
            self.leaving.append((way, self._sent_out(item, has_been_out)))
        elif self._surplus() > 0:
            self._park()
        else:  # the capacity rose again while the call was on its way
            self.unannounced += 1
            self.has_news = True

    def _sent_out(self, item: Any, has_been_out: bool) -> Any:
        """Stamp a unit that leaves its own pool. An empty pool may have the same name as that."""
        if isinstance(item, Item) and item.fleet == self.last_kind.fleet and self.own:
            if has_been_out:
                self.cycles.add(self.now, self.now - item.born)
            return item._replace(born=self.now, speed=self.own[item.id - 1].speed * self.factor)
        return item

    def lambdaf(self) -> None:
        for way, item in self.leaving:
            self._exits[way].add(item)
        if self.has_news:
            self.offer.add(Offer(self.unannounced, self._surplus()))
        if self._reports:
            self.length.add(len(self.waiting))

    def deltint(self) -> None:
        self.leaving.clear()
        self.unannounced, self.has_news = 0, False
        self.passivate()

    def results(self) -> dict[str, float]:
        """Waits are those of the units that have left. A unit is busy while it is away."""
        now = self.now
        measured: dict[str, float] = {
            "served": self.waits.count,
            "throughput": self.waits.rate(now),
            "mean_wait": self.waits.mean(),
            "max_wait": self.waits.most,
            "mean_length": self.line.mean(now),
            "max_length": self.line.most(),
        }
        if self.own:
            measured["most_busy"] = self.busy.most()
            measured["utilisation"] = ratio(self.busy.total(now), self.present.total(now))
            measured["cycle_time"] = self.cycles.mean()
        return measured


def _kinds(owner: str, units: int | Units | Sequence[Units]) -> list[Units]:
    if isinstance(units, Units):
        return [units]
    if not isinstance(units, list | tuple):
        return [Units(require_whole(owner, "units", units, 0, MAX_UNITS))]  # type: ignore[arg-type]
    if not all(isinstance(kind, Units) for kind in units):
        raise ModelError(f"{owner}: a mixed fleet is a list such as [Units(2), Units(1, size=2)].")
    require_whole(owner, "the number of units", sum(kind.count for kind in units), 0, MAX_UNITS)
    return list(units) or [Units(0)]
