"""Translates attributes and global names, either to words of the state or to constants."""

import functools
import inspect
from collections import namedtuple
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from types import FunctionType, GeneratorType, MemberDescriptorType, MethodType, ModuleType
from typing import Any

import numpy as np

from devs_kernel.core.components import Atomic, Model
from devs_kernel.core.ports import Output
from devs_kernel.core.streams import Stream
from ..stdlib import arrays, containers, numbers
from ..stdlib.in_python import draws
from . import calls
from . import types as ty
from .frame import Frame
from .infer import GENERATOR, is_frozen, is_open, is_unchanged, record_fields
from .values import Value, admitted, boolean, integer, keepable, literal, load, pack, width

LONGEST_INLINED = 16
_IMMUTABLE_TYPE = 1 << 8
_ROUTINES = (FunctionType, MethodType)
_METHODS = (FunctionType, staticmethod, classmethod)
_REPLACE = vars(namedtuple("Record", ()))["_replace"].__code__


@dataclass(frozen=True)
class BuiltIn:
    """A method of a list, a port or the like, before it is called."""

    name: str
    is_effect: bool = False
    """Whether a call is a side effect. The library changes containers of its own freely."""


built_in = functools.cache(BuiltIn)


def lift(f: Frame, thing: Any) -> Value:
    """The value of an object that exists before the run, such as a module's constant."""
    if value := literal(f, thing):
        return value
    if type(thing) is tuple and len(thing) <= LONGEST_INLINED:
        return pack([lift(f, item) for item in thing])
    if isinstance(thing, MethodType) and not type(thing.__self__).__module__.endswith("random"):
        return bound(ty.Constant(thing.__func__), lift(f, thing.__self__))
    names = record_fields(type(thing))
    if names is not None and set(getattr(thing, "__dict__", ())) <= set(names):
        parts = [looked_up(f, partial(getattr, thing, name), (id(thing), name)) for name in names]
        return pack([lift(f, part) for part in parts], type(thing), names)
    routine = callable(thing) and hasattr(thing, "__name__") and not is_open(type(thing))
    if routine or isinstance(thing, type | ModuleType) or thing is NotImplemented or thing is ...:
        return Value(ty.Constant(thing))
    return loaded(f, thing)


def loaded(f: Frame, thing: Any) -> Value:
    """The value of an object that is copied into the memory before each run."""
    context = f.context
    if id(thing) not in context.lifted:
        context.lifted[id(thing)] = thing, context.infer(thing)
    typ, offset = context.lifted[id(thing)][1], 0
    for other, other_type in context.constants:
        if other is thing:
            break
        offset += width(other_type)
    else:
        context.constants.append((thing, typ))
    return load(f, typ, f"run.constants + {offset}")


def fixed(f: Frame, key: Any, items: tuple[Any, ...]) -> Value:
    """The value of a tuple that the translator makes. Every pass gets the same tuple for a key."""
    return lift(f, f.context.made_tuples.setdefault(key, items))


def looked_up(f: Frame, find: Callable[[], Any], key: object = None) -> Any:
    """Call `find`, and record the assumption that it will keep giving that result.

    Assumptions with the same `key` are recorded once.
    """
    thing = find()
    f.context.assumptions[key or find] = lambda: is_unchanged(find(), thing)
    return thing


def bound(function: ty.Type, receiver: Value) -> Value:
    return pack([Value(function), receiver], MethodType, ("__func__", "__self__"))


def class_of(typ: ty.Type) -> type:
    """The class of the Python object that a value stands for. For a tagged number, the last."""
    if isinstance(typ, ty.Number):
        return typ.classes[-1]
    if isinstance(typ, ty.Container) and typ.cls in (ty.Bag, ty.Unread):
        return GeneratorType if typ.cls is ty.Unread or GENERATOR in typ.item.marks else list
    if isinstance(typ, ty.Instance | ty.Container):
        return typ.cls
    if isinstance(typ, ty.Struct):
        return typ.form if isinstance(typ.form, type) else FunctionType
    if isinstance(typ, ty.Constant):
        return type(typ.thing)
    if isinstance(typ, ty.Array):
        return np.ndarray
    return str if typ is ty.STR else object


