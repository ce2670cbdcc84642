"""Chooses the colours for a cell space's values, for its pictures and animations alike."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from devs_kernel.cells.layers import Layer
from devs_kernel.reports.figures import COLOURS

PALETTE = ("#F2F2F2", *COLOURS[:6], "#F0E442", "#000000", "#999999")
MAX_PANELS = 12


class ColourScale(NamedTuple):
    """A layer has a colour for each of `values`, or else a colour ramp from `low` to `high`."""

    values: list[Any] | None
    low: float
    high: float


def colour_scales(
    layers: Sequence[Layer], states: Iterable[Sequence[NDArray[Any]]]
) -> list[ColourScale]:
    seen = [np.zeros(0) for _ in layers]
    for arrays in states:
        for k, array in enumerate(arrays):
            found = np.union1d(seen[k], array[np.isfinite(array)])
            many = len(found) > len(PALETTE) and not layers[k].members
            seen[k] = np.r_[found[: len(PALETTE)], found[-1]] if many else found
    scales = []
    for layer, found in zip(layers, seen, strict=True):
        is_few = len(found) <= len(PALETTE) and bool((found == np.round(found)).all())
        values = list(range(len(layer.members))) or (found.tolist() if is_few else None)
        scales.append(
            ColourScale(values, found.min(initial=math.inf), found.max(initial=-math.inf))
        )
    return scales


def legend_of(
    layer: Layer, discrete: list[Any], colours: Mapping[Any, str]
) -> list[tuple[str, str]]:
    """Return the name and the colour of each of a layer's discrete values."""
    values = layer.members or [bool(v) if layer.cls is bool else int(v) for v in discrete]
    return [
        (str(getattr(v, "name", v)).lower(), colours.get(v, PALETTE[k % len(PALETTE)]))
        for k, v in enumerate(values)
    ]
