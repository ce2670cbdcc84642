"""Differential testing: each plan is run on the reference, and its scenario then on the model."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from textwrap import indent
from typing import Any, NamedTuple

from devs_kernel.core.errors import InputError, listing
from devs_kernel.core.ports import type_of
from devs_kernel.core.time import INFINITY
from devs_kernel.engines.result import Message
from devs_kernel.state.snapshot import snapshot
from ..check.generation import Batch, Campaign, MissingArguments
from ..check.hypothesis_driver import StopSearch
from ..check.hypothesis_internals import hypothesis_isolated
from ..check.shrinking import Shrinker
from ..execution.checked_run import CheckedRun, Mode
from ..execution.executor import SHRINK_WORK, Executor, Outcome
from ..execution.model_under_test import NAME_PARAMETERS
from ..execution.scenario_player import Limits
from ..execution.scenarios import InputPlan, Scenario
from ..reporting import trace_table
from ..reporting.explain import built_with, cut, explain, with_short_limits
from ..reporting.findings import Fault, Finding
from ..reporting.reproducer import Reproducer
from ..rules.shared_state import isolated
from . import output_diff

_DRAWN_SHRINKS = 60


class PairedRun(NamedTuple):
    """The outcomes of one scenario on the reference and on the model."""

    reference: Outcome
    model: Outcome
    expected: list[Message]
    found: list[Message]
    difference: output_diff.Difference | None

    @property
    def differs(self) -> bool:
        return self.difference is not None or self.model.failure is not None

    @property
    def time(self) -> float:
        return self.difference.time if self.difference else self.model.run.now

    @property
    def scenario(self) -> Scenario:
        return cut(self.reference.scenario, self.time)


class DifferentialTest:
    def __init__(self, executor: Executor, reference: Executor) -> None:
        self.executor, self.reference = executor, reference
        self.scenarios = self.matched = 0
        self.failure: Finding | None = None
        self.notes: list[str] = list(reference.subject.notes)
        self._mode = Mode(strict=False)
        self._classes = output_diff.classes_by_name(None, executor.subject.maker)
        self._best: PairedRun | None = None
        self._random = False

    def run(self, seed: int, scenarios: int, only: Scenario | None) -> None:
        with hypothesis_isolated(), isolated(), self.executor, self.reference:
            campaign = _usable_reference(self.reference, seed, scenarios, only is None)
            self.failure = self._prepare(campaign)
            if self.failure is None:
                self._search(campaign, only)

    def _arguments(self, given: Mapping[str, Any]) -> dict[str, Any]:
        subject = self.executor.subject
        same = {k: v for k, v in given.items() if k not in NAME_PARAMETERS}
        return {**output_diff.converted(same, self._classes), **subject.name_arguments()}

    def _prepare(self, campaign: Campaign) -> Finding | None:
        """Build the model. It fails if it cannot be built or lacks a port of the reference."""
        reference, subject = campaign.prototype.root, self.executor.subject
        subject.root_name = reference.name  # random streams depend on the path
        try:
            self._prototype = prototype = self.executor.prepare(self._arguments(campaign.simplest))
        except Fault as fault:
            return fault.without_scenario()
        self._classes = output_diff.classes_by_name(prototype, subject.maker)
        self._ports = set(reference.output)
        campaign.also_try_constants_of(prototype)
        for kind, wanted, own in (
            ("input", reference.input, prototype.root.input),
            ("output", reference.output, prototype.root.output),
        ):
            for name in [name for name in wanted if name not in own][:1]:
                message = f"it has no {kind} {name!r}, as the reference has"
                hint = f"Its {kind}s are: {listing(list(own)) or 'none'}."
                return Finding("different", reference.name, message, hint)
        if extra := [name for name in prototype.root.output if name not in self._ports]:
            self.notes.append(
                f"not compared, since the reference has no such output: {listing(extra)}"
            )
        return None

    def _execute(
        self, executor: Executor, script: InputPlan | Scenario, mode: Mode, limits: Limits
    ) -> tuple[Outcome, list[Message]]:
        """Run one model and copy its outputs as they leave, since it may change them later."""
        sent: list[Message] = []

        def observe(run: CheckedRun) -> None:
            sent.extend(
                m._replace(value=snapshot(m.value)) for m in run.outputs if m.port in self._ports
            )
            run.outputs.clear()

        mode = replace(mode, observers=(observe,))
        return executor.execute(script, mode, limits, one_step=True), sent

    def _for_the_model(self, scenario: Scenario) -> Scenario:
        types = {name: type_of(port) for name, port in self._prototype.root.input.items()}
        inputs = tuple(
            a._replace(value=output_diff.converted(a.value, self._classes, types.get(a.port)))
            for a in scenario.inputs
        )
        return replace(scenario, inputs=inputs, arguments=self._arguments(scenario.arguments))

    def _play(self, script: InputPlan | Scenario, limits: Limits) -> PairedRun:
        reference, expected = self._execute(self.reference, script, Mode(strict=False), limits)
        if reference.failure is not None:
            raise _faulty(self.reference, reference)
        run = reference.run
        generous = Limits(20 * run.steps + 200, 20 * run.work + 200_000, 20 * limits.seconds)
        try:
            model, found = self._execute(
                self.executor, self._for_the_model(reference.scenario), self._mode, generous
            )
        except InputError as error:
            raise _MessageRefused(str(error)) from None
        self.reference.work += model.run.work
        self.reference.seconds += model.run.seconds
        difference = output_diff.first_difference(expected, found)
        if difference is not None and not _is_clear(difference.time, reference, model):
            difference = None
        return PairedRun(reference, model, expected, found, difference)

    def _search(self, campaign: Campaign, only: Scenario | None) -> None:
        self.notes += campaign.notes
        try:
            if only is not None:
                self._count(self._play(only, Limits(5000)))
            else:
                campaign.run(self._attempt, lambda: self._random)
                self._shrink(campaign)
        except _MessageRefused as refusal:
            self.failure = Finding(
                "different", campaign.prototype.root.name, str(refusal).partition(": ")[2]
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

    def _count(self, played: PairedRun) -> None:
        self.scenarios += 1
        for run in (played.reference.run, played.model.run):
            self._random |= run.drew or any("rng" in vars(each.model) for each in run.inspectors)
        if played.differs:
            self._best, self._shrinks = played, 0
            self._mode = with_short_limits(self._mode, played.model)
            self._may_go_on = self.reference.allowance(SHRINK_WORK)
            self._may_draw = self.reference.allowance(SHRINK_WORK // 4)
        else:
            self.matched += len(played.expected)

    def _attempt(self, plan: InputPlan, limits: Limits) -> bool:
        if self._best is None:
            self._count(self._play(plan, limits))
            return self._best is not None
        self._shrinks += 1
        if self._shrinks > _DRAWN_SHRINKS or not self._may_draw():
            raise StopSearch
        return self._improves(plan, limits)

    def _improves(self, script: InputPlan | Scenario, limits: Limits, by: int = 0) -> bool:
        assert self._best is not None
        played = self._play(script, limits)
        most = len(self._best.scenario.inputs) - by
        if better := played.differs and len(played.scenario.inputs) <= most:
            self._best = played
        return better

    def _shrink(self, campaign: Campaign) -> None:
        """Shrink the difference. At a local minimum, search again among shorter plans."""
        while self._best is not None:
            run = self._best.reference.run
            fails = partial(self._improves, limits=Limits(run.steps + 50, 3 * run.work + 50_000))
            start = replace(self._best.scenario, until=self.reference.subject.until)
            Shrinker(fails, self._may_go_on, campaign.samples()).shrink(start, campaign.simplest)
            size = len(self._best.scenario.inputs)
            if not 1 < size <= 6 or not self._may_go_on():
                return
            campaign.draw(Batch((1, size - 1), 2, 0.3, 0.2), self._shorter, 25)
            if len(self._best.scenario.inputs) == size:
                return

    def _shorter(self, plan: InputPlan, limits: Limits) -> bool:
        if self._improves(plan, limits, by=1) or not self._may_go_on():
            raise StopSearch
        return False

    def _finding(self, played: PairedRun) -> Finding:
        scenario, difference = played.scenario, played.difference
        test = self._test(scenario)
        if difference is None:
            assert played.model.failure is not None
            finding = explain(self.executor, played.model, played.model.failure, self._mode)
            return replace(finding, test=test)
        time, port, expected, found = difference
        message = (
            f"on {port} it sends {output_diff.show_bag(found, expected)}, where the reference "
            f"sends {output_diff.show_bag(expected, found)}"
        )
        table = "\n".join(filter(None, [built_with(scenario.arguments), _side_by_side(played)]))
        return Finding(
            "different", self._prototype.root.name, message, "", None, time, scenario, table, test
        )

    def _test(self, scenario: Scenario) -> str:
        code = Reproducer()
        reference = code.maker(self.reference.subject, scenario.arguments, "reference")
        body = code.inputs(scenario)
        model = code.maker(self.executor.subject, self._arguments(scenario.arguments))
        options = code.options(
            self.reference.subject, until=scenario.until, seed=scenario.seed or None
        )
        compare = code.imported("devs_kernel.verify", "compare")
        call = f"{compare}({model}, {reference}, inputs=inputs{options}).require()"
        return code.test(f"{self.executor.subject.name} is like the reference", [*body, call])


class _MessageRefused(Exception):
    """The model's port does not accept a message that the reference's port does."""


def _usable_reference(executor: Executor, seed: int, scenarios: int, drawing: bool) -> Campaign:
    try:
        campaign = Campaign(executor, seed, scenarios)
    except (MissingArguments, Fault) as problem:
        raise InputError(
            f"the reference cannot be built: {getattr(problem, 'message', problem)}"
        ) from None
    if drawing and campaign.untested:
        raise InputError(f"in the reference, {next(iter(campaign.untested.values()))}")
    if not campaign.prototype.root.out_ports:
        raise InputError(
            f"the reference {executor.subject.name} has no output, so there is nothing to compare. "
            "Couple what matters to an Output of its own, or name one of its components."
        )
    return campaign


def _faulty(executor: Executor, outcome: Outcome) -> InputError:
    assert outcome.failure is not None
    mode = with_short_limits(Mode(strict=False), outcome)
    finding = explain(executor, outcome, outcome.failure, mode)
    return InputError(
        f"the reference itself fails. Fix it, or narrow its inputs with domains.\n"
        f"{indent(str(replace(finding, test='')), '  ')}"
    )


def _is_clear(time: float, *outcomes: Outcome) -> bool:
    """Whether both runs reached that time, and no order of events depended on rounding."""
    for outcome in outcomes:
        run = outcome.run
        end = INFINITY if run.end is None else run.end
        if time > end or (outcome.failure is not None and time >= run.now):
            return False
        if outcome.failure is None and output_diff.same(run.next_time, time):
            return False
        arrivals = {arrival.time for arrival in run.arrivals if arrival.time <= time * (1 + 2e-9)}
        rounded = {round(arrival, 7): arrival for arrival in arrivals}
        for moment in {entry.time for entry in run.log} - arrivals:
            if output_diff.same(rounded.get(round(moment, 7), -1), moment):
                return False
    return True


def _side_by_side(played: PairedRun) -> str:
    inputs = [Message(a.time, a.port, snapshot(a.value)) for a in played.scenario.inputs]
    rows: dict[float, trace_table.Row] = {}
    for time, given, _ in output_diff.instants(inputs, []):
        rows[time] = {"input": trace_table.show_bags(given)}
    for time, expected, found in output_diff.instants(played.expected, played.found):
        if time <= played.time:
            row = rows.setdefault(time, {})
            row["reference"] = trace_table.show_bags(expected) or "-"
            row["this model"] = trace_table.show_bags(found) or "-"
    ordered = [{"time": trace_table.short_time(time), **row} for time, row in sorted(rows.items())]
    return trace_table.show_rows(ordered, ["time", "input", "reference", "this model"])
