"""Panels of coloured cells, and every change to them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from devs_kernel.core.errors import InputError
from devs_kernel.core.time import is_time
from devs_kernel.files.writing import FilePath

MAX_FRAMES, MAX_CHANGES, WIDTH = 1000, 1_500_000, 1210


class Swatch(NamedTuple):
    """One with no name is left out of the legend. A `round` one is a disc on the floor."""

    colour: str
    name: str
    glyph: str = ""
    round: bool = False


class Changes(NamedTuple):
    """In order of time. `values` has an array for each layer; the first is the swatch."""

    times: NDArray[np.float64]
    cells: NDArray[Any]
    values: list[NDArray[Any]]

    def where(self, kept: NDArray[Any]) -> "Changes":
        return Changes(self.times[kept], self.cells[kept], [each[kept] for each in self.values])

    def settled(self, initial: Sequence[NDArray[Any]]) -> "Changes":
        """A cell's last change of each instant, if it leaves the cell different."""
        by_cell = self.where(np.argsort(self.cells, kind="stable"))
        is_last = np.ones(len(self.cells), bool)
        is_last[:-1] = (np.diff(by_cell.times) != 0) | (np.diff(by_cell.cells) != 0)
        last = by_cell.where(is_last)
        is_first = np.diff(last.cells.astype(np.int64), prepend=-1) != 0
        differs = np.zeros(len(last.cells), bool)
        for new, start in zip(last.values, initial, strict=True):
            differs |= new != np.where(is_first, start[last.cells], np.roll(new, 1))
        last = last.where(differs)
        return last.where(np.argsort(last.times, kind="stable"))

    def snapped(self, frames: NDArray[np.float64]) -> "Changes":
        """Each is put off to the next of those times, or dropped if none is left."""
        within = self.where(self.times <= frames[-1])
        return within._replace(times=frames[np.searchsorted(frames, within.times)])


@dataclass
class Panel:
    """`initial` is flat. A site has two more layers than the swatch: the ID and the state."""

    title: str
    shape: tuple[int, int]
    swatches: list[Swatch]
    initial: list[NDArray[Any]]
    changes: Changes
    is_hexagonal: bool = False
    stride: int = 1
    """Only every so many rows and columns of a large space are shown."""
    scale: tuple[float, float] | None = None
    """The values of the first and the last swatch, if those are a colour scale."""
    floor: NDArray[np.uint16] | None = None
    counters: dict[str, list[float]] = field(default_factory=dict)
    """For each thing that is counted, the times at which it went up."""

    @property
    def heading(self) -> str:
        strips = math.ceil(self.shape[1] / self.fit()[1])
        return self.title + f", in {strips} strips from west to east" * (strips > 1)

    def fit(self, width: int = WIDTH, height: int = 520) -> tuple[int, int]:
        """The pixels to a cell, and the columns to a strip: a long space is cut into several."""
        rows, columns = self.shape
        columns += rows // 2 * self.is_hexagonal
        may_cut = self.floor is not None and columns > 4 * rows
        options = []
        for strips in range(1, 17 if may_cut else 2):
            across = math.ceil(columns / strips)
            size = min(width // across, (height // strips - 24 * (strips > 1)) // rows, 30)
            options.append((max(size, 1), across))
        return max(options, key=lambda option: (min(option[0], 18), option[1]))


class Note(NamedTuple):
    """`cell` is -1 for one about the whole panel. The heavier `weight` is the worse."""

    time: float
    text: str
    panel: int
    cell: int
    weight: float


@dataclass
class Film:
    title: str
    end: float
    panels: list[Panel]
    notes: list[Note] = field(default_factory=list)
    clock: int | None = None
    """The minute of the day at time 0, if time is in minutes."""
    states: list[str] = field(default_factory=list)
    """In words, by their numbers in the third layer."""
    rate: float | None = None
    """The simulated time that a second of play takes, if the changes are no guide to that."""
    caveat: str = ""

    def thin(self, times: Sequence[float] | None) -> None:
        """Keep a frame at each of the times; with none, as many as a browser can hold."""
        if times is not None:
            self._snap(np.unique(np.array(require_frames(times), float)))
            self.end = float(max(times))
        frames = 2 * MAX_FRAMES
        while (total := sum(len(panel.changes.cells) for panel in self.panels)) > MAX_CHANGES:
            instants = len(np.unique(np.concatenate([p.changes.times for p in self.panels])))
            frames = min(frames // 2, max(instants * MAX_CHANGES // total, 1))
            self._snap(np.linspace(self.end, 0, frames + 1)[::-1])
            self.caveat = f"There were too many changes to keep, so this has {frames + 1} frames."
            if frames <= 1:
                break

    def _snap(self, frames: NDArray[np.float64]) -> None:
        for panel in self.panels:
            panel.changes = panel.changes.snapped(frames).settled(panel.initial)


def end_of(now: float, panels: Sequence[Panel]) -> float:
    """The clock may be a last bit before the latest change."""
    last = [time for panel in panels for time in panel.changes.times[-1:].tolist()]
    return max([float(now), *last])


def show_clock(time: float, clock: int | None) -> str:
    if clock is None:
        return f"t = {time:.6g}"
    seconds = math.floor(60 * (clock + time) + 1e-6)
    day = f"day {seconds // 86400 + 1}, " if time >= 1440 else ""
    return f"{day}{seconds // 3600 % 24:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"


def is_html(path: FilePath) -> bool:
    if Path(path).suffix.lower() not in (".gif", ".html"):
        raise InputError(f"{path}: an animation's name must end in .gif or .html.")
    return Path(path).suffix.lower() == ".html"


def require_frames(times: Sequence[float], fps: float = 1) -> list[float]:
    if not (0 < len(times := list(times)) <= MAX_FRAMES and 0 < fps <= 50):
        raise InputError(f"an animation has 1 to {MAX_FRAMES:,} frames, and up to 50 a second.")
    if not all(is_time(time) and 0 <= time < math.inf for time in times):
        raise InputError("the times of an animation must be finite numbers, from 0 up.")
    return times
