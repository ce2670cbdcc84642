"""Truth, equality, order and identity, for every type.

A comparison folds to a constant only where the classes of its operands settle it.
"""

import dataclasses
import operator
import sys
from collections import defaultdict, deque
from collections.abc import Sequence, Set
from contextlib import suppress
from functools import partial
from itertools import product
from types import BuiltinFunctionType, FunctionType, GeneratorType, MethodType, NoneType
from typing import Any

import numpy as np

from ..backend.layout import NUMPY
from ..frontend import attributes, calls, operators
from ..frontend import types as ty
from ..frontend.frame import Frame, Thunk
from ..frontend.values import Value, boolean, exactly, integer, keepable, later, tagged
from . import arrays, containers, numbers, sets, strings

SIGNS = {"eq": "==", "ne": "!=", "lt": "<", "le": "<=", "gt": ">", "ge": ">="}
_FAMILIES: tuple[Any, ...] = (str, list, tuple, deque, dict, Set, range, MethodType)
"""An instance of one of these never equals an instance of another, nor a number."""
_NAN_IDENTITY = "two NaNs in a container, which Python tells apart by identity. Use None for a gap."
TRUE, FALSE = boolean("True"), boolean("False")


def negated(value: Value) -> Value:
    return boolean({"True": "False", "False": "True"}.get(value.word, f"(not {value.word})"))


def every(f: Frame, tests: Sequence[Thunk], *, wanted: bool = True) -> Value:
    """The `and` of the tests, with short-circuiting. With `wanted=False`, their `or`."""
    if not tests:
        return boolean(str(wanted))
    first = tests[0]()
    if len(tests) == 1 or first.constant is (not wanted):
        return first
    going_on = first if wanted else negated(first)
    count, rests = len(f.lines), []

    def rest() -> Value:
        rests.append(every(f, tests[1:], wanted=wanted))
        return rests[0]

    result = f.cases([(going_on.word, rest), ("True", lambda: boolean(str(not wanted)))])
    if len(f.lines) == count and first.constant is ty.Absent:
        return boolean(f"({first.word} {'and' if wanted else 'or'} {rests[0].word})")
    return result


def truth(f: Frame, value: Value) -> Value:
    def one(value: Value) -> Value:
        typ = value.type
        if value.constant is not ty.Absent:
            return boolean(str(bool(value.constant)))
        if ty.is_bool(typ):
            return boolean(value.words[0])
        if ty.is_number(typ) or typ is ty.STR:  # the empty string is number 0
            return boolean(f"({value.words[0]} != 0)")
        if isinstance(typ, ty.Constant):
            return boolean(str(attributes.looked_up(f, lambda: bool(typ.thing))))
        if attributes.defines(f, typ, "__bool__"):
            answer = calls.call_method(f, value, "__bool__", [])
            return f.split(answer, lambda each: each if each.type is ty.BOOL else f.stop())
        if isinstance(typ, ty.EnumMember):
            return attributes.by_member(f, value, bool, "__bool__")
        if attributes.class_of(typ) is GeneratorType and isinstance(typ, ty.Container):
            return TRUE
        if isinstance(typ, ty.Array):
            raise ty.Unsupported("the truth of an array. Write a.any(), a.all() or len(a) > 0.")
        if isinstance(typ, ty.Opaque) and any(hasattr(typ.cls, m) for m in ("__bool__", "__len__")):
            raise numbers.unusable(typ)
        sized = isinstance(typ, ty.Struct) and (typ.is_tuple or typ.form is range)
        if sized or isinstance(typ, ty.Container) or attributes.defines(f, typ, "__len__"):
            return truth(f, containers.length(f, value))
        f.checked(keepable(f, value))
        return TRUE

    return f.dispatch(value, one)


