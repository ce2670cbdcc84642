"""Lists, deques, tuples, dicts and sets: the operations that need words.

All the others are in `library`, as Python over these.
"""

from collections import Counter, defaultdict, deque
from collections.abc import Callable
from types import GeneratorType
from typing import Any, Generic

from devs_kernel.engines.compiled.translate import (
    arrays,
    attributes,
    calls,
    comparisons,
    numbers,
    ports,
    sets,
)
from devs_kernel.engines.compiled.translate.frame import Frame
from devs_kernel.engines.compiled.translate.kinds import (
    LOOPED,
    NONE,
    STR,
    WRITTEN,
    Absent,
    Array,
    Bag,
    Choice,
    InPort,
    Kind,
    Known,
    Opaque,
    OutPort,
    Refused,
    Seq,
    Struct,
    has_form,
    is_int,
    is_number,
    options,
)
from devs_kernel.engines.compiled.translate.values import (
    NO_VALUE,
    Value,
    admitted,
    append,
    boolean,
    integer,
    keepable,
    later,
    literal,
    load,
    new_list,
    pack,
    store,
    width,
)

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
_STRING_TESTS = ("startswith", "endswith", "isdigit", "isalpha", "isupper", "islower")


def header(value: Value, name: str) -> str:
    return f"List(m, {value.word}).{name}"


def of_string(f: Frame, value: Value, key: Any, table: Callable[[list[str]], list[int]]) -> Value:
    """No string is made during a run, so a function of strings is a table."""
    f.world.tables.setdefault(key, table)
    return integer(f"m[m[run.tables + {list(f.world.tables).index(key)}] + {value.word}]")


def _string_test(f: Frame, value: Value, name: str, arguments: list[Value]) -> Value:
    constants = tuple(argument.constant for argument in arguments)
    if Absent in constants:
        raise Refused(f"{name} between two strings that both vary. Compare with == or a tuple.")

    def table(strings: list[str]) -> list[int]:
        return [int(getattr(text, name)(*constants)) for text in strings]

    try:
        table([""])
    except TypeError:
        f.stop()
    return comparisons.truth(f, of_string(f, value, (name, constants), table))


def _no_container(f: Frame, value: Value) -> Value:
    if isinstance(value.kind, Opaque):
        raise numbers.unusable(value.kind)
    if value.kind is STR:
        raise Refused(numbers.NO_TEXT)
    keepable(f, value)
    f.stop()


def bare_tuple(f: Frame, value: Value) -> Value:
    """A named tuple as the tuple that a loop sees, whatever its `__len__` and `__getitem__` do."""
    is_tuple = isinstance(value.kind, Struct) and value.kind.is_tuple
    return (
        pack(value.parts())
        if is_tuple and not attributes.defines(f, value.kind, "__iter__")
        else value
    )


def _changes(f: Frame, value: Value) -> None:
    """Note a change to a container, for the loops over it."""
    if isinstance(value.kind, Seq) and value.kind.cls is deque and LOOPED in value.kind.cell.marks:
        f.emit(f"{header(value, 'changes')} += 1")


def _is_generator(kind: Kind) -> bool:
    return attributes.class_of(kind) is GeneratorType


def length(f: Frame, container: Value) -> Value:
    def one(value: Value) -> Value:
        kind = value.kind
        if attributes.defines(f, kind, "__len__"):
            count = f.share(numbers.as_int(f, calls.call_method(f, value, "__len__", [])))
            f.require(f"({count.word} >= 0)")
            return count
        if _is_generator(kind):
            f.stop()
        if isinstance(kind, Seq) and kind.cls is OutPort:
            raise Refused("looking into an output port. Keep what was sent in a variable.")
        if isinstance(kind, Seq):
            return integer(header(value, "extra" if kind.is_table else "length"))
        if isinstance(kind, Struct) and kind.is_tuple:
            return integer(str(len(kind.items)))
        if isinstance(kind, Struct) and kind.form is range:
            return calls.library(f, "range_length", value)
        if isinstance(kind, Struct) and kind.form in ("keys", "values", "items"):
            return one(value.parts()[0])
        if isinstance(kind, Array):
            return integer(value.words[2])
        if isinstance(kind, Known) and hasattr(kind.thing, "__members__"):
            return integer(str(len(kind.thing)))
        if kind is STR:
            return of_string(f, value, "len", lambda strings: list(map(len, strings)))
        return _no_container(f, value)

    return f.dispatch(container, one)


