"""Closure under coupling: a coupled model as one atomic model that behaves the same.

This is the construction in the proof. The state is the state of every component, with the times
of its last and next event. The time advance runs to the earliest of those. The output is what the
imminent components send to the outside. Each transition delivers the messages, and has every
component that is imminent or receives something make its own.
"""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from devs_kernel.core.bases import BaseCoupled, Component, Port
from devs_kernel.core.components import Atomic
from devs_kernel.core.context import Context
from devs_kernel.core.couplings import Link
from devs_kernel.core.errors import ModelError
from devs_kernel.core.hierarchy import Hierarchy, require_component
from devs_kernel.core.ports import Input, Output, type_of
from devs_kernel.core.streams import Stream, stream_key
from devs_kernel.core.time import INFINITY, TimeBase
from devs_kernel.engines import errors, setup
from devs_kernel.engines.base import RunState
from devs_kernel.engines.classic import second_value
from devs_kernel.engines.result import gather, reporters_in
from devs_kernel.engines.route_table import OUTSIDE, RouteTable
from devs_kernel.engines.routing import carried
from devs_kernel.engines.tie_breaker import TieBreaker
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


class _Delivery(NamedTuple):
    turn: int
    port: Port[Any]
    receiver: int
    messages: list[Any]


class _Within(Context):
    """Gives each component the random stream that it would have had with no closure round it."""

    __slots__ = ("path",)
    path: str

    def full_path(self, component: Component) -> str:
        path = self.hierarchy.path
        return self.path + path(component).removeprefix(path(self.hierarchy.root))

    def stream(self, component: Component) -> Stream:
        return Stream(stream_key(self.seed, self.full_path(component)))


class _Network:
    """The components of a started closure, with their clocks and routes."""

    def __init__(self, model: Component, seed: int, path: str, base: TimeBase, now: float) -> None:
        self.hierarchy = hierarchy = Hierarchy(model)
        setup.require_fresh(hierarchy)
        self.context = _Within(hierarchy, seed, now)
        self.context.path = path
        self.state = setup.new_run_state(self.context, base, None, lambda port, message: None)
        self.ties = TieBreaker(hierarchy)
        routes = RouteTable(hierarchy)
        self.state.structure.fix()
        self._ends: dict[Port[Any], list[tuple[int, Port[Any], int, tuple[Link, ...]]]] = {}
        feeds = ((port, i, feed) for port, i, feeds in routes.targets for feed in feeds)
        for turn, (port, receiver, feed) in enumerate(feeds):
            source, links = (feed, ()) if isinstance(feed, int) else feed
            self._ends.setdefault(routes.sources[source], []).append((turn, port, receiver, links))

    def __deepcopy__(self, memo: dict[int, Any]) -> "_Network":
        context, state = self.context, self.state
        twin = _Network(
            clone(self.hierarchy, memo), context.seed, context.path, state.base, context.now
        )
        twin.state.time_last[:], twin.state.time_next[:] = state.time_last, state.time_next
        return twin

    def route(self, source: Port[Any], messages: Iterable[Any]) -> list[_Delivery]:
        bag = list(messages)
        ends = self._ends.get(source, []) if bag else []
        return [_Delivery(turn, port, i, carried(bag, links)) for turn, port, i, links in ends]

    @contextmanager
    def calling(self, index: int, method: str) -> Iterator[Any]:
        try:
            yield getattr(self.state.behaviours[index], method)
        except Exception as error:
            errors.locate(error, self.state, index, method)
            raise


class _Wait(float):
    """A time advance that ends at `end`, where floating point would have it miss by a hair."""

    end: float

    def __radd__(self, now: float) -> float:
        return self.end


