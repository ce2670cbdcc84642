"""Calls. A function is translated once for each set of types that it is called with."""

import ast
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import partial
from types import MethodType
from typing import Any

from ..stdlib import builtin_functions, containers, numbers
from ..stdlib import in_python as the_library
from . import attributes, captures, constructors, expressions, statements
from . import types as ty
from .context import Specialization, TranslationContext, global_name, local_name, word_names
from .frame import Frame, Unreachable
from .infer import captured
from .scopes import Scope
from .sources import Source
from .values import NO_VALUE, Value, is_generator, keepable, pack, zeros

Keywords = Mapping[str, Value]
_DEEPEST = 25
_NO_KEYWORDS: Keywords = {}


def library(f: Frame, name: str, /, *arguments: Value, **keywords: Value) -> Value:
    return call(f, Value(ty.Constant(getattr(the_library, name))), arguments, keywords)


def call_method(
    f: Frame, owner: Value, name: str, arguments: Sequence[Value], keywords: Keywords = _NO_KEYWORDS
) -> Value:
    return f.dispatch(owner, lambda one: call(f, attributes.get(f, one, name), arguments, keywords))


def call(
    f: Frame, function: Value, arguments: Sequence[Value], keywords: Keywords = _NO_KEYWORDS
) -> Value:
    return f.dispatch(function, lambda one: _call(f, one, list(arguments), dict(keywords)))


def _call(f: Frame, function: Value, arguments: list[Value], keywords: dict[str, Value]) -> Value:
    typ = function.type
    if isinstance(typ, ty.Struct) and typ.form is MethodType:
        method, receiver = function.parts()
        return call(f, method, [receiver, *arguments], keywords)
    if isinstance(typ, ty.Struct) and isinstance(typ.form, Source) and not is_generator(typ):
        inner = dict(zip(typ.names, function.parts(), strict=True))
        return _enter(f, typ.form, _bind(f, typ.form, inner, arguments, keywords))
    if isinstance(typ, ty.Opaque):
        raise ty.Unsupported(f"calling a {typ}. Write a lambda or a def in its place.")
    if attributes.defines(f, typ, "__call__"):
        return call_method(f, function, "__call__", arguments, keywords)
    if not isinstance(typ, ty.Constant) or typ == ty.NONE:
        f.stop()
    thing = typ.thing
    if isinstance(thing, attributes.BuiltIn):
        if thing.is_effect:
            f.effect()
        return _call_built_in(f, thing.name, arguments[0], arguments[1:], keywords)
    if result := builtin_functions.call(f, thing, arguments, keywords):
        return result
    if isinstance(thing, type):
        return constructors.construct(f, thing, arguments, keywords)
    source = f.context.source(thing)
    if not source.internal:  # a notebook's autoreload replaces these in place
        attributes.looked_up(f, partial(_definition, thing), thing)
    defaults = {name: value for name, value in captured(thing).items() if name[0] == "="}
    return _enter(f, source, _bind(f, source, {}, arguments, keywords, defaults))


def _definition(function: Any) -> tuple[Any, ...]:
    return function.__code__, function.__defaults__, *(function.__kwdefaults__ or {}).items()


def _call_built_in(
    f: Frame, name: str, receiver: Value, arguments: list[Value], keywords: dict[str, Value]
) -> Value:
    if name == "_next":
        return attributes.next_number(receiver, f)
    if name == "_replace":
        return (
            f.stop() if arguments else constructors.replaced(f, receiver, keywords, is_method=True)
        )
    if isinstance(receiver.type, ty.Opaque):
        raise numbers.unusable(receiver.type)
    return containers.call_method(f, receiver, name, arguments, keywords)


def _bind(
    f: Frame,
    source: Source,
    inner: dict[str, Value],
    arguments: list[Value],
    keywords: dict[str, Value],
    defaults: Mapping[str, Any] = _NO_KEYWORDS,
) -> dict[str, Value]:
    """The values of the parameters, followed by those of the variables that it captured."""
    assert not isinstance(source.node, ast.GeneratorExp)
    declared = source.node.args
    if declared.kwarg and keywords:
        raise ty.Unsupported(f"**{declared.kwarg.arg} in {source.__name__}. Name the parameters.")
    if not source.internal:
        arguments = [keepable(f, f.share(value)) for value in arguments]
        keywords = {name: keepable(f, value) for name, value in keywords.items()}
    positional = [each.arg for each in (*declared.posonlyargs, *declared.args)]
    named = [*positional, *(each.arg for each in declared.kwonlyargs)]
    given = dict(zip(positional, arguments, strict=False))
    too_many = len(arguments) > len(positional) and not declared.vararg
    nameable = named[len(declared.posonlyargs) :]
    if too_many or keywords.keys() & given.keys() or keywords.keys() - set(nameable):
        f.stop()
    given |= keywords
    bound = {}
    for name in named:
        if f"={name}" in defaults and name not in given:
            given[name] = attributes.lift(f, defaults[f"={name}"])
        bound[name] = given.get(name) or inner.get(f"={name}") or f.stop()
    if declared.vararg:
        bound[declared.vararg.arg] = pack(arguments[len(positional) :])
    if declared.kwarg:
        bound[declared.kwarg.arg] = pack([], "**")
    return bound | {name: value for name, value in inner.items() if name.isidentifier()}


