"""Frees the lists and objects that a model has made and dropped.

It is Cheney's copying collector. It runs between two steps, when no local variable holds an
address, so the roots are just the blocks that were there at the start. Those never move.
"""

from typing import Any

from devs_kernel.compiler.backend import layout
from devs_kernel.compiler.backend.layout import LIST_SHAPE, PLAIN_SHAPE, SHAPE_BITS
from devs_kernel.compiler.backend.numba_internals import jit
from devs_kernel.compiler.backend.primitives import words_at
from devs_kernel.compiler.backend.runtime import Run

FIRST_BLOCK = layout.RUN.size
STORE, BEGIN, END, INDEX = (layout.LIST.at[name] for name in ("store", "begin", "end", "index"))


@jit("p", "p")
def forward(m: Any, address: int) -> Any:
    """Copy a block to the scratch array if it is not there yet, and return its new address."""
    run = Run(m, 0)
    if address < run.movable:
        return address
    if m[address - 1] > 0:
        scratch = words_at(run.scratch)
        size = (m[address - 1] >> SHAPE_BITS) + 1
        for k in range(size):
            scratch[run.top + k] = m[address - 1 + k]
        m[address - 1] = -(run.top + 1)
        run.top += size
    return -m[address - 1]


@jit()
def collect(m: Any) -> None:
    run = Run(m, 0)
    scratch = words_at(run.scratch)
    run.top = run.movable
    head = FIRST_BLOCK
    while head < run.top:
        words = m if head < run.movable else scratch
        shape, size = words[head] & ((1 << SHAPE_BITS) - 1), words[head] >> SHAPE_BITS
        block = head + 1
        if shape == LIST_SHAPE:
            shift = forward(m, words[block + STORE]) - words[block + STORE]
            words[block + STORE] += shift
            words[block + BEGIN] += shift
            words[block + END] += shift
            words[block + INDEX] = forward(m, words[block + INDEX])
        elif shape != PLAIN_SHAPE:
            pattern = m[run.shapes + shape]  # the width of an item, a count, and that many offsets
            for item in range(block, block + size, m[pattern]):
                for k in range(pattern + 2, pattern + 2 + m[pattern + 1]):
                    words[item + m[k]] = forward(m, words[item + m[k]])
        head = block + size
    for k in range(run.movable, run.top):
        m[k] = scratch[k]
