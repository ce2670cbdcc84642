"""Translates statements. After a refusal, the rest of the function is still checked."""

import ast
from collections.abc import Callable
from functools import partial
from typing import Any

from ..backend.cache import TOO_DEEP
from ..stdlib import arrays, containers, numbers, sets
from . import attributes, calls, captures, expressions, iteration, operators, patterns
from . import types as ty
from .frame import Frame, Unreachable, UserLoop
from .scopes import Scope
from .sources import defaults_of, parameters_of
from .values import NO_VALUE, Value, convert, effect, integer, keepable, later, pack

_ADVICE: dict[type, str] = {
    ast.Try: "try. Test first, as in `if self.jobs:` or `if key in table:`.",
    ast.With: "with. Keep files out of the transitions, and write them in results() or exit().",
    ast.Global: "global. Keep what changes in a component's state.",
    ast.Nonlocal: "nonlocal. Return the new value instead.",
    ast.Import: "an import inside a function. Move it to the top of the file.",
    ast.ImportFrom: "an import inside a function. Move it to the top of the file.",
    ast.ClassDef: "a class inside a function. Move it to the top of the file.",
}


def block(f: Frame, body: list[ast.stmt]) -> None:
    for statement in body:
        execute(f, statement)


def execute(f: Frame, node: ast.stmt) -> None:
    try:
        with f.at(node):
            try:
                _execute(f, node)
            except (ty.Unsupported, Unreachable):
                raise
            except RecursionError:
                raise ty.Unsupported(TOO_DEEP) from None
            except Exception as error:  # the user needs the line, not our traceback
                raise ty.Unsupported(
                    f"this line ({error!r:.80}). Write it in simpler steps."
                ) from error
    except ty.Unsupported as refusal:
        if f.scope.source.internal:
            raise
        f.context.refusals.append(refusal.site)
        f.stop()


def _execute(f: Frame, node: ast.stmt) -> None:
    match node:
        case ast.Pass() | ast.Expr(ast.Constant()) | ast.AnnAssign(value=None):
            pass
        case ast.Expr(value):
            f.share(expressions.evaluate(f, value))  # it may fault, as Python's would raise
        case ast.Assign([ast.Name(name)], ast.Lambda() as function):
            _define(f, name, function)
        case ast.FunctionDef(name, decorator_list=[]):
            _define(f, name, node)
        case ast.Assign(targets, value):
            result = expressions.evaluate(f, value)
            if len(targets) > 1:
                result = f.pin(keepable(f, result))
            for target in targets:
                assign(f, target, result)
        case ast.AnnAssign(target, value=value) if value is not None:
            assign(f, target, expressions.evaluate(f, value))
        case ast.AugAssign():
            _update(f, node)
        case ast.Return(value):
            give_back(f, expressions.evaluate(f, value) if value else NO_VALUE)
        case ast.If():
            _branch(f, node)
        case ast.While() | ast.For():
            _loop(f, node)
        case ast.Break():
            if flag := f.user_loops[-1].unbroken:
                f.emit(f"{flag} = False")
            f.leave(f.user_loops[-1].depth)
        case ast.Continue():
            f.next_iteration()
        case ast.Raise():
            f.stop()  # Python takes the step again, and makes the exception
        case ast.Assert(test):
            if __debug__ or f.scope.source.internal:
                f.require(expressions.condition(f, test).word)
        case ast.Match():
            patterns.match(f, node)
        case ast.Delete(targets):
            for target in targets:
                if not isinstance(target, ast.Subscript):
                    raise ty.Unsupported("del of a variable or an attribute. Set it to None.")
                pair = expressions.evaluate_all(f, [target.value, target.slice])
                containers.delete_item(f, *pair)
        case _:
            raise ty.Unsupported(
                _ADVICE.get(type(node), "this kind of statement. Write a plain method.")
            )


def give_back(f: Frame, value: Value) -> None:
    value = keepable(f, value)
    words = convert(f, value, f.specialization.result.admit(value.type)).words
    f.emit(f"return {', '.join(words)}".rstrip())
    raise Unreachable


