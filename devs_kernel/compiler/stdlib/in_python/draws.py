"""The methods of `Stream` whose Python form needs numpy or looks at exact types.

Each has the name of the method that it replaces, and gives the same values. The other methods
are translated from `core.streams` itself.
"""

from collections import deque
from numbers import Real
from typing import Any, NoReturn

import numpy as np

from devs_kernel.core import sampling
from ...frontend.types import Unsupported

_REAL: Any = (float, int, Real)


def refuse(problem: str) -> NoReturn:
    """The translator refuses a call that can reach this, given the types of its arguments."""
    raise Unsupported(problem)


refuse._devs_emit = lambda f, problem: refuse(problem.constant)  # type: ignore[attr-defined]


def _count(size: Any) -> Any:
    if not isinstance(size, _REAL) or isinstance(size, bool):
        refuse("a draw whose size is not one integer. Draw a row at a time.")
    if size < 0:
        raise ValueError
    return len(range(size))


def _require_flat(x: Any) -> None:
    if not isinstance(x, (list, tuple, range, deque, np.ndarray)):
        refuse("a draw with this kind of argument. Give it a number, a list or an array.")
    if isinstance(x, np.ndarray) and x.ndim != 1:
        refuse("this draw with an array of several dimensions. Draw a row at a time.")


def _length(length: int, argument: Any) -> int:
    """What broadcasting makes of a length and one more argument; -1 stands for no length yet."""
    if argument is None or isinstance(argument, _REAL):
        return length
    _require_flat(argument)
    if length == -1 or length == 1:
        return len(argument)
    if len(argument) != 1 and len(argument) != length:
        raise ValueError
    return length


def _item(argument: Any, k: int) -> Any:
    if isinstance(argument, _REAL):
        return argument
    item = argument[k % len(argument)]
    if not isinstance(item, _REAL):
        refuse("a draw whose argument is not a number or a list of numbers. Draw in a loop.")
    return item


def _total(size: Any, a: Any, b: Any, c: Any) -> Any:
    length = _length(_length(_length(-1, a), b), c)
    if size is None:
        return length
    if length != -1 and length != 1 and length != _count(size):
        raise ValueError
    return _count(size)


def _many(rng: Any, draw: Any, dtype: Any, size: Any, *given: Any) -> Any:
    if len(given) == 0:
        return np.array([draw() for _ in range(_count(size))], dtype)
    a = given[0]
    if len(given) == 1:
        return np.array([draw(_item(a, k)) for k in range(_total(size, a, None, None))], dtype)
    b = given[1]
    if len(given) == 2:
        places = range(_total(size, a, b, None))
        return np.array([draw(_item(a, k), _item(b, k)) for k in places], dtype)
    c = given[2]
    places = range(_total(size, a, b, c))
    return np.array([draw(_item(a, k), _item(b, k), _item(c, k)) for k in places], dtype)


def _uniforms(rng: Any, size: Any, dtype: Any, out: Any) -> Any:
    refuse("rng.random with dtype= or out=. Assign its result instead.")


def _below_64_bits(rng: Any, span: int) -> Any:
    raise OverflowError


def _integer(rng: Any, low: Any, high: Any, endpoint: bool) -> Any:
    span = int(high) - int(low) + (1 if endpoint else 0)
    if span < 1:
        raise ValueError
    return int(low) + rng._below(span)


def _between(rng: Any, low: Any, high: Any, size: Any, endpoint: bool) -> Any:
    if size is None and isinstance(low, _REAL) and isinstance(high, _REAL):
        return _integer(rng, low, high, endpoint)
    places = range(_total(size, low, high, None))
    return np.array([_integer(rng, _item(low, k), _item(high, k), endpoint) for k in places], int)


def integers(
    rng: Any, low: Any, high: Any = None, size: Any = None, dtype: Any = None, endpoint: Any = False
) -> Any:
    if dtype is not None:
        refuse("rng.integers with dtype=. Convert its result with astype.")
    if high is None:
        return _between(rng, 0, low, size, endpoint)
    return _between(rng, low, high, size, endpoint)


def _require_no_axis(axis: Any) -> None:
    if axis is not None:
        refuse("a draw with axis=. Draw positions, and loop over them.")


def _as_numbers(x: Any) -> Any:
    _require_flat(x)
    for item in x:
        if not isinstance(item, _REAL):
            refuse("drawing an array of items that are not numbers. Draw their positions.")
    return np.asarray(x)


def choice(
    rng: Any,
    a: Any,
    size: Any = None,
    replace: Any = True,
    p: Any = None,
    axis: Any = None,
    shuffle: Any = True,
) -> Any:
    _require_no_axis(axis)
    if p is not None:
        _require_flat(p)
    if isinstance(a, dict):
        raise ValueError
    if size is None:
        if isinstance(a, _REAL):
            return rng._index(len(range(a)), p)
        if isinstance(a, np.ndarray) and a.ndim > 1:
            return a[rng._index(len(a), p)].copy()
        return a[rng._index(len(a), p)]
    count = len(range(a)) if isinstance(a, _REAL) else len(a)
    sampling.require_sample(count, _count(size), replace, p)
    places = np.array(rng._indices(count, _count(size), replace, p), int)
    return places if isinstance(a, _REAL) else _as_numbers(a)[places]


def shuffle(rng: Any, x: Any, axis: Any = None) -> None:
    _require_no_axis(axis)
    if isinstance(x, (dict, tuple, str, range)):
        raise TypeError
    if isinstance(x, np.ndarray) and x.ndim > 1:
        for k in range(len(x) - 1, 0, -1):
            other = rng._below(k + 1)
            row = x[k].copy()
            x[k] = x[other]
            x[other] = row
    else:
        sampling.shuffle_items(rng, x)


def permutation(rng: Any, x: Any, axis: Any = None) -> Any:
    _require_no_axis(axis)
    if isinstance(x, _REAL):
        result = np.array(list(range(x)), np.int64)
    elif isinstance(x, np.ndarray):
        result = x.copy()
    else:
        result = _as_numbers(x)
    shuffle(rng, result)
    return result


def multinomial(rng: Any, n: Any, pvals: Any, size: Any = None) -> Any:
    if size is not None or not isinstance(n, _REAL):
        refuse("rng.multinomial with size= or several n. Draw a row at a time.")
    return np.array(sampling.counts_of(rng, n, _as_numbers(pvals)), int)


METHODS = {
    method.__name__: method
    for method in (
        *(_many, _uniforms, _below_64_bits),
        *(integers, choice, shuffle, permutation, multinomial),
    )
}
