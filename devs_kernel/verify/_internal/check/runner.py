"""The main loop of `check`: it tries plans, shrinks a failure, and fills in the report."""

from collections import Counter
from collections.abc import Callable, Hashable
from dataclasses import replace

from devs_kernel.core.errors import InputError
from devs_kernel.verify.properties import Property
from ..execution.checked_run import Mode
from ..execution.executor import COMPARISONS, SHRINK_WORK, Executor, Outcome
from ..execution.model_under_test import ModelUnderTest
from ..execution.scenario_player import Limits
from ..execution.scenarios import InputPlan, Scenario
from ..execution.watchdog import Watchdog
from ..reporting.explain import cut, explain, with_short_limits
from ..reporting.findings import Fault, Finding
from ..rules.lint import misspelt, uncoupled
from ..rules.shared_state import isolated
from ..rules.zero_time_loop import INSPECTED_STEPS, SHORTEST_LOOP
from .coverage import CoverageCollector, tally, verdicts_for
from .generation import Campaign, MissingArguments
from .hypothesis_driver import StopSearch
from .hypothesis_internals import hypothesis_isolated
from .report import Report
from .shrinking import Shrinker

_MOST_FAILURES, _MOST_WARNINGS, _MOST_COMPARISONS = 4, 6, 25
_DRAWN_SHRINKS, _WARNING_WORK = 120, 60_000
_OTHER_SEEDS, _GIVE_UP_FACTOR, _MUCH_WORK = 300, 20, 500_000
_TOO_LARGE = (
    "its state is so large that no transition was tried.\n"
    "  Check a smaller one, with --set (in Python, arguments=), or raise --scenarios."
)
_NEEDS_PARENT = (
    "it refers to its parent, so it cannot run alone.\n  Check a model that contains it."
)


def check_subject(subject: ModelUnderTest, seed: int, scenarios: int) -> Report:
    report = Report(subject.name, seed, notes=list(subject.notes))
    with (
        hypothesis_isolated(),
        isolated(),
        Watchdog() as timer,
        Executor(subject, timer) as executor,
    ):
        try:
            checker = _Checker(executor, Campaign(executor, seed, scenarios), report)
            try:
                checker.run()
            except KeyboardInterrupt:
                report._interrupted = True
            checker.summarize()
        except MissingArguments as problem:
            report.untested.append(str(problem))
        except Fault as fault:
            if subject.variants[0].keys() - {"name"} and isinstance(fault.__cause__, ValueError):
                raise InputError(
                    f"{subject.name} refused its arguments: {fault.__cause__}"
                ) from None
            report.failures.append(fault.without_scenario())
    return report


def _misses_its_parent(fault: Fault) -> bool:
    line = fault.place.source if fault.place else ""
    return "'NoneType' object has no attribute" in fault.message and ".parent." in line


def comparisons_for(fault: Fault) -> frozenset[str]:
    return COMPARISONS & {"replay" if fault.about == "leak" else fault.kind}


