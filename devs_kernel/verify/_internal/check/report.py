"""The result of `check`, and its text form."""

from dataclasses import dataclass, field
from textwrap import indent

from devs_kernel.core.display import Displayed
from devs_kernel.core.errors import InputError, count, listing
from devs_kernel.files.table import Table
from ..reporting.findings import Finding, VerificationError
from ..reporting.trace_table import inner_name, short_time
from .coverage import Coverage, Verdict

_MOST_ROWS = 16


@dataclass
class Report(Displayed):
    """The result of `check`. It is truthy if no failure was found and nothing was left untested."""

    model: str
    seed: int
    engine: str = "python"
    scenarios: int = 0
    longest: float = 0
    """This is the latest simulated time that a scenario reached."""
    failures: list[Finding] = field(default_factory=list)
    warnings: list[Finding] = field(default_factory=list)
    properties: list[Verdict] = field(default_factory=list)
    coverage: list[Coverage] = field(default_factory=list)
    untested: list[str] = field(default_factory=list)
    """Each entry says what could not be tried, and what the user must give for it."""
    notes: list[str] = field(default_factory=list)
    _interrupted: bool = False

    def __bool__(self) -> bool:
        return not (self.failures or self.untested or self._interrupted)

    def require(self) -> "Report":
        """Raise an error with the whole report, unless the report is truthy. Use it in tests."""
        __tracebackhide__ = True
        if self.failures:
            raise VerificationError(f"\n{self}")
        if not self:
            raise InputError(f"\n{self}")
        return self

    def _defer_to(self, host: str) -> None:
        """Leave the untested inputs to the check of a coupled model that contains this one."""
        self.notes += [f"left to the check of {host}: {n.splitlines()[0]}" for n in self.untested]
        self.untested = []

    @property
    def _headline(self) -> str:
        result = "no fault found"
        if self.failures:
            result = count(len(self.failures), "failure")
        elif not self.scenarios:
            result = "not checked alone" if self else "not checked"
        elif not self:
            result = "not fully checked"
        warned = f", {count(len(self.warnings), 'warning')}" if self.warnings else ""
        return f"{self.model}: {result}{warned}"

    def __str__(self) -> str:
        paragraphs = [self._headline]
        paragraphs += [failure._show("FAILURE") for failure in self.failures]
        paragraphs += [warning._show("warning") for warning in self.warnings]
        paragraphs += [f"NEEDED: {need[0].upper()}{need[1:]}" for need in self.untested]
        summary = [self._tried(), *self.notes] if self.scenarios else self.notes
        if self.properties and self.scenarios:
            width = max(len(verdict.name) for verdict in self.properties)
            summary += [f"property {v.name:<{width}}  {v}" for v in self.properties]
        table, gaps = self._coverage()
        summary = [*summary, *([] if table is None else [str(table)]), *gaps]
        paragraphs.append(indent("\n".join(summary), "  "))
        return "\n\n".join(filter(None, paragraphs))

    __repr__ = __str__

    def _tried(self) -> str:
        transitions = sum(sum(entry.transitions.values()) for entry in self.coverage)
        return (
            f"tried {count(self.scenarios, 'scenario')} and {count(transitions, 'transition')}, "
            f"up to t={short_time(self.longest)} (seed {self.seed}, {self.engine} engine)"
        )

    def _coverage(self) -> tuple[Table | None, list[str]]:
        if not self.coverage or (self.failures and self.failures[-1].kind != "property"):
            return None, []  # the search ended early, so its gaps mean nothing
        root = self.coverage[0].component.split(".")[0]
        groups = {inner_name(e.component, root) or root: [e] for e in self.coverage}
        if len(groups) > _MOST_ROWS:
            by_class: dict[str, list[Coverage]] = {}
            for entry in self.coverage:
                by_class.setdefault(entry.model_class, []).append(entry)
            groups = {f"{len(group):,} of {name}": group for name, group in by_class.items()}
        kinds = list(self.coverage[0].transitions)
        rows, gaps = [], []
        for name, group in groups.items():
            reached = list(dict.fromkeys(p for entry in group for p in entry.phases_reached))
            totals = [sum(entry.transitions[kind] for entry in group) for kind in kinds]
            rows.append([name, *totals, listing(reached, 8)])
            missed = [p for p in group[0].phases_never_reached if p not in reached]
            unused = [
                p for p in group[0].ports_never_used if all(p in e.ports_never_used for e in group)
            ]
            gaps += [f"{name}: phases never reached: {listing(missed)}"] * bool(missed)
            gaps += [f"{name}: ports never used: {listing(unused)}"] * bool(unused)
        return Table(["component", *kinds, "phases reached"], rows), gaps
