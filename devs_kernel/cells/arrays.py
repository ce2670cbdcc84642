"""Holds the arrays of one cell space, and the workers that run machine code on them."""

import mmap
from typing import Any

import numpy as np
from numpy.typing import NDArray

from devs_kernel.cells import workers
from devs_kernel.cells.definition import ANYWHERE, Definition
from devs_kernel.cells.geometry import Geometry
from devs_kernel.cells.header import (
    COPIED,
    ENTRY_WORDS,
    PORTED,
    POST_WORDS,
    REAL,
    SPACE,
    SPACE_AT,
    STEPS_AT,
    Command,
)
from devs_kernel.cells.layers import Layers
from devs_kernel.cells.workers import Worker
from devs_kernel.core.errors import ModelError, SimulationError
from devs_kernel.core.threads import MAX_THREADS, cores

_SURELY_FREE = 1 << 28
_SENDS = 1000
_LARGE = 100_000


def _free_memory() -> int:
    import psutil

    return int(psutil.virtual_memory().available)


def _lazy_zeros(size: int, dtype: Any) -> NDArray[Any]:
    """Allocate zeros that take no memory until used. `np.zeros` may clear recycled memory."""
    if size < _LARGE:
        return np.zeros(size, dtype)
    pages = mmap.mmap(-1, size * np.dtype(dtype).itemsize, access=mmap.ACCESS_COPY)
    return np.frombuffer(pages, dtype)


def require_room(geometry: Geometry, layers: Layers, inertial: bool, more: int = 0) -> None:
    """Refuse a space that would not fit in memory when busy. A quiet one needs less."""
    values = sum(layer.storage.itemsize for layer in layers.each)
    needed = geometry.size * (values * (3 + inertial) + 8 * inertial + 22 + more)
    needed += 64 * (geometry.size - geometry.cells) * any(geometry.wrapped)
    if needed > _SURELY_FREE and needed > (free := _free_memory()):
        raise ModelError(
            f"{geometry.name}: {geometry.cells:,} cells with this neighbourhood need about "
            f"{needed // 10**6:,} MB, and {free // 10**6:,} MB are free. Make the space smaller."
        )


