"""Draws a diagram with matplotlib, or writes it as text, according to the file's suffix."""

import math
from collections.abc import Callable, Hashable
from pathlib import Path
from typing import Any

from matplotlib import rc_context
from matplotlib.figure import Figure
from matplotlib.patches import Circle, FancyBboxPatch, PathPatch, Polygon
from matplotlib.path import Path as CurvePath
from matplotlib.text import Text as TextArtist

from devs_kernel.core.errors import InputError
from devs_kernel.files.writing import FilePath, write_file
from devs_kernel.reports.diagrams.dot_mermaid import as_graphviz, as_mermaid
from devs_kernel.reports.diagrams.graph import HIGHLIGHT, Box
from devs_kernel.reports.diagrams.layout import lay_out
from devs_kernel.reports.diagrams.shapes import Curve, Drawing, Line, Mark, Rectangle, Text, font
from devs_kernel.reports.figures import COLOURS, encoded, save

MAX_BOXES, MAX_ARROWS, MAX_PORTS = 200, 400, 2000

_TEXT_FORMATS = {".dot": as_graphviz, ".gv": as_graphviz, ".mmd": as_mermaid}
_INK, _GREY, _BLUE = "#30343b", "#70767f", COLOURS[0]
BORDER = 10
# The fill colour, edge colour, edge width and corner radius of each style of rectangle.
_STYLES: dict[str, tuple[str, str, float, float]] = {
    "atomic": ("#e6f1f8", _BLUE, 1.1, 3),
    "coupled": ("#f6f7f8", _GREY, 1.1, 5),
    "closed": ("#e9eaec", _GREY, 2.4, 3),
    "phase": ("#e6f1f8", _BLUE, 1.1, 7),
    "first phase": ("#e6f1f8", _BLUE, 2.6, 7),
    "port": (_INK, "none", 0, 0),
    "shadow": ("white", _GREY, 0.8, 3),
}
_TEXT_COLOURS = {"subtitle": "#565c66", "port": _INK, "note": "#a04400", "label": _INK}
_DASHES: dict[str, Any] = {"solid": "solid", "dashed": (0, (4, 2.5)), "dotted": (0, (1, 2))}
_SETTINGS: Any = {"svg.fonttype": "none", "savefig.bbox": None}  # text stays text in SVG
_MAX_PIXELS, _MAX_SIDE = 40e6, 30_000


def require_format(path: FilePath) -> str:
    suffix = Path(path).suffix.lower()
    if suffix not in (".svg", ".png", ".pdf", *_TEXT_FORMATS):
        raise InputError(
            f"{path}: a diagram's name must end in .svg, .png or .pdf; "
            "or in .dot for Graphviz text, or .mmd for Mermaid text."
        )
    return suffix


def write_diagram(graph: Box, path: FilePath) -> None:
    if (suffix := require_format(path)) in _TEXT_FORMATS:
        write_file(_TEXT_FORMATS[suffix](graph), path)
    else:
        draw(graph, path)


def require_legible(graph: Box) -> None:
    boxes = graph.all_boxes()
    for what, count, most in (
        ("boxes", len(boxes), MAX_BOXES),
        ("arrows", sum(len(box.arrows) for box in boxes), MAX_ARROWS),
        ("ports", sum(len(box.inputs) + len(box.outputs) for box in boxes), MAX_PORTS),
    ):
        if count > most:
            raise InputError(
                f"the diagram would have {count:,} {what}, and the limit is {most:,}. Leave "
                "folding on, show less with --depth or --component, or write Graphviz text to a "
                ".dot file."
            )


def draw(graph: Box, path: FilePath | None = None) -> Figure:
    require_legible(graph)
    return render(lay_out(graph), path)


def render(drawing: Drawing, path: FilePath | None = None) -> Figure:
    with rc_context(_SETTINGS):
        return save(_figure(drawing, lambda source: None), path)


