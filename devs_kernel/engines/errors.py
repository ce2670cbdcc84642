"""The error messages of a run, which all the engines share."""

from collections.abc import Iterable
from typing import Any

from devs_kernel.core.bases import Port
from devs_kernel.core.errors import SimulationError, defined_at, listing
from devs_kernel.core.streams import Stream
from devs_kernel.core.time import is_time, show_time
from devs_kernel.engines.base import RunState

ROUTING = "routing"


def _now(state: RunState) -> str:
    return f"t={show_time(state.base.time(state.clock.now))}"


def note_method(error: BaseException, path: str, method: str, now: float) -> None:
    """Add to a model's own exception where and when it was raised."""
    error.add_note(f"{path}: raised in {method} at t={show_time(now)}")
    if isinstance(error, AttributeError) and isinstance(error.obj, Stream):
        draws = [name for name in vars(Stream) if not name.startswith("_")]
        error.add_note(f"self.rng has {', '.join(draws)}, with numpy's arguments.")


def locate(error: BaseException, state: RunState, index: int, method: str) -> None:
    """Note where an engine met the error: in a method of an atomic, or in `ROUTING`.

    `method` is empty if it was in neither, as when a `select` has failed and is named already.
    """
    if isinstance(error, SimulationError) or not method:
        return
    hierarchy = state.hierarchy
    model = hierarchy.root if method == ROUTING else state.atomics[index]
    note_method(error, hierarchy.path(model), method, state.base.time(state.clock.now))


def is_advance(value: Any) -> bool:
    try:
        return True if value >= 0.0 else False  # noqa: SIM210 (a call of bool is slower)
    except (TypeError, ValueError):
        return False


def bad_advance(state: RunState, index: int, advance: object, method: str) -> SimulationError:
    """Call this before the atomic's `time_last` and `time_next` are updated."""
    model = state.atomics[index]
    last, due = state.time_last[index], state.time_next[index]
    if isinstance(advance, float) and advance != advance:
        hint = "It is not a number. Look for inf - inf, 0 * inf or 0 / 0."
    elif not is_time(advance):
        hint = "It must be a number. Check the second argument of hold_in, and what ta returns."
    elif method == "deltext":
        sigma, elapsed = (show_time(state.base.time(t - last)) for t in (due, state.clock.now))
        hint = f"sigma was {sigma} and elapsed was {elapsed}. Was elapsed subtracted twice?"
    elif isinstance(advance, float) and advance > -1e-9:
        hint = "That is rounding error. Use max(0.0, ...), or run with a resolution."
    else:
        hint = "It cannot be negative. If it is drawn at random, use max(0.0, ...)."
    shown = show_time(advance) if isinstance(advance, float) else repr(advance)
    return SimulationError(
        f"{state.hierarchy.path(model)}: time advance is {shown} after {method} at {_now(state)}"
        f"{defined_at(getattr(model, method))}\n{hint}"
    )


def stray_output(state: RunState, port: Port[Any]) -> SimulationError:
    path = state.hierarchy.path(port.parent or state.hierarchy.root)
    return SimulationError(
        f"{path}: a message was sent on {port.name} outside lambdaf at {_now(state)}\n"
        "Only lambdaf sends. Keep the message in the state, call self.activate(), "
        "and send it from lambdaf."
    )


def second_value(state: RunState, port: Port[Any]) -> SimulationError:
    path = state.hierarchy.path(port.parent or state.hierarchy.root)
    return SimulationError(
        f"{path}: {len(port._values)} values on the port {port.name} at {_now(state)}\n"
        "In Classic DEVS a port carries one value. Send one list, or one value in each of "
        "several phases of no duration; or run it as Parallel DEVS, on the python engine."
    )


def zero_time_loop(state: RunState, members: Iterable[int], steps: int) -> SimulationError:
    paths = [state.hierarchy.path(state.atomics[index]) for index in sorted(members)]
    return SimulationError(
        f"{listing(paths)}: zero-time loop at {_now(state)}\n"
        f"Time has stood still for {steps:,} steps. Does each deltint end in hold_in or "
        "passivate? Does some step of the cycle take time? If the burst is finite, raise "
        "max_burst."
    )
