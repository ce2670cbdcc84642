"""Grades many submissions in parallel, each in its own process under a time limit."""

import json
import os
import pickle
import signal
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import psutil

from devs_kernel.core.errors import InputError
from devs_kernel.core.threads import MAX_THREADS, cores, thread_pool
from devs_kernel.files.table import Table
from devs_kernel.files.writing import scratch_folder, write_file
from devs_kernel.grading.submissions import submissions_in
from devs_kernel.grading.worker import Assignment, Grade
from devs_kernel.loading.modules import split_target
from devs_kernel.verify._internal.compare.api import compare_subjects

CSV_VERSION = 1
_ROOM_FOR_A_VERDICT = 2**16  # bytes
# With -P, a submission called `random.py` in the working folder does not hide Python's module.
_WORKER = sys.executable, "-P", "-c", "from devs_kernel.grading.worker import main; main()"


class Grader:
    """`seconds` is the time limit for each submission."""

    def __init__(self, assignment: Assignment, seconds: float) -> None:
        self._assignment, self._seconds = assignment, seconds
        self._running: set[subprocess.Popen[bytes]] = set()
        self._stopped = False

    def submissions(self, folder: Path) -> dict[str, Path | str]:
        """Check that the reference agrees with itself, and then find the submissions."""
        work, reference = self._assignment, self._assignment.load_reference()
        itself = compare_subjects(replace(reference), reference, work.seed, work.scenarios)
        if not itself:
            raise InputError(f"the reference does not agree with itself: {itself.failure}")
        file = Path(split_target(work.reference)[0])
        return submissions_in(folder, file.absolute() if file.is_file() else None, reference.name)

    @contextmanager
    def grading(self, submissions: dict[str, Path | str]) -> Iterator[Iterator[Grade]]:
        """Yield an iterator of the grades, in order. Leaving the block kills what still runs."""
        with thread_pool(cores(MAX_THREADS)) as pool:
            try:
                yield pool.map(self._grade, submissions, submissions.values())
            finally:
                self._stopped = True
                for process in list(self._running):
                    _end(process)

    def _grade(self, name: str, file: Path | str) -> Grade:
        if isinstance(file, str) or self._stopped:
            return Grade(name, "unusable", str(file))
        with scratch_folder() as scratch:
            job, result = Path(scratch, "job.pickle"), Path(scratch, "result.json")
            write_file(pickle.dumps((self._assignment, name, str(file))), job)
            with job.open("rb") as source:
                process = subprocess.Popen(
                    [*_WORKER, str(result)],
                    stdin=source,
                    stdout=subprocess.DEVNULL,
                    stderr=subprocess.DEVNULL,
                    start_new_session=hasattr(os, "setsid"),
                )
            self._running.add(process)
            try:
                status = process.wait(0 if self._stopped else self._seconds)
            except subprocess.TimeoutExpired:
                return Grade(name, "hung", f"no verdict after {self._seconds:g} seconds")
            finally:
                _end(process)
                self._running.discard(process)
            try:
                return Grade(*json.loads(result.read_text(encoding="utf-8")))
            except (OSError, ValueError, TypeError):
                write_file(
                    bytes(_ROOM_FOR_A_VERDICT), result
                )  # raises if a full disk was the cause
                detail = f"its process ended with status {status}, and no verdict"
                return Grade(name, "crashed", detail)


def grade_table(grades: list[Grade], seed: int) -> Table:
    rows = [[_writable(cell) for cell in (*grade, seed, CSV_VERSION)] for grade in grades]
    return Table([*Grade._fields, "seed", "version"], rows)


def _writable(cell: Any) -> Any:
    """Escape text that is not valid Unicode, as a file's name or a model's message may be."""
    return cell.encode(errors="backslashreplace").decode() if isinstance(cell, str) else cell


def _end(process: "subprocess.Popen[bytes]") -> None:
    """Kill a process and all its descendants."""
    kill = getattr(signal, "SIGKILL", signal.SIGTERM)  # on Windows, SIGTERM cannot be caught
    with suppress(OSError, psutil.Error):
        if hasattr(os, "killpg") and hasattr(os, "setsid"):
            os.killpg(process.pid, kill)
        elif process.poll() is None:  # Windows has no process groups, so follow the parents
            for child in psutil.Process(process.pid).children(recursive=True):
                with suppress(OSError):
                    os.kill(child.pid, kill)
    with suppress(OSError):
        process.send_signal(kill)
    process.wait()
