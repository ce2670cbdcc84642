"""Keeps the values that wait to be published in a binary heap, by time and then by round."""

from math import inf
from typing import Any

from devs_kernel.cells.header import ENTRY_WORDS, LAYERS_AT, SPACE_AT
from devs_kernel.cells.native.cell import LAYER_SIZE, Layer, Space
from devs_kernel.compiler.native import bits_of, float_of, jit, words_at

# No time is negative, so times can be compared by their bits as integers.


@jit("fii")
def push(m: Any, time: float, made_in: int, place: int) -> None:
    """Queue the value that is in each layer's `result`."""
    space = Space(m, SPACE_AT)
    heap, width, word = words_at(space.heap), ENTRY_WORDS + space.layers, bits_of(time)
    hole = space.heap_size
    space.heap_size += 1
    while hole:
        above = ((hole - 1) >> 1) * width
        if heap[above] < word or (heap[above] == word and heap[above + 1] <= made_in):
            break
        for k in range(width):
            heap[hole * width + k] = heap[above + k]
        hole = (hole - 1) >> 1
    at = hole * width
    heap[at], heap[at + 1], heap[at + 2] = word, made_in, place
    for k in range(space.layers):
        heap[at + ENTRY_WORDS + k] = Layer(m, LAYERS_AT + k * LAYER_SIZE).result


@jit("ii", "b")
def is_before(m: Any, a: int, b: int) -> Any:
    heap = words_at(Space(m, SPACE_AT).heap)
    return (heap[a] < heap[b]) | ((heap[a] == heap[b]) & (heap[a + 1] < heap[b + 1]))


@jit()
def drop_first(m: Any) -> None:
    space = Space(m, SPACE_AT)
    heap, width = words_at(space.heap), ENTRY_WORDS + space.layers
    space.heap_size -= 1
    hole, last = 0, space.heap_size * width
    while 2 * hole + width < last:
        child = 2 * hole + width
        if child + width < last and is_before(m, child + width, child):
            child += width
        if not is_before(m, child, last):
            break
        for k in range(width):
            heap[hole + k] = heap[child + k]
        hole = child
    for k in range(width):
        heap[hole + k] = heap[last + k]


@jit("", "f")
def first_time(m: Any) -> Any:
    """Return the next due time, after dropping entries that an inertial cell has replaced."""
    space = Space(m, SPACE_AT)
    heap = words_at(space.heap)
    while space.heap_size and space.inertial and words_at(space.tickets)[heap[2]] != heap[1]:
        drop_first(m)
    return float_of(heap[0]) if space.heap_size else inf
