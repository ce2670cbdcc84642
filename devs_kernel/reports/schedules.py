"""Plots of a schedule: its Gantt chart, the convergence of the search, and its finish dates."""

import math
from collections.abc import Mapping, Sequence
from pathlib import PurePath
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from devs_kernel.files.writing import FilePath
from devs_kernel.reports.figures import COLOURS, escape_math, new_figure, save

if TYPE_CHECKING:
    from devs_kernel.scheduling import Activity, Project, Schedule

_MAX_LABELS, _MAX_PROFILES = 130, 8
_NOTHING = "0.7"
_VALUES = {"makespan": "makespan", "levelling": "levelling measure", "idle": "idle time"}


def plot_gantt(schedule: "Schedule", path: FilePath | None = None) -> Figure:
    """Draw a Gantt chart. A bar has the colour of the resource whose capacity it uses most.

    Below it are the profiles of the eight busiest resources and materials. Up to 130 activities are
    labelled and in the project's order; more than that are sorted by start.
    """
    project = schedule.project
    activities, supplies = list(project.activities), _busiest(project)
    is_labelled = len(activities) <= _MAX_LABELS
    if not is_labelled:
        activities.sort(key=lambda activity: schedule.starts[activity.id])
    row_height = 0.22 if len(activities) <= 40 else 0.13
    heights = [0.5 + row_height * len(activities) if is_labelled else 6.5, *[0.8] * len(supplies)]
    figure = Figure(figsize=(10, 1.2 + sum(heights)), dpi=120, layout="constrained")
    chart, *below = figure.subplots(
        len(heights), sharex=True, height_ratios=heights, squeeze=False
    ).flat
    resources = [name for name in supplies if name in project.capacities]
    colours = dict(zip(resources, COLOURS[:-1], strict=False))
    _bars(chart, schedule, activities, colours)
    if is_labelled:
        labels = [_short(f"{a.id} {a.name}" if a.name != a.id else a.id) for a in activities]
        chart.set_yticks(range(len(activities)), labels, fontsize=9 if row_height > 0.2 else 7)
        chart.tick_params(axis="y", length=0)
    else:
        chart.set_ylabel("activities, by start")
    chart.set_title(f"{_name(project)}: makespan {schedule.makespan:.10g}", loc="left")
    chart.set_xlim(np.array([-0.01, 1.01]) * (schedule.makespan or 1))

    for axes, name in zip(below, supplies, strict=True):
        _profile(axes, schedule, name, colours.get(name, "0.4"))
    for axes in (chart, *below):
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(axis="x", color="0.9")
        axes.set_axisbelow(True)
    figure.axes[-1].set_xlabel(project.unit or "time")
    return save(figure, path)


def _bars(
    axes: Axes, schedule: "Schedule", activities: list["Activity"], colours: Mapping[str, str]
) -> None:
    project, corners, faces, milestones = schedule.project, [], [], []
    half = 0.35 if len(activities) <= _MAX_LABELS else max(0.5, len(activities) / 1200)
    for row, activity in enumerate(activities):
        start, finish = schedule.starts[activity.id], schedule.finishes[activity.id]
        if start == finish:
            milestones.append((start, row))
            continue
        shares = {
            n: activity.needs[n] / project.capacities[n] for n in colours if n in activity.needs
        }
        faces.append(colours[max(shares, key=shares.__getitem__)] if shares else _NOTHING)
        top, bottom = row - half, row + half
        corners.append([(start, top), (finish, top), (finish, bottom), (start, bottom)])
    axes.add_collection(PolyCollection(corners, facecolors=faces, linewidths=0))
    key: list[object] = []
    if milestones:
        key += axes.plot(*zip(*milestones, strict=True), "kD", markersize=4, label="milestone")
    if project.critical_path:
        label = f"critical path, {project.critical_path:.10g}"
        key.append(axes.axvline(project.critical_path, color="0.3", ls=":", lw=1.2, label=label))
    if colours and _NOTHING in faces:
        label = "no resource" if len(colours) == len(project.capacities) else "other"
        key.append(Patch(color=_NOTHING, label=label))
    axes.set_ylim(len(activities) - 0.3, -0.7)
    if key:
        axes.figure.legend(handles=key, frameon=False, loc="outside lower center", ncols=3)


