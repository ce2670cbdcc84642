"""Arithmetic. Where a machine's result could differ from Python's, the code checks and faults."""

import ast
import operator
import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import partial, reduce
from itertools import product
from typing import Any

from devs_kernel.engines.compiled.memory import REAL
from devs_kernel.engines.compiled.translate import (
    arrays,
    attributes,
    calls,
    comparisons,
    containers,
    operators,
)
from devs_kernel.engines.compiled.translate.frame import Frame
from devs_kernel.engines.compiled.translate.kinds import (
    BOOL,
    FLOAT,
    INT,
    STR,
    WIDE,
    Absent,
    Array,
    Choice,
    Kind,
    Known,
    Number,
    Opaque,
    Refused,
    has_form,
    is_bool,
    is_int,
    is_number,
    number,
    number_of,
    tag_of_class,
)
from devs_kernel.engines.compiled.translate.values import (
    Value,
    convert,
    exactly,
    integer,
    keepable,
    later,
    literal,
    pack,
    tagged,
)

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
    "making a new string during the run. Keep numbers or tuples in the state, and make text of "
    "them in results()."
)


def python_operator(name: str) -> Callable[..., Any]:
    function: Callable[..., Any] = getattr(operator, f"__{name}__")
    return function


def unusable(kind: Kind) -> Refused:
    """For an operation on a value that compiled code can only pass on."""
    cls: Any = getattr(kind, "cls", object)
    if cls.__module__.partition(".")[0] == "random" or "numpy.random" in cls.__module__:
        return Refused("a random generator of its own. Draw from self.rng, the component's stream.")
    if cls.__module__ == "logging":
        return Refused("logging. Run with a trace to see what happens.")
    if cls.__name__ in ("Fraction", "Decimal"):
        return Refused(f"a {cls.__name__}. Use floats, and resolution= to keep the times exact.")
    return Refused(
        f"working with a {kind}. Keep what the transitions need of it as numbers, lists, dicts "
        "or arrays."
    )


def plain(f: Frame, value: Value) -> Value:
    """A member of an IntEnum or StrEnum as the number or the string that it is."""
    for base, raw in ((int, int.__int__), (float, float.__float__), (str, str.__str__)):
        if isinstance(value.kind, Choice) and issubclass(value.kind.cls, base):
            return attributes.by_member(f, value, raw, raw.__name__)
    return value


def _kind(value: Value) -> Number:
    assert isinstance(value.kind, Number)
    return value.kind


def _int_word(value: Value) -> str:
    return value.words[0] if is_int(value.kind) else f"int({value.words[0]})"


def as_int(f: Frame, value: Value) -> Value:
    """For an index or a count."""

    def one(value: Value) -> Value:
        value = plain(f, value)
        kind = value.kind
        if is_int(kind):
            return Value(INT, value.words[:1], value.constant)
        if kind is BOOL:
            return integer(_int_word(value))
        if isinstance(kind, Number) and kind.is_tagged:
            return f.split(value, one)
        if isinstance(kind, Array):
            raise Refused("an array as an index. Loop over it, and index with each item.")
        keepable(f, value)
        f.stop(f"a {kind} as an index or a count. Write int(...) round it.")

    return f.dispatch(value, one)


def as_float(f: Frame, value: Value) -> Value:
    """As `float` and the functions of `math` take a number."""

    def one(value: Value) -> Value:
        value = plain(f, value)
        if isinstance(value.kind, Array):
            raise Refused("a function of a whole array. Loop over its items.")
        if isinstance(value.kind, Opaque):
            raise unusable(value.kind)
        if isinstance(value.constant, int | float) and abs(value.constant) < 1e308:
            return Value(FLOAT, (repr(float(value.constant)),), float(value.constant))
        if not is_number(value.kind):
            f.stop()
        is_float = value.kind.words[0] == "f"
        return Value(FLOAT, (value.words[0] if is_float else f"float({_int_word(value)})",))

    return f.dispatch(value, one)


