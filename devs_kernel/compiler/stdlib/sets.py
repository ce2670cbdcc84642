"""Sets. Their order is not Python's, so code may loop over one only where that cannot matter."""

from dataclasses import replace

from ..frontend import calls
from ..frontend import types as ty
from ..frontend.frame import Frame
from ..frontend.values import Value, boolean, convert, is_generator, later
from . import comparisons, containers

_METHODS = {
    "or": "union",
    "and": "intersection",
    "sub": "difference",
    "xor": "symmetric_difference",
}
_CHANGES = {"union": "update"} | {name: f"{name}_update" for name in list(_METHODS.values())[1:]}
_TESTS = ("issubset", "issuperset", "isdisjoint")
UNORDERED = "the items of a set"
NO_EFFECTS = "a side effect while looping over a set, whose order is Python's own. Use sorted(...)."
NO_ORDER = "looping over a set, whose order is Python's own. Loop over sorted(...)."


def is_set(typ: ty.Type) -> bool:
    return isinstance(typ, ty.Container) and issubclass(typ.cls, set | frozenset)


def as_member(f: Frame, value: Value) -> Value:
    """What `in` looks for in a set. A set stands for the frozenset with the same items."""

    def one(option: Value) -> Value:
        typ = option.type
        if isinstance(typ, ty.Container) and typ.cls is set:
            return Value(ty.Container(frozenset, typ.item), option.words)
        return option

    return f.dispatch(value, one) if any(map(is_set, ty.options(value.type))) else value


def _any_order(typ: ty.Type) -> ty.Type:
    """The same words, as a type that may be looped over."""
    if isinstance(typ, ty.Union):
        return ty.Union(tuple(map(_any_order, typ.options)))
    if isinstance(typ, ty.Struct) and is_generator(typ):
        return replace(typ, items=(_any_order(typ.items[0]), *typ.items[1:]))
    return ty.Struct(UNORDERED, ("0",), (typ,)) if is_set(typ) else typ


def loop_in_any_order(value: Value) -> Value | None:
    """A set, or a generator over one, for a use in which the order is lost. None for the rest."""
    typ = _any_order(value.type)
    return None if typ == value.type else Value(typ, value.words)


def in_any_order(f: Frame, value: Value) -> Value | None:
    """Like `loop_in_any_order`, but a generator is run to its end, so that no error is missed."""
    items = loop_in_any_order(value)
    if items is None or not any(map(is_generator, ty.options(items.type))):
        return items
    made = containers.empty(f, list, what=UNORDERED)
    calls.library(f, "extend", made, items)
    return made


def as_keys(f: Frame, value: Value) -> Value:
    """The argument of a set's method, which may be a generator over another set."""
    if any(map(is_generator, ty.options(value.type))) and (items := in_any_order(f, value)):
        calls.library(f, "set_of_unordered", items)
        return items
    return value


def alike(f: Frame, left: Value, right: Value) -> Value:
    """Whether it makes no difference which of the two comes first: 1 is not like 1.0."""

    def one(a: Value, b: Value) -> Value:
        if a.type.family != b.type.family:
            return comparisons.FALSE
        if isinstance(a.type, ty.Struct):
            pairs = zip(a.parts(), b.parts(), strict=True)
            return comparisons.every(f, [later(alike, f, *pair) for pair in pairs])
        if isinstance(a.type, ty.Container) and a.type.cls in (tuple, list, frozenset):
            name = "alike_sets" if a.type.is_table else "alike_sequences"
            return calls.library(f, name, a, b)
        typ = ty.join(a.type, b.type)
        words = zip(convert(f, a, typ).words, convert(f, b, typ).words, typ.words, strict=True)
        tests = [
            f"bits_of({x}) == bits_of({y})" if k == "f" else f"{x} == {y}" for x, y, k in words
        ]
        return boolean(f"({' and '.join(tests)})" if tests else "True")

    return f.dispatch_all([left, right], one)


def call_method(f: Frame, value: Value, name: str, arguments: list[Value]) -> Value | None:
    """Translate a method that takes another collection. It gives None for any other method."""
    if name not in (*_CHANGES, *_CHANGES.values(), *_TESTS) or len(arguments) != 1:
        return None
    value, given = f.share(value), f.share(arguments[0])
    other = as_keys(f, given)
    if name not in _CHANGES:
        result = calls.library(f, f"set_{name}", value, other)
        if name not in _TESTS and other is not given:  # Python's would see the set as it changes
            again = calls.library(f, "equal_sequences", other, as_keys(f, given))
            f.require(again.word, "changing a set by a generator that reads it. Put that in [ ].")
        return result
    made = containers.copied(f, value)
    calls.library(f, f"set_{_CHANGES[name]}", made, other)
    return made


def operate(f: Frame, name: str, a: Value, b: Value, *, in_place: bool = False) -> Value:
    if not (is_set(a.type) and is_set(b.type) and name in _METHODS):
        raise ty.Unsupported(
            "this operator on a whole set or dict. Use its methods, or loop over it."
        )
    if not in_place or getattr(a.type, "cls", None) is frozenset:
        return call_method(f, a, _METHODS[name], [b]) or f.stop()
    a = f.share(a)
    f.effect()
    call_method(f, a, _CHANGES[_METHODS[name]], [b])
    return a