def classes_of(typ: ty.Type) -> tuple[type, ...]:
    return typ.classes if isinstance(typ, ty.Number) else (class_of(typ),)


def require_classed(f: Frame, value: Value) -> None:
    """Refuse a question about the class of a port or an iterator, which has none when compiled."""
    if not f.scope.source.internal:
        if isinstance(value.type, ty.Container) and value.type.cls in (ty.InPort, ty.OutPort):
            raise ty.Unsupported(
                "asking what a port is. Keep ports of each sort in a list of their own."
            )
        if isinstance(value.type, ty.Struct):
            keepable(f, value)


def member(f: Frame, cls: type, name: str, after: type | None = None) -> Any:
    """Look a name up in a class and its bases, or only in those after `after`, for `super()`."""
    bases = cls.__mro__[cls.__mro__.index(after) + 1 :] if after else cls.__mro__

    def find() -> Any:
        for base in bases:
            if name in base.__dict__:
                return base.__dict__[name]
        return ty.Absent

    return find() if cls.__flags__ & _IMMUTABLE_TYPE else looked_up(f, find, (bases, name))


def is_handwritten(function: Any) -> bool:
    """Whether the function has source, unlike those that `dataclass` and `namedtuple` generate."""
    function = inspect.unwrap(function) if isinstance(function, FunctionType) else function
    return isinstance(function, FunctionType) and function.__code__.co_filename != "<string>"


def defines(f: Frame, typ: ty.Type, name: str) -> bool:
    """Whether the user's class of this value has such a special method."""
    if not isinstance(typ, ty.Object | ty.EnumMember | ty.Struct):
        return False
    found = member(f, class_of(typ), name)
    return is_handwritten(found) and found.__module__ not in ("enum", "dataclasses")


def by_member(f: Frame, value: Value, function: Callable[[Any], Any], what: str) -> Value:
    """Apply a function to a member of an enum, by a table of its results for all the members."""
    if value.constant is not ty.Absent:
        return lift(f, looked_up(f, lambda: function(value.constant)))
    cls: Any = class_of(value.type)
    table = fixed(f, (cls, what), looked_up(f, lambda: tuple(map(function, cls)), (cls, what)))
    return containers.get_item(f, table, integer(value.word))


def from_class(f: Frame, value: Value, found: Any) -> Value | None:
    """Bind a method or a property to the value. It gives None for any other attribute."""
    if isinstance(found, FunctionType):
        return bound(ty.Constant(found), value)
    if isinstance(found, staticmethod):
        return lift(f, found.__func__)
    if isinstance(found, classmethod):
        return bound(ty.Constant(found.__func__), Value(ty.Constant(class_of(value.type))))
    if isinstance(found, property):
        if found is vars(Model)["now"]:
            return Value(f.context.clock.type, ("run.now", "run.now_tag"))
        return calls.call(f, lift(f, found.fget), [value])
    return None


def get(f: Frame, owner: Value, name: str) -> Value:
    count = len(f.lines)
    result = f.dispatch(owner, lambda value: _get(f, value, name))
    if len(f.lines) == count and not all(word in "".join(result.words) for word in owner.words):
        f.checked(owner)
    return result


def has(f: Frame, owner: Value, name: str) -> Value:
    def one(value: Value) -> Value:
        typ, cls = value.type, class_of(value.type)
        require_classed(f, value)
        if isinstance(typ, ty.Opaque) or (isinstance(typ, ty.Struct) and cls in _ROUTINES):
            raise numbers.unusable(typ)
        if isinstance(typ, ty.Constant):
            return boolean(str(looked_up(f, lambda: hasattr(typ.thing, name))))
        found = member(f, cls, name)
        if isinstance(found, property):
            f.share(from_class(f, value, found) or value)  # an AttributeError there is a fault
            return boolean("True")
        if isinstance(typ, ty.EnumMember):
            return by_member(f, value, lambda each: hasattr(each, name), f"has {name}")
        if isinstance(typ, ty.Object | ty.Struct):
            _require_no_hooks(f, typ)
        if not isinstance(typ, ty.Object) or not _is_missing(found):
            return boolean(str(found is not ty.Absent or name in getattr(typ, "names", ())))
        held = Value(f.context.field(cls, name).type, tuple(words_of_field(f, value, name)))
        return f.dispatch(
            held, lambda each: boolean(str(each.type not in (ty.MISSING, ty.NOTHING)))
        )

    return f.split(owner, one)


