"""Defines the design of a study: its alternatives, and the precision that it must reach."""

import math
import numbers
from collections.abc import Iterable, Mapping, Sequence
from itertools import islice, product
from typing import Any, NamedTuple

from devs_kernel.core.errors import InputError
from devs_kernel.core.parameters import EMPTY, Parameters
from devs_kernel.studies.estimates import Estimate

MAX_ALTERNATIVES = 100_000

Vary = Mapping[str, Iterable[Any]] | Sequence[Mapping[str, Any]]


def changes_in(vary: Vary | None, one_at_a_time: bool) -> list[dict[str, Any]]:
    """Return the parameters that each alternative sets."""
    if vary is None or (isinstance(vary, Mapping) and not vary):
        if one_at_a_time:
            raise InputError("one at a time needs parameters to vary.")
        return [{}]
    if not isinstance(vary, Mapping):
        if not (isinstance(vary, Sequence) and vary and all(isinstance(v, Mapping) for v in vary)):
            raise InputError("vary takes {'teams': [1, 2]}, or [{'teams': 1}, {'teams': 2}].")
        return [{}] * one_at_a_time + list(map(dict, vary))
    lists = {}
    for key, values in vary.items():
        listed = isinstance(values, Iterable) and not isinstance(values, str)
        lists[key] = list(islice(values, MAX_ALTERNATIVES + 1)) if listed else []
        if not lists[key]:
            raise InputError(f"vary needs a list of values for {key}, not {values!r}.")
    if (sum if one_at_a_time else math.prod)(map(len, lists.values())) > MAX_ALTERNATIVES:
        raise InputError(f"a study has at most {MAX_ALTERNATIVES:,} alternatives. Vary less.")
    if one_at_a_time:
        return [{}, *({key: value} for key, values in lists.items() for value in values)]
    return [dict(zip(lists, values, strict=True)) for values in product(*lists.values())]


def in_full(
    changes: list[dict[str, Any]], fixed: Mapping[str, Any], parameters: Parameters
) -> list[dict[str, Any]]:
    """Give each alternative every varied parameter, at its usual value if it does not set it."""
    given = {parameters.place(key): value for key, value in fixed.items()}
    usual = {
        key: given.get(parameters.place(key), parameters[key].default)
        for key in dict.fromkeys(key for change in changes for key in change)
    }
    usual = {key: None if value is EMPTY else value for key, value in usual.items()}
    return [usual | change for change in changes]


class Precision(NamedTuple):
    """It bounds the half width of a result's interval, as an amount or a share of the mean."""

    name: str
    amount: float
    relative: bool

    @classmethod
    def read(cls, name: str, wanted: float | str) -> "Precision":
        relative = isinstance(wanted, str) and wanted.strip().endswith("%")
        try:
            amount = float(wanted.strip().rstrip("%") if isinstance(wanted, str) else wanted)
        except (TypeError, ValueError):
            amount = math.nan
        if not 0 < amount < math.inf:
            raise InputError(f"the precision of {name} must be like 0.1 or 2%, not {wanted!r}.")
        return cls(name, amount / 100 if relative else amount, relative)

    def shortfall(self, found: Estimate) -> float:
        """Return the factor by which the replications must grow, or infinity if it is unknown."""
        allowed = self.amount * abs(found.mean) if self.relative else self.amount
        if found.half_width <= allowed:
            return 0
        if not (allowed > 0 and found.half_width < math.inf):
            return math.inf
        return min(found.half_width / allowed, 1e9) ** 2


def require_count(what: str, value: Any, most: int) -> int:
    if not (isinstance(value, numbers.Integral) and 1 <= int(value) <= most):
        raise InputError(f"{what} must be a whole number from 1 to {most:,}, not {value!r}.")
    return int(value)
