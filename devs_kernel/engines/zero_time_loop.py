"""Tells a zero-time loop from a finite burst of simultaneous events, by its length.

No test can be exact, since a loop may count as it goes and so never repeat a state.
"""

from devs_kernel.core.errors import InputError
from devs_kernel.engines import errors
from devs_kernel.engines.base import Engine

MAX_BURST = 1_000_000


class ZeroTimeLoopDetector:
    """Counts steps between the engine's batches, so that the engine's own loop pays nothing."""

    def __init__(self, limit: int) -> None:
        if not isinstance(limit, int) or limit < 1:
            raise InputError(f"max_burst must be a whole number from 1 up, not {limit!r}.")
        self.limit = limit
        self.restart()

    def restart(self) -> None:
        self._time: float | None = None
        self._steps = 0
        self._transitions_before = 0

    def advance(self, engine: Engine, until: float, steps: int) -> int:
        """Do as `engine.advance` does, and raise an error if time has stood still too long."""
        taken = engine.advance(until, steps)
        if taken:
            self._count(engine, taken)
        return taken

    def largest_batch(self, engine: Engine) -> int:
        return min(engine.most_steps, self.limit)

    def _count(self, engine: Engine, steps: int) -> None:
        now = engine.state.clock.now
        if now != self._time:
            self._time, self._steps, self._transitions_before = now, 0, engine.transitions
            return
        self._steps += steps
        transitions = engine.transitions - self._transitions_before
        # A loop through many components at once would take hours to reach the limit in steps.
        wide = transitions > 20 * self.limit and self._steps > self.limit // 100
        if self._steps > self.limit or wide:
            self._report(engine, now)

    def _report(self, engine: Engine, now: float) -> None:
        """Step on to find the components in the loop. If time moves on, there is no error."""
        members: set[int] = set()
        quiet = 0
        while quiet < min(self.limit, 200):
            if engine.next_time() != now:
                return
            known = len(members)
            members.update(engine.imminent())
            quiet = quiet + 1 if len(members) == known else 0
            self._steps += engine.advance(now, 1)
        raise errors.zero_time_loop(engine.state, members, self._steps)
