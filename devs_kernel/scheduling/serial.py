"""The default method: a genetic search over the serial scheme, with justification.

Survivors must differ from one another by a distance that shrinks to nothing as the budget is
spent, so the search is wide at first and narrow at the end. Every pass over the activities counts
as a schedule. A generation's children do not depend on one another, so any number of threads
makes the same ones.
"""

import math
import random
from statistics import fmean
from time import monotonic

import numpy as np

from devs_kernel.scheduling.budget import Budget
from devs_kernel.scheduling.native import layout
from devs_kernel.scheduling.project import Project
from devs_kernel.scheduling.workspace import Words, Workspace

USUAL_SCHEDULES, FEWEST_SCHEDULES = 50_000, 500
_USUAL_STEPS = 3e9  # steps of the inner loop, which take about ten seconds
_STEPS_AN_ACTIVITY = 20  # the cost of the rest of a pass, in steps
_STEPS_A_SECOND = 3e8

_LARGEST, _SMALLEST = 400, 4  # population
_FINAL_SHARE = 0.2  # of the first population
_FIRST_DISTANCE = 0.4  # of the mean distance between the first solutions
_FIRST_TOLERANCE = 0.5  # of what one activity adds to the objective
_SLICE = 0.05  # seconds between two looks at the clock
_UNUSED = -1  # as a solution's length, which is its first word


def search_serially(
    project: Project, objective: str, deadline: int, budget: Budget, seed: int, workers: int
) -> list[int]:
    """Return the best starts found, in ticks."""
    network = project._network
    solutions = 3 * _population(network.size, budget.schedules or math.inf) + 4
    space = Workspace(network, list(project.capacities.values()), solutions, workers)
    search = _Search(space, budget, seed, objective)
    best = search.shorten(max(deadline, network.lower_bound))
    if objective != "makespan":
        best = search.level(project, best, max(deadline, int(space.m[best])))
    starts: list[int] = space.starts(best).tolist()
    return starts


