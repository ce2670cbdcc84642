"""Refuses text where a GET function reads a number. PySD would take it for a gap, and fill it."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from openpyxl.utils import get_column_letter
from pysd.py_backend.external import Excels

from devs_kernel.core.errors import InputError
from devs_kernel.dynamics.imported.datafiles import MISSING

Span = list[int | None]
Texts = dict[tuple[Path, str], NDArray[Any]]


class StrictReader:
    """Takes the place of the method by which one of PySD's objects reads a block of cells.

    For data or a lookup it is called for the times, and then for the values. Those blocks run to
    the end of the sheet, so what has no time beside it is a note, and is left alone.
    """

    def __init__(self, external: Any, place: str, originals: dict[str, Path], texts: Texts) -> None:
        self._external, self._read = external, external._get_data_from_file
        self._place, self._originals, self._texts = place, originals, texts
        self._times: tuple[slice, slice] | None = None

    def __call__(self, rows: Span, cols: Span) -> Any:
        data, block = self._read(rows, cols), (slice(*rows), slice(*cols))
        if not hasattr(self._external, "x_row_or_col"):
            self._refuse_text(block, self._gaps(block))
        elif self._times is None:
            self._times = block
        else:
            self._check_series(self._times, block)
            self._times = None
        return data

    def _gaps(self, block: tuple[slice, slice]) -> Any:
        return np.isnan(Excels.read(self._external.file, self._external.tab)[block])

    def _check_series(self, times: tuple[slice, slice], values: tuple[slice, slice]) -> None:
        untimed, gaps = self._gaps(times), self._gaps(values)
        across = int(untimed.shape[0] == 1 < untimed.shape[1])
        if untimed.shape[1 - across] != 1 or untimed.shape[across] != gaps.shape[across]:
            return  # PySD says what is wrong with the shapes
        self._refuse_text(values, gaps & ~untimed)
        has_value = ~gaps.all(1 - across, keepdims=True)
        later_times = np.flip(np.flip(~untimed).cumsum(across))
        self._refuse_text(times, untimed & has_value & (later_times > 0))

    def _refuse_text(self, block: tuple[slice, slice], suspects: NDArray[np.bool_]) -> None:
        file, sheet = self._external.file, self._external.tab
        for row, column in np.argwhere(suspects) + np.array([each.start for each in block]):
            if (file, sheet) not in self._texts:
                self._texts[file, sheet] = _cells(file, sheet)
            cell = self._texts[file, sheet][row, column]
            if not pd.isna(cell) and str(cell).strip().lower() not in MISSING:
                raise InputError(
                    f"{self._place} reads {str(cell)!r:.40} in cell "
                    f"{get_column_letter(column + 1)}{row + 1} of {self._originals[file.name]}"
                    + (f", sheet {sheet}" if file.suffix != ".csv" else "")
                    + ". Write a number there, or leave it empty for a gap."
                )


def _cells(file: Path, sheet: str) -> Any:
    if file.suffix == ".csv":
        return pd.read_csv(file, header=None, dtype=str).values
    return pd.read_excel(file, sheet_name=sheet, header=None).values
