"""Workflow analysis: how much work reaches each trade in each week, and how much is stuck between.

The four nodes are those of Palaniappan, Sawhney, Bashford and Walsh, "Special Purpose Simulation
Template for Workflow Analysis in Construction". Periods are numbered from 1 and are half open:
with weeks of 7 days, day 21 is in week 4.

The counting nodes schedule nothing at the end of a period. They work it out from the time, so
the order of simultaneous events cannot matter, and a model that has finished goes quiet.
"""

import math
from collections.abc import Iterable
from itertools import accumulate
from typing import Any, Self

from devs_kernel.blocks.flow import Relay
from devs_kernel.blocks.items import SAMPLE_ITEMS, Item
from devs_kernel.blocks.starts_file import MAX_COUNT, read_counts
from devs_kernel.blocks.validation import require_length, require_whole
from devs_kernel.core.components import Atomic
from devs_kernel.core.errors import ModelError
from devs_kernel.core.ports import Input, Output
from devs_kernel.files.table import Table
from devs_kernel.files.writing import FilePath

MAX_ROWS = 1_000_000
_NOISE = 1e-9  # of a period: 0.3 / 0.1 is just under 3 in floating point


def _periods_in(time: float, period: float) -> float:
    periods = time / period
    if periods >= MAX_ROWS:
        raise ValueError("the table would pass 1,000,000 rows. Use a longer period or interval")
    return periods


def _tally(counts: list[int], time: float, period: float, more: int) -> None:
    index = int(_periods_in(time, period) + _NOISE)
    while len(counts) <= index:
        counts.append(0)
    counts[index] += more


def _padded(periods: int | None, now: float, period: float, *tallies: list[int]) -> list[list[int]]:
    """Pad the tallies to `periods`, or by default to all that have begun or hold a count."""
    if periods is None:
        periods = max(math.ceil(_periods_in(now, period) - _NOISE), *map(len, tallies))
    return [(counts + [0] * periods)[:periods] for counts in tallies]


def _count_table(counts: list[int]) -> Table:
    rows = zip(range(1, len(counts) + 1), counts, accumulate(counts), strict=True)
    return Table(("period", "count", "cumulative"), rows)


class Starts(Atomic):
    """Releases `counts[k]` items at the start of period k + 1."""

    out = Output(Item)

    def __init__(self, name: str, counts: Iterable[int], period: float = 7) -> None:
        super().__init__(name)
        self.counts = [require_whole(name, "each count", count, 0) for count in counts]
        if max(self.counts, default=0) > MAX_COUNT:
            raise ModelError(f"{name}: a period can start at most {MAX_COUNT:,} items.")
        self.period = require_length(name, "period", period, zero=False)
        self.index = 0
        self.released = 0
        self._plan()

    @classmethod
    def from_csv(
        cls, name: str, path: FilePath, period: float = 7, column: str | None = None
    ) -> Self:
        """Read the counts from a file with a row for each period. `column` names their column."""
        length = require_length(name, "period", period, zero=False)
        return cls(name, read_counts(path, column, length), period)

    def lambdaf(self) -> None:
        for k in range(self.counts[self.index]):
            self.out.add(Item(self.released + k + 1, self.now))

    def deltint(self) -> None:
        self.released += self.counts[self.index]
        self.index += 1
        self._plan()

    def _plan(self) -> None:
        while self.index < len(self.counts) and self.counts[self.index] == 0:
            self.index += 1
        if self.index < len(self.counts):
            self.hold_in("waiting", max(0, self.index * self.period - self.now))
        else:
            self.passivate()

    def table(self) -> Table:
        """Return the plan, with the columns `period`, `count` and `cumulative`."""
        return _count_table(self.counts)

    def results(self) -> dict[str, Any]:
        return {"released": self.released, "table": self.table()}


class NOS(Relay):
    """Number of starts: passes items on with no delay, and counts them by period."""

    def __init__(self, name: str, period: float = 7) -> None:
        super().__init__(name)
        self.period = require_length(name, "period", period, zero=False)
        self.counts: list[int] = []

    def deltext(self, e: float) -> None:
        _tally(self.counts, self.now, self.period, len(self.inp))
        super().deltext(e)

    def table(self, periods: int | None = None) -> Table:
        """Return `period`, `count` and `cumulative`, up to now or for that many periods."""
        return _count_table(*_padded(periods, self.now, self.period, self.counts))

    def results(self) -> dict[str, Any]:
        return {"count": sum(self.counts), "table": self.table()}


class WIP(Atomic):
    """Work in process between two NOS nodes: couple their outputs to `entered` and `left`."""

    entered: Input[Any] = Input(domain=SAMPLE_ITEMS)
    left: Input[Any] = Input(domain=SAMPLE_ITEMS)

    def __init__(self, name: str, period: float = 7) -> None:
        super().__init__(name)
        self.period = require_length(name, "period", period, zero=False)
        self.ins: list[int] = []
        self.outs: list[int] = []

    def deltext(self, e: float) -> None:
        _tally(self.ins, self.now, self.period, len(self.entered))
        _tally(self.outs, self.now, self.period, len(self.left))

    def table(self, periods: int | None = None) -> Table:
        """Return `period`, `in`, `out`, `cumulative_in`, `cumulative_out` and the closing `wip`."""
        ins, outs = _padded(periods, self.now, self.period, self.ins, self.outs)
        flows = zip(ins, outs, accumulate(ins), accumulate(outs), strict=True)
        return Table(
            ("period", "in", "out", "cumulative_in", "cumulative_out", "wip"),
            ((k, *flow, flow[2] - flow[3]) for k, flow in enumerate(flows, 1)),
        )

    def results(self) -> dict[str, Any]:
        table = self.table()
        return {"peak_wip": max(table["wip"], default=0), "table": table}


class PQL(Atomic):
    """Print queue length: samples a queue at 0, `interval`, twice that, and so on.

    Couple to `length` any output that gives a queue's length when it changes. A sample at the
    instant of other events sees the state after all of them.
    """

    length = Input(int, domain=range(100))

    def __init__(self, name: str, interval: float = 7) -> None:
        super().__init__(name)
        self.interval = require_length(name, "interval", interval, zero=False)
        self.current = 0
        self.samples: list[int] = []

    def deltext(self, e: float) -> None:
        while len(self.samples) < _periods_in(self.now, self.interval) - _NOISE:
            self.samples.append(self.current)
        for length in self.length.values:
            self.current = length

    def table(self) -> Table:
        """Return the samples up to now, with the columns `time` and `length`."""
        due = int(_periods_in(self.now, self.interval) + _NOISE) + 1
        samples = self.samples + [self.current] * (due - len(self.samples))
        return Table(("time", "length"), ((k * self.interval, n) for k, n in enumerate(samples)))

    def results(self) -> dict[str, Any]:
        return {"table": self.table()}