def _is_missing(found: Any) -> bool:
    """Whether the class leaves the attribute to its instances."""
    return found is ty.Absent or isinstance(found, MemberDescriptorType)


def _get(f: Frame, value: Value, name: str) -> Value:
    typ, cls = value.type, class_of(value.type)
    if isinstance(typ, ty.Number) and typ.is_tagged:
        return f.split(value, lambda one: _get(f, one, name))
    if name == "__hash__" and f.scope.source.__name__ != name and not f.scope.source.internal:
        raise ty.Unsupported("hash, which differs from run to run in Python. Work out a number.")
    if name == "__class__":
        require_classed(f, value)
        return Value(ty.Constant(cls))
    if typ == ty.NONE:
        f.stop()
    if isinstance(typ, ty.Constant):
        thing = looked_up(f, lambda: getattr(typ.thing, name, ty.Absent))
        return f.stop() if thing is ty.Absent else lift(f, thing)
    if isinstance(typ, ty.Opaque):
        raise numbers.unusable(typ)
    if isinstance(typ, ty.Object):
        return _of_object(f, value, cls, name)
    if isinstance(typ, ty.EnumMember):
        return _of_member(f, value, cls, name)
    if isinstance(typ, ty.Struct):
        return _of_struct(f, value, typ, name)
    special = arrays.attribute if isinstance(typ, ty.Array) else containers.attribute
    return special(f, value, name) or _built_in_method(f, value, name)


def _built_in_method(f: Frame, value: Value, name: str) -> Value:
    is_port = isinstance(value.type, ty.Container) and value.type.cls in (ty.InPort, ty.OutPort)
    found = getattr(Output if is_port else class_of(value.type), name, ty.Absent)
    is_ours = f.scope.source.internal
    if not (callable(found) and found is not ty.Absent) and not (is_ours and found is ty.Absent):
        if found is ty.Absent and not is_port:
            f.stop()
        raise ty.Unsupported(f"the attribute {name} of a {value.type}. Work it out in __init__.")
    return bound(ty.Constant(built_in(name, name in containers.CHANGING and not is_ours)), value)


def _of_member(f: Frame, value: Value, cls: Any, name: str) -> Value:
    found = member(f, cls, name)
    is_replaced = looked_up(f, lambda: any(name in vars(each) for each in cls), (cls, name))
    if not is_replaced and (result := from_class(f, value, found)):
        return result
    if not looked_up(f, lambda: all(hasattr(each, name) for each in cls)):
        f.stop(f"{name}, which only some members of {cls.__name__} have. Give it to each.")
    return by_member(f, value, lambda each: getattr(each, name), name)


def _of_struct(f: Frame, value: Value, typ: ty.Struct, name: str) -> Value:
    if not isinstance(typ.form, type):
        problem = f"the attribute {name} of a function or an iterator. Keep it in the state."
        if isinstance(typ.form, str) or hasattr(FunctionType, name):
            raise ty.Unsupported(problem)
        f.stop(problem)
    _require_no_hooks(f, typ)
    found = member(f, typ.form, name)
    if name in typ.names and not isinstance(found, property):
        return value.parts()[typ.names.index(name)]
    is_tuples = name in ("count", "index") and found is vars(tuple)[name]
    if is_tuples or (name == "_replace" and getattr(found, "__code__", None) is _REPLACE):
        return _built_in_method(f, value, name)
    if result := from_class(f, value, found):
        return result
    _require_plain(f, typ.form, name, found)
    return f.stop() if found is ty.Absent else lift(f, found)


