"""A value during translation: its type, and a generated expression for each of its words."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from enum import Enum
from typing import TYPE_CHECKING, Any

from devs_kernel.compiler.backend.layout import EXACT
from devs_kernel.compiler.frontend.context import shape_of
from devs_kernel.compiler.frontend.infer import GENERATOR
from devs_kernel.compiler.frontend.sources import Source
from devs_kernel.compiler.frontend.types import (
    BOOL,
    FLOAT,
    INT,
    NONE,
    NOTHING,
    STR,
    WRITTEN,
    Absent,
    Bag,
    Constant,
    Container,
    EnumMember,
    Number,
    Struct,
    Type,
    TypeVariable,
    Union,
    Unread,
    Unsupported,
    is_bool,
    is_plain_tuple,
    number_of,
    options,
    tag_of_class,
    tuple_of,
)

if TYPE_CHECKING:
    from devs_kernel.compiler.frontend.frame import Frame

ZEROS = {"i": "0", "p": "0", "f": "0.0", "b": "False"}


@dataclass(frozen=True)
class Value:
    type: Type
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
        assert isinstance(self.type, Number)
        return self.words[1] if self.type.is_tagged else str(tag_of_class(self.type.classes[0]))

    def having(self, words: Iterable[str]) -> "Value":
        return Value(self.type, tuple(words), self.constant)

    def parts(self) -> list["Value"]:
        """The items of a `Struct`."""
        assert isinstance(self.type, Struct)
        found, start = [], 0
        constants = self.constant if isinstance(self.constant, tuple) else ()
        for k, typ in enumerate(self.type.items):
            words = self.words[start : start + len(typ.words)]
            found.append(Value(typ, words, constants[k] if constants else Absent))
            start += len(typ.words)
        return found


NO_VALUE = Value(NONE, (), None)


def integer(word: str) -> Value:
    return Value(INT, (word,), int(word) if word.isdigit() else Absent)


def boolean(word: str) -> Value:
    return Value(BOOL, (word,), {"True": True, "False": False}.get(word, Absent))


def tagged(typ: Number, word: str, tag: str) -> Value:
    """A number, with its tag if its type needs one."""
    return Value(typ, (word, tag)[: len(typ.words)])


def pack(parts: Sequence[Value], form: Any = tuple, names: Iterable[str] | None = None) -> Value:
    types = tuple(part.type for part in parts)
    typ = tuple_of(types, form) if names is None else Struct(form, tuple(names), types)
    constants = tuple(part.constant for part in parts)
    known = form is tuple and all(constant is not Absent for constant in constants)
    words = tuple(word for part in parts for word in part.words)
    return Value(typ, words, constants if known else Absent)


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
            return Value(Constant(thing), (), thing)  # only good for working out other constants
        return Value(INT, (str(thing),), thing)
    if type(thing) is float:
        sign = "-" * (math.copysign(1, thing) < 0)
        return Value(FLOAT, (f"{sign}nan" if math.isnan(thing) else repr(thing),), thing)
    if (numeric := number_of(type(thing))) and (plain := literal(f, thing.item())):
        return Value(numeric, plain.words) if plain.words else None
    if type(thing) is str:
        return Value(STR, (f.context.string(thing),), thing)
    if isinstance(thing, Enum) and isinstance(typ := f.context.infer(thing), EnumMember):
        return Value(typ, (str(list(type(thing)).index(thing)),), thing)
    return None


def zeros(typ: Type) -> Value:
    return Value(typ, tuple(ZEROS[letter] for letter in typ.words))


def convert(f: "Frame", value: Value, typ: Type) -> Value:
    """Convert the value to a wider type, into which its own has been joined."""
    given = value.type
    if given == typ:
        return value
    if isinstance(given, Union):
        return f.dispatch(value, lambda option: convert(f, option, typ))
    if isinstance(typ, Union):
        families = [option.family for option in typ.options]
        family = given.family if given.family in families else ("tuple", (tuple, None))
        parts = [
            convert(f, value, option) if option.family == family else zeros(option)
            for option in typ.options
        ]
        return Value(typ, (str(families.index(family)), *pack(parts).words))
    if isinstance(typ, Struct):
        parts = [convert(f, *pair) for pair in zip(value.parts(), typ.items, strict=True)]
        return Value(typ, pack(parts).words)
    if isinstance(typ, Container) and is_plain_tuple(given):
        return new_list(f, typ, f.share(value).parts())
    if isinstance(typ, Number):
        return tagged(typ, exactly(value) if typ.words[0] == "f" else value.words[0], value.tag)
    return Value(typ, value.words)


def exactly(value: Value) -> str:
    """The number as a float word. It is a fault if an int would be rounded."""
    if value.type.words[0] == "f":
        return value.words[0]
    if isinstance(value.constant, int) and abs(value.constant) <= EXACT:
        return repr(float(value.constant))
    return f"widen(int({value.words[0]}))" if is_bool(value.type) else f"widen({value.words[0]})"


def keepable(f: "Frame", value: Value) -> Value:
    """The value in a form that can be stored in a variable. Iterators are refused."""
    typ = value.type
    if isinstance(typ, Container) and typ.cls is Bag:
        port = f.share(value).word
        length, k = f"List(m, {port}).length", f.temporary("0")
        copy = new_list(
            f, Container(Unread if GENERATOR in typ.item.marks else list, f.place("bag"))
        )

        def turn() -> None:
            f.leave_unless(f"({k} < {length})")
            item = load(f, typ.item.type, f"item(m, {port}, {k}, {width(typ.item.type)})")
            append(f, copy, item)
            f.emit(f"{k} += 1")

        f.loop(turn)
        return copy
    if isinstance(typ, Struct) and (isinstance(typ.form, str) or is_generator(typ)):
        what = "a generator expression" if is_generator(typ) else f"the result of {typ.form}"
        raise Unsupported(
            f"keeping {what} for later. Loop over it where it is made, or make a list of it "
            "with list(...)."
        )
    if isinstance(typ, Constant) and isinstance(typ.thing, int):
        raise Unsupported(f"the integer {typ.thing}, which is past 64 bits. Use a float.")
    return value


def is_generator(typ: Type) -> bool:
    return isinstance(typ, Struct) and "=iterable" in typ.names


def _is_storable(typ: Type) -> bool:
    if isinstance(typ, Struct):
        made_here = isinstance(typ.form, Source) and "#" not in typ.names
        return not made_here and not isinstance(typ.form, str) and all(map(_is_storable, typ.items))
    if isinstance(typ, Container):
        return typ.cls is not Unread
    return not isinstance(typ, Union) or all(map(_is_storable, options(typ)))


def admitted(f: "Frame", value: Value, tvar: TypeVariable) -> Value:
    """Widen the type of a place in the state for this value, and convert the value to it."""
    value = keepable(f, value)
    if not _is_storable(value.type):
        raise Unsupported(
            "keeping a function or a generator that is made during the run. Keep its data in the "
            "state, and call a method."
        )
    tvar.mark(WRITTEN)
    return convert(f, value, tvar.admit(value.type))


def width(typ: Type) -> int:
    return len(typ.words) or 1


def at(address: str, letter: str, offset: int = 0) -> str:
    return f"{'f' if letter == 'f' else 'm'}[{address}{f' + {offset}' if offset else ''}]"


def load(f: "Frame", typ: Type, address: str) -> Value:
    if typ is NOTHING:
        f.stop()
    if len(typ.words) != 1:
        address = f.share(integer(address)).word
    words = [at(address, letter, k) for k, letter in enumerate(typ.words)]
    pairs = zip(words, typ.words, strict=True)
    return Value(typ, tuple(f"({w} != 0)" if letter == "b" else w for w, letter in pairs))


def store(f: "Frame", value: Value, address: str) -> None:
    """Emit a store. Share the value first, because working out `address` may move a list."""
    if len(value.words) != 1:
        address = f.share(integer(address)).word
    for k, (word, letter) in enumerate(zip(value.words, value.type.words, strict=True)):
        f.emit(f"{at(address, letter, k)} = {word}")


def append(f: "Frame", items: Value, value: Value, how: str = "push") -> None:
    assert isinstance(items.type, Container)
    value = f.share(admitted(f, value, items.type.item))
    store(f, value, f"{how}(m, {items.word}, {width(value.type)})")


def new_list(f: "Frame", typ: Container, items: Sequence[Value] = ()) -> Value:
    words = typ.item.type.words or "i"
    made = f"new_list(m, {shape_of(words, f.context.shapes)}, {len(words)})"
    result = Value(typ, (f.temporary(made),))
    for value in items:
        append(f, result, value)
    return result
