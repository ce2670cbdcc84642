"""Turns a fault into a finding, by running it again to get its source line and trace table."""

from collections.abc import Mapping
from dataclasses import replace
from operator import itemgetter
from typing import Any

from devs_kernel.state.snapshot import snapshot
from devs_kernel.verify.properties import Property
from ..execution.checked_run import CheckedRun, Mode
from ..execution.executor import Executor, Outcome
from ..execution.model_under_test import NAME_PARAMETERS
from ..execution.scenario_player import Limits
from ..execution.scenarios import Scenario
from ..rules.conformance import KINDS
from ..rules.zero_time_loop import SHORTEST_LOOP
from . import trace_table
from .findings import Fault, Finding
from .reproducer import Reproducer, drive_test

_LOOP_ROWS = 6
_FOUND_LATE = ("message-changed", "shared-state")


def with_short_limits(mode: Mode, outcome: Outcome) -> Mode:
    """Lower the limits for a run that is known not to end, so that repeating it is quick."""
    kind = outcome.failure.kind if outcome.failure else ""
    if kind == "no-return":
        return replace(mode, timeout=max(0.06, 3 * outcome.run.seconds))
    return replace(mode, max_burst=SHORTEST_LOOP) if kind == "zero-time-loop" else mode


def explain(executor: Executor, outcome: Outcome, fault: Fault, mode: Mode) -> Finding:
    is_failure = fault is outcome.failure
    limits = Limits(2 * outcome.run.steps + 50)
    scenario, step = outcome.scenario, fault.step
    if fault is outcome.run.fault or fault.kind in _FOUND_LATE:
        # An audit after every step finds when the change came, and may find an earlier cause.
        closer = executor.execute(scenario, replace(mode, thorough=True), limits)
        if closer.failure and closer.failure.kind in _FOUND_LATE and is_failure:
            fault, scenario, step = closer.failure, closer.scenario, closer.failure.step
        elif seen := closer.warnings.get((fault.kind, "global")):
            step = seen.step
    if fault is not outcome.run.fault and fault.about != "leak" and scenario is outcome.scenario:
        scenario = cut(scenario, fault.time)
    thorough = fault.kind in _FOUND_LATE
    tracked = None if fault.watch is None else step
    shown = replace(mode, traced=True, warnings=False, thorough=thorough, tracked_step=tracked)
    run = executor.execute(scenario, shown, limits).run
    place, hint = fault.place, fault.hint
    if run.line_tracker is not None and (line := run.line_tracker.lines.get(fault.watch)):
        if fault.kind == "property":
            hint = f"It stopped holding at {line}"
        else:
            place = line
    props = [fault.about] if isinstance(fault.about, Property) else []
    title = props[0].name if props else fault.kind
    return Finding(
        fault.kind,
        fault.component,
        fault.message,
        hint,
        place,
        fault.time,
        scenario,
        "\n".join(filter(None, [built_with(scenario.arguments), table_of(run, fault)])),
        drive_test(executor.subject, scenario, title, props) if is_failure else "",
    )


def cut(scenario: Scenario, time: float) -> Scenario:
    return replace(scenario, inputs=tuple(a for a in scenario.inputs if a.time <= time), until=time)


def built_with(arguments: Mapping[str, Any]) -> str:
    code = Reproducer()
    given = [f"{k}={code.value(v):.70}" for k, v in arguments.items() if k not in NAME_PARAMETERS]
    return f"with {', '.join(given)}" if given else ""


def table_of(run: CheckedRun, fault: Fault) -> str:
    if not run.inspectors:
        return ""
    root = run.path(run.state.hierarchy.root)
    events = run.simulation.trace
    if not run.skipped_steps:  # within a step, list the senders first
        turns = [(entry.step, entry.method == "deltext") for entry in run.log]
        events = [event for _, event in sorted(zip(turns, events, strict=False), key=itemgetter(0))]
    if fault.kind == "zero-time-loop":
        last_input = max((k for k, e in enumerate(events) if e.time < fault.time), default=0)
        fed = [k for k, e in enumerate(events) if e.inputs and len(run.inspectors) == 1]
        events = events[: max([last_input, len(run.inspectors) - 1, *fed]) + 1 + _LOOP_ROWS]
    rows = trace_table.rows_of(events, root)
    if fault.kind == "zero-time-loop":
        rows.append({"time": trace_table.short_time(fault.time), "transition": "and so on"})
    elif run.fault is not None and (row := _failing_row(run, root)):
        rows.append(row)
    elif fault.kind == "property" and fault.time > run.now:
        rows.append({"time": trace_table.short_time(fault.time), "transition": "(deadline)"})
    return trace_table.show_rows(rows)


def _failing_row(run: CheckedRun, root: str) -> trace_table.Row | None:
    """Return a row for the transition that failed, which left no event in the trace."""
    assert run.fault is not None
    if run.calling is not None:
        inspector, method = run.calling
    elif run.fault.kind == "time-advance":
        inspector, method = run.inspectors[run.log[-1].atomic], "ta"
    else:
        return None
    transition = inspector.method if method == "ta" else method
    kind = KINDS.get(transition, {"lambdaf": "output", "initialize": "initial"}.get(transition))
    if transition == "deltext":
        elapsed = run.now - run.state.base.time(run.state.time_last[inspector.index])
        kind = f"{kind}, e={trace_table.short_time(elapsed)}"
    bags = {
        p.name: [snapshot(v, 100) for v in p._values] for p in inspector.model.in_ports if p._values
    }
    return {
        "time": trace_table.short_time(run.fault.time),
        "component": trace_table.inner_name(inspector.path, root),
        "transition": kind or transition,
        "input": trace_table.show_bags(bags),
        "new state": "<- fails here",
    }
