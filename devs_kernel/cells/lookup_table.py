"""Takes a round by lookup table, which is fastest for a space like a cellular automaton.

That is so while the cells hold few different values, the rule looks at nothing but those, and
every change has one delay. Each cell is then a byte, its value's *code*. A neighbourhood is a
number with a digit for each neighbour, and a table by that number has the next code. The table is
filled by the rule itself as neighbourhoods are met.

Nothing else is pending meanwhile, so a cell that was not woken would give the value that it has.
That is why it does no harm to look up every cell.
"""

import math
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from devs_kernel.cells.arrays import Arrays
from devs_kernel.cells.header import ENTRY_WORDS, LANES, UNKNOWN, Command, Status
from devs_kernel.cells.workers import Stopped
from devs_kernel.core.time import TICK_NOISE

_MOST_ENTRIES, _MOST_VALUES = 1 << 22, 32
_CELLS_A_THREAD = 1_000_000
"""With fewer cells, waking a thread takes as long as it saves."""


def most_values(steps: int) -> int:
    return max(k for k in range(1, _MOST_VALUES + 1) if k**steps <= _MOST_ENTRIES)


def enter(arrays: Arrays) -> bool:
    """Encode the published values, and return whether there are few enough distinct ones."""
    space = arrays.space
    room = most_values(space.steps)
    arrays.palette = np.zeros((room, space.layers), np.int64)
    arrays.codes = np.zeros(space.size + LANES, np.uint8)
    arrays.point()
    space.palette_size, space.palette_room, space.table_delay = 0, room, math.nan
    if arrays.run(Command.ENCODE) != Status.DONE:
        return False
    arrays.next_codes = arrays.codes.copy()
    _clear(arrays)
    return True


def _clear(arrays: Arrays) -> None:
    space = arrays.space
    space.table_size = space.palette_size**space.steps
    arrays.table = np.full(space.table_size, UNKNOWN, np.uint8)
    arrays.point()


def evaluate(arrays: Arrays) -> bool:
    """Fill `next_codes`, and set `changed` and `next`. Return False if the table cannot."""
    space = arrays.space
    with suppress(Stopped):  # the ordinary sweep will hit the same fault, and explain it
        while True:
            used = arrays.in_parallel(Command.LOOK_UP, _CELLS_A_THREAD)
            stuck = next((worker for worker in used if worker.space.status), None)
            if stuck is None:
                space.changed = sum(worker.space.changed for worker in used)
                space.next = _due(space) if space.changed else math.inf
                return True
            if stuck.space.status == Status.NEW_DELAY and math.isnan(space.table_delay):
                space.table_delay = stuck.space.delay
            elif stuck.space.status == Status.NEW_VALUE and space.palette_size < space.palette_room:
                arrays.palette[space.palette_size] = [layer.result for layer in stuck.layers]
                space.palette_size += 1
                _clear(arrays)
            else:
                break
    return False


def _due(space: Any) -> float:
    delay: float = space.table_delay
    if space.numerator:
        delay = math.floor(delay * space.denominator / space.numerator + (0.5 + TICK_NOISE))
    return float(space.time + delay)


def publish(arrays: Arrays) -> None:
    space = arrays.space
    arrays.codes, arrays.next_codes = arrays.next_codes, arrays.codes
    space.codes, space.next_codes = space.next_codes, space.codes
    arrays.run(Command.COPY_CODES)
    space.round += 1
    space.updates += space.changed


def changing(arrays: Arrays) -> NDArray[np.int64]:
    """Return the places at which the two arrays of codes differ."""
    places = np.flatnonzero(arrays.codes != arrays.next_codes)
    return places.compress(arrays.flags[places])


def decoded(arrays: Arrays, codes: NDArray[np.uint8]) -> list[NDArray[Any]]:
    return [
        column.astype(arrays.raw(array).dtype).view(array.dtype)[codes]
        for column, array in zip(arrays.palette.T, arrays.values, strict=True)
    ]


def published(arrays: Arrays) -> list[NDArray[Any]]:
    return decoded(arrays, arrays.codes[:-LANES])


def leave(arrays: Arrays, *, with_results: bool) -> None:
    """Return to the ordinary arrays. `with_results` queues those of `evaluate` in the heap."""
    space = arrays.space
    for k, values in enumerate(published(arrays)):
        arrays.values[k][:] = values
        if arrays.accepted:
            arrays.accepted[k][:] = values
    if with_results:
        places = changing(arrays)
        arrays.reserve(len(places))
        rows, space.heap_size = arrays.heap[: len(places)], len(places)
        rows[:, 0], rows[:, 1], rows[:, 2] = (
            np.float64(space.next).view(np.int64),
            space.round,
            places,
        )
        rows[:, ENTRY_WORDS:] = arrays.palette[arrays.next_codes[places]]
        if arrays.accepted:
            arrays.tickets[places] = space.round
            for accepted, new in zip(
                arrays.accepted, decoded(arrays, arrays.next_codes[places]), strict=True
            ):
                accepted[places] = new
    arrays.codes = arrays.next_codes = arrays.table = np.zeros(0, np.uint8)