def identical(f: Frame, left: Value, right: Value) -> Value:
    def one(a: Value, b: Value) -> Value:
        x, y = a.type, b.type
        if isinstance(x, ty.Constant) and isinstance(y, ty.Constant):
            return boolean(str(keepable(f, a).type == keepable(f, b).type))
        if set(attributes.classes_of(x)).isdisjoint(attributes.classes_of(y)):
            return FALSE
        if ty.is_bool(x):
            tags = "" if a.tag == b.tag else f" and {a.tag} == {b.tag}"
            return boolean(f"({a.words[0]} == {b.words[0]}{tags})")
        if attributes.class_of(x) is FunctionType:
            return _same_function(f, a, b)
        has_identity = isinstance(x, ty.EnumMember | ty.Object | ty.Opaque) or (
            isinstance(x, ty.Container)
            and isinstance(y, ty.Container)
            and not {x.cls, y.cls} & {tuple, frozenset, ty.Bag}
        )
        if has_identity and type(x) is type(y):
            return boolean(f"({a.word} == {b.word})")
        raise ty.Unsupported(f"`is` between two values of {x}. Write == or !=.")

    return f.dispatch_all([f.checked(left), f.checked(right)], one)


def function_number(f: Frame, value: Value) -> str:
    """The word that identifies a function which existed before the run."""
    if isinstance(value.type, ty.Constant):
        value = attributes.loaded(f, value.type.thing)
    if "#" not in getattr(value.type, "names", ()):
        raise ty.Unsupported(
            "comparing a function that is made during the run. Compare a name for it."
        )
    return value.words[0]


def _same_function(f: Frame, a: Value, b: Value) -> Value:
    return boolean(f"({function_number(f, a)} == {function_number(f, b)})")


def compare(f: Frame, name: str, left: Value, right: Value) -> Value:
    if all(_is_plain_constant(value.constant) for value in (left, right)):
        with suppress(TypeError):
            return boolean(str(getattr(operator, name)(left.constant, right.constant)))
    if not (
        left.type is right.type is ty.STR or (ty.is_number(left.type) and ty.is_number(right.type))
    ):
        left, right = f.checked(left), f.checked(right)
    return f.dispatch_all(
        [left, right], lambda a, b: operators.comparison(f, name, a, b, partial(_built_in, f, name))
    )


def _is_plain_constant(thing: Any) -> bool:
    if type(thing) is tuple:
        return all(map(_is_plain_constant, thing))
    return thing is None or (type(thing) in (bool, int, float, str) and thing == thing)


def holds(f: Frame, name: str, a: Value, b: Value) -> Value:
    return truth(f, compare(f, name, a, b))


def same(f: Frame, left: Value, right: Value) -> Value:
    """Identity or else equality, as a container compares its items."""

    def one(a: Value, b: Value) -> Value:
        if (
            ty.is_number(a.type)
            and ty.is_number(b.type)
            and a.type.words[0] == b.type.words[0] == "f"
        ):
            a, b = f.share(a), f.share(b)
            x, y = a.words[0], b.words[0]
            f.require(f"({x} == {x} or {y} == {y})", _NAN_IDENTITY)
        by_value = isinstance(a.type, ty.Container) or not _goes_by_identity(f, a.type)
        if a.type.words == "p" and by_value and a.type.family == b.type.family:
            a, b = f.share(a), f.share(b)
            is_one = boolean(
                f"({a.word} == {b.word})"
                if isinstance(a.type, ty.Container | ty.Object)
                else "False"
            )
            return every(f, [lambda: is_one, later(holds, f, "eq", a, b)], wanted=False)
        return holds(f, "eq", a, b)

    return f.dispatch_all([left, right], one)


