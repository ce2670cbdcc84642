"""A space and its cells keep the times at which values are due, on the engine's scale."""

import math

from devs_kernel.core.components import Atomic
from devs_kernel.core.time import TimeBase


class Timed(Atomic):
    """`_due` is the time of the next round."""

    _due = 0.0

    @property
    def _time_base(self) -> TimeBase:
        return self._devs_context.base if self._devs_context else TimeBase()

    def _clock(self, publishing: bool) -> float:
        """Return the round's time. The engine's sum of advances may differ from `_due` by a bit."""
        return self._due if publishing else min(float(self._time_base.nearest(self.now)), self._due)

    def _wait_until(self, due: float) -> None:
        self._due, base, now = due, self._time_base, self.now
        if due == math.inf:
            return self.passivate()
        if base.resolution is not None:
            return self.hold_in("active", base.time(int(due) - base.nearest(now)))
        sigma = due - now
        if now + sigma != due:
            sigma = math.nextafter(sigma, math.inf if now + sigma < due else 0.0)
        self.phase, self.sigma = "active", sigma if sigma > 0.0 else 0.0
