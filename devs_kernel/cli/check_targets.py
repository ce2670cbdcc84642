"""The models in a file that `devs check` takes when the TARGET names none."""

import inspect
from types import ModuleType
from typing import Any

from devs_kernel.cli import targets
from devs_kernel.cli.coursework import experiment_in
from devs_kernel.cli.targets import Target, model_classes
from devs_kernel.core.annotations import signature_of
from devs_kernel.core.bases import BaseAtomic
from devs_kernel.pypdevs.DEVS import AtomicDEVS
from devs_kernel.verify._internal.execution.model_under_test import NAME_PARAMETERS
from devs_kernel.verify._internal.source.locations import methods_of


def is_atomic(maker: object) -> bool:
    return issubclass(maker if isinstance(maker, type) else type(maker), BaseAtomic | AtomicDEVS)


def targets_in(module: ModuleType) -> list[Target]:
    """Its classes, and the functions and variables that give a top-level model."""
    classes = model_classes(module)
    if not classes:  # a package that only gathers them
        exported: dict[str, Any] = {
            name: getattr(module, name, None) for name in getattr(module, "__all__", ())
        }
        classes = {name: cls for name, cls in exported.items() if targets._is_model_class(cls)}
    names = [
        name for name, cls in classes.items() if not _is_unfinished(cls, list(classes.values()))
    ]
    names = [name for name in names if not name.startswith("_")] or names
    names += [name for name in targets._top_level(module) if name not in classes]
    found = {name: Target(name, getattr(module, name)) for name in names}
    if experiment := experiment_in(module):
        cls = type(experiment.model)
        plain = (
            not signature_of(cls).parameters.keys() - NAME_PARAMETERS and cls in classes.values()
        )
        found = {name: t for name, t in found.items() if t.maker is not experiment.model}
        found[cls.__name__] = Target(cls.__name__, cls if plain else experiment.model, experiment)
    return list(found.values())


def _is_unfinished(cls: type, beside: list[type]) -> bool:
    """Whether it is there only to be subclassed."""
    extended = any(other is not cls and issubclass(other, cls) for other in beside)
    used = (getattr(cls, f.__name__, f) for f in methods_of(cls))
    stubs = any(
        "NotImplementedError" in f.__code__.co_names for f in used if hasattr(f, "__code__")
    )
    return inspect.isabstract(cls) or (extended and stubs)
