"""PythonPDEVS' order of calls, and its idea of simultaneous events, as an `OrderingPolicy`.

With it, models that share one random generator draw in the order that they were written for.

PythonPDEVS' clock is the earliest due time, rounded to six decimals. Whatever is due within 1e-6
of that, at the same age, is imminent. The age counts the steps taken at one time: a time advance
of 0 makes a model due at the next age, and so does being passed over by `select`.
"""

from collections.abc import Collection, MutableSequence
from heapq import heappop
from math import nextafter
from typing import TYPE_CHECKING, Any, cast

from devs_kernel.core.bases import Component
from devs_kernel.core.errors import ModelError
from devs_kernel.core.graphs import reachable
from devs_kernel.core.time import INFINITY
from devs_kernel.engines.base import RunState
from devs_kernel.engines.ordering import OrderingPolicy
from devs_kernel.engines.route_table import Route
from devs_kernel.engines.routing import OrderedRouter, Router
from devs_kernel.engines.schedule import Schedule
from devs_kernel.engines.tie_breaker import TieBreaker
from devs_kernel.pypdevs.DEVS import AtomicDEVS, Port, Stamp, structure
from devs_kernel.pypdevs.message_copy import Copier, by_pickle
from devs_kernel.pypdevs.util import EPSILON

if TYPE_CHECKING:
    from devs_kernel.pypdevs.tracing import Tracing

_WINDOW = 2 * EPSILON


class Run:
    """The options and the clock that the adapters of one model share.

    `minimal` follows PythonPDEVS' minimal kernel, which neither rounds its clock nor blanks
    `elapsed`. `lenient` allows what PythonPDEVS allows and DEVS does not: a transition may lose
    the state and a first event may come before time 0, each with a warning, and an empty bag is
    delivered.
    """

    def __init__(self, classic: bool, *, minimal: bool = False, lenient: bool = False) -> None:
        self.classic = classic
        self.minimal = minimal
        self.lenient = lenient
        self.copy: Copier | None = by_pickle
        self.tracing: Tracing | None = None
        self.stamp: Stamp = (0, 0)
        self.lost_state = ""
        self.warned_of_bags = False
        self.sent_empty = False
        self.arrivals: list[MutableSequence[Any]] = []
        self._ranked_at: Stamp | None = None
        self._ranks: dict[int, int] = {}

    def arrival_ranks(self) -> dict[int, int]:
        """The order in which this step has filled bags, by the `id` of each bag."""
        if self._ranked_at is not self.stamp:
            self._ranked_at, self._ranks = self.stamp, {}
            # The age stays 0 on an engine that does not keep our clock.
            for bag in self.arrivals if self.stamp[1] else ():
                self._ranks.setdefault(id(bag), len(self._ranks))
        return self._ranks


class PypdevsOrdering(OrderingPolicy):
    def __init__(self, run: Run) -> None:
        self._run = run

    def initialization_order(self, state: RunState) -> list[int]:
        numbers = _numbers(_originals(state))
        return sorted(range(len(numbers)), key=numbers.__getitem__)

    def schedule(self, state: RunState, inputs: Collection[float], classic: bool) -> Schedule:
        if self._run.classic and not classic:
            raise ModelError(
                f"{state.hierarchy.root.name} was adapted as Classic DEVS: give engine='classic'."
            )
        if state.base.resolution is not None:
            return Schedule(state.time_next, inputs)
        return _RoundingSchedule(state, inputs, self._run)

    def router(self, state: RunState, classic: bool) -> Router:
        # A classic adapter sends one value on a port, and keeps the later of two that it receives.
        router = _BreadthFirstRouter(state, single_valued=classic and not self._run.classic)
        self._run.arrivals = router.filled
        return router

    def tie_breaker(self, state: RunState) -> TieBreaker:
        return _EveryLevelTieBreaker(state.hierarchy)


