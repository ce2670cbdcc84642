"""The `Result` of a run, and the gathering of each component's `results()`."""

import sys
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Generic, NamedTuple, TypeVar

from devs_kernel.core.bases import Component
from devs_kernel.core.display import Displayed
from devs_kernel.core.errors import SimulationError, defined_at
from devs_kernel.core.hierarchy import Hierarchy, distinct
from devs_kernel.engines.errors import note_method
from devs_kernel.engines.traces.events import Event
from devs_kernel.files.table import Table

M = TypeVar("M", bound=Component)
Results = dict[str, dict[str, Any]]
Layout = tuple[tuple[str, str], ...]
"""The component's path and the result's name, for each number in a row of results."""


class Figures(NamedTuple):
    """The numbers among the results of one run, as doubles, and the names of the other results."""

    layout: Layout
    doubles: bytes
    left_out: Layout


class Message(NamedTuple):
    """A message that left the root, with the name of its port."""

    time: float
    port: str
    value: Any


@dataclass(frozen=True)
class Result(Displayed, Generic[M]):
    """A simulation as it stood at `time`. `model` is the live object, and moves on with it."""

    model: M
    time: float
    transitions: int
    engine: str
    seed: int
    _results: Results | Exception = field(repr=False)
    _outputs: "Prefix[Message]" = field(repr=False)
    _trace: "Prefix[Event]" = field(repr=False)

    @property
    def results(self) -> Results:
        """What each component's `results()` returned, by path."""
        if isinstance(self._results, Exception):
            raise self._results
        return self._results

    @property
    def outputs(self) -> list[Message]:
        """What the root emitted."""
        return self._outputs.items()

    @property
    def trace(self) -> list[Event]:
        """The events, if the run had `trace=True`."""
        return self._trace.items()


T = TypeVar("T")


class Prefix(Generic[T]):
    """The items that a growing list has at present. They are copied only when they are read."""

    def __init__(self, growing: list[T]) -> None:
        self._list, self._length = growing, len(growing)
        self._copied = False

    def items(self) -> list[T]:
        if not self._copied:
            self._list, self._copied = self._list[: self._length], True
        return self._list


def gather(hierarchy: Hierarchy, reporters: list[Any], now: float) -> Results | Exception:
    """Return the results, or the error that gathering them raised.

    The error is raised only when the results are read, because a `results` method that divides by
    zero must not end a run that is merely paused.
    """
    results = {}
    for model in reporters:
        path = hierarchy.path(model)
        try:
            values = model.results()
        except Exception as error:
            note_method(error, path, "results", now)
            return error
        if not isinstance(values, Mapping):
            return SimulationError(
                f"{path}: results returned {values!r:.60}{defined_at(model.results)}\n"
                "Return a dict, such as {'served': self.served}."
            )
        results[path] = _with_tables(values)
    return results


def _with_tables(values: Mapping[str, Any]) -> dict[str, Any]:
    """Each `DataFrame` and `Series` among the values becomes a `Table`."""
    pandas = sys.modules.get("pandas")
    if not hasattr(pandas, "DataFrame"):
        return dict(values)
    frames = pandas.DataFrame, pandas.Series  # type: ignore[union-attr]
    return {k: _table_of(v) if isinstance(v, frames) else v for k, v in values.items()}


def _table_of(frame: Any) -> Table:
    """The index gives the first columns, unless it only numbers the rows of a `DataFrame`."""
    import numpy as np
    import pandas

    index, is_series = frame.index, frame.ndim == 1
    if is_series:
        frame = frame.to_frame("value" if frame.name is None else frame.name)
    if is_series or index.names != [None] or not index.equals(pandas.RangeIndex(len(index))):
        frame = frame.reset_index(allow_duplicates=True)

    def plain(cell: Any) -> Any:
        if cell is pandas.NA or cell is pandas.NaT:
            return None
        return cell.item() if isinstance(cell, np.number | np.bool_) else cell

    labels = (label if isinstance(label, tuple) else (label,) for label in frame.columns)
    headings = distinct((".".join(filter(None, map(str, parts))) for parts in labels), "{} ({})")
    return Table(headings, (list(map(plain, row)) for row in frame.itertuples(False, None)))


def reporters_in(hierarchy: Hierarchy) -> list[Any]:
    """The components whose class has a `results` method."""
    classes = set(map(type, hierarchy.components))
    reporting = {cls for cls in classes if callable(getattr(cls, "results", None))}
    return [model for model in hierarchy.components if type(model) in reporting]
