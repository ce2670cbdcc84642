"""Searches for a schedule, and then checks the result by running the DEVS model."""

import math
from collections.abc import Callable

from devs_kernel.core.errors import InputError, SimulationError, suggest
from devs_kernel.core.threads import MAX_THREADS, cores
from devs_kernel.engines.simulation import checked_seed, simulate
from devs_kernel.files.table import Table
from devs_kernel.scheduling.budget import Budget, Progress, require_count
from devs_kernel.scheduling.network import show
from devs_kernel.scheduling.project import Project
from devs_kernel.scheduling.schedules import Schedule, following
from devs_kernel.scheduling.simulated import search_by_simulation

METHODS = ("serial", "ox2", "aox2")
MUTATIONS = ("swap", "rank")
OBJECTIVES = ("makespan", "levelling", "idle")
MAX_WORKERS = 64
_WORTH_THREADS = 2000
"""With fewer activities, a simulation is so short that threads lose time over the GIL."""


def schedule(
    project: Project,
    *,
    method: str = "serial",
    objective: str = "makespan",
    deadline: float | None = None,
    mutation: str | None = None,
    schedules: int | None = None,
    seconds: float | None = None,
    seed: int | None = None,
    workers: int | None = None,
    progress: Callable[[Progress], bool | None] | None = None,
) -> Schedule:
    """Return the best schedule that `method` finds within `schedules` and `seconds`.

    `levelling` and `idle` are minimised among the schedules that end by `deadline`; with none, or
    if it cannot be met, among the shortest found. `progress` ends the search by returning true.
    Unless the time runs out, a seed gives one result for any number of `workers`.
    """
    for what, word, choices in (
        ("method", method, METHODS),
        ("objective", objective, OBJECTIVES),
        ("mutation", mutation or "swap", MUTATIONS),
    ):
        if word not in choices:
            raise InputError(f"no {what} {word!r}. {suggest(str(word), choices)}")
    if mutation is not None and method == "serial":
        raise InputError("the mutation can be chosen for the methods ox2 and aox2 only.")
    if workers is None:
        is_parallel = method == "serial" or len(project.activities) >= _WORTH_THREADS
        workers = cores(MAX_THREADS) if is_parallel else 1
    require_count(workers=workers)
    workers, seed = min(workers, MAX_WORKERS), checked_seed(seed)
    latest, budget = _in_ticks(project, objective, deadline), Budget(schedules, seconds, progress)
    if method == "serial":
        from devs_kernel.scheduling.serial import search_serially

        ticks = search_serially(project, objective, latest, budget, seed, workers)
    else:
        search = method, mutation or "swap", objective, latest, budget, seed, workers
        ticks = search_by_simulation(project, *search)
    elapsed = budget.elapsed

    network, ids = project._network, [a.id for a in project.activities]
    if not any(time for loads in network.deliveries.values() for time, _ in loads):
        first = min(ticks)  # a levelled plan may have drifted from the start
        ticks = [start - first for start in ticks]
    starts = dict(zip(ids, map(network.time, ticks), strict=True))
    ends = (start + duration for start, duration in zip(ticks, network.durations, strict=True))
    finishes = dict(zip(ids, map(network.time, ends), strict=True))
    results = _replay(project, starts, objective)
    return Schedule(
        project,
        starts,
        finishes,
        makespan=max(finishes.values()),
        levelling=results["levelling"],
        idle=results["idle"],
        objective=objective,
        method=method,
        seed=seed,
        schedules=budget.used,
        seconds=elapsed,
        interrupted=budget.interrupted,
        history=Table(("schedules", "makespan", "value"), budget.history),
    )


def _in_ticks(project: Project, objective: str, deadline: float | None) -> int:
    if deadline is None:
        return 0
    if objective == "makespan":
        raise InputError("a deadline is for the objectives levelling and idle. Choose one of them.")
    if not project.lower_bound <= deadline < math.inf:
        raise InputError(
            f"{project.name}: no schedule can end by {show(deadline)}. None is shorter than "
            f"{show(project.lower_bound)}."
        )
    network = project._network
    # With more time than for one activity after another, nothing more can be gained.
    arrivals = (time for loads in network.deliveries.values() for time, _ in loads)
    enough = sum(network.durations) + max(arrivals, default=0)
    return math.floor(min(deadline * network.ticks * (1 + 1e-15), enough))


def _replay(project: Project, starts: dict[str, float], objective: str) -> dict[str, float]:
    model = following(project, starts, objective)
    simulate(model, seed=0, resolution=model.resolution)
    for activity, work in zip(project.activities, model.activities, strict=True):
        if work.started_at != starts[activity.id]:
            raise SimulationError(
                f"{activity} is planned for {show(starts[activity.id])}, but the DEVS model starts "
                f"it at {show(work.started_at)}. That is a fault of devs-kernel."
            )
    return model.results()