class _BreadthFirstRouter(OrderedRouter):
    def _in_order(self, routes: list[Route]) -> list[Route]:
        """Couplings are followed breadth first, except that the last hop is taken at once."""
        if len(routes) < 2:
            return routes
        turns: dict[Port, int] = {}
        source = cast(Any, self.table.sources[routes[0].source]).original
        for port in reachable(source.outline, lambda port: port.outline):
            for reached in (port, *port.outline):
                turns.setdefault(reached, len(turns))
        return sorted(routes, key=lambda route: turns[cast(Any, route.port).original])


class _EveryLevelTieBreaker(TieBreaker):
    def needs_select(self, children: list[Component], tied: dict[int, list[Component]]) -> bool:
        """A level with one candidate is asked too, if there is a tie inside that candidate."""
        while len(children) == 1:
            children = tied.get(id(children[0]), [])
        return bool(children)


def _originals(state: RunState) -> list[AtomicDEVS]:
    adapters: list[Any] = state.hierarchy.atomics
    return [adapter.original for adapter in adapters]


def _numbers(models: list[AtomicDEVS]) -> list[int]:
    return [structure(model).number or 0 for model in models]


class _RoundingSchedule(Schedule):
    """Finds the entries within the tolerance, and orders them by the models' time and age."""

    def __init__(self, state: RunState, inputs: Collection[float], run: Run) -> None:
        self._run = run
        self._models = _originals(state)
        self._numbers = _numbers(self._models)
        for i, model in enumerate(self._models):
            if model.time_next[0] < 0:
                state.time_next[i] = model.time_next[0]
        super().__init__(state.time_next, inputs)

    def step_time(self, time: float) -> float:
        return time if self._run.minimal else round(time + 0.0, 6)

    def limit_for(self, until: float) -> float:
        if until == INFINITY or self._run.minimal:
            return until
        last = round(until + 0.0, 6)
        reach = last + EPSILON / 2
        while round(reach, 6) > last:
            reach = nextafter(reach, 0)
        return max(reach, until)

    def pop(self) -> tuple[float, list[int]]:
        times, time_next = self.times, self.time_next
        time = heappop(times)
        due = self.entries.pop(time)
        if len(due) != 1 or time_next[due[0]] != time or (times and times[0] - time < _WINDOW):
            return self._pop_near(time, due)
        i, run = due[0], self._run
        time, age = self._models[i].time_next
        # `round` is slow, and this gives the same except close to half way or far from 0.
        micros = time * 1e6
        whole = (micros + 0.5) // 1.0
        plain = -0.49 < micros - whole < 0.49 and micros < 1e13 and not run.minimal
        time_next[i] = t = whole / 1e6 if plain else self.step_time(time)
        run.stamp = t, age
        return t, due

    def _pop_near(self, first: float, entry: list[int]) -> tuple[float, list[int]]:
        times, time_next, models = self.times, self.time_next, self._models
        near = {i for i in entry if time_next[i] == first}
        if not near and first not in self.inputs:
            return first, []
        seen = [first]
        while times and times[0] - first < _WINDOW:
            seen.append(time := heappop(times))
            near.update([i for i in self.entries.pop(time) if time_next[i] == time])
        queue = sorted([(models[i].time_next, self._numbers[i], i) for i in near])

        t, age = first, 1
        if queue and (first not in self.inputs or queue[0][0][0] - first < EPSILON):
            earliest, age = queue[0][0]
            t = first if first in self.inputs else self.step_time(earliest)
        self._run.stamp = t, age
        imminent = []
        for (time, its_age), _, i in queue:
            # Far from 0 the doubles are too coarse for a tolerance, so the first always counts.
            if its_age != age or not (abs(time - t) < EPSILON or time == first):
                break
            time_next[i] = t
            imminent.append(i)

        for (time, _), _, i in queue[len(imminent) :]:
            # The fast path treats every component that is due at exactly t as imminent.
            time_next[i] = nextafter(t, INFINITY) if time == t else time
            self.add(time_next[i], [i])
        for time in seen:
            if time != t and time in self.inputs:
                self.add(time)
        return t, imminent

    def put_back(self, t: float, components: list[int]) -> None:
        for i in components:
            time, age = self._models[i].time_next
            self._models[i].time_next = time, age + 1
            self.time_next[i] = time
            self.add(time, [i])
