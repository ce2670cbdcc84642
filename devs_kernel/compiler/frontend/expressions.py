"""Translates expressions. Each node of the syntax tree becomes a `Value`, or is refused."""

import ast
import builtins
from collections.abc import Sequence
from functools import partial
from types import FunctionType
from typing import cast

from ..stdlib import builtin_functions, comparisons, containers, hashing, numbers, sets
from . import attributes, calls, iteration, statements
from . import types as ty
from .frame import Frame, Thunk
from .scopes import Scope
from .values import NO_VALUE, Value, append, keepable, later, pack

_SIGNS = {ast.Eq: "eq", ast.NotEq: "ne", ast.Lt: "lt", ast.LtE: "le", ast.Gt: "gt", ast.GtE: "ge"}


def evaluate(f: Frame, node: ast.expr) -> Value:
    with f.at(node):
        return _evaluate(f, node)


def evaluate_all(f: Frame, nodes: Sequence[ast.expr]) -> list[Value]:
    return f.in_order(later(evaluate, f, node) for node in nodes)


def condition(f: Frame, node: ast.expr) -> Value:
    """The truth of an expression, for a test. The operands of `and` and `or` may differ in type."""
    with f.at(node):
        if isinstance(node, ast.BoolOp):
            tests = [later(condition, f, operand) for operand in node.values]
            return comparisons.every(f, tests, wanted=isinstance(node.op, ast.And))
        if isinstance(node, ast.Compare):
            return _chain(f, evaluate(f, node.left), node.ops, node.comparators, is_test=True)
        return comparisons.truth(f, evaluate(f, node))


def _evaluate(f: Frame, node: ast.expr) -> Value:
    match node:
        case ast.Constant(value):
            return attributes.lift(f, value)
        case ast.Name(name):
            return local(f, name) or _global(f, name)
        case ast.Attribute(ast.Call() as owner, name) if _is_super(f, owner):
            return _inherited(f, owner, name)
        case ast.Attribute(owner, name):
            return attributes.get(f, evaluate(f, owner), f.scope.source.mangled(name))
        case ast.Subscript(container, key):
            return containers.get_item(f, *evaluate_all(f, [container, key]))
        case ast.Slice(lower, upper, step):
            bounds = [bound or ast.Constant(None) for bound in (lower, upper, step)]
            return pack(evaluate_all(f, bounds), "a slice")
        case ast.BinOp(left, op, right):
            return numbers.binary(f, numbers.NAMES[type(op)], *evaluate_all(f, [left, right]))
        case ast.UnaryOp(ast.Not(), operand):
            return comparisons.negated(condition(f, operand))
        case ast.UnaryOp(op, operand):
            return numbers.unary(f, numbers.NAMES[type(op)], evaluate(f, operand))
        case ast.BoolOp(op, operands):
            return _first_decisive(f, operands, isinstance(op, ast.Or))
        case ast.Compare(left, ops, comparators):
            return _chain(f, evaluate(f, left), ops, comparators)
        case ast.IfExp(test, body, orelse):
            word = condition(f, test).word
            return f.cases([(word, later(_kept, f, body)), ("True", later(_kept, f, orelse))])
        case ast.NamedExpr(target, value):
            result = f.pin(_kept(f, value))
            statements.assign(f, target, result)
            return result
        case ast.Call():
            return _call(f, node)
        case ast.Lambda() | ast.GeneratorExp():
            return calls.closure(f, f.scope.source.inner(node))
        case ast.Tuple(items) if len(items) > attributes.LONGEST_INLINED and all(
            isinstance(item, ast.Constant) for item in items
        ):
            return attributes.fixed(f, items[0], tuple(map(ast.literal_eval, items)))
        case ast.Tuple(items) if not any(isinstance(item, ast.Starred) for item in items):
            return f.checked(pack(f.in_order(later(_kept, f, item) for item in items)))
        case ast.List(items) | ast.Tuple(items) | ast.Set(items):
            return _display(f, node, items)
        case ast.Dict(keys, values):
            table = containers.empty(f, dict)
            for entry, value in zip(keys, values, strict=True):
                if entry is None:
                    calls.library(f, "dict_merge", table, evaluate(f, value))
                else:
                    _put(f, table, entry, value)
            return table
        case ast.ListComp() | ast.SetComp() | ast.DictComp():
            return _comprehension(f, node)
        case ast.JoinedStr():
            raise ty.Unsupported(numbers.NO_TEXT)
    raise ty.Unsupported("this kind of expression. Write it with plain statements.")


def _kept(f: Frame, node: ast.expr) -> Value:
    value = evaluate(f, node)
    is_slice = isinstance(value.type, ty.Struct) and value.type.form == "a slice"
    with f.at(node):
        return value if is_slice or f.scope.source.internal else keepable(f, value)


