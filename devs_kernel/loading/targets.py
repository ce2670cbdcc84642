"""Finds the model that a TARGET means."""

import ast
import copy
import inspect
import re
import sys
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from types import ModuleType, UnionType
from typing import Any

from devs_kernel.core.adapters import default_engine
from devs_kernel.core.bases import BaseAtomic, Component
from devs_kernel.core.errors import InputError, listing, suggest
from devs_kernel.core.graphs import reachable
from devs_kernel.core.seeding import seed_globals
from devs_kernel.core.time import INFINITY
from devs_kernel.loading.modules import load_module, source_of, split_target
from devs_kernel.loading.pypdevs_scripts import adapt_in_project, experiment_in
from devs_kernel.loading.settings import arguments_for
from devs_kernel.pypdevs.DEVS import AtomicDEVS, BaseDEVS, structure
from devs_kernel.pypdevs.simulator import Simulator

_MODELS = (Component, BaseDEVS)
_FUNCTIONS = (ast.FunctionDef, ast.AsyncFunctionDef)


@dataclass(frozen=True)
class Target:
    """A class or a function that gives a model, or a model that its file has built."""

    name: str
    maker: Callable[..., Any] | Component | BaseDEVS
    experiment: Simulator | None = None
    """This is the simulator that a PythonPDEVS script was about to start."""
    _engines: dict[str, str] = field(default_factory=dict, compare=False)
    """This caches each PythonPDEVS class's engine, since a worker lacks the files that tell it."""

    def build(
        self,
        settings: Iterable[str] = (),
        *,
        seed: int | None = None,
        engine: str | None = None,
        once: bool = False,
        keep_seeded: Collection[str] = (),
    ) -> Component:
        """Build a model, with each `key=value` of `settings` applied.

        The global generators are first given the `seed`; for PythonPDEVS its default is 0.
        `keep_seeded` names those that the file has seeded itself, which are left alone except
        under PythonPDEVS.
        A PythonPDEVS model is adapted, for `engine` or else for its `default_engine`. One that is
        built already is copied, unless it is wanted only `once`: its script may refer to it by
        name.
        """
        maker, settings = self.maker, list(settings)
        if makes(maker, BaseDEVS) or "pypdevs" in sys.modules:
            seed_globals(seed or 0)
        elif seed is not None:
            seed_globals(seed, keep_seeded)
        if settings and self.experiment:
            maker = type(maker)
        if isinstance(maker, _MODELS):
            if settings:
                raise InputError(f"{self.name} is built already. To use --set, name its class.")
            model = copy.deepcopy(maker) if isinstance(maker, BaseDEVS) and not once else maker
        else:
            model = maker(**arguments_for(maker, self.name, settings))
        if isinstance(model, BaseDEVS):
            kind = type(model).__qualname__
            model = adapt_in_project(model, engine or self._engines.get(kind), self.experiment)
            if engine is None:
                self._engines[kind] = default_engine(model)
        if not isinstance(model, Component):
            raise InputError(f"{self.name} must return a model, but it returned {model!r:.60}.")
        return model


def is_cdpp(text: str) -> bool:
    return text.lower().endswith(".ma")


def is_stock_flow(text: str) -> bool:
    """Vensim's binary files count too, so that the error can say how to convert them."""
    return text.lower().endswith((".mdl", ".xmile", ".stmx", ".vpm", ".vpmx", ".vmf", ".vmfx"))


def find_target(text: str, seed: int = 0) -> Target:
    """`seed` is for what a Python file draws as it is imported."""
    if is_stock_flow(text):
        return stock_flow_target(text)
    if is_cdpp(text):
        return cdpp_target(text)
    place, name = split_target(text)
    module = load_module(place, seed)
    if name is None:
        if experiment := experiment_in(module):
            return Target(type(experiment.model).__name__, experiment.model, experiment)
        names = top_level_names(module)
        if not names:
            raise InputError(f"{place} defines no model. Write a subclass of Atomic or Coupled.")
        if len(names) > 1:
            raise InputError(
                f"{place} has several top-level models: {listing(names)}. "
                f"Name one, as in {place}:{names[-1]}."
            )
        (name,) = names
    maker = getattr(module, name, None)
    if maker is None:
        choices = [*model_classes(module), *_model_functions(module, _definitions(module))]
        raise InputError(f"{place} has no {name!r}. {suggest(name, choices)}")
    if not (callable(maker) or isinstance(maker, _MODELS)):
        raise InputError(f"{text} is not a model, nor a class or function that makes one.")
    return Target(name, maker)


def is_model_class(thing: object) -> bool:
    return isinstance(thing, type) and issubclass(thing, _MODELS)


def makes(maker: object, kind: type | UnionType) -> bool:
    """Whether `maker` is a class of that kind, or an instance of one."""
    return issubclass(maker if isinstance(maker, type) else type(maker), kind)


def _is_root(thing: object) -> bool:
    if isinstance(thing, BaseDEVS):
        return structure(thing).parent is None
    return isinstance(thing, Component) and thing.parent is None


def model_classes(module: ModuleType) -> dict[str, type[Any]]:
    """Return the model classes that the module itself defines, including PythonPDEVS ones."""
    return {
        name: thing
        for name, thing in vars(module).items()
        if is_model_class(thing) and thing.__module__ == module.__name__ and name == thing.__name__
    }


