"""Enumerates the choices within a step: the order of a bag, and the outcomes of random draws."""

from collections.abc import Iterator, Sequence
from numbers import Real
from typing import Any, NoReturn, TypeVar

from devs_kernel.core import sampling
from devs_kernel.core.adapters import NamedPart
from devs_kernel.core.streams import Stream
from devs_kernel.core.time import INFINITY, is_time
from devs_kernel.state.fingerprint import fingerprint

T = TypeVar("T")
_MOST_OUTCOMES = 1000


class Choices:
    """One sequence of choices in a step: those in `given`, and then the first option each time."""

    def __init__(self, given: Sequence[int] = ()) -> None:
        self.given = given
        self.made: list[tuple[int, int]] = []
        self.random = False

    def pick(self, ways: int) -> int:
        if ways == 1:
            return 0
        position = len(self.made)
        self.made.append((self.given[position] if position < len(self.given) else 0, ways))
        return self.made[-1][0]

    def order(self, bag: list[T]) -> list[T]:
        """Choose one of the distinct orders of a bag."""
        rest = [(fingerprint(message), message) for message in bag]
        ordered = []
        while rest:
            fingerprints = [each for each, _ in rest]
            distinct = list(dict.fromkeys(fingerprints))
            ordered.append(rest.pop(fingerprints.index(distinct[self.pick(len(distinct))]))[1])
        return ordered


def all_choices() -> Iterator[Choices]:
    """Yield every sequence of choices, depth first. Use each before asking for the next."""
    given: list[int] = []
    while True:
        yield (choices := Choices(given))
        made = choices.made[:]
        while made and made[-1][0] + 1 == made[-1][1]:
            made.pop()
        if not made:
            return
        given = [way for way, _ in made[:-1]] + [made[-1][0] + 1]


class NotFinite(BaseException):
    """Carries an InputError's message past the model's own handlers and the engine's notes."""


class EnumeratingStream(NamedPart):
    """Takes the place of `self.rng`, and enumerates the draws that have few outcomes.

    It reads its arguments as a stream does, and is the `sampling.Source` of the results.
    """

    def __init__(self, path: str, current: list[Choices]) -> None:
        self._path, self._current = path, current
        self._begin("")

    def _begin(self, draw: str) -> None:
        self._draw, self._outcomes = draw, 1

    def _below(self, span: int) -> int:
        self._outcomes *= span
        if self._outcomes > _MOST_OUTCOMES:
            self._refuse(self._draw)
        self._current[0].random |= span > 1
        return self._current[0].pick(span)

    def _index(self, count: int, p: Sequence[float] | None) -> int:
        sampling.require_sample(count, 1, True, p)
        return self._indices(count, 1, True, p)[0]

    def _indices(self, count: int, size: int, replace: bool, p: Any) -> list[int]:
        if p is None and count > _MOST_OUTCOMES and size:
            self._refuse(self._draw)
        possible = [k for k in range(count if size else 0) if p is None or p[k] > 0]
        take = possible.__getitem__ if replace else possible.pop
        return [take(self._below(len(possible))) for _ in range(size)]

    def _successes(self, trials: int, chance: float) -> int:
        return 0 if chance == 0 else trials if chance == 1 else self._below(trials + 1)

    def integers(
        self, low: Any, high: Any = None, size: Any = None, dtype: Any = None, endpoint: Any = False
    ) -> Any:
        self._begin("integers")
        return sampling.integers(self, low, high, size, dtype, endpoint)

    def choice(
        self,
        a: Any,
        size: Any = None,
        replace: bool = True,
        p: Any = None,
        axis: int = 0,
        shuffle: bool = True,
    ) -> Any:
        self._begin("choice")
        return sampling.choice(self, a, size, replace, p, axis)

    def shuffle(self, x: Any, axis: int = 0) -> None:
        self._begin("shuffle")
        sampling.shuffle(self, x, axis)

    def permutation(self, x: Any, axis: int = 0) -> Any:
        self._begin("permutation")
        return sampling.permutation(self, x, axis)

    def multinomial(self, n: Any, pvals: Any, size: Any = None) -> Any:
        self._begin("multinomial")
        return sampling.multinomial(self, n, pvals, size)

    def binomial(self, n: Any, p: Any, size: Any = None) -> Any:
        def binomial(n: float, p: float) -> int:
            sampling.require_binomial(n, p)
            return self._successes(int(n), p)

        self._begin("binomial")
        return sampling.broadcast(binomial, int, size, n, p)

    def random(self, size: Any = None, dtype: Any = None, out: Any = None) -> "SymbolicUniform":
        if not (size is None and dtype is None and out is None):
            self._refuse("random with size=, dtype= or out=")
        return SymbolicUniform(self, 0.0, 1.0)

    def uniform(
        self, low: float = 0.0, high: float = 1.0, size: Any = None
    ) -> "SymbolicUniform | float":
        if size is not None or not (isinstance(low, Real) and isinstance(high, Real)):
            self._refuse("uniform with size= or an array")
        certain = Stream((0, 0)).uniform(low, high)  # this also checks the arguments
        return certain if low == high else SymbolicUniform(self, low, high)

    def __getattr__(self, draw: str) -> Any:
        if draw.startswith("_") or draw == "name":
            raise AttributeError(draw)
        self._refuse(draw)

    def _refuse(self, draw: str) -> NoReturn:
        raise NotFinite(
            f"{self._path} draws with rng.{draw}, which has too many outcomes to explore. "
            "Exploration follows comparisons such as rng.random() < 0.1, and rng.choice, integers, "
            f"binomial, multinomial, shuffle and permutation, up to {_MOST_OUTCOMES:,} outcomes "
            "a call."
        )


