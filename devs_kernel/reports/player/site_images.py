"""Paints the frames of a site animation with Pillow, for a GIF."""

from collections.abc import Iterator, Sequence
from functools import cache
from typing import Any

import numpy as np
from matplotlib import font_manager
from PIL import Image, ImageColor, ImageDraw, ImageFont

from devs_kernel.files.writing import FilePath
from devs_kernel.reports.gif import write_gif
from devs_kernel.reports.player.frames import WIDTH, Animation, Panel, Swatch, show_clock
from devs_kernel.reports.player.sites import HELD

_MARGIN, _RULER, _LINE = 16, 22, 20


@cache
def _font(size: int) -> Any:
    return ImageFont.truetype(font_manager.findfont("DejaVu Sans"), size)


@cache
def _text_mask(text: str, size: int) -> Image.Image:
    """Render text to a mask once, since pasting a mask is far faster than drawing text."""
    mask = Image.new("L", (max(1, round(_font(size).getlength(text))), 2 * size))
    ImageDraw.Draw(mask).text((0, size), text, 255, _font(size), "lm")
    return mask


def _text_colour(colour: str) -> str:
    return "black" if ImageColor.getcolor(colour, "L") > 125 else "white"  # type: ignore[operator]


def _paint_cell(
    image: Image.Image, x: int, y: int, size: int, swatch: Swatch, label: str, rim: int
) -> None:
    draw, box = ImageDraw.Draw(image), (x, y, x + size - 1, y + size - 1)
    shape = draw.ellipse if swatch.round and size >= 8 else draw.rectangle
    shape(box, swatch.colour, "black" if rim and size >= 8 else None, rim)
    if label and size >= 10:
        mask = _text_mask(label, round(size * min(0.62, 1.3 / len(label))))
        image.paste(
            _text_colour(swatch.colour),
            (x + (size - mask.width) // 2, y + (size - mask.height) // 2),
            mask,
        )


def _shortened(text: str, width: int, size: int) -> str:
    text = text[:300]
    while text and _font(size).getlength(text) > width:
        text = text[:-4] + "\u2026"
    return text


def busy_times(animation: Animation, count: int) -> list[float]:
    """Choose frame times that are dense while machines move, and sparse while they stand still."""
    moves = np.unique(np.concatenate([panel.changes.times for panel in animation.panels]))
    marks = np.unique(np.r_[0, moves, animation.end])
    if len(marks) < count // 2:
        return marks.tolist()  # type: ignore[no-any-return]
    progress = 0.85 * np.linspace(0, 1, len(marks)) + 0.15 * marks / animation.end
    return np.interp(np.linspace(0, progress[-1], count), progress, marks).tolist()  # type: ignore[no-any-return]


class _View:
    """One panel at its place in the frame."""

    def __init__(self, panel: Panel) -> None:
        self.panel, (self.size, self.across) = panel, panel.fit()
        self.pitch = panel.shape[0] * self.size + _RULER
        self.width = max(self.across * self.size, 480)
        self.strips = range(0, panel.shape[1], self.across)
        self.height = 2 * _LINE + len(self.strips) * self.pitch + 12
        self.left = self.top = self.done = 0
        self.layers = [layer.copy() for layer in panel.initial]

    def corner(self, cell: int) -> tuple[int, int]:
        row, column = divmod(cell, self.panel.shape[1])
        strip, along = divmod(column, self.across)
        below = 2 * _LINE + strip * self.pitch + _RULER
        return self.left + along * self.size, self.top + below + row * self.size

    def draw_floor(self, image: Image.Image) -> None:
        panel, draw = self.panel, ImageDraw.Draw(image)
        assert panel.floor is not None
        draw.text(
            (self.left, self.top), _shortened(panel.heading, self.width, 16), "black", _font(16)
        )
        for cell, number in enumerate(panel.floor.tolist()):
            swatch = panel.swatches[number]
            _paint_cell(image, *self.corner(cell), self.size, swatch, swatch.glyph, 0)
        for first in self.strips:
            (x, y), count = self.corner(first), min(self.across, panel.shape[1] - first)
            draw.rectangle(
                (x - 1, y - 1, x + count * self.size, y + self.pitch - _RULER), None, "gray"
            )
        every = next(n for n in (5, 10, 20, 50, 100) if n * self.size >= 70)
        for column in range(0, panel.shape[1], every):
            x, y = self.corner(column)
            draw.text((x + 2, y - 3), str(column), "dimgray", _font(11), "ls")

    def draw(self, image: Image.Image, time: float) -> None:
        """Draw the machines at `time`, each with a trail of its cells since the previous frame."""
        panel, changes, size = self.panel, self.panel.changes, self.size
        end = int(np.searchsorted(changes.times, time, "right"))
        if end < self.done:
            self.layers, self.done = [layer.copy() for layer in panel.initial], 0
        since, self.done = slice(self.done, end), end
        for layer, values in zip(self.layers, changes.values, strict=True):
            layer[changes.cells[since]] = values[since]  # a cell's last change wins
        swatches, ids, states = self.layers
        standing, seen = np.flatnonzero(swatches != panel.floor).tolist(), set()
        for cell in (cell for cell in standing if not ids[cell]):
            swatch = panel.swatches[swatches[cell]]
            _paint_cell(image, *self.corner(cell), size, swatch, swatch.glyph, 0)
        for cell, number in zip(changes.cells[since], changes.values[0][since], strict=True):
            if panel.swatches[number].round:
                x, y = self.corner(int(cell))
                dot = x + size // 3, y + size // 3, x + 2 * size // 3, y + 2 * size // 3
                ImageDraw.Draw(image).ellipse(dot, panel.swatches[number].colour)
        for cell in (cell for cell in standing if ids[cell]):
            swatch, number = panel.swatches[swatches[cell]], int(ids[cell])
            label = str(number) if number < 1000 and number not in seen else swatch.glyph
            seen.add(number)
            _paint_cell(
                image, *self.corner(cell), size, swatch, label, 3 if states[cell] == HELD else 1
            )
        counts = [
            f"{name}: {np.searchsorted(at, time, 'right')}" for name, at in panel.counters.items()
        ]
        _write(image, self.left, self.top + _LINE, "  \u00b7  ".join(counts), self.width)


def _write(image: Image.Image, x: int, y: int, text: str, width: int) -> None:
    mask = _text_mask(text[:300], 13)
    image.paste("#333333", (x, y - 2), mask.crop((0, 0, min(width, mask.width), mask.height)))


def _background(animation: Animation, views: Sequence[_View]) -> Image.Image:
    """Draw what never changes: the legend, and the panels' floors in rows below it."""
    named = [each for panel in animation.panels for each in panel.swatches if each.name]
    held = Swatch("#FFFFFF", "held up", round=True)
    width = max(700, *(view.width for view in views), min(WIDTH, sum(v.width + 30 for v in views)))
    x, y, entries = 0, 52, []
    for swatch in (*dict.fromkeys(named), held):
        length = 40 + _text_mask(swatch.name[:60], 13).width
        x, y = (x, y) if x + length <= width else (0, y + 24)
        entries.append((_MARGIN + x, y, swatch))
        x += length
    x, y, bottom = 0, y + 34, 0
    for view in views:
        x, y = (x, y) if x + view.width <= width else (0, bottom)
        view.left, view.top = _MARGIN + x, y
        x, bottom = x + view.width + 30, max(bottom, y + view.height)
    image = Image.new("RGB", (width + 2 * _MARGIN, bottom + 2 * _LINE), "white")
    ImageDraw.Draw(image).text(
        (_MARGIN, 8), _shortened(animation.title, width - 260, 20), "black", _font(20)
    )
    for x, y, swatch in entries:
        _paint_cell(image, x, y, 18, swatch, swatch.glyph, 3 if swatch is held else 1)
        _write(image, x + 23, y - 2, swatch.name[:60], width)
    for view in views:
        view.draw_floor(image)
    return image


def _frames(animation: Animation, times: Sequence[float]) -> Iterator[Image.Image]:
    views = [_View(panel) for panel in animation.panels]
    background, noted = _background(animation, views), [note.time for note in animation.notes]
    right = background.width - _MARGIN
    for time in times:
        image = background.copy()
        draw = ImageDraw.Draw(image)
        draw.text((right, 6), show_clock(time, animation.clock), "black", _font(24), "ra")
        draw.rectangle((_MARGIN, 38, right, 42), "#DDDDDD")
        share = min(time / (animation.end or 1), 1)
        draw.rectangle((_MARGIN, 38, _MARGIN + (right - _MARGIN) * share, 42), "#333333")
        for view in views:
            view.draw(image, time)
        if count := int(np.searchsorted(noted, time, "right")):
            locked = [note for note in animation.notes[:count] if note.cell < 0]
            note = (locked or animation.notes[:count])[-1]
            text = f"Latest conflict, {show_clock(note.time, animation.clock)}: {note.text}"
            _write(image, _MARGIN, image.height - 30, text, right - _MARGIN)
        yield image


def write_site_gif(
    animation: Animation, path: FilePath, times: Sequence[float], fps: float
) -> None:
    colours = [swatch.colour for panel in animation.panels for swatch in panel.swatches]
    write_gif(path, _frames(animation, times), [*[1 / fps] * (len(times) - 1), 2], colours)
    _text_mask.cache_clear()