def as_time(f: Frame, value: Value) -> Value:
    """A time advance, in the words of the clock, whose class follows from those of the advances."""

    def one(value: Value) -> Value:
        if isinstance(value.kind, Opaque):
            raise unusable(value.kind)
        value = as_int(f, value) if value.kind is BOOL else plain(f, value)
        if not is_number(value.kind):
            f.stop()
        if _kind(value).family[0] != "number":
            f.stop(f"a numpy {value.kind} as a time advance. Write int(...) round it.")
        f.world.admit_time(_kind(value))
        return convert(f, value, f.world.clock.kind)

    return f.dispatch(value, one)


def result_class(function: Callable[..., Any], *classes: type) -> type | None:
    """What Python or numpy gives for numbers of these classes. None if it raises."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return type(function(*(cls(1) for cls in classes)))
    except TypeError:
        return None


def kind_of_result(f: Frame, cls: type | None) -> Number:
    if cls is None:
        f.stop()
    if (kind := number_of(cls)) is None:
        raise Refused(f"a result that numpy gives as a {cls.__name__}. Write float(...) first.")
    return kind


def cast(f: Frame, value: Value, kind: Number) -> Value:
    """A number as one of a single other class, as an array's item is assigned."""
    if is_bool(kind):
        return Value(kind, comparisons.truth(f, value).words)
    if is_int(kind):
        return within_bounds(f, Value(kind, to_integer(f, value).words))
    return Value(kind, as_float(f, value).words)


def _folded(f: Frame, name: str, *operands: Value) -> Value | None:
    constants = [value.constant for value in operands]
    if not all(type(constant) in (int, float, bool, str) for constant in constants):
        return None
    large = any(not isinstance(c, str) and abs(c) > 2000 for c in constants[-1:])
    if large and (name in ("pow", "lshift") or str in map(type, constants)):
        return None
    with suppress(ArithmeticError, TypeError, ValueError):
        return literal(f, python_operator(name)(*constants))
    return None


def binary(f: Frame, name: str, left: Value, right: Value) -> Value:
    return _folded(f, name, left, right) or f.dispatch_all(
        [left, right],
        lambda a, b: operators.binary(f, name, a, b, partial(_built_in, f, name)),
    )


def _built_in(f: Frame, name: str, a: Value, b: Value) -> Value:
    a, b = plain(f, a), plain(f, b)
    if is_number(a.kind) and is_number(b.kind):
        return _arithmetic(f, name, a, b)
    if name == "or" and all(map(_names_classes, (a, b))):
        return pack([a, b], "a union")  # `int | None`, for isinstance
    if isinstance(a.kind, Array) or isinstance(b.kind, Array):
        return arrays.combine(f, name, [a, b], lambda x, y: binary(f, name, x, y))
    for value in (a, b):
        if isinstance(value.kind, Opaque):
            raise unusable(value.kind)
        if isinstance(value.kind, Known):
            keepable(f, value)
    if STR in (a.kind, b.kind):
        if name in ("mul", "mod") or a.kind == b.kind:
            raise Refused(NO_TEXT)
        f.stop()
    return containers.binary(f, name, a, b)


def _names_classes(value: Value) -> bool:
    is_class = isinstance(value.kind, Known) and isinstance(value.kind.thing, type | None)
    return is_class or has_form(value.kind, "a union")


def either_tag(*tags: str) -> str:
    """The `|` of the tags."""
    known = reduce(operator.or_, [int(tag) for tag in tags if tag.isdigit()], 0)
    words = [*dict.fromkeys(tag for tag in tags if not tag.isdigit()), *[str(known)] * (known > 0)]
    return f"({' | '.join(words)})" if len(words) > 1 else words[0] if words else "0"


