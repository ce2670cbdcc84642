"""The basic operations on lists, deques, tuples, dicts and sets.

The others are written over these, in `in_python/`.
"""

from collections import Counter, defaultdict, deque
from types import GeneratorType
from typing import Any, Generic

from ..frontend import attributes, calls
from ..frontend import types as ty
from ..frontend.frame import Frame
from ..frontend.values import (
    NO_VALUE,
    Value,
    admitted,
    append,
    boolean,
    integer,
    keepable,
    later,
    load,
    new_list,
    pack,
    store,
    width,
)
from . import arrays, comparisons, numbers, ports, sets, strings

_SEQUENCE = {"count": "count", "index": "index", "__contains__": "contains"}
_MUTABLE = _SEQUENCE | {"extend": "extend", "remove": "remove", "reverse": "reverse"}
_DICT = {name: f"dict_{name}" for name in ("get", "pop", "setdefault", "popitem", "update")}
_COUNTER = {name: f"counter_{name}" for name in ("update", "total")}
_SET = {name: f"set_{name}" for name in ("add", "discard", "remove")}
_IN_LIBRARY: dict[type, dict[str, str]] = {
    list: _MUTABLE | {"sort": "sort"},
    deque: _MUTABLE | {"rotate": "rotate", "extendleft": "extendleft"},
    tuple: _SEQUENCE,
    Counter: _COUNTER | {"get": "dict_get", "pop": "dict_pop", "most_common": "most_common"},
    dict: _DICT,
    set: _SET,
}
CHANGING = """append appendleft insert pop popleft clear extend extendleft remove reverse rotate
    sort add discard update setdefault popitem difference_update intersection_update
    symmetric_difference_update fill""".split()
"""The methods that change their object."""
_GENERIC = (list, tuple, dict, set, frozenset, deque, defaultdict, Counter)


def header(value: Value, name: str) -> str:
    return f"List(m, {value.word}).{name}"


def _no_container(f: Frame, value: Value) -> Value:
    if isinstance(value.type, ty.Opaque):
        raise numbers.unusable(value.type)
    if value.type is ty.STR:
        raise ty.Unsupported(numbers.NO_TEXT)
    keepable(f, value)
    f.stop()


def bare_tuple(f: Frame, value: Value) -> Value:
    """A named tuple as the tuple that a loop sees, whatever its `__len__` and `__getitem__` do."""
    is_tuple = isinstance(value.type, ty.Struct) and value.type.is_tuple
    return (
        pack(value.parts())
        if is_tuple and not attributes.defines(f, value.type, "__iter__")
        else value
    )


def _changes(f: Frame, value: Value) -> None:
    """Note a change to a container, for the loops over it."""
    if (
        isinstance(value.type, ty.Container)
        and value.type.cls is deque
        and ty.LOOPED in value.type.item.marks
    ):
        f.emit(f"{header(value, 'changes')} += 1")


def _is_generator(typ: ty.Type) -> bool:
    return attributes.class_of(typ) is GeneratorType


def length(f: Frame, container: Value) -> Value:
    def one(value: Value) -> Value:
        typ = value.type
        if attributes.defines(f, typ, "__len__"):
            count = f.share(numbers.as_int(f, calls.call_method(f, value, "__len__", [])))
            f.require(f"({count.word} >= 0)")
            return count
        if _is_generator(typ):
            f.stop()
        if isinstance(typ, ty.Container) and typ.cls is ty.OutPort:
            raise ty.Unsupported("looking into an output port. Keep what was sent in a variable.")
        if isinstance(typ, ty.Container):
            return integer(header(value, "extra" if typ.is_table else "length"))
        if isinstance(typ, ty.Struct) and typ.is_tuple:
            return integer(str(len(typ.items)))
        if isinstance(typ, ty.Struct) and typ.form is range:
            return calls.library(f, "range_length", value)
        if isinstance(typ, ty.Struct) and typ.form in ("keys", "values", "items"):
            return one(value.parts()[0])
        if isinstance(typ, ty.Array):
            return integer(value.words[2])
        if isinstance(typ, ty.Constant) and hasattr(typ.thing, "__members__"):
            return integer(str(len(typ.thing)))
        if typ is ty.STR:
            return strings.by_table(f, value, "len", lambda texts: list(map(len, texts)))
        return _no_container(f, value)

    return f.dispatch(container, one)


def _address(f: Frame, value: Value, index: Value) -> str:
    assert isinstance(value.type, ty.Container)
    return f"item(m, {value.word}, {index.word}, {width(value.type.item.type)})"


