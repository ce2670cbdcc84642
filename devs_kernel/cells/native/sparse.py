"""Takes a round that touches only the cells that publish, and those that they wake."""

from typing import Any

from devs_kernel.cells.header import (
    COPIED,
    ENTRY_WORDS,
    FIRED,
    LAYERS_AT,
    PENDING,
    PORTED,
    POST_WORDS,
    REAL,
    SPACE_AT,
    STEPS_AT,
    WOKEN,
)
from devs_kernel.cells.native.cell import (
    LAYER_SIZE,
    Layer,
    Space,
    accept,
    apply_rule,
    differs,
    due_after,
    get,
    post,
    put,
)
from devs_kernel.cells.native.event_heap import drop_first, first_time, push
from devs_kernel.compiler.native import bits_of, bytes_at, jit, words_at


@jit("i")
def publish_due(m: Any, before_round: int) -> None:
    space = Space(m, SPACE_AT)
    heap, marks = words_at(space.heap), bytes_at(space.marks)
    while first_time(m) == space.time and heap[1] < before_round:
        place = heap[2]
        for k in range(space.layers):
            layer = Layer(m, LAYERS_AT + k * LAYER_SIZE)
            put(m, layer.values, layer.wide, place, heap[ENTRY_WORDS + k])
        if not marks[place] & FIRED:
            marks[place] |= FIRED
            words_at(space.published)[space.published_count] = place
            space.published_count += 1
            space.updates += 1
        drop_first(m)


@jit("ii")
def copy_cell(m: Any, origin: int, copy: int) -> None:
    for k in range(Space(m, SPACE_AT).layers):
        layer = Layer(m, LAYERS_AT + k * LAYER_SIZE)
        put(m, layer.values, layer.wide, copy, get(m, layer.values, layer.wide, origin))


@jit("i")
def wake_readers(m: Any, place: int) -> None:
    space = Space(m, SPACE_AT)
    flags, marks, woken = bytes_at(space.flags), bytes_at(space.marks), words_at(space.woken)
    size, count = space.size, space.woken_count
    for k in range(space.steps):
        reader = place - m[STEPS_AT + k]
        if 0 <= reader < size and flags[reader] & REAL and not marks[reader] & WOKEN:
            marks[reader] |= WOKEN
            woken[count] = reader
            count += 1
    space.woken_count = count


@jit()
def wake(m: Any) -> None:
    space = Space(m, SPACE_AT)
    copies = words_at(space.copies)
    for n in range(space.published_count):
        place = words_at(space.published)[n]
        bytes_at(space.marks)[place] &= WOKEN
        wake_readers(m, place)
        if bytes_at(space.flags)[place] & COPIED:
            low, high = 0, space.copy_count
            while low < high:
                middle = (low + high) >> 1
                low, high = (middle + 1, high) if copies[2 * middle] < place else (low, middle)
            while low < space.copy_count and copies[2 * low] == place:
                copy_cell(m, place, copies[2 * low + 1])
                wake_readers(m, copies[2 * low + 1])
                low += 1


@jit("if")
def offer(m: Any, place: int, delay: float) -> None:
    """Queue the result if it is a change. Tell Python what a cell with a port will publish."""
    space = Space(m, SPACE_AT)
    if delay >= 0.0 and differs(m, place):
        accept(m, place)
        due = due_after(m, delay)
        push(m, due, space.round, place)
        if bytes_at(space.flags)[place] & PORTED:
            words = words_at(post(m, PENDING))
            words[2] = bits_of(due)
            for k in range(space.layers):
                words[POST_WORDS + k] = Layer(m, LAYERS_AT + k * LAYER_SIZE).result


@jit()
def evaluate_woken(m: Any) -> None:
    space = Space(m, SPACE_AT)
    for n in range(space.woken_count):
        place = words_at(space.woken)[n]
        bytes_at(space.marks)[place] = 0
        offer(m, place, apply_rule(m, bytes_at(space.zones)[place], place))
    space.woken_count = 0
