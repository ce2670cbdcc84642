"""The film of any cell space: a panel for each layer, and for each plane."""

import math
from collections.abc import Sequence
from itertools import islice, product
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import to_hex
from numpy.typing import NDArray

from devs_kernel.cells import CellSpace, hexagonal
from devs_kernel.reports.cell_colours import MOST_PANELS, Key, keys_of, legend_of
from devs_kernel.reports.player.frames import Changes, Film, Panel, Swatch, end_of

_LEVELS, _MOST_ACROSS, _MOST_DOWN = 128, 1200, 500
_UNDEFINED = Swatch("#FFFFFF", "")


def _swatch_numbers(key: Key, values: NDArray[Any]) -> NDArray[Any]:
    """0 is for what is undefined."""
    is_finite = np.isfinite(values)
    values = np.where(is_finite, values, key.low if key.values is None else 0).astype(float)
    if key.values is None:
        steps = np.rint((values - key.low) / (key.high - key.low or 1) * (_LEVELS - 1))
    else:
        steps = np.searchsorted(key.values, values)
    return np.asarray((steps + 1) * is_finite, np.uint16)


def film_of_space(space: CellSpace, times: Sequence[float] | None) -> Film:
    history, definition = space.history, space._definition
    layers, (when, cells, values) = definition.layers.each, history._log()
    shape = (1, *space.shape) if len(space.shape) == 1 else space.shape
    stride = max(math.ceil(shape[0] / _MOST_DOWN), math.ceil(shape[1] / _MOST_ACROSS))
    planes = list(product(*map(range, shape[2:])))
    numbers = np.arange(math.prod(shape)).reshape(*shape[:2], len(planes))[::stride, ::stride]
    wanted = list(islice(product(range(len(layers)), range(len(planes))), MOST_PANELS + 1))
    keys, panels = keys_of(layers, [history._initial, values]), []
    for k, plane in wanted[:MOST_PANELS]:
        shown, key = numbers[..., plane].ravel(), keys[k]
        places = np.full(math.prod(shape), -1, np.int32)
        places[shown] = np.arange(len(shown))
        is_shown = places[cells] >= 0
        initial = [_swatch_numbers(key, history._initial[k][shown])]
        painted = [_swatch_numbers(key, values[k][is_shown])]
        if key.values is None:
            ramp = colormaps["viridis"](np.linspace(0, 1, _LEVELS))
            legend = [("", to_hex(colour)) for colour in ramp]
        else:
            legend = legend_of(layers[k], key.values, getattr(space, "colours", {}))
        title = [layers[k].name] * (len(layers) > 1)
        title += [f"plane {', '.join(map(str, planes[plane]))}"] * (len(shape) > 2)
        panels.append(
            Panel(
                ", ".join(title),
                (numbers.shape[0], numbers.shape[1]),
                [_UNDEFINED, *(Swatch(to_hex(colour), name) for name, colour in legend)],
                initial,
                Changes(when[is_shown], places[cells[is_shown]], painted).settled(initial),
                set(definition.geometry.offsets[1:]) == set(hexagonal()),
                stride,
                (float(key.low), float(key.high)) if key.values is None else None,
            )
        )
    film = Film(space.name, end_of(space.now, panels), panels)
    film.thin(times)
    if stride > 1:
        film.caveat += f" Only one row and one column in {stride} are shown."
    if len(wanted) > MOST_PANELS:
        film.caveat += f" These are the first {MOST_PANELS} panels."
    return film