def _population(size: int, schedules: float) -> int:
    """Long lists need more generations to converge, and so get fewer individuals."""
    wanted = min(8 * math.sqrt(schedules / size), _LARGEST, 400_000 / size)
    return max(_SMALLEST, int(wanted) // 2 * 2)


class _Search:
    def __init__(self, space: Workspace, budget: Budget, seed: int, objective: str) -> None:
        self._space, self._budget, self._objective = space, budget, objective
        self._random = random.Random(str(seed))
        self._share = 1.0 if objective == "makespan" else 0.5
        self._tasks_a_slice = 2
        self._shortest = 0
        self._steps = 1.0  # the cost of one pass

    def shorten(self, goal: int) -> int:
        """Return the address of the shortest solution found, which is left-justified."""
        space, budget = self._space, self._budget
        budget.start()
        solutions = self._first_solutions()
        population = _population(space.network.size, self._expected() * self._share)
        if self._shortest > goal:
            solutions = self._generation(layout.SEED, solutions, population)
        spread = self._spread(solutions)
        while self._shortest > goal and self._affordable():
            left = max(0.0, 1 - budget.done / self._share)
            room = max(2, int(population * (_FINAL_SHARE + (1 - _FINAL_SHARE) * left)) // 2)
            parents = self._survivors(solutions, room, _FIRST_DISTANCE * spread * left)
            solutions = self._generation(layout.BREED, parents, 2 * room)
        best, spare = int(solutions[0]), int(self._free(solutions)[0])
        if not space.m[best + layout.SOLUTION.at["direction"]]:
            return best
        space.fill("slots", [best, spare])
        space.run(layout.JUSTIFY, 0, 1)
        self._note(int(space.m[spare]))
        return spare

    def _first_solutions(self) -> Words:
        """Make one or two solutions by a priority rule. Their cost sets a budget left open."""
        space, budget = self._space, self._budget
        passes = 2 if budget.schedules is None or self._affordable() else 1
        space.fill("slots", [space.solutions[0], space.solutions[1] if passes == 2 else 0])
        space.set(task_count=1)
        space.run(layout.SEED, 0, 1)
        self._steps = space.total("steps") / passes + _STEPS_AN_ACTIVITY * space.network.size
        if budget.schedules is None and budget.seconds is None:
            affordable = int(round(_USUAL_STEPS / self._steps, -2))
            budget.schedules = max(FEWEST_SCHEDULES, min(USUAL_SCHEDULES, affordable))
        return self._ranked(space.solutions[:passes])

    def _expected(self) -> float:
        budget = self._budget
        return budget.schedules or (budget.seconds or 0) * _STEPS_A_SECOND / self._steps

    def _affordable(self) -> int:
        """Count the two-pass tasks that fit the budget, less one pass to justify the best."""
        return max(0, self._budget.left(self._share) - 1) // 2

    def _free(self, solutions: Words) -> Words:
        every = self._space.solutions
        is_free = np.ones(len(every), bool)
        is_free[every.searchsorted(solutions)] = False
        return every[is_free]

    def _generation(self, command: int, parents: Words, tasks: int) -> Words:
        """Make a generation, and return the parents and their children, shortest first."""
        space, tasks = self._space, min(tasks, self._affordable())
        slots = self._free(parents)[: 2 * tasks]
        space.m[slots] = _UNUSED
        space.fill("slots", slots)
        space.set(seed=self._random.getrandbits(63), task_count=tasks)
        done = 0
        while done < tasks and (not done or self._budget.left(self._share)):
            began, end = monotonic(), min(tasks, done + self._tasks_a_slice)
            space.run(command, done, end, together=True)
            pace = (end - done) / max(monotonic() - began, 1e-6)
            done, self._tasks_a_slice = end, max(4, int(pace * _SLICE))
        children = slots[space.m[slots] != _UNUSED]
        return self._ranked(np.concatenate([children[::-1], parents]))

    def _ranked(self, solutions: Words) -> Words:
        """Sort by length. Ties keep their order, children first, so that the search can drift."""
        solutions = solutions[np.argsort(self._space.m[solutions], kind="stable")]
        self._note(int(self._space.m[solutions[0]]))
        return solutions

    def _note(self, length: int) -> None:
        self._shortest, makespan = length, self._space.network.time(length)
        value = makespan if self._objective == "makespan" else math.inf
        self._budget.note(self._space.total("passes"), makespan, value)

    def _spread(self, solutions: Words) -> float:
        """Return the mean distance between two solutions of one side."""
        space = self._space
        sides = space.m[solutions + layout.SOLUTION.at["direction"]]
        starts = [space.starts(np.sort(solutions[sides == side])).astype(float) for side in (0, 1)]
        gaps = np.concatenate([np.abs(each[2:] - each[:-2]).sum(axis=1) for each in starts])
        return float(gaps.mean()) if len(gaps) else 0.0

    def _survivors(self, solutions: Words, room: int, distance: float) -> Words:
        space = self._space
        space.fill("candidates", solutions)
        space.set(candidate_count=len(solutions), room=room, distance=float(distance))
        space.run(layout.SELECT, 0, 2)
        return np.concatenate([space.parents(0), space.parents(1)])

    def level(self, project: Project, solution: int, deadline: int) -> int:
        """Run one chain of moves, and return the best solution that ends by the deadline."""
        space, budget, network = self._space, self._budget, self._space.network
        levelling = self._objective == "levelling"
        trial, best = map(int, self._free(np.array([solution]))[:2])
        space.fill("slots", [solution, trial, best])
        space.set(deadline=deadline, seed=self._random.getrandbits(63))
        space.set(objective=layout.LEVELLING if levelling else layout.IDLE)
        tolerance = _FIRST_TOLERANCE * network.ticks * _typical_part(project, levelling)
        begun, moves = budget.done, 0
        while budget.left():
            end = moves + min(budget.left(), max(1, min(moves, 250, int(1e7 / self._steps))))
            space.set(tolerance=tolerance * (1 - budget.done) / max(1 - begun, 1e-9))
            space.run(layout.LEVEL, moves, end)
            moves, solution = end, best
            makespan = network.time(int(space.m[best]))
            budget.note(space.total("passes"), makespan, space.value(best) / network.ticks)
        return solution


def _typical_part(project: Project, levelling: bool) -> float:
    parts = [
        a.duration * ((amount / project.capacities[name]) ** 2 if levelling else amount)
        for a in project.activities
        for name, amount in a.needs.items()
        if name in project.capacities
    ]
    return fmean(parts) if parts else 0.0
