"""The keys of dicts and sets. The hashes are not Python's, but are equal where Python's are."""

import ast
import dataclasses
from types import FunctionType, MethodType
from typing import Any

from ..frontend import attributes, calls
from ..frontend import types as ty
from ..frontend.frame import Frame
from ..frontend.values import Value, integer, keepable, later
from . import comparisons, numbers

_IN_A_SEARCH = "an __eq__ or __hash__ with a side effect, in a key. Let it only read."


def hashed(f: Frame, value: Value) -> Value:
    """Equal values have one hash, whatever their types. It is a fault if there is none."""
    with f.forbidding_effects(_IN_A_SEARCH):
        return f.dispatch(value, lambda one: _hashed(f, f.share(one)))


def _hashed(f: Frame, value: Value) -> Value:
    typ, cls = value.type, attributes.class_of(value.type)
    method = attributes.member(f, cls, "__hash__")
    if method is None:
        f.stop()
    if attributes.defines(f, typ, "__hash__"):
        nodes = ast.walk(f.context.source(method).node)
        _require_steady(f, typ, [node.attr for node in nodes if isinstance(node, ast.Attribute)])
        return numbers.as_int(f, calls.call(f, Value(ty.Constant(method)), [value]))
    if (
        isinstance(typ, ty.Struct | ty.Object)
        and (names := _hashed_fields(cls, method)) is not None
    ):
        _require_steady(f, typ, names)
        return _combined(f, [attributes.get(f, value, name) for name in names])
    if isinstance(typ, ty.Object):
        if cls.__module__ in ("itertools", "devs_kernel.core.streams"):  # these never move
            return integer(value.word)
        return integer(f"serial(m, {value.word} + {f.context.serial_offset(cls)})")
    if isinstance(typ, ty.Container) and typ.cls in (tuple, frozenset):
        return calls.library(f, f"hash_{typ.cls.__name__}", value)
    if isinstance(typ, ty.Struct) and typ.is_tuple:
        return _combined(f, value.parts())
    if isinstance(typ, ty.Opaque) and method is not object.__hash__:
        raise numbers.unusable(typ)
    if isinstance(typ, ty.Constant) or cls in (FunctionType, MethodType):
        keepable(f, value)
        return integer("0")
    if isinstance(typ, ty.Struct):
        raise ty.Unsupported(f"a {typ} as a key. Use a tuple of its parts.")
    value = numbers.plain(f, value)
    is_float = ty.is_number(value.type) and value.type.words[0] == "f"
    return integer(f"hash_float(m, {value.words[0]})" if is_float else f"int({value.words[0]})")


def _hashed_fields(cls: Any, method: Any) -> list[str] | None:
    """The fields that the hash looks at, if `dataclass` made it."""
    owner = next(base for base in cls.__mro__ if "__hash__" in vars(base))
    if not (isinstance(method, FunctionType) and dataclasses.is_dataclass(owner)):
        return None
    fields = dataclasses.fields(owner)
    return [each.name for each in fields if (each.compare if each.hash is None else each.hash)]


def _combined(f: Frame, parts: list[Value]) -> Value:
    word = "0"
    for part in parts:
        word = f"hash_more(m, {word}, {hashed(f, part).word})"
    return integer(word)


def _require_steady(f: Frame, typ: ty.Type, names: list[str]) -> None:
    """Python files a key under the hash that it had when it was added."""
    tvars = f.context.fields.get(typ.cls, {}) if isinstance(typ, ty.Object) else {}
    for name in names:
        if name in tvars and ty.ALTERED in tvars[name].marks:
            raise ty.Unsupported(
                f"a {typ} as a key, since its hash uses {name}, which changes during the run. "
                "Use something fixed, such as a number, as the key."
            )


def same_key(f: Frame, held: Value, wanted: Value) -> Value:
    """Python asks whether two keys are equal only if their hashes are."""

    def hashes_agree() -> Value:
        if not (_has_own_equality(f, held.type) or _has_own_equality(f, wanted.type)):
            return comparisons.TRUE
        return comparisons.compare(f, "eq", hashed(f, held), hashed(f, wanted))

    held, wanted = f.share(held), f.share(wanted)
    with f.forbidding_effects(_IN_A_SEARCH):
        return comparisons.every(f, [hashes_agree, later(comparisons.same, f, held, wanted)])


def _has_own_equality(f: Frame, typ: ty.Type) -> bool:
    names = "__eq__", "__hash__"
    return any(
        attributes.defines(f, each, name) for each in ty.reachable([typ], {}) for name in names
    )
