"""Calling a class: records, objects and members of enums."""

import dataclasses
import inspect
from enum import Enum
from types import SimpleNamespace
from typing import Any

from devs_kernel.core.bases import Component, Port
from devs_kernel.engines.compiled.translate import attributes, calls, comparisons
from devs_kernel.engines.compiled.translate.annotations import surely_set
from devs_kernel.engines.compiled.translate.frame import Frame
from devs_kernel.engines.compiled.translate.kinds import (
    MISSING,
    Absent,
    Known,
    Object,
    Refused,
    Struct,
)
from devs_kernel.engines.compiled.translate.observe import SERIAL, is_open, record_fields
from devs_kernel.engines.compiled.translate.values import NO_VALUE, Value, admitted, keepable, pack
from devs_kernel.engines.compiled.translate.world import shape_of


def construct(f: Frame, cls: Any, arguments: list[Value], keywords: dict[str, Value]) -> Value:
    if issubclass(cls, Enum):
        if keywords or len(arguments) != 1:
            raise Refused(f"{cls.__name__} with these arguments. Give it one value.")
        pairs = attributes.fixed(f, (cls, "by value"), tuple((each.value, each) for each in cls))
        return calls.library(f, "look_up", pairs, *arguments)
    if issubclass(cls, Component | Port):
        raise Refused(f"making a {cls.__name__} during the run. Make it in __init__.")
    names = record_fields(cls)
    if cls.__module__ == "itertools":
        raise Refused(f"itertools.{cls.__name__}. Write it out as a loop.")
    if names is None and not is_open(cls):
        raise Refused(
            f"making a {cls.__name__}. Use numbers, tuples, lists, dicts or a class of your own."
        )
    constructor = attributes.member(f, cls, "__init__")
    own_constructor = attributes.is_written_out(constructor)
    if attributes.is_written_out(cls.__new__) or (names is not None and own_constructor):
        raise Refused(f"the constructor that {cls.__name__} defines. Use a function to make it.")
    if attributes.member(f, type(cls), "__call__") is not vars(type)["__call__"]:
        raise Refused(f"making a {cls.__name__}, whose metaclass has a __call__. Use a function.")
    if attributes.member(f, cls, "__del__") is not Absent:
        raise Refused(f"making a {cls.__name__}, which has a __del__. Call a method instead.")
    if inspect.isabstract(cls):
        f.stop()
    maker = next(base for base in cls.__mro__ if "__init__" in vars(base))
    maker = maker if "__dataclass_fields__" in vars(maker) else cls if names else maker
    if names is not None:
        fields = _fields(f, maker, arguments, keywords)
        if fields.keys() != set(names):
            raise Refused(f"a field of {cls.__name__} that is set afterwards. Make it a property.")
        made = f.share(pack([fields[name] for name in names], cls, names))
    elif own_constructor:
        arguments = [f.share(value) for value in arguments]
        keywords = {name: f.share(value) for name, value in keywords.items()}
        made = _new_object(f, cls, surely_set(cls))
        result = calls.call(f, Value(Known(constructor)), [made, *arguments], keywords)
        f.require(comparisons.identical(f, result, NO_VALUE).word)
        return made
    else:
        fields = _fields(f, maker, arguments, keywords)
        made = _new_object(f, cls, set(fields))
        for name, value in fields.items():
            attributes.put(f, made, name, value, constructing=True)
    # `dataclass` writes the call into a constructor only if the class had the method then.
    if "__post_init__" in getattr(getattr(constructor, "__code__", None), "co_names", ()):
        calls.call_method(f, made, "__post_init__", [])
    return made


def _fields(
    f: Frame, cls: Any, arguments: list[Value], keywords: dict[str, Value]
) -> dict[str, Value]:
    """What the constructor that `dataclass` or `namedtuple` made would set."""
    factories = {}
    known = getattr(cls, "__dataclass_fields__", {})
    if any("InitVar" in str(field.type) for field in known.values()):
        raise Refused(f"the InitVar of {cls.__name__}. Make it a field.")
    if dataclasses.is_dataclass(cls):
        declared = dataclasses.fields(cls)
        accepted = [field.name for field in declared if field.init]
        positional = [field.name for field in declared if field.init and not field.kw_only]
        unset: Any = dataclasses.MISSING
        defaults = {each.name: each.default for each in declared if each.default is not unset}
        factories = {e.name: e.default_factory for e in declared if e.default_factory is not unset}
    else:
        accepted = list(getattr(cls, "_fields", keywords if cls is SimpleNamespace else ()))
        positional = [] if cls is SimpleNamespace else accepted
        usual = attributes.looked_up(f, lambda: getattr(cls.__new__, "__defaults__", None)) or ()
        defaults = dict(zip(reversed(accepted), reversed(usual), strict=False))
    given = dict(zip(positional, arguments, strict=False))
    if len(arguments) > len(positional) or keywords.keys() - (set(accepted) - set(given)):
        f.stop(f"these arguments to {cls.__name__}. Give one for each field.")
    fields = {name: keepable(f, f.share(value)) for name, value in (given | keywords).items()}
    for name, default in defaults.items():
        fields[name] = fields.get(name) or attributes.lift(f, default)
    outer = f.scope
    for name, factory in factories.items():
        with f.inside(dataclasses.replace(outer, inlined_at=(*outer.inlined_at, name))):
            fields[name] = fields.get(name) or f.share(
                calls.call(f, attributes.lift(f, factory), [])
            )
    if set(accepted) - set(fields):
        f.stop()
    return fields


def _new_object(f: Frame, cls: type, sure: set[str]) -> Value:
    world = f.world
    words = world.words_of(cls)
    address = f.temporary(f"allocate(m, {shape_of(words, world.shapes)}, {len(words)})")
    made = Value(Object(cls), (address,))
    for name, cell in list(world.fields.get(cls, {}).items()):
        if name not in sure and name != SERIAL:
            value = admitted(f, Value(MISSING), cell)
            f.assign(attributes.words_of_field(f, made, name), value.words)
    return made


def replaced(f: Frame, record: Value, changes: dict[str, Value], *, is_method: bool) -> Value:
    """`_replace` if `is_method`, else `dataclasses.replace`."""

    def one(value: Value) -> Value:
        cls = attributes.class_of(value.kind)
        if is_method and isinstance(value.kind, Struct):
            names = list(value.kind.names)
        elif dataclasses.is_dataclass(cls):
            names = [field.name for field in dataclasses.fields(cls) if field.init]
        else:
            f.stop()
        old = {name: f.share(attributes.get(f, value, name)) for name in names}
        return construct(f, cls, [], old | changes)

    return f.dispatch(record, one)
