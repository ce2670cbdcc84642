"""Treats a model as a transition system, which can re-enter any earlier state and take one step.

The step itself is `Simulator.step`. To let one of several due components go first, only that one
is passed as imminent, as in Classic DEVS.
"""

import sys
from collections.abc import Hashable
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, NamedTuple, cast

from devs_kernel.core.adapters import Adapter, as_written
from devs_kernel.core.bases import BaseAtomic, Component, Port
from devs_kernel.core.components import Atomic, Model
from devs_kernel.core.context import Context
from devs_kernel.core.hierarchy import Hierarchy
from devs_kernel.core.protocols import StateView
from devs_kernel.core.time import INFINITY, TimeBase, is_time, show_time
from devs_kernel.engines import setup
from devs_kernel.engines.base import Wrapper
from devs_kernel.engines.ordering import OrderingPolicy
from devs_kernel.engines.simulator import Simulator
from devs_kernel.loading.source_locations import methods_of
from devs_kernel.state.fingerprint import Fingerprinter
from devs_kernel.state.restore import RestorePoint
from devs_kernel.state.snapshot import snapshot
from devs_kernel.state.variables import attributes, names_in, variables_of
from .nondeterminism import (
    Choices,
    EnumeratingStream,
    NotFinite,
    RestartSearch,
    SymbolicUniform,
    UnknownElapsed,
)

_READS_NOW = vars(Model)["now"].fget.__code__
_FINEST = 2**20

Bag = tuple[tuple[str, Any], ...]


class Node(NamedTuple):
    """The state of the whole model just after a step. Times are in the engine's units."""

    states: tuple[int, ...]
    remaining: tuple[float, ...]
    elapsed: tuple[float | None, ...]
    now: float


class Step(NamedTuple):
    delay: float
    firing: tuple[int, ...]
    bag: Bag = ()
    apart: bool = False
    """This says that other components were imminent too, and were held back."""


@dataclass
class Tracked:
    """What the states must include beyond each component's variables and time left."""

    clock: bool = False
    elapsed: set[int] = field(default_factory=set)
    tick: Fraction | None = None
    """This is the interval between inputs, once a time advance has shown a finer one is needed."""


class _Clock(Context):
    __slots__ = ("_now", "tracked")

    @property
    def now(self) -> float:
        if not self.tracked.clock and sys._getframe(1).f_code is _READS_NOW:
            raise RestartSearch("clock")
        return self._now

    @now.setter
    def now(self, value: float) -> None:
        self._now = value

    tracked: Tracked


