"""Compares two runs of a scenario, to find dependence on chance, bag order or `select`."""

from collections import Counter
from collections.abc import Hashable
from itertools import zip_longest
from typing import Any

from devs_kernel.core.adapters import Adapter, as_written
from devs_kernel.core.components import Atomic
from devs_kernel.core.errors import listing
from devs_kernel.core.time import show_time
from devs_kernel.loading.source_literals import assignment
from devs_kernel.loading.source_locations import definition
from devs_kernel.state.fingerprint import changed
from ..execution.checked_run import CheckedRun
from ..reporting.findings import Fault
from .conformance import LogEntry

SELECTS = (lambda tied: tied[-1], lambda tied: tied[0], lambda tied: tied[len(tied) // 2])


def _first_divergence(
    first: CheckedRun, second: CheckedRun
) -> tuple[LogEntry, LogEntry | None] | None:
    """Return the first transition in which the two runs differ."""
    for one, other in zip_longest(first.log, second.log):
        if one != other:
            return (one, other) if one else (other, None)
    return None


def unrepeatable(first: CheckedRun, second: CheckedRun) -> Fault | None:
    divergence = _first_divergence(first, second)
    if divergence is None:
        return None
    one, other = divergence
    inspector = first.inspectors[min(one.atomic, len(first.inspectors) - 1)]
    method, what = one.method, "its transitions differ"
    watch: Hashable = None
    made = None
    if other is not None and one[:4] == other[:4]:
        if ports := changed(one.outputs, other.outputs):
            method, what = "lambdaf", f"its output on {ports[0]} differs"
            watch = "port", one.atomic, ports[0]
        elif names := changed(one.state, other.state):
            name = min(names, key=lambda name: name in ("phase", "sigma"))
            what = "time advance" if name == "sigma" else f"state variable {name!r}"
            what, watch = f"its {what} differs", ("state", one.atomic, name)
            made = assignment(type(as_written(inspector.model)), name) if not one.step else None
        else:
            method, what, watch = "ta", "its time advance differs", ("ran", one.atomic, "ta")
    message = f"a second run with the same seed is not the same: {what}"
    hint = (
        "Does it use the clock, id(), uuid, a counter outside the model, or an unseeded generator?"
    )
    if first.drew:
        cure = "Give it a seeded generator of its own, such as random.Random(1)."
        if isinstance(inspector.model, Atomic) and not isinstance(inspector.model, Adapter):
            cure = "Use self.rng, which the run's seed fixes."
        hint, watch = f"It draws from a global random generator. {cure}", "generators"
    fault = inspector.fault("replay", method, message, hint, watch=watch, about=None)
    fault.time, fault.step, fault.place = one.time, one.step, made or fault.place
    if leak := first.warnings.get(("shared-state", "global")):
        leak.message = f"{leak.message}, and a second run is not the same"
        leak.about = "leak"
        return leak
    return fault


def _rounded(value: Any) -> Any:
    """Round floats, because a sum taken in another order differs in its last digits."""
    if isinstance(value, float):
        return float(f"{value:.9g}")
    return tuple(map(_rounded, value)) if isinstance(value, tuple) else value


def _results(run: CheckedRun) -> tuple[Counter[Any], dict[Any, Any]]:
    """Return the multiset of outputs at each instant, and the final scalar variables."""
    sent = Counter(
        (_rounded(entry.time), entry.atomic, port, _rounded(message))
        for entry in run.log
        for port, messages in entry.outputs.items()
        for message in messages
    )
    final = {
        (inspector.index, name): _rounded(value)
        for inspector in run.inspectors
        for name, value in inspector.state.items()
        if not isinstance(value, tuple) and name != "sigma"
    }
    return sent, final


def dependence(kind: str, first: CheckedRun, second: CheckedRun) -> Fault | None:
    (sent, final), (other_sent, other_final) = _results(first), _results(second)
    time = first.now
    if second.fault is not None:
        time, effect = second.fault.time, f"it fails ({second.fault.message})"
    elif differing := (sent - other_sent) + (other_sent - sent):
        _, index, port, _ = earliest = min(differing, key=lambda key: key[:3])
        time = next(
            (e.time for e in first.log + second.log if _rounded(e.time) == earliest[0]), time
        )
        effect = f"{_within(first, index)}the output on {port} differs"
    elif names := changed(final, other_final):
        index, name = names[0]
        effect = f"{_within(first, index)}the variable {name!r} ends up different"
        time = _apart_since(first, second, index, name)
    else:
        return None
    entry, _ = _first_divergence(first, second) or (first.log[-1], None)
    inspector = first.inspectors[entry.atomic]
    if kind == "select":
        root = first.state.hierarchy.root
        owner = inspector.model.parent or root
        ties = [
            f"{listing([first.inspectors[k].model.name for k in due])} at t={show_time(at)}"
            for at, due in first.ties.items()
            if at <= time
        ]
        fault = Fault(
            kind,
            first.path(root),
            f"the result depends on select: with ties broken another way, {effect}",
            f"Due together: {'; '.join(['...'] * (len(ties) > 3) + ties[-3:])}.\n"
            "If the order is part of the model, select should state it. If not, make the "
            "transitions agree.",
            definition(getattr(as_written(owner), "select", None))
            or definition(type(as_written(owner)).__init__),
        )
    else:
        message = f"the result depends on the order in a bag: with bags reversed, {effect}"
        hint = "A bag has no order in the formalism. If it should not matter, sort the messages."
        fault = inspector.fault(kind, "deltext", message, hint, about=None)
    fault.time, fault.step = time, entry.step
    return fault


def _apart_since(first: CheckedRun, second: CheckedRun, index: int, name: str) -> float:
    """Return the time after which a variable never again agrees between the two runs."""
    ones, others = ([e for e in run.log if e.atomic == index] for run in (first, second))
    since = first.now
    for one, other in zip(reversed(ones), reversed(others), strict=False):
        if one.time != other.time or _rounded(one.state.get(name)) == _rounded(
            other.state.get(name)
        ):
            break
        since = one.time
    return since


def _within(run: CheckedRun, index: int) -> str:
    return f"in {run.inspectors[index].path} " if len(run.inspectors) > 1 else ""
