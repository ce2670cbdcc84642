"""Plots of a study, a panel for each result."""

import math
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from devs_kernel.core.errors import InputError
from devs_kernel.files.table import show_cell
from devs_kernel.files.writing import FilePath
from devs_kernel.reports.figures import COLOURS, escape_math, save

if TYPE_CHECKING:
    from devs_kernel.studies import Study

_MAX_PANELS, _MAX_ROWS = 9, 60


def plot_study(
    study: "Study", path: FilePath | None = None, *, results: Sequence[str] = ()
) -> Figure:
    """Plot each alternative's mean and confidence interval, or a histogram if there is only one.

    It draws the first nine of `results`, which by default are all of the study's.
    """
    varied = study.alternatives[0]
    first = [parameters[key] for parameters in study.alternatives for key in list(varied)[:1]]
    lines = {str(list(parameters.values())[1:]) for parameters in study.alternatives}
    if len(study.alternatives) == 1:
        return _panels(study, results, _spread, 0, path)
    if all(type(x) in (int, float) for x in first) and len(lines) <= min(
        len(COLOURS), len(first) / 2
    ):
        return _panels(study, results, _curves, 0, path)
    return _panels(study, results, _means, len(study.alternatives), path)


def plot_differences(
    study: "Study", path: FilePath | None = None, *, results: Sequence[str] = ()
) -> Figure:
    """Draw a tornado chart of each alternative's difference from the first, largest on top."""
    if len(study.alternatives) < 2:
        raise InputError("a study with one alternative has no differences. Vary a parameter.")
    return _panels(study, results, _tornado, len(study.alternatives) - 1, path)


def _panels(
    study: "Study",
    results: Sequence[str],
    draw: Callable[[Axes, "Study", str], None],
    bars: int,
    path: FilePath | None,
) -> Figure:
    keys = study._keys([results] if isinstance(results, str) else results)[:_MAX_PANELS]
    if not keys:
        raise InputError(f"{study.model} has no result that is a number, so there is no plot.")
    across = min(len(keys), 2 if bars or len(keys) == 4 else 3)
    down, height = math.ceil(len(keys) / across), max(3.4, 1.2 + 0.28 * min(bars, _MAX_ROWS))
    size = max(7, (5.5 if bars else 4.2) * across), 0.5 + height * down
    figure = Figure(figsize=size, dpi=120, layout="constrained")
    for k, key in enumerate(keys, 1):
        axes = figure.add_subplot(down, across, k, axisbelow=True)
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(axis="x" if bars else "y", color="0.9")
        axes.set_title(escape_math(study._short(key)), loc="left", fontsize=11)
        draw(axes, study, ".".join(key))
    handles, labels = figure.axes[0].get_legend_handles_labels()
    if handles:
        figure.legend(handles, labels, frameon=False, loc="outside lower center", ncols=4)
    title = f"{study.model}: {study.replications:,} replications, {study.confidence:.0%} intervals"
    figure.suptitle(escape_math(title), x=0.01, ha="left")
    return save(figure, path)


def _errors(rows: Sequence[Sequence[Any]]) -> tuple[list[float], list[float]]:
    """Return the means and half-widths, from rows whose last columns are mean, low, high and n."""
    means = [row[-4] if math.isfinite(row[-4]) else math.nan for row in rows]
    return means, [(row[-2] - row[-3]) / 2 if math.isfinite(row[-2]) else 0 for row in rows]


def _label(parameters: Any, base: Any = None) -> str:
    changed = {k: v for k, v in parameters.items() if base is None or base[k] != v} or parameters
    return escape_math(", ".join(f"{k} {show_cell(v):.40}" for k, v in changed.items()))


def _spread(axes: Axes, study: "Study", name: str) -> None:
    values, found = study.values(name), study.estimate(name)
    values = values[np.isfinite(values)]
    if not len(values):
        return
    low, high = values.min(), values.max()
    if high - low <= 40 and (values == np.rint(values)).all():
        axes.bar(*np.unique(values, return_counts=True), 0.8, color=COLOURS[5])
        axes.set_xlim(low - 1, high + 1)
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    else:
        margin = 0.05 * (abs(high) or 1) * (high - low < 1e-9 * abs(high) or high == low)
        bins = min(40, 3 + int(len(values) ** 0.5))
        axes.hist(values, bins, range=(low - margin, high + margin), color=COLOURS[5])
    if math.isfinite(found.half_width):
        axes.axvspan(found.low, found.high, color=COLOURS[1], alpha=0.3, label="its interval")
        axes.axvline(found.mean, color=COLOURS[1], label="mean")
    axes.yaxis.set_major_locator(MaxNLocator(6, integer=True))
    axes.set(xlabel=f"mean {found}", ylabel="runs")


def _curves(axes: Axes, study: "Study", name: str) -> None:
    across, *others = study.alternatives[0]
    lines: dict[str, list[Any]] = {}
    for parameters, row in zip(study.alternatives, study.table(name).rows, strict=False):
        lines.setdefault(_label({key: parameters[key] for key in others}), []).append(row)
    for k, (label, rows) in enumerate(lines.items()):
        rows.sort(key=lambda row: row[0])
        style = "os^DvPX"[k] + "-"
        xs = [row[0] for row in rows]
        axes.errorbar(xs, *_errors(rows), fmt=style, ms=4, capsize=3, color=COLOURS[k], label=label)
    whole = all(type(parameters[across]) is int for parameters in study.alternatives)
    axes.xaxis.set_major_locator(MaxNLocator(8, integer=whole))
    axes.set_xlabel(escape_math(across))


def _means(axes: Axes, study: "Study", name: str) -> None:
    labels = list(map(_label, study.alternatives[:_MAX_ROWS]))
    means, halves = _errors(study.table(name).rows[: len(labels)])
    axes.errorbar(means, range(len(labels)), xerr=halves, fmt="o", capsize=3, color=COLOURS[0])
    axes.set_yticks(range(len(labels)), labels)
    axes.set_ylim(len(labels) - 0.5, -0.5)


def _tornado(axes: Axes, study: "Study", name: str) -> None:
    base, *others = study.alternatives
    rows = zip(*_errors(study.compare(name).rows), others, strict=False)
    shown = sorted(rows, key=lambda row: -abs(np.nan_to_num(row[0])))[:_MAX_ROWS]
    means, halves, labels = zip(*shown, strict=True)
    colours = [COLOURS[0 if mean >= 0 else 1] for mean in means]
    axes.barh(range(len(shown)), means, 0.6, xerr=halves, color=colours, capsize=2)
    axes.axvline(0, color="black", linewidth=0.8)
    axes.set_yticks(range(len(shown)), [_label(parameters, base) for parameters in labels])
    axes.set_ylim(len(shown) - 0.5, -0.5)
    axes.set_xlabel(f"change from {study.table(name).rows[0][-4]:.4g}")
