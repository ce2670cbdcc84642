"""Compares two models' outputs, and converts messages from one model's classes to the other's.

A student's file has its own `Job` class. It is taken for the lecturer's if it has the same name,
and two messages are the same if their fields are.
"""

import math
import numbers
import sys
from collections.abc import Iterator, Mapping, Sequence
from enum import Enum
from typing import Any, NamedTuple, get_args

from devs_kernel.core.adapters import as_written
from devs_kernel.core.hierarchy import Hierarchy
from devs_kernel.core.ports import type_of
from devs_kernel.engines.result import Message
from devs_kernel.loading.source_locations import own_classes
from devs_kernel.state.snapshot import describe
from devs_kernel.state.variables import attributes

TOLERANCE = 1e-9  # relative


class Difference(NamedTuple):
    time: float
    port: str
    expected: list[Any]
    found: list[Any]


def same(one: Any, other: Any) -> bool:
    """Whether two snapshots are equal, apart from rounding errors in numbers."""
    if isinstance(one, numbers.Real) and isinstance(other, numbers.Real):
        if one == other or not (isinstance(one, float) or isinstance(other, float)):
            return bool(one == other)
        both_nan = one != one and other != other
        return both_nan or math.isclose(one, other, rel_tol=TOLERANCE, abs_tol=TOLERANCE)
    if isinstance(one, dict) and isinstance(other, dict):
        return one.keys() == other.keys() and all(same(one[key], other[key]) for key in one)
    if isinstance(one, list) and isinstance(other, list):
        return len(one) == len(other) and all(map(same, one, other))
    return bool(one == other)


def instants(
    expected: Sequence[Message], found: Sequence[Message]
) -> Iterator[tuple[float, dict[str, list[Any]], dict[str, list[Any]]]]:
    """Yield each instant and the bags that each model sent then, over all the instant's steps."""
    both = [(m.time, side, m) for side, run in enumerate((expected, found)) for m in run]
    both.sort(key=lambda entry: entry[:2])
    start = 0
    while start < len(both):
        time, bags = both[start][0], (dict[str, list[Any]](), dict[str, list[Any]]())
        while start < len(both) and same(both[start][0], time):
            _, side, message = both[start]
            bags[side].setdefault(message.port, []).append(message.value)
            start += 1
        yield time, *bags


def first_difference(expected: Sequence[Message], found: Sequence[Message]) -> Difference | None:
    for time, wanted, given in instants(expected, found):
        for port in {**wanted, **given}:
            if not _same_bag(wanted.get(port, []), given.get(port, [])):
                return Difference(time, port, wanted.get(port, []), given.get(port, []))
    return None


def _same_bag(one: list[Any], other: list[Any]) -> bool:
    rest = other[:]
    for message in one:
        position = next((k for k, each in enumerate(rest) if same(message, each)), None)
        if position is None:
            return False
        del rest[position]
    return not rest


def show_bag(bag: list[Any], other: list[Any]) -> str:
    """Format a bag, with all its digits if it would otherwise look the same as the other bag."""
    most = None if list(map(describe, bag)) == list(map(describe, other)) else 6
    shown = [describe(value, most) for value in bag[:4]] + [f"and {len(bag) - 4} more"] * (
        len(bag) > 4
    )
    return ", ".join(shown) or "nothing"


def classes_by_name(hierarchy: Hierarchy | None, maker: Any) -> dict[str, type]:
    """Return the classes that appear in a model's modules or in the types of its inputs."""
    written = [type(as_written(model)) for model in hierarchy.components] if hierarchy else []
    modules = [getattr(maker, "__module__", "")]
    modules += [base.__module__ for cls in dict.fromkeys(written) for base in own_classes(cls)]
    things = [v for name in reversed(modules) for v in vars(sys.modules.get(name, math)).values()]
    kinds = [type_of(port) for port in hierarchy.root.in_ports] if hierarchy else []
    for kind in kinds:
        kinds += get_args(kind)
    return {cls.__name__: cls for cls in things + kinds if isinstance(cls, type)}


def converted(value: Any, classes: Mapping[str, type], wanted: Any = None) -> Any:
    """Rebuild a value with the classes of the same names, or else with the class `wanted`."""
    cls: Any = type(value)
    if cls in (list, tuple, set, frozenset):
        return cls(converted(item, classes) for item in value)
    if cls is dict:
        return {converted(k, classes): converted(v, classes) for k, v in value.items()}
    usable = isinstance(wanted, type) and own_classes(wanted) and not isinstance(value, wanted)
    target: Any = classes.get(cls.__name__, wanted if usable else cls)
    if target is cls or not own_classes(cls):
        return value
    if isinstance(value, Enum):
        return getattr(target, "__members__", {}).get(value.name, value)
    fields = value._asdict() if hasattr(value, "_asdict") else attributes(value)
    fields = {name: converted(item, classes) for name, item in fields.items()}
    if hasattr(target, "_fields"):
        return target(**fields) if set(target._fields) == fields.keys() else value
    try:
        copy = object.__new__(target)
        for name, item in fields.items():
            object.__setattr__(copy, name, item)
    except (TypeError, AttributeError):
        return value
    return copy
