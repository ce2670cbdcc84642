"""The classes that a PythonPDEVS model extends. They only record its structure.

A subclass may use any attribute for itself, `parent` and `ports` included. So the structure is
kept under one private name, and the public attributes are there only for the model to read.
"""

import copy
import pickle
import time
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Generic, Self, TypeVar

from devs_kernel.core.adapters import ForeignModel, NamedPart
from devs_kernel.core.bases import Component
from devs_kernel.core.time import INFINITY
from devs_kernel.pypdevs.util import EPSILON, DEVSException, unsupported
from devs_kernel.state.variables import attributes

__all__ = [
    "EPSILON",
    "AtomicDEVS",
    "BaseDEVS",
    "CoupledDEVS",
    "DEVSException",
    "Port",
    "defaultdict",
    "pickle",
    "time",
]

M = TypeVar("M", bound="BaseDEVS")
T = TypeVar("T")
Stamp = tuple[float, int]
"""A time, and its age: the count of steps at that time."""


class Port(NamedPart):
    """Set `domain` or `message_type` on an input to tell `devs check` what to send."""

    domain: Any = None
    message_type: Any = None

    def __init__(self, is_input: bool, name: Any = None) -> None:
        self.is_input = is_input
        self.name = name
        self.host_DEVS: Any = None
        self.port_id = 0
        self.inline: list[Port] = []
        self.outline: list[Port] = []

    def getPortName(self) -> Any:
        return self.name

    def getPortFullName(self) -> str:
        return f"{self.host_DEVS.getModelFullName()}.{self.name}"

    def type(self) -> str:
        return "INPORT" if self.is_input else "OUTPORT"

    def __repr__(self) -> str:
        return f"<{'input' if self.is_input else 'output'} port {self.name}>"

    def __deepcopy__(self, memo: dict[int, Any]) -> Any:
        copy.deepcopy(self.host_DEVS, memo)
        return memo.get(id(self)) or copy.copy(self)


@dataclass(eq=False)
class Structure:
    parent: "CoupledDEVS | None" = None
    inputs: list[Port] = field(default_factory=list)
    outputs: list[Port] = field(default_factory=list)
    children: list["BaseDEVS"] = field(default_factory=list)
    couplings: dict[tuple[Port, Port], Callable[[Any], Any] | None] = field(default_factory=dict)
    number: int | None = None
    started: bool = False


def structure(model: "BaseDEVS") -> Structure:
    try:
        return model._devs_structure
    except AttributeError:
        base = "CoupledDEVS" if isinstance(model, CoupledDEVS) else "AtomicDEVS"
        raise DEVSException(
            f"{type(model).__name__}.__init__ must first call {base}.__init__(self, name)."
        ) from None


def descendants(root: "BaseDEVS") -> list["BaseDEVS"]:
    """The model and all within it, depth first."""
    found: dict[int, BaseDEVS] = {}
    stack = [root]
    while stack:
        model = stack.pop()
        if id(model) in found:
            raise DEVSException(f"{model.name} has been added twice. Make a second one.")
        found[id(model)] = model
        stack += reversed(structure(model).children)
    return list(found.values())


def require_model(thing: object, taker: str) -> None:
    if isinstance(thing, type) and issubclass(thing, BaseDEVS):
        raise DEVSException(f"{taker} takes a model, not a class. Write {thing.__name__}(...).")
    if not isinstance(thing, BaseDEVS):
        raise DEVSException(f"{taker} takes an AtomicDEVS or a CoupledDEVS, not {thing!r:.60}.")


class _OverridableProperty(Generic[T]):
    """A computed attribute that, unlike a property, the model can assign over."""

    def __init__(self, compute: Callable[[Any], T]) -> None:
        self._compute = compute

    def __get__(self, model: Any, owner: type | None = None) -> T:
        return self._compute(model) if model is not None else self  # type: ignore[return-value]


def _lineage(model: "BaseDEVS") -> list["BaseDEVS"]:
    """Return the ancestors, starting with the root."""
    line = [model]
    while (parent := structure(line[-1]).parent) is not None:
        line.append(parent)
    return line[::-1]


