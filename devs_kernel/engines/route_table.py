"""Flattening: the couplings of a hierarchy as direct routes between atomic models.

The model is only read. The routes into a port are listed in the order in which xdevs fills its
bag: first what siblings sent, in the order they are visited and then in the order of their
ports, then what came down through the parent's inputs.
"""

from typing import Any, NamedTuple

from devs_kernel.core.bases import BaseCoupled, Port
from devs_kernel.core.couplings import CouplingSet, Link, coupling_set, refusal
from devs_kernel.core.errors import ModelError
from devs_kernel.core.hierarchy import Hierarchy
from devs_kernel.core.ports import label

OUTSIDE = -1
MAX_ROUTES = 50_000_000


class Translated(NamedTuple):
    """A route on which `links` change the message, first to last."""

    source: int
    links: tuple[Link, ...]


Feed = int | Translated
"""The number of a source, with the translations on its way if there are any."""

Target = tuple[Port[Any], int, list[Feed]]
"""A port, the number of its atomic or `OUTSIDE`, and the routes into it. Lists may be shared."""


class RouteTable:
    """`sources` are the outputs of the atomics, in order, and then the inputs of the root.

    `targets` are those inputs of atomics, and then outputs of the root, that some route ends at.
    """

    def __init__(self, hierarchy: Hierarchy) -> None:
        root, atomics = hierarchy.root, hierarchy.atomics
        self.sources = [port for model in atomics for port in model.out_ports] + root.in_ports
        self._numbers = dict(zip(self.sources, range(len(self.sources)), strict=True))
        self._feeds: dict[Port[Any], list[Feed]] = {}
        self._count = 0
        self._coupled = set(map(id, hierarchy.coupleds))
        for model in hierarchy.coupleds:
            self._follow(model, model.eoc, self._in_turn(model, model.eoc))
        for model in reversed(hierarchy.coupleds):
            self._follow(model, model.ic, self._in_turn(model, model.ic))
            self._follow(model, model.eic, [p for p in model.in_ports if p in model.eic])
        feeds = self._feeds
        if not hierarchy.coupleds:  # a bare atomic's own ports are the root's
            feeds = {port: [number] for port, number in self._numbers.items()}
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

    def _in_turn(self, model: BaseCoupled, couplings: CouplingSet) -> list[Port[Any]]:
        """The outputs of the model's children from which these couplings start."""
        if len(couplings) < 2:
            return [p for p in couplings if p.parent is not None and p in p.parent.out_ports]
        children = sorted(model.components, key=lambda child: id(child) not in self._coupled)
        return [port for child in children for port in child.out_ports if port in couplings]

    def _follow(self, model: BaseCoupled, couplings: CouplingSet, starts: list[Port[Any]]) -> None:
        """Carry the routes that reach these ports one coupling further."""
        if len(starts) < len(couplings):
            _refuse_misdirected(model, couplings)
        feeds, outward = self._feeds, couplings is model.eoc
        extended: set[Port[Any]] = set()  # those with a list of their own, which may grow
        for source in starts:
            arriving: list[Feed] = (
                [self._numbers[source]] if source in self._numbers else feeds.get(source, [])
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


def _through(feed: Feed, link: Link) -> Translated:
    if isinstance(feed, int):
        return Translated(feed, (link,))
    return Translated(feed.source, (*feed.links, link))


def _refuse_misdirected(model: BaseCoupled, couplings: CouplingSet) -> None:
    """Ours are checked as they are made, but xdevs accepts couplings that can carry nothing."""
    for source, targets in couplings.items():
        for target in targets:
            coupling_set(model, source, target)