def _of_object(f: Frame, value: Value, cls: type, name: str) -> Value:
    if cls is Stream and name == "_next":
        return bound(ty.Constant(built_in(name)), value)
    if cls is Stream and name in draws.METHODS:
        return bound(ty.Constant(draws.METHODS[name]), value)
    found = member(f, cls, name)
    if isinstance(found, FunctionType):
        _require_no_hooks(f, value.type, "__getattribute__")
    replaced = isinstance(found, _METHODS) and _is_replaced(f, cls, name)
    if not replaced and (result := from_class(f, value, found)):
        return result
    if cls is Stream:
        f.stop(f"self.rng.{name}. Use the stream only to draw.")
    _require_plain(f, cls, name, found)
    typ = f.context.field(cls, name).type
    if typ is ty.NOTHING:
        f.stop()
    held = Value(typ, tuple(words_of_field(f, value, name)))

    def or_inherited(option: Value) -> Value:
        if option.type != ty.MISSING:
            return option
        if _is_missing(found):
            f.stop()
        return from_class(f, value, found) or lift(f, found)

    return f.dispatch(held, or_inherited) if ty.MISSING in ty.options(typ) else held


def _is_replaced(f: Frame, cls: type, name: str) -> bool:
    known = f.context.methods.setdefault(cls, {})
    instances = f.context.instances.get(cls, ())
    unseen = instances[f.context.inspected.get((cls, name), 0) :]
    f.context.inspected[cls, name] = len(instances)
    if not known.setdefault(name, False) and any(
        name in getattr(x, "__dict__", ()) for x in unseen
    ):
        known[name] = f.context.changed = True
    return known[name]


def _require_no_hooks(f: Frame, typ: ty.Type, *hooks: str) -> None:
    for hook in hooks or ("__getattr__", "__getattribute__", "__setattr__"):
        if defines(f, typ, hook):
            raise ty.Unsupported(f"an object whose class defines {hook}. Use plain attributes.")


def _require_plain(f: Frame, cls: type, name: str, found: Any) -> None:
    _require_no_hooks(f, ty.Object(cls))
    ordinary = isinstance(found, (MemberDescriptorType, *_METHODS)) or found is Atomic.rng
    if any(hasattr(type(found), hook) for hook in ("__get__", "__set__")) and not ordinary:
        raise ty.Unsupported(
            f"{name}, which is a {type(found).__name__}. Make it a plain method or a property, or "
            "work it out in __init__."
        )


def words_of_field(f: Frame, value: Value, name: str) -> list[str]:
    cls = class_of(value.type)
    view = "self" if value.word == "this" else f"{f.context.record(cls)}(m, {value.word})"
    return [f"{view}.{word}" for word in f.context.layout(cls)[name]]


def put(f: Frame, owner: Value, name: str, new: Value, *, constructing: bool = False) -> None:
    def one(value: Value) -> Value:
        typ = value.type
        if isinstance(typ, ty.Constant) and typ != ty.NONE:
            raise ty.Unsupported(
                f"assigning to {typ}.{name}. Keep what changes in a component's state."
            )
        if isinstance(typ, ty.Opaque):
            raise numbers.unusable(typ)
        if isinstance(typ, ty.Container) and f.scope.source.internal:
            containers.set_attribute(f, value, name, new)
            return value
        if not isinstance(typ, ty.Object) or (is_frozen(typ.cls) and not constructing):
            f.stop()
        f.effect()
        found = member(f, typ.cls, name)
        if isinstance(found, property):
            if found.fset is None or found is vars(Model)["now"]:
                f.stop()
            calls.call(f, lift(f, found.fset), [value, new])
            return value
        if isinstance(found, _METHODS):
            raise ty.Unsupported(f"assigning to {name}, which is a method. Use another name.")
        _require_plain(f, typ.cls, name, found)
        if not (typ.cls.__dictoffset__ or isinstance(found, MemberDescriptorType)):
            f.stop()  # it has `__slots__`, and this is not among them
        is_new = f.scope.source.__name__ in ("__init__", "__post_init__") and value == f.scope.first
        if not (constructing or is_new):
            f.context.field(typ.cls, name).mark(ty.ALTERED)
        stored = admitted(f, new, f.context.field(typ.cls, name))
        if len(stored.words) > 1:
            value = f.share(value)
        f.assign(words_of_field(f, value, name), stored.words)
        return value

    f.dispatch(owner, lambda value: one(value) and Value(ty.NONE))


def next_number(value: Value, f: Frame) -> Value:
    f.effect()
    return Value(ty.FLOAT, (f.temporary(f"draw(m, {value.word})"),))
