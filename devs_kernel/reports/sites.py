"""Work sites as an animation, and their conflicts as a heat map."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Normalize, to_rgb
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from matplotlib.ticker import MaxNLocator

from devs_kernel.core.bases import Component
from devs_kernel.files.writing import FilePath
from devs_kernel.reports.figures import escape_math, save
from devs_kernel.reports.player.frames import is_html, require_frames
from devs_kernel.reports.player.page import write_page
from devs_kernel.reports.player.site_images import busy_times, write_site_gif
from devs_kernel.reports.player.sites import (
    Painter,
    animation_of_sites,
    colours_of,
    letter_of,
    title_of,
)
from devs_kernel.sites.site import Site, sites_in

_FRAMES, _INCHES, _MAX_SITES, _MAX_OUTLINES = 900, 10.0, 12, 500


def animate_sites(
    model: Component, path: FilePath, times: Sequence[float] | None = None, *, fps: float = 12.5
) -> None:
    """Save every site in the model as one GIF or HTML player, with a frame at each of `times`.

    By default the player has every move, and a GIF has up to 900 frames, most of them at times when
    machines move.
    """
    as_html, animation = is_html(path), animation_of_sites(model)
    if as_html:
        animation.limit_frames(times)
        return write_page(animation, path)
    times = require_frames(busy_times(animation, _FRAMES) if times is None else times, fps)
    write_site_gif(animation, path, times, fps)


def plot_conflicts(model: Component, path: FilePath | None = None) -> Figure:
    """Draw a heat map of the time lost in each cell of each site, with the machines outlined."""
    sites = sites_in(model)[:_MAX_SITES]
    strips = [(site, columns) for site in sites for columns in _strips(site)]
    cell = min(0.4, _INCHES / max(len(columns) for _, columns in strips))
    heights = [min(max(site.map.shape[0] * cell, 0.4), 7) for site, _ in strips]
    figure = Figure(
        (_INCHES + 1.6, sum(heights) + 0.62 * len(strips) + 0.4), 110, layout="constrained"
    )
    scale = Normalize(0, max(float(site.heat().max()) for site in sites) or 1)
    grid = figure.subplots(len(strips), height_ratios=heights, squeeze=False)[:, 0]
    for axes, (site, columns) in zip(grid, strips, strict=True):
        _draw_site(axes, site, columns)
        heat = np.ma.masked_equal(site.heat(), 0)
        image = axes.imshow(heat, "viridis_r", scale, interpolation="nearest")
        axes.set(xlim=(columns.start - 0.5, columns.stop - 0.5), anchor="W")
    in_minutes = any(site._layout.clock is not None for site in sites)
    bar = {"shrink": min(1, 3.5 / sum(heights)), "label": "time lost" + ", minutes" * in_minutes}
    figure.colorbar(image, ax=list(grid), panchor=False, **bar)  # type: ignore[arg-type]
    return save(figure, path)


def _strips(site: Site) -> list[range]:
    """Cut the columns of a long site into strips, so that its cells are large enough to see."""
    rows, columns = site.map.shape
    across = math.ceil(columns / min(math.ceil(columns / max(70, 4 * rows)), 8))
    return [range(first, first + across) for first in range(0, columns, across)]


def _draw_site(axes: Axes, site: Site, columns: range) -> None:
    painter = Painter(site, colours_of([site]))
    floor = np.array([to_rgb(swatch.colour) for swatch in painter.swatches])[painter.floor]
    axes.imshow(0.5 + floor / 2, interpolation="nearest")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    if columns.start == 0:
        results = site.results()
        count, lost = results["conflicts"], results["time_lost"]
        text = f"{title_of(site)}. Conflicts: {count:,}, time lost: {lost:.3g}"
        axes.set_title(escape_math(text + ", LOCKED UP" * bool(results["lock_ups"])), loc="left")
    spots, kinds = site.cells.values, {kind.code: kind for kind in site._layout.kinds.values()}
    corners = np.argwhere((spots.id > 0) & (spots.down == 0) & (spots.across == 0))
    for row, column in corners[:_MAX_OUTLINES].tolist():
        kind = kinds[spots.occupancy[row, column]]
        outline = Rectangle(
            (column - 0.5, row - 0.5), kind.width, kind.height, fill=False, zorder=3
        )
        axes.add_patch(outline)
        middle = column + (kind.width - 1) / 2, row + (kind.height - 1) / 2
        label = escape_math(letter_of(site._layout, kind))
        axes.text(*middle, label, ha="center", va="center", fontsize=7, clip_on=True)
