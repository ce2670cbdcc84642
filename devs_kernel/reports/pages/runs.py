"""The HTML view of a model, and the report of a run."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

from devs_kernel.cells import CellSpace
from devs_kernel.core.bases import Component
from devs_kernel.core.errors import InputError
from devs_kernel.core.hierarchy import Hierarchy
from devs_kernel.core.time import INFINITY, show_time
from devs_kernel.dynamics import Dynamics
from devs_kernel.engines.result import Message, Result
from devs_kernel.files.table import Table
from devs_kernel.reports.cells import plot_cells
from devs_kernel.reports.dynamics import plot_history
from devs_kernel.reports.pages.diagram import Diagram
from devs_kernel.reports.pages.page import MAX_ROWS, Page
from devs_kernel.reports.pages.recording import Recording
from devs_kernel.reports.pages.stepper import add_stepper
from devs_kernel.reports.player.page import document_of
from devs_kernel.reports.player.sites import animation_of_sites
from devs_kernel.reports.player.spaces import animation_of_space
from devs_kernel.reports.sites import plot_conflicts
from devs_kernel.reports.workflow import plot_counts, plot_queue_length, plot_wip
from devs_kernel.sites.site import Site
from devs_kernel.state.snapshot import describe, snapshot

_MAX_COMPONENTS, _MAX_PICTURES = 100, 8
_MAX_PLAYED, _MAX_RECORDED, _ROWS_RECORDED = 250_000, 200, 2000
_PLOTS = (
    ({"period", "wip"}, plot_wip),
    ({"period", "count"}, plot_counts),
    ({"time", "length"}, plot_queue_length),
)


def keep_histories(model: Component, until: float | None) -> None:
    """Before a run, turn on the histories that the report shows, if they are small enough."""
    for part in Hierarchy(model).atomics:
        if isinstance(part, CellSpace):
            part._keeps_history |= math.prod(part.shape) <= _MAX_PLAYED
        elif isinstance(part, Dynamics) and not part._recorded:
            names = part._system.names
            long = until is not None and until != INFINITY
            every = float(until or 0) / part._unit / _ROWS_RECORDED if long else None
            with suppress(InputError):
                part.record(*names[:_MAX_RECORDED] * (len(names) > _MAX_RECORDED), every=every)


def model_page(model: Component) -> Page:
    page = Page("")
    if not isinstance(model, CellSpace | Site) and (diagram := _diagram(page, model)):
        page.scrolling(diagram.svg(), "The coupling diagram", "whole")
    _add_spaces(page, Hierarchy(model))
    return page


def run_page(
    result: Result[Any],
    recording: Recording | None = None,
    outputs: Sequence[Message] | None = None,
    remark: str = "",
    failure: str = "",
) -> Page:
    """Build a run's report. With a `failure`, it shows that error and then the run up to it."""
    model = result.model
    page = Page(f"{model.name}: a run{' that failed' * bool(failure)}")
    if failure:
        page.verbatim(failure, "The error")
    page.say(
        f"It ran to t={show_time(result.time)} in {result.transitions:,} transitions, on the "
        f"{result.engine} engine with seed {result.seed}."
    )
    if remark:
        page.note(remark)
    hierarchy, recording = Hierarchy(model), recording or Recording(result.trace)
    _add_spaces(page, hierarchy)
    if recording.initial:
        add_stepper(page, hierarchy, _diagram(page, model), recording, result.time)
    if not failure:
        _add_results(page, result.results)
    else:
        with suppress(Exception):  # `results` may be what failed
            _add_results(page, result.results, "Results at the failure")
    recorded = [p for p in hierarchy.atomics if isinstance(p, Dynamics) and p._recorded]
    for part in recorded[:_MAX_PICTURES]:
        path = hierarchy.path(part)
        page.figure(plot_history(part.history(), title=path), f"The variables of {path} over time")
    if outputs := (result.outputs if outputs is None else outputs)[-MAX_ROWS:]:
        page.heading(f"The last {MAX_ROWS} outputs" if len(outputs) == MAX_ROWS else "Outputs")
        rows = [(time, port, describe(snapshot(value))) for time, port, value in outputs]
        page.table(Table(Message._fields, rows), "Outputs")
    return page


def _diagram(page: Page, model: Component) -> Diagram | None:
    try:
        return Diagram(model)
    except InputError:
        page.note(
            f"{model.name} is too large for a diagram. `devs describe` can draw a part of it."
        )
        return None


def _add_spaces(page: Page, hierarchy: Hierarchy) -> None:
    def is_played(space: CellSpace) -> bool:
        return space._grid is not None and space._keeps_history

    spaces = [part for part in hierarchy.atomics if isinstance(part, CellSpace)]
    on_sites = [space for space in spaces if isinstance(space.parent, Site)]
    if on_sites and all(map(is_played, on_sites)):
        page.frame(document_of(animation_of_sites(hierarchy.root)), "The sites over time")
    if on_sites:
        page.figure(plot_conflicts(hierarchy.root), "The time lost in each cell")
    for space in [each for each in spaces if each not in on_sites][:_MAX_PICTURES]:
        if is_played(space):
            page.frame(document_of(animation_of_space(space, None)), f"{space.name} over time")
        else:
            page.figure(plot_cells(space), f"The cells of {space.name}")
            if math.prod(space.shape) > _MAX_PLAYED:
                page.say(f"A space of over {_MAX_PLAYED:,} cells gets no player.", "small")


def _add_results(
    page: Page, results: Mapping[str, Mapping[str, Any]], title: str = "Results"
) -> None:
    if not results:
        return
    page.heading(title)
    shown = list(results.items())[:_MAX_COMPONENTS]
    with page.within('<div class="cards">'):
        for path, values in shown:
            plain = [(str(k), _plain(v)) for k, v in values.items() if not isinstance(v, Table)]
            if plain:
                with page.within("<div>"):
                    page.heading(path, 3)
                    page.table(Table(("", ""), plain), f"The results of {path}")
    if len(results) > len(shown):
        page.note(f"These are the first {len(shown)} of {len(results):,} components with results.")
    tables = [(p, k, v) for p, values in shown for k, v in values.items() if isinstance(v, Table)]
    for number, (path, name, table) in enumerate(tables):
        title = path if name == "table" else f"{path}.{name}"
        plot = next((plot for columns, plot in _PLOTS if columns <= set(table.columns)), None)
        if plot and len(table) and number < _MAX_PICTURES:
            with suppress(TypeError, ValueError):  # a user's table may hold text there
                page.figure(plot(table, title=title), f"A plot of the table {title}")
        with page.folded(f"{title}: a table of {len(table):,} rows"):
            page.table(table, title)


def _plain(value: Any) -> Any:
    value = snapshot(value, 1000)
    return describe(value, 20) if isinstance(value, list | dict) else value
