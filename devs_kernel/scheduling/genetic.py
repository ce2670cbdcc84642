"""A genetic search over permutations. All that it knows of the problem is the fitness function."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from devs_kernel.core.errors import InputError
from devs_kernel.core.threads import thread_pool
from devs_kernel.engines.simulation import checked_seed
from devs_kernel.scheduling.budget import require_count
from devs_kernel.scheduling.operators import Numbers, Order, ox2, swap_mutation

POPULATION, TOURNAMENT, GENERATIONS, PATIENCE = 50, 5, 500, 100

F = TypeVar("F", float, tuple[float, ...])
Rng = np.random.Generator


@dataclass(frozen=True)
class Evolution(Generic[F]):
    """The best list and its fitness. `history` has the best fitness after each generation."""

    order: list[int]
    fitness: F
    evaluations: int
    history: list[F]
    seed: int


def genetic_search(
    fitness: Callable[[Order], F],
    size: int,
    *,
    crossover: Callable[[Order, Order, Rng], Numbers] = ox2,
    mutation: Callable[[Order, Rng], Numbers] = swap_mutation,
    initial: Callable[[Rng], Numbers] | None = None,
    population: int = POPULATION,
    tournament: int = TOURNAMENT,
    generations: int | None = GENERATIONS,
    patience: int | None = PATIENCE,
    seed: int | None = None,
    workers: int = 1,
    stop: Callable[[int, F], bool] | None = None,
) -> Evolution[F]:
    """Look for the permutation of 0 to `size` - 1 with the lowest fitness: a number or a tuple.

    The first generation is random, or made by `initial`. Each later one is the children of
    tournament winners, of whom the worst gives way to the best list so far. The search ends after
    `generations`, after `patience` of them with no improvement, or when `stop(evaluations, best)`
    is true. The result is the same for any number of `workers`, the threads that call `fitness`.
    """
    require_count(size=size, population=population, tournament=tournament, workers=workers)
    limits = {"generations": generations, "patience": patience}
    require_count(**{name: limit for name, limit in limits.items() if limit is not None})
    if generations is None and patience is None and stop is None:
        raise InputError("the search would never end. Give generations, patience or stop.")
    seed = checked_seed(seed)
    rng = np.random.default_rng(seed % 2**64)
    lists = [
        np.asarray(initial(rng) if initial else rng.permutation(size)) for _ in range(population)
    ]
    best: tuple[F, Order] | None = None
    history: list[F] = []
    evaluations, stopped = 0, False
    with thread_pool(workers) as pool:
        evaluate: Callable[..., Iterator[F]] = pool.map if workers > 1 else map
        while True:
            values: list[F] = []
            for order, value in zip(lists, evaluate(fitness, lists), strict=True):
                if value != value:
                    raise InputError(f"the fitness of {order.tolist()!r:.80} is NaN.")
                values.append(value)
                evaluations += 1
                if best is None or value < best[0]:
                    best = value, order
                if stopped := stop is not None and stop(evaluations, best[0]):
                    break
            assert best is not None
            history.append(best[0])
            stale = patience and len(history) > patience and history[-1 - patience] == best[0]
            if stopped or stale or len(history) == generations:
                return Evolution(best[1].tolist(), best[0], evaluations, history, seed)

            places = sorted(range(population), key=values.__getitem__)
            ranking: list[Order] = [lists[k] for k in places]
            if best[0] < min(values):
                ranking = [best[1], *ranking[:-1]]
            winners = rng.integers(population, size=(population, 2, tournament)).min(axis=2)
            children = (crossover(ranking[a], ranking[b], rng) for a, b in winners.tolist())
            lists = [np.asarray(mutation(np.asarray(child), rng)) for child in children]