class Arrays:
    """An attribute that is named after a field of the header is the array for that field."""

    def __init__(self, definition: Definition) -> None:
        self.definition = definition
        geometry, layers = definition.geometry, definition.layers
        self.code = definition.rules.code(definition)
        self._addresses = workers.link(self.code, geometry.name)
        size, wide = geometry.size, [layer.storage for layer in layers.each]
        self.flags, self.zones, self.marks, self.batch = np.zeros((4, size), np.uint8)
        self.published, self.woken, self.tickets, drawn = (
            _lazy_zeros(size, np.int64) for _ in range(4)
        )
        self.drawn = drawn if self.code.is_random else None
        self.dues = _lazy_zeros(size, float)
        self.results = [_lazy_zeros(size, dtype) for dtype in wide]
        outside = zip(layers.each, layers.split(definition.outside), strict=True)
        self.values = [np.full(size, a.to_stored(b), a.storage) for a, b in outside]
        definition.paint(list(map(geometry.inside, self.values)), geometry.inside(self.zones))
        self.accepted = [array.copy() for array in self.values] if definition.inertial else None
        self.variables = None
        if (variables := definition.rules.variables) is not None:
            self.variables = np.zeros((size, variables.shape[-1]))
            for k, column in enumerate(self.variables.T):
                geometry.inside(column)[...] = variables[..., k]
        geometry.inside(self.flags)[...] = REAL
        self.copies = geometry.copies(np.flatnonzero(self.flags == 0))
        self.flags[self.copies[:, 0]] |= COPIED
        with_ports = definition.ported - {ANYWHERE}
        sends = (_SENDS + 1) * len(definition.ported) + geometry.cells * self._is_open()
        self.ported = np.array(sorted(map(geometry.place, with_ports)), np.int64)
        self.flags[self.ported] |= PORTED
        self.segments, self.cursor = geometry.segments(), np.zeros(1, np.int64)
        self.heap = np.zeros((1024 + len(with_ports), ENTRY_WORDS + len(wide)), np.int64)
        self.posts = np.zeros((sends + 2, POST_WORDS + len(wide)), np.int64)
        self.codes = self.next_codes = self.table = np.zeros(0, np.uint8)
        self.palette = np.zeros((0, len(wide)), np.int64)
        self._start(None)

    def _is_open(self) -> bool:
        """Return whether the space has an output that any cell may send on."""
        return any(at == ANYWHERE for at, _ in self.definition.exits)

    def _new_worker(self) -> Worker:
        definition = self.definition
        count = len(definition.layers.each)
        header = STEPS_AT + len(definition.geometry.steps) + count * len(definition.input_names)
        return Worker(self.code, self._addresses, header, count)

    def _start(self, fields: NDArray[np.int64] | None) -> None:
        definition, geometry = self.definition, self.definition.geometry
        self.run = run = self._new_worker()
        self._others: list[Worker] = []
        self.space, words = run.space, run.memory.words
        if fields is not None:
            around, words[SPACE_AT : SPACE_AT + SPACE.size] = run.space.around, fields
            run.space.around = around
        space = self.space
        space.size, space.layers, space.steps = geometry.size, len(run.layers), len(geometry.steps)
        space.inertial, space.copy_count = definition.inertial, len(self.copies)
        space.segment_count, space.anywhere = len(self.segments), self._is_open()
        space.ported_count, space.post_room = len(self.ported), len(self.posts)
        words[STEPS_AT : STEPS_AT + len(geometry.steps)] = geometry.steps
        for name, numbers in (
            ("stride", geometry.strides),
            ("extent", geometry.extents),
            ("halo", geometry.halo),
        ):
            for axis, number in enumerate(numbers):
                setattr(space, f"{name}{axis}", number)
        for k, (layer, header) in enumerate(zip(definition.layers.each, run.layers, strict=True)):
            header.values, header.results = self.values[k].ctypes.data, self.results[k].ctypes.data
            header.accepted = (self.accepted or self.values)[k].ctypes.data
            header.wide, header.real = layer.is_wide, layer.cls is float
            header.quantum = definition.quanta[k]
        self.point()

    def point(self) -> None:
        """Give the header the addresses of the arrays, after one has been replaced."""
        for name in SPACE.at.keys() & vars(self).keys():
            array = getattr(self, name)
            setattr(self.space, name, 0 if array is None else array.ctypes.data)
        self.space.heap_room = len(self.heap)

    def __getstate__(self) -> dict[str, Any]:
        tied = ("code", "_addresses", "run", "_others", "space")
        fields = self.run.memory.words[SPACE_AT : SPACE_AT + SPACE.size].copy()
        return {k: v for k, v in vars(self).items() if k not in tied} | {"fields": fields}

    def __setstate__(self, state: dict[str, Any]) -> None:
        fields = state.pop("fields")
        vars(self).update(state)
        self.code = self.definition.rules.code(self.definition)
        self._addresses = workers.link(self.code, self.definition.geometry.name)
        self._start(fields)

    def in_parallel(self, command: Command, cells_a_thread: int) -> list[Worker]:
        count = max(1, cores(min(MAX_THREADS, self.definition.geometry.cells // cells_a_thread)))
        while len(self._others) < count - 1:
            self._others.append(self._new_worker())
        self.cursor[0] = 0
        return workers.run_parallel(self.run, self._others[: count - 1], command)

    def reserve(self, entries: int) -> None:
        """Make room in the heap for that many more entries, and one for each cell with a port."""
        space = self.space
        entries += len(self.ported)
        if space.heap_size + entries <= len(self.heap):
            return
        rows = self.heap[: space.heap_size]
        if self.definition.inertial:
            rows = rows[self.tickets[rows[:, 2]] == rows[:, 1]]
            rows = rows[np.lexsort((rows[:, 1], rows[:, 0]))]
        room = max(len(self.heap), 2 * len(rows) + entries)
        if (needed := room * self.heap[0].nbytes) > _SURELY_FREE and needed > _free_memory():
            raise SimulationError(
                f"{self.definition.geometry.name}: {len(rows):,} values are waiting to be "
                "published, and there is no memory for more. Would an inertial delay do?"
            )
        self.heap = np.zeros((room, self.heap.shape[1]), np.int64)
        self.heap[: len(rows)], space.heap_size = rows, len(rows)
        self.point()

    def raw(self, array: NDArray[Any]) -> NDArray[Any]:
        """View a layer's array as raw words or bytes."""
        return array.view(np.int64 if array.itemsize > 1 else np.uint8)

    def value_at(self, place: int) -> Any:
        return self.definition.layers.from_words([int(self.raw(a)[place]) for a in self.values])
