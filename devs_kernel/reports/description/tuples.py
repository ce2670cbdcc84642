"""Extracts the formal DEVS tuples from a model, without changing the model."""

import ast
import dataclasses
import inspect
import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from enum import Enum
from fractions import Fraction
from typing import Any, Literal, get_args, get_origin

from devs_kernel.core.adapters import Adapter, as_written, default_engine, method_name
from devs_kernel.core.bases import Component, Port
from devs_kernel.core.hierarchy import Hierarchy
from devs_kernel.core.message_types import alternatives, type_name
from devs_kernel.core.ports import type_of
from devs_kernel.engines.simulation import Simulation
from devs_kernel.loading.source_literals import phases_in
from devs_kernel.reports.description import source_code
from devs_kernel.reports.description.folding import Bundle, Outline, name_range
from devs_kernel.reports.description.source_code import Function
from devs_kernel.state.clone import clone
from devs_kernel.state.snapshot import describe, snapshot
from devs_kernel.state.variables import attributes, state_of

MAX_LEVELS = 50
SYMBOLS = {"δint": "deltint", "δext": "deltext", "δcon": "deltcon", "λ": "lambdaf", "ta": "ta"}
_MAX_NAMED, _MAX_VALUE_LENGTH = 6, 70


@dataclass(frozen=True)
class Element:
    """A port, component or variable, or a group of `count` of them. `of` is its set or class."""

    name: str
    of: str
    count: int = 1
    value: str | None = None


@dataclass(frozen=True)
class Couplings:
    """A group of `count` similar couplings. `pairs` holds the first two and the last."""

    pairs: list[tuple[str, str]]
    count: int
    translate: str | None


@dataclass(frozen=True)
class _Tuple:
    path: str
    kind: Literal["atomic", "coupled"]
    class_name: str
    summary: str
    alike: list[str]
    """The paths of some other components with the same description. There are `count` in all."""
    count: int
    X: list[Element]
    Y: list[Element]


@dataclass(frozen=True)
class AtomicTuple(_Tuple):
    S: list[Element]
    parameters: list[Element]
    functions: dict[str, Function]
    helpers: list[Function]


@dataclass(frozen=True)
class CoupledTuple(_Tuple):
    D: list[Element]
    EIC: list[Couplings]
    EOC: list[Couplings]
    IC: list[Couplings]
    select: Function


def tuples_of(outline: Outline, depth: int | None) -> tuple[list[AtomicTuple | CoupledTuple], bool]:
    """Return a tuple for each shape, outermost first, and whether any were too deep to include."""
    alike: dict[int, list[Component]] = {}
    level = [outline.top]
    for _ in range(1 + (MAX_LEVELS if depth is None else depth)):
        for model in level:
            alike.setdefault(outline.shape(model), []).append(model)
        level = [child for model in level for group in outline.groups(model) for child in group]
        if not level:
            break
    found = [_tuple(outline, models) for models in alike.values()]
    return found, any(outline.shape(model) not in alike for model in level)


def _tuple(outline: Outline, models: list[Component]) -> AtomicTuple | CoupledTuple:
    model, path = models[0], outline.hierarchy.path
    written = as_written(model)
    own = type(written)
    documented = not own.__module__.startswith(("devs_kernel.core", "xdevs.models"))
    summary = inspect.cleandoc(own.__doc__ or "").partition("\n\n")[0] if documented else ""
    shared: dict[str, Any] = {
        "path": path(model),
        "class_name": own.__name__,
        "summary": " ".join(summary.split()),
        "alike": [path(other) for other in models[1:_MAX_NAMED]],
        "count": len(models),
        "X": _ports(outline, model.in_ports),
        "Y": _ports(outline, model.out_ports),
    }
    if not outline.is_coupled(model):
        functions = {
            s: source_code.method(written, method_name(model, m)) for s, m in SYMBOLS.items()
        }
        variables, parameters = _state(model)
        helpers = source_code.helpers(written, [function.name for function in functions.values()])
        return AtomicTuple(
            **shared,
            kind="atomic",
            S=variables,
            parameters=parameters,
            functions=functions,
            helpers=helpers,
        )
    groups, bundles = outline.groups(model), outline.bundles(model)
    for kind in ("EIC", "EOC", "IC"):
        shared[kind] = [_couplings(bundle) for bundle in bundles if bundle.kind == kind]
    return CoupledTuple(
        **shared,
        kind="coupled",
        D=[Element(name_range(group), type(group[0]).__name__, len(group)) for group in groups],
        select=source_code.method(written, "select"),
    )


