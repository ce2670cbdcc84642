"""Operators that a user's class defines, tried in the order in which Python tries them."""

from collections.abc import Callable

from ..stdlib import comparisons
from . import attributes, calls
from . import types as ty
from .frame import Frame, Thunk
from .values import Value, later

BuiltIn = Callable[[Value, Value], Value]
_MIRROR = {"eq": "eq", "ne": "ne", "lt": "gt", "le": "ge", "gt": "lt", "ge": "le"}
_DECLINED = ty.Constant(NotImplemented)


def first_to_answer(f: Frame, attempts: list[Thunk]) -> Value:
    """The first result that is not `NotImplemented`."""
    if not attempts:
        f.stop()
    return f.dispatch(
        attempts[0](),
        lambda result: first_to_answer(f, attempts[1:]) if result.type == _DECLINED else result,
    )


def binary(f: Frame, name: str, a: Value, b: Value, built_in: BuiltIn) -> Value:
    """`a + b` and the like. `built_in` is for operands that define nothing themselves."""
    plain, reflected = f"__{name}__", f"__r{name}__"
    left, right = attributes.class_of(a.type), attributes.class_of(b.type)
    has_plain = attributes.defines(f, a.type, plain)
    has_reflected = left is not right and attributes.defines(f, b.type, reflected)
    if not (has_plain or has_reflected):
        return built_in(a, b)
    a, b = f.share(a), f.share(b)
    attempts = [later(calls.call_method, f, a, plain, [b])] * has_plain
    if has_reflected:
        _require_no_rival(a, b, has_plain, int | float)
        overrides = issubclass(right, left) and (
            attributes.member(f, right, reflected) is not attributes.member(f, left, reflected)
        )
        attempts.insert(0 if overrides else 1, later(calls.call_method, f, b, reflected, [a]))
    return first_to_answer(f, attempts)


def comparison(f: Frame, name: str, a: Value, b: Value, built_in: BuiltIn) -> Value:
    first, second = _own_comparison(f, name, a, b), _own_comparison(f, _MIRROR[name], b, a)
    if not (first or second):
        return built_in(a, b)
    a, b = f.share(a), f.share(b)
    first, second = _own_comparison(f, name, a, b), _own_comparison(f, _MIRROR[name], b, a)
    left, right = attributes.class_of(a.type), attributes.class_of(b.type)
    if right is not left and issubclass(right, left):
        first, second = second, first
    elif second:
        _require_no_rival(a, b, first is not None, int | float | str | tuple)
    if left is right and not first and comparisons.compared_fields(f, left, name) is not None:
        return built_in(a, b)

    def last() -> Value:
        if _are_akin(a, b) or isinstance(b.type, ty.Array | ty.Opaque):
            f.stop("a comparison that returns NotImplemented. Compare the attributes themselves.")
        if name not in ("eq", "ne"):
            f.stop()
        same = comparisons.identical(f, a, b)
        return same if name == "eq" else comparisons.negated(same)

    return first_to_answer(f, [*filter(None, [first, second]), last])


def _own_comparison(f: Frame, name: str, a: Value, b: Value) -> Thunk | None:
    if attributes.defines(f, a.type, f"__{name}__"):
        return later(calls.call_method, f, a, f"__{name}__", [b])
    if name != "ne" or not attributes.defines(f, a.type, "__eq__"):
        return None
    if attributes.member(f, attributes.class_of(a.type), "__ne__") is not object.__ne__:
        return None  # that of tuple or of int, which does not ask `__eq__`

    def inverted(result: Value) -> Value:
        declined = result.type == _DECLINED
        return result if declined else comparisons.negated(comparisons.truth(f, result))

    return lambda: f.dispatch(calls.call_method(f, a, "__eq__", [b]), inverted)


def _is_built_on(value: Value, bases: object) -> bool:
    return issubclass(attributes.class_of(value.type), bases)  # type: ignore[arg-type]


def _are_akin(a: Value, b: Value) -> bool:
    """Whether the built-in methods of one could take the other."""
    return any(_is_built_on(a, x) and _is_built_on(b, x) for x in (int | float, str, tuple))


def _require_no_rival(a: Value, b: Value, is_own: bool, bases: object) -> None:
    """Refuse a reflected operator if the left operand's built-in method might be used instead."""
    typ = a.type
    is_numpy = isinstance(typ, ty.Array) or (isinstance(typ, ty.Number) and typ.has_numpy)
    if is_numpy or (not is_own and _are_akin(a, b) and _is_built_on(a, bases)):
        raise ty.Unsupported(
            f"a {typ} on the left of a {b.type} that defines this operator. Put the {b.type} "
            "first, or call a method of it."
        )


def require_built_in(f: Frame, value: Value, *methods: str) -> None:
    """Refuse an enum that defines one of these methods, before it is used as a number."""
    for name in methods if isinstance(value.type, ty.EnumMember) else ():
        if attributes.defines(f, value.type, name):
            raise ty.Unsupported(f"the {name} of {value.type}. Call a plain method.")
