"""A model's structure as the translator needs it: its classes, and what flows between them."""

from typing import Any, NamedTuple

from devs_kernel.compiler.frontend.infer import PortKey
from devs_kernel.core.bases import Port
from devs_kernel.core.couplings import Link
from devs_kernel.core.errors import CompileError
from devs_kernel.core.hierarchy import Hierarchy
from devs_kernel.core.ports import type_of
from devs_kernel.core.protocols import NeedsPython
from devs_kernel.engines.route_table import (
    OUTSIDE,
    RouteTable,
    is_in_source_order,
    source_and_links,
)


class Outside:
    """Stands for the owner of the root's ports, which belong to no atomic."""


class Flow(NamedTuple):
    """All the routes that one piece of code can serve."""

    source: PortKey
    target: PortKey
    links: tuple[Any, ...]


class Route(NamedTuple):
    """`target` indexes `Topology.targets`. `turn` is -1 if the order of the sources will do."""

    target: int
    flow: Flow
    links: tuple[Link, ...]
    turn: int


class Topology:
    """`routes[k]` are those from `sources[k]`. `flows` has the translations of each route."""

    def __init__(self, hierarchy: Hierarchy) -> None:
        self.hierarchy = hierarchy
        samples = dict(zip(map(type, hierarchy.atomics), hierarchy.atomics, strict=True))
        limited: set[type] = {cls for cls in samples if issubclass(cls, NeedsPython)}
        doubtful = [model for model in hierarchy.atomics if type(model) in limited]
        for model in (hierarchy.root, *doubtful):
            if isinstance(model, NeedsPython) and model._why_python:
                raise CompileError(f"{hierarchy.path(model)}: {model._why_python}")
        self.classes = sorted(samples, key=lambda cls: cls.__qualname__)
        flat = RouteTable(hierarchy)
        self.sources = flat.sources
        self.targets = [target for target in flat.targets if target[2]]
        self.source_keys: list[PortKey] = [
            (type(model), False, port.name)
            for model in hierarchy.atomics
            for port in model.out_ports
        ]
        self.source_keys += map(self.entrance, hierarchy.root.in_ports)
        self.routes: list[list[Route]] = [[] for _ in self.sources]
        self.turns = 0
        flows: dict[tuple[Any, ...], tuple[Flow, list[tuple[Link, ...]]]] = {}
        for number, (port, receiver, feeds) in enumerate(self.targets):
            inside = receiver != OUTSIDE
            target = type(hierarchy.atomics[receiver]) if inside else Outside, inside, port.name
            ways = list(map(source_and_links, feeds))
            late = not (inside and is_in_source_order([source for source, _ in ways]))
            for source, links in ways:
                key = self.source_keys[source], target, tuple(map(_sort_of, links))
                if key not in flows:
                    flows[key] = Flow(*key), []
                flow, chains = flows[key]
                if links or not chains:
                    chains.append(links)
                self.routes[source].append(Route(number, flow, links, self.turns if late else -1))
                self.turns += late
        self.flows = dict(sorted(flows.values(), key=lambda pair: _order(pair[0])))

    @staticmethod
    def entrance(port: Port[Any]) -> PortKey:
        return Outside, True, port.name


def _sort_of(link: Link) -> tuple[Any, Any]:
    return getattr(link.translate, "__code__", type(link.translate)), type_of(link.port_to)


def _order(flow: Flow) -> tuple[str, ...]:
    """A sort key, so that the generated source does not depend on the order of the components."""
    ends = flow.source, flow.target
    return *(owner.__qualname__ for owner, _, _ in ends), *(name for _, _, name in ends)
