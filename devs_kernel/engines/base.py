"""What every engine is given, and what `Simulation` asks of it."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

from devs_kernel.core.bases import Port
from devs_kernel.core.hierarchy import Hierarchy
from devs_kernel.core.time import INFINITY, TimeBase
from devs_kernel.engines.structure_guard import Structure


class Behaviour(Protocol):
    """An atomic model as an engine calls it. After each transition it calls `ta` once."""

    def initialize(self) -> None: ...
    def lambdaf(self) -> None: ...
    def deltint(self) -> None: ...
    def deltext(self, e: float) -> None: ...
    def deltcon(self) -> None: ...
    def ta(self) -> float: ...


class Wrapper:
    """Stands between an engine and a model. Ticks and traces attach so, at no cost when off."""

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
    """Where an engine writes its time before each step."""

    @property
    def now(self) -> float: ...
    @now.setter
    def now(self, value: float) -> None: ...


@dataclass
class RunState:
    """A model ready to run. Lists follow `hierarchy.atomics`; times are in the engine's units."""

    hierarchy: Hierarchy
    behaviours: list[Behaviour]
    time_last: list[float]
    time_next: list[float]
    clock: Clock
    base: TimeBase
    emit: Callable[[str, Any], None]
    """Takes the port's name and the message, for each output of the root."""
    structure: Structure

    def with_inner(self) -> list["RunState"]:
        """This state, and those of the closures in it at any depth."""
        states = [self]
        for state in states:
            atomics: list[Any] = state.hierarchy.atomics
            if closures := {cls for cls in set(map(type, atomics)) if hasattr(cls, "_devs_stage")}:
                states += [model._devs_stage() for model in atomics if type(model) in closures]
        return states


class Engine(ABC):
    """A root coordinator. A step is one round of output, routing and transitions.

    The model, and the state's `time_last` and `time_next`, are current after `settle`.
    """

    most_steps = 1000
    """The most steps to ask for at once, so that progress and Ctrl-C stay prompt."""

    def __init__(self, state: RunState) -> None:
        self.state = state
        self.transitions = 0
        self.inputs: dict[float, list[tuple[Port[Any], Any]]] = {}

    def inject(self, time: float, port: Port[Any], message: Any) -> None:
        """Have a message arrive on an input of the root."""
        self.inputs.setdefault(time, []).append((port, message))

    def resume(self) -> None:  # noqa: B027
        """The user has had the model, and may have changed its state."""

    def settle(self, *, briefly: bool = False) -> None:  # noqa: B027
        """The user is about to see the model. `briefly` is for a look after each single step."""

    def is_due(self, until: float) -> bool:
        """Whether there is a step at or before `until`."""
        return (time := self.next_time()) <= until and time != INFINITY

    @abstractmethod
    def next_time(self) -> float:
        """The time of the next step; infinity when there is none."""

    @abstractmethod
    def imminent(self) -> list[int]:
        """The numbers of the atomics whose time advance ends at the next step."""

    @abstractmethod
    def advance(self, until: float, steps: int) -> int:
        """Take up to `steps` steps at or before `until`, and return how many there were.

        An engine may return early, to keep progress and Ctrl-C prompt, but takes one if it can.
        """
