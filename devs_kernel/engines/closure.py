"""Closure under coupling: a coupled model as one atomic model that behaves the same.

This is the construction in the proof. The state is the state of every component, with the times
of its last and next event. The time advance runs to the earliest of those. The output is what the
imminent components send to the outside. Each transition delivers the messages, and has every
component that is imminent or receives something make its own.

A transition is one `Simulator.step` of the inner model. The formalism asks for the output before
the transition, so the inner output functions are called first, and the step does not repeat them.
"""

from collections.abc import Sequence
from typing import Any, cast

from devs_kernel.core.bases import BaseCoupled, Component, Port
from devs_kernel.core.components import Atomic
from devs_kernel.core.context import Context
from devs_kernel.core.couplings import translated
from devs_kernel.core.errors import ModelError
from devs_kernel.core.hierarchy import Hierarchy, require_component
from devs_kernel.core.ports import Input, Output, type_of
from devs_kernel.core.protocols import NeedsPython, StateView
from devs_kernel.core.streams import Stream, stream_key
from devs_kernel.core.time import INFINITY
from devs_kernel.engines import errors, setup
from devs_kernel.engines.base import HasInnerRun, Injected, RunState, Wrapper
from devs_kernel.engines.classic import ClassicEngine
from devs_kernel.engines.ordering import OrderingPolicy
from devs_kernel.engines.result import gather, reporters_in
from devs_kernel.engines.route_table import OUTSIDE, Route
from devs_kernel.engines.routing import Router
from devs_kernel.engines.simulator import Simulator
from devs_kernel.state.clone import clone
from devs_kernel.state.variables import attributes, state_of


def closure(model: BaseCoupled, *, classic: bool = False) -> "Closure":
    """One atomic model with the name, the ports and the behaviour of this coupled model.

    It takes the coupled model over, and keeps it as `model`. With `classic`, ties inside are
    settled by `select`, as on the classic engine; without, as in Parallel DEVS.
    """
    require_component(model)
    if not isinstance(model, BaseCoupled):
        raise ModelError(f"{model.name} is atomic already. closure takes a coupled model.")
    if model.parent is not None:
        raise ModelError(
            f"{model.name} is a component of {model.parent.name}. "
            "Take the closure first, and add that in its place."
        )
    return Closure(model, classic)


class _InnerContext(Context):
    """Gives each component the random stream that it would have had without the closure."""

    __slots__ = ("path",)
    path: str

    def full_path(self, component: Component) -> str:
        path = self.hierarchy.path
        return self.path + path(component).removeprefix(path(self.hierarchy.root))

    def stream(self, component: Component) -> Stream:
        return Stream(stream_key(self.seed, self.full_path(component)))


class _OutputTaken(Wrapper):
    def lambdaf(self) -> None:
        """The closure's own output function has made this call already."""


class _InnerRouter(Router):
    """Leaves the messages that go outside to the closure's output function."""

    def take_outputs(self, imminent: list[int]) -> list[tuple[str, list[Any]]]:
        super().collect(imminent, ())
        leaving = [route for route in self.slow_routes() if route.receiver == OUTSIDE]
        return [(r.port.name, translated(self.bags[r.source], r.links)) for r in leaving]

    def collect(self, imminent: list[int], inputs: Sequence[Injected]) -> None:
        super().collect([], inputs)

    def carry(self, route: Route, receivers: list[int]) -> None:
        if route.receiver != OUTSIDE:
            super().carry(route, receivers)


class _InnerOrdering(OrderingPolicy):
    def router(self, state: RunState, classic: bool) -> Router:
        return _InnerRouter(state, single_valued=classic)


class _InnerRun:
    """The simulation of the model inside a started closure."""

    def __init__(self, model: Component, outer: Context, path: str, classic: bool) -> None:
        self.hierarchy, self.classic = Hierarchy(model), classic
        setup.require_fresh(self.hierarchy)
        self.context = _InnerContext(self.hierarchy, outer.seed)
        self.context.path = path
        self.state = setup.new_run_state(self.context, outer.base, None, lambda port, message: None)
        self.state.behaviours[:] = map(_OutputTaken, self.state.behaviours)

    def start(self) -> None:
        """Call this when the components have their first times."""
        self.engine = (ClassicEngine if self.classic else Simulator)(self.state, _InnerOrdering())
        self.state.structure.fix()

    def __deepcopy__(self, memo: dict[int, Any]) -> "_InnerRun":
        context, state = self.context, self.state
        twin = _InnerRun(clone(self.hierarchy, memo), context, context.path, self.classic)
        twin.state.time_last[:], twin.state.time_next[:] = state.time_last, state.time_next
        twin.context.now = context.now
        twin.start()
        return twin

    def begin_step(self) -> tuple[list[int], list[tuple[str, list[Any]]]]:
        """Call the next output functions. Return who is imminent, and the messages that leave."""
        engine, state = self.engine, self.state
        if engine.next_time() == INFINITY:
            return [], []
        t, due = engine.schedule.pop()
        state.clock.now, imminent = t, engine.choose(t, due)[0]
        for i in imminent:
            try:
                cast(Wrapper, state.behaviours[i]).inner.lambdaf()
            except Exception as error:
                errors.locate(error, state, i, "lambdaf")
                raise
        return imminent, cast(_InnerRouter, engine.router).take_outputs(imminent)


