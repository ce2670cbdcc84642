"""Defines the functions that the generated code of a CD++ rule calls.

A number is a double, and NaN if it is undefined. A condition is `FALSE`, `UNDEFINED` or `TRUE`,
whose bits are such that `and` is & and `or` is |.
"""

from functools import partial
from math import nan, pi
from typing import Any

from devs_kernel.cells.cdpp.builtins import LARGEST
from devs_kernel.cells.header import LAYERS_AT, POST_WORDS, SPACE_AT, STEPS_AT, STREAM_AT
from devs_kernel.cells.native.cell import Layer, Space, post
from devs_kernel.compiler.native import (
    BOOL,
    DOUBLE,
    FLOAT,
    I64,
    INT,
    RUNTIME,
    UNCHECKED,
    WORDS,
    bits_of,
    draw,
    float_of,
    floats_at,
    floor,
    jit,
    primitive,
    require,
    size_of,
    tick,
    words_at,
)

FALSE, UNDEFINED, TRUE = 0, 1, 3
TOLERANCE = 1e-8
_EXACT = 2.0**53
c_cos, c_fmod, c_log, c_pow = (UNCHECKED[name] for name in ("cos", "fmod", "log", "pow"))


def _is_nan(b: Any, x: Any) -> Any:
    return b.fcmp_unordered("uno", x, x)


def _same(b: Any, x: Any, y: Any) -> Any:
    near = b.fcmp_ordered("<=", size_of(b, b.fsub(x, y)), DOUBLE(TOLERANCE))
    return b.or_(near, b.and_(_is_nan(b, x), _is_nan(b, y)))


def _truth(b: Any, holds: Any, otherwise: Any = I64(FALSE)) -> Any:
    return b.select(holds, I64(TRUE), otherwise)


def _less(b: Any, x: Any, y: Any) -> Any:
    one_undefined = b.zext(b.xor(_is_nan(b, x), _is_nan(b, y)), I64)
    return _truth(b, b.fcmp_ordered("<", x, y), one_undefined)


def _negated(b: Any, x: Any) -> Any:
    return b.select(b.icmp_signed("==", x, I64(UNDEFINED)), x, b.xor(x, I64(TRUE)))


def _clamped(b: Any, x: Any) -> Any:
    x = b.select(b.fcmp_ordered(">", x, DOUBLE(LARGEST)), DOUBLE(LARGEST), x)
    return b.select(b.fcmp_ordered("<", x, DOUBLE(-LARGEST)), DOUBLE(-LARGEST), x)


def _nonzero(b: Any, x: Any) -> Any:
    return b.select(_same(b, x, DOUBLE(0)), DOUBLE(nan), x)


def _extreme(sign: str, b: Any, x: Any, y: Any) -> Any:
    return b.select(b.or_(b.fcmp_ordered(sign, x, y), _is_nan(b, x)), x, y)


def _choose(b: Any, condition: Any, if_true: Any, if_false: Any, if_undefined: Any) -> Any:
    is_true, is_false = (b.icmp_signed("==", condition, I64(k)) for k in (TRUE, FALSE))
    return b.select(is_true, if_true, b.select(is_false, if_false, if_undefined))


def _near(b: Any, m: Any, values: Any, number: Any) -> Any:
    step = b.load(b.gep(m, [b.add(number, I64(STEPS_AT))]))
    return b.load(b.gep(b.inttoptr(values, DOUBLE.as_pointer()), [step]), typ=DOUBLE)


