"""The default engine: `Simulator`, with a fast path for many steps in a row.

The fast path is `Simulator.advance` and `Simulator.step` with the common cases of the schedule and
the router written in line, because a call costs as much as a small transition. For any other case
it calls them as `step` does. It adds no behaviour, and a property test compares the two.
"""

from collections.abc import Callable, Sequence
from heapq import heappop, heappush

from devs_kernel.core.time import INFINITY
from devs_kernel.engines import errors
from devs_kernel.engines.base import Injected
from devs_kernel.engines.schedule import Schedule
from devs_kernel.engines.simulator import Simulator


class PythonEngine(Simulator):
    def advance(self, until: float, steps: int) -> int:
        if steps == 1:
            return super().advance(until, steps)
        return self._fast_path(self.schedule.limit_for(until), steps)

    def _fast_path(self, limit: float, steps: int) -> int:
        state, schedule, router, waiting = self.state, self.schedule, self.router, self.inputs
        models, clock, time_next = state.behaviours, state.clock, state.time_next
        entries, times, is_plain = schedule.entries, schedule.times, type(schedule) is Schedule
        sent, bags, filled, has_input = router.sent, router.bags, router.filled, router.has_input
        direct, slow, sorts = router.direct, router.slow_sources, router.sorts_by_id
        collects, is_classic = router.has_unwatched_ports or router.single_valued, self.is_classic
        again: list[int] = []  # these are due once more at this instant, and skip the schedule
        transit = self._transitions(again if is_plain and not is_classic else None)
        inputs: Sequence[Injected] = ()
        taken, i, method = 0, 0, ""
        try:
            while taken < steps and (again or (times and times[0] <= limit)):
                if again:
                    active = sorted(again)
                    again.clear()
                elif is_plain:
                    active = entries.pop(t := heappop(times))
                    if len(active) != 1 or time_next[active[0]] != t:
                        active = schedule.still_due(active, t)
                    t = time_next[active[0]] if active else t
                else:
                    t, active = schedule.pop()
                if waiting or inputs or len(active) != 1:
                    method = ""
                    active, inputs = self.choose(t, active)
                    if not (active or inputs):
                        continue
                clock.now, method = t, "lambdaf"
                for i in active:
                    models[i].lambdaf()
                method = errors.ROUTING
                if collects or inputs:
                    router.collect(active, inputs)
                if (slow and not slow.isdisjoint(sent)) or not (sorts or len(active) == 1):
                    active = router.deliver(active)
                elif sent:
                    if sorts and len(sent) > 1:
                        sent.sort()
                    for source in sent:
                        messages = bags[source]
                        for bag, i in direct[source]:
                            if not bag:
                                filled.append(bag)
                                if not has_input[i]:
                                    has_input[i] = True
                                    if time_next[i] != t or (is_classic and i != active[0]):
                                        active.append(i)
                            bag += messages
                        if type(messages) is list or not sorts:
                            messages.clear()
                    sent.clear()
                    if sorts:
                        active.sort()
                method = ""
                transit(t, active)
                taken += 1
        except BaseException as error:
            errors.locate(error, state, i, method)
            raise
        if again:
            schedule.add(t, again)
        return taken

    def _transitions(self, again: list[int] | None) -> Callable[[float, list[int]], None]:
        """Return the second half of a step, as a function with all that it needs at hand."""
        state, schedule, router = self.state, self.schedule, self.router
        models, time_last, time_next = state.behaviours, state.time_last, state.time_next
        entries, times, has_input = schedule.entries, schedule.times, router.has_input
        sent, bags, filled = router.sent, router.bags, router.filled
        unwatched = router.unwatched_ports if router.has_unwatched_ports else None

        def transit(t: float, active: list[int]) -> None:
            try:
                for i in active:
                    model, due = models[i], time_next[i]
                    if not has_input[i]:
                        method = "deltint"
                        model.deltint()
                    elif due == t and (not self.is_classic or i == active[0]):
                        has_input[i], method = False, "deltcon"
                        model.deltcon()
                    else:
                        has_input[i], method = False, "deltext"
                        model.deltext(t - time_last[i])
                    transition, method = method, "ta"
                    advance = model.ta()
                    try:
                        if not advance >= 0.0:
                            raise ValueError
                    except (TypeError, ValueError):
                        raise errors.bad_advance(state, i, advance, transition) from None
                    time_last[i] = t
                    time_next[i] = time = t + advance
                    if due != t and due != INFINITY:
                        if time == due:
                            continue
                        schedule.stale_allowed -= 1
                    if time == INFINITY:
                        continue
                    if time == t:
                        time_next[i] = t
                        if again is not None:
                            again.append(i)
                            continue
                    if time in entries:
                        entries[time].append(i)
                    else:
                        entries[time] = [i]
                        heappush(times, time)
            except BaseException as error:
                errors.locate(error, state, i, method)
                raise
            if sent:
                raise errors.stray_output(state, router.table.sources[sent[0]])
            if unwatched:
                for i in active:
                    for source in unwatched[i]:
                        bags[source].clear()
            while filled:
                filled.pop().clear()
            if schedule.stale_allowed < 0:
                schedule.rebuild()
            self.transitions += len(active)

        return transit
