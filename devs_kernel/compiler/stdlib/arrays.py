"""numpy arrays: items, rows, element-wise arithmetic, and the usual sums and extremes.

An array is a flat list with an offset and a shape, so a row or a slice of rows is a view.
"""

import operator
from collections import deque
from collections.abc import Callable
from functools import reduce
from itertools import product
from typing import Any

import numpy as np

from ..frontend import attributes, calls, iteration
from ..frontend import types as ty
from ..frontend.frame import Frame
from ..frontend.values import NO_VALUE, Value, append, integer, later, load, new_list, pack, store
from . import containers, numbers

REDUCTIONS = ("sum", "mean", "min", "max", "argmin", "argmax", "any", "all", "var", "std", "cumsum")


def _type(value: Value) -> ty.Array:
    assert isinstance(value.type, ty.Array)
    return value.type


def _size(shape: tuple[str, ...]) -> str:
    return reduce(lambda a, b: f"mul({a}, {b})", shape) if shape else "1"


def _flat(f: Frame, value: Value) -> Value:
    typ = _type(value)
    return Value(f.context.array(typ.dtype, 1), (*value.words[:2], _size(value.words[2:])))


def _place(value: Value, offset: str = "0") -> str:
    return f"List(m, {value.words[0]}).begin + {value.words[1]} + {offset}".removesuffix(" + 0")


def attribute(f: Frame, value: Value, name: str) -> Value | None:
    shape = value.words[2:]
    return {
        "shape": pack([integer(word) for word in shape]),
        "size": integer(_size(shape)),
        "ndim": integer(str(len(shape))),
        "dtype": Value(ty.Constant(np.dtype(_type(value).dtype))),
    }.get(name)


def _view(f: Frame, value: Value, key: Value) -> Value:
    """The view that the indices select. It has no dimensions if they name one item."""
    typ, (items, first, *shape) = _type(value), f.share(value).words
    keys = key.parts() if isinstance(key.type, ty.Struct) and key.type.is_tuple else [key]
    while len(keys) > 1 and _is_slice(keys[-1]) and not keys[-1].words:
        keys.pop()
    if len(keys) > typ.ndim:
        f.stop()
    for k, each in enumerate(keys):
        stride = _size(tuple(shape[1:]))
        if _is_slice(each):
            if k < len(keys) - 1 or each.parts()[2].words:
                raise ty.Unsupported(
                    "a column or a stepped slice of an array. Loop over its items."
                )
            bounds = calls.library(f, "bounds", integer(shape[0]), *each.parts()[:2]).parts()
            index, shape[0] = bounds[0].word, f"({bounds[1].word} - {bounds[0].word})"
        elif any(map(ty.is_bool, ty.options(each.type))):
            raise ty.Unsupported("a bool as the index of an array. Write int(...) round it.")
        else:
            index = f"position(m, {numbers.as_int(f, each).word}, {shape.pop(0)})"
        first = f"({first} + {index} * {stride})".replace(" * 1)", ")")
    return Value(f.context.array(typ.dtype, len(shape)), (items, first, *shape))


def _is_slice(key: Value) -> bool:
    return isinstance(key.type, ty.Struct) and key.type.form == "a slice"


def _with_places(f: Frame, value: Value, key: Value, use: Callable[[Value], Value]) -> Value | None:
    """Call `use` with the positions that a mask or a list of indices picks. None for other keys."""

    def one(key: Value) -> Value:
        if _type(value).ndim > 1 or _type(key).ndim > 1:
            raise ty.Unsupported("an array as the index of a table of rows. Loop over the rows.")
        if _type(key).dtype == "float64":
            f.require(f"({key.words[2]} == 0)" if is_list else "False")
            key = new_array(f, key, Value(ty.Constant(int)))
        return use(calls.library(f, "masked", value, key) if _type(key).dtype == "bool" else key)

    is_list = attributes.class_of(key.type) is list
    return f.dispatch(as_array(f, key), one) if is_list or isinstance(key.type, ty.Array) else None


def get_item(f: Frame, value: Value, key: Value) -> Value:
    def one(key: Value) -> Value:
        dtype = Value(ty.Constant(np.dtype(_type(value).dtype)))
        if taken := _with_places(
            f, value, key, lambda at: calls.library(f, "take", value, at, dtype)
        ):
            return taken
        view = _view(f, value, key)
        return f.share(view) if _type(view).ndim else load(f, _type(view).item.type, _place(view))

    return f.dispatch(key, one)


def _as_item(f: Frame, typ: ty.Array, value: Value) -> Value:
    item = typ.item.type
    assert isinstance(item, ty.Number)
    return f.dispatch(
        value, lambda x: numbers.cast(f, x, item) if ty.is_number(x.type) else f.stop()
    )


