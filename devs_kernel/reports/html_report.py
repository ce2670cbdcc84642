"""`write_report`. The pages know of every method, so they are imported only when one is wanted."""

from typing import Any

from devs_kernel.files.writing import FilePath, require_suffix


def write_report(outcome: Any, path: FilePath) -> None:
    """Save one HTML file that works offline.

    `outcome` is what `simulate`, `check`, `explore`, `compare`, `study`, `improve` or `schedule`
    returned, or a list of checks or of improvements. A run has its stepper if it had `trace=True`.
    """
    from devs_kernel.reports.pages.api import page_of

    require_suffix(path, (".html", ".htm"), or_stream=True)
    page_of(outcome).save(path)
