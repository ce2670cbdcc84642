"""Finds the files that GET functions name, and reads them as people save them."""

import csv
import io
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path, PureWindowsPath

from devs_kernel.core.errors import InputError
from devs_kernel.dynamics.imported.documents import Document
from devs_kernel.files.reading import (
    Row,
    declared_separator,
    likely_separators,
    read_bytes,
    read_text,
    records,
    require_cells,
)
from devs_kernel.files.sheets import Numbers
from devs_kernel.files.workbooks import Workbook, is_workbook, require_modest

WORKBOOKS = (".xls", ".xlsx", ".xlsm", ".xlsb", ".ods", ".odf", ".odt")
LARGEST_WORKBOOK = 100_000_000
MISSING = ("", "na", "n/a", ":na:", "#n/a", "nan", "--")


def locate(document: Document, variable: str, written: str) -> Path:
    """Find a data file. A name from Windows may have backslashes, another case or a lost folder."""
    name = document.aliases.get(written.casefold(), written.removeprefix("?"))
    parts = PureWindowsPath(name).parts
    for route in (parts, parts[-1:]):
        found = document.path.parent
        for part in route:
            with suppress(OSError):
                if not (found / part).exists():
                    alike = (p.name for p in found.iterdir() if p.name.lower() == part.lower())
                    part = min(alike, default=part)
            found /= part
        for each in (document.path.parent / name, found):
            with suppress(OSError):
                if each.is_file():
                    return each
    raise InputError(f"{document.place(variable)} reads {name}. Put that file beside the model.")


def workbook(path: Path, sheet: str) -> bytes:
    """Read a workbook. Its extent is checked, since PySD fills a sheet out to a rectangle."""
    data = read_bytes(path, LARGEST_WORKBOOK)
    if is_workbook(data):
        require_modest(path, data)
    if path.suffix.lower() in (".xlsx", ".xlsm"):
        book = Workbook(path, data)
        for name in book.sheets:
            if name.casefold() == sheet.casefold():
                require_cells(path, *book.extent(name))
    return data


def clean_csv(path: Path, separator: str) -> bytes:
    """Rewrite a file as plain CSV with each cell in place, since the model uses addresses."""
    text = read_text(path)
    likely = likely_separators(text)[0]
    if len(separator) != 1 or separator.isalnum() or likely in "\t;" or declared_separator(text):
        separator = likely
    rows = [Row(n, [cell.strip() for cell in cells]) for n, cells in records(path, text, separator)]
    width, out = max((len(row.cells) for row in rows), default=0), io.StringIO()
    require_cells(path, len(rows), width)
    number, writer = reader_of_numbers(path, rows), csv.writer(out)
    for line, row in rows:
        read = [(cell, number(cell, line) if cell else None) for cell in row]
        cells = [cell if n is None else f"{n:.0f}" if n % 1 == 0 else repr(n) for cell, n in read]
        writer.writerow(cells + [""] * (width + 1 - len(row)))  # pandas skips a blank line
    return out.getvalue().encode()


def reader_of_numbers(path: Path, rows: list[Row]) -> Callable[[str, int], float | None]:
    """Vensim writes decimal points, so `1.234` has one unless the other cells say otherwise."""
    numbers = Numbers((cell for row in rows for cell in row.cells), ",")

    def read(cell: str, line: int) -> float | None:
        try:
            return numbers.read(cell)
        except ValueError as error:
            raise InputError(f"{path}:{line}: {error}.") from None

    return read
