"""Builds an operation as its CYCLONE diagram reads, with a path for each kind of unit.

    self.wire(
        (trucks, load, haul, trucks),
        (loaders, load, loaders),
    )

Loading needs a truck and a loader. Afterwards the truck hauls, and the loader is free again.
"""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from devs_kernel.blocks.activities import NO_LANE, Activity, Combi, Delay, Party, Seize
from devs_kernel.blocks.breakdowns import Breakdowns
from devs_kernel.blocks.dispatch import Dispatcher, Need
from devs_kernel.blocks.distributions import is_zero
from devs_kernel.blocks.flow import Branch, Consolidate, Counter, Generate, Source
from devs_kernel.blocks.items import Task
from devs_kernel.blocks.paths import Paths, Stop, Visit
from devs_kernel.blocks.pools import Pool
from devs_kernel.blocks.queues import Queue
from devs_kernel.core.bases import Component
from devs_kernel.core.components import Coupled
from devs_kernel.core.errors import ModelError, listing
from devs_kernel.core.graphs import reachable
from devs_kernel.core.ports import Input
from devs_kernel.core.time import INFINITY

_RUNNING = "network_running"
_PASSIVE = (Branch, Combi, Consolidate, Counter, Delay, Generate, Queue)
"""Blocks that send no item until they have had one."""


class Network(Coupled):
    """A coupled model whose `wire` adds the blocks, the couplings and the dispatchers."""

    def wire(self, *paths: Sequence[Stop]) -> None:
        """Join blocks along paths, all given in one call.

        A path lists what a unit visits: blocks, any model with ports `inp` and `out`, a `Task`, and
        at its ends single ports. Units that leave an activity together for another stay together.
        A path that begins at an activity gets a unit whenever that ends, and one that ends at a
        `Combi` is used up there. A `Combi` with no pool before it is given one, `NAME_queue`.
        """
        if hasattr(self, "_devs_watchers"):
            raise ModelError(f"{self.name}: give all the paths in one call of wire.")
        self._devs_watchers: dict[Component, tuple[Dispatcher, int]] = {}
        wiring = _Wiring(self, Paths(self, paths, self._adopt_block))
        self._devs_watchers, self._devs_is_wired = wiring.watchers, True
        for pool in wiring.watchers:
            assert isinstance(pool, Pool)
            pool._reports = False
        for part in list(self.components):
            if isinstance(part, Counter):
                self._stop_on(part.running)
        for couplings in (self.ic, self.eic, self.eoc):
            for source, targets in list(couplings.items()):
                for target in list(targets):
                    self._follow_up(source, target)

    def add_component(self, component: Component) -> None:
        super().add_component(component)
        for signal in getattr(self, "_devs_signals", ()):
            self._connect_stop(signal, component)
        if isinstance(component, Counter) and getattr(self, "_devs_is_wired", False):
            self._stop_on(component.running)

    def _stop_on(self, signal: Any) -> None:
        """Make False on this port stop every block that starts work, even one added later."""
        self._devs_signals: list[Any] = [*getattr(self, "_devs_signals", ()), signal]
        for part in self.components:
            self._connect_stop(signal, part)

    def _connect_stop(self, signal: Any, part: Component) -> None:
        if isinstance(part, Dispatcher | Source | Breakdowns):
            self.connect(signal, part.running)
        elif isinstance(part, Network):
            if _RUNNING not in part.input:
                part._stop_on(part.add_in_port(Input(bool, _RUNNING)))
            self.connect(signal, part.input[_RUNNING])

    def connect(self, source: Any, target: Any, translate: Any = None) -> None:
        super().connect(source, target, translate)
        self._follow_up(source, target)

    def _follow_up(self, source: Any, target: Any) -> None:
        """Update the dispatchers for a new coupling to or from a block."""
        watchers, block = getattr(self, "_devs_watchers", {}), target.parent
        if isinstance(source.parent, Pool) and source is source.parent.length:
            source.parent._reports = True
        if isinstance(source.parent, Breakdowns) and isinstance(block, Delay | Pool | Queue):
            self._require_one_sender(source.parent, target)
        if block in watchers:
            dispatcher, number = watchers[block]
            if target is block.inp:
                super().connect(source, dispatcher.arrivals[number])
            elif target is block.capacity:  # the pool needs a step to report it
                dispatcher.patience = max(dispatcher.patience, 1)
            elif target is block.call and source.parent is not dispatcher:
                raise ModelError(
                    f"{self.name}: activities take the units of {block.name}, so nothing else may "
                    "call for them. Put a Combi that takes no time where they are wanted."
                )

    def _require_one_sender(self, sender: Breakdowns, target: Any) -> None:
        for source, targets in self.ic.items():
            other = source.parent
            if target in targets and isinstance(other, Breakdowns) and other is not sender:
                raise ModelError(
                    f"{self.name}: {other.name} and {sender.name} both set the {target.name} of "
                    f"{target.parent.name}, so a repair by one would end a failure of the other. "
                    "Couple them to a model of yours that sends the lower of their latest values."
                )

    def _adopt_block(self, block: Component) -> None:
        if block.parent is not self:
            self.add(block)


