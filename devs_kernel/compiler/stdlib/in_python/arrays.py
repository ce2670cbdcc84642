"""The functions of numpy, over arrays of one dimension."""

import math
from bisect import bisect_left, bisect_right
from typing import Any

import numpy as np

from .intrinsics import refuse_unless

# Which zero numpy gives for 0.0 and -0.0 depends on the processor.
_KEEPS_FIRST = not np.signbit(np.maximum(0.0, -0.0)) and bool(np.signbit(np.maximum(-0.0, 0.0)))
_KEEPS_SECOND = bool(np.signbit(np.maximum(0.0, -0.0)))


def minimum(a: Any, b: Any) -> Any:
    if a == b == 0 and not _KEEPS_FIRST:
        return b if _KEEPS_SECOND or math.copysign(1, b) < 0 else a
    return a if a <= b or a != a else b


def maximum(a: Any, b: Any) -> Any:
    if a == b == 0 and not _KEEPS_FIRST:
        return b if _KEEPS_SECOND or math.copysign(1, b) > 0 else a
    return a if a >= b or a != a else b


def clip(x: Any, low: Any, high: Any) -> Any:
    raised = low if x < low or low != low else x
    return high if raised > high or high != high else raised


def array_contains(array: Any, wanted: Any) -> Any:
    return (array == wanted).any()


def as_list(array: Any, cls: Any) -> Any:
    return [cls(item) for item in array]


def _block_sum(array: Any, start: int, count: int) -> float:
    result, done = -0.0, 0
    if count >= 8:
        done = count - count % 8
        lanes = [float(array[start + k]) for k in range(8)]
        for k in range(8, done):
            lanes[k & 7] += float(array[start + k])
        a, b, c, d, e, f, g, h = lanes
        result = ((a + b) + (c + d)) + ((e + f) + (g + h))
    for k in range(done, count):
        result += float(array[start + k])
    return result


def array_real_sum(array: Any) -> float:
    """The pairwise sum that numpy uses: blocks of up to 128 items, each summed in eight lanes."""
    sums: list[float] = []
    tasks = [(0, len(array))]
    while tasks:
        start, count = tasks.pop()
        if count < 0:
            sums.append(sums.pop() + sums.pop())
        elif count <= 128:
            sums.append(_block_sum(array, start, count))
        else:
            half = count // 16 * 8
            tasks += [(0, -1), (start + half, count - half), (start, half)]
    return 0.0 + sums[0]


def array_real_mean(array: Any) -> float:
    return array_real_sum(array) / len(array)


def array_sum(array: Any) -> int:
    return sum(int(item) for item in array)


def array_mean(array: Any) -> float:
    return array_real_mean(array.astype(float))


def array_var(array: Any) -> Any:
    gaps = array - array.mean()
    return (gaps * gaps).mean()


def array_std(array: Any) -> float:
    return math.sqrt(array_var(array))


def _place_of(array: Any, least: bool) -> int:
    """The first NaN, else the first of the least or of the greatest."""
    best, value = 0, array[0]
    for k, item in enumerate(array):
        if item != item:
            return k
        if item < value if least else item > value:
            best, value = k, item
    return best


def array_argmin(array: Any) -> int:
    return _place_of(array, True)


def array_argmax(array: Any) -> int:
    return _place_of(array, False)


def array_min(array: Any) -> Any:
    return array[_place_of(array, True)]


def array_max(array: Any) -> Any:
    return array[_place_of(array, False)]


def array_any(array: Any) -> bool:
    return any(array)


def array_all(array: Any) -> bool:
    return all(array)


def array_cumsum(array: Any) -> Any:
    sums = array.copy() if array.dtype == np.float64 else array.astype(int)
    for k in range(1, len(sums)):
        sums[k] += sums[k - 1]
    return sums


def array_count_nonzero(array: Any) -> int:
    return sum(1 for item in array if item)


def array_flatnonzero(array: Any) -> Any:
    return np.array([k for k, item in enumerate(array) if item], int)


def searchsorted(array: Any, value: float, side: str = "left") -> int:
    assert side in ("left", "right")
    last = array[-1] if len(array) else 0  # where numpy's sort puts a NaN
    refuse_unless(last == last and value == value, "a search with a NaN. Test for it first.")
    return bisect_left(array, value) if side == "left" else bisect_right(array, value)


def masked(array: Any, mask: Any) -> Any:
    assert len(mask) == len(array)
    return array_flatnonzero(mask)


def take(array: Any, places: Any, dtype: Any) -> Any:
    return np.array([array[k] for k in places], dtype)


def put(array: Any, places: Any, new: Any) -> None:
    if isinstance(new, np.ndarray | list | tuple):
        values = np.array(new, array.dtype)
    else:
        values = np.full(len(places), new, array.dtype)
    assert len(values) == len(places)
    for k, value in zip(places, values, strict=False):
        array[k] = value


def choose(condition: Any, a: Any, b: Any) -> Any:
    return a if condition else b
