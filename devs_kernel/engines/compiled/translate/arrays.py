"""numpy arrays: items, rows, element-wise arithmetic, and the usual sums and extremes.

An array is a window on a flat list, so a row or a slice of rows is a view, as in numpy.
"""

import operator
from collections import deque
from collections.abc import Callable
from functools import reduce
from itertools import product
from typing import Any

import numpy as np

from devs_kernel.engines.compiled.translate import (
    attributes,
    calls,
    containers,
    iteration,
    numbers,
)
from devs_kernel.engines.compiled.translate.frame import Frame
from devs_kernel.engines.compiled.translate.kinds import (
    ALTERED,
    WRITTEN,
    Absent,
    Array,
    Known,
    Number,
    Refused,
    Seq,
    Struct,
    is_bool,
    is_int,
    is_number,
    options,
)
from devs_kernel.engines.compiled.translate.values import (
    NO_VALUE,
    Value,
    append,
    integer,
    later,
    load,
    new_list,
    pack,
    store,
)

REDUCTIONS = ("sum", "mean", "min", "max", "argmin", "argmax", "any", "all", "var", "std", "cumsum")


def _kind(value: Value) -> Array:
    assert isinstance(value.kind, Array)
    return value.kind


def _size(shape: tuple[str, ...]) -> str:
    return reduce(lambda a, b: f"mul({a}, {b})", shape) if shape else "1"


def _flat(f: Frame, value: Value) -> Value:
    kind = _kind(value)
    return Value(f.world.array(kind.dtype, 1), (*value.words[:2], _size(value.words[2:])))


def _place(value: Value, offset: str = "0") -> str:
    return f"List(m, {value.words[0]}).begin + {value.words[1]} + {offset}".removesuffix(" + 0")


def attribute(f: Frame, value: Value, name: str) -> Value | None:
    shape = value.words[2:]
    return {
        "shape": pack([integer(word) for word in shape]),
        "size": integer(_size(shape)),
        "ndim": integer(str(len(shape))),
        "dtype": Value(Known(np.dtype(_kind(value).dtype))),
    }.get(name)


def _view(f: Frame, value: Value, key: Value) -> Value:
    """What is left after the indices: an array, of no dimensions if they name one item."""
    kind, (items, first, *shape) = _kind(value), f.share(value).words
    keys = key.parts() if isinstance(key.kind, Struct) and key.kind.is_tuple else [key]
    while len(keys) > 1 and _is_slice(keys[-1]) and not keys[-1].words:
        keys.pop()
    if len(keys) > kind.ndim:
        f.stop()
    for k, each in enumerate(keys):
        stride = _size(tuple(shape[1:]))
        if _is_slice(each):
            if k < len(keys) - 1 or each.parts()[2].words:
                raise Refused("a column or a stepped slice of an array. Loop over its items.")
            bounds = calls.library(f, "bounds", integer(shape[0]), *each.parts()[:2]).parts()
            index, shape[0] = bounds[0].word, f"({bounds[1].word} - {bounds[0].word})"
        elif any(map(is_bool, options(each.kind))):
            raise Refused("a bool as the index of an array. Write int(...) round it.")
        else:
            index = f"position(m, {numbers.as_int(f, each).word}, {shape.pop(0)})"
        first = f"({first} + {index} * {stride})".replace(" * 1)", ")")
    return Value(f.world.array(kind.dtype, len(shape)), (items, first, *shape))


def _is_slice(key: Value) -> bool:
    return isinstance(key.kind, Struct) and key.kind.form == "a slice"


def _with_places(f: Frame, value: Value, key: Value, use: Callable[[Value], Value]) -> Value | None:
    """For a mask, or a list or array of indices: `use` gets the places. None for any other key."""

    def one(key: Value) -> Value:
        if _kind(value).ndim > 1 or _kind(key).ndim > 1:
            raise Refused("an array as the index of a table of rows. Loop over the rows.")
        if _kind(key).dtype == "float64":
            f.require(f"({key.words[2]} == 0)" if is_list else "False")
            key = new_array(f, key, Value(Known(int)))
        return use(calls.library(f, "masked", value, key) if _kind(key).dtype == "bool" else key)

    is_list = attributes.class_of(key.kind) is list
    return f.dispatch(as_array(f, key), one) if is_list or isinstance(key.kind, Array) else None


def get_item(f: Frame, value: Value, key: Value) -> Value:
    def one(key: Value) -> Value:
        dtype = Value(Known(np.dtype(_kind(value).dtype)))
        if taken := _with_places(
            f, value, key, lambda at: calls.library(f, "take", value, at, dtype)
        ):
            return taken
        view = _view(f, value, key)
        return f.share(view) if _kind(view).ndim else load(f, _kind(view).cell.kind, _place(view))

    return f.dispatch(key, one)


