"""Saves the contents of Python objects, so that they can be restored in place later.

A deep copy would not do, since classes, modules and the compiled engine refer to the originals.
"""

import copy
import random
import sys
import warnings
from abc import ABC, abstractmethod
from array import array
from ast import literal_eval
from collections import deque
from collections.abc import Iterable, Iterator
from functools import cache, partial
from io import IOBase
from itertools import count
from operator import is_
from types import (
    BuiltinMethodType,
    CellType,
    FunctionType,
    GeneratorType,
    MethodType,
    MethodWrapperType,
)
from typing import Any

from devs_kernel.core.bases import Port
from devs_kernel.core.context import Context
from devs_kernel.core.streams import Stream
from devs_kernel.core.user_code import is_users
from devs_kernel.state.classify import ATOMS, Category, category_of
from devs_kernel.state.variables import attributes, captured_by, generator_state

Named = tuple[str, Any]
"""This pairs an object with the name by which a message refers to it."""

_TRANSPARENT = ("devs_kernel", "xdevs", "types", "collections", "argparse", "queue", "scipy.stats")
"""Instances from these packages are only data. A logger or a connection must not be restored."""
_CONTAINERS = Category.TUPLE, Category.SEQUENCE, Category.MAPPING, Category.SET, Category.ARRAY
MISSING = object()


class Saved(ABC):
    """The contents of one object. `values` are the objects that it refers to."""

    def __init__(self, name: str, thing: Any) -> None:
        self.name, self.thing = name, thing
        self.values: list[Any] = []

    @property
    def cost(self) -> int:
        """Estimate how long `has_changed` takes, in units of one comparison."""
        return 30 + len(self.values)

    @abstractmethod
    def has_changed(self) -> bool: ...

    @abstractmethod
    def restore(self) -> None: ...


def _same(these: Any, those: list[Any]) -> bool:
    return len(these) == len(those) and all(map(is_, these, those))


class _Items(Saved):
    def __init__(self, name: str, thing: Any) -> None:
        super().__init__(name, thing)
        self.values = list(thing)

    def has_changed(self) -> bool:
        return not _same(self.thing, self.values)

    def restore(self) -> None:
        self.thing.clear()
        (self.thing.update if isinstance(self.thing, set) else self.thing.extend)(self.values)
        if isinstance(self.thing, set):
            self.values = list(self.thing)


class _Mapping(Saved):
    def __init__(self, name: str, thing: Any) -> None:
        super().__init__(name, thing)
        self.keys, self.values = list(thing), list(thing.values())

    def has_changed(self) -> bool:
        return not (_same(self.thing.values(), self.values) and _same(self.thing, self.keys))

    def restore(self) -> None:
        self.thing.clear()
        for key, value in zip(self.keys, self.values, strict=True):
            self.thing[key] = value


class Attributes(Saved):
    """The saved attributes of an instance. A subclass may read them from elsewhere."""

    def __init__(self, name: str, thing: Any) -> None:
        super().__init__(name, thing)
        self._has_slots = any(vars(base).get("__slots__") for base in type(thing).__mro__)
        found = self.read()
        self.keys, self.values = list(found), list(found.values())

    def read(self) -> dict[str, Any]:
        return attributes(self.thing) if self._has_slots else getattr(self.thing, "__dict__", {})

    def write(self, key: str, value: Any) -> None:
        if value is MISSING:
            object.__delattr__(self.thing, key)
        elif key in getattr(self.thing, "__dict__", ()):
            vars(self.thing)[key] = value
        else:
            object.__setattr__(self.thing, key, value)

    def differences(self) -> dict[str, Any]:
        """Return the saved value of each attribute that has changed."""
        now, then = self.read(), dict(zip(self.keys, self.values, strict=True))
        added = dict.fromkeys(now.keys() - then.keys(), MISSING)
        return {k: v for k, v in then.items() if now.get(k, MISSING) is not v} | added

    def has_changed(self) -> bool:
        now = self.read()
        if _same(now.values(), self.values) and _same(now, self.keys):
            return False
        return bool(self.differences())

    def restore(self) -> None:
        for key, value in self.differences().items():
            self.write(key, value)


class _Cell(Attributes):
    """A variable of a closure."""

    def read(self) -> dict[str, Any]:
        try:
            return {"": self.thing.cell_contents}
        except ValueError:
            return {}

    def write(self, key: str, value: Any) -> None:
        if value is MISSING:
            del self.thing.cell_contents
        else:
            self.thing.cell_contents = value


class _Buffer(Saved):
    """An `array`, a `bytearray` or a numpy array."""

    def __init__(self, name: str, thing: Any) -> None:
        super().__init__(name, thing)
        self._copy, self._is_numpy = copy.copy(thing), not isinstance(thing, array | bytearray)

    @property
    def cost(self) -> int:
        return 60 + int(self._copy.size if self._is_numpy else len(self._copy)) // 20

    def has_changed(self) -> bool:
        import numpy as np

        return bool(np.asarray(self.thing).tobytes() != np.asarray(self._copy).tobytes())

    def restore(self) -> None:
        self.thing[... if self._is_numpy else slice(None)] = self._copy


