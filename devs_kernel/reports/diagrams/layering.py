"""Assigns the boxes of one frame to columns, and orders each column to reduce crossings.

This is the method of Sugiyama, Tagawa and Toda. An arrow gets a dummy node in each column that it
passes, which keeps boxes out of its way. A feedback arrow turns round beside its source and again
beside its target.
"""

import random
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field
from itertools import chain, combinations
from typing import NamedTuple

from devs_kernel.reports.diagrams.graph import Arrow, Box

GRID = 8
"""The distance between neighbouring wires, in points. Every port is on a multiple of it."""

_MAX_COMPARISONS = 400_000  # pairs of links to compare for one frame


@dataclass(eq=False)
class Node:
    """A box, a port of the frame, or a dummy node that reserves room for a wire in a column."""

    width: float
    height: float
    is_dummy: bool = False
    column: int = 0
    place: float = 0
    top: float = 0


@dataclass(eq=False)
class Anchor:
    """The point where a wire meets a node, `drop` below the node's top."""

    node: Node
    drop: float

    @property
    def y(self) -> float:
        return self.node.top + self.drop

    @property
    def rank(self) -> float:
        return self.node.place + self.drop / (self.node.height + GRID)


class Link(NamedTuple):
    """A wire between adjacent columns. Links with the same `trunk` branch from a common wire."""

    trunk: Hashable
    start: Anchor
    end: Anchor
    arrow: Arrow


@dataclass
class LayeredGraph:
    """`channels[k]` are the links between column k and the next."""

    columns: list[list[Node]]
    channels: list[list[Link]]
    input_anchors: list[list[Anchor]] = field(default_factory=list)
    """The anchors of the arrows into each input port, which may be reordered."""

    def add(self, node: Node) -> Node:
        self.columns[node.column].append(node)
        return node

    def adjacent(self, k: int) -> list[list[Link]]:
        return self.channels[max(k - 1, 0) : k + 1]


def candidate_orders(frame: Box) -> list[list[int]]:
    """Return orders of the boxes to try: topological, and grouped by class if classes repeat."""
    count = len(frame.boxes)
    onward: dict[int | None, list[int]] = {k: [] for k in (None, *range(count))}
    for arrow in frame.arrows:
        if arrow.target is not None and arrow.target != arrow.source:
            onward[arrow.source].append(arrow.target)
    fed = {target for targets in onward.values() for target in targets}
    roots = [*onward[None], *(k for k in range(count) if k not in fed), *range(count)]

    finished: list[int] = []
    seen: set[int] = set()
    stack: list[tuple[int | None, Iterator[int]]] = [(None, iter(roots))]
    while stack:
        following = next((k for k in stack[-1][1] if k not in seen), None)
        if following is not None:
            seen.add(following)
            stack.append((following, iter(onward[following])))
        elif (done := stack.pop()[0]) is not None:
            finished.append(done)

    kinds = [box.subtitle for box in frame.boxes]
    by_class = sorted(range(count), key=lambda k: kinds.index(kinds[k]))
    return [finished[::-1], by_class] if len(set(kinds)) < count else [finished[::-1]]


def column_numbers(frame: Box, order: list[int]) -> tuple[list[int], int]:
    """Return the column of each box, and of the frame's outputs. Its inputs are in column 0."""
    turn = {k: place for place, k in enumerate(order)}
    before: dict[int | None, list[tuple[int | None, int]]] = {k: [] for k in (None, *order)}
    after: dict[int | None, list[tuple[int | None, int]]] = {k: [] for k in (None, *order)}
    for arrow in frame.arrows:
        left, right, gap = arrow.source, arrow.target, 2 if arrow.label else 1
        if left is not None and right is not None and turn[left] >= turn[right]:
            left, right, gap = right, left, 0
        if left != right:
            before[right].append((left, gap))
            after[left].append((right, gap))

    columns: dict[int | None, int] = {None: 0}
    for k in order:
        columns[k] = max([1, *(columns[left] + gap for left, gap in before[k])])
    last = max([2, *(columns[k] + 1 for k in order), *(columns[k] + g for k, g in before[None])])
    columns[None] = last
    for k in reversed(order):  # move a source right, next to its targets
        if len(after[k]) > len(before[k]):
            columns[k] = min(columns[right] - gap for right, gap in after[k])
    return [columns[k] for k in range(len(order))], last


