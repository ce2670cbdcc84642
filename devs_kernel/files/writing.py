"""Output files appear whole or not at all: each is written beside its place, then renamed.

Links are followed and permissions kept. A device or a pipe is written to directly. If another
program holds the older file open, as a spreadsheet does on Windows, the new one is kept beside it.
"""

import errno
import io
import logging
import os
import tempfile
import weakref
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TextIO

from devs_kernel.core.errors import HostError, InputError
from devs_kernel.files.destination import Destination

FilePath = str | os.PathLike[str]

_NO_ROOM = (errno.ENOSPC, errno.EFBIG, errno.EDQUOT)
_log = logging.getLogger("devs_kernel")


class OutputError(HostError):
    """An output could not be written."""

    kept_as: Path | None = None
    """This is the file that received the content instead, if there is one."""


def is_disk_full(error: BaseException) -> bool:
    return isinstance(error, OSError) and error.errno in _NO_ROOM


def unwritable(name: object, error: OSError, advice: str = "") -> OutputError:
    reason = error.strerror or error
    return OutputError(f"{name}: cannot write the file: {reason}. {advice}".rstrip())


def _failure(destination: Destination, error: OSError) -> Exception:
    if isinstance(error, BrokenPipeError):  # the reader has closed the pipe, as `head` does
        return error
    advice = []
    if not destination.is_stream:
        if os.path.isfile(destination.file):
            advice += ["The older file is unchanged."]
            if isinstance(error, PermissionError):
                advice += ["If another program has it open, close it there."]
        advice += ["Make room, or write to another disk."] * is_disk_full(error)
    return unwritable(destination.name, error, " ".join(advice))


@contextmanager
def _explained(destination: Destination) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise _failure(destination, error) from None


def _destination(file: FilePath) -> Destination:
    try:
        destination = Destination(Path(file))
    except OSError as error:
        raise unwritable(file, error) from None
    if destination.is_folder:
        raise InputError(f"{destination.name} is a folder. Give the name of a file.")
    return destination


def scratch_folder() -> "tempfile.TemporaryDirectory[str]":
    """Make a temporary folder. On Windows, a process that is still ending may block its removal."""
    try:
        return tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
    except OSError as error:
        raise OutputError(
            f"cannot make a temporary folder: {error.strerror}. Make room, or set TMPDIR."
        ) from None


def is_stream(file: FilePath) -> bool:
    """Whether the name is that of a device or a pipe, such as /dev/stdout."""
    try:
        return Destination(Path(file)).is_stream
    except OSError:
        return False


def require_suffix(file: FilePath, suffixes: tuple[str, ...], *, or_stream: bool = False) -> None:
    """Check the suffix, if any are given. With `or_stream`, a device or a pipe needs none."""
    path = Path(file)
    if suffixes and path.suffix.lower() not in suffixes and not (or_stream and is_stream(path)):
        raise InputError(
            f"{path}: the name must end in {', '.join(suffixes[:-1])} or {suffixes[-1]}."
        )


def require_writable(
    *files: FilePath | None, suffixes: tuple[str, ...] = (), or_stream: bool = False
) -> None:
    """Check that the files can be written, so that a failure comes before the long work."""
    for path in (Path(file) for file in files if file is not None):
        require_suffix(path, suffixes, or_stream=or_stream)
        with _explained(destination := _destination(path)):
            destination.probe()
            if not destination.is_stream:
                _remove(destination.new_draft())


def _deliver(destination: Destination, draft: Path) -> Path | None:
    """Put a finished draft in place. If permission is denied, return where it was kept instead."""
    try:
        destination.take(draft)
    except PermissionError:
        if destination.is_stream:
            raise
        return destination.keep_beside(draft)
    return None


def _kept_beside(destination: Destination, other: Path) -> OutputError:
    error = OutputError(
        f"{destination.name}: cannot write the file: another program has it open, or it is "
        f"read-only. The older file is unchanged, and the new one is {other}."
    )
    error.kept_as = other
    return error


def _remove(draft: Path) -> None:
    with suppress(OSError):
        draft.unlink()


