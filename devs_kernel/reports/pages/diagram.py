"""The coupling diagram as SVG, in which a script can light each box and wire by its number."""

from collections.abc import Hashable, Iterator
from typing import Any, cast

from devs_kernel.core.bases import BaseCoupled, Component, Port
from devs_kernel.core.ports import is_input
from devs_kernel.reports.description.folding import Outline
from devs_kernel.reports.diagrams.couplings import coupling_graph
from devs_kernel.reports.diagrams.graph import Box
from devs_kernel.reports.diagrams.layout import lay_out
from devs_kernel.reports.diagrams.render import COLOURS_OF_TEXT, INK, LOOKS, require_legible
from devs_kernel.reports.diagrams.shapes import SIZES, Line, Rectangle, Shape, Text
from devs_kernel.reports.pages.page import text

_BORDER, _ZOOM, _LEAST_ZOOM = 8, 1.4, 0.85
_ANCHORS = {"left": "start", "center": "middle", "right": "end"}


class Diagram:
    """It raises `InputError` for a model that is too large to draw."""

    def __init__(self, model: Any) -> None:
        self._outline = outline = Outline(model)
        self._graph = graph = coupling_graph(outline)
        require_legible(graph)
        self._drawing = lay_out(graph)
        self._numbers: dict[Hashable, int] = {}
        self._places: dict[int, tuple[Box, Component]] = {id(outline.top): (graph, outline.top)}

    def _number(self, key: Hashable) -> int:
        return self._numbers.setdefault(key, len(self._numbers))

    def _place(self, model: Component) -> tuple[Box, Component]:
        """The box that shows it, and the component that the box was drawn from."""
        line = [model]
        while id(line[-1]) not in self._places:
            line.append(cast(Component, line[-1].parent))
        for parent in cast(list[BaseCoupled], line[:0:-1]):
            box, like = self._places[id(parent)]
            inner: dict[int, tuple[Box, Component]] = {}
            for group, own in zip(self._outline.groups(like), box.boxes, strict=False):
                inner |= {id(member): (own, group[0]) for member in group}
            twins = cast(BaseCoupled, like).components if inner else parent.components
            for child, twin in zip(parent.components, twins, strict=True):
                self._places[id(child)] = inner.get(id(twin), (box, like))
        return self._places[id(model)]

    def box_of(self, model: Component) -> int:
        return self._number(self._place(model)[0])

    def wires_from(self, port: Port[Any]) -> list[int]:
        """All that a message on this output of an atomic runs along."""
        return list(dict.fromkeys(map(self._number, self._wires(port))))

    def _wires(self, start: Port[Any]) -> Iterator[Hashable]:
        pending, seen = [start], {start}
        while pending:
            port = pending.pop()
            owner = cast(Component, port.parent)
            inward = is_input(port, owner)
            level: Any = owner if inward else owner.parent
            if not isinstance(level, BaseCoupled) or (owner is self._outline.top and not inward):
                continue
            frame, (box, like) = self._place(level)[0], self._place(owner)
            if frame.boxes and (inward or box is not frame):
                families = self._outline.ports(like.in_ports if inward else like.out_ports)
                row = next(k for k, f in enumerate(families) if any(p.name == port.name for p in f))
                yield frame, None if inward else frame.boxes.index(box), row
            for couplings in (level.eic, level.ic, level.eoc):
                pending += [target for target in couplings.get(port, ()) if target not in seen]
                seen.update(couplings.get(port, ()))

    def svg(self) -> str:
        """It shrinks to fit the page, but not until it cannot be read."""
        width, height = self._drawing.width + 2 * _BORDER, self._drawing.height + 2 * _BORDER
        wires: dict[Hashable, list[str]] = {}
        under, over = list[str](), list[str]()
        for shape in self._drawing.shapes:
            if isinstance(shape, Line):
                piece = f"M{shape.x:g} {shape.y:g}l{shape.across:g} {shape.down:g}"
                wires.setdefault(shape.source, []).append(piece)
            else:
                is_box = isinstance(shape, Rectangle) and shape.style != "port"
                (under if is_box else over).append(self._element(shape))
        lines = [
            f'<path data-n="{self._number(source)}" d="{"".join(pieces)}" fill="none" '
            f'stroke="{INK}" stroke-width="0.9" stroke-linecap="square"/>'
            for source, pieces in wires.items()
        ]
        size = f"width:100%;max-width:{_ZOOM * width:.0f}px;min-width:{_LEAST_ZOOM * width:.0f}px"
        return (
            f'<svg class="diagram" role="img" aria-label="Couplings of {text(self._graph.title)}" '
            f'viewBox="{-_BORDER} {-_BORDER} {width:g} {height:g}" style="{size}">'
            f"{''.join([*under, *lines, *over])}</svg>"
        )

    def _element(self, shape: Shape) -> str:
        x, y = shape.x, shape.y
        if isinstance(shape, Rectangle):
            fill, edge, line, radius = LOOKS[shape.style]
            number = "" if shape.box is None else f'data-n="{self._number(shape.box)}" '
            return (
                f'<rect {number}x="{x:g}" y="{y:g}" rx="{radius}" width="{shape.width:g}" '
                f'height="{shape.height:g}" fill="{fill}" stroke="{edge}" stroke-width="{line}"/>'
            )
        if isinstance(shape, Text):
            size, weight = SIZES[shape.role], "bold" if shape.role == "title" else "normal"
            return (
                f'<text x="{x:g}" y="{y + 0.35 * size:g}" font-size="{size}" '
                f'font-weight="{weight}" text-anchor="{_ANCHORS[shape.align]}" '
                f'fill="{COLOURS_OF_TEXT[shape.role]}">{text(shape.text)}</text>'
            )
        if getattr(shape, "kind", "") == "junction":
            return f'<circle cx="{x:g}" cy="{y:g}" r="2.2" fill="{INK}"/>'
        return f'<path d="M{x:g} {y:g}l-6.5 -2.7v5.4z" fill="{INK}"/>'
