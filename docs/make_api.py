"""Writes api.md beside this file, from each public package's `__all__`: python docs/make_api.py

Signatures are read from the source, so the page is the same under every version of Python.
"""

import ast
import inspect
import re
import textwrap
from collections.abc import Iterator
from enum import Enum
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any

import devs_kernel
from devs_kernel import Atomic

PAGE = Path(__file__).with_name("api.md")
HEAD = """\
# API reference

Every public name, with its signature and the first paragraph of its docstring. `help(name)` has the
rest. A name that is not here may change without notice.

`python docs/make_api.py` writes this page from the code."""
PORT = re.compile(r"= (Input|Output)\b")


def packages() -> list[ModuleType]:
    """Those that have an `__all__`."""
    root = Path(devs_kernel.__file__).parent
    files = [file for file in root.rglob("__init__.py") if "__all__" in file.read_text("utf-8")]
    names = sorted(".".join(file.parent.relative_to(root.parent).parts) for file in files)
    return [import_module(name) for name in names]


def syntax(thing: Any) -> Any:
    return ast.parse(textwrap.dedent(inspect.getsource(thing))).body[0]


def first_paragraph(docstring: str | None) -> str:
    return " ".join((docstring or "").strip().split("\n\n")[0].split())


def parameters(function: ast.FunctionDef, bound: bool) -> str:
    text = ast.unparse(function.args)
    text = re.sub(r"^(self|cls)\b(, /)?(, )?", "", text) if bound else text
    return re.sub(r"(: [^=]+)=", r"\1 = ", text).replace("'", '"')


def signature(function: ast.FunctionDef, bound: bool = False) -> str:
    returns = ast.unparse(function.returns).strip("'") if function.returns else "None"
    return f"({parameters(function, bound)})" + f" -> {returns}" * (returns != "None")


def ancestors(cls: type) -> list[type]:
    """Itself and those of its bases that are ours."""
    return [base for base in cls.__mro__ if base.__module__.startswith("devs_kernel")]


def field(node: ast.AnnAssign) -> str:
    default = node.value
    if isinstance(default, ast.Call) and ast.unparse(default.func) == "field":
        given = {keyword.arg: keyword.value for keyword in default.keywords}
        factory = given.get("default_factory")
        default = ast.Call(factory, [], []) if factory else given.get("default")
    text = f"{ast.unparse(node.target)}: {ast.unparse(node.annotation)}"
    return f"{text} = {ast.unparse(default)}" if default else text


def constructor(cls: type) -> str:
    if issubclass(cls, Enum):
        return ": " + " | ".join(cls.__members__)
    for base in ancestors(cls):
        body = syntax(base).body
        written = [n for n in body if isinstance(n, ast.FunctionDef) and n.name == "__init__"]
        if written:
            return f"({parameters(written[-1], bound=True)})"
        if names := getattr(base, "__match_args__", None):  # a dataclass or a named tuple
            declared = {
                ast.unparse(node.target): field(node)
                for each in reversed(ancestors(base))
                for node in syntax(each).body
                if isinstance(node, ast.AnnAssign)
            }
            return f"({', '.join(declared[name] for name in names if name[0] != '_')})"
    return f"({cls.__base__.__name__})" if issubclass(cls, Exception) and cls.__base__ else ""


def members(cls: type, public: list[Any]) -> Iterator[str]:
    """Its ports, methods and properties, with those of bases that have no entry of their own."""
    found: dict[str, ast.FunctionDef] = {}
    ports: list[str] = []
    for base in ancestors(cls):
        if base is not cls and any(base is each for each in public):
            break
        body = syntax(base).body
        for node in body:
            if isinstance(node, ast.Assign | ast.AnnAssign) and PORT.search(ast.unparse(node)):
                ports.append(re.split(r"[ :]", ast.unparse(node))[0])
        methods = [n for n in body if isinstance(n, ast.FunctionDef) and "setter" not in marks(n)]
        found = {node.name: node for node in methods} | found  # of overloads, the last
    if cls is Atomic:
        found |= inherited_from_xdevs()
    if ports:
        yield "- ports: " + ", ".join(f"`{port}`" for port in dict.fromkeys(ports))
    for name, node in found.items():
        summary = first_paragraph(ast.get_docstring(node))
        overrides = issubclass(cls, Atomic) and hasattr(Atomic, name)
        if not name.startswith("_") and (summary or not overrides):
            read = "property" in marks(node) and node.returns
            shape = f": {ast.unparse(read)}" if read else signature(node, bound=True)
            yield f"- `{name}{shape}`" + f": {summary}" * bool(summary)


def inherited_from_xdevs() -> dict[str, ast.FunctionDef]:
    """The methods that `Atomic` takes from xdevs as they are. Their type stub documents them."""
    stub = ast.parse(Path(devs_kernel.__file__).with_name("core").joinpath("bases.pyi").read_text())
    (base,) = [n for n in stub.body if isinstance(n, ast.ClassDef) and n.name == "BaseAtomic"]
    return {n.name: n for n in base.body if isinstance(n, ast.FunctionDef) and ast.get_docstring(n)}


def marks(function: ast.FunctionDef) -> str:
    return " ".join(map(ast.unparse, function.decorator_list))


def assignment(package: ModuleType, name: str) -> tuple[str, str]:
    """A constant or an alias: its value, and the string under it, wherever it is assigned."""
    body = ast.parse(inspect.getsource(package)).body
    for node, after in zip(body, [*body[1:], None], strict=True):
        if isinstance(node, ast.ImportFrom) and any(each.name == name for each in node.names):
            return assignment(import_module(node.module or ""), name)
        if isinstance(node, ast.Assign | ast.AnnAssign) and node.value:
            target = node.targets[0] if isinstance(node, ast.Assign) else node.target
            if ast.unparse(target) == name:
                note = getattr(after.value, "value", "") if isinstance(after, ast.Expr) else ""
                return f" = {ast.unparse(node.value)}", str(note)
    raise LookupError(f"{package.__name__} does not assign {name}.")


def entry(package: ModuleType, name: str, public: list[Any]) -> Iterator[str]:
    thing, listed = getattr(package, name), ""
    if inspect.isclass(thing) and ancestors(thing):
        shape, docstring = constructor(thing), ast.get_docstring(syntax(thing))
        listed = "\n".join(members(thing, public))
    elif inspect.isfunction(inspect.unwrap(thing)):
        shape, docstring = signature(syntax(thing)), ast.get_docstring(syntax(thing))
    else:
        shape, docstring = assignment(package, name)
    summary = first_paragraph(docstring)
    if not summary:
        raise SystemExit(f"{package.__name__}.{name} is public. Give it a docstring.")
    yield from (f"### {name}", f"`{name}{shape}`", summary, listed)


def page() -> str:
    found = packages()
    public = [getattr(package, name) for package in found for name in package.__all__]
    index = ["| package | |", "|---|---|"]
    sections: list[str] = []
    for package in found:
        name, summary = package.__name__, first_paragraph(package.__doc__)
        index.append(f"| [`{name}`](#{name.replace('.', '')}) | {summary} |")
        sections.append(f"## {name}")
        for each in sorted(package.__all__, key=lambda each: (each.lower(), each)):
            sections += entry(package, each, public)
    return "\n\n".join(filter(None, [HEAD, "\n".join(index), *sections])) + "\n"


if __name__ == "__main__":
    draft = PAGE.with_suffix(".partial")
    draft.write_text(page(), encoding="utf-8", newline="\n")
    draft.replace(PAGE)
