"""Arithmetic. Where the machine's result could differ from Python's, the code checks for it."""

import ast
import operator
import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import partial, reduce
from itertools import product
from typing import Any

from ..backend.layout import REAL
from ..frontend import attributes, calls, operators, values
from ..frontend import types as ty
from ..frontend.frame import Frame
from . import arrays, comparisons, containers

NAMES: dict[type, str] = {
    **{ast.Add: "add", ast.Sub: "sub", ast.Mult: "mul", ast.Div: "truediv", ast.Pow: "pow"},
    **{ast.FloorDiv: "floordiv", ast.Mod: "mod", ast.MatMult: "matmul", ast.BitAnd: "and"},
    **{ast.BitOr: "or", ast.BitXor: "xor", ast.LShift: "lshift", ast.RShift: "rshift"},
    **{ast.USub: "neg", ast.UAdd: "pos", ast.Invert: "invert"},
}
_BITS = {"and": "({} & {})", "or": "({} | {})", "xor": "({} ^ {})"}
_ON_INTS = _BITS | {
    **{"add": "add({}, {})", "sub": "sub({}, {})", "mul": "mul({}, {})"},
    **{"floordiv": "int_floor_divide(m, {}, {})", "mod": "int_modulo(m, {}, {})"},
    **{"lshift": "shift_left(m, {}, {})", "rshift": "shift_right(m, {}, {})"},
    "pow": "int_power(m, {}, {})",
}
_ON_FLOATS = {
    **{"add": "({} + {})", "sub": "({} - {})", "mul": "({} * {})", "truediv": "divide({}, {})"},
    **{"floordiv": "floor_divide(m, {}, {})", "mod": "modulo(m, {}, {})", "pow": "pow({}, {})"},
}
_ON_NUMPY_BOOLS = _BITS | {"add": "({} | {})", "mul": "({} & {})"}
_ON_TAGS = ("add", "sub", "mul", "truediv", "floordiv", "mod", *_BITS)
NO_TEXT = (
    "building strings during a run. Keep numbers or tuples in the state, and make text of "
    "them in results()."
)


def python_operator(name: str) -> Any:
    return getattr(operator, f"__{name}__")


def unusable(typ: ty.Type) -> ty.Unsupported:
    """The refusal for an operation on an object that compiled code can only pass on."""
    cls: Any = getattr(typ, "cls", object)
    if cls.__module__.partition(".")[0] == "random" or "numpy.random" in cls.__module__:
        return ty.Unsupported(
            "a random generator of its own. Draw from self.rng, the component's stream."
        )
    if cls.__module__ == "logging":
        return ty.Unsupported("logging. Run with a trace to see what happens.")
    if cls.__name__ in ("Fraction", "Decimal"):
        return ty.Unsupported(
            f"a {cls.__name__}. Use floats, and resolution= to keep the times exact."
        )
    return ty.Unsupported(
        f"working with a {typ}. Keep what the transitions need of it as numbers, lists, dicts "
        "or arrays."
    )


def plain(f: Frame, value: values.Value) -> values.Value:
    """A member of an IntEnum or StrEnum as the number or the string that it is."""
    for base, raw in ((int, int.__int__), (float, float.__float__), (str, str.__str__)):
        if isinstance(value.type, ty.EnumMember) and issubclass(value.type.cls, base):
            return attributes.by_member(f, value, raw, raw.__name__)
    return value


def _type(value: values.Value) -> ty.Number:
    assert isinstance(value.type, ty.Number)
    return value.type


def _int_word(value: values.Value) -> str:
    return value.words[0] if ty.is_int(value.type) else f"int({value.words[0]})"


def as_int(f: Frame, value: values.Value) -> values.Value:
    """The value as an int, for an index or a count."""

    def one(value: values.Value) -> values.Value:
        value = plain(f, value)
        typ = value.type
        if ty.is_int(typ):
            return values.Value(ty.INT, value.words[:1], value.constant)
        if typ is ty.BOOL:
            return values.integer(_int_word(value))
        if isinstance(typ, ty.Number) and typ.is_tagged:
            return f.split(value, one)
        if isinstance(typ, ty.Array):
            raise ty.Unsupported("an array as an index. Loop over it, and index with each item.")
        values.keepable(f, value)
        f.stop(f"a {typ} as an index or a count. Write int(...) round it.")

    return f.dispatch(value, one)


