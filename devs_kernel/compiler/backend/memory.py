"""The memory of one run as a numpy array that can grow, and the objects loaded into it."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from devs_kernel.compiler.backend.layout import MAX_WORDS, RUN, SHAPE_BITS
from devs_kernel.core.errors import SimulationError

TOP, CAPACITY = RUN.at["top"], RUN.at["capacity"]
TOO_LARGE = (
    f"the state has grown past {MAX_WORDS * 8 >> 30} GiB, which is the compiled engine's limit.\n"
    "Does a list grow without end? Keep sums and counts rather than every value."
)


class Memory:
    """`m` and `f` are the words as integers and as floats. Growing replaces both."""

    def __init__(self, start: NDArray[np.int64]) -> None:
        self.words = start
        self.m: Any = start.data
        self._resize(2 * len(start))

    def _resize(self, size: int) -> None:
        old, self.words = self.words[: self.m[TOP]], np.zeros(size, np.int64)
        self.words[: len(old)] = old
        self.m = self.words.data
        self.f: Any = self.words.view(np.float64).data
        self.address: int = self.words.ctypes.data

    def reserve(self, size: int) -> None:
        """Grow to that many words in all, or to as many as the limit allows."""
        if len(self.words) < min(size, MAX_WORDS):
            self._resize(min(max(size, 2 * len(self.words)), MAX_WORDS))

    def allocate(self, shape: int, size: int) -> int:
        """A block of zeros."""
        address: int = self.m[TOP] + 1
        if address + size > len(self.m):
            if address + size > MAX_WORDS:
                raise SimulationError(TOO_LARGE)
            self.reserve(address + size)
        self.m[address - 1] = size << SHAPE_BITS | shape
        self.m[TOP] = address + size
        return address

    def copy(self) -> NDArray[np.int64]:
        return self.words[: self.m[TOP]].copy()

    def restore(self, saved: NDArray[np.int64]) -> None:
        self.words[len(saved) : self.m[TOP]] = 0
        self.words[: len(saved)] = saved


class ObjectTable:
    """The Python objects that the words stand for, as marshalling has recorded them."""

    def __init__(self, strings: list[str], ports: dict[int, Any]) -> None:
        self.strings = strings
        self.opaque: list[Any] = []
        self.ports = ports
        self.objects: dict[Any, Any] = {}
        """The object loaded at each address. The key of an array's view is all its words."""
        self.known: dict[int, bytes] = {}
        """The words of each object as they were when it was last loaded or written back."""
        self.has_sharing = False
        """Whether something that can change is reached from two places."""