def get_item(f: Frame, container: Value, key: Value) -> Value:
    def one(value: Value) -> Value:
        typ = value.type
        if attributes.defines(f, typ, "__getitem__"):
            return calls.call_method(f, value, "__getitem__", [key])
        if isinstance(typ, ty.Array):
            return arrays.get_item(f, value, key)
        if isinstance(typ, ty.Container) and issubclass(typ.cls, dict):
            name = "counter_item" if typ.cls is Counter else "dict_item"
            if typ.option:
                f.effect()
            return calls.library(f, name, value, key)
        if isinstance(typ, ty.Constant) and hasattr(typ.thing, "__members__"):
            names = attributes.fixed(
                f, (typ.thing, "by name"), tuple(typ.thing.__members__.items())
            )
            return calls.library(f, "look_up", names, key)
        if isinstance(typ, ty.Constant) and typ != ty.NONE:
            if not any(typ.thing is cls for cls in _GENERIC) and not _is_generic(typ.thing):
                raise ty.Unsupported(f"a subscript of {typ}. Keep the values in a dict.")
            return value  # deque[int]
        if ty.has_form(key.type, "a slice"):
            return _slice(f, value, key)
        if isinstance(typ, ty.Container) and attributes.class_of(typ) in (list, deque, tuple):
            return load(f, typ.item.type, _address(f, value, numbers.as_int(f, key)))
        if isinstance(typ, ty.Struct) and typ.is_tuple:
            return _pick(f, value.parts(), numbers.as_int(f, key))
        if isinstance(typ, ty.Struct) and typ.form is range:
            return calls.library(f, "range_item", value, key)
        return _no_container(f, value)

    return f.dispatch(container, one)


def _is_generic(thing: Any) -> bool:
    """Whether its subscript only names a type, as that of a `Generic` does."""
    owners = [base for base in getattr(thing, "__mro__", ()) if "__class_getitem__" in vars(base)]
    return owners[:1] == [Generic] and not hasattr(type(thing), "__getitem__")


def _pick(f: Frame, parts: list[Value], index: Value) -> Value:
    if index.constant is not ty.Absent or not parts:
        inside = bool(parts) and -len(parts) <= index.constant < len(parts)
        return parts[int(index.constant)] if inside else f.stop()
    k = f.temporary(f"position(m, {index.word}, {len(parts)})")
    return f.cases([(f"({k} == {n})", later(lambda p: p, part)) for n, part in enumerate(parts)])


def _slice(f: Frame, value: Value, key: Value) -> Value:
    typ, bounds = value.type, [part.constant for part in key.parts()]
    if isinstance(typ, ty.Struct) and typ.is_tuple and ty.Absent not in bounds:
        try:
            return pack(value.parts()[slice(*bounds)])
        except (TypeError, ValueError):
            f.stop()
    if ty.has_form(typ, range):
        raise ty.Unsupported("a slice of a range. Work out its bounds, or slice list(...) of it.")
    if not issubclass(attributes.class_of(typ), list | tuple):
        return _no_container(f, value)
    result = empty(f, list if attributes.class_of(typ) is list else tuple)
    calls.library(f, "take_slice", result, value, *key.parts())
    return result


def empty(f: Frame, cls: type, option: Any = None, what: object = None) -> Value:
    return new_list(f, ty.Container(cls, f.place((cls, what)), option))


def set_item(f: Frame, container: Value, key: Value, new: Value) -> None:
    if not f.scope.source.internal:
        f.effect()

    def one(value: Value) -> Value:
        typ = value.type
        if attributes.defines(f, typ, "__setitem__"):
            calls.call_method(f, value, "__setitem__", [key, new])
        elif isinstance(typ, ty.Array):
            arrays.set_item(f, value, key, new)
        elif isinstance(typ, ty.Container) and issubclass(typ.cls, dict):
            calls.library(f, "dict_put", value, key, keepable(f, new))
        elif isinstance(key.type, ty.Struct) and key.type.form == "a slice":
            calls.library(f, "replace_slice", value, *key.parts(), new)
        elif isinstance(typ, ty.Container) and _changeable(f, typ):
            index = numbers.as_int(f, key)
            store(f, f.share(admitted(f, new, typ.item)), _address(f, value, index))
        else:
            _no_container(f, value)
        return NO_VALUE

    f.dispatch(container, one)


def _changeable(f: Frame, typ: ty.Container) -> bool:
    return typ.cls in (list, deque) or (typ.cls is tuple and f.scope.source.internal)


