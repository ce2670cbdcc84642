"""The keys of dicts and sets. The hashes are not Python's, but are equal where Python's are."""

import ast
import dataclasses
from types import FunctionType, MethodType
from typing import Any

from devs_kernel.engines.compiled.translate import attributes, calls, comparisons, numbers
from devs_kernel.engines.compiled.translate.frame import Frame
from devs_kernel.engines.compiled.translate.kinds import (
    ALTERED,
    Kind,
    Known,
    Object,
    Opaque,
    Refused,
    Seq,
    Struct,
    is_number,
    reachable,
)
from devs_kernel.engines.compiled.translate.values import Value, integer, keepable, later

_IN_A_SEARCH = "an __eq__ or __hash__ with a side effect, in a key. Let it only read."


def hashed(f: Frame, value: Value) -> Value:
    """Equal values have one hash, whatever their kinds. It is a fault if there is none."""
    with f.forbidding_effects(_IN_A_SEARCH):
        return f.dispatch(value, lambda one: _hashed(f, f.share(one)))


def _hashed(f: Frame, value: Value) -> Value:
    kind, cls = value.kind, attributes.class_of(value.kind)
    method = attributes.member(f, cls, "__hash__")
    if method is None:
        f.stop()
    if attributes.defines(f, kind, "__hash__"):
        nodes = ast.walk(f.world.source(method).node)
        _require_steady(f, kind, [node.attr for node in nodes if isinstance(node, ast.Attribute)])
        return numbers.as_int(f, calls.call_method(f, value, "__hash__", []))
    if isinstance(kind, Struct | Object) and (names := _hashed_fields(cls, method)) is not None:
        _require_steady(f, kind, names)
        return _combined(f, [attributes.get(f, value, name) for name in names])
    if isinstance(kind, Object):
        if cls.__module__ in ("itertools", "devs_kernel.core.streams"):  # these never move
            return integer(value.word)
        return integer(f"serial(m, {value.word} + {f.world.serial_offset(cls)})")
    if isinstance(kind, Seq) and kind.cls in (tuple, frozenset):
        return calls.library(f, f"hash_{kind.cls.__name__}", value)
    if isinstance(kind, Struct) and kind.is_tuple:
        return _combined(f, value.parts())
    if isinstance(kind, Opaque) and method is not object.__hash__:
        raise numbers.unusable(kind)
    if isinstance(kind, Known) or cls in (FunctionType, MethodType):
        keepable(f, value)
        return integer("0")
    if isinstance(kind, Struct):
        raise Refused(f"a {kind} as a key. Use a tuple of its parts.")
    value = numbers.plain(f, value)
    is_float = is_number(value.kind) and value.kind.words[0] == "f"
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


def _require_steady(f: Frame, kind: Kind, names: list[str]) -> None:
    """Python files a key under the hash that it had when it was added."""
    cells = f.world.fields.get(kind.cls, {}) if isinstance(kind, Object) else {}
    for name in names:
        if name in cells and ALTERED in cells[name].marks:
            raise Refused(
                f"a {kind} as a key, since its hash uses {name}, which changes during the run. "
                "Use something fixed, such as a number, as the key."
            )


def same_key(f: Frame, held: Value, wanted: Value) -> Value:
    """Python asks whether two keys are equal only if their hashes are."""

    def hashes_agree() -> Value:
        if not (_has_own_equality(f, held.kind) or _has_own_equality(f, wanted.kind)):
            return comparisons.TRUE
        return comparisons.compare(f, "eq", hashed(f, held), hashed(f, wanted))

    held, wanted = f.share(held), f.share(wanted)
    with f.forbidding_effects(_IN_A_SEARCH):
        return comparisons.every(f, [hashes_agree, later(comparisons.same, f, held, wanted)])


def _has_own_equality(f: Frame, kind: Kind) -> bool:
    names = "__eq__", "__hash__"
    return any(
        attributes.defines(f, each, name) for each in reachable([kind], {}) for name in names
    )
