"""Time: the two bases that an engine can count in.

In floating point 0.1 + 0.1 + 0.1 is not 0.3, so events meant to be simultaneous can miss each
other. With a resolution the engine counts whole ticks, and they meet. Models never see ticks.
"""

import math
import numbers
from fractions import Fraction

from devs_kernel.core.errors import InputError

INFINITY = math.inf
"""The time advance of a passive model."""

# A time within this fraction of a tick counts as on that tick, to allow for rounding error.
TICK_NOISE = 1e-6


class TimeBase:
    """Continuous time: the engine counts in the model's own numbers, be they int or Fraction."""

    resolution: float | None = None

    def nearest(self, time: float) -> float:
        """A time or a duration in the engine's units."""
        return time

    def floor(self, time: float) -> float:
        """The last of the engine's times that is not after this one."""
        return time

    def ceil(self, time: float) -> float:
        """The first of the engine's times that is not before this one."""
        return time

    def time(self, count: float) -> float:
        """One of the engine's times in the model's units."""
        return count

    def checked(self, time: float, name: str, now: float) -> float:
        """Return the argument called `name`, after checking that it is a time from `now` on."""
        if not is_time(time):
            raise InputError(f"{name} must be a number, not {time!r}.")
        if time < now and self.floor(time) < self.ceil(now):
            raise InputError(f"{name}={show_time(time)} is past: it is {show_time(now)} now.")
        return max(time, now)


def time_base(resolution: float | None) -> TimeBase:
    return TimeBase() if resolution is None else Ticks(resolution)


class Ticks(TimeBase):
    """Time in whole multiples of a resolution."""

    resolution: float

    def __init__(self, resolution: float) -> None:
        if not is_time(resolution) or not 0 < resolution < INFINITY:
            raise InputError(f"resolution must be above 0, such as 0.001, not {resolution!r}.")
        self.resolution = resolution
        self._exact = isinstance(resolution, numbers.Rational)
        # Take 0.001 as exactly a thousandth and 1 / 3 as a third, and not as the nearest floats.
        step = Fraction(str(resolution))
        simple = step.limit_denominator(10**6)
        if not self._exact and float(simple) == resolution:
            step = simple
        self.numerator, self.denominator = step.numerator, step.denominator

    def _count(self, time: float, shift: float) -> float:
        if isinstance(time, int | Fraction):
            return math.floor(Fraction(time * self.denominator, self.numerator) + Fraction(shift))
        count = time * self.denominator / self.numerator
        return count if math.isinf(count) else math.floor(count + shift)

    def nearest(self, time: float) -> float:
        return self._count(time, 0.5 + TICK_NOISE)

    def floor(self, time: float) -> float:
        count = self.nearest(time)
        return count if self.time(count) <= time else self._count(time, TICK_NOISE)

    def ceil(self, time: float) -> float:
        return -self.floor(-time)

    def time(self, count: float) -> float:
        if not self._exact or math.isinf(count):
            return count * self.numerator / self.denominator
        return count * self.resolution


def is_time(value: object) -> bool:
    """Whether the value is a real number, and not NaN."""
    return isinstance(value, numbers.Real) and not isinstance(value, bool) and value == value


def show_time(time: float) -> str:
    """A time as people write it: 3, 12.5, 1/3, inf."""
    return f"{time:.12g}" if isinstance(time, float) else str(time)
