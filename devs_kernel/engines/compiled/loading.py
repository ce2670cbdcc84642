"""Python values to words. A value that the translation did not foresee is a `Misfit`."""

from collections import deque
from collections.abc import Callable, Iterable, Sequence
from functools import reduce
from itertools import count
from types import FunctionType
from typing import Any, NamedTuple

import numpy as np

from devs_kernel.core.bases import Port
from devs_kernel.core.streams import Stream
from devs_kernel.engines.compiled.memory import (
    EXACT,
    LIST,
    LIST_SHAPE,
    PLAIN_SHAPE,
    REAL,
    RUN,
    STREAM,
    signed,
)
from devs_kernel.engines.compiled.store import Ledger, Memory
from devs_kernel.engines.compiled.translate import kinds
from devs_kernel.engines.compiled.translate.kinds import WRITTEN, Kind, Seq
from devs_kernel.engines.compiled.translate.observe import captured, count_words, own
from devs_kernel.engines.compiled.translate.sources import Source
from devs_kernel.engines.compiled.translate.world import World, shape_of

_STORE, _BEGIN, _LENGTH, _END, _WIDTH, _SHAPE, _, _EXTRA, _ = range(LIST.size)


class Misfit(Exception):
    """The message completes "the compiled engine cannot take"."""


class Codec(NamedTuple):
    fits: Callable[[Any], bool]
    """Looks no deeper than is needed to choose between alternatives."""
    put: Callable[[Any, int], None]


