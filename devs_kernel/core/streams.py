"""Random streams. Each component has its own.

A stream is counter-based: its k-th number is a hash of k and a 128-bit key, and the key is a
hash of the run's seed and the component's path. So components never disturb one another, the
whole state of a stream is a count, and any engine can compute the same numbers. The hash is
SplitMix64 (Steele, Lea and Flood, 2014) with the second half of the key added between its two
rounds, so that two streams are not shifted copies of one sequence.

Distributions use only arithmetic and `math` on those numbers, never numpy's vectorised
functions, whose last bit depends on the processor.

This file has the scalar draws, and `sampling` makes arrays of them. The compiled engine
translates these methods, except for those in its `library.draws`.
"""

import hashlib
from array import array
from bisect import bisect_right
from collections.abc import Callable, Iterator, MutableSequence, Sequence
from functools import cache, lru_cache
from itertools import chain
from math import cos, exp, floor, inf, log, log1p, sqrt, tau
from numbers import Real
from operator import length_hint
from typing import TYPE_CHECKING, Any, Concatenate, ParamSpec, Protocol, TypeVar, cast, overload

from devs_kernel.core import sampling

if TYPE_CHECKING:
    from numpy.typing import ArrayLike, NDArray

    Array = NDArray[Any]

GOLDEN, MIX_1, MIX_2 = 0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9, 0x94D049BB133111EB
_BLOCK = 128
_FEW = 32
"""Counts up to this are drawn one by one. Larger ones are first cut down, as in Knuth's 3.4.1."""
_NARROW, _LARGEST = 2**28, 2**63 - 1
_REAL = (float, int, Real)
"""The scalar types. The abstract class is slow to test for, so it comes last."""
_PLAIN = frozenset((list, tuple, range, str))

Key = tuple[int, int]
Size = int | tuple[int, ...]
T = TypeVar("T")
R = TypeVar("R", covariant=True)
P = ParamSpec("P")


def text_key(text: str) -> Key:
    digest = hashlib.blake2b(text.encode(errors="surrogatepass"), digest_size=16).digest()
    return int.from_bytes(digest[:8], "little"), int.from_bytes(digest[8:], "little")


@lru_cache(maxsize=16)
def seed_key(seed: int) -> Key:
    return text_key(f"seed {seed}")


def stream_key(seed: int, path: str) -> Key:
    """A sum of two hashes, so that a compiled model takes a new seed without hashing each path."""
    of_seed, of_path = seed_key(seed), text_key(f"/{path}")
    return (of_seed[0] + of_path[0]) % 2**64, (of_seed[1] + of_path[1]) % 2**64


@cache
def _block_maker() -> Callable[[Key, int], bytes]:
    import numpy as np

    def constant(value: int) -> "NDArray[np.uint64]":
        return np.full(_BLOCK, value, np.uint64)  # numpy is slower with a scalar operand

    steps = np.arange(_BLOCK, dtype=np.uint64)[::-1] * np.uint64(GOLDEN)
    mix_1, mix_2, one, by_11, by_27, by_30, by_31 = map(constant, (MIX_1, MIX_2, 1, 11, 27, 30, 31))

    def block(key: Key, first: int) -> bytes:
        """Return the block that starts at `first`, reversed, as doubles between 0 and 1."""
        z = steps + np.uint64((key[0] + first * GOLDEN) % 2**64)
        z ^= z >> by_30
        z *= mix_1
        z += np.uint64(key[1])
        z ^= z >> by_27
        z *= mix_2
        z ^= z >> by_31
        z >>= by_11
        z |= one
        return (z * 2.0**-53).tobytes()

    return block


class _Unbounded(OverflowError, ValueError):
    """numpy raises the first for a range that is not finite, and the second for other faults."""


class _Draw(Protocol[P, R]):
    @overload
    def __call__(self, *args: Any, size: Size, **kwargs: Any) -> "NDArray[Any]": ...
    @overload
    def __call__(self, *args: P.args, **kwargs: P.kwargs) -> R: ...
    @overload
    def __call__(self, a: "Array | Sequence[Any]", /, *args: Any, **kwargs: Any) -> Any: ...
    @overload
    def __call__(self, a: float, b: "Array | Sequence[Any]", /, *args: Any) -> Any: ...


def _draw(method: Callable[Concatenate["Stream", P], T]) -> _Draw[P, T]:
    """Tells a type checker of `size=` and of arrays as arguments. It changes nothing."""
    return cast(_Draw[P, T], method)


