"""Stores a cell's value, which is a number, bool, enum member or record, with an array a field."""

import numbers
import struct
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import Enum
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from devs_kernel.cells.header import MAX_LAYERS
from devs_kernel.compiler.extension import hints_of, record_fields
from devs_kernel.core.errors import ModelError

_WORD, _FLOAT = struct.Struct("q"), struct.Struct("d")


@dataclass(frozen=True)
class Layer:
    """`cls` is the class of a value. A layer of enum members stores their indices."""

    name: str
    dtype: np.dtype[Any]
    cls: Any

    @cached_property
    def is_wide(self) -> bool:
        """Whether it is stored in words, rather than in bytes."""
        return self.dtype.itemsize > 1

    @property
    def storage(self) -> np.dtype[Any]:
        return np.dtype(np.int64) if self.is_wide and self.cls is not float else self.dtype

    @cached_property
    def members(self) -> list[Any]:
        return list(self.cls) if issubclass(self.cls, Enum) else []

    def fit(self, value: Any) -> Any:
        """Return the value as the layer would give it back, or raise if it does not fit."""
        if type(value) is self.cls and (
            self.cls is not int or self.bounds[0] <= value <= self.bounds[1]
        ):
            return value
        if self.members:
            if isinstance(value, self.cls):
                return value
        elif issubclass(type(value), numbers.Real | np.bool_):
            low, high = self.bounds
            if self.cls is float or (low <= value <= high and value == int(value)):
                return self.cls(value)
        hint = "" if self.members or self.cls is float else " For fractions, start it with 0.0."
        held = self.cls.__name__ if self.members else self.dtype.name
        raise ValueError(
            f"the layer {self.name} holds {held}, and cannot take {value!r:.60}.{hint}"
        )

    @cached_property
    def bounds(self) -> tuple[int, int]:
        if self.dtype.kind not in "iu":
            return 0, 1
        return int(np.iinfo(self.dtype).min), int(np.iinfo(self.dtype).max)

    def to_word(self, value: Any) -> int:
        if self.cls is float:
            return int(_WORD.unpack(_FLOAT.pack(value))[0])
        number = self.members.index(value) if self.members else int(value)
        return number if self.is_wide else number & 255

    def from_word(self, word: int) -> Any:
        if self.cls is float:
            return _FLOAT.unpack(_WORD.pack(word))[0]
        number = word - 256 if word > 127 and self.bounds[0] == -128 else word
        return self.members[number] if self.members else self.cls(number)

    def to_stored(self, given: Any) -> Any:
        """Convert one value, or an array of them, to the stored form."""
        if not isinstance(given, np.ndarray | list):
            value = self.fit(given)
            return self.members.index(value) if self.members else value
        array = np.asarray(given, object if self.members else None)
        if self.members or array.dtype.kind not in "biuf":
            return np.array([self.to_stored(value) for value in array.flat]).reshape(array.shape)
        if not np.can_cast(array.dtype, self.dtype) and self.cls is not float:
            for value in np.unique(array).tolist():
                self.fit(value)
        return array

    def from_stored(self, array: NDArray[Any]) -> NDArray[Any]:
        """Return a copy in the layer's own type."""
        return np.array(self.members, object)[array] if self.members else array.astype(self.dtype)


def _layer(name: str, given: Any, hint: Any) -> Layer:
    sample = np.asarray(given, object).flat[0] if isinstance(given, list) and given else given
    if isinstance(given, np.ndarray) and given.dtype == object and given.size:
        sample = given.flat[0]
    if isinstance(sample, Enum):
        return Layer(name, np.dtype("u1" if len(type(sample)) <= 256 else "i8"), type(sample))
    dtype = np.asarray(given).dtype
    narrow = isinstance(hint, type) and issubclass(hint, np.integer)
    dtype = np.dtype(hint) if narrow or hint is float else dtype
    if dtype.kind not in "biuf" or dtype == np.uint64:
        raise ValueError(
            f"a cell cannot hold {given!r:.60}. Give a number, a bool, an enum member or an array "
            "of those; or, for several layers, a named tuple of them."
        )
    cls = {"b": bool, "f": float}.get(dtype.kind, int)
    return Layer(name, np.dtype(float) if cls is float else dtype, cls)


@dataclass(frozen=True)
class Layers:
    """`record` is the class of a cell's value if that has fields."""

    each: tuple[Layer, ...]
    record: Any

    @staticmethod
    def of(name: str, initial: Any) -> "Layers":
        fields = record_fields(type(initial))
        try:
            if fields is None:
                return Layers((_layer("value", initial, None),), None)
            if not 0 < len(fields) <= MAX_LAYERS:
                raise ValueError(f"a space has 1 to {MAX_LAYERS} layers.")
            hints = hints_of(type(initial))
            layers = (_layer(each, getattr(initial, each), hints.get(each)) for each in fields)
            return Layers(tuple(layers), type(initial))
        except ValueError as error:
            raise ModelError(f"{name}: {error}") from None

    @property
    def cls(self) -> Any:
        return self.record or self.each[0].cls

    @property
    def zero(self) -> Any:
        return self.from_words([0] * len(self.each))

    def split(self, value: Any) -> Sequence[Any]:
        if self.record is None:
            return [value]
        if isinstance(value, self.record):
            return [getattr(value, layer.name) for layer in self.each]
        if isinstance(value, tuple) and len(value) == len(self.each):
            return value
        raise ValueError(f"a cell holds a {self.record.__name__}, not {value!r:.60}.")

    def join(self, parts: Sequence[Any]) -> Any:
        if self.record is None:
            return parts[0]
        return self.record(
            **{layer.name: part for layer, part in zip(self.each, parts, strict=True)}
        )

    def fit(self, value: Any) -> Any:
        return self.join([a.fit(b) for a, b in zip(self.each, self.split(value), strict=True)])

    def to_words(self, value: Any) -> list[int]:
        return [a.to_word(b) for a, b in zip(self.each, self.split(value), strict=True)]

    def from_words(self, words: Sequence[int]) -> Any:
        return self.join([a.from_word(b) for a, b in zip(self.each, words, strict=True)])

    def from_stored(self, arrays: Sequence[NDArray[Any]]) -> Any:
        return self.join([a.from_stored(b) for a, b in zip(self.each, arrays, strict=True)])

    def quanta(self, name: str, quantum: float | Mapping[str, float]) -> list[float]:
        real = [layer.name for layer in self.each if layer.cls is float]
        given = dict(quantum) if isinstance(quantum, Mapping) else dict.fromkeys(real, quantum)
        sound = all(isinstance(q, numbers.Real) and 0 <= q < np.inf for q in given.values())
        if not sound or given.keys() - set(real) or (quantum and not real):
            raise ModelError(
                f"{name}: a quantum is a number from 0 up, for a layer of floats; not {quantum!r}."
            )
        return [float(given.get(layer.name, 0.0)) for layer in self.each]

    def differ(self, a: Any, b: Any, quanta: Sequence[float]) -> bool:
        return any(
            x != y if layer.cls is not float else (x != x) != (y != y) or abs(x - y) > quantum
            for layer, x, y, quantum in zip(
                self.each, self.split(a), self.split(b), quanta, strict=True
            )
        )
