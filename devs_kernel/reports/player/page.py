"""Writes an animation as a self-contained HTML player."""

import base64
import html
import json
from importlib import resources
from typing import Any

import numpy as np
from numpy.typing import NDArray

from devs_kernel.files.writing import FilePath, write_file
from devs_kernel.reports.player.frames import WIDTH, Animation, Panel

VERSION = 1
_LAYERS = "<u2", "<u4", "u1"


def _packed(array: NDArray[Any], dtype: str) -> str:
    return base64.b64encode(np.asarray(array, dtype).tobytes()).decode()


def _panel(panel: Panel, times: NDArray[np.float64], width: int) -> dict[str, Any]:
    """Encode a panel as JSON data. `ends` counts its changes up to each of the times."""
    size, across = panel.fit(width)
    return {
        "title": panel.title,
        "heading": panel.heading,
        "rows": panel.shape[0],
        "columns": panel.shape[1],
        "size": size,
        "across": across,
        "hexagonal": panel.is_hexagonal,
        "stride": panel.stride,
        "scale": panel.scale,
        "swatches": [swatch._asdict() for swatch in panel.swatches],
        "counters": list(panel.counters.items()),
        "floor": None if panel.floor is None else _packed(panel.floor, _LAYERS[0]),
        "initial": list(map(_packed, panel.initial, _LAYERS)),
        "ends": _packed(np.searchsorted(panel.changes.times, times, "right"), "<u4"),
        "cells": _packed(panel.changes.cells, "<u4"),
        "values": list(map(_packed, panel.changes.values, _LAYERS)),
    }


def document_of(animation: Animation) -> str:
    times = np.unique(np.concatenate([[0.0], *(panel.changes.times for panel in animation.panels)]))
    side_by_side = 1 if animation.states else min(len(animation.panels), 3)
    data = {
        "version": VERSION,
        "end": animation.end,
        "clock": animation.clock,
        "states": animation.states,
        "rate": animation.rate,
        "caveat": animation.caveat,
        "notes": [note._asdict() for note in animation.notes],
        "times": _packed(times, "<f8"),
        "panels": [
            _panel(panel, times, WIDTH // side_by_side - 30 * (side_by_side > 1))
            for panel in animation.panels
        ],
    }
    template = resources.files(__package__).joinpath("page.html").read_text(encoding="utf-8")
    before, after = template.split("{{animation}}")
    title = html.escape(animation.title)
    return before.replace("{{title}}", title) + json.dumps(data).replace("<", "\\u003c") + after


def write_page(animation: Animation, path: FilePath) -> None:
    write_file(document_of(animation).encode(errors="replace"), path)
