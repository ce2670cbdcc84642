"""Holds what the controller knows of each machine, and the orders that it has for their cells."""

from collections import deque
from dataclasses import dataclass, field
from heapq import heappop, heappush

from devs_kernel.core.time import INFINITY
from devs_kernel.sites.cell_state import STATIC, Spot, State
from devs_kernel.sites.conflicts import Party
from devs_kernel.sites.maps import MachineType
from devs_kernel.sites.trips import Position, Step


@dataclass
class Machine:
    id: int
    kind: MachineType
    at: Position | None = None
    """Where it last stopped, or None if it is off the site."""
    state: State = State.PARKED
    """What it last reported, or was told."""
    steps: deque[tuple[Step, str]] = field(default_factory=deque)
    """Each step is paired with the kind of machine that its trip names."""
    partner: int = 0
    claims: int = 0
    """The number of machines on their way to work at it. It must stay for them."""

    @property
    def party(self) -> Party:
        return Party(self.id, self.kind.name)

    @property
    def is_at_rest(self) -> bool:
        return self.state in (State.PARKED, State.SERVING)


@dataclass
class Pauses:
    """The machines that are on a step `wait`."""

    ends: list[tuple[float, int]] = field(default_factory=list)
    turns: dict[int, int] = field(default_factory=dict)
    begun: int = 0

    def __contains__(self, machine: object) -> bool:
        return machine in self.turns

    @property
    def next_end(self) -> float:
        return self.ends[0][0] if self.ends else INFINITY

    def begin(self, machine: int, end: float) -> None:
        heappush(self.ends, (end, machine))
        self.turns[machine], self.begun = self.begun, self.begun + 1

    def end(self, now: float) -> list[int]:
        """End the pauses that are over, and return their machines in the order they began."""
        over = []
        while self.next_end <= now:
            over.append(heappop(self.ends)[1])
        return sorted(over, key=self.turns.pop)


@dataclass
class OrderQueue:
    """Holds the orders still to be sent, in a batch for each round, since a cell takes only one."""

    batches: deque[dict[Position, Spot]] = field(default_factory=deque)

    def tell(self, machine: Machine, at: Position, order: Spot) -> None:
        order = order._replace(occupancy=machine.kind.code, control=STATIC, id=machine.id)
        cells = machine.kind.box(at).cells()
        self._add({(r, c): order._replace(down=r - at[0], across=c - at[1]) for r, c in cells})

    def clear(self, machine: Machine, at: Position, ground: int) -> None:
        self._add(dict.fromkeys(machine.kind.box(at).cells(), Spot(ground=ground)))

    def _add(self, spots: dict[Position, Spot]) -> None:
        if not self.batches or self.batches[-1].keys() & spots:
            self.batches.append({})
        self.batches[-1] |= spots
