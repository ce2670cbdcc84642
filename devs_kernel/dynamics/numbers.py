"""Checks the numbers that a modeller gives, and reads decimals as exact fractions."""

import math
from fractions import Fraction

from devs_kernel.core.errors import ModelError
from devs_kernel.core.time import Ticks, is_time

STEP_NOISE = 1e-6
"""A time within this share of a step is on that step: the gap is floating-point noise."""


def require_number(owner: str, what: str, value: float, *, finite: bool = True) -> float:
    if not (is_time(value) or isinstance(value, bool)) or (finite and not abs(value) < 1e308):
        kind = "a finite number" if finite else "a number"
        raise ModelError(f"{owner}: {what} must be {kind}, not {value!r:.60}.")
    return float(value) if abs(value) < 1e308 else math.inf if value > 0 else -math.inf


def require_positive(owner: str, what: str, value: float, *, zero: bool = False) -> float:
    if not (is_time(value) and (1e-100 < value < 1e100 or (zero and 0 <= value < 1e100))):
        bound = "from 0 up" if zero else "above 0"
        raise ModelError(f"{owner}: {what} must be a finite number {bound}, not {value!r:.60}.")
    return value


def as_written(length: float) -> Fraction:
    """Read 0.1 as exactly a tenth, so that its third multiple is 0.3. `3 * 0.1` is not."""
    ticks = Ticks(length)
    return Fraction(ticks.numerator, ticks.denominator)