def as_float(f: Frame, value: values.Value) -> values.Value:
    """The value as a float, as `float` and the functions of `math` convert it."""

    def one(value: values.Value) -> values.Value:
        value = plain(f, value)
        if isinstance(value.type, ty.Array):
            raise ty.Unsupported("a function of a whole array. Loop over its items.")
        if isinstance(value.type, ty.Opaque):
            raise unusable(value.type)
        if isinstance(value.constant, int | float) and abs(value.constant) < 1e308:
            return values.Value(ty.FLOAT, (repr(float(value.constant)),), float(value.constant))
        if not ty.is_number(value.type):
            f.stop()
        is_float = value.type.words[0] == "f"
        return values.Value(
            ty.FLOAT, (value.words[0] if is_float else f"float({_int_word(value)})",)
        )

    return f.dispatch(value, one)


def as_time(f: Frame, value: values.Value) -> values.Value:
    """A time advance, in the words of the clock, whose class follows from those of the advances."""

    def one(value: values.Value) -> values.Value:
        if isinstance(value.type, ty.Opaque):
            raise unusable(value.type)
        value = as_int(f, value) if value.type is ty.BOOL else plain(f, value)
        if not ty.is_number(value.type):
            f.stop()
        if _type(value).family[0] != "number":
            f.stop(f"a numpy {value.type} as a time advance. Write int(...) round it.")
        f.context.admit_time(_type(value))
        return values.convert(f, value, f.context.clock.type)

    return f.dispatch(value, one)


def result_class(function: Callable[..., Any], *classes: type) -> type | None:
    """What Python or numpy gives for numbers of these classes. None if it raises."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return type(function(*(cls(1) for cls in classes)))
    except TypeError:
        return None


def type_of_result(f: Frame, cls: type | None) -> ty.Number:
    if cls is None:
        f.stop()
    if (typ := ty.number_of(cls)) is None:
        raise ty.Unsupported(
            f"a result that numpy gives as a {cls.__name__}. Write float(...) first."
        )
    return typ


def cast(f: Frame, value: values.Value, typ: ty.Number) -> values.Value:
    """A number as one of a single other class, as an array's item is assigned."""
    if ty.is_bool(typ):
        return values.Value(typ, comparisons.truth(f, value).words)
    if ty.is_int(typ):
        return within_bounds(f, values.Value(typ, to_integer(f, value).words))
    return values.Value(typ, as_float(f, value).words)


def _folded(f: Frame, name: str, *operands: values.Value) -> values.Value | None:
    constants = [value.constant for value in operands]
    if not all(type(constant) in (int, float, bool, str) for constant in constants):
        return None
    large = any(not isinstance(c, str) and abs(c) > 2000 for c in constants[-1:])
    if large and (name in ("pow", "lshift") or str in map(type, constants)):
        return None
    with suppress(ArithmeticError, TypeError, ValueError):
        return values.literal(f, python_operator(name)(*constants))
    return None


def binary(f: Frame, name: str, left: values.Value, right: values.Value) -> values.Value:
    return _folded(f, name, left, right) or f.dispatch_all(
        [left, right], lambda a, b: operators.binary(f, name, a, b, partial(_built_in, f, name))
    )


def _built_in(f: Frame, name: str, a: values.Value, b: values.Value) -> values.Value:
    a, b = plain(f, a), plain(f, b)
    if ty.is_number(a.type) and ty.is_number(b.type):
        return _arithmetic(f, name, a, b)
    if name == "or" and all(map(_names_classes, (a, b))):
        return values.pack([a, b], "a union")  # `int | None`, for isinstance
    if isinstance(a.type, ty.Array) or isinstance(b.type, ty.Array):
        return arrays.combine(f, name, [a, b], lambda x, y: binary(f, name, x, y))
    for value in (a, b):
        if isinstance(value.type, ty.Opaque):
            raise unusable(value.type)
        if isinstance(value.type, ty.Constant):
            values.keepable(f, value)
    if ty.STR in (a.type, b.type):
        if name in ("mul", "mod") or a.type == b.type:
            raise ty.Unsupported(NO_TEXT)
        f.stop()
    return containers.binary(f, name, a, b)


def _names_classes(value: values.Value) -> bool:
    is_class = isinstance(value.type, ty.Constant) and isinstance(value.type.thing, type | None)
    return is_class or ty.has_form(value.type, "a union")


def either_tag(*tags: str) -> str:
    """The `|` of the tags."""
    known = reduce(operator.or_, [int(tag) for tag in tags if tag.isdigit()], 0)
    words = [*dict.fromkeys(tag for tag in tags if not tag.isdigit()), *[str(known)] * (known > 0)]
    return f"({' | '.join(words)})" if len(words) > 1 else words[0] if words else "0"