def _arithmetic(f: Frame, name: str, a: Value, b: Value) -> Value:
    """Python and numpy themselves say what class the result has."""
    pairs = list(product(_kind(a).classes, _kind(b).classes))
    classes = [result_class(python_operator(name), *pair) for pair in pairs]
    more = REAL if name == "truediv" else 0
    if len(pairs) == 1:
        kind = kind_of_result(f, classes[0])
    elif name in _ON_TAGS and all(
        cls in WIDE and WIDE[cls] == tag_of_class(x) | tag_of_class(y) | more
        for cls, (x, y) in zip(classes, pairs, strict=True)
    ):
        kind = number(*filter(None, classes))
    else:
        a, b = f.share(a), f.share(b)
        return f.split(a, lambda x: f.split(b, lambda y: _arithmetic(f, name, x, y)))
    if is_bool(kind):
        return Value(kind, (_ON_NUMPY_BOOLS[name].format(a.word, b.word),))
    tag = either_tag(a.tag, b.tag, str(more))
    if is_int(kind):
        if name == "pow" and kind is INT and (b.constant is Absent or b.constant < 0):
            return _int_power(f, f.share(a), f.share(b))
        words = [within_bounds(f, Value(kind, (_int_word(x),))).words[0] for x in (a, b)]
        return within_bounds(f, tagged(kind, _ON_INTS[name].format(*words), tag))
    if all(_kind(a).reals) or all(_kind(b).reals):
        word = _ON_FLOATS[name].format(as_float(f, a).word, as_float(f, b).word)
    else:
        word = _ON_FLOATS[name].format(exactly(a), exactly(b))
    return tagged(kind, word if all(kind.reals) else f"exact({word}, {tag})", tag)


def _int_power(f: Frame, a: Value, b: Value) -> Value:
    """A negative power of an int is a float."""
    whole = integer(_ON_INTS["pow"].format(_int_word(a), _int_word(b)))
    fraction = later(_arithmetic, f, "pow", as_float(f, a), b)
    return f.cases([(f"({_int_word(b)} >= 0)", lambda: whole), ("True", fraction)])


def within_bounds(f: Frame, value: Value) -> Value:
    if bounds := _kind(value).bounds:
        value = f.share(value)
        f.require(
            f"({bounds[0]} <= {value.word} <= {bounds[1]})",
            "arithmetic that overflows an array's small integer type. Take int(...) of it.",
        )
    return value


def unary(f: Frame, name: str, operand: Value) -> Value:
    def one(value: Value) -> Value:
        if attributes.defines(f, value.kind, f"__{name}__"):
            return calls.call_method(f, value, f"__{name}__", [])
        value = plain(f, value)
        if isinstance(value.kind, Array):
            return arrays.combine(f, name, [value], lambda x: unary(f, name, x))
        if isinstance(value.kind, Opaque):
            raise unusable(value.kind)
        return _signed(f, name, value) if is_number(value.kind) else f.stop()

    return _folded(f, name, operand) or f.dispatch(operand, one)


def _signed(f: Frame, name: str, value: Value) -> Value:
    kind = _kind(value)
    if kind.is_tagged and (is_bool(kind) or name == "invert"):
        return f.split(value, partial(_signed, f, name))
    if kind is BOOL and name == "invert":
        raise Refused("~ on a bool. Write not.")
    if not kind.is_tagged:
        kind = kind_of_result(f, result_class(python_operator(name), *kind.classes))
    if is_bool(kind):
        return Value(kind, (f"(not {value.word})" if name == "invert" else value.word,))
    if is_int(kind):
        value = f.share(value) if name == "abs" else value
        forms = {"abs": "(sub(0, {0}) if {0} < 0 else {0})", "neg": "sub(0, {})", "invert": "(~{})"}
        word = forms.get(name, "{}").format(_int_word(value))
    else:
        word = {"abs": "abs({})", "neg": "(-{})"}.get(name, "{}").format(value.words[0])
        word = word if all(kind.reals) or name != "neg" else f"exact({word}, {value.tag})"
    return within_bounds(f, tagged(kind, word, value.tag))


def to_integer(f: Frame, value: Value, rounding: str = "") -> Value:
    """`int`, or `round`, `floor` or `ceil` by the name of the C function that does it."""

    def one(value: Value) -> Value:
        operators.require_built_in(f, value, "__int__", "__round__", "__floor__", "__ceil__")
        value = plain(f, value)
        if value.kind is STR:
            raise Refused("reading a number from a string. Convert it in __init__.")
        if is_bool(value.kind):
            f.require(f"({value.tag} == 0)" if rounding and value.kind is not BOOL else "True")
            return integer(_int_word(value))
        if is_int(value.kind):
            return as_int(f, value)
        word = as_float(f, value).word
        return integer(f"truncate({rounding}({word}))" if rounding else f"truncate({word})")

    return f.dispatch(value, one)
