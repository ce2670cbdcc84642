"""Which messages a port's type admits. As in mypy, a subclass passes, and an int is a float."""

import numbers
import types
import typing
from functools import lru_cache
from typing import Annotated, Any, Literal, NewType, TypeVar, get_args, get_origin

from devs_kernel.core.errors import ModelError

_WIDER: dict[type, tuple[type, ...]] = {int: (numbers.Integral,), float: (numbers.Real,)}


def type_name(kind: Any) -> str:
    if kind is None:
        return "any"
    return kind.__name__ if isinstance(kind, type | NewType) else str(kind).replace("typing.", "")


def is_alias(kind: Any) -> bool:
    """Whether the type is an alias such as `type Weight = float`, which Python has from 3.12."""
    return type(kind).__name__ == "TypeAliasType"


def alternatives(kind: Any) -> list[Any]:
    """The members of a union, each a class, a generic alias, a one-value Literal or Any."""
    origin = get_origin(kind)
    if origin in (typing.Union, types.UnionType):
        return [each for member in get_args(kind) for each in alternatives(member)]
    if origin is Literal:
        return [Literal[value] for value in get_args(kind)]
    if origin is Annotated:
        return alternatives(get_args(kind)[0])
    if isinstance(kind, NewType):
        return alternatives(kind.__supertype__)
    if is_alias(kind):
        return alternatives(kind.__value__)
    if kind is None or kind is Any or isinstance(kind, TypeVar):
        return [Any]
    if not isinstance(origin or kind, type):
        raise ModelError(
            f"a port takes the type of its messages, as in Input(int), not {kind!r}. "
            "A name comes second: Input(int, 'arrive')."
        )
    return [kind]


def _class_of(kind: Any) -> type:
    """The class that values of one alternative have at run time."""
    cls: type = get_origin(kind) or kind
    if typing.is_typeddict(cls):
        return dict
    return object if cls is Any or getattr(cls, "_is_protocol", False) else cls


def plain_classes(kind: Any) -> tuple[type, ...]:
    """Return the classes whose instances are admitted without any further check."""
    if kind is None:
        return (object,)
    members = [kind] if type(kind) is type else alternatives(kind)
    classes = tuple(_class_of(k) for k in members if get_origin(k) is not Literal)
    return (*classes, int) if float in classes else classes


def admits(kind: Any, value: object) -> bool:
    """Whether the value is a message of this type. The items of a container are not looked at."""
    for each in alternatives(kind):
        if get_origin(each) is Literal:
            (only,) = get_args(each)
            if isinstance(value, type(only)) and value == only:
                return True
        elif _is_subclass(type(value), _class_of(each)):
            return True
    return False


def admits_class(kind: Any, cls: type) -> bool:
    """Whether every instance of the class is a message of this type."""
    return any(
        get_origin(each) is not Literal and _is_subclass(cls, _class_of(each))
        for each in alternatives(kind)
    )


def _is_subclass(narrow: type, wide: type) -> bool:
    if wide is bool and narrow.__module__ == "numpy":
        return narrow.__name__.startswith("bool")
    return issubclass(narrow, (wide, *_WIDER.get(wide, ())))


def compatible(source: Any, target: Any) -> bool:
    """Whether every message of the source type is one of the target type."""
    if source is target:
        return True
    try:
        return _compatible(source, target)
    except TypeError:  # an annotation that cannot be hashed
        return _compatible.__wrapped__(source, target)


@lru_cache(maxsize=256)
def _compatible(source: Any, target: Any) -> bool:
    return all(any(_fits(s, t) for t in alternatives(target)) for s in alternatives(source))


def _fits(source: Any, target: Any) -> bool:
    if source is Any or target is Any:
        return True
    if get_origin(source) is Literal:
        return admits(target, get_args(source)[0])
    if get_origin(target) is Literal:
        return False
    if not _is_subclass(get_origin(source) or source, _class_of(target)):
        return False
    given, wanted = get_args(source), get_args(target)
    if not given or not wanted or get_origin(source) is not get_origin(target):
        return True
    if any(isinstance(arg, list) for arg in given + wanted):  # the arguments of a Callable
        return True
    if wanted[-1] is ...:
        return all(compatible(arg, wanted[0]) for arg in given if arg is not ...)
    return (
        given[-1] is not ... and len(given) == len(wanted) and all(map(compatible, given, wanted))
    )
