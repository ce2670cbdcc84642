"""The paper's methods: the genetic search, with a run of the project's DEVS model as fitness."""

from functools import partial

import numpy as np

from devs_kernel.scheduling.budget import Budget
from devs_kernel.scheduling.fitness import SimulatedFitness
from devs_kernel.scheduling.genetic import GENERATIONS, PATIENCE, POPULATION, genetic_search
from devs_kernel.scheduling.model import ProjectModel, idle_time
from devs_kernel.scheduling.operators import Order, aox2, ox2, rank_mutation, swap_mutation
from devs_kernel.scheduling.project import Project


def search_by_simulation(
    project: Project,
    method: str,
    mutation: str,
    objective: str,
    deadline: int,
    budget: Budget,
    seed: int,
    workers: int,
) -> list[int]:
    """Return the best starts found, in ticks. A budget replaces the paper's stopping rules."""
    network, ranks = project._network, np.array(project.ranks)
    simulation = SimulatedFitness(partial(ProjectModel, project), resolution=1 / network.ticks)
    resources = {name: r.name for name, r in ProjectModel(project).resources.items()}

    def fitness(order: Order) -> tuple[float, ...]:
        """Rank a list first by its lateness, then by the objective, and then by the makespan."""
        run = simulation._run(order)
        value = makespan = run.read("dispatcher.makespan")
        if objective == "levelling":
            value = sum(run.read(f"{path}.squares") for path in resources.values())
        elif objective == "idle":
            parts = "first_use", "last_use", "busy"
            value = sum(
                idle_time(project.capacities[name], *(run.read(f"{path}.{p}") for p in parts))
                for name, path in resources.items()
            )
        return max(makespan, network.time(deadline)), value, makespan

    def stop(evaluations: int, best: tuple[float, ...]) -> bool:
        _, value, makespan = best
        budget.note(evaluations, makespan, value)
        is_optimal = objective == "makespan" and makespan <= network.time(network.lower_bound)
        return is_optimal or not budget.left()

    is_open = budget.schedules is None and budget.seconds is None
    if is_open:
        budget.schedules = POPULATION * GENERATIONS
    simulation._prepare()
    budget.start()
    found = genetic_search(
        fitness,
        network.size,
        crossover=ox2 if method == "ox2" else partial(aox2, ranks=ranks),
        mutation=swap_mutation if mutation == "swap" else partial(rank_mutation, ranks=ranks),
        generations=GENERATIONS if is_open else None,
        patience=PATIENCE if is_open else None,
        seed=seed,
        workers=workers,
        stop=stop,
    )
    model = simulation._run(found.order).result().model
    return [round(work.started_at * network.ticks) for work in model.activities]
