"""What each way of checking is given, and the line that shows how far it has got."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING

from devs_kernel.cli.saving import saving

if TYPE_CHECKING:
    from devs_kernel.cli.check_options import Options

Tell = Callable[[str | None], None]


@dataclass(frozen=True)
class Job:
    target: str
    options: "Options"
    seed: int
    scenarios: int
    report: str | None
    as_json: bool
    tell: Tell

    def save_report(self, outcome: object) -> None:
        if self.report is not None:
            from devs_kernel.reports import write_report

            with saving():
                write_report(outcome, self.report)


@contextmanager
def status_line() -> Iterator[Tell]:
    """A line on the terminal that says what is being done. None takes it away."""
    if not sys.stderr.isatty():
        yield lambda text: None
        return
    from rich.console import Console
    from rich.live import Live
    from rich.spinner import Spinner
    from rich.text import Text

    console = Console(file=sys.stderr)
    live = Live(console=console, transient=True, redirect_stdout=False, redirect_stderr=False)

    def tell(text: str | None) -> None:
        if text is None:
            live.stop()
        else:
            live.update(Spinner("dots", Text(text)))
            live.start()

    try:
        yield tell
    finally:
        live.stop()
