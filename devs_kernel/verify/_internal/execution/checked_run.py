"""One run of a fresh model on an ordinary engine, with inspectors and monitors attached."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from statistics import StatisticsError
from typing import Any

from devs_kernel.core.adapters import Adapter, default_engine
from devs_kernel.core.bases import Component, Port
from devs_kernel.core.errors import InputError
from devs_kernel.core.hierarchy import Hierarchy
from devs_kernel.core.seeding import global_states
from devs_kernel.core.time import INFINITY
from devs_kernel.engines.base import RunState, Wrapper
from devs_kernel.engines.result import Message, reporters_in
from devs_kernel.engines.simulation import Simulation
from devs_kernel.engines.zero_time_loop import MAX_BURST
from devs_kernel.loading.source_locations import LineTracker
from devs_kernel.state.fingerprint import Fingerprinter
from devs_kernel.verify.properties import Property
from ..monitoring.conditions import components_for
from ..monitoring.monitors import MONITORS, Monitor, Safety, Violation
from ..reporting import messages
from ..reporting.findings import Fault
from ..rules import zero_time_loop
from ..rules.conformance import Inspector, LogEntry
from ..rules.shared_state import SharedState
from .model_under_test import ModelUnderTest
from .scenarios import Arrival
from .watchdog import Watchdog

_TRANSITION_WORK = 40
_MOST_THOROUGH_WORK = 1_000_000


@dataclass(frozen=True)
class Mode:
    """The options of one checked run."""

    strict: bool = True
    """This enforces the rules of the formalism that an engine does not."""
    warnings: bool = True
    properties: Sequence[Property] = ()
    thorough: bool = False
    """This audits after every step, and not only at the end, to find when something changed."""
    tracked_step: int | None = None
    traced: bool = False
    reverse_bags: bool = False
    select: Callable[[list[Any]], Any] | None = None
    again: tuple[int, int, str] | None = None
    """This is one of `CheckedRun.emptiness_tests`, at which the transition is made twice."""
    timeout: float | None = None
    max_burst: int = MAX_BURST
    observers: tuple[Callable[["CheckedRun"], None], ...] = ()
    """Each is called after every step."""


class _Inspected(Simulation[Any]):
    def __init__(self, run: "CheckedRun", model: Component, **options: Any) -> None:
        self._checked = run
        super().__init__(model, **options)

    def _new_run_state(self, hierarchy: Hierarchy, *arguments: Any) -> RunState:
        state = super()._new_run_state(hierarchy, *arguments)
        self._checked.attach(self, state)
        return state


class CheckedRun:
    """Call `start`, then `inject` and `step` as needed, then `finish`. Each may raise a fault."""

    simulation: Simulation[Any]
    state: RunState

    def __init__(
        self, subject: ModelUnderTest, watchdog: Watchdog, shared: SharedState | None, mode: Mode
    ) -> None:
        self.subject, self.watchdog, self.shared, self.mode = subject, watchdog, shared, mode
        self.timeout = mode.timeout or subject.timeout
        self.fingerprint = Fingerprinter()
        self.line_tracker = None if mode.tracked_step is None else LineTracker()
        self.inspectors: list[Inspector] = []
        self.monitors: list[Monitor] = []
        self.calling: tuple[Inspector, str] | None = None
        self.watching: Monitor | None = None
        self.log: list[LogEntry] = []
        self.arrivals: list[Arrival] = []
        self.outputs: list[Message] = []
        self.used: set[Port[Any]] = set()
        self.fault: Fault | None = None
        self.warnings: dict[Hashable, Fault] = {}
        self.emptiness_tests: list[tuple[int, int, str]] = []
        """Each is a step, atomic and port where several messages were only tested for presence."""
        self.ties: dict[float, list[int]] = {}
        """In Classic DEVS, these are the atomics that were imminent together at each time."""
        self.had_several_messages = self.skipped_steps = self.drew = False
        self.now: float = 0
        self.end: float | None = 0
        self.steps = self.steps_now = self.feeds = self.last_fed = self.extra_work = 0
        self.seconds = 0.0
        self._next_time: float | None = None
        self._generators_at_start = global_states()
        self._loop_rule = zero_time_loop.ZeroTimeLoopRule(self)
        self.bags: dict[Port[Any], list[Any]] = {}
        self._tracked_messages: dict[int, tuple[Any, Hashable, Inspector, str]] = {}
        self._shared_at_start: Mapping[Any, Hashable] = {}

    @property
    def work(self) -> int:
        """Estimate the cost so far, in roughly microseconds, in the same way on every machine."""
        return self.fingerprint.work + _TRANSITION_WORK * len(self.log) + self.extra_work

    def has_drawn_globally(self) -> bool:
        return global_states() != self._generators_at_start

    def start(self, model: Component, seed: int) -> None:
        subject, mode = self.subject, self.mode
        hierarchy = Hierarchy(model)
        self.extra_work += 300 + 100 * len(hierarchy.components)
        self.engine = subject.engine or default_engine(model)
        self._copies_messages = isinstance(model, Adapter)
        for coupled in hierarchy.coupleds if mode.select else ():
            coupled.select = mode.select  # type: ignore[attr-defined]
        if self.shared is not None and mode.strict:
            self._shared_at_start = self.shared.fingerprints(self.fingerprint)
        self.watchdog.allow(self.timeout)
        _Inspected(
            self,
            model,
            seed=seed,
            engine=self.engine,
            resolution=subject.resolution,
            on_output=self.outputs.append,
            trace=mode.traced,
            max_burst=mode.max_burst,
        )
        for prop in mode.properties:
            for owner in components_for(prop, hierarchy):
                try:
                    self.monitors.append(MONITORS[prop._form](prop, owner, model))
                except InputError:
                    raise
                except Exception as error:
                    raise messages.broken_property(prop, self.path(owner), error) from None
        self._after_step()

    def attach(self, simulation: Simulation[Any], state: RunState) -> None:
        self.simulation, self.state = simulation, state
        self.inspectors += [
            Inspector(self, index, model, state.hierarchy.path(model))
            for index, model in enumerate(state.hierarchy.atomics)
        ]
        self.put_innermost(self.inspectors)

    def put_innermost(self, behaviours: Sequence[Any]) -> None:
        """Install the behaviours inside all wrappers, where they see the model's own times."""
        for index, behaviour in enumerate(behaviours):
            outer = self.state.behaviours[index]
            if not isinstance(outer, Wrapper) or isinstance(outer, Inspector):
                self.state.behaviours[index] = behaviour
                continue
            while isinstance(outer.inner, Wrapper) and not isinstance(outer.inner, Inspector):
                outer = outer.inner
            outer.inner = behaviour

    def path(self, component: Component) -> str:
        return self.state.hierarchy.path(component)

    @property
    def next_time(self) -> float:
        if self._next_time is None:
            self._next_time = self.simulation.next_time
        return self._next_time

    def moved(self) -> None:
        """Note that the simulation has been stepped or given input."""
        self._next_time = None

    def inject(self, time: float, bag: Sequence[tuple[str, Any]]) -> None:
        """Give the root these messages in the next step, which must be the one at `time`."""
        self._move_to(time)
        root = self.state.hierarchy.root
        for name, value in bag:
            try:
                self.simulation.inject(name, value, at=time)
            except TypeError as error:
                raise InputError(f"{root.name}: cannot give that input: {error}.") from None
            self.arrivals.append(Arrival(time, name, value, self.steps_now))
            if self.state.hierarchy.coupleds:
                self.bags.setdefault(root.input[name], []).append(value)
        self.feeds, self.last_fed = self.feeds + 1, self.steps + 1
        self.moved()
        self._loop_rule.fed(len(bag))
        self.step()

    def step(self) -> None:
        self._move_to(self.next_time)
        self.steps += 1
        self.steps_now += 1
        if self.engine == "classic" and len(due := self.simulation._engine.imminent()) > 1:
            self.ties.setdefault(self.now, due)
        self.simulation._step()
        self.moved()
        messages = sum(map(len, self.bags.values()))
        self._after_step()
        self._loop_rule.note(messages)

    def _move_to(self, time: float) -> None:
        if time > self.now:
            self._notify(lambda monitor: monitor.wait(self.now, time, time))
            self.now, self.steps_now = time, 0
            self._loop_rule.fed(0)

    def _after_step(self) -> None:
        self.used.update(self.bags)
        if self.mode.thorough and self.work < _MOST_THOROUGH_WORK:
            self.audit()
        self._notify(lambda monitor: monitor.step(self.now, self.bags))
        for observe in self.mode.observers:
            observe(self)
        self.bags = {}

    def _notify(self, call: Callable[[Monitor], None]) -> None:
        for monitor in self.monitors if not self.skipped_steps else ():
            self.watching = monitor
            self.extra_work += 6
            try:
                call(monitor)
            except Violation as violation:
                self.audit()  # a broken rule of the formalism is the likelier cause
                raise messages.violated(self, monitor, violation) from None
            except Exception as error:
                path = self.path(monitor.component)
                raise messages.broken_property(monitor.prop, path, error) from None
        self.watching = None

    def finish(self, until: float | None) -> None:
        """End the run once all that is due by `until` has happened. None means no event is left."""
        self.end = until
        end = INFINITY if until is None else until
        self._notify(lambda monitor: monitor.wait(self.now, end, self.next_time))
        self.audit()
        if until is not None:
            self.simulation._run(until, None)
        if self.mode.strict:
            for model in reporters_in(self.state.hierarchy):
                self._gather(model)
            for inspector in self.inspectors:
                inspector.call("exit")
            self.calling = None

    def _gather(self, model: Any) -> None:
        """Call `results`. It is outside the formalism, so a mean of no data is only a warning."""
        try:
            model.results()
        except Exception as error:
            fault = messages.raised(self.path(model), "results", error)
            of_nothing = isinstance(error, ValueError) and "empty" in str(error)
            if not (of_nothing or isinstance(error, ZeroDivisionError | StatisticsError)):
                raise fault from None
            fault.kind, fault.hint = "results", "Return math.nan for a figure that has no data yet."
            self.warn(fault)

    def warn(self, fault: Fault) -> None:
        fault.time, fault.step = self.now, self.steps
        self.warnings.setdefault(fault.key, fault)

    def note_bag(
        self, inspector: Inspector, port: Port[Any], messages: list[Any], sending: bool
    ) -> list[Hashable]:
        """Return the messages' fingerprints, and track the mutable ones for later changes."""
        self.bags[port] = messages
        self.extra_work += 3 * len(messages)
        fingerprints = []
        for message in messages:
            fingerprints.append(self.fingerprint(message))
            if self.fingerprint.changeable and self.mode.strict and not self._copies_messages:
                origin = f"{'sent' if sending else 'received'} on {port.name}"
                self._tracked_messages.setdefault(
                    id(message), (message, fingerprints[-1], inspector, origin)
                )
        return fingerprints

    def audit_messages(self) -> None:
        for number, (message, was, inspector, origin) in enumerate(self._tracked_messages.values()):
            if self.fingerprint(message) != was:
                raise messages.changed_message(inspector.path, origin, message, number)

    def audit(self) -> None:
        """Look for changes to messages, states and shared variables that no owner made."""
        if not self.mode.strict:
            return
        self.audit_messages()
        for inspector in self.inspectors:
            inspector.require_untouched()
        after = self.shared.fingerprints(self.fingerprint) if self.shared else {}
        for variable, value in after.items():
            if self._shared_at_start.get(variable, self) != value:
                fault = messages.shared(self.path(self.state.hierarchy.root), variable)
                if variable.home != "global":
                    raise fault
                self.warn(fault)

    def look(self) -> dict[Hashable, object]:
        """Return the present value of everything that a `Fault.watch` can name."""
        look = Fingerprinter()
        seen: dict[Hashable, object] = {"generators": global_states()}
        near = (
            self.inspectors if len(self.inspectors) <= 50 or not self.calling else self.calling[:1]
        )
        for each in near:
            seen |= {("state", each.index, k): v for k, v in look.state(each.model).items()}
            seen |= {("port", each.index, p.name): len(p._values) for p in each.model.out_ports}
        seen |= {
            ("message", k): look(held[0]) for k, held in enumerate(self._tracked_messages.values())
        }
        seen |= dict(self.shared.fingerprints(look).items()) if self.shared else {}
        for number, monitor in enumerate(self.monitors):
            try:
                seen["property", number] = isinstance(monitor, Safety) and monitor.broken()
            except Exception:  # the state may be inconsistent in the middle of a transition
                seen["property", number] = None
        return seen
