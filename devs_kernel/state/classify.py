"""What a value holds and how to get at it, for those that compare a state or put one back."""

import dataclasses
import random
import types
from array import array
from collections import deque
from collections.abc import Callable, Iterator
from enum import Enum, auto
from fractions import Fraction
from functools import cached_property, lru_cache, partial
from typing import Any

from devs_kernel.core.adapters import NamedPart
from devs_kernel.core.bases import Component, Port
from devs_kernel.core.state import attributes, state_of
from devs_kernel.core.streams import Stream

_NOT_STATE = frozenset(
    "logging _io io tempfile threading _thread socket sqlite3 pathlib re typing weakref csv _csv "
    "scipy matplotlib numba rich tqdm hypothesis _pytest".split()
)


class Category(Enum):
    """The ways in which objects hold what they hold."""

    NUMBER = auto()
    VALUE = auto()
    NAMED = auto()
    OPAQUE = auto()
    TUPLE = auto()
    FROZEN = auto()
    SEQUENCE = auto()
    MAPPING = auto()
    SET = auto()
    ARRAY = auto()
    GENERATOR = auto()
    FUNCTION = auto()
    ITERATOR = auto()
    OBJECT = auto()


_BY_BASE: list[tuple[Any, Category]] = [
    (Enum | Component | Port | NamedPart | type | types.ModuleType, Category.NAMED),
    (int | float | Fraction, Category.NUMBER),
    (str | bytes, Category.VALUE),
    (tuple, Category.TUPLE),
    (list | deque | bytearray | array, Category.SEQUENCE),
    (dict, Category.MAPPING),
    (set | frozenset, Category.SET),
    (random.SystemRandom, Category.OPAQUE),
    (random.Random | Stream, Category.GENERATOR),
    (types.FunctionType | types.MethodType | partial, Category.FUNCTION),
    (types.BuiltinFunctionType, Category.OPAQUE),
]


@lru_cache(maxsize=2048)
def category_of(cls: Any) -> Category:
    for base, category in _BY_BASE:
        if issubclass(cls, base):
            return category
    package = str(cls.__module__).partition(".")[0]
    bases = {base.__name__ for base in cls.__mro__ if str(base.__module__).startswith("numpy")}
    if "generic" in bases:
        return Category.NUMBER
    if "ndarray" in bases or (package == "pandas" and hasattr(cls, "iloc")):
        return Category.ARRAY
    if bases & {"Generator", "RandomState"}:
        return Category.GENERATOR
    if package in _NOT_STATE or bases or cls is object:
        return Category.OPAQUE
    if dataclasses.is_dataclass(cls) and cls.__dataclass_params__.frozen:  # type: ignore[union-attr]
        return Category.FROZEN
    if cls.__dictoffset__ or any(vars(base).get("__slots__") for base in cls.__mro__):
        return Category.OBJECT
    if issubclass(cls, Iterator):
        return Category.ITERATOR
    return Category.OPAQUE if cls.__hash__ in (None, object.__hash__) else Category.VALUE


@lru_cache(maxsize=2048)
def _caches(cls: Any) -> frozenset[str]:
    """Attributes that fill themselves when first read, which changes nothing."""
    members = (item for base in cls.__mro__ for item in vars(base).items())
    names = [name for name, member in members if isinstance(member, cached_property)]
    return frozenset([*names, "__networkx_cache__", "__orig_class__"])


def fields_of(thing: object) -> dict[str, Any]:
    caches = _caches(type(thing))  # type: ignore[arg-type]
    return {name: value for name, value in attributes(thing).items() if name not in caches}


def variables_of(model: Component) -> dict[str, Any]:
    """The state variables, with the component's random stream once it has been drawn from."""
    variables = state_of(model)
    for name in _caches(type(model)):  # type: ignore[arg-type]
        variables.pop(name, None)
    return _with_stream(variables, vars(model))


def _with_stream(variables: dict[str, Any], own: dict[str, Any]) -> dict[str, Any]:
    if type(stream := own.get("rng")) is Stream and stream._drawn:
        variables["rng"] = stream
    return variables


def variables_reader(model: Component) -> Callable[[], dict[str, Any]]:
    """`variables_of` for many calls: it sorts state from structure only when the names change."""
    own = vars(model)
    if hasattr(model, "_devs_state") or any(vars(c).get("__slots__") for c in type(model).__mro__):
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
    if hasattr(generator, "bit_generator"):
        return generator.bit_generator.state
    return generator.get_state(legacy=False)


def captured_by(function: Any) -> list[Any]:
    """The values that a callable carries with it."""
    if isinstance(function, partial):
        return [function.func, function.args, function.keywords]
    if isinstance(function, types.MethodType):
        return [function.__self__]
    cells = function.__closure__ or ()
    return [cell.cell_contents for cell in cells if cell != types.CellType()]
