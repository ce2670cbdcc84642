"""Defines a project as a planner states it, and refuses one that can have no schedule."""

import numbers
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property

from devs_kernel.core.errors import InputError, listing, suggest
from devs_kernel.scheduling.network import ActivityNetwork, show

MAX_ACTIVITIES = 20_000
MAX_RESOURCES = 200
MAX_CONSTRAINTS = 500_000
MAX_NUMBER = 10**9


@dataclass(frozen=True)
class Activity:
    """`needs` has the units of each resource that it holds, and of each material that it uses up.

    `optimistic` and `pessimistic` are the ends of a triangular distribution, whose mode is
    `duration`.
    """

    id: str
    duration: float
    predecessors: Sequence[str] = ()
    needs: Mapping[str, float] = field(default_factory=dict)
    _: KW_ONLY
    name: str = ""
    optimistic: float | None = None
    pessimistic: float | None = None
    _source: str = field(default="", compare=False, repr=False)  # file and line, for messages

    def __post_init__(self) -> None:
        given = self.predecessors
        links = map(str, [given] if isinstance(given, str | int) else given)
        for what, value in {"duration": self.duration, **self.needs}.items():
            _require_amount(value, f"{self}: the {'need for ' * (what in self.needs)}{what}")
        object.__setattr__(self, "id", str(self.id))
        object.__setattr__(self, "predecessors", tuple(dict.fromkeys(links)))
        object.__setattr__(self, "needs", {name: n for name, n in self.needs.items() if n})
        low, high = self._range
        _require_amount(low, f"{self}: the optimistic duration")
        _require_amount(high, f"{self}: the pessimistic duration")
        if not low <= self.duration <= high:
            raise InputError(
                f"{self}: the duration, {show(self.duration)}, must be from the optimistic one, "
                f"{show(low)}, to the pessimistic one, {show(high)}."
            )

    def __str__(self) -> str:
        return f"{self._source}{': ' * bool(self._source)}activity {self._label}"

    @property
    def _label(self) -> str:
        named = self.name and self.name != self.id
        return f"{self.id!r:.60}" + (f" ({self.name:.60})" if named else "")

    @property
    def _range(self) -> tuple[float, float]:
        """The shortest and the longest duration that the activity may have."""
        return (
            self.duration if self.optimistic is None else self.optimistic,
            self.duration if self.pessimistic is None else self.pessimistic,
        )


@dataclass(frozen=True)
class Project:
    """Activities, the capacity of each resource, and each material's (time, amount) deliveries.

    A project that can have no schedule is refused with an `InputError`. `unit` labels plots.
    """

    activities: Sequence[Activity] = field(repr=False)
    capacities: Mapping[str, float] = field(default_factory=dict)
    deliveries: Mapping[str, Sequence[tuple[float, float]]] = field(default_factory=dict)
    _: KW_ONLY
    name: str = field(default="project", compare=False)
    unit: str = field(default="", compare=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "activities", tuple(self.activities))
        object.__setattr__(self, "capacities", dict(self.capacities))
        _check_size(self)
        _check_supplies(self)
        deliveries = {name: tuple(sorted(loads)) for name, loads in self.deliveries.items()}
        object.__setattr__(self, "deliveries", deliveries)
        _check_links(self.activities)
        _check_needs(self)
        _check_for_cycle(self.activities, self._network)
        _check_materials(self)

    @cached_property
    def _network(self) -> ActivityNetwork:
        return ActivityNetwork(self)

    @property
    def ranks(self) -> list[int]:
        """Each activity's rank: 0 with no predecessors, or else one more than their highest."""
        return list(self._network.ranks)

    @property
    def critical_path(self) -> float:
        """The makespan if resources and materials were no limit."""
        return self._network.time(self._network.critical_path)

    @property
    def lower_bound(self) -> float:
        """No schedule is shorter than this. It allows for deliveries and resources' workloads."""
        return self._network.time(self._network.lower_bound)

    def with_uncertainty(self, shorter: float, longer: float) -> "Project":
        """Return a copy in which each duration that has no range may be off by these fractions."""
        if not (0 <= shorter <= 1 and 0 <= longer <= 100):
            raise InputError(
                "an activity can be from 0 to 100% shorter, and from 0 to 10,000% longer, "
                f"not {shorter:.0%} and {longer:.0%}."
            )
        activities = [
            replace(a, optimistic=a.duration * (1 - shorter), pessimistic=a.duration * (1 + longer))
            if a.optimistic is None and a.pessimistic is None
            else a
            for a in self.activities
        ]
        return replace(self, activities=activities)


