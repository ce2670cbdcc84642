"""Routes the wires in the channel between two columns: across, along a trunk, and across."""

from collections.abc import Hashable
from dataclasses import dataclass, field

from devs_kernel.reports.diagrams.graph import Arrow
from devs_kernel.reports.diagrams.layering import GRID, Anchor, Link


@dataclass(eq=False)
class Trunk:
    """A vertical wire that joins anchors on its `left` and `right`. Tracks count from 1."""

    arrow: Arrow
    """One of the arrows that share the trunk. They all start at the same port."""
    left: list[Anchor] = field(default_factory=list)
    right: list[Anchor] = field(default_factory=list)
    track: int = 0
    top: float = 0
    bottom: float = 0

    def crossed_by(self, ends: list[Anchor]) -> int:
        return sum(self.top < end.y < self.bottom for end in ends)


def trunks_of(links: list[Link], left_column: int) -> list[Trunk] | None:
    """Assign a track to each trunk. Return None if two wires would overlap in any order."""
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
    def extra_crossings(first: Trunk, second: Trunk) -> int:
        """Count how many more crossings there are in this order than in the reverse."""
        these = second.crossed_by(first.right) + first.crossed_by(second.left)
        return these - first.crossed_by(second.right) - second.crossed_by(first.left)

    # A wire that comes in at some height must turn before another goes out at that height.
    arriving = {end.y: trunk for trunk in trunks for end in trunk.left}
    waits = {t: {arriving.get(end.y, t) for end in t.right} - {t} for t in trunks}
    scores = {trunk: sum(extra_crossings(trunk, other) for other in trunks) for trunk in trunks}
    order = []
    while scores:
        free = [trunk for trunk in scores if not any(other in scores for other in waits[trunk])]
        if not free:
            return None
        order.append(first := min(free, key=scores.__getitem__))
        del scores[first]
        for trunk in scores:
            scores[trunk] -= extra_crossings(trunk, first)
    return order
