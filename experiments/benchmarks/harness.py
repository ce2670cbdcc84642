"""Times two sides in turns, and keeps the best of each."""

import gc
from collections.abc import Callable
from pathlib import Path
from time import perf_counter
from typing import NamedTuple

Run = Callable[[], float]
"""Does the timed part, and returns how much work that was."""

Side = Callable[[], Run]
"""Builds a model, which is not timed."""


class Figure(NamedTuple):
    """One row of the report. `ratio` should be at least `floor` and at most `ceiling`."""

    what: str
    against: str
    ours: str
    peer: str
    ratio: float
    floor: float | None = None
    ceiling: float | None = None

    @property
    def target(self) -> str:
        return f">= {self.floor}" if self.floor else f"<= {self.ceiling}" if self.ceiling else ""

    @property
    def met(self) -> bool:
        return (self.floor or 0) <= self.ratio <= (self.ceiling or float("inf"))

    @property
    def verdict(self) -> str:
        return "" if not self.target else "yes" if self.met else "NO"


class Settings(NamedTuple):
    rounds: int = 5
    scale: float = 1.0  # of each run's length; far below 1, it only shows that all is in order


class DifferentWork(Exception):
    """The two sides did not do the same thing, so their times cannot be compared."""


def best_rates(sides: list[Side], rounds: int) -> list[float]:
    """Work a second for each side."""
    best = [0.0] * len(sides)
    for _ in range(rounds):
        for k, side in enumerate(sides):
            run = side()
            gc.collect()
            began = perf_counter()
            work = run()
            best[k] = max(best[k], work / (perf_counter() - began))
            del run
    return best


def rate(per_second: float) -> str:
    return f"{per_second / 1000:,.{0 if per_second > 1e4 else 2}f}k/s"


def peak_memory() -> int:
    """Of this process, in bytes, on Linux. `getrusage` would count its parent's as well."""
    return 1024 * int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])
