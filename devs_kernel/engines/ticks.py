"""Converts between the whole ticks that an engine counts and the time units of its models."""

from devs_kernel.core.context import Context
from devs_kernel.core.time import TICK_NOISE, Ticks, is_time
from devs_kernel.engines.base import Behaviour, Wrapper


class OnTicks(Wrapper):
    def __init__(self, inner: Behaviour, ticks: Ticks) -> None:
        super().__init__(inner)
        self._ticks = ticks
        self._least = -TICK_NOISE * ticks.resolution

    def deltext(self, e: float) -> None:
        self.inner.deltext(self._ticks.time(e))

    def ta(self) -> float:
        advance = self.inner.ta()
        if (type(advance) is float or is_time(advance)) and advance >= self._least:
            return self._ticks.nearest(advance)
        return advance  # the engine refuses it, and shows it in the model's own units


class TickClock:
    def __init__(self, context: Context, ticks: Ticks) -> None:
        self._context = context
        self._ticks = ticks

    @property
    def now(self) -> float:
        return self._ticks.nearest(self._context.now)

    @now.setter
    def now(self, value: float) -> None:
        self._context.now = self._ticks.time(value)