def _as_item(f: Frame, kind: Array, value: Value) -> Value:
    item = kind.cell.kind
    assert isinstance(item, Number)
    return f.dispatch(value, lambda x: numbers.cast(f, x, item) if is_number(x.kind) else f.stop())


def set_item(f: Frame, value: Value, key: Value, new: Value) -> None:
    def one(key: Value) -> Value:
        if _with_places(f, value, key, lambda at: calls.library(f, "put", value, at, new)):
            return NO_VALUE
        view = _view(f, value, key)
        if _kind(view).ndim:
            update(f, f.share(view), new, casting="unsafe")
        else:
            _kind(view).cell.mark(WRITTEN)
            _kind(view).cell.mark(ALTERED)
            store(f, _as_item(f, _kind(view), new), _place(view))
        return NO_VALUE

    f.dispatch(key, one)


def _over(f: Frame, shape: tuple[str, ...], body: Callable[[str], object]) -> None:
    bounds = [integer(word) for word in ("0", _size(shape), "1")]
    iteration.each(f, pack(bounds, range, ("start", "stop", "step")), lambda k: body(k.word))


def _element(f: Frame, value: Value, k: str) -> Value:
    if isinstance(value.kind, Array):
        return load(f, value.kind.cell.kind, _place(value, k))
    return value


def _common_shape(f: Frame, operands: list[Value]) -> tuple[str, ...]:
    shapes = [value.words[2:] for value in operands if isinstance(value.kind, Array)]
    broadcast = "arrays of different shapes together. Loop over the rows."
    if len(set(map(len, shapes))) > 1:
        raise Refused(broadcast)
    for shape in shapes[1:]:
        for a, b in zip(shapes[0], shape, strict=True):
            f.require(f"({a} == {b})", broadcast)
    return shapes[0]


def update(f: Frame, target: Value, new: Value, casting: Any = "same_kind") -> Value:
    """Write an array or one number into every item."""
    kind = _kind(target)
    kind.cell.mark(WRITTEN)
    kind.cell.mark(ALTERED)

    def write(new: Value) -> Value:
        if isinstance(new.kind, Array) and not np.can_cast(new.kind.dtype, kind.dtype, casting):
            f.stop()
        new = f.share(new if isinstance(new.kind, Array) else _as_item(f, kind, new))
        _over(
            f,
            _common_shape(f, [target, new]),
            lambda k: store(f, _as_item(f, kind, _element(f, new, k)), _place(target, k)),
        )
        return NO_VALUE

    # An array is copied, since the two may overlap.
    f.dispatch(new, lambda x: f.dispatch(x if is_number(x.kind) else new_array(f, x), write))
    return target


def filled(f: Frame, kind: Array, shape: tuple[str, ...], item: Callable[[str], Value]) -> Value:
    items = new_list(f, Seq(list, kind.cell))
    _over(f, shape, lambda k: append(f, items, _as_item(f, kind, item(k))))
    return Value(kind, (items.word, "0", *shape))


def combine(f: Frame, name: str, operands: list[Value], one: Callable[..., Value]) -> Value:
    """An operator, item by item. numpy itself says what type the result has."""
    if name in ("pow", "matmul"):
        raise Refused("** or @ on an array, whose last bit varies in numpy. Loop over the items.")
    function = (
        numbers.python_operator(name) if hasattr(operator, f"__{name}__") else getattr(np, name)
    )

    def samples(value: Value) -> list[Any]:
        if isinstance(value.kind, Array):
            return [np.ones(1, value.kind.dtype)]
        return [cls(1) for cls in attributes.classes_of(value.kind)]

    def of_arrays(*given: Value) -> Value:
        try:
            dtypes = {function(*each).dtype for each in product(*map(samples, given))}
        except TypeError:
            f.stop()
        if len(dtypes) > 1:
            k = next(k for k, value in enumerate(given) if len(samples(value)) > 1)
            return f.split(given[k], lambda x: of_arrays(*given[:k], x, *given[k + 1 :]))
        shape = _common_shape(f, list(given))
        kind = f.world.array(dtypes.pop(), len(shape))
        for value in given if is_int(kind.cell.kind) else ():
            if is_number(value.kind):  # numpy checks this even for an empty array
                _as_item(f, kind, value)
        return filled(f, kind, shape, lambda k: one(*(_element(f, x, k) for x in given)))

    def converted(*given: Value) -> Value:
        arrays = [
            f.share(x if is_number(x.kind) else as_array(f, x, k)) for k, x in enumerate(given)
        ]
        return f.dispatch_all(arrays, of_arrays)

    return f.dispatch_all(operands, converted)