def _profile(axes: Axes, schedule: "Schedule", name: str, colour: str) -> None:
    table = schedule.profile(name)
    times, levels = table["time"], table[table.columns[1]]
    times, levels = [*times, max(times[-1], schedule.makespan)], [*levels, levels[-1]]
    axes.fill_between(times, levels, step="post", color=colour, alpha=0.75, linewidth=0)
    top = schedule.project.capacities.get(name)
    if top is None:
        top, name = max(levels), f"{name}, in stock"
    else:
        axes.axhline(top, color="0.3", ls="--", lw=0.8)
    axes.set(ylim=(0, 1.12 * (top or 1)), yticks=[0, top])
    axes.yaxis.set_major_formatter("{x:g}")
    axes.set_ylabel(_short(name), rotation=0, ha="right", va="center")


def _busiest(project: "Project") -> list[str]:
    """Return the most heavily loaded resources, and then materials, in the project's order."""
    loads: dict[str, float] = {}
    for activity in project.activities:
        for name, amount in activity.needs.items():
            share = amount / project.capacities.get(name, math.inf)
            loads[name] = loads.get(name, 0) + share * activity.duration
    shown = sorted(loads, key=loads.__getitem__, reverse=True)[:_MAX_PROFILES]
    return [name for name in (*project.capacities, *project.deliveries) if name in shown]


def plot_convergence(schedule: "Schedule", path: FilePath | None = None) -> Figure:
    """Plot the best value of the objective against the number of schedules generated."""
    project, history = schedule.project, schedule.history
    rows = [(count, value) for count, _, value in history.rows if math.isfinite(value)]
    rows = rows or [(schedule.schedules, getattr(schedule, schedule.objective))]
    counts, values = zip(*rows, (schedule.schedules, rows[-1][1]), strict=True)
    what = _VALUES[schedule.objective]
    figure, axes = new_figure("", "schedules made", f"best {what}")
    axes.set_title(f"{_name(project)}: the search", loc="left")
    label = f"{schedule.method}, seed {schedule.seed}"
    axes.step(counts, values, "o-", where="post", markevery=[-1], label=label)
    if schedule.objective == "makespan":
        is_critical = project.lower_bound == project.critical_path
        label = f"{'critical path' if is_critical else 'lower bound'}, {project.lower_bound:.10g}"
        axes.axhline(project.lower_bound, color="0.3", ls=":", label=label)
    axes.set_xlim(left=0)
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
    axes.xaxis.set_major_formatter("{x:,.0f}")
    figure.legend(frameon=False, loc="outside lower center", ncols=2)
    return save(figure, path)


def plot_finish_dates(
    schedule: "Schedule", dates: Sequence[float], path: FilePath | None = None
) -> Figure:
    """Plot a histogram of `schedule.finish_dates()`, with the planned date and two percentiles."""
    project = schedule.project
    figure, axes = new_figure(
        "", f"finish, in {project.unit}" if project.unit else "finish", "runs"
    )
    axes.set_title(f"{_name(project)}: finish dates in {len(dates):,} runs", loc="left")
    is_spread = max(dates) - min(dates) > 1e-9 * max(dates)
    span = None if is_spread else (dates[0] - 0.5, dates[0] + 0.5)
    axes.hist(dates, bins=min(50, math.isqrt(len(dates))), range=span, color=COLOURS[5])
    axes.axvline(schedule.makespan, color="black", label=f"planned, {schedule.makespan:.10g}")
    for share, style in ((50, "--"), (90, ":")):
        date = float(np.percentile(dates, share))
        axes.axvline(date, color=COLOURS[1], ls=style, label=f"{share}% by {date:.4g}")
    figure.legend(frameon=False, loc="outside lower center", ncols=3)
    return save(figure, path)


def _short(text: str) -> str:
    text = " ".join("".join(c if c.isprintable() else " " for c in text).split())
    return escape_math(text if len(text) <= 36 else text[:35] + "\u2026")


def _name(project: "Project") -> str:
    return _short(PurePath(project.name).name)
