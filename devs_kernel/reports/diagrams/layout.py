"""Lays out a graph as shapes, from the innermost boxes outward.

Boxes and labels stand in columns. A wire runs either between two columns or through a dummy node,
so it never passes through a box or a label. Graphviz is not used, because it routes feedback wires
along the edges of boxes, and its orthogonal routing ignores ports.
"""

from collections import Counter
from collections.abc import Hashable
from math import ceil

from devs_kernel.reports.diagrams import layering
from devs_kernel.reports.diagrams.coordinates import assign_coordinates
from devs_kernel.reports.diagrams.edge_routing import Trunk, trunks_of
from devs_kernel.reports.diagrams.graph import Arrow, Box
from devs_kernel.reports.diagrams.layering import GRID, Anchor, LayeredGraph, Link, Node
from devs_kernel.reports.diagrams.shapes import (
    Drawing,
    Line,
    Mark,
    Rectangle,
    Shape,
    Text,
    text_width,
)

_HEADER, _MARGIN, _LINE, _PORT = 4 * GRID, GRID, 11, 2.5


def lay_out(box: Box, fan_in: list[int] | None = None) -> Drawing:
    """`fan_in` is how many arrows come to each input from outside."""
    fan_in = [max(count, 1) for count in fan_in or [0] * len(box.inputs)]
    if box.style == "sheet":
        return _sheet(box)
    drawing = _frame(box, fan_in) if box.is_frame else _leaf(box, fan_in)
    width, height = drawing.width, drawing.height
    behind: list[Shape] = []
    if box.stacked:
        behind = [Rectangle(k, height - GRID + k, width - 2 * k, GRID, "shadow") for k in (6, 3)]
        drawing.height += GRID
    drawing.shapes[:0] = [*behind, Rectangle(0, 0, width, height, box.style, box)]
    return drawing


def _port(x: float, y: float, arrows: int) -> Rectangle:
    half = _PORT + GRID * (arrows - 1) / 2
    return Rectangle(x - _PORT, y - half, 2 * _PORT, 2 * half, "port")


def _heading_width(box: Box) -> float:
    return max(text_width(box.title, "title"), text_width(box.subtitle, "subtitle")) + 3 * _MARGIN


def _leaf(box: Box, fan_in: list[int]) -> Drawing:
    """Draw a box with no inside. A phase's ports have no names, so they can flank its heading."""
    bare = box.is_phase
    sides = (box.inputs, box.outputs)
    names = sum(max((text_width(name, "port") for name in side), default=0) for side in sides)
    drawing = Drawing(width := ceil(max(_heading_width(box), names + 4 * _MARGIN)))
    start: float = GRID if bare else _HEADER
    y = start
    for count in fan_in:
        drawing.inputs.append(y + GRID * (count + 1) / 2)
        y += GRID * (count + 1)
    step = GRID if bare else 2 * GRID
    drawing.outputs = [start + GRID + step * k for k in range(len(box.outputs))]
    lowest = max([y, _HEADER, *(height + GRID for height in drawing.outputs)])
    drawing.height = lowest + (GRID if bare else GRID / 2)
    drawing.height = ceil(drawing.height / GRID) * GRID

    middle = drawing.height / 2 if bare else _HEADER / 2 + 1
    drawing.shapes += [
        Text(width / 2, middle - 6, box.title, "title", "center"),
        Text(width / 2, middle + 6, box.subtitle, "subtitle", "center"),
    ]
    for name, y, count in zip(box.inputs, drawing.inputs, fan_in, strict=True) if not bare else ():
        drawing.shapes += [_port(0, y, count), Text(_MARGIN - 1, y, name, "port", "left")]
    for name, y in zip(box.outputs, drawing.outputs, strict=True) if not bare else ():
        drawing.shapes += [_port(width, y, 1), Text(width - _MARGIN + 1, y, name, "port", "right")]
    return drawing


def _heading(box: Box, x: float) -> list[Shape]:
    return [Text(x, 12, box.title, "title", "left"), Text(x, 24, box.subtitle, "subtitle", "left")]


