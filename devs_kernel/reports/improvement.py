"""Plots of a search for better fleets."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from devs_kernel.files.writing import FilePath
from devs_kernel.reports.figures import COLOURS, escape_math, new_figure, save

if TYPE_CHECKING:
    from devs_kernel.diagnosis import Improvement


def plot_resources(found: "Improvement", path: FilePath | None = None) -> Figure:
    """Plot how many units of each resource each run had, stacked by alternative."""
    resources = found.scenario.resources
    figure, panels = _by_run(found, "resources in each run", len(resources), 1.5)
    edges = [number - 0.5 for number in range(len(found.trials) + 1)]
    for axes, resource in zip(panels, resources, strict=True):
        below = [0] * len(found.trials)
        for k, kind in enumerate(resource.kinds):
            counts = [trial.fleet[resource.name].get(kind.name, 0) for trial in found.trials]
            colour = COLOURS[k % len(COLOURS)]
            top = [a + b for a, b in zip(below, counts, strict=True)]
            axes.stairs(
                top, edges, baseline=below, fill=True, color=colour, label=escape_math(kind.name)
            )
            below = top
        axes.set_ylabel(escape_math(resource.name))
        axes.yaxis.set_major_locator(MaxNLocator(4, integer=True))
        if len(resource.kinds) > 1:
            axes.legend(frameon=False, loc="center left", bbox_to_anchor=(1, 0.5), reverse=True)
    return save(figure, path)


def plot_costs(found: "Improvement", path: FilePath | None = None) -> Figure:
    """Plot the cost and the duration of each run, and the lowest so far."""
    figure, panels = _by_run(found, "cost and duration of each run", 2, 2.3)
    within = {trial.number for trial in found.within_limits}
    for axes, what, label in zip(panels, ("cost", "duration"), _labels(found), strict=True):
        values = [getattr(trial, what) for trial in found.trials]
        lowest = [min(values[: k + 1]) for k in range(len(values))]
        axes.plot(values, ".", color=COLOURS[0], label="a run")
        marked = sorted(within), [values[k] for k in sorted(within)]
        axes.plot(*marked, "o", mfc="none", color=COLOURS[2], label="within all limits")
        axes.step(range(len(values)), lowest, where="post", color=COLOURS[1], label="lowest so far")
        axes.set_ylabel(label)
        axes.yaxis.set_major_formatter("{x:,g}")
    legend = panels[0].get_legend_handles_labels()
    figure.legend(*legend, frameon=False, loc="outside lower center", ncols=3)
    return save(figure, path)


def plot_fronts(
    found: "Improvement | Sequence[Improvement]", path: FilePath | None = None
) -> Figure:
    """Plot cost against duration for every run, with each scenario's Pareto front."""
    several = found if isinstance(found, Sequence) else [found]
    figure, axes = new_figure("Cost against duration", *_labels(several[0])[::-1])
    for k, each in enumerate(several):
        colour, name = COLOURS[k % len(COLOURS)], escape_math(each.scenario.name)
        for trials, style, label, alpha in (
            (each.trials, ".", None, 0.3),
            (each.front, "os^DvPX"[k % 7] + "-", f"{name}: front", 1),
            ([each.start], "*", f"{name}: start", 1),
        ):
            points = [trial.duration for trial in trials], [trial.cost for trial in trials]
            size = 12 if style == "*" else 5
            axes.plot(*points, style, color=colour, label=label, alpha=alpha, markersize=size)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter("{x:,g}")
    figure.legend(frameon=False, loc="outside lower center", ncols=4)
    return save(figure, path)


def _labels(found: "Improvement") -> tuple[str, str]:
    unit = found.scenario.time_unit
    return "cost", escape_math(f"duration, {unit}") if unit else "duration"


def _by_run(
    found: "Improvement", title: str, count: int, height: float
) -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=(8, 1 + height * count), dpi=120, layout="constrained")
    panels = list(figure.subplots(count, sharex=True, squeeze=False)[:, 0])
    border = len(found.by_network) - 0.5
    for axes in panels:
        axes.spines[["top", "right"]].set_visible(False)
        if border < len(found.trials) - 1:
            axes.axvline(border, color="black", linestyle="--", linewidth=1, zorder=3)
    if border < len(found.trials) - 1:
        place = {"xycoords": ("data", "axes fraction"), "textcoords": "offset points", "size": 9}
        panels[0].annotate("network", (border, 1), (-4, 3), ha="right", **place)
        panels[0].annotate("local search", (border, 1), (4, 3), **place)
    figure.suptitle(escape_math(f"{found.scenario.name}: {title}"), x=0.01, ha="left")
    panels[-1].set(xlabel="run", xlim=(-1, len(found.trials)))
    panels[-1].xaxis.set_major_locator(MaxNLocator(integer=True))
    return figure, panels
