"""The breadth-first search of `explore`. The first fault that it finds has a shortest path."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple, Self

from devs_kernel.core.errors import InputError, listing
from devs_kernel.core.seeding import global_states
from devs_kernel.core.time import INFINITY, Ticks, TimeBase
from devs_kernel.state.fingerprint import Fingerprinter, changed
from devs_kernel.verify.properties import Property
from devs_kernel.verify.state_graph import Edge, StateGraph, fold, fold_edges
from ..execution.executor import Executor
from ..execution.model_under_test import ModelUnderTest
from ..execution.watchdog import MethodTimeout, Watchdog
from ..monitoring.conditions import OnPort, components_for, properties_of
from ..monitoring.monitors import Safety, Violation, is_untimed
from ..reporting.findings import Fault, Finding
from ..reporting.messages import broken_property, is_host_error
from ..rules.shared_state import isolated
from . import counterexample, summary
from .bounds import Bounds, Successors
from .nondeterminism import Choices, NotFinite, RestartSearch, all_choices
from .transition_system import Node, Step, Tracked, TransitionSystem

INTERRUPTION = "It was interrupted."
_STEPS_PER_STATE, _ITEMS_PER_STATE = 15, 500


class _Limit(Exception):
    pass


class _Predecessor(NamedTuple):
    """The step by which a node was first reached."""

    source: int | None
    step: Step | None
    choices: Sequence[int]


class Explorer:
    def __init__(self, executor: Executor, bounds: Bounds, tracked: Tracked) -> None:
        self.subject = subject = executor.subject
        self.bounds, self._watchdog = bounds, executor.watchdog
        self.base = TimeBase() if subject.resolution is None else Ticks(subject.resolution)
        self.arguments = subject.sole_arguments()
        executor.clean()
        root = executor.build(self.arguments)
        self.steps = Successors(subject, bounds, root, self.base, tracked)
        self.system = TransitionSystem(root, self.base, tracked, self._heartbeat)
        self.root = self.system.hierarchy.path(root)
        self.props = properties_of(self.system.hierarchy, subject.properties, subject.declared)
        self.monitors = self._watch([c for c in self.props if is_untimed(c)])
        self._endings = self._watch([c for c in self.props if c._form == "terminal"])
        self._on_edges = [m for m in self.monitors if isinstance(m.on["condition"], OnPort)]
        self.nodes: list[Node] = []
        self.edges: dict[Edge, None] = {}
        self.failure: Finding | None = None
        self.stopped = ""
        self._numbers: dict[Node, int] = {}
        self._predecessors: list[_Predecessor] = []
        self._instant: dict[int, dict[int, _Predecessor]] = {}
        self._taken = 0
        self._at_fault: int | None = None
        self.drew = False
        self._loop: dict[int, _Predecessor] = {}
        self._labels = counterexample.Labels(self.system)

    @classmethod
    def finished(cls, subject: ModelUnderTest, bounds: Bounds) -> Self:
        """Search without clocks in the states, and restart each time that one proves to matter."""
        tracked = Tracked(clock=subject.until is not None)
        if isinstance(bounds.ignore, str):
            bounds = replace(bounds, ignore=[bounds.ignore])
        with isolated(), Watchdog() as watchdog, Executor(subject, watchdog) as executor:
            try:
                executor.prepare(subject.sole_arguments())
                while True:
                    try:
                        explorer = cls(executor, bounds, tracked)
                        explorer._search(executor)
                        return explorer
                    except RestartSearch as need:
                        tracked.clock |= need.what == "clock"
                        tracked.elapsed |= {need.value} if need.what == "elapsed" else set()
                        tracked.tick = need.value if need.what == "tick" else tracked.tick
            except NotFinite as refusal:
                raise InputError(str(refusal)) from None
            except Fault as fault:
                raise fault.__cause__ or fault from None

    def _heartbeat(self) -> None:
        self._watchdog.heartbeats += 1

    def _watch(self, props: list[Property]) -> list[Safety]:
        parts = self.system.hierarchy
        return [Safety(c, model, parts.root) for c in props for model in components_for(c, parts)]

    def _search(self, executor: Executor) -> None:
        assert executor.shared is not None
        before = executor.shared.fingerprints(Fingerprinter()), global_states()
        self._watchdog.allow(self.subject.timeout)
        self._taking = _Predecessor(None, None, ())
        try:
            self._visit_all()
        except _Limit as limit:
            self.stopped = f"{limit} {summary.growth(self)}".strip()
        except KeyboardInterrupt:
            self.stopped = INTERRUPTION
        except (Exception, SystemExit, MethodTimeout) as error:
            self._watchdog.allow(None)
            if is_host_error(error) or (
                isinstance(error, InputError) and self.system.calling is None
            ):
                raise
            self.failure = counterexample.finding(
                self, self._path(self._taking), error, self._at_fault is None
            )
        if global_states() != before[1]:
            raise InputError(
                f"{self.root} draws from a global random generator, so it cannot be explored."
            )
        for variable in changed(before[0], executor.shared.fingerprints(Fingerprinter())):
            raise InputError(
                f"{self.root} keeps state outside its components, in {variable.name}, so it cannot "
                "be explored. A check without --explore shows where."
            )

    def _visit_all(self) -> None:
        for choices in all_choices():
            self._taking = _Predecessor(None, None, choices.given)
            if not self.nodes:
                self._apply_ignore()
            self._arrive(self.system.start(choices), choices)
        for number, node in enumerate(self.nodes):
            stuck = min(node.remaining, default=INFINITY) == INFINITY
            for step in self.steps.after(node):
                for choices in all_choices():
                    self._taking = _Predecessor(number, step, choices.given)
                    target = self._arrive(self.system.take(node, step, choices), choices)
                    stuck &= self.nodes[target][:2] == node[:2] and not self._labels.sent
            if stuck and not (self.steps.bags and len(self.nodes) == 1):
                self._require_terminal(number)
        self._require_time_passes()

    def _apply_ignore(self) -> None:
        """Find the variables to ignore. It starts the model first, as `initialize` may add some."""
        if self.bounds.ignore:
            self.system.start(Choices())
            for pattern in self.bounds.ignore:
                if not [atomic for atomic in self.system.atomics if atomic.ignore(pattern)]:
                    raise InputError(f"no component has a variable {pattern!r} to ignore.")
            for atomic in self.system.atomics:
                atomic.forget()

    def _arrive(self, node: Node, choices: Choices) -> int:
        """Record the step that has just been taken, and test the state that it led to."""
        way, bounds = self._taking, self.bounds
        self._taken += 1
        self.drew |= choices.random
        self._heartbeat()
        new = node not in self._numbers
        if new and len(self.nodes) == bounds.max_states:
            raise _Limit(f"The limit of {bounds.max_states:,} states was reached (--max-states).")
        number = self._numbers.setdefault(node, len(self.nodes))
        if new:
            self.nodes.append(node)
            self._predecessors.append(way)
            self.system.size += len(node.states)
        if way.source is not None and way.step is not None:
            delay, fed = self.base.time(way.step.delay), bool(way.step.bag)
            self.edges[Edge(way.source, number, delay, self._labels.of(way.step), fed)] = None
            if not (delay or fed or choices.random):
                self._instant.setdefault(way.source, {})[number] = way
        for monitor in self.monitors if new else self._on_edges:
            self._test(monitor, node, number)
        if self._taken > _STEPS_PER_STATE * bounds.max_states + 1000:
            raise _Limit(
                f"The limit of {self._taken - 1:,} steps was reached (it grows with --max-states)."
            )
        if self.system.size > _ITEMS_PER_STATE * bounds.max_states + 100_000:
            raise _Limit("The states have grown too large (the limit grows with --max-states).")
        return number

    def _test(self, monitor: Safety, node: Node, number: int) -> None:
        prop, path = monitor.prop, self.system.hierarchy.path(monitor.component)
        try:
            monitor.step(0, self.system.bags)
            if min(node.remaining, default=INFINITY) > 0:
                monitor.wait(0, 0, 0)
        except Exception as error:
            self._at_fault = number
            if isinstance(error, Violation):
                message = f"{prop.name} is broken: {error.reason}"
                raise Fault("property", path, message, place=prop._place, about=prop) from None
            raise broken_property(prop, path, error) from None

    def _require_terminal(self, number: int) -> None:
        node = self.nodes[number]
        self.system.enter(node)
        if self.bounds.may_stop or (self._endings and not any(m.broken() for m in self._endings)):
            return
        self._taking, self._at_fault = self._predecessors[number], number
        inside = f"{self.root}."
        phases = [f"{p.path.removeprefix(inside)} is {p.model.phase}" for p in self.system.atomics]
        raise Fault(
            "deadlock",
            self.root,
            f"deadlock: no event is due{', and no input changes anything' * bool(self.steps.bags)}",
            f"{listing(phases)}.\nIf it is meant to stop there, mark such states with @terminal, "
            "or give --may-stop.",
        )

    def _require_time_passes(self) -> None:
        """Find a cycle of zero-time steps, by removing every state that cannot reach one."""
        onward = {source: set(targets) for source, targets in self._instant.items()}
        before: dict[int, list[int]] = {}
        for source, targets in onward.items():
            for target in targets:
                before.setdefault(target, []).append(source)
        ends = [number for number in before if number not in onward]
        for end in ends:
            for source in before.get(end, ()):
                onward[source].discard(end)
                if not onward[source]:
                    del onward[source]
                    ends.append(source)
        if not onward:
            return
        self._at_fault = number = min(onward)
        self._taking = self._predecessors[number]
        while number not in self._loop:
            target = min(onward[number])
            self._loop[number], number = self._instant[number][target], target
        raise Fault(
            "zero-time-loop", self.root, "zero-time loop: the last steps can repeat for ever"
        )

    def _path(self, last: _Predecessor) -> list[tuple[Step | None, Sequence[int]]]:
        ways = [last]
        while (source := ways[-1].source) is not None:
            ways.append(self._predecessors[source])
        return [(way.step, way.choices) for way in [*reversed(ways), *self._loop.values()]]

    def graph(self) -> StateGraph:
        labels, folded = fold(self.system.atomics, self.nodes, self.root)
        path = []
        number = self._taking.source if self._at_fault is None else self._at_fault
        while self.failure is not None and number is not None:
            path.append(folded[number])
            number = self._predecessors[number].source
        return StateGraph(
            self.subject.name or self.root,
            tuple(labels),
            fold_edges(self.edges, folded),
            frozenset(folded[k] for k, way in enumerate(self._predecessors) if way.source is None),
            tuple(reversed(path)),
            self.failure is None and not self.stopped,
        )