class SymbolicUniform:
    """A uniform number of which only the bounds are known. Each comparison narrows them."""

    def __init__(self, source: EnumeratingStream, low: float, high: float) -> None:
        self._source, self._low, self._high = source, low, high

    __array_ufunc__ = None  # so that `array > chance` is refused, as `chance < array` is

    def __lt__(self, bound: float) -> bool:
        if not is_time(bound):
            self.used()
        if self._low < bound < self._high:
            self._source._begin("random")
            if self._source._below(2):
                self._low = bound
            else:
                self._high = bound
        return self._high <= bound

    def __gt__(self, bound: float) -> bool:
        return not self < bound

    __le__, __ge__ = __lt__, __gt__

    def used(self, *_: object) -> NoReturn:
        self._source._refuse("random or rng.uniform")


class RestartSearch(BaseException):
    """The model used a clock that the states leave out, so the search must start again with it."""

    def __init__(self, what: str, value: Any = None) -> None:
        self.what, self.value = what, value


class UnknownElapsed:
    """This is passed as the elapsed time of a passive component, which the states leave out.

    Otherwise they would be infinite. `sigma -= e` gives infinity; other uses raise `RestartSearch`.
    """

    __slots__ = ("_index",)

    def __init__(self, index: int) -> None:
        self._index = index

    def used(self, *_: object) -> NoReturn:
        raise RestartSearch("elapsed", self._index)

    def __rsub__(self, other: object) -> float:
        return INFINITY if other == INFINITY else self.used()

    def __add__(self, other: object) -> "UnknownElapsed":
        return self if other == 0 else self.used()

    __getattr__ = used


_ARITHMETIC = (
    "eq ne hash bool float int index round floor ceil neg abs radd sub mul rmul truediv rtruediv "
    "floordiv rfloordiv mod rmod divmod rdivmod pow rpow trunc"
).split()
for _name in (*_ARITHMETIC, "lt", "le", "gt", "ge"):
    setattr(UnknownElapsed, f"__{_name}__", UnknownElapsed.used)
for _name in (*_ARITHMETIC, "add", "rsub"):
    setattr(SymbolicUniform, f"__{_name}__", SymbolicUniform.used)
