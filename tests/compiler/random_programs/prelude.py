"""For random functions: classes of each sort, and data on both sides of each size threshold."""

import math
from collections import Counter, defaultdict, deque
from dataclasses import dataclass, field
from enum import Enum, IntEnum
from typing import NamedTuple

import numpy as np


class Colour(Enum):
    RED = 1
    GREEN = 2
    BLUE = 5

    @property
    def count(self):
        return self.value * 2

    def index(self, by):
        return self.value + by


class Level(IntEnum):
    LOW = 0
    MIDDLE = 1
    HIGH = 3

    def __neg__(self):
        return 7


class Point(NamedTuple):
    x: int
    y: int

    def index(self, width):
        return self.y * width + self.x


@dataclass(frozen=True, order=True)
class Batch:
    size: int
    weight: float = 1.5

    @property
    def count(self):
        return self.size + 1


@dataclass(frozen=True)
class Stop:
    pass


@dataclass(frozen=True, eq=False)
class Ticket:
    size: int


class Job:
    limit = 3

    def __init__(self, size):
        self.size = size
        self.limit = self.limit + 1
        self.after = None

    def cost(self):
        return self.size * 2

    def grow(self):
        self.size += 1
        return self.size

    @staticmethod
    def rate(x):
        return x + 1


class Rush(Job):
    def __init__(self, size):
        super().__init__(size + 1)
        self.urgent = True

    def cost(self):
        return super().cost() + 1


@dataclass
class Order:
    size: int
    parts: list = field(default_factory=list)


class Checked(Order):
    """Its inherited constructor does not call this."""

    def __post_init__(self):
        self.size += 100


@dataclass
class Padded(Order):
    def __post_init__(self):
        self.size += 10


class Slotted:
    __slots__ = ("extra", "size")

    def __init__(self, size):
        self.size = size
        if size % 2:
            self.extra = 1


class Token:
    """Equal by value. Its hash tells apart some that are equal."""

    def __init__(self, size, group=0):
        self.size, self.group = size, group

    def __eq__(self, other):
        return self.size == other.size if isinstance(other, Token) else NotImplemented

    def __hash__(self):
        return hash((self.size, self.group))

    def __lt__(self, other):
        return self.size < other.size


class Money:
    def __init__(self, size):
        self.size = size

    def __add__(self, other):
        return Money(self.size + other.size) if isinstance(other, Money) else NotImplemented

    def __radd__(self, other):
        return Money(self.size + other) if isinstance(other, int) else NotImplemented

    def __iadd__(self, other):
        if not isinstance(other, int):
            return NotImplemented
        self.size += other
        return self

    def __lt__(self, other):
        return self.size < other.size

    def __neg__(self):
        return Money(-self.size)

    def __bool__(self):
        return self.size > 0


class Debt(Money):
    """A subclass on the right is asked first."""

    def __radd__(self, other):
        return Money(self.size - (other.size if isinstance(other, Money) else other))

    def __gt__(self, other):
        return self.size % 2 == 0


class Box:
    """Only some pairs are in order."""

    def __init__(self, size):
        self.size = size

    def __lt__(self, other):
        return self.size % 3 < other.size % 3 and self.size < other.size


def double(x):
    return 2 * x


def halve(x):
    return x // 2


def adder(n):
    return lambda x: x + n


def spread(a, /, b=2, *rest, c=5):
    total = a + b * c
    for each in rest:
        total -= each
    return total


def chosen(x, key=None):
    if key is None:
        key = lambda y: y + 1  # noqa: E731
    return key(x)


def digest(x):
    """A number that depends on the whole of a value."""
    if x is None:
        return 0.25
    if isinstance(x, Enum):
        return x.value + 0.5
    if isinstance(x, (int, float, np.number, np.bool_)):
        if not abs(float(x)) < 1e9:
            return 0.75
        return float(x) + (0.125 if isinstance(x, float) else 0.0)
    if isinstance(x, str):
        return len(x) + 0.0
    if isinstance(x, (set, frozenset)):
        return sum(int(digest(item)) for item in x) + 0.5 * len(x)
    total = 0.0
    if isinstance(x, dict):
        for key, value in x.items():
            total = 0.5 * total + digest(key) + 3 * digest(value)
    elif isinstance(x, (list, tuple, deque, np.ndarray)):
        for item in x:
            total = 0.5 * total + digest(item)
    elif hasattr(x, "size"):
        total += x.size
    return total


_LENGTHS = (0, 1, 2, 3, 3, 4, 5, 5, 7, 8, 9, 10, 11, 12, 16, 17, 24)
_FLOATS = (0.0, -0.0, 1.0, 2.0, 3.0, -1.0, 0.5, 2.5, -1.5, 0.1, 0.3, 7.25, 2.675, 1e-3, 12345.678)
WORDS = ("", "a", "b", "ab", "idle", "busy", "B", "7")


def _int(r):
    return r.choice((2**31, 2**53 + 1, -(2**40))) if r.random() < 0.01 else r.randint(-4, 14)


def _float(r):
    if r.random() < 0.04:
        return r.choice((math.inf, -math.inf, float("nan"), math.nan, math.nan, 1e300))
    return r.choice(_FLOATS) if r.random() < 0.7 else r.uniform(-9, 9)


