"""numpy's rules for the arguments of a draw: `size`, broadcasting, sequences and axes.

An array is filled in row-major order with one scalar draw for each element. So
`normal([0, 10], 1)` has the values of `normal(0, 1)` and then `normal(10, 1)`. The draws come
from a `Source`, which is a stream in a run and an enumeration of the outcomes in exploration.
"""

from collections.abc import Callable, Mapping, Sequence
from math import prod
from numbers import Integral
from typing import Any, Protocol

_SUM_TOLERANCE = 2.0**-26
"""The tolerance is the square root of the machine precision, as in numpy."""


class Source(Protocol):
    def _below(self, span: int) -> int:
        """Draw a whole number from 0 up to `span`, excluding `span`."""

    def _index(self, count: int, p: Sequence[float] | None) -> int:
        """Draw one of `count` positions."""

    def _indices(self, count: int, size: int, replace: bool, p: Any) -> list[int]:
        """Draw several positions. `require_sample` has checked the arguments."""

    def _successes(self, trials: int, chance: float) -> int:
        """Draw a binomial count."""


# The compiled engine translates the functions from here to `counts_of`.


def require_probabilities(count: int, p: Sequence[float]) -> None:
    if len(p) != count or not abs(sum(p) - 1.0) <= _SUM_TOLERANCE or min(p) < 0.0:
        raise ValueError("choice needs a probability for each item, and they must sum to 1")


def require_sample(count: int, size: int, replace: bool, p: Sequence[float] | None) -> None:
    if count < 1 and size > 0:
        raise ValueError("choice needs something to choose from")
    if not replace and size > max(count, 0):
        raise ValueError("choice needs size <= the number of items when replace is False")
    if p is not None:
        require_probabilities(count, p)
        if not replace and size > len([chance for chance in p if chance > 0.0]):
            raise ValueError("choice needs size <= the nonzero entries of p when replace is False")


def require_binomial(n: float, p: float) -> None:
    if not (0 <= n <= 1e15 and n == int(n) and 0.0 <= p <= 1.0):
        raise ValueError("binomial needs a whole n from 0 to 1e15, and 0 <= p <= 1")


def shuffle_items(rng: Source, x: Any) -> None:
    """Shuffle by the method of Fisher and Yates."""
    for k in range(len(x) - 1, 0, -1):
        other = rng._below(k + 1)
        x[k], x[other] = x[other], x[k]


def counts_of(rng: Source, n: float, pvals: Sequence[float]) -> list[int]:
    """One multinomial draw: each count is binomial, given those before it."""
    if not (0 <= n <= 1e15 and n == int(n)):
        raise ValueError("multinomial needs a whole n from 0 to 1e15")
    last, rest = len(pvals) - 1, 1.0
    for k in range(len(pvals)):
        if not 0.0 <= pvals[k] <= 1.0:
            raise ValueError("multinomial needs pvals from 0 to 1")
        if k < last:
            rest -= pvals[k]
    if last < 0 or rest < -1e-12:
        raise ValueError("multinomial needs pvals, and all but the last must sum to at most 1")
    # The last outcome takes what is left over, unless that is only rounding error.
    tail = float(pvals[last]) if abs(rest - pvals[last]) <= 1e-12 else max(rest, 0.0)
    counts, left = [0 for _ in range(len(pvals))], int(n)
    shares = [0.0 for _ in range(last)]
    for k in range(last - 1, -1, -1):
        tail += pvals[k]
        shares[k] = pvals[k] / tail if tail > 0.0 else 0.0
    for k in range(last):
        counts[k] = rng._successes(left, shares[k])
        left -= counts[k]
    counts[last] = left
    return counts