def _sheet(box: Box) -> Drawing:
    """Arrange unconnected boxes in rows."""
    panels = [lay_out(inner) for inner in box.boxes]
    area = sum(panel.width * panel.height for panel in panels)
    room = max([1.5 * area**0.5, *(panel.width for panel in panels)])
    sheet = Drawing(_heading_width(box), _HEADER, shapes=_heading(box, 0))
    x, y = room, 0.0
    for panel in panels:
        if x + panel.width > room:
            x, y = 0, sheet.height + 1.5 * GRID
        sheet.paste(panel.shapes, x, y)
        sheet.width = max(sheet.width, x + panel.width)
        sheet.height = max(sheet.height, y + panel.height)
        x += panel.width + 1.5 * GRID
    return sheet


def _frame(box: Box, fan_in: list[int]) -> Drawing:
    arriving = Counter((arrow.target, arrow.end) for arrow in box.arrows)
    inside = [
        lay_out(inner, [arriving[k, port] for port in range(len(inner.inputs))])
        for k, inner in enumerate(box.boxes)
    ]
    tries = [_Frame(box, inside, fan_in, order) for order in layering.candidate_orders(box)]
    return min(tries, key=lambda frame: frame.cost).draw()


class _Frame:
    """One arrangement of the inside of a box."""

    def __init__(
        self, box: Box, inside: list[Drawing], fan_in: list[int], order: list[int]
    ) -> None:
        leaving = Counter(arrow.end for arrow in box.arrows if arrow.target is None)
        fan_out = [max(leaving[port], 1) for port in range(len(box.outputs))]
        self.box, self.inside, self.fan_in, self.fan_out = box, inside, fan_in, fan_out
        numbers, last = layering.column_numbers(box, order)
        self.layered = LayeredGraph([[] for _ in range(last + 1)], [[] for _ in range(last)])
        self.nodes = [
            self.layered.add(Node(drawing.width, drawing.height, column=number))
            for drawing, number in zip(inside, numbers, strict=True)
        ]
        self.entrances = [self._border(*port, 0) for port in zip(box.inputs, fan_in, strict=True)]
        self.exits = [self._border(*p, last) for p in zip(box.outputs, fan_out, strict=True)]
        self.passes: dict[tuple[Hashable, int], tuple[Anchor, Arrow]] = {}
        self.heads: dict[tuple[int | None, int], list[Anchor]] = {}
        self._starts: dict[tuple[int | None, int], Anchor] = {}
        for arrow in box.arrows:
            self._add_arrow(arrow)
        self.layered.input_anchors = list(self.heads.values())

        crossings = layering.reduce_crossings(self.layered)
        bends = assign_coordinates(self.layered)
        breadth = sum(max((node.width for node in c), default=0) for c in self.layered.columns)
        ends = [(a.source, a.target) for a in box.arrows]
        back = sum(numbers[b] <= numbers[a] for a, b in ends if a is not None and b is not None)
        self.cost = 60 * crossings + 300 * back + bends / 2 + 2 * breadth

    def _border(self, name: str, arrows: int, column: int) -> Anchor:
        """Add a node for one of the frame's own ports, with room for its name above its wires."""
        width = text_width(name, "port") + _MARGIN
        node = self.layered.add(Node(width, GRID * (arrows + 1), column=column))
        return Anchor(node, GRID * (arrows + 3) / 2)

    def _add_arrow(self, arrow: Arrow) -> None:
        """Link the two ends of the arrow, through a dummy node in each column between them."""
        port = arrow.source, arrow.start
        if arrow.source is None:
            start = self.entrances[arrow.start]
        else:
            drop = self.inside[arrow.source].outputs[arrow.start]
            start = self._starts.setdefault(port, Anchor(self.nodes[arrow.source], drop))
        if arrow.target is None:
            end = Anchor(self.exits[arrow.end].node, self.exits[arrow.end].drop)
        else:
            end = Anchor(self.nodes[arrow.target], self.inside[arrow.target].inputs[arrow.end])
        self.heads.setdefault((arrow.target, arrow.end), []).append(end)

        first, last = start.node.column, end.node.column
        forwards = last > first
        # Arrows from one port share their wire, unless one has a label.
        wire = arrow if arrow.label else (port, forwards)
        trunk: Hashable = port
        channel = first
        for column in range(first + 1, last) if forwards else range(first, last - 1, -1):
            if (wire, column) not in self.passes:
                notes = arrow.label if trunk is port else ()
                width = max((text_width(note, "note") for note in notes), default=0)
                height = ceil((_LINE * len(notes) + 1) / GRID) * GRID if notes else 0
                node = self.layered.add(Node(width, height, is_dummy=True, column=column))
                self.passes[wire, column] = Anchor(node, height), arrow
                self.layered.channels[channel].append(
                    Link(trunk, start, self.passes[wire, column][0], arrow)
                )
            start, trunk = self.passes[wire, column][0], wire
            channel = column if forwards else column - 1
        self.layered.channels[channel].append(Link(trunk, start, end, arrow))

    def _route(self) -> list[list[Trunk]]:
        routed = []
        for k, links in enumerate(self.layered.channels):
            # Shifting the later columns off the grid separates wires that would overlap.
            while (trunks := trunks_of(links, k)) is None:
                for column in self.layered.columns[k + 1 :]:
                    for node in column:
                        node.top += GRID / 4
            routed.append(trunks)
        return routed

    def draw(self) -> Drawing:
        box, columns = self.box, self.layered.columns
        routed = self._route()
        widths = [max((node.width for node in column), default=0) for column in columns]
        gaps: list[float] = [
            GRID * (3 + max(trunk.track for trunk in trunks)) if trunks else 2 * GRID
            for trunks in routed
        ]
        gaps[-1] += max(0, _heading_width(box) - sum(widths) - sum(gaps))
        lefts = [sum(widths[:k]) + sum(gaps[:k]) for k in range(len(columns))]
        top = _HEADER + GRID
        bottom = max((node.top + node.height for column in columns for node in column), default=0)
        drawing = Drawing(lefts[-1] + widths[-1], ceil((top + bottom) / GRID + 2) * GRID)
        drawing.shapes += _heading(box, _MARGIN + 2)

        def side(node: Node, right: bool) -> float:
            """Return the x where wires meet the node. The frame's own ports are on its edge."""
            if node.column in (0, len(columns) - 1):
                return 0 if node.column == 0 else drawing.width
            width = 0 if node.is_dummy else node.width
            return lefts[node.column] + (widths[node.column] + (width if right else -width)) / 2

        shapes: list[Shape] = []
        for k, trunks in enumerate(routed):
            for trunk in trunks:
                x = lefts[k] + widths[k] + GRID * (trunk.track + 0.5)
                spans = [(side(end.node, True), x, end.y) for end in trunk.left]
                spans += [(x, side(end.node, False), end.y) for end in trunk.right]
                shapes += _wires(box, trunk, x, spans)
        for end, arrow in self.passes.values():
            for k, note in enumerate(reversed(arrow.label) if end.node.height else ()):
                y = end.y - _LINE * (k + 0.5) - 1.5
                shapes.append(Text(side(end.node, False), y, note, "note", "center"))
        for (target, _), ends in self.heads.items():
            bare = target is not None and box.boxes[target].is_phase
            shapes += [
                Mark(side(e.node, False) - _PORT * (not bare), e.y, "arrowhead") for e in ends
            ]
        shapes += _borders(self.entrances, box.inputs, self.fan_in, 0)
        shapes += _borders(self.exits, box.outputs, self.fan_out, drawing.width)
        drawing.paste(shapes, 0, top)
        for node, inner in zip(self.nodes, self.inside, strict=True):
            drawing.paste(inner.shapes, side(node, False), top + node.top)
        drawing.inputs = [top + end.y for end in self.entrances]
        drawing.outputs = [top + end.y for end in self.exits]
        return drawing


def _wires(
    box: Box, trunk: Trunk, x: float, spans: list[tuple[float, float, float]]
) -> list[Shape]:
    look = trunk.arrow.stroke, (box, trunk.arrow.source, trunk.arrow.start)
    if trunk.top == trunk.bottom:
        (start, _, y), (_, end, _) = spans
        return [Line(start, y, end - start, 0, *look)]
    shapes: list[Shape] = [Line(start, y, end - start, 0, *look) for start, end, y in spans]
    shapes.append(Line(x, trunk.top, 0, trunk.bottom - trunk.top, *look))
    for y, count in Counter(y for _, _, y in spans).items():
        if count > 1 or trunk.top < y < trunk.bottom:
            shapes.append(Mark(x, y, "junction"))
    return shapes


def _borders(ends: list[Anchor], names: list[str], arrows: list[int], x: float) -> list[Shape]:
    shapes: list[Shape] = []
    for end, name, count in zip(ends, names, arrows, strict=True):
        y = end.node.top + GRID - 1
        shapes.append(_port(x, end.y, count))
        shapes.append(Text(x + (-5 if x else 5), y, name, "port", "right" if x else "left"))
    return shapes
