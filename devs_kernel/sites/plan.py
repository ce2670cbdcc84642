"""Holds what every driver knows beforehand: the kinds of machine, the jobs and the distances.

A distance field allows for walls and one-way lanes, but not for machines, which a driver must see.
"""

from collections import deque
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from devs_kernel.core.errors import InputError
from devs_kernel.sites.cell_state import STEPS
from devs_kernel.sites.maps import ARROWS, Box, MachineType, SiteLayout

FAR = 1 << 30
MAX_SIDE, MAX_FIELD_CELLS, _MAX_ROUTES = 4000, 5_000_000, 16_000
# A goal is one integer, so that it fits a layer: the four edges of a box, then a bit for "beside
# it", and then the number of its distance field if it has one.
_BITS, _EDGE, _BESIDE, _ROUTE = 12, 4095, 48, 49


class Plan:
    """The arrays are by occupancy code. `becomes[a, b]` and `leaves[a, b]` are the codes of two
    machines after `a` has worked at `b`; they are 0 if it has no work there."""

    def __init__(self, site: SiteLayout) -> None:
        self._site, self.sight = site, site.sight
        self._rows, self._columns = site.shape
        codes = 1 + max((kind.code for kind in site.kinds.values()), default=0)
        self.height, self.width, self.priority = (np.zeros(codes, np.int64) for _ in range(3))
        self.pace = np.zeros(codes)
        for kind in site.kinds.values():
            self.height[kind.code], self.width[kind.code] = kind.height, kind.width
            self.pace[kind.code], self.priority[kind.code] = kind.pace or 0, kind.priority
        self.becomes, self.leaves = (np.zeros((codes, codes), np.int64) for _ in range(2))
        for (one, other), job in site.jobs.items():
            pair = site.kinds[one].code, site.kinds[other].code
            self.becomes[pair] = site.kinds[job.becomes].code
            self.leaves[pair] = site.kinds[job.leaves].code
        self._routes: dict[tuple[int, int, int], int] = {}
        self._distance_fields = self._build_distance_fields()

    def __deepcopy__(self, memo: object) -> "Plan":
        return self

    def distance(self, goal: int, row: int, column: int) -> int:
        """Return the steps to a goal, for a machine whose north-west cell is there."""
        if not (0 <= row < self._rows and 0 <= column < self._columns):
            return FAR
        if goal >> _ROUTE:
            return int(self._distance_fields[(goal >> _ROUTE) - 1, row, column])
        top, left = goal & _EDGE, goal >> _BITS & _EDGE
        bottom, right = goal >> 2 * _BITS & _EDGE, goal >> 3 * _BITS & _EDGE
        steps = max(top - row, 0, row - bottom) + max(left - column, 0, column - right)
        return abs(steps - (goal >> _BESIDE))

    def _goal(self, kind: MachineType, box: Box, beside: bool) -> int:
        """Encode the goal of a machine that is to be in the box, or beside it."""
        top, left = max(box.top - kind.height + 1, 0), max(box.left - kind.width + 1, 0)
        edges = box._replace(top=top, left=left) if beside else self._site.corners(kind, box)
        goal = sum(edge << k * _BITS for k, edge in enumerate(edges)) | beside << _BESIDE
        return goal | self._routes.get((goal, kind.height, kind.width), 0) << _ROUTE

    def _build_distance_fields(self) -> NDArray[np.int32]:
        """Build a distance field for each goal and size of machine. Open ground needs none."""
        site = self._site
        ends = [(box, False) for box in site.places.values()]
        served = {other for _, other in site.jobs}
        ends += [(site.kinds[k].box(at), True) for k, at in site.drawn.values() if k in served]
        is_open = {"#", *ARROWS}.isdisjoint("".join(site.drawing))
        routes = {
            (self._goal(kind, *end), kind.height, kind.width): kind
            for kind in site.kinds.values()
            if kind.pace is not None and not is_open
            for end in ends
        }
        if len(routes) > min(_MAX_ROUTES, MAX_FIELD_CELLS // (self._rows * self._columns)):
            raise InputError(
                f"{len(routes):,} routes on a map of this size are over the limit of "
                f"{MAX_FIELD_CELLS:,} distances. Use larger cells, or fewer places and machines."
            )
        fields = np.full((max(len(routes), 1), *site.shape), FAR, np.int32)
        for number, (key, kind) in enumerate(routes.items()):
            fields[number] = self._distance_field(key[0], kind)
        self._routes = {key: number for number, key in enumerate(routes, 1)}
        return fields

    def _distance_field(self, goal: int, kind: MachineType) -> NDArray[np.int64]:
        """Search breadth first, backwards from the goal, on a flat copy with a border round it."""
        site, width = self._site, self._columns + 2

        def covers(symbol: str) -> list[Any]:
            cells = np.pad(
                site.where(symbol),
                [(1, kind.height), (1, kind.width)],
                "constant",
                constant_values=symbol == "#",
            )
            covered = sliding_window_view(cells, (kind.height, kind.width)).any((2, 3))
            return list(covered.ravel().tolist())

        walled = covers("#")
        against = [(STEPS[h][0] * width + STEPS[h][1], covers(a)) for a, h in ARROWS.items()]
        top, left, bottom, right = (goal >> k * _BITS & _EDGE for k in range(4))
        around = Box(top - 1, left - 1, bottom + 1, right + 1).cells()
        ends = [(r + 1) * width + c + 1 for r, c in around if self.distance(goal, r, c) == 0]
        steps, queue = [FAR] * len(walled), deque(end for end in ends if not walled[end])
        for end in queue:
            steps[end] = 0
        while queue:
            here = queue.popleft()
            for along, is_arrow in against:  # to come from that side is to go against the arrow
                there = here + along
                if steps[there] == FAR and not walled[there] and not is_arrow[here]:
                    steps[there] = steps[here] + 1
                    queue.append(there)
        return np.reshape(steps, (-1, width))[1:-1, 1:-1]
