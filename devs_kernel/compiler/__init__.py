"""Turns Python functions into machine code, through numba.

    frontend/     reads a function's source, infers types, and emits numba source
    stdlib/       the built-in types and functions that such code may use
    marshalling/  copies objects into the memory of a run, and back
    backend/      compiles the source, caches the result, and holds what it calls at run time

The compiled engine uses all of these. Other packages use only three modules: this one, which runs
machine code and loads no numba; `native`, to write machine code by hand; and `extension`, to give
the front end primitives of their own.
"""

# mypy: implicit-reexport
# ruff: noqa: F401
from devs_kernel.compiler.backend.cache import machine_code
from devs_kernel.compiler.backend.calling import Entry, Hook
from devs_kernel.compiler.backend.layout import FUEL, RUN, STREAM, Fault, Layout, signed
from devs_kernel.compiler.backend.memory import TOP, Memory
from devs_kernel.compiler.backend.pieces import Generated, Handwritten
