"""Dicts and sets: `entries` of (present, key, value) in the order they came, and a hash table.

`slots` holds positions in `entries`, or -1. It is built at the first search among more than a few,
so that loading a dict needs no hashes. A removed entry stays until the next rebuilding.
"""

from collections import OrderedDict
from typing import Any

from .intrinsics import alike, any_order, hash_of, refuse_unless, same, same_key, scatter
from .sequences import NotGiven

_FEW = 10
_UNLIKE = "equal items of different types, such as 1 and 1.0, from a set. Loop over sorted(...)."


def hash_tuple(items: Any) -> int:
    so_far = 0
    for item in items:
        so_far = scatter(so_far, hash_of(item))
    return so_far


def hash_frozenset(items: Any) -> int:
    so_far = 0
    for item in any_order(items):
        so_far ^= scatter(1, hash_of(item))
    return so_far


def _empty_slots(keys: int) -> list[int]:
    size = 8
    while size < 4 * keys:
        size *= 2
    return [-1] * size


def _enter(slots: list[int], code: int, position: int) -> None:
    slot = scatter(0, code) & (len(slots) - 1)
    while slots[slot] >= 0:
        slot = (slot + 1) & (len(slots) - 1)
    slots[slot] = position


def _rebuild(table: Any) -> None:
    table.slots = _empty_slots(table.size)
    for position, entry in enumerate(table.entries):
        if entry[0]:
            _enter(table.slots, hash_of(entry[1]), position)


def _candidate(slots: list[int], code: int, attempt: int) -> int:
    """The position to try at that attempt of a search, or -1 if there are no more."""
    return slots[(scatter(0, code) + attempt) & (len(slots) - 1)]


def _find(table: Any, key: Any) -> int:
    code, entries = hash_of(key), table.entries  # it is a fault if there is none, in any table
    if not table.indexed and len(entries) > _FEW:
        _rebuild(table)
    for attempt in range(len(entries)):
        position = _candidate(table.slots, code, attempt) if table.indexed else attempt
        if position < 0:
            break
        entry = entries[position]
        if entry[0] and same_key(entry[1], key):
            return position
    return -1


def has_key(table: Any, key: Any) -> bool:
    return _find(table, key) >= 0


def has_item(table: Any, pair: Any) -> bool:
    if not isinstance(pair, tuple) or len(pair) != 2:
        return False
    position = _find(table, pair[0])
    return position >= 0 and same(table.entries[position][2], pair[1])


def dict_put(table: Any, key: Any, value: Any) -> None:
    entries, position = table.entries, _find(table, key)
    if position >= 0:
        entries[position] = True, entries[position][1], value
        return
    entries.append((True, key, value))
    table.size += 1
    table.changes += 1
    if not table.indexed:
        return
    if 2 * len(entries) <= len(table.slots):
        _enter(table.slots, hash_of(key), len(entries) - 1)
        return
    kept = 0
    for entry in entries:
        if entry[0]:
            entries[kept] = entry
            kept += 1
    while len(entries) > kept:
        entries.pop()
    _rebuild(table)


def dict_item(table: Any, key: Any) -> Any:
    position = _find(table, key)
    if position >= 0:
        return table.entries[position][2]
    value = table.factory()
    dict_put(table, key, value)
    return value


def dict_get(table: Any, key: Any, default: Any = None, /) -> Any:
    position = _find(table, key)
    return table.entries[position][2] if position >= 0 else default


def counter_item(table: Any, key: Any) -> Any:
    return dict_get(table, key, 0)


def counter_update(table: Any, more: Any, /) -> None:
    if isinstance(more, dict):
        was_empty = not table
        for key, count in more.items():
            table[key] = count if was_empty else count + table[key]
    else:
        for key in more:
            table[key] += 1


def counter_total(table: Any) -> Any:
    return sum(table.values())