class ExploredAtomic(Wrapper):
    """Wraps one atomic, and numbers the states that it has been in."""

    def __init__(self, system: "TransitionSystem", index: int, model: BaseAtomic) -> None:
        super().__init__(model)
        self.system, self.index, self.model = system, index, model
        self.path = system.hierarchy.path(model)
        self.shown: list[dict[str, Any]] = []
        """These are the variables of each state, as snapshots."""
        self.current = -1
        self.method = ""
        self.elapsed_known = True
        self._numbers: dict[Hashable, int] = {}
        self._saved: list[tuple[dict[str, Any], RestorePoint, str]] = []
        self._owner = as_written(model)
        self._ignored: set[str] = set()
        if isinstance(model, StateView) and not isinstance(model, Adapter):
            raise NotFinite(
                f"{self.path} stands for a coupled model, as a cell space or a closure does. "
                "Explore that model itself, or check this one without --explore."
            )

    def ignore(self, pattern: str) -> bool:
        """Leave a variable out when states are compared. Return False if none has that name."""
        names = {n for n in variables_of(self.model) if f".{self.path}.{n}".endswith(f".{pattern}")}
        self._ignored |= names
        return bool(names)

    def forget(self) -> None:
        self._numbers, self._saved, self.shown = {}, [], []

    def _own(self) -> dict[str, Any]:
        if self._owner is self.model:
            return {
                k: v
                for k, v in variables_of(self.model).items()
                if type(v) is not EnumeratingStream
            }
        return {k: v for k, v in attributes(self._owner).items() if not k.startswith("_devs_")}

    def save(self) -> tuple[dict[str, Any], RestorePoint, str]:
        own = self._own()
        saved = RestorePoint(v for v in own.values() if type(v) is not UnknownElapsed)
        if saved.lost:
            raise NotFinite(
                f"{self.path} keeps a {saved.lost[0]} in its state, and exploration cannot "
                "restore one. Keep a list and a position instead."
            )
        self.system.size += saved.size
        return own, saved, getattr(self.model, "kind", "")

    def load(self, state: tuple[dict[str, Any], RestorePoint, str]) -> None:
        own, saved, kind = state
        for name in self._own().keys() - own.keys():
            object.__delattr__(self._owner, name)
        for name, value in own.items():
            object.__setattr__(self._owner, name, value)
        saved.restore()
        if self._owner is not self.model:
            self.model.kind = kind  # type: ignore[attr-defined]

    def restore(self, number: int) -> None:
        if self.current != number:
            self.load(self._saved[number])
            self.current = number

    def number(self) -> int:
        """Return the number of the present state, and record the state if it is new."""
        variables = {k: v for k, v in variables_of(self.model).items() if k not in self._ignored}
        if type(variables.get("rng")) is EnumeratingStream:
            del variables["rng"]
        key = self.system.fingerprint.variables(variables)
        if self.system.base.resolution is not None:  # 0.3 - 0.1 is meant to be 0.2
            key = {k: round(v, 9) if isinstance(v, float) else v for k, v in key.items()}
        number = self._numbers.setdefault(tuple(sorted(key.items())), len(self._saved))
        if number == len(self._saved):
            self._saved.append(self.save())
            self.shown.append({name: snapshot(value, 20) for name, value in variables.items()})
        # An equal state may be made of other objects, which the next step must not disturb.
        self.current = -1
        return number

    def _begin(self, method: str) -> None:
        self.method, self.current = method, -1
        self.system.calling = self, method
        self.system.heartbeat()

    def initialize(self) -> None:
        self._begin("initialize")
        self.inner.initialize()

    def lambdaf(self) -> None:
        self._begin("lambdaf")
        self.inner.lambdaf()
        self.system.bags.update({p: list(p._values) for p in self.model.out_ports if p._values})
        self.system.calling = None

    def deltint(self) -> None:
        self._begin("deltint")
        self.inner.deltint()

    def deltext(self, e: float) -> None:
        self._receive("deltext")
        self.inner.deltext(e if self.elapsed_known else UnknownElapsed(self.index))  # type: ignore[arg-type]

    def deltcon(self) -> None:
        self._receive("deltcon")
        self.inner.deltcon()

    def _receive(self, method: str) -> None:
        self._begin(method)
        for port in self.model.in_ports:
            if messages := list(port._values):
                if len(messages) > 1:
                    messages = self.system.choices[0].order(messages)
                    port._values.clear()
                    port._values.extend(messages)
                self.system.bags[port] = messages

    def ta(self) -> float:
        self.system.calling = self, "ta"
        advance: Any = self.inner.ta()
        if type(advance) in (UnknownElapsed, SymbolicUniform):
            advance.used()
        exact = self.system.base.resolution is not None or not isinstance(advance, float)
        if (
            not exact
            and is_time(advance)
            and 0 < advance < INFINITY
            and Fraction(advance).denominator > _FINEST
        ):
            raise NotFinite(
                f"{self.path} has the time advance {show_time(advance)}, which a float does not "
                "hold exactly. Give a resolution, such as --resolution 0.1, or use int or Fraction."
            )
        self.system.moved.append(self)
        self.system.calling = None
        return cast(float, advance)


