"""A scenario says what is done to a model in one run.

A `Scenario` gives absolute times. An `InputPlan` gives relative ones, such as "at the next internal
event", so it hits those corner cases in any model. Running a plan gives a scenario.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Any, NamedTuple

from devs_kernel.core.bases import Port
from devs_kernel.core.errors import InputError
from devs_kernel.core.time import INFINITY, is_time


class Arrival(NamedTuple):
    """A message for an input of the root.

    With `step` 0 it comes in the first step at that time, and is confluent with an event due
    then. With `step` 1 it comes after that step, at elapsed time 0, and so on.
    """

    time: float
    port: str
    value: Any
    step: int = 0


@dataclass(frozen=True)
class Scenario:
    inputs: tuple[Arrival, ...] = ()
    until: float | None = None
    """With None, the run goes on until no event is left."""
    seed: int = 0
    arguments: Mapping[str, Any] = field(default_factory=dict)
    """These are keywords for the model's constructor."""


class Timing(Enum):
    """When a planned input comes. The simplest are first, and Hypothesis shrinks towards them."""

    AFTER_DELAY = auto()
    AT_ONCE = auto()
    AT_EVENT = auto()
    BEFORE_EVENT = auto()
    AFTER_EVENT = auto()
    WHEN_QUIET = auto()


class PlannedInput(NamedTuple):
    timing: Timing
    bag: tuple[tuple[str, Any], ...]
    delay: float = 1
    skip: int = 0
    """This many internal events happen before the input."""


class InputPlan(NamedTuple):
    inputs: tuple[PlannedInput, ...]
    seed: int
    arguments: Mapping[str, Any]


def arrivals_from(inputs: Iterable[Any]) -> tuple[Arrival, ...]:
    """Validate the user's inputs, and sort them by time."""
    arrivals = []
    for entry in inputs:
        shaped = isinstance(entry, tuple | list) and len(entry) in (3, 4)
        if not (shaped and is_time(entry[0]) and 0 <= entry[0] < INFINITY):
            raise InputError(f"each input must be (time, port, value), not {entry!r:.60}.")
        arrival = Arrival(*entry)
        if not isinstance(arrival.step, int) or arrival.step < 0:
            raise InputError(f"{entry!r:.60}: a fourth item counts steps, from 0 up.")
        port: Any = arrival.port
        arrivals.append(arrival._replace(port=port.name) if isinstance(port, Port) else arrival)
    return in_order(arrivals)


def in_order(arrivals: Iterable[Arrival]) -> tuple[Arrival, ...]:
    return tuple(sorted(arrivals, key=lambda arrival: (arrival.time, arrival.step)))
