"""Defines the functions that equations may call.

Where Python would raise, these give infinity or NaN, as floating point does. The check after each
evaluation can then name the variable, and the stocks that it would spoil.
"""

import math
from bisect import bisect_right
from collections.abc import Sequence

_LARGEST_LOG = 709.78  # of a float


class Curve:
    """A lookup table."""

    def __init__(self, points: Sequence[tuple[float, float]]) -> None:
        self.xs = [x for x, _ in points]
        self.ys = [y for _, y in points]

    def __call__(self, x: float) -> float:
        xs, ys = self.xs, self.ys
        if x != x:
            return math.nan
        k = bisect_right(xs, x)
        if k == 0:
            return ys[0]
        if k == len(xs):
            return ys[k - 1]
        return ys[k - 1] + (ys[k] - ys[k - 1]) * (x - xs[k - 1]) / (xs[k] - xs[k - 1])


def divide(a: float, b: float) -> float:
    return a / b if b != 0.0 else a * math.inf


def modulo(a: float, b: float) -> float:
    return a % b if b != 0.0 and math.isfinite(a) else math.nan


def power(a: float, b: float) -> float:
    if a == 0.0 and b < 0.0:
        return math.inf
    if a < 0.0 and b != floor(b):
        return math.nan
    if a != 0.0 and b * math.log(abs(a)) > _LARGEST_LOG:
        return math.inf
    return math.pow(a, b)


def lesser(a: float, b: float) -> float:
    """Return the minimum, or NaN if either is. With `min` that depends on their order."""
    return a if a < b or a != a else b


def greater(a: float, b: float) -> float:
    return a if a > b or a != a else b


def clip(x: float, low: float, high: float) -> float:
    return lesser(greater(x, low), high)


def ratio(a: float, b: float, otherwise: float = 0.0) -> float:
    return a / b if b != 0.0 else otherwise


def exp(x: float) -> float:
    return math.inf if x > _LARGEST_LOG else math.exp(x)


def log(x: float) -> float:
    return math.log(x) if x > 0.0 else -math.inf if x == 0.0 else math.nan


def log10(x: float) -> float:
    return math.log10(x) if x > 0.0 else log(x)


def sqrt(x: float) -> float:
    return math.sqrt(x) if x >= 0.0 else math.nan


def sin(x: float) -> float:
    return math.sin(x) if math.isfinite(x) else math.nan


def cos(x: float) -> float:
    return math.cos(x) if math.isfinite(x) else math.nan


def tan(x: float) -> float:
    return math.tan(x) if math.isfinite(x) else math.nan


def floor(x: float) -> float:
    return x // 1.0 if math.isfinite(x) else x


def ceil(x: float) -> float:
    return 0.0 - floor(-x)


# These two switch on the step nearest to the time given, and never between the stages of RK4.


def step(middle: float, height: float, at: float) -> float:
    return height if middle > at else 0.0


def pulse(middle: float, start: float, width: float) -> float:
    return 1.0 if start < middle <= start + width else 0.0


def ramp(time: float, slope: float, start: float, end: float = math.inf) -> float:
    return slope * greater(lesser(time, end) - start, 0.0)
