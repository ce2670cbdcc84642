"""Routes the wires between two columns: each goes across, along an upright trunk, and across."""

from collections.abc import Hashable
from dataclasses import dataclass, field

from devs_kernel.reports.diagrams.graph import Arrow
from devs_kernel.reports.diagrams.layering import GRID, End, Link


@dataclass(eq=False)
class Trunk:
    """`left` and `right` are the ends that it joins. Its `track` counts from the left, from 1."""

    arrow: Arrow
    """One of those that share it. They all come from one port."""
    left: list[End] = field(default_factory=list)
    right: list[End] = field(default_factory=list)
    track: int = 0
    top: float = 0
    bottom: float = 0

    def crossed_by(self, ends: list[End]) -> int:
        return sum(self.top < end.y < self.bottom for end in ends)


def trunks_of(links: list[Link], left_column: int) -> list[Trunk] | None:
    """None when two wires would have to run along each other, whichever came first."""
    by_key: dict[Hashable, Trunk] = {}
    for link in links:
        trunk = by_key.setdefault(link.trunk, Trunk(link.arrow))
        for end in (link.start, link.end):
            side = trunk.left if end.node.column == left_column else trunk.right
            if end not in side:
                side.append(end)
    for trunk in by_key.values():
        heights = [end.y for end in trunk.left + trunk.right]
        trunk.top, trunk.bottom = min(heights), max(heights)
    bent = _left_to_right([trunk for trunk in by_key.values() if trunk.top < trunk.bottom])
    if bent is None:
        return None
    for k, trunk in enumerate(bent):
        met = (t for t in bent[:k] if t.top - GRID <= trunk.bottom and trunk.top <= t.bottom + GRID)
        trunk.track = 1 + max((other.track for other in met), default=0)
    return list(by_key.values())


def _left_to_right(trunks: list[Trunk]) -> list[Trunk] | None:
    def regret(first: Trunk, second: Trunk) -> int:
        """How many more crossings there are in this order than in the other."""
        these = second.crossed_by(first.right) + first.crossed_by(second.left)
        return these - first.crossed_by(second.right) - second.crossed_by(first.left)

    # A wire that comes in at some height must turn before another goes out at that height.
    arriving = {end.y: trunk for trunk in trunks for end in trunk.left}
    waits = {t: {arriving.get(end.y, t) for end in t.right} - {t} for t in trunks}
    scores = {trunk: sum(regret(trunk, other) for other in trunks) for trunk in trunks}
    order = []
    while scores:
        free = [trunk for trunk in scores if not any(other in scores for other in waits[trunk])]
        if not free:
            return None
        order.append(first := min(free, key=scores.__getitem__))
        del scores[first]
        for trunk in scores:
            scores[trunk] -= regret(trunk, first)
    return order