class TransitionSystem:
    def __init__(self, model: Component, base: TimeBase, tracked: Tracked, heartbeat: Any) -> None:
        self.hierarchy = hierarchy = Hierarchy(model)
        self.base, self.tracked, self.heartbeat = base, tracked, heartbeat
        self.fingerprint = Fingerprinter()
        self.size = 0
        self.choices = [Choices()]
        self.calling: tuple[ExploredAtomic, str] | None = None
        self.moved: list[ExploredAtomic] = []
        self.bags: dict[Port[Any], list[Any]] = {}
        setup.require_fresh(hierarchy)
        self._clock = _Clock(hierarchy, 0)
        self._clock.tracked = tracked
        self.state = state = setup.new_run_state(self._clock, base, None, lambda port, value: None)
        self.atomics = [
            ExploredAtomic(self, k, atomic) for k, atomic in enumerate(hierarchy.atomics)
        ]
        for atomic in self.atomics:
            if isinstance(outer := state.behaviours[atomic.index], Wrapper):
                outer.inner = atomic
            else:
                state.behaviours[atomic.index] = atomic
            if isinstance(atomic.model, Atomic) and "rng" not in vars(atomic.model):
                vars(atomic.model)["rng"] = EnumeratingStream(atomic.path, self.choices)
            tracked.clock |= isinstance(atomic.model, Adapter) and _reads_its_clock(
                as_written(atomic.model)
            )
        self._fresh = [atomic.save() for atomic in self.atomics]
        self._engine: Simulator | None = None

    def clear(self) -> None:
        """Clear the ports and the engine, after a step that was cut short."""
        for model in self.hierarchy.components:
            for port in model.in_ports + model.out_ports:
                port._values.clear()
        self._engine = None

    def _reset(self, choices: Choices) -> None:
        self.choices[0], self.moved, self.bags = choices, [], {}

    def start(self, choices: Choices) -> Node:
        self._reset(choices)
        count = len(self.atomics)
        for atomic, fresh in zip(self.atomics, self._fresh, strict=True):
            atomic.load(fresh)
            atomic.current = -1
        self._clock.now = 0
        self.state.time_last[:], self.state.time_next[:] = [0] * count, [INFINITY] * count
        policy = OrderingPolicy()  # not an adapter's, since PythonPDEVS' rounded clock is not exact
        setup.initialize(self.state, policy)
        self._engine = self._engine or Simulator(self.state, policy)
        self.state.structure.fix()
        return self._node([0] * count, 0)

    def enter(self, node: Node) -> None:
        for atomic, number in zip(self.atomics, node.states, strict=True):
            atomic.restore(number)
        self._clock.now = self.base.time(node.now)

    def take(self, node: Node, step: Step, choices: Choices) -> Node:
        state, engine = self.state, self._engine
        assert engine is not None
        self._reset(choices)
        self.enter(node)
        time = node.now + step.delay
        for k, atomic in enumerate(self.atomics):
            atomic.elapsed_known = node.elapsed[k] is not None
            state.time_last[k] = node.now - (node.elapsed[k] or 0)
            state.time_next[k] = node.now + node.remaining[k]
        engine.schedule.rebuild()  # it is not read here, and must not grow
        inputs = [(self.hierarchy.root.input[name], value) for name, value in step.bag]
        for port, value in inputs if self.hierarchy.coupleds else ():
            self.bags.setdefault(port, []).append(value)
        engine.step(time, sorted(step.firing), inputs)
        state.structure.require_unchanged()
        return self._node(list(node.states), time)

    def _node(self, states: list[int], time: float) -> Node:
        for atomic in self.moved:
            states[atomic.index] = atomic.number()
        last, due = self.state.time_last, self.state.time_next
        elapsed = [
            time - last[k] if due[k] != INFINITY or k in self.tracked.elapsed else None
            for k in range(len(states))
        ]
        remaining = tuple(t - time for t in due)
        return Node(tuple(states), remaining, tuple(elapsed), time if self.tracked.clock else 0)


def _reads_its_clock(model: object) -> bool:
    names = {name for method in methods_of(type(model)) for name in names_in(method.__code__)}
    return bool(names & {"time_last", "time_next"})
