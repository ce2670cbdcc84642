"""Reads a trace file back."""

import csv
import json
import re
import sys
from collections.abc import Iterator
from fractions import Fraction
from typing import Any

from devs_kernel.core.errors import InputError
from devs_kernel.core.time import INFINITY
from devs_kernel.engines.traces.events import Event
from devs_kernel.engines.traces.writers import FORMAT_VERSION
from devs_kernel.files.reading import read_text
from devs_kernel.files.writing import FilePath

MAX_BYTES = 200_000_000
_NESTED = ("inputs", "outputs", "changes")


def read_trace(path: FilePath) -> list[Event]:
    """The events of a `.jsonl` or `.csv` trace. Values are as the file has them: plain data."""
    text, events = read_text(path, MAX_BYTES), []
    line = [1]
    try:
        for version, fields in (_from_json if text.lstrip()[:1] == "{" else _from_csv)(text, line):
            if str(version) != str(FORMAT_VERSION):
                raise InputError(
                    f"{path} has format {version}, and this devs-kernel reads format "
                    f"{FORMAT_VERSION}. Upgrade devs-kernel."
                )
            time, elapsed, due = (_time(fields[name]) for name in ("time", "elapsed", "next"))
            inputs, outputs, changes = (_compact(fields[name]) for name in _NESTED)
            if changes.get("sigma") == "inf":
                changes["sigma"] = INFINITY
            component, kind = sys.intern(fields["component"]), fields["kind"]
            events.append(Event(time, component, kind, elapsed, inputs, outputs, changes, due))
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, ZeroDivisionError, RecursionError, csv.Error):
        raise InputError(
            f"{path}:{line[0]}: this is not a line of a trace. Was the file cut short, or edited?"
        ) from None
    return events


def _compact(named: Any) -> dict[str, Any]:
    """Intern the names, since a million events share only a few."""
    return {sys.intern(name): value for name, value in dict(named).items()}


def _lines(text: str) -> Iterator[str]:
    """Yield one line at a time, since a list or a StringIO would need several times the memory."""
    return (line[0] for line in re.finditer(r".*\n|.+", text))


def _from_json(text: str, line: list[int]) -> Iterator[tuple[Any, dict[str, Any]]]:
    version = None
    for line[0], entry in enumerate(_lines(text), 1):
        if entry.strip() and version is None:
            version = json.loads(entry)["version"]
        elif entry.strip():
            yield version, json.loads(entry)


def _from_csv(text: str, line: list[int]) -> Iterator[tuple[Any, dict[str, Any]]]:
    csv.field_size_limit(max(csv.field_size_limit(), len(text)))
    separator = max(",;\t", key=text.partition("\n")[0].count)
    rows = csv.DictReader(_lines(text), delimiter=separator)
    if "version" not in (rows.fieldnames or ()):
        raise KeyError("version")
    for row in rows:
        line[0] = rows.line_num
        fields = row | {name: json.loads(row[name] or "{}") for name in _NESTED}
        path = row["component"]
        is_escaped = path[:1] == "'" and path[1:].lstrip(" ")[:1] in tuple("=+-@\t\r")
        yield row["version"], fields | {"component": path[is_escaped:]}


def _time(value: Any) -> Any:
    if not isinstance(value, str):
        return INFINITY if value is None else value
    text = value.replace(",", ".")
    return Fraction(text) if "/" in text else int(text) if text.isdigit() else float(text or "inf")
