"""Finds the submissions in a folder, and the model in a submission."""

import sys
from contextlib import suppress
from pathlib import Path

from devs_kernel.core.errors import InputError, listing
from devs_kernel.loading.modules import load_module, make_importable, source_of, split_target
from devs_kernel.loading.source_locations import is_library
from devs_kernel.loading.targets import Target, find_target

MOST_SUBMISSIONS = 5000
_NOT_SUBMISSIONS = ("__init__.py", "conftest.py", "setup.py")


def submissions_in(folder: Path, reference: Path | None, model: str) -> dict[str, Path | str]:
    """Map each student's file or folder to the file to compare, or to why there is none."""
    found: dict[str, Path | str] = {}
    for entry in sorted(folder.iterdir(), key=lambda path: (path.name.casefold(), path.name)):
        if entry.name.startswith((".", "__")) or entry.name in _NOT_SUBMISSIONS:
            continue
        if entry.is_dir():
            if reference is None or not reference.is_relative_to(entry.absolute()):
                found[entry.name] = _main_file(entry, reference, model)
        elif entry.suffix.lower() == ".py":
            if entry.absolute() != reference:
                found[entry.name] = entry
        elif (
            entry.suffix.lower() in (".zip", ".ipynb", ".rar", ".7z")
            or ".py." in entry.name.lower()
        ):
            found[entry.name] = "this is not a .py file. Unpack or export it."
    if not found:
        raise InputError(f"{folder} has no submission: no .py file, and no folder with one.")
    if len(found) > MOST_SUBMISSIONS:
        raise InputError(f"{folder} has over {MOST_SUBMISSIONS:,} submissions. Split it.")
    return found


def _main_file(folder: Path, reference: Path | None, model: str) -> Path | str:
    files = [
        file
        for file in sorted(folder.rglob("*.py"))
        if file.name not in _NOT_SUBMISSIONS
        and not any(
            part.startswith((".", "__", "site-packages")) for part in file.relative_to(folder).parts
        )
    ]

    def defines(file: Path) -> bool:
        with suppress(InputError):
            lines = source_of(file).splitlines()
            return any(line.startswith((f"class {model}(", f"def {model}(")) for line in lines)
        return False

    named = [file for file in files if reference and file.name == reference.name]
    for candidates in (named, list(filter(defines, files)), files):
        if len(candidates) == 1:
            return candidates[0]
    names = [str(file.relative_to(folder)) for file in files]
    return (
        f"cannot tell which file holds {model}: {listing(names)}" if files else "it has no .py file"
    )


def submission_target(text: str, reference: str) -> Target:
    """Find the model that has the reference's name, or else the file's only top-level model."""
    place, name = split_target(text)
    if Path(place).is_file():
        _prefer_neighbours(Path(place).absolute())
    if name is None and hasattr(load_module(place), reference):
        text = f"{place}:{reference}"
    return find_target(text)


def _prefer_neighbours(file: Path) -> None:
    """Make the submission import its own neighbours, and not the reference's of the same name."""
    make_importable(file.parent)
    for name, module in list(sys.modules.items()):
        home = getattr(module, "__dict__", {}).get("__file__") or ""
        top = name.partition(".")[0]
        shadowed = (file.parent / f"{top}.py").exists() or (file.parent / top).is_dir()
        if shadowed and home and not is_library(home) and top != "devs_kernel":
            own = file.parent.joinpath(*name.split("."))
            if Path(home) not in (own.with_suffix(".py"), own / "__init__.py"):
                del sys.modules[name]
    standard = [
        k for k, entry in enumerate(sys.path) if "site-packages" not in entry and is_library(entry)
    ]
    sys.path.remove(str(file.parent))
    sys.path.insert(max(standard, default=-1) + 1, str(file.parent))
