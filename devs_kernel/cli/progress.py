"""Progress bars for work that takes a while. Each is a callback, used in its own `with` block."""

import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from time import monotonic
from typing import TYPE_CHECKING, Any, Self

import click

from devs_kernel.core.time import INFINITY
from devs_kernel.engines.simulation import Simulation

if TYPE_CHECKING:
    import rich.progress

    from devs_kernel.scheduling.budget import Progress

_BAR_AFTER, _REDRAW_AFTER, _NOTICE_AFTER = 0.5, 0.1, 3.0  # seconds
_ENDLESS = "goes on until no event is left, which may be never."


class _Bar:
    """A progress bar that appears only on a terminal, and is erased at the end."""

    def __init__(self, remark: str = "", *, wanted: bool = True) -> None:
        self._remark, self._shows = remark, wanted and sys.stderr.isatty()
        self._draw_at = monotonic() + _BAR_AFTER if self._shows else INFINITY
        self._bar: rich.progress.Progress | None = None
        self._undo = ExitStack()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._undo.close()

    def _draw(self, text: str, done: float, total: float | None) -> None:
        if monotonic() > self._draw_at:
            self._draw_at = monotonic() + _REDRAW_AFTER
            bar = self._bar = self._bar or self._start(total)
            bar.update(bar.task_ids[0], completed=done, total=total, description=text)

    def _start(self, total: float | None) -> "rich.progress.Progress":
        from rich import progress
        from rich.console import Console

        measured = progress.BarColumn(None), progress.TaskProgressColumn()
        bar = progress.Progress(
            progress.TextColumn("{task.description}", markup=False),
            *((*measured, progress.TimeRemainingColumn()) if total else [progress.SpinnerColumn()]),
            self._remark,
            console=Console(stderr=True),
            transient=True,
            redirect_stdout=sys.stdout.isatty(),
        )
        bar.add_task("", total=total)
        return self._undo.enter_context(bar)


class _Stoppable(_Bar):
    """Ctrl-C sets `interrupted`, which the callback returns, so the work ends between two steps."""

    interrupted = False

    def __enter__(self) -> Self:
        if threading.current_thread() is threading.main_thread():
            previous = signal.signal(signal.SIGINT, self._interrupt)
            self._undo.callback(signal.signal, signal.SIGINT, previous)
        return self

    def _interrupt(self, *_: object) -> None:
        if self.interrupted:  # a method of the model is not returning
            raise KeyboardInterrupt
        self.interrupted = True


class RunProgress(_Stoppable):
    """The progress callback of `Simulation.run`."""

    def __init__(self, until: float | None, *, bar: bool = True) -> None:
        self._until = None if until is None or until == INFINITY else float(until)
        is_endless = self._until is None
        super().__init__("no --until; Ctrl-C stops with results" * is_endless, wanted=bar)
        warns = is_endless and not self._shows
        self._warn_at = monotonic() + _NOTICE_AFTER if warns else INFINITY

    def __call__(self, simulation: Simulation[Any]) -> bool:
        now = float(simulation.now)
        self._draw(f"t={now:<9.6g} {simulation.transitions:,} transitions", now, self._until)
        if monotonic() > self._warn_at:
            self._warn_at = INFINITY
            click.echo(
                f"Still running at t={now:.6g}. With no --until this {_ENDLESS} "
                "Ctrl-C stops with the results so far.",
                err=True,
            )
        return self.interrupted


class SearchProgress(_Stoppable):
    """The progress callback of `schedule`."""

    def __init__(self) -> None:
        super().__init__("Ctrl-C keeps the best")

    def __call__(self, best: "Progress") -> bool:
        text = f"makespan {best.makespan:.10g} after {best.schedules:,} schedules"
        self._draw(text, best.done, 1)
        return self.interrupted


class CountProgress(_Bar):
    """Counts runs or fleets. With `endless`, it warns if the first takes a long time."""

    def __init__(self, what: str, *, endless: bool = False) -> None:
        super().__init__()
        self._what, self._endless = what, endless
        warning = f"No run has ended yet. With no --until each {_ENDLESS} Ctrl-C stops."
        self._notice = threading.Timer(10 * _NOTICE_AFTER, click.echo, [warning], {"err": True})

    def __enter__(self) -> Self:
        if self._endless:
            self._notice.start()
            self._undo.callback(self._notice.cancel)
        return self

    def __call__(self, done: int, total: int) -> None:
        if done:
            self._notice.cancel()
        self._draw(f"{done:,} of {total:,} {self._what}", done, total)


ShowStatus = Callable[[str | None], None]


@contextmanager
def status_line() -> Iterator[ShowStatus]:
    """Yield a function that shows a status line on the terminal, or clears it if given None."""
    if not sys.stderr.isatty():
        yield lambda text: None
        return
    from rich.console import Console
    from rich.live import Live
    from rich.spinner import Spinner
    from rich.text import Text

    console = Console(file=sys.stderr)
    live = Live(console=console, transient=True, redirect_stdout=False, redirect_stderr=False)

    def show_status(text: str | None) -> None:
        if text is None:
            live.stop()
        else:
            live.update(Spinner("dots", Text(text)))
            live.start()

    try:
        yield show_status
    finally:
        live.stop()
