"""The types of the translator, and the words in which a value of each is stored.

A `TypeVariable` is the type of a place that holds values, such as a variable, an attribute or the
items of a list. It only ever widens, by `join`, so type inference reaches a fixed point. Two lists
that can be in one place must have one layout, so joining them unifies their item types.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from itertools import accumulate
from typing import Any

import numpy as np

from ..backend.layout import NUMPY, REAL


class Unsupported(Exception):
    """The construct is outside the subset. The message says what it is and what to write."""

    site: Any = None


class Type:
    @property
    def words(self) -> str:
        """One letter for each word: `i` an int, `f` a float, `b` a bool and `p` an address."""
        raise NotImplementedError

    @property
    def family(self) -> tuple[str, object]:
        """Types of one family join into one type, and others into a union, sorted by this name."""
        raise NotImplementedError

    def __str__(self) -> str:
        return self.family[0]


@dataclass(frozen=True)
class Scalar(Type):
    name: str
    word: str

    @property
    def words(self) -> str:
        return self.word

    @property
    def family(self) -> tuple[str, object]:
        return self.name, None


NOTHING = Scalar("nothing", "")
"""The type of a place that no value has reached yet. Code that reads it is unreachable."""
STR = Scalar("str", "i")
"""A string is stored as its index in the run's table of strings."""

WIDE: dict[type, int] = {int: 0, float: REAL, np.int64: NUMPY, np.float64: NUMPY | REAL}
"""The tags of the numbers of 64 bits. The tag of a sum or a product is the `|` of its operands'."""
BOOLS: dict[type, int] = {bool: 0, np.bool_: NUMPY}


def tag_of_class(cls: type) -> int:
    return (WIDE | BOOLS).get(cls, NUMPY)


@dataclass(frozen=True)
class Number(Type):
    """A number or a bool of one of these classes. If there are several, a second word is its tag.

    An integer that shares a place with floats is stored as a float, and checked to stay exact.
    Make one with `number`, so that equal types are one object.
    """

    classes: tuple[type, ...]

    @cached_property
    def words(self) -> str:
        letter = "b" if self.classes[0] in BOOLS else "f" if any(self.reals) else "i"
        return letter + "i" * self.is_tagged

    @cached_property
    def family(self) -> tuple[str, object]:
        cls = self.classes[0]
        return "number" if cls in WIDE else "bool" if cls in BOOLS else cls.__name__, None

    @property
    def is_tagged(self) -> bool:
        return len(self.classes) > 1

    @cached_property
    def reals(self) -> list[bool]:
        return [issubclass(cls, float) for cls in self.classes]

    @property
    def has_numpy(self) -> bool:
        return any(issubclass(cls, np.generic) for cls in self.classes)

    @property
    def bounds(self) -> tuple[int, int] | None:
        """Where numpy's arithmetic wraps, for an integer that does not fill a word."""
        cls: Any = self.classes[0]
        if cls in WIDE or cls in BOOLS:
            return None
        return int(np.iinfo(cls).min), min(int(np.iinfo(cls).max), 2**63 - 1)

    def __str__(self) -> str:
        return " or ".join(cls.__name__ for cls in self.classes)


_interned = cache(Number)


def number(*classes: type) -> Number:
    return _interned(tuple(sorted(set(classes), key=tag_of_class)))


def number_of(cls: type) -> Number | None:
    """The type of the instances of exactly this class, if they are numbers that compile."""
    is_integer = issubclass(cls, np.integer) and cls in np.sctypeDict.values()
    is_integer = is_integer and cls is not np.timedelta64
    return number(cls) if cls in WIDE or cls in BOOLS or is_integer else None


BOOL, INT, FLOAT = number(bool), number(int), number(float)
MIXED = number(int, float)
"""An int or a float, as most times are."""


@dataclass(frozen=True, eq=False)
class Constant(Type):
    """One particular object, such as None, a module, a class or a function. It takes no room."""

    thing: Any

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Constant) and self.thing is other.thing

    def __hash__(self) -> int:
        return id(self.thing)

    @property
    def words(self) -> str:
        return ""

    @property
    def family(self) -> tuple[str, object]:
        name = getattr(self.thing, "__qualname__", None) or getattr(self.thing, "__name__", None)
        return ("None" if self.thing is None else str(name or type(self.thing).__name__), self)


class Absent:
    """An attribute that is not set, or a value that is not known before the run."""


NONE, MISSING = Constant(None), Constant(Absent)


