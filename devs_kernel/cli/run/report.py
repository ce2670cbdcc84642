"""`devs run --report`. The run is traced only until the page has all the events it can hold."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from devs_kernel.cli.output_files import save
from devs_kernel.cli.progress import RunProgress
from devs_kernel.core.bases import Component
from devs_kernel.engines.result import Message, Result
from devs_kernel.engines.simulation import Simulation
from devs_kernel.engines.traces.request import Trace
from devs_kernel.reports.pages.failures import failure_page
from devs_kernel.reports.pages.recording import Recording
from devs_kernel.reports.pages.runs import keep_histories, run_page


class RunReport:
    def __init__(self, path: str, model: Component, until: float | None) -> None:
        keep_histories(model, until)
        self._path, self._recording = path, Recording()

    def tracing(self, request: Trace | None, only: Sequence[str]) -> Trace:
        if request is None:
            return Trace(self._recording, only, max_items=50)
        return replace(request, _also=self._recording)

    def record(
        self,
        simulation: Simulation[Any],
        until: float | None,
        stop: Callable[[Any], object] | None,
        progress: RunProgress,
    ) -> None:
        simulation.run(until, stop=stop, progress=lambda s: progress(s) or self._recording.is_cut)
        simulation._stop_tracing()

    def save(self, result: Result[Any], outputs: list[Message], interrupted: bool) -> None:
        note = "It was interrupted." * interrupted
        save(self._path, lambda path: run_page(result, self._recording, outputs, note).save(path))

    def save_failure(
        self, simulation: Simulation[Any] | None, outputs: list[Message], message: str
    ) -> None:
        """Report the run up to the failure. `simulation` is None if `initialize` failed."""
        page = failure_page(message)
        if simulation is not None:
            with suppress(Exception):  # a half-changed state must not hide the error itself
                page = run_page(simulation.result(), self._recording, outputs, failure=message)
        save(self._path, page.save)
