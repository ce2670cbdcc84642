"""The default engine: Parallel DEVS on the flattened model.

Each step is the textbook's: find the imminent components, take their output, route it, make the
transitions, reschedule. Only components that are imminent or receive something are touched.
"""

from heapq import heappop, heappush
from itertools import chain
from typing import cast

from devs_kernel.core.time import INFINITY
from devs_kernel.engines import errors
from devs_kernel.engines.base import RunState
from devs_kernel.engines.route_table import OUTSIDE
from devs_kernel.engines.routing import Branches, Wiring, carried
from devs_kernel.engines.schedule import Schedule, ScheduleEngine, still_due


class PythonEngine(ScheduleEngine):
    def __init__(self, state: RunState) -> None:
        super().__init__(state)
        self._wiring = Branches(state) if self._customs else Wiring(state)
        self._has_input = [False] * len(state.behaviours)
        # In xdevs, what initialize left on a port lasts until the first step ends.
        self._filled += [bag for bag in self._wiring.bags if bag]

    def advance(self, until: float, steps: int) -> int:
        # One function and local names: a call or an attribute costs as much as a transition.
        state, wiring, inputs = self.state, self._wiring, self.inputs
        models, clock = state.behaviours, state.clock
        time_last, time_next = state.time_last, state.time_next
        schedule, has_input, filled = self._schedule, self._has_input, self._filled
        entries, times, exact = schedule.entries, schedule.times, type(schedule) is Schedule
        sent, bags, silent = wiring.sent, wiring.bags, wiring.silent
        direct, detours, in_turn = wiring.direct, wiring.detours, isinstance(wiring, Branches)
        until, plain = schedule.reach(until), exact and not in_turn
        taken = transitions = i = 0
        method = errors.ROUTING
        again: list[int] = []  # due once more at this instant, which saves looking up its time
        try:
            while taken < steps and (again or (times and times[0] <= until)):
                # Imminent
                if again:
                    active, again = again, []
                elif exact:
                    t = heappop(times)
                    active = entries.pop(t)
                    if len(active) != 1 or time_next[active[0]] != t:
                        active = still_due(active, time_next, t)
                else:
                    t, active = schedule.take()
                if not active:
                    if t not in inputs:
                        continue
                elif plain:
                    t = time_next[active[0]]  # of 3 and 3.0, the first component's
                clock.now = t

                # Output
                method = "lambdaf"
                for i in active:
                    models[i].lambdaf()
                    if silent[i]:
                        for source in silent[i]:
                            if bags[source]:
                                sent.append(source)
                if inputs:
                    for port, message in inputs.pop(t, ()):
                        wiring.enter(port, message)

                # Route
                if in_turn and (detours or len(active) > 1):
                    method = errors.ROUTING
                    active = self._deliver_in_turn(active)
                elif sent:
                    if len(sent) > 1 and not in_turn:
                        sent.sort()
                    if detours:
                        method = errors.ROUTING
                        self._deliver_detours(t, active)
                    for source in sent:
                        messages = bags[source]
                        for bag, i in direct[source]:
                            if not bag:
                                filled.append(bag)
                                if not has_input[i]:
                                    has_input[i] = True
                                    if time_next[i] != t:
                                        active.append(i)
                            bag += messages
                        if type(messages) is list:  # a plain port's bag lasts out the transition
                            messages.clear()
                    sent.clear()
                    if not in_turn:
                        active.sort()

                for i in active:
                    # Transition
                    model = models[i]
                    due = time_next[i]
                    if not has_input[i]:
                        method = "deltint"
                        model.deltint()
                    elif due == t:
                        has_input[i] = False
                        method = "deltcon"
                        model.deltcon()
                    else:
                        has_input[i] = False
                        method = "deltext"
                        model.deltext(t - time_last[i])
                    if silent[i]:
                        for source in silent[i]:
                            bags[source].clear()

                    # Reschedule
                    after, method = method, "ta"
                    advance = model.ta()
                    try:
                        if not advance >= 0.0:
                            raise ValueError
                    except (TypeError, ValueError):
                        raise errors.bad_advance(state, i, advance, after) from None
                    time_last[i] = t
                    time_next[i] = time = t + advance
                    if due != t:
                        if time == due:
                            continue
                        if due != INFINITY:
                            schedule.room -= 1
                    if time != INFINITY:
                        if time == t and plain:
                            time_next[i] = t
                            again.append(i)
                        elif time in entries:
                            entries[time].append(i)
                        else:
                            entries[time] = [i]
                            heappush(times, time)

                if sent:
                    raise errors.stray_output(state, wiring.sources[sent[0]])
                while filled:
                    filled.pop().clear()
                if schedule.room < 0:
                    schedule.renew()
                transitions += len(active)
                taken += 1
        except BaseException as error:
            errors.locate(error, state, i, method)
            raise
        finally:
            self.transitions += transitions
            if again:
                schedule.add(t, again)
        return taken

    def _deliver_detours(self, t: float, active: list[int]) -> None:
        for (port, i, _), messages in cast(Wiring, self._wiring).take_detours():
            if i == OUTSIDE:
                for message in messages:
                    self.state.emit(port.name, message)
                continue
            port._values.extend(messages)
            self._filled.append(port._values)
            if not self._has_input[i]:
                self._has_input[i] = True
                if self.state.time_next[i] != t:
                    active.append(i)

    def _deliver_in_turn(self, imminent: list[int]) -> list[int]:
        """Route under `Customs`. Returns each imminent component followed by those it reaches."""
        wiring = cast(Branches, self._wiring)
        turns = {id(self.state.hierarchy.atomics[i]): [i] for i in imminent}
        for source in wiring.sent:
            messages = wiring.bags[source]
            turn = turns.setdefault(id(wiring.sources[source].parent), [])
            for bag, i, links, port in wiring.branches[source]:
                if i == OUTSIDE:
                    for message in carried(messages, links):
                        self.state.emit(port.name, message)
                    continue
                bag += carried(messages, links) if links else messages
                self._filled.append(bag)
                self._has_input[i] = True
                turn.append(i)
            messages.clear()
        wiring.sent.clear()
        return list(dict.fromkeys(chain.from_iterable(turns.values())))
