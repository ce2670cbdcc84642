"""Kinds: what the translator knows of a value, and the words that it is stored in.

A `Cell` is a place that holds values: a variable, an attribute, the items of a list. Its kind only
ever widens, by `join`, so translating again and again comes to an end. Two lists that can meet in
one place must have one layout, so joining them merges their cells.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from itertools import accumulate
from typing import Any

import numpy as np

from devs_kernel.engines.compiled.memory import NUMPY, REAL


class Refused(Exception):
    """The construct is outside the subset. The message says what it is and what to write."""

    site: Any = None


class Kind:
    @property
    def words(self) -> str:
        """A letter a word: `i` int, `f` float, `b` bool, `p` address."""
        raise NotImplementedError

    @property
    def family(self) -> tuple[str, object]:
        """Kinds of one family join into one; others become alternatives. The name sorts them."""
        raise NotImplementedError

    def __str__(self) -> str:
        return self.family[0]


@dataclass(frozen=True)
class Scalar(Kind):
    name: str
    word: str

    @property
    def words(self) -> str:
        return self.word

    @property
    def family(self) -> tuple[str, object]:
        return self.name, None


NOTHING = Scalar("nothing", "")
"""No value has come here yet. Code that needs one cannot be reached."""
STR = Scalar("str", "i")
"""The number of a string in the run's table."""

WIDE: dict[type, int] = {int: 0, float: REAL, np.int64: NUMPY, np.float64: NUMPY | REAL}
"""The tags of the numbers of 64 bits. The tag of a sum or a product is the `|` of its operands'."""
BOOLS: dict[type, int] = {bool: 0, np.bool_: NUMPY}


def tag_of_class(cls: type) -> int:
    return (WIDE | BOOLS).get(cls, NUMPY)


@dataclass(frozen=True)
class Number(Kind):
    """A number or a bool of one of these classes. If there are several, a second word is its tag.

    An integer that shares a place with floats is stored as a float, and checked to stay exact.
    Make one with `number`, so that equal kinds are one object.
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
    """The kind of the instances of exactly this class, if they are numbers that compile."""
    is_integer = issubclass(cls, np.integer) and cls in np.sctypeDict.values()
    is_integer = is_integer and cls is not np.timedelta64
    return number(cls) if cls in WIDE or cls in BOOLS or is_integer else None


BOOL, INT, FLOAT = number(bool), number(int), number(float)
MIXED = number(int, float)
"""An int or a float, as most times are."""


@dataclass(frozen=True, eq=False)
class Known(Kind):
    """One particular object, such as None, a module, a class or a function. It takes no room."""

    thing: Any

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Known) and self.thing is other.thing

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


NONE, MISSING = Known(None), Known(Absent)


@dataclass(frozen=True)
class Instance(Kind):
    """One word that stands for an instance of exactly this class."""

    cls: type

    @property
    def words(self) -> str:
        return "i"

    @property
    def family(self) -> tuple[str, object]:
        return self.cls.__name__, self


class Choice(Instance):
    """A member of an enum, by its place."""


class Opaque(Instance):
    """An object that compiled code can keep and pass on, but not look into."""


class Object(Instance):
    """The address of a component, or of any other object whose attributes can change."""

    @property
    def words(self) -> str:
        return "p"


@dataclass(frozen=True)
class Struct(Kind):
    """Values side by side, which cannot change.

    `form` is `tuple`, a named tuple or frozen dataclass, the `Source` of a function with what it
    captured, or the name of something that exists only while translating, such as "zip".
    """

    form: Any
    names: tuple[str, ...]
    items: tuple[Kind, ...]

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


def tuple_of(items: Iterable[Kind], form: Any = tuple) -> Struct:
    items = tuple(items)
    return Struct(form, tuple(map(str, range(len(items)))), items)


class Progress:
    """Whether a pass over the model has learnt anything, and what it has relied on."""

    def __init__(self) -> None:
        self.changed = False
        self.reads: list[tuple[Cell, Kind]] | None = None


class Cell:
    MAX_WORDS, MAX_DEPTH = 2000, 12

    def __init__(self, progress: Progress) -> None:
        self._progress = progress
        self._parent = self
        self._kind: Kind = NOTHING
        self._marks: set[Any] = set()

    @property
    def root(self) -> "Cell":
        cell = self
        while cell._parent is not cell:
            cell = cell._parent
        self._parent = cell
        return cell

    @property
    def kind(self) -> Kind:
        kind = self.root._kind
        if self._progress.reads is not None:
            self._progress.reads.append((self, kind))
        return kind

    @property
    def marks(self) -> set[Any]:
        """What else is known of the place, such as that code writes to it."""
        return self.root._marks

    def mark(self, fact: Any) -> None:
        if fact not in self.marks:
            self.marks.add(fact)
            self._progress.changed = True

    def admit(self, kind: Kind) -> Kind:
        """Widen the cell for such values, and return its kind."""
        while (wider := join(self.root._kind, kind)) != self.root._kind:
            if _depth(wider) > self.MAX_DEPTH or len(wider.words) > self.MAX_WORDS:
                raise Refused(
                    "a tuple or frozen record that contains its own kind, or is too large. "
                    "Keep such values in a list, or in a class that is not frozen."
                )
            self.root._kind = wider
            self._progress.changed = True
        return self.kind

    def merge(self, other: "Cell") -> None:
        mine, theirs = self.root, other.root
        if mine is not theirs:
            theirs._parent = mine
            mine._marks |= theirs._marks
            self._progress.changed = True
            mine.admit(theirs._kind)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Cell) and self.root is other.root

    def __hash__(self) -> int:
        return 0  # a merge must not change it


WRITTEN = "written"
ALTERED = "altered"
"""It is assigned to after it was made. Making an array or an object only counts as `WRITTEN`."""
LOOPED = "looped"
"""Code loops over a deque of these items, so the changes to such a deque are counted."""


@dataclass(frozen=True)
class Seq(Kind):
    """The address of a list, deque, tuple of any length, dict, set or port.

    The items of a dict or set are (present, key, value). `option` is True for a deque with a
    `maxlen`, and the factory of a defaultdict.
    """

    cls: type
    cell: Cell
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
    """The `cls` of `port.values`, until something needs it to be a list of its own."""


class Unread:
    """The `cls` of a plain xdevs port's `values` once it is kept. A loop uses up its items."""


