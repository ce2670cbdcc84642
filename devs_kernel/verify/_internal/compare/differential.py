"""The search behind `compare`: each plan is played on the reference, then on the other model."""

from collections.abc import Mapping
from dataclasses import replace
from textwrap import indent
from typing import Any, NamedTuple, Self

from devs_kernel.core.errors import InputError, listing
from devs_kernel.core.ports import type_of
from devs_kernel.core.time import INFINITY
from devs_kernel.engines.result import Message
from devs_kernel.engines.traces.values import snapshot
from devs_kernel.verify._internal.check.generation import Campaign, Stage, Unusable
from devs_kernel.verify._internal.check.hypothesis_driver import Enough
from devs_kernel.verify._internal.check.hypothesis_internals import hypothesis_contained
from devs_kernel.verify._internal.check.shrinking import Reducer
from devs_kernel.verify._internal.compare import output_diff
from devs_kernel.verify._internal.execution.checked_run import Mode, Trial
from devs_kernel.verify._internal.execution.executor import SHRINK_WORK, Bench, Limits, Outcome
from devs_kernel.verify._internal.execution.model_under_test import NAME_PARAMETERS, Subject
from devs_kernel.verify._internal.execution.scenarios import Plan, Scenario
from devs_kernel.verify._internal.execution.watchdog import Watchdog
from devs_kernel.verify._internal.reporting import trace_table
from devs_kernel.verify._internal.reporting.explain import built_with, cut, explain, hasty
from devs_kernel.verify._internal.reporting.findings import Fault, Finding
from devs_kernel.verify._internal.reporting.reproducer import Paste
from devs_kernel.verify._internal.rules.shared_state import contained

_DRAWN_SHRINKS = 60


class Round(NamedTuple):
    """One scenario, played on both."""

    reference: Outcome
    model: Outcome
    expected: list[Message]
    found: list[Message]
    difference: output_diff.Difference | None

    @property
    def lost(self) -> bool:
        return self.difference is not None or self.model.failure is not None

    @property
    def time(self) -> float:
        return self.difference.time if self.difference else self.model.trial.now

    @property
    def scenario(self) -> Scenario:
        return cut(self.reference.scenario, self.time)


