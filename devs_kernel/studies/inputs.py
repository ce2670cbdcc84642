"""Records the inputs of runs, which the digest of the built model does not cover.

Those are the files and folders that they read, and the modules that they import late. The database
keeps a digest of each, and its runs are resumed only while all of those are the same.
"""

import hashlib
import os
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from importlib.util import source_from_cache
from typing import Any, NamedTuple

from devs_kernel.core.seeding import own_globals, seed_globals
from devs_kernel.core.user_code import is_installed
from devs_kernel.state.digest import Survey
from devs_kernel.studies.isolation import import_seeded

MISSING = "missing"
_EVENTS = frozenset({"open", "os.listdir", "os.scandir", "sqlite3.connect", "import"})
_IMPORTER = "<frozen importlib"
_OUR_READERS = (
    f"{os.sep}linecache.py",
    *(os.path.join("devs_kernel", *part) for part in (["compiler"], ["engines", "compiled"])),
    os.path.join("devs_kernel", "core", "threads.py"),
)
"""What these files open, such as cached machine code, is not an input of the model."""
_SCRATCH = ("-wal", "-shm", "-journal", "__pycache__")
_TESTS_FOR_FILES = frozenset({"exists", "is_file", "isfile"})
_thread = threading.local()
Digests = Callable[[str, str], str]
"""`digest_of`, with a cache."""


class Input(NamedTuple):
    kind: str
    """It is `file`, `folder` or `module`, or `place` for the folders of the model's code."""
    name: str
    digest: str


def digest_of(kind: str, name: str) -> str:
    """Return an input's present digest. A module is imported, and its comments do not count."""
    if kind == "module":
        with own_globals():
            try:
                import_seeded(name)
            except Exception:
                return MISSING
            seed_globals(0)
            return Survey(sys.modules[name], whole=True).digest
    try:
        if kind == "folder":
            names = [n for n in os.listdir(name) if n[0] != "." and not n.endswith(_SCRATCH)]
            return hashlib.sha256(ascii(sorted(names)).encode()).hexdigest()[:32]
        if not os.path.isfile(name):
            return MISSING
        digest = hashlib.sha256()
        for part in filter(os.path.isfile, (name, f"{name}-wal")):  # SQLite's latest changes
            with open(part, "rb") as file:
                hashlib.file_digest(file, lambda: digest)
        return digest.hexdigest()[:32]
    except (OSError, ValueError):
        return MISSING


def named_files(survey: Survey, digests: Digests) -> set[Input]:
    """Return the files named in the model, since the audit hook misses C code and `exists`."""
    asks = bool(survey.mentioned & _TESTS_FOR_FILES)
    names = [name for name in survey.file_names if asks or os.path.isfile(name)]
    return {Input("file", name, digests("file", name)) for name in names}


def place_of(survey: Survey) -> Input:
    folders = sorted({os.path.dirname(os.path.abspath(file)) for file in survey.files})
    return Input("place", "", hashlib.sha256(ascii(folders).encode()).hexdigest()[:32])


def changes_among(stored: Iterable[Input], place: Input, digests: Digests) -> list[str]:
    """Return the names of the inputs that have changed.

    A copy of the project in another folder would read other files by the same code, so the place
    counts if some path is absolute.
    """
    stored, changed = list(stored), set()
    for kind, name, digest in stored:
        has_moved = os.path.isabs(name) and place not in stored
        if kind != "place" and (has_moved or digests(kind, name) != digest):
            changed.add(name)
    return sorted(changed)


class InputRecorder:
    """Records what this thread reads, through an audit hook."""

    def __init__(self) -> None:
        self.inputs: set[Input] = set()
        self.written: set[str] = set()
        """The absolute paths of the files that were opened for writing."""
        self._replaced: set[str] = set()
        self._stamps: dict[str, object] = {}
        self._sources: set[str] = set()
        self._wanted: set[str] = set()
        self._modules: set[str] = set()

    @contextmanager
    def recording(self) -> Iterator[None]:
        _install_hook()
        outer, _thread.recorder = getattr(_thread, "recorder", None), self
        try:
            yield
        finally:
            _thread.recorder = outer

    def found(self, late_modules: Iterable[str]) -> set[Input]:
        """Return all that was read so far. Call it when the modules are in their first state."""
        names = set(late_modules) - self._modules
        self._modules |= names
        self.inputs |= {Input("module", name, digest_of("module", name)) for name in names}
        failed = {name for name in self._wanted if name not in sys.modules}
        self.inputs |= {Input("module", name, MISSING) for name in failed}
        loaded = {getattr(sys.modules.get(name), "__file__", None) for name in self._modules}
        while self._sources:
            if (path := self._sources.pop()) not in loaded:
                self._read("file", path)
        return set(self.inputs)

    def _on_event(self, event: str, arguments: tuple[Any, ...], frame: Any) -> None:
        if event == "import":
            if _is_users(frame.f_code.co_filename):
                self._wanted.add(arguments[0])
            return
        if isinstance(arguments[0], int):
            return
        path = os.fsdecode("." if arguments[0] is None else arguments[0])
        if event == "sqlite3.connect" and path.startswith("file:"):
            path = path.removeprefix("file:").partition("?")[0]
        flags = arguments[2] if event == "open" else os.O_RDONLY
        whole = os.path.abspath(path)
        while frame is not None and not _is_users(file := frame.f_code.co_filename):
            if file.startswith(_IMPORTER):
                if path.endswith((".py", ".pyc")) and not is_installed(whole):
                    self._sources.add(source_from_cache(path) if path[-1] == "c" else path)
                return
            if any(part in file for part in _OUR_READERS):
                return
            frame = frame.f_back
        if flags & (os.O_WRONLY | os.O_RDWR):
            self.written.add(whole)
        if flags & (os.O_TRUNC | os.O_EXCL):
            self._replaced.add(whole)
        if not (flags & os.O_WRONLY or whole in self._replaced):
            self._read("folder" if event.startswith("os.") else "file", path)

    def _read(self, kind: str, path: str) -> None:
        stamp: object = None
        with suppress(OSError):
            status = os.stat(path)
            stamp = status.st_mtime_ns, status.st_size
        if self._stamps.get(path, self) != stamp:
            self._stamps[path] = stamp
            self.inputs.add(Input(kind, path, digest_of(kind, path)))


def _is_users(file: str) -> bool:
    return not (file.startswith("<frozen") or is_installed(file))


@cache
def _install_hook() -> None:
    """A hook cannot be taken out again, so it is added only when a database is used."""

    def hook(event: str, arguments: tuple[Any, ...]) -> None:
        if event in _EVENTS and (recorder := getattr(_thread, "recorder", None)):
            _thread.recorder = None
            try:
                with suppress(ValueError, TypeError):  # not a path; the caller gets the error
                    recorder._on_event(event, arguments, sys._getframe(1))
            finally:
                _thread.recorder = recorder

    sys.addaudithook(hook)
