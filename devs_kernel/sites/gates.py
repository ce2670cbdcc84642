"""Keeps the line of machines that wait to enter at one place."""

from collections import deque
from dataclasses import dataclass, field

from devs_kernel.core.time import INFINITY
from devs_kernel.sites.trips import Position


@dataclass
class Gate:
    """The first in line tries each position in turn, since only the cells know which are free.

    If all are taken it tries again at `retry`, when a machine will have moved, or else on news.
    """

    line: deque[int] = field(default_factory=deque)
    untried: list[Position] = field(default_factory=list)
    is_asking: bool = False
    has_news: bool = True
    retry: float = INFINITY

    def is_due(self, now: float) -> bool:
        return bool(self.line) and not self.is_asking and (self.has_news or self.retry <= now)

    def begin(self, positions: list[Position]) -> None:
        self.untried, self.has_news, self.retry = positions[::-1], False, INFINITY
