"""What generated code calls: lists, random numbers, and arithmetic by Python's rules.

`m` is the memory. Every function takes it first, used or not.
"""

import math
from typing import Any

from devs_kernel.compiler.backend import layout, primitives
from devs_kernel.compiler.backend.layout import FUEL, GO_ON, LIST_SHAPE, SHAPE_BITS, Fault, Reason
from devs_kernel.compiler.backend.numba_internals import jit
from devs_kernel.compiler.backend.primitives import (
    bits_of,
    call_hook,
    move,
    mul,
    record,
    require,
    shift_down,
    sub,
    wrap_add,
    wrap_mul,
)
from devs_kernel.core.streams import GOLDEN, MIX_1, MIX_2

Run, List, Port, Stream = map(record, (layout.RUN, layout.LIST, layout.PORT, layout.STREAM))
NO_ROOM, HOOK, OVERFLOW = int(Fault.NO_ROOM), int(Fault.HOOK), int(Fault.OVERFLOW)
ARITHMETIC, REFUSED, POLL = int(Fault.ARITHMETIC), int(Fault.REFUSED), int(Reason.POLL)
_LIST_SIZE = layout.LIST.size
_GOLDEN, _MIX_1, _MIX_2 = map(layout.signed, (GOLDEN, MIX_1, MIX_2))
copysign, floor, fma, fmod, rint, sqrt = (
    primitives.MATH[name] for name in ("copysign", "floor", "fma", "fmod", "rint", "sqrt")
)


@jit("i")
def tell_python(m: Any, reason: int) -> None:
    run = Run(m, 0)
    run.reason = reason
    require(call_hook(run.hook) == GO_ON, HOOK)


@jit()
def tick(m: Any) -> None:
    """Now and then, give Python the chance to see a Ctrl-C."""
    run = Run(m, 0)
    run.fuel -= 1
    if run.fuel < 0:
        run.fuel = FUEL
        tell_python(m, POLL)


@jit("ii", "p")
def allocate(m: Any, shape: int, size: int) -> Any:
    """A block of zeros."""
    run = Run(m, 0)
    address = run.top + 1
    require(size <= run.capacity - address, NO_ROOM)
    m[address - 1] = size << SHAPE_BITS | shape
    run.top = address + size
    return address


@jit("ii", "p")
def new_list(m: Any, shape: int, width: int) -> Any:
    address = allocate(m, LIST_SHAPE, _LIST_SIZE)
    items = List(m, address)
    items.shape = shape
    items.width = width
    return address


@jit("piii")
def make_room(m: Any, address: int, before: int, after: int, spare: int) -> None:
    """Make room for that many more items at each end, and `spare` more.

    `spare` grows with the list, so that an item is moved only a few times on average.
    """
    items = List(m, address)
    used = items.length * items.width
    size = used + mul(before + after + spare, items.width)
    if size > items.end - items.store:
        size += used
        items.store = allocate(m, items.shape, size)
        items.end = items.store + size
    slack = (items.end - items.store - used) // items.width
    begin = items.store + (slack + 1) // 2 * items.width if before else items.store
    move(m, begin, items.begin, used)
    items.begin = begin


