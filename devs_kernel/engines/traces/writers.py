"""Trace formats: readable text, CSV and JSON Lines. Events are written as they happen."""

import csv
import json
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from devs_kernel.core.errors import InputError
from devs_kernel.core.time import INFINITY
from devs_kernel.engines.traces.events import Event
from devs_kernel.engines.traces.request import Trace
from devs_kernel.files.writing import GrowingFile, inert, is_stream, unwritable
from devs_kernel.state.snapshot import to_json

FORMAT_VERSION = 1
FIELDS = ("time", "component", "kind", "elapsed", "inputs", "outputs", "changes", "next")

Write = Callable[[Event], object]
_encode = json.JSONEncoder(ensure_ascii=False, allow_nan=False).encode


def _nothing() -> None:
    pass


class Writer(NamedTuple):
    write: Write
    flush: Callable[[], None] = _nothing
    """Calling it writes out all the events so far."""
    close: Callable[[], None] = _nothing


def open_writer(request: Trace, seed: int, memory: list[Event]) -> Writer:
    to = request.to
    if to is True:
        return Writer(memory.append)
    if isinstance(to, str | os.PathLike):
        suffix = Path(to).suffix.lower()
        if suffix not in _FORMATS and not is_stream(to):
            raise InputError(f"{to}: a trace file's name must end in .csv, .jsonl or .txt.")
        file = GrowingFile(to, request._on_failure)
        return Writer(_FORMATS.get(suffix, _text)(file, seed), file.publish, file.close)
    if hasattr(to, "write"):
        return Writer(_guarded(to, _text(to, seed)), _guarded(to, getattr(to, "flush", _nothing)))
    if callable(to):
        return Writer(to)
    raise InputError(f"trace must be True, a file name, a text stream or a function, not {to!r}.")


def _guarded(stream: object, action: Callable[..., object]) -> Callable[..., None]:
    """Report a failure of the caller's stream as an output error, and not as the model's."""

    def attempt(*arguments: object) -> None:
        try:
            action(*arguments)
        except BrokenPipeError:
            raise
        except OSError as error:
            raise unwritable(getattr(stream, "name", "the trace"), error) from None

    return attempt


def _text(file: Any, seed: int) -> Write:
    return lambda event: file.write(f"{event}\n")


def _jsonl(file: GrowingFile, seed: int) -> Write:
    file.write(_encode({"format": "devs-trace", "version": FORMAT_VERSION, "seed": seed}) + "\n")
    return lambda event: file.write(_encode(dict(zip(FIELDS, _row(event), strict=True))) + "\n")


def _csv(file: GrowingFile, seed: int) -> Write:
    # The version is a column, not a comment line, so that any CSV reader opens the file.
    writer = csv.writer(file)
    writer.writerow([*FIELDS, "version"])

    def write(event: Event) -> None:
        cells = [_encode(cell) if isinstance(cell, dict) else inert(cell) for cell in _row(event)]
        writer.writerow([*cells, FORMAT_VERSION])

    return write


def _row(event: Event) -> list[Any]:
    return [
        to_json(event.time),
        event.component,
        event.kind,
        to_json(event.elapsed),
        to_json(event.inputs),
        to_json(event.outputs),
        to_json(event.changes),
        None if event.next == INFINITY else to_json(event.next),
    ]


_FORMATS: dict[str, Callable[[GrowingFile, int], Write]] = {
    ".csv": _csv,
    ".jsonl": _jsonl,
    ".txt": _text,
}
