"""Finds machine code in this process or on disk, and compiles it if it is in neither.

What is kept is a plain object file, so a cached start loads LLVM's linker but not numba, which
alone takes a second. A file's name is a hash of all that the code depends on: its source, numba,
LLVM and the processor. Its first bytes are a hash of the rest, and one that fails that check is
compiled again, so any file may be deleted at any time.
"""

import ctypes
import hashlib
import logging
import os
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import platformdirs

from devs_kernel.compiler.backend.layout import ENTRY, LIBM, LIBM_PREFIX
from devs_kernel.compiler.backend.pieces import Generated, Handwritten
from devs_kernel.compiler.backend.toolchain_errors import (
    ToolchainError,
    brief,
    needing,
    surroundings,
)
from devs_kernel.core.errors import CompileError, InputError
from devs_kernel.files.writing import replacing

TOO_DEEP = "code nested so deeply. Move the inner part to a method, or look values up in a dict."

_COMPILING = "Compiling %s. It takes some seconds, and is kept for later runs."
_LONGEST_WAIT = 120
_log = logging.getLogger("devs_kernel")
_lock = threading.Lock()
_linked: dict[str, tuple[int, Any]] = {}


def machine_code(what: str, *pieces: Handwritten | Generated) -> list[int]:
    """The address of each piece's entry. `what` names them in messages."""
    with _lock:
        with needing("llvmlite"):
            named = {_name(piece.key()): piece for piece in pieces}
        has_said = False
        for name in [name for name in named if name not in _linked]:
            if (code := _read(name)) is None:
                with _alone(name):
                    if (code := _read(name)) is None:
                        if not has_said:
                            _log.warning(_COMPILING, what)
                        code, has_said = _built(named[name].build, what), True
                        _write(name, code)
            with needing("llvmlite"):
                _linked[name] = _link(code)
        return [_linked[name][0] for name in named]


def _alone(name: str) -> ExitStack:
    """Wait for any process that is compiling the same code. Without a lock, both compile it."""
    from filelock import FileLock

    held = ExitStack()
    for folder in _folders():
        with suppress(OSError, NotImplementedError):
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            with suppress(TimeoutError):
                held.enter_context(FileLock(folder / f"{name}.lock", timeout=_LONGEST_WAIT))
                held.callback(_remove, folder / f"{name}.lock")
            break
    return held


def _remove(path: Path) -> None:
    with suppress(OSError):
        path.unlink()


def _built(build: Callable[[], bytes], what: str) -> bytes:
    try:
        return build()
    except CompileError:
        raise
    except (SyntaxError, RecursionError, MemoryError):  # Python's parser has limits of depth
        raise CompileError(f"{what}: the compiled engine does not support {TOO_DEEP}") from None
    except Exception as error:
        raise ToolchainError(
            f"{what}: the generated code did not compile ({brief(error)}).\n"
            f"That is a fault of devs-kernel or of numba, not of the model. {surroundings()}"
        ) from None


@cache
def _llvm() -> Any:
    """It is imported only here, so that a broken installation costs only the machine code."""
    import llvmlite.binding as llvm

    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    library = ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None)
    for name in LIBM:
        address = ctypes.cast(getattr(library, name), ctypes.c_void_p).value
        llvm.add_symbol(LIBM_PREFIX + name, address)
    return llvm


@cache
def _processor() -> tuple[str, str]:
    llvm = _llvm()
    try:
        return llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten()
    except RuntimeError:
        return llvm.get_host_cpu_name(), ""


def target_machine() -> Any:
    llvm, (cpu, features) = _llvm(), _processor()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    return target.create_target_machine(cpu, features, opt=3, codemodel="jitdefault", jit=True)


def _link(code: bytes) -> tuple[int, Any]:
    """The entry's address, and the engine that must live as long as it is used."""
    llvm = _llvm()
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), target_machine())
    engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    return engine.get_function_address(ENTRY), engine


@cache
def _toolchain() -> bytes:
    import llvmlite

    files: list[Path] = []
    with needing("numba"):
        numba = find_spec("numba")
    if numba is not None and numba.origin is not None:
        files += Path(numba.origin).parent.glob("_version.py")  # importing numba is the slow part
    facts = llvmlite.__version__, _llvm().get_process_triple(), _processor()
    return hashlib.sha256(b"".join(map(Path.read_bytes, files)) + repr(facts).encode()).digest()


def _name(key: str) -> str:
    return hashlib.sha256(_toolchain() + key.encode()).hexdigest()[:40] + ".code"


def _folders() -> Iterator[Path]:
    """Where to keep code, best first. The last is for a home that cannot be written to."""
    yield Path(os.environ.get("DEVS_CACHE") or platformdirs.user_cache_path("devs-kernel", False))
    with suppress(OSError):
        user = os.getuid() if hasattr(os, "getuid") else 0
        folder = Path(tempfile.gettempdir(), f"devs-kernel-{user}")
        if not os.path.lexists(folder) or sys.platform == "win32" or _is_private(folder, user):
            yield folder


def _is_private(folder: Path, user: int) -> bool:
    status = folder.lstat()
    return status.st_uid == user and not status.st_mode & 0o022


def _read(name: str) -> bytes | None:
    for folder in _folders():
        with suppress(OSError):
            content = (folder / name).read_bytes()
            if hashlib.sha256(content[32:]).digest() == content[:32]:
                return content[32:]
    return None


def _write(name: str, code: bytes) -> None:
    for folder in _folders():
        with suppress(OSError, InputError):
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            with replacing(folder / name) as draft:
                draft.write_bytes(hashlib.sha256(code).digest() + code)
            return
