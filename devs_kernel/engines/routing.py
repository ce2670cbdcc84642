"""Routes bound to the bags that they read and fill, in the form that a Python loop runs fastest."""

from collections import deque
from collections.abc import MutableSequence
from typing import Any, NamedTuple

from devs_kernel.core.bases import Port
from devs_kernel.core.couplings import Link
from devs_kernel.core.ports import Output
from devs_kernel.engines import errors
from devs_kernel.engines.base import RunState
from devs_kernel.engines.route_table import OUTSIDE, RouteTable, Target
from devs_kernel.engines.schedule import customs_of

Bag = MutableSequence[Any]


def watch_outputs(state: RunState, sources: list[Port[Any]]) -> list[int]:
    """A list on which each `Output` among the sources puts its number when it gets a message."""
    sent: list[int] = []
    for number, port in enumerate(sources):
        if isinstance(port, Output):
            if port._values:
                raise errors.stray_output(state, port)
            port._outbox, port._number = sent, number
    return sent


class Detour(NamedTuple):
    """A route that needs more than appending: it translates, leaves the root, or waits its turn."""

    turn: int
    source: int
    target: Target
    links: tuple[Link, ...]


def carried(messages: Bag, links: tuple[Link, ...]) -> list[Any]:
    """The messages as they are after these translations."""
    result = list(messages)
    for link in links:
        result = [link.carry(message) for message in result]
    return result


class _Lasting(list[Any]):
    """The bag of a plain xdevs output. As in xdevs, it is emptied only after the transition."""

    __slots__ = ()


def _use_lists(ports: list[Any], kind: type[list[Any]]) -> None:
    """xdevs' ports work as well on a list as on their deque, which is far slower to empty."""
    for port in ports:
        if type(port._values) is deque:
            port._values = kind(port._values)


class Sources:
    """Sources are numbered, and `sent` lists those that hold messages.

    An `Output` puts itself on `sent`. A plain xdevs port cannot, so `silent[i]` lists those of
    atomic i, for the engine to look at.
    """

    def __init__(self, state: RunState, routes: RouteTable) -> None:
        self.sources = sources = routes.sources
        _use_lists(sources, _Lasting)
        _use_lists([port for port, _, _ in routes.targets], list)
        self.sent = watch_outputs(state, sources)
        self.bags: list[Bag] = [port._values for port in sources]
        entrances = state.hierarchy.root.in_ports
        self.entrances = {p: n for n, p in enumerate(entrances, len(sources) - len(entrances))}
        for number in self.entrances.values():
            self.bags[number] = []

        self.silent: list[tuple[int, ...]] = [()] * len(state.behaviours)
        number = 0
        for sender, model in enumerate(state.hierarchy.atomics):
            for port in model.out_ports:
                if type(port) is Port or not isinstance(port, Output):
                    self.silent[sender] += (number,)
                number += 1

    def enter(self, port: Port[Any], message: Any) -> None:
        """Put a message on an input of the root."""
        number = self.entrances[port]
        if not self.bags[number]:
            self.sent.append(number)
        self.bags[number].append(message)


class Wiring(Sources):
    """Fills bags in the order that xdevs does.

    Most fill in the right order when the sources are simply taken in turn. Their routes are
    `direct[source]`, pairs of bag and receiver. The rest are `detours[source]`.
    """

    def __init__(self, state: RunState) -> None:
        routes = RouteTable(state.hierarchy)
        super().__init__(state, routes)
        self.direct: list[list[tuple[Bag, int]]] = [[] for _ in routes.sources]
        self.detours: dict[int, list[Detour]] = {}
        direct, turn = self.direct, 0
        for target in routes.targets:
            port, receiver, feeds = target
            previous = 0
            for feed in feeds:
                if type(feed) is not int or feed < previous or receiver == OUTSIDE:
                    break
                previous = feed
            else:
                end = (port._values, receiver)
                for feed in feeds:
                    direct[feed].append(end)  # type: ignore[index]
                continue
            for feed in feeds:
                source, links = (feed, ()) if isinstance(feed, int) else feed
                self.detours.setdefault(source, []).append(Detour(turn, source, target, links))
                turn += 1

    def take_detours(self) -> list[tuple[Target, list[Any]]]:
        """What the sent messages deliver by detours, in bag order."""
        detours = sorted([d for source in self.sent for d in self.detours.get(source, ())])
        return [(d.target, carried(self.bags[d.source], d.links)) for d in detours]


Branch = tuple[Bag, int, tuple[Link, ...], Port[Any]]
"""Where a route ends: the bag, the receiver or `OUTSIDE`, the translations, and the port."""


class Branches(Sources):
    """Fills bags in the order of sending: `branches[source]` are the routes from a source.

    `direct` is the same in short, which will do unless there are `detours`.
    """

    def __init__(self, state: RunState) -> None:
        routes = RouteTable(state.hierarchy)
        super().__init__(state, routes)
        branches: list[list[Branch]] = [[] for _ in routes.sources]
        for port, receiver, feeds in routes.targets:
            for feed in feeds:
                source, links = (feed, ()) if isinstance(feed, int) else feed
                branches[source].append((port._values, receiver, links, port))
        if customs := customs_of(state):
            for start, ends in zip(routes.sources, branches, strict=True):
                if len(ends) > 1:
                    turns = customs.turns(start, [port for _, _, _, port in ends])
                    ends[:] = [ends[k] for k in sorted(range(len(ends)), key=turns.__getitem__)]
        self.branches = branches
        self.direct = [[(bag, i) for bag, i, _, _ in ends] for ends in branches]
        self.detours = any(links or i == OUTSIDE for ends in branches for _, i, links, _ in ends)