class Closure(Atomic):
    """A coupled model as one atomic model. `closure` makes it."""

    _devs_base = TimeBase()  # a run with a resolution sets its own

    def __init__(self, model: BaseCoupled, classic: bool) -> None:
        super().__init__(model.name)
        self._network: _Network | None = None  # copied before `model`, which it knows how to copy
        self.model = model
        self.classic = classic
        self._due: tuple[list[int], list[_Delivery]] | None = None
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
    def _net(self) -> _Network:
        assert self._network is not None
        return self._network

    def _devs_stage(self) -> RunState:
        return self._net.state

    def initialize(self) -> None:
        context = self._devs_context or Context(Hierarchy(self), 0)
        path = context.full_path if isinstance(context, _Within) else context.hierarchy.path
        self._network = _Network(self.model, context.seed, path(self), self._devs_base, 0)
        setup.initialize(self._net.state)
        self._wait(0)

    def lambdaf(self) -> None:
        for delivery in sorted(self._next_step()[1]):
            if delivery.receiver == OUTSIDE:
                self.output[delivery.port.name].extend(delivery.messages)

    def deltint(self) -> None:
        self._step(*self._next_step())

    def deltext(self, e: float) -> None:
        self._net.context.now = self.now if self._devs_context else self._last + e
        self._step([], self._arrivals())

    def deltcon(self) -> None:
        if self.classic:
            self.deltint()
            self._step([], self._arrivals())
        else:
            imminent, sent = self._next_step()
            self._step(imminent, sent + self._arrivals())

    def _next_step(self) -> tuple[list[int], list[_Delivery]]:
        """Who is imminent, and what they send. Kept, so that each output function runs once."""
        net, state = self._net, self._net.state
        state.clock.now = t = min(state.time_next)
        if self._due is None:
            imminent = [i for i, time in enumerate(state.time_next) if time == t]
            if self.classic and len(imminent) > 1:
                imminent = [net.ties.choose(imminent, net.context.now)]
            sent = []
            for i in imminent:
                with net.calling(i, "lambdaf") as lambdaf:
                    lambdaf()
                for port in net.hierarchy.atomics[i].out_ports:
                    self._require_single(port)
                    sent += net.route(port, port.values)
                    port.clear()
            self._due = imminent, sent
        return self._due

    def _arrivals(self) -> list[_Delivery]:
        pairs = zip(self.model.in_ports, self.in_ports, strict=True)
        return [each for inner, own in pairs for each in self._net.route(inner, own.values)]

    def _require_single(self, port: Port[Any]) -> None:
        if self.classic and len(port) > 1:
            net = self._net
            raise second_value(net.hierarchy.path(port.parent or self.model), port, net.context.now)

    def _step(self, imminent: list[int], deliveries: list[_Delivery]) -> None:
        net, state = self._net, self._net.state
        t = state.clock.now
        self._due = None
        inward = sorted(each for each in deliveries if each.receiver != OUTSIDE)
        for delivery in inward:
            delivery.port._values.extend(delivery.messages)
            self._require_single(delivery.port)
        due, reached = set(imminent), {delivery.receiver for delivery in inward}
        for i in sorted(due | reached):
            method = "deltext" if i not in due else "deltcon" if i in reached else "deltint"
            with net.calling(i, method) as transition:
                transition(*([t - state.time_last[i]] if method == "deltext" else []))
            with net.calling(i, "ta") as ta:
                advance = ta()
            if not errors.is_advance(advance):
                raise errors.bad_advance(state, i, advance, method)
            for port in filter(None, net.hierarchy.atomics[i].out_ports):
                raise errors.stray_output(state, port)
            state.time_last[i], state.time_next[i] = t, t + advance
        for delivery in inward:
            delivery.port.clear()
        self._wait(t)

    def _wait(self, t: float) -> None:
        state = self._net.state
        self._last = state.base.time(t)
        end = min(state.time_next, default=INFINITY)
        advance = state.base.time(end - t)
        if state.base.resolution is None and t + advance != end:
            advance = _Wait(advance)
            advance.end = end
        self.hold_in("passive" if end == INFINITY else "active", advance)

    def exit(self) -> None:
        for model in self._net.hierarchy.atomics:
            model.exit()

    def _below(self, path: str) -> str:
        """A path from the closure down, with a dot at its end."""
        return f"{path}."[len(self._net.hierarchy.path(self.model)) + 1 :]

    def _devs_state(self) -> dict[str, Any]:
        shown: dict[str, Any] = {"phase": self.phase, "sigma": self.sigma + 0}
        if (net := self._network) is not None:
            now = net.state.base.nearest(self._last)
            for model, due in zip(net.hierarchy.atomics, net.state.time_next, strict=True):
                prefix = self._below(net.hierarchy.path(model))
                shown |= {prefix + name: value for name, value in state_of(model).items()}
                shown[f"{prefix[:-1]} due in"] = net.state.base.time(due - now)
        return shown

    def results(self) -> dict[str, Any]:
        """The results of the coupled model and of its components, as `till.served`."""
        net = self._net
        net.context.now = max(net.context.now, self.now)
        found = gather(net.hierarchy, reporters_in(net.hierarchy), self.now)
        if isinstance(found, Exception):
            raise found
        return {f"{self._below(path)}{k}": v for path, own in found.items() for k, v in own.items()}