class _Frame(Saved):
    """A `DataFrame` or a `Series`."""

    def __init__(self, name: str, thing: Any) -> None:
        super().__init__(name, thing)
        self._copy = thing.copy()

    @property
    def cost(self) -> int:
        return 1000 + int(self._copy.size)

    def has_changed(self) -> bool:
        return not self._copy.equals(self.thing)

    def restore(self) -> None:
        self.thing.__init__(self._copy.copy())


class Position(Saved):
    """The position of an iterator, or of a file that is being read.

    It cannot be wound back. Where it can be copied, a copy takes its place in all its `holders`.
    """

    def __init__(self, name: str, thing: Any) -> None:
        super().__init__(name, thing)
        self.holders: list[Saved] = []
        self._spare = _copy_of(thing)
        self._position = _position(thing)

    @property
    def can_restore(self) -> bool:
        return self._spare is not None and bool(self.holders)

    def has_changed(self) -> bool:
        return bool(_position(self.thing) != self._position)

    def restore(self) -> None:
        if not self.can_restore:
            return
        old, self.thing = self.thing, _copy_of(self._spare)
        self._position = _position(self.thing)
        for holder in self.holders:
            for k, value in enumerate(holder.values):
                if value is old:
                    holder.values[k] = self.thing
                elif type(value) is MethodWrapperType and value.__self__ is old:
                    holder.values[k] = getattr(self.thing, value.__name__)
            holder.restore()


def _copy_of(iterator: Any) -> Any:
    if type(iterator) is count:
        try:
            return count(*literal_eval(f"{repr(iterator)[6:-1]},"))
        except ValueError:  # it counts in fractions
            return None
    try:
        with warnings.catch_warnings(action="ignore"):  # Python 3.14 copies no itertools
            is_of_a_sequence = hasattr(iterator, "__length_hint__")
            return copy.copy(iterator) if is_of_a_sequence else copy.deepcopy(iterator)
    except Exception:
        return None


def _position(iterator: Any) -> Any:
    """Return a value that stays equal for as long as the iterator does not advance."""
    if isinstance(iterator, GeneratorType):
        frame: Any = iterator.gi_frame
        return frame and (frame.f_lasti, repr(dict(frame.f_locals)))
    if type(iterator) is count:
        return repr(iterator)
    if isinstance(iterator, IOBase):
        try:
            return iterator.tell() if iterator.readable() and not iterator.writable() else None
        except (OSError, ValueError):  # it is closed, or a `for` loop is reading it
            return None
    if hasattr(iterator, "line_num"):  # a reader of CSV
        return iterator.line_num
    try:
        with warnings.catch_warnings(action="ignore"):
            return _positions_in(iterator.__reduce__()[1:])
    except Exception:
        return None


def _positions_in(part: Any) -> Any:
    if type(part) is tuple:
        return [_positions_in(each) for each in part]
    if isinstance(part, Iterator):
        return _position(part)
    return part if type(part) in ATOMS else len(part) if type(part) is list else None


@cache
def _is_data(module: str) -> bool:
    return is_users(module) or f"{module}.".startswith(tuple(f"{p}." for p in _TRANSPARENT))


