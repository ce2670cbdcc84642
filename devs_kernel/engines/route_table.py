"""The route table: the couplings of a hierarchy, flattened to direct routes between atomics.

The routes into a port are listed in the order in which xdevs fills its bag. What its siblings
sent comes first, in the order in which they are visited and then in the order of their ports.
What came down through the parent's inputs comes next.
"""

from collections.abc import Iterable, Iterator
from itertools import count
from typing import Any, NamedTuple, cast

from devs_kernel.core.bases import BaseCoupled, Component, Port
from devs_kernel.core.couplings import CouplingSet, Link, coupling_set, refusal
from devs_kernel.core.errors import ModelError
from devs_kernel.core.graphs import reachable
from devs_kernel.core.hierarchy import Hierarchy
from devs_kernel.core.ports import is_input, label
from devs_kernel.core.time import INFINITY

OUTSIDE = -1
MAX_ROUTES = 50_000_000

Feed = int | tuple[int, tuple[Link, ...]]
"""The number of a source, paired with the translating couplings on the way if there are any."""

Target = tuple[Port[Any], int, list[Feed]]
"""A port, the id of its atomic or `OUTSIDE`, and the routes into it. Lists may be shared."""


class Route(NamedTuple):
    """Routes that are sorted by `turn` fill their bags in the right order."""

    turn: Any
    source: int
    port: Port[Any]
    receiver: int
    links: tuple[Link, ...]


def source_and_links(feed: Feed) -> tuple[int, tuple[Link, ...]]:
    return (feed, ()) if isinstance(feed, int) else feed


def is_in_source_order(feeds: list[Feed]) -> bool:
    """Whether none translates, and the bag fills right when the sources are taken by number."""
    previous = 0
    for feed in feeds:
        if type(feed) is not int or feed < previous:
            return False
        previous = feed
    return True


