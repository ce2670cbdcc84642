"""Error messages for the common mistakes in a PythonPDEVS model."""

import ast
import inspect
import textwrap
import warnings
from collections.abc import Callable
from functools import lru_cache
from types import CodeType
from typing import Any

from devs_kernel.core.errors import SimulationError, defined_at
from devs_kernel.core.time import is_time, show_time
from devs_kernel.pypdevs.DEVS import AtomicDEVS, Port
from devs_kernel.pypdevs.util import DEVSException

THEIR_NAMES = {
    "ta": "timeAdvance",
    "lambdaf": "outputFnc",
    "deltint": "intTransition",
    "deltext": "extTransition",
    "deltcon": "confTransition",
}


def syntax_of(function: Any) -> ast.FunctionDef | None:
    """The definition of a function or method, if its source can be found."""
    code = getattr(inspect.unwrap(function), "__code__", None)
    return None if code is None else _syntax_of_code(code, code.co_filename)


@lru_cache(maxsize=1024)
def _syntax_of_code(code: CodeType, file: str) -> ast.FunctionDef | None:
    try:
        source = inspect.getsource(code)
        # Unlike dedenting, this copes with a comment or a string at the margin.
        tree = ast.parse("if 1:\n" + source if source[0].isspace() else textwrap.dedent(source))
    except (OSError, SyntaxError):
        return None
    found = (node for node in ast.walk(tree) if isinstance(node, ast.FunctionDef))
    return next((node for node in found if node.name == code.co_name), None)


def forgot_to_return(function: Callable[..., Any]) -> bool:
    """Whether a function that returned None did so by accident. None is also a valid state."""
    definition = syntax_of(function)
    return definition is not None and _forgets(definition)


@lru_cache(maxsize=1024)
def _forgets(definition: ast.FunctionDef) -> bool:
    values = [node.value for node in ast.walk(definition) if isinstance(node, ast.Return)]
    if any(isinstance(value, ast.Constant) and value.value is None for value in values):
        return False
    return None in values or not _always_leaves(definition.body)


def _always_leaves(body: list[ast.stmt]) -> bool:
    last = body[-1] if body else None
    if isinstance(last, ast.If):
        return _always_leaves(last.body) and _always_leaves(last.orelse)
    if isinstance(last, ast.Try):
        handled = all(_always_leaves(handler.body) for handler in last.handlers)
        return handled and _always_leaves(last.body + last.orelse)
    if isinstance(last, ast.Match):
        return all(_always_leaves(case.body) for case in last.cases)
    if isinstance(last, ast.With):
        return _always_leaves(last.body)
    return isinstance(last, ast.Return | ast.Raise | ast.While)


def _heading(model: AtomicDEVS, what: str, method: str, now: float) -> str:
    where = defined_at(getattr(model, method))
    return f"{model.getModelFullName()}: {what} at t={show_time(now)}{where}\n"


def lost_state(model: AtomicDEVS, method: str, now: float) -> str:
    return _heading(model, f"{method} did not return the state", method, now) + (
        "What a transition returns becomes self.state, so that is now None. "
        "End every branch with `return self.state`."
    )


def bad_advance(model: AtomicDEVS, advance: object, now: float) -> DEVSException:
    if advance is None:
        hint = "Every branch must return a number: INFINITY for a passive state."
    elif not is_time(advance):
        hint = "It must be a number."
    elif isinstance(advance, float) and advance > -1e-5:
        hint = (
            "A negative time advance this small is rounding error, since the clock is rounded to "
            "six decimals. Use max(0.0, ...)."
        )
    else:
        hint = "DEVS allows no negative time advance. Was elapsed subtracted twice?"
    shown = show_time(advance) if isinstance(advance, float) else f"{advance!r:.60}"
    return DEVSException(
        _heading(model, f"timeAdvance returned {shown}", "timeAdvance", now) + hint
    )


def late_start(model: AtomicDEVS, advance: float) -> str:
    what = f"elapsed starts at {show_time(model.elapsed)}, but timeAdvance is {show_time(advance)}"
    hint = "So the first event comes before time 0. Start with a smaller elapsed."
    return _heading(model, what, "timeAdvance", 0) + hint


def bad_output(model: AtomicDEVS, output: object, now: float) -> DEVSException:
    what = f"outputFnc returned {output!r:.60}"
    hint = "Every branch must return a dict such as {self.out: job}, or {} to send nothing."
    if isinstance(output, dict):
        own = model._devs_structure.outputs
        key = next(key for key in output if not any(key is port for port in own))
        name = key.getPortFullName() if isinstance(key, Port) and key.host_DEVS else repr(key)
        what = f"outputFnc sent on {name}"
        hint = "Each key must be one of the model's own output ports, as addOutPort returns them."
    return DEVSException(_heading(model, what, "outputFnc", now) + hint)


def not_a_bag(model: AtomicDEVS, port: Port, value: object, now: float) -> str:
    what = f"outputFnc sent {value!r:.60} on {port.name}"
    return _heading(model, what, "outputFnc", now) + (
        "In Parallel DEVS a port carries a list. If the model is Classic DEVS, call "
        "setClassicDEVS() on the simulator, or give --engine classic."
    )


def warn(message: str, about: Callable[..., Any]) -> None:
    """A warning that points at the modeller's function."""
    code = getattr(inspect.unwrap(about), "__code__", None)
    place = (code.co_filename, code.co_firstlineno) if code else ("<model>", 0)
    warnings.warn_explicit(message, RuntimeWarning, *place)


def reword(error: BaseException) -> None:
    """Replace our method names with PythonPDEVS' in an engine's error message."""
    notes = getattr(error, "__notes__", [])
    for ours, theirs in THEIR_NAMES.items():
        notes[:] = [note.replace(f"raised in {ours} ", f"raised in {theirs} ") for note in notes]
    if type(error) is SimulationError:
        head, advice, _ = str(error).partition("Does each deltint end")
        if advice:
            error.args = (head + "Does some state of the cycle have a timeAdvance above 0?",)