def as_svg(drawing: Drawing, name: Callable[[Hashable], str]) -> str:
    """Render to SVG, in which each box and each wire is a group with the id that `name` gives."""
    with rc_context(_SETTINGS):
        return encoded(_figure(drawing, name), "svg").decode()


def _figure(drawing: Drawing, name: Callable[[Hashable], str | None]) -> Figure:
    width, height = (drawing.width + 2 * BORDER) / 72, (drawing.height + 2 * BORDER) / 72
    dpi = min(144, (_MAX_PIXELS / (width * height)) ** 0.5, _MAX_SIDE / max(width, height))
    figure = Figure(figsize=(width, height), dpi=dpi, facecolor="white")
    axes = figure.add_axes((0, 0, 1, 1))
    axes.set(xlim=(-BORDER, drawing.width + BORDER), ylim=(drawing.height + BORDER, -BORDER))
    axes.set_axis_off()
    wires: dict[tuple[Hashable, str], list[tuple[float, float]]] = {}
    frames: list[Rectangle] = []
    for shape in drawing.shapes:
        x, y = shape.x, shape.y
        if isinstance(shape, Line):
            segment = [(x, y), (x + shape.across, y + shape.down), (math.nan, math.nan)]
            wires.setdefault((shape.source, shape.stroke), []).extend(segment)
            continue
        artist = axes.add_artist(_artist(shape))
        artist.set_clip_on(False)
        if isinstance(shape, Rectangle) and shape.box is not None:
            artist.set_gid(name(shape.box))
        if isinstance(shape, Rectangle) and shape.style == "coupled":  # alternate levels are white
            if sum(f.x < x < f.x + f.width and f.y < y < f.y + f.height for f in frames) % 2:
                artist.set(facecolor="white")
            frames.append(shape)
    for (source, stroke), points in wires.items():
        look = {"color": _INK, "lw": 0.9, "ls": _DASHES[stroke], "solid_capstyle": "projecting"}
        axes.plot(*zip(*points, strict=True), gid=name(source), clip_on=False, zorder=0.8, **look)
    return figure


def _artist(shape: Rectangle | Text | Curve | Mark) -> Any:
    x, y, colour = shape.x, shape.y, HIGHLIGHT if shape.highlighted else _INK
    if isinstance(shape, Rectangle):
        fill, edge, line, radius = _STYLES[shape.style]
        return FancyBboxPatch(
            (x, y),
            shape.width,
            shape.height,
            f"round,pad=0,rounding_size={radius}" if radius else "square,pad=0",
            facecolor="#fbe0cc" if shape.at_fault else fill,
            edgecolor=colour if shape.highlighted else edge,
            linewidth=line,
            linestyle=_DASHES[shape.stroke],
            zorder=2.5 if shape.style == "port" else 0.5,
        )
    if isinstance(shape, Text):
        colour = colour if shape.highlighted else _TEXT_COLOURS.get(shape.role, "black")
        look: dict[str, Any] = {"font": font(shape.role), "ha": shape.align, "color": colour}
        baseline = y + 0.35 * look["font"].get_size()
        return TextArtist(x, baseline, shape.text, parse_math=False, usetex=False, **look)
    if isinstance(shape, Curve):
        codes = [CurvePath.MOVETO] + [CurvePath.CURVE4] * (len(shape.points) - 1)
        path = CurvePath([(x + dx, y + dy) for dx, dy in shape.points], codes)
        return PathPatch(path, fill=False, color=colour, lw=1.6 if shape.highlighted else 0.8)
    if shape.kind == "junction":
        return Circle((x, y), 2.2, color=colour, linewidth=0, zorder=2)
    dx, dy = shape.direction
    base = [(x - 6.5 * dx + side * dy, y - 6.5 * dy + side * dx) for side in (-2.7, 2.7)]
    return Polygon([(x, y), *base], color=colour, linewidth=0)
