"""Copies Python objects into the memory of a run, as words."""

from collections import deque
from collections.abc import Callable, Iterable, Sequence
from functools import reduce
from itertools import count
from types import FunctionType
from typing import Any, NamedTuple

import numpy as np

from devs_kernel.core.bases import Port
from devs_kernel.core.streams import Stream
from ..backend.layout import EXACT, LIST, LIST_SHAPE, PLAIN_SHAPE, REAL, RUN, STREAM, signed
from ..backend.memory import Memory, ObjectTable
from ..frontend import types
from ..frontend.context import TranslationContext, shape_of
from ..frontend.infer import captured, count_words, own
from ..frontend.sources import Source
from ..frontend.types import WRITTEN, Container, Type

_STORE, _BEGIN, _LENGTH, _END, _WIDTH, _SHAPE, _, _EXTRA, _ = range(LIST.size)


class TypeMismatch(Exception):
    """A value does not have the inferred type. The message follows "does not support"."""


class Codec(NamedTuple):
    fits: Callable[[Any], bool]
    """Whether a value is of this type. It looks only deep enough to choose within a union."""
    put: Callable[[Any, int], None]


class Marshaller:
    """`ports` has the address and the type of each port, by `id`."""

    def __init__(
        self,
        context: TranslationContext,
        memory: Memory,
        object_table: ObjectTable,
        shapes: dict[str, int],
        ports: dict[int, tuple[int, Container]],
    ) -> None:
        self._context, self._memory, self._object_table = context, memory, object_table
        self._shapes, self._ports = shapes, ports
        self._codecs: dict[int, tuple[Type, Codec]] = {}
        self._fields: dict[type, list[tuple[str, int, Codec]]] = {}
        self._sizes: dict[type, tuple[int, int]] = {}
        self._numbers = {text: k for k, text in enumerate(object_table.strings)}
        self._opaque: dict[int, int] = {}
        self._unfilled: list[tuple[Any, int]] = []
        self.seen: dict[Any, tuple[int, Type]] = {}
        """The address and type of each object, by `id`. The object table keeps them alive."""

    def put(self, typ: Type, value: Any, address: int) -> None:
        self._put(self.codec(typ), value, address)
        self._fill()

    def block(self, pairs: Sequence[tuple[Any, Type]]) -> int:
        """A new block with these values, each taking at least a word."""
        words = "".join(typ.words or "i" for _, typ in pairs) or "i"
        address = place = self._memory.allocate(shape_of(words, self._shapes), len(words))
        for value, typ in pairs:
            self.put(typ, value, place)
            place += len(typ.words) or 1
        return address

    def components(self, models: Iterable[Any]) -> list[int]:
        addresses = []
        for model in models:
            addresses.append(self._object(model, types.Object(type(model))))
            self._fill()
        return addresses

    def messages(self, typ: Type, values: list[Any]) -> int:
        address = self._new_list(typ, len(values))
        self._put_items(typ, values, address)
        self._fill()
        return address

    def load_lookups(self) -> None:
        """Load the tables of string functions and of shapes. Call it after all else is loaded."""
        functions = [table(self._object_table.strings) for table in self._context.tables.values()]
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
            raise TypeMismatch(
                f"the value {value!r:.60} where it is. Use one like the others there."
            )
        codec.put(value, address)

    def codec(self, typ: Type) -> Codec:
        """The codec of a type. It is cached by `id`, since all container types have one hash."""
        if id(typ) not in self._codecs:
            self._codecs[id(typ)] = typ, self._make_codec(typ)
        return self._codecs[id(typ)][1]

    def _make_codec(self, typ: Type) -> Codec:
        memory = self._memory

        def word(fits: Callable[[Any], bool], number: Callable[[Any], int]) -> Codec:
            def put(value: Any, address: int) -> None:
                memory.m[address] = number(value)

            return Codec(fits, put)

        match typ:
            case types.Number():
                return self._number(typ)
            case types.STR:
                return word(lambda value: type(value) in (str, np.str_), self._string)
            case types.Constant(thing):
                return Codec(lambda value: value is thing, lambda value, address: None)
            case types.EnumMember(cls):
                places = {id(member): k for k, member in enumerate(cls)}  # type: ignore[var-annotated,arg-type]
                return word(lambda value: id(value) in places, lambda value: places[id(value)])
            case types.Opaque(cls):
                return word(lambda value: type(value) is cls, self._opaque_number)
            case types.Object(cls):
                return word(lambda value: type(value) is cls, lambda v: self._object(v, typ))
            case types.Struct():
                return self._struct(typ)
            case types.Union():
                return self._either(typ)
            case types.Array(dtype, ndim):
                return Codec(
                    lambda v: type(v) is np.ndarray and (v.dtype.name, v.ndim) == (dtype, ndim),
                    lambda value, address: self._put_array(typ, value, address),
                )
            case Container(cls) if cls in (types.InPort, types.OutPort):
                return word(lambda v: self._is_port(v, typ), lambda v: self._ports[id(v)][0])
            case Container():
                return word(lambda v: _is_container(v, typ), lambda v: self._container(v, typ))
        return Codec(lambda value: False, lambda value, address: None)

    def _number(self, typ: types.Number) -> Codec:
        memory, is_float, is_tagged = self._memory, typ.words[0] == "f", typ.is_tagged
        tags = {cls: types.tag_of_class(cls) for cls in typ.classes}

        def put(value: Any, address: int) -> None:
            tag = tags[type(value)]
            if not is_float:
                if not -(2**63) <= int(value) < 2**63:
                    raise TypeMismatch(f"the integer {value}, which is past 64 bits. Use a float.")
                memory.m[address] = int(value)
            elif tag & REAL or -EXACT < value < EXACT:
                memory.f[address] = float(value)
            else:
                raise TypeMismatch(f"the integer {value} among floats, which would round it.")
            if is_tagged:
                memory.m[address + 1] = tag

        return Codec(lambda value: type(value) in tags, put)

    def _string(self, text: str) -> int:
        if text not in self._numbers:
            self._numbers[text] = len(self._object_table.strings)
            self._object_table.strings.append(str(text))
        return self._numbers[text]

    def _opaque_number(self, thing: Any) -> int:
        if id(thing) not in self._opaque:
            self._opaque[id(thing)] = len(self._object_table.opaque)
            self._object_table.opaque.append(thing)
        return self._opaque[id(thing)]

    def _is_port(self, value: Any, typ: Container) -> bool:
        if id(value) in self._ports:
            found = self._ports[id(value)][1]
            return found.cls is typ.cls and found.item == typ.item
        if isinstance(value, Port):
            raise TypeMismatch(
                f"the port {value.name} in a state: it belongs to no atomic of the model."
            )
        return False

    def _struct(self, typ: types.Struct) -> Codec:
        form, names = typ.form, typ.names
        fields = list(zip(map(self.codec, typ.items), types.offsets(typ.items), strict=True))

        def fits(value: Any) -> bool:
            if isinstance(form, Source):
                return type(value) is FunctionType and form.is_of(value)
            return type(value) is form and (form is not tuple or len(value) == len(names))

        def parts(value: Any) -> Iterable[Any]:
            if isinstance(form, Source):
                return self._opaque_number(value), *captured(value).values()
            return value if typ.is_tuple else [getattr(value, name) for name in names]

        def put(value: Any, address: int) -> None:
            for (codec, offset), part in zip(fields, parts(value), strict=True):
                self._put(codec, part, address + offset)

        return Codec(fits, put)

    def _either(self, typ: types.Union) -> Codec:
        choices = [(self.codec(option), start) for option, start, _ in typ.spans()]

        def put(value: Any, address: int) -> None:
            for number, (codec, start) in enumerate(choices):
                if codec.fits(value):
                    self._memory.m[address] = number
                    return codec.put(value, address + start)

        return Codec(lambda value: any(codec.fits(value) for codec, _ in choices), put)

    def _again(self, key: Any, typ: Type, changeable: bool) -> int:
        address, first = self.seen[key]
        if first != typ:
            raise TypeMismatch(
                "one list in two places that hold different things. Give each a copy."
            )
        self._object_table.has_sharing |= changeable
        return address

    def _object(self, thing: Any, typ: types.Object) -> int:
        if id(thing) in self.seen:
            tvars = self._context.fields.get(typ.cls, {}).values()
            return self._again(
                id(thing), typ, typ.cls is count or any(WRITTEN in tvar.marks for tvar in tvars)
            )
        memory = self._memory
        if typ.cls is Stream:
            address = memory.allocate(PLAIN_SHAPE, STREAM.size)
            for k, number in enumerate((*map(signed, thing._key), thing._drawn)):
                memory.m[address + k] = number
        elif typ.cls is count:
            if (numbers := count_words(thing)) is None:
                raise TypeMismatch(f"{thing}. Count in integers.")
            address = memory.allocate(PLAIN_SHAPE, 2)
            memory.m[address], memory.m[address + 1] = numbers
        else:
            if typ.cls not in self._fields:
                self._fields[typ.cls] = [
                    (name, offset, self.codec(field))
                    for name, offset, field in self._context.places(typ.cls)
                ]
                words = self._context.words_of(typ.cls)
                self._sizes[typ.cls] = shape_of(words, self._shapes), len(words)
            address = memory.allocate(*self._sizes[typ.cls])
            self._unfilled.append((thing, address))
        self.seen[id(thing)] = address, typ
        self._object_table.objects[address] = thing
        return address

    def _fill(self) -> None:
        """Load the attributes of the queued objects. Recursion would overflow on a long chain."""
        context = self._context
        while self._unfilled:
            thing, address = self._unfilled.pop()
            cls = type(thing)
            for name, offset, codec in self._fields[cls]:
                try:
                    self._put(codec, own(thing, name), address + offset)
                except TypeMismatch as mismatch:
                    self._unfilled.clear()
                    raise TypeMismatch(f"{mismatch} (It is in {cls.__name__}.{name}.)") from None
            for name in context.methods.get(cls, {}).keys() & getattr(thing, "__dict__", {}).keys():
                if not context.methods[cls][name]:
                    raise TypeMismatch(
                        f"one {cls.__name__} with a {name} of its own. Make a subclass."
                    )
            for owner, names in context.off:
                if owner is cls and reduce(getattr, names, thing):
                    raise TypeMismatch(f"what {cls.__name__} does when {'.'.join(names)} is on.")
            end = address + self._sizes[cls][1]
            self._object_table.known[address] = self._memory.m[address:end].tobytes()

    def _new_list(self, item: Type, length: int) -> int:
        memory, words = self._memory, item.words or "i"
        address, shape = memory.allocate(LIST_SHAPE, LIST.size), shape_of(words, self._shapes)
        size = len(words) * length
        store = memory.allocate(shape, size) if size else 0
        m = memory.m
        m[address + _STORE] = m[address + _BEGIN] = store
        m[address + _LENGTH], m[address + _END] = length, store + size
        m[address + _WIDTH], m[address + _SHAPE] = len(words), shape
        return address

    def _put_items(self, typ: Type, items: Sequence[Any], address: int) -> None:
        memory, codec, width = self._memory, self.codec(typ), len(typ.words) or 1
        begin = memory.m[address + _BEGIN]
        end = begin + len(items) * width
        if len(items) > 8 and typ in (types.INT, types.FLOAT):
            cls = int if typ == types.INT else float
            if set(map(type, items)) == {cls} and (cls is float or max(map(abs, items)) < 2**63):
                (memory.words if cls is int else memory.words.view(np.float64))[begin:end] = items
                items = ()
        for place, item in zip(range(begin, end, width), items, strict=False):
            self._put(codec, item, place)
        self._object_table.known[address] = memory.m[begin:end].tobytes()

    def _container(self, value: Any, typ: Container) -> int:
        key = (id(value), typ) if typ.cls is tuple else id(value)
        if key in self.seen:
            return self._again(key, typ, WRITTEN in typ.item.marks and typ.cls is not tuple)
        address = self._new_list(typ.item.type, len(value))
        self.seen[key] = address, typ
        self._object_table.objects[address] = value
        if isinstance(value, dict):
            items = [(True, *pair) for pair in value.items()]
        else:
            items = [(True, key, None) for key in value] if typ.is_table else value
        extra = len(value) if typ.is_table else getattr(value, "maxlen", None) or 0
        self._memory.m[address + _EXTRA] = extra
        self._put_items(typ.item.type, items, address)
        return address

    def _put_array(self, typ: types.Array, array: Any, address: int) -> None:
        """Load an array. Views of one array share one list, and so still share their items."""
        is_summed = types.SUMMED in self._context.array(float, 1).item.marks
        if is_summed and array.ndim > 1 and not array.flags.c_contiguous:
            raise TypeMismatch("a sum over a transposed or strided array. Give it a .copy().")
        owner = array.base if isinstance(array.base, np.ndarray) else array
        window = (
            array.flags.c_contiguous and owner.flags.c_contiguous and owner.dtype == array.dtype
        )
        whole = owner if window else array
        written = WRITTEN in typ.item.marks
        if id(owner) in self.seen:
            items = self._again(id(owner), types.NOTHING, written)
            if self._object_table.objects[items] is not whole:
                if written:
                    raise TypeMismatch(
                        "a column or stepped slice of another array. Give it a .copy()."
                    )
                items = self._load_array(typ, whole)
        else:
            items = self._load_array(typ, whole)
            self.seen[id(owner)] = items, types.NOTHING
        first = (array.ctypes.data - whole.ctypes.data) // array.itemsize if array.size else 0
        words = items, first, *array.shape
        self._object_table.objects[words] = array
        self._memory.words[address : address + len(words)] = words

    def _load_array(self, typ: types.Array, array: Any) -> int:
        address = self._new_list(typ.item.type, array.size)
        begin = self._memory.m[address + _BEGIN]
        words = self._memory.words[begin : begin + array.size]
        (words.view(np.float64) if typ.dtype == "float64" else words)[:] = array.reshape(-1)
        self._object_table.objects[address] = array
        return address


def _is_container(value: Any, typ: Container) -> bool:
    if type(value) is not typ.cls:
        return False
    if isinstance(value, deque):
        return (value.maxlen is not None) == bool(typ.option)
    return getattr(value, "default_factory", None) is typ.option