class _Checker:
    def __init__(self, executor: Executor, campaign: Campaign, report: Report) -> None:
        self.executor, self.campaign, self.report = executor, campaign, report
        self.verdicts = verdicts_for(executor.subject, campaign.prototype)
        self.mode = Mode(properties=list(self.verdicts))
        self.coverage = CoverageCollector()
        self.warned: dict[Hashable, Outcome] = {}
        self.found: Outcome | None = None
        self._compared: Counter[str] = Counter()
        self._random = self._skipped_steps = self._unfinished = self._gave_up = False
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
            if not isinstance(prop := found.failure.about, Property):
                return
            self.verdicts[prop].failed = True
            rest = [other for other in self.mode.properties if other is not prop]
            self.mode = replace(self.mode, properties=rest)
        for key, outcome in list(self.warned.items())[:_MOST_WARNINGS]:
            may_go_on = self.executor.allowance(_WARNING_WORK)
            self.report.warnings.append(self._finding(outcome, outcome.warnings[key], may_go_on))

    def _attempt(self, plan: InputPlan, limits: Limits) -> bool:
        if self.found is not None:
            return self._shrink(plan, limits, self.found)
        settled = {key[0] for key in self.warned}  # type: ignore[index]
        settled |= {kind for kind, n in self._compared.items() if n > _MOST_COMPARISONS}
        if self.executor.on_plan_step and self.report.scenarios % 5:  # plans overlap a lot
            settled.add("replay")
        outcome = self.executor.check_scenario(plan, self.mode, limits, COMPARISONS - settled)
        run = outcome.run
        self._compared["bag-order"] += run.had_several_messages
        self._compared["unread"] += bool(run.emptiness_tests)
        self._compared["select"] += bool(run.ties)
        self._random |= run.drew or any("rng" in inspector.state for inspector in run.inspectors)
        self._skipped_steps |= run.skipped_steps
        self._unfinished |= outcome.scenario.until is not None
        self.report.scenarios += 1
        self.report.longest = max(self.report.longest, run.now)
        self.coverage.add(run)
        tally(run, self.verdicts)
        for key in outcome.warnings:
            self.warned.setdefault(key, outcome)
        if outcome.failure is not None:
            self.found, self._shrinks = outcome, 0
            work = SHRINK_WORK // (1 + len(self.report.failures))
            self._may_shrink = self.executor.allowance(work)
            self._may_draw = self.executor.allowance(work // 3)
        elif not run.steps and run.fingerprint.work > _GIVE_UP_FACTOR * limits.work:
            self._gave_up = True
            raise StopSearch  # fingerprinting the first state alone cost many plans' work
        return outcome.failure is not None

    def _shrink(self, plan: InputPlan, limits: Limits, found: Outcome) -> bool:
        assert found.failure is not None
        self._shrinks += 1
        if self._shrinks > _DRAWN_SHRINKS or not self._may_draw():
            raise StopSearch
        mode = replace(with_short_limits(self.mode, found), warnings=False)
        outcome = self.executor.check_scenario(plan, mode, limits, comparisons_for(found.failure))
        if outcome.failure is None or outcome.failure.key != found.failure.key:
            return False
        if len(outcome.scenario.inputs) <= len(found.scenario.inputs):
            self.found = outcome
        return True

    def _finding(self, first: Outcome, fault: Fault, may_go_on: Callable[[], bool]) -> Finding:
        executor, campaign = self.executor, self.campaign
        mode = with_short_limits(self.mode, first)
        if fault is not first.failure:
            mode = replace(mode, properties=())
        limits = Limits(first.run.steps + 50, 3 * first.run.work + 50_000)
        best = first

        def shows(scenario: Scenario) -> Outcome | None:
            try:
                outcome = executor.check_scenario(scenario, mode, limits, comparisons_for(fault))
            except InputError:  # other arguments gave the model other ports
                return None
            seen = outcome.showing(fault.key)
            as_before = (seen is outcome.failure) == (fault is first.failure)
            return outcome if seen and as_before else None

        def fails(scenario: Scenario) -> bool:
            nonlocal best
            best = (outcome := shows(scenario)) or best
            return outcome is not None

        start = replace(cut(first.scenario, fault.time), until=executor.subject.until)
        if not fails(start):
            start = first.scenario
        Shrinker(fails, may_go_on, campaign.samples()).shrink(start, campaign.simplest)
        for seed in range(1, _OTHER_SEEDS) if self._random else ():
            if best.run.steps <= 2 * len(best.scenario.inputs) + 3 or not may_go_on():
                break
            fails(replace(cut(best.scenario, best.run.now), seed=seed))  # it may fail sooner
        if fault.kind == "zero-time-loop" and not self._is_endless(best):
            best = first
        finding = explain(executor, best, best.showing(fault.key) or fault, mode)
        if fault.kind in ("exception", "time-advance") and fault is first.failure:
            finding = self._with_advice(finding, best.scenario, shows)
        return finding

    def _is_endless(self, outcome: Outcome) -> bool:
        """Confirm a zero-time loop with a higher limit, since shrinking accepts any long burst."""
        assert outcome.failure is not None
        if "does not end" not in outcome.failure.message:
            return True
        mode = replace(self.mode, max_burst=10 * SHORTEST_LOOP)
        return self.executor.execute(outcome.scenario, mode, Limits(50)).failure is not None

    def _with_advice(
        self, finding: Finding, scenario: Scenario, shows: Callable[[Scenario], object]
    ) -> Finding:
        """Suggest a domain if the failure depends on a value that was drawn from a whole type."""
        for port, values in self.campaign.samples().items():
            if port in self.campaign.listed or all(a.port != port for a in scenario.inputs):
                continue
            for value in values[:3]:
                inputs = tuple(
                    a._replace(value=value) if a.port == port else a for a in scenario.inputs
                )
                if not shows(replace(scenario, inputs=inputs)):
                    advice = f"If no such message can arrive, give the port {port} a domain=."
                    return replace(finding, hint="\n".join(filter(None, [finding.hint, advice])))
        return finding

    def summarize(self) -> None:
        report, campaign = self.report, self.campaign
        report.model = report.model or type(campaign.prototype.root).__name__
        report.engine = campaign.engine
        report.warnings += [*misspelt(campaign.prototype), *uncoupled(campaign.prototype)]
        report.properties = list(self.verdicts.values())
        report.coverage = list(self.coverage.atomics.values())
        report.untested += campaign.untested.values()
        report.notes += campaign.notes
        transitions = sum(sum(entry.transitions.values()) for entry in report.coverage)
        costly = self._gave_up or self.executor.work > _MUCH_WORK
        if report and costly and not transitions and (self._unfinished or campaign.ports):
            report.untested.append(_TOO_LARGE)
        elif report and self._skipped_steps:
            report.notes.append(
                f"of a long burst at one instant, only the first {INSPECTED_STEPS} steps or so "
                "were inspected"
            )
        elif report and costly and transitions < 300 + 5 * len(report.coverage):
            report.notes.append("the model is large, so little was tried; raise --scenarios")
        elif report and report.scenarios == 1 and len(campaign.prototype.atomics) > 1:
            report.notes.append("it has no input or random draw, so only one run; see --explore")
        if campaign.out_of_time:
            report.notes.append("its methods are slow, so fewer scenarios were tried than usual")
        if report._interrupted:
            report.notes.append("interrupted")
