"""Turns the paths of a network into visits, which say where units come from and go next."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, NoReturn

from devs_kernel.blocks.activities import Activity, Combi, Seize
from devs_kernel.blocks.items import Task
from devs_kernel.blocks.pools import Pool
from devs_kernel.core.bases import Component, Port
from devs_kernel.core.errors import ModelError

Stop = Component | Task | Port[Any]
"""A path is a sequence of stops."""


@dataclass(eq=False)
class Visit:
    """An activity has a visit for each way in, and another block has one for each pair of ports."""

    block: Component
    inp: Port[Any] | None
    out: Port[Any] | None
    before: "Visit | None" = None
    """Where the units come from, if this is a lane of an activity."""
    party: object = None
    """It is equal for the lanes of an activity whose units go through it together."""
    through: "Visit | None" = None
    """Where a path that passes here goes next."""
    onward: list["Visit"] = field(default_factory=list)

    @property
    def is_lane(self) -> bool:
        return isinstance(self.block, Activity) and self.inp is self.block.inp

    @property
    def claims(self) -> bool:
        return self.is_lane and isinstance(self.block, Combi | Seize)

    @property
    def goes_straight_back(self) -> bool:
        return self.before in self.onward

    def lead_to(self, other: "Visit") -> None:
        if other not in self.onward:
            self.onward.append(other)


class Paths:
    """`visits` are in the order of the paths. `adopt` is given each block, and each added queue."""

    def __init__(
        self, owner: Component, paths: Iterable[Sequence[Stop]], adopt: Callable[[Component], None]
    ) -> None:
        self._owner, self._adopt = owner, adopt
        self._known: dict[tuple[Any, ...], Visit] = {}
        self._queues: dict[tuple[Component, Visit], Visit] = {}
        self.visits: list[Visit] = []
        self.lanes: dict[Component, list[Visit]] = {}
        self.fed_by: dict[Component, Component] = {}
        """For each queue that was put before an activity, the block before the queue."""
        self._taps: dict[Component, Visit] = {}
        for number, path in enumerate(paths, 1):
            if not isinstance(path, list | tuple) or len(path) < 2:
                self._refuse(
                    f"path {number} must be a tuple of two blocks or more, as in "
                    "wire((trucks, load, haul, trucks), (loaders, load, loaders))"
                )
            self._read(path)
        self._join()

    def _refuse(self, problem: str) -> NoReturn:
        raise ModelError(f"{self._owner.name}: {problem}.")

    def _read(self, path: Sequence[Stop]) -> None:
        here = self._visit(path[0], None)
        for position, stop in enumerate(path[1:]):
            if here.out is None:
                self._refuse(
                    f"nothing leaves {here.block.name} by a port named out. End the path there, "
                    "and begin another at one of its outputs, such as branch.exits['passed']"
                )
            passing = position > 0
            draft = self._draft(stop)
            if draft.inp is None:
                self._refuse(f"{draft.block.name} has no input named inp, so no path leads to it")
            if draft.claims and not isinstance(here.block, Pool):
                here = self._step(here, self._queue_before(draft.block, here), passing)
            elif isinstance(here.block, Pool) and here.out is here.block.out and not draft.claims:
                self._refuse(
                    f"units leave the pool {here.block.name} only for a Combi or a Seize. "
                    f"Make {draft.block.name} one, or put one between them"
                )
            here = self._step(here, self._visit(stop, here), passing)

    def _step(self, here: Visit, there: Visit, passing: bool) -> Visit:
        if passing and not isinstance(here.block, Pool):
            if here.through not in (None, there):
                assert here.through is not None
                self._refuse(
                    f"two paths enter {here.block.name} the same way, and one goes on to "
                    f"{here.through.block.name}, the other to {there.block.name}. Give each a "
                    f"block of its own; or, to send a copy, begin a path at {here.block.name}"
                )
            here.through = there
        here.lead_to(there)
        return there

    def _draft(self, stop: Stop) -> Visit:
        inp: Any
        out: Any
        if isinstance(stop, Task):
            block, inp, out = stop.inp.parent, stop.inp, stop.out
        elif isinstance(stop, Port):
            block = stop.parent
            entering = block is not None and (stop in block.in_ports) != (block is self._owner)
            inp, out = (stop, None) if entering else (None, stop)
        elif isinstance(stop, Component):
            block, inp, out = stop, stop.input.get("inp"), stop.output.get("out")
        else:
            block = None
        if block is None:
            self._refuse(f"a path is made of blocks and their ports, and {stop!r:.60} is neither")
        if block is not self._owner:
            self._adopt(block)
        if isinstance(block, Activity | Pool) and (inp is block.inp or out is block.out):
            inp, out = block.inp, block.out
        return Visit(block, inp, out)

    def _visit(self, stop: Stop, before: Visit | None) -> Visit:
        visit = self._draft(stop)
        if visit.is_lane and before is None:
            return self._taps.setdefault(visit.block, visit)
        key = visit.inp, visit.out, before if visit.is_lane else None
        if key not in self._known:
            self._known[key] = visit
            self.visits.append(visit)
            if visit.is_lane and before is not None:
                together = before.party is not None and not isinstance(before.block, Seize)
                arrival = before.party if together else before
                visit.before, visit.party = before, (visit.block, None if visit.claims else arrival)
                self.lanes.setdefault(visit.block, []).append(visit)
        return self._known[key]

    def _queue_before(self, activity: Component, before: Visit) -> Visit:
        if (activity, before) not in self._queues:
            earlier = sum(owner is activity for owner, _ in self._queues)
            pool = Pool(f"{activity.name}_queue{earlier + 1 if earlier else ''}")
            self.fed_by[pool] = before.block
            self._queues[activity, before] = self._visit(pool, None)
        return self._queues[activity, before]

    def parties(self, activity: Component) -> list[list[Visit]]:
        found: dict[object, list[Visit]] = {}
        for lane in self.lanes[activity]:
            found.setdefault(lane.party, []).append(lane)
        return list(found.values())

    def _join(self) -> None:
        """Connect the paths that begin or end at an activity to that activity's lanes."""
        for activity, tap in self._taps.items():
            if activity not in self.lanes:
                self._refuse(f"no path leads to {activity.name}, so it would never start")
            returning = {v.before: v for v in self.lanes[activity] if not v.onward}
            for target in tap.onward:
                if target in returning:
                    returning[target].lead_to(target)
            for party in self.parties(activity):
                sender = next((lane for lane in party if not lane.onward), party[0])
                for target in tap.onward:
                    if target not in returning:
                        sender.lead_to(target)
        for activity, lanes in self.lanes.items():
            ways = [lane.onward for lane in lanes if lane.onward]
            for party in self.parties(activity):
                if ways and not any(lane.onward for lane in party):
                    if any(way != ways[0] for way in ways):
                        self._refuse(
                            f"a path ends at {activity.name}, from which others go different "
                            "ways. Lead it on to the next block, or to a Sink"
                        )
                    party[0].onward = list(ways[0])