def _address(f: Frame, value: Value, index: Value) -> str:
    assert isinstance(value.kind, Seq)
    return f"item(m, {value.word}, {index.word}, {width(value.kind.cell.kind)})"


def get_item(f: Frame, container: Value, key: Value) -> Value:
    def one(value: Value) -> Value:
        kind = value.kind
        if attributes.defines(f, kind, "__getitem__"):
            return calls.call_method(f, value, "__getitem__", [key])
        if isinstance(kind, Array):
            return arrays.get_item(f, value, key)
        if isinstance(kind, Seq) and issubclass(kind.cls, dict):
            name = "counter_item" if kind.cls is Counter else "dict_item"
            if kind.option:
                f.effect()
            return calls.library(f, name, value, key)
        if isinstance(kind, Known) and hasattr(kind.thing, "__members__"):
            names = attributes.fixed(
                f, (kind.thing, "by name"), tuple(kind.thing.__members__.items())
            )
            return calls.library(f, "look_up", names, key)
        if isinstance(kind, Known) and kind != NONE:
            if not any(kind.thing is cls for cls in _GENERIC) and not _is_generic(kind.thing):
                raise Refused(f"a subscript of {kind}. Keep the values in a dict.")
            return value  # deque[int]
        if has_form(key.kind, "a slice"):
            return _slice(f, value, key)
        if isinstance(kind, Seq) and attributes.class_of(kind) in (list, deque, tuple):
            return load(f, kind.cell.kind, _address(f, value, numbers.as_int(f, key)))
        if isinstance(kind, Struct) and kind.is_tuple:
            return _pick(f, value.parts(), numbers.as_int(f, key))
        if isinstance(kind, Struct) and kind.form is range:
            return calls.library(f, "range_item", value, key)
        return _no_container(f, value)

    return f.dispatch(container, one)


def _is_generic(thing: Any) -> bool:
    """Whether its subscript only names a type, as that of a `Generic` does."""
    owners = [base for base in getattr(thing, "__mro__", ()) if "__class_getitem__" in vars(base)]
    return owners[:1] == [Generic] and not hasattr(type(thing), "__getitem__")


def _pick(f: Frame, parts: list[Value], index: Value) -> Value:
    if index.constant is not Absent or not parts:
        inside = bool(parts) and -len(parts) <= index.constant < len(parts)
        return parts[int(index.constant)] if inside else f.stop()
    k = f.temporary(f"position(m, {index.word}, {len(parts)})")
    return f.cases([(f"({k} == {n})", later(lambda p: p, part)) for n, part in enumerate(parts)])


def _slice(f: Frame, value: Value, key: Value) -> Value:
    kind, bounds = value.kind, [part.constant for part in key.parts()]
    if isinstance(kind, Struct) and kind.is_tuple and Absent not in bounds:
        try:
            return pack(value.parts()[slice(*bounds)])
        except (TypeError, ValueError):
            f.stop()
    if has_form(kind, range):
        raise Refused("a slice of a range. Work out its bounds, or slice list(...) of it.")
    if not issubclass(attributes.class_of(kind), list | tuple):
        return _no_container(f, value)
    result = empty(f, list if attributes.class_of(kind) is list else tuple)
    calls.library(f, "take_slice", result, value, *key.parts())
    return result


def empty(f: Frame, cls: type, option: Any = None, what: object = None) -> Value:
    return new_list(f, Seq(cls, f.place((cls, what)), option))


def set_item(f: Frame, container: Value, key: Value, new: Value) -> None:
    if not f.scope.source.internal:
        f.effect()

    def one(value: Value) -> Value:
        kind = value.kind
        if attributes.defines(f, kind, "__setitem__"):
            calls.call_method(f, value, "__setitem__", [key, new])
        elif isinstance(kind, Array):
            arrays.set_item(f, value, key, new)
        elif isinstance(kind, Seq) and issubclass(kind.cls, dict):
            calls.library(f, "dict_put", value, key, keepable(f, new))
        elif isinstance(key.kind, Struct) and key.kind.form == "a slice":
            calls.library(f, "replace_slice", value, *key.parts(), new)
        elif isinstance(kind, Seq) and _changeable(f, kind):
            index = numbers.as_int(f, key)
            store(f, f.share(admitted(f, new, kind.cell)), _address(f, value, index))
        else:
            _no_container(f, value)
        return NO_VALUE

    f.dispatch(container, one)


def _changeable(f: Frame, kind: Seq) -> bool:
    return kind.cls in (list, deque) or (kind.cls is tuple and f.scope.source.internal)


