"""Defines the distributions of durations. A block also accepts a plain number in place of one."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

from devs_kernel.blocks.validation import require_length
from devs_kernel.core.errors import ModelError, suggest
from devs_kernel.core.streams import Stream
from devs_kernel.core.time import is_time

Family = Literal[
    "constant",
    "exponential",
    "uniform",
    "triangular",
    "pert",
    "normal",
    "lognormal",
    "gamma",
    "weibull",
    "empirical",
    "interpolated",
]
_NUMBERS = {
    "constant": "value",
    "exponential": "mean",
    "uniform": "low high",
    "triangular": "low mode high",
    "pert": "low mode high",
    "normal": "mean sd",
    "lognormal": "log_mean log_sd",
    "gamma": "shape scale",
    "weibull": "shape scale",
    "empirical": "",
    "interpolated": "",
}
"""These name the parameters `a`, `b` and `c` of each family."""


@dataclass(frozen=True)
class Distribution:
    """Made by `exponential`, `triangular`, `empirical` and the like. No draw is negative.

    It is one class rather than one a kind, so that blocks with unlike durations have like state.
    """

    kind: Family
    a: float
    b: float = 0.0
    c: float = 0.0
    values: tuple[float, ...] = ()

    def __post_init__(self) -> None:
        if self.kind not in _NUMBERS:
            raise ModelError(f"no distribution {self.kind!r}. {suggest(str(self.kind), _NUMBERS)}")
        kind, numbers = self.kind, (self.a, self.b, self.c)
        names = _NUMBERS[kind].split()
        for name, number in zip(names, numbers, strict=False):
            if name != "log_mean":
                require_length(kind, name, number, zero=name != "shape")
        given = list(numbers[: len(names)])
        if names[:1] == ["low"] and given != sorted(given):
            raise ModelError(f"{kind} needs {' <= '.join(names)}, not {tuple(given)}.")
        if not names and len(self.values) < 1 + (kind == "interpolated"):
            raise ModelError(f"{kind} needs more values than {len(self.values)}.")

    def sample(self, rng: Stream) -> float:
        kind = self.kind
        if kind == "constant":
            return self.a
        if kind == "exponential":
            return rng.exponential(self.a)
        if kind == "triangular":
            return rng.triangular(self.a, self.b, self.c)
        if kind == "uniform":
            return rng.uniform(self.a, self.b)
        return self._rarer(rng)

    def _rarer(self, rng: Stream) -> float:
        kind = self.kind
        if kind == "normal":
            draw = -1.0
            while draw < 0:
                draw = rng.normal(self.a, self.b)
            return draw
        if kind == "lognormal":
            return math.exp(rng.normal(self.a, self.b))
        if kind == "gamma":
            return rng.gamma(self.a, self.b)
        if kind == "weibull":
            return self.b * rng.weibull(self.a)
        if kind == "pert":
            skew = 4 * (self.b - self.a) / (self.c - self.a) if self.a < self.c else 0.0
            return self.a + (self.c - self.a) * rng.beta(1 + skew, 5 - skew)
        if kind == "empirical":
            return self.values[int(rng.random() * len(self.values))]
        place = rng.random() * (len(self.values) - 1)
        low, high = self.values[int(place)], self.values[int(place) + 1]
        return low + (high - low) * (place - int(place))

    def __str__(self) -> str:
        """Return the call that would make this distribution."""
        if self.values:
            return f"{self.kind}({len(self.values):,} values)"
        numbers = [self.a, self.b, self.c][: len(_NUMBERS[self.kind].split())]
        if self.kind == "lognormal":
            mean = math.exp(self.a + self.b**2 / 2)
            numbers = [mean, mean * math.sqrt(math.expm1(self.b**2))]
        return f"{self.kind}({','.join(f'{float(number):.6g}' for number in numbers)})"


def exponential(mean: float) -> Distribution:
    """The time between events that come at random, one in every `mean`."""
    return Distribution("exponential", mean)


def uniform(low: float, high: float) -> Distribution:
    """Draw uniformly between the bounds."""
    return Distribution("uniform", low, high)


def triangular(low: float, mode: float, high: float) -> Distribution:
    """Draw between the bounds, with the peak of the density at `mode`."""
    return Distribution("triangular", low, mode, high)


def pert(low: float, mode: float, high: float) -> Distribution:
    """The beta distribution between the bounds whose mean is (low + 4 mode + high) / 6."""
    return Distribution("pert", low, mode, high)


def normal(mean: float, sd: float) -> Distribution:
    """A negative draw is drawn again, so the mean is higher than `mean` where that is likely."""
    return Distribution("normal", mean, sd)


def lognormal(mean: float, sd: float) -> Distribution:
    """`mean` and `sd` are those of the duration itself, not of its logarithm."""
    require_length("lognormal", "the mean", mean, zero=False)
    variance = math.log1p((require_length("lognormal", "sd", sd) / mean) ** 2)
    return Distribution("lognormal", math.log(mean) - variance / 2, math.sqrt(variance))


def gamma(shape: float, scale: float) -> Distribution:
    """Draw with the mean `shape * scale`. A whole `shape` gives Erlang's distribution."""
    return Distribution("gamma", shape, scale)


def weibull(shape: float, scale: float) -> Distribution:
    """Draw from Weibull's distribution, which often models the time to a failure."""
    return Distribution("weibull", shape, scale)


def empirical(values: Iterable[float], *, interpolate: bool = False) -> Distribution:
    """Draw one of the observed values or, with `interpolate`, uniformly between two neighbours."""
    if isinstance(values, str) or not isinstance(values, Iterable):
        raise ModelError(f"empirical takes a list of observed durations, not {values!r:.60}.")
    ordered = sorted(float(require_length("empirical", "each value", each)) for each in values)
    kind: Family = "interpolated" if interpolate and len(ordered) > 1 else "empirical"
    return Distribution(kind, 0.0, values=tuple(ordered))


def as_distribution(owner: str, what: str, value: float | Distribution) -> Distribution:
    if isinstance(value, Distribution):
        return value
    if not is_time(value):
        given = getattr(value, "__name__", None) or f"{value!r:.60}"
        raise ModelError(
            f"{owner}: {what} must be a number, or a distribution from devs_kernel.blocks such as "
            f"triangular(2, 3, 5), not {given}."
        )
    return Distribution("constant", require_length(owner, what, value))


def is_zero(law: Distribution) -> bool:
    """Return whether every draw is zero."""
    if law.kind in ("gamma", "weibull"):
        return law.b == 0
    numbers = (law.a, law.b, law.c)[: len(_NUMBERS[law.kind].split())] or law.values
    return law.kind != "lognormal" and not any(numbers)
