"""Attributes and global names: which are words in the state, and which are fixed before the run."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass
from types import FunctionType, MemberDescriptorType, MethodType, ModuleType
from typing import Any

import numpy as np

from devs_kernel.core.components import Atomic, Model
from devs_kernel.core.streams import Stream
from devs_kernel.engines.compiled.library import draws
from devs_kernel.engines.compiled.translate import arrays, calls, containers, numbers
from devs_kernel.engines.compiled.translate.frame import Frame
from devs_kernel.engines.compiled.translate.kinds import (
    BOOL,
    FLOAT,
    MISSING,
    MIXED,
    NONE,
    NOTHING,
    STR,
    Absent,
    Array,
    Bag,
    Choice,
    Instance,
    Kind,
    Known,
    Object,
    Opaque,
    Refused,
    Seq,
    Struct,
    is_int,
    options,
)
from devs_kernel.engines.compiled.translate.observe import record_fields
from devs_kernel.engines.compiled.translate.values import (
    Value,
    admitted,
    boolean,
    integer,
    literal,
    load,
    pack,
    width,
)

LONGEST_WRITTEN_OUT = 16


@dataclass(frozen=True)
class BuiltIn:
    """A method of a list, a port or the like, before it is called."""

    name: str


built_in = functools.cache(BuiltIn)


def lift(f: Frame, thing: Any) -> Value:
    """An object that is there before the run, such as a module's constant."""
    if type(thing).__module__ == "numpy" and isinstance(thing, np.float64 | np.int64 | np.bool_):
        thing = thing.item()
    if value := literal(f, thing):
        return value
    if type(thing) is tuple and len(thing) <= LONGEST_WRITTEN_OUT:
        return pack([lift(f, item) for item in thing])
    if isinstance(thing, MethodType) and not type(thing.__self__).__module__.endswith("random"):
        return bound(Known(thing.__func__), lift(f, thing.__self__))
    names = record_fields(type(thing))
    if names is not None and set(getattr(thing, "__dict__", ())) <= set(names):
        return pack([lift(f, getattr(thing, name)) for name in names], type(thing), names)
    routine = callable(thing) and (hasattr(thing, "__name__") or isinstance(thing, np.ufunc))
    if routine or isinstance(thing, ModuleType) or thing is NotImplemented or thing is ...:
        return Value(Known(thing))
    world = f.world
    if id(thing) not in world.lifted:
        world.lifted[id(thing)] = thing, world.kind_of(thing)
    kind, offset = world.lifted[id(thing)][1], 0
    for other, other_kind in world.constants:
        if other is thing:
            break
        offset += width(other_kind)
    else:
        world.constants.append((thing, kind))
    return load(f, kind, f"run.constants + {offset}")


def fixed(f: Frame, key: Any, items: tuple[Any, ...]) -> Value:
    """A tuple that the translator makes. Every pass must get the same one."""
    return lift(f, f.world.made_up.setdefault(key, items))


def looked_up(f: Frame, find: Callable[[], Any], key: object = None) -> Any:
    """What `find` gives, on the premise that it will go on giving it. `key` tells a repeat."""
    thing = find()
    immutable = type(thing) in (int, float, str, MethodType)
    f.world.premises[key or find] = lambda: (
        (now := find()) is thing or (immutable and type(now) is type(thing) and now == thing)
    )
    return thing


def bound(function: Kind, receiver: Value) -> Value:
    return pack([Value(function), receiver], MethodType, ("__func__", "__self__"))


def class_of(kind: Kind) -> type:
    """The class of the Python object that a value stands for. A `MIXED` is taken for a float."""
    if isinstance(kind, Instance | Seq):
        return list if kind.cls is Bag else kind.cls
    if isinstance(kind, Struct):
        return kind.form if isinstance(kind.form, type) else FunctionType
    if isinstance(kind, Known):
        return type(kind.thing)
    if isinstance(kind, Array):
        return np.ndarray
    return int if is_int(kind) else {BOOL: bool, STR: str}.get(kind, float)  # type: ignore[call-overload]


