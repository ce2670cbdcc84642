"""Statistics in constant memory, which leave out a warm-up period.

Nothing is scheduled for the end of the warm-up, so a run has the same events with it and without.
An event at that very time belongs to the warm-up, as it does to a run that ends then.
"""

import logging
import math
from typing import Any

from devs_kernel.blocks.validation import require_length
from devs_kernel.core.bases import Component, Port
from devs_kernel.core.components import Atomic
from devs_kernel.core.errors import ModelError, listing
from devs_kernel.core.hierarchy import Hierarchy
from devs_kernel.core.protocols import OptionalPorts
from devs_kernel.state.variables import attributes

_OPTIONAL = frozenset("speed capacity running limit length working share".split())
_log = logging.getLogger("devs_kernel")


class Tally:
    """A tally accumulates observations, such as waits."""

    def __init__(self) -> None:
        self.start: float = 0
        self.count = 0
        self.total = 0.0
        self.most = 0.0

    def add(self, now: float, value: float) -> None:
        if now > self.start or self.start == 0:
            self.count += 1
            self.total += value
            if value > self.most:
                self.most = float(value)

    def mean(self) -> float:
        return ratio(self.total, self.count)

    def rate(self, now: float) -> float:
        """Return the number of observations per unit of time."""
        return ratio(self.count, now - self.start)


class Level:
    """A level is a number that is constant between events, such as a queue's length.

    A value that lasts no time is no peak, so the order of simultaneous events does not show.
    """

    def __init__(self, value: int = 0) -> None:
        self.start: float = 0
        self.value = value
        self.since: float = 0
        self.area = 0.0
        self.occupied = 0.0  # the time above zero
        self.peak = 0

    def move(self, now: float, value: int) -> None:
        if value != self.value:
            if self.value and (lasted := self._lasted(now)) > 0:
                self.area += self.value * lasted
                self.occupied += lasted
                self.peak = max(self.peak, self.value)
            self.value, self.since = value, now

    def _lasted(self, now: float) -> float:
        return now - max(self.since, self.start)

    def total(self, now: float) -> float:
        return self.area + self.value * max(0, self._lasted(now))

    def mean(self, now: float) -> float:
        return ratio(self.total(now), now - self.start)

    def share(self, now: float) -> float:
        """Return the share of the time during which the level was above zero."""
        return ratio(
            self.occupied + (max(0, self._lasted(now)) if self.value else 0), now - self.start
        )

    def most(self) -> int:
        return max(self.peak, self.value)


def ratio(part: float, whole: float) -> float:
    return part / whole if whole > 0 else math.nan


class Block(Atomic, OptionalPorts):
    """An atomic whose `Tally` and `Level` attributes take part in a warm-up."""

    def __init__(self, name: str) -> None:
        if not isinstance(name, str):  # Pool(3) would be an empty pool
            raise ModelError(
                f"{type(self).__name__}: the first argument is its name, in quotes, not {name!r}."
            )
        super().__init__(name)

    def _is_optional(self, port: Port[Any]) -> bool:
        """Return whether `devs check` should accept that this port is not coupled."""
        return port.name in _OPTIONAL

    def _measures(self) -> "list[Tally | Level]":
        return [
            measure
            for value in attributes(self).values()
            for measure in (value if isinstance(value, list) else [value])
            if isinstance(measure, Tally | Level)
        ]


def warm_up(model: Component, time: float) -> int:
    """Have every block in a model leave out of its statistics what happens up to and at `time`.

    Call it before the run. It returns the number of blocks, and logs a warning that names the
    components whose results it does not reach.
    """
    count = start_measuring(model, time)
    if time and (note := beyond_warm_up(model)):
        _log.warning(note)
    return count


def start_measuring(model: Component, time: float) -> int:
    """Do what `warm_up` does, without the warning."""
    require_length(str(model.name), "the warm-up", time)
    blocks = [each for each in Hierarchy(model).atomics if isinstance(each, Block)]
    for block in blocks:
        for measure in block._measures():
            measure.start = time
    return len(blocks)


def beyond_warm_up(model: Component) -> str:
    """A sentence that names the components whose results are not a block's statistics, if any."""
    hierarchy = Hierarchy(model)
    paths = [
        hierarchy.path(each)
        for each in hierarchy.components
        if callable(results := getattr(type(each), "results", None))
        and not (
            isinstance(each, Block)
            and results.__module__.startswith(f"{__package__}.")
            and each._measures()
        )
    ]
    if not paths:
        return ""
    return (
        f"The warm-up did not reach {listing(paths)}. What they count for themselves is counted "
        "from time 0; only the statistics of blocks leave the warm-up out."
    )
