"""Records the time that machines lose to one another, and finds the chains of waiting."""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from devs_kernel.core.errors import listing
from devs_kernel.sites.trips import Position

QUEUE = "queue"
"""This cause is not a conflict, since a queue model has that wait too."""


class Party(NamedTuple):
    id: int
    kind: str

    def __str__(self) -> str:
        return f"{self.kind} {self.id}" if self.id > 0 else self.kind


class Hold(NamedTuple):
    """`cause` is "wait", "gate", "detour" or `QUEUE`. `pace` is that of the machine."""

    since: float
    at: Position
    machine: Party
    other: Party
    cause: str
    pace: float


class Conflict(NamedTuple):
    time: float
    row: int
    column: int
    machine: int
    kind: str
    other: int
    other_kind: str
    cause: str
    lost: float


class LockUp(NamedTuple):
    """Machines that wait for one another, or for something that does not move."""

    since: float
    machines: tuple[int, ...]
    description: str


class WaitChain(NamedTuple):
    lock_up: LockUp
    is_circle: bool


@dataclass
class Ledger:
    holds: dict[int, Hold] = field(default_factory=dict)
    """This has the hold of each machine that is held up now, by its ID."""
    conflicts: list[Conflict] = field(default_factory=list)
    heat: Counter[Position] = field(default_factory=Counter)
    queueing: float = 0.0
    latest: dict[int, tuple[int, float]] = field(default_factory=dict)
    """For each machine, the number of its latest conflict and when that ended."""

    def hold(self, hold: Hold) -> None:
        old = self.holds.get(hold.machine.id)
        if old is None or (old.other.id, old.cause) != (hold.other.id, hold.cause):
            self.release(hold.machine.id, hold.since)
            self.holds[hold.machine.id] = hold

    def release(self, machine: int, now: float) -> None:
        hold = self.holds.pop(machine, None)
        if hold is not None and now > hold.since:
            self.charge(hold, now - hold.since, now)

    def charge(self, hold: Hold, lost: float, end: float) -> None:
        """Charge lost time. Consecutive holds by the same machine merge into one conflict."""
        if hold.cause == QUEUE:
            self.queueing += lost
            return
        self.heat[hold.at] += lost  # type: ignore[assignment]
        new = Conflict(hold.since, *hold.at, *hold.machine, *hold.other, hold.cause, lost)
        number, ended = self.latest.get(hold.machine.id, (None, 0.0))
        old = None if number is None else self.conflicts[number]
        goes_on = old and (old.other, old.cause) == (new.other, new.cause)
        if number is not None and old and goes_on and hold.since - ended <= 1.5 * hold.pace:
            self.conflicts[number] = old._replace(lost=old.lost + lost)
        else:
            number = len(self.conflicts)
            self.conflicts.append(new)
        self.latest[hold.machine.id] = number, end

    def closed(self, now: float) -> "Ledger":
        """Return a copy in which the waits that still go on are counted up to now."""
        copy = Ledger(
            dict(self.holds), [*self.conflicts], self.heat.copy(), self.queueing, dict(self.latest)
        )
        for machine in self.holds:
            copy.release(machine, now)
        return copy

    def wait_chains(self, will_end: Callable[[Hold], bool]) -> Iterator[WaitChain]:
        """Follow who waits for whom, to a cycle or to a wait that has no end in view."""
        roots: dict[int, tuple[int, ...]] = {}
        for machine in self.holds:
            path: dict[int, None] = {}
            while machine not in roots and machine not in path:
                path[machine] = None
                hold = self.holds[machine]
                if will_end(hold):
                    roots[machine] = ()
                elif hold.other.id not in self.holds:
                    roots[machine] = (machine,)
                else:
                    machine = hold.other.id
            ids = list(path)
            root = roots[machine] if machine in roots else tuple(ids[ids.index(machine) :])
            roots |= dict.fromkeys(ids, root)
        for root in filter(None, dict.fromkeys(roots.values())):
            behind = [each for each in roots if roots[each] == root and each not in root]
            holds = [self.holds[each] for each in (*sorted(root), *behind)]
            involved = {each.id for hold in holds for each in (hold.machine, hold.other)}
            since = max(self.holds[each].since for each in root)
            machines = tuple(sorted(each for each in involved if each > 0))
            yield WaitChain(
                LockUp(since, machines, listing(list(map(_describe, holds)), 6)), len(root) > 1
            )


def _describe(hold: Hold) -> str:
    where = "outside" if hold.cause == "gate" else f"at ({hold.at[0]},{hold.at[1]})"
    if hold.other.id < 0:
        return f"{hold.machine} {where} finds no way through the walls"
    return f"{hold.machine} {where} waits for {hold.other}"
