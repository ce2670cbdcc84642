"""Writes an animated GIF one frame at a time, so that memory use does not grow with its length."""

from collections.abc import Iterable, Sequence
from typing import Any, BinaryIO

import numpy as np
from PIL import GifImagePlugin, Image, ImageColor

from devs_kernel.files.writing import FilePath, replacing

_TRANSPARENT = 255


def write_gif(
    path: FilePath, frames: Iterable[Image.Image], seconds: Sequence[float], colours: Iterable[str]
) -> None:
    """Show each RGB frame for its number of `seconds`, in the nearest of `colours` and greys."""
    palette, old = _palette(colours), None
    with replacing(path) as draft, draft.open("wb") as file:
        for frame, duration in zip(frames, seconds, strict=True):
            new = np.asarray(frame.quantize(palette=palette, dither=Image.Dither.NONE))
            if old is None:
                first = Image.new("P", frame.size)
                first.putpalette([*(palette.getpalette() or ()), *[0] * 768][:768])
                file.writelines(GifImagePlugin.getheader(first, info={"loop": 0})[0])
                old = np.full_like(new, _TRANSPARENT)
            _append(file, new, old, round(1000 * duration))
            old = new
        file.write(b";")


def _palette(colours: Iterable[str]) -> Image.Image:
    """The greys are for antialiased text."""
    greys = [(grey,) * 3 for grey in range(0, 256, 15)]
    entries = list(dict.fromkeys([*greys, *map(ImageColor.getrgb, colours)]))[:_TRANSPARENT]
    image = Image.new("P", (1, 1))
    image.putpalette([channel for entry in entries for channel in entry])
    return image


def _append(file: BinaryIO, new: Any, old: Any, milliseconds: int) -> None:
    """Write only the rectangle that changed, with its unchanged pixels transparent."""
    differs = new != old
    differs[0, 0] |= not differs.any()
    rows, columns = (np.flatnonzero(differs.any(axis)) for axis in (1, 0))
    box = np.s_[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1]
    part = Image.fromarray(np.where(differs[box], new[box], np.uint8(_TRANSPARENT)))
    at = int(columns[0]), int(rows[0])
    options = {"duration": milliseconds, "transparency": _TRANSPARENT, "disposal": 1}
    file.writelines(GifImagePlugin.getdata(part, at, **options))
