"""Reads a table of equipment, which has a row for each alternative of each resource."""

import re
import unicodedata
from typing import NoReturn

from devs_kernel.core.errors import InputError, suggest
from devs_kernel.diagnosis.scenario import Alternative
from devs_kernel.files.reading import Row, read_number, read_rows
from devs_kernel.files.writing import FilePath

_HEADINGS = {"resource": "resource", "alternative": "name", "name": "name", "model": "name"}
_HEADINGS |= {"capacity": "capacity", "size": "capacity", "speed": "speed", "cost": "cost"}


class _ByResource(dict[str, list[Alternative]]):
    """Its keys are in lower case, and any case finds them."""

    path: FilePath

    def __missing__(self, name: str) -> list[Alternative]:
        if _key(name) in self:
            return self[_key(name)]
        raise InputError(f"{self.path} has no resource {name!r}. {suggest(name, self)}")


def read_alternatives(path: FilePath) -> dict[str, list[Alternative]]:
    """Read a table of resource, name, cost, and optionally capacity and speed, by resource."""
    rows = read_rows(path)
    start, columns = _heading(path, rows)
    found = _ByResource()
    usual: dict[str, set[str]] = {}
    named: set[tuple[str, str]] = set()
    found.path, resource = path, ""
    for line, cells in rows[start + 1 :]:

        def refuse(problem: object, line: int = line) -> NoReturn:
            raise InputError(f"{path}:{line}: {str(problem).rstrip('.')}.") from None

        given = {what: cells[k] for what, k in columns.items()}
        if cells[0].casefold() in ("total", "sum") or (
            sum(map(bool, cells)) == 1 and not given["name"]
        ):
            continue  # a total, or a note
        if not found and _is_units(given):
            continue
        resource = _key(given.pop("resource")) or resource  # a cell merged over several rows
        name = unicodedata.normalize("NFC", given.pop("name"))
        if not (resource and name):
            refuse("a row needs a resource and a name")
        if (resource, name) in named:
            refuse(f"{resource} has {name!r} already. Give each alternative its own name")
        named.add((resource, name))
        filled = {what for what, cell in given.items() if cell}
        if odd := filled ^ usual.setdefault(resource, filled):
            refuse(f"some rows of {resource} have a {min(odd)} and some do not. Fill them all in")
        try:
            figures = {w: _number(w, cell) for w, cell in given.items() if cell or w == "cost"}
            found.setdefault(resource, []).append(Alternative(name, **figures))
        except ValueError as error:
            refuse(error)
    if not found:
        raise InputError(f"{path}: there is no row under the headings.")
    return found


def _is_units(given: dict[str, str]) -> bool:
    """Return whether a row only gives units: it names no equipment, and has no cost."""
    return not (
        re.search(r"\w", given["resource"] + given["name"]) or re.search(r"\d", given["cost"])
    )


def _key(name: str) -> str:
    return unicodedata.normalize("NFKC", name).casefold()


def _number(what: str, cell: str) -> float:
    number = read_number(cell.strip("$€£ \xa0"))
    if number is None:
        raise ValueError(f"the {what} must be a number, not {cell!r}")
    return number


def _heading(path: FilePath, rows: list[Row]) -> tuple[int, dict[str, int]]:
    """Find the header. A heading is known by its first word, so `Cost (EUR/h)` will do."""
    for position, (line, cells) in enumerate(rows[:50]):
        words = [_HEADINGS.get(re.split(r"[\W_]", cell.casefold())[0]) for cell in cells]
        if {"resource", "name", "cost"} <= set(words):
            for word in filter(None, words):
                if words.count(word) > 1:
                    raise InputError(f"{path}:{line}: two columns could be the {word}. Rename one.")
            return position, {word: k for k, word in enumerate(words) if word}
    raise InputError(f"{path}: no row has the headings resource, name and cost.")
