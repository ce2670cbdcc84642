"""What programs may rely on. `python -m tests.release.surface` records it in `surface.txt`."""

import inspect
from enum import EnumType
from importlib import import_module
from pathlib import Path

import xdevs.models

from devs_kernel import Atomic
from devs_kernel.cli.main import main

RECORD = Path(__file__).with_name("surface.txt")
PACKAGES = "blocks cells cells.cdpp diagnosis dynamics reports scheduling sites studies verify"


def call(thing):
    """The parameters in order. `=` marks one with a default, and `*` comes before keywords."""
    if isinstance(thing, EnumType):  # its signature is Python's, and changes with it
        return ""
    try:
        signature = inspect.signature(thing)
    except ValueError:
        return ""
    parameters = [
        p.replace(annotation=p.empty, default=p.empty if p.default is p.empty else ...)
        for p in signature.parameters.values()
        if p.name != "self" and (p.name[0] != "_" or p.default is p.empty)
    ]
    return str(inspect.Signature(parameters, __validate_parameters__=False)).replace("Ellipsis", "")


def members(cls):
    ours = [base for base in cls.__mro__ if base.__module__.startswith("devs_kernel")]
    if cls is Atomic:
        ours.append(xdevs.models.Atomic)  # hold_in, passivate and the like
    names = {name for base in ours for name in (*vars(base), *inspect.get_annotations(base))}
    for name in sorted(name for name in names if not name.startswith("_")):
        member = inspect.getattr_static(cls, name, None)
        is_method = inspect.isfunction(member) or isinstance(member, classmethod)
        yield name + (call(getattr(cls, name)) if is_method else "")


def surface():
    for package in ["devs_kernel", *(f"devs_kernel.{name}" for name in PACKAGES.split())]:
        module = import_module(package)
        for name in sorted(module.__all__):
            thing = getattr(module, name)
            yield f"{package}.{name}{call(thing) if callable(thing) else ''}"
            if inspect.isclass(thing):
                yield from (f"{package}.{name}.{member}" for member in members(thing))
    for name in main.list_commands(None):
        for parameter in main.get_command(None, name).params:
            if not getattr(parameter, "hidden", False):
                choices = getattr(parameter.type, "choices", [""])
                yield from (f"devs {name} {parameter.opts[0]} {each}".strip() for each in choices)


if __name__ == "__main__":
    RECORD.write_text("".join(f"{line}\n" for line in surface()), encoding="utf-8")
