"""The search behind `check`: try plans, shrink what fails, and keep the account."""

from collections import Counter
from collections.abc import Callable, Hashable
from dataclasses import replace

from devs_kernel.core.errors import InputError
from devs_kernel.verify._internal.check.coverage import Survey, Verdict, tally
from devs_kernel.verify._internal.check.generation import Campaign, Unusable
from devs_kernel.verify._internal.check.hypothesis_driver import Enough
from devs_kernel.verify._internal.check.hypothesis_internals import hypothesis_contained
from devs_kernel.verify._internal.check.report import Report
from devs_kernel.verify._internal.check.shrinking import Reducer
from devs_kernel.verify._internal.execution.checked_run import Mode
from devs_kernel.verify._internal.execution.executor import (
    COMPARISONS,
    SHRINK_WORK,
    Bench,
    Limits,
    Outcome,
)
from devs_kernel.verify._internal.execution.model_under_test import Subject
from devs_kernel.verify._internal.execution.scenarios import Plan, Scenario
from devs_kernel.verify._internal.execution.watchdog import Watchdog
from devs_kernel.verify._internal.monitoring.conditions import properties_of
from devs_kernel.verify._internal.monitoring.monitors import MONITORS
from devs_kernel.verify._internal.reporting.explain import cut, explain, hasty
from devs_kernel.verify._internal.reporting.findings import Fault, Finding
from devs_kernel.verify._internal.rules.lint import misspelt, uncoupled
from devs_kernel.verify._internal.rules.shared_state import contained
from devs_kernel.verify._internal.rules.zero_time_loop import INSPECTED_STEPS, SHORTEST_LOOP
from devs_kernel.verify.properties import Property

_MOST_FAILURES, _MOST_WARNINGS, _MOST_COMPARISONS = 4, 6, 25
_DRAWN_SHRINKS, _WARNING_WORK = 120, 60_000
_OTHER_SEEDS, _HOPELESS, _MUCH_WORK = 300, 20, 500_000
_TOO_LARGE = (
    "its state is so large that no transition was tried.\n"
    "  Check a smaller one, with --set (in Python, arguments=), or raise --scenarios."
)
_NEEDS_PARENT = (
    "it refers to its parent, so it cannot run alone.\n  Check a model that contains it."
)


def check_subject(subject: Subject, seed: int, scenarios: int) -> Report:
    report = Report(subject.name, seed, notes=list(subject.notes))
    with hypothesis_contained(), contained(), Watchdog() as watchdog:
        bench = Bench(subject, watchdog)
        try:
            checker = _Checker(bench, Campaign(bench, seed, scenarios), report)
            try:
                checker.run()
            except KeyboardInterrupt:
                report._interrupted = True
            checker.sum_up()
        except Unusable as problem:
            report.untested.append(str(problem))
        except Fault as fault:
            if subject.variants[0].keys() - {"name"} and isinstance(fault.__cause__, ValueError):
                raise InputError(
                    f"{subject.name} refused its arguments: {fault.__cause__}"
                ) from None
            report.failures.append(fault.without_scenario())
        finally:
            bench.clean()
    return report


def _misses_its_parent(fault: Fault) -> bool:
    line = fault.place.source if fault.place else ""
    return "'NoneType' object has no attribute" in fault.message and ".parent." in line


def comparisons_for(fault: Fault) -> frozenset[str]:
    return COMPARISONS & {"replay" if fault.about == "leak" else fault.kind}


