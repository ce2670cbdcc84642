"""Pictures and animations of cell spaces, with a panel for each layer and each plane."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import islice, product
from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import ListedColormap, to_hex
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray
from PIL import Image

from devs_kernel.cells import CellSpace, hexagonal
from devs_kernel.cells.layers import Layer
from devs_kernel.core.time import show_time
from devs_kernel.files.writing import FilePath
from devs_kernel.reports.cell_colours import MAX_PANELS, ColourScale, colour_scales, legend_of
from devs_kernel.reports.figures import escape_math, save
from devs_kernel.reports.gif import write_gif
from devs_kernel.reports.player.frames import is_html, require_frames
from devs_kernel.reports.player.page import write_page
from devs_kernel.reports.player.spaces import animation_of_space

_MAX_PIXELS = 1000


class _Picture:
    """A figure for cells of the shape `across`. For a one-dimensional space, rows may be times."""

    def __init__(
        self, space: CellSpace, scales: list[ColourScale], across: tuple[int, ...]
    ) -> None:
        definition = space._definition
        self._name, self._scales, layers = space.name, scales, definition.layers.each
        self._is_hexagonal = set(definition.geometry.offsets[1:]) == set(hexagonal())
        planes = product(*map(range, across[2:]))
        everything = list(islice(product(range(len(layers)), planes), MAX_PANELS + 1))
        self._panels, self._is_cut = everything[:MAX_PANELS], len(everything) > MAX_PANELS
        width = across[1] + across[0] / 2 * self._is_hexagonal
        aspect = min(max(across[0] / width, 0.12), 1.4)
        count = len(self._panels)
        columns = 1 if aspect < 0.35 and count <= 6 else min(count, 3 if count != 4 else 2)
        rows, size = math.ceil(count / columns), (6.0, 4.2, 3.3)[columns - 1]
        inches = columns * (size + 0.5) + 1.2, rows * (size * aspect + 0.7) + 0.6
        self.figure = Figure(figsize=inches, dpi=100, layout="constrained")
        self._images = []
        for place, (k, plane) in enumerate(self._panels, 1):
            axes = self.figure.add_subplot(rows, columns, place)
            title = [layers[k].name] * (len(layers) > 1)
            title += [f"plane {', '.join(map(str, plane))}"] * bool(plane)
            axes.set_title(escape_math(", ".join(title)), loc="left", fontsize="medium")
            extent = -0.5, width - 0.5, across[0] - 0.5, -0.5
            image = axes.imshow([[0]], interpolation="nearest", extent=extent)
            axes.set_box_aspect(aspect * (0.87 if self._is_hexagonal else 1))
            axes.set_aspect("auto")
            for axis in (axes.xaxis, axes.yaxis):
                axis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
            if self._is_hexagonal:
                axes.set_axis_off()
            is_last = place == count or self._panels[place][0] != k
            self._colour(image, layers[k], scales[k], getattr(space, "colours", {}), is_last)
            self._images.append(image)

    def _colour(
        self, image: Any, layer: Layer, scale: ColourScale, colours: Mapping[Any, str], legend: bool
    ) -> None:
        if scale.values is None:
            image.set(cmap="viridis", clim=(scale.low, scale.high))
            if legend:
                self.figure.colorbar(image, ax=image.axes, shrink=0.8)
            return
        values = legend_of(layer, scale.values, colours)
        palette = [colour for _, colour in values]
        image.set(cmap=ListedColormap(palette or ["white"]), clim=(-0.5, max(len(values), 1) - 0.5))
        if legend:
            names = [escape_math(name) for name, _ in values]
            patches = [Patch(facecolor=colour, edgecolor="0.6") for colour in palette]
            image.axes.legend(
                patches, names, loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False
            )

    def show(self, arrays: Sequence[NDArray[Any]], when: str) -> None:
        for (k, plane), image in zip(self._panels, self._images, strict=True):
            index: Any = slice(None), slice(None), *plane
            cells = arrays[k][index]
            down, along = (math.ceil(n / _MAX_PIXELS) for n in cells.shape)
            shown = cells[::down, ::along].astype(float)
            if (values := self._scales[k].values) is not None:
                shown = np.where(np.isfinite(shown), np.searchsorted(values, shown), np.nan)
            image.set_data(_as_bricks(shown) if self._is_hexagonal else shown)
        cut = f" (the first {MAX_PANELS} panels)" if self._is_cut else ""
        self.title = self.figure.suptitle(
            escape_math(f"{self._name} {when}{cut}"), x=0.02, ha="left"
        )

    def colours(self) -> list[str]:
        """Return the colours of the legends, followed by 128 samples of each continuous scale."""
        maps = sorted((image.get_cmap() for image in self._images), key=lambda each: each.N)
        return [to_hex(rgb) for each in maps for rgb in each(np.linspace(0, 1, min(each.N, 128)))]

    def frames(
        self, times: Sequence[float], states: Iterable[Sequence[NDArray[Any]]]
    ) -> Iterator[Image.Image]:
        canvas: Any = FigureCanvasAgg(self.figure)
        background = None
        for time, state in zip(times, states, strict=True):
            self.show(_as_planes(state), f"at t={float(time):.6g}")
            moving = [self.title, *self._images]
            if background is None:  # axes and legends are drawn once
                canvas.draw()
                self.figure.set_layout_engine("none")
                for artist in moving:
                    artist.set_visible(False)
                canvas.draw()
                background = canvas.copy_from_bbox(self.figure.bbox)
            canvas.restore_region(background)
            for artist in moving:
                artist.set_visible(True)
                self.figure.draw_artist(artist)
            yield Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")


def _as_bricks(cells: NDArray[Any]) -> NDArray[Any]:
    """Shift each row by half a cell more than the last, so that a cell touches six neighbours."""
    rows, columns = cells.shape
    bricks = np.full((rows, 2 * columns + rows), np.nan)
    for row in range(rows):
        bricks[row, row : row + 2 * columns] = np.repeat(cells[row], 2)
    return bricks


def _as_planes(arrays: Sequence[NDArray[Any]]) -> list[NDArray[Any]]:
    return [np.atleast_2d(array) for array in arrays]


def _times(space: CellSpace, most: int) -> list[float]:
    """Return every time of change if there are few, and otherwise evenly spaced times."""
    times = sorted({0.0, *space.history.times})
    if len(times) <= most:
        return times
    steps = map(float, MaxNLocator(most).tick_values(0, times[-1]))
    return [*(step for step in steps if step < times[-1]), times[-1]]


def plot_cells(
    space: CellSpace, path: FilePath | None = None, *, time: float | None = None
) -> Figure:
    """Draw the space as it is now, or as it was at `time`.

    A one-dimensional space with a history is drawn with time running down. The optional dict
    `space.colours` gives the colour of each value.
    """
    layers = space._definition.layers.each
    whole = time is None and len(space.shape) == 1 and space._grid and space._keeps_history
    if whole:
        times = np.linspace(
            0, (end := max([0.0, *space.history.times])), min(len(space.history.times) + 1, 1000)
        ).tolist()
        states = [[each.copy() for each in state] for state in space.history._states(times)]
        arrays, when = [np.array(layer) for layer in zip(*states, strict=True)], "over time"
    else:
        stored = space._stored() if time is None else next(space.history._states([time]))
        arrays, when = _as_planes(stored), f"at t={show_time(space.now if time is None else time)}"
    picture = _Picture(space, colour_scales(layers, [arrays]), arrays[0].shape)
    picture.show(arrays, when)
    for image in picture._images if whole and end else ():
        image.set_extent((-0.5, space.shape[0] - 0.5, end, 0))
        image.axes.set(xlabel="cell", ylabel="time")
    return save(picture.figure, path)


def animate_cells(
    space: CellSpace, path: FilePath, times: Sequence[float] | None = None, *, fps: float = 10
) -> None:
    """Save the space's history as a GIF or as an HTML player, with a frame at each of `times`. By
    default a GIF has up to 100, and the player has every change."""
    if is_html(path):
        return write_page(animation_of_space(space, times), path)
    times = require_frames(_times(space, 100) if times is None else times, fps)
    scales = colour_scales(space._definition.layers.each, space.history._states(times))
    picture = _Picture(space, scales, (1, *space.shape) if len(space.shape) == 1 else space.shape)
    frames = picture.frames(times, space.history._states(times))
    write_gif(path, frames, [1 / fps] * len(times), picture.colours())
