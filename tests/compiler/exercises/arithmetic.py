import math
import operator
from math import floor

from tests.compiler.exercises import Exercise

LIMIT = 2**40 - 1


class Integers(Exercise):
    def step(self, k):
        a, b = self.some(), self.some() or 7
        return a + b, a - b, a * b, a // b, a % b, a / b, -a, +a, abs(a), divmod(a, b), a**3


class Bits(Exercise):
    def step(self, k):
        a, b = self.some(), self.some()
        return a & b, a | b, a ^ b, ~a, a << k, a >> k, (k * 2654435761) & LIMIT, a >> 70


class Floats(Exercise):
    def step(self, k):
        x, y = self.real(), self.real()
        return x + y, x * k, x / y, x // y, x % y, abs(x) ** y, x**2, x**-1, divmod(x, 0.1), 2**-k


class Rounding(Exercise):
    def step(self, k):
        x = self.real() if k % 2 else self.some() / 8
        return round(x), round(x, 2), round(2.675 + k, 2), int(x), floor(x), math.ceil(x), float(k)


class Functions(Exercise):
    def step(self, k):
        x, y = self.real(), self.real()
        return (
            (
                math.sqrt(abs(x)),
                math.exp(x),
                math.log(abs(x)),
                math.log(k + 2, 3),
                math.log2(k + 1),
            ),
            (math.sin(x), math.cos(x), math.atan2(x, y), math.tanh(x), math.erf(x / 10), math.pi),
            (math.hypot(x, y), math.dist((x, 1), (2, y)), math.pow(abs(x), 0.3), math.fmod(x, y)),
            (math.isclose(x, x + 1e-12), math.isinf(x * math.inf), math.isnan(x), math.gcd(k, 12)),
            (math.degrees(x), math.radians(x), math.copysign(1, x), math.trunc(x), x.is_integer()),
            (math.factorial(k % 10), math.comb(k, 3), math.isqrt(k * 1000), math.lcm(k, 6)),
        )


class Extremes(Exercise):
    def step(self, k):
        a, x = self.some(), self.real()
        return min(a, k), max(a, x), max(0, x), min(a, k, 3), max([a, k]), min((x, 1.0))


class Truths(Exercise):
    def step(self, k):
        a, x = self.some(), self.real()
        chain = -5 < a <= k < 15
        return chain, a and k, a or x, not a, (a > 0) + k, bool(x), a == x, operator.lt(a, k)


class Sums(Exercise):
    def step(self, k):
        values = [self.real() for _ in range(k)]
        return sum(values), sum(range(k)), sum(v > 0 for v in values), math.prod(values[:3])


class IntThenFloat(Exercise):
    def prepare(self):
        self.total = 0

    def step(self, k):
        self.total += k if k < 5 else self.real()
        return self.total / 2, self.total // 2, self.now * 3, self.now % 4


class Draws(Exercise):
    def step(self, k):
        r, cards = self.rng, [1, 2, 3, 4]
        r.shuffle(cards)
        return (
            (r.random(), r.uniform(1, 3), r.integers(5), r.integers(1, 6, endpoint=True)),
            (r.exponential(2), r.normal(), r.lognormal(0.1, 0.4), r.triangular(1, 2, 5)),
            (r.gamma(0.5), r.gamma(3, 2), r.beta(2, 0.4), r.weibull(1.5), r.integers(2**62)),
            (r.choice(["a", "b", "c"]), r.choice((1, 2, 3), p=[0.2, 0.3, 0.5]), r.choice(4)),
            (r.poisson(2.5), r.poisson(900), r.binomial(500, 0.3), r.geometric(0.2), cards),
        )
