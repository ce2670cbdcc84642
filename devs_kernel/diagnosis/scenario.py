"""Defines what is to be improved: a model, the resources that may change, and the limits."""

import math
import numbers
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

from devs_kernel.core.bases import Component
from devs_kernel.core.errors import InputError, suggest

MAX_NUMBER = 10_000

Range = tuple[float, float]
Choice = int | Mapping[str, int]
"""A choice is a number of a resource's first alternative, or a number for each by name."""
Mix = tuple[int, ...]
"""A mix counts the units of each of a resource's alternatives, smallest first."""


def _require(owner: str, what: str, value: Any, *, zero: bool) -> None:
    if not (isinstance(value, numbers.Real) and 0 <= float(value) < math.inf and (zero or value)):
        bound = "from 0 up" if zero else "above 0"
        raise InputError(f"{owner}: {what} must be a finite number {bound}, not {value!r}.")


@dataclass(frozen=True)
class Alternative:
    """A kind of unit. `capacity` and `speed` become its size and speed in the model."""

    name: str
    capacity: float = 1
    speed: float = 1
    cost: float = 0

    def __post_init__(self) -> None:
        for what in ("capacity", "speed", "cost"):
            _require(str(self.name), what, getattr(self, what), zero=what == "cost")


@dataclass(frozen=True)
class Resource:
    """The `Pool` or `Queue` of this name, with from `least` to `most` units.

    With no `alternatives` its units stay of the kind that the model gives them, at `cost` each.
    The search begins at `start`, or else with the model's own number and the nearest alternative.
    """

    name: str
    least: int
    most: int
    alternatives: Sequence[Alternative] = ()
    _: KW_ONLY
    cost: float = 0
    start: Choice | None = None
    mixed: bool = False
    """Whether units of several alternatives may work side by side."""

    def __post_init__(self) -> None:
        name, kinds = self.name, self.alternatives
        if not all(isinstance(n, numbers.Integral) and 1 <= n <= MAX_NUMBER for n in self._bounds):
            raise InputError(f"{name}: least and most must be whole, from 1 to {MAX_NUMBER:,}.")
        if self.least > self.most:
            raise InputError(f"{name}: least, {self.least}, is above most, {self.most}.")
        _require(name, "cost", self.cost, zero=True)
        if not (isinstance(kinds, Sequence) and all(isinstance(k, Alternative) for k in kinds)):
            raise InputError(f"{name}: alternatives must be a list of Alternative(...).")
        if len({kind.name for kind in kinds}) < len(kinds):
            raise InputError(f"{name}: two alternatives have one name. Give each its own.")
        if kinds and self.cost:
            raise InputError(f"{name}: each alternative has its own cost, so leave out cost=.")
        if self.start is not None:
            self._mix(self.start)

    @property
    def _bounds(self) -> tuple[int, int]:
        return self.least, self.most

    @property
    def kinds(self) -> list[Alternative]:
        """The alternatives from the smallest to the biggest, by capacity times speed."""
        kinds = self.alternatives or [Alternative(self.name, cost=self.cost)]
        return sorted(kinds, key=lambda kind: (kind.capacity * kind.speed, kind.cost))

    def _mix(self, choice: Choice) -> Mix:
        names = [kind.name for kind in self.kinds]
        first = self.alternatives[0].name if self.alternatives else self.name
        counts = choice if isinstance(choice, Mapping) else {first: choice}
        for name, count in counts.items():
            if name not in names:
                raise InputError(
                    f"{self.name} has no alternative {name!r}. {suggest(str(name), names)}"
                )
            if not (isinstance(count, numbers.Integral) and count >= 0):
                raise InputError(f"{self.name}: a number of units must be whole, not {count!r}.")
        if not self.least <= sum(counts.values()) <= self.most:
            raise InputError(
                f"{self.name}: there must be from {self.least} to {self.most}, "
                f"not {sum(counts.values())}."
            )
        return tuple(int(counts.get(name, 0)) for name in names)


@dataclass(frozen=True)
class Limits:
    """Each limit at a queue is a pair (lower, upper), an upper limit, or None for no limit."""

    length: Range | float | None = None
    wait: Range | float | None = None
    utilisation: Range | float | None = None
    delay: float | None = None
    """The share of a customer's cycle that it spends waiting here."""
    unused: int | None = 0
    """The number of servers beyond the most that are ever busy at once."""

    def __post_init__(self) -> None:
        for what in ("length", "wait", "utilisation", "delay", "unused"):
            given = getattr(self, what)
            pair = given if isinstance(given, tuple | list) else (0, given)
            numeric = len(pair) == 2 and all(
                isinstance(x, numbers.Real) and float(x) >= 0 for x in pair
            )
            if given is None:
                continue
            if not numeric or (pair is given and what in ("delay", "unused")):
                form = "a number" if what in ("delay", "unused") else "a number or (lower, upper)"
                raise InputError(f"the limit on {what} must be {form} from 0 up, not {given!r}.")
            if pair[0] > pair[1]:
                raise InputError(
                    f"the lower limit on {what}, {pair[0]}, is above the upper, {pair[1]}."
                )
            if what in ("utilisation", "delay") and pair[1] > 1:
                raise InputError(f"{what} is a share, so its limits are up to 1, not {given!r}.")

    def _range(self, what: str) -> Range | None:
        given = getattr(self, what)
        return (
            None if given is None else tuple(given) if isinstance(given, Sequence) else (0, given)
        )


@dataclass(frozen=True)
class Scenario:
    """`model` is a class or function that makes a model from blocks, given `parameters`.

    `limits` hold at every queue, but for those in `limits_at`, by the name of the queue or of its
    server. Costs, and the `overhead`, are for `cost_period` units of time.

    The duration is the time at which a `Counter` reaches its limit. For a model that goes on, give
    `until`: it is then the time for `quantity`, at the throughput of its `Counter` or `Sink`.
    """

    name: str
    model: Callable[..., Component]
    resources: Sequence[Resource]
    limits: Limits
    _: KW_ONLY
    limits_at: Mapping[str, Limits] = field(default_factory=dict)
    parameters: Mapping[str, Any] = field(default_factory=dict)
    overhead: float = 0
    cost_period: float = 1
    time_unit: str = ""
    until: float | None = None
    warm_up: float = 0
    quantity: float = 1
    replications: int = 5

    def __post_init__(self) -> None:
        name, resources = self.name, self.resources
        if not callable(self.model):
            raise InputError(f"{name}: give the model's class or a function, not a built model.")
        listed = isinstance(resources, Sequence) and resources
        if not (listed and all(isinstance(each, Resource) for each in resources)):
            raise InputError(f"{name}: resources must be a list of Resource(...), one or more.")
        if len({each.name for each in resources}) < len(resources):
            raise InputError(f"{name}: two resources have one name.")
        if not all(isinstance(each, Limits) for each in (self.limits, *self.limits_at.values())):
            raise InputError(f"{name}: limits must be Limits(...), as in Limits(wait=5).")
        _require(name, "overhead", self.overhead, zero=True)
        _require(name, "cost_period", self.cost_period, zero=False)
        _require(name, "quantity", self.quantity, zero=False)