def member(f: Frame, cls: type, name: str, after: type | None = None) -> Any:
    """What the class or its bases have under that name. `after` is for `super()`."""
    bases = cls.__mro__[cls.__mro__.index(after) + 1 :] if after else cls.__mro__
    return looked_up(
        f, lambda: next((vars(b)[name] for b in bases if name in vars(b)), Absent), (bases, name)
    )


def is_written_out(function: Any) -> bool:
    """Whether somebody wrote it, rather than `dataclass` or `namedtuple` making it."""
    function = inspect.unwrap(function) if isinstance(function, FunctionType) else function
    return isinstance(function, FunctionType) and function.__code__.co_filename != "<string>"


def defines(f: Frame, kind: Kind, name: str) -> bool:
    """Whether the user's class of this value has such a special method."""
    if not isinstance(kind, Object | Choice | Struct):
        return False
    found = member(f, class_of(kind), name)
    return is_written_out(found) and found.__module__ not in ("enum", "dataclasses")


def by_member(f: Frame, value: Value, function: Callable[[Any], Any], what: str) -> Value:
    """A function of an enum's member, worked out for each of them now."""
    if value.constant is not Absent:
        return lift(f, function(value.constant))
    cls: Any = class_of(value.kind)
    table = fixed(f, (cls, what), tuple(map(function, cls)))
    return containers.get_item(f, table, integer(value.word))


def from_class(f: Frame, value: Value, found: Any) -> Value | None:
    """A method or property, bound to the value. None for anything else."""
    if isinstance(found, FunctionType):
        return bound(Known(found), value)
    if isinstance(found, staticmethod):
        return lift(f, found.__func__)
    if isinstance(found, classmethod):
        return bound(Known(found.__func__), Value(Known(class_of(value.kind))))
    if isinstance(found, property):
        if found is vars(Model)["now"]:
            return Value(MIXED, ("run.now",))
        return calls.call(f, lift(f, found.fget), [value])
    return None


def get(f: Frame, owner: Value, name: str) -> Value:
    return f.dispatch(owner, lambda value: _get(f, value, name))


def has(f: Frame, value: Value, name: str) -> Value:
    kind = value.kind
    if isinstance(kind, Opaque):
        raise numbers.unusable(kind)
    if isinstance(kind, Known):
        return boolean(str(looked_up(f, lambda: hasattr(kind.thing, name))))
    if isinstance(kind, Choice):
        return by_member(f, value, lambda each: hasattr(each, name), f"has {name}")
    if member(f, class_of(kind), name) is not Absent or not isinstance(kind, Object):
        return boolean(str(hasattr(class_of(kind), name) or name in getattr(kind, "names", ())))
    _require_plain(f, kind.cls, name, Absent)
    held = Value(f.world.field(kind.cls, name).kind, tuple(words_of_field(f, value, name)))
    return f.dispatch(held, lambda one: boolean(str(one.kind not in (MISSING, NOTHING))))


def _get(f: Frame, value: Value, name: str) -> Value:
    kind = value.kind
    if kind == NONE:
        f.stop()
    if isinstance(kind, Known):
        thing = looked_up(f, lambda: getattr(kind.thing, name, Absent))
        return f.stop() if thing is Absent else lift(f, thing)
    if isinstance(kind, Opaque):
        raise numbers.unusable(kind)
    if name == "__class__" and kind is not MIXED:
        return Value(Known(class_of(kind)))
    if isinstance(kind, Object):
        return _of_object(f, value, kind.cls, name)
    if isinstance(kind, Struct) and name in kind.names:
        return value.parts()[kind.names.index(name)]
    if isinstance(kind, Choice | Struct) and name not in ("_replace", "count", "index"):
        found = member(f, class_of(kind), name)
        if result := from_class(f, value, found):
            return result
        if isinstance(kind, Choice) and all(hasattr(each, name) for each in kind.cls):  # type: ignore[attr-defined]
            return by_member(f, value, lambda each: getattr(each, name), name)
        return f.stop() if found is Absent else lift(f, found)
    special = arrays.attribute if isinstance(kind, Array) else containers.attribute
    if result := special(f, value, name):
        return result
    if not hasattr(class_of(kind), name) and not isinstance(kind, Seq):
        f.stop()
    return bound(Known(built_in(name)), value)