def _built_in(f: Frame, name: str, a: Value, b: Value) -> Value:
    if isinstance(a.type, ty.Array) or isinstance(b.type, ty.Array):
        return arrays.combine(f, name, [a, b], lambda x, y: compare(f, name, x, y))
    equality = name in ("eq", "ne")
    if not (equality and isinstance(a.type, ty.EnumMember) and a.type == b.type):
        a, b = numbers.plain(f, a), numbers.plain(f, b)
    if ty.is_number(a.type) and ty.is_number(b.type):
        return _of_numbers(f, name, a, b)
    if equality:
        result = _equal(f, a, b) if name == "eq" else negated(_equal(f, a, b))
        for value, other in ((a, b), (b, a)):
            if isinstance(value.type, ty.Number) and value.type.has_numpy:
                return f.split(value, partial(_as_numpy_answers, result, other.type))
        return result
    if a.type is ty.STR and b.type is ty.STR:
        a, b = (strings.by_table(f, x, "rank", _ranks) for x in (a, b))
        return boolean(f"({a.word} {SIGNS[name]} {b.word})")
    if pair := _paired_parts(f, name, a, b):
        return _compare_parts(f, name, *pair)
    if sets.is_set(a.type) and sets.is_set(b.type):
        if f.context.is_sorting:
            raise ty.Unsupported(
                "sorting sets, which have no total order. Sort with key=sorted or len."
            )
        return calls.library(f, "compare_sets", a, b, integer(str(list(SIGNS).index(name))))
    family = _family(f, a.type)
    if family in (list, tuple, deque) and family is _family(f, b.type):
        return calls.library(
            f, "order_sequences", a, b, Value(ty.Constant(getattr(operator, name)))
        )
    for value in (a, b):
        _require_comparable(f, value)
    f.stop()


def _as_numpy_answers(answer: Value, other: ty.Type, value: Value) -> Value:
    """One of numpy's numbers equals no other object, but may say so with one of numpy's bools."""
    sample = "" if other is ty.STR else None if other == ty.NONE else object()
    return Value(ty.number(type(attributes.class_of(value.type)(1) == sample)), answer.words)


def _of_numbers(f: Frame, name: str, a: Value, b: Value) -> Value:
    """With one of numpy's numbers, the answer is one of numpy's bools."""
    assert isinstance(a.type, ty.Number)
    assert isinstance(b.type, ty.Number)
    pairs = product(a.type.classes, b.type.classes)
    typ = ty.number(
        *(np.bool_ if (ty.tag_of_class(x) | ty.tag_of_class(y)) & NUMPY else bool for x, y in pairs)
    )
    if "f" in (a.type.words[0], b.type.words[0]):
        x, y = exactly(a), exactly(b)
        if f.context.is_sorting and name not in ("eq", "ne"):
            x, y = f.temporary(x), f.temporary(y)
            f.require(f"({x} == {x} and {y} == {y})", "sorting with a NaN, which has no order.")
    else:
        x, y = (numbers.to_integer(f, value).word for value in (a, b))
    return tagged(
        typ, f"({x} {SIGNS[name]} {y})", f"({numbers.either_tag(a.tag, b.tag)} & {NUMPY})"
    )


def _equal(f: Frame, a: Value, b: Value) -> Value:
    x, y = a.type, b.type
    if x is y is ty.STR or (isinstance(x, ty.EnumMember) and x == y):
        return boolean(f"({a.word} == {b.word})")
    if isinstance(x, ty.Constant) and isinstance(y, ty.Constant):
        return boolean(str(attributes.looked_up(f, lambda: bool(x.thing == y.thing))))
    if pair := _paired_parts(f, "eq", a, b):
        tests = [later(lambda p, q: same(f, p(), q()), p, q) for p, q in zip(*pair, strict=False)]
        return every(f, tests) if len(pair[0]) == len(pair[1]) else FALSE
    for value, other in ((a, y), (b, x)):
        _require_comparable(f, value, other)
    family = _family(f, x)
    if family is not _family(f, y):
        return FALSE
    if family is object:
        return identical(f, a, b)
    if family is MethodType:
        pairs = zip(a.parts(), b.parts(), strict=True)
        return every(f, [later(identical, f, *pair) for pair in pairs])
    if family in (list, tuple, deque):
        return truth(f, calls.library(f, "equal_sequences", a, b))
    if sets.is_set(x) and sets.is_set(y):
        return truth(f, calls.library(f, "compare_sets", a, b, integer("0")))
    if {attributes.class_of(x), attributes.class_of(y)} <= {dict, defaultdict}:
        return truth(f, calls.library(f, "same_entries", a, b))
    raise ty.Unsupported(f"comparing a whole {x}. Compare len(), or loop over it.")


