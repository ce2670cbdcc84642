"""Defines the interface that the atomic needs of a set of equations, whatever their source."""

from abc import ABC, abstractmethod
from fractions import Fraction
from pathlib import Path


class System(ABC):
    """Equations and their present values. A variable is known by its index in `names`."""

    names: list[str]
    inputs: list[int]
    """The variables that `give` sets."""
    dt: Fraction
    start: float
    notes: list[str]
    """These are warnings for the modeller that do not stop the run."""

    @abstractmethod
    def find(self, name: str) -> list[int]:
        """Return the index of that variable, or the indices of a subscripted one's elements."""

    @abstractmethod
    def begin(self, seed: int) -> None:
        """Take the initial values."""

    @abstractmethod
    def give(self, k: int, value: float) -> None:
        """Hold the `k`th of the inputs at this value from the present step on."""

    @abstractmethod
    def advance(self, time: float) -> None:
        """Take one step, which ends at `time`."""

    @abstractmethod
    def read(self, index: int) -> float: ...

    @abstractmethod
    def end(self) -> float:
        """Return the model's own final time."""

    def saving_period(self) -> float:
        """Return the time between the rows that the model asks to save, or 0 for every step."""
        return 0.0

    def files(self) -> list[Path]:
        """Return the data files that were read."""
        return []
