"""Uses any DEVS model as a fitness function, with a run of the model for each evaluation."""

import threading
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from devs_kernel.core.bases import Component
from devs_kernel.core.errors import InputError
from devs_kernel.scheduling.budget import require_count
from devs_kernel.scheduling.operators import Numbers

if TYPE_CHECKING:
    from devs_kernel.engines.compiled.rerun import Compiled


class SimulatedFitness:
    """Sets the attribute `order` of a compiled model to a list, runs it, and reads `value`.

    Both are paths, as for `Compiled`. `build` returns a new model, once for each thread. The
    fitness is the mean over `replications`, which have the seeds from `seed` up for every list,
    so that two lists meet the same luck.
    """

    def __init__(
        self,
        build: Callable[[], Component],
        order: str = "dispatcher.order",
        value: str = "dispatcher.makespan",
        *,
        replications: int = 1,
        seed: int = 0,
        until: float | None = None,
        resolution: float | None = None,
    ) -> None:
        require_count(replications=replications)
        if not callable(build):
            raise InputError("pass a function that builds the model, such as lambda: Shop().")
        self._build, self._order, self._value = build, order, value
        self._seeds, self._until, self._resolution = (
            range(seed, seed + replications),
            until,
            resolution,
        )
        self._local = threading.local()

    def __call__(self, order: Numbers) -> float:
        total: float = sum(self._run(order, seed).read(self._value) for seed in self._seeds)
        return total / len(self._seeds)

    def _run(self, order: Numbers, seed: int = 0) -> "Compiled[Any]":
        """Run this thread's model once, and return it."""
        model = self._prepare()
        model.reset(seed, {self._order: np.asarray(order).tolist()})
        model.run(self._until)
        return model

    def _prepare(self) -> "Compiled[Any]":
        """Return this thread's model, which is built and compiled on first use."""
        if not hasattr(self._local, "model"):
            from devs_kernel.engines.compiled.rerun import Compiled

            self._local.model = Compiled(self._build(), resolution=self._resolution)
        model: Compiled[Any] = self._local.model
        return model
