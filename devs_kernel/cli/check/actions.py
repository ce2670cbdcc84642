"""Runs each kind of `devs check` and prints its result. Each function returns the exit status."""

import csv
import sys
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import click

from devs_kernel.cli.check.json_output import comparison_json, exploration_json, reports_json
from devs_kernel.cli.failures import FAILED, INTERRUPTED, UNUSABLE
from devs_kernel.cli.output_files import output_files, save, save_report
from devs_kernel.cli.printing import print_json
from devs_kernel.cli.progress import ShowStatus
from devs_kernel.core.errors import count
from devs_kernel.files.table import Table
from devs_kernel.files.writing import inert
from devs_kernel.grading.grader import Grader, grade_table
from devs_kernel.grading.worker import Assignment, Grade
from devs_kernel.verify._internal.check.runner import check_subject
from devs_kernel.verify._internal.discovery.models import find_models
from devs_kernel.verify._internal.discovery.options import Options
from devs_kernel.verify._internal.explore.api import explore_subject
from devs_kernel.verify._internal.explore.bounds import Bounds
from devs_kernel.verify._internal.explore.search import INTERRUPTION


@dataclass(frozen=True)
class Request:
    target: str
    options: Options
    seed: int
    scenarios: int
    report: str | None
    as_json: bool
    show_status: ShowStatus


def search(request: Request) -> int:
    reports = []
    subjects = find_models(request.target, request.options, every=True)
    for subject in subjects:
        request.show_status(f"checking {subject.name}")
        report = check_subject(subject, request.seed, request.scenarios)
        request.show_status(None)
        if subject.within and report.untested:
            report._defer_to(subject.within)
        reports.append(report)
        if not request.as_json:
            click.echo("\n" * (len(reports) > 1) + str(report))
        if report._interrupted:
            break
    failed = [report.model for report in reports if report.failures]
    unfinished = [report.model for report in reports if not report and not report.failures]
    save_report(reports, request.report)
    if request.as_json:
        print_json(reports_json(reports, request.seed))
    elif len(subjects) > 1:
        parts = [f"{len(reports) - len(failed) - len(unfinished)} with no fault found"]
        for names, what in ((failed, "failed"), (unfinished, "not fully checked")):
            parts += [f"{len(names)} {what} ({', '.join(names)})"] if names else []
        click.echo(f"\n{count(len(reports), 'model')}, seed {request.seed}: {', '.join(parts)}")
    if reports[-1]._interrupted:
        return INTERRUPTED
    return FAILED if failed else UNUSABLE if unfinished else 0


def explore(request: Request, bounds: Bounds, picture: str | None) -> int:
    (subject,) = find_models(request.target, request.options, every=False)
    request.show_status(f"exploring {subject.name}")
    result = explore_subject(subject, bounds)
    request.show_status(None)
    result.covers += subject.notes
    status = FAILED if result.failure else UNUSABLE if result.stopped else 0
    if not request.as_json:
        click.echo(str(result))
    save_report(result, request.report)
    if picture is not None:
        from devs_kernel.reports.diagrams.states import write_state_graph

        save(picture, write_state_graph, result)
    if request.as_json:
        print_json(exploration_json(result))
    return INTERRUPTED if result.stopped == INTERRUPTION else status


def compare_file(request: Request, against: str) -> int:
    assignment = Assignment(against, request.options, request.seed, request.scenarios)
    reference = assignment.load_reference()
    request.show_status(f"comparing {request.target} with {against}")
    comparison = assignment.compare(request.target, reference)
    request.show_status(None)
    comparison.model, comparison.reference = request.target, against
    save_report(comparison, request.report)
    if request.as_json:
        print_json(comparison_json(comparison))
    else:
        click.echo(str(comparison))
    return 0 if comparison else FAILED


def grade_folder(request: Request, against: str, seconds: float, csv_file: str | None) -> int:
    folder, seed = Path(request.target), request.seed
    grader = Grader(Assignment(against, request.options, seed, request.scenarios), seconds)
    request.show_status(f"trying {against}")
    submissions = grader.submissions(folder)
    grades: list[Grade] = []
    interrupted = False
    try:
        with grader.grading(submissions) as coming:
            for grade in coming:
                grades.append(grade)
                request.show_status(f"graded {len(grades):,} of {len(submissions):,}")
    except KeyboardInterrupt:
        interrupted = True
    request.show_status(None)
    table = grade_table(grades, seed)
    if request.report is not None:
        from devs_kernel.reports.pages.page import Page

        page = Page(f"{folder}: graded against {against}")
        page.table(table, "Grades", len(table))
        save(request.report, page.save)
    save(csv_file, table.write_csv)
    tally = ", ".join(
        f"{n:,} {verdict}" for verdict, n in Counter(g.verdict for g in grades).most_common()
    )
    summary = f"{count(len(grades), 'submission')} against {against} (seed {seed}): {tally}"
    summary += f"; interrupted, with {len(submissions) - len(grades):,} left" * interrupted
    ok = not interrupted and all(grade.verdict == "same" for grade in grades)
    if request.as_json:
        rows = [grade._asdict() for grade in grades]
        print_json({"ok": ok, "seed": seed, "interrupted": interrupted, "submissions": rows})
    elif csv_file is None or output_files().errors:
        csv.writer(sys.stdout, lineterminator="\n").writerows(
            map(inert, row) for row in (table.columns, *table.rows)
        )
        click.echo(summary, err=True)
    else:
        brief = [(g.submission, g.verdict, _brief(g.detail)) for g in grades]
        click.echo(f"{Table(Grade._fields[:3], brief)}\n\n{summary}")
    return INTERRUPTED if interrupted else 0 if ok else FAILED


def _brief(text: str) -> str:
    text = "".join(c if c.isprintable() else " " for c in text)
    return text if len(text) <= 90 else f"{text[:86]} ..."
