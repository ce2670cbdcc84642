"""The constraint-based simulation: a coupled model that makes a valid schedule of any list."""

import re
from collections.abc import Iterable, Mapping, Sequence

from devs_kernel.core.components import Coupled
from devs_kernel.core.errors import InputError
from devs_kernel.core.time import INFINITY
from devs_kernel.scheduling.components import Dispatcher, Material, Resource, Work
from devs_kernel.scheduling.project import Project


class ProjectModel(Coupled):
    """A dispatcher, and an atomic for each activity, resource and material.

    `order` is the priority list: each activity's number, from 0, once. With `keep_order`, those
    that share a resource or a material start in that order, and none is passed over. `not_before`
    has earliest dates by id. With `uncertain`, durations are drawn from the activities' ranges.
    Run it with `resolution=model.resolution`, so that fractional times that should meet do.
    """

    def __init__(
        self,
        project: Project,
        order: Sequence[int] | None = None,
        *,
        keep_order: bool = False,
        not_before: Mapping[str, float] | None = None,
        uncertain: bool = False,
        name: str = "project",
    ) -> None:
        super().__init__(name)
        self.project, network = project, project._network
        self.resolution = None if uncertain else 1 / network.ticks
        dates = not_before or {}
        if unknown := dates.keys() - {a.id for a in project.activities}:
            raise InputError(f"not_before has {unknown.pop()!r}, which is no activity's id.")
        self.dispatcher = dispatcher = self.add(
            Dispatcher(
                "dispatcher",
                _checked(project, order, keep_order),
                network.successors,
                network.needs,
                [not duration for duration in network.durations],
                [float(dates.get(a.id, 0)) for a in project.activities],
                len(network.supplies),
                keep_order,
            )
        )

        self.activities: list[Work] = []
        for j, label in enumerate(_labels("activity", (a.id for a in project.activities))):
            likely = network.durations[j] / network.ticks
            low, high = project.activities[j]._range if uncertain else (likely, likely)
            ends = float(min(low, likely)), likely, float(max(high, likely))
            self.activities.append(work := self.add(Work(label, j, *ends)))
            self.connect(dispatcher.start[j], work.start)
            self.connect(work.finished, dispatcher.finished)

        self.resources: dict[str, Resource] = {}
        labels = _labels("resource", project.capacities) + _labels("material", project.deliveries)
        for number, (label, users) in enumerate(zip(labels, network.users, strict=True)):
            supply: Resource | Material
            if not users:
                continue
            if number in network.deliveries:
                loads = _merged(network.deliveries[number], network.ticks)
                supply = self.add(Material(label, number, loads, dict(users)))
            else:
                supply = self.add(Resource(label, number, network.capacities[number], dict(users)))
                self.resources[network.supplies[number]] = supply
                for j in users:
                    self.connect(self.activities[j].finished, supply.returned)
            for j in users:
                self.connect(dispatcher.start[j], supply.taken)
            self.connect(supply.offer, dispatcher.offer)

    def results(self) -> dict[str, float]:
        """The makespan is infinite until every activity has finished."""
        used = {name: r for name, r in self.resources.items() if r.first_use != INFINITY}
        return {
            "makespan": self.dispatcher.makespan,
            "levelling": sum(r.squares for r in used.values()),
            "idle": sum(
                idle_time(self.project.capacities[name], r.first_use, r.last_use, r.busy)
                for name, r in used.items()
            ),
        }


def idle_time(capacity: float, first_use: float, last_use: float, busy: float) -> float:
    """Return idle units times time. All of a resource is on site from its first use to its last."""
    return float(capacity) * max(0.0, last_use - first_use - busy)


def _checked(project: Project, order: Sequence[int] | None, keep_order: bool) -> list[int]:
    network = project._network
    if order is None:
        return list(network.topological if keep_order else range(network.size))
    if len(order) != network.size or set(order) != set(range(network.size)):
        raise InputError(f"the priority list must hold each of 0 to {network.size - 1} once.")
    place = {j: k for k, j in enumerate(order)}
    for j in order if keep_order else ():
        if any(place[p] > place[j] for p in network.predecessors[j]):
            raise InputError(
                f"{project.activities[j]} is listed before a predecessor, so the order cannot "
                "be kept. Move it down, or leave out keep_order."
            )
    return [int(j) for j in order]


def _merged(loads: list[tuple[int, int]], ticks: int) -> list[tuple[float, int]]:
    """Merge the deliveries at each time, so that the dispatcher sees them all before it chooses."""
    amounts: dict[int, int] = {}
    for time, amount in loads:
        amounts[time] = amounts.get(time, 0) + amount
    return [(time / ticks, amount) for time, amount in amounts.items()]


def _labels(kind: str, names: Iterable[str]) -> list[str]:
    """Make distinct names for components, with no dots, which would read as part of a path."""
    labels: dict[str, None] = {}
    for number, name in enumerate(names):
        label = kind + "_" + re.sub(r"\W", "_", str(name))
        labels[f"{label}#{number}" if label in labels else label] = None
    return list(labels)
