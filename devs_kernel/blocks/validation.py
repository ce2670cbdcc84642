"""Checks on the arguments and inputs of blocks."""

import numbers

from devs_kernel.core.errors import ModelError
from devs_kernel.core.ports import Input
from devs_kernel.core.time import INFINITY, is_time

MAX_UNITS = 1_000_000


def require_whole(owner: str, what: str, value: int, least: int, most: float = INFINITY) -> int:
    if not (isinstance(value, numbers.Real) and least <= value < most + 1 and value % 1 == 0):
        bounds = f"from {least} " + ("up" if most == INFINITY else f"to {most:,}")
        raise ModelError(f"{owner}: {what} must be a whole number {bounds}, not {value!r}.")
    return int(value)


def require_number(owner: str, what: str, value: float) -> float:
    if not (isinstance(value, numbers.Real) and value == value):
        raise ModelError(f"{owner}: {what} must be a number, not {value!r}.")
    return value


def lowest_capacity(port: Input[int]) -> int:
    """Return the lowest of the capacities that arrived at once."""
    capacity = min(port.values)
    if not 0 <= capacity <= MAX_UNITS:
        raise ValueError(f"a capacity must be from 0 to {MAX_UNITS:,}, not {capacity}")
    return capacity


def require_length(owner: str, what: str, value: float, *, zero: bool = True) -> float:
    """Check that a value is a finite length of time."""
    if not (is_time(value) and 0 <= value < INFINITY and (zero or value > 0)):
        bound = "from 0 up" if zero else "above 0"
        raise ModelError(f"{owner}: {what} must be a finite number {bound}, not {value!r}.")
    return value