@jit("pi", "p")
def push(m: Any, address: int, width: int) -> Any:
    """The address of a new last item."""
    items = List(m, address)
    length = items.length
    if items.begin + length * width == items.end:
        make_room(m, address, 0, 1, length // 2 + 1)
    items.length = length + 1
    return items.begin + length * width


@jit("pii", "p")
def insert(m: Any, address: int, index: int, width: int) -> Any:
    """The address of a new item before `index`. The items on the shorter side are moved."""
    items = List(m, address)
    length = items.length
    index = max(index + length, 0) if index < 0 else min(index, length)
    if 2 * index < length:
        if items.begin == items.store:
            make_room(m, address, 1, 0, length // 2 + 1)
        items.begin -= width
        items.length = length + 1
        move(m, items.begin, items.begin + width, index * width)
    else:
        push(m, address, width)
        place = items.begin + index * width
        if index < length:
            move(m, place + width, place, (length - index) * width)
    return items.begin + index * width


@jit("ii", "i")
def position(m: Any, index: int, length: int) -> int:
    """Check an index, which may be negative as in Python, and return it counted from 0."""
    if index < 0:
        index += length
    require((index >= 0) & (index < length), REFUSED)
    return index


@jit("pii", "p")
def item(m: Any, address: int, index: int, width: int) -> Any:
    items = List(m, address)
    return items.begin + position(m, index, items.length) * width


@jit("pii")
def delete(m: Any, address: int, index: int, width: int) -> None:
    items = List(m, address)
    index = position(m, index, items.length)
    items.length -= 1
    if items.length == 0:
        items.begin = items.store
    elif 2 * index < items.length:
        if index:
            move(m, items.begin + width, items.begin, index * width)
        items.begin += width
    else:
        place = items.begin + index * width
        move(m, place, place + width, (items.length - index) * width)


@jit("pi", "p")
def send(m: Any, address: int, width: int) -> Any:
    """The address of a new message on an output."""
    run = Run(m, 0)
    require(run.sending != 0, REFUSED)
    if List(m, address).length == 0:
        m[run.sent_end] = address
        run.sent_end += 1
    return push(m, address, width)


@jit("ii")
def sort(m: Any, begin: int, end: int) -> None:
    """Shell's sort: the lists are mostly short or nearly in order."""
    gap = 1
    while 9 * gap < end - begin:
        gap = 3 * gap + 1
    while gap:
        for k in range(begin + gap, end):
            value = m[k]
            while k - gap >= begin and m[k - gap] > value:
                m[k] = m[k - gap]
                k -= gap
            m[k] = value
        gap //= 3


@jit("p", "f")
def draw(m: Any, address: int) -> Any:
    """The next number of a stream, as `core.streams` makes it."""
    run, stream = Run(m, 0), Stream(m, address)
    z = wrap_add(wrap_add(stream.key0, run.seed0), wrap_mul(stream.drawn, _GOLDEN))
    stream.drawn += 1
    z = wrap_add(wrap_mul(z ^ shift_down(z, 30), _MIX_1), wrap_add(stream.key1, run.seed1))
    z = wrap_mul(z ^ shift_down(z, 27), _MIX_2)
    return (shift_down(z ^ shift_down(z, 31), 11) | 1) * 2.0**-53


@jit("ii", "i")
def int_floor_divide(m: Any, x: int, y: int) -> Any:
    require(y != 0, ARITHMETIC)
    return sub(0, x) if y == -1 else x // y


@jit("ii", "i")
def int_modulo(m: Any, x: int, y: int) -> int:
    require(y != 0, ARITHMETIC)
    return 0 if y == -1 else x % y


@jit("ii", "i")
def int_power(m: Any, x: int, n: int) -> int:
    require(n >= 0, REFUSED)
    result = 1
    while n:
        if n & 1:
            result = mul(result, x)
        n >>= 1
        if n:
            x = mul(x, x)
    return result


@jit("ii", "i")
def shift_left(m: Any, x: int, n: int) -> int:
    require(n >= 0, ARITHMETIC)
    n = min(n, 63)
    require((x << n) >> n == x and (n < 63 or x == 0), OVERFLOW)
    return x << n


@jit("ii", "i")
def shift_right(m: Any, x: int, n: int) -> int:
    require(n >= 0, ARITHMETIC)
    return x >> min(n, 63)


@jit("ff", "f")
def modulo(m: Any, x: float, y: float) -> Any:
    """The remainder has the sign of the divisor."""
    require(y != 0.0, ARITHMETIC)
    rest = fmod(x, y)
    if rest == 0.0:
        return copysign(0.0, y)
    return rest + y if (rest < 0.0) != (y < 0.0) else rest


@jit("ff", "f")
def floor_divide(m: Any, x: float, y: float) -> Any:
    """The whole number that goes with `modulo`; floor(x / y) can be one more."""
    require(y != 0.0, ARITHMETIC)
    rest = fmod(x, y)
    nearly = (x - rest) / y
    if rest != 0.0 and (rest < 0.0) != (y < 0.0):
        nearly -= 1.0
    if nearly == 0.0:
        return copysign(0.0, x) * copysign(1.0, y)
    below = floor(nearly)
    return below + 1.0 if nearly - below > 0.5 else below


@jit("fi", "f")
def round_to(m: Any, x: float, digits: int) -> Any:
    """Python rounds the exact value, so the product's own rounding error settles a near tie."""
    require(0 <= digits <= 22, REFUSED)
    scale = 1.0
    for _ in range(digits):
        scale *= 10.0
    scaled = x * scale
    if not abs(scaled) < 2.0**53:
        return x
    nearest, error = rint(scaled), fma(x, scale, -scaled)
    if abs(scaled - nearest) == 0.5 and error != 0.0:
        nearest = scaled + copysign(0.5, error)
    return nearest / scale


@jit("fff", "f")
def hypot(m: Any, x: float, y: float, z: float) -> Any:
    """Correctly rounded, like Python's and unlike the C library's: it sums in twice the width."""
    if abs(x) == math.inf or abs(y) == math.inf or abs(z) == math.inf:
        return math.inf
    if x != x or y != y or z != z:
        return math.nan
    largest = max(abs(x), abs(y), abs(z))
    if largest == 0.0:
        return largest
    require(1e-140 < largest < 1e140, ARITHMETIC)
    high, low = 0.0, 0.0
    for side in (x, y, z):
        square = side * side
        total = high + square
        low += fma(side, side, -square) + (min(high, square) - (total - max(high, square)))
        high = total
    root = sqrt(high)
    return root + (fma(-root, root, high) + low) / (2.0 * root)


@jit("f", "i")
def hash_float(m: Any, x: float) -> Any:
    """The hash of a float. It equals that of the int with the same value, if there is one."""
    return int(x) if abs(x) < 2.0**63 and floor(x) == x else bits_of(x)


@jit("i", "i")
def serial(m: Any, address: int) -> Any:
    """The number in that word of an object, which it is given when it is first hashed."""
    if m[address] == 0:
        Run(m, 0).serials += 1
        m[address] = Run(m, 0).serials
    return m[address]


@jit("ii", "i")
def hash_more(m: Any, so_far: int, more: int) -> Any:
    z = wrap_mul(wrap_add(so_far, more), _MIX_1)
    return shift_down(z ^ shift_down(z, 32), 1)


VOCABULARY: dict[str, Any] = {
    **{name: value for name, value in vars(primitives).items() if name.islower()},
    **primitives.MATH,
    **{name: value for name, value in globals().items() if hasattr(value, "lowered")},
    **{"jit": jit, "Run": Run, "List": List, "Port": Port, "inf": math.inf, "nan": math.nan},
}
"""The names that generated code may use."""