def _function_scope(f: Frame) -> Scope:
    scope = f.scope
    while scope.parent is not None:
        scope = scope.parent
    if not scope.owns_variables:
        raise ty.Unsupported(":= inside a generator expression or lambda. Write a for loop.")
    return scope


def _define(f: Frame, name: str, node: ast.FunctionDef | ast.Lambda) -> None:
    """Define an inner function. If it can, it captures its variables anew at each use."""
    scope = _function_scope(f)
    source = scope.source
    assert not isinstance(source.node, ast.GeneratorExp)
    is_only = len(source.assigned[name]) == 1 and name not in parameters_of(source.node)
    if is_only and all(isinstance(each, ast.Constant) for each in defaults_of(node)):
        scope.functions[name] = source.inner(node)
        f.set_variable(name, NO_VALUE)  # so that a use on a path that skips this line is a fault
    else:
        function = calls.closure(f, source.inner(node))
        captures.require_unassigned_later(f, function.type, source, node)
        f.set_variable(name, function)


def assign(f: Frame, target: ast.expr, value: Value) -> None:
    unpack(f, target, value, lambda one, part: _assign_one(f, one, part))


def set_variable(f: Frame, name: str, value: Value, node: Any) -> None:
    captures.require_unassigned_later(f, value.type, _function_scope(f).source, node)
    f.set_variable(name, value if f.scope.source.internal else keepable(f, value), node)


def _assign_one(f: Frame, target: ast.expr, value: Value) -> None:
    match target:
        case ast.Name(name):
            set_variable(f, name, value, target)
        case ast.Attribute(owner, name):
            value, held = f.in_order([lambda: value, later(expressions.evaluate, f, owner)])
            attributes.put(f, held, f.scope.source.mangled(name), value)
        case ast.Subscript(container, key):
            thunks = [later(expressions.evaluate, f, each) for each in (container, key)]
            value, held, index = f.in_order([lambda: value, *thunks])
            containers.set_item(f, held, index, value)


def unpack(
    f: Frame, target: ast.expr, whole: Value, bind: Callable[[ast.expr, Value], None]
) -> None:
    if not isinstance(target, ast.Tuple | ast.List):
        return bind(target, whole)
    targets = target.elts
    star = next((k for k, each in enumerate(targets) if isinstance(each, ast.Starred)), None)
    after = 0 if star is None else len(targets) - star - 1

    def parts_of(value: Value) -> Value:
        value = containers.bare_tuple(f, value)
        if not ty.is_plain_tuple(value.type):
            items = containers.empty(f, list)
            calls.library(f, "extend", items, value)
            value = items
        length = containers.length(f, value)
        enough = f">= {len(targets) - 1}" if star is not None else f"== {len(targets)}"
        f.require(str(_holds(length.word, enough)))
        parts = []
        for k in range(len(targets)):
            if k == star:
                rest = containers.empty(f, list, what="*")
                end = attributes.lift(f, -after or None)
                calls.library(f, "take_slice", rest, value, integer(str(k)), end, NO_VALUE)
                parts.append(rest)
            else:
                index = k if star is None or k < star else k - len(targets)
                parts.append(f.pin(containers.get_item(f, value, attributes.lift(f, index))))
        return pack(parts)

    for each, part in zip(targets, f.dispatch(f.pin(whole), parts_of).parts(), strict=True):
        unpack(f, each.value if isinstance(each, ast.Starred) else each, part, bind)
    return None


def _holds(length: str, test: str) -> bool | str:
    sign, wanted = test.split()
    if not length.isdigit():
        return f"({length} {test})"
    return length == wanted or (sign == ">=" and int(length) > int(wanted))


def _update(f: Frame, node: ast.AugAssign) -> None:
    target, name = node.target, numbers.NAMES[type(node.op)]
    if isinstance(target, ast.Attribute):
        owner, field = f.share(expressions.evaluate(f, target.value)), target.attr
        field = f.scope.source.mangled(field)
        read = later(attributes.get, f, owner, field)
    elif isinstance(target, ast.Subscript):
        owner, key = map(f.share, expressions.evaluate_all(f, [target.value, target.slice]))
        read = later(containers.get_item, f, owner, key)
    else:
        read = later(expressions.evaluate, f, target)
    old, other = f.in_order([read, later(expressions.evaluate, f, node.value)])
    new = f.dispatch(old, lambda value: _in_place(f, name, value, other))
    if isinstance(target, ast.Attribute):
        attributes.put(f, owner, field, new)
    elif isinstance(target, ast.Subscript):
        containers.set_item(f, owner, key, new)
    else:
        assign(f, target, new)


