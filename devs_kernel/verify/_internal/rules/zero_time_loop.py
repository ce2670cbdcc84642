"""Tells a zero-time loop from a finite burst of steps, without inspecting a million of them.

A state that repeats at one instant is certainly a loop. A loop that counts as it goes never repeats
a state, so it is detected by its length, with the limit that the engines use.
"""

from time import monotonic
from typing import TYPE_CHECKING

from devs_kernel.core.errors import SimulationError, listing
from ..reporting.findings import Fault

if TYPE_CHECKING:
    from ..execution.checked_run import CheckedRun

INSPECTED_STEPS = 300
SHORTEST_LOOP = 5000
"""With `max_burst` at this value, any burst that is too long to inspect counts as a loop."""
_MOST_MESSAGES = 20_000


class ZeroTimeLoopRule:
    def __init__(self, run: "CheckedRun") -> None:
        self._run = run
        self._steps = self._allowed = self._messages = self._growing = 0

    def fed(self, messages: int) -> None:
        """Start counting a new burst, because time has advanced or input has come."""
        self._allowed = (self._allowed if messages else INSPECTED_STEPS) + 4 * messages
        self._steps = self._messages = self._growing = 0

    def note(self, messages: int) -> None:
        """Count a step that had this many messages, and raise a fault if the burst is a loop."""
        run = self._run
        self._steps += 1
        self._growing += messages > self._messages
        self._messages = max(messages, self._messages)
        if run.next_time != run.now:
            return
        if self._growing > 8 and messages > _MOST_MESSAGES:
            raise self._loop("the number of messages keeps growing")
        if self._steps > max(self._allowed, INSPECTED_STEPS):
            if self._repeats():
                raise self._loop("the same states repeat")
            self._finish_uninspected()

    def _repeats(self) -> bool:
        """Whether the components in the burst are together in a state that they were in before."""
        run = self._run
        recent = [entry for entry in run.log if entry.step > run.steps - self._steps]
        if not run.mode.strict or run.has_drawn_globally():
            return False
        latest: dict[int, object] = {}
        states = []
        for position, entry in enumerate(recent):
            latest[entry.atomic] = entry.state, entry.advance
            if position + 1 == len(recent) or recent[position + 1].step != entry.step:
                states.append(dict(latest))
        return states[-1] in states[:-1]

    def _finish_uninspected(self) -> None:
        """Run the rest of the instant at the engine's full speed, with no inspection."""
        run, simulation = self._run, self._run.simulation
        if run.mode.max_burst <= SHORTEST_LOOP:
            raise self._loop("it does not end")
        deadline = monotonic() + 2 * run.timeout
        before = simulation.transitions

        def overdue(_: object) -> bool:
            run.watchdog.heartbeats += 1
            return monotonic() > deadline

        run.skipped_steps = True
        run.put_innermost([inspector.model for inspector in run.inspectors])
        try:
            simulation._run(run.now, None, overdue)
        except SimulationError as error:
            if "zero-time loop" not in str(error):
                raise
            raise self._loop("it does not end") from None
        run.moved()
        if run.next_time == run.now:
            raise self._loop("it does not end")
        run.put_innermost(run.inspectors)
        for inspector in run.inspectors:
            inspector.state = inspector.look()
        run.extra_work += 5 * (simulation.transitions - before)

    def _loop(self, evidence: str) -> Fault:
        run = self._run
        recent = [entry for entry in run.log if entry.step > run.steps - self._steps // 2]
        numbers = sorted({entry.atomic for entry in recent if entry.advance == 0})
        members = [run.inspectors[index] for index in numbers or [recent[-1].atomic]]
        hint = "Does some step of the cycle take time?"
        if len(members) == 1:
            hint = f"Does every path through {members[0].named('deltint')} set a new time advance?"
        message = f"zero-time loop: time stands still, and {evidence}"
        fault = members[0].fault("zero-time-loop", "deltint", message, hint, about=None)
        fault.component = listing([member.path for member in members])
        return fault
