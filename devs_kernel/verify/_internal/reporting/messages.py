"""Turns the exception or violation that ended a run into a `Fault` with a message."""

import re
import traceback
from typing import TYPE_CHECKING, Any

from devs_kernel.core.errors import DevsError, HostError
from devs_kernel.engines.errors import is_advance
from devs_kernel.files.writing import is_disk_full
from devs_kernel.loading.source_locations import definition, raised_at, stuck_at
from devs_kernel.state.snapshot import describe, snapshot
from devs_kernel.verify.properties import Property
from ..execution.watchdog import MethodTimeout
from ..monitoring.monitors import Monitor, Violation
from ..rules.shared_state import SharedVariable
from .findings import WRONG_TYPE_HINT, Fault

if TYPE_CHECKING:
    from ..execution.checked_run import CheckedRun

_SHARED = {
    "class": (
        "the class attribute {} changed, and every instance shares it",
        "Create it in __init__, so that each instance has its own.",
    ),
    "default": (
        "the default value of {} changed, and every instance shares it",
        "Make the default None, and create the object inside the function.",
    ),
    "instance": (
        "running one instance changed {} in another",
        "The two hold one object. Create it in __init__, or copy it there.",
    ),
    "global": (
        "the run changed {}, which outlives it",
        "Every instance and every later run shares it. Keep it in a component's state.",
    ),
}


def is_host_error(error: BaseException) -> bool:
    """Whether the error, such as a full disk, is the machine's and no finding about the model."""
    return isinstance(error, HostError) or is_disk_full(error)


def _error_text(error: BaseException) -> str:
    try:
        text = re.sub(r" at 0x[0-9a-fA-F]+", "", str(error))[:600]
    except Exception:
        text = ""
    if isinstance(error, RecursionError):  # the rest depends on how deep the caller was
        text = "maximum recursion depth exceeded"
    return text if isinstance(error, DevsError) else f"{type(error).__name__}: {text}".rstrip(": ")


def raised(path: str, method: str, error: BaseException) -> Fault:
    place = raised_at(error)
    *_, (innermost, _) = traceback.walk_tb(error.__traceback__)
    about = type(error).__name__, place
    sending = innermost.f_code.co_qualname in ("check_message", "Port.add")
    if isinstance(error, TypeError) and sending:
        message = f"{method} sent a message of the wrong type: {error}"
        return Fault("message-type", path, message, WRONG_TYPE_HINT, place, about)
    headline, _, hint = _error_text(error).partition("\n")
    if isinstance(error, DevsError):
        return Fault("exception", path, _without_prefix(headline), hint, place, about)
    return Fault("exception", path, f"{method} raised {headline}", hint, place, about)


def _without_prefix(headline: str) -> str:
    """Remove the component, time and place from an engine's message, as a finding has them."""
    headline = re.sub(r"^\S+: ", "", headline)
    return re.sub(r" at t=[^\s,:]+?(?=\.? |\.?$)| \([^()]+:\d+\)", "", headline)


def diagnose(run: "CheckedRun", root: str, error: BaseException) -> Fault:
    """Turn an exception from a run into a fault."""
    if isinstance(error, Fault):
        return error
    inspector, method = run.calling or (None, "")
    path = inspector.path if inspector else root
    name = inspector.named(method) if inspector else _outside_a_method(run, error)
    if isinstance(error, MethodTimeout):
        return never_returns(path, name, error)
    if run.log and not inspector and not is_advance(run.log[-1].advance):
        return _bad_advance(run, run.log[-1].atomic, error)
    if (
        inspector
        and method == "ta"
        and isinstance(error, DevsError)
        and "timeAdvance" in str(error)
    ):
        return _bad_advance(run, inspector.index, error)
    if not inspector and (notes := getattr(error, "__notes__", ())):
        path = notes[-1].partition(": raised in")[0] if "raised in" in notes[-1] else path
    fault = raised(path, name, error)
    if fault.place is None and inspector:
        fault.place = definition(getattr(inspector.model, method))
    if isinstance(error, DevsError) and not inspector and (who := re.match(r"(\S+): ", str(error))):
        fault.component = who[1] if who[1].startswith(root) else path
    return fault


def never_returns(path: str, name: str, error: MethodTimeout) -> Fault:
    hint = "Look for a loop whose condition never changes. If it is only slow, raise --timeout."
    return Fault("no-return", path, f"{name} does not return", hint, stuck_at(error), name)


def _outside_a_method(run: "CheckedRun", error: BaseException) -> str:
    if run.watching is not None:
        return f"the property {run.watching.prop.name}"
    if not run.inspectors:
        return "the constructor"
    notes = " ".join(getattr(error, "__notes__", ()))
    found = re.search(r"(the translation from \S+ to \S+)|raised in (\w+)", notes)
    return (found[1] or found[2]) if found else "the model"


def _bad_advance(run: "CheckedRun", index: int, error: BaseException) -> Fault:
    inspector = run.inspectors[index]
    headline, _, hint = _error_text(error).partition("\n")
    if not isinstance(error, DevsError):
        headline = f"time advance is {inspector.advance!r:.60}"
    own_ta = definition(inspector.model.ta) is not None
    watch = ("ran", index, "ta") if own_ta else ("state", index, "sigma")
    message = _without_prefix(headline)
    return inspector.fault("time-advance", inspector.method, message, hint, watch=watch, about=None)


def violated(run: "CheckedRun", monitor: Monitor, violation: Violation) -> Fault:
    prop = monitor.prop
    run.end = None if violation.time == float("inf") else violation.time
    return Fault(
        "property",
        run.path(monitor.component),
        f"{prop.name} is broken: {violation.reason}",
        place=prop._place,
        about=prop,
        watch=("property", run.monitors.index(monitor)),
        time=violation.time if run.end is not None else run.now,
    )


def broken_property(prop: Property, path: str, error: BaseException) -> Fault:
    verb = "is broken:" if isinstance(error, AssertionError) else "raised"
    message = f"{prop.name} {verb} {_error_text(error)}"
    return Fault("property", path, message, place=raised_at(error) or prop._place, about=prop)


def changed_message(path: str, origin: str, message: Any, number: int) -> Fault:
    return Fault(
        "message-changed",
        path,
        f"a message {origin} was changed afterwards, to {describe(snapshot(message))}",
        "Sender and receivers all hold the one object. Change a copy, or send a copy.",
        watch=("message", number),
    )


def shared(path: str, variable: SharedVariable) -> Fault:
    message, hint = _SHARED[variable.home]
    about = "global" if variable.home == "global" else None
    return Fault(
        "shared-state", path, message.format(variable.name), hint, about=about, watch=variable
    )
