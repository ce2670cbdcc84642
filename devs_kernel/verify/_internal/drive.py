"""`drive` gives one component timed inputs, and returns its timed outputs and states."""

import copy
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from devs_kernel.core.adapters import as_written
from devs_kernel.core.bases import Component
from devs_kernel.core.errors import InputError, suggest
from devs_kernel.core.time import show_time
from devs_kernel.engines.result import Message
from devs_kernel.engines.traces.events import Event
from devs_kernel.state.fingerprint import fingerprint
from devs_kernel.state.snapshot import snapshot
from devs_kernel.state.variables import state_of
from devs_kernel.verify.properties import Property
from .check.api import require_effort
from .check.coverage import Status, Verdict, tally, verdicts_for
from .execution.checked_run import CheckedRun, Mode
from .execution.executor import Executor
from .execution.model_under_test import TIMEOUT, Maker, ModelUnderTest
from .execution.scenario_player import Limits
from .execution.scenarios import Scenario, arrivals_from
from .execution.watchdog import Watchdog
from .reporting import trace_table
from .reporting.explain import explain, with_short_limits
from .reporting.findings import Fault, VerificationError
from .rules.shared_state import isolated

MOST_STEPS = 5000
"""This limits the steps after the last input, in a run that has no `until`."""


class State(NamedTuple):
    """Copies of the variables after a step. A child's variables have names like `till.served`."""

    time: float
    variables: dict[str, Any]


@dataclass
class Run:
    """The result of `drive`: a component's timed outputs and states."""

    model: Any
    """This is the model in its final state."""
    outputs: list[Message]
    states: list[State]
    """There is one for the start, and one after each step."""
    trace: list[Event]
    properties: dict[str, Status]
    _root: str = field(default="", repr=False)

    def state_at(self, time: float) -> dict[str, Any]:
        """Return the variables after everything at or before that time has happened."""
        reached = [state.variables for state in self.states if state.time <= time]
        if not reached:
            raise InputError(f"the run starts at 0, so it has no state at t={show_time(time)}.")
        return reached[-1]

    def history(self, variable: str) -> list[tuple[float, Any]]:
        """Return a variable's first value and each change, with their times."""
        found: list[tuple[float, Any]] = []
        for time, variables in self.states:
            if variable in variables and (
                not found or fingerprint(found[-1][1]) != fingerprint(variables[variable])
            ):
                found.append((time, variables[variable]))
        if not found:
            known = self.states[-1].variables
            raise InputError(f"there is no state variable {variable!r}. {suggest(variable, known)}")
        return found

    def __str__(self) -> str:
        return trace_table.show_rows(trace_table.rows_of(self.trace, self._root))


def drive(
    model: Maker,
    inputs: Iterable[Sequence[Any]] = (),
    until: float | None = None,
    *,
    seed: int = 0,
    properties: Sequence[Property] = (),
    engine: str | None = None,
    resolution: float | None = None,
    timeout: float = TIMEOUT,
) -> Run:
    """Run one scenario. Each input is `(time, port, value)`; see `Arrival` for a fourth item.

    The run is held to the checks of `check` and to the model's properties, and raises
    `VerificationError` if it fails one. Without `until` it goes on until no event is left.
    """
    __tracebackhide__ = True
    require_effort(seed)
    subject = ModelUnderTest(
        model,
        properties=properties,
        engine=engine,
        resolution=resolution,
        until=until,
        timeout=timeout,
    )
    scenario = Scenario(arrivals_from(inputs), subject.until, int(seed), subject.sole_arguments())
    limits = Limits(MOST_STEPS)
    with Watchdog() as watchdog, Executor(subject, watchdog) as executor:
        with isolated():
            verdicts = _check(executor, scenario, limits)
        states: list[State] = []
        mode = Mode(strict=False, traced=True, observers=(lambda run: _note(run, states),))
        own = model if isinstance(model, Component) else None
        with isolated(quiet=False):
            run = executor.execute(scenario, mode, limits, model=own).run
    root = run.state.hierarchy.root
    statuses = {verdict.name: verdict.status for verdict in verdicts.values()}
    return Run(
        as_written(root), run.outputs, states, run.simulation.trace, statuses, run.path(root)
    )


def _check(executor: Executor, scenario: Scenario, limits: Limits) -> dict[Property, Verdict]:
    __tracebackhide__ = True
    try:
        prototype = executor.prepare(scenario.arguments)
    except Fault as fault:
        raise fault.__cause__ or fault from None
    verdicts = verdicts_for(executor.subject, prototype)
    mode = Mode(warnings=False, properties=list(verdicts), thorough=True)
    outcome = executor.check_scenario(scenario, mode, limits, frozenset({"replay"}))
    if outcome.failure is not None:
        finding = explain(executor, outcome, outcome.failure, with_short_limits(mode, outcome))
        raise VerificationError("\n" + replace(finding, test="")._show("FAILURE"))
    if scenario.until is None and outcome.scenario.until is not None:
        raise InputError(
            f"{prototype.root.name} is still active {MOST_STEPS:,} steps after its last input, at "
            f"t={show_time(outcome.run.now)}. Give until=."
        )
    tally(outcome.run, verdicts)
    return verdicts


def _note(run: CheckedRun, states: list[State]) -> None:
    hierarchy = run.state.hierarchy
    root = hierarchy.path(hierarchy.root)
    variables = dict(states[-1].variables) if states else {}
    parts = {
        id(part): part for model in hierarchy.components for part in (model, as_written(model))
    }
    for entry in reversed(run.log):
        if entry.step != run.steps:
            break
        inspector = run.inspectors[entry.atomic]
        prefix = f"{trace_table.inner_name(inspector.path, root)}.".lstrip(".")
        for name, value in state_of(inspector.model).items():
            try:
                variables[prefix + name] = copy.deepcopy(value, parts)
            except (TypeError, RecursionError, copy.Error):
                variables[prefix + name] = snapshot(value)
    states.append(State(run.now, variables))
