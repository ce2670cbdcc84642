"""Sets. Their order is Python's own, so code may go through one only where it cannot show."""

from dataclasses import replace

from devs_kernel.engines.compiled.translate import calls, comparisons, containers
from devs_kernel.engines.compiled.translate.frame import Frame
from devs_kernel.engines.compiled.translate.kinds import (
    Either,
    Kind,
    Refused,
    Seq,
    Struct,
    join,
    options,
)
from devs_kernel.engines.compiled.translate.values import (
    Value,
    boolean,
    convert,
    is_generator,
    later,
)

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


def is_set(kind: Kind) -> bool:
    return isinstance(kind, Seq) and issubclass(kind.cls, set | frozenset)


def _any_order(kind: Kind) -> Kind:
    """The same words, as a kind that may be looped over."""
    if isinstance(kind, Either):
        return Either(tuple(map(_any_order, kind.options)))
    if isinstance(kind, Struct) and is_generator(kind):
        return replace(kind, items=(_any_order(kind.items[0]), *kind.items[1:]))
    return Struct(UNORDERED, ("0",), (kind,)) if is_set(kind) else kind


def loop_in_any_order(value: Value) -> Value | None:
    """A set, or a generator over one, for a use in which the order is lost. None for the rest."""
    kind = _any_order(value.kind)
    return None if kind == value.kind else Value(kind, value.words)


def in_any_order(f: Frame, value: Value) -> Value | None:
    """Likewise, but a generator is run to its end, since Python's might meet any item first."""
    items = loop_in_any_order(value)
    if items is None or not any(map(is_generator, options(items.kind))):
        return items
    made = containers.empty(f, list, what=UNORDERED)
    calls.library(f, "extend", made, items)
    return made


def as_keys(f: Frame, value: Value) -> Value:
    """The argument of a set's method, which may be a generator over another set."""
    if any(map(is_generator, options(value.kind))) and (items := in_any_order(f, value)):
        calls.library(f, "set_of_unordered", items)
        return items
    return value


def alike(f: Frame, left: Value, right: Value) -> Value:
    """Whether it makes no difference which of the two comes first: 1 is not like 1.0."""

    def one(a: Value, b: Value) -> Value:
        if a.kind.family != b.kind.family:
            return comparisons.FALSE
        if isinstance(a.kind, Struct):
            pairs = zip(a.parts(), b.parts(), strict=True)
            return comparisons.every(f, [later(alike, f, *pair) for pair in pairs])
        if isinstance(a.kind, Seq) and a.kind.cls in (tuple, list, frozenset):
            name = "alike_sets" if a.kind.is_table else "alike_sequences"
            return calls.library(f, name, a, b)
        kind = join(a.kind, b.kind)
        words = zip(convert(f, a, kind).words, convert(f, b, kind).words, kind.words, strict=True)
        tests = [
            f"bits_of({x}) == bits_of({y})" if k == "f" else f"{x} == {y}" for x, y, k in words
        ]
        return boolean(f"({' and '.join(tests)})" if tests else "True")

    return f.dispatch_all([left, right], one)


def call_method(f: Frame, value: Value, name: str, arguments: list[Value]) -> Value | None:
    """Those that take another collection. None for the rest."""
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
    if not (is_set(a.kind) and is_set(b.kind) and name in _METHODS):
        raise Refused("this operator on a whole set or dict. Use its methods, or loop over it.")
    if not in_place or getattr(a.kind, "cls", None) is frozenset:
        return call_method(f, a, _METHODS[name], [b]) or f.stop()
    a = f.share(a)
    f.effect()
    call_method(f, a, _CHANGES[_METHODS[name]], [b])
    return a
