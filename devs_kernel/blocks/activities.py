"""Activities: blocks that hold units for a time.

A truck and a loader go through loading together, each in a *lane* with an input and an output of
its own. The lanes whose units start together are a *party*. `Network.wire` lays them out; a
`Delay` coupled by hand has the one lane from `inp` to `out`.
"""

from collections import deque
from collections.abc import Mapping
from typing import Any, NamedTuple

from devs_kernel.blocks.distributions import Distribution, as_distribution
from devs_kernel.blocks.items import SAMPLE_ITEMS, Item, Task, size_of, speed_of
from devs_kernel.blocks.measures import Block, Level, Tally
from devs_kernel.blocks.validation import require_number, require_whole
from devs_kernel.blocks.work import SAMPLE_SPEEDS, Work
from devs_kernel.core.bases import Component
from devs_kernel.core.errors import ModelError
from devs_kernel.core.ports import Input, Output

NO_LANE = -1
MAX_TAKEN = 1000


class Party(NamedTuple):
    """A party has the lanes from `first` up to `end`. `pace` and `size` each name a lane."""

    first: int
    end: int
    pace: int = NO_LANE
    size: int = NO_LANE


class Claim(NamedTuple):
    """A `Combi` or `Seize` asks this of its network. The blocks are given by name."""

    priority: float
    takes: dict[str, int]
    pace: str | None = None
    per_size: str | None = None


class Activity(Block):
    """An activity gathers a unit in each lane of a party, and then begins."""

    inp: Input[Any] = Input(domain=SAMPLE_ITEMS)
    out: Output[Any] = Output()

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self._entrances, self._exits = [self.inp], [self.out]
        self.parties = [Party(0, 1)]
        self.gathered: list[deque[Any]] = [deque()]
        self.busy, self.durations = Level(), Tally()
        self._lacks_paths = False

    def initialize(self) -> None:
        if self._lacks_paths and self.parent is not None:  # alone, it is only being checked
            raise ModelError(
                f"{self.name}: a {type(self).__name__} takes units only on the paths of a Network, "
                "and couplings made by hand would have it wait for none. Put it in wire(...), or "
                "use a Queue."
            )

    def _arrange(self, parties: list[Party]) -> list[Task]:
        self.parties, self._lacks_paths = parties, False
        for lane in range(len(self._entrances), parties[-1].end):
            self._entrances.append(self.add_in_port(Input(None, f"inp{lane}", domain=SAMPLE_ITEMS)))
            self._exits.append(self.add_out_port(Output(None, f"out{lane}")))
            self.gathered.append(deque())
        return list(map(Task, self._entrances, self._exits))

    def _gather(self) -> None:
        for party in self.parties:
            ready = 1 << 62
            for lane in range(party.first, party.end):
                for item in self._entrances[lane].values:
                    self.gathered[lane].append(item)
                ready = min(ready, len(self.gathered[lane]))
            for _ in range(ready):
                self._begin(party)
            self._count(ready)

    def _begin(self, party: Party) -> None:
        """Take the first unit of each lane."""
        for lane in range(party.first, party.end):
            self.gathered[lane].popleft()

    def _count(self, more: int) -> None:
        self.busy.move(self.now, self.busy.value + more)

    def results(self) -> dict[str, float]:
        """`utilisation` is the share of the time during which the activity has any work."""
        now = self.now
        return {
            "served": self.durations.count,
            "throughput": self.durations.rate(now),
            "mean_duration": self.durations.mean(),
            "mean_busy": self.busy.mean(now),
            "most_busy": self.busy.most(),
            "utilisation": self.busy.share(now),
        }


class Delay(Activity):
    """CYCLONE's normal activity: holds each item for its own `duration`, any number at once.

    The duration is divided by the item's speed unless `paced` is False, and with `per_size` is
    multiplied by its size. The input `speed` scales all the work, that under way too; 0 halts it.
    """

    speed = Input(float, domain=SAMPLE_SPEEDS)

    def __init__(
        self,
        name: str,
        duration: float | Distribution,
        *,
        paced: bool = True,
        per_size: bool = False,
    ) -> None:
        super().__init__(name)
        self.duration = as_distribution(name, "duration", duration)
        self.parties = [Party(0, 1, 0 if paced else NO_LANE, 0 if per_size else NO_LANE)]
        self.work = Work()

    def deltext(self, e: float) -> None:
        self.work.follow(self.now, self.speed)
        self._gather()
        self._plan()

    def _begin(self, party: Party) -> None:
        duration = self.duration.sample(self.rng)
        if party.size != NO_LANE:
            duration *= size_of(self.gathered[party.size][0])
            if party.pace not in (NO_LANE, party.size):
                duration /= size_of(self.gathered[party.pace][0])
        if party.pace != NO_LANE and speed_of(self.gathered[party.pace][0]) != 1:
            duration /= speed_of(self.gathered[party.pace][0])
        for lane in range(party.first, party.end):
            self.work.add(self.now, duration, lane, self.gathered[lane].popleft())

    def lambdaf(self) -> None:
        for k in range(self.work.due()):
            _, _, lane, _, item = self.work.jobs[k]
            self._exits[lane].add(item)

    def deltint(self) -> None:
        for _ in range(self.work.due()):
            _, _, lane, began, _ = self.work.jobs.pop(0)
            for party in self.parties:
                if party.first == lane:
                    self.durations.add(self.now, self.now - began)
                    self._count(-1)
        self._plan()

    def _plan(self) -> None:
        if self.work.jobs:
            self.hold_in("busy", self.work.wait(self.now))
        else:
            self.passivate()


