"""Copies words back to Python objects. An object that was loaded is updated in place."""

import math
from collections import defaultdict, deque
from collections.abc import Callable, Iterable
from contextlib import suppress
from itertools import count, islice
from types import MethodType
from typing import Any

import numpy as np

from devs_kernel.core.streams import Stream
from ..backend.layout import LIST, RUN
from ..backend.memory import Memory, ObjectTable
from ..frontend import types
from ..frontend.context import TranslationContext
from ..frontend.infer import count_words, own
from ..frontend.sources import Source
from ..frontend.types import WRITTEN, Absent, Container, Type

Get = Callable[[int], Any]
_Field = tuple[str, int, slice, str, Get]
"""Its name, its offset, its bytes, its words, and what reads it."""

_BEGIN, _LENGTH, _EXTRA = (LIST.at[name] for name in ("begin", "length", "extra"))
_SEED = RUN.at["seed0"]


class Unmarshaller:
    """Reads a memory. The blocks below the address `lasting` were loaded, and never move."""

    def __init__(
        self, context: TranslationContext, memory: Memory, object_table: ObjectTable, lasting: int
    ) -> None:
        self._context, self._memory, self._object_table, self._lasting = (
            context,
            memory,
            object_table,
            lasting,
        )
        self._getters: dict[Type, Get] = {}
        self._fields: dict[type, tuple[int, list[_Field]]] = {}
        self._made: dict[Any, Any] = {}
        self._visited: set[int] = set()
        self._unfilled: list[tuple[Any, int]] = []
        self._tables: list[tuple[Any, list[Any]]] = []

    def forget(self) -> None:
        """Forget the objects made for the run's own blocks, which have moved or are gone."""
        for address in self._made:
            self._object_table.known.pop(address, None)
        self._made.clear()

    def read(self, places: Iterable[tuple[Type, int]]) -> list[Any]:
        """The values at these addresses."""
        return self._complete([self._getter(typ)(address) for typ, address in places])

    def messages(self, typ: Type, port: int) -> list[Any]:
        return self._complete(self._items(typ, port))

    def update(self, addresses: Iterable[int]) -> None:
        """Write back these loaded objects, and all that they lead to."""
        objects = self._object_table.objects
        self._complete([self._object(address, type(objects[address])) for address in addresses])

    def _complete(self, values: list[Any]) -> list[Any]:
        while self._unfilled:
            self._fill(*self._unfilled.pop())
        for table, entries in self._tables:  # last, since a key's hash may need its attributes
            table.clear()
            if isinstance(table, dict):
                for _, key, value in entries:
                    table[key] = value
            else:
                table.update(key for _, key, _ in entries)
        self._tables.clear()
        self._visited.clear()
        return values

    def _getter(self, typ: Type) -> Get:
        if typ not in self._getters:
            self._getters[typ] = self._make_getter(typ)
        return self._getters[typ]

    def _make_getter(self, typ: Type) -> Get:
        memory, object_table = self._memory, self._object_table
        match typ:
            case types.FLOAT:
                return lambda at: memory.f[at]
            case types.INT:
                return lambda at: memory.m[at]
            case types.Number():
                return self._number(typ)
            case types.STR:
                return lambda at: object_table.strings[memory.m[at]]
            case types.Constant(thing):
                return lambda at: thing
            case types.EnumMember(cls):
                members: list[Any] = list(cls)  # type: ignore[call-overload]
                return lambda at: members[memory.m[at]]
            case types.Opaque():
                return lambda at: object_table.opaque[memory.m[at]]
            case types.Object(cls):
                return lambda at: self._object(memory.m[at], cls)
            case types.Struct():
                return self._struct(typ)
            case types.Union():
                choices = [(self._getter(option), start) for option, start, _ in typ.spans()]
                return lambda at: (choice := choices[memory.m[at]])[0](at + choice[1])
            case types.Array():
                return lambda at: self._array(typ, tuple(memory.m[at : at + len(typ.words)]))
            case Container(cls) if cls in (types.InPort, types.OutPort):
                return lambda at: object_table.ports[memory.m[at]]
            case Container():
                return lambda at: self._container(memory.m[at], typ)
        return lambda at: memory.m[at]

    def _number(self, typ: types.Number) -> Get:
        memory, words = self._memory, "f" if typ.words[0] == "f" else "m"
        classes = {types.tag_of_class(cls): cls for cls in typ.classes}
        if not typ.is_tagged:
            return lambda at: typ.classes[0](getattr(memory, words)[at])
        return lambda at: classes[memory.m[at + 1]](getattr(memory, words)[at])

    def _struct(self, typ: types.Struct) -> Get:
        form = typ.form
        fields = list(zip(map(self._getter, typ.items), types.offsets(typ.items), strict=True))

        def get(at: int) -> Any:
            parts = [part(at + offset) for part, offset in fields]
            if typ.is_tuple:
                return tuple.__new__(form, parts)
            if isinstance(form, Source):
                return self._object_table.opaque[parts[0]]
            if form is range or form is MethodType:
                return form(*parts)
            record = object.__new__(form)
            for name, part in zip(typ.names, parts, strict=True):
                object.__setattr__(record, name, part)
            return record

        return get

    def _find(self, key: Any) -> Any:
        found = self._object_table.objects.get(key)
        return self._made.get(key) if found is None else found

    def _object(self, address: int, cls: type) -> Any:
        thing = self._find(address)
        if cls is count:
            return self._counter(thing, address)
        if thing is None:
            self._made[address] = thing = cls.__new__(cls)  # type: ignore[call-overload]
        if address not in self._visited:
            self._visited.add(address)
            self._unfilled.append((thing, address))
        return thing

    def _counter(self, thing: Any, address: int) -> Any:
        """Update an `itertools.count`. It is advanced in place if it can be, and else replaced."""
        number, step = self._memory.m[address : address + 2]
        words = count_words(thing)
        if words and step and (behind := (number - words[0]) // step) >= 0:
            deque(islice(thing, behind), 0)
            return thing
        held = self._object_table.objects if address in self._object_table.objects else self._made
        held[address] = count(number, step)
        return held[address]

    def _fill(self, thing: Any, address: int) -> None:
        m, cls = self._memory.m, type(thing)
        if cls is Stream:
            key = (m[address] + m[_SEED]) % 2**64, (m[address + 1] + m[_SEED + 1]) % 2**64
            if getattr(thing, "_key", None) != key or thing._drawn != m[address + 2]:
                Stream.__init__(thing, key, m[address + 2])
            return
        if cls not in self._fields:
            self._fields[cls] = self._fields_of(cls)
        size, fields = self._fields[cls]
        old, new = self._object_table.known.get(address), m[address : address + size].tobytes()
        self._object_table.known[address] = new
        for name, offset, span, words, get in fields:
            same = old is not None and old[span] == new[span]
            if same and "p" not in words:
                continue
            value = get(address + offset)
            if same and words != "p" and self._lasts(words, address + offset, 1):
                continue
            if value is Absent:
                with suppress(AttributeError):
                    object.__delattr__(thing, name)
            elif "p" not in words or own(thing, name) is not value:
                object.__setattr__(thing, name, value)

    def _fields_of(self, cls: Any) -> tuple[int, list[_Field]]:
        """The fields in the order in which the constructor sets them, since a trace shows that."""
        order = getattr(getattr(cls.__init__, "__code__", None), "co_names", ())
        places = sorted(self._context.places(cls), key=lambda p: (*order, p[0]).index(p[0]))
        return len(self._context.words_of(cls)), [
            (name, at, slice(8 * at, 8 * (at + len(typ.words))), typ.words, self._getter(typ))
            for name, at, typ in places
            if typ is not types.NOTHING
        ]

    def _lasts(self, words: str, begin: int, length: int) -> bool:
        """Whether all the addresses in these items are of blocks that never move."""
        m, end = self._memory.m, begin + length * len(words)
        offsets = [k for k, letter in enumerate(words) if letter == "p"]
        return all(max(m[begin + k : end : len(words)], default=0) < self._lasting for k in offsets)

    def _items(self, typ: Type, address: int, skip: int = 0) -> list[Any]:
        memory, width = self._memory, len(typ.words) or 1
        begin = memory.m[address + _BEGIN]
        places = range(begin + skip * width, begin + memory.m[address + _LENGTH] * width, width)
        if typ is types.INT or typ is types.FLOAT:
            words = memory.f if typ is types.FLOAT else memory.m
            return list(words[places.start : places.stop])
        return list(map(self._getter(typ), places))

    def _container(self, address: int, typ: Container) -> Any:
        m, item, thing = self._memory.m, typ.item.type, self._find(address)
        flat = "p" not in item.words
        if thing is not None and (address in self._visited or _is_fixed(typ)):
            return thing
        if typ.cls in (tuple, frozenset):
            items = self._items(item, address)
            if thing is None:
                while typ.is_table and self._unfilled:  # a key's hash may need its attributes
                    self._fill(*self._unfilled.pop())
                keys = (key for present, key, _ in items if present) if typ.is_table else items
                self._made[address] = thing = typ.cls(keys)
            return thing
        self._visited.add(address)
        if thing is None:
            self._made[address] = thing = _empty(typ, m[address + _EXTRA])
        begin, length, width = m[address + _BEGIN], m[address + _LENGTH], len(item.words) or 1
        old, new = (
            self._object_table.known.get(address),
            m[begin : begin + length * width].tobytes(),
        )
        self._object_table.known[address] = new
        if old == new and self._lasts(item.words, begin, length):
            if not flat:
                self._items(item, address)
        elif typ.is_table:
            get, places = self._getter(item), range(begin, begin + length * width, width)
            self._tables.append((thing, [get(place) for place in places if m[place]]))
        elif flat and old is not None and new.startswith(old):
            thing.extend(self._items(item, address, len(old) // (8 * width)))
        else:
            items = self._items(item, address)
            thing.clear()
            thing.extend(items)
        return thing

    def _array(self, typ: types.Array, words: tuple[int, ...]) -> Any:
        address, first, *shape = words
        m, whole = self._memory.m, self._find(address)
        if whole is None or (address not in self._visited and WRITTEN in typ.item.marks):
            self._visited.add(address)
            begin = m[address + _BEGIN]
            items: Any = self._memory.words[begin : begin + m[address + _LENGTH]]
            items = items.view(np.float64) if typ.dtype == "float64" else items
            if whole is None:
                self._made[address] = whole = items.astype(typ.dtype)
            elif whole.tobytes() != items.astype(whole.dtype).tobytes():
                whole[...] = items.reshape(whole.shape)
        if self._find(words) is None:
            self._made[words] = whole.reshape(-1)[first : first + math.prod(shape)].reshape(shape)
        return self._find(words)


def _is_fixed(typ: Container) -> bool:
    """Whether neither it nor anything in it can have changed."""
    item = typ.item.type
    has_ports = isinstance(item, Container) and item.cls in (types.InPort, types.OutPort)
    written = WRITTEN in typ.item.marks and typ.cls is not tuple
    return not written and (has_ports or "p" not in item.words)


def _empty(typ: Container, extra: int) -> Any:
    if typ.cls is deque:
        return deque(maxlen=extra if typ.option else None)
    return defaultdict(typ.option) if typ.cls is defaultdict else typ.cls()