def _ports(outline: Outline, ports: list[Port[Any]]) -> list[Element]:
    return [Element(name_range(f), _set_of(type_of(f[0])), len(f)) for f in outline.ports(ports)]


def _set_of(kind: Any) -> str:
    members = alternatives(kind)
    if all(get_origin(member) is Literal for member in members):
        return _braced([repr(get_args(member)[0]) for member in members])
    if isinstance(kind, type) and issubclass(kind, Enum):
        return _braced(list(kind.__members__))
    return re.sub(r"\b(?:\w+\.)+(?=\w)", "", type_name(kind))


def _braced(members: list[str]) -> str:
    return "{" + ", ".join(members) + "}"


def _couplings(bundle: Bundle) -> Couplings:
    def end(port: Port[Any]) -> str:
        return f"{port.parent.name}.{port.name}" if port.parent is not None else port.name

    all_of = bundle.couplings
    pairs = [(end(c.source), end(c.target)) for c in all_of[:2] + all_of[2:][-1:]]
    translate = all_of[0].translate
    return Couplings(
        pairs, len(all_of), None if translate is None else source_code.summary_of(translate)
    )


def _initialized(model: Component) -> Component:
    """Return an initialized copy, or the model itself if it has started or cannot be copied."""
    if getattr(model, "_devs_context", None) is None and not isinstance(model, Adapter):
        with suppress(Exception):
            twin: Component = clone(Hierarchy(model), {})
            return Simulation(twin, seed=0, engine=default_engine(twin)).model
    return model


def _state(model: Component) -> tuple[list[Element], list[Element]]:
    """Return the state variables, and the parameters: immutable values set only in `__init__`."""
    written = as_written(model)
    nodes = source_code.syntax(type(written))
    annotations = source_code.annotations(type(written), nodes)
    if isinstance(model, Adapter):
        state = type(written.state)
        fields = source_code.annotations(state, source_code.syntax(state))
        annotations |= {f"state.{name}": kind for name, kind in fields.items()}
    assigned = {"phase", "sigma", "state"} | {
        node.attr
        for method, inside in nodes.items()
        for node in inside
        if method != "__init__" and isinstance(node, ast.Attribute)
        if not isinstance(node.ctx, ast.Load)
    }

    variables: list[Element] = []
    parameters: list[Element] = []
    started = _initialized(model)
    constants = attributes(as_written(started)).keys() - assigned
    for name, value in state_of(started).items():
        kind = annotations.get(name) or ("any" if value is None else _set_of(type(value)))
        if isinstance(value, Enum):
            kind = _set_of(type(value))
        elif name == "phase" and not isinstance(model, Adapter):
            kind = _braced(list(dict.fromkeys([str(value), *phases_in(written)])))
        elif name == "sigma" and not isinstance(model, Adapter):
            kind = "[0, ∞]"
        if name not in constants or not _is_immutable(value):
            variables.append(Element(name, kind, value=_shown(value)))
        elif dataclasses.is_dataclass(value) and len(_shown(value)) == _MAX_VALUE_LENGTH:
            for field, part in attributes(value).items():
                parameters.append(Element(f"{name}.{field}", _set_of(type(part)), 1, _shown(part)))
        else:
            parameters.append(Element(name, kind, value=_shown(value)))
    return variables, parameters


def _shown(value: Any) -> str:
    text = value.name if isinstance(value, Enum) else describe(snapshot(value, 20))
    return text if len(text) < _MAX_VALUE_LENGTH else text[: _MAX_VALUE_LENGTH - 1] + "…"


def _is_immutable(value: Any) -> bool:
    if isinstance(value, tuple | frozenset):
        return all(map(_is_immutable, value))
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        return bool(value.__dataclass_params__.frozen)  # type: ignore[attr-defined]
    plain: tuple[Any, ...] = (int, float, str, bytes, Fraction, Enum, type(None), range, Callable)
    return isinstance(value, plain)
