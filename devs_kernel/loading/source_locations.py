"""Locates lines in the modeller's source: where an exception arose, or what changed a variable."""

import ast
import inspect
import linecache
import os
import sys
import sysconfig
import traceback
from collections.abc import Callable, Hashable, Iterator, Mapping
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from types import CodeType, FrameType, FunctionType
from typing import Any, NamedTuple

import xdevs

from devs_kernel.core.tracebacks import short_path

_KERNEL, _XDEVS = Path(__file__).parents[1], Path(xdevs.__file__).parent
_MOST_LINES = 5000


class Place(NamedTuple):
    file: str
    line: int
    function: str

    @property
    def source(self) -> str:
        return linecache.getline(self.file, self.line).strip()

    @property
    def short_file(self) -> str:
        return short_path(self.file)

    def __str__(self) -> str:
        inside = "" if self.function.startswith("<") else f", in {self.function}"
        return f"{self.short_file}:{self.line}{inside}\n  {self.source}".rstrip()


@lru_cache(maxsize=1024)
def is_library(file: str) -> bool:
    folders = [sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib")]
    return file.startswith("<frozen") or any(map(Path(file).is_relative_to, folders))


@lru_cache(maxsize=1024)
def is_modellers(file: str) -> bool:
    """Whether a file may hold a model's own code. Blocks and installed models count."""
    path = Path(file)
    if path.is_relative_to(_KERNEL):
        return path.relative_to(_KERNEL).parts[0] in ("blocks", "_examples")
    if path.is_relative_to(_XDEVS):
        return path.relative_to(_XDEVS).parts[0] == "examples"
    installed = "site-packages" in path.parts or "dist-packages" in path.parts
    return file != "<string>" and (installed or not is_library(file))


def own_classes(cls: type) -> list[type]:
    """Return the class and its bases, except those of the kernel, of xdevs and of Python."""

    def own(base: type) -> bool:
        module = sys.modules.get(base.__module__)
        if base.__module__ in sys.builtin_module_names:
            return False
        return is_modellers(getattr(module, "__file__", None) or "<stdin>")

    return [base for base in cls.__mro__ if own(base)]


def methods_of(cls: type) -> list[FunctionType]:
    """Return the functions that the modeller wrote in the class and its bases."""
    members = [member for base in own_classes(cls) for member in vars(base).values()]
    bare = [getattr(m, "fget", None) or getattr(m, "__func__", m) for m in members]
    unwrapped = [inspect.unwrap(m) for m in bare if isinstance(m, FunctionType)]
    return [function for function in unwrapped if isinstance(function, FunctionType)]


def definition(function: Any) -> Place | None:
    code = getattr(inspect.unwrap(function), "__code__", None) if callable(function) else None
    if code is None or not is_modellers(code.co_filename):
        return None
    line = code.co_firstlineno
    while linecache.getline(code.co_filename, line).lstrip().startswith("@"):
        line += 1
    return Place(code.co_filename, line, code.co_name)


def _frames(error: BaseException) -> list[Place]:
    places = [
        Place(frame.f_code.co_filename, line or 1, frame.f_code.co_name)
        for frame, line in traceback.walk_tb(error.__traceback__)
        if is_modellers(frame.f_code.co_filename)
    ]
    return [place for place in places if not is_library(place.file)] or places


def raised_at(error: BaseException) -> Place | None:
    return next(reversed(_frames(error)), None)


def stuck_at(error: BaseException) -> Place | None:
    """Find the first line of the loop that was interrupted, so that the report is repeatable."""
    frames = _frames(error)
    for loop in (ast.While, ast.For):
        for place in frames:
            for node in ast.walk(syntax_of(place.file)):
                if isinstance(node, loop) and node.lineno <= place.line <= (node.end_lineno or 0):
                    return place._replace(line=node.lineno)
    return raised_at(error)


def syntax_of(file: str) -> ast.Module:
    """Parse a source file. The tree is empty if the source is not available."""
    return _parsed("".join(linecache.getlines(file)))


def lambda_source(code: CodeType) -> str | None:
    """Return the text of a lambda, unless its line has several or is not available."""
    nodes = ast.walk(syntax_of(code.co_filename))
    found = [n for n in nodes if isinstance(n, ast.Lambda) and n.lineno == code.co_firstlineno]
    return ast.unparse(found[0]) if len(found) == 1 else None


@lru_cache(maxsize=64)
def _parsed(source: str) -> ast.Module:
    try:
        return ast.parse(source)
    except (SyntaxError, ValueError):
        return ast.Module([], [])


class LineTracker:
    """Follows the modeller's code line by line, and notes which line last changed each thing."""

    def __init__(self) -> None:
        self.lines: dict[Hashable, Place] = {}
        self._budget = _MOST_LINES

    @contextmanager
    def following(
        self, look: Callable[[], Mapping[Any, object]], label: Hashable
    ) -> Iterator[None]:
        """Trace the block, watching what `look` returns. `label` is given the last line run."""
        seen = look()
        running: list[Place] = []

        def trace(frame: FrameType, event: str, _: object) -> Any:
            nonlocal seen
            code = frame.f_code
            if self._budget < 0 or not is_modellers(code.co_filename):
                return None
            self._budget -= 1
            before, seen = seen, look()
            if running:
                self.lines[label] = running[-1]
                for key in {**before, **seen}:
                    if before.get(key, self) != seen.get(key, self):
                        self.lines[key] = running[-1]
            here = Place(os.fspath(code.co_filename), frame.f_lineno, code.co_name)
            if event == "call":
                running.append(here)
            elif event == "line":
                running[-1] = here
            elif event == "return":
                running.pop()
            return trace

        previous = sys.gettrace()
        sys.settrace(trace)
        try:
            yield
        finally:
            sys.settrace(previous)