def delete_item(f: Frame, container: Value, key: Value) -> None:
    if not f.scope.source.internal:
        f.effect()

    def one(value: Value) -> Value:
        typ = value.type
        _changes(f, value)
        if isinstance(typ, ty.Container) and issubclass(typ.cls, dict):
            default = [NO_VALUE] if typ.cls is Counter else []
            calls.library(f, "dict_pop", value, key, *default)
        elif isinstance(key.type, ty.Struct) and key.type.form == "a slice":
            calls.library(f, "replace_slice", value, *key.parts(), pack([]))
        elif isinstance(typ, ty.Container) and _changeable(f, typ):
            _delete(f, value, typ, numbers.as_int(f, key))
        else:
            _no_container(f, value)
        return NO_VALUE

    f.dispatch(container, one)


def _delete(f: Frame, value: Value, typ: ty.Container, index: Value) -> None:
    typ.item.mark(ty.WRITTEN)
    f.emit(f"delete(m, {value.word}, {index.word}, {width(typ.item.type)})")


def contains(f: Frame, container: Value, wanted: Value) -> Value:
    def one(value: Value) -> Value:
        typ = value.type
        if attributes.defines(f, typ, "__contains__"):
            return comparisons.truth(f, calls.call_method(f, value, "__contains__", [wanted]))
        if typ is ty.STR:
            return strings.test(f, value, "__contains__", [wanted])
        if isinstance(typ, ty.Struct) and typ.is_tuple:
            shared = f.share(wanted)
            tests = [later(comparisons.same, f, part, shared) for part in value.parts()]
            return comparisons.every(f, tests, wanted=False)
        if ty.has_form(typ, range) and ty.is_int(wanted.type):
            return calls.library(f, "range_contains", value, numbers.as_int(f, wanted))
        if ty.has_form(typ, "items"):
            return calls.library(f, "has_item", value.parts()[0], wanted)
        if isinstance(typ, ty.Constant) and ty.options(wanted.type) != (ty.EnumMember(typ.thing),):
            raise ty.Unsupported(f"`in` a {typ} of what may not be a member. Use isinstance.")
        if isinstance(typ, ty.Array):
            return comparisons.truth(f, calls.library(f, "array_contains", value, wanted))
        if isinstance(typ, ty.Struct) and typ.form == "keys":
            return one(value.parts()[0])
        name = "has_key" if isinstance(typ, ty.Container) and typ.is_table else "contains"
        key = sets.as_member(f, wanted) if sets.is_set(typ) else wanted
        return calls.library(f, name, value, key)

    return f.dispatch(container, one)


def binary(f: Frame, name: str, a: Value, b: Value) -> Value:
    """`+` and `*` of sequences."""
    if name == "mul" and ty.is_number(a.type):
        a, b = b, a
    a, b = bare_tuple(f, a), bare_tuple(f, b)
    if any(isinstance(value.type, ty.Container) and value.type.is_table for value in (a, b)):
        return sets.operate(f, name, a, b)
    cls = tuple if issubclass(attributes.class_of(a.type), tuple) else attributes.class_of(a.type)
    fits = name == "mul" or (name == "add" and issubclass(attributes.class_of(b.type), cls))
    if cls not in (list, tuple, deque) or not fits or getattr(a.type, "option", None):
        f.stop()
    a, b = f.share(a), f.share(b)
    result = empty(f, cls)
    if name == "mul":
        calls.library(f, "repeat", result, a, numbers.as_int(f, b))
    for part in (a, b) if name == "add" else ():
        calls.library(f, "extend", result, part)
    return result


def attribute(f: Frame, value: Value, name: str) -> Value | None:
    """An attribute of a container. It gives None for a method."""
    typ = value.type
    if not isinstance(typ, ty.Container):
        return None
    if typ.cls in (ty.InPort, ty.OutPort):
        return ports.attribute(f, value, typ, name)
    if name == "maxlen" and typ.cls is deque:
        return integer(header(value, "extra")) if typ.option else NO_VALUE
    if not f.scope.source.internal:
        return None
    return {
        "entries": Value(ty.Container(list, typ.item), value.words),
        "slots": Value(ty.Container(list, f.context.slots), (header(value, "index"),)),
        "indexed": boolean(f"({header(value, 'index')} != 0)"),
        "size": integer(header(value, "extra")),
        "changes": integer(header(value, "changes")),
        "factory": Value(ty.Constant(typ.option)),
    }.get(name)