def _of_object(f: Frame, value: Value, cls: type, name: str) -> Value:
    if cls is Stream and name == "_next":
        return bound(Known(built_in(name)), value)
    if cls is Stream and name in draws.METHODS:
        return bound(Known(draws.METHODS[name]), value)
    found = member(f, cls, name)
    replaced = isinstance(found, FunctionType) and _is_replaced(f, cls, name)
    if not replaced and (result := from_class(f, value, found)):
        return result
    if cls is Stream:
        f.stop(f"self.rng.{name}. Use the stream only to draw.")
    _require_plain(f, cls, name, found)
    kind = f.world.field(cls, name).kind
    if kind is NOTHING:
        f.stop()
    held = Value(kind, tuple(words_of_field(f, value, name)))

    def or_inherited(option: Value) -> Value:
        if option.kind != MISSING:
            return option
        if found is Absent or isinstance(found, MemberDescriptorType):
            f.stop()
        return from_class(f, value, found) or lift(f, found)

    return f.dispatch(held, or_inherited) if MISSING in options(kind) else held


def _is_replaced(f: Frame, cls: type, name: str) -> bool:
    known = f.world.methods.setdefault(cls, {})
    if name not in known:
        instances = f.world.instances.get(cls, ())
        known[name] = any(name in getattr(each, "__dict__", ()) for each in instances)
    return known[name]


def _require_plain(f: Frame, cls: type, name: str, found: Any) -> None:
    for hook in ("__getattr__", "__getattribute__", "__setattr__"):
        if defines(f, Object(cls), hook):
            raise Refused(f"an object whose class defines {hook}. Use plain attributes.")
    ordinary = isinstance(found, MemberDescriptorType | FunctionType) or found is Atomic.rng
    if hasattr(type(found), "__get__") and not ordinary:
        raise Refused(
            f"{name}, which is a {type(found).__name__}. Make it a plain method or a property, or "
            "work it out in __init__."
        )


def words_of_field(f: Frame, value: Value, name: str) -> list[str]:
    cls = class_of(value.kind)
    view = "self" if value.word == "this" else f"{f.world.record(cls)}(m, {value.word})"
    return [f"{view}.{word}" for word in f.world.layout(cls)[name]]


def put(f: Frame, owner: Value, name: str, new: Value) -> None:
    def one(value: Value) -> Value:
        kind = value.kind
        if isinstance(kind, Known) and kind != NONE:
            raise Refused(f"assigning to {kind}.{name}. Keep what changes in a component's state.")
        if isinstance(kind, Opaque):
            raise numbers.unusable(kind)
        if isinstance(kind, Seq) and f.scope.source.internal:
            containers.set_attribute(f, value, name, new)
            return value
        if not isinstance(kind, Object) or record_fields(kind.cls) is not None:
            f.stop()
        found = member(f, kind.cls, name)
        if isinstance(found, property):
            if found.fset is None or found is vars(Model)["now"]:
                f.stop()
            calls.call(f, lift(f, found.fset), [value, new])
            return value
        if isinstance(found, FunctionType):
            raise Refused(f"assigning to {name}, which is a method. Use another name.")
        _require_plain(f, kind.cls, name, found)
        stored = admitted(f, new, f.world.field(kind.cls, name))
        if len(stored.words) > 1:
            value = f.share(value)
        f.assign(words_of_field(f, value, name), stored.words)
        return value

    f.dispatch(owner, lambda value: one(value) and Value(NONE))


def next_number(value: Value, f: Frame) -> Value:
    return Value(FLOAT, (f.temporary(f"draw(m, {value.word})"),))
