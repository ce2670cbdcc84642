"""PythonPDEVS' minimal kernel: Parallel DEVS with no copying of messages and no rounding.

Unlike the full simulator, it stops just before the termination time.
"""

from math import nextafter
from typing import Any

from devs_kernel.core.time import INFINITY
from devs_kernel.engines.simulation import Simulation
from devs_kernel.pypdevs import simulator
from devs_kernel.pypdevs.DEVS import AtomicDEVS, BaseDEVS, CoupledDEVS, Port, Stamp, defaultdict

__all__ = ["AtomicDEVS", "BaseDEVS", "CoupledDEVS", "Port", "Simulator", "defaultdict"]


class Simulator(simulator.Simulator):
    def __init__(self, model: BaseDEVS) -> None:
        super().__init__(model)
        self._run.minimal, self._run.copy = True, None

    def simulate(self) -> float:
        """Returns the time of the next event."""
        super().simulate()
        assert self._simulation is not None
        return self._simulation.next_time

    def _run_to(self, simulation: Simulation[Any], end: float) -> None:
        if end == INFINITY:
            simulation.run()
        elif end > simulation.now:
            simulation.run(nextafter(end, 0))
            # A model that waits for a later age is scheduled one float after its time.
            while any(model.time_next[0] < end for model in self.model_ids) and simulation.step():
                pass

    def _clock(self, simulation: Simulation[Any]) -> Stamp:
        """Here a termination condition is shown the time of the step to come."""
        (last, age), coming = self._run.stamp, simulation.next_time
        return (last, age + 1) if coming <= nextafter(last, INFINITY) else (coming, 1)
