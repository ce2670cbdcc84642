"""Implements `Cell` for compiled rules, as a place and intrinsics that read the arrays there."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, cast

import numpy as np

from devs_kernel.cells import header
from devs_kernel.cells.definition import Definition
from devs_kernel.cells.layers import Layer
from devs_kernel.cells.rules import outside_neighbourhood
from devs_kernel.compiler.extension import (
    NO_VALUE,
    Frame,
    TranslationContext,
    Value,
    attributes,
    calls,
    comparisons,
    integer,
    numbers,
    pack,
)
from devs_kernel.compiler.extension import types as ty
from devs_kernel.core.errors import suggest
from devs_kernel.core.streams import Stream


class RuleContext(TranslationContext):
    subject = "a cell's rule"
    frees_after_each_call = True
    advice = "A rule is compiled, so it must keep to the subset of the compiled engine."

    def __init__(self, definition: Definition) -> None:
        super().__init__()
        self.layers, self.offsets = definition.layers, definition.geometry.offsets
        self.send_names = definition.send_names
        self.around = ty.Container(tuple, self.new_tvar())
        self.uses: set[str] = set()
        """What the rules look at or do, besides reading a neighbour by its offset."""

    def use(self, what: str) -> None:
        self.changed |= what not in self.uses
        self.uses.add(what)


def _context(f: Frame) -> RuleContext:
    return cast(RuleContext, f.context)


def field(name: str) -> str:
    return f"m[{header.SPACE_AT + header.SPACE.at[name]}]"


def of_layer(number: int, name: str) -> str:
    return f"m[{header.LAYERS_AT + number * header.LAYER.size + header.LAYER.at[name]}]"


def _infer(layer: Layer) -> ty.Type:
    return (
        ty.EnumMember(layer.cls)
        if layer.members
        else {bool: ty.BOOL, int: ty.INT}.get(layer.cls, ty.FLOAT)
    )


def from_words(f: Frame, word: Callable[[int, Layer], str]) -> Value:
    """Build a cell's value from the word that each layer has for it."""
    layers, parts = _context(f).layers, []
    for number, layer in enumerate(layers.each):
        form = {bool: "({} != 0)", float: "float_of({})"}.get(layer.cls, "{}")
        form = "(({} ^ 128) - 128)" if layer.dtype == np.int8 else form
        parts.append(Value(_infer(layer), (form.format(word(number, layer)),)))
    return (
        pack(parts, layers.record, [each.name for each in layers.each])
        if layers.record
        else parts[0]
    )


def to_words(f: Frame, value: Value, target: Callable[[int], str]) -> None:
    """Store a value if it fits the layers. If not, stop so that Python can explain."""
    layers = _context(f).layers

    def word(layer: Layer, part: Value) -> Value:
        if layer.members:
            return integer(part.word) if part.type == _infer(layer) else f.stop()
        if layer.cls is float:
            return integer(f"bits_of({numbers.as_float(f, part).word})")
        if not ty.is_number(numbers.plain(f, part).type):
            f.stop()
        is_float = part.type.words[:1] == "f"
        whole = integer(f"whole({part.words[0]})") if is_float else numbers.to_integer(f, part)
        if layer.dtype == np.int64:
            return whole
        number = f.share(whole).word
        f.require(f"({layer.bounds[0]} <= {number} <= {layer.bounds[1]})")
        return integer(number if layer.is_wide else f"({number} & 255)")

    def one(whole: Value) -> Value:
        parts, typ = [whole], whole.type
        if layers.record:
            fits = isinstance(typ, ty.Struct) and (typ.form is layers.record or typ.is_tuple)
            parts = whole.parts() if fits else []
        if len(parts) != len(layers.each):
            f.stop()
        for number, (layer, part) in enumerate(zip(layers.each, parts, strict=True)):
            stored = f.dispatch(part, lambda option, layer=layer: word(layer, option))  # type: ignore[misc]
            f.emit(f"{target(number)} = {stored.word}")
        return NO_VALUE

    f.dispatch(f.share(value), one)


def _primitive(handler: Callable[..., Value]) -> Any:
    def intrinsic() -> None:
        """Only compiled code calls it."""

    intrinsic._devs_emit = handler  # type: ignore[attr-defined]
    return intrinsic