def delete_item(f: Frame, container: Value, key: Value) -> None:
    if not f.scope.source.internal:
        f.effect()

    def one(value: Value) -> Value:
        kind = value.kind
        _changes(f, value)
        if isinstance(kind, Seq) and issubclass(kind.cls, dict):
            default = [NO_VALUE] if kind.cls is Counter else []
            calls.library(f, "dict_pop", value, key, *default)
        elif isinstance(key.kind, Struct) and key.kind.form == "a slice":
            calls.library(f, "replace_slice", value, *key.parts(), pack([]))
        elif isinstance(kind, Seq) and _changeable(f, kind):
            _delete(f, value, kind, numbers.as_int(f, key))
        else:
            _no_container(f, value)
        return NO_VALUE

    f.dispatch(container, one)


def _delete(f: Frame, value: Value, kind: Seq, index: Value) -> None:
    kind.cell.mark(WRITTEN)
    f.emit(f"delete(m, {value.word}, {index.word}, {width(kind.cell.kind)})")


def contains(f: Frame, container: Value, wanted: Value) -> Value:
    def one(value: Value) -> Value:
        kind = value.kind
        if attributes.defines(f, kind, "__contains__"):
            return comparisons.truth(f, calls.call_method(f, value, "__contains__", [wanted]))
        if kind is STR:
            return _string_test(f, value, "__contains__", [wanted])
        if isinstance(kind, Struct) and kind.is_tuple:
            shared = f.share(wanted)
            tests = [later(comparisons.same, f, part, shared) for part in value.parts()]
            return comparisons.every(f, tests, wanted=False)
        if has_form(kind, range) and is_int(wanted.kind):
            return calls.library(f, "range_contains", value, numbers.as_int(f, wanted))
        if has_form(kind, "items"):
            return calls.library(f, "has_item", value.parts()[0], wanted)
        if isinstance(kind, Known) and options(wanted.kind) != (Choice(kind.thing),):
            raise Refused(f"`in` a {kind} of what may not be a member. Use isinstance.")
        if isinstance(kind, Array):
            return comparisons.truth(f, calls.library(f, "array_contains", value, wanted))
        if isinstance(kind, Struct) and kind.form == "keys":
            return one(value.parts()[0])
        name = "has_key" if isinstance(kind, Seq) and kind.is_table else "contains"
        return calls.library(f, name, value, wanted)

    return f.dispatch(container, one)


def binary(f: Frame, name: str, a: Value, b: Value) -> Value:
    """`+` and `*` of sequences."""
    if name == "mul" and is_number(a.kind):
        a, b = b, a
    a, b = bare_tuple(f, a), bare_tuple(f, b)
    if any(isinstance(value.kind, Seq) and value.kind.is_table for value in (a, b)):
        return sets.operate(f, name, a, b)
    cls = tuple if issubclass(attributes.class_of(a.kind), tuple) else attributes.class_of(a.kind)
    fits = name == "mul" or (name == "add" and issubclass(attributes.class_of(b.kind), cls))
    if cls not in (list, tuple, deque) or not fits or getattr(a.kind, "option", None):
        f.stop()
    a, b = f.share(a), f.share(b)
    result = empty(f, cls)
    if name == "mul":
        calls.library(f, "repeat", result, a, numbers.as_int(f, b))
    for part in (a, b) if name == "add" else ():
        calls.library(f, "extend", result, part)
    return result


def attribute(f: Frame, value: Value, name: str) -> Value | None:
    """None for a method."""
    kind = value.kind
    if not isinstance(kind, Seq):
        return None
    if kind.cls in (InPort, OutPort):
        return ports.attribute(f, value, kind, name)
    if name == "maxlen" and kind.cls is deque:
        return integer(header(value, "extra")) if kind.option else NO_VALUE
    if not f.scope.source.internal:
        return None
    return {
        "entries": Value(Seq(list, kind.cell), value.words),
        "slots": Value(Seq(list, f.world.slots), (header(value, "index"),)),
        "indexed": boolean(f"({header(value, 'index')} != 0)"),
        "size": integer(header(value, "extra")),
        "changes": integer(header(value, "changes")),
        "factory": Value(Known(kind.option)),
    }.get(name)


def set_attribute(f: Frame, value: Value, name: str, new: Value) -> None:
    if isinstance(new.kind, Seq):
        new.kind.cell.merge(f.world.slots)
    field = {"slots": "index", "size": "extra"}.get(name, name)
    f.emit(f"{header(value, field)} = {new.word}")
    if name == "slots" and f.world.frees_after_each_call:  # this must last as long as the table
        f.when(f"({value.word} < run.movable)", lambda: f.emit("run.movable = run.top"))


