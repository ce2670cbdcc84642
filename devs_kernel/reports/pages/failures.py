"""What a report says when the command that was to write it failed."""

import re
from pathlib import Path

from devs_kernel.files.writing import FilePath, write_file
from devs_kernel.reports.pages.page import GENERATOR, Page, cut, text

_MARK = re.compile(rb'<main>(<div id="out-of-date".*?</div>)?', re.DOTALL)


def failure_page(message: str) -> Page:
    """Build the report of a command that failed before it had any result."""
    page = Page("The command failed")
    page.verbatim(message, "The error")
    return page


def mark_out_of_date(path: FilePath, message: str) -> None:
    """Put a notice at the top of an older report. A file that is not one of ours is left alone."""
    document = Path(path).read_bytes()
    if GENERATOR.encode() not in document:
        return
    notice = (
        '<main><div id="out-of-date" class="note" role="alert"><strong>This report is out of date.'
        f"</strong> A later command did not replace it:<pre>{text(cut(message, 2000))}</pre></div>"
    )
    write_file(_MARK.sub(lambda _: notice.encode(), document, count=1), path)