def set_item(f: Frame, value: Value, key: Value, new: Value) -> None:
    def one(key: Value) -> Value:
        if _with_places(f, value, key, lambda at: calls.library(f, "put", value, at, new)):
            return NO_VALUE
        view = _view(f, value, key)
        if _type(view).ndim:
            update(f, f.share(view), new, casting="unsafe")
        else:
            _type(view).item.mark(ty.WRITTEN)
            _type(view).item.mark(ty.ALTERED)
            store(f, _as_item(f, _type(view), new), _place(view))
        return NO_VALUE

    f.dispatch(key, one)


def _over(f: Frame, shape: tuple[str, ...], body: Callable[[str], object]) -> None:
    bounds = [integer(word) for word in ("0", _size(shape), "1")]
    iteration.each(f, pack(bounds, range, ("start", "stop", "step")), lambda k: body(k.word))


def _element(f: Frame, value: Value, k: str) -> Value:
    if isinstance(value.type, ty.Array):
        return load(f, value.type.item.type, _place(value, k))
    return value


def _common_shape(f: Frame, operands: list[Value]) -> tuple[str, ...]:
    shapes = [value.words[2:] for value in operands if isinstance(value.type, ty.Array)]
    broadcast = "arrays of different shapes together. Loop over the rows."
    if len(set(map(len, shapes))) > 1:
        raise ty.Unsupported(broadcast)
    for shape in shapes[1:]:
        for a, b in zip(shapes[0], shape, strict=True):
            f.require(f"({a} == {b})", broadcast)
    return shapes[0]


def update(f: Frame, target: Value, new: Value, casting: Any = "same_kind") -> Value:
    """Write an array or one number into every item."""
    typ = _type(target)
    typ.item.mark(ty.WRITTEN)
    typ.item.mark(ty.ALTERED)

    def write(new: Value) -> Value:
        if isinstance(new.type, ty.Array) and not np.can_cast(new.type.dtype, typ.dtype, casting):
            f.stop()
        new = f.share(new if isinstance(new.type, ty.Array) else _as_item(f, typ, new))
        _over(
            f,
            _common_shape(f, [target, new]),
            lambda k: store(f, _as_item(f, typ, _element(f, new, k)), _place(target, k)),
        )
        return NO_VALUE

    # An array is copied, since the two may overlap.
    f.dispatch(new, lambda x: f.dispatch(x if ty.is_number(x.type) else new_array(f, x), write))
    return target


def filled(f: Frame, typ: ty.Array, shape: tuple[str, ...], item: Callable[[str], Value]) -> Value:
    items = new_list(f, ty.Container(list, typ.item))
    _over(f, shape, lambda k: append(f, items, _as_item(f, typ, item(k))))
    return Value(typ, (items.word, "0", *shape))


def combine(f: Frame, name: str, operands: list[Value], one: Callable[..., Value]) -> Value:
    """An operator, item by item. numpy itself says what type the result has."""
    if name in ("pow", "matmul"):
        raise ty.Unsupported(
            "** or @ on an array, whose last bit varies in numpy. Loop over the items."
        )
    function = (
        numbers.python_operator(name) if hasattr(operator, f"__{name}__") else getattr(np, name)
    )

    def samples(value: Value) -> list[Any]:
        if isinstance(value.type, ty.Array):
            return [np.ones(1, value.type.dtype)]
        return [cls(1) for cls in attributes.classes_of(value.type)]

    def of_arrays(*given: Value) -> Value:
        try:
            dtypes = {function(*each).dtype for each in product(*map(samples, given))}
        except TypeError:
            f.stop()
        if len(dtypes) > 1:
            k = next(k for k, value in enumerate(given) if len(samples(value)) > 1)
            return f.split(given[k], lambda x: of_arrays(*given[:k], x, *given[k + 1 :]))
        shape = _common_shape(f, list(given))
        typ = f.context.array(dtypes.pop(), len(shape))
        for value in given if ty.is_int(typ.item.type) else ():
            if ty.is_number(value.type):  # numpy checks this even for an empty array
                _as_item(f, typ, value)
        return filled(f, typ, shape, lambda k: one(*(_element(f, x, k) for x in given)))

    def converted(*given: Value) -> Value:
        arrays = [
            f.share(x if ty.is_number(x.type) else as_array(f, x, k)) for k, x in enumerate(given)
        ]
        return f.dispatch_all(arrays, of_arrays)

    return f.dispatch_all(operands, converted)


