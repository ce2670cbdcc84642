"""Reads a planner's table, with a row for each activity and a column for each resource."""

import logging
import re
from collections.abc import Collection, Iterable

from devs_kernel.core.errors import InputError, listing, suggest
from devs_kernel.files.reading import Row
from devs_kernel.files.sheets import Numbers, Sheet
from devs_kernel.scheduling.formats.columns import UNIT_OF, is_aside, key, read_header
from devs_kernel.scheduling.formats.draft import Draft, matching
from devs_kernel.scheduling.formats.links import NOTHING, ONLY_FINISH_TO_START, Ids
from devs_kernel.scheduling.project import MAX_ACTIVITIES, MAX_NUMBER, Activity

_CAPACITY = re.compile(
    r"(resources?|max)?(capacity|capacities|cap|availab(le|ility|ilities)|limits?|max(imum)?)"
)
_DELIVERY = re.compile(r"(delivery|deliveries|delivered|stock)\d*")
_TOTAL = re.compile(r"(grand|sub)?totals?|sum")
_AMOUNT = re.compile(r"[-+='.,]?\d|=")
_UNLIMITED = {"inf", "infinite", "unlimited", "\u221e"}
_TIMES = ("duration", "optimistic", "pessimistic")
_MOST_COLUMNS = 1000

_log = logging.getLogger("devs_kernel")


def read_table(path: str, sheet: Sheet, supplied: Collection[str], ignored: Iterable[str]) -> Draft:
    """`supplied` are the columns whose capacity or deliveries the caller gives."""
    if sheet.header is None:
        widest = max(sheet.above[:20], key=lambda row: sum(map(bool, row.cells)), default=None)
        cells = [f"{cell!r:.30}" for cell in widest.cells if cell] if widest else []
        raise InputError(
            f"{path}: found no header with `id`, `duration` and `predecessors`. "
            + (f"Row {widest.line} has {listing(cells, 8)}." if widest else "The file is empty.")
        )
    if any(sheet.header.cells[_MOST_COLUMNS:]):
        raise InputError(f"{path}: the table is over the limit of {_MOST_COLUMNS:,} columns.")
    return _TableReader(path, sheet, sheet.header).read(supplied, ignored)


