"""The HTML report of checks, explorations and comparisons, and that of one counterexample."""

from collections.abc import Sequence
from contextlib import suppress

from devs_kernel.core.errors import InputError
from devs_kernel.core.time import show_time
from devs_kernel.files.table import Table
from devs_kernel.reports.diagrams.states import plot_states
from devs_kernel.reports.pages.page import Page
from devs_kernel.verify import Comparison, Exploration, Finding, Report

Verdicts = Sequence[Report | Exploration | Comparison]


def check_page(verdicts: Verdicts) -> Page:
    alone = len(verdicts) == 1
    page = Page(_headline(verdicts[0]) if alone else f"{len(verdicts)} models checked")
    if not alone:
        rows = [(each.model, _headline(each).removeprefix(f"{each.model}: ")) for each in verdicts]
        page.table(Table(("model", "outcome"), rows), "Outcomes")
    for verdict in sorted(verdicts, key=bool):
        if not alone:
            page.heading(_headline(verdict))
        if isinstance(verdict, Report):
            _add_report(page, verdict)
        elif verdict.failure is not None:
            add_finding(page, verdict.failure, "Failure")
        else:
            for line in filter(str.strip, str(verdict).split("\n")[1:]):
                page.say(line.strip())
        if isinstance(verdict, Exploration):
            with suppress(InputError):  # too many states to draw
                page.figure(plot_states(verdict), "The graph of states")
    return page


def _headline(verdict: Report | Exploration | Comparison) -> str:
    return str(verdict).partition("\n")[0]


def add_finding(page: Page, finding: Finding, word: str) -> None:
    when = "" if finding.time is None else f" at t={show_time(finding.time)}"
    page.heading(f"{word} ({finding.kind}) in {finding.component}{when}", 3)
    page.note(finding.message)
    if finding.place:
        page.verbatim(str(finding.place), "The line at fault")
    if finding.hint:
        page.say(finding.hint)
    if finding.table:
        page.say("The smallest scenario found:")
        page.verbatim(finding.table, "The scenario")
    if finding.test:
        page.say("As a test, which fails until it is mended:")
        page.verbatim(finding.test, "The test")


def _add_report(page: Page, report: Report) -> None:
    for word, findings in (("Failure", report.failures), ("Warning", report.warnings)):
        for finding in findings:
            add_finding(page, finding, word)
    for need in report.untested:
        page.note(f"Needed: {need}")
    page.heading("What was tried", 3)
    for line in [report._tried()] * bool(report.scenarios) + report.notes:
        page.say(f"{line[:1].upper()}{line[1:]}")
    if report.properties and report.scenarios:
        rows = [(verdict.name, str(verdict)) for verdict in report.properties]
        page.table(Table(("property", "outcome"), rows), "Properties")
    table, gaps = report._coverage()
    if table is not None:
        page.table(table, "Coverage")
    for gap in gaps:
        page.say(gap, "small")
