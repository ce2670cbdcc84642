"""What a picture is made of. Lengths are in points, and y runs down the page."""

import warnings
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Literal, NamedTuple
from unicodedata import east_asian_width

from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

from devs_kernel.reports.diagrams.graph import Box, Stroke, Style

Role = Literal["title", "subtitle", "port", "note"]
SIZES: dict[Role, float] = {"title": 10, "subtitle": 8, "port": 8, "note": 8}


class Rectangle(NamedTuple):
    x: float
    y: float
    width: float
    height: float
    style: Style | Literal["port", "shadow"]
    box: Box | None = None


class Text(NamedTuple):
    """`x` is where it is aligned, and `y` its middle."""

    x: float
    y: float
    text: str
    role: Role
    align: Literal["left", "center", "right"]


class Line(NamedTuple):
    """From a point, `across` to the right and `down`."""

    x: float
    y: float
    across: float
    down: float
    stroke: Stroke
    source: tuple[Box, int | None, int] | None = None
    """The frame that it is in, and the box and the port that it comes from."""


class Mark(NamedTuple):
    x: float
    y: float
    kind: Literal["arrowhead", "junction"]


Shape = Rectangle | Text | Line | Mark


@dataclass
class Drawing:
    """A box with all that is in it. `inputs` and `outputs` are the heights of its ports."""

    width: float = 0
    height: float = 0
    inputs: list[float] = field(default_factory=list)
    outputs: list[float] = field(default_factory=list)
    shapes: list[Shape] = field(default_factory=list)

    def paste(self, shapes: list[Shape], x: float, y: float) -> None:
        self.shapes += [shape._replace(x=shape.x + x, y=shape.y + y) for shape in shapes]


def font(role: Role) -> FontProperties:
    """It comes with matplotlib, and is wider than what a viewer without it falls back on."""
    weight = "bold" if role == "title" else "normal"
    return FontProperties(family=["DejaVu Sans", "sans-serif"], size=SIZES[role], weight=weight)


@lru_cache(maxsize=4096)
def text_width(text: str, role: Role) -> float:
    if not text:
        return 0
    with warnings.catch_warnings(action="ignore"):  # a glyph that the font lacks
        width = text_to_path.get_text_width_height_descent(text, font(role), ismath=False)[0]
    wide = sum(east_asian_width(character) in "WF" for character in text)
    return float(width) * 1.03 + wide * SIZES[role] / 2
