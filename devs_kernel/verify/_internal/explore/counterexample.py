"""Tells of an exploration's steps: a label for each edge, and a table for the path to a fault."""

from collections.abc import Hashable, Sequence
from typing import TYPE_CHECKING, Any

from devs_kernel.core.adapters import method_name
from devs_kernel.core.bases import Port
from devs_kernel.core.ports import is_input
from devs_kernel.core.time import INFINITY
from devs_kernel.engines.traces.events import Event
from devs_kernel.engines.traces.values import describe, snapshot
from devs_kernel.state.fingerprint import changed
from devs_kernel.verify._internal.execution.scenarios import Arrival, Scenario
from devs_kernel.verify._internal.execution.watchdog import Stuck
from devs_kernel.verify._internal.explore.nondeterminism import Choices
from devs_kernel.verify._internal.explore.transition_system import Machine, Node, Part, Step
from devs_kernel.verify._internal.reporting import trace_table
from devs_kernel.verify._internal.reporting.findings import Fault, Finding
from devs_kernel.verify._internal.reporting.messages import never_returns, raised
from devs_kernel.verify._internal.reporting.reproducer import Paste
from devs_kernel.verify._internal.rules.conformance import KINDS
from devs_kernel.verify._internal.source.locations import definition
from devs_kernel.verify.properties import Property

if TYPE_CHECKING:
    from devs_kernel.verify._internal.explore.search import Explorer

Path = Sequence[tuple[Step | None, Sequence[int]]]


class Labels:
    def __init__(self, machine: Machine) -> None:
        self._machine = machine
        self.sent = False
        """Whether the last step had any output."""
        self._known: dict[Hashable, str] = {}
        root = machine.hierarchy.path(machine.hierarchy.root)
        self._names: dict[Port[Any], str] = {
            port: f"{trace_table.inner_name(part.path, root)}.{port.name}".lstrip(".")
            for part in machine.parts
            for port in part.model.out_ports
        }

    def of(self, step: Step) -> str:
        """For the step that the machine has just taken."""
        sent = [(self._names[p], bag) for p, bag in self._machine.bags.items() if p in self._names]
        self.sent = bool(sent)
        key = id(step.bag), self._machine.fingerprint(sent)
        if key not in self._known:
            words = [f"{name}?{_short(value)}" for name, value in step.bag]
            words += [f"{name}!{_short(value)}" for name, bag in sent for value in bag]
            self._known[key] = ", ".join(words)
        return self._known[key]


def _short(value: Any) -> str:
    plain = snapshot(value)
    return plain if isinstance(plain, str) else describe(plain)


def _as_fault(machine: Machine, root: str, error: BaseException) -> Fault:
    if isinstance(error, Fault):
        return error
    part, method = machine.calling or (None, "")
    path, name = (part.path, method_name(part.model, method)) if part else (root, "the model")
    if isinstance(error, Stuck):
        return never_returns(path, name, error)
    fault = raised(path, name, error)
    if "time advance is" in fault.message and machine.moved:
        part = machine.moved[-1]
        fault.kind, fault.component = "time-advance", part.path
        fault.place = definition(getattr(part.model, part.method))
    return fault


def finding(explorer: "Explorer", path: Path, error: BaseException, cut_short: bool) -> Finding:
    """With `cut_short`, the last step of the path is the one that raised."""
    machine, base = explorer.machine, explorer.base
    fault = _as_fault(machine, explorer.root, error)
    last = path[-1][0]
    failing = machine.calling[0] if machine.calling else None
    events, arrivals, now = _walk(machine, path[:-1] if cut_short else path)
    rows = trace_table.rows_of(events, explorer.root)
    if cut_short and last is not None:
        now += base.time(last.delay)
        arrivals += [Arrival(now, name, value) for name, value in last.bag]
        bags: dict[str, list[Any]] = {}
        for name, value in last.bag:
            bags.setdefault(name, []).append(snapshot(value))
        component = trace_table.inner_name(
            failing.path if failing else fault.component, explorer.root
        )
        row = {"time": trace_table.short_time(now), "component": component}
        rows.append({**row, "input": trace_table.show_bags(bags), "new state": "<- fails here"})
    hints = [fault.hint]
    if explorer.steps.ties == "all" and any(step and step.apart for step, _ in path):
        hints.append(
            "This path takes simultaneous events one at a time, as Classic DEVS does. "
            "For Parallel DEVS alone, give --ties together."
        )
    steps = len(path) - 1
    table = (
        f"a shortest path, of {steps:,} step{'s' * (steps != 1)}:\n{trace_table.show_rows(rows)}"
    )
    scenario = Scenario(tuple(arrivals), now, 0, explorer.arguments)
    hint = "\n".join(filter(None, hints))
    test = _test(explorer, fault)
    return Finding(
        fault.kind, fault.component, fault.message, hint, fault.place, now, scenario, table, test
    )


def _walk(machine: Machine, path: Path) -> tuple[list[Event], list[Arrival], float]:
    """Take the steps again, this time with a record."""
    machine.clear()
    events: list[Event] = []
    arrivals: list[Arrival] = []
    node: Node | None = None
    now: float = 0
    round_ = 0
    since = dict.fromkeys(machine.parts, now)
    for step, given in path:
        before = node
        if node is None or step is None:
            node = machine.start(Choices(given))
        else:
            now, round_ = (now + step.delay, 0) if step.delay else (now, round_)
            arrivals += [Arrival(machine.base.time(now), name, v, round_) for name, v in step.bag]
            round_ += 1
            node = machine.take(node, step, Choices(given))
        for part in sorted(machine.moved, key=lambda part: part.method == "deltext"):
            events.append(_event(part, before, node, now, now - since[part]))
            since[part] = now
    return events, arrivals, machine.base.time(now)


def _event(part: Part, before: Node | None, after: Node, now: float, elapsed: float) -> Event:
    machine, time = part.machine, part.machine.base.time
    old = part.shown[before.states[part.index]] if before else {}
    new = part.shown[after.states[part.index]]
    inputs: dict[str, list[Any]] = {}
    outputs: dict[str, list[Any]] = {}
    for port, bag in machine.bags.items():
        if port.parent is part.model:
            (inputs if is_input(port, part.model) else outputs)[port.name] = snapshot(bag)
    kind: Any = KINDS.get(part.method, "initial")
    changes = {name: new[name] for name in changed(old, new) if name in new}
    left = after.remaining[part.index]
    due = INFINITY if left == INFINITY else time(now + left)
    return Event(time(now), part.path, kind, time(elapsed), inputs, outputs, changes, due)


def _test(explorer: "Explorer", fault: Fault) -> str:
    """A path may need an order of events that no engine takes, so the test explores again."""
    subject, scope, paste = explorer.subject, explorer.scope, Paste()
    maker = paste.maker(subject, explorer.arguments)
    options = paste.options(
        subject,
        domains=dict(subject.domains) or None,
        ties=scope.ties,
        bag=None if scope.bag == 1 else scope.bag,
        tick=scope.tick,
        until=subject.until,
        ignore=list(scope.ignore) or None,
        may_stop=scope.may_stop or None,
    )
    title = fault.kind
    if isinstance(fault.about, Property):
        title = fault.about.name
        options += f", properties=[{name}]" if (name := paste.claim(fault.about)) else ""
    explore = paste.imported("devs_kernel.verify", "explore")
    return paste.test(f"{subject.name} {title}", [f"{explore}({maker}{options}).require()"])
