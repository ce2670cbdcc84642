"""The shapes that a laid-out diagram consists of. Lengths are in points, and y runs down."""

import warnings
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Literal, NamedTuple
from unicodedata import east_asian_width

from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

from devs_kernel.reports.diagrams.graph import Box, Stroke, Style

Role = Literal["title", "subtitle", "port", "note", "state", "label"]
Point = tuple[float, float]


class Rectangle(NamedTuple):
    x: float
    y: float
    width: float
    height: float
    style: Style | Literal["port", "shadow"]
    box: Box | None = None
    highlighted: bool = False
    at_fault: bool = False
    stroke: Stroke = "solid"


class Text(NamedTuple):
    """One line of text, aligned at `x` and centred vertically on `y`."""

    x: float
    y: float
    text: str
    role: Role
    align: Literal["left", "center", "right"]
    highlighted: bool = False


class Line(NamedTuple):
    """A straight segment of a wire, from (x, y) to (x + across, y + down)."""

    x: float
    y: float
    across: float
    down: float
    stroke: Stroke
    source: tuple[Box, int | None, int] | None = None
    """The frame that contains the wire, and the numbers of the box and port where it starts."""


class Curve(NamedTuple):
    """A chain of cubic Bézier curves, whose control points are relative to (x, y)."""

    x: float
    y: float
    points: list[Point]
    highlighted: bool


class Mark(NamedTuple):
    """A dot where wires join, or an arrowhead whose tip is at (x, y)."""

    x: float
    y: float
    kind: Literal["arrowhead", "junction"]
    direction: Point = (1, 0)
    highlighted: bool = False


Shape = Rectangle | Text | Line | Curve | Mark


@dataclass
class Drawing:
    """A laid-out box and its contents. `inputs` and `outputs` hold the y of each of its ports."""

    width: float = 0
    height: float = 0
    inputs: list[float] = field(default_factory=list)
    outputs: list[float] = field(default_factory=list)
    shapes: list[Shape] = field(default_factory=list)

    def paste(self, shapes: list[Shape], x: float, y: float) -> None:
        self.shapes += [shape._replace(x=shape.x + x, y=shape.y + y) for shape in shapes]


def font_size(role: Role) -> float:
    return 10 if role == "title" else 8


def font(role: Role) -> FontProperties:
    """DejaVu Sans comes with matplotlib. Fallback fonts are narrower, so text still fits."""
    weight = "bold" if role == "title" else "normal"
    return FontProperties(family=["DejaVu Sans", "sans-serif"], size=font_size(role), weight=weight)


@lru_cache(maxsize=4096)
def text_width(text: str, role: Role) -> float:
    if not text:
        return 0
    with warnings.catch_warnings(action="ignore"):  # a glyph that the font lacks
        width = text_to_path.get_text_width_height_descent(text, font(role), ismath=False)[0]
    wide = sum(east_asian_width(character) in "WF" for character in text)
    return float(width) * 1.03 + wide * font_size(role) / 2
