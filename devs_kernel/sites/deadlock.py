"""Detects deadlock: it decides when machines that wait count as locked up."""

from collections.abc import Container, Mapping
from dataclasses import dataclass, field

from devs_kernel.core.time import INFINITY
from devs_kernel.sites.cell_state import State
from devs_kernel.sites.conflicts import QUEUE, Hold, Ledger, LockUp
from devs_kernel.sites.machines import Machine
from devs_kernel.sites.maps import SiteLayout

_REVIEWS = 20
"""While the holds change, they are searched for a lock-up this often in one `patience`."""


@dataclass
class DeadlockDetector:
    """It reads the controller's own records, and changes none of them."""

    site: SiteLayout
    ledger: Ledger
    machines: Mapping[int, Machine]
    pausing: Container[int]
    review: float = INFINITY
    """The time of the next search for a lock-up."""
    announced: set[tuple[float, int]] = field(default_factory=set)

    def look(self, now: float, reached: float, is_changing: bool) -> list[LockUp]:
        """Return the lock-ups that have not been announced yet."""
        new = []
        if not self.ledger.holds:
            self.review = INFINITY
        elif self.review > reached or is_changing:
            self.review = min(self.review, now + self.site.patience / _REVIEWS)
        else:
            self.review = INFINITY
            for deadline, lock_up in self._deadlines():
                if deadline > reached:
                    self.review = min(self.review, deadline)
                elif _key(lock_up) not in self.announced:
                    self.announced.add(_key(lock_up))
                    new.append(lock_up)
        return new

    def lock_ups(self, now: float) -> list[LockUp]:
        return [
            lock_up
            for deadline, lock_up in self._deadlines()
            if deadline <= now or _key(lock_up) in self.announced
        ]

    def _is_busy(self, machine: Machine) -> bool:
        is_resting = machine.is_at_rest and machine.id not in self.pausing
        return not is_resting and machine.id not in self.ledger.holds

    def _will_end(self, hold: Hold) -> bool:
        if (other := self.machines.get(hold.other.id)) is None:
            return hold.other.id > 0  # it has just left
        return (hold.cause == QUEUE and other.state is State.SERVING) or self._is_busy(other)

    def _deadlines(self) -> list[tuple[float, LockUp]]:
        """Return when each chain counts as a lock-up. A cycle on a site at a standstill does after
        one step's time. Any other chain may yet be freed, so it counts only after `patience`."""
        slowest = max((kind.pace or 0 for kind in self.site.kinds.values()), default=0)
        on_site = (machine for machine in self.machines.values() if machine.at is not None)
        is_still = slowest and not any(map(self._is_busy, on_site))
        return [
            (each.since + (slowest if is_circle and is_still else self.site.patience), each)
            for each, is_circle in self.ledger.wait_chains(self._will_end)
        ]


def _key(lock_up: LockUp) -> tuple[float, int]:
    return lock_up.since, lock_up.machines[0]
