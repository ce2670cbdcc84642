"""The sheets of an xlsx workbook, as rows of text."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from itertools import islice, zip_longest
from typing import Any

from devs_kernel.core.errors import InputError
from devs_kernel.files.reading import Row
from devs_kernel.files.writing import FilePath

MAX_UNPACKED = 100_000_000
MAX_CELLS = 5_000_000
MAX_ELEMENTS, MAX_STYLES = 2_000_000, 300_000
"""These limit the XML elements in any part and in the styles. A cell with a number takes two."""
_LAST_ROW = 1_048_576


class StoredNumber(str):
    """A cell that the workbook holds as a number, so that its point is a decimal point."""


def is_workbook(data: bytes) -> bool:
    return data.startswith(b"PK\x03\x04")


@contextmanager
def _reading(path: FilePath) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):  # they are about styles and extensions
            yield
    except InputError:
        raise
    except Exception as error:  # a damaged file can fail anywhere in zipfile, XML or openpyxl
        raise InputError(
            f"{path}: cannot read it as an xlsx workbook ({error!s:.80}). "
            "Save it again as .xlsx or as CSV."
        ) from None


def require_modest(path: FilePath, data: bytes) -> None:
    """Refuse a workbook that unpacks to more than openpyxl can read in a reasonable time."""
    with _reading(path), zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED:
            raise InputError(f"{path}: it unpacks to over {MAX_UNPACKED:,} bytes.")
        for member in archive.infolist():
            most = MAX_STYLES if "styles" in member.filename else MAX_ELEMENTS
            part = archive.read(member) if member.file_size > most else b""
            if part.count(b"<") - part.count(b"</") > most:
                raise InputError(
                    f"{path}: its part {member.filename:.60} is over the limit of {most:,} "
                    "elements. Copy the table to a new workbook, or save it as CSV."
                )


class Workbook:
    """A formula gives the value that was saved with it, or its own text if none was."""

    def __init__(self, path: FilePath, data: bytes) -> None:
        import openpyxl

        self._path = path
        require_modest(path, data)
        with _reading(path):
            self._values, self._formulas = (
                openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=only)
                for only in (True, False)
            )
            self.sheets = {s.title: s.sheet_state == "visible" for s in self._values.worksheets}
            """This maps each sheet's name to whether it is visible."""

    def extent(self, name: str) -> tuple[int, int]:
        """Return the last row and the last column that are not empty."""
        sheet, rows, columns = self._values[name], 0, 0
        sheet.reset_dimensions()
        with _reading(self._path), closing(sheet.iter_rows(values_only=True)) as every:
            for line, cells in enumerate(islice(every, _LAST_ROW), 1):
                if filled := [k for k, cell in enumerate(cells, 1) if cell is not None]:
                    rows, columns = line, max(columns, filled[-1])
        return rows, columns

    def rows(self, name: str, most: int | None = None) -> list[Row]:
        """Return the first `most` rows that are not empty."""
        rows: list[Row] = []
        sheets, count = (self._values[name], self._formulas[name]), 0
        for sheet in sheets:
            sheet.reset_dimensions()  # the size that a sheet declares is often wrong
        with (
            _reading(self._path),
            closing(sheets[0].iter_rows()) as values,
            closing(sheets[1].iter_rows(values_only=True)) as formulas,
        ):
            for line, pair in enumerate(zip(values, formulas, strict=True), 1):
                cells = ["" if f is None else _text(cell, f) for cell, f in zip_longest(*pair)]
                if (count := count + len(cells)) > MAX_CELLS or line > _LAST_ROW:
                    raise InputError(
                        f"{self._path}: the sheet {name!r} is over the limit of {MAX_CELLS:,} "
                        f"cells or {_LAST_ROW:,} rows, with the empty ones. Save it as CSV."
                    )
                if any(cells):
                    rows.append(Row(line, cells))
                if len(rows) == most:
                    break
        return rows


def _text(cell: Any, formula: Any) -> str:
    value = cell.value
    if value is None:
        was_empty_text = cell.data_type == "str"
        return "" if was_empty_text else str(getattr(formula, "text", formula))
    if type(value) in (int, float):
        return StoredNumber(f"{value:.15g}")
    return str(value).strip()
