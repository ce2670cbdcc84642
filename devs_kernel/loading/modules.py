"""Imports the module that a TARGET names: `file.py` or `package.module`."""

import importlib
import importlib.util
import linecache
import os
import re
import sys
import sysconfig
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from importlib.machinery import SourceFileLoader
from io import StringIO
from pathlib import Path
from types import ModuleType

from devs_kernel.core.errors import InputError, suggest
from devs_kernel.core.seeding import seed_globals, seed_globals_for_import
from devs_kernel.files.reading import read_text
from devs_kernel.pypdevs import install, scripts


def split_target(target: str) -> tuple[str, str | None]:
    """Split `place:Name` in two. The colon of a Windows drive is part of the place."""
    place, colon, name = target.rpartition(":")
    return (place, name) if colon and name.isidentifier() else (target, None)


def load_module(place: str, seed: int = 0) -> ModuleType:
    """`seed` fixes what the module draws from the global generators as it is imported."""
    seed_globals_for_import(seed)
    install()
    make_importable(Path.cwd())
    path = Path(place)
    if path.suffix.lower() == ".py" or not all(part.isidentifier() for part in place.split(".")):
        return _load_file(path)
    try:
        return importlib.import_module(place)
    except ModuleNotFoundError as error:
        if not f"{place}.".startswith(f"{error.name}."):
            raise
        if path.exists():
            return _load_file(path)
        raise InputError(
            f"there is no module {place!r}. Name a file, as in shop.py or shop.py:Shop, or a "
            "module that can be imported from this folder, as in models.mmc:MMc."
        ) from None


def make_importable(folder: Path) -> None:
    """Add a folder to `sys.path` after the standard library, which `queue.py` must not hide."""
    if str(folder) not in sys.path:
        installed = sysconfig.get_path("purelib")
        sys.path.insert(sys.path.index(installed) if installed in sys.path else 0, str(folder))


def existing_file(given: Path) -> Path:
    if not given.exists():
        beside = [str(file) for file in sorted(given.parent.glob("*.py"))]
        hint = suggest(str(given), beside) if beside else f"The working folder is {Path.cwd()}."
        raise InputError(f"{given}: there is no such file. {hint}")
    if given.is_dir() or given.suffix.lower() != ".py":
        raise InputError(f"{given} is not a Python file. Name the .py file that holds the model.")
    return given


def _load_file(given: Path) -> ModuleType:
    path = Path(os.path.abspath(existing_file(given)))
    make_importable(path.parent)
    name = _module_name(path)
    spec = importlib.util.spec_from_file_location(
        name, path, loader=SourceFileLoader(name, str(path))
    )
    assert spec is not None
    if name in sys.modules and getattr(sys.modules[name], "__file__", None) == str(path):
        return sys.modules[name]
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    try:
        source = source_of(path)
        linecache.cache[str(path)] = len(source), None, StringIO(source).readlines(), str(path)
        setting = _as_pypdevs_project(path) if "pypdevs" in source else nullcontext()
        with setting, scripts.cut_short(name):
            exec(compile(source, str(path), "exec", dont_inherit=True), vars(module))
    except BaseException:
        del sys.modules[name]
        raise
    return module


@contextmanager
def _as_pypdevs_project(path: Path) -> Iterator[None]:
    """A PythonPDEVS file may draw at random as it loads, and import its own `queue.py`."""
    seed_globals(0)
    hidden = {}
    for file in path.parent.glob("*.py"):
        if file.stem in sys.stdlib_module_names and b"pypdevs" in file.read_bytes():
            hidden[file.stem] = sys.modules.pop(file.stem, None)
    if hidden:
        sys.path.insert(0, str(path.parent))
    try:
        yield
    finally:
        if hidden:
            sys.path.remove(str(path.parent))
        for stem, standard in hidden.items():
            sys.modules.pop(stem, None)
            sys.modules.update({stem: standard} if standard else {})


def source_of(path: Path) -> str:
    """Decode a source file as Python does, or failing that, as an editor may have saved it."""
    try:
        source = importlib.util.decode_source(path.read_bytes())
    except (OSError, SyntaxError, UnicodeDecodeError):
        return read_text(path)
    return read_text(path) if "\0" in source else source


def _module_name(path: Path) -> str:
    """Return the name that `import` gives the file, so that its neighbours share its classes."""
    parts = [path.stem]
    folder = path.parent
    while (folder / "__init__.py").exists() and folder.name.isidentifier():
        parts.insert(0, folder.name)
        folder = folder.parent
    make_importable(folder)
    name = ".".join(parts)
    try:
        found = importlib.util.find_spec(name)
    except (ImportError, ValueError):
        found = None
    if found is not None and found.origin == str(path):
        return name
    return "_devs_target_" + re.sub(r"\W", "_", path.stem)
