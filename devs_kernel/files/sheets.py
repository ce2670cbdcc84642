"""Finds a table by its header, in a CSV file with any separator or on any sheet of a workbook."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import islice

from devs_kernel.core.errors import InputError, listing, suggest
from devs_kernel.files import reading
from devs_kernel.files.workbooks import StoredNumber, Workbook, is_workbook
from devs_kernel.files.writing import FilePath

HEADER_WITHIN = 50  # rows that are not empty

# This matches a number whose decimal mark is unambiguous, and not a date such as 1.2.2024.
_UNAMBIGUOUS = re.compile(
    r"[+-]?(?:(?:\d*|\d{1,3}(?P<group>[.,])\d{3}(?:(?P=group)\d{3})*)"
    r"(?!(?P=group))(?P<mark>[.,])(?:\d{1,2}|\d{4,})|(?:0|\d{4,})(?P<sure>[.,])\d+)(?:[eE][+-]?\d+)?"
)

IsHeader = Callable[[list[str]], bool]


@dataclass(frozen=True)
class Sheet:
    """`separator` is None in a workbook. With no header found, every row is `above`."""

    above: list[reading.Row]
    header: reading.Row | None
    rows: list[reading.Row]
    separator: str | None


def find_sheet(
    path: FilePath, data: bytes, is_header: IsHeader, name: str | None, encoding: str | None
) -> Sheet:
    if is_workbook(data):
        return _cut(path, _best_of_workbook(path, data, is_header, name), is_header, None)
    if name is not None:
        raise InputError(f"{path}: this is not a workbook, so it has no sheet {name!r}.")
    text, guess = reading.decode(path, data, encoding)
    reading.note_guess(path, text, guess, "name its code page, as in --encoding cp1250")
    separators = reading.likely_separators(text)
    fitting = (s for s in separators if _has_header(reading.split_rows(path, text, s), is_header))
    separator = next(fitting, separators[0])
    return _cut(path, reading.split_rows(path, text, separator), is_header, separator)


def _has_header(rows: Iterable[reading.Row], is_header: IsHeader) -> bool:
    return any(is_header(row.cells) for row in islice(rows, HEADER_WITHIN))


def _best_of_workbook(
    path: FilePath, data: bytes, is_header: IsHeader, name: str | None
) -> list[reading.Row]:
    book = Workbook(path, data)
    if name is not None:
        found = [each for each in book.sheets if each.casefold() == name.casefold()]
        if not found:
            raise InputError(f"{path}: no sheet {name!r}. {suggest(name, book.sheets)}")
    else:
        found = [s for s in book.sheets if _has_header(book.rows(s, HEADER_WITHIN), is_header)]
        found = [each for each in found if book.sheets[each]] or found or list(book.sheets)[:1]
    if len(found) > 1:
        raise InputError(
            f"{path}: the sheets {listing(list(map(repr, found)))} each have such a table. "
            "Choose one with --sheet."
        )
    return book.rows(found[0], reading.MAX_ROWS + 1) if found else []


def _cut(
    path: FilePath, every: Iterable[reading.Row], is_header: IsHeader, separator: str | None
) -> Sheet:
    rows = reading.limited(path, every)
    for k, row in enumerate(rows[:HEADER_WITHIN]):
        if is_header(row.cells):
            return Sheet(rows[:k], row, rows[k + 1 :], separator)
    return Sheet(rows, None, [], separator)


class Numbers:
    """Reads numbers such as 1.125 by the decimal mark that the others in their table show.

    If none shows it, a file separated by commas has decimal points.
    """

    def __init__(self, cells: Iterable[str], separator: str | None) -> None:
        marks = set()
        for cell in set(cells):
            found = _UNAMBIGUOUS.fullmatch(cell)
            if found and not isinstance(cell, StoredNumber):
                marks.add(found["mark"] or found["sure"])
        self._mark = marks.pop() if len(marks) == 1 else None
        self._has_points = self._mark == "." or (not self._mark and separator == ",")

    def read(self, cell: str) -> float | None:
        """Return the number in a cell, or None. An ambiguous number raises ValueError."""
        if isinstance(cell, StoredNumber):
            return float(cell)
        try:
            return reading.read_number(cell)
        except ValueError:
            mark = "." if "." in cell else ","
            if mark == self._mark or (mark == "." and self._has_points):
                return reading.read_number(cell + "0")
            whole = cell.replace(mark, "")
            if self._mark:
                return reading.read_number(whole)
            raise ValueError(f"{cell!r} is ambiguous. Write {whole} or {cell}0") from None
