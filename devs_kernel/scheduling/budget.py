"""Limits how long a search goes on, and records what it has found by when."""

import numbers
from collections.abc import Callable
from time import monotonic
from typing import NamedTuple

from devs_kernel.core.errors import InputError


class Progress(NamedTuple):
    """This is the best so far. `value` is that of the objective, and `done` runs from 0 to 1."""

    schedules: int
    makespan: float
    value: float
    done: float


def require_count(**values: object) -> None:
    for name, value in values.items():
        if not isinstance(value, numbers.Integral) or int(value) < 1:
            raise InputError(f"{name} must be a whole number from 1 up, not {value!r:.40}.")


class Budget:
    """It runs out at `schedules` or at `seconds`, or when `watcher` returns true."""

    def __init__(
        self,
        schedules: int | None,
        seconds: float | None,
        watcher: Callable[[Progress], bool | None] | None,
    ) -> None:
        if schedules is not None:
            require_count(schedules=schedules)
        if seconds is not None and not (isinstance(seconds, int | float) and 0 < seconds < 1e9):
            raise InputError(f"the time must be a number of seconds above 0, not {seconds!r:.40}.")
        self.schedules, self.seconds, self._watcher = schedules, seconds, watcher
        self.used = 0
        self.interrupted = False
        self.history: list[tuple[int, float, float]] = []
        self.start()

    def start(self) -> None:
        """Start the clock. Compiling and loading, which come before this, are not charged."""
        self._began = monotonic()

    @property
    def elapsed(self) -> float:
        return monotonic() - self._began

    @property
    def done(self) -> float:
        """The share spent. It goes by the count if there is one, so that results are repeatable."""
        if self.schedules is not None:
            return min(1.0, self.used / self.schedules)
        return min(1.0, self.elapsed / self.seconds) if self.seconds else 0.0

    def left(self, share: float = 1.0) -> int:
        """Return how many more schedules may be made within that share of the budget."""
        if self.interrupted or (self.seconds and self.elapsed >= share * self.seconds):
            return 0
        return 2**62 if self.schedules is None else max(0, int(share * self.schedules) - self.used)

    def note(self, used: int, makespan: float, value: float) -> None:
        self.used = used
        if not self.history or self.history[-1][1:] != (makespan, value):
            self.history.append((used, makespan, value))
        if self._watcher and self._watcher(Progress(used, makespan, value, self.done)):
            self.interrupted = True
