"""Lists, deques, tuples and ranges, and the iterators over them."""

import operator
from collections import deque
from sys import maxsize
from typing import Any

from .intrinsics import alike, same


class NotGiven:
    """The default of an argument for which None is a value."""


def extend(items: Any, more: Any, /) -> None:
    if isinstance(more, list):
        for k in range(len(more)):  # it may be `items` itself
            items.append(more[k])
    else:
        for item in _steady(more, items) if isinstance(more, deque) else more:
            items.append(item)


def extendleft(items: Any, more: Any, /) -> None:
    for item in _steady(more, items) if isinstance(more, deque) else more:
        items.appendleft(item)


def _steady(more: Any, items: Any) -> Any:
    """A deque that is extended by itself is copied first."""
    return [item for item in more] if more is items else more  # noqa: C416


def repeat(items: Any, pattern: Any, times: int) -> None:
    for _ in range(times):
        for item in pattern:
            items.append(item)


def bounded_append(items: Any, item: Any) -> None:
    items.entries.append(item)
    if len(items) > items.maxlen:
        items.popleft()


def bounded_appendleft(items: Any, item: Any) -> None:
    items.entries.insert(0, item)
    if len(items) > items.maxlen:
        items.pop()


def bounded_insert(items: Any, index: int, item: Any) -> None:
    assert len(items) < items.maxlen
    items.entries.insert(index, item)


def contains(items: Any, wanted: Any) -> bool:
    for item in items:  # noqa: SIM110
        if same(item, wanted):
            return True
    return False


def count(items: Any, wanted: Any, /) -> int:
    found = 0
    for item in items:
        if same(item, wanted):
            found += 1
    return found


def index(items: Any, wanted: Any, start: Any = 0, stop: Any = maxsize, /) -> int:
    low, high = bounds(len(items), operator.index(start), operator.index(stop))
    for k in range(low, high):
        if same(items[k], wanted):
            return k
    raise ValueError


def remove(items: Any, wanted: Any, /) -> None:
    del items[index(items, wanted)]


def reverse(items: Any) -> None:
    for k in range(len(items) // 2):
        items[k], items[-1 - k] = items[-1 - k], items[k]


def rotate(items: Any, steps: int = 1, /) -> None:
    steps = operator.index(steps)
    if items:
        for _ in range(steps % len(items) if steps > 0 else 0):
            items.appendleft(items.pop())
        for _ in range(-steps % len(items) if steps < 0 else 0):
            items.append(items.popleft())


def _clamped(bound: Any, length: int, low: int, high: int) -> Any:
    place = operator.index(bound)
    return min(max(place + length if place < 0 else place, low), high)


def bounds(length: int, start: Any, stop: Any) -> tuple[int, int]:
    low = 0 if start is None else _clamped(start, length, 0, length)
    return low, length if stop is None else max(low, _clamped(stop, length, 0, length))


def take_slice(taken: Any, items: Any, start: Any, stop: Any, step: Any) -> None:
    length = len(items)
    if step is None or step > 0:
        first, end = bounds(length, start, stop)
    else:
        first = length - 1 if start is None else _clamped(start, length, -1, length - 1)
        end = -1 if stop is None else _clamped(stop, length, -1, length - 1)
    for k in range(first, end, 1 if step is None else step):
        taken.append(items[k])


def replace_slice(items: Any, start: Any, stop: Any, step: Any, new: Any) -> None:
    assert step is None
    assert isinstance(items, list)
    low, high = bounds(len(items), start, stop)
    copied = list(new)
    for k in range(high - low):
        del items[0 if low == 0 else high - 1 - k]
    for k, item in enumerate(copied):
        items.insert(low + k, item)


def range_length(numbers: range) -> int:
    return max(0, -((numbers.start - numbers.stop) // numbers.step))


def range_contains(numbers: range, wanted: int) -> bool:
    gap = wanted - numbers.start
    return gap % numbers.step == 0 and 0 <= gap // numbers.step < range_length(numbers)


def range_item(numbers: range, index: int) -> int:
    length, index = range_length(numbers), operator.index(index)
    assert -length <= index < length
    return numbers.start + (index + length if index < 0 else index) * numbers.step


def equal_sequences(a: Any, b: Any) -> bool:
    return len(a) == len(b) and all(same(x, y) for x, y in zip(a, b, strict=False))


def alike_sequences(a: Any, b: Any) -> bool:
    return len(a) == len(b) and all(alike(x, y) for x, y in zip(a, b, strict=False))


def order_sequences(a: Any, b: Any, test: Any) -> Any:
    for x, y in zip(a, b, strict=False):
        if not same(x, y):
            return test(x, y)
    return test(len(a), len(b))


def look_up(pairs: Any, wanted: Any) -> Any:
    for key, value in pairs:
        if key == wanted:
            return value
    raise KeyError


def first(items: Any, default: Any = NotGiven) -> Any:
    for item in items:
        return item
    if default is NotGiven:
        raise StopIteration
    return default


def some(items: Any) -> bool:
    for item in items:  # noqa: SIM110
        if item:
            return True
    return False


def every(items: Any) -> bool:
    for item in items:  # noqa: SIM110
        if not item:
            return False
    return True


def in_turn(items: Any) -> Any:
    return (item for item in items)


def mapped(function: Any, items: Any) -> Any:
    return (function(item) for item in items)


def mapped_rows(function: Any, rows: Any) -> Any:
    return (function(*row) for row in rows)


def filtered(test: Any, items: Any) -> Any:
    return (item for item in items if (item if test is None else test(item)))


def chained(parts: Any) -> Any:
    return (item for part in parts for item in part)


def islice(items: Any, stop: int) -> Any:
    return (item for _, item in zip(range(stop), items, strict=False))


def product(rows: Any, columns: Any) -> Any:
    return ((a, b) for a in rows for b in columns)


def itemgetter(key: Any) -> Any:
    return lambda items: items[key]


def attrgetter(name: Any) -> Any:
    return lambda thing: getattr(thing, name)
