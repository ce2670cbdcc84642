"""The options that several commands share, and the check of the files that they would write."""

import os
import re
from collections.abc import Callable
from contextlib import suppress
from fractions import Fraction
from pathlib import Path
from typing import Any

import click

from devs_kernel.cli.output_files import output_files
from devs_kernel.core.errors import InputError
from devs_kernel.core.time import INFINITY
from devs_kernel.files.writing import FilePath, is_stream, require_writable

PICTURES = (".png", ".svg", ".pdf")


def time_value(text: str) -> float:
    """Parse a time. `3` stays an int and `1/3` a Fraction, so that exact models stay exact."""
    if ":" in text:
        from devs_kernel.cells.cdpp.logs import milliseconds

        if (count := milliseconds(text)) is not None:
            return count
    for kind in (int, float, Fraction):
        try:
            value: Any = kind(text)
            if value >= 0 and (value == INFINITY or value < 1e308):
                return value  # type: ignore[no-any-return]
        except (ValueError, ZeroDivisionError):
            pass
    raise ValueError(f"{text!r} is not a time. Write a number from 0 up, such as 100 or 12.5.")


class OutputPath(click.types.StringParamType):
    """The type of an option that names a file to write. With no suffixes, any will do.

    With `or_stream` the option has a default format, so a device or a pipe needs no suffix.
    """

    def __init__(self, *suffixes: str, or_stream: bool = False) -> None:
        self.suffixes, self.or_stream = suffixes, or_stream


def check_outputs(*sources: FilePath | None) -> None:
    """Check, before the work, that each output is writable and is not an input or another output.

    The command's target and the values of `--set` count as sources too.
    """
    context = click.get_current_context()
    given = context.params
    target = given.get("target") or given.get("file") or ""
    sources += (target, target.rpartition(":")[0])
    sources += tuple(setting.partition("=")[2] for setting in given.get("settings", ()))
    taken = {_identity(each): "a file that the command reads" for each in sources if each}
    files = []
    for option in context.command.params:
        path = given.get(option.name or "")
        if not isinstance(option.type, OutputPath) or path in (None, "-"):
            continue
        flag = option.opts[0]
        if Path(path).suffix.lower() in (".xlsx", ".xls") and not option.type.suffixes:
            raise InputError(f"{path}: {flag} writes text, not a workbook. End the name in .csv.")
        require_writable(path, suffixes=option.type.suffixes, or_stream=option.type.or_stream)
        if (real := _identity(path)) in taken and not is_stream(path):
            raise InputError(f"{flag} {path} would replace {taken[real]}. Choose another name.")
        taken[real] = f"the file of {flag}"
        files.append(path)
    output_files().expect(files, given.get("report"))


def _identity(path: FilePath) -> object:
    """Return a key that is equal for all names of one file, such as links or other letter case."""
    with suppress(OSError, ValueError):
        if (status := os.stat(path)).st_ino:
            return status.st_dev, status.st_ino
    return os.path.normcase(os.path.realpath(path))


def beside(file: str, part: str) -> Path:
    """Turn `plot.png` into `plot-part.png`, for an option that writes several files."""
    path = Path(file)
    if not part or is_stream(path):
        return path
    return path.with_stem(path.stem + "-" + re.sub(r"[^\w.-]", "_", part)[-150:])


def output_option(
    flag: str, metavar: str, help: str, *suffixes: str, name: str = ""
) -> Callable[[Any], Any]:
    """Make an option that names a file to write. `name` is its parameter, if not the flag's."""
    return click.option(
        *f"{flag} {name}".split(), type=OutputPath(*suffixes), metavar=metavar, help=help
    )


def repeatable_option(
    flag: str, metavar: str, help: str, name: str = "", **more: Any
) -> Callable[[Any], Any]:
    """Make an option that may be given several times, and say so in its help."""
    flags = f"{flag} {name}".split()
    return click.option(*flags, multiple=True, metavar=metavar, help=f"{help} Repeatable.", **more)


json_option = click.option(
    "--json", "as_json", is_flag=True, help="Print one JSON object, and nothing else, on stdout."
)
report_option = click.option(
    "--report",
    type=OutputPath(".html", ".htm", or_stream=True),
    metavar="F.html",
    help="Save a report, as one file that works offline.",
)


set_option = repeatable_option(
    "--set",
    "KEY=VALUE",
    "Set a keyword of the target, or a field of a dataclass that it takes.",
    name="settings",
)
