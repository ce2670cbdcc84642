"""Reads a project in any of the formats, and adds the caller's capacities and deliveries."""

import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from devs_kernel.core.errors import InputError, suggest
from devs_kernel.files.reading import decode, read_bytes
from devs_kernel.files.sheets import find_sheet
from devs_kernel.files.writing import FilePath
from devs_kernel.scheduling.formats.columns import is_header
from devs_kernel.scheduling.formats.draft import Draft, matching
from devs_kernel.scheduling.formats.psplib_files import read_patterson, read_psplib
from devs_kernel.scheduling.formats.table import read_table
from devs_kernel.scheduling.project import Project

Deliveries = Mapping[str, Sequence[tuple[float, float]]]


def read_project(
    path: FilePath,
    *,
    capacities: Mapping[str, float] | None = None,
    deliveries: Deliveries | None = None,
    ignore: Iterable[str] = (),
    sheet: str | None = None,
    encoding: str | None = None,
) -> Project:
    """Read a planner's table as CSV or xlsx, a PSPLIB file, or a Patterson file.

    `capacities`, and `deliveries` of (time, amount), replace what the file says of those names.
    `ignore` names columns that are not resources. `encoding` is for text that is not Unicode.
    """
    file, data, suffix = str(path), read_bytes(path), Path(path).suffix.lower()
    capacities, deliveries = capacities or {}, deliveries or {}
    if suffix in (".sm", ".mm") or b"PRECEDENCE RELATIONS:" in data:
        draft = read_psplib(file, decode(path, data, encoding)[0])
    elif suffix == ".rcp" or re.fullmatch(rb"\s*\d[\d\s]*", data):
        draft = read_patterson(file, decode(path, data, encoding)[0])
    else:
        found = find_sheet(path, data, is_header, sheet, encoding)
        ignored = [ignore] if isinstance(ignore, str) else ignore
        draft = read_table(file, found, [*capacities, *deliveries], ignored)
    return completed(file, draft, capacities, deliveries)


def completed(
    name: str, draft: Draft, capacities: Mapping[str, float], deliveries: Deliveries
) -> Project:
    columns = draft.columns or [*draft.capacities, *draft.deliveries]

    def column(word: str) -> str:
        if (heading := matching(word, columns)) is None:
            raise InputError(f"{name}: no resource or material {word!r}. {suggest(word, columns)}")
        return heading

    limits = {column(word): capacity for word, capacity in capacities.items()}
    loads = {column(word): each for word, each in deliveries.items()}
    limits = {h: n for h, n in draft.capacities.items() if h not in loads} | limits
    loads = {h: each for h, each in draft.deliveries.items() if h not in limits} | loads
    return Project(
        draft.activities,
        {heading: limits[heading] for heading in columns if heading in limits},
        {heading: loads[heading] for heading in columns if heading in loads},
        name=name,
        unit=draft.unit,
    )