class Stream:
    """A component's `self.rng`. Methods take the arguments of numpy's `Generator`."""

    __slots__ = ("_block", "_end", "_key", "_next")

    def __init__(self, key: Key, drawn: int = 0) -> None:
        self._key = key
        self._end = drawn
        self._block: Iterator[float] = iter(())
        self._next: Callable[[], float] = chain.from_iterable(iter(self._refill, None)).__next__

    def _refill(self) -> Iterator[float]:
        # Unlike a forward iterator over an array, a reversed one can tell how much is left.
        self._block = reversed(array("d", _block_maker()(self._key, self._end)))
        self._end += _BLOCK
        return self._block

    @property
    def _drawn(self) -> int:
        """How many uniform numbers have been used."""
        return self._end - length_hint(self._block)

    def __reduce__(self) -> tuple[type["Stream"], tuple[Key, int]]:
        return Stream, (self._key, self._drawn)

    def __repr__(self) -> str:
        return f"<Stream after {self._drawn} draws>"

    def _many(self, draw: Callable[..., Any], dtype: type, size: Any, *arguments: Any) -> Any:
        return sampling.broadcast(draw, dtype, size, *arguments)

    def _uniforms(self, size: Any, dtype: Any, out: Any) -> Any:
        return sampling.uniforms(self._next, size, dtype, out)

    @_draw
    def random(self, size: Size | None = None, dtype: Any = None, out: Any = None) -> float:
        """Uniform between 0 and 1, and never either."""
        if dtype is not None or out is not None:
            return cast(float, self._uniforms(size, dtype, out))
        if size is not None:
            return cast(float, self._many(self.random, float, size))
        return self._next()

    @_draw
    def uniform(self, low: float = 0.0, high: float = 1.0, size: Size | None = None) -> float:
        if size is not None or not (isinstance(low, _REAL) and isinstance(high, _REAL)):
            return cast(float, self._many(self.uniform, float, size, low, high))
        if low > high:
            raise ValueError("uniform needs low <= high")
        x = low + (high - low) * self._next()
        if x < inf:
            return x
        raise _Unbounded("uniform needs finite bounds")

    @_draw
    def integers(
        self,
        low: int,
        high: int | None = None,
        size: Size | None = None,
        dtype: Any = None,
        endpoint: bool = False,
    ) -> int:
        """From `low` up to but without `high`; with one argument, from 0 up to it."""
        if high is None:
            low, high = 0, low
        if size is None and dtype is None:
            if type(low) is not int or type(high) is not int:
                if not (isinstance(low, _REAL) and isinstance(high, _REAL)):
                    return cast(int, sampling.integers(self, low, high, None, None, endpoint))
                low, high = int(low), int(high)
            span = high + 1 - low if endpoint else high - low
            if 0 < span < _NARROW:
                return low + floor(self._next() * span)
            if 0 < span <= _LARGEST:
                return low + self._below(span)
        return cast(int, sampling.integers(self, low, high, size, dtype, endpoint))

    def _below(self, span: int) -> int:
        if span < _NARROW:
            return floor(self._next() * span)
        if span > _LARGEST:
            return self._below_64_bits(span)
        # One draw has too few bits to be uniform over a wide span, so 63 are taken from two.
        while True:
            bits = int(self._next() * 2.0**32) << 31 | int(self._next() * 2.0**31)
            if bits - bits % span <= _LARGEST - (span - 1):
                return bits % span

    def _below_64_bits(self, span: int) -> int:
        while True:
            bits = int(self._next() * 2.0**32) << 32 | int(self._next() * 2.0**32)
            if bits < span:
                return bits

    @_draw
    def exponential(self, scale: float = 1.0, size: Size | None = None) -> float:
        """`scale` is the mean."""
        if size is not None or not isinstance(scale, _REAL):
            return cast(float, self._many(self.exponential, float, size, scale))
        if not scale >= 0.0:
            raise ValueError("exponential needs scale >= 0")
        return -scale * log(1.0 - self._next())

    @_draw
    def normal(self, loc: float = 0.0, scale: float = 1.0, size: Size | None = None) -> float:
        if size is not None or not (isinstance(loc, _REAL) and isinstance(scale, _REAL)):
            return cast(float, self._many(self.normal, float, size, loc, scale))
        if not scale >= 0.0:
            raise ValueError("normal needs scale >= 0")
        # Box and Muller's method, which is written out in three places because a call is slow.
        return loc + scale * sqrt(-2.0 * log(self._next())) * cos(tau * self._next())

    @_draw
    def lognormal(self, mean: float = 0.0, sigma: float = 1.0, size: Size | None = None) -> float:
        """`mean` and `sigma` are those of the logarithm."""
        if size is not None or not (isinstance(mean, _REAL) and isinstance(sigma, _REAL)):
            return cast(float, self._many(self.lognormal, float, size, mean, sigma))
        if not sigma >= 0.0:
            raise ValueError("lognormal needs sigma >= 0")
        return exp(mean + sigma * sqrt(-2.0 * log(self._next())) * cos(tau * self._next()))

    @_draw
    def triangular(self, left: float, mode: float, right: float, size: Size | None = None) -> float:
        if size is not None or not (
            isinstance(left, _REAL) and isinstance(mode, _REAL) and isinstance(right, _REAL)
        ):
            return cast(float, self._many(self.triangular, float, size, left, mode, right))
        if not left <= mode <= right:
            raise ValueError("triangular needs left <= mode <= right")
        u = self._next()
        width, rise = right - left, mode - left
        along = u * width
        if along <= rise:
            return left + sqrt(along * rise)
        return right - sqrt((1.0 - u) * width * (right - mode))

    @_draw
    def weibull(self, a: float, size: Size | None = None) -> float:
        """Shape `a` and scale 1."""
        if size is not None or not isinstance(a, _REAL):
            return cast(float, self._many(self.weibull, float, size, a))
        if not a >= 0.0:
            raise ValueError("weibull needs a >= 0")
        return exp(log(-log(1.0 - self._next())) / a) if a else 0.0

    @_draw
    def gamma(self, shape: float, scale: float = 1.0, size: Size | None = None) -> float:
        if size is not None or not (isinstance(shape, _REAL) and isinstance(scale, _REAL)):
            return cast(float, self._many(self.gamma, float, size, shape, scale))
        if not (0.0 <= shape < inf and scale >= 0.0):
            raise ValueError("gamma needs a finite shape >= 0, and scale >= 0")
        return scale * exp(self._log_gamma(shape)) if shape else 0.0

    @_draw
    def beta(self, a: float, b: float, size: Size | None = None) -> float:
        if size is not None or not (isinstance(a, _REAL) and isinstance(b, _REAL)):
            return cast(float, self._many(self.beta, float, size, a, b))
        if not (0.0 < a < inf and 0.0 < b < inf):
            raise ValueError("beta needs a > 0 and b > 0, both finite")
        x, y = self._log_gamma(a), self._log_gamma(b)
        top = max(x, y)
        return exp(x - top) / (exp(x - top) + exp(y - top))

    def _log_gamma(self, shape: float) -> float:
        """Marsaglia and Tsang's method, in logarithms because small shapes underflow."""
        boost = 0.0
        if shape < 1.0:
            boost = log(self._next()) / shape
            shape += 1.0
        d = shape - 1.0 / 3.0
        while True:
            x = sqrt(-2.0 * log(self._next())) * cos(tau * self._next())
            root = 1.0 + x / sqrt(9.0 * d)
            v = root * root * root
            if v > 0.0 and log(self._next()) < 0.5 * x * x + d - d * v + d * log(v):
                return log(d * v) + boost

    @_draw
    def poisson(self, lam: float = 1.0, size: Size | None = None) -> int:
        """`lam` is the mean."""
        if size is not None or not isinstance(lam, _REAL):
            return cast(int, self._many(self.poisson, int, size, lam))
        if not 0.0 <= lam <= 1e15:
            raise ValueError("poisson needs 0 <= lam <= 1e15")
        count, left = 0, float(lam)
        while left > _FEW:
            arrivals = int(0.875 * left)
            time = self.gamma(arrivals)
            if time >= left:
                return count + self._successes(arrivals - 1, left / time)
            count, left = count + arrivals, left - time
        k, chance = 0, exp(-left)
        u = self._next() - chance
        while u > 0.0 and chance > 1e-18:
            k += 1
            chance *= left / k
            u -= chance
        return count + k

    @_draw
    def binomial(self, n: int, p: float, size: Size | None = None) -> int:
        """The successes in `n` trials."""
        if size is not None or not (isinstance(n, _REAL) and isinstance(p, _REAL)):
            return cast(int, self._many(self.binomial, int, size, n, p))
        sampling.require_binomial(n, p)
        return self._successes(floor(n), float(p))

    def _successes(self, trials: int, chance: float) -> int:
        count = 0
        while trials > _FEW:
            rank = trials // 2 + 1
            median = self.beta(rank, trials + 1 - rank)
            if median < chance:
                count, trials = count + rank, trials - rank
                chance = (chance - median) / (1.0 - median)
            else:
                trials, chance = rank - 1, chance / median
        for _ in range(trials):
            if self._next() < chance:
                count += 1
        return count

    @_draw
    def geometric(self, p: float, size: Size | None = None) -> int:
        """The trials up to the first success, that one included."""
        if size is not None or not isinstance(p, _REAL):
            return cast(int, self._many(self.geometric, int, size, p))
        if not 1e-15 <= p <= 1.0:
            raise ValueError("geometric needs 1e-15 <= p <= 1")
        u = self._next()
        return 1 if p == 1.0 else 1 + floor(log1p(-u) / log1p(-p))

    def multinomial(self, n: "ArrayLike", pvals: "ArrayLike", size: Size | None = None) -> "Array":
        """How often each outcome comes up in `n` trials. The last has the probability left over."""
        return cast("Array", sampling.multinomial(self, n, pvals, size))

    def shuffle(self, x: "MutableSequence[Any] | Array", axis: int = 0) -> None:
        """Put a list, or the rows of an array, in random order, in place."""
        if type(x) is list and axis == 0:
            sampling.shuffle_items(self, x)
        else:
            sampling.shuffle(self, x, axis)

    def permutation(self, x: "ArrayLike | Sequence[Any]", axis: int = 0) -> "Array":
        """A new array with the items of `x`, or of `range(x)`, in random order."""
        return cast("Array", sampling.permutation(self, x, axis))

    @overload
    def choice(self, a: int, *, p: "ArrayLike | None" = None) -> int: ...
    @overload
    def choice(self, a: Sequence[T], *, p: "ArrayLike | None" = None) -> T: ...
    @overload
    def choice(
        self,
        a: "ArrayLike | Sequence[Any]",
        size: Size | None = None,
        replace: bool = True,
        p: "ArrayLike | None" = None,
        axis: int = 0,
        shuffle: bool = True,
    ) -> Any: ...
    def choice(
        self,
        a: Any,
        size: Size | None = None,
        replace: bool = True,
        p: Any = None,
        axis: int = 0,
        shuffle: bool = True,
    ) -> Any:
        """An item of `a` or of `range(a)`, all alike or with the probabilities `p`.

        With a `size` it is an array of them, in random order whatever `shuffle` is.
        """
        if size is None and axis == 0 and (p is None or type(p) in _PLAIN):
            if type(a) in _PLAIN or (type(a).__name__ == "ndarray" and a.ndim == 1):
                return a[self._index(len(a), p)]
            if type(a) is int:
                return self._index(a, p)
        return sampling.choice(self, a, size, replace, p, axis)

    def _index(self, count: int, p: Sequence[float] | None) -> int:
        if count < 1:
            raise ValueError("choice needs something to choose from")
        if p is None:
            return self._below(count)
        sampling.require_probabilities(count, p)
        u = self._next()
        chosen = 0
        for k in range(len(p)):
            if p[k] > 0.0:
                chosen = k
                u -= p[k]
                if u < 0.0:
                    break
        return chosen

    def _indices(self, count: int, size: int, replace: bool, p: Any) -> list[int]:
        if p is None:
            if replace:
                return [self._below(count) for _ in range(size)]
            # This is a partial shuffle that stores only the positions that have changed.
            moved: dict[int, int] = {}
            chosen = []
            for k in range(size):
                other = k + self._below(count - k)
                chosen.append(moved.get(other, other))
                moved[other] = moved.get(k, k)
            return chosen
        possible = [k for k in range(count) if p[k] > 0.0]
        if not replace:
            # Sorting by exponential keys samples without replacement (Efraimidis and Spirakis).
            times = sorted([(log(-log(self._next())) - log(p[k]), k) for k in possible])
            return [times[k][1] for k in range(size)]
        edges, total = [], 0.0
        for k in possible:
            total += p[k]
            edges.append(total)
        last = len(possible) - 1
        return [possible[min(bisect_right(edges, self._next()), last)] for _ in range(size)]
