"""Looks up the names in a trip on the map."""

from devs_kernel.core.errors import suggest
from devs_kernel.sites.maps import Box, MachineType, SiteLayout, WorkRule
from devs_kernel.sites.trips import Position, plain_name


class TripError(Exception):
    """A trip asks for what cannot be done. The controller adds the site and the time."""


def kind_named(site: SiteLayout, name: str) -> MachineType:
    if (kind := site.kinds.get(plain_name(name))) is None:
        raise TripError(f"the map has no machine {name!r}. {suggest(name, site.kinds)}")
    return kind


def job_of(site: SiteLayout, kind: MachineType, other: str) -> WorkRule:
    if (job := site.jobs.get((kind.name, kind_named(site, other).name))) is None:
        raise TripError(f"the map's [work] has no line `{kind.name} at {other}`.")
    return job


def box_of(site: SiteLayout, kind: MachineType, place: str | Position) -> Box:
    if isinstance(place, str):
        if place not in site.places:
            raise TripError(f"the map has no place {place!r}. {suggest(place, site.places)}")
        return site.places[place]
    box, (rows, columns) = kind.box(place), site.shape
    if min(place) < 0 or box.bottom >= rows or box.right >= columns:
        raise TripError(f"{kind.name} at {place} is off the map of {rows} by {columns} cells.")
    return box


def room_at(site: SiteLayout, kind: MachineType, place: str | Position) -> list[Position]:
    if not (room := site.room(kind, box_of(site, kind, place))):
        raise TripError(f"the walls leave no room for {kind.name} at {place}.")
    return room


def goal_at(site: SiteLayout, kind: MachineType, box: Box, beside: bool) -> int:
    if kind.pace is None:
        raise TripError(f"{kind.name} cannot drive. Give it a pace in the map's [machines].")
    return site.plan._goal(kind, box, beside)
