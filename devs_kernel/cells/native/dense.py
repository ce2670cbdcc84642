"""Takes a round in which many cells publish, by sweeping the arrays from end to end.

A sweep leaves its results in arrays. Those that are due first stay there as the *batch*, which is
published all at once; the rest are spilled into the heap. Cells with ports are left out.
"""

from math import inf
from typing import Any

from devs_kernel.cells.header import FIRED, LAYERS_AT, PORTED, SPACE_AT, STEPS_AT, WOKEN
from devs_kernel.cells.native.cell import (
    LAYER_SIZE,
    Layer,
    Space,
    accept,
    apply_rule,
    claim,
    differs,
    due_after,
    get,
    put,
)
from devs_kernel.cells.native.event_heap import push
from devs_kernel.cells.native.sparse import copy_cell
from devs_kernel.compiler.native import Run, bytes_at, floats_at, jit, words_at


@jit()
def publish_batch(m: Any) -> None:
    space = Space(m, SPACE_AT)
    size, batch, marks = space.size, bytes_at(space.batch), bytes_at(space.marks)
    for k in range(space.layers):
        layer = Layer(m, LAYERS_AT + k * LAYER_SIZE)
        if layer.wide:
            words, new_words = words_at(layer.values), words_at(layer.results)
            for place in range(size):
                old, new = words[place], new_words[place]
                words[place] = new if batch[place] else old
        else:
            items, new_items = bytes_at(layer.values), bytes_at(layer.results)
            for place in range(size):
                old_item, new_item = items[place], new_items[place]
                items[place] = new_item if batch[place] else old_item
    updates = 0
    for place in range(size):
        fired, mark = int(batch[place]), int(marks[place])
        updates += fired & ~mark
        marks[place], batch[place] = mark | fired, 0
    space.updates += updates
    space.batch_size = 0


@jit()
def fill_halo(m: Any) -> None:
    space = Space(m, SPACE_AT)
    copies, marks = words_at(space.copies), bytes_at(space.marks)
    for k in range(space.copy_count):
        copy_cell(m, copies[2 * k], copies[2 * k + 1])
        marks[copies[2 * k + 1]] = marks[copies[2 * k]] & FIRED


@jit("ii")
def sweep_segment(m: Any, start: int, length: int) -> None:
    space = Space(m, SPACE_AT)
    woken, flags = bytes_at(Run(m, 0).scratch), bytes_at(space.flags)
    for n in range(length):
        woken[n] = 0
    for k in range(space.steps):
        marks = bytes_at(space.marks + start + m[STEPS_AT + k])
        for n in range(length):
            woken[n] |= marks[n]
    for place in range(start, start + length):
        if woken[place - start] & FIRED and not flags[place] & PORTED:
            delay = apply_rule(m, bytes_at(space.zones)[place], place)
            if delay >= 0.0 and differs(m, place):
                accept(m, place)
                for k in range(space.layers):
                    layer = Layer(m, LAYERS_AT + k * LAYER_SIZE)
                    put(m, layer.results, layer.wide, place, layer.result)
                floats_at(space.dues)[place] = due = due_after(m, delay)
                bytes_at(space.batch)[place] = FIRED
                space.changed += 1
                space.earliest = due if due < space.earliest else space.earliest
                space.latest = due if due > space.latest else space.latest


@jit()
def sweep(m: Any) -> None:
    space = Space(m, SPACE_AT)
    segments = words_at(space.segments)
    space.changed, space.earliest, space.latest = 0, inf, 0.0
    while True:
        first, last = claim(m)
        if first >= last:
            return
        for k in range(first, last):
            sweep_segment(m, segments[2 * k], segments[2 * k + 1])


@jit()
def spill(m: Any) -> None:
    """Move to the heap the results of the batch that are not due at `batch_time`."""
    space = Space(m, SPACE_AT)
    batch, dues = bytes_at(space.batch), floats_at(space.dues)
    for place in range(space.size):
        if batch[place] and dues[place] != space.batch_time:
            for k in range(space.layers):
                layer = Layer(m, LAYERS_AT + k * LAYER_SIZE)
                layer.result = get(m, layer.results, layer.wide, place)
            push(m, dues[place], space.batch_round, place)
            batch[place] = 0
            space.batch_size -= 1


@jit()
def wake_ported(m: Any) -> None:
    space = Space(m, SPACE_AT)
    marks = bytes_at(space.marks)
    for n in range(space.ported_count):
        place, seen = words_at(space.ported)[n], 0
        for k in range(space.steps):
            seen |= marks[place + m[STEPS_AT + k]]
        if seen & FIRED and not marks[place] & WOKEN:
            words_at(space.woken)[space.woken_count] = place
            space.woken_count += 1
