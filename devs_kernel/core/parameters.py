"""The parameters of a class or function that makes a model: its keywords, and the fields of the
dataclasses that it takes. A key such as `rate` or `load.rate` is the end of one's place among them.
"""

import dataclasses
import inspect
import re
import sys
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from devs_kernel.core.annotations import signature_of
from devs_kernel.core.errors import InputError, ModelError, listing, suggest
from devs_kernel.core.message_types import admits, alternatives

EMPTY = inspect.Parameter.empty
Place = tuple[str, ...]


class Parameter(NamedTuple):
    kind: Any
    default: Any


class Parameters:
    """`title` names the model in messages. `advice` says how to give a value for `{}`."""

    def __init__(self, maker: Callable[..., Any], title: str, advice: str) -> None:
        self._maker, self._title, self._advice = maker, title, advice
        self._known = _flatten(maker, EMPTY)
        self._groups = {place[:k] for place in self._known for k in range(1, len(place))}

    def place(self, key: str) -> Place:
        tail = tuple(key.split("."))
        for known in (self._known, self._groups):
            places = [tail] if tail in known else [p for p in known if p[-len(tail) :] == tail]
            if len(places) > 1:
                raise InputError(f"{key} could mean {listing(sorted(map('.'.join, places)))}.")
            if places:
                return places[0]
        if any(p.kind is p.VAR_KEYWORD for p in signature_of(self._maker).parameters.values()):
            return (key,)
        names = (place[-1] for place in (*self._known, *self._groups))
        raise InputError(f"{self._title} has no parameter {key!r}. {suggest(key, names)}")

    def __getitem__(self, key: str) -> Parameter:
        place = self.place(key)
        if place in self._known or place not in self._groups:
            return self._known.get(place, Parameter(Any, EMPTY))
        maker, template = self._maker, EMPTY
        for name in place:
            maker, template = _group(_parameters(maker, template)[name]) or (maker, template)
        return Parameter(maker, template)

    def arguments(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """Return the keyword arguments. A required `name` defaults to the title in lower case."""
        chosen = {self.place(key): value for key, value in values.items()}
        known = self._known
        for place in known.keys() & {("name",), ("block_name",), ("model_name",)}:
            if known[place].default is EMPTY:
                chosen.setdefault(place, re.sub(r"(?<=[a-z])(?=[A-Z])", "_", self._title).lower())
        missing = [
            place[-1]
            for place, parameter in known.items()
            if parameter.default is EMPTY
            and not any(place[: k + 1] in chosen for k in range(len(place)))
        ]
        if missing:
            advice = self._advice.replace("{}", missing[0])
            raise InputError(f"{self._title} needs {listing(missing)}. Give {advice}.")
        return _assemble(self._maker, EMPTY, chosen)


def _parameters(maker: Callable[..., Any], template: Any) -> dict[str, Parameter]:
    """The keywords of a function or class. `template` is a dataclass whose values are defaults."""
    function = maker.__init__ if isinstance(maker, type) else maker  # type: ignore[misc]
    scope = getattr(sys.modules.get(getattr(maker, "__module__", "")), "__dict__", {})
    scope = {**scope, **getattr(function, "__globals__", {})}
    found = {}
    for name, parameter in signature_of(maker).parameters.items():
        if parameter.kind in (parameter.POSITIONAL_OR_KEYWORD, parameter.KEYWORD_ONLY):
            kind = Any if parameter.annotation is EMPTY else parameter.annotation
            default = parameter.default if template is EMPTY else getattr(template, name, EMPTY)
            field = getattr(maker, "__dataclass_fields__", {}).get(name)
            if template is EMPTY and field and callable(field.default_factory):
                default = field.default_factory()
            found[name] = Parameter(_evaluated(kind, scope), default)
    return found


def _evaluated(kind: Any, scope: dict[str, Any]) -> Any:
    """An annotation as a type; Any if it names something that is not there at run time."""
    try:
        kind = eval(kind, scope) if isinstance(kind, str) else kind
        alternatives(kind)
    except (NameError, AttributeError, TypeError, SyntaxError, ModelError):
        return Any
    return kind


def _group(parameter: Parameter) -> tuple[type, Any] | None:
    """The dataclass that a parameter takes, and its default instance if there is one."""
    if dataclasses.is_dataclass(parameter.default) and not isinstance(parameter.default, type):
        return type(parameter.default), parameter.default
    classes = [k for k in alternatives(parameter.kind) if dataclasses.is_dataclass(k)]
    unset = parameter.default is None or parameter.default is EMPTY
    return (classes[0], EMPTY) if unset and classes and isinstance(classes[0], type) else None


def _flatten(
    maker: Callable[..., Any], template: Any, within: tuple[type, ...] = ()
) -> dict[Place, Parameter]:
    """Every parameter that can be set, keyed by its path through the nested dataclasses."""
    known: dict[Place, Parameter] = {}
    for name, parameter in _parameters(maker, template).items():
        group = _group(parameter)
        if group is None or group[0] in within:
            known[name,] = parameter
            continue
        plain = admits(parameter.kind, 1.0) or admits(parameter.kind, "")
        if plain and parameter.kind is not Any:  # as in float | Distribution
            unset = parameter.default is EMPTY
            known[name,] = parameter._replace(default=None) if unset else parameter
        for place, inner in _flatten(*group, (*within, group[0])).items():
            optional = parameter.default is None and inner.default is EMPTY
            known[name, *place] = inner._replace(default=None) if optional else inner
    return known


def _assemble(maker: Callable[..., Any], template: Any, chosen: dict[Place, Any]) -> dict[str, Any]:
    arguments = {place[0]: value for place, value in chosen.items() if len(place) == 1}
    for name, parameter in _parameters(maker, template).items():
        inner = {place[1:]: v for place, v in chosen.items() if place[0] == name and place[1:]}
        group = _group(parameter)
        if group and inner and dataclasses.is_dataclass(arguments.get(name)):
            group = type(arguments[name]), arguments.pop(name)
        if group and name not in arguments and (inner or parameter.default is EMPTY):
            cls, default = group
            fields = _assemble(cls, default, inner)
            made = cls(**fields) if default is EMPTY else dataclasses.replace(default, **fields)
            arguments[name] = made
    return arguments
