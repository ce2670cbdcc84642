"""Attributes and global names: which are words in the state, and which are fixed before the run."""

import functools
import inspect
from collections import namedtuple
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from types import (
    FunctionType,
    GeneratorType,
    MemberDescriptorType,
    MethodType,
    ModuleType,
)
from typing import Any

import numpy as np

from devs_kernel.core.components import Atomic, Model
from devs_kernel.core.ports import Output
from devs_kernel.core.streams import Stream
from devs_kernel.engines.compiled.library import draws
from devs_kernel.engines.compiled.translate import arrays, calls, containers, numbers
from devs_kernel.engines.compiled.translate.frame import Frame
from devs_kernel.engines.compiled.translate.kinds import (
    ALTERED,
    FLOAT,
    MISSING,
    NONE,
    NOTHING,
    STR,
    Absent,
    Array,
    Bag,
    Choice,
    InPort,
    Instance,
    Kind,
    Known,
    Number,
    Object,
    Opaque,
    OutPort,
    Refused,
    Seq,
    Struct,
    Unread,
    options,
)
from devs_kernel.engines.compiled.translate.observe import (
    GENERATOR,
    is_frozen,
    is_open,
    is_unchanged,
    record_fields,
)
from devs_kernel.engines.compiled.translate.values import (
    Value,
    admitted,
    boolean,
    integer,
    keepable,
    literal,
    load,
    pack,
    width,
)

LONGEST_WRITTEN_OUT = 16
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
    """An object that is there before the run, such as a module's constant."""
    if value := literal(f, thing):
        return value
    if type(thing) is tuple and len(thing) <= LONGEST_WRITTEN_OUT:
        return pack([lift(f, item) for item in thing])
    if isinstance(thing, MethodType) and not type(thing.__self__).__module__.endswith("random"):
        return bound(Known(thing.__func__), lift(f, thing.__self__))
    names = record_fields(type(thing))
    if names is not None and set(getattr(thing, "__dict__", ())) <= set(names):
        parts = [looked_up(f, partial(getattr, thing, name), (id(thing), name)) for name in names]
        return pack([lift(f, part) for part in parts], type(thing), names)
    routine = callable(thing) and hasattr(thing, "__name__") and not is_open(type(thing))
    if routine or isinstance(thing, type | ModuleType) or thing is NotImplemented or thing is ...:
        return Value(Known(thing))
    return loaded(f, thing)


def loaded(f: Frame, thing: Any) -> Value:
    """An object as it is in the memory, into which it is loaded before each run."""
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
    f.world.premises[key or find] = lambda: is_unchanged(find(), thing)
    return thing


def bound(function: Kind, receiver: Value) -> Value:
    return pack([Value(function), receiver], MethodType, ("__func__", "__self__"))


def class_of(kind: Kind) -> type:
    """The class of the Python object that a value stands for. Of several numbers, the last."""
    if isinstance(kind, Number):
        return kind.classes[-1]
    if isinstance(kind, Seq) and kind.cls in (Bag, Unread):
        return GeneratorType if kind.cls is Unread or GENERATOR in kind.cell.marks else list
    if isinstance(kind, Instance | Seq):
        return kind.cls
    if isinstance(kind, Struct):
        return kind.form if isinstance(kind.form, type) else FunctionType
    if isinstance(kind, Known):
        return type(kind.thing)
    if isinstance(kind, Array):
        return np.ndarray
    return str if kind is STR else object


def classes_of(kind: Kind) -> tuple[type, ...]:
    return kind.classes if isinstance(kind, Number) else (class_of(kind),)


def require_classed(f: Frame, value: Value) -> None:
    """Refuses to tell the user of the class of a value that is no object in compiled code."""
    if not f.scope.source.internal:
        if isinstance(value.kind, Seq) and value.kind.cls in (InPort, OutPort):
            raise Refused("asking what a port is. Keep ports of each sort in a list of their own.")
        if isinstance(value.kind, Struct):
            keepable(f, value)


