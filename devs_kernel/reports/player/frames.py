"""The data of an animation: panels of coloured cells, and every change to them."""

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
    """How a cell is painted. A `round` swatch is a disc; one with no name is not in the legend."""

    colour: str
    name: str
    glyph: str = ""
    round: bool = False


class Changes(NamedTuple):
    """Changes in order of time. `values` has an array for each layer; the first holds swatches."""

    times: NDArray[np.float64]
    cells: NDArray[Any]
    values: list[NDArray[Any]]

    def where(self, kept: NDArray[Any]) -> "Changes":
        return Changes(self.times[kept], self.cells[kept], [each[kept] for each in self.values])

    def net(self, initial: Sequence[NDArray[Any]]) -> "Changes":
        """Keep only each cell's last change at each time, and only if it alters the cell."""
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

    def rounded_up(self, frames: NDArray[np.float64]) -> "Changes":
        """Move each change to the next of the frame times, and drop those after the last."""
        within = self.where(self.times <= frames[-1])
        return within._replace(times=frames[np.searchsorted(frames, within.times)])


@dataclass
class Panel:
    """One grid of cells. `initial` has a flat array for each layer.

    The first layer holds swatch numbers. A site also has layers for machine ID and machine state.
    """

    title: str
    shape: tuple[int, int]
    swatches: list[Swatch]
    initial: list[NDArray[Any]]
    changes: Changes
    is_hexagonal: bool = False
    stride: int = 1
    """Only every `stride`th row and column is shown, which is more than 1 for a large space."""
    scale: tuple[float, float] | None = None
    """The values of the first and the last swatch, if those are a colour scale."""
    floor: NDArray[np.uint16] | None = None
    counters: dict[str, list[float]] = field(default_factory=dict)
    """For each counter, the times at which it was incremented."""

    @property
    def heading(self) -> str:
        strips = math.ceil(self.shape[1] / self.fit()[1])
        return self.title + f", in {strips} strips from west to east" * (strips > 1)

    def fit(self, width: int = WIDTH, height: int = 520) -> tuple[int, int]:
        """Return the pixels per cell and the columns per strip. A long site is cut into strips."""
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
    """An entry in the conflict log. `cell` is -1 for a whole panel; `weight` is the severity."""

    time: float
    text: str
    panel: int
    cell: int
    weight: float


@dataclass
class Animation:
    title: str
    end: float
    panels: list[Panel]
    notes: list[Note] = field(default_factory=list)
    clock: int | None = None
    """The minute of the day at time 0, if time is in minutes."""
    states: list[str] = field(default_factory=list)
    """The names of machine states, indexed by the values in the third layer."""
    rate: float | None = None
    """The simulated time per second of playback, or None to derive it from the changes."""
    caveat: str = ""

    def limit_frames(self, times: Sequence[float] | None) -> None:
        """Keep a frame at each of the times; with none, as many as a browser can hold."""
        if times is not None:
            self._round_up(np.unique(np.array(require_frames(times), float)))
            self.end = float(max(times))
        frames = 2 * MAX_FRAMES
        while (total := sum(len(panel.changes.cells) for panel in self.panels)) > MAX_CHANGES:
            instants = len(np.unique(np.concatenate([p.changes.times for p in self.panels])))
            frames = min(frames // 2, max(instants * MAX_CHANGES // total, 1))
            self._round_up(np.linspace(self.end, 0, frames + 1)[::-1])
            self.caveat = f"There were too many changes to keep, so this has {frames + 1} frames."
            if frames <= 1:
                break

    def _round_up(self, frames: NDArray[np.float64]) -> None:
        for panel in self.panels:
            panel.changes = panel.changes.rounded_up(frames).net(panel.initial)


def end_of(now: float, panels: Sequence[Panel]) -> float:
    """Return the end time. Rounding can leave the clock just before the latest change."""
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
