"""Plots of a stock-and-flow model's history."""

import math
import textwrap
from collections.abc import Mapping, Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from devs_kernel.core.errors import InputError, suggest
from devs_kernel.files.table import Table
from devs_kernel.files.writing import FilePath
from devs_kernel.reports.figures import COLOURS, escape_math, save

_MAX_PANELS, _MAX_LINES = 24, 14
_DASHES = ("-", "--", ":", "-.")


def plot_history(
    tables: Table | Mapping[str, Table],
    path: FilePath | None = None,
    *,
    variables: Sequence[str] | None = None,
    title: str = "",
    unit: str = "time",
) -> Figure:
    """Plot each of `variables` from `Dynamics.history()`; by default, each one that changes.

    The elements of a subscripted variable share a panel. Pass a dict of tables to compare runs.
    """
    runs = {"": tables} if isinstance(tables, Table) else tables
    if not runs:
        raise InputError("plot_history needs a table.")
    panels = _panels(runs, [variables] if isinstance(variables, str) else variables)
    shown = list(panels.items())[:_MAX_PANELS]
    across = 1 if len(shown) < 3 else 2 if len(shown) < 7 else 3 if len(shown) < 16 else 4
    down = max(1, math.ceil(len(shown) / across))
    size = max(7.5, 3.7 * across), max(4.2, 2.1 * down + 0.6)
    figure = Figure(figsize=size, dpi=120, layout="constrained")
    if len(shown) < len(panels):
        title += f" (the first {len(shown)} of {len(panels):,} variables)"
    figure.suptitle(escape_math(title), x=0.01, ha="left")
    for k, (name, columns) in enumerate(shown):
        axes = figure.add_subplot(down, across, k + 1)
        more = f" ({_MAX_LINES} of {len(columns):,})" if len(columns) > _MAX_LINES else ""
        heading = textwrap.fill(name + more, 40, max_lines=2, placeholder="...")
        axes.set_title(escape_math(heading), loc="left", fontsize="medium")
        axes.set_xlabel(escape_math(unit) if k >= len(shown) - across else "")
        _draw(axes, runs, columns[:_MAX_LINES])
    if len(runs) > 1:
        by_colour = all(len(columns) == 1 for _, columns in shown)
        keys = [
            Line2D([], [], color=_colour(k) if by_colour else "0.3", ls=_DASHES[k % 4])
            for k in range(len(runs))
        ]
        figure.legend(
            keys, map(escape_math, runs), frameon=False, loc="outside lower center", ncols=3
        )
    return save(figure, path)


def _panels(runs: Mapping[str, Table], variables: Sequence[str] | None) -> dict[str, list[str]]:
    values: dict[str, set[float]] = {}
    for table in runs.values():
        for name, *column in list(zip(table.columns, *table.rows, strict=True))[1:]:
            values.setdefault(name, set()).update(v for v in column if v == v)
    if variables is None:
        moving = {_stem(name) for name, seen in values.items() if len(seen) > 1}
        variables = [name for name in values if _stem(name) in moving or not moving]
    panels: dict[str, list[str]] = {}
    for name in variables:
        columns = [name] if name in values else [each for each in values if _stem(each) == name]
        if not columns:
            raise InputError(f"the history has no variable {name!r}. {suggest(name, values)}")
        panels.setdefault(_stem(name), []).extend(columns)
    return panels


def _stem(column: str) -> str:
    return column.rpartition("[")[0] if column.endswith("]") and "[" in column else column


def _colour(k: int) -> str:
    return COLOURS[k % len(COLOURS)]


def _draw(axes: Axes, runs: Mapping[str, Table], columns: list[str]) -> None:
    keys: dict[str, Line2D] = {}
    for r, table in enumerate(runs.values()):
        for c, column in enumerate(columns):
            if column in table.columns:
                gaps = len(table) == 1 or any(value != value for value in table[column])
                (line,) = axes.plot(
                    table[table.columns[0]],
                    table[column],
                    color=_colour(c if len(columns) > 1 else r),
                    ls=_DASHES[(r + c // len(COLOURS)) % 4],
                    marker="." if gaps else None,
                )
                keys.setdefault(escape_math(column.removeprefix(_stem(column))[1:-1]), line)
    if any(keys):
        axes.legend(keys.values(), keys, fontsize="x-small", ncols=1 + len(keys) // 6)
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(axis="y", color="0.9")
    axes.ticklabel_format(useOffset=False)
