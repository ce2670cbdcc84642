"""Classic DEVS: one imminent component at a time.

Where several are due together, `select` picks one. It sends its output and makes its internal
transition, and those that receive the output make an external one, even if they were due
themselves. Whoever is still due then stands in the next tie. So nothing is ever confluent, and a
port carries one value.

An injected input waits until no internal event is due at its time.
"""

from bisect import insort
from collections.abc import Collection
from heapq import heappop, heappush
from typing import Any

from devs_kernel.core.bases import Port
from devs_kernel.core.errors import SimulationError
from devs_kernel.core.time import INFINITY, show_time
from devs_kernel.engines import errors
from devs_kernel.engines.base import RunState
from devs_kernel.engines.route_table import OUTSIDE
from devs_kernel.engines.routing import Branches, carried
from devs_kernel.engines.schedule import Schedule, ScheduleEngine
from devs_kernel.engines.tie_breaker import TieBreaker, default_ranks, has_own_select


class _Ranked(Schedule):
    """With the default `select` throughout, a tie is sorted once rather than put at every step."""

    def __init__(self, state: RunState, inputs: Collection[float]) -> None:
        super().__init__(state, inputs)
        self._key = [-rank for rank in default_ranks(state.hierarchy)].__getitem__
        self._tie: list[int] = []  # the entry last taken from; the first to go is at its end
        self._sorted = 0

    def take(self) -> tuple[float, list[int]]:
        t = self.times[0]
        due = self.entries[t]
        if due is self._tie:
            newcomers = due[self._sorted :]
            del due[self._sorted :]
            for i in newcomers:
                insort(due, i, key=self._key)
        elif len(due) > 1:
            due.sort(key=self._key)
        while due and self.time_next[due[-1]] != t:
            due.pop()
        first = [due.pop()] if due else []
        if due:
            self._tie, self._sorted = due, len(due)
        else:
            del self.entries[heappop(self.times)]
        return t, first


def second_value(path: str, port: Port[Any], now: float) -> SimulationError:
    return SimulationError(
        f"{path}: {len(port._values)} values on the port {port.name} at t={show_time(now)}\n"
        "In Classic DEVS a port carries one value. Send one list, or one value in each of "
        "several phases of no duration; or run it as Parallel DEVS, on the python engine."
    )


class ClassicEngine(ScheduleEngine):
    classic = True

    def __init__(self, state: RunState) -> None:
        selective = any(map(has_own_select, state.hierarchy.coupleds))
        super().__init__(state, Schedule if selective else _Ranked)
        self._wiring = Branches(state)
        self._ties = TieBreaker(state.hierarchy, every_level=self._customs is not None)
        for bag in self._wiring.bags:
            bag.clear()

    def advance(self, until: float, steps: int) -> int:
        state, wiring, schedule, inputs = self.state, self._wiring, self._schedule, self.inputs
        models, clock = state.behaviours, state.clock
        time_last, time_next = state.time_last, state.time_next
        entries, times, take = schedule.entries, schedule.times, schedule.take
        sent, bags, silent, branches = wiring.sent, wiring.bags, wiring.silent, wiring.branches
        strict, filled = self._customs is None, self._filled
        until = schedule.reach(until)
        taken = transitions = i = 0
        method = ""
        try:
            while taken < steps and times and times[0] <= until:
                # Imminent
                t, active = take()
                if active:
                    clock.now = t
                    if len(active) > 1:
                        method = ""
                        active = [self._select(t, active)]
                    chosen = i = active[0]

                    # Output
                    method = "lambdaf"
                    models[i].lambdaf()
                    if silent[i]:
                        sent += [source for source in silent[i] if bags[source]]
                elif t in inputs:
                    clock.now, chosen = t, OUTSIDE
                    self._admit(t)
                else:
                    continue

                # Route
                if sent:
                    method = errors.ROUTING
                    for source in sent:
                        messages = bags[source]
                        if len(messages) > 1:
                            raise self._crowded(wiring.sources[source])
                        for bag, i, links, port in branches[source]:
                            if i == OUTSIDE:
                                state.emit(port.name, carried(messages, links)[0])
                                continue
                            bag += carried(messages, links) if links else messages
                            if strict and len(bag) > 1:
                                raise self._crowded(port)
                            filled.append(bag)
                            active.append(i)
                        messages.clear()
                    sent.clear()
                    if len(filled) > 1:
                        active = list(dict.fromkeys(active))

                for i in active:
                    # Transition
                    model = models[i]
                    if i == chosen:
                        method = "deltint"
                        model.deltint()
                    else:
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
                    due = time_next[i]
                    time_last[i] = t
                    time_next[i] = time = t + advance
                    if i != chosen and due != INFINITY:
                        if time == due:
                            continue
                        schedule.room -= 1
                    if time in entries:
                        entries[time].append(i)
                    elif time != INFINITY:
                        entries[time] = [i]
                        heappush(times, time)

                if sent:
                    raise errors.stray_output(state, wiring.sources[sent[0]])
                while filled:
                    filled.pop().clear()
                if inputs and t in inputs:
                    schedule.add(t)
                if schedule.room < 0:
                    schedule.renew()
                transitions += len(active)
                taken += 1
        except BaseException as error:
            if method:  # the tie breaker has said which select it was
                errors.locate(error, state, i, method)
            raise
        finally:
            self.transitions += transitions
        return taken

    def _select(self, t: float, imminent: list[int]) -> int:
        chosen = self._ties.choose(imminent, self.state.base.time(t))
        imminent.remove(chosen)
        self._schedule.pass_over(t, imminent)
        return chosen

    def _admit(self, t: float) -> None:
        """Let inputs in, in the order given, until one would be the second on some port."""
        waiting, wiring = self.inputs[t], self._wiring
        reached: set[Port[Any]] = set()
        count = 0
        for port, message in waiting:
            ends = {port, *(end for _, _, _, end in wiring.branches[wiring.entrances[port]])}
            if ends & reached:
                break
            reached |= ends
            wiring.enter(port, message)
            count += 1
        del waiting[:count]
        if not waiting:
            del self.inputs[t]

    def _crowded(self, port: Port[Any]) -> SimulationError:
        state = self.state
        path = state.hierarchy.path(port.parent or state.hierarchy.root)
        return second_value(path, port, state.base.time(state.clock.now))
