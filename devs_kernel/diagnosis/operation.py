"""Finds a model's queues, with their customers and servers, and builds it with other fleets.

A short run shows who waits where, so it does not matter what lies between the blocks.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from devs_kernel.blocks import Breakdowns, Combi, Counter, Pool, Queue, Seize, Sink, Source, Units
from devs_kernel.blocks.dispatch import Dispatcher
from devs_kernel.core.bases import Component, Port
from devs_kernel.core.errors import InputError, listing, suggest
from devs_kernel.core.graphs import reachable
from devs_kernel.core.hierarchy import Hierarchy
from devs_kernel.core.time import INFINITY
from devs_kernel.diagnosis.scenario import Limits, Mix, Resource, Scenario
from devs_kernel.engines.route_table import OUTSIDE, RouteTable
from devs_kernel.engines.simulation import Simulation
from devs_kernel.engines.traces.events import Event
from devs_kernel.engines.traces.request import Trace
from devs_kernel.studies.api import alternatives_of

_MOST_TRANSITIONS = 20_000

Fleet = tuple[Mix, ...]
"""A fleet has a mix for each of a scenario's resources, in their order."""


class Station(NamedTuple):
    """Customers wait in `line` for units of `server`. Both are paths.

    `customers` are the pools that they belong to; there are none if they come from a source.
    """

    line: str
    server: str
    customers: tuple[str, ...]
    limits: Limits


@dataclass(frozen=True)
class Fitted:
    """Makes the model with other units in these pools and queues, and in their breakdowns."""

    make: Any
    units: Mapping[str, list[Units]]

    def __call__(self, seed: int) -> Component:
        model: Component = self.make(seed)
        hierarchy = Hierarchy(model)
        for block in hierarchy.atomics:
            if kinds := self.units.get(hierarchy.path(block)):
                if isinstance(block, Pool):
                    block._stock(kinds)
                elif isinstance(block, Breakdowns):
                    block._stock(sum(kind.count for kind in kinds))
                elif isinstance(block, Queue):
                    block.crew = kinds[0].count
                    block.work.speed = block.work.usual = kinds[0].size * kinds[0].speed
        return model


