"""Finds state that outlives an instance: class attributes, default arguments and globals.

A model that keeps state there passes it from one run to the next. The checks report that, and
restore it all between scenarios, so that the scenarios are independent.
"""

import logging
import os
import sys
import warnings
from collections.abc import Hashable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, redirect_stderr, redirect_stdout
from enum import EnumType
from io import StringIO
from types import FunctionType, ModuleType
from typing import Any, Literal, NamedTuple

from devs_kernel.core.adapters import as_written
from devs_kernel.core.annotations import signature_of
from devs_kernel.core.bases import Component, Port
from devs_kernel.core.graphs import reachable
from devs_kernel.core.hierarchy import Hierarchy
from devs_kernel.core.seeding import global_generators
from devs_kernel.loading.source_locations import is_library, is_modellers, methods_of, own_classes
from devs_kernel.state.fingerprint import Fingerprinter
from devs_kernel.state.restore import RestorePoint
from devs_kernel.state.variables import names_in, variables_of
from devs_kernel.verify.properties import Property


class SharedVariable(NamedTuple):
    home: Literal["class", "default", "instance", "global"]
    name: str


class SharedState:
    """The shared variables that a model's code can reach. `prototype` is never run."""

    def __init__(self, prototype: Hierarchy) -> None:
        classes = dict.fromkeys(type(as_written(model)) for model in prototype.components)
        self._models = {base for cls in classes for base in own_classes(cls)}
        self._classes: list[type] = []
        self._globals: dict[SharedVariable, tuple[dict[str, Any], str]] = {}
        self._held: dict[SharedVariable, Any] = {}
        reachable(classes, self._explore)
        for model in {type(model): model for model in prototype.atomics}.values():
            for name, value in variables_of(model).items():
                self._held[SharedVariable("instance", f"{type(model).__name__}.{name}")] = value
        self._class_values = [(cls, _data_in(cls)) for cls in self._classes]
        self._global_values = [(scope, k, scope[k]) for scope, k in self._globals.values()]
        self._saved = RestorePoint(self.values().values())

    def _explore(self, thing: Any) -> Iterable[Any]:
        if isinstance(thing, type):
            self._classes += [c for c in own_classes(thing) if c not in self._classes]
            return methods_of(thing)
        return self._read(thing) if is_modellers(thing.__code__.co_filename) else ()

    def _read(self, function: FunctionType) -> Iterator[Any]:
        """Record a function's defaults and globals, and yield the functions and classes it uses."""
        for name, parameter in signature_of(function).parameters.items():
            if parameter.default is not parameter.empty:
                label = f"{name} in {function.__qualname__}"
                self._held[SharedVariable("default", label)] = parameter.default
        names = names_in(function.__code__)
        scopes = [function.__globals__]
        for scope in scopes:
            for name in names:
                value = scope.get(name)
                file = getattr(value, "__file__", None) if isinstance(value, ModuleType) else None
                if file and not is_library(file) and is_modellers(file):
                    scopes += [vars(value)] * all(vars(value) is not s for s in scopes)
                elif isinstance(value, FunctionType | type) and not isinstance(value, EnumType):
                    yield value
                elif name in scope and not isinstance(value, ModuleType | Property):
                    label = f"{str(scope.get('__name__')).removeprefix('_devs_target_')}.{name}"
                    self._globals[SharedVariable("global", label)] = scope, name

    def values(self) -> dict[SharedVariable, Any]:
        found: dict[SharedVariable, Any] = {}
        for cls in self._classes:
            home: Any = "class" if cls in self._models else "global"
            found |= {
                SharedVariable(home, f"{cls.__name__}.{k}"): v for k, v in _data_in(cls).items()
            }
        found |= self._held
        return found | {key: scope.get(name) for key, (scope, name) in self._globals.items()}

    def outside_values(self) -> list[Any]:
        return [value for key, value in self.values().items() if key.home != "instance"]

    def fingerprints(self, fingerprint: Fingerprinter) -> dict[SharedVariable, Hashable]:
        return {key: fingerprint(value) for key, value in self.values().items()}

    def restore(self) -> None:
        for cls, values in self._class_values:
            for name, value in _data_in(cls).items():
                if name not in values:
                    delattr(cls, name)
                elif value is not values[name]:
                    setattr(cls, name, values[name])
        for scope, name, value in self._global_values:
            scope[name] = value
        self._saved.restore()


def _data_in(cls: type) -> dict[str, Any]:
    return {
        name: value
        for name, value in vars(cls).items()
        if not (name.endswith("__") or name.startswith(("_abc_", "_devs_", "_field")))
        and not hasattr(type(value), "__get__")
        and not isinstance(value, Port | Property | Component)
    }


@contextmanager
def isolated(quiet: bool = True) -> Iterator[None]:
    """Keep runs from printing, from waiting for a key and from changing the global generators."""
    with ExitStack() as stack:
        stack.callback(RestorePoint(global_generators().values()).restore)
        if quiet:
            nowhere = stack.enter_context(open(os.devnull, "w", encoding="utf-8", errors="ignore"))
            stack.enter_context(redirect_stdout(nowhere))
            stack.enter_context(redirect_stderr(nowhere))
            stack.enter_context(warnings.catch_warnings(action="ignore"))
            stack.callback(logging.disable, logging.root.manager.disable)
            stack.callback(setattr, sys, "stdin", sys.stdin)
            logging.disable()
            sys.stdin = StringIO()
        yield