def call_method(
    f: Frame, value: Value, name: str, arguments: list[Value], keywords: dict[str, Value]
) -> Value:
    kind, value = _kind(value), f.share(value)
    if keywords.keys() - {"dtype" if name == "astype" else ""}:
        raise Refused(f"{name} of an array, in this form. Loop over its items.")
    match name, [*arguments, *keywords.values()]:
        case "fill", [new]:
            update(f, value, _as_item(f, kind, new))
            return NO_VALUE
        case "copy", []:
            return new_array(f, value)
        case "astype", [dtype]:
            return new_array(f, value, dtype)
        case "tolist", [] if kind.ndim == 1:
            cls = type(np.ones(1, kind.dtype).item())
            return calls.library(f, "as_list", value, Value(Known(cls)))
        case _, [] if name in (*REDUCTIONS, "count_nonzero", "flatnonzero"):
            sample = getattr(np, name)(np.ones(1, kind.dtype))
            if name in ("sum", "mean") and kind.dtype == "float64":
                name = f"real_{name}"
            result = calls.library(f, f"array_{name}", _flat(f, value))
            if isinstance(sample, np.ndarray):
                f.world.array(sample.dtype, 1)
                return result
            return numbers.cast(f, result, numbers.kind_of_result(f, type(sample)))
    raise Refused(f"{name} of an array, in this form. Loop over its items.")


def dtype_of(value: Value, default: Any) -> Any:
    named = value.constant if value.constant is not Absent else getattr(value.kind, "thing", Absent)
    if named is Absent:
        raise Refused("a dtype that varies. Name it.")
    return default if named is None else named


def as_array(f: Frame, value: Value, what: object = None) -> Value:
    """One of several arrays, for a list whose items decide the type."""
    return f.dispatch(
        value, lambda x: x if isinstance(x.kind, Array) else new_array(f, x, what=what)
    )


def new_array(f: Frame, value: Value, dtype: Value = NO_VALUE, *, what: object = None) -> Value:
    def one(value: Value) -> Value:
        value = f.share(value)
        if isinstance(value.kind, Array):
            kind = f.world.array(dtype_of(dtype, value.kind.dtype), value.kind.ndim)
            return filled(f, kind, value.words[2:], lambda k: _element(f, value, k))
        if not issubclass(attributes.class_of(value.kind), list | tuple | deque | range):
            raise Refused(f"an array made of a {value.kind}. Make a list of the numbers first.")
        items = containers.empty(f, list, what=("array", what, value.kind.family[0]))
        calls.library(f, "extend", items, value)
        return _of_list(f, items, dtype_of(dtype, None))

    return f.dispatch(value, one)


def _of_list(f: Frame, items: Value, dtype: Any) -> Value:
    """Without a `dtype`, the classes that are among the items decide it, as they do in numpy."""
    assert isinstance(items.kind, Seq)
    sorts = options(items.kind.cell.kind)
    classes = [cls for kind in sorts if isinstance(kind, Number) for cls in kind.classes]
    if sorts and not classes:
        raise Refused("an array made of nested lists during the run. Fill one from np.zeros.")
    shape = (f.pin(containers.length(f, items)).word,)

    def make(dtype: Any) -> Value:
        kind = f.world.array(dtype, 1)
        return filled(f, kind, shape, lambda k: containers.get_item(f, items, integer(k)))

    dtypes: list[Any] = list(dict.fromkeys(map(np.dtype, classes)))
    if dtype is not None or set(dtypes) <= {np.dtype(float)}:
        return make(dtype or float)
    if len(dtypes) > 4:
        raise Refused("an array of numbers of so many types. Give it a dtype.")
    found = f.temporary("0")

    def note(item: Value) -> Value:
        if not is_number(item.kind):
            f.stop("an array of what is not a number. Leave those items out.")
        f.emit(f"{found} |= {1 << dtypes.index(np.dtype(attributes.class_of(item.kind)))}")
        return NO_VALUE

    iteration.each(f, items, lambda item: f.split(item, note))
    tests: dict[Any, list[str]] = {}
    for mask in range(1 << len(dtypes)):
        present = [each for k, each in enumerate(dtypes) if mask >> k & 1]
        tests.setdefault(np.result_type(*present or [np.dtype(float)]), []).append(
            f"{found} == {mask}"
        )
    return f.cases([(f"({' or '.join(x)})", later(make, each)) for each, x in tests.items()])
