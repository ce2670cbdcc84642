"""Searches by McCabe's loop from both views, and then locally around the best fleet found."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import cache
from heapq import heappop, heappush
from itertools import product
from typing import Any

from devs_kernel.core.errors import InputError, suggest
from devs_kernel.diagnosis import advice, moves, wording
from devs_kernel.diagnosis.beliefs import BeliefNetwork
from devs_kernel.diagnosis.improvement import LOCAL, Improvement, by_cost, by_duration
from devs_kernel.diagnosis.operation import Fleet, Operation
from devs_kernel.diagnosis.probability_tables import VIEWS
from devs_kernel.diagnosis.scenario import Choice, Scenario
from devs_kernel.diagnosis.trials import FleetSimulator, Trial
from devs_kernel.files.writing import FilePath
from devs_kernel.studies.design import require_count
from devs_kernel.studies.orchestrate import Options, Orchestrator

BUDGET = 250
_NETWORKS_SHARE, _COSTS_SHARE = 0.3, 0.8
"""The advice, and then the search for a low cost, end by these shares of the budget."""
_AT_ONCE = 200

_our_network = cache(BeliefNetwork)


def improve(
    scenario: Scenario,
    *,
    seed: int | None = None,
    start: Mapping[str, Choice] | None = None,
    network: BeliefNetwork | None = None,
    local_search: bool = True,
    budget: int = BUDGET,
    db: FilePath | None = None,
    progress: Callable[[int, int], object] | None = None,
) -> Improvement:
    """Look for cheaper and for quicker fleets, simulating at most `budget` of them.

    `start` has a number, or a number for each alternative, for some of the resources. `db` is a run
    database as for a study. `progress(done, budget)` is called after each fleet.
    """
    with orchestrator_for(scenario, seed, db) as orchestrator:
        search = Search(scenario, orchestrator, network, budget, progress)
        search.run(start, local_search)
        return search.so_far()


def try_fleets(
    scenario: Scenario,
    fleets: Iterable[Mapping[str, Choice]],
    *,
    seed: int | None = None,
    db: FilePath | None = None,
) -> list[Trial]:
    """Simulate these fleets, each given like `start` of `improve`, with its random numbers."""
    with orchestrator_for(scenario, seed, db) as orchestrator:
        operation = Operation(scenario)
        simulator, trials = FleetSimulator(operation, orchestrator), list[Trial]()
        wanted = [_fleet(operation, each) for each in fleets]
        while len(trials) < len(wanted):
            some = wanted[len(trials) :][: _AT_ONCE if trials else 1]
            trials += simulator.run(some, len(trials))
        return trials


def orchestrator_for(scenario: Any, seed: int | None, db: FilePath | None) -> Orchestrator:
    if not isinstance(scenario, Scenario):
        raise InputError(f"expected one Scenario, not {scenario!r:.60}.")
    return Orchestrator(
        Options(scenario.until, scenario.replications, seed, scenario.warm_up, db=db)
    )


def _fleet(operation: Operation, choices: Mapping[str, Choice]) -> Fleet:
    scenario = operation.scenario
    names = [resource.name for resource in scenario.resources]
    for name in choices.keys() - set(names):
        raise InputError(f"{scenario.name} has no resource {name!r}. {suggest(str(name), names)}")
    mixes = []
    for resource, usual in zip(scenario.resources, operation.start, strict=True):
        choice = choices.get(resource.name)
        if choice is not None and not isinstance(choice, Mapping):
            choice = {resource.kinds[usual.index(max(usual))].name: choice}
        mixes.append(usual if choice is None else resource._mix(choice))
    return tuple(mixes)


class Search:
    def __init__(
        self,
        scenario: Scenario,
        orchestrator: Orchestrator,
        network: BeliefNetwork | None,
        budget: int,
        progress: Callable[[int, int], object] | None,
    ) -> None:
        self._budget = require_count("the budget", budget, 1_000_000)
        self._operation, self._orchestrator = Operation(scenario), orchestrator
        self._simulator = FleetSimulator(self._operation, orchestrator)
        self._network, self._progress = network or _our_network(), progress
        self.trials: dict[Fleet, Trial] = {}
        self._most = self._budget
        self._stopped = "it was interrupted"

    def run(self, start: Mapping[str, Choice] | None, local_search: bool) -> None:
        first = self._try(_fleet(self._operation, start or {}), "start", None)
        share = _NETWORKS_SHARE if local_search else 1
        self._follow_advice(first, math.ceil(share * self._budget))
        if local_search:
            self._search_near_the_best()

    def _try(self, fleet: Fleet, found_by: str, after: Trial | None, reasons: str = "") -> Trial:
        (trial,) = self._simulator.run([fleet], len(self.trials))
        trial = replace(trial, found_by=found_by)
        if after is not None:
            words = f"{reasons} {wording.changes(after.fleet, trial.fleet)}".strip()
            trial = replace(trial, after=after.number, explanation=words)
        self.trials[fleet] = trial
        if self._progress is not None:
            self._progress(len(self.trials), self._budget)
        return trial

    def _follow_advice(self, first: Trial, budget: int) -> None:
        """Follow the network's advice on each trial from both views, the cheapest trial first.

        A line of advice ends at a fleet that is within all limits, or that has been tried.
        """
        open_ends = [(by_cost(first), first)]
        while open_ends:
            _, trial = heappop(open_ends)
            for view in VIEWS:
                found = list(advice.findings(self._network, self._operation, trial, view))
                faults = advice.net_scores(found)
                fleet = advice.changed(self._operation, trial._fleet, faults)
                if fleet in self.trials:
                    continue
                if len(self.trials) >= budget:
                    self._stopped = "its share of the budget was spent"
                    return
                counted = [each for each in found if (each.resource, each.fault) in faults]
                reasons = wording.reasons(self._operation, trial, counted)
                new = self._try(fleet, f"{view.lower()} view", trial, reasons)
                heappush(open_ends, (by_cost(new), new))
        met = any(not trial.outside_limits for trial in self.trials.values())
        self._stopped = "the limits were met" if met else "the fleets began to repeat"

    def _search_near_the_best(self) -> None:
        """Descend in cost, escaping local minima; then try mixed fleets; then descend in duration.

        Another size or number of one resource seldom pays until the others have been fitted to
        it. So each is tried, and held while the others change.
        """
        resources, best = self._operation.scenario.resources, None
        self._most = math.ceil(_COSTS_SHARE * self._budget)
        while best is not (best := self._descend(self._best(by_cost), by_cost, moves.altered)):
            for (over, within), (k, resource) in product(moves.RIDGES, enumerate(resources)):
                for fleet in moves.neighbours(resource, best._fleet, k, over):
                    if self._best(by_cost) is best and (ridge := self._near(fleet, best)):
                        self._descend(ridge, by_cost, moves.altered, {k: within})
        self._most = (self._most + self._budget) // 2
        self._descend(best, by_cost, moves.mixed)
        self._most = self._budget
        self._descend(self._best(by_duration), by_duration, moves.altered)

    def _best(self, key: Callable[[Trial], Any]) -> Trial:
        return min(self.trials.values(), key=key)

    def _near(self, fleet: Fleet, after: Trial) -> Trial | None:
        if fleet not in self.trials and len(self.trials) < self._most:
            self._try(fleet, LOCAL, after)
        return self.trials.get(fleet)

    def _descend(
        self,
        here: Trial,
        key: Callable[[Trial], Any],
        move: moves.Move,
        held: Mapping[int, moves.Move] | None = None,
    ) -> Trial:
        """Each resource in turn takes the first change that helps, for as long as one does."""
        resources, settled, k = self._operation.scenario.resources, 0, 0
        while settled < len(resources):
            near = moves.neighbours(resources[k], here._fleet, k, (held or {}).get(k, move))
            tried = filter(None, (self._near(fleet, here) for fleet in near))
            if better := next((trial for trial in tried if key(trial) < key(here)), None):
                here, settled = better, 0
            else:
                settled, k = settled + 1, (k + 1) % len(resources)
        return here

    def so_far(self) -> Improvement:
        trials = tuple(self.trials.values())
        nearest = min(trials, key=lambda t: (t.cost == math.inf, len(t.outside_limits), by_cost(t)))
        unmet = tuple(words for _, _, words in wording.symptoms(self._operation, nearest))
        notes = list(self._simulator.notes)
        if nearest.duration == math.inf:
            notes.append("No fleet got the job done. Is there work enough, and time enough?")
        assert self._orchestrator.seed is not None
        facts = self._operation.scenario, self._orchestrator.seed, self._simulator.engine
        return Improvement(*facts, trials, self._stopped, unmet, tuple(notes))