def broadcast(draw: Callable[..., Any], dtype: Any, size: Any, *arguments: Any) -> Any:
    """An array of draws; one plain number if there is no `size` and no array to give a shape."""
    import numpy as np

    if type(size) is int and size >= 0 and all(type(x) in (float, int) for x in arguments):
        return np.array([draw(*arguments) for _ in range(size)], dtype)
    arrays = [_numbers(draw.__name__, argument) for argument in arguments]
    shape = _shape(draw.__name__, size, [array.shape for array in arrays])
    if size is None and not shape:
        return draw(*(array.item() for array in arrays))
    if any(array.ndim for array in arrays):
        columns = [np.broadcast_to(array, shape).ravel().tolist() for array in arrays]
        drawn = list(map(draw, *columns))
    else:
        scalars = [array.item() for array in arrays]
        drawn = [draw(*scalars) for _ in range(prod(shape))]
    return np.array(drawn, dtype).reshape(shape)


def _numbers(name: str, argument: Any) -> Any:
    """Make an array, of Python objects if numpy's types would round them, as beyond 63 bits."""
    import numpy as np

    array = np.asarray(argument)
    if array.dtype.kind == "f" and isinstance(argument, list | tuple):
        array = np.array(argument, object)
    if array.dtype.kind == "O" and all(hasattr(item, "__float__") for item in array.flat):
        exact = [int(item) if isinstance(item, Integral) else float(item) for item in array.flat]
        return np.array(exact, object).reshape(array.shape)
    if array.dtype.kind not in "biuf":
        raise TypeError(f"{name} needs numbers or arrays of numbers, not {argument!r:.60}")
    return array.astype(float) if array.dtype.kind == "f" else array


def _shape(name: str, size: Any, shapes: list[tuple[int, ...]]) -> tuple[int, ...]:
    import numpy as np

    try:
        wanted = () if size is None else np.empty(size, []).shape
    except (TypeError, ValueError) as error:
        kind = TypeError if isinstance(error, TypeError) else ValueError
        raise kind(f"{name} needs a size of whole numbers from 0 on, not {size!r:.60}") from None
    try:
        shape = np.broadcast_shapes(wanted, *shapes)
    except ValueError:
        shape = None
    if shape is None or (size is not None and shape != wanted):
        to = "together" if size is None else f"to the size {wanted}"
        found = " and ".join(map(str, shapes))
        raise ValueError(f"{name} needs arguments that broadcast {to}, not of the shapes {found}")
    return shape


def uniforms(draw: Callable[[], float], size: Any, dtype: Any, out: Any) -> Any:
    """`random` with a `dtype` or an `out`."""
    import numpy as np

    dtype = np.dtype(dtype)
    if dtype not in (np.float64, np.float32):
        raise TypeError(f"random needs the dtype float64 or float32, not {dtype}")
    if out is not None:
        if not (isinstance(out, np.ndarray) and out.dtype == dtype):
            raise TypeError(f"random needs an array of {dtype} as out")
        if size is not None and _shape("random", size, []) != out.shape:
            raise ValueError("random needs size to be the shape of out")
        size = out.shape

    def random() -> float:
        """Rounding to a float32 could give 1, so the bits that do not fit are cut off."""
        return draw() if dtype == np.float64 else (int(draw() * 2**24) | 1) / 2**24

    result = broadcast(random, dtype, size)
    if out is None:
        return result
    out[...] = result
    return out


def integers(rng: Source, low: Any, high: Any, size: Any, dtype: Any, endpoint: bool) -> Any:
    import numpy as np

    if high is None:
        low, high = 0, low
    kind = np.dtype(np.int64 if dtype is None else dtype)
    if kind.kind not in "biu":
        raise TypeError(f"integers needs a dtype of whole numbers, not {kind}")
    least, most = (0, 1) if kind.kind == "b" else (np.iinfo(kind).min, np.iinfo(kind).max)

    def integers(low: float, high: float) -> int:
        first, last = int(low), int(high) - (not endpoint)
        if not least <= first <= last <= most:
            sign = "<=" if endpoint else "<"
            raise ValueError(f"integers needs low {sign} high, within the range of {kind}")
        return first + rng._below(last - first + 1)

    result = broadcast(integers, kind, size, low, high)
    if isinstance(result, np.ndarray) or dtype is None or dtype is int:
        return result
    return bool(result) if dtype is bool else kind.type(result)


