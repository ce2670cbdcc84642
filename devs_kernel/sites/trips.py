"""Defines trips, which say what a machine is to do on a site."""

import numbers
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple, Self

from devs_kernel.blocks import Distribution
from devs_kernel.blocks.distributions import as_distribution
from devs_kernel.core.errors import ModelError

Position = tuple[int, int]


class Step(NamedTuple):
    verb: Literal["enter", "drive", "work", "wait", "vanish", "lay", "end"]
    where: str | Position = ""
    partner: int = 0
    takes: Distribution | None = None


def plain_name(name: str) -> str:
    return " ".join(name.lower().split())


def _where(given: str | Position) -> str | Position:
    if isinstance(given, str):
        return plain_name(given)
    if isinstance(given, tuple) and [isinstance(n, numbers.Integral) for n in given] == [True] * 2:
        return int(given[0]), int(given[1])
    raise ModelError(f"a trip goes to the name of a place or to (row, column), not {given!r:.60}.")


@dataclass(frozen=True)
class Trip:
    """Steps for the machine with this ID. Each method gives a trip with one more:

        Trip(7, "truck").enter("gate").work("loader").leave("gate")

    `kind` is needed only to enter. A place is a name on the map, or the `(row, column)` of the
    machine's north-west cell.
    """

    id: int
    kind: str = ""
    steps: tuple[Step, ...] = ()

    def __post_init__(self) -> None:
        if not (isinstance(self.id, numbers.Integral) and 0 < self.id < 2**62):
            raise ModelError(f"a machine's ID is a whole number from 1 up, not {self.id!r:.60}.")

    def _then(self, step: Step) -> Self:
        return replace(self, steps=(*self.steps, step))

    def enter(self, place: str | Position) -> Self:
        """Appear there, as soon as there is room."""
        return self._then(Step("enter", _where(place)))

    def drive(self, place: str | Position) -> Self:
        return self._then(Step("drive", _where(place)))

    def work(self, kind: str, id: int = 0, takes: float | Distribution | None = None) -> Self:
        """Drive up to the least busy machine of that kind, or to the one with that ID, and do the
        map's job. `takes` replaces the map's duration."""
        length = None if takes is None else as_distribution("a trip", "takes", takes)
        return self._then(Step("work", plain_name(kind), id, length))

    def wait(self, time: float | Distribution) -> Self:
        return self._then(Step("wait", takes=as_distribution("a trip", "the wait", time)))

    def leave(self, place: str | Position) -> Self:
        """Drive there, and off the site."""
        return self.drive(place)._then(Step("vanish"))

    def lay(self) -> Self:
        """Become part of the ground, which keeps its code and can be driven over."""
        return self._then(Step("lay"))
