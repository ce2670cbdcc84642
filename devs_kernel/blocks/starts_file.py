"""Reads the counts of a `Starts` node from a table that a planner keeps."""

import logging
import re

from devs_kernel.blocks.starts_dates import Misplaced, periods_of
from devs_kernel.core.errors import InputError, listing, suggest
from devs_kernel.files.dates import is_date, readings
from devs_kernel.files.reading import Row, read_number, read_rows
from devs_kernel.files.writing import FilePath

MAX_COUNT = 1_000_000
MAX_PERIODS = 100_000

_COUNT_WORDS = {"count", "counts", "starts", "items", "lots", "units", "quantity", "qty", "in"}
_PERIOD_WORDS = {"period", "periods", "week", "weeks", "wk"}
_TOTAL_WORDS = {"total", "totals", "sum"}
_UNITS = {"week": "week", "wk": "week", "month": "month", "quarter": "quarter", "day": "day"}
_log = logging.getLogger("devs_kernel")


def read_counts(path: FilePath, column: str | None = None, period: float = 7) -> list[int]:
    """Return the count for each period. `period` helps to tell how far apart the dates are."""
    header, rows = _header_and_data(_upright(read_rows(path)))
    if not rows:
        raise InputError(f"{path}: there are no counts. Write a header `week,count`, then rows.")
    if header and _filled(header) == 1 < len(header.cells) and header.cells[0]:
        header, rows = _under_one_word(header, rows)
    names = header.cells if header else [""] * len(rows[0].cells)
    counts_at, periods_at = _columns(path, names, column)
    for row in rows if header else ():
        if any(_is_number(cell) for cell in row.cells[_width(names) :]):
            raise InputError(
                f"{path}:{row.line}: there are more numbers than the header has names."
            )
    counts = [_count(path, row, counts_at) for row in rows]
    if periods_at is None or not _is_numbered(rows, periods_at):
        others = [k for k in range(len(names)) if k != counts_at]
        for at in sorted(others, key=lambda k: k != periods_at):
            if _is_dated(rows, at, at == periods_at):
                return _by_date(path, rows, at, counts, names[at], period)
    if periods_at is None:
        return counts
    named = not names[periods_at] or bool(_words(names[periods_at]) & _PERIOD_WORDS)
    return _by_period(path, rows, periods_at, counts, named)


