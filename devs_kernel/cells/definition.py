"""Holds the definition of a cell space, from which the fast path and the expansion are made."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from devs_kernel.cells.geometry import Geometry
from devs_kernel.cells.layers import Layers
from devs_kernel.cells.neighbourhoods import Offset
from devs_kernel.core.errors import SimulationError

if TYPE_CHECKING:
    from devs_kernel.cells.rules import Cell
    from devs_kernel.compiler import Generated, Memory

PUBLISHED = "out"
"""The name of the output that carries what a cell publishes. The others carry what it sends."""


class Code(NamedTuple):
    """The rules as numba source, and what loads their constants into a worker's memory."""

    generated: "Generated"
    load: Callable[["Memory"], object]
    is_random: bool
    is_local: bool
    """Whether the values of the neighbourhood alone decide a result, and nothing else is done."""
    problem: Callable[[int], str] = lambda fault: ""
    """It gives the message for a fault of the machine code that Python does not reproduce."""
    is_current: Callable[[], bool] = lambda: True
    """Whether the functions and the values that the rules use are those that were loaded."""


class Rules(ABC):
    """The rule sets of one space, by number. Number 0 is that of a cell in no zone."""

    variables: NDArray[np.float64] | None = None
    """The private variables of each cell, along a last axis."""
    reads_latest = True
    """Whether a rule can ask for the latest value on each of its cell's inputs."""

    @abstractmethod
    def code(self, definition: "Definition") -> Code: ...

    @abstractmethod
    def evaluate(self, number: int, cell: "Cell[Any]") -> tuple[Any, float] | None:
        """Return the value and the delay for one cell, or None if it has no result."""

    @abstractmethod
    def explain(self, number: int, cell: "Cell[Any]", problem: str) -> Exception:
        """Return the error for a cell on which the machine code stopped."""


ANYWHERE: Offset = ()
"""The position of a port that serves every cell. Its messages are `(position, value)`."""


class Entrance(NamedTuple):
    """An input of a cell. With no rule, the message is the result, after `delay`."""

    position: Offset
    name: str
    rule: int | None
    delay: float


@dataclass
class Definition:
    """`fills` and `zones` are applied in turn; each begins with an index into the space."""

    geometry: Geometry
    layers: Layers
    rules: Rules
    outside: Any
    inertial: bool
    quanta: list[float]
    fills: list[tuple[Any, list[Any]]] = field(default_factory=list)
    zones: list[tuple[Any, int]] = field(default_factory=list)
    entrances: dict[str, Entrance] = field(default_factory=dict)
    """The keys are the names of the space's input ports."""
    exits: dict[tuple[Offset, str], str] = field(default_factory=dict)
    """This maps a cell and its own name for an output to the name of the space's port."""

    def paint(self, layers: list[NDArray[Any]], zones: NDArray[np.uint8]) -> None:
        """Write the initial values and the rule numbers into arrays of the space's shape."""
        for where, parts in self.fills:
            for array, part in zip(layers, parts, strict=True):
                array[where] = part
        for where, number in self.zones:
            zones[where] = number

    def initial(self) -> tuple[list[NDArray[Any]], NDArray[np.uint8]]:
        """Return new arrays of the initial values and of the rule numbers."""
        layers = [np.zeros(self.geometry.shape, layer.storage) for layer in self.layers.each]
        zones = np.zeros(self.geometry.shape, np.uint8)
        self.paint(layers, zones)
        return layers, zones

    @property
    def ported(self) -> set[Offset]:
        """The positions of the ports, which may include `ANYWHERE`."""
        return {each.position for each in self.entrances.values()} | {at for at, _ in self.exits}

    def addressed(self, port: str, messages: Iterable[Any]) -> Iterator[tuple[Offset, Any]]:
        """Yield each message on an input, paired with the position of its cell."""
        at = self.entrances[port].position
        for message in messages:
            if at != ANYWHERE:
                yield at, message
            elif len(message) == 2:
                yield self.geometry.checked(message[0]), message[1]
            else:
                raise SimulationError(
                    f"{self.geometry.name}: {port} takes (position, value), not {message!r:.60}."
                )

    @property
    def input_names(self) -> list[str]:
        return sorted({entrance.name for entrance in self.entrances.values()})

    @property
    def send_names(self) -> list[str]:
        return sorted({name for _, name in self.exits} - {PUBLISHED})


def first_input(
    entrances: dict[str, Entrance], bags: dict[str, list[Any]], latest: dict[str, Any]
) -> tuple[Entrance, Any]:
    """Record what one cell received, and return the input that it acts on with its message."""
    for port, bag in bags.items():
        latest[entrances[port].name] = bag[-1]
    port = min(bags, key=lambda port: entrances[port].name)
    return entrances[port], bags[port][0 if entrances[port].rule is None else -1]
