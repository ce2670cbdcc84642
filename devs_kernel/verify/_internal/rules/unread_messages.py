"""Records which messages of a bag a transition reads."""

import sys
from collections.abc import Iterator
from dis import opmap
from functools import cache
from typing import Any

from devs_kernel.core.bases import Port
from devs_kernel.core.ports import TypedPort


class Reading:
    """What one transition did with the bag on one port."""

    def __init__(self, size: int) -> None:
        self.size = size
        self.tested = False
        """The transition tested whether the bag was empty."""
        self.taken = False
        """The transition took the whole bag. That counts as reading all, unless it picked some."""
        self.counted = False
        self.picked: set[int] = set()

    @property
    def read(self) -> int:
        if self.counted or (self.taken and not self.picked):
            return self.size
        return len(self.picked)


def _one_by_one(messages: list[Any], reading: Reading) -> Iterator[Any]:
    # `in`, `any` and `all` stop early because the rest cannot matter.
    reader = sys._getframe(1)
    reading.counted |= reader.f_code.co_code[reader.f_lasti] == opmap["CONTAINS_OP"]
    if reader.f_code.co_name == "<genexpr>" and reader.f_back is not None:
        reader = reader.f_back
    reading.counted |= bool({"any", "all"} & set(reader.f_code.co_names))
    for position, message in enumerate(list.__iter__(messages)):
        reading.picked.add(position)
        yield message


class _Values(list[Any]):
    """The list that `port.values` gives."""

    reading = Reading(0)

    def __iter__(self) -> Iterator[Any]:
        return _one_by_one(self, self.reading)

    def __getitem__(self, index: Any) -> Any:
        found = super().__getitem__(index)
        positions = range(super().__len__())[index]
        self.reading.picked.update(positions if isinstance(positions, range) else [positions])
        return found

    def __bool__(self) -> bool:
        return super().__len__() > 0

    def __len__(self) -> int:
        self.reading.counted = True
        return super().__len__()

    def __reduce_ex__(self, protocol: Any) -> Any:
        return list, (self.copy(),)


@cache
def _watched(cls: Any) -> Any:
    def values(port: Any) -> Any:
        port.reading.taken = True
        if not issubclass(cls, TypedPort):
            return _one_by_one(list(port._values), port.reading)
        bag = _Values(port._values)
        bag.reading = port.reading
        return bag

    def get(port: Any) -> Any:
        port.reading.picked.add(0)
        return port._values[0] if port._values else cls.get(port)

    def empty(port: Any) -> bool:
        port.reading.tested = True
        return not port._values

    def length(port: Any) -> int:
        port.reading.counted = True
        return len(port._values)

    members = {"values": property(values), "get": get, "empty": empty, "__len__": length}
    members |= {"__bool__": lambda port: not empty(port), "reading": Reading(0)}
    return type(cls.__name__, (cls,), members)


def watch(port: Port[Any]) -> None:
    """Make the port record its use in `port.reading`."""
    port.__class__ = _watched(type(port))  # type: ignore[arg-type]


def new_reading(port: Any) -> Reading:
    port.reading = reading = Reading(len(port._values))
    return reading
