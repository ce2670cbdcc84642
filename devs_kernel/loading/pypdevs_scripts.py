"""Takes a model out of a PythonPDEVS project, for the commands that have a TARGET."""

import ast
import sys
from collections.abc import Callable
from contextlib import suppress
from itertools import islice
from pathlib import Path
from types import ModuleType
from typing import Any

from devs_kernel.core.bases import Component
from devs_kernel.core.errors import InputError
from devs_kernel.loading.modules import source_of
from devs_kernel.pypdevs import adapt, scripts
from devs_kernel.pypdevs.DEVS import BaseDEVS
from devs_kernel.pypdevs.simulator import Simulator

_MOST_NEIGHBOURS = 200


def _syntax(file: Path, mentioning: str = "") -> ast.Module:
    """Parse a Python file that mentions `Simulator` and this text. Others give an empty tree."""
    with suppress(InputError, SyntaxError, ValueError):
        source = source_of(file) if file.suffix.lower() == ".py" else ""
        if "Simulator" in source and mentioning in source:
            return ast.parse(source, str(file))
    return ast.Module([], [])


def _file_of(module: ModuleType | None) -> Path:
    return Path(getattr(module, "__file__", None) or "")


def experiment_in(module: ModuleType) -> Simulator | None:
    """Run the file as a script, and return the first simulator that it is about to start."""
    if "pypdevs" not in sys.modules:
        return None
    tree = _syntax(_file_of(module))
    if not hasattr(module, scripts.HELD) and scripts.says_classic(tree) is not None:
        guards = [n for n in tree.body if isinstance(n, ast.If) and "__main__" in ast.dump(n.test)]
        main = ast.Module([statement for guard in guards for statement in guard.body], [])
        file = str(_file_of(module))
        arguments, sys.argv = sys.argv, [file]
        try:
            with scripts.cut_short(module.__name__):
                exec(compile(main, file, "exec", dont_inherit=True), vars(module))
        finally:
            sys.argv = arguments
    return getattr(module, scripts.HELD, None)


def adapt_in_project(
    model: BaseDEVS, engine: str | None, experiment: Simulator | None
) -> Component:
    """Adapt a model for that engine, or by default for the DEVS that its project uses."""
    if engine == "compiled":
        raise InputError("a PythonPDEVS model cannot be compiled. Leave out --engine.")
    if engine is not None:
        return adapt(model, classic=engine == "classic")
    return adapt(model, classic=experiment.classicDEVS if experiment else _is_classic(model))


def ending_of(experiment: Simulator, model: Any) -> tuple[float, Callable[[Any], object] | None]:
    """Return the script's termination time and condition as `until` and `stop`."""
    if (condition := experiment.termination_condition) is None:
        return experiment.termination_time, None
    return experiment.termination_time, lambda _: condition(model.run.stamp, model.original)


def _is_classic(model: BaseDEVS) -> bool:
    if type(model).simSettings is not BaseDEVS.simSettings and Simulator(model).classicDEVS:
        return True
    module = sys.modules.get(type(model).__module__)
    file = _file_of(module)
    if (own := scripts.says_classic(_syntax(file))) is not None:
        return own
    neighbours = {*_python_files(file.parent), *_python_files(Path.cwd())}
    name = type(model).__name__
    users = [_syntax(neighbour, name) for neighbour in neighbours]
    said = {scripts.says_classic(tree) for tree in users if _imports(tree, file.stem)} - {None}
    if len(said) == 1:
        return bool(said.pop())
    return scripts.looks_classic(model, vars(module).values() if module else ())


def _python_files(folder: Path) -> list[Path]:
    return list(islice(folder.glob("*.py"), _MOST_NEIGHBOURS))


def _imports(tree: ast.Module, stem: str) -> bool:
    statements = (n for n in ast.walk(tree) if isinstance(n, ast.Import | ast.ImportFrom))
    return any(
        stem in ast.unparse(n).replace(".", " ").replace(",", " ").split() for n in statements
    )