def reduce_crossings(layered: LayeredGraph) -> int:
    """Order each column so that few wires cross, and return how many do."""
    columns = layered.columns
    cost = sum(len(links) ** 2 for links in layered.channels) // 2 + 1
    rng = random.Random(0)
    best, kept, spent = -1, [column[:] for column in columns], 0
    for attempt in range(12):
        for column in columns:
            if attempt > 1:
                rng.shuffle(column)
            _number(column)
        for sweep in range(attempt % 2, 4):
            _sweep(layered, rightwards=sweep % 2 == 0)
        spent += cost + _swap_neighbours(layered, _MAX_COMPARISONS - spent)
        found = sum(map(_crossings, layered.channels))
        if best < 0 or found < best:
            best, kept = found, [column[:] for column in columns]
        if best == 0 or spent > _MAX_COMPARISONS:
            break
    columns[:] = kept
    for column in columns:
        _number(column)
    _spread_input_anchors(layered)
    return best


def _number(column: list[Node]) -> None:
    for place, node in enumerate(column):
        node.place = place


def both_ways(*channels: list[Link]) -> Iterator[tuple[Anchor, Anchor]]:
    for link in chain(*channels):
        yield link.start, link.end
        yield link.end, link.start


def _sweep(layered: LayeredGraph, rightwards: bool) -> None:
    """Sort each column by the barycentre of each node's neighbours in the column before it."""
    count = len(layered.columns)
    for k in range(1, count) if rightwards else range(count - 2, -1, -1):
        pulls: dict[Node, list[float]] = {}
        for own, other in both_ways(layered.channels[k - rightwards]):
            if own.node.column == k != other.node.column:
                pulls.setdefault(own.node, []).append(other.rank)
        mean = {node: sum(ranks) / len(ranks) for node, ranks in pulls.items()}
        for own, other in both_ways(*layered.adjacent(k)):
            if own.node.is_dummy and own.node.column == other.node.column == k:
                mean.setdefault(own.node, mean.get(other.node, 0) + 1e-6)
        moved = iter(sorted((n for n in layered.columns[k] if n in mean), key=mean.__getitem__))
        layered.columns[k][:] = [
            next(moved) if node in mean else node for node in layered.columns[k]
        ]
        _number(layered.columns[k])


def _swap_neighbours(layered: LayeredGraph, effort: int) -> int:
    spent, improved = 0, True
    while improved:
        improved = False
        for k, column in enumerate(layered.columns):
            channels = layered.adjacent(k)
            least = sum(map(_crossings, channels)) if spent < effort else 0
            for place in range(len(column) - 1):
                if spent > effort or not least:
                    break
                spent += sum(len(links) ** 2 for links in channels) // 2 + len(column)
                column[place : place + 2] = column[place + 1], column[place]
                _number(column)
                found = sum(map(_crossings, channels))
                if found < least:
                    least, improved = found, True
                else:
                    column[place : place + 2] = column[place + 1], column[place]
                    _number(column)
    return spent


def _crossings(links: list[Link]) -> int:
    """Count crossings. Two links cross if their ends alternate around the channel's boundary."""
    if not links:
        return 0
    right = max(end.node.column for link in links for end in (link.start, link.end))

    def on_boundary(end: Anchor) -> float:
        return -1 - end.rank if end.node.column == right else end.rank

    chords = [sorted((on_boundary(link.start), on_boundary(link.end))) for link in links]
    return sum(a < c < b < d or c < a < d < b for (a, b), (c, d) in combinations(chords, 2))


def _spread_input_anchors(layered: LayeredGraph) -> None:
    """Give each arrow into a port its own anchor, since merged wires would suggest a coupling."""
    starts = {link.end: link.start for links in layered.channels for link in links}

    def approach(end: Anchor) -> tuple[int, float]:
        start = starts[end]
        if start.node.column != end.node.column:
            return 0, start.rank
        return (-1 if start.rank < end.rank else 1), -start.rank

    for ends in layered.input_anchors:
        for k, end in enumerate(sorted(ends, key=approach)):
            end.drop += GRID * (k - (len(ends) - 1) / 2)
