"""Parses the options of `devs check` that give a model's arguments and its ports' domains."""

import ast
import itertools
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from types import ModuleType
from typing import Any

from devs_kernel.core.annotations import signature_of
from devs_kernel.core.errors import InputError
from devs_kernel.loading.settings import arguments_for
from ..execution.domains import is_strategy, is_type
from ..execution.model_under_test import TIMEOUT

_MOST_COMBINATIONS = 1000
_KNOWN_NAMES = {kind.__name__: kind for kind in (int, float, str, bool, range, list, tuple)}


@dataclass(frozen=True)
class Options:
    settings: Sequence[str] = ()
    draws: Sequence[str] = ()
    domains: Sequence[str] = ()
    property_files: Sequence[str] = ()
    within: str | None = None
    declared: bool = True
    engine: str | None = None
    resolution: float | None = None
    until: float | None = None
    timeout: float = TIMEOUT


def variants_for(
    maker: Callable[..., Any], name: str, options: Options, unused: set[str] | None, lenient: bool
) -> list[dict[str, Any]]:
    """Return the argument sets for `--set` and `--draw`. Remove those used from `unused`."""
    choices = []
    for text in [*options.settings, *options.draws]:
        settings = _drawn_settings(text) if text in options.draws else [text]
        try:
            _arguments(maker, name, settings[:1])
        except InputError as error:
            if lenient and "has no parameter" in str(error):
                continue
            raise
        if unused:
            unused.discard(text)
        choices.append(settings)
    combinations = list(itertools.islice(itertools.product(*choices), _MOST_COMBINATIONS + 1))
    if len(combinations) > _MOST_COMBINATIONS:
        raise InputError(
            f"--draw gives more than {_MOST_COMBINATIONS:,} combinations. List fewer values."
        )
    return [_arguments(maker, name, settings) for settings in combinations]


def _drawn_settings(text: str) -> list[str]:
    key, _, values = text.partition("=")
    span = _span(values)
    words = (
        [str(n) for n in span[: _MOST_COMBINATIONS + 1]]
        if span is not None
        else re.split(r",(?![^(\[]*[)\]])", values)
    )
    if not values.strip() or not words:
        raise InputError(f"--draw {text}: write KEY=1..5 or KEY=a,b,c.")
    return [f"{key}={word}" for word in words]


def _arguments(maker: Callable[..., Any], name: str, settings: Sequence[str]) -> dict[str, Any]:
    """Parse settings as `devs run` does, but leave missing arguments to be drawn or inferred."""
    try:
        return arguments_for(maker, name, settings)
    except InputError as error:
        if not str(error).startswith(f"{name} needs "):
            raise
    signature = signature_of(maker)
    keys = {setting.partition("=")[0].strip().replace("-", "_") for setting in settings}
    kept = [
        p
        for p in signature.parameters.values()
        if p.default is not p.empty or p.name in keys or p.kind is p.VAR_KEYWORD
    ]

    def rest() -> None: ...

    rest.__signature__ = signature.replace(parameters=kept)  # type: ignore[attr-defined]
    rest.__module__ = maker.__module__
    return arguments_for(rest, name, settings)


def _span(text: str) -> range | None:
    found = re.fullmatch(r"\s*(-?\d+)\s*\.\.\s*(-?\d+)\s*", text)
    return range(int(found[1]), int(found[2]) + 1) if found else None


def parse_domain(text: str, module: ModuleType) -> tuple[str, Any]:
    """Parse `1..6`, a list of words or literals, or an expression over the module's names."""
    port, equals, values = (part.strip() for part in text.partition("="))
    if not equals or not port:
        raise InputError(f"--domain {text}: write PORT=1..6, PORT=open,close or PORT=int.")
    if not values:
        return port, []
    if (span := _span(values)) is not None:
        return port, span
    try:
        domain = eval(values, {**vars(module), "__builtins__": _KNOWN_NAMES})
    except Exception as error:
        if re.search(r"[(\[]", values):
            raise InputError(f"--domain {text}: {type(error).__name__}: {error}") from None
        return port, [_literal(word.strip()) for word in values.split(",")]
    several = type(domain) in (list, tuple, set, range) or is_type(domain) or is_strategy(domain)
    return port, domain if several else [domain]


def _literal(word: str) -> Any:
    try:
        return ast.literal_eval(word)
    except (ValueError, SyntaxError):
        return word
