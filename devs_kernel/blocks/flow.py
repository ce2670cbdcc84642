"""Blocks that make, route, count and end items. None of them takes any time over an item."""

import math
from collections.abc import Mapping
from numbers import Real
from typing import Any

from devs_kernel.blocks.distributions import Distribution, as_distribution, is_zero
from devs_kernel.blocks.items import SAMPLE_ITEMS, Item, size_of
from devs_kernel.blocks.measures import Block, Tally, ratio
from devs_kernel.blocks.validation import require_length, require_whole
from devs_kernel.core.errors import ModelError
from devs_kernel.core.ports import Input, Output
from devs_kernel.core.time import INFINITY

MAX_COPIES = 1_000_000


class Source(Block):
    """Makes an item every `interval`, `limit` of them or without end.

    The first comes after one interval, or at the time `first`. False on `running` stops it, and
    True starts a new interval.
    """

    out = Output(Item)
    running = Input(bool)

    def __init__(
        self,
        name: str,
        interval: float | Distribution,
        limit: int | None = None,
        first: float | None = None,
    ) -> None:
        super().__init__(name)
        self.interval = as_distribution(name, "interval", interval)
        self.limit = None if limit is None else require_whole(name, "limit", limit, 0)
        self.first = None if first is None else require_length(name, "first", first)
        if limit is None and is_zero(self.interval):
            raise ModelError(f"{name}: with an interval of 0, time would stop. Give a limit.")
        self.made = 0
        self.items = Tally()

    def initialize(self) -> None:
        if self.first is not None and self.limit != 0:
            self.hold_in("active", self.first)
        else:
            self._plan()

    def lambdaf(self) -> None:
        self.out.add(Item(self.made + 1, self.now))

    def deltint(self) -> None:
        self.made += 1
        self.items.add(self.now, 1)
        self._plan()

    def deltext(self, e: float) -> None:
        self.continuef(e)
        if not all(self.running.values):
            self.passivate()
        elif self.phase == "passive":
            self._plan()

    def _plan(self) -> None:
        if self.made == self.limit:
            self.passivate()
        else:
            self.hold_in("active", self.interval.sample(self.rng))

    def results(self) -> dict[str, float]:
        return {"made": self.items.count, "throughput": self.items.rate(self.now)}


class Branch(Block):
    """Sends each item at once to one exit, drawn at random.

    `Branch("inspection", {"passed": 0.8, "failed": 0.2})` has `exits["passed"]` and
    `exits["failed"]`.
    """

    inp: Input[Any] = Input(domain=SAMPLE_ITEMS)

    def __init__(self, name: str, probabilities: Mapping[str, float]) -> None:
        super().__init__(name)
        if not isinstance(probabilities, Mapping):
            raise ModelError(f"{name}: name the exits, as in {{'passed': 0.8, 'failed': 0.2}}.")
        self.shares: list[float] = list(probabilities.values())
        are_shares = all(isinstance(p, Real) and 0 <= p <= 1 for p in self.shares)
        if not are_shares or abs(sum(self.shares) - 1) > 1e-9:
            raise ModelError(
                f"{name}: probabilities must lie between 0 and 1 and sum to 1, "
                f"not {dict(probabilities)}."
            )
        self.exits: dict[str, Output[Any]] = {
            way: self.add_out_port(Output(None, way)) for way in probabilities
        }
        self._ports = list(self.exits.values())
        self._ways = list(probabilities)
        self.leaving: list[tuple[int, Any]] = []  # exit, item
        self.taken = [Tally() for _ in self.shares]

    def deltext(self, e: float) -> None:
        for item in self.inp.values:
            way = self.rng.choice(range(len(self.shares)), p=self.shares)
            self.taken[way].add(self.now, 1)
            self.leaving.append((way, item))
        self.activate()

    def lambdaf(self) -> None:
        for way, item in self.leaving:
            self._ports[way].add(item)

    def deltint(self) -> None:
        self.leaving.clear()
        self.passivate()

    def results(self) -> dict[str, float]:
        return {way: self.taken[k].count for k, way in enumerate(self._ways)}


class Relay(Block):
    """Sends on at once whatever its `deltext` puts in `passing`."""

    inp: Input[Any] = Input(domain=SAMPLE_ITEMS)
    out: Output[Any] = Output()

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.passing: list[Any] = []

    def deltext(self, e: float) -> None:
        self.passing.extend(self.inp.values)
        self.activate()

    def lambdaf(self) -> None:
        self.out.extend(self.passing)

    def deltint(self) -> None:
        self.passing.clear()
        self.passivate()


