"""Translates loops. An iterator is never an object: each becomes a counter and a test."""

import ast
from collections import deque
from collections.abc import Callable, Sequence
from typing import cast

from ..stdlib import comparisons, containers, sets
from . import attributes, captures, expressions, statements
from . import types as ty
from .frame import Frame, Thunk
from .scopes import Scope
from .sources import bindings, free_names
from .values import Value, effect, integer, is_generator, keepable, load, pack, width

LAZY = ("zip", "zip(strict)", "enumerate", "reversed")
Body = Callable[[Value], object]
_CHANGED = "changing a dict or a deque in a loop over it. Loop over list(...) of it."


def each(f: Frame, iterable: Value, body: Body) -> None:
    """Emit a loop that runs `body` on every item."""

    def one(value: Value) -> None:
        if is_generator(value.type):
            _generate(f, f.pin(value), body)
        else:
            following = _cursor(f, f.pin(value))
            f.loop(lambda: body(f.pin(following())))

    _resolve(f, iterable, lambda value: effect(lambda: one(value))())


def _resolve(f: Frame, iterable: Value, then: Callable[[Value], Value]) -> Value:
    """Like `dispatch`, but also on the arguments of a `zip`, an `enumerate` or a `reversed`."""

    def one(value: Value) -> Value:
        def rest(done: list[Value]) -> Value:
            if len(done) == len(parts):
                return then(pack(done, cast(ty.Struct, value.type).form))
            return _resolve(f, parts[len(done)], lambda part: rest([*done, part]))

        parts = value.parts() if ty.has_form(value.type, *LAZY) else []
        return rest([]) if parts else then(value)

    return f.dispatch(iterable, one)


def _generate(f: Frame, generator: Value, body: Body) -> None:
    assert isinstance(generator.type, ty.Struct)
    source, outer, no_effects = generator.type.form, f.scope, f.no_effects
    captured = dict(zip(generator.type.names, generator.parts(), strict=True))

    def give() -> None:
        item = f.pin(expressions.evaluate(f, source.node.elt))
        if not source.internal:
            item = keepable(f, item)
            if captures.variables(f, item.type):
                raise ty.Unsupported(
                    "a generator expression that makes functions. Write a for loop."
                )
        with f.inside(outer), f.forbidding_effects(no_effects):
            body(item)

    with f.inside(Scope(source, captured, inlined_at=f.key())):
        clauses(f, source.node.generators, captured["=iterable"], give)


def clauses(
    f: Frame, nodes: Sequence[ast.comprehension], first: Value, innermost: Callable[[], object]
) -> None:
    """The loops and tests of a comprehension. Its variables go in a scope of their own."""
    node, outer = nodes[0], f.scope
    if len(nodes) > 1:
        unset = bindings([x.target for x in nodes[1:]]).keys() - bindings([node.target]).keys()
        if early := unset & free_names(*node.ifs, nodes[1].iter):
            raise ty.Unsupported(
                f"using {min(early)} before the `for` that sets it. Rename one of them."
            )
    is_unordered = any(ty.has_form(typ, sets.UNORDERED) for typ in ty.options(first.type))

    def body(item: Value) -> None:
        scope = Scope(outer.source, {}, outer, outer.inlined_at)
        with (
            f.inside(scope),
            f.forbidding_effects(sets.NO_EFFECTS if is_unordered else f.no_effects),
        ):
            statements.unpack(f, node.target, item, _binder(f, scope))
            tested(node.ifs)

    def tested(tests: list[ast.expr]) -> None:
        if tests:
            f.when(expressions.condition(f, tests[0]).word, lambda: tested(tests[1:]))
        elif len(nodes) > 1:
            clauses(f, nodes[1:], expressions.evaluate(f, nodes[1].iter), innermost)
        else:
            innermost()

    each(f, first, body)


def _binder(f: Frame, scope: Scope) -> Callable[[ast.expr, Value], None]:
    def bind(target: ast.expr, value: Value) -> None:
        if not isinstance(target, ast.Name):
            raise ty.Unsupported(
                "a comprehension that assigns to the state. Write it as a for loop."
            )
        scope.bound[target.id] = f.pin(value)

    return bind


def _cursor(f: Frame, value: Value) -> Thunk:
    """Emit the start of a loop, and return a function that emits the fetching of the next item."""
    typ = value.type
    form = typ.form if isinstance(typ, ty.Struct) else None
    if form is range:
        return _counting(f, *value.parts())
    if form == "enumerate":
        items, start = value.parts()
        inner, k = _cursor(f, items), f.temporary(start.word)
        return lambda: pack([*reversed([f.pin(inner()), _after(f, k, "1")])])
    if form in ("zip", "zip(strict)"):
        return _zipped(f, value.parts(), strict=form != "zip")
    if form == "reversed":
        return _backwards(f, *value.parts())
    if form in ("keys", "values", "items", sets.UNORDERED):
        return _entries(f, value.parts()[0], str(form))
    if is_generator(typ):
        raise ty.Unsupported("a generator expression inside zip or enumerate. Put it in [ ].")
    if sets.is_set(typ):
        raise ty.Unsupported(sets.NO_ORDER)
    if isinstance(typ, ty.Container) and typ.is_table:
        return _entries(f, value, "keys")
    if isinstance(typ, ty.Constant) and hasattr(typ.thing, "__members__"):
        return _cursor(f, attributes.fixed(f, (typ.thing, "in turn"), tuple(typ.thing)))
    if isinstance(typ, ty.Container) and typ.cls is ty.Unread:
        return _using_up(f, Value(ty.Container(list, typ.item), value.words))
    if isinstance(typ, ty.Container) and typ.cls in (ty.InPort, ty.Bag):
        value = Value(ty.Container(list, typ.item), value.words)
    return _by_index(f, _indexable(f, value))


