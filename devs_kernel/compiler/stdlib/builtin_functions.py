"""The table of the built-in and standard functions that compiled code can call.

To add one, write it in `in_python/` and list it here, or write a handler that emits its code.
"""

import bisect
import copy
import dataclasses
import heapq
import itertools
import math
import operator
import statistics
import sys
import typing
from abc import ABCMeta
from collections import Counter, defaultdict, deque
from collections.abc import Callable
from functools import cache, lru_cache, partial
from types import GeneratorType
from typing import Any, get_origin

from devs_kernel.core.annotations import signature_of
from ..frontend import attributes, calls, constructors, iteration
from ..frontend import types as ty
from ..frontend.frame import Frame
from ..frontend.infer import FACTORIES
from ..frontend.values import NO_VALUE, Value, boolean, integer, is_generator, keepable, pack
from . import (
    comparisons,
    containers,
    hashing,
    in_python,
    math_functions,
    numbers,
    numpy_functions,
    sets,
    unsupported_functions,
)

Handler = Callable[..., Value]
_ZERO, _ONE, _FALSE = integer("0"), integer("1"), boolean("False")
_ALIASES = [getattr(typing, name) for name in ("List", "Tuple", "Dict", "Set", "Sequence")]
_signature = lru_cache(512)(signature_of)
_FILLERS: dict[type, str] = {dict: "dict_update", Counter: "counter_update"}


def call(f: Frame, thing: Any, arguments: list[Value], keywords: dict[str, Value]) -> Value | None:
    """Translate a call by its handler. It gives None if the source must be translated instead.

    A function of this package may carry its handler as the attribute `_devs_emit`.
    """
    handler = _handler_of(thing) or getattr(thing, "_devs_emit", None)
    if handler is None:
        refuse(thing)
        return None
    _require_fit(thing.__name__, handler, [f, *arguments], keywords)
    return handler(f, *arguments, **keywords)


def _require_fit(name: str, taker: Any, arguments: list[Any], keywords: dict[str, Value]) -> None:
    """Refuse arguments that Python's own function takes and the handler does not."""
    try:
        _signature(taker).bind(*arguments, **keywords)
    except TypeError:
        raise ty.Unsupported(f"{name} with these arguments. Write it out as a loop.") from None


def refuse(thing: Any) -> None:
    """Refuse an unsupported function before its arguments are translated."""
    if callable(thing) and not (_handler_of(thing) or isinstance(thing, attributes.BuiltIn)):
        unsupported_functions.require_translatable(thing)


def is_instance(f: Frame, value: Value, classes: Value) -> Value:
    def flat(value: Value, in_union: bool = False) -> list[type]:
        if ty.has_form(value.type, tuple, "a union"):
            return [
                cls for x in value.parts() for cls in flat(x, ty.has_form(value.type, "a union"))
            ]
        if not isinstance(value.type, ty.Constant):
            raise ty.Unsupported("isinstance with a class that varies. Name the class.")
        cls = type(None) if value.type.thing is None and in_union else value.type.thing
        if not isinstance(cls, type):
            return [get_origin(cls)] if cls in _ALIASES else f.stop()
        if type(cls).__instancecheck__ not in (type.__instancecheck__, ABCMeta.__instancecheck__):
            raise ty.Unsupported(f"isinstance with {cls.__name__}, which has a test of its own.")
        return [cls]

    def one(value: Value) -> Value:
        attributes.require_classed(f, value)
        own = attributes.classes_of(value.type)
        answers = [issubclass(cls, wanted) for cls in own]
        return f.split(value, one) if len(set(answers)) > 1 else boolean(str(answers[0]))

    wanted = tuple(flat(classes))
    return f.dispatch(value, one)


def _name_of(name: Value) -> str:
    text = getattr(name.type, "thing", name.constant)
    if not isinstance(text, str):
        raise ty.Unsupported("an attribute by a name that varies. Use if and elif, or a dict.")
    return text


