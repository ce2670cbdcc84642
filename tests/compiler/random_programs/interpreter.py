"""Runs generated source as Python, under the real kernel and on the real memory.

Only numba and the primitives are replaced, so it tests the translator at a tenth of the cost.
"""

import ctypes
import math
import struct
from contextlib import contextmanager
from functools import cache
from types import FunctionType
from unittest import mock

import numpy as np

from devs_kernel.cells import workers
from devs_kernel.compiler.backend import cache as code_cache
from devs_kernel.compiler.backend import layout, runtime
from devs_kernel.compiler.backend.layout import EXACT, REAL, Fault, Layout, signed
from devs_kernel.engines.compiled import program

_WORDS, _FLOATS = ctypes.POINTER(ctypes.c_int64), ctypes.POINTER(ctypes.c_double)
_Act = ctypes.CFUNCTYPE(
    ctypes.c_int32, _FLOATS, ctypes.c_void_p, _WORDS, *[ctypes.c_int64] * 3, ctypes.c_double
)


class _FaultError(Exception):
    pass


def _require(holds, code):
    if not holds:
        raise _FaultError(int(code))


def _fitting(number):
    _require(-(2**63) <= number < 2**63, Fault.OVERFLOW)
    return number


def _exact(x, tag):
    _require(tag & REAL or not abs(x) >= EXACT, Fault.INEXACT)
    return x if tag & REAL else x + 0.0


def _whole(x):
    _require(x % 1 == 0, Fault.REFUSED)
    return int(_exact(x, 0))


def _truncate(x):
    _require(abs(x) < 2.0**63, Fault.OVERFLOW)
    return int(x)


def _divide(x, y):
    _require(y != 0, Fault.ARITHMETIC)
    return x / y


def _shift_left(m, x, n):
    _require(n >= 0, Fault.ARITHMETIC)
    return _fitting(x << min(n, 64))


def _of_math(function):
    def checked(*values):
        try:
            return float(function(*values))
        except (ValueError, OverflowError):
            raise _FaultError(int(Fault.ARITHMETIC)) from None

    return checked


def _fma(x, y, z):
    (a, b), (c, d), (e, f) = (each.as_integer_ratio() for each in (x, y, z))
    return (a * c * f + e * b * d) / (b * d * f)


@cache
def _record(fields):
    def word(k, letter):
        def get(self):
            return (self._f if letter == "f" else self._m)[self._at + k]

        def put(self, value):
            (self._f if letter == "f" else self._m)[self._at + k] = value

        return property((lambda self: get(self) != 0) if letter == "b" else get, put)

    def start(self, m, at):
        self._m, self._f, self._at = m, m.floats, at

    layout = Layout(fields) if isinstance(fields, str) else fields
    words = {name: word(k, letter) for k, (name, letter) in enumerate(layout.fields)}
    return type("Record", (), {"__slots__": ("_at", "_f", "_m"), "__init__": start, **words})


@cache
def _vocabulary():
    names = dict(vars(runtime), inf=math.inf, nan=math.nan)
    for name, value in vars(runtime).items():
        if hasattr(value, "lowered"):
            names[name] = FunctionType(value.lowered._function.__code__, names)
    start = lambda m, at: ctypes.addressof(m.contents) + 8 * at  # noqa: E731
    names.update(
        {name: _of_math(getattr(math, name, _fma)) for name in (*layout.LIBM, "sqrt")},
        **{name: _of_math(getattr(np, name)) for name in ("floor", "ceil", "rint", "copysign")},
        **{name: _record(getattr(layout, name.upper())) for name in ("Run", "List", "Stream")},
        jit=lambda *letters: lambda function: function,
        record=_record,
        floats=lambda m: m.floats,
        require=_require,
        fail=lambda code: _require(False, code),
        add=lambda x, y: _fitting(x + y),
        sub=lambda x, y: _fitting(x - y),
        mul=lambda x, y: _fitting(x * y),
        exact=_exact,
        widen=lambda x: _exact(float(x), 0),
        whole=_whole,
        truncate=_truncate,
        divide=_divide,
        fma=_fma,
        shift_left=_shift_left,
        wrap_add=lambda x, y: signed(x + y),
        wrap_mul=lambda x, y: signed(x * y),
        shift_down=lambda x, by: x % 2**64 >> by,
        bits_of=lambda x: struct.unpack("q", struct.pack("d", x))[0],
        float_of=lambda x: struct.unpack("d", struct.pack("q", x))[0],
        move=lambda m, to, of, count: ctypes.memmove(start(m, to), start(m, of), 8 * count),
        words_at=lambda address: ctypes.cast(address, _WORDS),
        bytes_at=lambda address: ctypes.cast(address, ctypes.POINTER(ctypes.c_uint8)),
        call_hook=lambda address: ctypes.CFUNCTYPE(ctypes.c_int64)(address)(),
    )
    return names


@contextmanager
def interpreting():
    """Within it, no model or rule is compiled. It gives the list of errors in generated code."""
    errors, entries = [], {}

    def entry(source):
        names = dict(_vocabulary())
        exec(compile(source, "<generated>", "exec"), names)

        def act(result, exception, m, *arguments):
            m.floats = ctypes.cast(m, _FLOATS)
            try:
                result[0] = names["act"](m, *arguments)
            except _FaultError as fault:
                return fault.args[0]
            except Exception as error:
                errors.append(error)
                return int(Fault.REFUSED)
            return 0

        return _Act(act)

    def machine_code(what, kernel, model):
        source = model.text
        if source not in entries:
            entries[source] = entry(source)
        address = ctypes.cast(entries[source], ctypes.c_void_p).value
        return [*code_cache.machine_code(what, kernel), address]

    with (
        mock.patch.object(program, "machine_code", machine_code),
        mock.patch.object(workers, "machine_code", machine_code),
    ):
        yield errors
