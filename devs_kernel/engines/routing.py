"""The routers, which carry the messages of a step along the routes of a `RouteTable`."""

from collections import deque
from collections.abc import Iterable, MutableSequence, Sequence
from itertools import chain
from typing import Any

from devs_kernel.core.bases import Component, Port
from devs_kernel.core.couplings import translated
from devs_kernel.core.hierarchy import Hierarchy
from devs_kernel.core.ports import UNWATCHED, Output
from devs_kernel.engines import errors
from devs_kernel.engines.base import Injected, RunState
from devs_kernel.engines.route_table import OUTSIDE, Route, RouteTable, is_in_source_order

Bag = MutableSequence[Any]


class _PlainBag(list[Any]):
    """The bag of a plain xdevs output. As in xdevs, it is emptied only when the step ends."""

    __slots__ = ()


class Router:
    """Fills each bag in the order that xdevs does, and has transitions made in order of id.

    `bags[source]` holds the messages of a source, and `sent` lists the sources that have any. An
    `Output` puts itself on that list. A plain xdevs port cannot, so `unwatched_ports` has those of
    each atomic, to be looked at when it is imminent.

    Most bags fill in the right order when the sources are taken by number. Their routes are in
    `direct[source]`, as pairs of bag and receiver. A route that translates, leaves the root or
    must wait for its turn is in `slow[source]`. With `single_valued`, a second value on a port is
    an error, as it is in Classic DEVS.
    """

    sorts_by_id = True

    def __init__(self, state: RunState, single_valued: bool = False) -> None:
        self.state, self.single_valued = state, single_valued
        self.table = table = RouteTable(state.hierarchy)
        self.sent: list[int] = []
        self.bags: list[Bag] = [[]] * len(table.sources)
        self.unwatched_ports: list[tuple[int, ...]] = [()] * len(state.atomics)
        self.direct: list[list[tuple[Bag, int]]] = [[] for _ in table.sources]
        self.slow: dict[int, list[Route] | None] = {}
        self.slow_sources: set[int] = set()
        """The sources for which appending to the bags in `direct` is not enough."""
        self.has_input = [False] * len(state.atomics)
        self._watch(range(len(state.atomics)))
        self.has_unwatched_ports = any(self.unwatched_ports)
        # In xdevs, what `initialize` has left on a plain port lasts until the first step ends.
        self.filled = list(filter(None, self.bags))
        for port in state.hierarchy.root.in_ports:
            self.bags[table.numbers[port]] = []
        self._bind_routes()

    def _watch(self, ids: Iterable[int]) -> None:
        """xdevs' ports work as well on a list as on their deque, which is far slower to empty."""
        atomics, numbers = self.state.atomics, self.table.numbers
        for i in ids:
            for port in atomics[i].in_ports:
                if type(port._values) is deque:
                    port._values = []
            for port in atomics[i].out_ports:
                number = numbers[port]
                if type(port) is not Port and isinstance(port, Output):
                    watch_output(self.state, port, self.sent, number)
                else:
                    self.unwatched_ports[i] += (number,)
                    port._values = _PlainBag(port._values)
                self.bags[number] = port._values

    def _bind_routes(self) -> None:
        direct, slow_targets = self.direct, []
        ordered = None  # neighbouring targets often share one list of feeds
        for target in self.table.targets:
            port, receiver, feeds = target
            if receiver != OUTSIDE and (feeds is ordered or is_in_source_order(feeds)):
                ordered, end = feeds, (port._values, receiver)
                for feed in feeds:
                    direct[feed].append(end)  # type: ignore[index]
            else:
                slow_targets.append(target)
        self.slow.update(self.table.by_source(slow_targets))
        self.slow_sources.update(self.slow)

    def deliver(self, imminent: list[int]) -> list[int]:
        """Carry the collected messages to the bags that they reach, and set `has_input`.

        Return the components that make a transition, in the order in which they do.
        """
        sent, has_input = self.sent, self.has_input
        if not sent:
            return imminent
        active: list[int] = []
        if len(sent) > 1:
            sent.sort()
        if self.slow:
            for route in self.slow_routes():
                self.carry(route, active)
        for source in sent:
            messages = self.bags[source]
            for bag, i in self.direct[source]:
                if not bag:
                    self.filled.append(bag)
                    if not has_input[i]:
                        has_input[i] = True
                        active.append(i)
                bag += messages
            if type(messages) is list:
                messages.clear()
        sent.clear()
        for i in imminent:
            if not has_input[i]:
                active.append(i)
        active.sort()
        if self.single_valued:
            self._require_single_inputs(active)
        return active

    def collect(self, imminent: list[int], inputs: Sequence[Injected]) -> None:
        """Complete `sent`, with the unwatched ports that hold messages and the root's inputs."""
        sent, bags, unwatched = self.sent, self.bags, self.unwatched_ports
        for i in imminent:
            for source in unwatched[i]:
                if bags[source]:
                    sent.append(source)
        if self.single_valued:
            for source in sent:
                if len(bags[source]) > 1:
                    raise errors.second_value(self.state, self.table.sources[source])
        for port, message in inputs:
            if not bags[source := self.table.numbers[port]]:
                sent.append(source)
            bags[source].append(message)

    def slow_routes(self) -> list[Route]:
        """The slow routes from the sources that have sent, in the order that fills bags right."""
        return sorted([r for s in self.sent if s in self.slow for r in self._slow_from(s)])

    def _slow_from(self, source: int) -> list[Route]:
        routes = self.slow[source]
        if routes is None:
            routes = self.slow[source] = self._in_order(self.table.find_routes(source))
        return routes

    def _in_order(self, routes: list[Route]) -> list[Route]:
        """The routes from one source, in the order in which they are to be served."""
        return routes

    def carry(self, route: Route, receivers: list[int]) -> None:
        """Deliver along one slow route. A component that had no input yet joins `receivers`."""
        _, source, port, receiver, links = route
        messages = translated(self.bags[source], links)
        if receiver == OUTSIDE:
            for message in messages:
                self.state.emit(port.name, message)
        else:
            port._values.extend(messages)
            self.filled.append(port._values)
            if not self.has_input[receiver]:
                self.has_input[receiver] = True
                receivers.append(receiver)

    def _require_single_inputs(self, active: list[int]) -> None:
        for bag in self.filled:
            if len(bag) > 1:
                ports = [port for i in active for port in self.state.atomics[i].in_ports]
                for port in [port for port in ports if port._values is bag]:
                    raise errors.second_value(self.state, port)

    def clear(self, active: list[int]) -> None:
        """Empty every bag, when these components have made their transitions."""
        if self.sent:
            raise errors.stray_output(self.state, self.table.sources[self.sent[0]])
        while self.filled:
            self.filled.pop().clear()
        has_input, unwatched, bags = self.has_input, self.unwatched_ports, self.bags
        for i in active:
            has_input[i] = False
            for source in unwatched[i]:
                bags[source].clear()

    def ports_reached_from(self, port: Port[Any]) -> list[Port[Any]]:
        return [route.port for route in self._slow_from(self.table.numbers[port])]

    # Changes, which are made between steps. The first costs time in proportion to the model,
    # because it makes every route a slow one. Each later one costs only what it touches.
    # The caller lifts the `StructureGuard`, and initializes and schedules new components.

    def add_component(self, component: Component) -> list[int]:
        """Take in a component that has been added to the model. Return the ids of its atomics."""
        self._begin_change()
        added = Hierarchy(component)
        ids = [self.state.add_atomic(atomic) for atomic in added.atomics]
        numbers = self.table.add_component(added, ids)
        while len(self.bags) < len(self.table.sources):
            self.bags.append([])
            self.direct.append([])
        for i in ids:
            self.has_input[i : i + 1], self.unwatched_ports[i : i + 1] = [False], [()]
        self._watch(ids)
        self.has_unwatched_ports |= any(self.unwatched_ports[i] for i in ids)
        self._forget_routes(numbers)
        return ids

    def remove_component(self, component: Component) -> None:
        """Remove a component's couplings and free its ids, before it leaves its parent."""
        self._begin_change()
        for source, target in self.table.couplings_of(component):
            self.remove_coupling(source, target)
        removed = Hierarchy(component)
        for port in (port for atomic in removed.atomics for port in atomic.out_ports):
            number = self.table.numbers[port]
            self.bags[number], self.slow[number] = [], []
            if isinstance(port, Output):
                port._outbox = UNWATCHED
        for i in self.table.remove_component(removed):
            self.state.remove_atomic(i)

    def add_coupling(self, source: Port[Any], target: Port[Any]) -> None:
        """Take in a coupling that has been added to the model."""
        self._begin_change()
        self._forget_routes(self.table.add_coupling(source, target))

    def remove_coupling(self, source: Port[Any], target: Port[Any]) -> None:
        """Remove a coupling, from the model as well."""
        self._begin_change()
        self._forget_routes(self.table.remove_coupling(source, target))

    def _begin_change(self) -> None:
        if not self.table.is_changeable:
            self.table.make_changeable()
            self.direct[:] = [[] for _ in self.direct]
            self._forget_routes(range(len(self.direct)))

    def _forget_routes(self, sources: Sequence[int]) -> None:
        """Their routes are found again when they next send."""
        self.slow.update(dict.fromkeys(sources))
        self.slow_sources.update(sources)


