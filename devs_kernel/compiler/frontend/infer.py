"""Infers the types of the values that a model holds when it starts.

An object's attribute is looked at only when translated code uses it, so a model may keep anything
in those that only `__init__` and `results` need.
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
from devs_kernel.state.classify import OPAQUE_PACKAGES
from . import types as ty
from .annotations import hints_of
from .sources import Source, read

TABLES = (dict, OrderedDict, defaultdict, Counter, set, frozenset)
FACTORIES = (int, float, bool, list, deque, set, dict)
_SCALARS: dict[Any, ty.Type] = {bool: ty.BOOL, str: ty.STR, np.str_: ty.STR, type(None): ty.NONE}
_FOREIGN = sys.stdlib_module_names | OPAQUE_PACKAGES
GENERATOR = "generator"
"""A mark on the type variable of a plain xdevs input, whose `values` is no list."""
SERIAL = "#serial"
"""A word among the attributes of an object that is hashed by its identity."""
_LONGEST_FIXED = 4
_DEEPEST = 100
_DTYPES = "bool float64 int64 int32 int16 int8 uint32 uint16 uint8".split()

PortKey = tuple[type, bool, str]
"""The class of a port's owner, whether it is an input, and its name."""


class Rule(NamedTuple):
    """A mark on the type variable of an output: the type that such a port declares."""

    message_type: Any
    strict: bool
    """Whether it is an `Output`, which unlike xdevs's ports refuses to send outside lambdaf."""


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
    """Whether an instance's whole state is in its attributes, with no built-in or foreign base."""
    bases = [base for base in cls.__mro__ if base.__module__ not in ("abc", "typing")][:-1]
    foreign = any(base.__module__.partition(".")[0] in _FOREIGN for base in bases)
    return cls is SimpleNamespace or (bool(bases) and not foreign)


def own(thing: Any, name: str) -> Any:
    """An instance's attribute, or `Absent` if it has none or leaves it to its class."""
    found = getattr(type(thing), name, ty.Absent)
    if found is ty.Absent or (hasattr(type(found), "__get__") and type(found) is not FunctionType):
        return getattr(thing, name, ty.Absent)  # plain, in a slot, or `rng`
    return getattr(thing, "__dict__", {}).get(name, ty.Absent)


def captured(function: FunctionType) -> dict[str, Any]:
    """The closure and the defaults, which tell apart two functions of the same code."""
    code, values = function.__code__, {}
    for name, tvar in zip(code.co_freevars, function.__closure__ or (), strict=True):
        try:
            values[name] = tvar.cell_contents
        except ValueError:
            values[name] = ty.Absent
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
    """The next number and the step of an `itertools.count` of integers, read from its repr."""
    found = re.fullmatch(r"count\((-?\d{1,18})(?:, (-?\d{1,18}))?\)", repr(counter))
    return (int(found[1]), int(found[2] or 1)) if found else None


def item_type(dtype: Any) -> ty.Type | None:
    dtype = np.dtype(dtype)
    return ty.number_of(np.dtype(dtype.name).type) if dtype.name in _DTYPES else None