def _getattr(f: Frame, owner: Value, name: Value, default: Value | None = None, /) -> Value:
    if default is None:
        return attributes.get(f, owner, _name_of(name))

    def one(value: Value) -> Value:
        if isinstance(
            attributes.member(f, attributes.class_of(value.type), _name_of(name)), property
        ):
            return _getattr(f, value, name)
        test = attributes.has(f, value, _name_of(name)).word
        return f.cases([(test, partial(_getattr, f, value, name)), ("True", lambda: default)])

    return f.dispatch(f.share(owner), one)


def _attrgetter(f: Frame, name: Value, /) -> Value:
    if "." in _name_of(name):
        raise ty.Unsupported("attrgetter with a dotted name. Write a lambda.")
    return calls.library(f, "attrgetter", Value(ty.Constant(sys.intern(_name_of(name)))))


def _next(f: Frame, items: Value, /, *default: Value) -> Value:
    if items.type != ty.Object(itertools.count):
        for typ in ty.options(items.type):
            is_lazy = is_generator(typ) or ty.has_form(typ, *iteration.LAZY)
            if not is_lazy and attributes.class_of(typ) is not GeneratorType:
                raise ty.Unsupported(f"next of a {typ}. Write next(iter(...)).")
        return calls.library(f, "first", items, *(keepable(f, value) for value in default))
    f.effect()
    place = f.share(items).word
    number = f.temporary(f"m[{place}]")
    f.emit(f"m[{place}] = add({number}, m[{place} + 1])")
    return integer(number)


def _extreme(sign: str) -> Handler:
    def handler(f: Frame, first: Value, /, *more: Value, **keywords: Value) -> Value:
        if more and not keywords:
            best = first
            for value in more:
                best, value = f.share(best), f.share(value)
                better = comparisons.holds(f, sign, value, best).word
                best = f.cases(
                    [(better, partial(keepable, f, value)), ("True", partial(keepable, f, best))]
                )
            return best
        if more and "default" in keywords:
            f.stop()
        unordered = None if more or "key" in keywords else sets.in_any_order(f, first)
        items = pack([first, *more]) if more else unordered or first
        is_better = Value(ty.Constant(getattr(operator, sign)))
        keywords = {name: keepable(f, value) for name, value in keywords.items()}
        name = "extreme_of_unordered" if unordered else "extreme"
        return calls.library(f, name, items, is_better, **keywords)

    return handler


def _collection(cls: type) -> Handler:
    def handler(f: Frame, iterable: Value | None = None, /) -> Value:
        items = iterable and f.share(iterable)
        made = containers.empty(f, cls)
        if items is not None:
            is_set = cls in (set, frozenset)
            name = "set_update" if is_set else _FILLERS.get(cls, "extend")
            calls.library(f, name, made, sets.as_keys(f, items) if is_set else items)
        return made

    return handler


def _dict(f: Frame, iterable: Value | None = None, /, **entries: Value) -> Value:
    entries = {name: f.share(value) for name, value in entries.items()}
    made = _collection(dict)(f, iterable)
    for name, value in entries.items():
        calls.library(f, "dict_put", made, attributes.lift(f, name), keepable(f, value))
    return made


def _deque(f: Frame, iterable: Value | None = None, maxlen: Value = NO_VALUE) -> Value:
    def one(most: Value) -> Value:
        bounded = most.type != NO_VALUE.type or None
        made = containers.empty(f, deque, bounded)
        if bounded:
            word = f.share(numbers.as_int(f, most)).word
            f.require(
                f"({word} >= 0)"
                if most.type in (ty.INT, ty.BOOL)
                else f"({most.tag} == 0 <= {word})"
            )
            f.emit(f"{containers.header(made, 'extra')} = {word}")
        if iterable is not None:
            calls.library(f, "extend", made, iterable)
        return made

    return f.dispatch(maxlen, one)


def _defaultdict(f: Frame, factory: Value) -> Value:
    if getattr(factory.type, "thing", None) not in FACTORIES:
        raise ty.Unsupported(
            "a defaultdict with a factory of its own. Use a plain dict, and its get."
        )
    return containers.empty(f, defaultdict, getattr(factory.type, "thing", None))


def _sorted(f: Frame, items: Value, /, **keywords: Value) -> Value:
    unordered = None if "key" in keywords else sets.in_any_order(f, items)
    made = _collection(list)(f, unordered or items)
    calls.library(f, "sort", made, **keywords)
    if unordered:
        calls.library(f, "require_no_ties", made)
    return made