_relation, _arithmetic = primitive(INT, FLOAT, FLOAT), primitive(FLOAT, FLOAT, FLOAT)
_connective = primitive(INT, INT, INT)
equal = _relation(lambda b, x, y: _truth(b, _same(b, x, y)))
unequal = _relation(lambda b, x, y: _truth(b, b.not_(_same(b, x, y))))
less = _relation(_less)
at_most = _relation(lambda b, x, y: _truth(b, _same(b, x, y), _less(b, x, y)))
truth = primitive(INT, BOOL)(_truth)
negated = primitive(INT, INT)(_negated)
both = _connective(lambda b, x, y: b.and_(x, y))
either = _connective(lambda b, x, y: b.or_(x, y))
implies = _connective(lambda b, x, y: b.or_(_negated(b, x), y))
one_of = _connective(lambda b, x, y: b.or_(b.and_(x, _negated(b, y)), b.and_(_negated(b, x), y)))
alike = _connective(lambda b, x, y: _truth(b, b.icmp_signed("==", x, y)))
is_true = primitive(BOOL, INT)(lambda b, x: b.icmp_signed("==", x, I64(TRUE)))
added = _arithmetic(lambda b, x, y: _clamped(b, b.fadd(x, y)))
subtracted = _arithmetic(lambda b, x, y: _clamped(b, b.fsub(x, y)))
multiplied = _arithmetic(lambda b, x, y: _clamped(b, b.fmul(x, y)))
divided = _arithmetic(lambda b, x, y: _clamped(b, b.fdiv(x, _nonzero(b, y))))
clamped, nonzero = map(primitive(FLOAT, FLOAT), (_clamped, _nonzero))
magnitude = primitive(FLOAT, FLOAT)(size_of)
least, greatest = (_arithmetic(partial(_extreme, sign)) for sign in "<>")
only = primitive(FLOAT, BOOL, FLOAT)(lambda b, holds, x: b.select(holds, x, DOUBLE(nan)))
positive = primitive(FLOAT, FLOAT)(
    lambda b, x: b.select(b.fcmp_ordered(">", x, DOUBLE(0)), x, DOUBLE(nan))
)
choose = primitive(FLOAT, INT, FLOAT, FLOAT, FLOAT)(_choose)
pick = primitive(FLOAT, INT, FLOAT, FLOAT)(lambda b, test, x, y: _choose(b, test, x, y, y))
near = primitive(FLOAT, WORDS, INT, INT)(_near)
"""It reads the neighbour of that number, given the address of the cell's own value."""


@jit("if", "f")
def count(m: Any, values: int, wanted: float) -> float:
    found = 0
    for number in range(Space(m, SPACE_AT).steps):
        found += equal(near(m, values, number), wanted) & 1
    return float(found)


@jit("i", "i")
def own_address(m: Any, place: int) -> Any:
    return Layer(m, LAYERS_AT).values + 8 * place


@jit("i", "f")
def received(m: Any, port: int) -> Any:
    """Return the latest value on that input or, if `port` is -1, on the one being served."""
    word = (
        m[STEPS_AT + Space(m, SPACE_AT).steps + port] if port >= 0 else Layer(m, LAYERS_AT).message
    )
    return float_of(word)


@jit("if", "f")
def emit(m: Any, port: int, value: float) -> float:
    words_at(post(m, port))[POST_WORDS] = bits_of(value)
    return 0.0


@jit("ffi", "f")
def give(m: Any, value: float, delay: float, fault: int) -> Any:
    """Store a rule's result, and return its delay in whole milliseconds."""
    require(-1.0 < delay < 1e15, fault)
    Layer(m, LAYERS_AT).result = bits_of(value if value == value else nan)
    return float(int(delay))