class Duel:
    def __init__(self, bench: Bench, standard: Bench) -> None:
        self.bench, self.standard = bench, standard
        self.scenarios = self.matched = 0
        self.failure: Finding | None = None
        self.notes: list[str] = list(standard.subject.notes)
        self._mode = Mode(strict=False)
        self._classes = output_diff.classes_by_name(None, bench.subject.maker)
        self._best: Round | None = None
        self._random = False

    @classmethod
    def fought(
        cls, subject: Subject, reference: Subject, seed: int, scenarios: int, only: Scenario | None
    ) -> Self:
        with hypothesis_contained(), contained(), Watchdog() as watchdog:
            duel = cls(Bench(subject, watchdog), Bench(reference, watchdog))
            try:
                campaign = usable_reference(duel.standard, seed, scenarios, only is None)
                if duel._prepare(campaign):
                    duel._search(campaign, only)
            finally:
                duel.bench.clean()
                duel.standard.clean()
        return duel

    def _arguments(self, given: Mapping[str, Any]) -> dict[str, Any]:
        subject = self.bench.subject
        same = {k: v for k, v in given.items() if k not in NAME_PARAMETERS}
        return {**output_diff.converted(same, self._classes), **subject.name_arguments()}

    def _prepare(self, campaign: Campaign) -> bool:
        """False if the model cannot even be built, or lacks a port."""
        standard, subject = campaign.twin.root, self.bench.subject
        subject.root_name = standard.name  # a stream depends on the path
        try:
            self._twin = twin = self.bench.prepare(self._arguments(campaign.plainest))
        except Fault as fault:
            self.failure = fault.without_scenario()
            return False
        self._classes = output_diff.classes_by_name(twin, subject.maker)
        self._ports = set(standard.output)
        campaign.also_try_constants_of(twin)
        for kind, wanted, own in (
            ("input", standard.input, twin.root.input),
            ("output", standard.output, twin.root.output),
        ):
            for name in [name for name in wanted if name not in own][:1]:
                message = f"it has no {kind} {name!r}, as the reference has"
                self.failure = Finding(
                    "different",
                    standard.name,
                    message,
                    f"Its {kind}s are: {listing(list(own)) or 'none'}.",
                )
                return False
        if extra := [name for name in twin.root.output if name not in self._ports]:
            self.notes.append(
                f"not compared, since the reference has no such output: {listing(extra)}"
            )
        return True

    def _run(
        self, bench: Bench, script: Plan | Scenario, mode: Mode, limits: Limits
    ) -> tuple[Outcome, list[Message]]:
        """The outputs are copied as they leave, since the model may change them later."""
        sent: list[Message] = []

        def observe(trial: Trial) -> None:
            sent.extend(
                m._replace(value=snapshot(m.value)) for m in trial.outputs if m.port in self._ports
            )
            trial.outputs.clear()

        return bench.run(script, replace(mode, observers=(observe,)), limits, one_step=True), sent

    def _for_the_model(self, scenario: Scenario) -> Scenario:
        ports = self._twin.root.input
        inputs = tuple(
            a._replace(
                value=output_diff.converted(
                    a.value, self._classes, type_of(ports[a.port]) if a.port in ports else None
                )
            )
            for a in scenario.inputs
        )
        return replace(scenario, inputs=inputs, arguments=self._arguments(scenario.arguments))

    def _play(self, script: Plan | Scenario, limits: Limits) -> Round:
        standard, expected = self._run(self.standard, script, Mode(strict=False), limits)
        if standard.failure is not None:
            raise _faulty(self.standard, standard)
        trial = standard.trial
        generous = Limits(20 * trial.steps + 200, 20 * trial.work + 200_000, 20 * limits.seconds)
        try:
            model, found = self._run(
                self.bench, self._for_the_model(standard.scenario), self._mode, generous
            )
        except InputError as error:
            raise _Refuses(str(error)) from None
        self.standard.work += model.trial.work
        self.standard.seconds += model.trial.seconds
        difference = output_diff.first_difference(expected, found)
        if difference is not None and not _is_clear(difference.time, standard, model):
            difference = None
        return Round(standard, model, expected, found, difference)

    def _search(self, campaign: Campaign, only: Scenario | None) -> None:
        self.notes += campaign.notes
        try:
            if only is not None:
                self._count(self._play(only, Limits(5000)))
            else:
                campaign.run(self._attempt, lambda: self._random)
                self._shrink(campaign)
        except _Refuses as refusal:
            self.failure = Finding(
                "different", campaign.twin.root.name, str(refusal).partition(": ")[2]
            )
        if self._best is not None:
            self.failure = self._finding(self._best)
            if self._random:
                self.notes.append("they draw random numbers, so they agree only if they draw alike")
        elif not self.matched and self.failure is None and only is None:
            raise InputError(
                "the reference sent nothing in any scenario, so there is nothing to compare. "
                "Give its inputs domains that make it act."
            )

    def _count(self, played: Round) -> None:
        self.scenarios += 1
        for trial in (played.reference.trial, played.model.trial):
            self._random |= trial.drew or any(
                "rng" in vars(each.model) for each in trial.inspectors
            )
        if played.lost:
            self._best, self._shrinks = played, 0
            self._mode = hasty(self._mode, played.model)
            self._may_go_on = self.standard.allowance(SHRINK_WORK)
            self._may_draw = self.standard.allowance(SHRINK_WORK // 4)
        else:
            self.matched += len(played.expected)

    def _attempt(self, plan: Plan, limits: Limits) -> bool:
        if self._best is None:
            self._count(self._play(plan, limits))
            return self._best is not None
        self._shrinks += 1
        if self._shrinks > _DRAWN_SHRINKS or not self._may_draw():
            raise Enough
        return self._improves(self._play(plan, limits))

    def _improves(self, played: Round, by: int = 0) -> bool:
        assert self._best is not None
        if better := played.lost and len(played.scenario.inputs) + by <= len(
            self._best.scenario.inputs
        ):
            self._best = played
        return better

    def _shrink(self, campaign: Campaign) -> None:
        """Shrinking stops where no one change helps, so shorter plans are then searched afresh."""
        while self._best is not None:
            size = self._reduce(self._best, campaign)
            if not 1 < size <= 6 or not self._may_go_on():
                return
            campaign.draw(Stage((1, size - 1), 2, 0.3, 0.2), self._shorter, 25)
            if len(self._best.scenario.inputs) == size:
                return

    def _reduce(self, best: Round, campaign: Campaign) -> int:
        """Returns how many inputs are left."""
        trial = best.reference.trial
        limits = Limits(trial.steps + 50, 3 * trial.work + 50_000)
        reducer = Reducer(
            lambda s: self._improves(self._play(s, limits)), self._may_go_on, campaign.samples()
        )
        reducer.reduce(replace(best.scenario, until=self.standard.subject.until), campaign.plainest)
        return len((self._best or best).scenario.inputs)

    def _shorter(self, plan: Plan, limits: Limits) -> bool:
        if self._improves(self._play(plan, limits), by=1) or not self._may_go_on():
            raise Enough
        return False

    def _finding(self, played: Round) -> Finding:
        scenario, difference = played.scenario, played.difference
        test = self._test(scenario)
        if difference is None:
            assert played.model.failure is not None
            finding = explain(self.bench, played.model, played.model.failure, self._mode)
            return replace(finding, test=test)
        time, port, expected, found = difference
        message = (
            f"on {port} it sends {output_diff.show_bag(found, expected)}, where the reference "
            f"sends {output_diff.show_bag(expected, found)}"
        )
        table = "\n".join(filter(None, [built_with(scenario.arguments), _side_by_side(played)]))
        return Finding(
            "different", self._twin.root.name, message, "", None, time, scenario, table, test
        )

    def _test(self, scenario: Scenario) -> str:
        paste = Paste()
        reference = paste.maker(self.standard.subject, scenario.arguments, "reference")
        body = paste.inputs(scenario)
        model = paste.maker(self.bench.subject, self._arguments(scenario.arguments))
        options = paste.options(
            self.standard.subject, until=scenario.until, seed=scenario.seed or None
        )
        compare = paste.imported("devs_kernel.verify", "compare")
        call = f"{compare}({model}, {reference}, inputs=inputs{options}).require()"
        return paste.test(f"{self.bench.subject.name} is like the reference", [*body, call])


class _Refuses(Exception):
    """The model's port does not take the reference's message."""


def usable_reference(bench: Bench, seed: int, scenarios: int, drawing: bool = True) -> Campaign:
    try:
        campaign = Campaign(bench, seed, scenarios)
    except (Unusable, Fault) as problem:
        raise InputError(
            f"the reference cannot be built: {getattr(problem, 'message', problem)}"
        ) from None
    if drawing and campaign.untested:
        raise InputError(f"in the reference, {next(iter(campaign.untested.values()))}")
    if not campaign.twin.root.out_ports:
        raise InputError(
            f"the reference {bench.subject.name} has no output, so there is nothing to compare. "
            "Couple what matters to an Output of its own, or name one of its components."
        )
    return campaign


def _faulty(bench: Bench, outcome: Outcome) -> InputError:
    assert outcome.failure is not None
    finding = explain(bench, outcome, outcome.failure, hasty(Mode(strict=False), outcome))
    return InputError(
        f"the reference itself fails. Mend it, or narrow its inputs with domains.\n"
        f"{indent(str(replace(finding, test='')), '  ')}"
    )


def _is_clear(time: float, *runs: Outcome) -> bool:
    """Whether both runs got that far, and rounding has had no say in what came first."""
    for run in runs:
        trial = run.trial
        end = INFINITY if trial.end is None else trial.end
        if time > end or (run.failure is not None and time >= trial.now):
            return False
        if run.failure is None and output_diff.same(trial.next_time, time):
            return False
        arrivals = {arrival.time for arrival in trial.arrivals if arrival.time <= time * (1 + 2e-9)}
        rounded = {round(arrival, 7): arrival for arrival in arrivals}
        for moment in {entry.time for entry in trial.log} - arrivals:
            if output_diff.same(rounded.get(round(moment, 7), -1), moment):
                return False
    return True


def _side_by_side(played: Round) -> str:
    inputs = [Message(a.time, a.port, snapshot(a.value)) for a in played.scenario.inputs]
    rows: dict[float, trace_table.Row] = {}
    for time, given, _ in output_diff.instants(inputs, []):
        rows[time] = {"input": trace_table.show_bags(given)}
    for time, expected, found in output_diff.instants(played.expected, played.found):
        if time <= played.time:
            row = rows.setdefault(time, {})
            row |= {
                "reference": trace_table.show_bags(expected) or "-",
                "this model": trace_table.show_bags(found) or "-",
            }
    ordered = [{"time": trace_table.short_time(time), **row} for time, row in sorted(rows.items())]
    return trace_table.show_rows(ordered, ["time", "input", "reference", "this model"])
