"""Describes an exception for the user, with the user's own lines as the only traceback."""

import traceback
from pathlib import Path

from devs_kernel.core.errors import DevsError
from devs_kernel.core.user_code import is_installed

_MOST_FRAMES = 6


def error_message(error: BaseException) -> str:
    """Say what happened, in which component and when, and list the user's lines that led there."""
    frames = [
        (frame.filename, frame.lineno, f", in {frame.name}", frame.line)
        for frame in traceback.extract_tb(error.__traceback__)
        if not (frame.filename.startswith("<") or is_installed(frame.filename))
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


def short_path(file: str | Path) -> str:
    """Return the path relative to the working folder, if the file is under it."""
    path = Path(file)
    return str(path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path)
