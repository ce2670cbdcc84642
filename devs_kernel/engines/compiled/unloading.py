"""Words to Python values. A list or an object that was loaded is brought up to date in place."""

import math
from collections import defaultdict, deque
from collections.abc import Callable, Iterable
from contextlib import suppress
from itertools import count, islice
from types import MethodType
from typing import Any

import numpy as np

from devs_kernel.core.streams import Stream
from devs_kernel.engines.compiled.memory import LIST, RUN
from devs_kernel.engines.compiled.store import Ledger, Memory
from devs_kernel.engines.compiled.translate import kinds
from devs_kernel.engines.compiled.translate.kinds import WRITTEN, Absent, Kind, Seq
from devs_kernel.engines.compiled.translate.observe import count_words, own
from devs_kernel.engines.compiled.translate.sources import Source
from devs_kernel.engines.compiled.translate.world import World

Get = Callable[[int], Any]
_Field = tuple[str, int, slice, str, Get]
"""Its name, its offset, its bytes, its words, and what reads it."""

_BEGIN, _LENGTH, _EXTRA = (LIST.at[name] for name in ("begin", "length", "extra"))
_SEED = RUN.at["seed0"]


class Unloader:
    """Below `lasting`, an address stands for one object for as long as the ledger does."""

    def __init__(self, world: World, memory: Memory, ledger: Ledger, lasting: int) -> None:
        self._world, self._memory, self._ledger, self._lasting = world, memory, ledger, lasting
        self._getters: dict[Kind, Get] = {}
        self._fields: dict[type, tuple[int, list[_Field]]] = {}
        self._made: dict[Any, Any] = {}
        self._visited: set[int] = set()
        self._unfilled: list[tuple[Any, int]] = []
        self._tables: list[tuple[Any, list[Any]]] = []

    def forget(self) -> None:
        """The blocks that the run made have moved, or are gone."""
        for address in self._made:
            self._ledger.known.pop(address, None)
        self._made.clear()

    def read(self, places: Iterable[tuple[Kind, int]]) -> list[Any]:
        """The values at these addresses."""
        return self._complete([self._getter(kind)(address) for kind, address in places])

    def messages(self, kind: Kind, port: int) -> list[Any]:
        return self._complete(self._items(kind, port))

    def update(self, addresses: Iterable[int]) -> None:
        """Write back these loaded objects, and all that they lead to."""
        objects = self._ledger.objects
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

    def _getter(self, kind: Kind) -> Get:
        if kind not in self._getters:
            self._getters[kind] = self._make_getter(kind)
        return self._getters[kind]

    def _make_getter(self, kind: Kind) -> Get:
        memory, ledger = self._memory, self._ledger
        match kind:
            case kinds.FLOAT:
                return lambda at: memory.f[at]
            case kinds.INT:
                return lambda at: memory.m[at]
            case kinds.Number():
                return self._number(kind)
            case kinds.STR:
                return lambda at: ledger.strings[memory.m[at]]
            case kinds.Known(thing):
                return lambda at: thing
            case kinds.Choice(cls):
                members: list[Any] = list(cls)  # type: ignore[call-overload]
                return lambda at: members[memory.m[at]]
            case kinds.Opaque():
                return lambda at: ledger.opaque[memory.m[at]]
            case kinds.Object(cls):
                return lambda at: self._object(memory.m[at], cls)
            case kinds.Struct():
                return self._struct(kind)
            case kinds.Either():
                choices = [(self._getter(option), start) for option, start, _ in kind.spans()]
                return lambda at: (choice := choices[memory.m[at]])[0](at + choice[1])
            case kinds.Array():
                return lambda at: self._array(kind, tuple(memory.m[at : at + len(kind.words)]))
            case Seq(cls) if cls in (kinds.InPort, kinds.OutPort):
                return lambda at: ledger.ports[memory.m[at]]
            case Seq():
                return lambda at: self._container(memory.m[at], kind)
        return lambda at: memory.m[at]

    def _number(self, kind: kinds.Number) -> Get:
        memory, words = self._memory, "f" if kind.words[0] == "f" else "m"
        classes = {kinds.tag_of_class(cls): cls for cls in kind.classes}
        if not kind.is_tagged:
            return lambda at: kind.classes[0](getattr(memory, words)[at])
        return lambda at: classes[memory.m[at + 1]](getattr(memory, words)[at])

    def _struct(self, kind: kinds.Struct) -> Get:
        form = kind.form
        fields = list(zip(map(self._getter, kind.items), kinds.offsets(kind.items), strict=True))

        def get(at: int) -> Any:
            parts = [part(at + offset) for part, offset in fields]
            if kind.is_tuple:
                return tuple.__new__(form, parts)
            if isinstance(form, Source):
                return self._ledger.opaque[parts[0]]
            if form is range or form is MethodType:
                return form(*parts)
            record = object.__new__(form)
            for name, part in zip(kind.names, parts, strict=True):
                object.__setattr__(record, name, part)
            return record

        return get

    def _find(self, key: Any) -> Any:
        found = self._ledger.objects.get(key)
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
        """It can be wound forward, for all who share it, but not back."""
        number, step = self._memory.m[address : address + 2]
        words = count_words(thing)
        if words and step and (behind := (number - words[0]) // step) >= 0:
            deque(islice(thing, behind), 0)
            return thing
        held = self._ledger.objects if address in self._ledger.objects else self._made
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
        old, new = self._ledger.known.get(address), m[address : address + size].tobytes()
        self._ledger.known[address] = new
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
        """In the order in which the constructor sets them, since a trace shows that order."""
        order = getattr(getattr(cls.__init__, "__code__", None), "co_names", ())
        places = sorted(self._world.places(cls), key=lambda p: (*order, p[0]).index(p[0]))
        return len(self._world.words_of(cls)), [
            (name, at, slice(8 * at, 8 * (at + len(kind.words))), kind.words, self._getter(kind))
            for name, at, kind in places
            if kind is not kinds.NOTHING
        ]

    def _lasts(self, words: str, begin: int, length: int) -> bool:
        """Whether the addresses in these items stand for the objects that they did before."""
        m, end = self._memory.m, begin + length * len(words)
        offsets = [k for k, letter in enumerate(words) if letter == "p"]
        return all(max(m[begin + k : end : len(words)], default=0) < self._lasting for k in offsets)

    def _items(self, kind: Kind, address: int, skip: int = 0) -> list[Any]:
        memory, width = self._memory, len(kind.words) or 1
        begin = memory.m[address + _BEGIN]
        places = range(begin + skip * width, begin + memory.m[address + _LENGTH] * width, width)
        if kind is kinds.INT or kind is kinds.FLOAT:
            words = memory.f if kind is kinds.FLOAT else memory.m
            return list(words[places.start : places.stop])
        return list(map(self._getter(kind), places))

    def _container(self, address: int, kind: Seq) -> Any:
        m, item, thing = self._memory.m, kind.cell.kind, self._find(address)
        flat = "p" not in item.words
        if thing is not None and (address in self._visited or _is_fixed(kind)):
            return thing
        if kind.cls in (tuple, frozenset):
            items = self._items(item, address)
            if thing is None:
                while kind.is_table and self._unfilled:  # a key's hash may need its attributes
                    self._fill(*self._unfilled.pop())
                keys = (key for present, key, _ in items if present) if kind.is_table else items
                self._made[address] = thing = kind.cls(keys)
            return thing
        self._visited.add(address)
        if thing is None:
            self._made[address] = thing = _empty(kind, m[address + _EXTRA])
        begin, length, width = m[address + _BEGIN], m[address + _LENGTH], len(item.words) or 1
        old, new = self._ledger.known.get(address), m[begin : begin + length * width].tobytes()
        self._ledger.known[address] = new
        if old == new and self._lasts(item.words, begin, length):
            if not flat:
                self._items(item, address)
        elif kind.is_table:
            get, places = self._getter(item), range(begin, begin + length * width, width)
            self._tables.append((thing, [get(place) for place in places if m[place]]))
        elif flat and old is not None and new.startswith(old):
            thing.extend(self._items(item, address, len(old) // (8 * width)))
        else:
            items = self._items(item, address)
            thing.clear()
            thing.extend(items)
        return thing

    def _array(self, kind: kinds.Array, words: tuple[int, ...]) -> Any:
        address, first, *shape = words
        m, whole = self._memory.m, self._find(address)
        if whole is None or (address not in self._visited and WRITTEN in kind.cell.marks):
            self._visited.add(address)
            begin = m[address + _BEGIN]
            items: Any = self._memory.words[begin : begin + m[address + _LENGTH]]
            items = items.view(np.float64) if kind.dtype == "float64" else items
            if whole is None:
                self._made[address] = whole = items.astype(kind.dtype)
            elif whole.tobytes() != items.astype(whole.dtype).tobytes():
                whole[...] = items.reshape(whole.shape)
        if self._find(words) is None:
            self._made[words] = whole.reshape(-1)[first : first + math.prod(shape)].reshape(shape)
        return self._find(words)


def _is_fixed(kind: Seq) -> bool:
    """Whether neither it nor anything in it can have changed."""
    item = kind.cell.kind
    has_ports = isinstance(item, Seq) and item.cls in (kinds.InPort, kinds.OutPort)
    written = WRITTEN in kind.cell.marks and kind.cls is not tuple
    return not written and (has_ports or "p" not in item.words)


def _empty(kind: Seq, extra: int) -> Any:
    if kind.cls is deque:
        return deque(maxlen=extra if kind.option else None)
    return defaultdict(kind.option) if kind.cls is defaultdict else kind.cls()
