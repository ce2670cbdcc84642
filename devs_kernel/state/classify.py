"""Classifies Python objects for the visitors in this package, by how they hold their contents."""

import dataclasses
import random
import types
from array import array
from collections import deque
from collections.abc import Iterator
from enum import Enum, auto
from fractions import Fraction
from functools import cache, lru_cache, partial
from typing import Any, Literal

from devs_kernel.core.adapters import NamedPart
from devs_kernel.core.bases import Component, Port
from devs_kernel.core.streams import Stream

_OPAQUE_TO = {
    "logging": "fingerprint snapshot digest",
    "typing": "fingerprint digest",
    "_io pathlib scipy threading": "fingerprint snapshot",
    "numpy pandas random": "snapshot",
    "_csv _pytest _thread csv hypothesis io matplotlib numba re rich socket sqlite3 tempfile tqdm "
    "weakref": "fingerprint",
    "networkx": "compiler",
}
"""Packages whose objects are not plain data, and the visitors that stop at those objects.

The visitors differ on purpose. A digest must see a scipy distribution's parameters, and a
fingerprint must see how far a random generator has got. Stored traces and studies depend on the
entries for `snapshot` and `digest`.
"""
OPAQUE_PACKAGES = frozenset(" ".join(_OPAQUE_TO).split())
ATOMS = frozenset({int, float, complex, str, bytes, bool, type(None), range})
"""The immutable built-in types that hold no other object."""


@cache
def opaque_to(visitor: Literal["fingerprint", "snapshot", "digest"]) -> frozenset[str]:
    return frozenset(" ".join(row for row in _OPAQUE_TO if visitor in _OPAQUE_TO[row]).split())


class Category(Enum):
    """How an object holds its contents. A `NAMED` one, such as a port, is known by name alone."""

    NUMBER = auto()
    VALUE = auto()
    NAMED = auto()
    OPAQUE = auto()
    TUPLE = auto()
    FROZEN = auto()
    SEQUENCE = auto()
    MAPPING = auto()
    SET = auto()
    ARRAY = auto()
    GENERATOR = auto()
    FUNCTION = auto()
    ITERATOR = auto()
    OBJECT = auto()


_BY_BASE: list[tuple[Any, Category]] = [
    (Enum | Component | Port | NamedPart | type | types.ModuleType, Category.NAMED),
    (int | float | Fraction, Category.NUMBER),
    (str | bytes, Category.VALUE),
    (tuple, Category.TUPLE),
    (list | deque | bytearray | array, Category.SEQUENCE),
    (dict, Category.MAPPING),
    (set | frozenset, Category.SET),
    (random.SystemRandom, Category.OPAQUE),
    (random.Random | Stream, Category.GENERATOR),
    (types.FunctionType | types.MethodType | partial, Category.FUNCTION),
    (types.BuiltinFunctionType, Category.OPAQUE),
]


@lru_cache(maxsize=2048)
def category_of(cls: Any) -> Category:
    for base, category in _BY_BASE:
        if issubclass(cls, base):
            return category
    package = str(cls.__module__).partition(".")[0]
    bases = {base.__name__ for base in cls.__mro__ if str(base.__module__).startswith("numpy")}
    if "generic" in bases:
        return Category.NUMBER
    if "ndarray" in bases or (package == "pandas" and hasattr(cls, "iloc")):
        return Category.ARRAY
    if bases & {"Generator", "RandomState"}:
        return Category.GENERATOR
    if package in opaque_to("fingerprint") or bases or cls is object:
        return Category.OPAQUE
    if dataclasses.is_dataclass(cls) and cls.__dataclass_params__.frozen:  # type: ignore[union-attr]
        return Category.FROZEN
    if cls.__dictoffset__ or any(vars(base).get("__slots__") for base in cls.__mro__):
        return Category.OBJECT
    if issubclass(cls, Iterator):
        return Category.ITERATOR
    return Category.OPAQUE if cls.__hash__ in (None, object.__hash__) else Category.VALUE
