"""A PythonPDEVS model's state as named variables, for traces, results and diagrams."""

import inspect
from collections.abc import Mapping
from enum import Enum
from typing import Any

from devs_kernel.core.annotations import signature_of
from devs_kernel.core.time import INFINITY
from devs_kernel.pypdevs.DEVS import AtomicDEVS, Port
from devs_kernel.state.variables import attributes, holds

_NOT_STATE = frozenset(
    "_devs_structure name parent IPorts OPorts time_last time_next elapsed my_input my_output "
    "state".split()
)
_PHASE_NAMES = "phase mode status state current_state currentstate current".split()
_MOST_FIELDS = 50


def fields_of(state: Any) -> dict[str, Any]:
    """The parts of a state that is a record: an object, a named tuple, or a dict of names."""
    if isinstance(state, dict):
        named = len(state) <= _MOST_FIELDS and all(isinstance(key, str) for key in state)
        return state if named else {}
    if isinstance(state, tuple):
        return dict(zip(getattr(state, "_fields", ()), state, strict=False))
    if isinstance(state, Enum | type | list) or callable(state):
        return {}
    # Undo the mangling of private names, so that `_Mode__colour` becomes `colour`.
    found = attributes(state)
    short = {name.rpartition("__")[2] or name: value for name, value in found.items()}
    return short if len(short) == len(found) else found


def variables(model: AtomicDEVS, keys: frozenset[object]) -> dict[str, Any]:
    """The fields of `state` and the other attributes. A dict is split only if it has `keys`."""
    fields = fields_of(model.state)
    if fields and (fields is not model.state or fields.keys() == keys):
        found = {f"state.{name}": value for name, value in fields.items()}
    else:
        found = {"state": model.state}
    for name, value in attributes(model).items():
        if name not in _NOT_STATE and not holds(value, (Port,)):
            found[name] = value
    return found


def results_of(model: Any) -> dict[str, Any]:
    """What the model's own `results()` returns, if that is a dict; else an atomic's state."""
    own = getattr(model, "results", None)
    results = own() if inspect.ismethod(own) and not signature_of(own).parameters else None
    if isinstance(results, Mapping):
        return dict(results)
    if not isinstance(model, AtomicDEVS):
        return {}
    if model.state is None:
        return variables(model, frozenset())
    return dict(fields_of(model.state)) or {"state": model.state}


def phase_of(model: AtomicDEVS) -> str:
    """Find a word in the state that looks like a phase, or else return active or passive."""
    state = model.state
    fields = {name.lower().strip("_"): value for name, value in fields_of(state).items()}
    candidates = [state, *(fields.get(name) for name in _PHASE_NAMES)]
    if isinstance(state, list | tuple) and state:
        candidates += [] if len(state) > 1 and isinstance(state[1], str) else [state[0]]
    if len(fields) == 1:
        candidates += fields.values()
    candidates += [value for value in fields.values() if isinstance(value, Enum)]
    candidates += [getattr(model, name, None) for name in ("phase", "mode")]
    for candidate in candidates:
        if isinstance(candidate, Enum):
            return candidate.name
        if isinstance(candidate, str) and candidate:
            return candidate
    return "passive" if model.time_next[0] == INFINITY else "active"
