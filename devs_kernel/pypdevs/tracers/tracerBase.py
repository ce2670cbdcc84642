"""A tracer that does nothing, for others to extend."""

import sys
from typing import Any

from devs_kernel.files.writing import GrowingFile

__all__ = ["BaseTracer"]


class BaseTracer:
    """Each `trace...` method is called just after the model has done what its name says."""

    def __init__(self, uid: int, server: Any) -> None:
        self.uid = uid
        self.server = server

    def startTracer(self, recover: bool) -> None:
        pass

    def stopTracer(self) -> None:
        """Called at the end of each `simulate`."""

    def trace(self, *arguments: Any) -> None:
        """Receives the arguments that were given to `runTraceAtController`."""

    def traceInit(self, aDEVS: Any, t: Any) -> None:
        pass

    def traceInternal(self, aDEVS: Any) -> None:
        pass

    def traceExternal(self, aDEVS: Any) -> None:
        pass

    def traceConfluent(self, aDEVS: Any) -> None:
        pass

    def traceUser(self, time: Any, aDEVS: Any, variable: str, value: Any) -> None:
        pass


class _TraceFile(GrowingFile):
    flush = close = GrowingFile.publish


def open_trace(filename: str | None) -> Any:
    """Standard output, or a file that is replaced atomically when it is flushed."""
    return sys.stdout if filename is None else _TraceFile(filename)