def local(f: Frame, name: str) -> Value | None:
    scope: Scope | None = f.scope
    while scope is not None:
        if name in scope.bound:
            return scope.bound[name]
        if name in scope.functions:
            f.get_variable(name)
            with f.inside(scope):
                return calls.closure(f, scope.functions[name])
        if scope.owns_variables and name in scope.source.assigned:
            value = f.get_variable(name)
            return f.pin(value) if name in scope.source.set_in_expressions else value
        scope = scope.parent
    return None


def _global(f: Frame, name: str) -> Value:
    function, mangled = f.scope.source.function, f.scope.source.mangled(name)

    def find() -> object:
        if function.__closure__ and name in function.__code__.co_freevars:
            return function.__closure__[function.__code__.co_freevars.index(name)].cell_contents
        return function.__globals__.get(mangled, vars(builtins).get(mangled, ty.Absent))

    thing = find() if f.scope.source.internal else attributes.looked_up(f, find, (function, name))
    return f.stop() if thing is ty.Absent else attributes.lift(f, thing)


def _is_super(f: Frame, node: ast.expr) -> bool:
    is_named = isinstance(node, ast.Call) and getattr(node.func, "id", None) == "super"
    return is_named and (local(f, "super") or _global(f, "super")).type == ty.Constant(super)


def _inherited(f: Frame, call: ast.Call, name: str) -> Value:
    scope = f.scope
    while scope.parent is not None:
        scope = scope.parent
    if call.args:
        owner, receiver = evaluate_all(f, call.args)
    else:
        owner, receiver = local(f, "__class__") or _global(f, "__class__"), scope.first or f.stop()
    cls = attributes.class_of(receiver.type)
    found = attributes.member(
        f, cls, scope.source.mangled(name), getattr(owner.type, "thing", None)
    )
    if found is object.__init__:
        return attributes.lift(f, _do_nothing)
    if result := attributes.from_class(f, receiver, found):
        return result
    if hasattr(type(found), "__get__"):
        raise ty.Unsupported(f"the {name} of a built-in base class. Write it out.")
    return f.stop() if found is ty.Absent else attributes.lift(f, found)


def _do_nothing() -> None:
    pass


def _first_decisive(f: Frame, operands: list[ast.expr], is_or: bool) -> Value:
    first = _kept(f, operands[0])
    if len(operands) == 1:
        return first
    return _unless_decided(f, first, later(_first_decisive, f, operands[1:], is_or), is_or)


def _unless_decided(f: Frame, first: Value, rest: Thunk, is_or: bool) -> Value:
    """`first or rest()`, or `first and rest()`."""

    def one(value: Value) -> Value:
        test = comparisons.truth(f, value)
        decides = test if is_or else comparisons.negated(test)
        return f.cases([(decides.word, lambda: value), ("True", rest)])

    is_brief = first.type is ty.BOOL and len(first.word) < 30
    return f.dispatch(first if is_brief else f.share(first), one)


def _chain(
    f: Frame, left: Value, ops: list[ast.cmpop], nodes: list[ast.expr], *, is_test: bool = False
) -> Value:
    """Translate a chain of comparisons. With `is_test`, only the truth of the result is needed."""
    op, node = ops[0], nodes[0]
    is_membership = isinstance(op, ast.In | ast.NotIn)
    is_hashed = isinstance(node, ast.Set)
    if is_membership and isinstance(node, ast.List | ast.Set) and len(ops) == 1:
        node = ast.copy_location(_as_tuple(f, node), node)  # nothing need be made
    left, right = f.in_order([lambda: left, later(evaluate, f, node)])
    right = f.share(right) if len(ops) > 1 else right
    if is_membership and is_hashed and ty.is_plain_tuple(right.type):
        left = f.share(sets.as_member(f, left))
        for key in (left, *right.parts()):
            hashing.hashed(f, key)
        tests = [later(hashing.same_key, f, part, left) for part in right.parts()]
        result = comparisons.every(f, tests, wanted=False)
    elif is_membership:
        result = containers.contains(f, right, left)
    elif isinstance(op, ast.Is | ast.IsNot):
        result = comparisons.identical(f, left, right)
    else:
        result = comparisons.compare(f, _SIGNS[type(op)], left, right)
    if isinstance(op, ast.NotIn | ast.IsNot):
        result = comparisons.negated(result)
    result = comparisons.truth(f, result) if is_test else result
    if len(ops) == 1:
        return result
    rest = partial(_chain, f, right, ops[1:], nodes[1:], is_test=is_test)
    if is_test:
        return comparisons.every(f, [lambda: result, rest])
    return _unless_decided(f, result, rest, False)


def _as_tuple(f: Frame, node: ast.List | ast.Set) -> ast.expr:
    """The display as a tuple node. Every pass gets the same node, since nodes are used as keys."""
    if any(isinstance(item, ast.Starred) for item in node.elts):
        return node
    return cast(ast.expr, f.context.made_tuples.setdefault(node, (ast.Tuple(node.elts),))[0])


