"""Finds the numbers and strings that a model's code compares with, and the phases that it names."""

import ast
from collections.abc import Iterable, Iterator
from contextlib import suppress
from enum import Enum
from operator import add, mul, sub
from types import FunctionType
from typing import Any, NamedTuple

from devs_kernel.core.adapters import as_written
from devs_kernel.core.hierarchy import Hierarchy
from devs_kernel.loading.source_locations import Place, methods_of, syntax_of
from devs_kernel.state.classify import Category, category_of
from devs_kernel.state.variables import fields_of, variables_of

_MOST = 40
_CONTAINERS = Category.TUPLE, Category.SEQUENCE, Category.MAPPING, Category.SET, Category.FROZEN
_OPERATORS: dict[type, Any] = {ast.Mult: mul, ast.Pow: pow, ast.Sub: sub, ast.Add: add}
_SETS_PHASE = {"hold_in": None, "activate": "active", "passivate": "passive"}


class Constants(NamedTuple):
    numbers: list[float]
    words: list[str]


def _nodes(function: FunctionType) -> list[ast.AST]:
    code = function.__code__
    for node in ast.walk(syntax_of(code.co_filename)):
        if isinstance(node, ast.FunctionDef) and code.co_firstlineno in (
            node.lineno,
            *(decorator.lineno for decorator in node.decorator_list),
        ):
            return list(ast.walk(node))
    return []


def _values(node: ast.AST | None, function: FunctionType, model: object) -> list[Any]:
    """Return the values that an expression may have, as far as is known without running it."""
    if isinstance(node, ast.Constant):
        return [node.value]
    if isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.USub):
        return [-n for n in _values(node.operand, function, model) if type(n) in (int, float)]
    if isinstance(node, ast.BinOp) and type(node.op) in _OPERATORS:
        left, right = (_values(side, function, model)[:1] for side in (node.left, node.right))
        small = all(type(n) in (int, float) and 0 < n < 1e6 for n in left + right)
        if left and right and small and (right[0] < 64 or not isinstance(node.op, ast.Pow)):
            with suppress(OverflowError):
                return [_OPERATORS[type(node.op)](*left, *right)]
    if isinstance(node, ast.IfExp):
        return _values(node.body, function, model) + _values(node.orelse, function, model)
    if isinstance(node, ast.Name):
        scope = {**function.__globals__, "self": type(model)}
        return [scope[node.id]] if node.id in scope else []
    if isinstance(node, ast.Attribute):
        owners = _values(node.value, function, model)
        return [getattr(owner, node.attr) for owner in owners if hasattr(owner, node.attr)]
    if isinstance(node, ast.Subscript):
        tables = _values(node.value, function, model)
        tables = [t for t in tables if type(t) in (dict, list, tuple)]
        return [value for t in tables for value in (t.values() if type(t) is dict else t)]
    return []


def _scalars(value: Any, depth: int = 0) -> Iterator[Any]:
    category = category_of(type(value))  # type: ignore[arg-type]
    if type(value) in (int, float, str):
        yield value
    elif depth < 2 and category in _CONTAINERS:
        items = fields_of(value).values() if category is Category.FROZEN else value
        if len(items) <= _MOST:
            for item in sorted(items, key=repr) if category is Category.SET else items:
                yield from _scalars(item, depth + 1)


def constants_in(hierarchies: Iterable[Hierarchy]) -> Constants:
    compared: list[Any] = []
    others: list[Any] = []
    for model in {type(m): m for each in hierarchies for m in each.atomics}.values():
        written = as_written(model)
        for function in methods_of(type(written)):
            for node in _nodes(function) if function.__name__ not in ("results", "exit") else ():
                if isinstance(node, ast.Compare | ast.MatchValue | ast.Dict | ast.Subscript):
                    parts = [n for n in ast.walk(node) if not isinstance(n, ast.Subscript)]
                    compared += [v for part in parts for v in _values(part, function, written)]
        others += [value for name, value in variables_of(model).items() if name != "phase"]
    found = [
        scalar
        for values, largest in ((compared, 1e15), (others, 1e5))
        for value in values
        for scalar in _scalars(value)
        if isinstance(scalar, str) or abs(scalar) < largest
    ]
    numbers = [n for n in found if not isinstance(n, str)]
    words = [word for word in found if isinstance(word, str) and len(word) < 40]
    return Constants(list(dict.fromkeys(numbers))[:_MOST], list(dict.fromkeys(words))[:_MOST])


def assignment(cls: type, name: str) -> Place | None:
    """Find the line at which a constructor gives the variable its first value."""
    for function in methods_of(cls):
        for node in _nodes(function) if function.__name__ == "__init__" else ():
            stored = isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store)
            if isinstance(node, ast.Attribute) and stored and node.attr == name.split(".")[0]:
                return Place(function.__code__.co_filename, node.lineno, "__init__")
    return None


def phases_in(model: object) -> list[str]:
    """Return the phases that the model's code sets or tests for."""
    found: list[Any] = []
    for function in methods_of(type(model)):
        for node in _nodes(function):
            named: list[ast.AST] = []
            if isinstance(node, ast.Call) and getattr(node.func, "attr", "") in _SETS_PHASE:
                named = [*node.args[:1], *(k.value for k in node.keywords if k.arg == "phase")]
                found += [] if named else [_SETS_PHASE[node.func.attr]]  # type: ignore[attr-defined]
            elif isinstance(node, ast.Assign) and ast.unparse(node.targets[0]) == "self.phase":
                named = [node.value]
            elif isinstance(node, ast.Compare) and ast.unparse(node.left) == "self.phase":
                named = list(getattr(node.comparators[0], "elts", node.comparators))
            found += [value for part in named for value in _values(part, function, model)]
    names = [value.name if isinstance(value, Enum) else value for value in found]
    return list(dict.fromkeys(name for name in names if isinstance(name, str)))
