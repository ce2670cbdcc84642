"""PythonPDEVS' `Simulator`: it collects options, and hands the run to a `Simulation`."""

import os
import sys
import threading
from collections.abc import Callable, Sequence
from typing import Any

from devs_kernel.core.errors import SimulationError, suggest
from devs_kernel.core.time import INFINITY, is_time
from devs_kernel.engines.simulation import Simulation
from devs_kernel.pypdevs import options, scripts
from devs_kernel.pypdevs.DEVS import (
    EPSILON,
    AtomicDEVS,
    BaseDEVS,
    CoupledDEVS,
    DEVSException,
    Port,
    Stamp,
    defaultdict,
    descendants,
    pickle,
    require_model,
    structure,
    time,
)
from devs_kernel.pypdevs.errors import reword
from devs_kernel.pypdevs.hierarchy import build, number_atomics
from devs_kernel.pypdevs.message_copy import copier
from devs_kernel.pypdevs.ordering import Run
from devs_kernel.pypdevs.tracing import Tracing
from devs_kernel.pypdevs.util import unsupported

__all__ = [
    "EPSILON",
    "AtomicDEVS",
    "BaseDEVS",
    "CoupledDEVS",
    "DEVSException",
    "Port",
    "Simulator",
    "defaultdict",
    "loadCheckpoint",
    "os",
    "pickle",
    "sys",
    "threading",
    "time",
]

_LEAST_BURST, _BURST_A_MODEL = 100_000, 20


def loadCheckpoint(name: str) -> None:
    raise unsupported("loadCheckpoint", "checkpointing")


