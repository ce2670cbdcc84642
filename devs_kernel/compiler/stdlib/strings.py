"""Strings. None is made during a run, so each function of one is a table."""

from collections.abc import Callable
from typing import Any

from ..frontend import types as ty
from ..frontend.frame import Frame
from ..frontend.values import Value, integer, literal
from . import comparisons, numbers

_TESTS = ("startswith", "endswith", "isdigit", "isalpha", "isupper", "islower")


def by_table(f: Frame, value: Value, key: Any, table: Callable[[list[str]], list[int]]) -> Value:
    """A function of a string, as a table of its results for all the strings of the run."""
    f.context.tables.setdefault(key, table)
    return integer(f"m[m[run.tables + {list(f.context.tables).index(key)}] + {value.word}]")


def test(f: Frame, value: Value, name: str, arguments: list[Value]) -> Value:
    constants = tuple(argument.constant for argument in arguments)
    if ty.Absent in constants:
        raise ty.Unsupported(
            f"{name} between two strings that both vary. Compare with == or a tuple."
        )

    def table(strings: list[str]) -> list[int]:
        return [int(getattr(text, name)(*constants)) for text in strings]

    try:
        table([""])
    except TypeError:
        f.stop()
    return comparisons.truth(f, by_table(f, value, (name, constants), table))


def call_method(f: Frame, value: Value, name: str, arguments: list[Value]) -> Value:
    constants = [each.constant for each in (value, *arguments)]
    if ty.Absent not in constants and (found := literal(f, getattr(str, name)(*constants))):
        return found
    if name not in _TESTS:
        raise ty.Unsupported(numbers.NO_TEXT)
    return test(f, value, name, arguments)