def call_method(
    f: Frame, value: Value, name: str, arguments: list[Value], keywords: dict[str, Value]
) -> Value:
    kind = value.kind
    if isinstance(kind, Array):
        return arrays.call_method(f, value, name, arguments, keywords)
    if isinstance(kind, Seq) and kind.cls in (InPort, OutPort):
        return ports.call_method(f, value, kind, name, [*arguments, *keywords.values()])
    if kind is STR:
        return f.stop() if keywords else _string_method(f, value, name, arguments)
    if name == "is_integer" and is_number(kind) and not (arguments or keywords):
        word = f.share(numbers.as_float(f, value)).word
        return boolean(f"(abs({word}) < inf and floor({word}) == {word})")
    if name == "__getitem__" and len(arguments) == 1:
        return get_item(f, value, arguments[0])
    cls = attributes.class_of(kind)
    if not hasattr(cls, name) and not f.scope.source.internal:
        f.stop()
    if isinstance(kind, Seq) and kind.cls is Bag and name not in _SEQUENCE:
        return call_method(f, keepable(f, value), name, arguments, keywords)
    if name in CHANGING:
        _changes(f, value)
    value = bare_tuple(f, value)
    if isinstance(kind, Seq) and not keywords:
        direct = _table_method if kind.is_table else _list_method
        if result := direct(f, value, kind, name, arguments):
            return result
    table = next((_IN_LIBRARY[base] for base in cls.__mro__ if base in _IN_LIBRARY), {})
    if name not in table:
        raise Refused(f"the method {cls.__name__}.{name}. Write it out as a loop.")
    if name not in ("extend", "extendleft", "update"):
        arguments = [keepable(f, argument) for argument in arguments]
    return calls.library(f, table[name], value, *arguments, **keywords)


def _string_method(f: Frame, value: Value, name: str, arguments: list[Value]) -> Value:
    constants = [each.constant for each in (value, *arguments)]
    if Absent not in constants and (found := literal(f, getattr(str, name)(*constants))):
        return found
    if name not in _STRING_TESTS:
        raise Refused(numbers.NO_TEXT)
    return _string_test(f, value, name, arguments)


def _table_method(f: Frame, value: Value, kind: Seq, name: str, given: list[Value]) -> Value | None:
    if given and name in ("keys", "values", "items", "copy", "clear"):
        f.stop()
    if name in ("keys", "values", "items"):
        return pack([value], name)
    if name == "copy":
        return copied(f, value)
    if sets.is_set(kind) and (result := sets.call_method(f, value, name, given)):
        return result
    return calls.library(f, "table_clear", value) if name == "clear" else None


def _list_method(f: Frame, value: Value, kind: Seq, name: str, given: list[Value]) -> Value | None:
    if kind.option and name in ("append", "appendleft", "insert"):
        return calls.library(f, f"bounded_{name}", value, *(keepable(f, each) for each in given))
    match name, given:
        case "append", [new]:
            append(f, value, new)
        case "appendleft", [new]:
            return _list_method(f, value, kind, "insert", [integer("0"), new])
        case "insert", [index, new]:
            index, new = f.share(numbers.as_int(f, index)), f.share(admitted(f, new, kind.cell))
            store(f, new, f"insert(m, {value.word}, {index.word}, {width(new.kind)})")
        case ("pop" | "popleft", []) | ("pop", [_]) if not (given and kind.cls is deque):
            index = integer("0" if name == "popleft" else "-1")
            index = f.share(numbers.as_int(f, given[0])) if given else index
            taken = f.pin(load(f, kind.cell.kind, _address(f, value, index)))
            _delete(f, value, kind, index)
            return taken
        case "clear", []:
            kind.cell.mark(WRITTEN)
            f.emit(f"{header(value, 'length')} = 0")
        case "copy", []:
            return copied(f, value)
        case ("append" | "appendleft" | "insert" | "pop" | "popleft" | "clear" | "copy", _):
            f.stop()
        case _:
            return None
    return NO_VALUE


def copied(f: Frame, value: Value) -> Value:
    kind = value.kind
    assert isinstance(kind, Seq)
    value = f.share(value)
    result = empty(f, attributes.class_of(kind), kind.option)
    entries = [Value(Seq(list, each.kind.cell), each.words) for each in (result, value)]  # type: ignore[attr-defined]
    calls.library(f, "extend", *entries)
    f.emit(f"{header(result, 'extra')} = {header(value, 'extra') if kind.cls is not Bag else 0}")
    return result
