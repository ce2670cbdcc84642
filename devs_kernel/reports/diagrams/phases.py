"""Builds the phase graph of each atomic class, from the transitions observed in a run."""

import random
from dataclasses import dataclass, field

from devs_kernel.core.adapters import default_engine
from devs_kernel.core.bases import Component
from devs_kernel.core.errors import InputError
from devs_kernel.core.hierarchy import Hierarchy
from devs_kernel.core.time import INFINITY
from devs_kernel.engines.simulation import Simulation
from devs_kernel.engines.traces.events import Event
from devs_kernel.engines.traces.request import Trace
from devs_kernel.reports.description.folding import Outline, name_range
from devs_kernel.reports.diagrams.graph import Arrow, Box, Stroke, label
from devs_kernel.state.snapshot import describe

MAX_TRANSITIONS, MAX_PHASES, MAX_CLASSES = 10_000, 12, 20
_MAX_NOTES, _MAX_VALUES, _SAMPLES = 4, 3, 40
_OTHERS = "(other phases)"
_STROKES: dict[str, Stroke] = {"internal": "dashed", "external": "solid", "confluent": "dotted"}


@dataclass
class _Seen:
    """What one class did. `moves` holds the values seen on each port, for each change of phase."""

    members: list[Component] = field(default_factory=list)
    first: set[str] = field(default_factory=set)
    advances: dict[str, list[float]] = field(default_factory=dict)
    moves: dict[tuple[str, str, str], dict[str, set[str | None]]] = field(default_factory=dict)


class PhaseRecorder:
    """Runs a model and records its phases. The model cannot be run again afterwards.

    `unfed` lists the root's inputs for which no messages could be generated.
    """

    def __init__(self, outline: Outline) -> None:
        self._hierarchy = hierarchy = outline.hierarchy
        self._watched = {hierarchy.path(model): model for model in Hierarchy(outline.top).atomics}
        self._phases: dict[str, str] = {}
        self._seen: dict[type, _Seen] = {}
        self.unfed: list[str] = []
        self.transitions = 0
        self.time: float = 0
        for model in Hierarchy(outline.top).components:
            if not outline.is_coupled(model):
                self._seen.setdefault(type(model), _Seen()).members.append(model)
        if len(self._seen) > MAX_CLASSES:
            raise InputError(
                f"{outline.top.name} has {len(self._seen)} atomic classes, and a phase graph shows "
                f"at most {MAX_CLASSES}. Choose a part with --component."
            )

    def run(self, until: float | None, seed: int, engine: str | None) -> None:
        """Run, sending random messages to the root's inputs at times and whenever it is passive."""
        # Hypothesis is imported only here, so that no other report depends on it.
        from devs_kernel.verify.message_samples import sample_messages

        root, end = self._hierarchy.root, INFINITY if until is None else until
        messages = sample_messages(self._hierarchy, _SAMPLES, seed)
        self.unfed = [port for port, drawn in messages.items() if not drawn]
        messages = {port: drawn for port, drawn in messages.items() if drawn}
        rng = random.Random(seed)
        simulation = Simulation(
            root,
            seed=seed,
            engine=engine or default_engine(root),
            trace=Trace(self._note, _states=False),
            on_output=lambda message: None,
        )
        most = max(MAX_TRANSITIONS, 3 * len(self._hierarchy.atomics))
        for _ in range(most):
            now, due = simulation.now, simulation.next_time
            if messages and (due == INFINITY or (due > now and rng.random() < 0.3)):
                due = now + (1 if due == INFINITY else (due - now) / 2)
                port = rng.choice(list(messages))
                simulation.inject(port, rng.choice(messages[port]), at=due)
            if due > end or simulation.transitions >= most or not simulation._step():
                break
        self.transitions, self.time = simulation.transitions, simulation.now

    def _note(self, event: Event) -> None:
        if (model := self._watched.get(event.component)) is None:
            return
        seen = self._seen[type(model)]
        phase = str(getattr(model.phase, "name", model.phase))
        if phase not in seen.advances and len(seen.advances) >= MAX_PHASES:
            phase = _OTHERS
        before, self._phases[event.component] = self._phases.get(event.component), phase
        # After an ignored input, only the remainder of the phase's time advance is left.
        if before != phase or event.kind != "external":
            advance = float(event.next - event.time)
            low, high = seen.advances.setdefault(phase, [advance, advance])
            seen.advances[phase] = [min(low, advance), max(high, advance)]
        if before is None:
            seen.first.add(phase)
            return
        ports = seen.moves.setdefault((before, phase, event.kind), {})
        for sign, bags in (("?", event.inputs), ("!", event.outputs)):
            for port, bag in bags.items():
                values = ports.setdefault(sign + port, set())
                if len(values) <= _MAX_VALUES:
                    values.update(str(v) if isinstance(v, str | bool) else None for v in bag)

    def graph(self) -> Box:
        legend = "dashed: internal; solid: external; dotted: confluent; ? input; ! output"
        title = f"{self.transitions:,} transitions, to t={describe(float(self.time))}"
        panels = [_panel(cls, seen) for cls, seen in self._seen.items()]
        return Box(f"Phases seen in {title}", legend, "sheet", boxes=panels)


def _panel(cls: type, seen: _Seen) -> Box:
    members = list({str(member.name): member for member in seen.members}.values())
    names = ", ".join(str(m.name) for m in members) if len(members) <= 3 else name_range(members)
    panel = Box(label(cls.__name__), label(names), "coupled")
    places = {phase: k for k, phase in enumerate(seen.advances)}
    for phase, bounds in seen.advances.items():
        low, high = (f"{bound:.4g}".replace("inf", "∞") for bound in bounds)
        advance = f"ta = {low}" if low == high else f"ta {low} to {high}"
        panel.boxes.append(
            Box(label(phase), advance, "first phase" if phase in seen.first else "phase", [""])
        )
    # A confluent transition is shown only where it leads somewhere that no other does.
    simple = {move[:2] for move in seen.moves if move[2] != "confluent"}
    for (before, after, kind), ports in seen.moves.items():
        if kind != "confluent" or (before, after) not in simple:
            outputs = panel.boxes[places[before]].outputs
            arrow = Arrow(places[before], len(outputs), places[after], 0, _notes(ports))
            arrow.stroke = _STROKES[kind]
            panel.arrows.append(arrow)
            outputs.append("")
    return panel


def _notes(ports: dict[str, set[str | None]]) -> tuple[str, ...]:
    """Label an arrow with its ports, and with their values if those are a few short words."""
    notes = []
    for port, values in sorted(ports.items(), key=lambda item: (item[0][0] == "!", item[0])):
        words = sorted(value for value in values if value is not None)
        is_short = len(words) == len(values) <= _MAX_VALUES and len("".join(words)) < 24
        notes.append(label(f"{port} = {', '.join(words)}" if is_short else port))
    if len(notes) > _MAX_NOTES:
        notes[_MAX_NOTES - 1 :] = [f"and {len(notes) - _MAX_NOTES + 1} more ports"]
    return tuple(notes)