def _words(cell: str) -> set[str]:
    return set(re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", cell).casefold()))


def _is_number(cell: str) -> bool:
    try:
        return read_number(cell) is not None
    except ValueError:
        return True


def _filled(row: Row) -> int:
    return sum(map(bool, row.cells))


def _width(names: list[str]) -> int:
    return max(k for k, name in enumerate(names, 1) if name)


def _has_number(row: Row) -> bool:
    return any(map(_is_number, row.cells))


def _upright(rows: list[Row]) -> list[Row]:
    """Transpose a table that has a column for each period."""
    data = [row for row in rows if _has_number(row)]
    above = rows[rows.index(data[0]) - 1].cells if len(data) == 1 and data[0] != rows[0] else []
    if len(above) > 2 and all(map(is_date, above[1:])):
        return [Row(data[0].line, list(pair)) for pair in zip(above, data[0].cells, strict=True)]
    across = bool(data) and len(data[0].cells) > 2 and all(map(_is_number, data[0].cells[1:]))
    alone = len(rows) == 1
    if not (across and (alone or data[0].cells[0].casefold() in _PERIOD_WORDS)):
        return rows
    columns = zip(*(row.cells for row in data), strict=True)
    return [Row(data[-1].line, list(cells)) for cells in columns]


def _header_and_data(rows: list[Row]) -> tuple[Row | None, list[Row]]:
    """Titles above the header, units under it, and totals and notes at the end are left out."""
    first = next((k for k, row in enumerate(rows) if _has_number(row)), len(rows))
    # A title may hold a number, so a header that names both columns is looked for further down.
    named = (row for row in rows[:20] if _likeness(row)[0] == 2 and not _has_number(row))
    header = next(named, None) or max(reversed(rows[:first]), key=_likeness, default=None)
    data = rows if header is None else rows[rows.index(header) + 1 :]
    data = [row for row in data if header is None or row.cells != header.cells]
    if header and len(data) > 1 and _is_units(data[0], data[1]):
        del data[0]
    while data and _is_footer(data[-1], header):
        data.pop()
    return header, data


def _likeness(row: Row) -> tuple[int, int]:
    """Score a row as a header: by its short cells that name a column, and then by its width."""
    short = [words for words in map(_words, row.cells) if len(words) <= 3]
    periods = any(words & _PERIOD_WORDS and not words & _COUNT_WORDS for words in short)
    counts = any(words & _COUNT_WORDS for words in short)
    return periods + counts if _filled(row) > 1 or len(row.cells) == 1 else 0, _filled(row)


def _is_units(row: Row, below: Row) -> bool:
    """Return whether a row has no digit, and lies above one with both a period and a count."""
    if re.search(r"\d", "".join(row.cells)) or any(map(is_date, row.cells)):
        return False
    return sum(_is_number(cell) or is_date(cell) for cell in below.cells) > 1


def _is_footer(row: Row, header: Row | None) -> bool:
    if any(_words(cell) & _TOTAL_WORDS for cell in row.cells[:1]):
        return True
    wide = header is not None and _filled(header) > 1
    is_note = _filled(row) == 1 and not _has_number(row)
    return wide and is_note and _period(row.cells[0]) is None and not is_date(row.cells[0])


def _under_one_word(header: Row, rows: list[Row]) -> tuple[Row | None, list[Row]]:
    """Read two columns under one word: either decimal commas split a column, or it is a title."""
    if all(re.fullmatch("0*", cell) for row in rows for cell in row.cells[1:]):
        return Row(header.line, header.cells[:1]), [Row(n, cells[:1]) for n, cells in rows]
    return None, rows


def _columns(path: FilePath, names: list[str], column: str | None) -> tuple[int, int | None]:
    """Return the column of the counts, and that of the periods if there is one."""
    periods = [
        k for k, n in enumerate(names) if _words(n) & _PERIOD_WORDS and not _words(n) & _COUNT_WORDS
    ]
    if column is not None:
        counts = [k for k, name in enumerate(names) if _words(name) == _words(column)]
        if not counts:
            raise InputError(
                f"{path}: no column {column!r}. {suggest(column, filter(None, names))}"
            )
    else:
        others = [
            k for k, name in enumerate(names) if k not in periods and (name or not any(names))
        ]
        counts = [k for k in others if _words(names[k]) & _COUNT_WORDS]
        counts = counts or (others[1:] if len(others) == 2 and not periods else others)
    if len(counts) != 1:
        found = listing([repr(name) for name in names if name]) or "none"
        raise InputError(
            f"{path}: cannot tell which column holds the counts (headers: {found}). "
            "Head it `count`, or pass column=."
        )
    periods = [k for k in periods if k != counts[0]] or ([0] if counts[0] else [])
    return counts[0], periods[0] if periods else None


def _count(path: FilePath, row: Row, at: int) -> int:
    cell = row.cells[at]
    try:
        count = read_number(cell)
    except ValueError as error:
        raise InputError(f"{path}:{row.line}: {error}.") from None
    if count is None or not 0 <= count <= MAX_COUNT or count % 1:
        raise InputError(
            f"{path}:{row.line}: the count is {repr(cell[:40]) if cell else 'missing'}. "
            f"Write a whole number from 0 to {MAX_COUNT:,}."
        )
    return int(count)


def _period(cell: str) -> int | None:
    """Read the number in `3`, `3.0`, `W3` or `Week 3`."""
    try:
        number = read_number(re.sub(r"^(week|wk|w|period|p)\W*", "", cell, flags=re.IGNORECASE))
    except ValueError:
        return None
    return int(number) if number is not None and number.is_integer() else None


def _is_numbered(rows: list[Row], at: int) -> bool:
    """A spreadsheet's number for a day, such as 46027, is a date."""
    return _period(rows[0].cells[at]) is not None and not is_date(rows[0].cells[at])


def _is_dated(rows: list[Row], at: int, is_period: bool) -> bool:
    """In a column that may hold anything, a number or a name such as May is not enough."""
    cells = [row.cells[at] for row in rows[:50]]
    if not is_period and any(map(_is_number, cells)):
        return False
    dated = [cell for cell in cells if is_date(cell)]
    return len(dated) == len(cells) or (
        is_period and 2 * sum(bool(re.search(r"\d", cell)) for cell in dated) >= len(cells)
    )


def _by_date(
    path: FilePath, rows: list[Row], at: int, counts: list[int], heading: str, period: float
) -> list[int]:
    """Dates may come in any order, with gaps. The earliest is the first period."""
    words = {word.removesuffix("s").removesuffix("ly") for word in _words(heading)}
    unit = next((_UNITS[word] for word in _UNITS if word in words), None)
    try:
        periods = periods_of(readings([row.cells[at] for row in rows]), unit, period)
        if (last := max(periods)) >= MAX_PERIODS:
            raise Misplaced(periods.index(last), f"That is over {MAX_PERIODS:,} periods on")
    except Misplaced as fault:
        raise _bad_period(path, rows[fault.index], at, fault.problem) from None
    by_period = dict(zip(periods, counts, strict=True))
    return [by_period.get(number, 0) for number in range(last + 1)]


def _bad_period(path: FilePath, row: Row, at: int, problem: str) -> InputError:
    return InputError(f"{path}:{row.line}: the period is {row.cells[at][:40]!r}. {problem}.")


def _check_labels(path: FilePath, rows: list[Row], at: int, named: bool) -> None:
    """Check labels that are taken in row order against any numbers in them, as in `Sprint 3`."""
    pieces = [re.split(r"(\d{1,9})", row.cells[at]) for row in rows]
    if len(rows) == 1 or all(len(each) == 1 for each in pieces):
        return
    if all(len(each) == 3 and each[::2] == pieces[0][::2] for each in pieces):
        turns = enumerate(zip(rows, pieces, strict=True), int(pieces[0][1]))
        stray = next((row for turn, (row, each) in turns if int(each[1]) != turn), None)
        if stray is None:
            return
        if named:
            raise _bad_period(path, stray, at, "It is out of turn. Write plain numbers, or dates")
    _log.warning(
        "%s:%d: %r is not read as a date or a period's number, so each row is taken for the next "
        "period. If any is missing or out of order, write dates such as 2026-01-31.",
        *(path, rows[0].line, rows[0].cells[at][:40]),
    )


def _by_period(
    path: FilePath, rows: list[Row], at: int, counts: list[int], named: bool
) -> list[int]:
    """Numbered periods may come in any order, with gaps. Other labels are taken in row order."""
    numbers = [_period(row.cells[at]) for row in rows]
    if all(n is None and not _is_number(r.cells[at]) for n, r in zip(numbers, rows, strict=True)):
        _check_labels(path, rows, at, named)
        return counts
    first = 0 if 0 in numbers else 1
    by_number: dict[int, int] = {}
    for turn, (row, number, count) in enumerate(zip(rows, numbers, counts, strict=True), first):
        if number is None or not 0 <= number <= MAX_PERIODS:
            problem = f"Write a whole number from 1 to {MAX_PERIODS:,}"
        elif number in by_number:
            problem = "It is there already. Give each period one row"
        elif not named and number != turn:
            problem = "If this column numbers the periods, head it `period`; if not, remove it"
        else:
            by_number[number] = count
            continue
        raise _bad_period(path, row, at, problem)
    return [by_number.get(number, 0) for number in range(first, max(by_number) + 1)]