def choice(rng: Source, a: Any, size: Any, replace: bool, p: Any, axis: int) -> Any:
    import numpy as np

    if getattr(a, "ndim", None) == 0:
        a = a.item()
    is_count = isinstance(a, Integral)
    if not is_count and not _is_sequence(a):
        raise ValueError(f"choice needs a sequence or a whole number, not {type(a).__name__}")
    by_item = size is None and axis == 0 and getattr(a, "ndim", 1) == 1
    if not (is_count or by_item):
        a = np.asarray(a)
        if not a.ndim:
            raise ValueError("choice needs a list or an array to give several items, not text")
    count = int(a) if is_count else len(a) if by_item else a.shape[axis]
    chances = None if p is None else _probabilities(p)
    if size is None:
        k = rng._index(count, chances)
        return k if is_count else getattr(a, "iloc", a)[k] if by_item else a.take(k, axis)
    shape = _shape("choice", size, [])
    require_sample(count, prod(shape), replace, chances)
    places = np.array(rng._indices(count, prod(shape), replace, chances), np.int64).reshape(shape)
    if is_count:
        return places
    return a[places, ...] if a.ndim == 1 else a.take(places, axis)


def _is_sequence(thing: object) -> bool:
    indexed = hasattr(thing, "__len__") and hasattr(thing, "__getitem__")
    return indexed and not isinstance(thing, Mapping | type)


def _probabilities(p: Any) -> list[float]:
    """Index by position, even in a Series that has labels."""
    import numpy as np

    array = np.asarray(p)
    chances: list[float] = _numbers("choice", p).tolist()
    if array.ndim != 1:
        raise ValueError("choice needs a p of one dimension, with a probability for each item")
    if array.dtype.kind == "f" and array.itemsize < 8:
        total = sum(chances)
        if abs(total - 1.0) <= float(np.finfo(array.dtype).eps) ** 0.5:
            return [chance / total for chance in chances]
    return chances


def shuffle(rng: Source, x: Any, axis: int) -> None:
    import numpy as np

    if isinstance(x, np.ndarray):
        if not x.ndim:
            raise TypeError("shuffle needs an array of at least one dimension")
        if not x.flags.writeable:
            raise ValueError("shuffle needs an array that can be written to")
        x[...] = _reordered(rng, x, axis)
    elif axis != 0:
        raise NotImplementedError("shuffle needs a numpy array to take an axis")
    elif not (_is_sequence(x) and hasattr(x, "__setitem__")) or getattr(x, "ndim", 1) != 1:
        raise TypeError(
            f"shuffle needs a list or an array, not {type(x).__name__}. "
            "For a new order of the positions, use permutation(len(x))."
        )
    elif hasattr(x, "iloc"):
        x.iloc[:] = x.array.take(_order(rng, len(x)))
    else:
        shuffle_items(rng, x)


def permutation(rng: Source, x: Any, axis: int) -> Any:
    import numpy as np

    if isinstance(x, Integral):
        return np.array(_order(rng, int(x)), np.int64)
    array = np.asarray(x)
    if not array.ndim:
        problem = f"permutation needs a sequence or a whole number, not {type(x).__name__}"
        raise np.exceptions.AxisError(problem)
    return _reordered(rng, array, axis)


def _reordered(rng: Source, array: Any, axis: int) -> Any:
    return array.take(_order(rng, len(array.swapaxes(axis, 0))), axis)


def _order(rng: Source, count: int) -> list[int]:
    order = list(range(count))
    shuffle_items(rng, order)
    return order


def multinomial(rng: Source, n: Any, pvals: Any, size: Any) -> Any:
    import numpy as np

    trials, chances = _numbers("multinomial", n), _numbers("multinomial", pvals)
    if not (chances.ndim and chances.shape[-1]):
        raise ValueError("multinomial needs a sequence of probabilities as pvals")
    shape = _shape("multinomial", size, [trials.shape, chances.shape[:-1]])
    width = chances.shape[-1]
    rows = np.broadcast_to(chances, (*shape, width)).reshape(-1, width).tolist()
    pairs = zip(np.broadcast_to(trials, shape).ravel().tolist(), rows, strict=True)
    counts = [counts_of(rng, each, row) for each, row in pairs]
    return np.array(counts, np.int64).reshape(*shape, width)