def call_method(
    f: Frame, value: Value, name: str, arguments: list[Value], keywords: dict[str, Value]
) -> Value:
    typ, value = _type(value), f.share(value)
    if keywords.keys() - {"dtype" if name == "astype" else ""}:
        raise ty.Unsupported(f"{name} of an array, in this form. Loop over its items.")
    match name, [*arguments, *keywords.values()]:
        case "fill", [new]:
            update(f, value, _as_item(f, typ, new))
            return NO_VALUE
        case "copy", []:
            return new_array(f, value)
        case "astype", [dtype]:
            return new_array(f, value, dtype)
        case "tolist", [] if typ.ndim == 1:
            cls = type(np.ones(1, typ.dtype).item())
            return calls.library(f, "as_list", value, Value(ty.Constant(cls)))
        case _, [] if name in (*REDUCTIONS, "count_nonzero", "flatnonzero"):
            sample = getattr(np, name)(np.ones(1, typ.dtype))
            if name in ("sum", "mean", "var", "std") and typ.ndim > 1:
                f.context.array(float, 1).item.mark(ty.SUMMED)
            if name in ("sum", "mean") and typ.dtype == "float64":
                name = f"real_{name}"
            result = calls.library(f, f"array_{name}", _flat(f, value))
            if isinstance(sample, np.ndarray):
                f.context.array(sample.dtype, 1)
                return result
            return numbers.cast(f, result, numbers.type_of_result(f, type(sample)))
    raise ty.Unsupported(f"{name} of an array, in this form. Loop over its items.")


def dtype_of(value: Value, default: Any) -> Any:
    named = (
        value.constant
        if value.constant is not ty.Absent
        else getattr(value.type, "thing", ty.Absent)
    )
    if named is ty.Absent:
        raise ty.Unsupported("a dtype that varies. Name it.")
    return default if named is None else named


def as_array(f: Frame, value: Value, what: object = None) -> Value:
    """The value as an array. It is a union of arrays if the items of a list decide the dtype."""
    return f.dispatch(
        value, lambda x: x if isinstance(x.type, ty.Array) else new_array(f, x, what=what)
    )


def new_array(f: Frame, value: Value, dtype: Value = NO_VALUE, *, what: object = None) -> Value:
    def one(value: Value) -> Value:
        value = f.share(value)
        if isinstance(value.type, ty.Array):
            typ = f.context.array(dtype_of(dtype, value.type.dtype), value.type.ndim)
            return filled(f, typ, value.words[2:], lambda k: _element(f, value, k))
        if not issubclass(attributes.class_of(value.type), list | tuple | deque | range):
            raise ty.Unsupported(
                f"an array made of a {value.type}. Make a list of the numbers first."
            )
        items = containers.empty(f, list, what=("array", what, value.type.family[0]))
        calls.library(f, "extend", items, value)
        return _of_list(f, items, dtype_of(dtype, None))

    return f.dispatch(value, one)


def _of_list(f: Frame, items: Value, dtype: Any) -> Value:
    """Without a `dtype`, the classes that are among the items decide it, as they do in numpy."""
    assert isinstance(items.type, ty.Container)
    sorts = ty.options(items.type.item.type)
    classes = [cls for typ in sorts if isinstance(typ, ty.Number) for cls in typ.classes]
    if sorts and not classes:
        raise ty.Unsupported(
            "an array made of nested lists during the run. Fill one from np.zeros."
        )
    shape = (f.pin(containers.length(f, items)).word,)

    def make(dtype: Any) -> Value:
        typ = f.context.array(dtype, 1)
        return filled(f, typ, shape, lambda k: containers.get_item(f, items, integer(k)))

    dtypes: list[Any] = list(dict.fromkeys(map(np.dtype, classes)))
    if dtype is not None or set(dtypes) <= {np.dtype(float)}:
        return make(dtype or float)
    if len(dtypes) > 4:
        raise ty.Unsupported("an array of numbers of so many types. Give it a dtype.")
    found = f.temporary("0")

    def note(item: Value) -> Value:
        if not ty.is_number(item.type):
            f.stop("an array of what is not a number. Leave those items out.")
        f.emit(f"{found} |= {1 << dtypes.index(np.dtype(attributes.class_of(item.type)))}")
        return NO_VALUE

    iteration.each(f, items, lambda item: f.split(item, note))
    tests: dict[Any, list[str]] = {}
    for mask in range(1 << len(dtypes)):
        present = [each for k, each in enumerate(dtypes) if mask >> k & 1]
        tests.setdefault(np.result_type(*present or [np.dtype(float)]), []).append(
            f"{found} == {mask}"
        )
    return f.cases([(f"({' or '.join(x)})", later(make, each)) for each, x in tests.items()])
