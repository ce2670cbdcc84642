"""A site as one coupled model: its cells, its controller, and the fleets that its map asks for."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from devs_kernel.cells import CellSpace, moore
from devs_kernel.core.bases import Component
from devs_kernel.core.components import Coupled
from devs_kernel.core.errors import InputError, ModelError
from devs_kernel.core.hierarchy import Hierarchy
from devs_kernel.core.ports import Input, Output
from devs_kernel.files.table import Table
from devs_kernel.sites.cell_state import STATIC, WALL, Spot, State
from devs_kernel.sites.conflicts import Conflict, LockUp
from devs_kernel.sites.controller import SiteController
from devs_kernel.sites.fleet import Fleet
from devs_kernel.sites.maps import ARROWS, SiteLayout, SiteMap
from devs_kernel.sites.plan import Plan
from devs_kernel.sites.trips import Trip

Rules = Callable[[Plan], tuple[Callable[..., Any], Callable[..., Any]]]


class _Cells(CellSpace):
    _counts_states = False

    def _state_variables(self) -> dict[str, Any]:
        """A trace shows each machine's cell, code and heading, rather than all the layers."""
        spots: Any = Spot(*self._stored())  # type: ignore[arg-type]
        machines = {
            int(spots.id[r, c]): ((r, c), int(spots.occupancy[r, c]), int(spots.control[r, c]))
            for r, c in np.argwhere(spots.id > 0).tolist()[::-1]
        }
        return {"phase": self.phase, "sigma": self.sigma, "machines": machines}


class Site(Coupled):
    """`rules(plan)` gives a cell's rule, and its rule for a message from the controller.

    `done` reports each trip that ends, and `left` each machine that drives off. Both carry a trip
    with no steps, and with the kind that the machine is by then.
    """

    trips = Input(Trip, domain=[])
    done = Output(Trip)
    left = Output(Trip)
    locked = Output(LockUp)

    def __init__(self, name: str, map: SiteMap, rules: Rules, *, history: bool = False) -> None:
        if not isinstance(map, SiteMap):
            raise ModelError(f"{name}: a map comes from read_map or parse_map, not {map!r:.60}.")
        self._assemble(name, map, rules, history, expanded=False)

    def _assemble(
        self, name: str, map: SiteMap, rules: Rules, history: bool, expanded: bool
    ) -> None:
        super().__init__(name)
        self.map, self._rules, self._history = map, rules, history
        self._layout = layout = map._layout
        rule, obey = rules(layout.plan)
        space = _Cells(
            "cells",
            map.shape,
            rule,
            _initial(layout),
            neighbourhood=moore(layout.sight),
            outside=WALL,
            delay="inertial",
            history=history,
        )
        space.input_anywhere("order", obey)
        space.output_anywhere("report")
        self.cells = self.add(space.expand() if expanded else space)
        # Its name is part of the paths in traces, and so of the key of its random stream.
        self._controller = controller = self.add(SiteController("foreman", layout))
        self.connect(controller.orders, self.cells.input["order"])
        self.connect(self.cells.output["report"], controller.reports)
        self.connect(self.trips, controller.trips)
        for port in (controller.done, controller.left, controller.locked):
            self.connect(port, self.output[port.name])
        for line, ids in zip(layout.rounds, _ids(layout), strict=True):
            fleet = self.add(Fleet(line, ids, len(layout.drawn)))
            self.connect(fleet.out, controller.trips)
            self.connect(controller.done, fleet.done)

    def expand(self) -> "Site":
        """Return the site at its start, with an atomic for each cell."""
        twin = Site.__new__(Site)
        twin._assemble(self.name, self.map, self._rules, self._history, expanded=True)
        return twin

    def conflicts(self) -> Table:
        """Tabulate when, where, between whom and why time was lost. Open waits count up to now."""
        return Table(Conflict._fields, sorted(self._controller.ledger.closed(self.now).conflicts))

    def heat(self) -> NDArray[np.float64]:
        """Return the time lost in each cell."""
        lost = np.zeros(self.map.shape)
        for at, time in self._controller.ledger.closed(self.now).heat.items():
            lost[at] = time
        return lost

    def lock_ups(self) -> list[LockUp]:
        """Return the lock-ups that exist now."""
        return self._controller.detector.lock_ups(self.now)

    def _work_done(self) -> dict[str, list[float]]:
        """Return the times at which the jobs ended, by the names that the map gives them."""
        ends: dict[str, list[float]] = {}
        for job, times in self._controller.jobs_done.items():
            ends.setdefault(self._layout.jobs[job].called, []).extend(times)
        return {name: sorted(times) for name, times in ends.items()}

    def results(self) -> dict[str, Any]:
        controller = self._controller
        ledger, lock_ups = controller.ledger.closed(self.now), self.lock_ups()
        results: dict[str, Any] = {
            **{name: len(times) for name, times in self._work_done().items()},
            "entered": controller.entries,
            "left": controller.exits,
            "conflicts": len(ledger.conflicts),
            "time_lost": float(sum(ledger.heat.values())),
            "time_queueing": ledger.queueing,
            "held_now": len(controller.ledger.holds),
            "lock_ups": len(lock_ups),
        }
        if lock_ups:
            rows = [(a, " ".join(map(str, ids)), text) for a, ids, text in lock_ups]
            results["locked_up"] = Table(LockUp._fields, rows)
        return results | {"conflict_log": Table(Conflict._fields, sorted(ledger.conflicts))}


def sites_in(model: Component) -> list[Site]:
    sites = [each for each in Hierarchy(model).components if isinstance(each, Site)]
    if not sites:
        raise InputError(f"{model.name} has no site.")
    return sorted(sites, key=lambda site: -math.prod(site.map.shape))


def _initial(site: SiteLayout) -> Spot:
    layers: Any = Spot(*(np.full(site.shape, each) for each in Spot()))  # type: ignore[arg-type]
    for layer, value in zip(layers, WALL, strict=True):
        layer[site.where("#")] = value
    for number, (name, at) in site.drawn.items():
        kind = site.kinds[name]
        for cell in kind.box(at).cells():
            spot = Spot(kind.code, STATIC, number, State.PARKED, cell[0] - at[0], cell[1] - at[1])
            for layer, value in zip(layers, spot, strict=True):
                layer[cell] = value
    for arrow, heading in ARROWS.items():
        layers.lane[site.where(arrow)] = heading
    for box, side in site.zones:
        layers.zone[box.slices] = side
    return layers  # type: ignore[no-any-return]


def _ids(site: SiteLayout) -> Iterator[range | tuple[int, ...]]:
    """Yield each fleet's IDs, from 1. Endless streams take turns at the numbers after those."""
    entering = [line for line in site.rounds if line.enters]
    streams = sum(line.machines is None for line in entering)
    first, beyond = 1, 1 + sum(line.machines or 0 for line in entering)
    for line in site.rounds:
        if not line.enters:
            yield tuple(n for n, (kind, _) in site.drawn.items() if kind == line.trip.kind)
        elif line.machines is None:
            yield range(beyond, 2**61, streams)
            beyond += 1
        else:
            yield range(first, first := first + line.machines)
