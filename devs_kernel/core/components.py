"""Atomic and coupled models.

A till in a shop is an atomic model: it has a state, stays in it for a time, and changes it when
that time is up or a customer arrives. The shop is a coupled model: a door, a till, and the
coupling between them. Neither knows which engine runs it.
"""

import sys
from collections.abc import Callable
from types import FrameType
from typing import Any, ClassVar, Protocol, TypeVar, cast, overload

from devs_kernel.core.bases import BaseAtomic, BaseCoupled, Component, Port
from devs_kernel.core.context import Context
from devs_kernel.core.couplings import Link, check_link, coupling_set, refusal
from devs_kernel.core.display import Displayed
from devs_kernel.core.errors import ModelError, SimulationError
from devs_kernel.core.hierarchy import require_component
from devs_kernel.core.ports import UNWATCHED, Input, Output, TypedPort
from devs_kernel.core.streams import Stream
from devs_kernel.core.time import show_time

T = TypeVar("T")
U = TypeVar("U")
T_co = TypeVar("T_co", covariant=True)
T_contra = TypeVar("T_contra", contravariant=True)
P = TypeVar("P", bound=Port[Any])
C = TypeVar("C", bound=Component)

_XDEVS_ATTRIBUTES = frozenset(
    "name parent input output in_ports out_ports phase sigma components ic eic eoc".split()
)


class Sends(Protocol[T_co]):
    def get(self) -> T_co: ...


class Takes(Protocol[T_contra]):
    def add(self, val: T_contra) -> None: ...


class Model(Component, Displayed):
    """What `Atomic` and `Coupled` share: declared ports and the time."""

    _devs_ports: ClassVar[dict[str, TypedPort[Any]]] = {}
    # Set when a simulation starts. The prefix keeps it clear of a model's own names.
    _devs_context: Context | None = None

    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        members = {k: v for base in reversed(cls.__mro__) for k, v in vars(base).items()}
        cls._devs_ports = {k: v for k, v in members.items() if isinstance(v, TypedPort)}
        for name in cls._devs_ports:
            kind = Atomic if issubclass(cls, BaseAtomic) else Coupled
            if name in _XDEVS_ATTRIBUTES or hasattr(kind, name):
                raise ModelError(
                    f"{cls.__name__}: a port cannot be called {name!r}, because every model "
                    "has an attribute of that name. Choose another, such as 'inp' or 'out'."
                )

    def __init__(self, name: str | None = None) -> None:
        super().__init__(None if name is None else str(name))
        self._devs_context = None
        for attribute, declared in self._devs_ports.items():
            port = declared._copy()
            setattr(self, attribute, port)
            if isinstance(port, Input):
                self.add_in_port(port)
            else:
                self.add_out_port(port)

    @property
    def now(self) -> float:
        """The simulated time; 0 before the run starts."""
        context = self._devs_context
        if context is None:
            _require_no_coordinator(self, "self.now")
            return 0
        return context.now

    @now.setter
    def now(self, value: float) -> None:
        raise ModelError(f"{type(self).__name__}: the engine keeps self.now; do not assign to it.")

    def add_in_port(self, port: P) -> P:
        """Add an input that the class does not declare, and return it."""
        self._adopt(port, "input", Output)
        self.in_ports.append(port)
        return port

    def add_out_port(self, port: P) -> P:
        """Add an output that the class does not declare, and return it."""
        self._adopt(port, "output", Input)
        self.out_ports.append(port)
        if isinstance(port, Output):
            port._outbox = UNWATCHED
        return port

    def _adopt(self, port: Port[Any], side: str, opposite: type) -> None:
        self._require_unstarted()
        by_name = getattr(self, side)
        if not isinstance(port, Port) or isinstance(port, opposite):
            problem = "add_in_port takes an Input, and add_out_port an Output"
        elif not port.name:
            problem = "a port added in __init__ needs a name, as in Output(int, 'exit0')"
        elif port.parent is not None:
            problem = f"it already belongs to {port.parent.name}"
        elif port.name in by_name:
            problem = "there is already a port of that name"
        else:
            port.parent = self
            by_name[port.name] = port
            return
        raise ModelError(f"{self.name}: cannot add the port {port!r}: {problem}.")

    def _require_unstarted(self) -> None:
        require_component(self)
        if self._devs_context is not None:
            raise ModelError(
                f"{self.name}: ports, components and couplings are fixed once a simulation has "
                "started. Add them in __init__."
            )