@dataclass(frozen=True)
class Array(Kind):
    """A numpy array: the address of a list of all its items, where it begins, and its shape."""

    dtype: str
    ndim: int
    cell: Cell = field(compare=False)

    @property
    def words(self) -> str:
        return "pi" + "i" * self.ndim

    @property
    def family(self) -> tuple[str, object]:
        return f"{self.ndim}-d array of {self.dtype}", None


@dataclass(frozen=True)
class Either(Kind):
    """A word that says which alternative it is, and then the words of each."""

    options: tuple[Kind, ...]

    @cached_property
    def words(self) -> str:
        return "i" + "".join(option.words for option in self.options)

    def spans(self) -> Iterator[tuple[Kind, int, int]]:
        start = 1
        for option in self.options:
            yield option, start, start + len(option.words)
            start += len(option.words)

    def __str__(self) -> str:
        return " or ".join(map(str, self.options))


def offsets(items: Iterable[Kind]) -> list[int]:
    """Where each begins, when they lie side by side."""
    return [0, *accumulate(len(item.words) for item in items)][:-1]


def options(kind: Kind) -> tuple[Kind, ...]:
    return kind.options if isinstance(kind, Either) else () if kind is NOTHING else (kind,)


def cells_of(kind: Kind, fields: Mapping[type, Mapping[str, Cell]]) -> list[Cell]:
    """The places inside such a value. `fields` has those of each class."""
    if isinstance(kind, Object):
        return list(fields.get(kind.cls, {}).values())
    return [kind.cell] if isinstance(kind, Seq | Array) else []


def reachable(roots: Iterable[Kind], fields: Mapping[type, Mapping[str, Cell]]) -> list[Kind]:
    """The alternatives of these kinds, and those of all that such values may hold."""
    pending, found = list(roots), dict[Kind, None]()
    for kind in pending:
        for option in options(kind):
            if option not in found:
                found[option] = None
                pending += option.items if isinstance(option, Struct) else ()
                pending += [cell.kind for cell in cells_of(option, fields)]
    return list(found)


def is_int(kind: Kind) -> bool:
    return isinstance(kind, Number) and kind.words[0] == "i"


def is_bool(kind: Kind) -> bool:
    return isinstance(kind, Number) and kind.words[0] == "b"


def is_number(kind: Kind) -> bool:
    return isinstance(kind, Number)


def has_form(kind: Kind, *forms: Any) -> bool:
    return isinstance(kind, Struct) and kind.form in forms


def is_plain_tuple(kind: Kind) -> bool:
    return isinstance(kind, Struct) and kind.form is tuple


def join(a: Kind, b: Kind) -> Kind:
    """The narrowest kind that holds the values of both."""
    if a is b or b is NOTHING or a == b:
        return a
    if a is NOTHING:
        return b
    if not isinstance(a, Either) and not isinstance(b, Either) and a.family == b.family:
        return _join_kin(a, b)
    found = {option.family: option for option in options(a)}
    for option in options(b):
        family = option.family
        found[family] = _join_kin(found[family], option) if family in found else option
    any_length = found.get(("tuple", (tuple, None)))
    if isinstance(any_length, Seq):
        for family, option in list(found.items()):
            if isinstance(option, Struct) and option.form is tuple:
                del found[family]
                for item in option.items:
                    any_length.cell.admit(item)
    ordered = sorted(found.values(), key=lambda option: (option != NONE, option.family[0]))
    return ordered[0] if len(ordered) == 1 else Either(tuple(ordered))


def _join_kin(a: Kind, b: Kind) -> Kind:
    if isinstance(a, Seq) and isinstance(b, Seq):
        a.cell.merge(b.cell)
    elif isinstance(a, Struct) and isinstance(b, Struct):
        return replace(a, items=tuple(map(join, a.items, b.items)))
    elif isinstance(a, Number) and isinstance(b, Number):
        return number(*a.classes, *b.classes)
    return a


def _depth(kind: Kind) -> int:
    inside = kind.items if isinstance(kind, Struct) else ()
    if isinstance(kind, Either):
        return max(map(_depth, kind.options))
    return 1 + max(map(_depth, inside), default=0)


def word_names(name: str, kind: Kind) -> list[str]:
    """A name for each word, such as `job_id` and `job_born`."""
    if isinstance(kind, Struct):
        parts = zip(kind.names, kind.items, strict=True)
        return [word for part, item in parts for word in word_names(f"{name}_{part}", item)]
    if isinstance(kind, Either):
        sized = [option for option in kind.options if option.words]
        stems = [name if len(sized) == 1 else f"{name}_{option.family[0]}" for option in sized]
        inner = zip(stems, sized, strict=True)
        return [f"{name}_which", *(word for pair in inner for word in word_names(*pair))]
    if isinstance(kind, Array):
        return [name, f"{name}_first", *(f"{name}_n{axis}" for axis in range(kind.ndim))]
    return [name, f"{name}_tag"][: len(kind.words)]
