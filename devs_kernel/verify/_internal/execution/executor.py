"""Runs scenarios on one model, each from the same clean start, and compares the runs."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

from devs_kernel.core.adapters import Adapter
from devs_kernel.core.bases import Component
from devs_kernel.core.errors import InputError
from devs_kernel.core.hierarchy import Hierarchy
from devs_kernel.core.seeding import global_generators
from devs_kernel.state.restore import RestorePoint
from ..reporting.findings import Fault
from ..reporting.messages import diagnose, is_host_error
from ..rules.determinism import SELECTS, dependence, unrepeatable
from ..rules.shared_state import SharedState
from .checked_run import CheckedRun, Mode
from .model_under_test import ModelUnderTest
from .scenario_player import Limits, ScenarioPlayer
from .scenarios import InputPlan, Scenario
from .watchdog import MethodTimeout, Watchdog

COMPARISONS = frozenset({"replay", "bag-order", "select", "unread"})
_BUILD_TIMEOUT_FACTOR = 5  # times the timeout of one method
_TIMEOUT_WORK, SHRINK_WORK = 100_000, 1_200_000
_SHRINK_SECONDS = 2.0  # of time in the model's methods


@dataclass
class Outcome:
    run: CheckedRun
    scenario: Scenario
    """This is the part of the scenario that was played."""
    failure: Fault | None
    warnings: dict[Hashable, Fault] = field(default_factory=dict)

    def showing(self, key: Hashable) -> Fault | None:
        return self.failure if self.failure and self.failure.key == key else self.warnings.get(key)


class Executor:
    def __init__(self, subject: ModelUnderTest, watchdog: Watchdog) -> None:
        self.subject, self.watchdog = subject, watchdog
        self.shared: SharedState | None = None
        self._foreign = False
        self.on_plan_step: Callable[[CheckedRun], None] | None = None
        """This is called after every step of a plan."""
        self.work = 0
        self.seconds = 0.0
        """This is the time spent inside the model's methods."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.watchdog.allow(None)
        self.clean()

    def build(self, arguments: Mapping[str, Any]) -> Component:
        self.watchdog.allow(_BUILD_TIMEOUT_FACTOR * self.subject.timeout)
        try:
            return self.subject.build(arguments)
        finally:
            self.watchdog.allow(None)

    def prepare(self, arguments: Mapping[str, Any]) -> Hierarchy:
        """Build the prototype, an instance that is never run. Raise a Fault if that fails."""
        _seed_globals(0)
        try:
            prototype = Hierarchy(self.build(arguments))
        except InputError:
            raise
        except (Exception, SystemExit, MethodTimeout) as error:
            run = CheckedRun(self.subject, self.watchdog, None, Mode())
            raise diagnose(run, self.subject.name or "the model", error) from error
        self.shared, self._foreign = SharedState(prototype), isinstance(prototype.root, Adapter)
        return prototype

    def allowance(self, work: int) -> Callable[[], bool]:
        """Return a function that says whether any of this budget for shrinking is left."""
        most_work = self.work + work
        most_seconds = self.seconds + _SHRINK_SECONDS * work / SHRINK_WORK
        return lambda: self.work < most_work and self.seconds < most_seconds

    def clean(self) -> None:
        if self.shared is not None:
            self.shared.restore()

    def execute(
        self,
        script: InputPlan | Scenario,
        mode: Mode,
        limits: Limits,
        *,
        second: bool = False,
        one_step: bool = False,
        model: Component | None = None,
    ) -> Outcome:
        """Run a plan or scenario. A `second` run keeps the shared state that the last one left."""
        if not second:
            self.clean()
        # A PythonPDEVS model has no stream of its own, so its runs repeat only through this seed.
        _seed_globals(script.seed + (second and not self._foreign))
        bags = [m.bag for m in script.inputs] if isinstance(script, InputPlan) else script.inputs
        messages = RestorePoint(bags)
        if self.on_plan_step and isinstance(script, InputPlan):
            mode = replace(mode, observers=(*mode.observers, self.on_plan_step))
        run = CheckedRun(self.subject, self.watchdog, self.shared, mode)
        name = self.subject.name
        try:
            model = self.build(script.arguments) if model is None else model
            name = model.name
            run.start(model, script.seed)
            player = ScenarioPlayer(run, limits)
            if isinstance(script, InputPlan):
                player.plan(script, self.subject.until, one_step)
            else:
                player.scenario(script)
        except (Exception, SystemExit, MethodTimeout) as error:
            self.watchdog.allow(None)
            if is_host_error(error) or (isinstance(error, InputError) and run.calling is None):
                raise
            run.fault = self._fault(run, name, error)
        finally:
            self.watchdog.allow(None)
            messages.restore()
        run.drew = run.has_drawn_globally()
        self.work += run.work
        self.seconds += run.seconds
        played = Scenario(tuple(run.arrivals), run.end, script.seed, script.arguments)
        return Outcome(run, played, run.fault, run.warnings)

    def _fault(self, run: CheckedRun, root: str, error: BaseException) -> Fault:
        fault = diagnose(run, root, error)
        fault.step = run.steps
        if not fault.time:
            ending = run.calling is not None and run.calling[1] == "exit"
            fault.time = run.end if ending and run.end else run.now
        if run.end is not None:
            run.end = max(run.end, fault.time)
        run.extra_work += _TIMEOUT_WORK * isinstance(error, MethodTimeout)
        return fault

    def check_scenario(
        self,
        script: InputPlan | Scenario,
        mode: Mode,
        limits: Limits,
        comparisons: frozenset[str] = COMPARISONS,
    ) -> Outcome:
        """Run once, and then again with variations, to see what the result depends on."""
        outcome = self.execute(script, mode, limits)
        first = outcome.run
        if outcome.failure:
            return outcome
        again = Limits(2 * first.steps + 50, 4 * first.work + 100_000)
        quiet = Mode(warnings=False, timeout=mode.timeout, max_burst=mode.max_burst)
        if "replay" in comparisons:
            second = self.execute(outcome.scenario, quiet, again, second=True).run
            if fault := unrepeatable(first, second):
                if self._foreign:
                    outcome.warnings[fault.key] = fault
                else:
                    outcome.failure = fault
                return outcome
        variants = []
        if "bag-order" in comparisons and first.had_several_messages:
            variants.append(("bag-order", replace(quiet, reverse_bags=True)))
        if "select" in comparisons and first.ties:
            variants += [("select", replace(quiet, select=choose)) for choose in SELECTS]
        for kind, variant in variants:
            other = self.execute(outcome.scenario, variant, again).run
            if fault := dependence(kind, first, other):
                outcome.warnings.setdefault(fault.key, fault)
        for test in first.emptiness_tests[:1] if "unread" in comparisons else ():
            found = self.execute(outcome.scenario, replace(mode, again=test), again).warnings
            outcome.warnings |= {
                k: f for k, f in found.items() if f.kind == "unread" and f.step == test[0]
            }
        return outcome


def _seed_globals(seed: int) -> None:
    for generator in global_generators().values():
        generator.seed(seed % 2**32)
