"""Formats a run as a table, with a row for each transition."""

from collections.abc import Mapping, Sequence
from typing import Any

from devs_kernel.core.time import INFINITY, show_time
from devs_kernel.engines.traces.events import Event
from devs_kernel.files.table import Table
from devs_kernel.state.snapshot import describe

_FIRST, _LAST, _WIDEST = 8, 22, 64
_COLUMNS = ("time", "component", "transition", "input", "output", "new state", "next")

Row = dict[str, str]


def _cell(text: str) -> str:
    text = "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)
    return text if len(text) <= _WIDEST else f"{text[: _WIDEST - 4]} ..."


def show_bags(bags: Mapping[str, list[Any]]) -> str:
    def show(bag: list[Any]) -> str:
        if len(bag) <= 4:
            return ", ".join(map(describe, bag))
        return f"{len(bag)} messages, {describe(bag[0])} ... {describe(bag[-1])}"

    return "; ".join(f"{port}: {show(bag)}" for port, bag in bags.items())


def short_time(time: float) -> str:
    return f"{time:.6g}" if isinstance(time, float) and time < 1e5 else show_time(time)


def show_state(changes: Mapping[str, Any]) -> str:
    """Format changed variables. The phase has no label, and `sigma` is in the column `next`."""
    rest = [f"{k}={describe(v, 4)}" for k, v in changes.items() if k not in ("phase", "sigma")]
    return ", ".join([str(changes["phase"]), *rest] if "phase" in changes else rest)


def inner_name(path: str, root: str) -> str:
    return "" if path == root else path.removeprefix(f"{root}.")


def rows_of(events: Sequence[Event], root: str) -> list[Row]:
    """Make a row for each event. An initial state shows only the variables that change later."""
    moving: dict[str, set[str]] = {}
    for event in events:
        if event.kind != "initial":
            moving.setdefault(event.component, set()).update(event.changes)
    rows = []
    for event in events:
        changes, kind = event.changes, str(event.kind)
        if event.kind == "initial":
            if event.component != root and event.component not in moving:
                continue
            names = {"phase", "state", *moving.get(event.component, ())}
            if event.component == root:
                names.update(name for name in changes if name.startswith("state."))
            changes = {name: value for name, value in changes.items() if name in names}
        elif event.kind == "external":
            kind += f", e={short_time(event.elapsed)}"
        rows.append(
            {
                "time": short_time(event.time),
                "component": inner_name(event.component, root),
                "transition": kind,
                "input": show_bags(event.inputs),
                "output": show_bags(event.outputs),
                "new state": show_state(changes),
                "next": "never" if event.next == INFINITY else short_time(event.next),
            }
        )
    return rows


def show_rows(rows: list[Row], columns: Sequence[str] = _COLUMNS) -> str:
    """Format the rows, leaving out empty columns and the middle of a long run."""
    if not rows:
        return ""
    gap = len(rows) - _FIRST - _LAST
    if gap > 1:
        rows = [*rows[:_FIRST], {"time": "...", columns[2]: f"{gap:,} more"}, *rows[-_LAST:]]
    order = [column for column in columns if any(row.get(column) for row in rows)]
    return str(Table(order, [[_cell(row.get(column, "")) for column in order] for row in rows]))
