"""Reads the initial values of a space's cells from its keys and from the files that they name."""

import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from devs_kernel.cells.cdpp.builtins import LARGEST
from devs_kernel.cells.cdpp.emitting import single
from devs_kernel.cells.cdpp.lexer import Word, beside, text_of
from devs_kernel.cells.cdpp.sections import NUMBER, Section, number
from devs_kernel.cells.geometry import Geometry
from devs_kernel.cells.neighbourhoods import Offset
from devs_kernel.core.errors import InputError

MAX_VALUE_BYTES, _LARGE = 250_000_000, 10_000
_PUNCTUATION = str.maketrans("(),=", "    ")
_CELL = re.compile(r"\s*\(([-+\d\s,]*)\)\s*=\s*", re.ASCII)
_VALUE = re.compile(rf"(?:{NUMBER.pattern}|\?)(?![\d.]|,\d)", re.IGNORECASE | re.ASCII)


def initial_values(model: Path, section: Section, geometry: Geometry) -> NDArray[np.float64]:
    values = np.full(geometry.shape, number(section.required("initialvalue", "0")))
    for key in ("initialrow", "initialrowvalue"):
        words, width = section.words(key), geometry.shape[-1]
        if words and len(geometry.shape) != 2:
            raise words[0].error(f"{key} is for two dimensions. Use initialCellsValue.")
        for _, entry in section.entries.get(key, ()):
            step = width + 1 if key == "initialrow" else 2
            for start in range(0, len(entry), step):
                _set_row(values, entry[start], entry[start + 1 : start + step], key == "initialrow")
    if name := section.first("initialcellsvalue"):
        _set_cells(values, beside(model, name), geometry)
    if name := section.first("initialmapvalue"):
        values = _map(beside(model, name), name, geometry)
    return values


def _set_row(values: NDArray[np.float64], row: Word, words: list[Word], spaced: bool) -> None:
    height, width = values.shape
    if not (
        row.text.isascii() and row.text.isdigit() and len(row.text) < 19 and int(row.text) < height
    ):
        raise row.error(
            f"{row.text[:40]!r} is no row. They are 0 to {height - 1}, of {width} values each."
        )
    if spaced:
        cells = [single(number(word)) for word in words]
    else:
        digits = (
            np.frombuffer("".join(w.text for w in words).encode("ascii", "replace"), np.uint8)
            - 48.0
        )
        cells = np.where((digits >= 0) & (digits <= 9), digits, math.nan).tolist()
    if len(cells) != width:
        raise row.error(f"the row has {len(cells)} values, and the space {width} columns.")
    values[int(row.text)] = cells


def _set_cells(values: NDArray[np.float64], path: Path, geometry: Geometry) -> None:
    """A large file is nearly always plain, and numpy reads that twenty times as fast."""
    text, rank = _text_of_cells(path), len(geometry.shape)
    plain = rf"(?:\(\d{{1,9}}(?:, ?\d{{1,9}}){{{rank - 1}}}\) ?= ?-?\d{{1,99}}(?:\.\d+)?\s*\n)*+"
    if len(text) > _LARGE and re.fullmatch(plain, text, re.ASCII):
        rows = np.fromstring(text.translate(_PUNCTUATION), sep=" ").reshape(-1, rank + 1)
        if (rows[:, :rank] < geometry.shape).all():
            values[tuple(rows[:, :rank].T.astype(int))] = rows[:, rank]
            return
    for position, rest in _by_cell(text, str(path), geometry):
        match = _VALUE.match(rest.text)
        values[position] = number(rest._replace(text=match[0] if match else rest.text.strip()))


def _text_of_cells(path: Path) -> str:
    text = text_of(path, MAX_VALUE_BYTES)
    if "=" not in text:
        Word("", str(path), 1, 1).warn("the file sets no cell. A line is like `(0,1) = 5`.")
    if "=" in text.rpartition("\n")[2]:
        last = Word("", str(path), text.count("\n") + 1, 1)
        last.warn("the last line has no line end. It is read here, but CD++ drops it.")
    return text


def _by_cell(text: str, file: str, geometry: Geometry) -> Iterator[tuple[Offset, Word]]:
    """Yield the lines `(r,c) = rest`, skipping those with no `=` and cells beyond a border."""
    origin = (0,) * len(geometry.shape)
    for k, line in enumerate(text.split("\n"), 1):
        if "=" not in line:
            continue
        try:
            match = _CELL.match(line)
            given = tuple(map(int, match[1].split(","))) if match else ()
        except ValueError:
            given = ()
        if not match or len(given) != len(origin):
            example = f"({','.join('0' * len(origin))}) = 1"
            raise Word("", file, k, 1).error(
                f"cannot read {line.strip()[:40]!r}. Write it like {example}."
            )
        if (position := geometry.neighbour(origin, given)) is not None:
            yield position, Word(line[match.end() :], file, k, match.end() + 1)


def _map(path: Path, name: Word, geometry: Geometry) -> NDArray[np.float64]:
    lines = text_of(path, MAX_VALUE_BYTES).split("\n")
    given = [line for line in lines if line and not line.isspace()][: geometry.cells]
    if len(given) < geometry.cells:
        raise name.error(
            f"{name.text} has {len(given):,} values, and the space {geometry.cells:,} cells."
        )
    known = {}
    for line in dict.fromkeys(given):
        word = Word(line.split()[0], str(path), 0, 1)
        try:
            known[line] = single(number(word))
        except InputError:
            number(word._replace(line=lines.index(line) + 1))  # raise it again with the line
    return np.fromiter(map(known.__getitem__, given), float).reshape(geometry.shape)


def initial_variables(model: Path, section: Section, geometry: Geometry) -> NDArray[Any] | None:
    names, given = section.words("statevariables"), section.words("statevalues")
    if not names:
        return None
    if given and len(given) != len(names):
        raise given[0].error(f"there are {len(names)} state variables, and {len(given)} values.")
    start = [single(number(word)) for word in given] or [math.nan] * len(names)
    variables = np.tile(np.clip(start, -LARGEST, LARGEST), (*geometry.shape, 1))
    if name := section.first("initialvariablesvalue"):
        path = beside(model, name)
        for position, rest in _by_cell(_text_of_cells(path), str(path), geometry):
            words = [
                rest.further(m.start())._replace(text=m[0]) for m in re.finditer(r"\S+", rest.text)
            ]
            if len(words) != len(names):
                raise rest.error(f"give a value for each of the {len(names)} state variables.")
            variables[position] = list(map(number, words))
    return variables
