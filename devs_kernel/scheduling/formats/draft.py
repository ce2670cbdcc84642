"""Holds what a file says of a project, before the caller adds capacities and deliveries."""

from collections.abc import Collection
from dataclasses import dataclass, field

from devs_kernel.scheduling.formats.columns import key
from devs_kernel.scheduling.project import Activity


@dataclass
class Draft:
    """`columns` names the supplies in the file's order, with those that it gives no amount for."""

    activities: list[Activity]
    capacities: dict[str, float] = field(default_factory=dict)
    deliveries: dict[str, list[tuple[float, float]]] = field(default_factory=dict)
    columns: list[str] = field(default_factory=list)
    unit: str = ""


def matching(name: str, headings: Collection[str]) -> str | None:
    """Find the heading that a name means. `crew` matches `Crew (workers)` if it is unique."""
    for form in (str, str.casefold, key):
        found = [heading for heading in headings if form(heading) == form(name)]
        if len(found) == 1:
            return found[0]
    return None