class Inference(ty.InferenceState):
    """Holds the type variables of a model's attributes and ports, and infers types from values."""

    def __init__(self) -> None:
        super().__init__()
        self.fields: dict[type, dict[str, ty.TypeVariable]] = {}
        self.ports: dict[PortKey, ty.TypeVariable] = {}
        self.instances: dict[type, list[Any]] = {}
        self._seen: dict[int, tuple[Any, ty.Type]] = {}
        self._hints: dict[type, dict[str, Any]] = {}
        self._refused: dict[tuple[type, str], str] = {}
        self._arrays: dict[str, ty.TypeVariable] = {}
        self._sources: dict[tuple[int, int], Source] = {}
        self._unvisited: list[Any] = []
        self._depth = 0

    def new_tvar(self, typ: ty.Type = ty.NOTHING) -> ty.TypeVariable:
        tvar = ty.TypeVariable(self)
        tvar.admit(typ)
        return tvar

    def forget_objects(self) -> None:
        """Drop the references to the model's objects, since a translation is kept for longer."""
        self.instances.clear()
        self._seen.clear()

    def source(self, function: FunctionType, *, shared: bool = False) -> Source:
        """The parsed function. With `shared`, it serves every closure of the same code."""
        key = id(function.__code__), id(function.__globals__ if shared else function)
        if key not in self._sources:
            self._sources[key] = read(function)
        return self._sources[key]

    def field(self, cls: type, name: str) -> ty.TypeVariable:
        tvars = self.fields.setdefault(cls, {})
        if (cls, name) in self._refused:  # to look again would count as news in every pass
            raise ty.Unsupported(self._refused[cls, name])
        if name not in tvars:
            tvars[name] = tvar = self.new_tvar()
            self.changed = True
            try:
                for thing in self.instances.get(cls, [])[:]:
                    tvar.admit(self.infer(own(thing, name), self._hint(cls, name)))
            except ty.Unsupported as refusal:
                del tvars[name]
                self._refused[cls, name] = str(refusal)
                raise
        return tvars[name]

    def port(self, port: Port[Any]) -> ty.Container:
        key = port_key(port)
        if key not in self.ports:
            self.ports[key] = self.new_tvar()
        if not key[1]:
            self.ports[key].mark(rule_of(port))
        elif not isinstance(port, TypedPort):
            self.ports[key].mark(GENERATOR)
        return ty.Container(ty.InPort if key[1] else ty.OutPort, self.ports[key])

    def array(self, dtype: Any, ndim: int) -> ty.Array:
        typ, name = item_type(dtype), np.dtype(dtype).name
        if typ is None:
            raise ty.Unsupported(f"an array of {name}. Use float64, bool or integers up to int64.")
        if name not in self._arrays:
            self._arrays[name] = self.new_tvar(typ)
        return ty.Array(name, ndim, self._arrays[name])

    def infer(self, value: Any, hint: Any = None) -> ty.Type:
        """The type of a value, widened to what its annotation allows."""
        self._depth += 1
        try:
            if self._depth > _DEEPEST:
                raise ty.Unsupported(
                    f"lists or tuples nested over {_DEEPEST} deep. Keep them flat."
                )
            typ = self._infer(value, hint)
            if hint is not None and value is not ty.Absent:
                typ = ty.join(typ, self.declared(hint, ty.MIXED, containers=False))
            while self._depth == 1 and self._unvisited:  # not by recursion: chains can be long
                thing = self._unvisited.pop()
                for name, tvar in self.fields.get(type(thing), {}).items():
                    if name != SERIAL:
                        tvar.admit(self.infer(own(thing, name), self._hint(type(thing), name)))
            return typ
        finally:
            self._depth -= 1

    def _infer(self, value: Any, hint: Any) -> ty.Type:
        cls = type(value)
        if cls in _SCALARS:
            return _SCALARS[cls]
        if cls is float:
            return ty.FLOAT
        if cls is int or cls is np.uint64:
            if not -(2**63) <= value < 2**63:
                raise ty.Unsupported(f"the integer {value}, which is past 64 bits. Use a float.")
            return ty.INT if cls is int else ty.number(cls)
        if id(value) in self._seen:
            return self._seen[id(value)][1]
        if isinstance(value, Enum):
            return ty.Opaque(cls) if isinstance(value, Flag) else ty.EnumMember(cls)
        if isinstance(value, np.generic):
            return ty.number_of(cls) or ty.Opaque(cls)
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
            types = (ty.INT, *map(self.infer, inner.values()))
            return ty.Struct(self.source(value, shared=True), ("#", *inner), types)
        if cls is MethodType and isinstance(value.__func__, FunctionType):
            types = (ty.Constant(value.__func__), self.infer(value.__self__))
            return ty.Struct(MethodType, ("__func__", "__self__"), types)
        if isinstance(value, type | ModuleType | type(abs)):
            return ty.Constant(value)
        names = record_fields(cls)
        if names is not None and set(getattr(value, "__dict__", ())) <= set(names):
            parts = [self.infer(getattr(value, name), self._hint(cls, name)) for name in names]
            return ty.Struct(cls, names, tuple(parts))
        if cls is range:
            return ty.Struct(range, ("start", "stop", "step"), (ty.INT, ty.INT, ty.INT))
        if cls is count and count_words(value):
            return ty.Object(cls)
        if not is_open(cls):
            return ty.Opaque(cls)
        self._seen[id(value)] = value, ty.Object(cls)
        self.instances.setdefault(cls, []).append(value)
        self._unvisited.append(value)
        return ty.Object(cls)

    def _hint(self, cls: type, name: str) -> Any:
        if cls not in self._hints:
            self._hints[cls] = {} if cls is Stream else hints_of(cls)
        return ty.MIXED if name == "sigma" else self._hints[cls].get(name)

    def _tuple(self, value: tuple[Any, ...], hint: Any) -> ty.Type:
        hints = _arguments(hint, tuple)
        if len(hints) == len(value) and ... not in hints:
            return ty.tuple_of(map(self.infer, value, hints))
        types = [self.infer(item, hints[0] if ... in hints else None) for item in value]
        scalars = {typ.family for typ in types if isinstance(typ, ty.Scalar | ty.Number)}
        alike = len(scalars) == 1 or len(set(map(type, value))) == 1
        if ... in hints or (alike and len(value) > _LONGEST_FIXED):
            declared = self.declared(hints[0], ty.MIXED) if hints else ty.NOTHING
            return ty.Container(tuple, self.new_tvar(reduce(ty.join, types, declared)))
        return ty.tuple_of(types)

    def _container(self, value: Any, hint: Any) -> ty.Type:
        cls, tvar = type(value), self.new_tvar()
        option = getattr(value, "default_factory", None)
        if option is not None and option not in FACTORIES:
            raise ty.Unsupported(
                "a defaultdict with a factory of its own. Use int, float, list, deque, set or "
                "dict as the factory, or a plain dict and its get method."
            )
        typ = ty.Container(
            cls, tvar, True if getattr(value, "maxlen", None) is not None else option
        )
        self._seen[id(value)] = value, typ
        hints = (*_arguments(hint, cls), None, None)
        if cls in (list, deque):
            tvar.admit(self._common(value, hints[0]))
        elif value:
            values = value.values() if isinstance(value, dict) else [None]
            entry = ty.BOOL, self._common(value, hints[0]), self._common(values, hints[1])
            tvar.admit(ty.tuple_of(entry))
        return typ

    def _common(self, values: Iterable[Any], hint: Any) -> ty.Type:
        common = self.declared(hint, ty.FLOAT)
        for value in values:
            common = ty.join(common, self.infer(value, hint))
        return common

    def declared(
        self, hint: Any, real: ty.Type, *, containers: bool = True, depth: int = 0
    ) -> ty.Type:
        """The type that an annotation implies. `real` is the type to use for `float`."""
        if isinstance(hint, ty.Type):
            return hint
        try:
            members = alternatives(hint)
        except ValueError:
            return ty.NOTHING
        typ: ty.Type = ty.NOTHING
        for member in members:
            cls, arguments = get_origin(member) or member, get_args(member)
            if cls is Literal:
                typ = ty.join(typ, self.infer(arguments[0]))
            elif cls in (int, float):
                typ = ty.join(typ, ty.INT if cls is int else real)
            elif cls in _SCALARS:
                typ = ty.join(typ, _SCALARS[cls])
            elif isinstance(cls, type) and issubclass(cls, Enum) and not issubclass(cls, Flag):
                typ = ty.join(typ, ty.EnumMember(cls) if len(cls) else ty.NOTHING)
            elif containers and isinstance(cls, type) and depth < 3:
                names = record_fields(cls)
                hints = [self._hint(cls, name) for name in names] if names else arguments
                parts = tuple(self.declared(part, real, depth=depth + 1) for part in hints)
                if parts and ty.NOTHING not in parts and (names or cls is tuple):
                    typ = ty.join(
                        typ, ty.Struct(cls, names, parts) if names else ty.tuple_of(parts)
                    )
        return typ


def _arguments(hint: Any, cls: type) -> tuple[Any, ...]:
    """The `int` of `list[int] | None` or of `Sequence[int]`, for a value of the class `cls`."""
    for member in (hint, *get_args(hint)):
        origin = get_origin(member)
        if isinstance(origin, type) and issubclass(cls, origin):
            arguments = get_args(member)
            return (*arguments, ...) if cls is tuple and origin is not tuple else arguments
    return ()
