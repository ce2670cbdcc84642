"""The headline figures of the five papers, each beside ours. `python -m experiments` prints them.

Every figure of ours is computed here, by the models and the helpers of the full experiments.
"""

import math
import random
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from statistics import fmean, median, stdev
from typing import NamedTuple

from scipy import stats

from devs_kernel import simulate
from devs_kernel.diagnosis import improve, try_fleets
from experiments import bridge, crossover, earthmoving, quarry, workflow
from models.earthmoving import scenarios
from models.office_shell import shell_project
from models.pipeline import Pipeline
from models.quarry import Site

NO_FIGURE = "no figure"


class Row(NamedTuple):
    figure: str
    published: str
    ours: str
    inputs: str


def interval(values: Sequence[float], digits: int) -> str:
    """The mean, with Student's 95% interval."""
    reach = stats.t.ppf(0.975, len(values) - 1) * stdev(values) / math.sqrt(len(values))
    return f"{fmean(values):.{digits}f} +/- {reach:.{digits}f}"


def workflow_rows(quick: bool) -> Iterator[Row]:
    table = simulate(Pipeline(), until=63).model.wip.table()
    for column, label in (("out", "finished"), ("wip", "in process")):
        published, ours = (" ".join(map(str, each[column])) for each in (workflow.PUBLISHED, table))
        yield Row(f"{label}, by week", published, ours, "published")
    runs = [workflow.home_building(0.25, seed).results() for seed in range(10 if quick else 5000)]
    rework = fmean(run["mean_cycle_time"] for run in runs)
    sure = workflow.home_building(1, 0).results()["mean_cycle_time"]
    ours, inputs = f"{rework:.1f} to {sure:.1f}", "published; one queue assumed"
    yield Row("days a lot, as rework ends", "falls sharply", ours, inputs)


def bridge_rows(quick: bool) -> Iterator[Row]:
    bench = bridge.Bench(2 if quick else 30, bridge.NIGHT, workers=1, out=Path())
    for model, run, inputs in (
        ("queues", bench.queues, "published; cutting ahead assumed"),
        ("cells", bench.cells, "published; cutting ahead, speed, layout assumed"),
    ):
        ours = interval(run([{}]).values("panels").tolist(), 2)
        yield Row(f"panels a night, {model}", str(bridge.PUBLISHED), ours, inputs)


def quarry_rows(quick: bool) -> Iterator[Row]:
    share = 0.01 if quick else 1
    site = Site(scope=share * Site.scope, deadline=share * Site.deadline)
    seeds, engine = (range(1, 2), "python") if quick else (range(1, 11), "compiled")
    study = quarry.Study(site, seeds, engine, Path())
    for name, ((scope, dumping, fleet), published) in quarry.SCENARIOS.items():
        if published:
            runs = study.runs(
                replace(site, scope_link=scope, dumping_link=dumping, fleet_link=fleet)
            )
            rate, hours = (fmean(quarry.each(key, runs)) for key in ("tonnes_per_hour", "hours"))
            yield Row(name, published, f"{rate:.0f} t/h, {hours:.0f} h", "calibrated")


def earthmoving_rows(quick: bool) -> Iterator[Row]:
    """From the model's own fleet. Chance is given as many fleets as the network tried."""
    trucks = scenarios()[0]
    scenario = replace(trucks, resources=[replace(each, mixed=False) for each in trucks.resources])
    found = improve(scenario, seed=1, budget=10 if quick else 250)
    space, rng, tries = earthmoving.space_of(scenario), random.Random(1), len(found.by_network)

    def by_chance() -> float:
        fleets = [earthmoving.fleet_at(scenario, point) for point in rng.sample(space, tries - 1)]
        return min(trial.cost for trial in (found.start, *try_fleets(scenario, fleets, seed=1)))

    for method, cost, fleets in (
        ("belief network", found.by_network[0].cost, tries),
        ("random search", median(by_chance() for _ in range(1 if quick else 15)), tries),
        ("with local search", found.cheapest.cost, len(found.trials)),
    ):
        ours = f"{1 - cost / found.start.cost:.1%} in {fleets} fleets"
        yield Row(f"cost saved, {method}", NO_FIGURE, ours, "assumed")


def scheduling_rows(quick: bool) -> Iterator[Row]:
    """A seed gives both operators the same first generation, so the differences are paired."""
    case = crossover.Case(shell_project(), "swap", **({"generations": 2} if quick else {}))
    seeds, inputs = range(1, 3 if quick else 11), "published; building assumed"
    runs = {}
    for name, (mean, *_) in crossover.PUBLISHED.items():
        runs[name] = [case.run("random", name, seed)[0] for seed in seeds]
        ours = interval([run.makespan for run in runs[name]], 1)
        yield Row(f"makespan in hours, {name}", str(mean), ours, inputs)
    pairs = list(zip(runs["OX2"], runs["AOX2"], strict=True))
    saved = crossover.PUBLISHED["OX2"][0] - crossover.PUBLISHED["AOX2"][0]
    hours = interval([plain.makespan - adjusted.makespan for plain, adjusted in pairs], 1)
    yield Row("hours that AOX2 saves", f"{saved:.2f}", hours, inputs)
    sooner = interval([plain.near_best_at - adjusted.near_best_at for plain, adjusted in pairs], 0)
    yield Row("generations that AOX2 saves", "about 150", sooner, inputs)


CASES: dict[str, Callable[[bool], Iterator[Row]]] = {
    "workflow": workflow_rows,
    "bridge": bridge_rows,
    "quarry": quarry_rows,
    "earthmoving": earthmoving_rows,
    "scheduling": scheduling_rows,
}
