"""Feeds a run the inputs of a scenario, or of a plan, whose times it works out as it goes."""

import math
from fractions import Fraction
from itertools import groupby
from typing import NamedTuple

from devs_kernel.core.time import INFINITY
from .checked_run import CheckedRun
from .scenarios import InputPlan, PlannedInput, Scenario, Timing

_LONGEST_WAIT = 45  # steps


class Limits(NamedTuple):
    """`tail` is how many steps may follow the last input of a run that has no set end.

    After `work`, or `seconds` inside the model, the run ends with the present instant.
    """

    tail: float = INFINITY
    work: float = INFINITY
    seconds: float = INFINITY


class ScenarioPlayer:
    def __init__(self, run: CheckedRun, limits: Limits) -> None:
        self._run, self._limits = run, limits

    @property
    def _spent(self) -> bool:
        return self._run.work > self._limits.work or self._run.seconds > self._limits.seconds

    def scenario(self, scenario: Scenario) -> None:
        run = self._run
        for (time, step), group in groupby(scenario.inputs, lambda a: (a.time, a.step)):
            time = self._on_clock(time)
            if scenario.until is not None and time > self._on_clock(scenario.until):
                break
            if not self._wait(time, INFINITY):
                break
            while run.next_time == time and (run.now < time or run.steps_now < step) and step:
                run.step()
            run.inject(time, [(arrival.port, arrival.value) for arrival in group])
        self._run_out(scenario.until)

    def plan(self, plan: InputPlan, until: float | None, one_step: bool) -> None:
        """With `one_step`, every input comes in the first step of its instant."""
        run = self._run
        for planned in plan.inputs:
            time = self._time_of(planned, INFINITY if until is None else until, one_step)
            if time is None:
                break
            run.inject(time, planned.bag)
        self._run_out(until)

    def _time_of(self, planned: PlannedInput, until: float, one_step: bool) -> float | None:
        """Run up to a planned input and return its time, or None if that is past the end."""
        run, timing = self._run, planned.timing
        skip = _LONGEST_WAIT // 3 if timing is Timing.WHEN_QUIET else planned.skip
        for _ in range(skip + (timing is Timing.AFTER_EVENT)):
            if run.next_time == INFINITY or run.next_time > until or self._spent:
                break
            run.step()
        if (one_step and run.steps_now) or timing is Timing.BEFORE_EVENT:
            while run.next_time == run.now:
                run.step()
        now, due = run.now, run.next_time
        if timing in (Timing.AT_ONCE, Timing.AFTER_EVENT) and not (one_step and run.steps_now):
            time = now
        elif timing is Timing.AT_EVENT and due != INFINITY:
            time = due
        elif timing in (Timing.BEFORE_EVENT, Timing.AT_ONCE) and due != INFINITY:
            time = _between(now, due, planned.delay)
        else:
            time = _later(now, planned.delay)
        time = self._on_clock(time)
        if one_step and run.steps_now and time == now:
            time = self._on_clock(now + (run.subject.resolution or 1))
        if time > until or self._spent:
            return None
        return time if self._wait(time, _LONGEST_WAIT) else run.next_time

    def _on_clock(self, time: float) -> float:
        base = self._run.state.base
        engine = self._run.simulation._engine
        count = engine.schedule.step_time(base.nearest(time))  # type: ignore[attr-defined]
        return time if base.time(count) == time else base.time(count)

    def _wait(self, time: float, most_steps: float) -> bool:
        """Take the steps before `time`. Return False if a limit stops it between instants."""
        run = self._run
        last = run.steps + most_steps
        while run.next_time < time:
            if run.next_time > run.now and (run.steps >= last or self._spent):
                return False
            run.step()
        return True

    def _run_out(self, until: float | None) -> None:
        run = self._run
        if until is None:
            run.finish(None if self._wait(INFINITY, self._limits.tail) else run.now)
        elif self._wait(until, INFINITY):
            while run.next_time <= max(until, self._on_clock(until)):
                run.step()
            run.finish(max(until, run.now))
        else:
            run.finish(run.now)


def _later(now: float, delay: float) -> float:
    """Add a delay to a time, keeping an int or a Fraction exact."""
    exact = isinstance(now, Fraction) and isinstance(delay, float)
    time = now + (Fraction(str(delay)) if exact else delay)
    return int(time) if time == math.floor(time) and time < 2**53 else time


def _between(now: float, due: float, delay: float) -> float:
    """Return a round time strictly between the two, near the end if the delay is long."""
    for parts in (1, 2, 8, 64, 1024):
        first, last = math.floor(now * parts) + 1, math.ceil(due * parts) - 1
        if first <= last:
            time = Fraction(first if delay <= 1 else last, parts)
            if time.denominator == 1:
                return int(time)
            return time if isinstance(due, Fraction) else float(time)
    return now + (due - now) / 2