def _map(f: Frame, function: Value, items: Value, /, *more: Value) -> Value:
    if more:
        return calls.library(f, "mapped_rows", function, _zip(f, items, *more))
    return calls.library(f, "mapped", function, items)


def _islice(f: Frame, items: Value, stop: Value, /) -> Value:
    items, stop = f.share(items), f.share(numbers.as_int(f, stop))
    f.require(f"({stop.word} >= 0)")
    return calls.library(f, "islice", items, stop)


def _product(f: Frame, rows: Value, columns: Value, /) -> Value:
    """`itertools.product`, which copies its arguments first, as Python's does."""
    parts = f.share(rows), f.share(columns)
    copies = [containers.empty(f, list, what=k) for k in range(2)]
    for made, part in zip(copies, parts, strict=True):
        calls.library(f, "extend", made, part)
    return calls.library(f, "product", *copies)


def _ranked(name: str) -> Handler:
    return lambda f, n, items, key=NO_VALUE: calls.library(f, name, n, items, key)


def _sum(f: Frame, items: Value, /, start: Value = _ZERO) -> Value:
    unordered = sets.loop_in_any_order(items)
    result = calls.library(f, "total", unordered or items, keepable(f, start))
    if unordered and not (isinstance(result.type, ty.Number) and result.type.words[0] == "i"):
        raise ty.Unsupported("a sum over a set, of other than integers. Sum over sorted(...).")
    return result


def _range(f: Frame, first: Value, stop: Value | None = None, step: Value = _ONE, /) -> Value:
    bounds = (_ZERO, first, step) if stop is None else (first, stop, step)
    parts = [f.share(numbers.as_int(f, bound)) for bound in bounds]
    f.require(comparisons.truth(f, parts[2]).word)
    return pack(parts, range, ("start", "stop", "step"))


def _zip(f: Frame, *parts: Value, strict: Value = _FALSE) -> Value:
    if strict.constant is ty.Absent:
        raise ty.Unsupported("zip with a strict that varies. Write True or False.")
    return pack(parts, "zip(strict)" if strict.constant else "zip")


def _copy(f: Frame, original: Value) -> Value:
    def one(value: Value) -> Value:
        if isinstance(value.type, ty.Object | ty.Opaque) or attributes.defines(
            f, value.type, "__copy__"
        ):
            raise ty.Unsupported(f"copy of a {value.type}. Call its class, or dataclasses.replace.")
        cls = attributes.class_of(keepable(f, value).type)
        changeable = isinstance(value.type, ty.Container | ty.Array) and cls not in (
            tuple,
            frozenset,
        )
        return calls.call_method(f, value, "copy", []) if changeable else value

    return f.dispatch(original, one)


def _in_library(name: str, *, any_order: bool = False, is_effect: bool = False) -> Handler:
    def handler(f: Frame, first: Value, /, *more: Value, **keywords: Value) -> Value:
        _require_fit("this function", getattr(in_python, name), [first, *more], keywords)
        if is_effect:
            f.effect()
        rest = [value if name == "filtered" else keepable(f, value) for value in more]
        unordered = sets.in_any_order(f, first) if any_order else None
        return calls.library(f, name, unordered or first, *rest, **keywords)

    return handler


def _hash(f: Frame, value: Value) -> Value:
    """A key's own `__hash__` may use it too, since only whether two hashes are equal matters."""
    if f.scope.source.__name__ != "__hash__":
        raise ty.Unsupported("hash, which differs from run to run in Python. Work out a number.")
    return hashing.hashed(f, value)


def _comes_before(f: Frame, a: Value, b: Value) -> Value:
    """Python's sort compares other pairs than ours, so only a total order gives the same list."""
    was_sorting, f.context.is_sorting = f.context.is_sorting, True
    try:
        with f.forbidding_effects("sorting by a __lt__ with a side effect. Let it only read."):
            return comparisons.holds(f, "lt", a, b)
    finally:
        f.context.is_sorting = was_sorting


