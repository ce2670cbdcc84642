"""Saves an HTML report. The pages import every library of models, so they are imported lazily."""

from typing import Any

from devs_kernel.files.writing import FilePath, require_suffix


def write_report(outcome: Any, path: FilePath) -> None:
    """Save a report as one HTML file that works offline.

    `outcome` is what `simulate`, `check`, `explore`, `compare`, `study`, `improve` or `schedule`
    returned, or a list of checks or of improvements. The report of a run can step through its
    events if the run had `trace=True`.
    """
    from devs_kernel.reports.pages.api import page_of

    require_suffix(path, (".html", ".htm"), or_stream=True)
    page_of(outcome).save(path)