def _arithmetic(f: Frame, name: str, a: values.Value, b: values.Value) -> values.Value:
    """Apply an operator to two numbers. The class of the result is found by trying it in Python."""
    pairs = list(product(_type(a).classes, _type(b).classes))
    classes = [result_class(python_operator(name), *pair) for pair in pairs]
    more = REAL if name == "truediv" else 0
    if len(pairs) == 1:
        typ = type_of_result(f, classes[0])
    elif name in _ON_TAGS and all(
        cls in ty.WIDE and ty.WIDE[cls] == ty.tag_of_class(x) | ty.tag_of_class(y) | more
        for cls, (x, y) in zip(classes, pairs, strict=True)
    ):
        typ = ty.number(*filter(None, classes))
    else:
        a, b = f.share(a), f.share(b)
        return f.split(a, lambda x: f.split(b, lambda y: _arithmetic(f, name, x, y)))
    if ty.is_bool(typ):
        return values.Value(typ, (_ON_NUMPY_BOOLS[name].format(a.word, b.word),))
    tag = either_tag(a.tag, b.tag, str(more))
    if ty.is_int(typ):
        if name == "pow" and typ is ty.INT and (b.constant is ty.Absent or b.constant < 0):
            return _int_power(f, f.share(a), f.share(b))
        words = [within_bounds(f, values.Value(typ, (_int_word(x),))).words[0] for x in (a, b)]
        return within_bounds(f, values.tagged(typ, _ON_INTS[name].format(*words), tag))
    if all(_type(a).reals) or all(_type(b).reals):
        word = _ON_FLOATS[name].format(as_float(f, a).word, as_float(f, b).word)
    else:
        word = _ON_FLOATS[name].format(values.exactly(a), values.exactly(b))
    return values.tagged(typ, word if all(typ.reals) else f"exact({word}, {tag})", tag)


def _int_power(f: Frame, a: values.Value, b: values.Value) -> values.Value:
    """A negative power of an int is a float."""
    whole = values.integer(_ON_INTS["pow"].format(_int_word(a), _int_word(b)))
    fraction = values.later(_arithmetic, f, "pow", as_float(f, a), b)
    return f.cases([(f"({_int_word(b)} >= 0)", lambda: whole), ("True", fraction)])


def within_bounds(f: Frame, value: values.Value) -> values.Value:
    if bounds := _type(value).bounds:
        value = f.share(value)
        f.require(
            f"({bounds[0]} <= {value.word} <= {bounds[1]})",
            "arithmetic that overflows an array's small integer type. Take int(...) of it.",
        )
    return value


def unary(f: Frame, name: str, operand: values.Value) -> values.Value:
    def one(value: values.Value) -> values.Value:
        if attributes.defines(f, value.type, f"__{name}__"):
            return calls.call_method(f, value, f"__{name}__", [])
        value = plain(f, value)
        if isinstance(value.type, ty.Array):
            return arrays.combine(f, name, [value], lambda x: unary(f, name, x))
        if isinstance(value.type, ty.Opaque):
            raise unusable(value.type)
        return _signed(f, name, value) if ty.is_number(value.type) else f.stop()

    return _folded(f, name, operand) or f.dispatch(operand, one)


def _signed(f: Frame, name: str, value: values.Value) -> values.Value:
    typ = _type(value)
    if typ.is_tagged and (ty.is_bool(typ) or name == "invert"):
        return f.split(value, partial(_signed, f, name))
    if typ is ty.BOOL and name == "invert":
        raise ty.Unsupported("~ on a bool. Write not.")
    if not typ.is_tagged:
        typ = type_of_result(f, result_class(python_operator(name), *typ.classes))
    if ty.is_bool(typ):
        return values.Value(typ, (f"(not {value.word})" if name == "invert" else value.word,))
    if ty.is_int(typ):
        value = f.share(value) if name == "abs" else value
        forms = {"abs": "(sub(0, {0}) if {0} < 0 else {0})", "neg": "sub(0, {})", "invert": "(~{})"}
        word = forms.get(name, "{}").format(_int_word(value))
    else:
        word = {"abs": "abs({})", "neg": "(-{})"}.get(name, "{}").format(value.words[0])
        word = word if all(typ.reals) or name != "neg" else f"exact({word}, {value.tag})"
    return within_bounds(f, values.tagged(typ, word, value.tag))


def to_integer(f: Frame, value: values.Value, rounding: str = "") -> values.Value:
    """`int`, or `round`, `floor` or `ceil` by the name of the C function that does it."""

    def one(value: values.Value) -> values.Value:
        operators.require_built_in(f, value, "__int__", "__round__", "__floor__", "__ceil__")
        value = plain(f, value)
        if value.type is ty.STR:
            raise ty.Unsupported("reading a number from a string. Convert it in __init__.")
        if ty.is_bool(value.type):
            f.require(f"({value.tag} == 0)" if rounding and value.type is not ty.BOOL else "True")
            return values.integer(_int_word(value))
        if ty.is_int(value.type):
            return as_int(f, value)
        word = as_float(f, value).word
        return values.integer(f"truncate({rounding}({word}))" if rounding else f"truncate({word})")

    return f.dispatch(value, one)
