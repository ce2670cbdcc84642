"""Reads the values of data variables that have no equation from the tables that name them."""

import math
from collections.abc import Callable, Sequence, Set
from functools import cached_property
from itertools import takewhile
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from devs_kernel.core.errors import InputError, listing
from devs_kernel.dynamics.imported.datafiles import MISSING, reader_of_numbers
from devs_kernel.dynamics.imported.documents import Document, key_of
from devs_kernel.files.reading import decode, note_guess, read_bytes, rows_of
from devs_kernel.files.writing import FilePath

_TABLES = (".csv", ".tab", ".tsv", ".dat")

Series = dict[float, float]


class DataTables:
    """A model's data variables are sought in the tables `given`, or else in those beside it."""

    def __init__(self, document: Document, given: Sequence[FilePath] | None) -> None:
        self._document, self._given = document, given
        self.used: set[Path] = set()
        self._tables = [_DataTable(Path(path)) for path in given or ()]
        self._unread: list[str] = []
        for path in sorted(document.path.parent.iterdir()) if given is None else ():
            if path.suffix.lower() in _TABLES and path.is_file():
                try:
                    self._tables.append(_DataTable(path))
                except InputError as error:  # it may have nothing to do with the model
                    self._unread.append(f"\nPassed over {error}")

    def series(self, column: str, computed: Set[str]) -> Series:
        """Find a series. A table with `computed` variables is a run's output, and ranks last."""
        found = {each: series for each in self._tables if (series := each.series(key_of(column)))}
        inputs = {each: found[each] for each in found if each.headings.isdisjoint(computed)}
        first, *others = (inputs or found).values() or [{}]
        place = self._document.place(column.partition("[")[0])
        if not first:
            where = listing(list(map(str, self._given))) if self._given else "beside the model"
            raise InputError(
                f"{place} is a data variable, and no table ({where}) has values of {column}. Give "
                "a .csv or .tab file with a time column and one of that name, by data= or --data."
                + "".join(self._unread[:3])
            )
        if self._given is None and any(other != first for other in others):
            files = listing([table.path.name for table in inputs or found])
            raise InputError(f"{place} differs among {files}. Choose by data= or --data.")
        if (table := next(iter(inputs or found))).path not in self.used:
            self.used.add(table.path)
            note_guess(table.path, table.text, table.guess)
        return first


class _DataTable:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.text, self.guess = decode(path, read_bytes(path))
        self._rows = rows_of(path, self.text)
        self._places: dict[str, tuple[int, int]] = {}
        """The first row and column of each name: near the top, or at the start of a row."""
        for r, row in enumerate(self._rows):
            for c, cell in enumerate(row.cells if r < 50 else row.cells[:1]):
                if cell:
                    self._places.setdefault(key_of(cell), (r, c))
        self.headings = {key for key, (r, c) in self._places.items() if r < 10 or c == 0}

    @cached_property
    def _number(self) -> Callable[[str, int], float | None]:
        return reader_of_numbers(self.path, self._rows)

    def series(self, key: str) -> Series:
        series: Series = {}
        for line, when, cell in self._pairs(*self._places[key]) if key in self._places else ():
            if cell.lower() not in MISSING:
                time, value = self._number(when, line), self._number(cell, line)
                if time is None and value is None and not series:  # a row of units
                    continue
                if time is None or value is None or not math.isfinite(time + value):
                    wrong = cell if time is not None else when
                    raise InputError(f"{self.path}:{line}: {wrong!r:.40} is not a number.")
                if series.setdefault(time, value) != value:
                    raise InputError(
                        f"{self.path}:{line}: there are two values for the time {when}."
                    )
        return dict(sorted(series.items()))

    def _pairs(self, r: int, c: int) -> list[tuple[int, str, str]]:
        """Time may run down or across; or, as in Vensim's .dat, pairs may follow each name."""
        rows, head = self._rows, self._rows[r]
        clock = next((k for k, cell in enumerate(head.cells) if key_of(cell) == "time"), 0)
        if c != clock:
            return [(row.line, row.cells[clock], row.cells[c]) for row in rows[r + 1 :]]
        if any(head.cells[1:]):
            named = [row for row in rows[:r] if key_of(row.cells[0]) == "time"]
            above = named[-1:] or [row for row in rows[:r] if any(row.cells[1:])][:1]
            times = above[0].cells[1:] if above else []
            return [(head.line, *pair) for pair in zip(times, head.cells[1:], strict=False)]
        below = takewhile(lambda row: any(row.cells[1:]), rows[r + 1 :])
        return [(row.line, row.cells[0], row.cells[1]) for row in below]


def fill(data: Any, columns: list[Series]) -> None:
    """Give one of PySD's data objects a series for each of its elements."""
    times = sorted({time for series in columns for time in series})
    filled = np.array([_filled(series, times, data.interp) for series in columns]).T
    shape, coords = (len(times), *map(len, data.coords.values())), {"time": times, **data.coords}
    data.data = xr.DataArray(filled.reshape(shape), coords, list(coords))
    data.nan = xr.DataArray(np.nan, data.coords, list(data.coords)) if data.coords else np.nan


def _filled(series: Series, times: list[float], interpolation: str) -> Any:
    """Resample a series, since PySD needs the same times for all the elements of a variable."""
    known, values = np.array(list(series)), np.array(list(series.values()))
    if interpolation == "raw":
        return [series.get(time, math.nan) for time in times]
    if interpolation == "interpolate":
        return np.interp(times, known, values)
    if interpolation == "look_forward":
        return values[np.searchsorted(known, times).clip(max=len(known) - 1)]
    return values[(np.searchsorted(known, times, side="right") - 1).clip(min=0)]
