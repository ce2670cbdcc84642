"""Builds the animation of a model's sites: machines moving over the floors of their maps."""

import sys
from collections.abc import Iterator, Sequence
from itertools import cycle
from typing import Any

import numpy as np
from numpy.typing import NDArray

from devs_kernel.core.bases import Component
from devs_kernel.core.errors import ModelError
from devs_kernel.reports.figures import COLOURS
from devs_kernel.reports.player.frames import Animation, Changes, Note, Panel, Swatch, end_of
from devs_kernel.sites.cell_state import EAST, NORTH, SOUTH, WEST, Spot, State
from devs_kernel.sites.conflicts import Conflict, Party
from devs_kernel.sites.maps import ARROWS, MachineType, SiteLayout
from devs_kernel.sites.site import Site, sites_in

STATE_NAMES = "", "parked", "driving", "held up", "queueing", "at work"
HELD = STATE_NAMES.index("held up")
_SHOWN_AS = {
    State.PARKED: "parked",
    State.MOVING: "driving",
    State.WAITING: "held up",
    State.STUCK: "held up",
    State.BACKING: "held up",
    State.QUEUEING: "queueing",
    State.ASKING: "queueing",
    State.WORKING: "at work",
    State.SERVING: "at work",
}
_STATES = np.array([STATE_NAMES.index(_SHOWN_AS.get(state, "")) for state in State], np.uint8)
_SIDES = {NORTH: "north", SOUTH: "south", EAST: "east", WEST: "west"}
_ZONES = {SOUTH: "#F4F4F4", NORTH: "#E2E2E2", EAST: "#EFEBDD", WEST: "#DFE6EC"}
_GLYPHS = {"^": "\u2191", "v": "\u2193", ">": "\u2192", "<": "\u2190"}
_KINDS = (*COLOURS[:6], "#F0E442", "#999999", "#882255", "#117733", "#332288", "#000000")
_MAX_NOTES = 5000


def title_of(site: Site) -> str:
    return site.map.title or site.name


def letter_of(site: SiteLayout, kind: MachineType) -> str:
    """Return the kind's symbol if it is drawn on the map, and otherwise its initial letter."""
    symbols = (site.drawing[r][c] for name, (r, c) in site.drawn.values() if name == kind.name)
    return next(symbols, kind.name[0]).upper()


def colours_of(sites: Sequence[Site]) -> dict[str, str]:
    """Choose colours for kinds of machine that have none. A name has one colour on every site."""
    kinds = [kind for site in sites for kind in site._layout.kinds.values()]
    given = {kind.colour.upper() for kind in kinds if kind.colour}
    spare = cycle([colour for colour in _KINDS if colour not in given] or _KINDS)
    return dict(zip(dict.fromkeys(k.name for k in kinds if not k.colour), spare, strict=False))


class Painter:
    """The swatches of one site, and which of them each cell of its floor has."""

    def __init__(self, site: Site, colours: dict[str, str]) -> None:
        drawn, self.swatches = site._layout, [Swatch("#FAFAFA", "")]
        self.floor = np.zeros(drawn.shape, np.uint16)
        for box, side in drawn.zones:
            self.floor[box.slices] = self._add(Swatch(_ZONES[side], f"step {_SIDES[side]} here"))
        for arrow in ARROWS:
            if (cells := drawn.where(arrow)).any():
                self.floor[cells] = self._add(Swatch("#FAFAFA", "one way", _GLYPHS[arrow]))
        for name, box in drawn.places.items():
            symbol = drawn.drawing[box.top][box.left].upper()
            self.floor[box.slices] = self._add(Swatch("#D9D2F0", name, symbol))
        if (cells := drawn.where("#")).any():
            self.floor[cells] = self._add(Swatch("#5B5B66", "wall"))
        self._by_code = np.zeros(100, np.uint16)
        for kind in drawn.kinds.values():
            is_round = kind.pace is not None and kind.height == kind.width == 1
            glyph = "" if is_round else letter_of(drawn, kind)
            swatch = Swatch((kind.colour or colours[kind.name]).upper(), kind.name, glyph, is_round)
            self._by_code[kind.code] = self._add(swatch)

    def _add(self, swatch: Swatch) -> int:
        if swatch not in self.swatches:
            self.swatches.append(swatch)
        return self.swatches.index(swatch)

    def paint(self, layers: Sequence[NDArray[Any]], cells: NDArray[Any]) -> list[NDArray[Any]]:
        """Return the swatch, the machine ID and the machine state of each of these cells."""
        spots: Any = Spot(*layers)  # type: ignore[arg-type]
        code, ids = spots.occupancy, spots.id.clip(0, 2**32 - 1).astype(np.uint32)
        swatch = np.where(code > 0, self._by_code[code.clip(0)], self.floor.ravel()[cells])
        return [swatch, ids, _STATES[spots.state] * (ids > 0)]


def _describe_conflict(conflict: Conflict, in_minutes: bool) -> str:
    lost = f"{conflict.lost:.3g}" + " min" * in_minutes
    lost = f"{60 * conflict.lost:.2g} s" if in_minutes and conflict.lost < 1 else lost
    verb = {"wait": "waits for", "gate": "waits outside for", "detour": "goes round"}
    return (
        f"{Party(conflict.machine, conflict.kind)} {verb[conflict.cause]} "
        f"{Party(conflict.other, conflict.other_kind)}, and loses {lost}"
    )


def _notes(site: Site, panel: int, in_minutes: bool) -> Iterator[Note]:
    columns = site.map.shape[1]
    worst = sorted((Conflict(*row) for row in site.conflicts().rows), key=lambda each: -each.lost)
    for each in worst[:_MAX_NOTES]:
        cell = each.row * columns + each.column
        yield Note(
            float(each.time), _describe_conflict(each, in_minutes), panel, cell, float(each.lost)
        )
    for lock_up in site.lock_ups():
        yield Note(
            float(lock_up.since), f"LOCKED UP: {lock_up.description}", panel, -1, sys.float_info.max
        )


def animation_of_sites(model: Component) -> Animation:
    sites = sites_in(model)
    colours, panels = colours_of(sites), []
    for site in sites:
        try:
            history = site.cells.history
        except ModelError:
            raise ModelError(
                f"{site.name} has no history. Build it with history=True, and run it."
            ) from None
        painter, (times, cells, values) = Painter(site, colours), history._log()
        initial = painter.paint(history._initial, np.arange(painter.floor.size))
        changes = Changes(times, cells, painter.paint(values, cells)).net(initial)
        counters = site._work_done()
        counters["conflicts"] = list(map(float, site.conflicts()["time"]))
        panels.append(
            Panel(
                title_of(site),
                site.map.shape,
                painter.swatches,
                initial,
                changes,
                floor=painter.floor.ravel(),
                counters=counters,
            )
        )
    clock = next((site._layout.clock for site in sites if site._layout.clock is not None), None)
    notes = sorted(
        note for k, site in enumerate(sites) for note in _notes(site, k, clock is not None)
    )
    paces = [kind.pace for site in sites for kind in site._layout.kinds.values() if kind.pace]
    cells_a_second = min(max(sites[0].map.shape[1] / 5, 8), 40)
    rate = cells_a_second * min(paces) if paces else None
    return Animation(
        model.name, end_of(sites[0].now, panels), panels, notes, clock, list(STATE_NAMES), rate
    )
