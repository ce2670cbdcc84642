"""Finds the syntax tree of a function, and the names that it binds and uses."""

import ast
import dis
import linecache
import os
import warnings
from collections.abc import Iterator, Sequence
from functools import cached_property, lru_cache
from types import CodeType, FunctionType
from typing import Any

from .types import Unsupported

Definition = ast.FunctionDef | ast.Lambda | ast.GeneratorExp
_SCOPES = ast.FunctionDef | ast.Lambda | ast.ClassDef | ast.GeneratorExp
_COMPREHENSIONS = ast.ListComp | ast.SetComp | ast.DictComp
_INTERNAL = (
    "devs_kernel.compiler.",
    "devs_kernel.engines.compiled.",
    "devs_kernel.core.",
    "devs_kernel.state.",
    "devs_kernel.cells.",
    "xdevs.models",
)


class Source:
    """A function, lambda or generator expression, with the globals and closure of `function`."""

    def __init__(self, node: Definition, function: FunctionType, owner: str | None) -> None:
        self.node, self.function, self.owner = node, function, owner
        self.__name__ = getattr(node, "name", "lambda")
        self._code = function.__code__
        self.file = self._code.co_filename
        self.internal = str(function.__globals__.get("__name__")).startswith(_INTERNAL)
        """Whether it is this package's, so that its refusals are reported at the user's call."""
        self._inner: dict[Definition, Source] = {}

    def is_of(self, function: FunctionType) -> bool:
        return function.__code__ is self._code and function.__globals__ is self.function.__globals__

    def inner(self, node: Definition) -> "Source":
        if node not in self._inner:
            self._inner[node] = Source(node, self.function, self.owner)
        return self._inner[node]

    @cached_property
    def body(self) -> list[ast.stmt]:
        node = self.node
        if isinstance(node, ast.Lambda):
            return [ast.copy_location(ast.Return(node.body), node.body)]
        if isinstance(node, ast.GeneratorExp):
            return []
        return node.body[ast.get_docstring(node) is not None :]

    @cached_property
    def assigned(self) -> dict[str, list[Any]]:
        """The local variables that the body binds, with the nodes that do."""
        return bindings(self.body)

    @cached_property
    def set_in_expressions(self) -> set[str]:
        """The targets of `:=`, which can change between their being read and their being used."""
        return {node.target.id for node in own_nodes(self.body) if isinstance(node, ast.NamedExpr)}

    @cached_property
    def free(self) -> list[str]:
        """The names that it uses and does not bind."""
        return sorted(_read_inside(self.node))

    @cached_property
    def is_inlined(self) -> bool:
        """Whether it is short enough to be inlined at each call."""
        steps = self.body[:-1] if self.body and isinstance(self.body[-1], ast.Return) else self.body
        plain = all(isinstance(s, ast.Assign | ast.AugAssign | ast.Pass) for s in steps)
        size = sum(1 for statement in self.body for _ in ast.walk(statement))
        return plain and not self.assigned and (size < 40 or isinstance(self.node, ast.Lambda))

    def mangled(self, name: str) -> str:
        private = self.owner and name.startswith("__") and not name.endswith("__")
        return f"_{str(self.owner).lstrip('_')}{name}" if private else name

    def place(self, node: ast.AST) -> str:
        return f"{os.path.basename(self.file)}:{getattr(node, 'lineno', 1)}"

    def line(self, node: ast.AST) -> str:
        return linecache.getline(self.file, getattr(node, "lineno", 1)).strip()


def own_nodes(body: Sequence[ast.AST]) -> Iterator[ast.AST]:
    """The nodes of a body that are in its own scope."""
    stack: list[ast.AST] = list(reversed(body))
    while stack:
        node = stack.pop()
        yield node
        if isinstance(node, _COMPREHENSIONS):
            stack += [inner for inner in ast.walk(node) if isinstance(inner, ast.NamedExpr)]
        elif not isinstance(node, _SCOPES):
            stack += reversed(list(ast.iter_child_nodes(node)))
        elif isinstance(node, ast.FunctionDef | ast.Lambda):
            stack += defaults_of(node)


def defaults_of(node: ast.FunctionDef | ast.Lambda) -> list[ast.expr]:
    return [*node.args.defaults, *filter(None, node.args.kw_defaults)]


def bindings(body: Sequence[ast.AST]) -> dict[str, list[Any]]:
    """For each variable that these statements bind, the nodes that do."""
    found: dict[str, list[Any]] = {}
    for node in own_nodes(body):
        if isinstance(node, ast.Name) and not isinstance(node.ctx, ast.Load):
            found.setdefault(node.id, []).append(node)
        elif isinstance(node, ast.FunctionDef | ast.MatchAs | ast.MatchStar) and node.name:
            found.setdefault(node.name, []).append(node)
    return found


def parameters_of(node: ast.FunctionDef | ast.Lambda) -> set[str]:
    declared = node.args
    named = *declared.posonlyargs, *declared.args, *declared.kwonlyargs
    return {each.arg for each in (*named, declared.vararg, declared.kwarg) if each}


