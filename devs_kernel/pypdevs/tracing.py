"""Calls PythonPDEVS tracers. To them this object is the `server`."""

import ast
from collections.abc import Iterable, Sequence
from contextlib import suppress
from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

from devs_kernel.pypdevs.DEVS import Stamp
from devs_kernel.pypdevs.util import DEVSException

if TYPE_CHECKING:
    from devs_kernel.pypdevs.adapters import AtomicAdapter


class Tracing:
    """Like PythonPDEVS, it delays a step's `trace` calls, and then sorts them by their text."""

    def __init__(self) -> None:
        self.tracers: list[Any] = []
        self._held: list[tuple[Stamp, str, int, Sequence[object]]] = []

    def getName(self) -> int:
        """The number of the node that the tracer is on."""
        return 0

    def add(self, module: str, name: str, arguments: Sequence[Any]) -> None:
        own = f"devs_kernel.pypdevs.tracers.{module}"
        try:
            found = import_module(own if module.isidentifier() and find_spec(own) else module)
        except ModuleNotFoundError as error:
            if not f"{module}.".startswith(f"{error.name}."):
                raise
            raise DEVSException(
                f"setCustomTracer: there is no module {module!r}. Name it as `import` would."
            ) from None
        if not hasattr(found, name):
            raise DEVSException(f"setCustomTracer: {module} has no class {name!r}.")
        tracer = getattr(found, name)(len(self.tracers), self, *arguments)
        self.tracers.append(tracer)
        tracer.startTracer(False)

    def note(self, adapter: "AtomicAdapter") -> None:
        """The model has just started or made a transition."""
        model: Any = adapter.original
        kind, classic = adapter.kind, adapter.run.classic

        def bags(values: dict[Any, Any]) -> dict[Any, Any]:
            return {
                port: value if isinstance(value, Iterable) and not classic else [value]
                for port, value in values.items()
            }

        model.my_input = bags(adapter.inputs) if kind in ("external", "confluent") else {}
        model.my_output = bags(adapter.outputs)
        for tracer in self.tracers:
            if kind == "initial":
                tracer.traceInit(model, (0.0, 0))
            else:
                getattr(tracer, f"trace{kind.title()}")(model)
        model.my_input = {}

    def defer(self, uid: int, stamp: Stamp, arguments: Sequence[object]) -> None:
        if self._held and stamp > self._held[-1][0]:
            self.release()
        text = ", ".join(map(str, [uid, *arguments])).replace("\n", "\\n")
        self._held.append((stamp, text, uid, arguments))

    def release(self) -> None:
        held, self._held = sorted(self._held, key=lambda call: call[:2]), []
        for _, _, uid, arguments in held:
            self.tracers[uid].trace(*map(_evaluated, arguments))

    def stop(self) -> None:
        self.release()
        for tracer in self.tracers:
            tracer.stopTracer()


def _evaluated(argument: object) -> object:
    """PythonPDEVS runs each argument as source. Where that would fail, quotes are just removed."""
    if not isinstance(argument, str):
        return argument
    quoted = len(argument) > 1 and argument[0] == argument[-1] and argument[0] in "'\""
    if not quoted or "\\" in argument:
        with suppress(ValueError, SyntaxError):
            return ast.literal_eval(argument.replace("\n", "\\n"))
    return argument[1:-1] if quoted else argument
