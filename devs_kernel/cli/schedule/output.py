"""What `devs schedule` prints."""

from typing import Any

from devs_kernel.cli.printing import picked
from devs_kernel.scheduling import Schedule
from devs_kernel.scheduling.summary import activities, facts_of, headline, spread_of

_MOST_ROWS = 40


def as_json(
    found: Schedule, dates: list[float], deadline: float | None, interrupted: bool
) -> dict[str, Any]:
    project = found.project
    return {
        "makespan": found.makespan,
        **picked(project, "critical_path lower_bound"),
        **picked(found, "levelling idle objective method seed schedules seconds"),
        "deadline": deadline,
        "interrupted": interrupted,
        "capacities": dict(project.capacities),
        "finish_dates": spread_of(found, dates) if dates else None,
        "activities": [
            {"activity": a.id, "name": a.name, "start": start, "finish": finish}
            for a, (_, start, finish) in zip(project.activities, found.table().rows, strict=True)
        ],
    }


def as_text(found: Schedule, dates: list[float], deadline: float | None, *, with_rows: bool) -> str:
    lines = [f"{found.project.name}: {headline(found)}"]
    lines += [f"  {name:<13}  {value}" for name, value in facts_of(found, dates, deadline).items()]
    if with_rows:
        lines += ["", str(activities(found, _MOST_ROWS))]
        if (more := len(found.starts) - _MOST_ROWS) > 0:
            lines.append(f"... {more:,} more; --csv or --json gives them all")
    return "\n".join(lines)
