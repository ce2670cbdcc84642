"""Turns what went wrong into a message and an exit status. Only the user's own lines are shown."""

import os
import sysconfig
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NoReturn

import click
import xdevs

import devs_kernel
from devs_kernel.cli.printing import print_json
from devs_kernel.cli.saving import account
from devs_kernel.core.errors import CompileError, DevsError, InputError, ModelError
from devs_kernel.files.writing import OutputError, is_disk_full

FAILED, UNUSABLE, INTERRUPTED = 1, 2, 130

_PATHS = sysconfig.get_paths()
_NOT_THE_USERS = tuple(
    os.path.join(folder, "")
    for folder in (
        Path(devs_kernel.__file__).parent,
        Path(xdevs.__file__).parent,
        _PATHS["stdlib"],
        _PATHS["purelib"],
        _PATHS["scripts"],
    )
)
_MOST_FRAMES = 6


@contextmanager
def reporting(status: int, as_json: bool = False) -> Iterator[None]:
    """End the command with `status` if the block raises; unusable input is always status 2."""
    try:
        yield
    except (BrokenPipeError, click.ClickException, click.exceptions.Exit):
        raise
    except KeyboardInterrupt as error:
        account().report_failure(explain(error), of_the_model=False)
        _stop(explain(error), INTERRUPTED, as_json)
    except (Exception, SystemExit) as error:
        if is_disk_full(error):  # met by a `print`, or by a file that the model opened itself
            advice = "A disk is full, which is no fault of the model. Make room, and run it again."
            _stop(f"{advice}\n{explain(error)}", UNUSABLE, as_json)
        if not isinstance(error, OutputError):
            is_mistake = is_refusal(error) and isinstance(error, InputError | CompileError)
            account().report_failure(explain(error), of_the_model=not is_mistake)
        _stop(explain(error), UNUSABLE if is_refusal(error) else status, as_json)


def is_refusal(error: BaseException) -> bool:
    """An error with a note came out of a running model, whatever its class."""
    return isinstance(error, InputError | ModelError) and not hasattr(error, "__notes__")


def _stop(message: str, status: int, as_json: bool) -> NoReturn:
    click.echo(f"Error: {message}", err=True)
    if as_json:
        print_json({"error": message})
    raise click.exceptions.Exit(status)


def explain(error: BaseException) -> str:
    """What happened, in which component and when, and the user's lines that led there."""
    frames = [
        (frame.filename, frame.lineno, f", in {frame.name}", frame.line)
        for frame in traceback.extract_tb(error.__traceback__)
        if not frame.filename.startswith(("<", *_NOT_THE_USERS))
    ]
    if isinstance(error, SyntaxError):
        headline = f"{type(error).__name__}: {error.msg}"
        if error.filename:
            frames.append((error.filename, error.lineno, "", (error.text or "").strip()))
    elif isinstance(error, KeyboardInterrupt):
        headline = "interrupted"
    elif isinstance(error, SystemExit):
        headline = 'the model called exit(). Put scripts under `if __name__ == "__main__":`.'
    elif isinstance(error, DevsError):
        headline = str(error)
    else:
        headline = f"{type(error).__name__}: {error}".removesuffix(": ")
    lines = [headline, *getattr(error, "__notes__", ())]
    for file, line, function, source in frames[-_MOST_FRAMES:]:
        lines.append(f"  {short_path(file)}:{line or 1}{function.replace(', in <module>', '')}")
        if source:
            lines.append(f"    {source}")
    return "\n".join(lines)


def short_path(file: str) -> str:
    path = Path(file)
    return str(path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path)
