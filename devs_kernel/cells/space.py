"""Runs a whole cell space as one atomic model. Each of its transitions is one round."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import NDArray

from devs_kernel.cells.arrays import require_room
from devs_kernel.cells.definition import ANYWHERE, PUBLISHED, Definition, Entrance, first_input
from devs_kernel.cells.geometry import Geometry
from devs_kernel.cells.grid import Arrival, Grid
from devs_kernel.cells.header import PENDING
from devs_kernel.cells.history import History
from devs_kernel.cells.layers import Layers
from devs_kernel.cells.neighbourhoods import Offset
from devs_kernel.cells.rules import PythonRules, Rule, show_cell
from devs_kernel.cells.timing import Timed
from devs_kernel.core.errors import ModelError, SimulationError
from devs_kernel.core.ports import Input, Output
from devs_kernel.core.protocols import NeedsPython, StateView
from devs_kernel.core.time import is_time

if TYPE_CHECKING:
    from devs_kernel.cells.expansion import Expansion


class CellSpace(Timed, StateView, NeedsPython):
    """A grid of cells in one to four dimensions.

    `rule(cell)` returns the cell's next value and the delay before it is published, or None. A
    list of `(value, delay, condition)` will do too; each of those is a constant or a function.

    `initial` is a number, a bool or an enum member, or an array of them. A named tuple of those
    makes a layer of each field. It fixes what a cell can hold: 0 for ints, and 0.0 for floats.

    `neighbourhood` is a list of offsets; by default, `moore`. Beyond a border that is not `wrapped`
    a neighbour reads as `outside`, by default zero. A float that is within `quantum` of the last
    counts as unchanged. With `history`, every change is kept.
    """

    _why_python = "a CellSpace is machine code already. Run it on the python engine."
    _counts_states = True

    def __init__(
        self,
        name: str,
        shape: int | Sequence[int],
        rule: Rule,
        initial: Any = 0,
        *,
        neighbourhood: Iterable[Any] | None = None,
        wrapped: bool | Sequence[bool] = False,
        outside: Any = None,
        delay: Literal["transport", "inertial"] = "transport",
        quantum: float | Mapping[str, float] = 0.0,
        history: bool = False,
        _path: Literal["auto", "sparse", "dense"] = "auto",  # tests compare the paths
    ) -> None:
        if delay not in ("transport", "inertial"):
            raise ModelError(f"{name}: delay is 'transport' or 'inertial', not {delay!r}.")
        geometry, layers = Geometry(name, shape, neighbourhood, wrapped), Layers.of(name, initial)
        require_room(geometry, layers, delay == "inertial")
        try:
            beyond = layers.zero if outside is None else layers.fit(outside)
        except ValueError as error:
            raise ModelError(f"{name}: as outside, {error}") from None
        self._rules = PythonRules()
        self._rules.add(name, rule)
        quanta, inertial = layers.quanta(name, quantum), delay == "inertial"
        self._define(
            Definition(geometry, layers, self._rules, beyond, inertial, quanta), history, _path
        )
        self.fill(..., initial)

    def _define(self, definition: Definition, history: bool, path: str) -> None:
        super().__init__(definition.geometry.name)
        self._definition, self._keeps_history, self._path = definition, history, path
        self._grid: Grid | None = None
        self._latest: dict[Offset, dict[str, Any]] = {}
        self._queued: dict[str, dict[float, Any]] = {}
        """For each port that carries what a cell publishes, this maps due times to values."""
        self._sent: list[tuple[str, Any]] = []

    # Building

    def _region(self, where: Any) -> Any:
        """Check an index into the space by trying it on an array that takes no memory."""
        self._require_unstarted()
        try:
            return np.broadcast_to(False, self.shape)[where]
        except (IndexError, TypeError, ValueError) as error:
            raise ModelError(
                f"{self.name}: {where!r:.60} is no part of the space: {error}."
            ) from None

    def fill(self, where: Any, value: Any) -> None:
        """Set initial values. `where` is a numpy index: a position, `np.s_[2:5, :]`, or a mask."""
        region, layers = self._region(where), self._definition.layers
        try:
            parts = [a.to_stored(b) for a, b in zip(layers.each, layers.split(value), strict=True)]
        except ValueError as error:
            raise ModelError(f"{self.name}: {error}") from None
        for part in parts:
            try:
                np.broadcast_to(part, np.shape(region))
            except ValueError:
                shapes = f"{np.shape(part)} do not fit cells of the shape {np.shape(region)}"
                raise ModelError(f"{self.name}: values of the shape {shapes}.") from None
        self._definition.fills.append((_kept(where), list(map(_kept, parts))))

    def zone(self, where: Any, rule: Rule) -> None:
        """Give these cells another rule. A later zone wins."""
        self._region(where)
        self._definition.zones.append((_kept(where), self._rules.add(self.name, rule)))

    def input_at(
        self, position: int | Offset, name: str = "in", rule: Rule | None = None, delay: float = 0
    ) -> Input[Any]:
        """Add a port into one cell. In a round with input, `rule(cell, message)` takes the place of
        the cell's own. Without a rule the message becomes its value, after `delay`."""
        return self._add_input(self._definition.geometry.checked(position), name, rule, delay)

    def input_anywhere(
        self, name: str = "in", rule: Rule | None = None, delay: float = 0
    ) -> Input[Any]:
        """Add a port as `input_at` does, for messages of the form `(position, value)`."""
        return self._add_input(ANYWHERE, name, rule, delay)

    def _add_input(self, at: Offset, name: str, rule: Rule | None, delay: float) -> Input[Any]:
        if not (is_time(delay) and 0 <= delay < math.inf):
            raise ModelError(f"{self.name}: delay must be finite and from 0 up, not {delay!r}.")
        number = None if rule is None else self._rules.add(self.name, rule, for_input=True)
        return self._add_entrance(Entrance(at, name, number, delay))

    def _add_entrance(self, entrance: Entrance) -> Input[Any]:
        port: Input[Any] = self.add_in_port(Input(*self._port(entrance.position, entrance.name)))
        self._definition.entrances[port.name] = entrance
        return port

    def _port(self, at: Offset, name: str) -> tuple[Any, str]:
        if at == ANYWHERE:
            return tuple, name
        return self._definition.layers.cls, f"{name}{show_cell(at)}"

    def output_at(self, position: int | Offset, name: str = PUBLISHED) -> Output[Any]:
        """Add a port out of one cell. `out` carries each value that it publishes, the initial one
        included; any other name carries what its rule gives to `cell.send`."""
        return self._add_output(self._definition.geometry.checked(position), name)

    def output_anywhere(self, name: str) -> Output[Any]:
        """Add a port that carries what any cell gives to `cell.send`, as `(position, value)`."""
        if name == PUBLISHED:
            raise ModelError(f"{self.name}: {name!r} is for what one cell publishes. Rename it.")
        return self._add_output(ANYWHERE, name)

    def _add_output(self, at: Offset, name: str) -> Output[Any]:
        port: Output[Any] = self.add_out_port(Output(*self._port(at, name)))
        self._definition.exits[at, name] = port.name
        return port

    def expand(self) -> "Expansion":
        """Return the space at its start, as a coupled model with an atomic for each cell."""
        from devs_kernel.cells.expansion import Expansion

        return Expansion(self.name, self._definition, self._keeps_history)

    # Looking

    @property
    def shape(self) -> Offset:
        return self._definition.geometry.shape

    @property
    def values(self) -> Any:
        """A copy of the published values: an array, or a named tuple with one for each layer."""
        if self._grid is not None:
            return self._grid.values()
        return self._definition.layers.from_stored(self._stored())

    def _stored(self) -> list[NDArray[Any]]:
        return self._definition.initial()[0] if self._grid is None else self._grid.stored()

    @property
    def history(self) -> History:
        if self._grid is None or self._grid.history is None:
            raise ModelError(f"{self.name} has no history. Build it with history=True, and run it.")
        return self._grid.history

    def results(self) -> dict[str, Any]:
        """`updates` counts the values published since the initial ones.

        In a layer of up to 256 enum members, the cells with each value are counted too.
        """
        space = self._grid and self._grid.arrays.space
        rounds, updates = (space.round, space.updates) if space else (0, 0)
        found = {"cells": self._definition.geometry.cells, "rounds": rounds, "updates": updates}
        layers = self._definition.layers
        counted = [() if layer.is_wide else layer.members for layer in layers.each]
        if self._counts_states and any(counted):
            for layer, members, stored in zip(layers.each, counted, self._stored(), strict=True):
                for k, member in enumerate(members):
                    key = member.name if layers.record is None else f"{layer.name}.{member.name}"
                    found[key] = int(np.count_nonzero(stored == k))
        return found

    def _state_variables(self) -> dict[str, Any]:
        own = {k: v for k, v in vars(self).items() if k in ("phase", "sigma")}
        return own | {"values": self.values}

    # Running

    def initialize(self) -> None:
        assert self._devs_context is not None
        definition, label = self._definition, self._devs_context.hierarchy.path(self)
        self._grid = grid = Grid(definition, label, self.rng._key, self._time_base, self._path)
        if self._keeps_history:
            grid.history = History(definition.layers, grid.stored())
        for (position, name), port in definition.exits.items():
            if name == PUBLISHED:
                self._queued[port] = {
                    0.0: grid.arrays.value_at(definition.geometry.place(position))
                }
        self._wait_until(0.0)

    def lambdaf(self) -> None:
        for port, value in self._sent:
            self.output[port].add(value)
        for port, queued in self._queued.items():
            if self._due in queued:
                self.output[port].add(queued[self._due])

    def deltint(self) -> None:
        self._round(True, ())

    def deltext(self, e: float) -> None:
        self._round(False, self._arrivals())

    def deltcon(self) -> None:
        self._round(True, self._arrivals())

    def _arrivals(self) -> list[Arrival]:
        entrances, fit = self._definition.entrances, self._definition.layers.fit
        cells: dict[Offset, dict[str, list[Any]]] = {}
        for port in filter(None, self.in_ports):
            if port.name in entrances:
                for position, value in self._definition.addressed(port.name, port.values):
                    cells.setdefault(position, {}).setdefault(port.name, []).append(fit(value))
        arrivals = []
        for position, bags in cells.items():
            latest = self._latest.setdefault(position, {})
            entrance, message = first_input(entrances, bags, latest)
            arrivals.append(Arrival(entrance._replace(position=position), message, latest))
        return arrivals

    def _round(self, publishing: bool, arrivals: Sequence[Arrival]) -> None:
        grid, time = self._grid, self._due if publishing else self._clock(False)
        assert grid is not None
        assert self._devs_context is not None
        if grid.calls != self._devs_context.calls:
            grid.calls = self._devs_context.calls
            if not grid.arrays.code.is_current():
                raise SimulationError(
                    f"{self.name}: a function or a value that its rule uses has changed since the "
                    "run began. Keep what changes in a layer, or send it to an input."
                )
        grid.round(time, float(self._time_base.time(time)), publishing, arrivals)
        space = grid.arrays.space
        if self._sent or self._queued or space.post_count:
            self._take_posts(grid, time if publishing else math.nan)
        self._wait_until(time if self._sent else space.next)

    def _take_posts(self, grid: Grid, published: float) -> None:
        definition = self._definition
        self._sent = []
        for queued in self._queued.values():
            queued.pop(published, None)
        for place, number, due, value in grid.posts() if grid.arrays.space.post_count else ():
            name = PUBLISHED if number == PENDING else definition.send_names[number]
            position = definition.geometry.position(place)
            if (ANYWHERE, name) in definition.exits:
                self._sent.append((definition.exits[ANYWHERE, name], (position, value)))
            port = definition.exits.get((position, name))
            if port is not None and number != PENDING:
                self._sent.append((port, value))
            elif port is not None:
                if definition.inertial:
                    self._queued[port].clear()
                self._queued[port][due] = value


def _kept(given: Any) -> Any:
    """Copy an array, since the user may change it after passing it."""
    return given.copy() if isinstance(given, np.ndarray) else given