class Combi(Delay):
    """An activity of a `Network` that needs a unit from each pool before it, all at once.

    Of two that could have a unit, the higher `priority` gets it. `takes={cranes: 2}` asks more of a
    pool. The duration is divided by the speed of the unit that comes from the block `pace`: by
    default, of the first that goes straight back to its pool. With `per_size`, the duration is
    for one bucket: it is multiplied by the size of the unit from that block, over the pacer's.
    """

    def __init__(
        self,
        name: str,
        duration: float | Distribution,
        *,
        priority: float = 0,
        takes: Mapping[Component, int] | None = None,
        pace: Component | None = None,
        per_size: Component | None = None,
    ) -> None:
        super().__init__(name, duration, paced=False)
        self._lacks_paths = True
        self._claim = _claim(name, priority, takes)._replace(
            pace=None if pace is None else _name_of(name, "pace", pace),
            per_size=None if per_size is None else _name_of(name, "per_size", per_size),
        )


class Seize(Activity):
    """Gives an item a unit from each pool before it, to keep until the item passes `release`.

    It waits for them as a `Combi` does. Meanwhile the item has the speed of the first of them too.
    """

    done: Input[Any] = Input(domain=SAMPLE_ITEMS)
    released: Output[Any] = Output()

    def __init__(
        self, name: str, *, priority: float = 0, takes: Mapping[Component, int] | None = None
    ) -> None:
        super().__init__(name)
        self._lacks_paths = True
        self._claim = _claim(name, priority, takes)
        self.held: list[list[Any]] = [[]]  # by lane; the holders are in lane 0
        self.since: list[float] = []
        self.leaving: list[tuple[int, Any]] = []  # lane, item

    @property
    def release(self) -> Task:
        return Task(self.done, self.released)

    def _arrange(self, parties: list[Party]) -> list[Task]:
        self.held = [[] for _ in range(parties[0].end)]
        return super()._arrange(parties)

    def deltext(self, e: float) -> None:
        for item in self.done.values:
            self._release(item)
        self._gather()
        if self.leaving:
            self.activate()

    def _begin(self, party: Party) -> None:
        self.since.append(self.now)
        for lane in range(party.end):
            self.held[lane].append(self.gathered[lane].popleft())
        item, factor = self.held[0][-1], self._factor(-1)
        if isinstance(item, Item):
            item = item._replace(speed=item.speed * factor)
        self.leaving.append((0, item))

    def _factor(self, holder: int) -> float:
        return speed_of(self.held[1][holder]) if len(self.held) > 1 else 1

    def _release(self, item: Any) -> None:
        """An item that holds nothing frees the units of the holder that has had them longest."""
        if self.since:
            holder = 0
            for k in range(len(self.since)):
                if _is_same(self.held[0][k], item):
                    holder, factor = k, self._factor(k)
                    if isinstance(item, Item) and factor != 1:
                        item = item._replace(speed=item.speed / factor)
                    break
            self.durations.add(self.now, self.now - self.since.pop(holder))
            self._count(-1)
            self.held[0].pop(holder)
            for lane in range(1, len(self.held)):
                self.leaving.append((lane, self.held[lane].pop(holder)))
        self.leaving.append((NO_LANE, item))

    def lambdaf(self) -> None:
        for lane, item in self.leaving:
            if lane == NO_LANE:
                self.released.add(item)
            else:
                self._exits[lane].add(item)

    def deltint(self) -> None:
        self.leaving.clear()
        self.passivate()


def _is_same(one: Any, other: Any) -> bool:
    if isinstance(one, Item) and isinstance(other, Item):
        return one.id == other.id and one.born == other.born and one.fleet == other.fleet
    return bool(one == other)


def _claim(owner: str, priority: float, takes: Mapping[Component, int] | None) -> Claim:
    if not isinstance(takes, Mapping | None):
        raise ModelError(f"{owner}: takes gives a number for a pool, as in {{cranes: 2}}.")
    numbers = {
        _name_of(owner, "each key of takes", pool): require_whole(
            owner, "each number in takes", count, 1, MAX_TAKEN
        )
        for pool, count in (takes or {}).items()
    }
    return Claim(require_number(owner, "priority", priority), numbers)


def _name_of(owner: str, what: str, block: Component) -> str:
    if not isinstance(block, Component):
        raise ModelError(f"{owner}: {what} must be a block that comes before it, not {block!r}.")
    return str(block.name)
