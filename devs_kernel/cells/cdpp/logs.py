"""Reads CD++ event files, and writes the table of settled states."""

import csv
import math
import re
from collections.abc import Iterator
from enum import Enum
from itertools import islice
from typing import Any

from devs_kernel.cells.cdpp.lexer import Word, text_of
from devs_kernel.cells.cdpp.sections import number
from devs_kernel.cells.expansion import Expansion
from devs_kernel.cells.neighbourhoods import Offset
from devs_kernel.cells.space import CellSpace
from devs_kernel.core.bases import Component
from devs_kernel.core.errors import InputError, suggest
from devs_kernel.core.hierarchy import Hierarchy
from devs_kernel.files.reading import filled_lines
from devs_kernel.files.writing import FilePath, inert, replacing
from devs_kernel.state.snapshot import to_json

Space = CellSpace | Expansion


def milliseconds(text: str) -> int | None:
    """Read a time that is written as hh:mm:ss:mmm, or return None."""
    if not (match := re.fullmatch(r"(\d{1,9}):(\d{1,9}):(\d{1,9})(?::(\d{1,9}))?", text, re.ASCII)):
        return None
    hours, minutes, seconds, rest = (int(part or 0) for part in match.groups())
    return ((hours * 60 + minutes) * 60 + seconds) * 1000 + rest


def read_events(path: FilePath, model: Component) -> list[tuple[int, str, float]]:
    """Read an event file, and return it as the `inputs` of `simulate`."""
    words = (
        Word(match[0].lower(), str(path), k, match.start() + 1)
        for k, line in filled_lines(text_of(path))
        for match in re.finditer(r"\S+", line)
    )
    events = []
    for when in words:
        rest = list(islice(words, 2))
        if (time := milliseconds(when.text)) is None or len(rest) < 2:
            raise when.error(
                f"cannot read {when.text[:40]!r}. An event is like `00:00:05:000 in 1`."
            )
        if rest[0].text not in model.input:
            advice = suggest(rest[0].text, model.input)
            raise rest[0].error(f"[{model.name}] has no input {rest[0].text[:40]!r}. {advice}")
        events.append((time, rest[0].text, number(rest[1])))
    if not events:
        Word("", str(path), 1, 1).warn("the file has no event.")
    return events


def spaces_in(model: Component) -> dict[str, Space]:
    """Return a model's cell spaces by name, or by path where two have the same name."""
    hierarchy = Hierarchy(model)
    found = [each for each in hierarchy.components if isinstance(each, Space)]
    if not found:
        raise InputError(f"{model.name} has no cell space.")
    names = [each.name for each in found]
    return {s.name if names.count(s.name) == 1 else hierarchy.path(s): s for s in found}


def _shown(value: Any) -> str:
    if isinstance(value, Enum):
        return str(inert(value.name))
    if math.isnan(value):
        return "?"
    text = f"{value:.5f}".rstrip("0").rstrip(".") if isinstance(value, float) else str(int(value))
    return "0" if text == "-0" else text


def _rows(name: str, space: Space) -> Iterator[tuple[Any, ...]]:
    split = space.history._layers.split
    texts: dict[Offset, str] = {}
    for time, position, value in space.history._changes_from_zero():
        text = ";".join(map(_shown, split(value)))
        if texts.get(position, "0") != text:
            texts[position] = text
            yield inert(name), to_json(time), ";".join(map(str, position)), text


def write_states(model: Component, path: FilePath) -> None:
    """Write a row whenever a cell's settled value changes to five decimals. All start from 0."""
    spaces = sorted(spaces_in(model).items())
    with replacing(path) as draft, draft.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["space", "time_ms", "cell", "value"])
        for name, space in spaces:
            writer.writerows(_rows(name, space))