def _enter(f: Frame, source: Source, bound: dict[str, Value]) -> Value:
    context = f.context
    key = source, context.is_sorting, *(value.type for value in bound.values())
    if key in context.calling or len(context.calling) > _DEEPEST:
        raise ty.Unsupported(
            f"recursion through {source.__name__}. Write it as a loop, with a list."
        )
    context.calling.append(key)
    try:
        if source.is_inlined:
            return _inline(f, source, bound)
        if key not in context.specializations:
            context.specializations[key] = Specialization(context.new_tvar())
        specialization = context.specializations[key]
        if not any(specialization is callee for callee in f.specialization.callees):
            f.specialization.callees.append(specialization)
        if specialization.name is None and context.is_draft:
            reads, context.reads = context.reads, None
            specialization.name, context.reads = (
                "settled" if specialization.is_settled() else None,
                reads,
            )
        if specialization.name is None:
            _translate(context, specialization, source, {name: v.type for name, v in bound.items()})
    finally:
        context.calling.pop()
    if specialization.has_effects:
        f.effect()
    words = ", ".join(["m", *(word for value in bound.values() for word in value.words)])
    typ = specialization.result.type
    results = [f.temporary() for _ in typ.words]
    f.emit(f"{', '.join(results)}{' = ' if results else ''}{specialization.name}({words})")
    return f.stop() if typ is ty.NOTHING else Value(typ, tuple(results))


def _inline(f: Frame, source: Source, bound: dict[str, Value]) -> Value:
    shared = {name: f.share(value) for name, value in bound.items()}
    first = next(iter(shared.values()), None)
    with f.inside(Scope(source, shared, inlined_at=f.key(), first=first)):
        for statement in source.body:
            if not isinstance(statement, ast.Return):
                statements.execute(f, statement)
            elif statement.value is not None:
                return expressions.evaluate(f, statement.value)
    return NO_VALUE


def _translate(
    context: TranslationContext,
    specialization: Specialization,
    source: Source,
    types: dict[str, ty.Type],
) -> None:
    scope = Scope(source, {}, owns_variables=True)
    f = Frame(context, specialization, scope)
    parameters = []
    for k, (name, typ) in enumerate(types.items()):
        if k == 0 and isinstance(typ, ty.Object):
            f.this, words = typ.cls, ["this"]
        else:
            words = [f.names.new(word) for word in word_names(local_name(name), typ)]
        parameters += words
        scope.bound[name] = Value(typ, tuple(words))
    scope.first = next(iter(scope.bound.values()), None)
    outer = context.reads
    context.reads = specialization.reads = []
    specialization.callees = []
    try:
        with suppress(Unreachable):
            for name in [name for name in types if name in source.assigned]:
                f.set_variable(name, scope.bound.pop(name))
            statements.block(f, source.body)
            statements.give_back(f, NO_VALUE)
    finally:
        context.reads = outer
    owner = f"{f.this.__name__}_" if f.this else ""
    takes = "".join(typ.words for typ in types.values())
    comment = "" if source.internal else f"{source.__name__}, {source.place(source.node)}"
    specialization.name = finish(f, owner + source.__name__.strip("_"), parameters, takes, comment)


def finish(f: Frame, wish: str, parameters: list[str], takes: str, comment: str = "") -> str:
    """Add the frame's function to the module and return its name. Equal functions share one."""
    gives = f.specialization.result.type
    nothing = ", ".join(zeros(gives).words)
    lines = [*f.preamble, *f.lines]
    text = "\n".join(lines)
    if re.search(r"\bself\.", text) and f.this:
        lines.insert(0, f"self = {f.context.record(f.this)}(m, this)")
    for name, made in (("f[", "f = floats(m)"), ("run.", "run = Run(m, 0)")):
        if re.search(rf"(?<![\w.]){re.escape(name)}", text):
            lines.insert(0, made)
    body = "".join(f"    {line}\n" for line in lines or ["pass"]).removesuffix("    return\n")
    # numba must see that control ends at a fault.
    ending = rf"\1\2\n\1return {nothing}" if nothing else r"\1return \2"
    body = re.sub(r"(?m)^( +)(fail\(\d+\))$", ending, body) or "    pass\n"
    text = f"@jit({takes!r}, {gives.words!r})\ndef {{}}({', '.join(['m', *parameters])}):\n{body}"
    if text not in f.context.functions:
        f.context.functions[text] = f.context.names.new(global_name(wish)), comment
    return f.context.functions[text][0]


def closure(f: Frame, source: Source) -> Value:
    """A lambda, inner function or generator expression, with the values that it captures."""
    node = source.node
    if isinstance(node, ast.GeneratorExp):
        early = {"=iterable": node.generators[0].iter}
    else:
        declared = node.args
        names = reversed([each.arg for each in (*declared.posonlyargs, *declared.args)])
        pairs = [*zip(names, reversed(declared.defaults), strict=False)]
        pairs += [
            (a.arg, v) for a, v in zip(declared.kwonlyargs, declared.kw_defaults, strict=True) if v
        ]
        early = {f"={name}": value for name, value in pairs}
    inner = {}
    for name, expression in early.items():
        value = f.pin(expressions.evaluate(f, expression))
        inner[name] = value if name == "=iterable" else keepable(f, value)
    for name in source.free:
        if name == source.__name__:
            raise ty.Unsupported(f"recursion through {name}. Write it as a loop, with a list.")
        if found := expressions.local(f, name):
            inner[name] = found
    captures.require_unassigned_here(f, inner)
    return pack(list(inner.values()), source, inner)
