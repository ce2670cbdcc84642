"""Arranges the boxes of one frame in columns, so that arrows run left to right where they can.

This is the method of Sugiyama, Tagawa and Toda. Wherever an arrow passes a column it gets a node
of its own there, so nothing else can be in its way. An arrow that runs backwards turns round
beside its source and again beside its target.
"""

import random
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field
from itertools import combinations
from typing import NamedTuple

from devs_kernel.reports.diagrams.graph import Arrow, Box

GRID = 8
"""The distance between neighbouring wires, in points. Every port is on a multiple of it."""

_EFFORT = 400_000  # pairs of links to compare while untangling one frame


@dataclass(eq=False)
class Node:
    """A box, a port of the frame, or a wire on its way through a column."""

    width: float
    height: float
    is_wire: bool = False
    column: int = 0
    place: float = 0
    top: float = 0


@dataclass(eq=False)
class End:
    """A point on the side of a node, `drop` below its top."""

    node: Node
    drop: float

    @property
    def y(self) -> float:
        return self.node.top + self.drop

    @property
    def rank(self) -> float:
        return self.node.place + self.drop / (self.node.height + GRID)


class Link(NamedTuple):
    """A piece of wire between two columns. Those with one `trunk` branch from a common wire."""

    trunk: Hashable
    start: End
    end: End
    arrow: Arrow


@dataclass
class Columns:
    """`channels[k]` are the links between column k and the next."""

    columns: list[list[Node]]
    channels: list[list[Link]]
    inlets: list[list[End]] = field(default_factory=list)
    """For each input port, where its arrows end. They may change places."""


def orders(frame: Box) -> list[list[int]]:
    """Orders of the boxes worth trying: along the arrows, and class by class."""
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
    """The column of each box, and that of the frame's outputs. Its inputs are in column 0."""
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
    for k in reversed(order):  # a source moves up to what it feeds
        if len(after[k]) > len(before[k]):
            columns[k] = min(columns[right] - gap for right, gap in after[k])
    return [columns[k] for k in range(len(order))], last


def untangle(plan: Columns) -> int:
    """Order each column so that few wires cross, and return how many do."""
    columns = plan.columns
    cost = sum(len(links) ** 2 for links in plan.channels) // 2 + 1
    chance = random.Random(0)
    best, kept, spent = -1, [column[:] for column in columns], 0
    for attempt in range(12):
        for column in columns:
            if attempt > 1:
                chance.shuffle(column)
            _number(column)
        for sweep in range(attempt % 2, 4):
            _sweep(plan, rightwards=sweep % 2 == 0)
        spent += cost + _swap_neighbours(plan, _EFFORT - spent)
        found = sum(map(_crossings, plan.channels))
        if best < 0 or found < best:
            best, kept = found, [column[:] for column in columns]
        if best == 0 or spent > _EFFORT:
            break
    columns[:] = kept
    for column in columns:
        _number(column)
    _share_inlets(plan)
    return best


def _number(column: list[Node]) -> None:
    for place, node in enumerate(column):
        node.place = place


def beside(plan: Columns, k: int) -> list[list[Link]]:
    return plan.channels[max(k - 1, 0) : k + 1]


def both_ways(links: list[Link]) -> Iterator[tuple[End, End]]:
    for link in links:
        yield link.start, link.end
        yield link.end, link.start


def _sweep(plan: Columns, rightwards: bool) -> None:
    """Sort each column by the mean place of what its nodes are linked to in the one before."""
    count = len(plan.columns)
    for k in range(1, count) if rightwards else range(count - 2, -1, -1):
        pulls: dict[Node, list[float]] = {}
        for own, other in both_ways(plan.channels[k - rightwards]):
            if own.node.column == k != other.node.column:
                pulls.setdefault(own.node, []).append(other.rank)
        mean = {node: sum(ranks) / len(ranks) for node, ranks in pulls.items()}
        for own, other in both_ways([link for links in beside(plan, k) for link in links]):
            if own.node.is_wire and own.node.column == other.node.column == k:
                mean.setdefault(own.node, mean.get(other.node, 0) + 1e-6)
        moved = iter(sorted((n for n in plan.columns[k] if n in mean), key=mean.__getitem__))
        plan.columns[k][:] = [next(moved) if node in mean else node for node in plan.columns[k]]
        _number(plan.columns[k])


def _swap_neighbours(plan: Columns, effort: int) -> int:
    spent, improved = 0, True
    while improved:
        improved = False
        for k, column in enumerate(plan.columns):
            channels = beside(plan, k)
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
    """Round the rim of a channel, two links cross if their ends alternate."""
    if not links:
        return 0
    right = max(end.node.column for link in links for end in (link.start, link.end))

    def on_rim(end: End) -> float:
        return -1 - end.rank if end.node.column == right else end.rank

    chords = [sorted((on_rim(link.start), on_rim(link.end))) for link in links]
    return sum(a < c < b < d or c < a < d < b for (a, b), (c, d) in combinations(chords, 2))


def _share_inlets(plan: Columns) -> None:
    """Each arrow has its own way into a port, so that joining wires never suggest a coupling."""
    starts = {link.end: link.start for links in plan.channels for link in links}

    def approach(end: End) -> tuple[int, float]:
        start = starts[end]
        if start.node.column != end.node.column:
            return 0, start.rank
        return (-1 if start.rank < end.rank else 1), -start.rank

    for ends in plan.inlets:
        for k, end in enumerate(sorted(ends, key=approach)):
            end.drop += GRID * (k - (len(ends) - 1) / 2)
