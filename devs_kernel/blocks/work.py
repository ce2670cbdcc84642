"""Tracks the work under way, at a speed that can change.

Each job is due at a reading of a clock that counts work done. A change of speed changes how fast
that clock runs, so no job has to be looked at.
"""

from bisect import insort
from typing import Any

from devs_kernel.core.ports import Input
from devs_kernel.core.time import INFINITY

SAMPLE_SPEEDS = (0.0, 0.5, 1.0, 2.0)


class Work:
    def __init__(self) -> None:
        self.jobs: list[tuple[float, int, int, float, Any]] = []
        """Each has its due reading, number, exit, start time and item. The soonest is first."""
        self.begun = 0
        self.speed: float = 1
        self.usual: float = 1  # the speed that an input of 1 gives
        self.changed: float = 0
        self.reading: float = 0  # the clock's reading at that change

    def _clock(self, now: float) -> float:
        return self.reading + (now - self.changed) * self.speed

    def follow(self, now: float, port: Input[float]) -> None:
        """Take the speed on this port. Of several at once, the lowest counts."""
        if port:
            speed = min(port.values)
            if not 0 <= speed < INFINITY:
                raise ValueError(f"a speed must be a finite number from 0 up, not {speed}")
            speed *= self.usual
            if speed != self.speed:
                self.reading, self.changed, self.speed = self._clock(now), now, speed

    def add(self, now: float, duration: float, way: int, item: Any) -> None:
        self.begun += 1
        insort(self.jobs, (self._clock(now) + duration, self.begun, way, now, item))

    def due(self) -> int:
        """Return how many jobs will end together next."""
        count = 1
        while count < len(self.jobs) and self.jobs[count][0] == self.jobs[0][0]:
            count += 1
        return count

    def wait(self, now: float) -> float:
        """Return the time until the next job ends."""
        if not self.jobs or self.speed == 0:
            return INFINITY
        left = max(0, self.jobs[0][0] - self._clock(now))
        return left if self.speed == 1 else left / self.speed  # dividing would spoil exact time
