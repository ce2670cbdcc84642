"""Lays out the state graph of an exploration from the initial states downwards.

States stand in every second row, by their distance from an initial state. An arrow has a dummy node
in each row that it passes, so it never crosses a box or a label.
"""

import textwrap
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path
from typing import Literal

from matplotlib.figure import Figure

from devs_kernel.core.errors import count
from devs_kernel.files.writing import FilePath, write_file
from devs_kernel.reports.diagrams.coordinates import assign_coordinates
from devs_kernel.reports.diagrams.dot_mermaid import as_graphviz
from devs_kernel.reports.diagrams.graph import Arrow, Box, Style, label, printable
from devs_kernel.reports.diagrams.layering import Anchor, LayeredGraph, Link, Node, reduce_crossings
from devs_kernel.reports.diagrams.render import render
from devs_kernel.reports.diagrams.shapes import (
    Curve,
    Drawing,
    Mark,
    Point,
    Rectangle,
    Role,
    Shape,
    Text,
    text_width,
)
from devs_kernel.verify import Exploration
from devs_kernel.verify.state_graph import StateGraph

MAX_STATES, MAX_ARROWS, _ARROWS_OF_A_PART = 50, 90, 30
_LINE, _PAD, _HEADING, _TURN = 10.5, 6, 34, 16


def plot_states(exploration: Exploration, path: FilePath | None = None) -> Figure:
    """Draw the state graph, with the path to a fault in red. A large graph is drawn in part."""
    graph = exploration._graph
    return render(_Layout(graph, _chosen(graph)).drawing(), path)


def write_state_graph(exploration: Exploration, path: FilePath) -> None:
    """Save the state graph as a picture, or as Graphviz text, which includes every state."""
    if Path(path).suffix.lower() not in (".dot", ".gv"):
        plot_states(exploration, path)
        return
    write_file(as_graphviz(_as_boxes(exploration._graph), "TB"), path)


def _as_boxes(graph: StateGraph) -> Box:
    sheet, steps = Box(printable(graph.title), "", "sheet"), set(pairwise(graph.path))
    for k, state in enumerate(graph.states):
        text = "\n".join(map(printable, state.splitlines()))
        sheet.boxes.append(Box("", text, _style(graph, k), highlighted=k in graph.path))
    for a, b, ways in graph.edges:
        notes = tuple(printable(way) for way in ways if way)
        sheet.arrows.append(Arrow(a, 0, b, 0, notes, highlighted=(a, b) in steps))
    return sheet


def _style(graph: StateGraph, state: int) -> Style:
    return "first phase" if state in graph.initial else "phase"


def _chosen(graph: StateGraph) -> dict[int, int]:
    """Choose the states to draw, starting with the path to a fault, and return the row of each."""
    neighbours: dict[int, list[int]] = {k: [] for k in range(len(graph.states))}
    depths = dict.fromkeys(graph.initial, 0)
    for source, target, _ in graph.edges:  # in the order met, so the source has its depth
        depths.setdefault(target, depths[source] + 1)
        neighbours[source].append(target)
        neighbours[target] += [source] * (source != target)
    path = list(dict.fromkeys(graph.path))[-MAX_STATES:]
    whole = len(graph.states) <= MAX_STATES and len(graph.edges) <= MAX_ARROWS
    beside = [k for on_path in path for k in neighbours[on_path]]
    others = beside if path and not whole else list(neighbours)
    chosen: dict[int, int] = {}
    arrows = 0
    for k in dict.fromkeys([*path, *others]):
        arrows += sum(other in chosen or other == k for other in neighbours[k])
        if not whole and k not in path and arrows > len(path) + _ARROWS_OF_A_PART:
            break
        chosen[k] = depths[k]
    ranks = {depth: rank for rank, depth in enumerate(sorted(set(chosen.values())))}
    return {k: ranks[depth] for k, depth in chosen.items()}


def _wrapped(lines: list[str], width: int, most: int) -> list[str]:
    wrapper = textwrap.TextWrapper(width, "", "    ", break_long_words=False, max_lines=4)
    rows = [label(row) for line in lines for row in wrapper.wrap(printable(line))]
    return rows if len(rows) <= most else [*rows[: most - 1], f"and {len(rows) - most + 1} more"]