def value_at(f: Frame, place: Value) -> Value:
    at = f.share(place).word if _context(f).layers.record else place.word

    def word(number: int, layer: Layer) -> str:
        array = of_layer(number, "values")
        return f"words_at({array})[{at}]" if layer.is_wide else f"int(bytes_at({array})[{at}])"

    return from_words(f, word)


def _neighbour(f: Frame, place: Value, offset: Value) -> Value:
    offsets = _context(f).offsets

    def number(key: Value) -> Value:
        key = key if isinstance(key.type, ty.Struct | ty.Container) else pack([key])
        if key.constant is not ty.Absent:
            if key.constant not in offsets:
                raise ty.Unsupported(outside_neighbourhood(key.constant, offsets))
            return integer(str(offsets.index(key.constant)))
        if not isinstance(key.type, ty.Struct) or len(key.type.items) != len(offsets[0]):
            raise ty.Unsupported(f"this offset. Write it as {len(offsets[0])} whole numbers.")
        return _find(f, [f.share(numbers.as_int(f, part)).word for part in key.parts()])

    step = f"m[{header.STEPS_AT} + {f.dispatch(offset, number).word}]"
    return value_at(f, integer(f"({place.word} + {step})"))


def _find(f: Frame, words: list[str]) -> Value:
    """Find the number of a variable offset, in a table of the box around the neighbourhood."""
    offsets, index = _context(f).offsets, "0"
    reach = [max(map(abs, column)) for column in zip(*offsets, strict=True)]
    box = np.full([2 * each + 1 for each in reach], -1)
    for number, offset in enumerate(offsets):
        box[tuple(np.add(offset, reach))] = number
    for word, each in zip(words, reach, strict=True):
        f.require(f"({-each} <= {word} <= {each})")
        index = f"({index} * {2 * each + 1} + {word} + {each})"
    table = attributes.fixed(f, "box", (*box.ravel().tolist(), *[-1] * 16))
    found = f.share(calls.call_method(f, table, "__getitem__", [integer(index)]))
    f.require(comparisons.compare(f, "ge", found, integer("0")).word)
    return found


def _around(f: Frame) -> Value:
    _context(f).use("neighbours")
    _context(f).around.item.admit(value_at(f, integer("0")).type)
    return Value(_context(f).around, (field("around"),))


def _position(f: Frame, place: Value) -> Value:
    _context(f).use("position")
    axes = [
        [field(f"{n}{axis}") for n in ("stride", "extent", "halo")]
        for axis in range(len(_context(f).offsets[0]))
    ]
    return pack([integer(f"({place.word} // {a} % {b} - {c})") for a, b, c in axes])


def _now(f: Frame) -> Value:
    _context(f).use("now")
    return Value(ty.FLOAT, (f"float_of({field('now')})",))


def _stream(f: Frame) -> Value:
    _context(f).use("rng")
    return Value(ty.Object(Stream), (str(header.STREAM_AT),))


def _send(f: Frame, port: Value, value: Value) -> Value:
    names = _context(f).send_names
    if port.constant is ty.Absent:
        raise ty.Unsupported("a port's name that varies. Use if and elif.")
    if port.constant not in names:
        advice = suggest(str(port.constant), names) if names else "Add one with output_at."
        raise ty.Unsupported(
            f"sending on {port.constant!r}, which no cell has as an output. {advice}"
        )
    _context(f).use("send")
    value = f.share(value)
    address = f.temporary(f"post(m, {names.index(port.constant)})")
    to_words(f, value, lambda number: f"words_at({address})[{header.POST_WORDS + number}]")
    return NO_VALUE


own_value, neighbour, around = _primitive(value_at), _primitive(_neighbour), _primitive(_around)
position, now, stream = _primitive(_position), _primitive(_now), _primitive(_stream)
send = _primitive(_send)
offsets = _primitive(lambda f: attributes.fixed(f, "offsets", _context(f).offsets[1:]))


@dataclass(frozen=True)
class Cell:
    place: int

    value = property(lambda self: own_value(self.place))
    neighbours = property(lambda self: around())
    offsets = property(lambda self: offsets())
    position = property(lambda self: position(self.place))
    now = property(lambda self: now())
    rng = property(lambda self: stream())

    def __getitem__(self, offset: Any) -> Any:
        return neighbour(self.place, offset)

    def send(self, port: str, value: Any) -> Any:
        return send(port, value)