def _require_amount(value: object, what: str) -> None:
    if not isinstance(value, numbers.Real) or not 0 <= float(value) <= MAX_NUMBER:
        shown = show(value) if isinstance(value, float) else repr(value)
        raise InputError(f"{what} is {shown:.40}. Give a number from 0 to {MAX_NUMBER:,}.")


def _check_size(project: Project) -> None:
    activities = project.activities
    if not activities:
        raise InputError(f"{project.name}: there are no activities.")
    constraints = sum(len(a.predecessors) + len(a.needs) for a in activities)
    constraints += sum(map(len, project.deliveries.values()))
    supplies = len(project.capacities) + len(project.deliveries)
    for count, most, what in (
        (len(activities), MAX_ACTIVITIES, "activities"),
        (supplies, MAX_RESOURCES, "resources and materials"),
        (constraints, MAX_CONSTRAINTS, "links, needs and deliveries"),
    ):
        if count > most:
            raise InputError(f"{project.name}: {count:,} {what} are over the limit of {most:,}.")


def _check_supplies(project: Project) -> None:
    for name, capacity in project.capacities.items():
        _require_amount(capacity, f"{project.name}: the capacity of {name}")
        if name in project.deliveries:
            raise InputError(
                f"{project.name}: {name} has both a capacity and deliveries. A resource has a "
                "capacity, and is given back; a material has deliveries, and is used up."
            )
    for name, loads in project.deliveries.items():
        for load in loads:
            if not isinstance(load, Sequence) or len(load) != 2:
                raise InputError(f"a delivery of {name} must be (time, amount), not {load!r:.40}.")
            _require_amount(load[0], f"{project.name}: the time of a delivery of {name}")
            _require_amount(load[1], f"{project.name}: a delivery of {name}")


def _check_links(activities: Iterable[Activity]) -> None:
    known: dict[str, Activity] = {}
    for activity in activities:
        if activity.id in known:
            first = known[activity.id]._source
            raise InputError(
                f"{activity}: that id is taken{f', at {first}' if first else ''}. "
                "Give each activity its own."
            )
        known[activity.id] = activity
    for activity in activities:
        for link in activity.predecessors:
            if link not in known:
                raise InputError(
                    f"{activity}: its predecessor {link!r:.60} is no activity's id. "
                    + ("Correct it, or add it." if link.isdigit() else suggest(link[:60], known))
                )


def _check_needs(project: Project) -> None:
    for activity in project.activities:
        for name, amount in activity.needs.items():
            if name in project.deliveries:
                continue
            if name not in project.capacities:
                raise InputError(
                    f"{activity} needs {name!r}, which has no capacity and no deliveries. "
                    + suggest(str(name), [*project.capacities, *project.deliveries])
                )
            if amount > project.capacities[name]:
                raise InputError(
                    f"{activity} needs {show(amount)} of {name}, whose capacity is "
                    f"{show(project.capacities[name])}. Lower the need or raise the capacity."
                )


def _check_for_cycle(activities: Sequence[Activity], network: ActivityNetwork) -> None:
    """Name a cycle. Each unsorted activity has an unsorted predecessor, so going back finds one."""
    stuck = set(range(len(activities))).difference(network.topological)
    if not stuck:
        return
    path: dict[int, int] = {}
    j = min(stuck)
    while j not in path:
        path[j] = len(path)
        j = next(p for p in network.predecessors[j] if p in stuck)
    cycle = list(path)[path[j] :][::-1]
    first = cycle.index(min(cycle))
    members = [activities[k] for k in cycle[first:] + cycle[:first]]
    ids = [a.id for a in members[:30]] + ["..."] * (len(members) > 30) + [members[0].id]
    rows = [a._source.rpartition(":")[2] for a in members if a._source]
    raise InputError(
        f"{members[0]} is in a precedence cycle: {' -> '.join(ids)}"
        + (f" (row{'s' * (len(rows) > 1)} {listing(rows, 30)})" if rows else "")
        + ". Remove one of those links."
    )


def _check_materials(project: Project) -> None:
    network = project._network
    for index, (name, loads) in enumerate(project.deliveries.items(), len(project.capacities)):
        left = sum(amount for _, amount in network.deliveries[index])
        for j, amount in network.users[index].items():
            left -= amount
            if left < 0:
                needed = sum(a.needs.get(name, 0) for a in project.activities)
                raise InputError(
                    f"{project.activities[j]}: there is too little {name} for it. The project "
                    f"needs {show(needed)}, and {show(sum(n for _, n in loads))} is delivered."
                )
