"""Calls. A function is translated once for each set of kinds that it is called with."""

import ast
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import partial
from types import MethodType
from typing import Any

from devs_kernel.engines.compiled import library as the_library
from devs_kernel.engines.compiled.translate import (
    attributes,
    built_ins,
    captures,
    constructors,
    containers,
    expressions,
    numbers,
    statements,
)
from devs_kernel.engines.compiled.translate.frame import Dead, Frame, Scope
from devs_kernel.engines.compiled.translate.kinds import (
    NONE,
    NOTHING,
    Kind,
    Known,
    Object,
    Opaque,
    Refused,
    Struct,
    word_names,
)
from devs_kernel.engines.compiled.translate.observe import captured
from devs_kernel.engines.compiled.translate.sources import Source
from devs_kernel.engines.compiled.translate.values import (
    NO_VALUE,
    Value,
    is_generator,
    keepable,
    pack,
    zeros,
)
from devs_kernel.engines.compiled.translate.world import Version, World, global_name, local_name

Keywords = Mapping[str, Value]
_DEEPEST = 25
_NO_KEYWORDS: Keywords = {}


def library(f: Frame, name: str, /, *arguments: Value, **keywords: Value) -> Value:
    return call(f, Value(Known(getattr(the_library, name))), arguments, keywords)


def call_method(
    f: Frame, owner: Value, name: str, arguments: Sequence[Value], keywords: Keywords = _NO_KEYWORDS
) -> Value:
    return f.dispatch(owner, lambda one: call(f, attributes.get(f, one, name), arguments, keywords))


def call(
    f: Frame, function: Value, arguments: Sequence[Value], keywords: Keywords = _NO_KEYWORDS
) -> Value:
    return f.dispatch(function, lambda one: _call(f, one, list(arguments), dict(keywords)))


def _call(f: Frame, function: Value, arguments: list[Value], keywords: dict[str, Value]) -> Value:
    kind = function.kind
    if isinstance(kind, Struct) and kind.form is MethodType:
        method, receiver = function.parts()
        return call(f, method, [receiver, *arguments], keywords)
    if isinstance(kind, Struct) and isinstance(kind.form, Source) and not is_generator(kind):
        inner = dict(zip(kind.names, function.parts(), strict=True))
        return _enter(f, kind.form, _bind(f, kind.form, inner, arguments, keywords))
    if isinstance(kind, Opaque):
        raise Refused(f"calling a {kind}. Write a lambda or a def in its place.")
    if attributes.defines(f, kind, "__call__"):
        return call_method(f, function, "__call__", arguments, keywords)
    if not isinstance(kind, Known) or kind == NONE:
        f.stop()
    thing = kind.thing
    if isinstance(thing, attributes.BuiltIn):
        if thing.is_effect:
            f.effect()
        return _call_built_in(f, thing.name, arguments[0], arguments[1:], keywords)
    if result := built_ins.call(f, thing, arguments, keywords):
        return result
    if isinstance(thing, type):
        return constructors.construct(f, thing, arguments, keywords)
    source = f.world.source(thing)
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
    if isinstance(receiver.kind, Opaque):
        raise numbers.unusable(receiver.kind)
    return containers.call_method(f, receiver, name, arguments, keywords)


def _bind(
    f: Frame,
    source: Source,
    inner: dict[str, Value],
    arguments: list[Value],
    keywords: dict[str, Value],
    defaults: Mapping[str, Any] = _NO_KEYWORDS,
) -> dict[str, Value]:
    """The parameters, and then what the function captured."""
    assert not isinstance(source.node, ast.GeneratorExp)
    declared = source.node.args
    if declared.kwarg and keywords:
        raise Refused(f"**{declared.kwarg.arg} in {source.__name__}. Name the parameters.")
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
    world = f.world
    key = source, world.is_sorting, *(value.kind for value in bound.values())
    if key in world.calling or len(world.calling) > _DEEPEST:
        raise Refused(f"recursion through {source.__name__}. Write it as a loop, with a list.")
    world.calling.append(key)
    try:
        if source.is_short:
            return _write_out(f, source, bound)
        if key not in world.versions:
            world.versions[key] = Version(world.cell())
        version = world.versions[key]
        if not any(version is callee for callee in f.version.callees):
            f.version.callees.append(version)
        if version.name is None and world.is_draft:
            reads, world.reads = world.reads, None
            version.name, world.reads = "settled" if version.is_settled() else None, reads
        if version.name is None:
            _translate(world, version, source, {name: v.kind for name, v in bound.items()})
    finally:
        world.calling.pop()
    if version.has_effects:
        f.effect()
    words = ", ".join(["m", *(word for value in bound.values() for word in value.words)])
    kind = version.result.kind
    results = [f.temporary() for _ in kind.words]
    f.emit(f"{', '.join(results)}{' = ' if results else ''}{version.name}({words})")
    return f.stop() if kind is NOTHING else Value(kind, tuple(results))


