"""The two sorts of code that can be compiled, and the source files that each depends on."""

import hashlib
import re
from collections.abc import Callable
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import NamedTuple

_ROOT = Path(__file__).parents[3]
_IMPORT = re.compile(r"^from (devs_kernel\S*) import (\([^)]*\)|.*)", re.MULTILINE)
_BUILD = f"{__package__}.build"


class Handwritten(NamedTuple):
    """The function `entry` of a module that is written with `compiler.native`."""

    module: str
    has_long_loops: bool = True
    """Whether it is worth the time to vectorise and unroll them."""

    def key(self) -> str:
        return _digest(self.module)

    def build(self) -> bytes:
        entry = import_module(self.module).entry
        code: bytes = import_module(_BUILD).from_function(entry, self.has_long_loops)
        return code


class Generated(NamedTuple):
    """numba source, which may use the names in a module's `VOCABULARY`.

    `text` decides whether it must be compiled again, so it may leave out the source's comments.
    """

    text: str
    source: Callable[[], str]
    module: str = f"{__package__}.runtime"
    has_long_loops: bool = True

    def key(self) -> str:
        return _digest(self.module) + self.text

    def build(self) -> bytes:
        names = import_module(self.module).VOCABULARY
        code: bytes = import_module(_BUILD).from_source(self.source(), names, self.has_long_loops)
        return code


def _file_of(module: str) -> Path:
    return _ROOT / f"{module.replace('.', '/')}.py"


def dependencies(module: str) -> list[str]:
    """The module and those that it imports from this package, found without importing them.

    What a package's `__init__` imports is left out, since that is only for Python's side.
    """
    found = [module, f"{__package__}.layout"]
    for each in found:
        for owner, names in _IMPORT.findall(_file_of(each).read_text("utf-8")):
            inner = [f"{owner}.{name}" for name in re.findall(r"\w+", names)]
            for name in [owner] if _file_of(owner).exists() else inner:
                if name not in found and _file_of(name).exists():
                    found.append(name)
    return found


@cache
def _digest(module: str) -> str:
    files = map(_file_of, [_BUILD, *dependencies(module)])
    return hashlib.sha256(b"".join(map(Path.read_bytes, files))).hexdigest()