class Simulator:
    """Runs Parallel DEVS, unless `setClassicDEVS` is called."""

    def __init__(self, model: BaseDEVS) -> None:
        require_model(model, "Simulator")
        self.model = model
        self.model_ids = [m for m in number_atomics(model) if isinstance(m, AtomicDEVS)]
        self.classicDEVS = False
        self.termination_time: float = INFINITY
        self.termination_condition: Callable[[Stamp, Any], object] | None = None
        self._run = Run(classic=False, lenient=True)
        self._simulation: Simulation[Any] | None = None
        self._new_tracers: list[tuple[str, str, Sequence[Any]]] = []
        self._registered: dict[str, AtomicDEVS] = {}
        model.simSettings(self)

    def __getattr__(self, name: str) -> Any:
        if method := options.option(name):
            return method
        known = [n for n in (*dir(type(self)), *options.ACCEPTED) if not n.startswith("_")]
        raise AttributeError(f"Simulator has no {name!r}. {suggest(name, known)}")

    def setClassicDEVS(self, classicDEVS: bool = True) -> None:
        if self._simulation is not None and bool(classicDEVS) != self.classicDEVS:
            raise DEVSException("setClassicDEVS must be called before the first simulate().")
        self.classicDEVS = bool(classicDEVS)

    def setTerminationTime(self, time: float) -> None:
        """Run every event at or before this time. It replaces a termination condition."""
        if not is_time(time) or time < 0:
            raise DEVSException(f"setTerminationTime takes a number from 0 up, not {time!r}.")
        self.termination_time, self.termination_condition = float(time), None

    def setTerminationCondition(self, condition: Callable[[Stamp, Any], object]) -> None:
        """Stop when `condition(clock, model)` is true. It replaces a termination time."""
        if not callable(condition):
            raise DEVSException(
                f"setTerminationCondition takes a function of (clock, model), not {condition!r}."
            )
        self.termination_time, self.termination_condition = INFINITY, condition

    def setMessageCopy(self, copy_method: str | int) -> None:
        """`"pickle"`, `"custom"` for each message's own `copy()`, or `"none"`."""
        self._run.copy = copier(copy_method)

    def setVerbose(self, filename: str | None = None) -> None:
        """Trace as text, to a file or else to standard output."""
        self.setCustomTracer("tracerVerbose", "TracerVerbose", [_file(filename, "setVerbose")])

    def setXML(self, filename: str) -> None:
        self.setCustomTracer("tracerXML", "TracerXML", [_file(filename or "", "setXML")])

    def setCustomTracer(self, tracerfile: str, tracerclass: str, args: Sequence[Any] = ()) -> None:
        """Trace with a class in a module. It is made with `(uid, server, *args)`."""
        self._new_tracers.append((tracerfile, tracerclass, args))

    def setRemoveTracers(self) -> None:
        self._new_tracers.clear()
        self._run.tracing = None

    def registerState(self, variable: str, model: AtomicDEVS | int) -> None:
        """After each run, have the model's state as an attribute of the simulator."""
        self._registered[variable] = self._atomic(model)

    def setModelState(self, model: AtomicDEVS | int, new_state: Any) -> None:
        self._unstarted(model, "setModelState").state = new_state

    def setModelStateAttr(self, model: AtomicDEVS | int, attr: str, value: Any) -> None:
        setattr(self._unstarted(model, "setModelStateAttr").state, attr, value)

    def setModelAttribute(self, model: AtomicDEVS | int, attr: str, value: Any) -> None:
        setattr(self._unstarted(model, "setModelAttribute"), attr, value)

    def _atomic(self, model: AtomicDEVS | int) -> AtomicDEVS:
        return self.model_ids[model] if isinstance(model, int) else model

    def _unstarted(self, model: AtomicDEVS | int, call: str) -> AtomicDEVS:
        if self._simulation is not None:
            raise unsupported(f"{call} after simulate()", "reinitialisation")
        return self._atomic(model)

    def simulate(self) -> Any:
        """Run until the termination time or condition, or until no event is left.

        Called again, it goes on from there.
        """
        scripts.about_to_simulate(self)
        run = self._run
        while self._new_tracers:
            run.tracing = run.tracing or Tracing()
            run.tracing.add(*self._new_tracers.pop(0))
        try:
            simulation = self._simulation or self._start()
            if (condition := self.termination_condition) is not None:
                simulation.run(stop=lambda _: condition(self._clock(simulation), self.model))
            else:
                self._run_to(simulation, self.termination_time)
        except Exception as error:
            if run.lost_state and "None" in str(error):
                raise DEVSException(run.lost_state) from error
            reword(error)
            if type(error) is SimulationError:
                raise DEVSException(str(error)) from None
            raise
        finally:
            if run.tracing is not None:
                run.tracing.stop()
        for variable, model in self._registered.items():
            setattr(self, variable, model.state)

    def _start(self) -> Simulation[Any]:
        self._run.classic = self.classicDEVS
        root = build(self.model, self._run)
        models = descendants(self.model)
        for model in models:
            structure(model).started = True
        _flatten_component_set(self.model)
        self._simulation = Simulation(
            root,
            seed=0,
            engine="classic" if self.classicDEVS else "python",
            on_output=lambda message: None,
            max_burst=max(_LEAST_BURST, _BURST_A_MODEL * len(models)),
        )
        return self._simulation

    def _run_to(self, simulation: Simulation[Any], end: float) -> None:
        if end >= simulation.now:
            simulation.run(end)

    def _clock(self, simulation: Simulation[Any]) -> Stamp:
        """What a termination condition is shown: the time of the last step."""
        return self._run.stamp


def _file(filename: Any, call: str) -> str | None:
    if filename is not None and not isinstance(filename, str | os.PathLike):
        raise DEVSException(f"{call} takes the name of a file, not {filename!r}.")
    return None if filename is None else str(filename)


def _flatten_component_set(root: BaseDEVS) -> None:
    """PythonPDEVS leaves the root's `component_set` as all the atomics, and scripts count on it."""
    if getattr(root, "component_set", None) is structure(root).children:
        queue = list(structure(root).children)
        for model in queue:
            queue += structure(model).children
        root.component_set = [m for m in queue if isinstance(m, AtomicDEVS)]  # type: ignore[attr-defined]
