"""Where an output goes: a regular file, reached through any links, or a device or a pipe."""

import errno
import os
import shutil
import stat
import sys
import tempfile
import time
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import BinaryIO

_MOST_LINKS = 40
_PAUSES = (0.05, 0.1, 0.2)  # seconds between retries; a virus scanner holds a file only briefly


class Destination:
    """The destination of one output. Its methods raise `OSError`."""

    def __init__(self, name: Path) -> None:
        self.name = name
        self.file = Path(os.path.realpath(name))
        self._path = name.absolute()
        try:
            status: os.stat_result | None = name.stat()
        except FileNotFoundError:
            status = None
        self._descriptor = _descriptor_of(self._path, status)
        kind = stat.S_IFMT(status.st_mode) if status else stat.S_IFREG
        self.is_folder = kind == stat.S_IFDIR
        self.is_stream = self._descriptor is not None or kind not in (stat.S_IFREG, stat.S_IFDIR)
        """This is true for a destination that must be written to and never replaced."""

    def open_stream(self) -> BinaryIO:
        if self._descriptor is None:
            return self._path.open("ab")
        # Opening it by name would give a second offset, and the two would overwrite each other.
        for printed in filter(None, (sys.__stdout__, sys.__stderr__)):
            printed.flush()
        return open(os.dup(self._descriptor), "wb")

    def probe(self) -> None:
        """Raise if it is not writable. A pipe is not opened, because its reader would notice."""
        if not self.is_stream:
            with suppress(FileNotFoundError):
                os.close(os.open(self.file, os.O_WRONLY))
        elif self._descriptor is not None:
            os.fstat(self._descriptor)
        elif not os.access(self._path, os.W_OK):
            raise PermissionError(errno.EACCES, os.strerror(errno.EACCES))

    def new_draft(self) -> Path:
        """Create an empty file on the same disk. It keeps the suffix, which decides the format."""
        folder = Path(tempfile.gettempdir()) if self.is_stream else self.file.parent
        draft = folder / f".{self.name.stem[:40]}-{os.urandom(4).hex()}.partial{self.name.suffix}"
        folder.mkdir(parents=True, exist_ok=True)
        is_new = not self.is_stream and not self.file.exists()
        draft.touch(0o666 if is_new else 0o600, exist_ok=False)
        return draft

    def take(self, draft: Path) -> None:
        """Move the draft's content here. After a failure the older file is unchanged."""
        if self.is_stream:
            with draft.open("rb") as source, self.open_stream() as stream:
                shutil.copyfileobj(source, stream)
            return
        for pause in _PAUSES:
            try:
                return self._replace(draft)
            except PermissionError:
                time.sleep(pause)
        self._replace(draft)

    def _replace(self, draft: Path) -> None:
        try:
            old = self.file.stat()
        except FileNotFoundError:
            draft.replace(self.file)
            return
        if hasattr(os, "chown"):
            for owner in (-1, old.st_uid):  # the group alone needs no privilege
                with suppress(OSError):
                    os.chown(draft, owner, old.st_gid)
        with suppress(OSError):  # some file systems have no permissions
            draft.chmod(stat.S_IMODE(old.st_mode))
        if not os.access(self.file, os.W_OK):
            raise PermissionError(errno.EACCES, "it is read-only")
        if old.st_nlink > 1:
            return _overwrite(self.file, draft)
        try:
            draft.replace(self.file)
        except OSError as error:
            if error.errno not in (errno.EBUSY, errno.EXDEV):  # a file mounted in a container
                raise
            _overwrite(self.file, draft)

    def keep_beside(self, draft: Path) -> Path:
        """Give the draft the first free name of `out.new.csv`, `out.new2.csv` and so on."""
        stem, suffix = self.file.stem[:200], self.name.suffix
        names = (self.file.with_name(f"{stem}.new{k if k > 1 else ''}{suffix}") for k in count(1))
        return draft.replace(next(name for name in names if not os.path.lexists(name)))


def _descriptor_of(path: Path, status: os.stat_result | None) -> int | None:
    """Return the open file descriptor that a name such as /dev/stdout or /dev/fd/3 stands for."""
    for _ in range(_MOST_LINKS):
        folder = os.path.realpath(path.parent)
        if path.name.isdecimal() and folder in ("/dev/fd", f"/proc/{os.getpid()}/fd"):
            return int(path.name)
        if not path.is_symlink():
            break
        path = Path(folder, path.readlink())
    if status is not None and stat.S_ISREG(status.st_mode):
        for descriptor in (1, 2):  # the shell may have redirected these to the same file
            with suppress(OSError):
                if os.path.samestat(status, os.fstat(descriptor)):
                    return descriptor
    return None


def _overwrite(file: Path, draft: Path) -> None:
    """Copy in place, so that hard links see the new content.

    What lies past the old end is written first, so a full disk shows before anything is lost.
    """
    size = file.stat().st_size
    with draft.open("rb") as source:
        try:
            with file.open("ab") as target:
                source.seek(size)
                shutil.copyfileobj(source, target)
        except OSError:
            with suppress(OSError):
                os.truncate(file, size)
            raise
        with file.open("r+b") as target:
            source.seek(0)
            shutil.copyfileobj(source, target)
            target.truncate()