class _TableReader:
    def __init__(self, path: str, sheet: Sheet, header: Row) -> None:
        self._path, self._header = path, header
        columns = read_header(path, header)
        self._roles, self._others, self._unit = columns.roles, columns.others, columns.unit
        self._width = max(k for k, cell in enumerate(header.cells, 1) if cell)
        self._rows = [row for row in sheet.rows if row.cells != header.cells]
        self._above, self._separator = sheet.above, sheet.separator
        self._numbers = Numbers((), sheet.separator)

    def read(self, supplied: Collection[str], ignored: Iterable[str]) -> Draft:
        for heading in set(map(self._heading, ignored)):
            del self._others[heading]
        given = set(map(self._heading, supplied))
        rows = self._fitted(self._rows)
        limits = [row for row in (*self._above, *rows) if self._is_capacities(row)]
        limited = self._with_amounts(limits)
        rest = [row for row in rows if not self._is_capacities(row)]
        work, loads = self._classified(rest, limited)
        stocked = self._with_amounts(loads)
        supplies = {h: k for h, k in self._others.items() if h in limited | stocked | given}
        self._check_left_out(work, supplies)

        numeric = [
            *(self._roles[role] for role in _TIMES if role in self._roles),
            *supplies.values(),
        ]
        cells = (_at(row, k) for row in (*limits, *loads, *work) for k in numeric)
        self._numbers = Numbers((_without_unit(cell)[0] for cell in cells), self._separator)
        draft = Draft([])
        for heading, k in list(supplies.items()):
            stated = [row for row in limits if _at(row, k)]
            if len(stated) > 1:
                raise self._error(
                    stated[1], f"{heading} has a capacity in row {stated[0].line} too"
                )
            if stated and _at(stated[0], k).casefold() not in _UNLIMITED:
                draft.capacities[heading] = self._number(stated[0], k, f"the capacity of {heading}")
            elif stated and heading not in given:
                del supplies[heading]
            elif heading in stocked:
                draft.deliveries[heading] = [
                    (self._time(row, "duration") or 0, self._number(row, k, "the delivery"))
                    for row in loads
                    if _at(row, k)
                ]
        draft.activities = self._activities(work, supplies)
        draft.columns, draft.unit = list(supplies), self._unit
        return draft

    def _heading(self, name: str) -> str:
        if (heading := matching(name, self._others)) is None:
            raise InputError(f"{self._path}: no column {name!r}. {suggest(name, self._others)}")
        return heading

    def _cell(self, row: Row, role: str) -> str:
        k = self._roles.get(role, len(row.cells))
        return row.cells[k] if k < len(row.cells) else ""

    def _error(self, row: Row, problem: str) -> InputError:
        id, name = self._cell(row, "id"), self._cell(row, "name")
        is_work = id and not (self._is_capacities(row) or _DELIVERY.fullmatch(key(id)))
        who = f" {Activity(id, 0, name=name)}:" if is_work else ""
        return InputError(f"{self._path}:{row.line}:{who} {problem}.")

    def _fitted(self, rows: list[Row]) -> list[Row]:
        """Mend or refuse rows in which an unquoted list with the separator shifts the cells."""
        if self._separator is None:
            return rows
        whole = (len(row.cells) for row in rows if len(row.cells) >= self._width)
        usual = max(len(self._header.cells), min(whole, default=0))
        ends_in_list = self._width - 1 in map(self._roles.get, ("predecessors", "successors"))
        fitted = []
        for row in rows:
            if ends_in_list and any(row.cells[self._width :]):
                *cells, links = row.cells[: self._width]
                row = Row(row.line, [*cells, ";".join([links, *row.cells[self._width :]])])
            elif self._is_shifted(row, usual):
                raise self._error(
                    row,
                    f"the row has {len(row.cells)} cells and the header "
                    f"{len(self._header.cells)}, so it is ambiguous which is which. Put "
                    f"quotation marks round a cell that has {self._separator!r} in it",
                )
            fitted.append(row)
        return fitted

    def _is_shifted(self, row: Row, usual: int) -> bool:
        is_long = len(row.cells) > usual or any(row.cells[len(self._header.cells) :])
        return is_long and sum(map(bool, row.cells)) > 1 and not self._is_comment(row)

    def _is_capacities(self, row: Row) -> bool:
        """Recognise a row of capacities. An activity called `cap` has a duration or a link."""
        id, duration, links = (self._cell(row, role) for role in ("id", "duration", "predecessors"))
        if re.search("[1-9]", duration) or (duration and links.casefold() not in NOTHING):
            return False
        is_named = not duration and key(self._cell(row, "name")) == "capacity"
        return is_named or bool(_CAPACITY.fullmatch(key(id or next(filter(None, row.cells)))))

    def _with_amounts(self, rows: list[Row]) -> set[str]:
        """Return the columns in which any of these rows has an amount, rather than a remark."""
        return {
            heading
            for heading, k in self._others.items()
            if not is_aside(heading)
            and any(
                _AMOUNT.match(_at(row, k)) or _at(row, k).casefold() in _UNLIMITED for row in rows
            )
        }

    def _classified(self, rows: list[Row], limited: set[str]) -> tuple[list[Row], list[Row]]:
        """Return the rows of activities and of deliveries, without totals, headings and notes."""
        lists = " ".join(
            self._cell(r, role) for r in rows for role in ("predecessors", "successors")
        )
        linked = set(re.findall(r"\w+", lists.casefold()))
        work, loads, notes = [], [], []
        for row in rows:
            id = self._cell(row, "id")
            label = key(id or next(cell for cell in row.cells if cell))
            links = self._cell(row, "predecessors") + self._cell(row, "successors")
            is_loose = links.casefold() in NOTHING and label not in linked
            is_text = sum(map(bool, row.cells)) == 1 and not id.isdigit()
            is_units = (
                row is rows[0] and not id and not re.search(r"\d", self._cell(row, "duration"))
            )
            if is_loose and _DELIVERY.fullmatch(label) and self._has_materials_only(row, limited):
                loads.append(row)
            elif (
                is_loose and (is_text or is_units or _TOTAL.fullmatch(label))
            ) or self._is_comment(row):
                notes.append(str(row.line))
            else:
                work.append(row)
        if notes:
            _log.warning("%s: left out as totals or notes: row %s.", self._path, listing(notes))
        if len(work) > MAX_ACTIVITIES:
            raise InputError(
                f"{self._path}: {len(work):,} activities are over the limit of {MAX_ACTIVITIES:,}."
            )
        return work, loads

    def _has_materials_only(self, row: Row, limited: set[str]) -> bool:
        filled = {h for h in self._with_amounts([row]) if _at(row, self._others[h]) != "0"}
        return bool(filled) and not filled & limited

    def _is_comment(self, row: Row) -> bool:
        return row.cells[0].startswith("# ") and not self._cell(row, "duration")[:1].isdigit()

    def _check_left_out(self, work: list[Row], supplies: Collection[str]) -> None:
        """A column of numbers is a resource unless it is known not to be."""
        left_out = []
        for heading, k in self._others.items():
            cells = [cell for row in work if (cell := _at(row, k))]
            if heading in supplies or not cells:
                continue
            numbers = sum(bool(re.fullmatch(r"[\d.,' ]+", cell)) for cell in cells)
            if 2 * numbers >= len(cells) and not is_aside(heading):
                word = heading if re.fullmatch(r"\w+", heading) else f'"{heading}"'
                raise InputError(
                    f"{self._path}:{self._header.line}: the column {heading!r} has no capacity. "
                    f"Add a row `capacity`, or pass --capacity {word}=N. For a material, pass "
                    f"--delivery {word}=AMOUNT@TIME; and if it is neither, --ignore {word}."
                )
            if not is_aside(heading):
                left_out.append(repr(heading))
        if left_out:
            _log.warning("%s: left out as text: column %s.", self._path, listing(left_out))

    def _number(self, row: Row, k: int, what: str, cell: str | None = None) -> float:
        try:
            number = self._numbers.read(_at(row, k) if cell is None else cell)
        except ValueError as error:
            raise self._error(row, f"{what} {error}") from None
        if number is None or not 0 <= number <= MAX_NUMBER:
            advice = f"Write a number from 0 to {MAX_NUMBER:,}"
            if _at(row, k).startswith("="):
                advice = "No value is saved with that formula: save the file from a spreadsheet"
            raise self._error(row, f"{what} is {_at(row, k)!r:.40}. {advice}")
        return int(number) if number.is_integer() else number

    def _time(self, row: Row, role: str) -> float | None:
        if role not in self._roles or not (cell := _at(row, self._roles[role])):
            return None
        number, unit = _without_unit(cell)
        if unit and self._unit and unit != self._unit:
            raise self._error(
                row,
                f"{cell!r} is in {unit}, and other times are in {self._unit}. How many make one "
                "depends on your calendar, so write them all in one unit",
            )
        self._unit = unit or self._unit
        what = "the duration" if role == "duration" else f"the {role} duration"
        return self._number(row, self._roles[role], what, number)

    def _activities(self, work: list[Row], supplies: dict[str, int]) -> list[Activity]:
        for row in work:
            if not self._cell(row, "id"):
                raise self._error(row, "the row has no id. Give it one, or remove it")
        before = self._links(work)
        activities = []
        for row in work:
            if (duration := self._time(row, "duration")) is None:
                raise self._error(row, "it has no duration. Write 0 for a milestone")
            needs = {
                heading: self._number(row, k, f"the need for {heading}")
                for heading, k in supplies.items()
                if _at(row, k)
            }
            id = str(self._cell(row, "id"))
            activities.append(
                Activity(
                    id,
                    duration,
                    before[id],
                    needs,
                    name=str(self._cell(row, "name")),
                    optimistic=self._time(row, "optimistic"),
                    pessimistic=self._time(row, "pessimistic"),
                    _source=f"{self._path}:{row.line}",
                )
            )
        return activities

    def _links(self, work: list[Row]) -> dict[str, list[str]]:
        before: dict[str, list[str]] = {self._cell(row, "id"): [] for row in work}
        ids = Ids(before)
        for row in work:
            id, lag, kind = (self._cell(row, role) for role in ("id", "lag", "link"))
            if re.search("[1-9]", lag):
                raise self._error(row, f"it has a lag of {lag:.40}. {ONLY_FINISH_TO_START}")
            if re.search(r"\b(ss|ff|sf)\b|start\W*to|to\W*finish", kind.casefold()):
                raise self._error(row, f"its link is {kind:.40}. {ONLY_FINISH_TO_START}")
            for role in ("predecessors", "successors"):
                try:
                    named = ids.named_in(self._cell(row, role))
                except ValueError as error:
                    raise self._error(row, f"among its {role}, {error}") from None
                for other in named:
                    if role == "predecessors":
                        before[id].append(other)
                    elif other in before:
                        before[other].append(id)
                    else:
                        raise self._error(row, f"its successor {other!r:.60} is no activity's id")
        return before


def _at(row: Row, k: int) -> str:
    """Return a cell that is meant for a number. A dash or the like counts as empty."""
    return row.cells[k] if k < len(row.cells) and row.cells[k].casefold() not in NOTHING else ""


def _without_unit(cell: str) -> tuple[str, str]:
    """Split a cell such as `3 days` into ('3', 'days')."""
    found = re.fullmatch(r"([\d.,]{1,40})\s*([a-z]+)\??", cell, re.IGNORECASE)
    unit = UNIT_OF.get(found[2].casefold()) if found else None
    return (found[1], unit) if found and unit else (cell, "")
