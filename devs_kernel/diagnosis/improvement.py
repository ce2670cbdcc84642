"""Holds the result of the search."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field

from devs_kernel.core.display import Displayed
from devs_kernel.diagnosis.scenario import Scenario
from devs_kernel.diagnosis.trials import Trial
from devs_kernel.diagnosis.wording import describe
from devs_kernel.files.table import Table

LOCAL = "local search"


def by_cost(trial: Trial) -> tuple[float, float, int]:
    return trial.cost, trial.duration, trial.number


def by_duration(trial: Trial) -> tuple[float, float, int]:
    return trial.duration, trial.cost, trial.number


@dataclass(frozen=True)
class Improvement(Displayed):
    """`trials` are in the order they were run: those of the network, then of the local search."""

    scenario: Scenario = field(repr=False)
    seed: int
    engine: str
    trials: tuple[Trial, ...] = field(repr=False)
    stopped: str
    """Why the network's search ended."""
    unmet: tuple[str, ...]
    """If no trial is within all limits, this describes those that the nearest one misses."""
    notes: tuple[str, ...] = ()

    @property
    def start(self) -> Trial:
        return self.trials[0]

    @property
    def cheapest(self) -> Trial:
        return min(self.trials, key=by_cost)

    @property
    def shortest(self) -> Trial:
        return min(self.trials, key=by_duration)

    @property
    def best(self) -> list[Trial]:
        """The five cheapest trials."""
        return sorted(self.trials, key=by_cost)[:5]

    @property
    def within_limits(self) -> list[Trial]:
        """The trials that finish and meet every limit, cheapest first."""
        done = (trial for trial in self.trials if trial.duration < math.inf)
        return sorted((trial for trial in done if not trial.outside_limits), key=by_cost)

    @property
    def front(self) -> list[Trial]:
        """The Pareto front: the trials that none beats on cost and duration, cheapest first."""
        found: list[Trial] = []
        for trial in sorted(self.trials, key=by_cost):
            if not found or trial.duration < found[-1].duration:
                found.append(trial)
        return found

    @property
    def by_network(self) -> list[Trial]:
        """The trials before the local search, cheapest first."""
        return sorted((trial for trial in self.trials if trial.found_by != LOCAL), key=by_cost)

    def steps_to(self, trial: Trial) -> list[Trial]:
        """Return the trials that led to this one, from the start."""
        steps = [trial]
        while steps[-1].after is not None:
            steps.append(self.trials[steps[-1].after])
        return steps[::-1]

    def table(self, trials: Iterable[Trial] | None = None) -> Table:
        """Return a table of these trials, or of all."""
        names = [resource.name for resource in self.scenario.resources]
        return Table(
            ("run", *names, "cost", "duration", "limits missed", "found by"),
            (
                (
                    trial.number,
                    *(describe(name, trial.fleet[name]) for name in names),
                    *(trial.cost, trial.duration, len(trial.outside_limits), trial.found_by),
                )
                for trial in (self.trials if trials is None else trials)
            ),
        )