class _ExactAdvance(float):
    """A time advance that ends exactly at `end`, where adding floats would miss it by a bit."""

    end: float

    def __radd__(self, now: float) -> float:
        return self.end


class Closure(Atomic, StateView, NeedsPython, HasInnerRun):
    """A coupled model as one atomic model. `closure` makes it."""

    _why_python = (
        "the compiled engine does not support a closure, which runs other models in Python. "
        "Give it the coupled model itself, or use the python engine."
    )

    def __init__(self, model: BaseCoupled, classic: bool) -> None:
        super().__init__(model.name)
        self._network: _InnerRun | None = None  # deepcopy must meet this before `model`
        self.model = model
        self.classic = classic
        self._due: tuple[list[int], list[tuple[str, list[Any]]]] | None = None
        twins: dict[int, Port[Any]] = {}
        for port in model.in_ports:
            domain = getattr(port, "domain", None)
            twins[id(port)] = self.add_in_port(Input(type_of(port), port.name, domain=domain))
        for port in model.out_ports:
            twins[id(port)] = self.add_out_port(Output(type_of(port), port.name))
        for name, value in attributes(model).items():
            if id(value) in twins and not hasattr(type(self), name) and name not in vars(self):
                setattr(self, name, twins[id(value)])

    @property
    def _inner(self) -> _InnerRun:
        assert self._network is not None
        return self._network

    def _inner_run(self) -> RunState:
        return self._inner.state

    def initialize(self) -> None:
        context = self._devs_context or Context(Hierarchy(self), 0)
        path = context.full_path if isinstance(context, _InnerContext) else context.hierarchy.path
        self._network = inner = _InnerRun(self.model, context, path(self), self.classic)
        setup.initialize(inner.state)
        inner.start()
        self._wait(0)

    def lambdaf(self) -> None:
        for name, messages in self._begin_step()[1]:
            self.output[name].extend(messages)

    def deltint(self) -> None:
        self._step(self._begin_step()[0], [])

    def deltext(self, e: float) -> None:
        self._inner.context.now = self.now if self._devs_context else self._last + e
        self._step([], self._inputs())

    def deltcon(self) -> None:
        if self.classic:
            self.deltint()
            self._step([], self._inputs())
        else:
            self._step(self._begin_step()[0], self._inputs())

    def _begin_step(self) -> tuple[list[int], list[tuple[str, list[Any]]]]:
        """The result is kept until the transition, so that each output function runs once."""
        self._due = self._due or self._inner.begin_step()
        return self._due

    def _inputs(self) -> list[Injected]:
        pairs = zip(self.model.in_ports, self.in_ports, strict=True)
        return [(inner, message) for inner, own in pairs for message in own.values]

    def _step(self, imminent: list[int], inputs: list[Injected]) -> None:
        t, self._due = self._inner.state.clock.now, None
        self._inner.engine.step(t, imminent, inputs)
        self._wait(t)

    def _wait(self, t: float) -> None:
        state = self._inner.state
        self._last = state.base.time(t)
        end = self._inner.engine.next_time()
        advance = state.base.time(end - t)
        if state.base.resolution is None and t + advance != end:
            advance = _ExactAdvance(advance)
            advance.end = end
        self.hold_in("passive" if end == INFINITY else "active", advance)

    def exit(self) -> None:
        for model in self._inner.hierarchy.atomics:
            model.exit()

    def _below(self, path: str) -> str:
        """Return the part of a path that is below the closure, followed by a dot."""
        return f"{path}."[len(self._inner.hierarchy.path(self.model)) + 1 :]

    def _state_variables(self) -> dict[str, Any]:
        shown: dict[str, Any] = {"phase": self.phase, "sigma": self.sigma + 0}
        if (inner := self._network) is not None:
            now = inner.state.base.nearest(self._last)
            for model, due in zip(inner.hierarchy.atomics, inner.state.time_next, strict=True):
                prefix = self._below(inner.hierarchy.path(model))
                shown |= {prefix + name: value for name, value in state_of(model).items()}
                shown[f"{prefix[:-1]} due in"] = inner.state.base.time(due - now)
        return shown

    def results(self) -> dict[str, Any]:
        """The results of the coupled model and of its components, as `till.served`."""
        inner = self._inner
        inner.context.now = max(inner.context.now, self.now)
        found = gather(inner.hierarchy, reporters_in(inner.hierarchy), self.now)
        if isinstance(found, Exception):
            raise found
        return {f"{self._below(path)}{k}": v for path, own in found.items() for k, v in own.items()}