class OrderedRouter(Router):
    """Fills bags in the order of sending. Each imminent component is followed by its receivers.

    All the routes are in `slow`. A source with only plain routes has them in `direct` as well.
    """

    sorts_by_id = False

    def _bind_routes(self) -> None:
        while self.filled:
            self.filled.pop().clear()
        found = self.table.by_source(self.table.targets)
        for source in range(len(self.direct)):
            routes = self.slow[source] = self._in_order(found.get(source, []))
            is_plain = not any(route.links or route.receiver == OUTSIDE for route in routes)
            if is_plain:
                self.direct[source] = [(route.port._values, route.receiver) for route in routes]
            if self.single_valued or not is_plain:
                self.slow_sources.add(source)

    def deliver(self, imminent: list[int]) -> list[int]:
        sent, has_input = self.sent, self.has_input
        if not sent:
            return imminent
        turns = self._turns(imminent) if len(imminent) > 1 else None
        active = imminent[:]
        for source in sent:
            messages, ends = self.bags[source], self.direct[source]
            for bag, i in ends:
                bag += messages
                self.filled.append(bag)
                if not has_input[i]:
                    has_input[i] = True
                    active.append(i)
            if not ends:
                for route in self._slow_from(source):
                    self.carry(route, active)
            messages.clear()
        sent.clear()
        if self.single_valued:
            self._require_single_inputs(active)
        if turns or (imminent and has_input[imminent[0]]):  # some are listed twice
            return list(dict.fromkeys(turns or active))
        return active

    def _turns(self, imminent: list[int]) -> list[int]:
        turns = {id(self.state.atomics[i]): [i] for i in imminent}
        for source in self.sent:
            turn = turns.setdefault(id(self.table.sources[source].parent), [])
            turn += [r.receiver for r in self._slow_from(source) if r.receiver != OUTSIDE]
        return list(chain.from_iterable(turns.values()))


def watch_output(state: RunState, port: Output[Any], sent: list[int], number: int) -> None:
    """Have the port put its number on `sent` when it gets its first message of a step."""
    if port._values:
        raise errors.stray_output(state, port)
    port._outbox, port._number = sent, number