@dataclass(frozen=True)
class Instance(Type):
    """One word that stands for an instance of exactly this class."""

    cls: type

    @property
    def words(self) -> str:
        return "i"

    @property
    def family(self) -> tuple[str, object]:
        return self.cls.__name__, self


class EnumMember(Instance):
    """A member of an enum, stored as its position."""


class Opaque(Instance):
    """An object that compiled code can keep and pass on, but not look into."""


class Object(Instance):
    """The address of a component, or of any other object whose attributes can change."""

    @property
    def words(self) -> str:
        return "p"


@dataclass(frozen=True)
class Struct(Type):
    """An immutable value whose items are stored one after another.

    `form` is `tuple`, a named tuple or frozen dataclass, the `Source` of a function whose items are
    what it captured, or the name of something that exists only while translating, such as "zip".
    """

    form: Any
    names: tuple[str, ...]
    items: tuple[Type, ...]

    @cached_property
    def words(self) -> str:
        return "".join(item.words for item in self.items)

    @property
    def family(self) -> tuple[str, object]:
        name = self.form if isinstance(self.form, str) else self.form.__name__
        return f"{name} of {len(self.items)}" if self.form is tuple else name, self.shape

    @property
    def shape(self) -> object:
        return self.form, self.names

    @property
    def is_tuple(self) -> bool:
        return isinstance(self.form, type) and issubclass(self.form, tuple)


def tuple_of(items: Iterable[Type], form: Any = tuple) -> Struct:
    items = tuple(items)
    return Struct(form, tuple(map(str, range(len(items)))), items)


class InferenceState:
    """Records whether a pass has changed any type variable, and which ones were read."""

    def __init__(self) -> None:
        self.changed = False
        self.reads: list[tuple[TypeVariable, Type]] | None = None


class TypeVariable:
    MAX_WORDS, MAX_DEPTH = 2000, 12

    def __init__(self, state: InferenceState) -> None:
        self._state = state
        self._parent = self
        self._type: Type = NOTHING
        self._marks: set[Any] = set()

    @property
    def root(self) -> "TypeVariable":
        tvar = self
        while tvar._parent is not tvar:
            tvar = tvar._parent
        self._parent = tvar
        return tvar

    @property
    def type(self) -> Type:
        typ = self.root._type
        if self._state.reads is not None:
            self._state.reads.append((self, typ))
        return typ

    @property
    def marks(self) -> set[Any]:
        """Other facts about the place, such as that code writes to it."""
        return self.root._marks

    def mark(self, fact: Any) -> None:
        if fact not in self.marks:
            self.marks.add(fact)
            self._state.changed = True

    def admit(self, typ: Type) -> Type:
        """Widen the type variable for such values, and return its type."""
        while (wider := join(self.root._type, typ)) != self.root._type:
            if _depth(wider) > self.MAX_DEPTH or len(wider.words) > self.MAX_WORDS:
                raise Unsupported(
                    "a tuple or frozen record that contains its own kind, or is too large. "
                    "Keep such values in a list, or in a class that is not frozen."
                )
            self.root._type = wider
            self._state.changed = True
        return self.type

    def merge(self, other: "TypeVariable") -> None:
        mine, theirs = self.root, other.root
        if mine is not theirs:
            theirs._parent = mine
            mine._marks |= theirs._marks
            self._state.changed = True
            mine.admit(theirs._type)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, TypeVariable) and self.root is other.root

    def __hash__(self) -> int:
        return 0  # a merge must not change it


WRITTEN = "written"
ALTERED = "altered"
"""It is assigned to after it was made. Making an array or an object only counts as `WRITTEN`."""
SUMMED = "summed"
"""An array of floats with several dimensions is summed, which numpy does in memory order."""
LOOPED = "looped"
"""Code loops over a deque of these items, so the changes to such a deque are counted."""


@dataclass(frozen=True)
class Container(Type):
    """The address of a list, deque, tuple of any length, dict, set or port.

    The items of a dict or set are (present, key, value). `option` is True for a deque with a
    `maxlen`, and the factory of a defaultdict.
    """

    cls: type
    item: TypeVariable
    option: Any = None

    @property
    def words(self) -> str:
        return "p"

    @property
    def family(self) -> tuple[str, object]:
        return self.cls.__name__, (self.cls, self.option)

    @property
    def is_table(self) -> bool:
        return issubclass(self.cls, dict | set | frozenset)


