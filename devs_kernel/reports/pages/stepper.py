"""The part of a run's report that steps forward and back through its events."""

from typing import Any

from devs_kernel.core.hierarchy import Hierarchy
from devs_kernel.core.time import show_time
from devs_kernel.engines.traces.events import Event
from devs_kernel.reports.pages.diagram import Diagram
from devs_kernel.reports.pages.page import Page, cut
from devs_kernel.reports.pages.recording import Recording
from devs_kernel.reports.pages.timeline import add_timeline
from devs_kernel.state.snapshot import describe

_MAX_LISTED, _MAX_VARIABLES, _MAX_VALUE_LENGTH = 40, 60, 200
_CONTROLS = """<div class="controls">
<button id="first">First</button><button id="back">Back</button>
<button id="forward">Forward</button><button id="last">Last</button>
<input type="range" id="slider" aria-label="Step" min="0" step="1" value="0">
<span id="where" role="status"></span></div>
<noscript>Stepping needs JavaScript.</noscript>"""
_PANES = """<div class="halves">
<div><h3>In this step</h3>
<div class="scroll" id="events" tabindex="0" role="group" aria-label="This step"></div></div>
<div><h3>The state after it</h3>
<div class="scroll" id="states" tabindex="0" role="group" aria-label="States"></div></div></div>"""


def add_stepper(
    page: Page, hierarchy: Hierarchy, diagram: Diagram | None, recording: Recording, time: float
) -> None:
    steps = recording.steps(hierarchy)
    events = [event for step in steps for event in step]
    end = float(events[-1].time if recording.is_cut and events else time)
    root, active = f"{hierarchy.path(hierarchy.root)}.", {event.component for event in events}
    paths = list(recording.initial)
    if len(paths) > _MAX_LISTED:
        paths = list(dict.fromkeys([*(event.component for event in events), *paths[:_MAX_LISTED]]))
    numbers = {path: k for k, path in enumerate(paths)}
    models = {path: m for m in hierarchy.atomics if (path := hierarchy.path(m)) in active}

    def lit(event: Event) -> list[int]:
        if diagram is None:
            return []
        model = models[event.component]
        ports = [port for port in model.out_ports if port.name in event.outputs]
        return [diagram.box_of(model), *(n for port in ports for n in diagram.wires_from(port))]

    def entry(event: Event) -> dict[str, Any]:
        first, *lines = str(event).split("\n")
        head = first.partition("  ")[2].removeprefix(root)
        words = "\n".join(cut(line, _MAX_VALUE_LENGTH) for line in [head, *lines[:_MAX_VARIABLES]])
        return {
            "part": numbers[event.component],
            "lit": lit(event),
            "words": words,
            "changes": _state(event),
        }

    data = {
        "end": end or 1,
        "listed": _MAX_LISTED,
        "parts": [
            {"name": path.removeprefix(root), "state": _state(recording.initial[path])}
            for path in paths
        ],
        "steps": [{"time": 0, "shown": "0", "events": []}]
        + [
            {"time": float(s[0].time), "shown": show_time(s[0].time), "events": list(map(entry, s))}
            for s in steps
        ],
    }
    page.heading("Step by step")
    if recording.is_cut:
        page.note(
            f"The run is cut here: these are its first {len(events):,} transitions, up to "
            f"t={show_time(end)}. The results are those of the whole run."
        )
    with page.within("<section>", "</section>"):
        page.add(_CONTROLS)
        if diagram is not None:
            page.scrolling(diagram.svg(), "The coupling diagram")
        page.add(_PANES)
        page.heading("Phases and messages", 3)
        rows = {path: [recording.initial[path]] for path in paths[:_MAX_LISTED]}
        for event in events:
            rows.get(event.component, []).append(event)
        add_timeline(page, {path.removeprefix(root): row for path, row in rows.items()}, end)
        if len(recording.initial) > len(rows):
            page.note(
                f"These are the first {len(rows)} to act, of {len(recording.initial):,} components."
            )
        page.say("The left and right arrow keys step. A click on the timeline goes there.", "small")
    page.script("stepper.js", data)


def _state(event: Event) -> list[tuple[str, str]]:
    shown = [
        (name, cut(describe(value), _MAX_VALUE_LENGTH)) for name, value in event.changes.items()
    ]
    due = "never" if event.next == float("inf") else f"t={show_time(event.next)}"
    return [("next event", due), *shown[:_MAX_VARIABLES]]
