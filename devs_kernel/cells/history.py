"""Records the initial values of a space, and every change after that."""

from array import array
from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from devs_kernel.cells.layers import Layers
from devs_kernel.cells.neighbourhoods import Offset
from devs_kernel.core.errors import InputError
from devs_kernel.core.time import is_time


class History:
    """The values of `CellSpace.history` are *settled*: those after every round of an instant."""

    def __init__(self, layers: Layers, initial: Sequence[NDArray[Any]]) -> None:
        self._layers, self._shape = layers, initial[0].shape
        self._initial = [np.array(each).ravel() for each in initial]
        self._latest = [each.copy() for each in self._initial]
        self._number = np.dtype(np.uint32 if initial[0].size < 2**32 else np.int64)
        self._times, self._ends = array("d"), array("q")
        self._cells, self._values = bytearray(), [bytearray() for _ in initial]

    def _note(self, time: float, cells: NDArray[np.int64], values: Sequence[NDArray[Any]]) -> None:
        changed = _differing([latest[cells] for latest in self._latest], values)
        if not changed.any():
            return
        cells = cells[changed]
        self._cells += cells.astype(self._number).tobytes()
        for latest, kept, new in zip(self._latest, self._values, values, strict=True):
            latest[cells] = new[changed]
            kept += new[changed].tobytes()
        if not self._times or self._times[-1] != time:
            self._times.append(time)
            self._ends.append(0)
        self._ends[-1] = len(self._cells) // self._number.itemsize

    def __len__(self) -> int:
        """The number of changes kept."""
        return self._ends[-1] if self._ends else 0

    @property
    def times(self) -> list[float]:
        """The instants at which something changed."""
        return self._times.tolist()

    def _log(self) -> tuple[NDArray[np.float64], NDArray[Any], list[NDArray[Any]]]:
        """Return the times, the cells and each layer's values of every change, settled or not."""
        times = np.repeat(self._times, np.diff(self._ends, prepend=0).astype(int))
        layers = zip(self._values, self._initial, strict=True)
        values = [np.frombuffer(bytes(kept), like.dtype) for kept, like in layers]
        return times, np.frombuffer(bytes(self._cells), self._number), values

    def _between(self, start: int, end: int) -> tuple[NDArray[Any], list[NDArray[Any]]]:
        """Return the cells in that range of changes, in order, each with its last value."""

        def part(kept: bytearray, dtype: np.dtype[Any]) -> NDArray[Any]:
            return np.frombuffer(kept[start * dtype.itemsize : end * dtype.itemsize], dtype)[::-1]

        cells, places = np.unique(part(self._cells, self._number), return_index=True)
        return cells, [
            part(a, b.dtype)[places] for a, b in zip(self._values, self._initial, strict=True)
        ]

    def at(self, time: float) -> Any:
        """Return the values at that time, as `CellSpace.values` gives them."""
        return next(self.frames([time]))

    def frames(self, times: Iterable[float]) -> Iterator[Any]:
        """Yield the values at each of these times. Times in rising order take only one pass."""
        return map(self._layers.from_stored, self._states(times))

    def _states(self, times: Iterable[float]) -> Iterator[list[NDArray[Any]]]:
        """Yield the stored layers at each time. Every step changes the same arrays."""
        arrays, done = [each.copy() for each in self._initial], 0
        for time in times:
            if not is_time(time):
                raise InputError(f"a time must be a number, not {time!r}.")
            count = bisect_right(self._times, time)
            end = self._ends[count - 1] if count else 0
            if end < done:
                arrays, done = [each.copy() for each in self._initial], 0
            cells, values = self._between(done, end)
            for each, new in zip(arrays, values, strict=True):
                each[cells] = new
            done = end
            yield [each.reshape(self._shape) for each in arrays]

    def changes(self) -> Iterator[tuple[float, Offset, Any]]:
        """Yield the time, position and new value of each change, by time and then by position."""
        arrays, done = [each.copy() for each in self._initial], 0
        for time, end in zip(self._times, self._ends, strict=True):
            cells, values = self._between(done, end)
            changed, done = _differing([each[cells] for each in arrays], values), end
            for each, new in zip(arrays, values, strict=True):
                each[cells] = new
            yield from self._rows(time, cells[changed], [new[changed] for new in values])

    def _changes_from_zero(self) -> Iterator[tuple[float, Offset, Any]]:
        """Yield the changes, beginning with every cell that is not zero at time 0."""
        arrays = [each.ravel() for each in next(self._states([0]))]
        plain = self._layers.record is None and not self._layers.each[0].members
        cells = np.flatnonzero(arrays[0]) if plain else np.arange(len(arrays[0]))
        yield from self._rows(0.0, cells, [each[cells] for each in arrays])
        yield from (row for row in self.changes() if row[0] > 0)

    def _rows(
        self, time: float, cells: NDArray[Any], values: Sequence[NDArray[Any]]
    ) -> Iterator[tuple[float, Offset, Any]]:
        axes = [axis.tolist() for axis in np.unravel_index(cells, self._shape)]
        parts = [a.from_stored(b).tolist() for a, b in zip(self._layers.each, values, strict=True)]
        for position, value in zip(zip(*axes, strict=True), zip(*parts, strict=True), strict=True):
            yield time, position, self._layers.join(value)


def _differing(old: Sequence[NDArray[Any]], new: Sequence[NDArray[Any]]) -> NDArray[np.bool_]:
    changed = np.zeros(len(old[0]), bool)
    for a, b in zip(old, new, strict=True):
        changed |= (a != b) & ((a == a) | (b == b))
    return changed