class Operation:
    """`paths` has each resource's block, and `numbers` counts each pool's and queue's units."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self._make = alternatives_of(scenario.model, scenario.parameters, [{}])[0].make
        hierarchy = Hierarchy(self._make(0))
        self.root = hierarchy.path(hierarchy.root)
        self._blocks: dict[str, Any] = {hierarchy.path(each): each for each in hierarchy.atomics}
        self._routes: dict[Port[Any], list[Port[Any]]] = {}
        flat = RouteTable(hierarchy)
        for route in flat.routes():
            if route.receiver != OUTSIDE:
                self._routes.setdefault(flat.sources[route.source], []).append(route.port)
        self._holders = self._of(Pool | Queue)
        self.paths = [self._find(resource) for resource in scenario.resources]
        self.numbers = {
            path: len(block.own) if isinstance(block, Pool) else block.crew
            for path, block in self._holders.items()
        }
        self._breakdowns = list(map(self._breakdowns_of, scenario.resources, self.paths))
        self.start: Fleet = tuple(map(self._start, scenario.resources, self.paths))
        self.numbers |= dict(zip(self.paths, map(sum, self.start), strict=True))
        self.limited = [path for path, c in self._of(Counter).items() if c.scope != INFINITY]
        self.outlets, self.sinks = [*self._of(Counter), *self._of(Sink)], list(self._of(Sink))
        if scenario.until is None:
            self._require_an_end()
        elif not self.limited:
            self._require_one_outlet()
        self.stations = list(self._stations(self._fleets_seen()))
        if not self.stations:
            raise InputError(
                f"{scenario.name}: nothing in the model waits for anything. It needs a Queue, or a "
                "Combi or Seize that draws on two pools."
            )
        ends = [path for station in self.stations for path in (station.line, station.server)]
        for name in scenario.limits_at:
            if not any(_named(path, name) for path in ends):
                raise InputError(
                    f"{scenario.name}: limits_at names {name!r}, which is no queue or server. "
                    + suggest(name, map(self.short, ends))
                )

    def _require_an_end(self) -> None:
        endless = [path for path, source in self._of(Source).items() if source.limit is None]
        endless += self._of(Breakdowns)
        if not self.limited and (endless or not self.sinks):
            raise InputError(
                f"{self.scenario.name}: nothing ends a run. Give a Counter a limit, or the "
                "scenario until=."
            )
        for path in endless:
            if not self._senders(self._blocks[path].running):
                raise InputError(
                    f"{self.scenario.name}: nothing stops {self.short(path)}. Couple the output "
                    f"running of {self.short(self.limited[0])} to it, or give the scenario until=."
                )

    def _require_one_outlet(self) -> None:
        if len(outlets := list(self._of(Counter)) or self.sinks) != 1:
            found = listing(list(map(self.short, outlets))) if outlets else "nothing"
            raise InputError(
                f"{self.scenario.name}: {found} could measure production. Have one Counter, where "
                "it is to be measured, or give a limit to the one that counts."
            )

    def _senders(self, target: Port[Any]) -> list[Port[Any]]:
        return [source for source, targets in self._routes.items() if target in targets]

    def _breakdowns_of(self, resource: Resource, path: str) -> str | None:
        """Find the `Breakdowns` that sets a resource's capacity, since it must follow the fleet."""
        capacity, number = self._holders[path].capacity, self.numbers[path]
        senders = self._senders(capacity)
        if not senders or resource._bounds == (number, number):
            return None
        for other, block in self._of(Breakdowns).items():
            driven = [p for p in self._routes.get(block.working, ()) if p.name == "capacity"]
            if senders == [block.working] and driven == [capacity] and block.units == number:
                return other
        sender = getattr(senders[0].parent, "name", "an input")
        raise InputError(
            f"{resource.name}: {sender} sets its capacity, which would undo a "
            f"change of its number. Give it Breakdowns(units={number}) of its own, or have least "
            f"and most both {number}."
        )

    def _of(self, kind: Any) -> dict[str, Any]:
        return {path: block for path, block in self._blocks.items() if isinstance(block, kind)}

    def short(self, path: str) -> str:
        return path.removeprefix(f"{self.root}.")

    def _find(self, resource: Resource) -> str:
        name, found = resource.name, [p for p in self._holders if _named(p, resource.name)]
        if len(found) > 1:
            raise InputError(
                f"the resource {name} could be {listing(list(map(self.short, found)))}."
            )
        if not found:
            raise InputError(
                f"{self.scenario.name}: the resource {name!r} is no Pool or Queue of the model. "
                + suggest(name, map(self.short, self._holders))
            )
        if resource.mixed and isinstance(self._holders[found[0]], Queue):
            raise InputError(f"{name}: a Queue's servers are alike. For a mixed fleet, use a Pool.")
        if isinstance(pool := self._holders[found[0]], Pool):
            self._require_fit(resource, pool)
        return found[0]

    def _require_fit(self, resource: Resource, pool: Pool) -> None:
        if not resource.alternatives and len({(u.size, u.speed) for u in pool.own}) > 1:
            raise InputError(
                f"{resource.name}: the model has units of several kinds. Give an Alternative for "
                "each, and mixed=True."
            )
        takers = [port.parent for way in pool._exits for port in self._routes.get(way, ())]
        for taker in takers:
            if isinstance(taker, Combi | Seize) and takers.count(taker) > resource.least:
                raise InputError(
                    f"{resource.name}: {taker.name} takes {takers.count(taker)} at once, so least "
                    f"must be that or more, not {resource.least}."
                )

    def _own_kind(self, path: str) -> tuple[float, float]:
        block = self._holders[path]
        return (block.last_kind.size, block.last_kind.speed) if isinstance(block, Pool) else (1, 1)

    def _start(self, resource: Resource, path: str) -> Mix:
        if resource.start is not None:
            return resource._mix(resource.start)
        kinds = resource.kinds

        def nearest(size: float, speed: float) -> str:
            return min(kinds, key=lambda k: (abs(k.capacity - size), abs(k.speed - speed))).name

        number = min(max(self.numbers[path], resource.least), resource.most)
        if resource.mixed and number == self.numbers[path]:
            names = [nearest(unit.size, unit.speed) for unit in self._holders[path].own]
            return resource._mix({kind.name: names.count(kind.name) for kind in kinds})
        return resource._mix({nearest(*self._own_kind(path)): number})

    def fitted(self, fleet: Fleet) -> Fitted:
        units = {}
        for resource, path, mix in zip(self.scenario.resources, self.paths, fleet, strict=True):
            traits = [(float(kind.capacity), float(kind.speed)) for kind in resource.kinds]
            traits = traits if resource.alternatives else [self._own_kind(path)]
            units[path] = [Units(n, *each) for n, each in zip(mix, traits, strict=True) if n]
            if len(units[path]) > 1 and isinstance(self._holders[path], Queue):
                raise InputError(f"{resource.name}: a Queue's servers are all of one kind.")
        pairs = zip(self._breakdowns, self.paths, strict=True)
        return Fitted(self._make, units | {other: units[path] for other, path in pairs if other})

    def _fleets_seen(self) -> dict[str, dict[str, None]]:
        """Run the model briefly, to find for each pool and queue whose units come there."""
        homes = [path for path in self._of(Pool) if self.numbers[path]]
        seen = {path: {path: None} if path in homes else {} for path in self._holders}
        unvisited = set(seen) - set(homes)

        def note(event: Event) -> None:
            for message in (m for bag in event.inputs.values() for m in bag):
                if event.component not in homes and not isinstance(message, int | float):
                    unvisited.discard(event.component)
                    name = message.get("fleet") if isinstance(message, dict) else None
                    owners = [path for path in homes if self._blocks[path].name == name]
                    if owners:  # of several with one name, that of the nearest network
                        near = max(owners, key=lambda path: _shared(path, event.component))
                        seen[event.component][near] = None

        if unvisited:
            model = self.fitted(self.start)(0)
            run = Simulation(model, seed=0, trace=Trace(note, sorted(unvisited)))
            enough = _MOST_TRANSITIONS // 20
            run.run(
                self.scenario.until,
                stop=lambda _: run.transitions > (_MOST_TRANSITIONS if unvisited else enough),
            )
        return seen

    def _stations(self, seen: dict[str, dict[str, None]]) -> Iterator[Station]:
        def fleets(line: str) -> tuple[str, ...]:
            """Return the pools whose units wait here and go home. A copy of a unit never does."""
            block = self._blocks[line]
            ways = getattr(block, "_entrances", [block.inp])
            return tuple(p for p in seen[line] if any(self._steps(w, p) < INFINITY for w in ways))

        def station(line: str, server: str) -> Station:
            special = self.scenario.limits_at
            found = [
                special[name] for end in (line, server) for name in special if _named(end, name)
            ]
            limits = found[0] if found else self.scenario.limits
            return Station(line, server, fleets(line), limits)

        for path in self._of(Queue):
            yield station(path, path)
        for lanes in self._draws().values():
            homes = {pool: self._steps(lanes[pool], pool) for pool in lanes if self.numbers[pool]}
            servers = [pool for pool in homes if homes[pool] < INFINITY]
            if len(servers) == len(lanes):  # if all are fleets, those that return soonest serve
                servers = [pool for pool in homes if homes[pool] == min(homes.values())]
            if 0 < len(servers) < len(lanes):
                pairs = [(line, s) for line in lanes if line not in servers for s in servers]
            else:  # each waits for the other
                pairs = [(a, s) for a in lanes for b in lanes if a != b for s in fleets(b)]
            yield from (station(line, server) for line, server in pairs)

    def _draws(self) -> dict[str, dict[str, Port[Any]]]:
        """For each activity, the pools that it draws on, and the input that each leads to."""
        paths = {id(block): path for path, block in self._blocks.items()}
        found: dict[str, dict[str, Port[Any]]] = {}
        for path, pool in self._of(Pool).items():
            for entrance in (port for way in pool._exits for port in self._routes.get(way, ())):
                if isinstance(entrance.parent, Combi | Seize):
                    found.setdefault(paths[id(entrance.parent)], {})[path] = entrance
        return found

    def _steps(self, entrance: Port[Any], home: str) -> float:
        """Count the blocks that a unit passes from this input to that pool, or return infinity."""

        def ahead(port: Port[Any]) -> list[Port[Any]]:
            return [target for way in _exits(port) for target in self._routes.get(way, ())]

        return 1 + reachable(ahead(entrance), ahead).get(self._blocks[home].inp, INFINITY)


def _exits(entrance: Any) -> list[Port[Any]]:
    """Return the ports by which an item that enters a block here can leave it."""
    block = entrance.parent
    if entrance in getattr(block, "_entrances", ()):
        return [block._exits[block._entrances.index(entrance)]]
    if isinstance(block, Pool):
        return list(block._exits)
    if isinstance(block, Seize):
        return [block.released]
    return (
        [] if isinstance(block, Dispatcher) else [p for p in block.out_ports if p.name != "running"]
    )


def _named(path: str, name: str) -> bool:
    return f".{path}".endswith(f".{name}")


def _shared(one: str, other: str) -> int:
    parts = zip(one.split("."), other.split("."), strict=False)
    return next((k for k, (a, b) in enumerate(parts) if a != b), len(one))