def member(f: Frame, cls: type, name: str, after: type | None = None) -> Any:
    """What the class or its bases have under that name. `after` is for `super()`."""
    bases = cls.__mro__[cls.__mro__.index(after) + 1 :] if after else cls.__mro__

    def find() -> Any:
        for base in bases:
            if name in base.__dict__:
                return base.__dict__[name]
        return Absent

    return find() if cls.__flags__ & _IMMUTABLE_TYPE else looked_up(f, find, (bases, name))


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
        return lift(f, looked_up(f, lambda: function(value.constant)))
    cls: Any = class_of(value.kind)
    table = fixed(f, (cls, what), looked_up(f, lambda: tuple(map(function, cls)), (cls, what)))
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
            return Value(f.world.clock.kind, ("run.now", "run.now_tag"))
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
        kind, cls = value.kind, class_of(value.kind)
        require_classed(f, value)
        if isinstance(kind, Opaque) or (isinstance(kind, Struct) and cls in _ROUTINES):
            raise numbers.unusable(kind)
        if isinstance(kind, Known):
            return boolean(str(looked_up(f, lambda: hasattr(kind.thing, name))))
        found = member(f, cls, name)
        if isinstance(found, property):
            f.share(from_class(f, value, found) or value)  # an AttributeError there is a fault
            return boolean("True")
        if isinstance(kind, Choice):
            return by_member(f, value, lambda each: hasattr(each, name), f"has {name}")
        if isinstance(kind, Object | Struct):
            _require_no_hooks(f, kind)
        if not isinstance(kind, Object) or not _is_missing(found):
            return boolean(str(found is not Absent or name in getattr(kind, "names", ())))
        held = Value(f.world.field(cls, name).kind, tuple(words_of_field(f, value, name)))
        return f.dispatch(held, lambda each: boolean(str(each.kind not in (MISSING, NOTHING))))

    return f.split(owner, one)


def _is_missing(found: Any) -> bool:
    """Whether the class leaves the attribute to its instances."""
    return found is Absent or isinstance(found, MemberDescriptorType)


def _get(f: Frame, value: Value, name: str) -> Value:
    kind, cls = value.kind, class_of(value.kind)
    if isinstance(kind, Number) and kind.is_tagged:
        return f.split(value, lambda one: _get(f, one, name))
    if name == "__class__":
        require_classed(f, value)
        return Value(Known(cls))
    if kind == NONE:
        f.stop()
    if isinstance(kind, Known):
        thing = looked_up(f, lambda: getattr(kind.thing, name, Absent))
        return f.stop() if thing is Absent else lift(f, thing)
    if isinstance(kind, Opaque):
        raise numbers.unusable(kind)
    if isinstance(kind, Object):
        return _of_object(f, value, cls, name)
    if isinstance(kind, Choice):
        return _of_member(f, value, cls, name)
    if isinstance(kind, Struct):
        return _of_struct(f, value, kind, name)
    special = arrays.attribute if isinstance(kind, Array) else containers.attribute
    return special(f, value, name) or _built_in_method(f, value, name)


def _built_in_method(f: Frame, value: Value, name: str) -> Value:
    is_port = isinstance(value.kind, Seq) and value.kind.cls in (InPort, OutPort)
    found = getattr(Output if is_port else class_of(value.kind), name, Absent)
    is_ours = f.scope.source.internal
    if not (callable(found) and found is not Absent) and not (is_ours and found is Absent):
        if found is Absent and not is_port:
            f.stop()
        raise Refused(f"the attribute {name} of a {value.kind}. Work it out in __init__.")
    return bound(Known(built_in(name, name in containers.CHANGING and not is_ours)), value)


def _of_member(f: Frame, value: Value, cls: Any, name: str) -> Value:
    found = member(f, cls, name)
    is_replaced = looked_up(f, lambda: any(name in vars(each) for each in cls), (cls, name))
    if not is_replaced and (result := from_class(f, value, found)):
        return result
    if not looked_up(f, lambda: all(hasattr(each, name) for each in cls)):
        f.stop(f"{name}, which only some members of {cls.__name__} have. Give it to each.")
    return by_member(f, value, lambda each: getattr(each, name), name)


def _of_struct(f: Frame, value: Value, kind: Struct, name: str) -> Value:
    if not isinstance(kind.form, type):
        problem = f"the attribute {name} of a function or an iterator. Keep it in the state."
        if isinstance(kind.form, str) or hasattr(FunctionType, name):
            raise Refused(problem)
        f.stop(problem)
    _require_no_hooks(f, kind)
    found = member(f, kind.form, name)
    if name in kind.names and not isinstance(found, property):
        return value.parts()[kind.names.index(name)]
    is_tuples = name in ("count", "index") and found is vars(tuple)[name]
    if is_tuples or (name == "_replace" and getattr(found, "__code__", None) is _REPLACE):
        return _built_in_method(f, value, name)
    if result := from_class(f, value, found):
        return result
    _require_plain(f, kind.form, name, found)
    return f.stop() if found is Absent else lift(f, found)