def _definitions(module: ModuleType) -> dict[str, ast.stmt]:
    """Map each top-level name to the statement that defines it."""
    file = getattr(module, "__file__", None) or ""
    body = ast.parse(source_of(Path(file))).body if file.lower().endswith(".py") else []
    found: dict[str, ast.stmt] = {}
    for node in body:
        if isinstance(node, (ast.ClassDef, *_FUNCTIONS)):
            found[node.name] = node
        elif isinstance(node, ast.Assign | ast.AnnAssign):
            targets = node.targets if isinstance(node, ast.Assign) else [node.target]
            found.update({t.id: node for t in targets if isinstance(t, ast.Name)})
    return found


def _model_functions(module: ModuleType, definitions: dict[str, ast.stmt]) -> dict[str, set[str]]:
    """Map each function that evidently returns a model to the names of the classes it returns."""
    found = {}
    for name, node in definitions.items():
        if not isinstance(node, _FUNCTIONS):
            continue
        inside = list(ast.walk(node))
        assigned = {
            ast.unparse(target): n.value
            for n in inside
            if isinstance(n, ast.Assign)
            for target in n.targets
        }
        returned = [n.value for n in inside if isinstance(n, ast.Return) and n.value]
        returned = [assigned.get(ast.unparse(value), value) for value in returned]
        makers = [call.func for call in returned if isinstance(call, ast.Call)] + [node.returns]
        classes = {ast.unparse(m) for m in makers if m and is_model_class(_resolve(module, m))}
        if classes:
            found[name] = classes
    return found


def _resolve(module: ModuleType, node: ast.expr) -> object:
    if isinstance(node, ast.Attribute):
        return getattr(_resolve(module, node.value), node.attr, None)
    return getattr(module, node.id, None) if isinstance(node, ast.Name) else None


def top_level_names(module: ModuleType) -> list[str]:
    """Name the models that no other model in the module uses, without instantiating any."""
    definitions = _definitions(module)
    classes = model_classes(module)
    functions = _model_functions(module, definitions)
    parts: set[str] = set()
    for name in [*classes, *functions]:
        cls = classes.get(name)
        # A variant of a model, be it a subclass or a function, is a second top-level model.
        variants = {
            name,
            *functions.get(name, ()),
            *(b.__name__ for b in getattr(cls, "__mro__", ())),
        }
        if cls is None or not issubclass(cls, BaseAtomic | AtomicDEVS):
            parts |= _mentioned(name, definitions) - variants
    names = [name for name in [*classes, *functions] if name not in parts]
    names = [name for name in names if not inspect.isabstract(getattr(module, name))]
    names = [name for name in names if not name.startswith("_")] or names
    built = {k: v for k, v in vars(module).items() if _is_root(v)}
    # A file may assemble its classes in a plain Coupled at the top level.
    assembled = [k for k, v in built.items() if type(v).__name__ not in names]
    return assembled if len(assembled) == 1 and not functions else names or list(built)


def _mentioned(name: str, definitions: dict[str, ast.stmt]) -> set[str]:
    """Return the top-level names that a definition uses, directly or indirectly."""

    def used_by(user: str) -> list[str]:
        nodes = ast.walk(definitions[user]) if user in definitions else ()
        return [node.id for node in nodes if isinstance(node, ast.Name)]

    return set(reachable(used_by(name), used_by))


@dataclass(frozen=True)
class _StockFlowTarget(Target):
    """A Vensim or XMILE file. Its settings are the model's variables, not keyword arguments."""

    def build(self, settings: Iterable[str] = (), **_: Any) -> Component:
        assert callable(self.maker)
        model: Component = self.maker(**dict(map(_setting, settings)))
        return model


def stock_flow_target(
    path: str, until: float | None = None, method: str | None = None, data: Sequence[str] = ()
) -> Target:
    from devs_kernel.dynamics import Dynamics

    def alone(**values: float) -> Dynamics:
        model = Dynamics(
            Path(path).stem,
            path,
            end=None if until == INFINITY else until,
            method=method,
            values=values,
            data=list(data) or None,
        )
        if until is not None and until < model.time:
            raise InputError(f"--until {until} is before the initial time, {model.time:g}.")
        model._begin = max(model.time, 0)  # so that the clock shows the model's own time
        return model

    return _StockFlowTarget(Path(path).name, alone)


def _setting(text: str) -> tuple[str, float]:
    name, equals, value = text.rpartition("=")
    if not equals:
        raise InputError(f'--set {text}: write "NAME=VALUE", in quotes if the name has spaces.')
    try:
        return name.strip(), float(value)
    except ValueError:
        hint = " Write decimals with a point." if re.fullmatch(r"\s*-?\d+,\d+", value) else ""
        raise InputError(f"--set {text}: expected a number, not {value!r}.{hint}") from None


def cdpp_target(path: str, kinds: Iterable[str] = ()) -> Target:
    """Each of `kinds` is `KIND=TARGET`, and gives the Python class for `x@KIND` in the file."""
    from devs_kernel.cells.cdpp import load_ma

    classes: dict[str, Any] = {}
    for given in kinds:
        kind, equals, target = given.partition("=")
        if not equals:
            raise InputError(f"--kind {given}: write KIND=file.py:Class.")
        classes[kind] = find_target(target).maker
    return Target(Path(path).name, lambda: load_ma(path, classes))
