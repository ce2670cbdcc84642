"""The operations that numba lacks, as LLVM instructions.

A fault is a status code returned from the function at once. numba's callers pass on any status
but 0, so it reaches Python with no exception object, and the machine code needs no interpreter.
"""

from functools import partial
from typing import Any

import numpy as np

from devs_kernel.compiler.backend.layout import EXACT, LIBM, LIBM_PREFIX, REAL, Fault, Layout
from devs_kernel.compiler.backend.numba_internals import (
    BOOL,
    FLOAT,
    INT,
    WORDS,
    from_dtype,
    ir,
    primitive,
    types,
)

I32, I64, DOUBLE = ir.IntType(32), ir.IntType(64), ir.DoubleType()


def record(fields: str | Layout) -> Any:
    """`record("a b:f")(m, address)` is a view of the words there, with those attributes."""
    layout = Layout(fields) if isinstance(fields, str) else fields
    formats = [{"f": "f8", "b": "?"}.get(word, "i8") for _, word in layout.fields]
    offsets = [8 * k for k in range(layout.size)]
    dtype = np.dtype({"names": list(layout.at), "formats": formats, "offsets": offsets}, align=True)
    return primitive(from_dtype(dtype), WORDS, INT)(lambda b, m, at: b.gep(m, [at]))


floats = primitive(types.CPointer(FLOAT), WORDS)(lambda b, m: m)
words_at = primitive(WORDS, INT)(lambda b, address: b.inttoptr(address, I64.as_pointer()))


address_of = primitive(INT, WORDS, INT)(lambda b, m, at: b.ptrtoint(b.gep(m, [at]), I64))
floats_at, bytes_at, shorts_at, longs_at = (
    primitive(types.CPointer(item), INT)(lambda b, address: b.inttoptr(address, I64.as_pointer()))
    for item in (FLOAT, types.uint8, types.uint16, types.uint32)
)


def _fault_if(b: Any, condition: Any, code: Any) -> None:
    with b.if_then(condition, likely=False):
        b.ret(I32(int(code)) if isinstance(code, Fault) else b.trunc(code, I32))


def _call(b: Any, name: str, *values: Any) -> Any:
    kind = ir.FunctionType(DOUBLE, [DOUBLE] * len(values))
    function = b.module.globals.get(name) or ir.Function(b.module, kind, name)
    return b.call(function, values)


def _library_call(name: str, b: Any, *values: Any) -> Any:
    return _call(b, LIBM_PREFIX + name, *values)


def size_of(b: Any, x: Any) -> Any:
    return _call(b, "llvm.fabs.f64", x)


require = primitive(types.none, BOOL, INT)(lambda b, holds, code: _fault_if(b, b.not_(holds), code))
fail = primitive(types.none, INT)(lambda b, code: _fault_if(b, ir.IntType(1)(1), code))


def _checked(operation: str) -> Any:
    def emit(b: Any, x: Any, y: Any) -> Any:
        pair = getattr(b, f"s{operation}_with_overflow")(x, y)
        _fault_if(b, b.extract_value(pair, 1), Fault.OVERFLOW)
        return b.extract_value(pair, 0)

    return primitive(INT, INT, INT)(emit)


add, sub, mul = map(_checked, ("add", "sub", "mul"))


@primitive(FLOAT, FLOAT, INT)
def exact(b: Any, x: Any, tag: Any) -> Any:
    """A result that, if its tag says so, stands for an integer: it is not rounded, nor -0.0."""
    is_whole = b.icmp_signed("==", b.and_(tag, I64(REAL)), I64(0))
    is_large = b.fcmp_ordered(">=", size_of(b, x), DOUBLE(EXACT))
    _fault_if(b, b.and_(is_whole, is_large), Fault.INEXACT)
    return b.fadd(x, b.select(is_whole, DOUBLE(0.0), DOUBLE(-0.0)))


@primitive(FLOAT, INT)
def widen(b: Any, x: Any) -> Any:
    """An int as a float of exactly its value."""
    _fault_if(b, b.icmp_unsigned(">=", b.add(x, I64(EXACT - 1)), I64(2 * EXACT - 1)), Fault.INEXACT)
    return b.sitofp(x, DOUBLE)


@primitive(INT, FLOAT)
def truncate(b: Any, x: Any) -> Any:
    _fault_if(b, b.fcmp_unordered(">=", size_of(b, x), DOUBLE(2.0**63)), Fault.OVERFLOW)
    return b.fptosi(x, I64)


@primitive(INT, FLOAT)
def whole(b: Any, x: Any) -> Any:
    """A float with no fraction, as an int."""
    _fault_if(b, b.fcmp_unordered("!=", _call(b, "llvm.floor.f64", x), x), Fault.REFUSED)
    _fault_if(b, b.fcmp_ordered(">=", size_of(b, x), DOUBLE(EXACT)), Fault.INEXACT)
    return b.fptosi(x, I64)