def _has_own_order(f: Frame, value: Value) -> Value:
    """Whether a `__lt__` of the user's may have a part in comparing two such values."""
    types = ty.reachable([value.type], f.context.fields)
    names = "__lt__", "__gt__"
    return boolean(str(any(attributes.defines(f, typ, name) for typ in types for name in names)))


def _refuse_unless(f: Frame, condition: Value, problem: Value) -> Value:
    f.require(comparisons.truth(f, condition).word, problem.constant)
    return NO_VALUE


def _pairwise(function: Callable[[Frame, str, Value, Value], Value], name: str) -> Handler:
    return lambda f, a, b: function(f, name, a, b)


def _handler_of(thing: Any) -> Handler | None:
    # A class method is another object each time it is looked up.
    is_fromkeys = getattr(thing, "__self__", None) is dict and thing.__name__ == "fromkeys"
    return _in_library("fromkeys") if is_fromkeys else _handlers().get(id(thing))


@cache
def _handlers() -> dict[int, Handler]:
    table: dict[Any, Handler] = {
        bool: lambda f, x=_ZERO: comparisons.truth(f, x),
        len: containers.length,
        isinstance: is_instance,
        type: lambda f, x: attributes.get(f, x, "__class__"),
        getattr: _getattr,
        min: _extreme("lt"),
        max: _extreme("gt"),
        sum: _sum,
        any: _in_library("some", any_order=True),
        all: _in_library("every", any_order=True),
        next: _next,
        hasattr: lambda f, x, name: attributes.has(f, x, _name_of(name)),
        operator.index: numbers.as_int,
        operator.neg: lambda f, x: numbers.unary(f, "neg", x),
        operator.attrgetter: _attrgetter,
        operator.itemgetter: lambda f, key: calls.library(f, "itemgetter", key),
        sorted: _sorted,
        range: _range,
        zip: _zip,
        enumerate: lambda f, items, start=_ZERO: pack(
            [items, numbers.as_int(f, start)], "enumerate"
        ),
        reversed: iteration.backwards,
        iter: _in_library("in_turn"),
        map: _map,
        filter: _in_library("filtered"),
        hash: _hash,
        deque: _deque,
        defaultdict: _defaultdict,
        itertools.chain: lambda f, *parts: calls.library(
            f, "chained", pack([keepable(f, part) for part in parts])
        ),
        itertools.islice: _islice,
        itertools.product: _product,
        heapq.nsmallest: _ranked("nsmallest"),
        heapq.nlargest: _ranked("nlargest"),
        statistics.fmean: lambda f, items: calls.library(f, "fmean", items),
        copy.copy: _copy,
        dataclasses.replace: lambda f, record, /, **changes: constructors.replaced(
            f, record, changes, is_method=False
        ),
        typing.cast: lambda f, _, value: value,
        in_python.scatter: lambda f, a, b: integer(f"hash_more(m, {a.word}, {b.word})"),
        in_python.same: comparisons.same,
        in_python.hash_of: hashing.hashed,
        in_python.same_key: hashing.same_key,
        in_python.alike: sets.alike,
        in_python.any_order: lambda f, items: sets.loop_in_any_order(items) or items,
        in_python.comes_before: _comes_before,
        in_python.has_own_order: _has_own_order,
        in_python.refuse_unless: _refuse_unless,
        **{cls: _collection(cls) for cls in (list, tuple, set, frozenset, Counter)},
        dict: _dict,
        **math_functions.handlers(),
        **numpy_functions.handlers(),
    }
    for name in comparisons.SIGNS:
        table[getattr(operator, name)] = _pairwise(comparisons.compare, name)
    for name in ("add", "sub", "mul", "truediv"):
        table[getattr(operator, name)] = _pairwise(numbers.binary, name)
    for module, names in (
        (math, "isclose dist fsum gcd lcm prod factorial comb isqrt"),
        (statistics, "median"),
        (heapq, "heappush heappop heapify heapreplace heappushpop"),
        (bisect, "bisect_left bisect_right insort_left insort_right"),
    ):
        for name in names.split():
            is_effect = name.startswith(("heap", "insort"))
            table[getattr(module, name)] = _in_library(name, is_effect=is_effect)
    return {id(function): handler for function, handler in table.items()}