def free_names(*nodes: ast.AST) -> set[str]:
    """The names that these nodes read from the scope that they are in."""
    names: set[str] = set()
    for node in nodes:
        if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Load):
            names.add(node.id)
        elif isinstance(node, ast.FunctionDef | ast.Lambda):
            names |= _read_inside(node) | free_names(*defaults_of(node))
        elif isinstance(node, ast.GeneratorExp | _COMPREHENSIONS):
            names |= _read_inside(node) | free_names(node.generators[0].iter)
        else:
            names |= free_names(*ast.iter_child_nodes(node))
    return names


def _read_inside(node: Any) -> set[str]:
    """Those of its free names that are read when it runs, rather than when it is made."""
    if isinstance(node, ast.FunctionDef | ast.Lambda):
        body = node.body if isinstance(node.body, list) else [node.body]
        return free_names(*body) - parameters_of(node) - set(bindings(body))
    first, *others = node.generators
    parts = [x for x in ast.iter_child_nodes(node) if not isinstance(x, ast.comprehension)]
    targets = bindings([each.target for each in node.generators])
    return free_names(*parts, *first.ifs, *others) - set(targets)


def read(function: FunctionType) -> Source:
    code = function.__code__
    text = "".join(linecache.getlines(code.co_filename, function.__globals__))
    if not text:
        raise Unsupported(
            f"{code.co_qualname}, whose source cannot be found. Put the model in a .py file or a "
            "notebook cell; Python keeps no source for exec, python -c, stdin or %%time."
        )
    if code.co_flags & 0x2A0:
        raise Unsupported(
            f"{code.co_qualname}, a generator or coroutine. Return a list, or keep the position "
            "in the state."
        )
    for _ in range(2):
        definitions, codes = _parsed(text, code.co_filename)
        found = [entry for entry in definitions.get(code.co_firstlineno, ()) if _is(entry[0], code)]
        for node, owner in found[-1:]:  # the innermost
            if any(_same(code, other, node) for other in codes.get(code.co_firstlineno, ())):
                return Source(node, function, owner)
        linecache.checkcache(code.co_filename)
        text = "".join(linecache.getlines(code.co_filename, function.__globals__))
    raise Unsupported(
        f"{code.co_qualname}, because {os.path.basename(code.co_filename)} has changed since it "
        "was imported. Reload the module, or start Python again."
    )


_Definitions = dict[int, list[tuple[Definition, str | None]]]


@lru_cache(maxsize=64)
def _parsed(text: str, file: str) -> tuple[_Definitions, dict[int, list[CodeType]]]:
    """The definitions, with their classes' names, and the code objects, each by its first line."""
    definitions: _Definitions = {}
    codes: dict[int, list[CodeType]] = {}
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            tree = ast.parse(text)
            flags = ast.PyCF_ALLOW_TOP_LEVEL_AWAIT
            pending = [compile(tree, file, "exec", flags, dont_inherit=True)]
    except SyntaxError:
        return definitions, codes
    for code in pending:
        codes.setdefault(code.co_firstlineno, []).append(code)
        pending += [const for const in code.co_consts if isinstance(const, CodeType)]
    nodes: list[tuple[ast.AST, str | None]] = [(tree, None)]
    for node, owner in nodes:
        if isinstance(node, ast.FunctionDef | ast.Lambda):
            first = (*getattr(node, "decorator_list", ()), node)[0].lineno
            definitions.setdefault(first, []).append((node, owner))
        inner = node.name if isinstance(node, ast.ClassDef) else owner
        nodes += [(child, inner) for child in ast.iter_child_nodes(node)]
    return definitions, codes


def _is(node: Definition, code: CodeType) -> bool:
    if not isinstance(node, ast.Lambda):
        return getattr(node, "name", None) == code.co_name
    body = node.body
    start, end = (body.lineno, body.col_offset), (body.end_lineno, body.end_col_offset)
    spans = [step.positions for step in _steps(code) if step.opname != "RETURN_VALUE"]
    return code.co_name == "<lambda>" and all(
        start <= (span.lineno, span.col_offset) and (span.end_lineno, span.end_col_offset) <= end
        for span in spans
        if span and span.end_col_offset
    )


def _steps(code: CodeType) -> list[dis.Instruction]:
    """The instructions, except those that depend on what else was compiled with the function."""
    chance = ("PUSH_NULL", "NOP", "EXTENDED_ARG", "RESUME", "COPY_FREE_VARS", "MAKE_CELL")
    return [step for step in dis.get_instructions(code) if step.opname not in chance]


def _same(loaded: CodeType, written: CodeType, node: Definition) -> bool:
    """Whether the file still has the function that was imported. If not, it must not be translated.

    Import hooks rewrite `assert` statements, so those are not compared, nor the jumps around them.
    """
    if loaded == written:
        return True
    asserts = [each for each in ast.walk(node) if isinstance(each, ast.Assert)]
    skipped = {line for each in asserts for line in range(each.lineno, (each.end_lineno or 0) + 1)}

    def gist(code: CodeType) -> list[Any]:
        steps = [x for x in _steps(code) if not x.positions or x.positions.lineno not in skipped]
        if asserts:
            steps = [x for x in steps if x.argval is not None and x.opcode not in dis.hasjrel]
        return [
            gist(step.argval)
            if isinstance(step.argval, CodeType)
            else (step.opname.replace("METHOD", "ATTR"), step.opcode in dis.hasjrel or step.argval)
            for step in steps
        ]

    return gist(loaded) == gist(written)
