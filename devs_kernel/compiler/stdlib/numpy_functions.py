"""The functions of numpy that compiled code can call: those that give the same bits everywhere."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..frontend import attributes, calls
from ..frontend import types as ty
from ..frontend.frame import Frame
from ..frontend.values import NO_VALUE, Value, exactly, integer, pack
from . import arrays, numbers

Handler = Callable[..., Value]
_FORMULAS = {
    **{name: (ty.FLOAT, f"{name}({{0}})") for name in ("sqrt", "floor", "ceil", "rint")},
    "isnan": (ty.BOOL, "({0} != {0})"),
    "isinf": (ty.BOOL, "(abs({0}) == inf)"),
    "isfinite": (ty.BOOL, "(abs({0}) < inf)"),
}


def _full(f: Frame, shape: Value, fill_value: Value, dtype: Value = NO_VALUE) -> Value:
    sizes = shape.parts() if isinstance(shape.type, ty.Struct) else [shape]
    words = tuple(f.pin(numbers.as_int(f, size)).word for size in sizes)
    for word in words:
        f.require(f"({word} >= 0)")

    def one(item: Value) -> Value:
        if not ty.is_number(item.type):
            raise ty.Unsupported(f"an array filled with a {item.type}. Fill it with a number.")
        typ = f.context.array(arrays.dtype_of(dtype, attributes.class_of(item.type)), len(words))
        return arrays.filled(f, typ, words, lambda k: item)

    return (f.split if dtype.type == NO_VALUE.type else f.dispatch)(f.share(fill_value), one)


def _constant(number: str) -> Handler:
    return lambda f, shape, dtype=NO_VALUE: _full(f, shape, Value(ty.FLOAT, (number,)), dtype)


def _zeros_like(f: Frame, array: Value) -> Value:
    def one(array: Value) -> Value:
        assert isinstance(array.type, ty.Array)
        shape = pack([integer(word) for word in array.words[2:]])
        return _constant("0.0")(f, shape, Value(ty.Constant(np.dtype(array.type.dtype))))

    return f.dispatch(f.share(arrays.as_array(f, array)), one)


def _arange(f: Frame, *bounds: Value) -> Value:
    if not all(ty.is_int(bound.type) and bound.type.family == ty.INT.family for bound in bounds):
        raise ty.Unsupported("arange of floats. Multiply an arange of integers by the step.")
    numbers_in_turn = calls.call(f, Value(ty.Constant(range)), bounds)
    return arrays.new_array(f, numbers_in_turn, Value(ty.Constant(int)))


def _itemwise(name: str, one: Handler) -> Handler:
    def of_numbers(f: Frame, *operands: Value) -> Value:
        if name == "where":
            raise ty.Unsupported(
                "where of single numbers, which gives an array. Write a if c else b."
            )
        for k, value in enumerate(operands):
            if len(attributes.classes_of(value.type)) > 1:
                before, after = operands[:k], operands[k + 1 :]
                return f.split(value, lambda x: of_numbers(f, *before, x, *after))  # noqa: B023
        classes = [attributes.class_of(value.type) for value in operands]
        typ = numbers.type_of_result(f, numbers.result_class(getattr(np, name), *classes))
        if len(operands) > 1:
            operands = tuple(f.share(numbers.cast(f, value, typ)) for value in operands)
        return numbers.cast(f, one(f, *operands), typ)

    def handler(f: Frame, *operands: Value) -> Value:
        def of_any(*given: Value) -> Value:
            if all(ty.is_number(value.type) for value in given):
                return of_numbers(f, *map(f.share, given))
            return arrays.combine(f, name, list(given), lambda *items: one(f, *items))

        return f.dispatch_all(operands, of_any)

    return handler


def _formula(name: str) -> Handler:
    typ, text = _FORMULAS[name]

    def one(f: Frame, x: Value) -> Value:
        word = exactly(x) if name in ("floor", "ceil") else numbers.as_float(f, x).word
        return Value(typ, (text.format(f.temporary(word)),))

    return _itemwise(name, one)


def _in_library(name: str, function: str) -> Handler:
    return _itemwise(name, lambda f, *items: calls.library(f, function, *items))


def _method(name: str) -> Handler:
    return lambda f, a: f.dispatch(
        arrays.as_array(f, a), lambda array: arrays.call_method(f, array, name, [], {})
    )


def _searchsorted(f: Frame, a: Value, v: Value, side: Value | None = None) -> Value:
    if not ty.is_number(v.type):
        raise ty.Unsupported("searchsorted for many values at once. Loop over them.")
    place = calls.library(f, "searchsorted", a, v, *filter(None, [side]))
    return numbers.cast(f, place, ty.number(np.int64))


def _clip(f: Frame, x: Value, low: Value, high: Value, /) -> Value:
    if NO_VALUE.type in (low.type, high.type):
        raise ty.Unsupported("clip with one bound. Write np.minimum or np.maximum.")
    return _in_library("clip", "clip")(f, x, low, high)


def handlers() -> dict[Any, Handler]:
    least, most, where = map(
        _in_library, ("minimum", "maximum", "where"), ("minimum", "maximum", "choose")
    )
    return {
        np.zeros: _constant("0.0"),
        np.ones: _constant("1.0"),
        np.full: _full,
        np.zeros_like: _zeros_like,
        np.arange: _arange,
        np.array: lambda f, items, /, dtype=NO_VALUE: arrays.new_array(f, items, dtype),
        np.asarray: lambda f, items, /: arrays.as_array(f, items),
        np.abs: _itemwise("abs", lambda f, x: numbers.unary(f, "abs", x)),
        np.minimum: least,
        np.maximum: most,
        np.clip: _clip,
        np.where: lambda f, condition, x, y: where(f, condition, x, y),
        np.searchsorted: _searchsorted,
        **{getattr(np, name): _formula(name) for name in _FORMULAS},
        **{
            getattr(np, n): _method(n) for n in (*arrays.REDUCTIONS, "count_nonzero", "flatnonzero")
        },
    }