class Generate(Relay):
    """Sends `count` copies of each item, as when one load of concrete becomes many buckets."""

    def __init__(self, name: str, count: int = 2) -> None:
        super().__init__(name)
        self.count = require_whole(name, "count", count, 1, MAX_COPIES)
        self.items = Tally()

    def deltext(self, e: float) -> None:
        for item in self.inp.values:
            for _ in range(self.count):
                self.passing.append(item)
                self.items.add(self.now, 1)
        self.activate()

    def results(self) -> dict[str, float]:
        return {"made": self.items.count, "throughput": self.items.rate(self.now)}


class Consolidate(Relay):
    """Sends the last of every `count` items, as when many buckets fill one truck."""

    def __init__(self, name: str, count: int = 2) -> None:
        super().__init__(name)
        self.count = require_whole(name, "count", count, 1)
        self.gathered = 0
        self.items = Tally()

    def deltext(self, e: float) -> None:
        for item in self.inp.values:
            self.gathered = (self.gathered + 1) % self.count
            if self.gathered == 0:
                self.passing.append(item)
                self.items.add(self.now, 1)
                self.activate()

    def results(self) -> dict[str, float]:
        return {"made": self.items.count, "throughput": self.items.rate(self.now)}


class Counter(Relay):
    """Passes items on, and measures production: each is worth `quantity` times its size.

    When the total since time 0 reaches `limit`, it sends False on `running`. The input `limit`
    sets another; if that is higher than the total, it sends True.
    """

    limit = Input(float, domain=(0.0, 2.0, 5.0))
    running = Output(bool)

    def __init__(self, name: str, quantity: float = 1, limit: float | None = None) -> None:
        super().__init__(name)
        self.quantity: float = require_length(name, "quantity", quantity)
        self.scope: float = INFINITY
        if limit is not None and limit != INFINITY:
            self.scope = require_length(name, "limit", limit, zero=False)
        self.total = 0.0
        self.reached_at: float | None = None
        self.announced = True
        self.items = Tally()

    def deltext(self, e: float) -> None:
        for item in self.inp.values:
            worth = self.quantity * size_of(item)
            self.total += worth
            self.items.add(self.now, worth)
            self.passing.append(item)
        if self.limit:
            self.scope = min(self.limit.values)
        if not self.total >= self.scope * (1 - 1e-12):  # ten times 0.1 is a little under 1
            self.reached_at = None
        elif self.reached_at is None:
            self.reached_at = self.now
        self.activate()

    def lambdaf(self) -> None:
        self.out.extend(self.passing)
        if self.announced != (self.reached_at is None):
            self.running.add(self.reached_at is None)

    def deltint(self) -> None:
        self.announced = self.reached_at is None
        super().deltint()

    def results(self) -> dict[str, float]:
        """`throughput` is quantity in a unit of time, and `cycle_time` the time for one item."""
        span = self.now - self.items.start
        measured: dict[str, float] = {
            "count": self.items.count,
            "quantity": self.items.total,
            "throughput": ratio(self.items.total, span),
            "cycle_time": ratio(span, self.items.count),
        }
        if self.scope != INFINITY:
            measured["finished_at"] = math.nan if self.reached_at is None else self.reached_at
        return measured


class Sink(Block):
    """Counts what arrives. An `Item` also gives a cycle time, from when it was born."""

    inp: Input[Any] = Input(domain=SAMPLE_ITEMS)

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.items = Tally()
        self.cycles = Tally()
        self.last_arrival = math.nan

    def deltext(self, e: float) -> None:
        now = self.now
        for item in self.inp.values:
            self.items.add(now, 1)
            self.last_arrival = now
            if isinstance(item, Item):
                self.cycles.add(now, now - item.born)

    @property
    def count(self) -> int:
        return self.items.count

    @property
    def mean_cycle_time(self) -> float:
        return self.cycles.mean()

    def results(self) -> dict[str, float]:
        return {
            "count": self.count,
            "throughput": self.items.rate(self.now),
            "mean_cycle_time": self.mean_cycle_time,
            "last_arrival": self.last_arrival,
        }
