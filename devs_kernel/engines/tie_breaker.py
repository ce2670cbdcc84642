"""Breaks a tie: from the root down, each coupled model's `select` picks one of its children."""

from bisect import insort
from collections.abc import Collection
from heapq import heappop
from typing import cast

from devs_kernel.core.bases import BaseCoupled, Component
from devs_kernel.core.components import Coupled
from devs_kernel.core.errors import SimulationError, defined_at, listing
from devs_kernel.core.hierarchy import Hierarchy
from devs_kernel.core.time import show_time
from devs_kernel.engines.base import RunState
from devs_kernel.engines.errors import note_method
from devs_kernel.engines.schedule import Schedule


def has_own_select(model: Component) -> bool:
    """Whether the model has replaced the default `select`. Plain xdevs models have no `select`."""
    select = getattr(model, "select", Coupled.select)
    return getattr(select, "__func__", select) is not Coupled.select


def _default_ranks(hierarchy: Hierarchy) -> list[int]:
    """Return each atomic's place in depth-first order, which the default `select` follows."""
    places: dict[int, int] = {}
    coupled = set(map(id, hierarchy.coupleds))
    stack = [hierarchy.root]
    while stack:
        model = stack.pop()
        places[id(model)] = len(places)
        if id(model) in coupled:
            stack += reversed(cast(BaseCoupled, model).components)
    return [places[id(model)] for model in hierarchy.atomics]


class RankedSchedule(Schedule):
    """Pops one component at a time, for a model in which every `select` is the default.

    A tie is then sorted once, where a `TieBreaker` would go through it again at every step.
    """

    def __init__(self, state: RunState, inputs: Collection[float]) -> None:
        super().__init__(state.time_next, inputs)
        self._key = [-rank for rank in _default_ranks(state.hierarchy)].__getitem__
        self._tie: list[int] = []  # the entry that was last popped from; its end goes first
        self._sorted = 0

    def pop(self) -> tuple[float, list[int]]:
        t = self.times[0]
        due = self.entries[t]
        if due is self._tie:
            newcomers = due[self._sorted :]
            del due[self._sorted :]
            for i in newcomers:
                insort(due, i, key=self._key)
        elif len(due) > 1:
            due.sort(key=self._key)
        while due and self.time_next[due[-1]] != t:
            due.pop()
        first = [due.pop()] if due else []
        if due:
            self._tie, self._sorted = due, len(due)
        else:
            del self.entries[heappop(self.times)]
        return t, first


class TieBreaker:
    def __init__(self, hierarchy: Hierarchy) -> None:
        self._hierarchy = hierarchy
        self._ids = {id(model): i for i, model in enumerate(hierarchy.atomics)}
        self._places = {id(model): k for k, model in enumerate(hierarchy.components)}

    def choose(self, imminent: list[int], now: float) -> int:
        """Return the id of the atomic that goes first."""
        tied = self._by_parent(imminent)
        model = self._hierarchy.root
        while children := tied.get(id(model)):
            if self.needs_select(children, tied):
                model = self._ask(model, sorted(children, key=lambda c: self._places[id(c)]), now)
            else:
                model = children[0]
        return self._ids[id(model)]

    def needs_select(self, children: list[Component], tied: dict[int, list[Component]]) -> bool:
        """Whether the parent of these imminent children is asked to choose among them."""
        return len(children) > 1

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
