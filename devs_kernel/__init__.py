"""A DEVS modelling kernel: write a model once, as ordinary Python classes, and run it."""

from typing import TYPE_CHECKING, Any

from devs_kernel.core.components import Atomic, Coupled
from devs_kernel.core.errors import CompileError, DevsError, InputError, ModelError, SimulationError
from devs_kernel.core.ports import Input, Output
from devs_kernel.core.streams import Stream
from devs_kernel.core.time import INFINITY
from devs_kernel.engines.closure import closure
from devs_kernel.engines.result import Message, Result
from devs_kernel.engines.simulation import Simulation, simulate
from devs_kernel.engines.traces.events import Event
from devs_kernel.engines.traces.reading import read_trace
from devs_kernel.engines.traces.request import Trace
from devs_kernel.files.table import Table

if TYPE_CHECKING:
    from devs_kernel.engines.compiled.rerun import Compiled

__version__ = "0.1.0"

__all__ = [
    "INFINITY",
    "Atomic",
    "CompileError",
    "Compiled",
    "Coupled",
    "DevsError",
    "Event",
    "Input",
    "InputError",
    "Message",
    "ModelError",
    "Output",
    "Result",
    "Simulation",
    "SimulationError",
    "Stream",
    "Table",
    "Trace",
    "closure",
    "read_trace",
    "simulate",
]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        """`Compiled` brings numpy and LLVM with it, so it is imported on first use."""
        if name != "Compiled":
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        from devs_kernel.engines.compiled.rerun import Compiled

        return Compiled
