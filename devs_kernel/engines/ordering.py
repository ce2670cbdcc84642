"""Settles what the formalism leaves open: the order of calls within a step, and within a bag."""

from collections.abc import Collection, Iterable

from devs_kernel.core.adapters import Adapter
from devs_kernel.engines.base import RunState
from devs_kernel.engines.routing import OrderedRouter, Router
from devs_kernel.engines.schedule import Schedule
from devs_kernel.engines.tie_breaker import RankedSchedule, TieBreaker, has_own_select


class OrderingPolicy:
    """This class gives xdevs' order. An adapter for another library supplies a subclass.

    The order matters to models that share one random generator, or that print.
    """

    def initialization_order(self, state: RunState) -> Iterable[int]:
        return range(len(state.behaviours))

    def schedule(self, state: RunState, inputs: Collection[float], classic: bool) -> Schedule:
        if classic and not any(map(has_own_select, state.hierarchy.coupleds)):
            return RankedSchedule(state, inputs)
        return Schedule(state.time_next, inputs)

    def router(self, state: RunState, classic: bool) -> Router:
        return OrderedRouter(state, single_valued=True) if classic else Router(state)

    def tie_breaker(self, state: RunState) -> TieBreaker:
        return TieBreaker(state.hierarchy)


def policy_of(state: RunState) -> OrderingPolicy:
    root = state.hierarchy.root
    return root.ordering_policy() if isinstance(root, Adapter) else OrderingPolicy()