def set_attribute(f: Frame, value: Value, name: str, new: Value) -> None:
    if isinstance(new.type, ty.Container):
        new.type.item.merge(f.context.slots)
    field = {"slots": "index", "size": "extra"}.get(name, name)
    f.emit(f"{header(value, field)} = {new.word}")
    if name == "slots" and f.context.frees_after_each_call:  # this must last as long as the table
        f.when(f"({value.word} < run.movable)", lambda: f.emit("run.movable = run.top"))


def call_method(
    f: Frame, value: Value, name: str, arguments: list[Value], keywords: dict[str, Value]
) -> Value:
    typ = value.type
    if isinstance(typ, ty.Array):
        return arrays.call_method(f, value, name, arguments, keywords)
    if isinstance(typ, ty.Container) and typ.cls in (ty.InPort, ty.OutPort):
        return ports.call_method(f, value, typ, name, [*arguments, *keywords.values()])
    if typ is ty.STR:
        return f.stop() if keywords else strings.call_method(f, value, name, arguments)
    if name == "is_integer" and ty.is_number(typ) and not (arguments or keywords):
        word = f.share(numbers.as_float(f, value)).word
        return boolean(f"(abs({word}) < inf and floor({word}) == {word})")
    if name == "__getitem__" and len(arguments) == 1:
        return get_item(f, value, arguments[0])
    cls = attributes.class_of(typ)
    if not hasattr(cls, name) and not f.scope.source.internal:
        f.stop()
    if isinstance(typ, ty.Container) and typ.cls is ty.Bag and name not in _SEQUENCE:
        return call_method(f, keepable(f, value), name, arguments, keywords)
    if name in CHANGING:
        _changes(f, value)
    value = bare_tuple(f, value)
    if isinstance(typ, ty.Container) and not keywords:
        direct = _table_method if typ.is_table else _list_method
        if result := direct(f, value, typ, name, arguments):
            return result
    table = next((_IN_LIBRARY[base] for base in cls.__mro__ if base in _IN_LIBRARY), {})
    if name not in table:
        raise ty.Unsupported(f"the method {cls.__name__}.{name}. Write it out as a loop.")
    if name not in ("extend", "extendleft", "update"):
        arguments = [keepable(f, argument) for argument in arguments]
    return calls.library(f, table[name], value, *arguments, **keywords)


def _table_method(
    f: Frame, value: Value, typ: ty.Container, name: str, given: list[Value]
) -> Value | None:
    if given and name in ("keys", "values", "items", "copy", "clear"):
        f.stop()
    if name in ("keys", "values", "items"):
        return pack([value], name)
    if name == "copy":
        return copied(f, value)
    if sets.is_set(typ) and (result := sets.call_method(f, value, name, given)):
        return result
    return calls.library(f, "table_clear", value) if name == "clear" else None


def _list_method(
    f: Frame, value: Value, typ: ty.Container, name: str, given: list[Value]
) -> Value | None:
    if typ.option and name in ("append", "appendleft", "insert"):
        return calls.library(f, f"bounded_{name}", value, *(keepable(f, each) for each in given))
    match name, given:
        case "append", [new]:
            append(f, value, new)
        case "appendleft", [new]:
            return _list_method(f, value, typ, "insert", [integer("0"), new])
        case "insert", [index, new]:
            index, new = f.share(numbers.as_int(f, index)), f.share(admitted(f, new, typ.item))
            store(f, new, f"insert(m, {value.word}, {index.word}, {width(new.type)})")
        case ("pop" | "popleft", []) | ("pop", [_]) if not (given and typ.cls is deque):
            index = integer("0" if name == "popleft" else "-1")
            index = f.share(numbers.as_int(f, given[0])) if given else index
            taken = f.pin(load(f, typ.item.type, _address(f, value, index)))
            _delete(f, value, typ, index)
            return taken
        case "clear", []:
            typ.item.mark(ty.WRITTEN)
            f.emit(f"{header(value, 'length')} = 0")
        case "copy", []:
            return copied(f, value)
        case ("append" | "appendleft" | "insert" | "pop" | "popleft" | "clear" | "copy", _):
            f.stop()
        case _:
            return None
    return NO_VALUE


def copied(f: Frame, value: Value) -> Value:
    typ = value.type
    assert isinstance(typ, ty.Container)
    value = f.share(value)
    result = empty(f, attributes.class_of(typ), typ.option)
    entries = [Value(ty.Container(list, each.type.item), each.words) for each in (result, value)]  # type: ignore[attr-defined]
    calls.library(f, "extend", *entries)
    f.emit(f"{header(result, 'extra')} = {header(value, 'extra') if typ.cls is not ty.Bag else 0}")
    return result
