"""Scales a project to whole numbers, so that 0.1 + 0.2 of a day or a crew is exactly 0.3.

Activities are numbered from 0 in the project's order. So are supplies: the resources, and after
them the materials. Times are ticks, and each supply has a smallest unit of its own.
"""

from bisect import bisect_left
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from itertools import accumulate
from math import ceil, floor
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from devs_kernel.scheduling.project import Project

_MOST_DECIMALS = 9
_LARGEST_TOTAL = 1e14  # a float holds it exactly, with room for rounding


def show(number: float) -> str:
    return f"{float(number):.12g}"


def _scale(values: Sequence[float]) -> int:
    """Return the least power of ten that makes the values whole, or else the largest that fits."""
    total, scale = sum(values), 1
    distinct = set(map(float, values))
    for _ in range(_MOST_DECIMALS):
        if all(_is_whole(v * scale) for v in distinct) or total * scale * 10 > _LARGEST_TOTAL:
            break
        scale *= 10
    return scale


def _is_whole(number: float) -> bool:
    return abs(number - round(number)) <= 1e-14 * number


def _whole(value: float, scale: int, rounding: Callable[[float], int] = round) -> int:
    """Scale a value to a whole number. A positive value stays positive.

    Needs are rounded down and supplies up, so that three times two thirds fit into two.
    """
    scaled = float(value) * scale
    return max(round(scaled) if _is_whole(scaled) else rounding(scaled), int(value > 0))


class ActivityNetwork:
    def __init__(self, project: "Project") -> None:
        activities, loads = project.activities, project.deliveries
        self.size = len(activities)
        times = [time for each in loads.values() for time, _ in each]
        self.ticks = _scale([*(a.duration for a in activities), *set(times)])
        """The number of ticks in one unit of the project's time."""
        self.durations = [_whole(a.duration, self.ticks) for a in activities]

        number = {a.id: j for j, a in enumerate(activities)}
        self.predecessors = [[number[link] for link in a.predecessors] for a in activities]
        self.successors: list[list[int]] = [[] for _ in activities]
        for j, before in enumerate(self.predecessors):
            for p in before:
                self.successors[p].append(j)

        self.supplies = [*project.capacities, *loads]
        self.scales: list[int] = []
        self.capacities: list[int] = []
        self.deliveries: dict[int, list[tuple[int, int]]] = {}
        self.users: list[dict[int, int]] = []
        """This has each activity's need of each supply. A milestone holds no resource."""
        for index, name in enumerate(self.supplies):
            wanted = {j: a.needs[name] for j, a in enumerate(activities) if name in a.needs}
            if name in loads:
                scale = _scale([*wanted.values(), *(amount for _, amount in loads[name])])
                self.deliveries[index] = [
                    (_whole(time, self.ticks), _whole(amount, scale, ceil))
                    for time, amount in loads[name]
                ]
            else:
                scale = _scale([*set(wanted.values()), project.capacities[name]])
                self.capacities.append(_whole(project.capacities[name], scale, ceil))
                wanted = {j: amount for j, amount in wanted.items() if self.durations[j]}
            self.scales.append(scale)
            self.users.append({j: _whole(n, scale, floor) for j, n in wanted.items()})

    def time(self, ticks: int) -> float:
        return ticks / self.ticks if ticks % self.ticks else ticks // self.ticks

    @cached_property
    def needs(self) -> list[list[tuple[int, int]]]:
        """The (supply, amount) pairs of each activity."""
        needs: list[list[tuple[int, int]]] = [[] for _ in range(self.size)]
        for supply, users in enumerate(self.users):
            for j, amount in users.items():
                needs[j].append((supply, amount))
        return needs

    @cached_property
    def topological(self) -> list[int]:
        """The activities in topological order, without those in a cycle or after one."""
        waiting = list(map(len, self.predecessors))
        order = [j for j in range(self.size) if not waiting[j]]
        for j in order:
            for after in self.successors[j]:
                waiting[after] -= 1
                if not waiting[after]:
                    order.append(after)
        return order

    def in_order_of(self, starts: Sequence[float]) -> list[int]:
        """Sort the activities by start, keeping each after its predecessors."""
        return sorted(self.topological, key=starts.__getitem__)

    @cached_property
    def ranks(self) -> list[int]:
        return self._longest(self.topological, self.predecessors, [1] * self.size)

    @cached_property
    def heads(self) -> list[int]:
        """The time that must pass before each activity starts."""
        return self._longest(self.topological, self.predecessors, self.durations)

    @cached_property
    def tails(self) -> list[int]:
        """The time that must pass after each activity finishes."""
        return self._longest(reversed(self.topological), self.successors, self.durations)

    def _longest(
        self, order: Iterable[int], links: list[list[int]], lengths: list[int]
    ) -> list[int]:
        paths = [0] * self.size
        for j in order:
            paths[j] = max((paths[k] + lengths[k] for k in links[j]), default=0)
        return paths

    @cached_property
    def critical_path(self) -> int:
        return max(map(sum, zip(self.heads, self.durations, strict=True)))

    @cached_property
    def workloads(self) -> list[int]:
        """The work that each resource must do, in units times ticks."""
        return [
            sum(amount * self.durations[j] for j, amount in users.items())
            for users in self.users[: len(self.capacities)]
        ]

    @cached_property
    def lower_bound(self) -> int:
        bounds = [self.critical_path]
        for users, work, capacity in zip(self.users, self.workloads, self.capacities, strict=False):
            if users:
                around = min(self.heads[j] for j in users) + min(self.tails[j] for j in users)
                alone = sum(self.durations[j] for j, n in users.items() if 2 * n > capacity)
                bounds.append(around + max(alone, -(-work // capacity)))
        for supply, loads in self.deliveries.items():
            # At best a material goes first to the activities with most still to come after them.
            rest = {j: self.durations[j] + self.tails[j] for j in self.users[supply]}
            delivered, used = list(accumulate(amount for _, amount in loads)), 0
            for j in sorted(rest, key=rest.__getitem__, reverse=True):
                used += self.users[supply][j]
                bounds.append(loads[bisect_left(delivered, used)][0] + rest[j])
        return max(bounds)
