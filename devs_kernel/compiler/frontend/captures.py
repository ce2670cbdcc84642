"""Checks the variables that a lambda, an inner function or a generator expression captures.

In Python such code sees a variable as it is when the code runs. Compiled, it holds a copy from when
it was made, so the variable must not be assigned to in between.
"""

import ast
from collections.abc import Iterable, Sequence

from .context import Site
from .frame import Frame
from .sources import Source, bindings, own_nodes
from .types import Struct, Type, Unsupported, options


def variables(f: Frame, typ: Type) -> set[str]:
    """The names of the current function's variables of which this value holds copies."""
    names: set[str] = set()
    for option in options(typ):
        if isinstance(option, Struct) and "#" not in option.names:
            form = option.form
            if isinstance(form, Source) and form.function is f.scope.source.function:
                names.update(option.names)
            names = names.union(*(variables(f, item) for item in option.items))
    return names


def require_unassigned_later(f: Frame, typ: Type, source: Source, at: ast.stmt | ast.expr) -> None:
    """Refuse to keep a function in a variable if one that it captured may be assigned later."""
    if names := variables(f, typ):
        for name, nodes in source.assigned.items():
            if name in names and (f.depth or any(node.lineno >= at.lineno for node in nodes)):
                raise Unsupported(
                    f"keeping a function that uses {name}, which may be set again. "
                    "Pass that as an argument."
                )


def require_unassigned_in(f: Frame, typ: Type, loop: Sequence[ast.AST]) -> None:
    """Refuse a loop that assigns to a variable which its iterator has captured."""
    if names := variables(f, typ) & bindings(loop).keys():
        raise Unsupported(
            f"a loop that sets {min(names)}, over a generator or function that uses it. "
            "Loop over the items themselves, and test with `if` in the loop."
        )


def require_unassigned_here(f: Frame, names: Iterable[str]) -> None:
    """Refuse a `:=` in this statement that could set a captured variable before it is used."""
    if not any(name in f.scope.source.assigned for name in names):
        return
    site: Site | None = f.site
    outermost = f.site.node
    while site is not None and not isinstance(site.node, ast.stmt):
        outermost, site = site.node, site.outer
    parts = [outermost] if site is None or hasattr(site.node, "body") else [site.node]
    for node in own_nodes(parts):
        if isinstance(node, ast.NamedExpr) and node.target.id in names and not _precedes(node, f):
            raise Unsupported(
                f"a function or generator that uses {node.target.id} beside a := that sets it. "
                "Write two statements."
            )


def _precedes(node: ast.expr, f: Frame) -> bool:
    """Whether it is in an earlier operand of an `and` or an `or`, and so has run."""
    site: Site | None = f.site
    while site is not None and not isinstance(site.node, ast.stmt):
        outer = site.outer and site.outer.node
        if isinstance(outer, ast.BoolOp) and site.node in outer.values:
            earlier = outer.values[: outer.values.index(site.node)]
            if any(each is node for each in own_nodes(earlier)):
                return True
        site = site.outer
    return False
