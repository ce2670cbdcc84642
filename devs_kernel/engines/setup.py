"""Prepares a model for an engine: binds it to one run, wraps it, and initializes it."""

import gc
import weakref
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, cast

from devs_kernel.core.bases import Component
from devs_kernel.core.components import Model
from devs_kernel.core.context import Context
from devs_kernel.core.errors import ModelError
from devs_kernel.core.hierarchy import Hierarchy
from devs_kernel.core.time import INFINITY, Ticks, TimeBase
from devs_kernel.engines import errors
from devs_kernel.engines.base import Behaviour, Clock, RunState
from devs_kernel.engines.ordering import OrderingPolicy, policy_of
from devs_kernel.engines.structure_guard import StructureGuard
from devs_kernel.engines.ticks import OnTicks, TickClock
from devs_kernel.engines.traces.probe import Recorder


class _SimulatedComponents:
    """The plain xdevs components that have been simulated, since we set no attribute on those.

    A WeakValueDictionary would be simpler, but would add a fifth to the cost of starting a run.
    """

    def __init__(self) -> None:
        self._by_id: dict[int, weakref.ref[Component]] = {}
        self._sweep_at = 0

    def add(self, components: list[Component]) -> None:
        if len(self._by_id) > self._sweep_at:
            self._by_id = {key: ref for key, ref in list(self._by_id.items()) if ref() is not None}
            self._sweep_at = 2 * len(self._by_id) + 1000
        self._by_id.update(zip(map(id, components), map(weakref.ref, components), strict=True))

    def among(self, components: list[Component]) -> list[Component]:
        refs = filter(None, map(self._by_id.get, map(id, components)))
        return [component for ref in refs if (component := ref()) is not None]


_simulated = _SimulatedComponents()


def _split(hierarchy: Hierarchy) -> tuple[list[Model], list[Component]]:
    """Separate our components from the plain xdevs ones."""
    components = hierarchy.components
    ours = {cls for cls in set(map(type, components)) if issubclass(cls, Model)}
    if not ours:
        return [], components
    return (
        cast(list[Model], [model for model in components if type(model) in ours]),
        [model for model in components if type(model) not in ours],
    )


def require_fresh(hierarchy: Hierarchy) -> None:
    ours, plain = _split(hierarchy)
    for used in [m for m in ours if m._devs_context is not None] + _simulated.among(plain):
        raise ModelError(
            f"{hierarchy.path(used)} has been simulated already, and holds that run's state. "
            "Build a new model for each run; to go on with a run, use Simulation.run again."
        )
    for model in ours:
        for name in model._devs_ports:
            if getattr(getattr(model, name), "parent", None) is not model:
                raise ModelError(
                    f"{hierarchy.path(model)}: __init__ assigns to self.{name}, which is a "
                    "declared port. Give the variable another name."
                )


def new_run_state(
    context: Context, base: TimeBase, recorder: Recorder | None, emit: Callable[[str, Any], None]
) -> RunState:
    """Every atomic is passive in it, until `initialize` or the caller sets its times."""
    hierarchy, context.base = context.hierarchy, base
    ours, plain = _split(hierarchy)
    for model in ours:
        model._devs_context = context
    _simulated.add(plain)
    atomics = hierarchy.atomics[:]
    behaviours: list[Behaviour] = list(atomics)
    clock: Clock = context
    if isinstance(base, Ticks):
        behaviours, clock = [OnTicks(model, base) for model in atomics], TickClock(context, base)
    times: tuple[list[float], list[float]] = [0] * len(atomics), [INFINITY] * len(atomics)
    guard = StructureGuard(context)
    state = RunState(hierarchy, atomics, behaviours, *times, clock, base, emit, guard)
    if recorder is not None:
        recorder.attach(state)
    return state


def initialize(state: RunState, policy: OrderingPolicy | None = None) -> None:
    for index in (policy or policy_of(state)).initialization_order(state):
        behaviour = state.behaviours[index]
        method = "initialize"
        try:
            behaviour.initialize()
            method = "ta"
            advance = behaviour.ta()
        except Exception as error:
            errors.locate(error, state, index, method)
            raise
        if advance is not INFINITY:
            if not errors.is_advance(advance):
                raise errors.bad_advance(state, index, advance, "initialize")
            state.time_next[index] = advance


@contextmanager
def collector_paused() -> Iterator[None]:
    """Pause the garbage collector, which makes starting superlinear and finds no garbage."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()
