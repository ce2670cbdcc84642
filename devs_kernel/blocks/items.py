"""Defines the items that flow through the blocks."""

from typing import Any, NamedTuple

from devs_kernel.core.ports import Input, Output


class Item(NamedTuple):
    """A `Source`, `Starts` or `Pool` makes items. Blocks also pass on messages of other types.

    A unit of a pool has the pool's name as its `fleet`, and is `born` anew each time it leaves it.
    """

    id: int
    born: float
    size: float = 1
    speed: float = 1
    fleet: str = ""


class Task(NamedTuple):
    """A task is one pair of an input and an output, in a block that has several."""

    inp: Input[Any]
    out: Output[Any]


SAMPLE_ITEMS = tuple(Item(k, 0.0) for k in range(1, 21))
"""The domain of a port that takes anything."""


def size_of(item: Any) -> float:
    return item.size if isinstance(item, Item) else 1


def speed_of(item: Any) -> float:
    return item.speed if isinstance(item, Item) else 1
