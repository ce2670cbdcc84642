"""Builds the hierarchy of adapters for a PythonPDEVS model."""

import functools
from collections.abc import Callable, Iterable
from types import FunctionType
from typing import Any, cast

from devs_kernel.core.bases import Component
from devs_kernel.core.hierarchy import distinct
from devs_kernel.core.ports import Input, Output
from devs_kernel.pypdevs.adapters import EMPTY, AtomicAdapter, ClassicAdapter, CoupledAdapter
from devs_kernel.pypdevs.DEVS import (
    AtomicDEVS,
    BaseDEVS,
    Port,
    descendants,
    require_model,
    structure,
)
from devs_kernel.pypdevs.message_copy import by_pickle
from devs_kernel.pypdevs.ordering import Run
from devs_kernel.pypdevs.state_variables import results_of


def adapt(model: BaseDEVS, *, classic: bool) -> Component:
    """One of our models that behaves as this PythonPDEVS model does, and changes its state.

    With `classic`, ports carry single values, and it must run with `engine="classic"`. Without,
    they carry lists. Each component of the result has its PythonPDEVS model as `original`.
    """
    require_model(model, "adapt")
    return build(model, Run(classic), with_results=True)


def number_atomics(root: BaseDEVS) -> list[BaseDEVS]:
    """Give each atomic its `model_id`, and return the root's descendants."""
    models = descendants(root)
    for number, atomic in enumerate(m for m in models if isinstance(m, AtomicDEVS)):
        structure(atomic).number = number
    return models


def build(root: BaseDEVS, run: Run, with_results: bool = False) -> Component:
    models = number_atomics(root)
    atomic_base = ClassicAdapter if run.classic else AtomicAdapter
    ours: dict[int, Any] = {}
    ports: dict[Port, Any] = {}
    names = {id(root): root.getModelName()}
    for model in models:
        base = atomic_base if isinstance(model, AtomicDEVS) else CoupledAdapter
        cls = _adapter_class(type(model), base, with_results)  # type: ignore[arg-type]
        ours[id(model)] = adapter = cls(names[id(model)], model, run)
        _add_ports(adapter, model, ports)
        children = structure(model).children  # PythonPDEVS lets siblings share a name
        stems = (child.getModelName() or type(child).__name__ for child in children)
        names.update(zip(map(id, children), distinct(stems), strict=True))
    for model in reversed(models):
        adapter, own = ours[id(model)], structure(model)
        for child in own.children:
            adapter.add_component(ours[id(child)])
        for (source, target), z in own.couplings.items():
            adapter.connect(ports[source], ports[target], None if z is None else _on_a_copy(z))
    return cast(Component, ours[id(root)])


def _with_names(ports: list[Port]) -> Iterable[tuple[Port, str]]:
    return zip(ports, distinct(str(port.name) or "port" for port in ports), strict=True)


def _add_ports(adapter: Any, model: BaseDEVS, ports: dict[Port, Any]) -> None:
    own = structure(model)
    for port, name in _with_names(own.inputs):
        ports[port] = adapter.add_in_port(Input(port.message_type, name, domain=port.domain))
    for port, name in _with_names(own.outputs):
        ports[port] = adapter.add_out_port(Output(None, name))
    for port in own.inputs + own.outputs:
        ports[port].original = port
    if isinstance(adapter, AtomicAdapter):
        adapter.inlets = [(port, ports[port]._values) for port in own.inputs]
        adapter.outlets = {port: ports[port] for port in own.outputs}


def _on_a_copy(z: Callable[[Any], Any]) -> Callable[[Any], Any]:
    """A translation may change the message that it is given."""

    def translate(message: Any) -> Any:
        return message if message is EMPTY else z(by_pickle(message))

    return functools.wraps(z, updated=())(translate)


@functools.lru_cache(maxsize=1024)
def _adapter_class(original: type, base: Any, with_results: bool) -> Any:
    """A class with the original's name, whose methods lead `inspect` to the original's.

    So reports and errors show the user's own source, with no knowledge of this package.
    """
    members: dict[str, Any] = {
        name: getattr(original, name) for name in ("__module__", "__qualname__", "__doc__")
    }
    for ours, theirs in base.calls.items():
        method = getattr(base, ours)
        # With code of its own, Python specialises each class's copy for that class.
        members[ours] = twin = FunctionType(method.__code__.replace(), method.__globals__)
        twin.__wrapped__ = getattr(original, theirs)  # type: ignore[attr-defined]
    if with_results and (base is not CoupledAdapter or hasattr(original, "results")):
        members["results"] = lambda adapter: results_of(adapter.original)
    return type(base)(original.__name__, (base,), members)
