"""Values while translating: a kind, and an expression for each of its words."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from enum import Enum
from typing import TYPE_CHECKING, Any

from devs_kernel.engines.compiled.memory import EXACT
from devs_kernel.engines.compiled.translate.kinds import (
    BOOL,
    FLOAT,
    INT,
    NONE,
    NOTHING,
    STR,
    WRITTEN,
    Absent,
    Bag,
    Cell,
    Choice,
    Either,
    Kind,
    Known,
    Number,
    Refused,
    Seq,
    Struct,
    Unread,
    is_bool,
    is_plain_tuple,
    number_of,
    options,
    tag_of_class,
    tuple_of,
)
from devs_kernel.engines.compiled.translate.observe import GENERATOR
from devs_kernel.engines.compiled.translate.sources import Source
from devs_kernel.engines.compiled.translate.world import shape_of

if TYPE_CHECKING:
    from devs_kernel.engines.compiled.translate.frame import Frame

ZEROS = {"i": "0", "p": "0", "f": "0.0", "b": "False"}


@dataclass(frozen=True)
class Value:
    kind: Kind
    words: tuple[str, ...] = ()
    constant: Any = Absent
    """What it is, if that is known before the run."""

    @property
    def word(self) -> str:
        (only,) = self.words
        return only

    @property
    def tag(self) -> str:
        """The word that tells the class of a number."""
        assert isinstance(self.kind, Number)
        return self.words[1] if self.kind.is_tagged else str(tag_of_class(self.kind.classes[0]))

    def having(self, words: Iterable[str]) -> "Value":
        return Value(self.kind, tuple(words), self.constant)

    def parts(self) -> list["Value"]:
        """The items of a `Struct`."""
        assert isinstance(self.kind, Struct)
        found, start = [], 0
        constants = self.constant if isinstance(self.constant, tuple) else ()
        for k, kind in enumerate(self.kind.items):
            words = self.words[start : start + len(kind.words)]
            found.append(Value(kind, words, constants[k] if constants else Absent))
            start += len(kind.words)
        return found


NO_VALUE = Value(NONE, (), None)


def integer(word: str) -> Value:
    return Value(INT, (word,), int(word) if word.isdigit() else Absent)


def boolean(word: str) -> Value:
    return Value(BOOL, (word,), {"True": True, "False": False}.get(word, Absent))


def tagged(kind: Number, word: str, tag: str) -> Value:
    """A number, with its tag if its kind needs one."""
    return Value(kind, (word, tag)[: len(kind.words)])


def pack(parts: Sequence[Value], form: Any = tuple, names: Iterable[str] | None = None) -> Value:
    kinds = tuple(part.kind for part in parts)
    kind = tuple_of(kinds, form) if names is None else Struct(form, tuple(names), kinds)
    constants = tuple(part.constant for part in parts)
    known = form is tuple and all(constant is not Absent for constant in constants)
    words = tuple(word for part in parts for word in part.words)
    return Value(kind, words, constants if known else Absent)


def later(function: Callable[..., Value], *arguments: Any) -> Callable[[], Value]:
    return lambda: function(*arguments)


def effect(action: Callable[[], object]) -> Callable[[], Value]:
    def thunk() -> Value:
        action()
        return NO_VALUE

    return thunk


def literal(f: "Frame", thing: Any) -> Value | None:
    """A number, string, enum member or None as generated code writes it."""
    if thing is None:
        return NO_VALUE
    if type(thing) is bool:
        return boolean(str(thing))
    if type(thing) is int:
        if not -(2**63) < thing < 2**63:
            return Value(Known(thing), (), thing)  # only good for working out other constants
        return Value(INT, (str(thing),), thing)
    if type(thing) is float:
        sign = "-" * (math.copysign(1, thing) < 0)
        return Value(FLOAT, (f"{sign}nan" if math.isnan(thing) else repr(thing),), thing)
    if (numeric := number_of(type(thing))) and (plain := literal(f, thing.item())):
        return Value(numeric, plain.words) if plain.words else None
    if type(thing) is str:
        return Value(STR, (f.world.string(thing),), thing)
    if isinstance(thing, Enum) and isinstance(kind := f.world.kind_of(thing), Choice):
        return Value(kind, (str(list(type(thing)).index(thing)),), thing)
    return None


def zeros(kind: Kind) -> Value:
    return Value(kind, tuple(ZEROS[letter] for letter in kind.words))


def convert(f: "Frame", value: Value, kind: Kind) -> Value:
    """The value in the words of a kind that it has been joined into."""
    given = value.kind
    if given == kind:
        return value
    if isinstance(given, Either):
        return f.dispatch(value, lambda option: convert(f, option, kind))
    if isinstance(kind, Either):
        families = [option.family for option in kind.options]
        family = given.family if given.family in families else ("tuple", (tuple, None))
        parts = [
            convert(f, value, option) if option.family == family else zeros(option)
            for option in kind.options
        ]
        return Value(kind, (str(families.index(family)), *pack(parts).words))
    if isinstance(kind, Struct):
        parts = [convert(f, *pair) for pair in zip(value.parts(), kind.items, strict=True)]
        return Value(kind, pack(parts).words)
    if isinstance(kind, Seq) and is_plain_tuple(given):
        return new_list(f, kind, f.share(value).parts())
    if isinstance(kind, Number):
        return tagged(kind, exactly(value) if kind.words[0] == "f" else value.words[0], value.tag)
    return Value(kind, value.words)


def exactly(value: Value) -> str:
    """A number as a float word. An int that a float would round is a fault."""
    if value.kind.words[0] == "f":
        return value.words[0]
    if isinstance(value.constant, int) and abs(value.constant) <= EXACT:
        return repr(float(value.constant))
    return f"widen(int({value.words[0]}))" if is_bool(value.kind) else f"widen({value.words[0]})"


def keepable(f: "Frame", value: Value) -> Value:
    """The value in a form that can outlast the expression."""
    kind = value.kind
    if isinstance(kind, Seq) and kind.cls is Bag:
        port = f.share(value).word
        length, k = f"List(m, {port}).length", f.temporary("0")
        copy = new_list(f, Seq(Unread if GENERATOR in kind.cell.marks else list, f.place("bag")))

        def turn() -> None:
            f.leave_unless(f"({k} < {length})")
            item = load(f, kind.cell.kind, f"item(m, {port}, {k}, {width(kind.cell.kind)})")
            append(f, copy, item)
            f.emit(f"{k} += 1")

        f.loop(turn)
        return copy
    if isinstance(kind, Struct) and (isinstance(kind.form, str) or is_generator(kind)):
        what = "a generator expression" if is_generator(kind) else f"the result of {kind.form}"
        raise Refused(
            f"keeping {what} for later. Loop over it where it is made, or make a list of it "
            "with list(...)."
        )
    if isinstance(kind, Known) and isinstance(kind.thing, int):
        raise Refused(f"the integer {kind.thing}, which is past 64 bits. Use a float.")
    return value


def is_generator(kind: Kind) -> bool:
    return isinstance(kind, Struct) and "=iterable" in kind.names


def _is_storable(kind: Kind) -> bool:
    if isinstance(kind, Struct):
        made_here = isinstance(kind.form, Source) and "#" not in kind.names
        return (
            not made_here and not isinstance(kind.form, str) and all(map(_is_storable, kind.items))
        )
    if isinstance(kind, Seq):
        return kind.cls is not Unread
    return not isinstance(kind, Either) or all(map(_is_storable, options(kind)))


def admitted(f: "Frame", value: Value, cell: Cell) -> Value:
    """The value in the words of a place in the state, which is widened for it."""
    value = keepable(f, value)
    if not _is_storable(value.kind):
        raise Refused(
            "keeping a function or a generator that is made during the run. Keep its data in the "
            "state, and call a method."
        )
    cell.mark(WRITTEN)
    return convert(f, value, cell.admit(value.kind))


def width(kind: Kind) -> int:
    return len(kind.words) or 1


def at(address: str, letter: str, offset: int = 0) -> str:
    return f"{'f' if letter == 'f' else 'm'}[{address}{f' + {offset}' if offset else ''}]"


def load(f: "Frame", kind: Kind, address: str) -> Value:
    if kind is NOTHING:
        f.stop()
    if len(kind.words) != 1:
        address = f.share(integer(address)).word
    words = [at(address, letter, k) for k, letter in enumerate(kind.words)]
    pairs = zip(words, kind.words, strict=True)
    return Value(kind, tuple(f"({w} != 0)" if letter == "b" else w for w, letter in pairs))


def store(f: "Frame", value: Value, address: str) -> None:
    """The value must have been shared before `address`, which may move lists, was worked out."""
    if len(value.words) != 1:
        address = f.share(integer(address)).word
    for k, (word, letter) in enumerate(zip(value.words, value.kind.words, strict=True)):
        f.emit(f"{at(address, letter, k)} = {word}")


def append(f: "Frame", items: Value, value: Value, how: str = "push") -> None:
    assert isinstance(items.kind, Seq)
    value = f.share(admitted(f, value, items.kind.cell))
    store(f, value, f"{how}(m, {items.word}, {width(value.kind)})")


def new_list(f: "Frame", kind: Seq, items: Sequence[Value] = ()) -> Value:
    words = kind.cell.kind.words or "i"
    made = f"new_list(m, {shape_of(words, f.world.shapes)}, {len(words)})"
    result = Value(kind, (f.temporary(made),))
    for value in items:
        append(f, result, value)
    return result