def _of_object(f: Frame, value: Value, cls: type, name: str) -> Value:
    if cls is Stream and name == "_next":
        return bound(Known(built_in(name)), value)
    if cls is Stream and name in draws.METHODS:
        return bound(Known(draws.METHODS[name]), value)
    found = member(f, cls, name)
    if isinstance(found, FunctionType):
        _require_no_hooks(f, value.kind, "__getattribute__")
    replaced = isinstance(found, _METHODS) and _is_replaced(f, cls, name)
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
        if _is_missing(found):
            f.stop()
        return from_class(f, value, found) or lift(f, found)

    return f.dispatch(held, or_inherited) if MISSING in options(kind) else held


def _is_replaced(f: Frame, cls: type, name: str) -> bool:
    known = f.world.methods.setdefault(cls, {})
    instances = f.world.instances.get(cls, ())
    unseen = instances[f.world.inspected.get((cls, name), 0) :]
    f.world.inspected[cls, name] = len(instances)
    if not known.setdefault(name, False) and any(
        name in getattr(x, "__dict__", ()) for x in unseen
    ):
        known[name] = f.world.changed = True
    return known[name]


def _require_no_hooks(f: Frame, kind: Kind, *hooks: str) -> None:
    for hook in hooks or ("__getattr__", "__getattribute__", "__setattr__"):
        if defines(f, kind, hook):
            raise Refused(f"an object whose class defines {hook}. Use plain attributes.")


def _require_plain(f: Frame, cls: type, name: str, found: Any) -> None:
    _require_no_hooks(f, Object(cls))
    ordinary = isinstance(found, (MemberDescriptorType, *_METHODS)) or found is Atomic.rng
    if hasattr(type(found), "__get__") and not ordinary:
        raise Refused(
            f"{name}, which is a {type(found).__name__}. Make it a plain method or a property, or "
            "work it out in __init__."
        )


def words_of_field(f: Frame, value: Value, name: str) -> list[str]:
    cls = class_of(value.kind)
    view = "self" if value.word == "this" else f"{f.world.record(cls)}(m, {value.word})"
    return [f"{view}.{word}" for word in f.world.layout(cls)[name]]


def put(f: Frame, owner: Value, name: str, new: Value, *, constructing: bool = False) -> None:
    def one(value: Value) -> Value:
        kind = value.kind
        if isinstance(kind, Known) and kind != NONE:
            raise Refused(f"assigning to {kind}.{name}. Keep what changes in a component's state.")
        if isinstance(kind, Opaque):
            raise numbers.unusable(kind)
        if isinstance(kind, Seq) and f.scope.source.internal:
            containers.set_attribute(f, value, name, new)
            return value
        if not isinstance(kind, Object) or (is_frozen(kind.cls) and not constructing):
            f.stop()
        f.effect()
        found = member(f, kind.cls, name)
        if isinstance(found, property):
            if found.fset is None or found is vars(Model)["now"]:
                f.stop()
            calls.call(f, lift(f, found.fset), [value, new])
            return value
        if isinstance(found, _METHODS):
            raise Refused(f"assigning to {name}, which is a method. Use another name.")
        _require_plain(f, kind.cls, name, found)
        if not (kind.cls.__dictoffset__ or isinstance(found, MemberDescriptorType)):
            f.stop()  # it has `__slots__`, and this is not among them
        is_new = f.scope.source.__name__ in ("__init__", "__post_init__") and value == f.scope.first
        if not (constructing or is_new):
            f.world.field(kind.cls, name).mark(ALTERED)
        stored = admitted(f, new, f.world.field(kind.cls, name))
        if len(stored.words) > 1:
            value = f.share(value)
        f.assign(words_of_field(f, value, name), stored.words)
        return value

    f.dispatch(owner, lambda value: one(value) and Value(NONE))


def next_number(value: Value, f: Frame) -> Value:
    f.effect()
    return Value(FLOAT, (f.temporary(f"draw(m, {value.word})"),))
