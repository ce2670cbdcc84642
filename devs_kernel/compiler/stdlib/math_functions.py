"""The functions of single numbers, built in or from `math`, that compiled code can call."""

import math
from collections.abc import Callable
from typing import Any

from ..backend.layout import LIBM
from ..frontend import attributes, operators
from ..frontend import types as ty
from ..frontend.frame import Frame
from ..frontend.values import NO_VALUE, Value, boolean, integer, literal, pack
from . import numbers

Handler = Callable[..., Value]
_ZERO = integer("0")


def _round(f: Frame, number: Value, ndigits: Value = NO_VALUE) -> Value:
    def one(value: Value) -> Value:
        digits = f.share(numbers.as_int(f, ndigits)).word
        f.require(f"({digits} >= 0)", "round to tens or hundreds. Write round(x / 10) * 10.")
        if ty.is_int(value.type):
            return value
        if value.type is ty.FLOAT:
            return Value(ty.FLOAT, (f"round_to(m, {value.word}, {digits})",))
        if value.type is ty.BOOL or not ty.is_number(value.type) or ty.is_bool(value.type):
            return numbers.to_integer(f, value, "rint") if value.type is ty.BOOL else f.stop()
        # numpy rounds the product, where Python rounds the exact value.
        f.require(f"({digits} <= 22)", "round to over 22 digits. Leave it out.")
        scale = f.temporary(f"pow(10.0, float({digits}))")
        scaled = f.temporary(f"{value.word} * {scale}")
        f.require(f"(abs({scaled}) != inf or abs({value.word}) == inf)")
        return Value(value.type, (f"(rint({scaled}) / {scale})",))

    if ndigits.type == NO_VALUE.type:
        return numbers.to_integer(f, number, "rint")
    return f.split(number, one)


def _divmod(f: Frame, a: Value, b: Value, /) -> Value:
    def one(x: Value, y: Value) -> Value:
        if not all(
            ty.is_number(value.type) or isinstance(value.type, ty.Array) for value in (x, y)
        ):
            raise ty.Unsupported("divmod of what is not a number. Write // and %.")
        return f.checked(pack([numbers.binary(f, op, x, y) for op in ("floordiv", "mod")]))

    return f.dispatch_all([a, b], one)


def _trunc(f: Frame, x: Value, /) -> Value:
    """Of numpy's numbers, only floats have `__trunc__`."""

    def one(value: Value) -> Value:
        has_method = hasattr(attributes.class_of(value.type), "__trunc__")
        return numbers.to_integer(f, value) if has_method else f.stop()

    return f.split(x, one)


def _float(f: Frame, value: Value = _ZERO, /) -> Value:
    if value.type is ty.STR and value.constant is not ty.Absent:
        try:
            return literal(f, float(value.constant)) or f.stop()
        except ValueError:
            f.stop()

    def one(option: Value) -> Value:
        if numbers.plain(f, option).type is ty.STR:
            raise ty.Unsupported("reading a number from a string. Convert it in __init__.")
        operators.require_built_in(f, option, "__float__")
        return numbers.as_float(f, option)

    return f.dispatch(value, one)


def _formula(text: str, arity: int = 1, result: Handler | None = None) -> Handler:
    def handler(f: Frame, *arguments: Value) -> Value:
        if len(arguments) != arity:
            f.stop()
        word = text.format(*(f.share(numbers.as_float(f, each)).word for each in arguments))
        return result(word) if result else Value(ty.FLOAT, (word,))

    return handler


def _log(f: Frame, x: Value, base: Value | None = None, /) -> Value:
    if base is None:
        return _formula("log({})")(f, x)
    return _formula("divide(log({}), log({}))", 2)(f, x, base)


def _hypot(f: Frame, x: Value, y: Value = _ZERO, z: Value = _ZERO, /) -> Value:
    return _formula("hypot(m, {}, {}, {})", 3)(f, x, y, z)


def handlers() -> dict[Any, Handler]:
    table: dict[Any, Handler] = {
        abs: lambda f, x: numbers.unary(f, "abs", x),
        int: lambda f, x=_ZERO: numbers.to_integer(f, x),
        float: _float,
        round: _round,
        divmod: _divmod,
        pow: lambda f, a, b: numbers.binary(f, "pow", a, b),
        math.floor: lambda f, x: numbers.to_integer(f, x, "floor"),
        math.ceil: lambda f, x: numbers.to_integer(f, x, "ceil"),
        math.trunc: _trunc,
        math.log: _log,
        math.hypot: _hypot,
        math.sqrt: _formula("sqrt({})"),
        math.fabs: _formula("abs({})"),
        math.copysign: _formula("copysign({}, {})", 2),
        math.degrees: _formula(f"({{}} * {180 / math.pi!r})"),
        math.radians: _formula(f"({{}} * {math.pi / 180!r})"),
        math.isnan: _formula("({0} != {0})", 1, boolean),
        math.isinf: _formula("(abs({}) == inf)", 1, boolean),
        math.isfinite: _formula("(abs({}) < inf)", 1, boolean),
    }
    for name in LIBM.keys() - {"log", "fma"}:
        table[getattr(math, name)] = _formula(
            f"{name}({', '.join(['{}'] * LIBM[name])})", LIBM[name]
        )
    return table
