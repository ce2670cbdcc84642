"""Turns `--set key=value` into the keyword arguments of a target."""

import ast
import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from enum import Enum
from fractions import Fraction
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

from devs_kernel.core.errors import InputError, listing
from devs_kernel.core.message_types import admits, alternatives, type_name
from devs_kernel.core.parameters import EMPTY, Parameter, Parameters

_TRUTH = {"true": True, "yes": True, "on": True, "1": True}
_TRUTH |= {"false": False, "no": False, "off": False, "0": False}


def parameters_of(maker: Callable[..., Any], title: str) -> Parameters:
    return Parameters(maker, title, "--set {}=VALUE")


def arguments_for(maker: Callable[..., Any], title: str, settings: Iterable[str]) -> dict[str, Any]:
    parameters = parameters_of(maker, title)
    return parameters.arguments(dict(read_setting(parameters, each) for each in settings))


def read_setting(parameters: Parameters, setting: str, option: str = "--set") -> tuple[str, Any]:
    key, equals, text = setting.partition("=")
    if not equals:
        raise InputError(f"{option} {setting}: write KEY=VALUE, with no spaces.")
    key = key.strip().replace("-", "_")
    return key, _convert(text.strip(), parameters[key], f"{option} {setting}")


def _convert(text: str, parameter: Parameter, setting: str) -> Any:
    kind, default = parameter
    if kind is Any and default is not EMPTY and default is not None:
        # Infer the type from the default. A default such as `rate=1` must also accept 0.5.
        kind = int | float if type(default) is int else type(default)
        kind = kind if isinstance(default, int | float | str | Enum | Fraction | Path) else Any
    try:
        return _read(text, kind)
    except ValueError:
        wanted = "a number" if kind == int | float else type_name(kind)
        if isinstance(kind, type) and issubclass(kind, Enum):
            wanted = f"one of {listing(list(kind.__members__))}"
        hint = " Write decimals with a point." if re.fullmatch(r"-?\d+,\d+", text) else ""
        raise InputError(f"{setting}: expected {wanted}, not {text!r}.{hint}") from None


def _read(text: str, kind: Any) -> Any:
    """Convert the text to the first member of the type that accepts it, trying `str` last."""
    for each in sorted(alternatives(kind), key=lambda k: k in (str, Path)):
        with suppress(ValueError, KeyError, ZeroDivisionError, OverflowError):
            return _read_as(text, each)
    raise ValueError(text)


def _read_as(text: str, kind: Any) -> Any:
    origin, arguments = get_origin(kind) or kind, get_args(kind)
    if origin is Literal:
        return {str(arguments[0]): arguments[0]}[text]
    if kind is type(None):
        return {"none": None}[text.lower()]
    if kind is bool:
        return _TRUTH[text.lower()]
    if kind in (str, Path, Fraction):
        return kind(text)
    if kind is float and float(text) == float(text):
        return float(text)
    if kind is int and float(text).is_integer():
        return int(Fraction(text))
    if isinstance(kind, type) and issubclass(kind, Enum):
        return {name.lower(): member for name, member in kind.__members__.items()}[text.lower()]
    if getattr(kind, "__module__", None) == "devs_kernel.blocks.distributions":
        return _distribution(text)
    value = _literal(text)
    if origin in (list, tuple) or (origin is not Any and issubclass(list, origin)):
        parts = [p.strip() for p in text.strip("[]()").split(",") if p.strip()]
        items = [str(item) for item in value] if isinstance(value, list | tuple) else parts
        fixed = origin is tuple and arguments and arguments[-1] is not ...
        kinds = arguments if fixed else [arguments[0] if arguments else Any] * len(items)
        converted = [_read(item, k) for item, k in zip(items, kinds, strict=True)]
        return tuple(converted) if origin is tuple else converted
    if not admits(kind, value):
        raise ValueError(text)
    return value


def _distribution(text: str) -> Any:
    """Parse a call such as `triangular(1, 2, 4)` without evaluating it."""
    from devs_kernel import blocks

    name, _, rest = text.partition("(")
    make = getattr(blocks, name.strip().lower(), None)
    if getattr(make, "__annotations__", {}).get("return") is not blocks.Distribution or not make:
        raise ValueError(text)
    try:
        return make(*ast.literal_eval(f"({rest.removesuffix(')')},)"))
    except (SyntaxError, TypeError, RecursionError, MemoryError):
        raise ValueError(text) from None


def _literal(text: str) -> Any:
    """Return the value of a Python literal, or else the text itself."""
    try:
        return ast.literal_eval(text)
    except (ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
        return {"true": True, "false": False, "inf": float("inf")}.get(text.lower(), text)
