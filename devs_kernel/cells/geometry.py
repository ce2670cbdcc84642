"""Maps the positions of cells to indices in a flat array.

The array has a halo as wide as the neighbourhood, so a neighbour is always a fixed distance away.
A *place* is an index into it. The halo of a wrapped axis holds copies of the far side.
"""

import math
import numbers
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from devs_kernel.cells.header import SEGMENT
from devs_kernel.cells.neighbourhoods import MAX_NEIGHBOURS, Offset, moore
from devs_kernel.core.errors import ModelError


def _whole_numbers(given: Any) -> tuple[int, ...] | None:
    items = tuple(given) if isinstance(given, Iterable) else (given,)
    return tuple(map(int, items)) if all(isinstance(n, numbers.Integral) for n in items) else None


class Geometry:
    """`offsets` begins with the cell itself. `steps` has the same offsets as flat distances."""

    def __init__(
        self,
        name: str,
        shape: int | Sequence[int],
        neighbourhood: Iterable[Any] | None,
        wrapped: bool | Sequence[bool],
    ) -> None:
        sizes = _whole_numbers(shape)
        if not sizes or len(sizes) > 4 or min(sizes) < 1:
            raise ModelError(f"{name}: shape must be 1 to 4 sizes from 1 up, not {shape!r:.60}.")
        self.name, self.shape, self.cells = name, sizes, math.prod(sizes)
        rank = len(sizes)
        self.wrapped = tuple(wrapped) if isinstance(wrapped, Sequence) else (bool(wrapped),) * rank
        if len(self.wrapped) != rank or isinstance(wrapped, str):
            raise ModelError(f"{name}: wrapped is True or False, or one of those for each axis.")
        if neighbourhood is not None and not isinstance(neighbourhood, Iterable):
            raise ModelError(f"{name}: neighbourhood is a list of offsets, such as moore().")
        offsets: dict[Offset, None] = {(0,) * rank: None}
        for given in moore(1, rank) if neighbourhood is None else neighbourhood:
            offset = _whole_numbers(given)
            if offset is None or len(offset) != rank:
                raise ModelError(f"{name}: the offset {given!r:.60} must be {rank} whole numbers.")
            offsets[offset] = None
            if len(offsets) > MAX_NEIGHBOURS:
                raise ModelError(f"{name}: a neighbourhood has at most {MAX_NEIGHBOURS:,} cells.")
        self.offsets = tuple(offsets)
        self.halo = tuple(max(map(abs, column)) for column in zip(*offsets, strict=True))
        self.extents = tuple(n + 2 * halo for n, halo in zip(sizes, self.halo, strict=True))
        self.size = math.prod(self.extents)
        self.strides = tuple(math.prod(self.extents[axis + 1 :]) for axis in range(rank))
        self.steps = [self._distance(offset) for offset in self.offsets]

    def _distance(self, offset: Iterable[int]) -> int:
        return sum(n * stride for n, stride in zip(offset, self.strides, strict=True))

    def checked(self, given: Any) -> Offset:
        position = _whole_numbers(given) or ()
        pairs = zip(position, self.shape, strict=False)
        if len(position) != len(self.shape) or not all(0 <= n < size for n, size in pairs):
            raise ModelError(f"{self.name}: there is no cell {given!r:.60} in {self.shape}.")
        return position

    def place(self, position: Offset) -> int:
        return self._distance(position) + self._distance(self.halo)

    def position(self, place: int) -> Offset:
        axes = zip(self.strides, self.extents, self.halo, strict=True)
        return tuple(place // stride % extent - halo for stride, extent, halo in axes)

    def neighbour(self, position: Offset, offset: Offset) -> Offset | None:
        """Return the position of a neighbour, or None if it is beyond a border."""
        axes = zip(position, offset, self.shape, self.wrapped, strict=True)
        found = tuple((n + by) % size if wraps else n + by for n, by, size, wraps in axes)
        return (
            found if all(0 <= n < size for n, size in zip(found, self.shape, strict=True)) else None
        )

    def inside(self, flat: NDArray[Any]) -> NDArray[Any]:
        """Return a view without the halo, in the space's own shape."""
        cuts = tuple(slice(halo, halo + n) for n, halo in zip(self.shape, self.halo, strict=True))
        return flat.reshape(self.extents)[cuts]

    def numbers(self, places: NDArray[np.int64]) -> NDArray[np.int64]:
        """Convert places to indices into the flattened space without its halo."""
        axes = zip(np.unravel_index(places, self.extents), self.halo, strict=True)
        return np.asarray(np.ravel_multi_index([at - halo for at, halo in axes], self.shape))

    def copies(self, halo_places: NDArray[np.int64]) -> NDArray[np.int64]:
        """Return rows that pair a cell's place with that of a copy in the halo, sorted by cell."""
        if not any(self.wrapped):
            return np.zeros((0, 2), np.int64)
        origins, kept = np.zeros_like(halo_places), np.ones(len(halo_places), bool)
        for axis, at in enumerate(np.unravel_index(halo_places, self.extents)):
            size, halo = self.shape[axis], self.halo[axis]
            origins += ((at - halo) % size + halo) * self.strides[axis]
            kept &= self.wrapped[axis] or (halo <= at) & (at < halo + size)
        pairs = np.column_stack([origins[kept], halo_places[kept]])
        return pairs[np.argsort(pairs[:, 0], kind="stable")]

    def segments(self) -> NDArray[np.int64]:
        """Return rows of a first place and a length, which together cover the cells."""
        starts = np.array([self._distance(self.halo)])
        for size, stride in zip(self.shape[:-1], self.strides, strict=False):
            starts = np.add.outer(starts, np.arange(size) * stride).ravel()
        cuts = np.arange(0, self.shape[-1], SEGMENT)
        lengths = np.tile(np.minimum(self.shape[-1] - cuts, SEGMENT), len(starts))
        return np.column_stack([np.add.outer(starts, cuts).ravel(), lengths]).astype(np.int64)
