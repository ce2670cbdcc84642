"""`devs check --against`: one submission, or a folder of them."""

import csv
import json
import sys
from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from devs_kernel.cli.check_grading import (
    Grade,
    Grader,
    limit_memory,
    submission_target,
    submissions_in,
)
from devs_kernel.cli.check_job import Job
from devs_kernel.cli.check_json import comparison_json
from devs_kernel.cli.check_options import Options
from devs_kernel.cli.check_subjects import (
    NeverLoads,
    entries_for,
    foreign_subject,
    loading,
    subject_for,
)
from devs_kernel.cli.failures import FAILED, INTERRUPTED, explain
from devs_kernel.cli.loading import split_target
from devs_kernel.cli.printing import print_json
from devs_kernel.cli.saving import account, saving
from devs_kernel.core.errors import InputError
from devs_kernel.engines.traces.values import describe, snapshot, to_json
from devs_kernel.files.table import Table
from devs_kernel.files.writing import inert, replacing
from devs_kernel.verify._internal.compare.api import Comparison, compare_subjects
from devs_kernel.verify._internal.execution.model_under_test import Subject
from devs_kernel.verify._internal.reporting.findings import count
from devs_kernel.verify._internal.reporting.messages import is_of_the_host
from devs_kernel.verify._internal.reporting.trace_table import short_time

CSV_VERSION = 1


def _reference(text: str, options: Options) -> Subject:
    (entry,) = entries_for(text, replace(options, declared=False), every=False)
    return entry.subject


def _compared(job: Job, reference: Subject) -> Comparison:
    plain = replace(job.options, settings=(), draws=(), domains=(), within=None)
    if (subject := foreign_subject(job.target, plain)) is None:
        with loading(split_target(job.target)[0], plain.timeout):
            subject = subject_for(submission_target(job.target, reference.name), plain)
    return compare_subjects(subject, reference, job.seed, job.scenarios)


def compare_file(job: Job, against: str) -> int:
    """Returns the exit status, as `grade_folder` does."""
    reference = _reference(against, job.options)
    job.tell(f"comparing {job.target} with {against}")
    comparison = _compared(job, reference)
    job.tell(None)
    comparison.model, comparison.reference = job.target, against
    job.save_report(comparison)
    if job.as_json:
        print_json(comparison_json(comparison))
    else:
        click.echo(str(comparison))
    return 0 if comparison else FAILED


def write_verdict(job: Job, against: str, file: str) -> None:
    """The work of one process of a `Grader`."""
    limit_memory()
    result: dict[str, Any]
    try:
        comparison = _compared(job, _reference(against, job.options))
        scenario = comparison.failure.scenario if comparison.failure else None
        inputs = [
            f"t={short_time(a.time)} {a.port} {describe(snapshot(a.value))}"
            for a in (scenario.inputs if scenario else ())
        ]
        result = {**comparison_json(comparison), "inputs": inputs}
    except (Exception, SystemExit) as error:
        unusable = (
            isinstance(error, SyntaxError | ImportError)
            or is_of_the_host(error)
            or type(error) is InputError
        )
        verdict = "hung" if isinstance(error, NeverLoads) else "unusable" if unusable else "crashed"
        result = {"verdict": verdict, "error": explain(error)}
    with replacing(file) as draft:
        draft.write_text(json.dumps(to_json(snapshot(result))), encoding="utf-8")


def grade_folder(job: Job, against: str, grader: Grader, csv_file: str | None) -> int:
    folder, seed, reference = Path(job.target), job.seed, _reference(against, job.options)
    job.tell(f"trying {against}")
    if not (itself := compare_subjects(replace(reference), reference, seed, job.scenarios)):
        raise InputError(f"the reference does not even agree with itself: {itself.failure}")
    place = Path(split_target(against)[0])
    submissions = submissions_in(
        folder, place.absolute() if place.is_file() else None, reference.name
    )
    grades: list[Grade] = []
    interrupted = False
    try:
        with grader.grading(submissions) as coming:
            for grade in coming:
                grades.append(grade)
                job.tell(f"graded {len(grades):,} of {len(submissions):,}")
    except KeyboardInterrupt:
        interrupted = True
    job.tell(None)
    table = _grade_table(grades, seed)
    if job.report is not None:
        from devs_kernel.reports.pages.page import Page

        page = Page(f"{folder}: graded against {against}")
        page.table(table, "Grades", len(table))
        with saving():
            page.save(job.report)
    if csv_file is not None:
        with saving():
            table.write_csv(csv_file)
    tally = ", ".join(
        f"{n:,} {verdict}" for verdict, n in Counter(g.verdict for g in grades).most_common()
    )
    summary = f"{count(len(grades), 'submission')} against {against} (seed {seed}): {tally}"
    summary += f"; interrupted, with {len(submissions) - len(grades):,} left" * interrupted
    ok = not interrupted and all(grade.verdict == "same" for grade in grades)
    if job.as_json:
        print_json(
            {
                "ok": ok,
                "seed": seed,
                "interrupted": interrupted,
                "submissions": [g._asdict() for g in grades],
            }
        )
    elif csv_file is None or account().errors:
        csv.writer(sys.stdout, lineterminator="\n").writerows(
            map(inert, row) for row in (table.columns, *table.rows)
        )
        click.echo(summary, err=True)
    else:
        brief = [(g.submission, g.verdict, _brief(g.detail)) for g in grades]
        click.echo(f"{Table(Grade._fields[:3], brief)}\n\n{summary}")
    return INTERRUPTED if interrupted else 0 if ok else FAILED


def _grade_table(grades: list[Grade], seed: int) -> Table:
    rows = [[_writable(cell) for cell in (*grade, seed, CSV_VERSION)] for grade in grades]
    return Table([*Grade._fields, "seed", "version"], rows)


def _writable(cell: Any) -> Any:
    """A file's name, or a model's message, need not be valid Unicode."""
    return cell.encode(errors="backslashreplace").decode() if isinstance(cell, str) else cell


def _brief(text: str) -> str:
    text = "".join(c if c.isprintable() else " " for c in text)
    return text if len(text) <= 90 else f"{text[:86]} ..."
