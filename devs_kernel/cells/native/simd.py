"""Defines SIMD operations on 64 bytes, which LLVM maps to the processor's vectors.

They are spelt out because numba widens bytes to words, which leaves an eighth of the lanes.
Each may read to the end of its 64, so the arrays of codes have that much to spare.
"""

from typing import Any

from devs_kernel.cells.header import LANES, UNKNOWN
from devs_kernel.compiler.native import (
    I32,
    I64,
    INT,
    alloca_once,
    for_range,
    for_range_slice,
    ir,
    primitive,
    types,
)

GATHERED, BIT_LANES = 16, 32
_BYTES, _BITS = (ir.VectorType(ir.IntType(8), count) for count in (LANES, BIT_LANES))


def _bytes(b: Any, address: Any) -> Any:
    return b.load(b.inttoptr(address, _BYTES.as_pointer()), align=1)


def _spread(b: Any, lanes: Any, number: Any) -> Any:
    one = b.insert_element(lanes(None), b.trunc(number, lanes.element), I32(0))
    return b.shuffle_vector(one, one, ir.VectorType(I32, lanes.count)(None))


def _numbering(bits: int) -> Any:
    """Digits are gathered in a byte while they fit. No carry can then pass from one byte to the
    next, so two are multiplied at once; processors have no multiplication of bytes."""
    lanes, pairs = ir.VectorType(ir.IntType(bits), LANES), ir.VectorType(ir.IntType(16), LANES // 2)

    def emit(b: Any, target: Any, codes: Any, steps: Any, count: Any, base: Any, fit: Any) -> None:
        steps, bases = b.inttoptr(steps, I64.as_pointer()), _spread(b, pairs, base)
        number, part, weight = (alloca_once(b, kind) for kind in (lanes, pairs, I64))
        b.store(lanes(None), number)
        with for_range_slice(b, I64(0), count, fit) as (first, _):
            b.store(pairs(None), part)
            b.store(I64(1), weight)
            end = b.add(first, fit)
            end = b.select(b.icmp_signed("<", end, count), end, count)
            with for_range(b, end, first) as loop:
                digits = _bytes(b, b.add(codes, b.load(b.gep(steps, [loop.index]))))
                b.store(b.add(b.mul(b.load(part), bases), b.bitcast(digits, pairs)), part)
                b.store(b.mul(b.load(weight), base), weight)
            shifted = b.mul(b.load(number), _spread(b, lanes, b.load(weight)))
            b.store(b.add(shifted, b.zext(b.bitcast(b.load(part), _BYTES), lanes)), number)
        b.store(b.load(number), b.inttoptr(target, lanes.as_pointer()), align=2)

    return primitive(types.none, *[INT] * 6)(emit)


def _gathering(bits: int) -> Any:
    def emit(b: Any, target: Any, table: Any, numbers: Any) -> None:
        byte = ir.IntType(8).as_pointer()
        target, table = b.inttoptr(target, byte), b.inttoptr(table, byte)
        numbers = b.inttoptr(numbers, ir.IntType(bits).as_pointer())
        for k in map(I64, range(GATHERED)):
            number = b.zext(b.load(b.gep(numbers, [k])), I64)
            b.store(b.load(b.gep(table, [number])), b.gep(target, [k]))

    return primitive(types.none, INT, INT, INT)(emit)


number_short, number_long = _numbering(16), _numbering(32)
"""Write each cell's neighbourhood as a number, with a digit for the code at each step."""
gather_short, gather_long = _gathering(16), _gathering(32)
"""Write the table's entries for `GATHERED` such numbers."""


@primitive(INT, INT, INT)
def unequal(b: Any, x: Any, y: Any) -> Any:
    """Return a bit for each lane in which the bytes at two addresses differ."""
    return b.bitcast(b.icmp_unsigned("!=", _bytes(b, x), _bytes(b, y)), I64)


@primitive(INT, INT)
def unknown(b: Any, x: Any) -> Any:
    """Return a bit for each lane that holds `UNKNOWN`."""
    return b.bitcast(b.icmp_unsigned("==", _bytes(b, x), _BYTES([UNKNOWN] * LANES)), I64)


def _picked(b: Any, table: Any, places: Any) -> Any:
    """Emit `table[places]` lane by lane, a pattern that LLVM turns into a shuffle."""
    result = _BITS(None)
    for lane in map(I32, range(BIT_LANES)):
        item = b.extract_element(table, b.extract_element(places, lane))
        result = b.insert_element(result, item, lane)
    return result


@primitive(types.none, INT, INT, INT, INT, INT)
def look_up_bits(b: Any, target: Any, codes: Any, steps: Any, count: Any, bitmaps: Any) -> None:
    """For two values and up to nine steps, the table fits in registers, with a bit an entry.

    `bitmaps` has 64 bytes of the next codes, 64 that say which of those are known, and one that
    is 1 if some are not.
    """

    def load(address: Any) -> Any:
        return b.load(b.inttoptr(address, _BITS.as_pointer()), align=1)

    def every(number: int) -> Any:
        return _BITS([number] * BIT_LANES)

    def append_digit(k: Any) -> None:
        digits = load(b.add(codes, b.load(b.gep(steps, [k]))))
        b.store(b.add(b.add(b.load(number), b.load(number)), digits), number)

    steps, number = b.inttoptr(steps, I64.as_pointer()), alloca_once(b, _BITS)
    b.store(every(0), number)
    is_full = b.icmp_signed("==", count, I64(9))
    with b.if_else(is_full) as (full, short):
        with full:  # unrolled, and without the first digit, for which the byte has no room
            for k in range(1, 9):
                append_digit(I64(k))
        with short, for_range(b, count) as loop:
            append_digit(loop.index)
    ninth = b.select(is_full, load(codes), every(0))
    is_high = b.icmp_unsigned("!=", ninth, every(0))
    byte, bit = b.lshr(b.load(number), every(3)), b.and_(b.load(number), every(7))
    mask = _picked(b, _BITS([1 << k % 8 for k in range(BIT_LANES)]), bit)

    def bits_from(start: int) -> Any:
        low, high = (_picked(b, load(b.add(bitmaps, I64(start + k))), byte) for k in (0, 32))
        return b.icmp_unsigned("!=", b.and_(b.select(is_high, high, low), mask), every(0))

    target, result = b.inttoptr(target, _BITS.as_pointer()), b.zext(bits_from(0), _BITS)
    b.store(result, target, align=1)
    has_gaps = b.load(b.inttoptr(b.add(bitmaps, I64(128)), _BITS.element.as_pointer()))
    with b.if_then(b.trunc(has_gaps, ir.IntType(1))):
        b.store(b.select(bits_from(64), result, every(UNKNOWN)), target, align=1)


bit_count = primitive(INT, INT)(lambda b, x: b.ctpop(x))
