"""Describes the path to a fault as a finding, and labels the edges of the state graph."""

from collections.abc import Hashable, Sequence
from typing import TYPE_CHECKING, Any

from devs_kernel.core.adapters import method_name
from devs_kernel.core.bases import Port
from devs_kernel.core.errors import count
from devs_kernel.core.ports import is_input
from devs_kernel.core.time import INFINITY
from devs_kernel.engines.traces.events import Event
from devs_kernel.loading.source_locations import definition
from devs_kernel.state.fingerprint import changed
from devs_kernel.state.snapshot import describe, snapshot
from devs_kernel.verify.properties import Property
from ..execution.scenarios import Arrival, Scenario
from ..execution.watchdog import MethodTimeout
from ..reporting import trace_table
from ..reporting.findings import Fault, Finding
from ..reporting.messages import never_returns, raised
from ..reporting.reproducer import Reproducer
from ..rules.conformance import KINDS
from .nondeterminism import Choices
from .transition_system import ExploredAtomic, Node, Step, TransitionSystem

if TYPE_CHECKING:
    from .search import Explorer

Path = Sequence[tuple[Step | None, Sequence[int]]]


class Labels:
    def __init__(self, system: TransitionSystem) -> None:
        self._system = system
        self.sent = False
        """This says whether the last step had any output."""
        self._known: dict[Hashable, str] = {}
        root = system.hierarchy.path(system.hierarchy.root)
        self._names: dict[Port[Any], str] = {
            port: f"{trace_table.inner_name(atomic.path, root)}.{port.name}".lstrip(".")
            for atomic in system.atomics
            for port in atomic.model.out_ports
        }

    def of(self, step: Step) -> str:
        """Return the label of the step that the transition system has just taken."""
        sent = [(self._names[p], bag) for p, bag in self._system.bags.items() if p in self._names]
        self.sent = bool(sent)
        key = id(step.bag), self._system.fingerprint(sent)
        if key not in self._known:
            words = [f"{name}?{_short(value)}" for name, value in step.bag]
            words += [f"{name}!{_short(value)}" for name, bag in sent for value in bag]
            self._known[key] = ", ".join(words)
        return self._known[key]


def _short(value: Any) -> str:
    plain = snapshot(value)
    return plain if isinstance(plain, str) else describe(plain)


def _as_fault(system: TransitionSystem, root: str, error: BaseException) -> Fault:
    if isinstance(error, Fault):
        return error
    atomic, method = system.calling or (None, "")
    path, name = (atomic.path, method_name(atomic.model, method)) if atomic else (root, "the model")
    if isinstance(error, MethodTimeout):
        return never_returns(path, name, error)
    fault = raised(path, name, error)
    if "time advance is" in fault.message and system.moved:
        atomic = system.moved[-1]
        fault.kind, fault.component = "time-advance", atomic.path
        fault.place = definition(getattr(atomic.model, atomic.method))
    return fault


def finding(explorer: "Explorer", path: Path, error: BaseException, cut_short: bool) -> Finding:
    """Describe a path to a fault. With `cut_short`, its last step is the one that raised."""
    system, base = explorer.system, explorer.base
    fault = _as_fault(system, explorer.root, error)
    last = path[-1][0]
    failing = system.calling[0].path if system.calling else fault.component
    events, arrivals, now = _walk(system, path[:-1] if cut_short else path)
    rows = trace_table.rows_of(events, explorer.root)
    if cut_short and last is not None:
        now += base.time(last.delay)
        arrivals += [Arrival(now, name, value) for name, value in last.bag]
        bags: dict[str, list[Any]] = {}
        for name, value in last.bag:
            bags.setdefault(name, []).append(snapshot(value))
        component = trace_table.inner_name(failing, explorer.root)
        row = {"time": trace_table.short_time(now), "component": component}
        rows.append({**row, "input": trace_table.show_bags(bags), "new state": "<- fails here"})
    hints = [fault.hint]
    if explorer.steps.ties == "all" and any(step and step.apart for step, _ in path):
        hints.append(
            "This path takes simultaneous events one at a time, as Classic DEVS does. "
            "For Parallel DEVS alone, give --ties together."
        )
    table = f"a shortest path, of {count(len(path) - 1, 'step')}:\n{trace_table.show_rows(rows)}"
    scenario = Scenario(tuple(arrivals), now, 0, explorer.arguments)
    hint = "\n".join(filter(None, hints))
    test = _test(explorer, fault)
    return Finding(
        fault.kind, fault.component, fault.message, hint, fault.place, now, scenario, table, test
    )


def _walk(system: TransitionSystem, path: Path) -> tuple[list[Event], list[Arrival], float]:
    """Replay the path, and return its events, its inputs and its final time."""
    system.clear()
    events: list[Event] = []
    arrivals: list[Arrival] = []
    node: Node | None = None
    now: float = 0
    round_ = 0
    since = dict.fromkeys(system.atomics, now)
    for step, given in path:
        before = node
        if node is None or step is None:
            node = system.start(Choices(given))
        else:
            now, round_ = (now + step.delay, 0) if step.delay else (now, round_)
            arrivals += [Arrival(system.base.time(now), name, v, round_) for name, v in step.bag]
            round_ += 1
            node = system.take(node, step, Choices(given))
        for atomic in sorted(system.moved, key=lambda atomic: atomic.method == "deltext"):
            events.append(_event(atomic, before, node, now, now - since[atomic]))
            since[atomic] = now
    return events, arrivals, system.base.time(now)


def _event(
    atomic: ExploredAtomic, before: Node | None, after: Node, now: float, elapsed: float
) -> Event:
    system, time = atomic.system, atomic.system.base.time
    old = atomic.shown[before.states[atomic.index]] if before else {}
    new = atomic.shown[after.states[atomic.index]]
    inputs: dict[str, list[Any]] = {}
    outputs: dict[str, list[Any]] = {}
    for port, bag in system.bags.items():
        if port.parent is atomic.model:
            (inputs if is_input(port, atomic.model) else outputs)[port.name] = snapshot(bag)
    kind: Any = KINDS.get(atomic.method, "initial")
    changes = {name: new[name] for name in changed(old, new) if name in new}
    left = after.remaining[atomic.index]
    due = INFINITY if left == INFINITY else time(now + left)
    return Event(time(now), atomic.path, kind, time(elapsed), inputs, outputs, changes, due)


def _test(explorer: "Explorer", fault: Fault) -> str:
    """Write a test that explores again, since a path may need an order that no engine takes."""
    subject, bounds, code = explorer.subject, explorer.bounds, Reproducer()
    maker = code.maker(subject, explorer.arguments)
    options = code.options(
        subject,
        domains=dict(subject.domains) or None,
        ties=bounds.ties,
        bag=None if bounds.bag == 1 else bounds.bag,
        tick=bounds.tick,
        until=subject.until,
        ignore=list(bounds.ignore) or None,
        may_stop=bounds.may_stop or None,
    )
    title = fault.kind
    if isinstance(fault.about, Property):
        title = fault.about.name
        options += f", properties=[{name}]" if (name := code.prop(fault.about)) else ""
    explore = code.imported("devs_kernel.verify", "explore")
    return code.test(f"{subject.name} {title}", [f"{explore}({maker}{options}).require()"])
