"""Simulates fleets, and measures cost, duration, and the five indices at each queue."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from devs_kernel.core.errors import SimulationError
from devs_kernel.diagnosis.operation import Fleet, Operation, Station
from devs_kernel.diagnosis.scenario import Range
from devs_kernel.studies.estimates import estimate
from devs_kernel.studies.orchestrate import Alternative, Orchestrator
from devs_kernel.studies.outcome import Study

INDICES = {"QL": "length", "QW": "wait", "SU": "utilisation", "SQ": "unused", "CD": "delay"}

Results = Callable[[str, str], NDArray[np.float64]]
"""It gives a result in each replication by path and name, or NaN if there is no such result."""


class Reading(NamedTuple):
    """A reading is one index at a queue, by its name in `Limits`, together with its limits."""

    queue: str
    server: str
    name: str
    value: float
    limits: Range | None

    @property
    def state(self) -> str | None:
        """It is `within`, `below` or `above`, or None if there is no limit or no value."""
        if self.limits is None or math.isnan(self.value):
            return None
        low, high = self.limits
        return "below" if self.value < low else "above" if self.value > high else "within"


@dataclass(frozen=True)
class Trial:
    """One fleet, simulated. The figures are means of the replications.

    `found_by` is `start`, `cost view`, `duration view`, `local search` or `request`, and `after`
    the `number` of the trial that led to it. A job that does not get done takes for ever.
    """

    number: int
    fleet: Mapping[str, Mapping[str, int]]
    cost: float
    duration: float
    cost_error: float
    """The half width of the cost's 95% confidence interval."""
    readings: tuple[Reading, ...] = field(repr=False)
    found_by: str = "request"
    after: int | None = None
    explanation: str = ""
    _fleet: Fleet = field(default=(), repr=False)

    @property
    def outside_limits(self) -> list[Reading]:
        return [each for each in self.readings if each.state in ("below", "above")]


class FleetSimulator:
    """Simulates fleets with common random numbers, so that noise hardly affects comparisons."""

    def __init__(self, operation: Operation, orchestrator: Orchestrator) -> None:
        self._operation, self._orchestrator = operation, orchestrator
        self._alike: bool | None = None
        self.notes: dict[str, None] = {}
        self.engine = ""

    def named(self, fleet: Fleet) -> dict[str, dict[str, int]]:
        return {
            resource.name: {k.name: n for k, n in zip(resource.kinds, mix, strict=True) if n}
            for resource, mix in zip(self._operation.scenario.resources, fleet, strict=True)
        }

    def run(self, fleets: Sequence[Fleet], first: int) -> list[Trial]:
        operation, scenario = self._operation, self._operation.scenario
        alternatives = [
            Alternative(
                named, {**scenario.parameters, **named}, operation.fitted(fleet), self._alike
            )
            for fleet in fleets
            for named in [self.named(fleet)]
        ]
        study = self._orchestrator.run(alternatives)
        self._alike, self.engine = self._orchestrator.alike, study.engine
        self.notes |= dict.fromkeys(study.notes)
        for parameters, seed, error in study.failures[:1]:
            raise SimulationError(f"{scenario.name}, with {parameters} and seed {seed}: {error}")
        return [
            self._trial(first + k, fleet, partial(_results, study, k))
            for k, fleet in enumerate(fleets)
        ]

    def _trial(self, number: int, fleet: Fleet, results: Results) -> Trial:
        operation, scenario = self._operation, self._operation.scenario
        numbers = operation.numbers | dict(zip(operation.paths, map(sum, fleet), strict=True))
        rate = scenario.overhead + sum(
            kind.cost * count
            for resource, mix in zip(scenario.resources, fleet, strict=True)
            for kind, count in zip(resource.kinds, mix, strict=True)
        )
        with np.errstate(all="ignore"):
            durations = np.nan_to_num(self._durations(results), nan=math.inf, posinf=math.inf)
            costs = np.where(
                durations < math.inf, durations * rate / scenario.cost_period, math.inf
            )
        short = operation.short
        readings = tuple(
            Reading(
                short(station.line), short(station.server), name, value, station.limits._range(name)
            )
            for station in operation.stations
            for name, value in self._indices(station, numbers, results).items()
        )
        cost = estimate(costs, 0.95)
        figures = cost.mean, float(durations.mean()), cost.half_width
        return Trial(number, self.named(fleet), *figures, readings, _fleet=fleet)

    def _durations(self, results: Results) -> NDArray[np.float64]:
        operation = self._operation
        if operation.limited:
            ends = [results(path, "finished_at") for path in operation.limited]
            return np.asarray(np.fmin.reduce(ends))
        if operation.scenario.until is None:
            return np.asarray(np.fmax.reduce([results(p, "last_arrival") for p in operation.sinks]))
        return operation.scenario.quantity / results(operation.outlets[0], "throughput")

    def _indices(
        self, station: Station, numbers: Mapping[str, int], results: Results
    ) -> dict[str, float]:
        length, wait = (_mean(results(station.line, name)) for name in ("mean_length", "mean_wait"))
        if station.customers:
            delay = length / sum(numbers[path] for path in station.customers)  # by Little's law
        else:
            cycles = [_mean(results(path, "mean_cycle_time")) for path in self._operation.sinks]
            delay = wait / max((each for each in cycles if each > 0), default=math.nan)
        return {
            "length": length,
            "wait": wait,
            "utilisation": _mean(results(station.server, "utilisation")),
            "unused": numbers[station.server] - float(results(station.server, "most_busy").max()),
            "delay": delay,
        }


def _results(study: Study, alternative: int, path: str, name: str) -> NDArray[np.float64]:
    if (path, name) not in study._columns:
        return np.full(study.replications, math.nan)
    return study._values((path, name), alternative)


def _mean(values: NDArray[np.float64]) -> float:
    known = [each for each in values.tolist() if not math.isnan(each)]
    return math.fsum(known) / len(known) if known else math.nan