class BaseDEVS(ForeignModel):
    full_name = _OverridableProperty(lambda model: BaseDEVS.getModelFullName(model))
    model_id = _OverridableProperty(lambda model: structure(model).number)
    ports = _OverridableProperty(
        lambda m: sorted(structure(m).inputs + structure(m).outputs, key=lambda p: p.port_id)
    )
    location: Any = None

    def __init__(self, name: Any = None) -> None:
        self._devs_structure = own = Structure()
        self.name = name
        self.parent: Any = None
        self.IPorts, self.OPorts = own.inputs, own.outputs
        self.time_last: Stamp = (0.0, 0)
        self.time_next: Stamp = (0.0, 1)

    def addInPort(self, name: Any = None) -> Port:
        return self.addPort(name, True)

    def addOutPort(self, name: Any = None) -> Port:
        return self.addPort(name, False)

    def addPort(self, name: Any, is_input: bool) -> Port:
        own = _unstarted(self, "addInPort" if is_input else "addOutPort")
        count = len(own.inputs) + len(own.outputs)
        port = Port(is_input, f"port{count}" if name is None else name)
        port.host_DEVS, port.port_id = self, count
        (own.inputs if is_input else own.outputs).append(port)
        return port

    def removePort(self, port: Port) -> None:
        raise unsupported("removePort", "dynamic structure")

    def getModelName(self) -> str:
        if self.name is not None:
            return str(self.name)
        number = structure(self).number
        return type(self).__name__ if number is None else str(number)

    def getModelFullName(self) -> str:
        return ".".join(model.getModelName() for model in _lineage(self))

    def _devs_adapter(self, engine: str | None) -> Component:
        from devs_kernel.pypdevs import adapt, scripts  # they import this module

        return adapt(self, classic=engine == "classic" if engine else scripts.looks_classic(self))

    def simSettings(self, simulator: Any) -> None:
        """Called on the root by `Simulator`, so that a model can set its own options."""

    def setLocation(self, location: Any, force: bool = False) -> None:
        if location not in (None, 0, "0"):
            raise unsupported(f"{self.getModelName()} at location {location}", "distribution")

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        """Copies the whole hierarchy, without recursing along its couplings."""
        parts: list[Any] = descendants(_lineage(self)[0])
        parts += [p for m in parts for p in structure(m).inputs + structure(m).outputs]
        parts = [part for part in parts if id(part) not in memo]
        for part in parts:
            memo[id(part)] = object.__new__(type(part))
        for part in parts:
            for name, value in attributes(part).items():
                object.__setattr__(memo[id(part)], name, copy.deepcopy(value, memo))
        twin: Self = memo[id(self)]
        return twin


def _unstarted(model: BaseDEVS, call: str) -> Structure:
    own = structure(model)
    if own.started:
        raise unsupported(f"{call} after the simulation has started", "dynamic structure")
    return own


class AtomicDEVS(BaseDEVS):
    """Each transition returns the new state. Set `elapsed` to start part-way through the first."""

    def __init__(self, name: Any = None) -> None:
        BaseDEVS.__init__(self, name)
        self.elapsed: Any = 0.0
        self.state: Any = None

    def timeAdvance(self) -> float:
        return INFINITY

    def outputFnc(self) -> dict[Port, Any]:
        return {}

    def intTransition(self) -> Any:
        return self.state

    def extTransition(self, inputs: dict[Port, Any]) -> Any:
        return self.state

    def confTransition(self, inputs: dict[Port, Any]) -> Any:
        self.state = self.intTransition()
        self.state = self.extTransition(inputs)
        return self.state


class CoupledDEVS(BaseDEVS):
    def __init__(self, name: Any = None) -> None:
        BaseDEVS.__init__(self, name)
        self.component_set = self._devs_structure.children

    def select(self, imm_children: list[Any]) -> Any:
        """Which of the imminent children, sorted by name, goes first."""
        return imm_children[0]

    def addSubModel(self, model: M, location: Any = None) -> M:
        own = _unstarted(self, "addSubModel")
        require_model(model, "addSubModel")
        if structure(model).parent is self:
            raise DEVSException(f"{model.name} has been added twice. Make a second one.")
        holds_others = structure(model).children
        if model is self or (holds_others and any(model is m for m in _lineage(self))):
            raise DEVSException(f"{model.name} cannot contain itself.")
        BaseDEVS.setLocation(model, location)
        structure(model).parent = model.parent = self
        own.children.append(model)
        return model

    def connectPorts(self, p1: Port, p2: Port, z: Callable[[Any], Any] | None = None) -> None:
        """Couple `p1` to `p2`. `z` translates each message on the way."""
        own = _unstarted(self, "connectPorts")
        if problem := _coupling_problem(self, p1, p2, z):
            start, end = (
                f"{p.host_DEVS.getModelName()}.{p.name}" if _is_port(p) else repr(p)
                for p in (p1, p2)
            )
            raise DEVSException(f"{self.getModelName()}: cannot couple {start} to {end}: {problem}")
        own.couplings[p1, p2] = z
        p1.outline.append(p2)
        p2.inline.append(p1)

    def forceSequential(self) -> None:
        """This does nothing, because every run is sequential."""

    def removeSubModel(self, model: BaseDEVS) -> None:
        raise unsupported("removeSubModel", "dynamic structure")

    def disconnectPorts(self, p1: Port, p2: Port) -> None:
        raise unsupported("disconnectPorts", "dynamic structure")


def _is_port(thing: object) -> bool:
    return isinstance(thing, Port) and thing.host_DEVS is not None


def _coupling_problem(model: CoupledDEVS, source: Port, target: Port, z: object) -> str:
    if not (_is_port(source) and _is_port(target)):
        return "both must be ports, as addInPort and addOutPort return them."
    for port, starts in ((source, True), (target, False)):
        host = port.host_DEVS
        if host is not model and structure(host).parent is not model:
            return (
                f"{host.getModelName()} is not one of its submodels. Add it first, with "
                "addSubModel. A coupling cannot cross levels."
            )
        if port.is_input != ((host is model) == starts):
            return (
                f"{port.name} is an {'input' if port.is_input else 'output'} of "
                f"{host.getModelName()}, so a coupling cannot {'start' if starts else 'end'} there."
            )
    if source.host_DEVS is target.host_DEVS:
        return "DEVS allows no coupling from a model to itself."
    return "" if z is None or callable(z) else f"the translation {z!r} is not a function."
