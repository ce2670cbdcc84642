"""A value during translation: its type, and a generated expression for each of its words."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from enum import Enum
from typing import TYPE_CHECKING, Any

from ..backend.layout import EXACT
from . import types as ty
from .context import shape_of
from .infer import GENERATOR
from .sources import Source

if TYPE_CHECKING:
    from devs_kernel.compiler.frontend.frame import Frame

ZEROS = {"i": "0", "p": "0", "f": "0.0", "b": "False"}


@dataclass(frozen=True)
class Value:
    type: ty.Type
    words: tuple[str, ...] = ()
    constant: Any = ty.Absent
    """What it is, if that is known before the run."""

    @property
    def word(self) -> str:
        (only,) = self.words
        return only

    @property
    def tag(self) -> str:
        """The word that tells the class of a number."""
        assert isinstance(self.type, ty.Number)
        return self.words[1] if self.type.is_tagged else str(ty.tag_of_class(self.type.classes[0]))

    def having(self, words: Iterable[str]) -> "Value":
        return Value(self.type, tuple(words), self.constant)

    def parts(self) -> list["Value"]:
        """The items of a `Struct`."""
        assert isinstance(self.type, ty.Struct)
        found, start = [], 0
        constants = self.constant if isinstance(self.constant, tuple) else ()
        for k, typ in enumerate(self.type.items):
            words = self.words[start : start + len(typ.words)]
            found.append(Value(typ, words, constants[k] if constants else ty.Absent))
            start += len(typ.words)
        return found


NO_VALUE = Value(ty.NONE, (), None)


def integer(word: str) -> Value:
    return Value(ty.INT, (word,), int(word) if word.isdigit() else ty.Absent)


def boolean(word: str) -> Value:
    return Value(ty.BOOL, (word,), {"True": True, "False": False}.get(word, ty.Absent))


def tagged(typ: ty.Number, word: str, tag: str) -> Value:
    """A number, with its tag if its type needs one."""
    return Value(typ, (word, tag)[: len(typ.words)])


def pack(parts: Sequence[Value], form: Any = tuple, names: Iterable[str] | None = None) -> Value:
    types = tuple(part.type for part in parts)
    typ = ty.tuple_of(types, form) if names is None else ty.Struct(form, tuple(names), types)
    constants = tuple(part.constant for part in parts)
    known = form is tuple and all(constant is not ty.Absent for constant in constants)
    words = tuple(word for part in parts for word in part.words)
    return Value(typ, words, constants if known else ty.Absent)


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
            return Value(ty.Constant(thing), (), thing)  # only good for working out other constants
        return Value(ty.INT, (str(thing),), thing)
    if type(thing) is float:
        sign = "-" * (math.copysign(1, thing) < 0)
        return Value(ty.FLOAT, (f"{sign}nan" if math.isnan(thing) else repr(thing),), thing)
    if (numeric := ty.number_of(type(thing))) and (plain := literal(f, thing.item())):
        return Value(numeric, plain.words) if plain.words else None
    if type(thing) is str:
        return Value(ty.STR, (f.context.string(thing),), thing)
    if isinstance(thing, Enum) and isinstance(typ := f.context.infer(thing), ty.EnumMember):
        return Value(typ, (str(list(map(id, type(thing))).index(id(thing))),), thing)
    return None


def zeros(typ: ty.Type) -> Value:
    return Value(typ, tuple(ZEROS[letter] for letter in typ.words))


def convert(f: "Frame", value: Value, typ: ty.Type) -> Value:
    """Convert the value to a wider type, into which its own has been joined."""
    given = value.type
    if given == typ:
        return value
    if isinstance(given, ty.Union):
        return f.dispatch(value, lambda option: convert(f, option, typ))
    if isinstance(typ, ty.Union):
        families = [option.family for option in typ.options]
        family = given.family if given.family in families else ("tuple", (tuple, None))
        parts = [
            convert(f, value, option) if option.family == family else zeros(option)
            for option in typ.options
        ]
        return Value(typ, (str(families.index(family)), *pack(parts).words))
    if isinstance(typ, ty.Struct):
        parts = [convert(f, *pair) for pair in zip(value.parts(), typ.items, strict=True)]
        return Value(typ, pack(parts).words)
    if isinstance(typ, ty.Container) and ty.is_plain_tuple(given):
        return new_list(f, typ, f.share(value).parts())
    if isinstance(typ, ty.Number):
        return tagged(typ, exactly(value) if typ.words[0] == "f" else value.words[0], value.tag)
    return Value(typ, value.words)


def exactly(value: Value) -> str:
    """The number as a float word. It is a fault if an int would be rounded."""
    if value.type.words[0] == "f":
        return value.words[0]
    if isinstance(value.constant, int) and abs(value.constant) <= EXACT:
        return repr(float(value.constant))
    return f"widen(int({value.words[0]}))" if ty.is_bool(value.type) else f"widen({value.words[0]})"


def keepable(f: "Frame", value: Value) -> Value:
    """The value in a form that can be stored in a variable. Iterators are refused."""
    typ = value.type
    if isinstance(typ, ty.Container) and typ.cls is ty.Bag:
        port = f.share(value).word
        length, k = f"List(m, {port}).length", f.temporary("0")
        copy = new_list(
            f, ty.Container(ty.Unread if GENERATOR in typ.item.marks else list, f.place("bag"))
        )

        def turn() -> None:
            f.leave_unless(f"({k} < {length})")
            item = load(f, typ.item.type, f"item(m, {port}, {k}, {width(typ.item.type)})")
            append(f, copy, item)
            f.emit(f"{k} += 1")

        f.loop(turn)
        return copy
    if isinstance(typ, ty.Struct) and (isinstance(typ.form, str) or is_generator(typ)):
        what = "a generator expression" if is_generator(typ) else f"the result of {typ.form}"
        raise ty.Unsupported(
            f"keeping {what} for later. Loop over it where it is made, or make a list of it "
            "with list(...)."
        )
    if isinstance(typ, ty.Constant) and isinstance(typ.thing, int):
        raise ty.Unsupported(f"the integer {typ.thing}, which is past 64 bits. Use a float.")
    return value


def is_generator(typ: ty.Type) -> bool:
    return isinstance(typ, ty.Struct) and "=iterable" in typ.names


def _is_storable(typ: ty.Type) -> bool:
    if isinstance(typ, ty.Struct):
        made_here = isinstance(typ.form, Source) and "#" not in typ.names
        return not made_here and not isinstance(typ.form, str) and all(map(_is_storable, typ.items))
    if isinstance(typ, ty.Container):
        return typ.cls is not ty.Unread
    return not isinstance(typ, ty.Union) or all(map(_is_storable, ty.options(typ)))


def admitted(f: "Frame", value: Value, tvar: ty.TypeVariable) -> Value:
    """Widen the type of a place in the state for this value, and convert the value to it."""
    value = keepable(f, value)
    if not _is_storable(value.type):
        raise ty.Unsupported(
            "keeping a function or a generator that is made during the run. Keep its data in the "
            "state, and call a method."
        )
    tvar.mark(ty.WRITTEN)
    return convert(f, value, tvar.admit(value.type))


def width(typ: ty.Type) -> int:
    return len(typ.words) or 1


def at(address: str, letter: str, offset: int = 0) -> str:
    return f"{'f' if letter == 'f' else 'm'}[{address}{f' + {offset}' if offset else ''}]"


def load(f: "Frame", typ: ty.Type, address: str) -> Value:
    if typ is ty.NOTHING:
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
    assert isinstance(items.type, ty.Container)
    value = f.share(admitted(f, value, items.type.item))
    store(f, value, f"{how}(m, {items.word}, {width(value.type)})")


def new_list(f: "Frame", typ: ty.Container, items: Sequence[Value] = ()) -> Value:
    words = typ.item.type.words or "i"
    made = f"new_list(m, {shape_of(words, f.context.shapes)}, {len(words)})"
    result = Value(typ, (f.temporary(made),))
    for value in items:
        append(f, result, value)
    return result
