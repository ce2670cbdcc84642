"""What a package needs to write machine code by hand. Importing it loads numba."""

# mypy: implicit-reexport
# ruff: noqa: F401
from devs_kernel.compiler.backend.numba_internals import (
    BOOL,
    FLOAT,
    INT,
    WORDS,
    alloca_once,
    for_range,
    for_range_slice,
    ir,
    jit,
    primitive,
    types,
)
from devs_kernel.compiler.backend.primitives import (
    DOUBLE,
    I32,
    I64,
    UNCHECKED,
    address_of,
    bits_of,
    bytes_at,
    call_model,
    fetch_add,
    float_of,
    floats,
    floats_at,
    longs_at,
    move,
    record,
    require,
    shift_down,
    shorts_at,
    size_of,
    words_at,
    wrap_add,
    wrap_mul,
)
from devs_kernel.compiler.backend.runtime import NO_ROOM, Run, Stream, draw, floor, sort, tick
from devs_kernel.compiler.backend.runtime import VOCABULARY as RUNTIME