@primitive(FLOAT, FLOAT, FLOAT)
def divide(b: Any, x: Any, y: Any) -> Any:
    _fault_if(b, b.fcmp_ordered("==", y, DOUBLE(0)), Fault.ARITHMETIC)
    return b.fdiv(x, y)


def _math(name: str, symbol: str, arity: int) -> Any:
    """As in `math`, it is a fault to make NaN out of numbers, or infinity out of finite ones."""

    def emit(b: Any, *values: Any) -> Any:
        result = _call(b, symbol, *values)
        infinity = DOUBLE(float("inf"))
        with b.if_then(b.fcmp_unordered("==", size_of(b, result), infinity), likely=False):
            is_nan = b.fcmp_unordered("uno", result, result)
            fault = ir.IntType(1)(1)
            for x in values:
                finite = b.fcmp_ordered("<", size_of(b, x), infinity)
                fault = b.and_(fault, b.select(is_nan, b.fcmp_ordered("ord", x, x), finite))
            _fault_if(b, fault, Fault.ARITHMETIC)
        return result

    return primitive(FLOAT, *[FLOAT] * arity)(emit)


# These are exact, so LLVM may use an instruction. The rest are the C library's, as in `math`, but
# under other names, or LLVM would turn pow(x, 2) into x * x, which can differ in the last bit.
MATH = {name: _math(name, f"llvm.{name}.f64", 1) for name in ("sqrt", "floor", "ceil", "rint")}
MATH["copysign"] = _math("copysign", "llvm.copysign.f64", 2)
MATH |= {name: _math(name, LIBM_PREFIX + name, arity) for name, arity in LIBM.items()}
UNCHECKED = {
    name: primitive(FLOAT, *[FLOAT] * arity)(partial(_library_call, name))
    for name, arity in LIBM.items()
}
"""The C library's functions as they are: NaN outside the domain."""
fetch_add = primitive(INT, INT, INT)(
    lambda b, address, more: b.atomic_rmw(
        "add", b.inttoptr(address, I64.as_pointer()), more, "monotonic"
    )
)
float_of = primitive(FLOAT, INT)(lambda b, x: b.bitcast(x, DOUBLE))
bits_of = primitive(INT, FLOAT)(lambda b, x: b.bitcast(x, I64))
# numba's own + tells LLVM that it never overflows, and a hash always does.
wrap_add = primitive(INT, INT, INT)(lambda b, x, y: b.add(x, y))
wrap_mul = primitive(INT, INT, INT)(lambda b, x, y: b.mul(x, y))
shift_down = primitive(INT, INT, INT)(lambda b, x, by: b.lshr(x, by))


@primitive(types.none, WORDS, INT, INT, INT)
def move(b: Any, m: Any, target: Any, source: Any, count: Any) -> None:
    """Copy words; the two ranges may overlap."""
    ends = [b.bitcast(b.gep(m, [at]), ir.IntType(8).as_pointer()) for at in (target, source)]
    memmove = b.module.declare_intrinsic("llvm.memmove", [ends[0].type, ends[0].type, I64])
    b.call(memmove, [*ends, b.mul(count, I64(8)), ir.IntType(1)(0)])


@primitive(types.none, WORDS, INT)
def prefetch(b: Any, m: Any, address: Any) -> None:
    """Start to bring in the 64 words from there. An address past the end does no harm."""
    kind = ir.FunctionType(ir.VoidType(), [m.type, I32, I32, I32])
    name = "llvm.prefetch.p0"
    function = b.module.globals.get(name) or ir.Function(b.module, kind, name)
    for line in range(0, 64, 8):
        b.call(function, [b.gep(m, [b.add(address, I64(line))]), I32(1), I32(3), I32(1)])


@primitive(INT, INT)
def call_hook(b: Any, address: Any) -> Any:
    return b.call(b.inttoptr(address, ir.FunctionType(I64, []).as_pointer()), [])


@primitive(FLOAT, INT, WORDS, INT, INT, INT, FLOAT)
def call_model(b: Any, address: Any, *values: Any) -> Any:
    """Call a function that numba compiled apart from this one, by numba's calling convention."""
    with b.goto_entry_block():
        result, exception = b.alloca(DOUBLE), b.alloca(I64)
    kind = ir.FunctionType(I32, [value.type for value in (result, exception, *values)])
    status = b.call(b.inttoptr(address, kind.as_pointer()), [result, exception, *values])
    with b.if_then(b.icmp_signed("!=", status, I32(0)), likely=False):
        b.ret(status)
    return b.load(result)