class InPort:
    """The `cls` of an input."""


class OutPort:
    """The `cls` of an output."""


class Bag:
    """The `cls` of `port.values`, which is copied to a list only if it is kept."""


class Unread:
    """The `cls` of a plain xdevs port's `values` once it is kept. A loop uses up its items."""


@dataclass(frozen=True)
class Array(Type):
    """A numpy array: the address of a list of all its items, where it begins, and its shape."""

    dtype: str
    ndim: int
    item: TypeVariable = field(compare=False)

    @property
    def words(self) -> str:
        return "pi" + "i" * self.ndim

    @property
    def family(self) -> tuple[str, object]:
        return f"{self.ndim}-d array of {self.dtype}", None


@dataclass(frozen=True)
class Union(Type):
    """One of several types. The first word says which, and the words of each type follow."""

    options: tuple[Type, ...]

    @cached_property
    def words(self) -> str:
        return "i" + "".join(option.words for option in self.options)

    def spans(self) -> Iterator[tuple[Type, int, int]]:
        start = 1
        for option in self.options:
            yield option, start, start + len(option.words)
            start += len(option.words)

    def __str__(self) -> str:
        return " or ".join(map(str, self.options))


def offsets(items: Iterable[Type]) -> list[int]:
    """The offset of each of these types when they are stored one after another."""
    return [0, *accumulate(len(item.words) for item in items)][:-1]


def options(typ: Type) -> tuple[Type, ...]:
    return typ.options if isinstance(typ, Union) else () if typ is NOTHING else (typ,)


def tvars_of(typ: Type, fields: Mapping[type, Mapping[str, TypeVariable]]) -> list[TypeVariable]:
    """The type variables directly inside such a value. `fields` has those of each class."""
    if isinstance(typ, Object):
        return list(fields.get(typ.cls, {}).values())
    return [typ.item] if isinstance(typ, Container | Array) else []


def reachable(
    roots: Iterable[Type], fields: Mapping[type, Mapping[str, TypeVariable]]
) -> list[Type]:
    """The alternatives of these types, and those of all that such values may hold."""
    pending, found = list(roots), dict[Type, None]()
    for typ in pending:
        for option in options(typ):
            if option not in found:
                found[option] = None
                pending += option.items if isinstance(option, Struct) else ()
                pending += [tvar.type for tvar in tvars_of(option, fields)]
    return list(found)


def is_int(typ: Type) -> bool:
    return isinstance(typ, Number) and typ.words[0] == "i"


def is_bool(typ: Type) -> bool:
    return isinstance(typ, Number) and typ.words[0] == "b"


def is_number(typ: Type) -> bool:
    return isinstance(typ, Number)


def has_form(typ: Type, *forms: Any) -> bool:
    return isinstance(typ, Struct) and typ.form in forms


def is_plain_tuple(typ: Type) -> bool:
    return isinstance(typ, Struct) and typ.form is tuple


def join(a: Type, b: Type) -> Type:
    """The narrowest type that holds the values of both."""
    if a is b or b is NOTHING or a == b:
        return a
    if a is NOTHING:
        return b
    if not isinstance(a, Union) and not isinstance(b, Union) and a.family == b.family:
        return _join_related(a, b)
    found = {option.family: option for option in options(a)}
    for option in options(b):
        family = option.family
        found[family] = _join_related(found[family], option) if family in found else option
    any_length = found.get(("tuple", (tuple, None)))
    if isinstance(any_length, Container):
        for family, option in list(found.items()):
            if isinstance(option, Struct) and option.form is tuple:
                del found[family]
                for item in option.items:
                    any_length.item.admit(item)
    ordered = sorted(found.values(), key=lambda option: (option != NONE, option.family[0]))
    return ordered[0] if len(ordered) == 1 else Union(tuple(ordered))


def _join_related(a: Type, b: Type) -> Type:
    if isinstance(a, Container) and isinstance(b, Container):
        a.item.merge(b.item)
    elif isinstance(a, Struct) and isinstance(b, Struct):
        return replace(a, items=tuple(map(join, a.items, b.items)))
    elif isinstance(a, Number) and isinstance(b, Number):
        return number(*a.classes, *b.classes)
    return a


def _depth(typ: Type) -> int:
    inside = typ.items if isinstance(typ, Struct) else ()
    if isinstance(typ, Union):
        return max(map(_depth, typ.options))
    return 1 + max(map(_depth, inside), default=0)