def _call(f: Frame, node: ast.Call) -> Value:
    callee, method = node.func, None
    if isinstance(callee, ast.Attribute) and not _is_super(f, callee.value):
        method, callee = f.scope.source.mangled(callee.attr), callee.value
    target = evaluate(f, callee)
    if isinstance(
        target.type, ty.Constant
    ):  # `print` is the trouble in print(f"..."), not the string
        builtin_functions.refuse(
            getattr(target.type.thing, method, None) if method else target.type.thing
        )
    elif isinstance(target.type, ty.Opaque) and method:
        raise numbers.unusable(target.type)
    nodes = [each.value if isinstance(each, ast.Starred) else each for each in node.args]
    nodes += [keyword.value for keyword in node.keywords]
    if method is not None and _is_held(f, target, method, nodes):
        target, method = attributes.get(f, target, method), None
    target, *given = f.in_order([lambda: target, *(later(evaluate, f, each) for each in nodes)])
    target, *given = map(f.checked, (target, *given))
    arguments = _positional(f, target, list(zip(node.args, given, strict=False)))
    keywords = {}
    for keyword, value in zip(node.keywords, given[len(node.args) :], strict=True):
        if keyword.arg is not None:
            keywords[keyword.arg] = value
        elif not (isinstance(value.type, ty.Struct) and value.type.form == "**"):
            raise ty.Unsupported("** in a call. Name the arguments.")
    if method is None:
        return calls.call(f, target, arguments, keywords)
    return calls.call_method(f, target, method, arguments, keywords)


def _is_held(f: Frame, target: Value, name: str, arguments: list[ast.expr]) -> bool:
    """Whether the function is an attribute that working out the arguments could change."""
    if not isinstance(target.type, ty.Object) or not arguments:
        return False
    return not isinstance(attributes.member(f, target.type.cls, name), FunctionType)


def _positional(f: Frame, target: Value, given: list[tuple[ast.expr, Value]]) -> list[Value]:
    """The arguments, with those after a `*` spread out."""
    arguments: list[Value] = []
    for node, value in given:
        if not isinstance(node, ast.Starred):
            arguments.append(value)
            continue
        value = f.dispatch(value, lambda v: v if v.type != NO_VALUE.type else f.stop())
        value = containers.bare_tuple(f, value)
        if ty.is_plain_tuple(value.type):
            arguments += value.parts()
        elif target.type in (ty.Constant(min), ty.Constant(max)) and node is given[-1][0]:
            return [_as_one_list(f, arguments, value)]
        else:
            raise ty.Unsupported("* on a list in a call. Pass the list, or its items one by one.")
    return arguments


def _as_one_list(f: Frame, first: list[Value], rest: Value) -> Value:
    """`min(a, *b)` is `min([a, *b])`, unless that leaves it one argument."""
    first, rest = [f.share(value) for value in first], f.share(rest)
    made = containers.empty(f, list, what="*")
    for value in first:
        append(f, made, value)
    iteration.each(f, rest, lambda value: append(f, made, value))
    length = containers.length(f, made).word
    f.require(f"({length} > 1)", "min or max of one argument after *. Put the arguments in [ ].")
    return made


def _display(f: Frame, node: ast.expr, items: list[ast.expr]) -> Value:
    cls = {ast.List: list, ast.Tuple: tuple, ast.Set: set}[type(node)]
    made = containers.empty(f, cls)
    for item in items:
        if isinstance(item, ast.Starred):
            iteration.each(f, evaluate(f, item.value), lambda value: _add(f, made, value))
        else:
            _add(f, made, evaluate(f, item))
    return made


def _add(f: Frame, made: Value, value: Value) -> None:
    if isinstance(made.type, ty.Container) and made.type.is_table:
        calls.library(f, "set_add", made, keepable(f, value))
    else:
        append(f, made, value)


def _put(f: Frame, table: Value, key: ast.expr, value: ast.expr) -> None:
    pair = f.in_order(later(_kept, f, node) for node in (key, value))
    calls.library(f, "dict_put", table, *pair)


def _comprehension(f: Frame, node: ast.ListComp | ast.SetComp | ast.DictComp) -> Value:
    first = f.share(evaluate(f, node.generators[0].iter))
    unordered = sets.loop_in_any_order(first) if isinstance(node, ast.SetComp) else None
    cls = {ast.ListComp: list, ast.SetComp: set}.get(type(node), dict)
    made = containers.empty(f, list if unordered else cls)

    def innermost() -> None:
        if isinstance(node, ast.DictComp):
            _put(f, made, node.key, node.value)
        else:
            _add(f, made, evaluate(f, node.elt))

    iteration.clauses(f, node.generators, unordered or first, innermost)
    return calls.library(f, "set_of_unordered", made) if unordered else made
