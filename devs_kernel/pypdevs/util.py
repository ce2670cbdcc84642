"""PythonPDEVS' exception, and what its tracers call."""

import pickle
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from devs_kernel.core.errors import SimulationError

# Scripts rely on the standard-library names that PythonPDEVS' star imports include.
__all__ = ["EPSILON", "DEVSException", "defaultdict", "pickle", "runTraceAtController", "toStr"]

EPSILON = 1e-6
"""Times closer than this are simultaneous."""


class DEVSException(SimulationError):
    """The model breaks a rule of DEVS, or asks for something that the adapter does not do."""

    @property
    def message(self) -> str:
        return str(self)


def unsupported(what: str, feature: str) -> DEVSException:
    return DEVSException(
        f"{what}: {feature} is not supported. devs-kernel runs a model of fixed structure in one "
        "process, as fast as it can. Remove the call, or run this script on PythonPDEVS."
    )


def toStr(value: object) -> str:
    """Text as an argument for `runTraceAtController`."""
    return f"'{value}'"


def runTraceAtController(server: Any, uid: int, model: Any, args: Sequence[object]) -> None:
    """Have the tracer's `trace` called once the step is over. Each argument is Python source."""
    server.defer(uid, model.time_last, args)
