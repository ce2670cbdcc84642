"""Identifies each column of a planner's table from its heading."""

import re
import unicodedata
from dataclasses import dataclass

from devs_kernel.core.errors import InputError, listing
from devs_kernel.files.reading import Row

# For each role, the headings that it may have. Of two in one table, the earlier here has the role.
_HEADINGS = {
    "duration": "duration, durations, original duration, planned duration, dur, most likely, "
    "likely, days, hours, weeks, months, minutes, time",
    "predecessors": "predecessors, predecessor, immediate predecessors, immediate predecessor, "
    "predecessor ids, preds, pred, depends on, dependencies, preceded by, after",
    "successors": "successors, successor, immediate successors, successor ids",
    "id": "id, activity id, task id, activity no, task no, activity number, task number, no, nr, "
    "number, #, code, activity code, wbs, activity, task, job, name, activity name, task name",
    "name": "name, activity name, task name, description, activity description, title, activity, "
    "task",
    "optimistic": "optimistic, optimistic duration, min duration, minimum duration",
    "pessimistic": "pessimistic, pessimistic duration, max duration, maximum duration",
    "lag": "lag, lags, lead, lead lag, lag time",
    "link": "link type, link, relationship, relationship type, relation, dependency type",
}
_ASIDE = (
    "start, finish, end, early start, early finish, late start, late finish, float, total float, "
    "free float, slack, cost, costs, budget, complete, progress, priority, level, outline level, "
    "phase, note, notes, comment, comments, remarks, row, index, unique id"
)
_UNITS = {
    "minutes": "min mins minute minutes",
    "hours": "h hr hrs hour hours",
    "days": "d day days",
    "weeks": "w wk wks week weeks",
    "months": "mo mon mons month months",
}
UNIT_OF = {word: unit for unit, words in _UNITS.items() for word in words.split()}


def key(heading: str) -> str:
    """Normalise a heading, so that `Activity_ID` and `Activity ID (text)` are the same."""
    heading = unicodedata.normalize("NFKC", heading[:200])
    plain = re.sub(r"[(\[][^(\[]*?[)\]]", "", heading).strip() or heading
    return re.sub(r"[\W_]", "", plain.casefold()) or plain


_KEYS = {role: [key(word) for word in words.split(", ")] for role, words in _HEADINGS.items()}
_KEYS["duration"][2:2] = [f"duration{word}{u}" for word in ("", "in") for u in UNIT_OF]
_NO_RESOURCES = {*map(key, _ASIDE.split(", ")), *_KEYS["id"], *_KEYS["name"]}


@dataclass(frozen=True)
class Columns:
    """`roles` maps each role to its column, and `others` does so for every other heading."""

    roles: dict[str, int]
    others: dict[str, int]
    unit: str


def is_header(cells: list[str]) -> bool:
    keys = set(map(key, cells[:1000]))
    return not keys.isdisjoint(_KEYS["duration"]) and not keys.isdisjoint(_KEYS["id"])


def is_aside(heading: str) -> bool:
    """Whether planners keep such a column of numbers for something other than a resource."""
    return key(heading) in _NO_RESOURCES


def read_header(path: str, header: Row) -> Columns:
    keys, roles = list(map(key, header.cells)), dict[str, int]()
    for role, choices in _KEYS.items():
        for choice in choices:
            found = [k for k, each in enumerate(keys) if each == choice and k not in roles.values()]
            if len(found) > 1:
                raise _twice(path, header, found[1])
            if found:
                roles[role] = found[0]
                break
    if "predecessors" not in roles and "successors" not in roles:
        raise InputError(
            f"{path}:{header.line}: no column is headed `predecessors`. The headings are "
            f"{listing([f'{cell!r:.30}' for cell in header.cells if cell])}."
        )
    others: dict[str, int] = {}
    seen: set[str] = set()
    for k, heading in enumerate(header.cells):
        if heading and k not in roles.values():
            if heading.casefold() in seen and not is_aside(heading):
                raise _twice(path, header, k)
            seen.add(heading.casefold())
            others[heading] = k
    words = re.findall(r"[a-z]+", header.cells[roles["duration"]].casefold())
    return Columns(roles, others, next((UNIT_OF[w] for w in words if w in UNIT_OF), ""))


def _twice(path: str, header: Row, k: int) -> InputError:
    return InputError(
        f"{path}:{header.line}: two columns are headed {header.cells[k]!r:.60}. Rename one."
    )
