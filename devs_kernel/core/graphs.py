"""Searches directed graphs."""

from collections.abc import Callable, Iterable
from typing import TypeVar

T = TypeVar("T")


def reachable(starts: Iterable[T], successors: Callable[[T], Iterable[T]]) -> dict[T, int]:
    """Return the starts and all that they lead to, breadth first, each with its distance."""
    distances = dict.fromkeys(starts, 0)
    for node in (queue := list(distances)):
        for successor in successors(node):
            if successor not in distances:
                distances[successor] = distances[node] + 1
                queue.append(successor)
    return distances
