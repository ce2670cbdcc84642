"""Runs trials of one model, each from the same clean start, and compares them."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from devs_kernel.core.adapters import Adapter
from devs_kernel.core.bases import Component
from devs_kernel.core.errors import InputError
from devs_kernel.core.hierarchy import Hierarchy
from devs_kernel.core.time import INFINITY
from devs_kernel.state.restore import Saved
from devs_kernel.verify._internal.execution.checked_run import Mode, Trial
from devs_kernel.verify._internal.execution.model_under_test import Subject
from devs_kernel.verify._internal.execution.scenario_player import Player
from devs_kernel.verify._internal.execution.scenarios import Plan, Scenario
from devs_kernel.verify._internal.execution.watchdog import Stuck, Watchdog
from devs_kernel.verify._internal.reporting.findings import Fault
from devs_kernel.verify._internal.reporting.messages import diagnose, is_of_the_host
from devs_kernel.verify._internal.rules.determinism import SELECTS, dependence, unrepeatable
from devs_kernel.verify._internal.rules.shared_state import Statics, seed_global_generators

COMPARISONS = frozenset({"replay", "bag-order", "select", "unread"})
_BUILDING = 5  # times as long as a method may take
_STUCK_WORK, SHRINK_WORK = 100_000, 1_200_000
_SHRINK_SECONDS = 2.0  # inside the model


@dataclass(frozen=True)
class Limits:
    """See `Player`."""

    tail: float = INFINITY
    work: float = INFINITY
    seconds: float = INFINITY


@dataclass
class Outcome:
    trial: Trial
    scenario: Scenario
    """As far as it was played."""
    failure: Fault | None
    warnings: dict[Hashable, Fault] = field(default_factory=dict)

    def showing(self, key: Hashable) -> Fault | None:
        return self.failure if self.failure and self.failure.key == key else self.warnings.get(key)


class Bench:
    def __init__(self, subject: Subject, watchdog: Watchdog) -> None:
        self.subject, self.watchdog = subject, watchdog
        self.statics: Statics | None = None
        self._coursework = False
        self.scouting: Callable[[Trial], None] | None = None
        """It sees every step of a plan."""
        self.work = 0
        self.seconds = 0.0
        """Spent inside the model's methods."""

    def build(self, arguments: Mapping[str, Any]) -> Component:
        self.watchdog.allow(_BUILDING * self.subject.timeout)
        try:
            return self.subject.build(arguments)
        finally:
            self.watchdog.allow(None)

    def prepare(self, arguments: Mapping[str, Any]) -> Hierarchy:
        """Build the twin, which is never run. Raises a Fault if the model cannot be built."""
        seed_global_generators(0)
        try:
            twin = Hierarchy(self.build(arguments))
        except (Exception, SystemExit, Stuck) as error:
            if isinstance(error, InputError):
                raise
            trial = Trial(self.subject, self.watchdog, None, Mode())
            raise diagnose(trial, self.subject.name or "the model", error) from error
        self.statics, self._coursework = Statics(twin), isinstance(twin.root, Adapter)
        return twin

    def allowance(self, work: int) -> Callable[[], bool]:
        """A function that says whether some of this much shrinking, from now on, is left."""
        most_work = self.work + work
        most_seconds = self.seconds + _SHRINK_SECONDS * work / SHRINK_WORK
        return lambda: self.work < most_work and self.seconds < most_seconds

    def clean(self) -> None:
        if self.statics is not None:
            self.statics.restore()

    def run(
        self,
        script: Plan | Scenario,
        mode: Mode,
        limits: Limits,
        *,
        second: bool = False,
        one_step: bool = False,
        model: Component | None = None,
    ) -> Outcome:
        """A `second` run follows the last with nothing put back, as in a user's program."""
        if not second:
            self.clean()
        # A PythonPDEVS model has no stream of its own: seeding these is how its runs repeat.
        seed_global_generators(script.seed + (second and not self._coursework))
        bags = [m.bag for m in script.moves] if isinstance(script, Plan) else script.inputs
        messages = Saved(bags)
        if self.scouting and isinstance(script, Plan):
            mode = replace(mode, observers=(*mode.observers, self.scouting))
        trial = Trial(self.subject, self.watchdog, self.statics, mode)
        name = self.subject.name
        try:
            model = self.build(script.arguments) if model is None else model
            name = model.name
            trial.start(model, script.seed)
            player = Player(trial, limits.tail, limits.work, limits.seconds)
            if isinstance(script, Plan):
                player.plan(script, self.subject.until, one_step)
            else:
                player.scenario(script)
        except (Exception, SystemExit, Stuck) as error:
            self.watchdog.allow(None)
            if is_of_the_host(error) or (isinstance(error, InputError) and trial.calling is None):
                raise
            trial.fault = self._fault(trial, name, error)
        finally:
            self.watchdog.allow(None)
            messages.restore()
        trial.drew = trial.has_drawn_globally()
        self.work += trial.work
        self.seconds += trial.seconds
        played = Scenario(tuple(trial.arrivals), trial.end, script.seed, script.arguments)
        return Outcome(trial, played, trial.fault, trial.suspicions)

    def _fault(self, trial: Trial, root: str, error: BaseException) -> Fault:
        fault = diagnose(trial, root, error)
        fault.step = trial.steps
        if not fault.time:
            ending = trial.calling is not None and trial.calling[1] == "exit"
            fault.time = trial.end if ending and trial.end else trial.now
        if trial.end is not None:
            trial.end = max(trial.end, fault.time)
        trial.extra_work += _STUCK_WORK * isinstance(error, Stuck)
        return fault

    def judge(
        self,
        script: Plan | Scenario,
        mode: Mode,
        limits: Limits,
        comparisons: frozenset[str] = COMPARISONS,
    ) -> Outcome:
        """A run, and the further runs that it takes to tell what its result depends on."""
        outcome = self.run(script, mode, limits)
        first = outcome.trial
        if outcome.failure:
            return outcome
        again = Limits(2 * first.steps + 50, 4 * first.work + 100_000)
        quiet = Mode(warnings=False, timeout=mode.timeout, max_burst=mode.max_burst)
        if "replay" in comparisons:
            second = self.run(outcome.scenario, quiet, again, second=True).trial
            if fault := unrepeatable(first, second):
                if self._coursework:
                    outcome.warnings[fault.key] = fault
                else:
                    outcome.failure = fault
                return outcome
        variants = []
        if "bag-order" in comparisons and first.crowded:
            variants.append(("bag-order", replace(quiet, reverse_bags=True)))
        if "select" in comparisons and first.ties:
            variants += [("select", replace(quiet, select=choose)) for choose in SELECTS]
        for kind, variant in variants:
            other = self.run(outcome.scenario, variant, again).trial
            if fault := dependence(kind, first, other):
                outcome.warnings.setdefault(fault.key, fault)
        for glance in first.glances[:1] if "unread" in comparisons else ():
            found = self.run(outcome.scenario, replace(mode, again=glance), again).warnings
            outcome.warnings |= {
                k: f for k, f in found.items() if f.kind == "unread" and f.step == glance[0]
            }
        return outcome
