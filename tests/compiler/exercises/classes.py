import dataclasses
import enum
from dataclasses import dataclass, field
from typing import NamedTuple

from tests.compiler.exercises import Exercise


class Colour(enum.Enum):
    RED = "r"
    AMBER = "a"
    GREEN = "g"

    def following(self):
        return Colour.RED if self is Colour.GREEN else Colour.GREEN


class Level(enum.IntEnum):
    LOW = 1
    HIGH = 5


Gate = enum.Enum("Gate", [f"G{k}" for k in range(100)])
WAITS = {Colour.RED: 30, Colour.AMBER: 3, Colour.GREEN: 25}


class Point(NamedTuple):
    x: float
    y: float = 0.0

    def norm(self):
        return abs(self.x) + abs(self.y)


@dataclass(frozen=True, order=True)
class Order:
    size: int
    level: Level = Level.LOW
    at: Point | None = field(default=None, compare=False)

    @classmethod
    def urgent(cls, size):
        return cls(size, Level.HIGH)

    @property
    def weight(self):
        return self.size * self.level


@dataclass
class Job:
    number: int
    stamps: list[float] = field(default_factory=list)
    done: bool = False


class Link:
    def __init__(self, value, rest=None):
        self.value = value
        self.rest = rest


class Mean:
    def __init__(self):
        self.count = 0
        self.total = 0.0

    def add(self, x, weight=1):
        self.count += weight
        self.total += x * weight

    def __len__(self):
        return self.count


def clamp(x, low=0, *, high=10):
    return low if x < low else high if x > high else x


class Enums(Exercise):
    def prepare(self):
        self.colour = Colour.AMBER

    def step(self, k):
        self.colour = self.colour.following()
        level = Level(5 if k % 2 else 1)
        facts = self.colour.name, self.colour.value, WAITS[self.colour], level > Level.LOW
        return facts, level + 1, [c for c in Colour if c != self.colour], Colour["RED"]


class ManyMembers(Exercise):
    def step(self, k):
        gate = Gate(k + 1)
        return gate.name, gate.value, Gate["G7"] is gate, sum(g.value for g in Gate if g != gate)


class Records(Exercise):
    def prepare(self):
        self.held = None

    def step(self, k):
        point = Point(self.real())._replace(y=1.5)
        order = Order(self.some(), Level.HIGH, at=point if k % 2 else None)
        old, self.held = self.held, dataclasses.replace(order, size=k)
        x, y = point
        assert Order.urgent(k) > Order(k)
        return order.weight, point.norm(), old is not None and old < order, x + y, order == old


class Objects(Exercise):
    def prepare(self):
        self.jobs = [Job(0)]
        self.mean = Mean()
        self.chain = None

    def step(self, k):
        job = Job(k + 1)
        self.jobs.append(job)
        job.stamps.append(self.now + 0.5)
        self.jobs[0].done = k % 2 == 0
        self.mean.add(self.real(), weight=2)
        self.chain = Link(k, self.chain) if k % 5 else None
        if len(self.jobs) > 3:
            self.jobs.remove(self.jobs[1])
        return job is self.jobs[-1], len(self.mean)


class Control(Exercise):
    def step(self, k):
        total = 0
        for n in range(k):
            if n % 3 == 0:
                continue
            if (square := n * n) > 150:
                break
            total += square
        else:
            total = -total
        while total > 10:
            total //= 3
        if k % 2:
            word = "odd"
        elif k:
            word = "even"
        else:
            word = None
        a = b = total
        a, b = b + 1, a
        assert a > b, f"{a} is too small"
        return total, word, clamp(self.some()), clamp(k, high=4), a, b


class Matching(Exercise):
    def step(self, k):
        message = (Point(1.0, k), Order(k), (k, "x"), Colour.RED, None, k)[k % 6]
        match message:
            case Point(x, y) if y > 5:
                return x + y
            case Order(size=size):
                return size
            case (n, "x"):
                return n * 2
            case Colour.RED | None:
                return "stop"
            case int():
                return -k
        return isinstance(message, Order | Point)


class Strings(Exercise):
    def prepare(self):
        self.names = ["pump", "valve_a", "", "valve_b"]

    def step(self, k):
        name = self.names[k % 4]
        tests = name in ("pump", "tank"), name.startswith("valve"), name < "q", bool(name)
        return tests, len(name), self.name, name == self.phase


class Inner(Exercise):
    def prepare(self):
        scale = 3
        self.cost = lambda n: n * scale
        self.action = self.double

    def double(self, n):
        return 2 * n

    @staticmethod
    def half(n):
        return n / 2

    def step(self, k):
        def shifted(n):
            return n + k

        return self.cost(k), self.action(k), self.half(k), shifted(1)


class Base(Exercise):
    RATE = 2

    def prepare(self):
        self.__hidden = 1
        self._level = 0

    @property
    def level(self):
        return self._level

    @level.setter
    def level(self, value):
        self._level = min(value, 50)

    def step(self, k):
        self.__hidden += 1
        self.level += self.RATE * self.extra()
        return self.__hidden

    def extra(self):
        return 1


class Derived(Base):
    RATE = 3

    def extra(self):
        return super().extra() + 1

    def step(self, k):
        if k > 2:
            self.late = k
        return super().step(k) * 10


class Switch(Exercise):
    def prepare(self):
        self.verbose = False

    def step(self, k):
        if self.verbose:
            print(f"step {k}")
        return k