class SavedState:
    """Saves every container and instance that some objects reach, except classes and modules."""

    def __init__(self, roots: Iterable[Named]) -> None:
        self.entries: list[Saved] = []
        self._seen: dict[int, Any] = {}
        self._positions: dict[int, Position] = {}
        self.extend(roots)

    def extend(self, roots: Iterable[Named]) -> None:
        first, pending = len(self.entries), deque(roots)
        while pending:
            name, thing = pending.popleft()
            if type(thing) not in ATOMS and id(thing) not in self._seen:
                self._seen[id(thing)] = thing
                is_container = type(thing) in (dict, list, tuple)  # most objects are
                visit = SavedState._visit if is_container else type(self)._visit
                pending.extend(visit(self, name, thing))
        for entry in self.entries[first:] if self._positions else ():
            for value in entry.values:
                held = value.__self__ if type(value) is MethodWrapperType else value
                if id(held) in self._positions:
                    self._positions[id(held)].holders.append(entry)

    def restore(self) -> None:
        for entry in self.entries:
            if entry.has_changed():
                entry.restore()

    def _keep(self, entry: Saved) -> Iterator[Named]:
        """Save the entry, and return the objects that it refers to."""
        self.entries.append(entry)
        if isinstance(entry, Attributes):
            return (
                (".".join(filter(None, (entry.name, key))), value)
                for key, value in zip(entry.keys, entry.values, strict=True)
            )
        if isinstance(entry, _Mapping):
            return (
                (f"{entry.name}[{repr(key) if type(key) in ATOMS else k}]", value)
                for k, (key, value) in enumerate(zip(entry.keys, entry.values, strict=True))
                if type(value) not in ATOMS
            )
        return _numbered(entry.name, entry.values)

    def _visit(self, name: str, thing: Any) -> Iterator[Named]:
        cls, np, pandas = type(thing), sys.modules.get("numpy"), sys.modules.get("pandas")
        if issubclass(cls, dict):
            yield from self._keep(_Mapping(name, thing))
            yield from _numbered(name, thing)
        elif issubclass(cls, list | deque | set):
            yield from self._keep(_Items(name, thing))
        elif issubclass(cls, tuple | frozenset):
            yield from _numbered(name, thing)
        elif np and issubclass(cls, np.ndarray):
            if thing.flags.writeable:
                yield from self._keep(_Buffer(name, thing))
            if cls is np.ndarray and thing.dtype == "O":
                yield from _numbered(name, thing.flat)
        elif issubclass(cls, array | bytearray):
            yield from self._keep(_Buffer(name, thing))
        elif pandas and issubclass(cls, pandas.DataFrame | pandas.Series):
            yield from self._keep(_Frame(name, thing))
        elif cls is CellType:
            yield from self._keep(_Cell(name, thing))
        elif cls is FunctionType:
            yield from zip(thing.__code__.co_freevars, thing.__closure__ or (), strict=True)
            names = thing.__code__.co_varnames[: thing.__code__.co_argcount]
            defaults = zip(reversed(names), reversed(thing.__defaults__ or ()), strict=False)
            for key, value in (*defaults, *(thing.__kwdefaults__ or {}).items()):
                yield f"{thing.__qualname__}'s default {key}", value
        elif cls in (MethodType, BuiltinMethodType, MethodWrapperType):
            yield from ((name, thing.__self__), (name, getattr(thing, "__func__", None)))
        elif issubclass(cls, partial):
            yield from ((name, part) for part in (thing.func, *thing.args, thing.keywords))
        elif issubclass(cls, Iterator) and not is_users(str(cls.__module__)):
            self._positions[id(thing)] = entry = Position(name, thing)
            yield from self._keep(entry)
            return
        if _is_data(str(cls.__module__)) and not issubclass(cls, type | Context | Port):
            yield from self._keep(Attributes(name, thing))


def _numbered(name: str, values: Iterable[Any]) -> Iterator[Named]:
    return ((f"{name}[{k}]", value) for k, value in enumerate(values) if type(value) not in ATOMS)


class SavedGenerator(Saved):
    """The state of a random generator, or of a numpy bit generator or seed sequence."""

    def __init__(self, name: str, thing: Any) -> None:
        super().__init__(name, thing)
        self._state, self._sequence = generator_state(thing), getattr(thing, "seed_seq", None)

    def has_changed(self) -> bool:
        return True  # to compare the states would cost more than to restore

    def restore(self) -> None:
        generator, state = self.thing, self._state
        if isinstance(generator, Stream):
            Stream.__init__(generator, *state)
        elif isinstance(generator, random.Random):
            generator.setstate(state)
        elif hasattr(generator, "bit_generator"):
            generator.bit_generator.state = state
        elif hasattr(generator, "set_state"):
            generator.set_state(state)
        elif hasattr(generator, "generate_state"):  # a seed sequence
            type(generator).__init__(generator, **state)
        else:
            if self._sequence is not None:
                generator.__init__(self._sequence)
            generator.state = state


class RestorePoint(SavedState):
    """Saves just what a fingerprint sees, so it does not enter components, ports or libraries."""

    def __init__(self, values: Iterable[Any]) -> None:
        self.lost: list[str] = []
        """The classes of the objects that cannot be restored, such as iterators."""
        self.size = 0
        """How many values are held. Every 64 bytes of a numpy array count as one."""
        super().__init__(roots := [("", value) for value in values])
        others = tuple, frozenset, dict, array, bytearray  # `values` omits their items or keys
        held = (thing for thing in self._seen.values() if isinstance(thing, others))
        self.size += len(roots) + sum(map(len, held)) + sum(len(e.values) for e in self.entries)

    def _visit(self, name: str, thing: Any) -> Iterator[Named]:
        category = category_of(type(thing))  # type: ignore[arg-type]
        is_frame = category is Category.ARRAY and hasattr(thing, "iloc")
        if category is Category.OBJECT or category is Category.FROZEN:
            yield from self._keep(Attributes(name, thing))
        elif category is Category.GENERATOR:
            yield from self._keep(SavedGenerator(name, thing))
        elif category is Category.FUNCTION:
            yield from _numbered(name, getattr(thing, "__closure__", None) or ())
            yield from _numbered(name, captured_by(thing))
        elif category is Category.ITERATOR or is_frame:
            self.lost.append(type(thing).__name__)
        elif category in _CONTAINERS or type(thing) is CellType:
            self.size += getattr(thing, "nbytes", 0) // 64
            yield from super()._visit(name, thing)