def _indexable(f: Frame, value: Value) -> Value:
    value = containers.bare_tuple(f, value)
    for name in ("__iter__", "__getitem__", "__reversed__"):
        if attributes.defines(f, value.type, name):
            raise ty.Unsupported(f"looping over a {value.type}. Loop over the list that it holds.")
    return value


def _using_up(f: Frame, items: Value) -> Thunk:
    def following() -> Value:
        f.leave_unless(comparisons.truth(f, items).word)
        return containers.call_method(f, items, "pop", [integer("0")], {})

    return following


def _watch(f: Frame, value: Value) -> Callable[[], None]:
    """Return a function that emits a check that a deque is unchanged since the loop began."""
    if not (isinstance(value.type, ty.Container) and value.type.cls is deque):
        return lambda: None
    value.type.item.mark(ty.LOOPED)
    changes = containers.header(value, "changes")
    at_first = f.temporary(changes)
    return lambda: f.require(f"({changes} == {at_first})", _CHANGED)


def _after(f: Frame, counter: str, step: str) -> Value:
    """The counter's value, after which it is advanced by `step`."""
    now = f.temporary(counter)
    f.emit(f"{counter} += {step}")
    return integer(now)


def _counting(f: Frame, start: Value, stop: Value, step: Value) -> Thunk:
    k = f.temporary(start.word)
    up, down = f"({k} < {stop.word})", f"({k} > {stop.word})"
    known = step.word.lstrip("-").isdigit()
    going = (
        (down if "-" in step.word else up) if known else f"({up} if {step.word} > 0 else {down})"
    )

    def following() -> Value:
        f.leave_unless(going)
        f.emit("tick(m)")
        if step.word not in ("1", "-1"):
            f.share(integer(f"add({k}, {step.word})"))
        return _after(f, k, step.word)

    return following


def _by_index(f: Frame, value: Value) -> Thunk:
    typ, k = value.type, f.temporary("0")
    require_unchanged = _watch(f, value)

    def following() -> Value:
        require_unchanged()
        length = containers.length(f, value).word
        f.leave_unless(f"({k} < {length})")
        if isinstance(typ, ty.Container):
            size = width(typ.item.type)
            place = f"{containers.header(value, 'begin')} + {k}{f' * {size}' if size > 1 else ''}"
            item = f.pin(load(f, typ.item.type, place))
        else:
            item = f.pin(containers.get_item(f, value, integer(k)))
        f.emit(f"{k} += 1")
        return item

    return following


def backwards(f: Frame, items: Value) -> Value:
    """`reversed`, which takes the length when it is called."""

    def one(value: Value) -> Value:
        typ = value.type
        if ty.has_form(typ, "keys", "values", "items") or (
            isinstance(typ, ty.Container) and typ.is_table
        ):
            raise ty.Unsupported("reversed on a dict or a set. Write reversed(list(...)).")
        if isinstance(typ, ty.Constant) and hasattr(typ.thing, "__members__"):
            value = attributes.fixed(f, (typ.thing, "in turn"), tuple(typ.thing))
        value = f.share(_indexable(f, value))
        return pack([value, f.pin(containers.length(f, value))], "reversed")

    return f.dispatch(items, one)


def _backwards(f: Frame, value: Value, length: Value) -> Thunk:
    k, require_unchanged = f.temporary(f"{length.word} - 1"), _watch(f, value)

    def following() -> Value:
        require_unchanged()
        f.leave_unless(f"(0 <= {k} < {containers.length(f, value).word})")
        return containers.get_item(f, value, _after(f, k, "-1"))

    return following


def _zipped(f: Frame, parts: list[Value], *, strict: bool) -> Thunk:
    if strict:
        lengths = [f.pin(containers.length(f, part)) for part in parts]
        for other in lengths[1:]:
            f.require(comparisons.compare(f, "eq", lengths[0], other).word)
    cursors = [_cursor(f, part) for part in parts]
    return lambda: pack([f.pin(cursor()) for cursor in cursors]) if parts else f.leave()


def _entries(f: Frame, table: Value, what: str) -> Thunk:
    assert isinstance(table.type, ty.Container)
    size = f.pin(containers.length(f, table)).word
    k, entries = f.temporary("0"), f"List(m, {table.word})"
    changes = f.temporary(f"{entries}.changes")
    tvar = table.type.item

    def following() -> Value:
        f.require(f"(({entries}.extra == {size}) & ({entries}.changes == {changes}))", _CHANGED)
        place = f"{entries}.begin + {k} * {width(tvar.type)}"
        f.lines += [f"while {k} < {entries}.length and m[{place}] == 0:", f"    {k} += 1"]
        f.leave_unless(f"({k} < {entries}.length)")
        _, key, value = f.pin(load(f, tvar.type, place)).parts()
        f.emit(f"{k} += 1")
        return {"values": value, "items": pack([key, value])}.get(what, key)

    return following
