"""Folds repeated components into groups, so that a ring of 1,000 stations is shown as one."""

import re
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple, TypeVar, cast

from devs_kernel.core.adapters import adapted
from devs_kernel.core.bases import BaseCoupled, Component, Port
from devs_kernel.core.errors import InputError, listing, suggest
from devs_kernel.core.hierarchy import Hierarchy

T = TypeVar("T")
CouplingKind = Literal["EIC", "EOC", "IC"]

MANY_COMPONENTS, MANY_WITHIN, MANY_COUPLINGS, MANY_PORTS = 12, 30, 36, 8
_MIN_GROUP = 3


class Coupling(NamedTuple):
    source: Port[Any]
    target: Port[Any]
    translate: Callable[[Any], Any] | None


@dataclass
class Bundle:
    """The couplings that join the same ports of the same groups. None stands for the parent."""

    kind: CouplingKind
    source: int | None
    start: int
    target: int | None
    end: int
    couplings: list[Coupling] = field(default_factory=list)


def name_range(things: list[Any]) -> str:
    """Return the name of a single thing, or `first … last` for several."""
    return str(things[0].name) if len(things) == 1 else f"{things[0].name} … {things[-1].name}"


def _stem(thing: Any) -> str:
    return re.sub(r"#\d+$|\d+", "", str(thing.name))


def _folded(things: list[T], key: Callable[[T], Hashable], least: int) -> list[list[T]]:
    """Group things of equal key if there are at least `least` of them, keeping their order."""
    keys = list(map(key, things))
    alike: dict[Hashable, list[T]] = {}
    for thing, its_key in zip(things, keys, strict=True):
        alike.setdefault(its_key, []).append(thing)
    return [
        alike[its_key] if len(alike[its_key]) >= least else [thing]
        for thing, its_key in zip(things, keys, strict=True)
        if len(alike[its_key]) < least or alike[its_key][0] is thing
    ]


def _couplings(model: BaseCoupled) -> Iterable[tuple[CouplingKind, Coupling]]:
    sets: dict[CouplingKind, Any] = {"EIC": model.eic, "EOC": model.eoc, "IC": model.ic}
    for kind, couplings in sets.items():
        for source, targets in couplings.items():
            for target, link in targets.items():
                yield kind, Coupling(source, target, getattr(link, "translate", None))


def find_component(hierarchy: Hierarchy, name: str | None) -> Component:
    """Find a component by its whole path, or by the end of its path."""
    if name is None:
        return hierarchy.root
    paths = {hierarchy.path(model): model for model in hierarchy.components}
    found = [name] if name in paths else [path for path in paths if path.endswith(f".{name}")]
    if len(found) > 1:
        raise InputError(f"{name!r} could mean {listing(found)}. Give more of its path.")
    if not found:
        names = paths if "." in name else (str(model.name) for model in paths.values())
        raise InputError(f"{hierarchy.root.name} has no component {name!r}. {suggest(name, names)}")
    return paths[found[0]]


class Outline:
    """A model's hierarchy, with components of one shape grouped where there are many.

    Components have the same shape if they have the same class, ports, components and couplings.
    """

    def __init__(self, model: Any, fold: bool = True, component: str | None = None) -> None:
        self.hierarchy = hierarchy = Hierarchy(adapted(model, None))
        self.top = find_component(hierarchy, component)
        self._fold = fold
        self._known: dict[Hashable, int] = {}
        self._shapes: dict[int, int] = {}
        self._weights: dict[int, int] = {}
        self._groups: dict[int, list[list[Component]]] = {}
        self._bundles: dict[int, list[Bundle]] = {}
        for atomic in hierarchy.atomics:
            self._note_shape(atomic)
        for coupled in hierarchy.coupleds:
            self._note_coupled(coupled)

    def _note_shape(self, model: Component, *inside: Hashable) -> None:
        key: Any = (type(model), tuple(model.input), tuple(model.output), *inside)
        self._shapes[id(model)] = self._known.setdefault(key, len(self._known))

    def _note_coupled(self, model: BaseCoupled) -> None:
        children = model.components
        places = {id(child): k for k, child in enumerate(children)}
        wiring = frozenset(
            (places.get(id(a.parent)), a.name, places.get(id(b.parent)), b.name, z is None)
            for _, (a, b, z) in _couplings(model)
        )
        self._note_shape(model, tuple(map(self.shape, children)), wiring)

        groups = [[child] for child in children]
        # Different names suggest different roles, so they are folded only as a last resort.
        crowded = len(groups) > MANY_COMPONENTS or len(wiring) > MANY_COUPLINGS
        if self._fold and (crowded or self._weight(groups) > MANY_WITHIN):
            groups = _folded(children, lambda c: (self.shape(c), _stem(c)), _MIN_GROUP)
            if len(groups) > 2 * MANY_COMPONENTS or self._weight(groups) > 2 * MANY_WITHIN:
                groups = _folded(children, self.shape, _MIN_GROUP)
        self._groups[id(model)] = groups
        self._weights[id(model)] = self._weight(groups)

    def _weight(self, groups: list[list[Component]]) -> int:
        return sum(1 + self._weights.get(id(group[0]), 0) for group in groups)

    def shape(self, model: Component) -> int:
        return self._shapes[id(model)]

    def is_coupled(self, model: Component) -> bool:
        return id(model) in self._groups

    def groups(self, model: Component) -> list[list[Component]]:
        return self._groups.get(id(model), [])

    def ports(self, ports: list[Port[Any]]) -> list[list[Port[Any]]]:
        if not self._fold or len(ports) <= MANY_PORTS:
            return [[port] for port in ports]
        return _folded(ports, _stem, _MIN_GROUP)

    def bundles(self, model: Component) -> list[Bundle]:
        if id(model) in self._bundles:
            return self._bundles[id(model)]
        ends: dict[Port[Any], tuple[int | None, int]] = {}
        for number, group in [(None, [model]), *enumerate(self.groups(model))]:
            for side in ("in_ports", "out_ports"):
                families = self.ports(getattr(group[0], side))
                rows = {port.name: k for k, family in enumerate(families) for port in family}
                ends |= {p: (number, rows[p.name]) for m in group for p in getattr(m, side)}
        bundles: dict[Hashable, Bundle] = {}
        for kind, coupling in _couplings(cast(BaseCoupled, model)):
            start, end = ends[coupling.source], ends[coupling.target]
            key = (start, end, coupling.translate is None)
            bundles.setdefault(key, Bundle(kind, *start, *end)).couplings.append(coupling)
        return self._bundles.setdefault(id(model), list(bundles.values()))
