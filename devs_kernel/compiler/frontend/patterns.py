"""The match statement, as a chain of tests."""

import ast
from collections.abc import Sequence
from functools import partial

from ..stdlib import builtin_functions, comparisons, containers
from . import attributes, expressions, statements
from .frame import Frame, Thunk
from .sources import bindings
from .types import Unsupported
from .values import Value, effect, integer, keepable, later

_SELF_MATCHING = (bool, int, float, str, list, tuple, dict, set, frozenset)


def match(f: Frame, node: ast.Match) -> None:
    subject = f.pin(keepable(f, expressions.evaluate(f, node.subject)))

    def bind(pattern: ast.pattern) -> Value:
        """Names are bound only when the whole pattern fits."""
        for name in bindings([pattern]):
            statements.set_variable(f, name, f.get_variable(f"{name} found"), pattern)
        return comparisons.TRUE

    def test(case: ast.match_case) -> Value:
        with f.at(case.pattern):
            tests: list[Thunk] = [later(_fits, f, case.pattern, subject), later(bind, case.pattern)]
            tests += [later(expressions.condition, f, case.guard)] if case.guard else []
            return comparisons.every(f, tests)

    bodies = [effect(partial(statements.block, f, case.body)) for case in node.cases]
    tests = [later(test, case) for case in node.cases]
    f.first_of(list(zip(tests, bodies, strict=True)), effect(lambda: None))


def _fits(f: Frame, pattern: ast.pattern, value: Value) -> Value:
    match pattern:
        case ast.MatchValue(node):
            return comparisons.holds(f, "eq", value, expressions.evaluate(f, node))
        case ast.MatchSingleton(constant):
            return comparisons.identical(f, value, attributes.lift(f, constant))
        case ast.MatchOr(patterns):
            tests = [later(_fits, f, each, value) for each in patterns]
            return comparisons.every(f, tests, wanted=False)
        case ast.MatchAs(inner, name):

            def capture() -> Value:
                if name is not None:
                    f.set_variable(f"{name} found", value, pattern)
                return comparisons.TRUE

            return comparisons.every(f, [later(_fits, f, inner, value), capture][inner is None :])
        case ast.MatchSequence(items) if not any(isinstance(p, ast.MatchStar) for p in items):
            return f.dispatch(value, lambda one: _fits_sequence(f, items, one))
        case ast.MatchClass():
            cls = expressions.evaluate(f, pattern.cls)
            return f.dispatch(value, lambda one: _fits_class(f, pattern, cls, one))
    raise Unsupported("a pattern with * or for a dict. Use if and elif.")


def _part(f: Frame, pattern: ast.pattern, read: Thunk) -> Thunk:
    return lambda: _fits(f, pattern, f.pin(read()))


def _fits_sequence(f: Frame, items: list[ast.pattern], value: Value) -> Value:
    cls = attributes.class_of(value.type)
    if not issubclass(cls, Sequence) or issubclass(cls, str | bytes | bytearray):
        return comparisons.FALSE
    value = containers.bare_tuple(f, value)
    size = later(
        comparisons.compare, f, "eq", containers.length(f, value), integer(str(len(items)))
    )
    parts = [
        _part(f, item, later(containers.get_item, f, value, integer(str(k))))
        for k, item in enumerate(items)
    ]
    return comparisons.every(f, [size, *parts])


def _fits_class(f: Frame, pattern: ast.MatchClass, cls: Value, value: Value) -> Value:
    wanted = getattr(cls.type, "thing", None)
    tests: list[Thunk] = [later(builtin_functions.is_instance, f, value, cls)]
    if wanted in _SELF_MATCHING:
        if len(pattern.patterns) > 1 or pattern.kwd_attrs:
            raise Unsupported("this pattern for a built-in class. Use if and elif.")
        return comparisons.every(f, tests + [later(_fits, f, p, value) for p in pattern.patterns])
    pairs = [*zip(getattr(wanted, "__match_args__", ()), pattern.patterns, strict=False)]
    if len(pairs) < len(pattern.patterns) or not isinstance(wanted, type):
        raise Unsupported("a pattern with more parts than its class has. Name the attributes.")
    pairs += zip(pattern.kwd_attrs, pattern.kwd_patterns, strict=True)
    tests += [_part(f, inner, later(attributes.get, f, value, name)) for name, inner in pairs]
    return comparisons.every(f, tests)