def _in_place(f: Frame, name: str, value: Value, other: Value) -> Value:
    typ = value.type
    if attributes.defines(f, typ, f"__i{name}__"):
        value, other = f.share(value), f.share(other)
        own = later(calls.call_method, f, value, f"__i{name}__", [other])
        return operators.first_to_answer(f, [own, later(numbers.binary, f, name, value, other)])
    if isinstance(typ, ty.Array):
        f.effect()
        return arrays.update(f, f.share(value), numbers.binary(f, name, value, other))
    if sets.is_set(typ):
        return f.dispatch(other, lambda one: sets.operate(f, name, value, one, in_place=True))
    if isinstance(typ, ty.Container) and typ.cls is not tuple and not typ.is_table:
        if name != "add":
            raise ty.Unsupported(f"this operator in place on a {typ}. Write x = x * n.")
        for option in ty.options(other.type):
            if isinstance(option, ty.Array | ty.Number) or attributes.defines(
                f, option, "__radd__"
            ):
                raise ty.Unsupported(f"+= of a {option} to a {typ}. Write extend or append.")
        value = f.share(value)
        calls.call_method(f, value, "extend", [other])
        return value
    return numbers.binary(f, name, value, other)


def _branch(f: Frame, node: ast.If) -> None:
    chain = [node]
    while len(rest := chain[-1].orelse) == 1 and isinstance(rest[0], ast.If):
        chain.append(rest[0])
    f.first_of(
        [(later(expressions.condition, f, n.test), effect(partial(_then, f, n))) for n in chain],
        effect(lambda: block(f, rest)),
    )


def _then(f: Frame, node: ast.If) -> None:
    """Translate an `if`'s body. One that an always false attribute guards need not compile."""
    context, switch = f.context, _switch(f, node.test)
    if switch and (node, f.this) in context.switched_off and context.is_off(*switch):
        context.off.add(switch)
        f.stop()
    count = len(context.refusals)
    try:
        block(f, node.body)
    finally:
        if len(context.refusals) > count and switch and context.is_off(*switch):
            context.switched_off.add((node, f.this))
            context.changed = True


def _switch(f: Frame, test: ast.expr) -> tuple[type, tuple[str, ...]] | None:
    names: tuple[str, ...] = ()
    while isinstance(test, ast.Attribute):
        names, test = (f.scope.source.mangled(test.attr), *names), test.value
    first = f.scope.bound.get(test.id) if isinstance(test, ast.Name) else None
    if not names or f.this is None or first is None or first.words != ("this",):
        return None
    tvar = f.context.fields.get(f.this, {}).get(names[0])
    fixed = tvar is not None and ty.WRITTEN not in tvar.marks and "p" not in tvar.type.words
    return (f.this, names) if fixed else None


def _loop(f: Frame, node: ast.While | ast.For) -> None:
    unbroken = f.temporary("True") if node.orelse else None

    def turn() -> None:
        assert isinstance(node, ast.While)
        f.leave_unless(expressions.condition(f, node.test).word)
        f.emit("tick(m)")
        block(f, node.body)

    def body(item: Value) -> None:
        assert isinstance(node, ast.For)
        assign(f, node.target, item)
        block(f, node.body)

    f.user_loops.append(UserLoop(f.depth, unbroken))
    try:
        if isinstance(node, ast.While):
            f.loop(turn)
        else:
            items = expressions.evaluate(f, node.iter)
            captures.require_unassigned_in(f, items.type, [node.target, *node.body])
            iteration.each(f, items, body)
    finally:
        f.user_loops.pop()
    if unbroken:
        f.when(unbroken, lambda: block(f, node.orelse))
