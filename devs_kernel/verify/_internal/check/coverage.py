"""Counts the transitions, phases, ports and properties that the scenarios exercised."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Literal

from devs_kernel.core.adapters import as_written
from devs_kernel.core.errors import count
from devs_kernel.core.hierarchy import Hierarchy
from devs_kernel.loading.source_literals import phases_in
from devs_kernel.verify.properties import Property
from ..execution.checked_run import CheckedRun
from ..execution.model_under_test import ModelUnderTest
from ..monitoring.conditions import properties_of
from ..monitoring.monitors import MONITORS
from ..rules.conformance import KINDS

Status = Literal["held", "failed", "inconclusive", "vacuous"]


@dataclass
class Coverage:
    """What one atomic did, over all the scenarios."""

    component: str
    model_class: str
    transitions: dict[str, int] = field(default_factory=lambda: dict.fromkeys(KINDS.values(), 0))
    phases_reached: list[str] = field(default_factory=list)
    phases_never_reached: list[str] = field(default_factory=list)
    """These are phases that the model's code names."""
    ports_never_used: list[str] = field(default_factory=list)


@dataclass
class Verdict:
    """The outcome of one property. `held`, `inconclusive` and `vacuous` count scenarios."""

    name: str
    held: int = 0
    inconclusive: int = 0
    vacuous: int = 0
    failed: bool = False
    times_met: int = 0
    """This counts the times that the property applied and held, over all the scenarios."""

    @property
    def status(self) -> Status:
        if self.failed:
            return "failed"
        return "held" if self.held else "inconclusive" if self.inconclusive else "vacuous"

    def __str__(self) -> str:
        if self.status == "held":
            cut = f"; cut off by the end of {self.inconclusive:,} more" if self.inconclusive else ""
            return f"held in {count(self.held, 'scenario')}{cut}"
        if self.status == "inconclusive":
            met = f", after holding {count(self.times_met, 'time')}" if self.times_met else ""
            return f"inconclusive: cut off by the end of the run{met}"
        return "FAILED" if self.failed else "vacuous: its trigger never fired"


def verdicts_for(subject: ModelUnderTest, prototype: Hierarchy) -> dict[Property, Verdict]:
    props = properties_of(prototype, subject.properties, subject.declared)
    return {prop: Verdict(prop.name) for prop in props if prop._form in MONITORS}


def tally(run: CheckedRun, verdicts: dict[Property, Verdict]) -> None:
    met: Counter[Property] = Counter()
    undecided: Counter[Property] = Counter()
    for monitor in run.monitors:
        met[monitor.prop] += monitor.met
        undecided[monitor.prop] += monitor.open + run.skipped_steps
    for prop in met:
        verdict = verdicts[prop]
        verdict.times_met += met[prop]
        if undecided[prop] or (met[prop] and run.fault is not None):
            verdict.inconclusive += 1
        elif met[prop]:
            verdict.held += 1
        else:
            verdict.vacuous += 1


class CoverageCollector:
    def __init__(self) -> None:
        self.atomics: dict[str, Coverage] = {}
        self._phases: dict[type, list[str]] = {}

    def add(self, run: CheckedRun) -> None:
        entries = []
        for inspector in run.inspectors:
            model = inspector.model
            if inspector.path not in self.atomics:
                written = as_written(model)
                if type(written) not in self._phases:
                    self._phases[type(written)] = phases_in(written)
                self.atomics[inspector.path] = Coverage(
                    inspector.path,
                    type(model).__name__,
                    phases_never_reached=self._phases[type(written)][:],
                    ports_never_used=[port.name for port in model.in_ports + model.out_ports],
                )
            entries.append(entry := self.atomics[inspector.path])
            for port in model.in_ports + model.out_ports if entry.ports_never_used else ():
                if port in run.used and port.name in entry.ports_never_used:
                    entry.ports_never_used.remove(port.name)
        for (index, method, phase), times in Counter(
            (e.atomic, e.method, e.phase) for e in run.log
        ).items():
            entry = entries[index]
            if method in KINDS:
                entry.transitions[KINDS[method]] += times
            if phase not in entry.phases_reached and len(entry.phases_reached) < 100:
                entry.phases_reached.append(phase)
            if phase in entry.phases_never_reached:
                entry.phases_never_reached.remove(phase)