class _Draw(NamedTuple):
    """One unit that an activity takes from a pool, and the input that it arrives by."""

    pool: Pool
    entrance: Any


class _Wiring:
    def __init__(self, network: Network, paths: Paths) -> None:
        self._network, self._paths = network, paths
        self._ports: dict[Visit, list[Task]] = {}
        self._draws: dict[Combi | Seize, list[_Draw]] = {}
        self.watchers: dict[Component, tuple[Dispatcher, int]] = {}
        """For each pool, its dispatcher and its number there."""
        self._before: dict[Component, list[Component]] = {}
        for activity in paths.lanes:
            assert isinstance(activity, Activity)
            if isinstance(activity, Combi | Seize):
                self._assign_lanes(activity)
            else:
                self._assign_parties(activity)
        for visit in paths.visits:
            for target in visit.onward:
                self._before.setdefault(target.block, []).append(visit.block)
                if not target.claims:
                    for task in self._tasks(visit):
                        network.connect(task.out, self._tasks(target)[0].inp)
        self._require_a_start()
        counters = [part for part in network.components if isinstance(part, Counter)]
        self._has_limit = any(counter.scope != INFINITY for counter in counters)
        for rivals in self._competing_groups():
            self._dispatch(rivals)

    def _require_a_start(self) -> None:
        """Refuse a `Combi` that would wait for its own output, as when rework is led back to it."""
        queues = self._paths.fed_by
        after: dict[Component, list[Component]] = {}
        for block, earlier in self._before.items():
            for each in earlier:
                after.setdefault(each, []).append(block)
        idle = {b for b in self._before if type(b) in _PASSIVE or b in queues}
        lacking = {combi: {draw.pool for draw in draws} for combi, draws in self._draws.items()}
        reached = [block for block in after if block not in idle]
        while reached:
            source = reached.pop()
            for block in after.get(source, ()):
                if isinstance(block, Combi):
                    lacking[block] -= {source}
                if block in idle and not (isinstance(block, Combi) and lacking[block]):
                    idle.remove(block)
                    reached.append(block)
        for combi in filter(idle.__contains__, self._draws):
            lanes = [lane for lane in self._paths.lanes[combi] if not lane.goes_straight_back]
            pools = [lane.before.block for lane in lanes if lane.before is not None]
            empty = [pool for pool in pools if pool in idle]
            if 0 < len(empty) < len(pools):  # a loop with no way in may be fed by `connect`
                raise ModelError(
                    f"{self._network.name}: {combi.name} needs a unit from every path that enters "
                    f"it, and none would ever come from {queues[empty[0]].name}. To merge flows, "
                    "lead them into one Pool, and that to the Combi."
                )

    def _tasks(self, visit: Visit) -> list[Any]:
        tasks = self._ports.get(visit)
        return [visit] if tasks is None else tasks

    def _assign_parties(self, activity: Activity) -> None:
        """Group the lanes into parties. If the activity is paced, each first unit sets the pace."""
        pattern, parties, lanes = activity.parties[0], [], list[Visit]()
        for visits in self._paths.parties(activity):
            first = len(lanes)
            lanes += visits
            pace, size = (NO_LANE if k == NO_LANE else first for k in pattern[2:])
            parties.append(Party(first, len(lanes), pace, size))
        for visit, task in zip(lanes, activity._arrange(parties), strict=True):
            self._ports[visit] = [task]

    def _assign_lanes(self, activity: Combi | Seize) -> None:
        claim, visits = activity._claim, self._paths.lanes[activity]
        if isinstance(activity, Seize):
            visits = self._holder_first(activity, visits)
        numbers = {self._from(activity, visits, name): n for name, n in claim.takes.items()}
        lanes = [visit for visit in visits for _ in range(numbers.get(visit, 1))]
        pace = next((k for k, visit in enumerate(lanes) if visit.goes_straight_back), NO_LANE)
        pace, size = (
            default if name is None else lanes.index(self._from(activity, visits, name))
            for name, default in ((claim.pace, pace), (claim.per_size, NO_LANE))
        )
        tasks = activity._arrange([Party(0, len(lanes), pace, size)])
        for visit, task in zip(lanes, tasks, strict=True):
            assert visit.before is not None
            assert isinstance(visit.before.block, Pool)
            self._ports.setdefault(visit, []).append(task)
            self._draws.setdefault(activity, []).append(_Draw(visit.before.block, task.inp))

    def _holder_first(self, seize: Seize, visits: list[Visit]) -> list[Visit]:
        holders = [visit for visit in visits if not visit.goes_straight_back]
        if len(holders) != 1 or len(visits) < 2:
            raise ModelError(
                f"{self._network.name}: {seize.name} needs one path for what seizes, and one such "
                f"as (cranes, {seize.name}, cranes) for each pool that it seizes from."
            )
        return holders + [visit for visit in visits if visit.goes_straight_back]

    def _from(self, activity: Activity, visits: list[Visit], name: str) -> Visit:
        """Return the lane of the units that come from the block of this name."""
        sources = {}
        for visit in visits:
            assert visit.before is not None
            pool = visit.before.block
            sources[str(self._paths.fed_by.get(pool, pool).name)] = visit
        if name not in sources:
            raise ModelError(
                f"{self._network.name}: {activity.name} names {name}, but its units come from "
                f"{listing(list(sources))}. Name one of those."
            )
        return sources[name]

    def _competing_groups(self) -> list[list[Combi | Seize]]:
        """Group the activities that share pools, keeping the order of the paths."""
        users: dict[Pool, list[Combi | Seize]] = {}
        for activity, draws in self._draws.items():
            for draw in draws:
                users.setdefault(draw.pool, []).append(activity)

        def rivals_of(activity: Combi | Seize) -> list[Combi | Seize]:
            return [other for draw in self._draws[activity] for other in users.pop(draw.pool, [])]

        order = {activity: k for k, activity in enumerate(self._draws)}
        firsts = (activity for activity, draws in self._draws.items() if draws[0].pool in users)
        return [sorted(reachable([first], rivals_of), key=order.__getitem__) for first in firsts]

    def _dispatch(self, rivals: list[Combi | Seize]) -> None:
        network = self._network
        users: dict[Pool, set[Component]] = {}
        for activity in rivals:
            for draw in self._draws[activity]:
                users.setdefault(draw.pool, set()).add(activity)
        numbers = {pool: k for k, pool in enumerate(users)}
        needs: list[list[Need]] = []
        for activity in rivals:
            needs.append([])
            for pool, entrance in self._draws[activity]:
                before = sum(need.pool == numbers[pool] for need in needs[-1])
                way, port = pool._add_exit(f"to_{activity.name}" + f"_{before + 1}" * (before > 0))
                network.connect(port, entrance)
                needs[-1].append(Need(numbers[pool], way, before, len(users[pool]) > 1))
        priorities = [activity._claim.priority for activity in rivals]
        patience = 0
        if len(rivals) > 1 or self._has_limit:
            # Add one, since in Classic DEVS other due blocks act only once the dispatcher is due.
            patience = self._zero_time_steps(list(users)) + 1
        name = f"{rivals[0].name}_dispatcher"
        dispatcher = network.add(Dispatcher(name, needs, priorities, patience))
        for pool, k in numbers.items():
            self.watchers[pool] = dispatcher, k
            network.connect(pool.offer, dispatcher.offers[k])
            network.connect(dispatcher.calls[k], pool.call)

    def _zero_time_steps(self, pools: list[Pool]) -> int:
        """Return an upper bound on the zero-time steps from an activity's end to these pools."""

        def instant_before(block: Component) -> Iterator[Component]:
            for each in self._before.get(block, ()):
                timed = isinstance(each, Delay) and not is_zero(each.duration)
                if not (timed or isinstance(each, Source)):
                    yield each

        seen = reachable((each for pool in pools for each in instant_before(pool)), instant_before)
        return sum(2 if isinstance(block, Pool) else 1 for block in seen)  # a pool takes two steps
