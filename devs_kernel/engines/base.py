"""What every engine is given, and what `Simulation` asks of it."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Protocol

from devs_kernel.core.bases import BaseAtomic, Port
from devs_kernel.core.hierarchy import Hierarchy
from devs_kernel.core.time import INFINITY, TimeBase
from devs_kernel.engines.structure_guard import StructureGuard

Injected = tuple[Port[Any], Any]
"""An input port of the root, and a message for it."""


class Behaviour(Protocol):
    """An atomic model as an engine calls it. After each transition it calls `ta` once."""

    def initialize(self) -> None: ...
    def lambdaf(self) -> None: ...
    def deltint(self) -> None: ...
    def deltext(self, e: float) -> None: ...
    def deltcon(self) -> None: ...
    def ta(self) -> float: ...


class Wrapper:
    """Sits between an engine and a model. Ticks and traces use it, and cost nothing when off."""

    def __init__(self, inner: Behaviour) -> None:
        self.inner = inner

    def initialize(self) -> None:
        self.inner.initialize()

    def lambdaf(self) -> None:
        self.inner.lambdaf()

    def deltint(self) -> None:
        self.inner.deltint()

    def deltext(self, e: float) -> None:
        self.inner.deltext(e)

    def deltcon(self) -> None:
        self.inner.deltcon()

    def ta(self) -> float:
        return self.inner.ta()


class Clock(Protocol):
    """The object in which an engine writes its time before each step."""

    @property
    def now(self) -> float: ...
    @now.setter
    def now(self, value: float) -> None: ...


@dataclass
class RunState:
    """A model that is ready to run. Times are in the engine's units.

    The lists are indexed by the id of an atomic, which starts as its place in `hierarchy.atomics`.
    An atomic keeps its id for as long as it is in the model.
    """

    hierarchy: Hierarchy
    atomics: list[BaseAtomic]
    behaviours: list[Behaviour]
    time_last: list[float]
    time_next: list[float]
    clock: Clock
    base: TimeBase
    emit: Callable[[str, Any], None]
    """It is called with the port's name and the message, for each output of the root."""
    structure: StructureGuard
    free_ids: list[int] = field(default_factory=list)

    def add_atomic(self, model: BaseAtomic) -> int:
        """Give a new atomic an id, which may be that of a removed one. It starts passive."""
        i = self.free_ids.pop() if self.free_ids else len(self.atomics)
        self.atomics[i : i + 1] = self.behaviours[i : i + 1] = [model]
        self.time_last[i : i + 1], self.time_next[i : i + 1] = [self.clock.now], [INFINITY]
        return i

    def remove_atomic(self, i: int) -> None:
        """Cancel an atomic's pending event, and free its id."""
        self.time_next[i] = INFINITY
        self.free_ids.append(i)

    def with_inner(self) -> list["RunState"]:
        """This state, and those of the closures in the model at any depth."""
        states = [self]
        for state in states:
            atomics: list[Any] = state.atomics
            if closures := {cls for cls in set(map(type, atomics)) if issubclass(cls, HasInnerRun)}:
                states += [model._inner_run() for model in atomics if type(model) in closures]
        return states


class HasInnerRun:
    """A mixin for an atomic that simulates other atomics inside itself, as a closure does."""

    def _inner_run(self) -> RunState:
        raise NotImplementedError


class Engine(ABC):
    """A root coordinator. A step is one round of output, routing and transitions.

    The model, and the state's `time_last` and `time_next`, are up to date after `settle`.
    """

    most_steps = 1000
    """The most steps to ask for at once, so that progress and Ctrl-C stay prompt."""
    has_local_steps = False
    """Whether a step looks up only the behaviours of the components that take part in it."""

    def __init__(self, state: RunState) -> None:
        self.state = state
        self.transitions = 0
        self.inputs: dict[float, list[Injected]] = {}

    def inject(self, time: float, port: Port[Any], message: Any) -> None:
        """Have a message arrive on an input of the root."""
        self.inputs.setdefault(time, []).append((port, message))

    def resume(self) -> None:  # noqa: B027
        """Prepare to go on after a pause, in which the user may have changed the model."""

    def settle(self, *, briefly: bool = False) -> None:  # noqa: B027
        """Update the model's objects for the user. `briefly` is for a look after each step."""

    def is_due(self, until: float) -> bool:
        """Whether there is a step at or before `until`."""
        return (time := self.next_time()) <= until and time != INFINITY

    @abstractmethod
    def next_time(self) -> float:
        """The time of the next step; infinity when there is none."""

    @abstractmethod
    def imminent(self) -> list[int]:
        """The ids of the atomics whose time advance ends at the next step."""

    @abstractmethod
    def advance(self, until: float, steps: int) -> int:
        """Take up to `steps` steps at or before `until`, and return how many there were.

        An engine may return early to keep Ctrl-C prompt, but it takes one step if one is due.
        """