def _family(f: Frame, typ: ty.Type) -> Any:
    """The group of classes whose instances can be equal. `object` means equality by identity."""
    cls = attributes.class_of(typ)
    if ty.is_number(typ):
        return float
    if compared_fields(f, cls, "eq") is not None:
        return cls
    return next((family for family in _FAMILIES if issubclass(cls, family)), object)


def _goes_by_identity(f: Frame, typ: ty.Type) -> bool:
    return attributes.member(f, attributes.class_of(typ), "__eq__") is object.__eq__


def _require_comparable(f: Frame, value: Value, other: ty.Type = ty.NOTHING) -> None:
    """Refuses a value whose class compares by rules that are not written here."""
    typ = value.type
    if isinstance(typ, ty.Number):
        if (
            typ.has_numpy
            and issubclass(attributes.class_of(other), Sequence)
            and other is not ty.STR
        ):
            raise ty.Unsupported(
                f"comparing one of numpy's numbers with a {other}. Write int(...) of it."
            )
        return
    if not (isinstance(typ, ty.Container) and typ.cls is ty.Bag):
        keepable(f, value)
    if isinstance(typ, ty.Opaque) and not _goes_by_identity(f, typ):
        if other != ty.NONE or typ.cls.__module__ not in sys.stdlib_module_names:
            raise numbers.unusable(typ)
    elif _family(f, typ) is object and not _goes_by_identity(f, typ):
        is_known = attributes.class_of(typ) in (NoneType, BuiltinFunctionType)
        if not is_known:
            raise ty.Unsupported(f"comparing a {typ}. Compare its attributes.")


def _ranks(texts: list[str]) -> list[int]:
    places = {text: k for k, text in enumerate(sorted(texts))}
    return [places[text] for text in texts]


def compared_fields(f: Frame, cls: type, name: str) -> list[str] | None:
    """The fields that the comparison looks at, if `dataclass` made it."""
    method = f"__{name if name != 'ne' else 'eq'}__"
    if attributes.is_handwritten(attributes.member(f, cls, method)):
        return None
    owner = next(base for base in cls.__mro__ if method in vars(base))
    if "__dataclass_fields__" not in vars(owner) or not isinstance(
        vars(owner)[method], FunctionType
    ):
        return None
    return [field.name for field in dataclasses.fields(owner) if field.compare]


def _paired_parts(
    f: Frame, name: str, a: Value, b: Value
) -> tuple[list[Thunk], list[Thunk]] | None:
    """What Python compares in place of two tuples, or two instances of a dataclass."""
    if all(isinstance(x.type, ty.Struct) and x.type.is_tuple for x in (a, b)):
        left, right = ([later(lambda part: part, part) for part in x.parts()] for x in (a, b))
        return left, right
    cls = attributes.class_of(a.type)
    if not isinstance(a.type, ty.Struct | ty.Object) or cls is not attributes.class_of(b.type):
        return None
    if (names := compared_fields(f, cls, name)) is None:
        return None
    left, right = ([later(attributes.get, f, x, each) for each in names] for x in (a, b))
    return left, right


def _compare_parts(f: Frame, name: str, left: list[Thunk], right: list[Thunk]) -> Value:
    """The first pair that differs decides the order."""
    if not left or not right:
        return boolean(str(getattr(operator, name)(len(left), len(right))))
    a, b = f.share(left[0]()), f.share(right[0]())
    return f.cases(
        [
            (same(f, a, b).word, lambda: _compare_parts(f, name, left[1:], right[1:])),
            ("True", lambda: compare(f, name, a, b)),
        ]
    )
