"""Keeps track of the files that a command writes.

A file that cannot be saved costs neither the other files nor the printed results. A file that an
earlier command left under the same name is not allowed to pass for this command's.
"""

import os
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import click

from devs_kernel.core.errors import InputError, listing
from devs_kernel.files.writing import FilePath, is_stream

_Version = tuple[int, int, int] | None


def _version(path: str) -> _Version:
    try:
        status = os.stat(path)
    except OSError:
        return None
    return status.st_ino, status.st_mtime_ns, status.st_size


@dataclass
class OutputFiles:
    errors: list[str] = field(default_factory=list)
    """These say why files were not saved."""
    _before: dict[str, _Version] = field(default_factory=dict)
    _report: str | None = None

    def expect(self, files: Iterable[str], report: str | None) -> None:
        """Record the outputs before the work, since a model may change the working folder."""
        self._before = {os.path.abspath(f): _version(f) for f in files if not is_stream(f)}
        self._report = report and os.path.abspath(report)

    def unsaved(self, error: Exception) -> None:
        click.echo(f"Error: {error}", err=True)
        self.errors.append(str(error))

    def _untouched(self) -> list[str]:
        """Return the outputs that were neither written nor named in an error."""
        named = {os.path.abspath(error.partition(": ")[0]) for error in self.errors}
        return [f for f, old in self._before.items() if _version(f) == old and f not in named]

    def report_failure(self, message: str, *, of_the_model: bool) -> None:
        """Write the failure to the report, unless the command has already written the report.

        After a mistake in the command or a Ctrl-C, an older report is kept and marked out of date.
        """
        if self._report is None or self._report not in self._untouched():
            return
        if of_the_model or self._before[self._report] is not None:
            with suppress(InputError, OSError, ImportError):  # a later note names it
                from devs_kernel.reports.pages.failures import failure_page, mark_out_of_date

                if of_the_model:
                    failure_page(message).save(self._report)
                else:
                    mark_out_of_date(self._report, message)

    def name_older_files(self) -> None:
        if older := [os.path.basename(f) for f in self._untouched() if self._before[f]]:
            click.echo(f"Note: not written, so still from before: {listing(older)}.", err=True)


def output_files() -> OutputFiles:
    """Return the output files of the running command."""
    context = click.get_current_context(silent=True)
    found: OutputFiles = (
        context.meta.setdefault(__name__, OutputFiles()) if context else OutputFiles()
    )
    return found


def save(path: FilePath | None, write: Callable[..., object], *content: Any, **how: Any) -> bool:
    """Call `write(*content, path, **how)` if there is a path, and return whether that worked.

    If it fails, the command goes on and exits with status 2.
    """
    try:
        if path is not None:
            write(*content, path, **how)
    except InputError as error:
        output_files().unsaved(error)
        return False
    return path is not None


def save_report(outcome: object, path: str | None) -> None:
    if path is not None:
        from devs_kernel.reports import write_report

        save(path, write_report, outcome)
