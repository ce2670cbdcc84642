"""Evaluates rules in plain Python. Their machine code must agree with this."""

import math
from collections.abc import Callable, Sequence
from typing import Any, Generic, TypeVar

from devs_kernel.cells.definition import Code, Definition, Rules
from devs_kernel.cells.neighbourhoods import Offset
from devs_kernel.core.errors import ModelError, SimulationError, defined_at, listing
from devs_kernel.core.streams import Stream
from devs_kernel.core.time import is_time, show_time
from devs_kernel.state.snapshot import describe, snapshot

V = TypeVar("V")
Rule = Callable[..., Any] | Sequence[tuple[Any, Any, Any]]
MAX_RULE_SETS = 250


class Cell(Generic[V]):
    """A rule is given this view of one cell and its neighbours, with their published values."""

    value: V
    neighbours: tuple[V, ...]
    """The values of the neighbours, without the cell's own."""
    offsets: tuple[Offset, ...]
    """The offsets of the neighbours, in the same order."""
    position: Offset
    now: float
    rng: Stream
    """The cell's own random stream."""

    def __init__(
        self,
        definition: Definition,
        path: str,
        position: Offset,
        now: float,
        values: Sequence[V],
        rng: Stream,
    ) -> None:
        self.value, self.neighbours = values[0], tuple(values[1:])
        self.offsets = definition.geometry.offsets[1:]
        self.position, self.now, self.rng = position, now, rng
        self._definition, self._path = definition, path
        self._message: tuple[V, ...] = ()
        self._latest: dict[str, V] = {}
        self._variables: list[float] = []
        self._sent: list[tuple[str, V]] = []

    def __getitem__(self, offset: int | Offset) -> V:
        """Return the value of the cell at that offset, which must be in the neighbourhood."""
        key = offset if isinstance(offset, tuple) else (offset,)
        offsets = self._definition.geometry.offsets
        if key not in offsets:
            raise IndexError(outside_neighbourhood(key, offsets))
        return (self.value, *self.neighbours)[offsets.index(key)]

    def send(self, port: str, value: V) -> None:
        """Emit a value at once on this cell's output of that name, if it has one."""
        self._sent.append((port, self._definition.layers.fit(value)))

    def _where(self) -> str:
        return f"{self._path}: the cell {show_cell(self.position)} at t={show_time(self.now)}"

    def _surroundings(self) -> str:
        pairs = zip(self._definition.geometry.offsets, (self.value, *self.neighbours), strict=True)
        shown = [
            f"{show_cell(at)}={describe(snapshot(value))}"
            for at, value in sorted(pairs, key=lambda p: p[0])
        ]
        return f"Its neighbourhood holds {listing(shown, 125)}"


def show_cell(position: Offset) -> str:
    return f"({','.join(map(str, position))})"


def outside_neighbourhood(offset: Offset, offsets: Sequence[Offset]) -> str:
    return (
        f"the offset {show_cell(offset)}, which is outside the neighbourhood. Add it to that, or "
        f"read one of {listing(list(map(show_cell, sorted(offsets))), 9)}."
    )


class PythonRules(Rules):
    """`sets` has each rule, and whether it is that of an input."""

    reads_latest = False

    def __init__(self) -> None:
        self.sets: list[tuple[Any, bool]] = []

    def add(self, name: str, rule: Rule, *, for_input: bool = False) -> int:
        if not callable(rule):
            rows = list(rule) if isinstance(rule, list | tuple) else []
            if not rows or not all(isinstance(r, list | tuple) and len(r) == 3 for r in rows):
                raise ModelError(
                    f"{name}: a rule is a function of the cell, or a list of (value, delay, "
                    f"condition); not {rule!r:.60}."
                )
            rule = tuple(map(tuple, rows))
        if (rule, for_input) not in self.sets:
            if len(self.sets) == MAX_RULE_SETS:
                raise ModelError(f"{name}: a space can have at most {MAX_RULE_SETS} rules.")
            self.sets.append((rule, for_input))
        return self.sets.index((rule, for_input))

    def code(self, definition: Definition) -> Code:
        from devs_kernel.cells.translating import translated

        return translated(self.sets, definition)

    def evaluate(self, number: int, cell: Cell[Any]) -> tuple[Any, float] | None:
        rule = self.sets[number][0]
        try:
            result = rule(cell, *cell._message) if callable(rule) else _first_true(rule, cell)
        except SimulationError:
            raise
        except Exception as error:
            error.add_note(f"{cell._where()}. {cell._surroundings()}")
            raise
        if result is None:
            return None
        try:
            if not (isinstance(result, tuple) and len(result) == 2):
                raise ValueError(f"the rule gave {result!r:.60}. Return (value, delay), or None.")
            if not (is_time(result[1]) and 0 <= result[1] < math.inf):
                raise ValueError(f"the delay is {result[1]!r:.60}. It must be finite, from 0 up.")
            return cell._definition.layers.fit(result[0]), float(result[1])
        except ValueError as error:
            problem = f"{cell._where()}{defined_at(rule)}: {error}\n{cell._surroundings()}"
            raise SimulationError(problem) from None

    def explain(self, number: int, cell: Cell[Any], problem: str) -> Exception:
        self.evaluate(number, cell)
        return SimulationError(
            f"{cell._where()}{defined_at(self.sets[number][0])}: a cell's rule does not support "
            f"{problem}\n{cell._surroundings()}"
        )


def _first_true(rows: Any, cell: Cell[Any]) -> tuple[Any, Any]:
    def given(part: Any) -> Any:
        return part(cell, *cell._message) if callable(part) else part

    for value, delay, condition in rows:
        if given(condition):
            waiting = given(delay)
            return given(value), waiting
    raise SimulationError(
        f"{cell._where()}: no rule is true. End the list with one whose condition is True.\n"
        f"{cell._surroundings()}"
    )
