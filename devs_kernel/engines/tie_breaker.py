"""Breaks a tie: from the root down, each coupled model's `select` picks one of its children."""

from typing import cast

from devs_kernel.core.bases import BaseCoupled, Component
from devs_kernel.core.components import Coupled
from devs_kernel.core.errors import SimulationError, defined_at, listing
from devs_kernel.core.hierarchy import Hierarchy
from devs_kernel.core.time import show_time
from devs_kernel.engines.errors import note_method


def has_own_select(model: Component) -> bool:
    """Whether a subclass or an assignment has replaced the default. xdevs models have none."""
    select = getattr(model, "select", Coupled.select)
    return getattr(select, "__func__", select) is not Coupled.select


def default_ranks(hierarchy: Hierarchy) -> list[int]:
    """For each atomic, its place in the order that the default `select` gives: depth first."""
    places: dict[int, int] = {}
    coupled = set(map(id, hierarchy.coupleds))
    stack = [hierarchy.root]
    while stack:
        model = stack.pop()
        places[id(model)] = len(places)
        if id(model) in coupled:
            stack += reversed(cast(BaseCoupled, model).components)
    return [places[id(model)] for model in hierarchy.atomics]


class TieBreaker:
    """With `every_level`, a level with one candidate is asked too, if there is a tie inside it."""

    def __init__(self, hierarchy: Hierarchy, every_level: bool = False) -> None:
        self._hierarchy = hierarchy
        self._every_level = every_level
        self._numbers = {id(model): i for i, model in enumerate(hierarchy.atomics)}
        self._places = {id(model): k for k, model in enumerate(hierarchy.components)}

    def choose(self, imminent: list[int], now: float) -> int:
        """The number of the atomic that goes first."""
        tied = self._by_parent(imminent)
        model = self._hierarchy.root
        unasked: list[Component] = []
        while id(model) in tied:
            children = tied[id(model)]
            if len(children) == 1:
                unasked.append(model)
                model = children[0]
                continue
            if self._every_level:
                for above in unasked:
                    self._ask(above, tied[id(above)], now)
            unasked.clear()
            model = self._ask(model, sorted(children, key=lambda c: self._places[id(c)]), now)
        return self._numbers[id(model)]

    def _by_parent(self, imminent: list[int]) -> dict[int, list[Component]]:
        """The imminent children of each coupled model that has any."""
        root, atomics = self._hierarchy.root, self._hierarchy.atomics
        tied: dict[int, list[Component]] = {}
        for i in imminent:
            model: Component = atomics[i]
            while model is not root:
                parent = cast(Component, model.parent)
                if id(parent) in tied:
                    tied[id(parent)].append(model)
                    break
                tied[id(parent)] = [model]
                model = parent
        return tied

    def _ask(self, model: Component, children: list[Component], now: float) -> Component:
        select = getattr(model, "select", None)
        if select is None:
            return children[0]
        try:
            chosen: object = select(children[:])
        except SimulationError:
            raise
        except Exception as error:
            note_method(error, self._hierarchy.path(model), "select", now)
            raise
        for child in children:
            if child is chosen:
                return child
        shown = getattr(chosen, "name", None) or f"{chosen!r:.60}"
        raise SimulationError(
            f"{self._hierarchy.path(model)}: select returned {shown} at t={show_time(now)}"
            f"{defined_at(select)}\nIt must return one of the components that it is given, "
            f"here {listing([str(child.name) for child in children])}."
        )
