"""Reads the annotations of a class's attributes, in its body and in `__init__`.

Without them, `mean=2` and `mean=2.5` would have different layouts and be compiled twice.
"""

import ast
import sys
from contextlib import suppress
from types import FunctionType
from typing import Any

from devs_kernel.core.annotations import annotations_of, signature_of
from .sources import Source, own_nodes, read
from .types import Unsupported


def hints_of(cls: type) -> dict[str, Any]:
    hints: dict[str, Any] = {}
    for base in reversed(cls.__mro__):
        names = getattr(sys.modules.get(base.__module__), "__dict__", {})
        for name, hint in annotations_of(base).items():
            hints[name] = _resolved(hint, names)
        if source := _constructor(base):
            for target, hint in _assignments(source):
                hints[source.mangled(target)] = hint
    return hints


def surely_set(cls: type) -> set[str]:
    """The attributes that a constructor sets on every path, before anything could read them."""
    owner = next(base for base in cls.__mro__ if "__init__" in vars(base))
    source = _constructor(owner)
    if source is None or not isinstance(source.node, ast.FunctionDef):
        return set()
    if [each.arg for each in source.node.args.args[:1]] != ["self"] or "self" in source.assigned:
        return set()
    names: set[str] = set()
    for statement in source.body:
        if not _uses_only(statement, names, cls):
            break
        names |= _set_by(statement)
    return set(map(source.mangled, names))


def _set_by(statement: ast.stmt) -> set[str]:
    if isinstance(statement, ast.If):
        body, orelse = (
            set[str]().union(*map(_set_by, x)) for x in (statement.body, statement.orelse)
        )
        return body & orelse
    if isinstance(statement, ast.Assign | ast.AnnAssign) and statement.value:
        return set(filter(None, map(_own_attribute, ast.walk(statement))))
    return set()


def _uses_only(statement: ast.stmt, names: set[str], cls: type) -> bool:
    """Whether the statement has no `return`, and reads no attribute of `self` but those named."""
    allowed = 0
    for node in ast.walk(statement):
        match node:
            case ast.Return() | ast.Name("super"):
                return False
            case ast.Name("self"):
                allowed -= 1
            case ast.Attribute(ast.Name("self"), name, context):
                is_plain = not isinstance(getattr(cls, name, None), property)
                allowed += is_plain and (isinstance(context, ast.Store) or name in names)
            case ast.AugAssign(ast.Attribute(ast.Name("self"), name)) if name not in names:
                return False
    return allowed == 0


def _constructor(cls: type) -> Source | None:
    function = vars(cls).get("__init__")
    if isinstance(function, FunctionType):
        with suppress(Unsupported):
            return read(function)
    return None


def _own_attribute(node: ast.AST) -> str | None:
    match node:
        case ast.Attribute(ast.Name("self"), name, ast.Store()):
            return name
    return None


def _assignments(source: Source) -> list[tuple[str, Any]]:
    function = source.function
    parameters = signature_of(function, follow_wrapped=False).parameters
    found = []

    def hint_for(value: ast.expr | None) -> Any:
        match value:
            case ast.Name(name) if name in parameters:
                given = parameters[name]
                if given.annotation is given.empty:
                    return float if isinstance(given.default, float) else None
                return _resolved(given.annotation, function.__globals__)
            case ast.Call(ast.Name(name)):
                returns = annotations_of(function.__globals__.get(name))
                return returns.get("return") if returns.get("return") in (int, float) else None
            case ast.IfExp(_, ast.Constant(None), other) | ast.IfExp(_, other, ast.Constant(None)):
                with suppress(TypeError):
                    return hint_for(other) | None
        return None

    for node in own_nodes(source.body):
        if isinstance(node, ast.AnnAssign) and (name := _own_attribute(node.target)):
            # A literal is no parameter, and says more than the annotation does.
            literal = isinstance(node.value, ast.Constant) and isinstance(node.value.value, float)
            hint = _resolved(ast.unparse(node.annotation), function.__globals__)
            found.append((name, None if literal else hint))
        elif isinstance(node, ast.Assign):
            pairs = [(target, node.value) for target in node.targets]
            if isinstance(node.targets[0], ast.Tuple) and isinstance(node.value, ast.Tuple):
                pairs = list(zip(node.targets[0].elts, node.value.elts, strict=False))
            for target, value in pairs:
                if (name := _own_attribute(target)) and (hint := hint_for(value)):
                    found.append((name, hint))
    return found


def _resolved(hint: Any, names: dict[str, Any]) -> Any:
    """An annotation that Python kept as text is evaluated, as `typing.get_type_hints` does."""
    text = getattr(hint, "__forward_arg__", hint)
    if not isinstance(text, str):
        return hint
    try:
        return eval(text, dict(names))
    except Exception:
        return None
