"""Gets a model ready for an engine: ties it to one run, wraps it, and initializes it."""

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
from devs_kernel.engines.base import Behaviour, RunState
from devs_kernel.engines.schedule import customs_of
from devs_kernel.engines.structure_guard import Structure
from devs_kernel.engines.ticks import OnTicks, TickClock
from devs_kernel.engines.traces.probe import Recorder


class _Used:
    """The plain xdevs components that have been simulated; we set no attribute on those.

    A WeakValueDictionary would do, at a fifth of the whole cost of starting.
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


_used = _Used()


def _split(hierarchy: Hierarchy) -> tuple[list[Model], list[Component]]:
    """Our components, and the plain xdevs ones."""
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
    for used in [m for m in ours if m._devs_context is not None] + _used.among(plain):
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
    """A state on which every atomic is passive, until `initialize` or the caller says otherwise."""
    hierarchy = context.hierarchy
    ours, plain = _split(hierarchy)
    for model in ours:
        model._devs_context = context
    _used.add(plain)
    behaviours: list[Behaviour] = list(hierarchy.atomics)
    if isinstance(base, Ticks):
        behaviours = [OnTicks(behaviour, base) for behaviour in behaviours]
        for model in ours:
            if hasattr(model, "_devs_base"):  # a closure keeps clocks of its own
                model._devs_base = base
    count = len(behaviours)
    clock = TickClock(context, base) if isinstance(base, Ticks) else context
    structure = Structure(context)
    state = RunState(
        hierarchy, behaviours, [0] * count, [INFINITY] * count, clock, base, emit, structure
    )
    if recorder is not None:
        recorder.attach(state)
    return state


def initialize(state: RunState) -> None:
    customs = customs_of(state)
    for index in customs.starting_order(state) if customs else range(len(state.behaviours)):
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
    state.structure.fix()


@contextmanager
def collector_paused() -> Iterator[None]:
    """Starting makes many objects and no garbage; scanning them would make it superlinear."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()
