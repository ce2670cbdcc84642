"""Python's `sum`, and the functions of `math` and `statistics` that the C library lacks."""

import math
import operator
import sys
from typing import Any

_COMPENSATED, _INTS_COMPENSATED = sys.version_info >= (3, 12), sys.version_info >= (3, 14)


def total(items: Any, start: Any = 0) -> Any:
    """From Python 3.12, `sum` keeps the rounding errors of floats and adds them at the end.

    It does so from the first float on, for as long as the items are Python's own floats and ints.
    """
    so_far, lost = start, 0.0
    careful = _COMPENSATED and (type(start) is int or type(start) is float)
    for item in items:
        if _COMPENSATED and careful:
            is_own = type(item) is float or isinstance(item, int)
            if not is_own:
                so_far, careful = _corrected(so_far, lost), False
            elif type(so_far) is float and (type(item) is float or _INTS_COMPENSATED):
                lost += _two_sum(so_far, float(item))[1]
        so_far = so_far + item
    return _corrected(so_far, lost) if _COMPENSATED and careful else so_far


def _corrected(so_far: Any, lost: float) -> Any:
    return (
        so_far + lost if type(so_far) is float and lost != 0.0 and math.isfinite(lost) else so_far
    )


def fsum(items: Any, /) -> float:
    """The exact sum, rounded once. It is held as floats whose bits do not overlap (Shewchuk)."""
    parts, endless = [0.0], 0.0
    for item in items:
        large, kept = float(item), 0
        if not math.isfinite(large):
            assert not math.isnan(endless)
            assert large != -endless
            endless = large
            continue
        for k in range(len(parts)):
            large, error = _two_sum(large, parts[k])
            if error != 0.0:
                parts[kept] = error
                kept += 1
        assert math.isfinite(large)
        del parts[kept:]
        parts.append(large)
    return _rounded(parts) if endless == 0.0 else endless


def _rounded(parts: list[float]) -> float:
    rounded, error = 0.0, 0.0
    while parts and error == 0.0:
        rounded, error = _two_sum(rounded, parts.pop())
    is_past_a_tie = bool(parts) and (error > 0.0) == (parts[-1] > 0.0)
    if is_past_a_tie and (rounded + 2.0 * error) - rounded == 2.0 * error:
        return rounded + 2.0 * error
    return rounded


def _two_sum(a: float, b: float) -> tuple[float, float]:
    """The sum, and what rounding took from it."""
    both = a + b
    return both, b - (both - a) if abs(a) >= abs(b) else a - (both - b)


def fmean(items: Any) -> float:
    values = list(items)
    return fsum(values) / len(values)


def median(items: Any, /) -> Any:
    ordered = sorted(items)
    middle = len(ordered) // 2
    return ordered[middle] if len(ordered) % 2 else (ordered[middle - 1] + ordered[middle]) / 2


def prod(items: Any, /, *, start: Any = 1) -> Any:
    for item in items:
        start = start * item
    return start


def gcd(a: int, b: int, /) -> int:
    a, b = operator.index(a), operator.index(b)
    while b:
        a, b = b, a % b
    return abs(a)


def lcm(a: int, b: int, /) -> int:
    a, b = operator.index(a), operator.index(b)
    return abs(a // gcd(a, b) * b) if a and b else 0


def factorial(n: int, /) -> int:
    n = operator.index(n)
    assert n >= 0
    return prod(range(2, n + 1))  # type: ignore[no-any-return]


def comb(n: int, k: int, /) -> int:
    n, k = operator.index(n), operator.index(k)
    assert min(n, k) >= 0
    ways = int(k <= n)
    for taken in range(min(k, n - k)):
        ways = ways * (n - taken) // (taken + 1)
    return ways


def isqrt(n: int, /) -> int:
    n = operator.index(n)
    root = int(math.sqrt(n))
    return root - (root * root > n) + (n - root * root > 2 * root)


def isclose(a: float, b: float, *, rel_tol: float = 1e-9, abs_tol: float = 0.0) -> bool:
    x, y, share, least = float(a), float(b), float(rel_tol), float(abs_tol)
    assert share >= 0
    assert least >= 0
    gap = abs(x - y)
    return x == y or (gap < math.inf and gap <= max(share * max(abs(x), abs(y)), least))


def dist(p: Any, q: Any, /) -> float:
    assert 0 < len(p) == len(q) <= 3
    y = float(p[1]) - q[1] if len(p) > 1 else 0.0
    return math.hypot(float(p[0]) - q[0], y, float(p[2]) - q[2] if len(p) > 2 else 0.0)
