"""Parses an equation into a piece of code, and finds the variables that it uses.

The code is written afresh from the syntax tree, out of numbers, operators and known names. None of
the modeller's text is ever run.
"""

import ast
import re
import warnings
from collections.abc import Callable, Mapping
from functools import reduce
from typing import Any, NamedTuple, NoReturn

from devs_kernel.core.annotations import signature_of
from devs_kernel.core.errors import ModelError, suggest
from devs_kernel.dynamics.model import Declaration

LONGEST, DEEPEST = 10_000, 60

# Its name in code, what it is passed first, and the least and the most arguments.
_FUNCTIONS: dict[str, tuple[str, str, int, int]] = {
    **{name: (name, "", 1, 1) for name in "abs exp log log10 sqrt sin cos tan floor ceil".split()},
    **{name: (f"math.{name}", "", 1, 1) for name in ("atan", "tanh")},
    "min": ("lesser", "", 2, DEEPEST // 2),
    "max": ("greater", "", 2, DEEPEST // 2),
    "clip": ("clip", "", 3, 3),
    "ratio": ("ratio", "", 2, 3),
    "step": ("step", "middle", 2, 2),
    "pulse": ("pulse", "middle", 2, 2),
    "ramp": ("ramp", "time", 2, 3),
}
_ARITHMETIC: dict[type, str] = {
    **{ast.Add: "({} + {})", ast.Sub: "({} - {})", ast.Mult: "({} * {})"},
    **{ast.Div: "divide({}, {})", ast.FloorDiv: "floor(divide({}, {}))"},
    **{ast.Mod: "modulo({}, {})", ast.Pow: "power({}, {})"},
}
_COMPARISONS: dict[type, str] = {
    **{ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">=", ast.Eq: "==", ast.NotEq: "!="}
}
_BUILT_IN = {"time": "time", "dt": "dt", "pi": "math.pi"}
_VARIABLE = re.compile(r"\{([^{}]+)\}")


class Formula(NamedTuple):
    """Code in which each variable stands as `{name}`."""

    code: str

    @property
    def uses(self) -> list[str]:
        return list(dict.fromkeys(_VARIABLE.findall(self.code)))

    def written(self, local: Mapping[str, str]) -> str:
        return _VARIABLE.sub(lambda match: local[match[1]], self.code)


class Parser:
    """Parses the equations of one model, and collects the Python functions among them."""

    def __init__(self, declared: Mapping[str, Declaration]) -> None:
        self._declared = declared
        lookups = [name for name, each in declared.items() if each.kind == "lookup"]
        self.tables = {name: f"tables[{k}]" for k, name in enumerate(lookups)}
        self.functions: dict[str, Callable[..., float]] = {}

    def parse(self, owner: Declaration, equation: Any) -> Formula:
        self._owner = owner
        if callable(equation):
            return Formula(self._function(equation))
        if not isinstance(equation, str):
            self._refuse(f"is {equation!r:.60}. Write a number, a string or a function")
        if len(equation) > LONGEST:
            self._refuse(f"has over {LONGEST:,} characters. Split it into auxiliaries")
        try:
            with warnings.catch_warnings(action="ignore"):
                tree = ast.parse(f"({equation}\n)", mode="eval")
        except (SyntaxError, ValueError, RecursionError, MemoryError) as error:
            reason = getattr(error, "msg", "it cannot be read")
            self._refuse(f"is not a Python expression ({reason}): {equation!r:.80}")
        return Formula(self._number(tree.body, 0))

    def _refuse(self, problem: str) -> NoReturn:
        owner = self._owner
        ending = "" if problem.endswith((".", "?")) else "."
        raise ModelError(f"{owner.place}: the equation of {owner.name} {problem}{ending}")

    def _function(self, function: Callable[..., float]) -> str:
        try:
            parameters = signature_of(function).parameters.values()
        except (TypeError, ValueError):
            self._refuse("is a function whose parameters have no names. Wrap it in a lambda")
        arguments = []
        for each in parameters:
            known = each.name in self._declared or each.name in ("time", "dt")
            if known or each.default is each.empty:
                value = self.tables.get(each.name) or self._name(each.name)
                keyword = "" if each.kind is each.POSITIONAL_ONLY else f"{each.name}="
                arguments.append(keyword + value)
        name = f"f{len(self.functions)}"
        self.functions[name] = function
        return f"float(functions.{name}({', '.join(arguments)}))"

    def _name(self, name: str) -> str:
        if name in self.tables:
            self._refuse(f"uses the lookup {name} as a value. Call it, as in {name}(x)")
        if name in self._declared:
            return f"{{{name}}}"
        if name not in _BUILT_IN:
            hint = suggest(name, [*self._declared, *_BUILT_IN])
            self._refuse(f"uses {name!r}, which is not declared. {hint}")
        return _BUILT_IN[name]

    def _number(self, node: ast.expr, depth: int) -> str:
        if depth > DEEPEST:
            self._refuse(f"is over {DEEPEST} operations deep. Split it into auxiliaries")
        depth += 1
        match node:
            case ast.Constant(value=int(value) | float(value)):
                return repr(float(value)) if value < 1e308 else "math.inf"
            case ast.Name(id=name):
                return self._name(name)
            case ast.UnaryOp(op=ast.USub() | ast.UAdd()):
                sign = "-" if isinstance(node.op, ast.USub) else "+"
                return f"({sign}{self._number(node.operand, depth)})"
            case ast.BinOp(op=ast.BitXor()):
                self._refuse("uses ^. For a power, write **")
            case ast.BinOp() if type(node.op) in _ARITHMETIC:
                operands = self._number(node.left, depth), self._number(node.right, depth)
                return _ARITHMETIC[type(node.op)].format(*operands)
            case ast.IfExp():
                yes, no = self._number(node.body, depth), self._number(node.orelse, depth)
                return f"({yes} if {self._truth(node.test, depth)} else {no})"
            case ast.BoolOp():
                word = " and " if isinstance(node.op, ast.And) else " or "
                return f"({word.join(self._number(each, depth) for each in node.values)})"
            case ast.UnaryOp(op=ast.Not()):
                return f"(0.0 if {self._truth(node.operand, depth)} else 1.0)"
            case ast.Compare() if all(type(op) in _COMPARISONS for op in node.ops):
                return f"(1.0 if {self._truth(node, depth)} else 0.0)"
            case ast.Call(func=ast.Name(id=name), keywords=[]):
                return self._call(name, [self._number(each, depth) for each in node.args])
        self._refuse(
            f"holds {ast.unparse(node)!r:.60}. A string may have numbers, names, arithmetic, "
            "comparisons, `a if c else b` and plain calls. For more, give a function"
        )

    def _truth(self, node: ast.expr, depth: int) -> str:
        if not (isinstance(node, ast.Compare) and all(type(op) in _COMPARISONS for op in node.ops)):
            return self._number(node, depth)
        words = [self._number(node.left, depth)]
        for op, other in zip(node.ops, node.comparators, strict=True):
            words += [_COMPARISONS[type(op)], self._number(other, depth)]
        return " ".join(words)

    def _call(self, name: str, arguments: list[str]) -> str:
        if name in self.tables:
            code, first, least, most = self.tables[name], "", 1, 1
        elif name in _FUNCTIONS:
            code, first, least, most = _FUNCTIONS[name]
        elif name.lower().startswith(("smooth", "delay")):
            self._refuse(f"calls {name}. Declare a variable with smooth() or delay(), and use that")
        else:
            hint = suggest(name, [*self.tables, *_FUNCTIONS])
            self._refuse(f"calls {name!r}, which is neither a lookup nor a function. {hint}")
        if not least <= len(arguments) <= most:
            wanted = least if least == most else f"{least} to {most}"
            self._refuse(f"gives {name} {len(arguments)} arguments, and it takes {wanted}")
        if code in ("lesser", "greater"):
            return reduce(lambda a, b: f"{code}({a}, {b})", arguments)
        return f"{code}({', '.join(filter(None, [first, *arguments]))})"
