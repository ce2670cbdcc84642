"""Crossovers and mutations of priority lists. Each returns a new list, and changes none given.

A list is a permutation of 0 to n - 1. `ranks[j]` is the rank of activity j.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

Order = NDArray[np.int64]
Numbers = Sequence[int] | Order


def ox2(first: Numbers, second: Numbers, rng: np.random.Generator) -> Order:
    """Copy `first`, and put a random third of the activities in their order in `second`."""
    child, second = np.array(first), np.asarray(second)
    chosen = np.zeros(len(child), bool)
    chosen[rng.permutation(len(child))[: _third(len(child))]] = True
    child[chosen[child]] = second[chosen[second]]
    return child


def aox2(first: Numbers, second: Numbers, rng: np.random.Generator, ranks: Numbers) -> Order:
    """Cross as `ox2` does, but reorder whole ranks in their own places until a third is done."""
    child, second, ranks = np.array(first), np.asarray(second), np.asarray(ranks)
    sizes = np.bincount(ranks)
    chosen, wanted = np.zeros(len(sizes), bool), _third(len(child))
    for rank in ranks[rng.permutation(len(child))]:
        if not chosen[rank]:
            chosen[rank] = True
            wanted -= sizes[rank]
            if wanted <= 0:
                break
    places, genes = np.flatnonzero(chosen[ranks[child]]), second[chosen[ranks[second]]]
    places = places[np.argsort(ranks[child[places]], kind="stable")]
    child[places] = genes[np.argsort(ranks[genes], kind="stable")]
    return child


def swap_mutation(order: Numbers, rng: np.random.Generator) -> Order:
    """Swap each of the n genes with a random other one, with probability 1/n."""
    child = np.array(order)
    for k in _mutated_genes(len(child), rng):
        other = (k + rng.integers(1, len(child))) % len(child)
        child[k], child[other] = child[other], child[k]
    return child


def rank_mutation(order: Numbers, rng: np.random.Generator, ranks: Numbers) -> Order:
    """Mutate as `swap_mutation` does, but swap only with a gene of the same rank, if any."""
    child, ranks = np.array(order), np.asarray(ranks)
    for k in _mutated_genes(len(child), rng):
        peers = np.flatnonzero(ranks[child] == ranks[child[k]])
        if len(peers) > 1:
            other = peers[peers != k][rng.integers(len(peers) - 1)]
            child[k], child[other] = child[other], child[k]
    return child


def _third(size: int) -> int:
    """Return a third of the size, but at least 2, since reordering one activity does nothing."""
    return max(2, -(-size // 3))


def _mutated_genes(size: int, rng: np.random.Generator) -> list[int]:
    return np.flatnonzero(rng.random(size) * size < 1).tolist() if size > 1 else []
