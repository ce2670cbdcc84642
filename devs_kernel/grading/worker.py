"""Grades one submission. A `Grader` runs this module as a process of its own for each."""

import json
import pickle
import sys
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

from devs_kernel.core.errors import InputError
from devs_kernel.core.tracebacks import error_message
from devs_kernel.files.writing import write_file
from devs_kernel.grading.submissions import submission_target
from devs_kernel.loading.modules import split_target
from devs_kernel.state.snapshot import describe, snapshot, to_json
from devs_kernel.verify._internal.compare.api import Comparison, compare_subjects
from devs_kernel.verify._internal.discovery import models
from devs_kernel.verify._internal.discovery.options import Options
from devs_kernel.verify._internal.execution.model_under_test import ModelUnderTest
from devs_kernel.verify._internal.reporting.messages import is_host_error
from devs_kernel.verify._internal.reporting.trace_table import short_time

_MEMORY = 4 * 2**30  # bytes


class Grade(NamedTuple):
    submission: str
    verdict: str
    """It is `same`, `different`, `crashed`, `hung` or `unusable`."""
    detail: str = ""
    time: float | None = None
    inputs: int | None = None
    scenario: str = ""
    place: str = ""


@dataclass(frozen=True)
class Assignment:
    """What every submission is compared with, and how. `reference` is a TARGET."""

    reference: str
    options: Options
    seed: int
    scenarios: int

    def load_reference(self) -> ModelUnderTest:
        options = replace(self.options, declared=False)
        return models.find_models(self.reference, options, every=False)[0]

    def compare(self, target: str, reference: ModelUnderTest) -> Comparison:
        plain = replace(self.options, settings=(), draws=(), domains=(), within=None)
        if (subject := models.foreign_subject(target, plain)) is None:
            with models.loading(split_target(target)[0], plain.timeout):
                subject = models.subject_for(submission_target(target, reference.name), plain)
        return compare_subjects(subject, reference, self.seed, self.scenarios)


def grade(assignment: Assignment, name: str, file: str) -> Grade:
    try:
        comparison = assignment.compare(file, assignment.load_reference())
    except (Exception, SystemExit) as error:
        verdict = "hung" if isinstance(error, models.LoadTimeout) else "crashed"
        unreadable = isinstance(error, SyntaxError | ImportError) or type(error) is InputError
        verdict = "unusable" if unreadable or is_host_error(error) else verdict
        return Grade(name, verdict, " ".join(error_message(error).split())[:500])
    if (failure := comparison.failure) is None:
        return Grade(name, comparison.verdict)
    inputs = [
        f"t={short_time(a.time)} {a.port} {describe(snapshot(a.value))}"
        for a in (failure.scenario.inputs if failure.scenario else ())
    ]
    place = f"{failure.place.short_file}:{failure.place.line}" if failure.place else ""
    counted, shown = len(inputs) if failure.scenario else None, "; ".join(inputs)[:2000]
    return Grade(name, comparison.verdict, failure.message, failure.time, counted, shown, place)


def main() -> None:
    """Read the pickled arguments of `grade` from standard input, and write the grade as JSON."""
    with suppress(ImportError, ValueError, OSError):
        import resource

        # A submission that grows a list for ever must not exhaust the machine's memory.
        resource.setrlimit(resource.RLIMIT_DATA, (_MEMORY, _MEMORY))
    file = Path(sys.argv.pop())
    result = grade(*pickle.load(sys.stdin.buffer))
    write_file(json.dumps(to_json(snapshot(list(result)))), file)
