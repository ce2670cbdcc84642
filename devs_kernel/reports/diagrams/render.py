"""Draws a graph with matplotlib, or writes it as text, as the file's name asks."""

import warnings
from pathlib import Path
from typing import Any

from matplotlib import rc_context
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.patches import Circle, FancyBboxPatch

from devs_kernel.core.errors import InputError
from devs_kernel.files.writing import FilePath, replacing
from devs_kernel.reports.diagrams.dot_mermaid import as_graphviz, as_mermaid
from devs_kernel.reports.diagrams.graph import Box
from devs_kernel.reports.diagrams.layout import lay_out
from devs_kernel.reports.diagrams.shapes import Drawing, Line, Mark, Rectangle, Text, font
from devs_kernel.reports.figures import COLOURS, save

MOST_BOXES, MOST_ARROWS, MOST_PORTS = 200, 400, 2000

_TEXT_FORMATS = {".dot": as_graphviz, ".gv": as_graphviz, ".mmd": as_mermaid}
INK, _BLUE, _BORDER = "#30343b", COLOURS[0], 10
# Fill, edge, the width of the edge, and the radius of the corners.
LOOKS: dict[str, tuple[str, str, float, float]] = {
    "atomic": ("#e6f1f8", _BLUE, 1.1, 3),
    "coupled": ("#f6f7f8", "#70767f", 1.1, 5),
    "closed": ("#e9eaec", "#70767f", 2.4, 3),
    "phase": ("#e6f1f8", _BLUE, 1.1, 7),
    "first phase": ("#e6f1f8", _BLUE, 2.6, 7),
    "port": (INK, "none", 0, 0),
    "shadow": ("white", "#70767f", 0.8, 3),
}
COLOURS_OF_TEXT = {"title": "black", "subtitle": "#565c66", "port": INK, "note": "#a04400"}
_DASHES = {"solid": "solid", "dashed": (0, (4, 2.5)), "dotted": (0, (1, 2))}
_MOST_PIXELS, _LONGEST_SIDE = 40e6, 30_000


def require_format(path: FilePath) -> str:
    suffix = Path(path).suffix.lower()
    if suffix not in (".svg", ".png", ".pdf", *_TEXT_FORMATS):
        raise InputError(
            f"{path}: a diagram's name must end in .svg, .png or .pdf; "
            "or in .dot for Graphviz text, or .mmd for Mermaid text."
        )
    return suffix


def write_diagram(graph: Box, path: FilePath) -> None:
    if (suffix := require_format(path)) not in _TEXT_FORMATS:
        draw(graph, path)
        return
    with replacing(path) as draft:
        draft.write_text(_TEXT_FORMATS[suffix](graph), encoding="utf-8")


def require_legible(graph: Box) -> None:
    boxes = graph.all_boxes()
    for what, count, most in (
        ("boxes", len(boxes), MOST_BOXES),
        ("arrows", sum(len(box.arrows) for box in boxes), MOST_ARROWS),
        ("ports", sum(len(box.inputs) + len(box.outputs) for box in boxes), MOST_PORTS),
    ):
        if count > most:
            raise InputError(
                f"the diagram would have {count:,} {what}, and the most is {most:,}. Let it fold, "
                "show less with --depth or --component, or write Graphviz text to a .dot file."
            )


def draw(graph: Box, path: FilePath | None = None) -> Figure:
    require_legible(graph)
    figure = _figure(lay_out(graph))
    with rc_context({"svg.fonttype": "none", "savefig.bbox": None}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        return save(figure, path)


def _figure(drawing: Drawing) -> Figure:
    width, height = (drawing.width + 2 * _BORDER) / 72, (drawing.height + 2 * _BORDER) / 72
    dpi = min(144, (_MOST_PIXELS / (width * height)) ** 0.5, _LONGEST_SIDE / max(width, height))
    figure = Figure(figsize=(width, height), dpi=dpi, facecolor="white")
    axes = figure.add_axes((0, 0, 1, 1))
    axes.set(xlim=(-_BORDER, drawing.width + _BORDER), ylim=(drawing.height + _BORDER, -_BORDER))
    axes.set_axis_off()
    lines: list[Line] = []
    heads = []
    frames: list[Rectangle] = []
    for shape in drawing.shapes:
        x, y = shape.x, shape.y
        if isinstance(shape, Rectangle):
            axes.add_artist(patch := _patch(shape))
            if shape.style == "coupled":  # every other level is white
                if sum(f.x < x < f.x + f.width and f.y < y < f.y + f.height for f in frames) % 2:
                    patch.set_facecolor("white")
                frames.append(shape)
        elif isinstance(shape, Text):
            look: dict[str, Any] = {"color": COLOURS_OF_TEXT[shape.role], "font": font(shape.role)}
            baseline = y + 0.35 * look["font"].get_size()
            axes.text(
                x, baseline, shape.text, ha=shape.align, parse_math=False, usetex=False, **look
            )
        elif isinstance(shape, Mark) and shape.kind == "junction":
            axes.add_artist(Circle((x, y), 2.2, color=INK, linewidth=0, zorder=2))
        elif isinstance(shape, Mark):
            heads.append([(x, y), (x - 6.5, y - 2.7), (x - 6.5, y + 2.7)])
        else:
            lines.append(shape)
    for stroke, dashes in _DASHES.items():
        pieces = [[(x, y), (x + dx, y + dy)] for x, y, dx, dy, own, _ in lines if own == stroke]
        cap = "projecting" if stroke == "solid" else "butt"
        look = {"colors": INK, "linewidths": 0.9, "linestyles": [dashes], "capstyle": cap}
        axes.add_collection(LineCollection(pieces, **look), autolim=False)
    axes.add_collection(PolyCollection(heads, facecolors=INK, linewidths=0), autolim=False)
    return figure


def _patch(shape: Rectangle) -> FancyBboxPatch:
    fill, edge, line, radius = LOOKS[shape.style]
    return FancyBboxPatch(
        (shape.x, shape.y),
        shape.width,
        shape.height,
        f"round,pad=0,rounding_size={radius}" if radius else "square,pad=0",
        facecolor=fill,
        edgecolor=edge,
        linewidth=line,
        zorder=2.5 if shape.style == "port" else 0.5,
    )