def _number(r):
    return r.choice((_int, _float))(r)


def _many(r, item, most=99):
    length = r.choice(_LENGTHS[r.random() < 0.9 :])
    return [item(r) for _ in range(min(length, most))]


def _keys(r):
    return r.sample(range(-4, 40), r.choice(_LENGTHS))


def _job(r):
    job = r.choice((Job, Job, Rush))(r.randint(0, 9))
    if r.random() < 0.05:
        setattr(job, *r.choice((("cost", lambda: 42), ("rate", halve))))
    return job


def _array(r, item, dtype):
    length = r.choice((6, 6, 6, 6, 6, 6, 6, 6, 6, 6, 0, 8, 9, 128, 131, 300))
    return np.array([item(r) for _ in range(length)], dtype)


def _rows(r):
    rows = _many(r, lambda r: _many(r, _int, 4), 5)
    return rows + rows[:1]


SAMPLES = {
    "int": _int,
    "float": _float,
    "number": _number,
    "bool": lambda r: r.random() < 0.5,
    "str": lambda r: r.choice(WORDS),
    "maybe": lambda r: r.choice((None, _int(r))),
    "np_float": lambda r: np.float64(_float(r)),
    "np_int": lambda r: r.choice((np.int64, np.int64, np.int32, np.int8))(r.randint(-4, 14)),
    "np_bool": lambda r: np.bool_(r.random() < 0.5),
    "ints": lambda r: _many(r, _int),
    "floats": lambda r: _many(r, _float),
    "numbers": lambda r: _many(r, _number),
    "rows": _rows,
    "queue": lambda r: deque(_many(r, _int), r.choice((None, None, 3, 12))),
    "table": lambda r: {key: _int(r) for key in _keys(r)},
    "names": lambda r: {word: _float(r) for word in r.sample(WORDS, r.randint(0, 8))},
    "counter": lambda r: Counter(_many(r, _int)),
    "groups": lambda r: defaultdict(list, {key: _many(r, _int, 3) for key in _keys(r)}),
    "set": lambda r: set(_keys(r)),
    "number_set": lambda r: {r.choice((int, float))(key) for key in _keys(r)},
    "frozen": lambda r: frozenset(_many(r, lambda r: r.randint(0, 4), 2)),
    "links": lambda r: {
        frozenset((k % 5, k // 5)): k for k in r.sample(range(25), r.choice(_LENGTHS))
    },
    "places": lambda r: {(k % 4, k // 4): k for k in r.sample(range(24), r.choice(_LENGTHS))},
    "pair": lambda r: (_int(r), _float(r)),
    "tuple": lambda r: tuple(_many(r, _int)),
    "point": lambda r: Point(r.randint(0, 4), r.randint(0, 4)),
    "batch": lambda r: Batch(r.randint(0, 3), _float(r)),
    "job": _job,
    "jobs": lambda r: _many(r, _job, 12),
    "job_set": lambda r: set(_many(r, _job, 12)),
    "job_table": lambda r: {job: job.size for job in _many(r, _job, 12)},
    "order": lambda r: Order(r.randint(0, 2), _many(r, _int, 1)),
    "token": lambda r: Token(r.randint(0, 14), r.randint(0, 1)),
    "tokens": lambda r: {Token(key): key for key in _keys(r)},
    "money": lambda r: r.choice((Money, Debt))(r.randint(-2, 9)),
    "colour": lambda r: r.choice(list(Colour)),
    "level": lambda r: r.choice(list(Level)),
    "policy": lambda r: r.choice((double, halve, adder(r.randint(0, 3)))),
    "vector": lambda r: _array(r, lambda r: r.choice((_float(r), r.uniform(1, 9))), float),
    "int_vector": lambda r: _array(r, lambda r: r.randint(-4, 14), r.choice((int, int, np.int8))),
    "mask": lambda r: _array(r, lambda r: r.random() < 0.5, bool),
    "grid": lambda r: np.array([[r.choice(_FLOATS) for _ in range(6)] for _ in range(3)]),
}

TABLE, KEYS = {3 * k % 17: k for k in range(14)}, set(range(0, 40, 3))
LINKS = {frozenset((k % 5, k // 5)): k for k in range(25)}
PLACES, LONG = {(k % 4, k // 4): k for k in range(12)}, tuple(range(20, 0, -1))

FRESH = {
    "job": lambda n: Rush(n) if n % 3 else Job(n),
    "jobs": lambda n: [Job(k) for k in range(n + 1)],
    "job_set": lambda n: {Job(k) for k in range(n + 4)},
    "job_table": lambda n: {Job(k): k for k in range(n + 4)},
    "order": lambda n: Order(n % 3),
    "token": lambda n: Token(n, n % 2),
    "tokens": lambda n: {Token(k): k for k in range(n + 4)},
    "money": lambda n: Debt(n) if n % 2 else Money(n),
    "rows": lambda n: [[n, k] for k in range(3)] * 2,
    "groups": lambda n: defaultdict(list),
    "vector": lambda n: np.arange(6) * 0.7 - n,
    "int_vector": lambda n: np.arange(6) - n,
    "mask": lambda n: np.arange(6) < n,
    "grid": lambda n: np.full((3, 6), n * 0.5),
}
"""What a cell's rule makes for itself, from the cell's value."""