@contextmanager
def replacing(file: FilePath) -> Iterator[Path]:
    """Gives a path to write to, whose content becomes that of `file` if the block ends well."""
    with _explained(destination := _destination(file)):
        draft = destination.new_draft()
        try:
            yield draft
            other = _deliver(destination, draft)
        finally:
            _remove(draft)
    if other is not None:
        raise _kept_beside(destination, other)


def write_file(content: str | bytes, file: FilePath) -> None:
    """Write a whole file atomically. Text is written as UTF-8."""
    with replacing(file) as draft:
        if isinstance(content, str):
            draft.write_text(content, encoding="utf-8")
        else:
            draft.write_bytes(content)


class GrowingFile:
    """Text written over a long time. An older file of that name stands until `publish`.

    After that, more text is appended in place. A failure takes the file back to what was last
    published, and later text is dropped. It goes to `on_failure`, or else is raised; but a file
    that another program holds is only warned of, since that must not cost a run its results.
    """

    def __init__(
        self, file: FilePath, on_failure: Callable[[OutputError], object] | None = None
    ) -> None:
        self._destination, self._on_failure = _destination(file), on_failure
        self._streams: list[TextIO] = []
        self._drafts: list[Path] = []
        self._published = 0  # bytes
        self._has_failed = False
        weakref.finalize(self, _discard, self._streams, self._drafts)
        with _explained(self._destination):
            self._destination.probe()
            if not self._destination.is_stream:
                self._current = self._destination.new_draft()
                self._drafts.append(self._current)

    def write(self, text: str) -> None:
        if self._has_failed:
            return
        try:
            if not self._streams:
                self._streams.append(io.TextIOWrapper(self._open(), "utf-8", "replace", newline=""))
            self._streams[0].write(text)
        except OSError as error:
            self._fail(error)

    def _open(self) -> Any:
        if self._destination.is_stream:
            return self._destination.open_stream()
        try:
            return self._current.open("ab")
        except PermissionError:  # another program has opened what was published
            self._drafts.append(draft := self._destination.new_draft())
            with self._current.open("rb") as source, draft.open("wb") as target:
                target.writelines(source)
            self._current = draft
            return draft.open("ab")

    def publish(self) -> None:
        """Make all the text so far visible. A pipe stays open, since its reader wants the rest."""
        if self._has_failed:
            return
        other = None
        try:
            if self._destination.is_stream:
                for stream in self._streams:
                    stream.flush()
                return
            if self._streams:
                self._streams.pop().close()
            size = self._current.stat().st_size if self._current.exists() else 0
            if self._drafts:
                other = _deliver(self._destination, self._current)
                _discard(self._streams, self._drafts)
                self._current = other or self._destination.file
            self._published = size
        except OSError as error:
            self._fail(error)
        if other is not None:
            (self._on_failure or _log.warning)(_kept_beside(self._destination, other))

    def close(self) -> None:
        self.publish()
        _discard(self._streams, self._drafts)

    def _fail(self, error: OSError) -> None:
        self._has_failed = True
        is_appending = not self._drafts and not self._destination.is_stream
        _discard(self._streams, self._drafts)
        failure = _failure(self._destination, error)
        if is_appending:
            with suppress(OSError):
                os.truncate(self._current, self._published)
            failure = unwritable(
                self._destination.name, error, "It ends where the run last paused."
            )
        is_held = isinstance(error, PermissionError)
        if not isinstance(failure, OutputError) or not (self._on_failure or is_held):
            raise failure from None
        (self._on_failure or _log.warning)(failure)


def _discard(streams: list[TextIO], drafts: list[Path]) -> None:
    while streams:
        with suppress(OSError):
            streams.pop().close()
    while drafts:
        _remove(drafts.pop())


def inert(cell: Any) -> Any:
    """Escape a CSV cell so that a spreadsheet will not run it as a formula."""
    if isinstance(cell, str) and cell.lstrip(" ").startswith(("=", "+", "-", "@", "\t", "\r")):
        return f"'{cell}"
    return cell
