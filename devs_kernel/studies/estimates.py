"""Student's t interval for the mean of independent replications."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray


class Estimate(NamedTuple):
    """A mean of `n` replications and its confidence interval. One replication has no interval."""

    mean: float
    low: float
    high: float
    n: int

    @property
    def half_width(self) -> float:
        return (self.high - self.low) / 2

    def __str__(self) -> str:
        half = self.half_width
        if not 0 < half < math.inf:
            return f"{self.mean:.6g}" if self.n else "-"
        decimals = max(0, 1 - math.floor(math.log10(half)))
        if decimals > 9:
            return f"{self.mean:.6g} +/- {half:.2g}"
        return f"{self.mean:.{decimals}f} +/- {half:.{decimals}f}"


def estimate(values: NDArray[np.float64], confidence: float) -> Estimate:
    """Estimate the mean. NaN stands for a run without the figure, and is left out."""
    from scipy.special import stdtrit  # a fifth of a second to import

    known = values[~np.isnan(values)]
    n = len(known)
    if n == 0:
        return Estimate(math.nan, math.nan, math.nan, 0)
    if n > 1 and known.min() == known.max():
        return Estimate(*[float(known[0])] * 3, n)  # type: ignore[call-arg,arg-type]
    with np.errstate(all="ignore"):
        mean = float(known.mean())
        error = float(known.std(ddof=1)) / math.sqrt(n) if n > 1 else math.nan
    half = float(stdtrit(n - 1, (1 + confidence) / 2)) * error
    return Estimate(mean, mean - half, mean + half, n)