def fromkeys(keys: Any, value: Any = None, /) -> Any:
    return {key: value for key in keys}  # noqa: C420


def dict_setdefault(table: Any, key: Any, default: Any = None, /) -> Any:
    if not has_key(table, key):
        dict_put(table, key, default)
    return dict_get(table, key, default)


def dict_pop(table: Any, key: Any, default: Any = NotGiven, /) -> Any:
    position = _find(table, key)
    if position < 0:
        if default is NotGiven:
            raise KeyError
        return default
    _, held, value = table.entries[position]
    table.entries[position] = False, held, value
    table.size -= 1
    return value


def dict_popitem(table: Any, last: Any = NotGiven) -> Any:
    assert last is NotGiven or isinstance(table, OrderedDict)
    for k in range(len(table.entries)):
        present, key, _ = table.entries[-1 - k if last else k]
        if present:
            return key, dict_pop(table, key)
    raise KeyError


def dict_merge(table: Any, other: Any) -> None:
    """`{**other}`."""
    assert isinstance(other, dict)
    dict_update(table, other)


def dict_update(table: Any, other: Any, /) -> None:
    for key, value in other.items() if isinstance(other, dict) else other:
        dict_put(table, key, value)


def table_clear(table: Any) -> None:
    table.entries.clear()
    table.size = 0
    _rebuild(table)


def set_add(table: Any, key: Any) -> None:
    dict_put(table, key, None)


def set_discard(table: Any, key: Any) -> None:
    dict_pop(table, key, None)


def set_remove(table: Any, key: Any) -> None:
    dict_pop(table, key)


def set_update(table: Any, keys: Any) -> None:
    for key in any_order(keys):
        dict_put(table, key, None)


def set_of_unordered(keys: Any) -> Any:
    """Of keys that are equal the first is kept, so it must not matter which that is."""
    made = set(keys)
    for key in keys:
        refuse_unless(alike(_held(made, key), key), _UNLIKE)
    return made


def _held(table: Any, key: Any) -> Any:
    return table.entries[_find(table, key)][1]


def alike_sets(a: Any, b: Any) -> bool:
    return len(a) == len(b) and all(key in b and alike(_held(b, key), key) for key in any_order(a))


def set_difference_update(table: Any, keys: Any) -> None:
    if keys is table:
        table_clear(table)
    for key in any_order(keys):
        dict_pop(table, key, None)


def set_intersection_update(table: Any, keys: Any) -> None:
    """Of two equal keys, Python keeps the argument's, unless that is a larger set."""
    is_larger = isinstance(keys, set | frozenset) and len(keys) > len(table)
    common = []
    for key in any_order(keys):
        if key in table:
            common.append(_held(table, key) if is_larger else key)
    table_clear(table)
    set_update(table, common)


def set_symmetric_difference_update(table: Any, keys: Any) -> None:
    for key in any_order(set(keys)):
        if key in table:
            dict_pop(table, key)
        else:
            dict_put(table, key, None)


def set_issuperset(table: Any, keys: Any) -> bool:
    return all(key in table for key in any_order(keys))


def set_issubset(table: Any, keys: Any) -> bool:
    return set_issuperset(set(keys), table)


def set_isdisjoint(table: Any, keys: Any) -> bool:
    return not any(key in table for key in any_order(keys))


def compare_sets(a: Any, b: Any, sign: int) -> bool:
    """`sign` counts through ==, !=, <, <=, > and >=."""
    within, around = set_issuperset(b, a), set_issuperset(a, b)
    same = within and around
    return (same, not same, within and not same, within, around and not same, around)[sign]


def same_entries(a: Any, b: Any) -> bool:
    return len(a) == len(b) and all(key in b and same(value, b[key]) for key, value in a.items())


def most_common(table: Any, n: Any = None) -> Any:
    return sorted(table.items(), key=lambda entry: entry[1], reverse=True)[
        : None if n is None else max(n, 0)
    ]