def _require_no_coordinator(model: Component, member: str) -> None:
    """Refuse a use under an xdevs Coordinator, which can be detected only on the call stack."""
    frame: FrameType | None = sys._getframe()
    while frame is not None:
        if str(frame.f_globals.get("__name__")).startswith("xdevs."):
            simulator = frame.f_locals.get("self")
            running = getattr(simulator, "model", None)
            if isinstance(running, Component) and _root(running) is _root(model):
                time = simulator.clock.time  # type: ignore[union-attr]
                if member == "self.now" and frame.f_code.co_name == "initialize" and time == 0:
                    return
                raise SimulationError(
                    f"{model.name}: {member} was used at t={show_time(time)} under an xdevs "
                    "Coordinator, which does not provide it.\n"
                    "Run the model with simulate(model, engine='xdevs'), or with another engine."
                )
        frame = frame.f_back


def _root(model: Component) -> Component:
    while model.parent is not None:
        model = model.parent
    return model


class _OwnStream:
    """Creates `rng` on first use. A `cached_property` would slow all of the model's attributes."""

    def __get__(self, model: Model | None, owner: type | None = None) -> Stream:
        if model is None:
            return cast(Stream, self)
        if model._devs_context is None:
            _require_no_coordinator(model, "self.rng")
            raise ModelError(
                f"{type(model).__name__}: self.rng depends on the run's seed, so it cannot be used "
                "before the simulation starts. Draw in initialize(), not in __init__."
            )
        stream = model._devs_context.stream(model)
        object.__setattr__(model, "rng", stream)
        return stream


class Atomic(Model, BaseAtomic):
    """An atomic model. Its state is its attributes, `phase` and `sigma` among them.

    It starts passive, unless `__init__` or `initialize` calls `hold_in` or `activate`. Override
    the methods that the model needs. `deltcon` is `deltint` followed by `deltext(0)`, and `ta`
    returns `sigma`.
    """

    rng = _OwnStream()
    """This component's random stream, fixed by the run's seed and the component's path."""

    def initialize(self) -> None:
        """Called once at time 0, when `self.rng` is ready."""

    def lambdaf(self) -> None:
        """The output function, called when the time advance is up. It must not change the state."""

    def deltint(self) -> None:
        """The internal transition, which follows `lambdaf`. By default the model goes passive."""
        self.passivate()

    def deltext(self, e: float) -> None:
        """The external transition, `e` after the last one. By default the input is ignored."""
        self.continuef(e)

    def exit(self) -> None:
        """Called once, when the simulation is closed."""


class Coupled(Model, BaseCoupled):
    """A coupled model: components, and couplings between their ports and its own."""

    def __init__(self, name: str | None = None) -> None:
        super().__init__(name)
        self._devs_names: set[str] = set()

    def add(self, component: C) -> C:
        """Add a component, and return it."""
        self.add_component(component)
        return component

    def select(self, imminent: list[Any]) -> Component:
        """Which of several components that are due together goes first. Only Classic DEVS asks.

        They are this model's own components, in the order they were added.
        """
        first: Component = imminent[0]
        return first

    def add_component(self, component: Component) -> None:
        self._require_unstarted()
        require_component(component)
        if component.parent is not None:
            problem = f"it is already a component of {component.parent.name}. Make a second one"
        elif component.name in self._devs_names:
            problem = "there is already a component of that name. Give each its own"
        elif self._is_within(component):
            problem = "a model cannot contain itself"
        else:
            self._devs_names.add(component.name)
            super().add_component(component)
            return
        raise ModelError(f"{self.name}: cannot add {component.name!r}: {problem}.")

    def _is_within(self, other: Component) -> bool:
        inner: Component | None = self
        if isinstance(other, BaseCoupled) and other.components:
            while inner is not None and inner is not other:
                inner = inner.parent
        return inner is other

    @overload
    def connect(self, source: Sends[T], target: Takes[T], translate: None = None) -> None: ...
    @overload
    def connect(self, source: Sends[T], target: Takes[U], translate: Callable[[T], U]) -> None: ...
    def connect(
        self, source: Any, target: Any, translate: Callable[[Any], Any] | None = None
    ) -> None:
        """Couple two ports. `translate` is a pure function applied to each message on the way."""
        self._require_unstarted()
        couplings = coupling_set(self, source, target)
        check_link(self, source, target, translate is not None)
        if translate is not None and not callable(translate):
            raise refusal(self, source, target, f"translate={translate!r} is not a function.")
        link = couplings.setdefault(source, {}).setdefault(target, Link(source, target, translate))
        if getattr(link, "translate", None) != translate:
            raise refusal(self, source, target, "they are coupled already, with another translate.")

    def add_coupling(self, p_from: Port[Any], p_to: Port[Any], host: object = None) -> None:
        """xdevs' name for `connect`."""
        if host is not None:
            raise refusal(self, p_from, p_to, "couplings to a remote host are not supported.")
        self.connect(p_from, p_to)
