"""Inferring: the kinds of the values that a model holds when it starts.

An object's attributes are looked at only when code uses them, so a model may keep anything at
all in those that only `__init__` and `results` need.
"""

import dataclasses
import re
import sys
from collections import Counter, OrderedDict, defaultdict, deque
from collections.abc import Iterable
from enum import Enum, Flag
from functools import reduce
from itertools import count
from operator import is_
from types import BuiltinMethodType, FunctionType, MethodType, ModuleType, SimpleNamespace
from typing import Any, Literal, NamedTuple, get_args, get_origin

import numpy as np

from devs_kernel.core.bases import Port
from devs_kernel.core.message_types import alternatives
from devs_kernel.core.ports import Output, TypedPort, is_input, type_of
from devs_kernel.core.streams import Stream
from devs_kernel.engines.compiled.translate.annotations import hints_of
from devs_kernel.engines.compiled.translate.kinds import (
    BOOL,
    FLOAT,
    INT,
    MIXED,
    NONE,
    NOTHING,
    STR,
    Absent,
    Array,
    Cell,
    Choice,
    InPort,
    Kind,
    Known,
    Number,
    Object,
    Opaque,
    OutPort,
    Progress,
    Refused,
    Scalar,
    Seq,
    Struct,
    join,
    number,
    number_of,
    tuple_of,
)
from devs_kernel.engines.compiled.translate.sources import Source, read
from devs_kernel.state.classify import OPAQUE_PACKAGES

TABLES = (dict, OrderedDict, defaultdict, Counter, set, frozenset)
FACTORIES = (int, float, bool, list, deque, set, dict)
_SCALARS: dict[Any, Kind] = {bool: BOOL, str: STR, np.str_: STR, type(None): NONE}
_FOREIGN = sys.stdlib_module_names | OPAQUE_PACKAGES
GENERATOR = "generator"
"""A mark on the cell of a plain xdevs input, whose `values` is no list."""
SERIAL = "#serial"
"""A word among the attributes of an object that is hashed by its identity."""
_LONGEST_FIXED = 4
_DEEPEST = 100
_DTYPES = "bool float64 int64 int32 int16 int8 uint32 uint16 uint8".split()

PortKey = tuple[type, bool, str]
"""The class of a port's owner, whether it is an input, and its name."""


class Rule(NamedTuple):
    """A mark on the cell of an output: the type that such a port declares."""

    message_type: Any
    strict: bool
    """Ours check as mypy would, and refuse a message outside lambdaf. Those of xdevs do not."""


def rule_of(port: Port[Any]) -> Rule:
    return Rule(type_of(port), isinstance(port, Output))


def port_key(port: Port[Any]) -> PortKey:
    owner = port.parent
    return type(owner), owner is None or is_input(port, owner), port.name


def record_fields(cls: Any) -> tuple[str, ...] | None:
    """The fields of a named tuple or a frozen dataclass; None for any other class.

    A dataclass with `eq=False` is an ordinary object, since it is known by its identity.
    """
    if issubclass(cls, tuple):
        return getattr(cls, "_fields", None)
    if is_frozen(cls) and any("__eq__" in vars(base) for base in cls.__mro__[:-1]):
        return tuple(field.name for field in dataclasses.fields(cls))
    return None


def is_frozen(cls: Any) -> bool:
    return bool(getattr(getattr(cls, "__dataclass_params__", None), "frozen", False))


def is_open(cls: type) -> bool:
    """Whether all that an instance is lies in its attributes."""
    bases = [base for base in cls.__mro__ if base.__module__ not in ("abc", "typing")][:-1]
    foreign = any(base.__module__.partition(".")[0] in _FOREIGN for base in bases)
    return cls is SimpleNamespace or (bool(bases) and not foreign)


def own(thing: Any, name: str) -> Any:
    """An instance's attribute, or `Absent` if it has none or leaves it to its class."""
    found = getattr(type(thing), name, Absent)
    if found is Absent or (hasattr(type(found), "__get__") and type(found) is not FunctionType):
        return getattr(thing, name, Absent)  # plain, in a slot, or `rng`
    return getattr(thing, "__dict__", {}).get(name, Absent)


def captured(function: FunctionType) -> dict[str, Any]:
    """What tells one function from another of the same code: its closure and its defaults."""
    code, values = function.__code__, {}
    for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
        try:
            values[name] = cell.cell_contents
        except ValueError:
            values[name] = Absent
    names = reversed(code.co_varnames[: code.co_argcount])
    defaults = dict(zip(names, reversed(function.__defaults__ or ()), strict=False))
    defaults |= function.__kwdefaults__ or {}
    return values | {f"={name}": value for name, value in defaults.items()}


def is_unchanged(now: Any, before: Any) -> bool:
    if now is before or type(now) is not type(before):
        return now is before
    if type(now) is tuple:
        return len(now) == len(before) and (
            all(map(is_, now, before)) or all(map(is_unchanged, now, before))
        )
    if isinstance(now, int | float | str | np.number):
        return repr(now) == repr(before)
    return isinstance(now, MethodType | BuiltinMethodType) and bool(now == before)


