"""Holds the contents of a text map."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import product
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from devs_kernel.blocks import Distribution
from devs_kernel.sites.cell_state import EAST, NORTH, SOUTH, WEST
from devs_kernel.sites.trips import Position, Trip

if TYPE_CHECKING:
    from devs_kernel.sites.plan import Plan

FIRST_DRAWN = 1001
"""The ID of the first machine on a map. Lower ones are left for those that drive in."""
MAX_MACHINES = 10_000
ARROWS = {"^": NORTH, "v": SOUTH, ">": EAST, "<": WEST}


class Box(NamedTuple):
    """A rectangle of cells, its edges included."""

    top: int
    left: int
    bottom: int
    right: int

    def cells(self) -> Iterator[Position]:
        return product(range(self.top, self.bottom + 1), range(self.left, self.right + 1))

    @property
    def slices(self) -> tuple[slice, slice]:
        return slice(self.top, self.bottom + 1), slice(self.left, self.right + 1)


class MachineType(NamedTuple):
    """A kind of machine. One with no pace cannot drive."""

    name: str
    code: int
    height: int
    width: int
    pace: float | None
    priority: int
    colour: str | None

    def box(self, at: Position) -> Box:
        return Box(*at, at[0] + self.height - 1, at[1] + self.width - 1)


class WorkRule(NamedTuple):
    """A rule says what a machine becomes by working at another, and what the other becomes."""

    becomes: str
    leaves: str
    called: str
    takes: Distribution | None


class TripLine(NamedTuple):
    """A line of `[trips]`: the trip, and when machines set out on it."""

    name: str
    trip: Trip
    machines: int | None
    start: float
    every: Distribution | None
    back: Distribution | None

    @property
    def enters(self) -> bool:
        """Whether the trip brings machines in, rather than moving those drawn on the map."""
        return self.trip.steps[0].verb == "enter"


class SiteLayout:
    """Holds everything on a map. Sites share it, so it must not change once it is read."""

    title: str
    drawing: tuple[str, ...]
    places: dict[str, Box]
    kinds: dict[str, MachineType]
    drawn: dict[int, tuple[str, Position]]
    """The kind and the north-west cell of each machine on the map, by its ID."""
    zones: tuple[tuple[Box, int], ...]
    jobs: dict[tuple[str, str], WorkRule]
    rounds: list[TripLine]
    sight: int
    patience: float
    clock: int | None
    """The minute of the day that is time 0, if time is in minutes."""
    plan: "Plan"

    def __init__(self) -> None:
        self._rooms: dict[tuple[int, int, Box], list[Position]] = {}

    def __deepcopy__(self, memo: object) -> "SiteLayout":
        return self

    @property
    def shape(self) -> Position:
        return len(self.drawing), len(self.drawing[0])

    def where(self, symbol: str) -> NDArray[np.bool_]:
        letters = np.array(self.drawing).view("U1").reshape(self.shape)
        return np.asarray(letters == symbol)

    def corners(self, kind: MachineType, place: Box) -> Box:
        """Return where a machine's north-west cell can be when it is in the place or covers it."""
        rows, columns = self.shape
        top, bottom = sorted((place.top, place.bottom - kind.height + 1))
        left, right = sorted((place.left, place.right - kind.width + 1))
        return Box(
            max(top, 0),
            max(left, 0),
            min(bottom, rows - kind.height),
            min(right, columns - kind.width),
        )

    def room(self, kind: MachineType, place: Box) -> list[Position]:
        """Return the `corners` at which a machine is clear of the walls, from the middle out."""
        if (key := (kind.height, kind.width, place)) not in self._rooms:
            box = self.corners(kind, place)
            walled = sliding_window_view(self.where("#"), (kind.height, kind.width))[box.slices]
            offsets = np.argwhere(~walled.any((2, 3)))
            middle = (box.bottom - box.top) / 2, (box.right - box.left) / 2
            order = np.argsort(abs(offsets - middle).sum(1), kind="stable")
            self._rooms[key] = [(box.top + r, box.left + c) for r, c in offsets[order].tolist()]
        return self._rooms[key]


@dataclass(frozen=True)
class SiteMap:
    """Made by `read_map` or `parse_map`, for a `Site`. `shape` is its rows and columns."""

    title: str
    shape: Position
    _layout: SiteLayout = field(repr=False)
