"""Reads the state variables of a component, and the values that other objects hold."""

import random
from collections.abc import Callable
from functools import cache, cached_property, lru_cache, partial
from types import CellType, CodeType, MemberDescriptorType, MethodType
from typing import Any

from devs_kernel.core.bases import Component, Port
from devs_kernel.core.protocols import StateView
from devs_kernel.core.streams import Stream

_STRUCTURE = frozenset("name parent input output in_ports out_ports _devs_context".split())


@cache
def _slots(cls: type) -> list[str]:
    return [
        name
        for base in cls.__mro__
        if "__slots__" in vars(base)
        for name, member in vars(base).items()
        if isinstance(member, MemberDescriptorType)
    ]


def attributes(thing: object) -> dict[str, Any]:
    """Return an object's instance attributes, from both its dictionary and its slots."""
    slots = _slots(type(thing))  # type: ignore[arg-type]
    in_slots = {name: getattr(thing, name) for name in slots if hasattr(thing, name)}
    return {**getattr(thing, "__dict__", {}), **in_slots}


def state_of(model: Component) -> dict[str, Any]:
    """Return the state variables by name. The values are the model's own objects, not copies.

    Ports and collections of ports are left out. So is `rng`, which is made on first use.
    """
    if isinstance(model, StateView):
        return dict(model._state_variables())
    return {
        name: value
        for name, value in attributes(model).items()
        if name not in _STRUCTURE and not holds(value, (Port, Stream))
    }


def holds(value: object, classes: tuple[type, ...]) -> bool:
    """Whether the value, or the first item in it, is an instance of one of the classes."""
    if isinstance(value, dict):
        value = next(iter(value.values()), None)
    elif isinstance(value, (list, tuple)) and value:
        value = value[0]
    return isinstance(value, classes)


@lru_cache(maxsize=2048)
def _caches(cls: Any) -> frozenset[str]:
    """Name the cached attributes, which are filled on first use and are not state."""
    members = (item for base in cls.__mro__ for item in vars(base).items())
    names = [name for name, member in members if isinstance(member, cached_property)]
    return frozenset([*names, "__networkx_cache__", "__orig_class__"])


def fields_of(thing: object) -> dict[str, Any]:
    caches = _caches(type(thing))  # type: ignore[arg-type]
    return {name: value for name, value in attributes(thing).items() if name not in caches}


def variables_of(model: Component) -> dict[str, Any]:
    """Return the state variables, and the random stream if it has been drawn from."""
    variables = state_of(model)
    for name in _caches(type(model)):  # type: ignore[arg-type]
        variables.pop(name, None)
    return _with_stream(variables, vars(model))


def _with_stream(variables: dict[str, Any], own: dict[str, Any]) -> dict[str, Any]:
    if type(stream := own.get("rng")) is Stream and stream._drawn:
        variables["rng"] = stream
    return variables


def variables_reader(model: Component) -> Callable[[], dict[str, Any]]:
    """Return a fast `variables_of`, which filters the attributes only when their names change."""
    own = vars(model)
    if isinstance(model, StateView) or any(vars(c).get("__slots__") for c in type(model).__mro__):
        return partial(variables_of, model)
    known: set[str] = set()
    names: list[str] = []

    def read() -> dict[str, Any]:
        if own.keys() != known:
            found = variables_of(model)
            known.clear()
            known.update(own)
            names[:] = [k for k, v in found.items() if k in own and type(v) is not Stream]
        return _with_stream({name: own[name] for name in names}, own)

    return read


def generator_state(generator: Any) -> Any:
    if isinstance(generator, Stream):
        return generator._key, generator._drawn
    if isinstance(generator, random.Random):
        return generator.getstate()
    if hasattr(generator, "get_state"):
        return generator.get_state(legacy=False)
    return getattr(generator, "bit_generator", generator).state


def captured_by(function: Any) -> list[Any]:
    """Return the values that a closure, a bound method or a partial holds."""
    if isinstance(function, partial):
        return [function.func, function.args, function.keywords]
    if isinstance(function, MethodType):
        return [function.__self__]
    cells = function.__closure__ or ()
    return [cell.cell_contents for cell in cells if cell != CellType()]


def names_in(code: CodeType) -> list[str]:
    """Return the globals and attributes that the code names, also in its inner functions."""
    inner = (names_in(each) for each in code.co_consts if isinstance(each, CodeType))
    return [*code.co_names, *(name for names in inner for name in names)]
