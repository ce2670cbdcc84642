"""Expands a cell space into an atomic for each cell, coupled to the cells that read it.

It is far slower than `CellSpace`, and is what that must agree with.
"""

import math
from itertools import product
from typing import Any

import numpy as np

from devs_kernel.cells.definition import ANYWHERE, PUBLISHED, Definition, first_input
from devs_kernel.cells.grid import cell_stream
from devs_kernel.cells.history import History
from devs_kernel.cells.neighbourhoods import Offset
from devs_kernel.cells.rules import Cell, show_cell
from devs_kernel.cells.timing import Timed
from devs_kernel.core.components import Coupled
from devs_kernel.core.errors import ModelError
from devs_kernel.core.ports import Input, Output
from devs_kernel.core.protocols import NeedsPython, StateView

MAX_CELLS = 250_000


class OneCell(Timed, StateView, NeedsPython):
    """`pending` maps times to the values to publish, and `seen` has the neighbours' values."""

    _why_python = "an expanded cell space is for Python. The CellSpace is its fast form."
    heard: Input[tuple[Offset, Any]] = Input()
    told: Output[tuple[Offset, Any]] = Output()

    def __init__(self, definition: Definition, position: Offset, value: Any, rule: int) -> None:
        super().__init__(show_cell(position))
        self._definition, self._position, self._rule = definition, position, rule
        self._near = [
            definition.geometry.neighbour(position, by) for by in definition.geometry.offsets
        ]
        self.value = self.accepted = value
        self.pending = {0.0: value}
        self.seen: dict[Offset | None, Any] = {None: definition.outside}
        self.latest: dict[str, Any] = {}
        self.sent: list[tuple[str, Any]] = []
        variables = definition.rules.variables
        self.variables: list[float] = [] if variables is None else variables[position].tolist()

    def _state_variables(self) -> dict[str, Any]:
        names = "phase sigma value accepted pending seen latest sent variables".split()
        return {name: getattr(self, name) for name in names}

    def initialize(self) -> None:
        context = self._devs_context
        assert context is not None
        assert self.parent is not None
        self._label = context.hierarchy.path(self.parent)
        place = self._definition.geometry.place(self._position)
        self._stream = cell_stream(context.stream(self.parent)._key, place)
        self._wait_until(0.0)

    def lambdaf(self) -> None:
        leaving = list(self.sent)
        if self._due in self.pending:
            self.told.add((self._position, self.pending[self._due]))
            leaving.append((PUBLISHED, self.pending[self._due]))
        for name, value in leaving:
            if port := self._definition.exits.get((self._position, name)):
                self.output[port].add(value)
            if port := self._definition.exits.get((ANYWHERE, name)):
                self.output[port].add((self._position, value))

    def deltint(self) -> None:
        self._round(True)

    def deltext(self, e: float) -> None:
        self._round(False)

    deltcon = deltint

    def _round(self, publishing: bool) -> None:
        definition, time = self._definition, self._clock(publishing)
        woken, self.sent = bool(self.heard), []
        if publishing and time in self.pending:
            woken, self.value = True, self.pending.pop(time)
            self.parent._note(self._position, self._time_base.time(time), self.value)  # type: ignore[union-attr]
        self.seen |= {**dict(self.heard.values), self._position: self.value}
        bags: dict[str, list[Any]] = {}
        for port in (each for each in self.in_ports if each and each is not self.heard):
            for position, value in definition.addressed(port.name, port.values):
                if position == self._position:
                    bags.setdefault(port.name, []).append(definition.layers.fit(value))
        result = None
        if bags:
            entrance, message = first_input(definition.entrances, bags, self.latest)
            result = message, entrance.delay
            if entrance.rule is not None:
                result = self._evaluate(entrance.rule, time, message)
        elif woken:
            result = self._evaluate(self._rule, time)
        last = self.accepted if definition.inertial else self.value
        if result is not None and definition.layers.differ(result[0], last, definition.quanta):
            if definition.inertial:
                self.accepted = result[0]
                self.pending.clear()
            self.pending[time + self._time_base.nearest(result[1])] = result[0]
        self._wait_until(time if self.sent else min(self.pending, default=math.inf))

    def _evaluate(self, rule: int, time: float, *message: Any) -> tuple[Any, float] | None:
        values, now = [self.seen[position] for position in self._near], self._time_base.time(time)
        cell = Cell(self._definition, self._label, self._position, float(now), values, self._stream)
        cell._message, cell._latest, cell._variables = message, self.latest, self.variables
        result = self._definition.rules.evaluate(rule, cell)
        names = {name for at, name in self._definition.exits if at in (self._position, ANYWHERE)}
        self.sent = [each for each in cell._sent if each[0] in names]
        return result


class Expansion(Coupled):
    """An expansion has the space's name and ports, and its `shape`, `values` and `history`."""

    def __init__(self, name: str, definition: Definition, history: bool) -> None:
        super().__init__(name)
        geometry, layers = definition.geometry, definition.layers
        if geometry.cells > MAX_CELLS:
            raise ModelError(f"{name}: only a space of up to {MAX_CELLS:,} cells can be expanded.")
        self.shape, self._layers = geometry.shape, layers
        stored, zones = definition.initial()
        self._history = History(layers, stored) if history else None
        arrays = [a.from_stored(b) for a, b in zip(layers.each, stored, strict=True)]
        self.cells: dict[Offset, OneCell] = {}
        for at in product(*map(range, geometry.shape)):
            value = layers.join([array.item(at) for array in arrays])
            self.cells[at] = self.add(OneCell(definition, at, value, int(zones[at])))
        for at, cell in self.cells.items():
            for near in dict.fromkeys(cell._near):
                if near is not None and near != at:
                    self.connect(self.cells[near].told, cell.heard)
        for port, entrance in definition.entrances.items():
            cls, cells = self._served(entrance.position)
            inp = self.add_in_port(Input(cls, port))
            for cell in cells:
                self.connect(inp, cell.add_in_port(Input(cls, port)))
        for (at, _), port in definition.exits.items():
            cls, cells = self._served(at)
            out = self.add_out_port(Output(cls, port))
            for cell in cells:
                self.connect(cell.add_out_port(Output(cls, port)), out)

    def _served(self, at: Offset) -> tuple[Any, list[OneCell]]:
        """Return the type that a port at this position carries, and the cells that it serves."""
        if at == ANYWHERE:
            return tuple, list(self.cells.values())
        return self._layers.cls, [self.cells[at]]

    def _stored(self, values: list[Any]) -> list[Any]:
        columns = zip(*map(self._layers.split, values), strict=True)
        pairs = zip(self._layers.each, columns, strict=True)
        return [np.array(list(map(layer.to_stored, each)), layer.storage) for layer, each in pairs]

    def _note(self, position: Offset, time: float, value: Any) -> None:
        if self._history is not None:
            number = np.array([np.ravel_multi_index(position, self.shape)])
            self._history._note(time, number, self._stored([value]))

    @property
    def values(self) -> Any:
        stored = self._stored([cell.value for cell in self.cells.values()])
        return self._layers.from_stored([array.reshape(self.shape) for array in stored])

    @property
    def history(self) -> History:
        if self._history is None:
            raise ModelError(f"{self.name} has no history. Build the space with history=True.")
        return self._history
