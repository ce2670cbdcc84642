"""Describes the model under test: how to build a fresh instance, and what to give it."""

import copy
import inspect
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from devs_kernel.core.adapters import ForeignModel, adapted, as_written
from devs_kernel.core.annotations import signature_of
from devs_kernel.core.bases import Component
from devs_kernel.core.errors import InputError, SimulationError, suggest
from devs_kernel.core.hierarchy import Hierarchy, require_component
from devs_kernel.core.time import INFINITY, Ticks, is_time
from devs_kernel.engines.setup import require_fresh
from devs_kernel.state.clone import clone
from devs_kernel.verify.properties import Property
from ..rules.shared_state import SharedState

ENGINES = ("python", "classic")
SCENARIOS = 200
TIMEOUT = 2.0
NAME_PARAMETERS = ("name", "block_name", "model_name")

Maker = Any
"""This is a model class, a function that returns a model, or a model that has not been run."""


@dataclass
class ModelUnderTest:
    maker: Maker
    name: str = ""
    arguments: Mapping[str, Any] = field(default_factory=dict)
    """This has a domain for each constructor argument that is to be drawn."""
    variants: Sequence[Mapping[str, Any]] = ({},)
    """Each of these is a whole set of constructor arguments to choose from."""
    domains: Mapping[str, Any] = field(default_factory=dict)
    properties: Sequence[Property] = ()
    declared: bool = True
    """This says whether the properties declared with the model are checked too."""
    engine: str | None = None
    resolution: float | None = None
    until: float | None = None
    timeout: float = TIMEOUT
    notes: list[str] = field(default_factory=list)
    """These say where arguments and messages came from, if the user did not give them."""
    within: str = ""
    """This names a coupled model that contains it and is also checked, which covers its inputs."""
    root_name: str | None = None
    """This replaces the root's own name."""
    variable: tuple[str, str] | None = None
    """A model that is already built can be imported from this module under this name."""

    def __post_init__(self) -> None:
        if self.engine is not None and self.engine not in ENGINES:
            hint = suggest(str(self.engine), ENGINES)
            raise InputError(f"checks cannot run on the engine {self.engine!r}. {hint}")
        if self.until is not None and not (is_time(self.until) and self.until >= 0):
            raise InputError(f"until must be a time from 0 up, not {self.until!r}.")
        if not (is_time(self.timeout) and self.timeout > 0):
            raise InputError(f"timeout must be a number of seconds above 0, not {self.timeout!r}.")
        if self.resolution is not None:
            Ticks(self.resolution)
        if self.until == INFINITY:
            self.until = None
        if isinstance(self.properties, Property):
            self.properties = [self.properties]
        self._kept: list[Any] = []
        if isinstance(self.maker, Component):
            require_component(self.maker)
            require_fresh(Hierarchy(self.maker))
            self._kept = SharedState(Hierarchy(self.maker)).outside_values()
        elif not (callable(self.maker) or self.is_built):
            raise InputError(
                f"{self.maker!r:.60} is not a model, nor a class or function that makes one."
            )
        if self.is_built and self.arguments:
            raise InputError("to draw arguments, give the model's class, not a model.")
        function = self.maker.func if isinstance(self.maker, partial) else self.maker
        known = type(function).__name__ if self.is_built else getattr(function, "__name__", "")
        self.name = self.name or (known if known.isidentifier() else "")

    @property
    def is_built(self) -> bool:
        return isinstance(self.maker, Component | ForeignModel)

    def required(self) -> list[inspect.Parameter]:
        """Return the constructor's parameters that have no default and no value yet."""
        if self.is_built:
            return []
        parameters = signature_of(self.maker).parameters
        if not any(p.kind is p.VAR_KEYWORD for p in parameters.values()):
            for name in self.arguments.keys() - parameters.keys():
                raise InputError(
                    f"{self.name} has no parameter {name!r}. {suggest(name, parameters)}"
                )
        return [
            parameter
            for name, parameter in parameters.items()
            if parameter.default is parameter.empty
            and parameter.kind not in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD)
            and name not in self.arguments
            and name not in self.variants[0]
        ]

    def missing(self) -> list[inspect.Parameter]:
        """Return the required parameters that are not merely the model's name."""
        return [p for p in self.required() if p.name not in NAME_PARAMETERS]

    def name_arguments(self) -> dict[str, Any]:
        """Give a fixed value to each required parameter that is only the model's name."""
        name = self.name.lower() or "model"
        return {p.name: name for p in self.required() if p.name in NAME_PARAMETERS}

    def sole_arguments(self) -> dict[str, Any]:
        """Return the one set of arguments to use when none are drawn."""
        for parameter in self.missing():
            raise InputError(
                f"{self.name} needs {parameter.name}. Give --set {parameter.name}=VALUE, or in "
                f"Python a model: {self.name}(...)."
            )
        return {**self.name_arguments(), **self.variants[0]}

    def build(self, arguments: Mapping[str, Any]) -> Component:
        maker = self.maker
        if isinstance(maker, Component):
            model = self._copy(maker)
        elif self.is_built:
            model = copy.deepcopy(maker)
        elif isinstance(maker, partial):
            model = maker.func(*_own(maker.args), **_own({**maker.keywords, **arguments}))
        else:
            model = maker(**_own(dict(arguments)))
        model = adapted(model, self.engine)
        if not isinstance(model, Component):
            raise InputError(
                f"{self.name or 'the function'} must return a model, not {model!r:.60}."
            )
        require_component(model)
        if model.name.isdigit() and as_written(model) is not model:  # an unnamed PythonPDEVS model
            model.name = type(model).__name__
        model.name = self.root_name or model.name
        return model

    def _copy(self, model: Component) -> Any:
        """Copy a model, but keep sharing what it shares with its class, so that checks see it."""
        try:
            return clone(Hierarchy(model), {id(value): value for value in self._kept})
        except SimulationError as error:
            reason = str(error).splitlines()[0]
            raise InputError(f"{reason}. Give a function that builds the model instead.") from None


def _own(arguments: Any) -> Any:
    """Copy the arguments, since a model may keep and change a list that it is given."""
    with suppress(TypeError, copy.Error, RecursionError):
        return copy.deepcopy(arguments)
    return arguments


def annotation_of(maker: Callable[..., Any], parameter: inspect.Parameter) -> Any:
    """Evaluate a parameter's annotation. Return None if it has none or that fails."""
    kind = parameter.annotation
    if isinstance(kind, str):
        function = maker.func if isinstance(maker, partial) else maker
        function = function.__init__ if isinstance(function, type) else function  # type: ignore[misc]
        module = inspect.getmodule(maker)
        scope = {**(vars(module) if module else {}), **getattr(function, "__globals__", {})}
        try:
            return eval(kind, scope)
        except (NameError, AttributeError, TypeError, SyntaxError):
            return None
    return None if kind is parameter.empty else kind
