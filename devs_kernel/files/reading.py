"""Reads text and tables in any usual encoding, line ending, separator and number format."""

import codecs
import csv
import io
import locale
import logging
import os
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from devs_kernel.core.errors import InputError
from devs_kernel.files.writing import FilePath

MAX_BYTES = 10_000_000
MAX_ROWS = 200_000
"""This counts rows that are not empty. It also limits the columns, as a table may be transposed."""
MAX_LINES = 1_100_000
"""A spreadsheet may save all its 1,048,576 rows, empty or not."""

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_DECLARATION = re.compile(r'"?sep=([^"\n])"?\n', re.IGNORECASE)
_INVISIBLE = "\ufeff\u200b\u200e\u200f\x1a"
_CONTROL = re.compile(r"[\x01-\x08\x0e-\x19]")
_NOT_ASCII = re.compile(r"[^\0-\x7f]")
_NARROWED = str.maketrans("\u2212\uff0d\uff0b\uff0c\uff0e", "--+,.")
_log = logging.getLogger("devs_kernel")


class Row(NamedTuple):
    line: int
    cells: list[str]


def read_bytes(path: FilePath, most: int = MAX_BYTES) -> bytes:
    try:
        with Path(path).open("rb") as file:
            data = file.read(min(most, os.fstat(file.fileno()).st_size or most) + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot read the file: {error.strerror}.") from None
    if len(data) > most:
        raise InputError(f"{path}: the file is over the limit of {most:,} bytes.")
    return data


def read_text(path: FilePath, most: int = MAX_BYTES) -> str:
    """Return the text with `\\n` line ends, and log a warning if its code page was guessed."""
    text, guess = decode(path, read_bytes(path, most))
    note_guess(path, text, guess)
    return text


def decode(path: FilePath, data: bytes, legacy: str | None = None) -> tuple[str, str | None]:
    """Return the text, and its code page if that was guessed. `legacy` is a known code page."""
    if data.startswith(_WORKBOOKS):
        raise InputError(f"{path}: this is a workbook or an archive, not text. Save it as CSV.")
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and data.count(0) * 4 > len(data):
        encoding = "utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"
    elif legacy and encoding == "utf-8" and not data.startswith(codecs.BOM_UTF8):
        encoding = legacy
    try:
        text, guess = data.decode(encoding), None
    except LookupError:
        raise InputError(f"no encoding {encoding!r}. Name one such as cp1250 or cp932.") from None
    except UnicodeError:
        if legacy:
            raise InputError(f"{path}: the text is not in {encoding}.") from None
        text, guess = _guessed(data)
    if "\0" in text or len(_CONTROL.findall(text, 0, 4000)) > 100:
        raise InputError(f"{path}: this is not a text file. Save it as UTF-8.")
    for mark in _INVISIBLE:
        text = text.replace(mark, "")
    return re.sub(r"\r(?:\r?\r?\n)?", "\n", text) if "\r" in text else text, guess


def _guessed(data: bytes) -> tuple[str, str]:
    """Decode in this computer's code page if it has one, because Windows programs save in that.

    Detection from the bytes is not used: on a table's few words it is wrong half the time.
    """
    with suppress(LookupError, UnicodeError):
        return data.decode(own := locale.getencoding()), own
    return data.decode("cp1252", errors="replace"), "cp1252"


def note_guess(path: FilePath, text: str, guess: str | None, remedy: str = "") -> None:
    """Shows the first place where the guess matters, so that the reader can judge it."""
    if guess and (first := _NOT_ASCII.search(text)):
        at = first.start()
        before = re.split(r"[\s,;|]", text[max(at - 15, 0) : at])[-1]
        word = before + re.split(r"[\t\n ,;|]", text[at : at + 15])[0]
        _log.warning(
            "%s:%d: the file is not UTF-8, and was read as %s, which gives %r. If that is wrong, "
            "save it as UTF-8%s.",
            *(path, text.count("\n", 0, at) + 1, guess, word, remedy and f", or {remedy}"),
        )


def filled_lines(text: str) -> Iterator[tuple[int, str]]:
    """Yield each line that is not blank, with its number."""
    return (pair for pair in enumerate(text.split("\n"), 1) if pair[1].strip())


def read_rows(path: FilePath) -> list[Row]:
    return rows_of(path, read_text(path))


def rows_of(path: FilePath, text: str) -> list[Row]:
    """Return the rows that are not empty, with cells trimmed and empty columns dropped."""
    every = limited(path, split_rows(path, text, likely_separators(text)[0]))
    rows = [row for row in every if not row.cells[0].startswith("# ")]
    used = sorted({k for row in rows for k, cell in enumerate(row.cells) if cell})
    require_cells(path, len(rows), len(used))
    return [Row(n, [cells[k] if k < len(cells) else "" for k in used]) for n, cells in rows]


def limited(path: FilePath, every: Iterable[Row]) -> list[Row]:
    rows = list(islice(every, MAX_ROWS + 1))
    if len(rows) > MAX_ROWS:
        raise InputError(f"{path}: the table is over the limit of {MAX_ROWS:,} rows.")
    return rows


def require_cells(path: FilePath, rows: int, columns: int) -> None:
    """Refuse a table whose bounding rectangle is too large, as one stray cell can make it."""
    if rows * columns > MAX_BYTES:
        raise InputError(
            f"{path}: {rows:,} rows by {columns:,} columns are over the limit of {MAX_BYTES:,} "
            "cells. Remove what is not part of the table."
        )


def split_rows(path: FilePath, text: str, separator: str) -> Iterator[Row]:
    """Yield the rows that are not empty, each with as many cells as it was written with."""
    for line, record in records(path, text, separator):
        if any(record) and any(cells := [cell.strip() for cell in record]):
            yield Row(line, cells)


def records(path: FilePath, text: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    """Yield every row with its line number, blank or not, except a `sep=` declaration."""
    if text.count("\n") > MAX_LINES:
        raise InputError(f"{path}: the table is over the limit of {MAX_LINES:,} lines.")
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    line, is_declared = 1, declared_separator(text)
    try:
        for record in reader:
            if len(record) > MAX_ROWS:
                raise InputError(f"{path}:{line}: the row is over the limit of {MAX_ROWS:,} cells.")
            if not (is_declared and line == 1):
                yield line, record
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{path}:{line}: {error}. Is a quotation mark left open?") from None


def declared_separator(text: str) -> str | None:
    """Return the separator that a first line such as `sep=;` declares."""
    declared = _DECLARATION.match(text)
    return declared[1] if declared else None


def likely_separators(text: str) -> list[str]:
    """Return the declared separator, or else all the usual ones with the likeliest first."""
    declared = declared_separator(text)
    return [declared] if declared else list(dict.fromkeys(_likeliest(text) + "\t;|,"))


def _likeliest(text: str) -> str:
    """Pick the separator that splits most lines alike. A comma, also a decimal mark, loses ties."""
    lines = re.sub(r'"[^"]*"', "", text[:100_000]).split("\n")

    def agreement(separator: str) -> int:
        counts = Counter(line.count(separator) for line in lines if separator in line)
        return max(counts.values(), default=0)

    best = max("\t;|,", key=agreement)
    return best if agreement(best) else ","


def read_number(cell: str) -> float | None:
    """Return the number in a cell, or None. An ambiguous one, as `1,234`, raises ValueError."""
    text = re.sub(r"(?<=\d)[\s'\u2019](?=\d{3}\b)", "", cell.lstrip("'").translate(_NARROWED))
    if re.fullmatch(r"[+-]?[1-9]\d{0,2}[.,]\d{3}", text):
        whole = re.sub("[.,]", "", text)
        raise ValueError(f"{cell!r} may or may not mean {whole}. Write it without the separator")
    if grouped := re.fullmatch(r"[+-]?[1-9]\d{0,2}([.,])\d{3}(\1\d{3})*((?!\1)[.,]\d*)?", text):
        text = text.replace(grouped[1], "")
    if re.fullmatch(r"[+-]?(\d+([.,]\d*)?|[.,]\d+)([eE][+-]?\d+)?", text):
        return float(text.replace(",", "."))
    return None
