"""Plots of the workflow blocks' tables. Pass a dict of tables to compare scenarios."""

from collections.abc import Mapping

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from devs_kernel.files.table import Table
from devs_kernel.files.writing import FilePath
from devs_kernel.reports.figures import COLOURS, escape_math, new_figure, save

Tables = Table | Mapping[str, Table]
_MAX_BARS = 120


def plot_wip(
    tables: Tables,
    path: FilePath | None = None,
    *,
    title: str = "Work in process",
    unit: str = "period",
) -> Figure:
    """Plot the work in process at the end of each period, from `WIP.table()`."""
    figure, axes = new_figure(title, unit, f"items in process at the end of the {unit}")
    _bars(axes, tables, "period", "wip")
    return save(figure, path)


def plot_counts(
    tables: Tables,
    path: FilePath | None = None,
    *,
    title: str = "Items by period",
    unit: str = "period",
) -> Figure:
    """Plot the count in each period, from `NOS.table()` or `Starts.table()`."""
    figure, axes = new_figure(title, unit, "items")
    _bars(axes, tables, "period", "count")
    return save(figure, path)


def plot_cumulative(
    table: Table,
    path: FilePath | None = None,
    *,
    title: str = "Starts and finishes",
    unit: str = "period",
) -> Figure:
    """Plot cumulative starts and finishes, from `WIP.table()`. The gap between them is the WIP."""
    figure, axes = new_figure(title, unit, f"items up to the end of the {unit}")
    periods, started, finished = table["period"], table["cumulative_in"], table["cumulative_out"]
    few = len(table) <= 60
    axes.plot(periods, started, "o-" if few else "-", label="started")
    axes.plot(periods, finished, "s--" if few else "--", label="finished")
    axes.fill_between(periods, finished, started, color=COLOURS[0], alpha=0.12, label="in process")
    _finish(axes, whole_x=True)
    return save(figure, path)


def plot_queue_length(
    tables: Tables, path: FilePath | None = None, *, title: str = "Queue length", unit: str = "time"
) -> Figure:
    """Plot the queue length over time, from `PQL.table()`."""
    figure, axes = new_figure(title, unit, "items waiting")
    for k, (name, table) in enumerate(_named(tables).items()):
        marker = "os^Dv"[k % 5] if len(table) <= 60 else None
        axes.plot(
            table["time"], table["length"], marker=marker, label=escape_math(name), clip_on=False
        )
    _finish(axes, whole_x=False)
    return save(figure, path)


def _named(tables: Tables) -> Mapping[str, Table]:
    return {"": tables} if isinstance(tables, Table) else tables


def _bars(axes: Axes, tables: Tables, x: str, y: str) -> None:
    named = _named(tables)
    crowded = sum(map(len, named.values())) > _MAX_BARS
    for k, (name, table) in enumerate(named.items()):
        if crowded:
            axes.step(table[x], table[y], where="mid", label=escape_math(name))
        else:
            width = 0.8 / len(named)
            centres = [period - 0.4 + width * (k + 0.5) for period in table[x]]
            axes.bar(centres, table[y], width, label=escape_math(name))
    axes.set_xlim(0.4, max(1, *map(len, named.values())) + 0.6)
    _finish(axes, whole_x=True)


def _finish(axes: Axes, *, whole_x: bool) -> None:
    if whole_x:
        axes.xaxis.set_major_locator(MaxNLocator(20, integer=True, steps=[1, 2, 5, 10]))
        if axes.get_xlim()[1] > 100:
            axes.locator_params(axis="x", nbins=8)
    axes.yaxis.set_major_locator(MaxNLocator(8, integer=True, steps=[1, 2, 5, 10]))
    axes.set_ylim(min(0, axes.dataLim.ymin), max(1, axes.get_ylim()[1]))
    if axes.get_legend_handles_labels()[1]:
        axes.figure.legend(frameon=False, loc="outside lower center", ncols=3)
