"""`devs check FOLDER --against REFERENCE`: each submission is compared in a process of its own."""

import json
import os
import signal
import subprocess
import sys
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

import psutil

from devs_kernel.cli.failures import UNUSABLE
from devs_kernel.cli.loading import load_module, make_importable, source_of, split_target
from devs_kernel.cli.targets import Target, find_target
from devs_kernel.core.errors import InputError, listing
from devs_kernel.files.writing import replacing, scratch_folder
from devs_kernel.verify._internal.source.locations import is_library

MOST_SUBMISSIONS = 5000
_MEMORY, _ROOM_FOR_A_VERDICT = 4 * 2**30, 2**16  # bytes
_NOT_SUBMISSIONS = ("__init__.py", "conftest.py", "setup.py")


class Grade(NamedTuple):
    submission: str
    verdict: str
    """`same`, `different`, `crashed`, `hung` or `unusable`."""
    detail: str = ""
    time: float | None = None
    inputs: int | None = None
    scenario: str = ""
    place: str = ""


def submission_target(text: str, reference: str) -> Target:
    """The model with the reference's name, or else the file's only top-level one."""
    place, name = split_target(text)
    if Path(place).is_file():
        _prefer_neighbours(Path(place).absolute())
    if name is None and hasattr(load_module(place), reference):
        text = f"{place}:{reference}"
    return find_target(text)


def _prefer_neighbours(file: Path) -> None:
    """The reference has been imported, and its `parts.py` must not pass for the submission's."""
    make_importable(file.parent)
    for name, module in list(sys.modules.items()):
        home = getattr(module, "__dict__", {}).get("__file__") or ""
        top = name.partition(".")[0]
        shadowed = (file.parent / f"{top}.py").exists() or (file.parent / top).is_dir()
        if shadowed and home and not is_library(home) and top != "devs_kernel":
            own = file.parent.joinpath(*name.split("."))
            if Path(home) not in (own.with_suffix(".py"), own / "__init__.py"):
                del sys.modules[name]
    standard = [
        k for k, entry in enumerate(sys.path) if "site-packages" not in entry and is_library(entry)
    ]
    sys.path.remove(str(file.parent))
    sys.path.insert(max(standard, default=-1) + 1, str(file.parent))


def submissions_in(folder: Path, reference: Path | None, model: str) -> dict[str, Path | str]:
    """A file or a folder for each student: the file to compare, or why there is none."""
    found: dict[str, Path | str] = {}
    for entry in sorted(folder.iterdir(), key=lambda path: (path.name.casefold(), path.name)):
        if entry.name.startswith((".", "__")) or entry.name in _NOT_SUBMISSIONS:
            continue
        if entry.is_dir():
            if reference is None or not reference.is_relative_to(entry.absolute()):
                found[entry.name] = _main_file(entry, reference, model)
        elif entry.suffix.lower() == ".py":
            if entry.absolute() != reference:
                found[entry.name] = entry
        elif (
            entry.suffix.lower() in (".zip", ".ipynb", ".rar", ".7z")
            or ".py." in entry.name.lower()
        ):
            found[entry.name] = "this is not a .py file. Unpack or export it."
    if not found:
        raise InputError(f"{folder} has no submission: no .py file, and no folder with one.")
    if len(found) > MOST_SUBMISSIONS:
        raise InputError(f"{folder} has over {MOST_SUBMISSIONS:,} submissions. Split it.")
    return found


def _main_file(folder: Path, reference: Path | None, model: str) -> Path | str:
    files = [
        file
        for file in sorted(folder.rglob("*.py"))
        if file.name not in _NOT_SUBMISSIONS
        and not any(
            part.startswith((".", "__", "site-packages")) for part in file.relative_to(folder).parts
        )
    ]

    def defines(file: Path) -> bool:
        with suppress(InputError):
            lines = source_of(file).splitlines()
            return any(line.startswith((f"class {model}(", f"def {model}(")) for line in lines)
        return False

    named = [file for file in files if reference and file.name == reference.name]
    for candidates in (named, list(filter(defines, files)), files):
        if len(candidates) == 1:
            return candidates[0]
    names = [str(file.relative_to(folder)) for file in files]
    return (
        f"cannot tell which file holds {model}: {listing(names)}" if files else "it has no .py file"
    )


def limit_memory() -> None:
    """So that a submission which grows a list for ever fails alone, not with the machine."""
    with suppress(ImportError, ValueError, OSError):
        import resource

        resource.setrlimit(resource.RLIMIT_DATA, (_MEMORY, _MEMORY))


class Grader:
    def __init__(self, arguments: Sequence[str], seconds: float) -> None:
        self._arguments, self._seconds = arguments, seconds
        self._running: set[subprocess.Popen[bytes]] = set()
        self._stopped = False

    @contextmanager
    def grading(self, submissions: dict[str, Path | str]) -> Iterator[Iterator[Grade]]:
        """The grades in order, as they come. Leaving the block ends what is still running."""
        with ThreadPoolExecutor(min(os.cpu_count() or 1, 8)) as pool:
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
            result = Path(scratch, "result.json")
            # -P: a submission called `random.py` in the working folder must not hide Python's.
            command = [sys.executable, "-P", "-m", "devs_kernel", "check", *self._arguments]
            nowhere = subprocess.DEVNULL
            process = subprocess.Popen(
                [*command, f"--result-file={result}", "--", str(file)],
                stdin=nowhere,
                stdout=nowhere,
                stderr=nowhere,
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
                return _grade_from(name, json.loads(result.read_text(encoding="utf-8")))
            except (OSError, ValueError, KeyError):
                if status == UNUSABLE:  # raises if the disk is at fault, and not the submission
                    with replacing(result) as draft:
                        draft.write_bytes(bytes(_ROOM_FOR_A_VERDICT))
                return Grade(
                    name, "crashed", f"its process ended with status {status}, and no verdict"
                )


def _end(process: "subprocess.Popen[bytes]") -> None:
    """With whatever it started."""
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


def _grade_from(name: str, result: dict[str, Any]) -> Grade:
    if not result.get("failures"):
        return Grade(name, result["verdict"], " ".join(result.get("error", "").split())[:500])
    (failure,) = result["failures"]
    inputs = result["inputs"]
    place = f"{failure['file']}:{failure['line']}" if failure["file"] else ""
    counted = len(inputs) if failure["scenario"] else None
    return Grade(
        name,
        result["verdict"],
        failure["message"],
        failure["time"],
        counted,
        "; ".join(inputs)[:2000],
        place,
    )
