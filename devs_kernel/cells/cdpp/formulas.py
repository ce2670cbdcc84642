"""Compiles an expression over primitives as one primitive.

numba takes some milliseconds for each call that it compiles, and a model can have ten thousand
comparisons. So a rule's expression is run once in Python, on LLVM's values, and numba sees only
the instructions that this leaves behind.
"""

from collections.abc import Callable
from functools import partial, reduce
from math import nan
from types import FunctionType
from typing import Any

from devs_kernel.cells.cdpp import functions
from devs_kernel.compiler.native import DOUBLE, FLOAT, I64, INT, WORDS, primitive

_EMITS = {name: each.emit for name, each in functions.VOCABULARY.items() if hasattr(each, "emit")}


def _traced(b: Any, emit: Callable[..., Any], *arguments: Any) -> Any:
    return emit(b, *({float: DOUBLE, int: I64}.get(type(x), lambda x: x)(x) for x in arguments))


def formula(gives: str, function: FunctionType) -> Any:
    """Return a primitive of `m`, `values`, and the function's numbers (x1) and conditions (c1)."""
    code = function.__code__
    takes = [FLOAT if name[0] == "x" else INT for name in code.co_varnames[: code.co_argcount]]

    def emit(b: Any, m: Any, values: Any, *arguments: Any) -> Any:
        names: dict[str, Any] = {
            n: partial(_traced, b, _EMITS[n]) for n in code.co_names if n in _EMITS
        }
        names |= {"nan": nan, "TRUE": functions.TRUE, "FALSE": functions.FALSE}
        names["near"] = partial(_traced, b, _EMITS["near"], m, values)
        names["all_of"], names["any_of"] = (
            partial(lambda join, *parts: reduce(partial(_traced, b, join), parts), _EMITS[name])
            for name in ("both", "either")
        )
        return FunctionType(code, names)(*arguments)

    return primitive(FLOAT if gives == "number" else INT, WORDS, INT, *takes)(emit)


VOCABULARY = functions.VOCABULARY | {"formula": formula}