class Loader:
    """`ports` has the address and the kind of each port, by `id`."""

    def __init__(
        self,
        world: World,
        memory: Memory,
        ledger: Ledger,
        shapes: dict[str, int],
        ports: dict[int, tuple[int, Seq]],
    ) -> None:
        self._world, self._memory, self._ledger = world, memory, ledger
        self._shapes, self._ports = shapes, ports
        self._codecs: dict[int, tuple[Kind, Codec]] = {}
        self._fields: dict[type, list[tuple[str, int, Codec]]] = {}
        self._sizes: dict[type, tuple[int, int]] = {}
        self._numbers = {text: k for k, text in enumerate(ledger.strings)}
        self._opaque: dict[int, int] = {}
        self._unfilled: list[tuple[Any, int]] = []
        self.seen: dict[Any, tuple[int, Kind]] = {}
        """By `id`. The ledger keeps the objects alive."""

    def put(self, kind: Kind, value: Any, address: int) -> None:
        self._put(self.codec(kind), value, address)
        self._fill()

    def block(self, pairs: Sequence[tuple[Any, Kind]]) -> int:
        """A new block with these values, each taking at least a word."""
        words = "".join(kind.words or "i" for _, kind in pairs) or "i"
        address = place = self._memory.allocate(shape_of(words, self._shapes), len(words))
        for value, kind in pairs:
            self.put(kind, value, place)
            place += len(kind.words) or 1
        return address

    def components(self, models: Iterable[Any]) -> list[int]:
        addresses = []
        for model in models:
            addresses.append(self._object(model, kinds.Object(type(model))))
            self._fill()
        return addresses

    def messages(self, kind: Kind, values: list[Any]) -> int:
        address = self._new_list(kind, len(values))
        self._put_items(kind, values, address)
        self._fill()
        return address

    def load_lookups(self) -> None:
        """The functions of strings, and where the collector finds addresses. It comes last."""
        functions = [table(self._ledger.strings) for table in self._world.tables.values()]
        self._memory.m[RUN.at["tables"]] = self.integers([*map(self.integers, functions), 0])
        self.load_shapes()

    def load_shapes(self) -> None:
        patterns = [0] * (LIST_SHAPE + 1)
        for letters in self._shapes:
            offsets = [k for k, letter in enumerate(letters) if letter == "p"]
            patterns.append(self.integers([len(letters), len(offsets), *offsets]))
        self._memory.m[RUN.at["shapes"]] = self.integers(patterns)

    def integers(self, numbers: list[int]) -> int:
        address = self._memory.allocate(PLAIN_SHAPE, len(numbers))
        self._memory.words[address : address + len(numbers)] = numbers
        return address

    @staticmethod
    def _put(codec: Codec, value: Any, address: int) -> None:
        if not codec.fits(value):
            raise Misfit(f"the value {value!r:.60} where it is. Use one like the others there.")
        codec.put(value, address)

    def codec(self, kind: Kind) -> Codec:
        """By identity, since all lists have one hash."""
        if id(kind) not in self._codecs:
            self._codecs[id(kind)] = kind, self._make_codec(kind)
        return self._codecs[id(kind)][1]

    def _make_codec(self, kind: Kind) -> Codec:
        memory = self._memory

        def word(fits: Callable[[Any], bool], number: Callable[[Any], int]) -> Codec:
            def put(value: Any, address: int) -> None:
                memory.m[address] = number(value)

            return Codec(fits, put)

        match kind:
            case kinds.Number():
                return self._number(kind)
            case kinds.STR:
                return word(lambda value: type(value) in (str, np.str_), self._string)
            case kinds.Known(thing):
                return Codec(lambda value: value is thing, lambda value, address: None)
            case kinds.Choice(cls):
                places = {id(member): k for k, member in enumerate(cls)}  # type: ignore[var-annotated,arg-type]
                return word(lambda value: id(value) in places, lambda value: places[id(value)])
            case kinds.Opaque(cls):
                return word(lambda value: type(value) is cls, self._opaque_number)
            case kinds.Object(cls):
                return word(lambda value: type(value) is cls, lambda v: self._object(v, kind))
            case kinds.Struct():
                return self._struct(kind)
            case kinds.Either():
                return self._either(kind)
            case kinds.Array(dtype, ndim):
                return Codec(
                    lambda v: type(v) is np.ndarray and (v.dtype.name, v.ndim) == (dtype, ndim),
                    lambda value, address: self._put_array(kind, value, address),
                )
            case Seq(cls) if cls in (kinds.InPort, kinds.OutPort):
                return word(lambda v: self._is_port(v, kind), lambda v: self._ports[id(v)][0])
            case Seq():
                return word(lambda v: _is_container(v, kind), lambda v: self._container(v, kind))
        return Codec(lambda value: False, lambda value, address: None)

    def _number(self, kind: kinds.Number) -> Codec:
        memory, is_float, is_tagged = self._memory, kind.words[0] == "f", kind.is_tagged
        tags = {cls: kinds.tag_of_class(cls) for cls in kind.classes}

        def put(value: Any, address: int) -> None:
            tag = tags[type(value)]
            if not is_float:
                if not -(2**63) <= int(value) < 2**63:
                    raise Misfit(f"the integer {value}, which is past 64 bits. Use a float.")
                memory.m[address] = int(value)
            elif tag & REAL or -EXACT < value < EXACT:
                memory.f[address] = float(value)
            else:
                raise Misfit(f"the integer {value} among floats, which would round it.")
            if is_tagged:
                memory.m[address + 1] = tag

        return Codec(lambda value: type(value) in tags, put)

    def _string(self, text: str) -> int:
        if text not in self._numbers:
            self._numbers[text] = len(self._ledger.strings)
            self._ledger.strings.append(str(text))
        return self._numbers[text]

    def _opaque_number(self, thing: Any) -> int:
        if id(thing) not in self._opaque:
            self._opaque[id(thing)] = len(self._ledger.opaque)
            self._ledger.opaque.append(thing)
        return self._opaque[id(thing)]

    def _is_port(self, value: Any, kind: Seq) -> bool:
        if id(value) in self._ports:
            found = self._ports[id(value)][1]
            return found.cls is kind.cls and found.cell == kind.cell
        if isinstance(value, Port):
            raise Misfit(f"the port {value.name} in a state: it belongs to no atomic of the model.")
        return False

    def _struct(self, kind: kinds.Struct) -> Codec:
        form, names = kind.form, kind.names
        fields = list(zip(map(self.codec, kind.items), kinds.offsets(kind.items), strict=True))

        def fits(value: Any) -> bool:
            if isinstance(form, Source):
                return type(value) is FunctionType and form.is_of(value)
            return type(value) is form and (form is not tuple or len(value) == len(names))

        def parts(value: Any) -> Iterable[Any]:
            if isinstance(form, Source):
                return self._opaque_number(value), *captured(value).values()
            return value if kind.is_tuple else [getattr(value, name) for name in names]

        def put(value: Any, address: int) -> None:
            for (codec, offset), part in zip(fields, parts(value), strict=True):
                self._put(codec, part, address + offset)

        return Codec(fits, put)

    def _either(self, kind: kinds.Either) -> Codec:
        choices = [(self.codec(option), start) for option, start, _ in kind.spans()]

        def put(value: Any, address: int) -> None:
            for number, (codec, start) in enumerate(choices):
                if codec.fits(value):
                    self._memory.m[address] = number
                    return codec.put(value, address + start)

        return Codec(lambda value: any(codec.fits(value) for codec, _ in choices), put)

    def _again(self, key: Any, kind: Kind, changeable: bool) -> int:
        address, first = self.seen[key]
        if first != kind:
            raise Misfit("one list in two places that hold different things. Give each a copy.")
        self._ledger.has_sharing |= changeable
        return address

    def _object(self, thing: Any, kind: kinds.Object) -> int:
        if id(thing) in self.seen:
            cells = self._world.fields.get(kind.cls, {}).values()
            return self._again(
                id(thing), kind, kind.cls is count or any(WRITTEN in cell.marks for cell in cells)
            )
        memory = self._memory
        if kind.cls is Stream:
            address = memory.allocate(PLAIN_SHAPE, STREAM.size)
            for k, number in enumerate((*map(signed, thing._key), thing._drawn)):
                memory.m[address + k] = number
        elif kind.cls is count:
            if (numbers := count_words(thing)) is None:
                raise Misfit(f"{thing}. Count in integers.")
            address = memory.allocate(PLAIN_SHAPE, 2)
            memory.m[address], memory.m[address + 1] = numbers
        else:
            if kind.cls not in self._fields:
                self._fields[kind.cls] = [
                    (name, offset, self.codec(field))
                    for name, offset, field in self._world.places(kind.cls)
                ]
                words = self._world.words_of(kind.cls)
                self._sizes[kind.cls] = shape_of(words, self._shapes), len(words)
            address = memory.allocate(*self._sizes[kind.cls])
            self._unfilled.append((thing, address))
        self.seen[id(thing)] = address, kind
        self._ledger.objects[address] = thing
        return address

    def _fill(self) -> None:
        """Objects wait their turn, since a chain of them can be too long for recursion."""
        world = self._world
        while self._unfilled:
            thing, address = self._unfilled.pop()
            cls = type(thing)
            for name, offset, codec in self._fields[cls]:
                try:
                    self._put(codec, own(thing, name), address + offset)
                except Misfit as misfit:
                    self._unfilled.clear()
                    raise Misfit(f"{misfit} (It is in {cls.__name__}.{name}.)") from None
            for name in world.methods.get(cls, {}).keys() & getattr(thing, "__dict__", {}).keys():
                if not world.methods[cls][name]:
                    raise Misfit(f"one {cls.__name__} with a {name} of its own. Make a subclass.")
            for owner, names in world.off:
                if owner is cls and reduce(getattr, names, thing):
                    raise Misfit(f"what {cls.__name__} does when {'.'.join(names)} is on.")
            end = address + self._sizes[cls][1]
            self._ledger.known[address] = self._memory.m[address:end].tobytes()

    def _new_list(self, item: Kind, length: int) -> int:
        memory, words = self._memory, item.words or "i"
        address, shape = memory.allocate(LIST_SHAPE, LIST.size), shape_of(words, self._shapes)
        size = len(words) * length
        store = memory.allocate(shape, size) if size else 0
        m = memory.m
        m[address + _STORE] = m[address + _BEGIN] = store
        m[address + _LENGTH], m[address + _END] = length, store + size
        m[address + _WIDTH], m[address + _SHAPE] = len(words), shape
        return address

    def _put_items(self, kind: Kind, items: Sequence[Any], address: int) -> None:
        memory, codec, width = self._memory, self.codec(kind), len(kind.words) or 1
        begin = memory.m[address + _BEGIN]
        end = begin + len(items) * width
        if len(items) > 8 and kind in (kinds.INT, kinds.FLOAT):
            cls = int if kind == kinds.INT else float
            if set(map(type, items)) == {cls} and (cls is float or max(map(abs, items)) < 2**63):
                (memory.words if cls is int else memory.words.view(np.float64))[begin:end] = items
                items = ()
        for place, item in zip(range(begin, end, width), items, strict=False):
            self._put(codec, item, place)
        self._ledger.known[address] = memory.m[begin:end].tobytes()

    def _container(self, value: Any, kind: Seq) -> int:
        key = (id(value), kind) if kind.cls is tuple else id(value)
        if key in self.seen:
            return self._again(key, kind, WRITTEN in kind.cell.marks and kind.cls is not tuple)
        address = self._new_list(kind.cell.kind, len(value))
        self.seen[key] = address, kind
        self._ledger.objects[address] = value
        if isinstance(value, dict):
            items = [(True, *pair) for pair in value.items()]
        else:
            items = [(True, key, None) for key in value] if kind.is_table else value
        extra = len(value) if kind.is_table else getattr(value, "maxlen", None) or 0
        self._memory.m[address + _EXTRA] = extra
        self._put_items(kind.cell.kind, items, address)
        return address

    def _put_array(self, kind: kinds.Array, array: Any, address: int) -> None:
        """Rows and slices of one array share its list, as they share its items."""
        owner = array.base if isinstance(array.base, np.ndarray) else array
        window = (
            array.flags.c_contiguous and owner.flags.c_contiguous and owner.dtype == array.dtype
        )
        whole = owner if window else array
        written = WRITTEN in kind.cell.marks
        if id(owner) in self.seen:
            items = self._again(id(owner), kinds.NOTHING, written)
            if self._ledger.objects[items] is not whole:
                if written:
                    raise Misfit("a column or stepped slice of another array. Give it a .copy().")
                items = self._load_array(kind, whole)
        else:
            items = self._load_array(kind, whole)
            self.seen[id(owner)] = items, kinds.NOTHING
        first = (array.ctypes.data - whole.ctypes.data) // array.itemsize if array.size else 0
        words = items, first, *array.shape
        self._ledger.objects[words] = array
        self._memory.words[address : address + len(words)] = words

    def _load_array(self, kind: kinds.Array, array: Any) -> int:
        address = self._new_list(kind.cell.kind, array.size)
        begin = self._memory.m[address + _BEGIN]
        words = self._memory.words[begin : begin + array.size]
        (words.view(np.float64) if kind.dtype == "float64" else words)[:] = array.reshape(-1)
        self._ledger.objects[address] = array
        return address


def _is_container(value: Any, kind: Seq) -> bool:
    if type(value) is not kind.cls:
        return False
    if isinstance(value, deque):
        return (value.maxlen is not None) == bool(kind.option)
    return getattr(value, "default_factory", None) is kind.option