@jit("if", "f")
def position(m: Any, place: int, axis: float) -> Any:
    space = Space(m, SPACE_AT)
    strides = space.stride0, space.stride1, space.stride2, space.stride3
    if not (0.0 <= axis < 4.0 and strides[int(axis)]):
        return nan
    extents = space.extent0, space.extent1, space.extent2, space.extent3
    halos = space.halo0, space.halo1, space.halo2, space.halo3
    return float(place // strides[int(axis)] % extents[int(axis)] - halos[int(axis)])


@jit("f", "f")
def sign(m: Any, x: float) -> float:
    return 1.0 if x > 0.0 else -1.0 if x < 0.0 else x


@jit("ff", "f")
def power(m: Any, x: float, n: float) -> Any:
    return c_pow(x, n) if x >= 0.0 and floor(n) == n else nan


@jit("f", "b")
def is_count(m: Any, x: float) -> Any:
    return x >= 0.0 and floor(x) == x


@jit("f", "f")
def factorial(m: Any, n: float) -> float:
    product = 1.0 if is_count(m, n) else nan
    while n > 1.0 and product < LARGEST:
        product, n = product * n, n - 1.0
    return product


@jit("ff", "f")
def combinations(m: Any, n: float, k: float) -> float:
    ways, taken = 1.0 if is_count(m, n) and is_count(m, k) and k <= n else nan, 0.0
    while taken < k and taken < n - k and ways < LARGEST:
        ways, taken = ways * (n - taken) / (taken + 1.0), taken + 1.0
    return ways


@jit("ff", "f")
def gcd(m: Any, x: float, y: float) -> float:
    x, y = abs(x), abs(y)
    if not (is_count(m, x) and is_count(m, y)):
        return nan
    while y > 0.0:
        x, y = y, c_fmod(x, y)
    return x


@jit("ff", "f")
def lcm(m: Any, x: float, y: float) -> Any:
    common = gcd(m, x, y)
    return 0.0 if common == 0.0 else abs(x / common * y)


@jit("f", "b")
def is_prime(m: Any, x: float) -> bool:
    if not (2.0 <= x < _EXACT and is_count(m, x)):
        return False
    divisor = 2
    while divisor * divisor <= int(x):
        tick(m)
        if int(x) % divisor == 0:
            return False
        divisor += 1
    return True


@jit("f", "f")
def next_prime(m: Any, x: float) -> Any:
    if not x < _EXACT / 2.0:
        return nan
    x = floor(x) + 1.0 if x > 1.0 else 2.0
    while not is_prime(m, x):
        x += 1.0
    return x


@jit("f", "f")
def nth_prime(m: Any, n: float) -> float:
    if not (1.0 <= n <= 1e6 and is_count(m, n)):
        return nan
    prime = 1.0
    for _ in range(int(n)):
        prime = next_prime(m, prime)
    return prime


@jit("", "f")
def uniform(m: Any) -> Any:
    return draw(m, STREAM_AT)


@jit("", "f")
def normal(m: Any) -> Any:
    return c_pow(-2.0 * c_log(uniform(m)), 0.5) * c_cos(2.0 * pi * uniform(m))


@jit("f", "f")
def gamma(m: Any, shape: float) -> Any:
    """Draw from the gamma distribution with scale 1, by Marsaglia and Tsang's method."""
    if not 0.0 < shape < 1e300:
        return nan
    boost = c_pow(uniform(m), 1.0 / shape) if shape < 1.0 else 1.0
    d = (shape + 1.0 if shape < 1.0 else shape) - 1.0 / 3.0
    while True:
        x = normal(m)
        v = c_pow(1.0 + x / c_pow(9.0 * d, 0.5), 3.0)
        if v > 0.0 and c_log(uniform(m)) < 0.5 * x * x + d - d * v + d * c_log(v):
            return d * v * boost


@jit("ff", "f")
def beta(m: Any, a: float, b: float) -> Any:
    x = gamma(m, a)
    return x / (x + gamma(m, b))


@jit("ff", "f")
def binomial(m: Any, n: float, p: float) -> float:
    """Draw a binomial count. A large n is halved by drawing the median of n uniform numbers."""
    if not (is_count(m, n) and n < _EXACT and 0.0 <= p <= 1.0):
        return nan
    found = 0.0
    while n > 30.0:
        half = floor(n / 2.0) + 1.0
        median = beta(m, half, n + 1.0 - half)
        if median < p:
            found, n, p = found + half, n - half, (p - median) / (1.0 - median)
        else:
            n, p = half - 1.0, p / median
    for _ in range(int(n)):
        found += 1.0 if uniform(m) < p else 0.0
    return found


@jit("f", "f")
def poisson(m: Any, mean: float) -> Any:
    """Count the arrivals of a Poisson process of rate 1, skipping many at once for a large mean."""
    if not 0.0 <= mean < _EXACT:
        return nan
    found = 0.0
    while mean > 30.0:
        many = floor(mean * 0.875)
        time = gamma(m, many)
        if time > mean:
            return found + binomial(m, many - 1.0, mean / time)
        found, mean = found + many, mean - time
    while (mean := mean + c_log(uniform(m))) > 0.0:
        found += 1.0
    return found


VOCABULARY: dict[str, Any] = {
    **RUNTIME,
    **{f"c_{name}": function for name, function in UNCHECKED.items()},
    **{name: value for name, value in globals().items() if type(value) is type(tick)},
    **{"Space": Space, "floats_at": floats_at, "TRUE": TRUE, "FALSE": FALSE},
}
