"""Puts objects back as they were, in place, so that whoever refers to them sees the old value."""

import random
import types
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

from devs_kernel.core.state import attributes
from devs_kernel.core.streams import Stream
from devs_kernel.state.classify import Category, captured_by, category_of, generator_state
from devs_kernel.state.fingerprint import ATOMS

_UNCHANGING = (Category.NUMBER, Category.VALUE, Category.NAMED, Category.OPAQUE)
_BYTES_A_VALUE = 64


class RestorePoint:
    """All that can be reached from some values. Components and ports are not entered."""

    def __init__(self, values: Iterable[Any]) -> None:
        self.lost: list[str] = []
        """The classes of what cannot be put back, such as an iterator."""
        self.size = 0
        """How many values it holds. A stretch of an array that takes as much room counts as one."""
        self._undo: list[Callable[[], object]] = []
        seen: dict[int, Any] = {}
        pending = list(values)
        while pending:
            thing = pending.pop()
            self.size += 1
            category = category_of(type(thing))  # type: ignore[arg-type]
            if category not in _UNCHANGING and id(thing) not in seen:
                seen[id(thing)] = thing
                held = list(self._save(thing, category))
                if len(held) > 32 and set(map(type, held)) <= ATOMS:
                    self.size += len(held)
                else:
                    pending += held

    def restore(self) -> None:
        for undo in self._undo:
            undo()

    def _save(self, thing: Any, category: Category) -> Iterable[Any]:
        """Note how to undo changes to the thing itself, and return what it holds."""
        later = self._undo.append
        if category is Category.TUPLE or isinstance(thing, frozenset):
            return list(thing)
        if category is Category.SEQUENCE or category is Category.SET:
            later(partial(_refill, thing, list(thing)))
            return list(thing)
        if category is Category.MAPPING:
            later(partial(_refill, thing, dict(thing)))
            return [*thing, *thing.values()]
        if category is Category.FROZEN or category is Category.OBJECT:
            fields = attributes(thing)
            if category is Category.OBJECT:
                later(lambda: set_attributes(thing, fields, attributes(thing)))
            return fields.values()
        if category is Category.FUNCTION:
            for cell in getattr(thing, "__closure__", None) or ():
                if cell != types.CellType():
                    later(partial(setattr, cell, "cell_contents", cell.cell_contents))
            return captured_by(thing)
        if category is Category.ARRAY and hasattr(thing, "flags"):
            if thing.flags.writeable:
                later(partial(thing.__setitem__, ..., thing.copy()))
                self.size += thing.nbytes // _BYTES_A_VALUE
            return thing.ravel().tolist() if thing.dtype.hasobject else ()
        if category is Category.GENERATOR:
            later(partial(_rewind, thing, generator_state(thing)))
        else:
            self.lost.append(type(thing).__name__)
        return ()


def set_attributes(thing: object, wanted: dict[str, Any], present: Iterable[str]) -> None:
    for name in present:
        if name not in wanted:
            object.__delattr__(thing, name)
    for name, value in wanted.items():
        object.__setattr__(thing, name, value)


def _refill(collection: Any, items: Any) -> None:
    if hasattr(collection, "clear"):
        collection.clear()
    else:
        del collection[:]
    (collection.update if isinstance(collection, set | dict) else collection.extend)(items)


def _rewind(generator: Any, state: Any) -> None:
    if isinstance(generator, Stream):
        Stream.__init__(generator, *state)
    elif isinstance(generator, random.Random):
        generator.setstate(state)
    elif hasattr(generator, "bit_generator"):
        generator.bit_generator.state = state
    else:
        generator.set_state(state)