def _breadth(lines: list[str]) -> float:
    return max((text_width(line, "note") for line in lines), default=0)


@dataclass
class _Wire:
    """An arrow, as its anchors from the top down. One within a row turns round and comes `back`."""

    ends: list[Anchor]
    label: list[str]
    red: bool
    upward: bool
    back: list[Anchor] = field(default_factory=list)


class _Layout:
    """The layered layout, transposed: its columns are rows, so a node's `height` is a width."""

    def __init__(self, graph: StateGraph, depths: dict[int, int]) -> None:
        self.graph = graph
        rows = 2 * max(depths.values(), default=0) + 2
        self.layered = LayeredGraph([[] for _ in range(rows)], [[] for _ in range(rows - 1)])
        edges = [edge for edge in graph.edges if edge[0] in depths and edge[1] in depths]
        self.cut = {a for a, b, _ in graph.edges if a in depths and b not in depths}
        self.texts = {k: _wrapped(graph.states[k].splitlines(), 44, 14) for k in depths}
        self.boxes: dict[int, Node] = {}
        for k in sorted(depths):
            room = 7 * sum(edge[:2].count(k) for edge in edges)
            breadth = max(_breadth(self.texts[k]) + 2 * _PAD, room, 30)
            node = Node(_LINE * len(self.texts[k]) + 2 * _PAD, breadth, column=2 * depths[k])
            self.boxes[k] = self.layered.add(node)
        steps = set(pairwise(graph.path))
        self.wires = [self._add_arrow(a, b, ways, (a, b) in steps) for a, b, ways in edges]
        reduce_crossings(self.layered)
        assign_coordinates(self.layered)
        self._spread()
        self.depths = [max((n.width for n in row), default=0) for row in self.layered.columns]
        self.tops = [float(_HEADING)]
        for depth, links in zip(self.depths, self.layered.channels, strict=False):
            slant = max((abs(link.start.y - link.end.y) for link in links), default=0)
            self.tops.append(self.tops[-1] + depth + min(18 + slant / 7, 76))

    def _link(self, ends: list[Anchor]) -> list[Anchor]:
        for upper, lower in pairwise(ends):
            link = Link(None, upper, lower, Arrow(None, 0, None, 0))
            self.layered.channels[upper.node.column].append(link)
        return ends

    def _add_arrow(self, source: int, target: int, ways: tuple[str, ...], red: bool) -> _Wire:
        notes = _wrapped([*ways[:1], *(f"or {way or 'silently'}" for way in ways[1:])], 30, 5)
        upper, lower = sorted((self.boxes[source], self.boxes[target]), key=lambda n: n.column)
        start, end = Anchor(upper, upper.height / 2), Anchor(lower, lower.height / 2)
        if upper.column == lower.column:
            breadth = max(_breadth(notes), _TURN)
            node = self.layered.add(Node(_LINE * len(notes) + 10, breadth, True, upper.column + 1))
            down, up = (Anchor(node, (breadth + side * _TURN) / 2) for side in (-1, 1))
            return _Wire(self._link([start, down]), notes, red, False, self._link([end, up]))
        upward = upper is self.boxes[target]
        labelled = lower.column - 1 if upward else upper.column + 1
        ends = [start]
        for row in range(upper.column + 1, lower.column):
            here = notes if row == labelled else []
            node = Node(_LINE * len(here), _breadth(here) + 4 * bool(here), True, row)
            ends.append(Anchor(self.layered.add(node), 0))
        return _Wire(self._link([*ends, end]), notes, red, upward)

    def _spread(self) -> None:
        """Spread the arrows along the side of each box, in the order of their other ends."""
        for wire in self.wires:
            if wire.back and wire.ends[0].y > wire.back[0].y:
                wire.ends[1].drop, wire.back[1].drop = wire.back[1].drop, wire.ends[1].drop
        sides: dict[tuple[Node, bool], list[tuple[Anchor, Anchor]]] = {}
        for links in self.layered.channels:
            for _, upper, lower, _ in links:
                sides.setdefault((upper.node, True), []).append((upper, lower))
                sides.setdefault((lower.node, False), []).append((lower, upper))
        for (node, _), pairs in sides.items():
            step = min(_TURN, node.height / (len(pairs) + 1))
            for k, (own, _) in enumerate(sorted(pairs, key=lambda pair: pair[1].y)):
                if not node.is_dummy:
                    own.drop = node.height / 2 + step * (k - (len(pairs) - 1) / 2)

    def _top(self, node: Node) -> float:
        return self.tops[node.column] + (self.depths[node.column] - node.width) / 2

    def _heading(self) -> tuple[str, str]:
        graph = self.graph
        size = count(len(graph.states), "state") + " found" * (not graph.complete)
        if len(self.boxes) < len(graph.states):
            size = f"{len(self.boxes)} of {size}"
        legend = ["thick: start", "? input", "! output"]
        legend += ["red: a shortest path to the fault"] * bool(graph.path)
        legend += ["dashed: leads to states not shown"] * bool(self.cut)
        return f"{printable(graph.title)}: {size}, clocks left out", "; ".join(legend)

    def drawing(self) -> Drawing:
        title, legend = self._heading()
        shapes: list[Shape] = [Text(0, 5, title, "title", "left")]
        shapes.append(Text(0, 18, legend, "subtitle", "left"))
        for k, node in self.boxes.items():
            shapes += self._box_shapes(k, node)
        for wire in self.wires:
            shapes += self._wire_shapes(wire)
        rights = [node.top + node.height for row in self.layered.columns for node in row]
        width = max(text_width(title, "title"), text_width(legend, "subtitle"), *rights)
        return Drawing(width, self.tops[-1] + self.depths[-1], shapes=shapes)

    def _box_shapes(self, k: int, node: Node) -> list[Shape]:
        path, top = self.graph.path, self._top(node)
        box = Rectangle(node.top, top, node.height, node.width, _style(self.graph, k))
        box = box._replace(highlighted=k in path, at_fault=path[-1:] == (k,))
        left = node.top + (node.height - _breadth(self.texts[k])) / 2
        text = _lines((left, top + _PAD), self.texts[k], "state", "left", False)
        return [box._replace(stroke="dashed" if k in self.cut else "solid"), *text]

    def _descent(self, ends: list[Anchor]) -> list[Point]:
        """Return the control points of a curve from a box down through the anchors."""
        first = ends[0].node
        points = [(ends[0].y, self._top(first) + first.width)]
        for upper, lower in pairwise(ends):
            row, stub = upper.node.column, 0 if upper.node.is_dummy else 7
            start, stop = self.tops[row] + self.depths[row] + stub, self.tops[row + 1] - 5
            middle = (start + stop) / 2
            points += [points[-1], (upper.y, start), (upper.y, start)]
            points += [(upper.y, middle), (lower.y, middle), (lower.y, stop)]
        return points

    def _wire_shapes(self, wire: _Wire) -> list[Shape]:
        points, last = self._descent(wire.ends), wire.ends[-1]
        if wire.back:
            top = self.tops[last.node.column]
            back = self._descent(wire.back)[::-1]
            points += [(last.y, top + 9), (back[0][0], top + 9), *back]
            at = last.node.top + last.node.height / 2, top + 8
        else:
            points += [points[-1], *[(last.y, self._top(last.node))] * 2]
            node = wire.ends[-2 if wire.upward else 1].node
            at = node.top + 4, self._top(node) - 2
        text = _lines(at, wire.label, "label", "center" if wire.back else "left", wire.red)
        tip, down = points[0 if wire.upward else -1], -1 if wire.upward or wire.back else 1
        return [*text, Curve(0, 0, points, wire.red), Mark(*tip, "arrowhead", (0, down), wire.red)]


def _lines(
    at: Point, lines: list[str], role: Role, align: Literal["left", "center"], red: bool
) -> list[Text]:
    x, top = at
    return [
        Text(x, top + _LINE * (k + 0.5), line, role, align, red) for k, line in enumerate(lines)
    ]
