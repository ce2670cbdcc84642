"""A fingerprint is a hashable copy of a value, which is equal exactly for equal values.

`==` will not do for a model's state. NaN differs from itself, an array compares by element, a
random generator by identity, and a structure with a cycle never finishes.
"""

import hashlib
import itertools
import math
from collections import Counter
from collections.abc import Hashable, Mapping
from contextlib import suppress
from fractions import Fraction
from operator import length_hint
from typing import Any, TypeVar

from devs_kernel.core.bases import Component
from devs_kernel.core.streams import Stream
from devs_kernel.state.classify import Category, category_of
from devs_kernel.state.variables import captured_by, fields_of, generator_state, variables_of

_SCALARS = frozenset({int, float, str, bool, bytes, type(None), Fraction})
_NAN = ("nan",)
State = dict[str, Hashable]
K = TypeVar("K")


class Fingerprinter:
    """Takes fingerprints, and counts the `work` that they cost.

    Changeable objects are numbered as they are met and described one after another, so neither
    a cycle nor a long chain needs recursion.
    """

    def __init__(self, depth: int = 0) -> None:
        self.work = 0
        self._depth = depth
        self._fixed: dict[int, tuple[object, Hashable]] = {}
        self._numbers: dict[int, int] = {}
        self._met: list[Any] = []
        self._changeables = 0

    def __call__(self, value: Any) -> Hashable:
        self.work += 2
        self._numbers, self._met = {}, []
        parts = [self._freeze(value)]
        for thing in self._met:
            parts.append(self._contents(thing))
        return tuple(parts) if self._met else parts[0]

    @property
    def changeable(self) -> bool:
        """Whether anything in the last value could be changed in place."""
        return bool(self._met)

    def state(self, model: Component) -> State:
        return self.variables(variables_of(model))

    def variables(self, variables: dict[str, Any]) -> State:
        self.work += len(variables)
        return {k: v if type(v) in _SCALARS and v == v else self(v) for k, v in variables.items()}

    def _each(self, items: Any) -> tuple[Hashable, ...]:
        if len(items) > 32:
            kinds = set(map(type, items))
            if kinds <= {int, str, bool} or (kinds == {float} and not math.isnan(sum(items))):
                self.work += len(items) // 16
                return tuple(items)
        self.work += 2 + len(items) // 2
        return tuple([v if type(v) in _SCALARS and v == v else self._freeze(v) for v in items])

    def _freeze(self, value: Any) -> Hashable:
        if id(value) in self._fixed:
            return self._fixed[id(value)][1]
        cls: Any = type(value)
        category = category_of(cls)
        if category is Category.TUPLE or category is Category.FROZEN:
            before = self._changeables
            frozen = self._each(value) if category is Category.TUPLE else self._fields(value)
            if self._changeables == before:
                self._fixed[id(value)] = value, frozen
            return frozen
        if category is Category.NUMBER or category is Category.VALUE:
            plain = (
                value.item() if category is Category.NUMBER and hasattr(value, "item") else value
            )
            return plain if plain == plain else _NAN
        if category is Category.NAMED:
            return cls.__name__, str(getattr(value, "name", None) or getattr(value, "__name__", ""))
        if category is Category.OPAQUE:
            return (cls.__name__,)
        self._changeables += 1
        if id(value) not in self._numbers:
            self._numbers[id(value)] = len(self._met)
            self._met.append(value)
        return "@", self._numbers[id(value)]

    def _fields(self, thing: object) -> Hashable:
        self.work += 4
        fields = fields_of(thing)
        names = sorted(fields)
        return type(thing).__name__, tuple(names), self._each([fields[name] for name in names])

    def _contents(self, thing: Any) -> Hashable:
        cls: Any = type(thing)
        category = category_of(cls)
        if category is Category.SEQUENCE:
            return self._each(thing)
        if category is Category.MAPPING:
            return self._each(thing), self._each(thing.values())
        if category is Category.SET:
            return self._members(thing)
        if category is Category.ARRAY:
            return self._array(thing if hasattr(thing, "tobytes") else thing.to_numpy())
        if category is Category.GENERATOR:
            state = generator_state(thing)
            self.work += 2 if cls is Stream else 25
            return self._freeze(state) if isinstance(state, dict) else hash(state)
        if category is Category.FUNCTION:
            return getattr(thing, "__qualname__", ""), self._each(captured_by(thing))
        if category is Category.ITERATOR:
            if frame := getattr(thing, "gi_frame", None):
                return frame.f_lasti, self._each(frame.f_locals.values())
            if cls is itertools.count:
                return repr(thing)
            with suppress(TypeError):  # its pickled form includes its position
                return self._each(thing.__reduce__()[1:])
            return length_hint(thing)
        return self._fields(thing)

    def _members(self, members: Any) -> Hashable:
        """Fingerprint each member separately, because a set's order can depend on addresses."""
        self.work += len(members)
        if self._depth > 1:
            return frozenset(m if type(m) in _SCALARS else type(m).__name__ for m in members)
        apart = Fingerprinter(self._depth + 1)
        return frozenset(Counter(map(apart, members)).items())

    def _array(self, values: Any) -> Hashable:
        if values.dtype.hasobject:
            return values.shape, self._each(values.ravel().tolist())
        self.work += 4 + values.nbytes // 500
        return values.shape, values.dtype.str, hashlib.sha1(values.tobytes()).digest()


def fingerprint(value: Any) -> Hashable:
    return Fingerprinter()(value)


def changed(before: Mapping[K, object], after: Mapping[K, object]) -> list[K]:
    """Return the keys whose values differ."""
    absent = object()
    return [k for k in {**before, **after} if before.get(k, absent) != after.get(k, absent)]