class RouteTable:
    """`sources` are the outputs of the atomics, in order, and then the inputs of the root.

    `targets` are the inputs of atomics, and then the outputs of the root, at which routes end.
    They describe the model as it was at the start. After a change, ask `find_routes`.
    """

    def __init__(self, hierarchy: Hierarchy) -> None:
        root, atomics = hierarchy.root, hierarchy.atomics
        self.sources = [port for model in atomics for port in model.out_ports] + root.in_ports
        self.numbers = dict(zip(self.sources, range(len(self.sources)), strict=True))
        self.is_changeable = False
        self._hierarchy = hierarchy
        self._feeds: dict[Port[Any], list[Feed]] = {}
        self._count = 0
        self._coupled = set(map(id, hierarchy.coupleds))
        for model in hierarchy.coupleds:
            self._follow(model, model.eoc, self._coupled_outputs(model, model.eoc))
        for model in reversed(hierarchy.coupleds):
            self._follow(model, model.ic, self._coupled_outputs(model, model.ic))
            self._follow(model, model.eic, [p for p in model.in_ports if p in model.eic])
        feeds, self._feeds = self._feeds, {}
        if not hierarchy.coupleds:  # a bare atomic's own ports are the root's
            feeds = {port: [number] for port, number in self.numbers.items()}
        self.targets: list[Target] = [
            (port, receiver, feeds[port])
            for receiver, model in enumerate(atomics)
            for port in model.in_ports
            if port in feeds
        ]
        self.targets += [(port, OUTSIDE, feeds[port]) for port in root.out_ports if port in feeds]
        for port in [p for model in (root, *atomics) for p in model.in_ports if p._values]:
            raise ModelError(
                f"{label(port)} holds a message before the run. "
                "Give inputs with inputs= or Simulation.inject."
            )

    def routes(self, targets: Iterable[Target] | None = None) -> Iterator[Route]:
        """The routes into these targets, or into all, in turn."""
        turns = count()
        for port, receiver, feeds in self.targets if targets is None else targets:
            for feed in feeds:
                source, links = source_and_links(feed)
                yield Route(next(turns), source, port, receiver, links)

    def by_source(self, targets: Iterable[Target]) -> dict[int, list[Route]]:
        found: dict[int, list[Route]] = {}
        for route in self.routes(targets):
            found.setdefault(route.source, []).append(route)
        return found

    def _coupled_outputs(self, model: BaseCoupled, couplings: CouplingSet) -> list[Port[Any]]:
        """The outputs of the model's children from which these couplings start, in order."""
        if len(couplings) < 2:
            return [p for p in couplings if p.parent is not None and p in p.parent.out_ports]
        children = sorted(model.components, key=lambda child: id(child) not in self._coupled)
        return [port for child in children for port in child.out_ports if port in couplings]

    def _follow(self, model: BaseCoupled, couplings: CouplingSet, starts: list[Port[Any]]) -> None:
        """Carry the routes that reach these ports one coupling further."""
        if len(starts) < len(couplings):
            _refuse_misdirected(model, couplings)
        feeds, outward = self._feeds, couplings is model.eoc
        extended: set[Port[Any]] = set()  # these have a list of their own, which may grow
        for source in starts:
            arriving: list[Feed] = (
                [self.numbers[source]] if source in self.numbers else feeds.get(source, [])
            )
            self._count += len(arriving) * len(couplings[source])
            if self._count > MAX_ROUTES:
                raise ModelError(
                    f"{model.name}: the couplings multiply into more than {MAX_ROUTES:,} routes. "
                    "Where many senders reach many receivers, put a relaying atomic between them."
                )
            for target, coupling in couplings[source].items():
                onward = arriving
                if type(coupling) is Link:
                    if coupling.translate is not None:
                        onward = [_through(feed, coupling) for feed in arriving]
                elif coupling.host is not None:
                    raise refusal(model, source, target, "remote hosts are not supported.")
                elif target.parent and (target.parent.input.get(target.name) is target) is outward:
                    _refuse_misdirected(model, couplings)
                if target not in feeds:
                    feeds[target] = onward
                elif target in extended:
                    feeds[target] += onward
                else:
                    feeds[target] = feeds[target] + onward
                    extended.add(target)

    # Changes. They are described at the methods of `Router` that have the same names.

    def make_changeable(self) -> None:
        """Index the couplings by their targets, so that a change need not search for them."""
        self.is_changeable, self.targets = True, []
        self._ids: dict[int, int] = {}
        self._ranks: dict[Port[Any], tuple[int, int, int]] = {}
        self._into: dict[Port[Any], dict[Port[Any], None]] = {}
        self._free_numbers: list[int] = []
        self._serials = count()
        self._index(self._hierarchy, range(len(self._hierarchy.atomics)))

    def _index(self, part: Hierarchy, ids: Iterable[int]) -> None:
        """A port's rank orders it among the ports that are coupled to one target."""
        self._ids.update(zip(map(id, part.atomics), ids, strict=True))
        for model, serial in zip(part.components, self._serials, strict=False):
            group = int(id(model) in self._ids)  # coupled siblings come before atomic ones
            self._ranks.update({p: (group, serial, k) for k, p in enumerate(model.out_ports)})
            self._ranks.update({p: (2, serial, k) for k, p in enumerate(model.in_ports)})
        for model in part.coupleds:
            for source, targets in (*model.eic.items(), *model.ic.items(), *model.eoc.items()):
                for target in targets:
                    self._into.setdefault(target, {})[source] = None

    def add_component(self, added: Hierarchy, ids: list[int]) -> list[int]:
        """Return the numbers of the new sources."""
        self._index(added, ids)
        ports = [port for model in added.atomics for port in model.out_ports]
        for port in ports:
            number = self._free_numbers.pop() if self._free_numbers else len(self.sources)
            self.sources[number : number + 1], self.numbers[port] = [port], number
        return [self.numbers[port] for port in ports]

    def remove_component(self, removed: Hierarchy) -> list[int]:
        """Return the ids that its atomics had."""
        for model in removed.components:
            for port in model.in_ports + model.out_ports:
                del self._ranks[port]
                self._into.pop(port, None)
                if port in self.numbers:
                    self._free_numbers.append(self.numbers.pop(port))
        return [self._ids.pop(id(model)) for model in removed.atomics]

    def couplings_of(self, model: Component) -> list[tuple[Port[Any], Port[Any]]]:
        """The couplings of its parent that start or end at a component."""
        ends = [(source, port) for port in model.in_ports for source in self._into.get(port, ())]
        ends += [(port, target) for port in model.out_ports for target in _couplings_from(port)]
        return list(dict.fromkeys(ends))

    def add_coupling(self, source: Port[Any], target: Port[Any]) -> list[int]:
        """Return the numbers of the sources whose routes have changed."""
        self._into.setdefault(target, {})[source] = None
        return self._sources_behind(source)

    def remove_coupling(self, source: Port[Any], target: Port[Any]) -> list[int]:
        """Return the numbers of the sources whose routes have changed."""
        couplings = coupling_set(_level_of(source), source, target)
        del couplings[source][target], self._into[target][source]
        if not couplings[source]:
            del couplings[source]
        return self._sources_behind(source)

    def _sources_behind(self, port: Port[Any]) -> list[int]:
        behind = reachable([port], lambda each: self._into.get(each, ()))
        return [self.numbers[each] for each in behind if each in self.numbers]

    def find_routes(self, source: int) -> list[Route]:
        """Follow the couplings from one source as they are at present."""
        found = []
        paths: list[tuple[Port[Any], tuple[Link, ...], tuple[Any, ...]]]
        paths = [(self.sources[source], (), ())]
        while paths:
            start, before, ranks = paths.pop()
            ranks = self._ranks[start], *ranks
            for port, coupling in _couplings_from(start).items():
                links = (*before, coupling) if getattr(coupling, "translate", None) else before
                place = self._ranks[port], ranks
                if port.parent is self._hierarchy.root:
                    found.append(Route((INFINITY, place), source, port, OUTSIDE, links))
                elif (receiver := self._ids.get(id(port.parent))) is not None:
                    found.append(Route((receiver, place), source, port, receiver, links))
                else:
                    paths.append((port, links, ranks))
        return sorted(found)


def _level_of(source: Port[Any]) -> BaseCoupled:
    """The coupled model that holds the couplings from this port."""
    owner = cast(Component, source.parent)
    return cast(BaseCoupled, owner if is_input(source, owner) else owner.parent)


def _couplings_from(port: Port[Any]) -> dict[Port[Any], Any]:
    level = _level_of(port)
    return {**level.eic.get(port, {}), **level.ic.get(port, {}), **level.eoc.get(port, {})}


def _through(feed: Feed, link: Link) -> Feed:
    source, links = source_and_links(feed)
    return source, (*links, link)


def _refuse_misdirected(model: BaseCoupled, couplings: CouplingSet) -> None:
    """`connect` checks each coupling, but xdevs accepts some that can carry nothing."""
    for source, targets in couplings.items():
        for target in targets:
            coupling_set(model, source, target)
