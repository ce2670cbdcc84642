"""Builds the animation of a cell space, with a panel for each layer and each plane."""

import math
from collections.abc import Sequence
from itertools import islice, product
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import to_hex
from numpy.typing import NDArray

from devs_kernel.cells import CellSpace, hexagonal
from devs_kernel.reports.cell_colours import MAX_PANELS, ColourScale, colour_scales, legend_of
from devs_kernel.reports.player.frames import Animation, Changes, Panel, Swatch, end_of

_LEVELS, _MAX_ACROSS, _MAX_DOWN = 128, 1200, 500
_UNDEFINED = Swatch("#FFFFFF", "")


def _swatch_numbers(scale: ColourScale, values: NDArray[Any]) -> NDArray[Any]:
    """Map values to swatch numbers, with 0 for an undefined value."""
    is_finite = np.isfinite(values)
    values = np.where(is_finite, values, scale.low if scale.values is None else 0).astype(float)
    if scale.values is None:
        steps = np.rint((values - scale.low) / (scale.high - scale.low or 1) * (_LEVELS - 1))
    else:
        steps = np.searchsorted(scale.values, values)
    return np.asarray((steps + 1) * is_finite, np.uint16)


def animation_of_space(space: CellSpace, times: Sequence[float] | None) -> Animation:
    history, definition = space.history, space._definition
    layers, (when, cells, values) = definition.layers.each, history._log()
    shape = (1, *space.shape) if len(space.shape) == 1 else space.shape
    stride = max(math.ceil(shape[0] / _MAX_DOWN), math.ceil(shape[1] / _MAX_ACROSS))
    planes = list(product(*map(range, shape[2:])))
    numbers = np.arange(math.prod(shape)).reshape(*shape[:2], len(planes))[::stride, ::stride]
    wanted = list(islice(product(range(len(layers)), range(len(planes))), MAX_PANELS + 1))
    scales, panels = colour_scales(layers, [history._initial, values]), []
    for k, plane in wanted[:MAX_PANELS]:
        shown, scale = numbers[..., plane].ravel(), scales[k]
        places = np.full(math.prod(shape), -1, np.int32)
        places[shown] = np.arange(len(shown))
        is_shown = places[cells] >= 0
        initial = [_swatch_numbers(scale, history._initial[k][shown])]
        painted = [_swatch_numbers(scale, values[k][is_shown])]
        if scale.values is None:
            ramp = colormaps["viridis"](np.linspace(0, 1, _LEVELS))
            legend = [("", to_hex(colour)) for colour in ramp]
        else:
            legend = legend_of(layers[k], scale.values, getattr(space, "colours", {}))
        title = [layers[k].name] * (len(layers) > 1)
        title += [f"plane {', '.join(map(str, planes[plane]))}"] * (len(shape) > 2)
        panels.append(
            Panel(
                ", ".join(title),
                (numbers.shape[0], numbers.shape[1]),
                [_UNDEFINED, *(Swatch(to_hex(colour), name) for name, colour in legend)],
                initial,
                Changes(when[is_shown], places[cells[is_shown]], painted).net(initial),
                set(definition.geometry.offsets[1:]) == set(hexagonal()),
                stride,
                (float(scale.low), float(scale.high)) if scale.values is None else None,
            )
        )
    animation = Animation(space.name, end_of(space.now, panels), panels)
    animation.limit_frames(times)
    if stride > 1:
        animation.caveat += f" Only one row and one column in {stride} are shown."
    if len(wanted) > MAX_PANELS:
        animation.caveat += f" These are the first {MAX_PANELS} panels."
    return animation
