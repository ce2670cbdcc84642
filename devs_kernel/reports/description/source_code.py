"""Finds the source code of a model's methods."""

import ast
import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from devs_kernel.core.adapters import ForeignModel
from devs_kernel.core.annotations import annotations_of
from devs_kernel.core.components import Coupled
from devs_kernel.core.errors import defined_at
from devs_kernel.loading.source_locations import (
    lambda_source,
    methods_of,
    own_classes,
)
from devs_kernel.pypdevs.errors import syntax_of as definition_of

_BASES = ("devs_kernel.core.components", "devs_kernel.pypdevs.DEVS", "xdevs.models")
# What each method does if the class does not override it.
_DEFAULTS = {
    "deltint": "the model goes passive",
    "deltext": "the input is ignored, and sigma is reduced by e",
    "deltcon": "the internal transition, then the external one with e = 0",
    "lambdaf": "no output",
    "ta": "sigma",
    "intTransition": "the state stays as it is",
    "extTransition": "the state stays as it is",
    "confTransition": "the internal transition, then the external one with e = 0",
    "outputFnc": "no output",
    "timeAdvance": "infinity",
}


@dataclass(frozen=True)
class Function:
    """A method. `default` describes it in words if it is inherited from a base of the kernel.

    `source` is empty if the source code is not available.
    """

    name: str
    source: str
    place: str
    default: str | None = None


def method(model: Any, name: str) -> Function:
    function = inspect.unwrap(getattr(model, name, None) or Coupled.select)
    if getattr(function, "__module__", None) in _BASES:
        by_name = isinstance(model, ForeignModel)
        first = "the first by name" if by_name else "the first in the order of D"
        return Function(name, _source(function), "", _DEFAULTS.get(name, first))
    return Function(name, _source(function), defined_at(function).strip(" ()"))


def _source(function: Callable[..., Any]) -> str:
    try:
        lines = inspect.getsource(function).splitlines()
    except (OSError, TypeError):
        return ""
    margin = lines[0][: len(lines[0]) - len(lines[0].lstrip())]
    return "\n".join(line.removeprefix(margin).expandtabs(4).rstrip() for line in lines).rstrip()


def helpers(model: Any, names: list[str]) -> list[Function]:
    """Return the user's methods that the named ones call, directly or not, or override."""
    classes = own_classes(type(model))
    found = []
    queue = [(name, cls) for name in names for cls in _definers(classes, name)[:1]]
    for name, cls in queue:
        function = _function(vars(cls)[name])
        overridden = cls is not _definers(classes, name)[0]
        if overridden or name not in names:
            shown = f"{cls.__name__}.{name}" if overridden else name
            found.append(Function(shown, _source(function), defined_at(function).strip(" ()")))
        for node in ast.walk(definition_of(function) or ast.Pass()):
            if isinstance(node, ast.Attribute):
                owner = ast.unparse(node.value)
                private = node.attr.startswith("__") and not node.attr.endswith("__")
                used = f"_{cls.__name__.lstrip('_')}{node.attr}" if private else node.attr
                among = classes if owner == "self" else [c for c in classes if c.__name__ == owner]
                among = classes[classes.index(cls) + 1 :] if owner.startswith("super(") else among
                queue += [(used, c) for c in _definers(among, used)[:1] if (used, c) not in queue]
    return found


def _function(member: Any) -> Any:
    return getattr(member, "fget", None) or getattr(member, "__func__", member)


def _definers(classes: list[type], name: str) -> list[type]:
    return [cls for cls in classes if inspect.isfunction(_function(vars(cls).get(name)))]


def summary_of(function: Callable[[Any], Any]) -> str:
    """Describe a translation function: a lambda by its source, any other by name and location."""
    function = inspect.unwrap(function)
    code = getattr(function, "__code__", None)
    if code is not None and code.co_name == "<lambda>" and (source := lambda_source(code)):
        return source
    return f"{getattr(function, '__name__', type(function).__name__)}{defined_at(function)}"


def syntax(cls: type) -> dict[str, list[ast.AST]]:
    """Return the syntax nodes of each of the user's methods, by the method's name."""
    found: dict[str, list[ast.AST]] = {}
    for function in methods_of(cls):
        found.setdefault(function.__name__, []).extend(
            ast.walk(definition_of(function) or ast.Pass())
        )
    return found


def annotations(cls: type, nodes: dict[str, list[ast.AST]]) -> dict[str, str]:
    """Return the annotations of attributes as written, in the class body or on `self.x`."""
    found = {}
    for base in reversed(own_classes(cls)):
        for name, kind in annotations_of(base).items():
            found[name] = (
                kind if isinstance(kind, str) else inspect.formatannotation(kind, base.__module__)
            )
    for node in (node for inside in nodes.values() for node in inside):
        if isinstance(node, ast.AnnAssign) and isinstance(node.target, ast.Attribute):
            found[node.target.attr] = ast.unparse(node.annotation)
    return found