def _write_out(f: Frame, source: Source, bound: dict[str, Value]) -> Value:
    shared = {name: f.share(value) for name, value in bound.items()}
    first = next(iter(shared.values()), None)
    with f.inside(Scope(source, shared, inlined_at=f.key(), first=first)):
        for statement in source.body:
            if not isinstance(statement, ast.Return):
                statements.execute(f, statement)
            elif statement.value is not None:
                return expressions.evaluate(f, statement.value)
    return NO_VALUE


def _translate(world: World, version: Version, source: Source, kinds: dict[str, Kind]) -> None:
    scope = Scope(source, {}, owns_variables=True)
    f = Frame(world, version, scope)
    parameters = []
    for k, (name, kind) in enumerate(kinds.items()):
        if k == 0 and isinstance(kind, Object):
            f.this, words = kind.cls, ["this"]
        else:
            words = [f.names.new(word) for word in word_names(local_name(name), kind)]
        parameters += words
        scope.bound[name] = Value(kind, tuple(words))
    scope.first = next(iter(scope.bound.values()), None)
    outer = world.reads
    world.reads = version.reads = []
    version.callees = []
    try:
        with suppress(Dead):
            for name in [name for name in kinds if name in source.assigned]:
                f.set_variable(name, scope.bound.pop(name))
            statements.block(f, source.body)
            statements.give_back(f, NO_VALUE)
    finally:
        world.reads = outer
    owner = f"{f.this.__name__}_" if f.this else ""
    takes = "".join(kind.words for kind in kinds.values())
    comment = "" if source.internal else f"{source.__name__}, {source.place(source.node)}"
    version.name = finish(f, owner + source.__name__.strip("_"), parameters, takes, comment)


def finish(f: Frame, wish: str, parameters: list[str], takes: str, comment: str = "") -> str:
    """Enter the frame's function in the world, and return its name. Twins share one."""
    gives = f.version.result.kind
    nothing = ", ".join(zeros(gives).words)
    lines = [*f.preamble, *f.lines]
    text = "\n".join(lines)
    if re.search(r"\bself\.", text) and f.this:
        lines.insert(0, f"self = {f.world.record(f.this)}(m, this)")
    for name, made in (("f[", "f = floats(m)"), ("run.", "run = Run(m, 0)")):
        if re.search(rf"(?<![\w.]){re.escape(name)}", text):
            lines.insert(0, made)
    body = "".join(f"    {line}\n" for line in lines or ["pass"]).removesuffix("    return\n")
    # numba must see that control ends at a fault.
    ending = rf"\1\2\n\1return {nothing}" if nothing else r"\1return \2"
    body = re.sub(r"(?m)^( +)(fail\(\d+\))$", ending, body) or "    pass\n"
    text = f"@jit({takes!r}, {gives.words!r})\ndef {{}}({', '.join(['m', *parameters])}):\n{body}"
    if text not in f.world.functions:
        f.world.functions[text] = f.world.names.new(global_name(wish)), comment
    return f.world.functions[text][0]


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
            raise Refused(f"recursion through {name}. Write it as a loop, with a list.")
        if found := expressions.local(f, name):
            inner[name] = found
    captures.require_unassigned_here(f, inner)
    return pack(list(inner.values()), source, inner)