class _Checker:
    def __init__(self, bench: Bench, campaign: Campaign, report: Report) -> None:
        self.bench, self.campaign, self.report = bench, campaign, report
        claims = properties_of(campaign.twin, bench.subject.properties, bench.subject.declared)
        self.verdicts = {claim: Verdict(claim.name) for claim in claims if claim._form in MONITORS}
        self.mode = Mode(properties=list(self.verdicts))
        self.survey = Survey()
        self.suspected: dict[Hashable, Outcome] = {}
        self.found: Outcome | None = None
        self._compared: Counter[str] = Counter()
        self._random = self._hurried = self._unfinished = self._gave_up = False
        self._shrinks = 0
        self._may_shrink: Callable[[], bool] = bool

    def run(self) -> None:
        while len(self.report.failures) < _MOST_FAILURES:
            self.found = None
            self.campaign.run(self._attempt, lambda: self._random)
            if (found := self.found) is None or found.failure is None:
                break
            if _misses_its_parent(found.failure):
                self.report.untested.append(_NEEDS_PARENT)
                return
            self.report.failures.append(self._finding(found, found.failure, self._may_shrink))
            if not isinstance(claim := found.failure.about, Property):
                return
            self.verdicts[claim].failed = True
            rest = [other for other in self.mode.properties if other is not claim]
            self.mode = replace(self.mode, properties=rest)
        for key, outcome in list(self.suspected.items())[:_MOST_WARNINGS]:
            finding = self._finding(
                outcome, outcome.warnings[key], self.bench.allowance(_WARNING_WORK)
            )
            self.report.warnings.append(finding)

    def _attempt(self, plan: Plan, limits: Limits) -> bool:
        if self.found is not None:
            return self._shrink(plan, limits, self.found)
        settled = {key[0] for key in self.suspected}  # type: ignore[index]
        settled |= {kind for kind, n in self._compared.items() if n > _MOST_COMPARISONS}
        if self.bench.scouting and self.report.scenarios % 5:  # its plans repeat one another
            settled.add("replay")
        outcome = self.bench.judge(plan, self.mode, limits, COMPARISONS - settled)
        trial = outcome.trial
        self._compared.update(
            {"bag-order": trial.crowded, "unread": bool(trial.glances), "select": bool(trial.ties)}
        )
        self._random |= any("rng" in inspector.state for inspector in trial.inspectors)
        self._random |= trial.drew
        self._hurried |= trial.hurried
        self._unfinished |= outcome.scenario.until is not None
        self.report.scenarios += 1
        self.report.longest = max(self.report.longest, trial.now)
        self.survey.add(trial)
        tally(trial, self.verdicts)
        for key in outcome.warnings:
            self.suspected.setdefault(key, outcome)
        if outcome.failure is not None:
            self.found, self._shrinks = outcome, 0
            self._may_shrink = self.bench.allowance(SHRINK_WORK // (1 + len(self.report.failures)))
            self._may_draw = self.bench.allowance(
                SHRINK_WORK // (3 + 3 * len(self.report.failures))
            )
        elif not trial.steps and trial.fingerprint.work > _HOPELESS * limits.work:
            self._gave_up = True
            raise Enough  # only to look at the first state has taken the effort of many plans
        return outcome.failure is not None

    def _shrink(self, plan: Plan, limits: Limits, found: Outcome) -> bool:
        assert found.failure is not None
        self._shrinks += 1
        if self._shrinks > _DRAWN_SHRINKS or not self._may_draw():
            raise Enough
        mode = replace(hasty(self.mode, found), warnings=False)
        outcome = self.bench.judge(plan, mode, limits, comparisons_for(found.failure))
        if outcome.failure is None or outcome.failure.key != found.failure.key:
            return False
        if len(outcome.scenario.inputs) <= len(found.scenario.inputs):
            self.found = outcome
        return True

    def _finding(self, first: Outcome, fault: Fault, may_go_on: Callable[[], bool]) -> Finding:
        bench, campaign = self.bench, self.campaign
        mode = hasty(self.mode, first)
        if fault is not first.failure:
            mode = replace(mode, properties=())
        limits = Limits(first.trial.steps + 50, 3 * first.trial.work + 50_000)
        best = first

        def shows(scenario: Scenario) -> Outcome | None:
            try:
                outcome = bench.judge(scenario, mode, limits, comparisons_for(fault))
            except InputError:  # other arguments gave the model other ports
                return None
            seen = outcome.showing(fault.key)
            return (
                outcome if seen and (seen is outcome.failure) == (fault is first.failure) else None
            )

        def fails(scenario: Scenario) -> bool:
            nonlocal best
            best = (outcome := shows(scenario)) or best
            return outcome is not None

        start = replace(cut(first.scenario, fault.time), until=bench.subject.until)
        if not fails(start):
            start = first.scenario
        Reducer(fails, may_go_on, campaign.samples()).reduce(start, campaign.plainest)
        for seed in range(1, _OTHER_SEEDS) if self._random else ():
            if best.trial.steps <= 2 * len(best.scenario.inputs) + 3 or not may_go_on():
                break
            fails(replace(cut(best.scenario, best.trial.now), seed=seed))  # it may fail sooner
        if fault.kind == "zero-time-loop" and not self._is_endless(best):
            best = first
        finding = explain(bench, best, best.showing(fault.key) or fault, mode)
        if fault.kind in ("exception", "time-advance") and fault is first.failure:
            finding = self._with_advice(finding, best.scenario, shows)
        return finding

    def _is_endless(self, outcome: Outcome) -> bool:
        """While shrinking, any long burst was taken for the loop."""
        assert outcome.failure is not None
        if "does not end" not in outcome.failure.message:
            return True
        mode = replace(self.mode, max_burst=10 * SHORTEST_LOOP)
        return self.bench.run(outcome.scenario, mode, Limits(50)).failure is not None

    def _with_advice(
        self, finding: Finding, scenario: Scenario, shows: Callable[[Scenario], object]
    ) -> Finding:
        """Say so if the failure hangs on a value that was drawn from a whole type."""
        for port, values in self.campaign.samples().items():
            if self.campaign.is_listed(port) or all(a.port != port for a in scenario.inputs):
                continue
            for value in values[:3]:
                inputs = tuple(
                    a._replace(value=value) if a.port == port else a for a in scenario.inputs
                )
                if not shows(replace(scenario, inputs=inputs)):
                    advice = f"If no such message can arrive, give the port {port} a domain=."
                    return replace(finding, hint="\n".join(filter(None, [finding.hint, advice])))
        return finding

    def sum_up(self) -> None:
        report, campaign = self.report, self.campaign
        report.model = report.model or type(campaign.twin.root).__name__
        report.engine = campaign.engine
        report.warnings += [*misspelt(campaign.twin), *uncoupled(campaign.twin)]
        report.properties = list(self.verdicts.values())
        report.coverage = list(self.survey.atomics.values())
        report.untested += campaign.untested.values()
        report.notes += campaign.notes
        transitions = sum(sum(entry.transitions.values()) for entry in report.coverage)
        laboured = self._gave_up or self.bench.work > _MUCH_WORK
        if report and laboured and not transitions and (self._unfinished or campaign.ports):
            report.untested.append(_TOO_LARGE)
        elif report and self._hurried:
            report.notes.append(
                f"of a long burst at one instant, only the first {INSPECTED_STEPS} steps or so "
                "were inspected"
            )
        elif report and laboured and transitions < 300 + 5 * len(report.coverage):
            report.notes.append("the model is large, so little was tried; raise --scenarios")
        elif report and report.scenarios == 1 and len(campaign.twin.atomics) > 1:
            report.notes.append("with no input and no chance it has one run; see also --explore")
        if campaign.out_of_time:
            report.notes.append("its methods are slow, so fewer scenarios were tried than usual")
        if report._interrupted:
            report.notes.append("interrupted")