def count_words(counter: Any) -> tuple[int, int] | None:
    """The next number and the step of an `itertools.count` of integers. Only its repr tells."""
    found = re.fullmatch(r"count\((-?\d{1,18})(?:, (-?\d{1,18}))?\)", repr(counter))
    return (int(found[1]), int(found[2] or 1)) if found else None


def item_kind(dtype: Any) -> Kind | None:
    dtype = np.dtype(dtype)
    return number_of(np.dtype(dtype.name).type) if dtype.name in _DTYPES else None


class Survey(Progress):
    """The cells of a model's state."""

    def __init__(self) -> None:
        super().__init__()
        self.fields: dict[type, dict[str, Cell]] = {}
        self.ports: dict[PortKey, Cell] = {}
        self.instances: dict[type, list[Any]] = {}
        self._seen: dict[int, tuple[Any, Kind]] = {}
        self._hints: dict[type, dict[str, Any]] = {}
        self._refused: dict[tuple[type, str], str] = {}
        self._arrays: dict[str, Cell] = {}
        self._sources: dict[tuple[int, int], Source] = {}
        self._unvisited: list[Any] = []
        self._depth = 0

    def cell(self, kind: Kind = NOTHING) -> Cell:
        cell = Cell(self)
        cell.admit(kind)
        return cell

    def forget_objects(self) -> None:
        """A translation outlives the model that it was made from."""
        self.instances.clear()
        self._seen.clear()

    def source(self, function: FunctionType, *, shared: bool = False) -> Source:
        """`shared` stands for every function of that code, whatever its closure holds."""
        key = id(function.__code__), id(function.__globals__ if shared else function)
        if key not in self._sources:
            self._sources[key] = read(function)
        return self._sources[key]

    def field(self, cls: type, name: str) -> Cell:
        cells = self.fields.setdefault(cls, {})
        if (cls, name) in self._refused:  # to look again would count as news in every pass
            raise Refused(self._refused[cls, name])
        if name not in cells:
            cells[name] = cell = self.cell()
            self.changed = True
            try:
                for thing in self.instances.get(cls, [])[:]:
                    cell.admit(self.kind_of(own(thing, name), self._hint(cls, name)))
            except Refused as refusal:
                del cells[name]
                self._refused[cls, name] = str(refusal)
                raise
        return cells[name]

    def port(self, port: Port[Any]) -> Seq:
        key = port_key(port)
        if key not in self.ports:
            self.ports[key] = self.cell()
        if not key[1]:
            self.ports[key].mark(rule_of(port))
        elif not isinstance(port, TypedPort):
            self.ports[key].mark(GENERATOR)
        return Seq(InPort if key[1] else OutPort, self.ports[key])

    def array(self, dtype: Any, ndim: int) -> Array:
        kind, name = item_kind(dtype), np.dtype(dtype).name
        if kind is None:
            raise Refused(f"an array of {name}. Use float64, bool or integers up to int64.")
        if name not in self._arrays:
            self._arrays[name] = self.cell(kind)
        return Array(name, ndim, self._arrays[name])

    def kind_of(self, value: Any, hint: Any = None) -> Kind:
        """The kind of a value, widened to what its annotation allows."""
        self._depth += 1
        try:
            if self._depth > _DEEPEST:
                raise Refused(f"lists or tuples nested over {_DEEPEST} deep. Keep them flat.")
            kind = self._kind_of(value, hint)
            if hint is not None and value is not Absent:
                kind = join(kind, self.declared(hint, MIXED, containers=False))
            while self._depth == 1 and self._unvisited:  # not by recursion: chains can be long
                thing = self._unvisited.pop()
                for name, cell in self.fields.get(type(thing), {}).items():
                    if name != SERIAL:
                        cell.admit(self.kind_of(own(thing, name), self._hint(type(thing), name)))
            return kind
        finally:
            self._depth -= 1

    def _kind_of(self, value: Any, hint: Any) -> Kind:
        cls = type(value)
        if cls in _SCALARS:
            return _SCALARS[cls]
        if cls is float:
            return FLOAT
        if cls is int or cls is np.uint64:
            if not -(2**63) <= value < 2**63:
                raise Refused(f"the integer {value}, which is past 64 bits. Use a float.")
            return INT if cls is int else number(cls)
        if id(value) in self._seen:
            return self._seen[id(value)][1]
        if isinstance(value, Enum):
            return Opaque(cls) if isinstance(value, Flag) else Choice(cls)
        if isinstance(value, np.generic):
            return number_of(cls) or Opaque(cls)
        if isinstance(value, Port):
            return self.port(value)
        if cls is tuple:
            return self._tuple(value, hint)
        if cls in (list, deque, *TABLES):
            return self._container(value, hint)
        if cls is np.ndarray and value.ndim:
            return self.array(value.dtype, value.ndim)
        if cls is FunctionType:
            inner = captured(value)
            kinds = (INT, *map(self.kind_of, inner.values()))
            return Struct(self.source(value, shared=True), ("#", *inner), kinds)
        if cls is MethodType and isinstance(value.__func__, FunctionType):
            kinds = (Known(value.__func__), self.kind_of(value.__self__))
            return Struct(MethodType, ("__func__", "__self__"), kinds)
        if isinstance(value, type | ModuleType | type(abs)):
            return Known(value)
        names = record_fields(cls)
        if names is not None and set(getattr(value, "__dict__", ())) <= set(names):
            parts = [self.kind_of(getattr(value, name), self._hint(cls, name)) for name in names]
            return Struct(cls, names, tuple(parts))
        if cls is range:
            return Struct(range, ("start", "stop", "step"), (INT, INT, INT))
        if cls is count and count_words(value):
            return Object(cls)
        if not is_open(cls):
            return Opaque(cls)
        self._seen[id(value)] = value, Object(cls)
        self.instances.setdefault(cls, []).append(value)
        self._unvisited.append(value)
        return Object(cls)

    def _hint(self, cls: type, name: str) -> Any:
        if cls not in self._hints:
            self._hints[cls] = {} if cls is Stream else hints_of(cls)
        return MIXED if name == "sigma" else self._hints[cls].get(name)

    def _tuple(self, value: tuple[Any, ...], hint: Any) -> Kind:
        hints = _arguments(hint, tuple)
        if len(hints) == len(value) and ... not in hints:
            return tuple_of(map(self.kind_of, value, hints))
        kinds = [self.kind_of(item, hints[0] if ... in hints else None) for item in value]
        scalars = {kind.family for kind in kinds if isinstance(kind, Scalar | Number)}
        alike = len(scalars) == 1 or len(set(map(type, value))) == 1
        if ... in hints or (alike and len(value) > _LONGEST_FIXED):
            declared = self.declared(hints[0], MIXED) if hints else NOTHING
            return Seq(tuple, self.cell(reduce(join, kinds, declared)))
        return tuple_of(kinds)

    def _container(self, value: Any, hint: Any) -> Kind:
        cls, cell = type(value), self.cell()
        option = getattr(value, "default_factory", None)
        if option is not None and option not in FACTORIES:
            raise Refused(
                "a defaultdict with a factory of its own. Use int, float, list, deque, set or "
                "dict as the factory, or a plain dict and its get method."
            )
        kind = Seq(cls, cell, True if getattr(value, "maxlen", None) is not None else option)
        self._seen[id(value)] = value, kind
        hints = (*_arguments(hint, cls), None, None)
        if cls in (list, deque):
            cell.admit(self._common(value, hints[0]))
        elif value:
            values = value.values() if isinstance(value, dict) else [None]
            entry = BOOL, self._common(value, hints[0]), self._common(values, hints[1])
            cell.admit(tuple_of(entry))
        return kind

    def _common(self, values: Iterable[Any], hint: Any) -> Kind:
        common = self.declared(hint, FLOAT)
        for value in values:
            common = join(common, self.kind_of(value, hint))
        return common

    def declared(self, hint: Any, real: Kind, *, containers: bool = True, depth: int = 0) -> Kind:
        """What an annotation alone tells. `real` is the kind to take `float` for."""
        if isinstance(hint, Kind):
            return hint
        try:
            members = alternatives(hint)
        except ValueError:
            return NOTHING
        kind: Kind = NOTHING
        for member in members:
            cls, arguments = get_origin(member) or member, get_args(member)
            if cls is Literal:
                kind = join(kind, self.kind_of(arguments[0]))
            elif cls in (int, float):
                kind = join(kind, INT if cls is int else real)
            elif cls in _SCALARS:
                kind = join(kind, _SCALARS[cls])
            elif isinstance(cls, type) and issubclass(cls, Enum) and not issubclass(cls, Flag):
                kind = join(kind, Choice(cls) if len(cls) else NOTHING)
            elif containers and isinstance(cls, type) and depth < 3:
                names = record_fields(cls)
                hints = [self._hint(cls, name) for name in names] if names else arguments
                parts = tuple(self.declared(part, real, depth=depth + 1) for part in hints)
                if parts and NOTHING not in parts and (names or cls is tuple):
                    kind = join(kind, Struct(cls, names, parts) if names else tuple_of(parts))
        return kind


def _arguments(hint: Any, cls: type) -> tuple[Any, ...]:
    """The `int` of `list[int] | None` or of `Sequence[int]`, for a value of the class `cls`."""
    for member in (hint, *get_args(hint)):
        origin = get_origin(member)
        if isinstance(origin, type) and issubclass(cls, origin):
            arguments = get_args(member)
            return (*arguments, ...) if cls is tuple and origin is not tuple else arguments
    return ()
