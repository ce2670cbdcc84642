"""The bounds of an exploration: its inputs, their times, and the orders of simultaneous events."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import combinations_with_replacement, islice, product
from typing import Any

from devs_kernel.core.adapters import default_engine
from devs_kernel.core.bases import Component
from devs_kernel.core.errors import InputError, suggest
from devs_kernel.core.time import INFINITY, TimeBase, is_time
from ..execution.domains import finite_values, input_domains
from ..execution.model_under_test import ModelUnderTest
from .nondeterminism import RestartSearch
from .transition_system import Bag, Node, Step, Tracked

MAX_STATES, _MOST_BAGS = 10_000, 10_000
TIES = ("all", "together", "apart")


@dataclass(frozen=True)
class Bounds:
    """The arguments of `explore` that bound the search."""

    ties: str | None
    bag: int
    tick: float | None
    ignore: Sequence[str]
    may_stop: bool
    max_states: int

    def __post_init__(self) -> None:
        if self.ties is not None and self.ties not in TIES:
            raise InputError(f"ties cannot be {self.ties!r}. {suggest(str(self.ties), TIES)}")
        for name, value in (("bag", self.bag), ("max_states", self.max_states)):
            if not isinstance(value, int) or value < 1:
                raise InputError(f"{name} must be a whole number from 1 up, not {value!r}.")
        if self.tick is not None and not (is_time(self.tick) and 0 < self.tick < INFINITY):
            raise InputError(f"tick must be a time above 0, not {self.tick!r}.")


def _common_divisor(one: Fraction, other: Fraction) -> Fraction:
    whole = math.lcm(one.denominator, other.denominator)
    return Fraction(math.gcd(int(one * whole), int(other * whole)), whole)


class Successors:
    """Lists the steps that can follow a state. `tick` and `until` are in the engine's units."""

    def __init__(
        self,
        subject: ModelUnderTest,
        bounds: Bounds,
        root: Component,
        base: TimeBase,
        tracked: Tracked,
    ) -> None:
        self._bounds, self._root, self._tracked = bounds, root.name, tracked
        classic = (subject.engine or default_engine(root)) == "classic"
        if classic and bounds.ties not in (None, "apart"):
            raise InputError("in Classic DEVS, simultaneous events can only be taken apart.")
        self.ties = bounds.ties or ("apart" if classic else "all")
        self.inputs: dict[str, Sequence[Any]] = {}
        for name, domain in input_domains(root, subject.domains).items():
            if (values := finite_values(domain, name)) is None:
                raise InputError(
                    f"exploration needs a finite set of messages for the input {name}. Give the "
                    f"port a domain=, or --domain {name}=1..3 (in Python, domains=)."
                )
            self.inputs[name] = values
        self.bags = self._all_bags(1 if classic else bounds.bag)
        self.until = INFINITY if subject.until is None else base.floor(subject.until)
        unit = bounds.tick or 1
        unit = max(base.nearest(unit), 1) if subject.resolution else unit
        self.tick = tracked.tick or Fraction(str(unit))

    def _all_bags(self, most: int) -> list[Bag]:
        """List the possible inputs at one instant. The order in a bag is chosen on delivery."""
        total = math.prod(math.comb(len(values) + most, most) for values in self.inputs.values())
        if total > _MOST_BAGS:
            raise InputError(
                f"the inputs can be combined in more than {_MOST_BAGS:,} ways at each instant. "
                "Give the ports smaller domains."
            )
        for_port = [
            [
                tuple((name, v) for v in some)
                for n in range(most + 1)
                for some in combinations_with_replacement(values, n)
            ]
            for name, values in self.inputs.items()
        ]
        return sorted((sum(parts, ()) for parts in islice(product(*for_port), 1, None)), key=len)

    def after(self, node: Node) -> Iterator[Step]:
        due = min(node.remaining, default=INFINITY)
        left = self.until - node.now
        if due <= left and due != INFINITY:
            imminent = tuple(k for k, time in enumerate(node.remaining) if time == due)
            if self.ties != "apart" or len(imminent) == 1:
                yield Step(due, imminent)
            if self.ties != "together" and len(imminent) > 1:
                yield from (Step(due, (k,), apart=True) for k in imminent)
        for delay in self._delays(node, due, left) if self.bags else ():
            yield from (Step(delay, (), bag) for bag in self.bags)
        if due <= left and due != INFINITY and self.ties != "apart":
            yield from (Step(due, imminent, bag) for bag in self.bags)

    def _delays(self, node: Node, due: float, left: float) -> Iterator[float]:
        """Yield the delays after which an input can come, before the next internal event."""
        for time in node.remaining if self._bounds.tick is None else ():
            if time != INFINITY and Fraction(time) % self.tick:
                raise RestartSearch("tick", _common_divisor(Fraction(time), self.tick))
        tracked = self._tracked
        if due == INFINITY and not tracked.clock and not tracked.elapsed:
            yield 0
            return
        if left == INFINITY and (due == INFINITY or tracked.clock):
            what = "the clock" if tracked.clock else "how long it has been passive"
            raise InputError(
                f"{self._root} uses {what}, and an input can come at any time, so its states are "
                "endless. Give an end with --until."
            )
        delay = Fraction(0)
        while delay < due and delay <= left:
            exact = float(delay) == delay and not isinstance(due, Fraction)
            yield int(delay) if delay.denominator == 1 else float(delay) if exact else delay  # type: ignore[misc]
            delay += self.tick
