"""Summarises a schedule in tables and sentences, for the terminal and the HTML report."""

import math
from collections.abc import Sequence

import numpy as np

from devs_kernel.core.errors import listing
from devs_kernel.files.table import Table
from devs_kernel.scheduling.network import show
from devs_kernel.scheduling.schedules import Schedule

_PERCENTILES = (10, 50, 80, 90)


def spread_of(found: Schedule, dates: Sequence[float]) -> dict[str, float]:
    return {
        "replications": len(dates),
        "mean": float(np.mean(dates)),
        "sd": float(np.std(dates, ddof=1)) if len(dates) > 1 else math.nan,
        **{f"p{share}": float(np.percentile(dates, share)) for share in _PERCENTILES},
        "on_time": float(np.mean(np.array(dates) <= found.makespan * (1 + 1e-12))),
    }


def headline(found: Schedule) -> str:
    project, count = found.project, len(found.starts)
    supplies = [f"{name} {show(capacity)}" for name, capacity in project.capacities.items()]
    supplies += [
        f"{name} {show(sum(amount for _, amount in loads))} delivered"
        for name, loads in project.deliveries.items()
    ]
    return f"{count:,} {'activity' if count == 1 else 'activities'}; " + (
        listing(supplies) or "no resources"
    )


def facts_of(found: Schedule, dates: Sequence[float], deadline: float | None) -> dict[str, str]:
    project = found.project
    makespan = f"{show(found.makespan)} {project.unit}".strip()
    if found.makespan == project.lower_bound:
        makespan += ", the shortest possible"
    if deadline is not None and found.makespan > deadline:
        makespan += f"; none was found that ends by {show(deadline)}"
    facts = {"makespan": makespan, "critical path": show(project.critical_path)}
    if project.lower_bound > project.critical_path:
        facts["lower bound"] = f"{show(project.lower_bound)}, with resources and deliveries"
    if project.capacities:
        facts |= {"levelling": f"{found.levelling:.6g}", "idle": f"{found.idle:.6g}"}
    if dates:
        spread = spread_of(found, dates)
        facts["finish dates"] = (
            f"mean {spread['mean']:.5g} in {len(dates):,} runs; "
            + ", ".join(f"{share}% by {spread[f'p{share}']:.5g}" for share in _PERCENTILES)
            + f"; {spread['on_time']:.0%} on time"
        )
    facts["search"] = (
        f"{found.method}, seed {found.seed}, {found.schedules:,} schedules in {found.seconds:.1f} s"
        + ", interrupted" * found.interrupted
    )
    return facts


def activities(found: Schedule, most: int | None = None) -> Table:
    shown = found.project.activities[:most]
    has_names = any(a.name for a in shown)
    rows = [
        [_line(a.id), *[_line(a.name)] * has_names, found.starts[a.id], found.finishes[a.id]]
        for a in shown
    ]
    return Table(["activity", *["name"] * has_names, "start", "finish"], rows)


def _line(text: str) -> str:
    return "".join(c if c.isprintable() else " " for c in text[:50])
