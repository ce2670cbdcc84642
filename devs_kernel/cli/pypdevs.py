"""`devs pypdevs`."""

import builtins
import importlib.util
import os
import runpy
import sys
from pathlib import Path
from types import ModuleType

import click

# Loaded before a project's own files can hide the standard modules that they need.
import devs_kernel.engines.classic
import devs_kernel.engines.python
import devs_kernel.pypdevs.minimal
import devs_kernel.pypdevs.tracers.tracerVerbose
from devs_kernel.cli.failures import FAILED, UNUSABLE, reporting
from devs_kernel.core.errors import InputError
from devs_kernel.loading.modules import existing_file, source_of
from devs_kernel.pypdevs.importing import ON_PATH


@click.command(
    short_help="Run a PythonPDEVS script unchanged.",
    context_settings={"ignore_unknown_options": True, "allow_interspersed_args": False},
)
@click.option("-m", "as_module", is_flag=True, help="SCRIPT is a module, as for python -m.")
@click.argument("script")
@click.argument("arguments", nargs=-1, type=click.UNPROCESSED, metavar="[ARGS]...")
def pypdevs(as_module: bool, script: str, arguments: tuple[str, ...]) -> None:
    """Run SCRIPT as python would, with `import pypdevs` giving our adapter.

    All that follows SCRIPT is passed to it, and its exit status is kept.

    \b
    Examples:
      devs pypdevs experiment.py
      devs pypdevs -m experiments.long_run --cars 50
      devs pypdevs -m unittest discover tests
    """
    devs_kernel.pypdevs.install()
    os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, [ON_PATH, os.getenv("PYTHONPATH")]))
    sys.argv = [script, *arguments]
    with reporting(UNUSABLE):
        path = None if as_module else _script_file(Path(script))
        _put_first(Path.cwd() if path is None else path.resolve().parent)
        code = None
        if path is not None:
            code = compile(source_of(path), str(path.absolute()), "exec", dont_inherit=True)
    leaving = None
    with reporting(FAILED):
        try:
            main = sys.modules["__main__"] = ModuleType("__main__")
            vars(main)["__builtins__"] = builtins
            if code is None:
                _require_module(script)
                runpy.run_module(script, run_name="__main__", alter_sys=True)
            else:
                main.__file__ = code.co_filename
                exec(code, vars(main))
        except SystemExit as request:
            leaving = request
    if leaving is not None:
        raise leaving


def _script_file(path: Path) -> Path:
    if path.is_dir() and (path / "__main__.py").exists():
        return path / "__main__.py"
    return path if path.is_file() else existing_file(path)


def _require_module(name: str) -> None:
    try:
        found = name.strip(".") == name and importlib.util.find_spec(name)
    except ModuleNotFoundError as error:
        if not f"{name.removesuffix('.py')}.".startswith(f"{error.name}."):
            raise
        found = None
    if not found:
        raise InputError(
            f"there is no module {name!r} to import from {Path.cwd()}. "
            "After -m comes a name such as experiments.long_run, with no .py."
        )
    if found.submodule_search_locations and not importlib.util.find_spec(f"{name}.__main__"):
        raise InputError(f"{name} is a package with no __main__.py. Name a module within it.")


def _put_first(folder: Path) -> None:
    """Make the project's modules, such as its `queue.py`, hide ours, as they would under python."""
    sys.path.insert(0, str(folder))
    own = {file.stem for file in folder.glob("*.py")}
    own |= {file.parent.name for file in folder.glob("*/__init__.py")}
    own -= {"devs_kernel", "pypdevs", "__main__", *sys.builtin_module_names}
    for name in [name for name in sys.modules if name.partition(".")[0] in own]:
        if getattr(sys.modules[name].__spec__, "origin", None) != "frozen":
            del sys.modules[name]
