"""The least and the greatest, sorting, binary search and heaps."""

import operator
from typing import Any

from .intrinsics import alike, comes_before, has_own_order, refuse_unless
from .sequences import NotGiven

_TIE = "a tie in a set, whose order is Python's own. Keep the items in a list or a dict."
_NOT_TOTAL = "sorting by a __lt__ that is not a total order. Sort with a key."
_ALL_PAIRS, _NEIGHBOURS = 16, 4


def extreme(items: Any, is_better: Any, key: Any = None, default: Any = NotGiven) -> Any:
    found = False
    for item in items:
        rank = item if key is None else key(item)
        if not found or is_better(rank, best_rank):  # type: ignore[has-type] # noqa: F821
            best, best_rank, found = item, rank, True  # noqa: F841
    if found:
        return best
    if default is NotGiven:
        raise ValueError
    return default


def extreme_of_unordered(items: Any, is_better: Any, default: Any = NotGiven) -> Any:
    """`min` or `max` over a set. The best must beat each other item, or the order would matter."""
    best = extreme(items, is_better, None, default)
    for item in items:
        refuse_unless(
            alike(best, item) or (is_better(best, item) and not is_better(item, best)), _TIE
        )
    return best


def require_no_ties(ordered: Any) -> None:
    for k in range(1, len(ordered)):
        a, b = ordered[k - 1], ordered[k]
        refuse_unless(comes_before(a, b) or comes_before(b, a) or alike(a, b), _TIE)


def _require_total(ranks: Any, order: list[int], reverse: bool) -> None:
    """Tests the pairs that are near each other after a sort, or all the pairs of a short list."""
    rising = [ranks[k] for k in (order[::-1] if reverse else order)]
    levels = [0]
    for k in range(1, len(rising)):
        levels.append(levels[-1] + comes_before(rising[k - 1], rising[k]))
    reach = _ALL_PAIRS if len(rising) <= _ALL_PAIRS else _NEIGHBOURS
    for a in range(len(rising)):
        for b in range(a + 1, min(a + reach + 1, len(rising))):
            agrees = comes_before(rising[a], rising[b]) == (levels[a] != levels[b])
            refuse_unless(agrees and not comes_before(rising[b], rising[a]), _NOT_TOTAL)


def sort(items: Any, /, *, key: Any = None, reverse: bool = False) -> None:
    """A merge sort. Under a total order, any stable sort gives the list that Python's does."""
    length, before, reverse = len(items), items[:], operator.index(reverse) != 0
    items.clear()  # a key that looks at the list finds it empty in Python too
    ranks = [item if key is None else key(item) for item in before]
    order, merged = list(range(length)), list(range(length))
    run = 1
    while run < length:
        for start in range(0, length, 2 * run):
            middle, end = min(start + run, length), min(start + 2 * run, length)
            a, b = start, middle
            for k in range(start, end):
                take_b = a == middle
                if a < middle and b < end:
                    low, high = (a, b) if reverse else (b, a)
                    take_b = comes_before(ranks[order[low]], ranks[order[high]])
                merged[k] = order[b if take_b else a]
                a, b = (a, b + 1) if take_b else (a + 1, b)
        order, merged = merged, order
        run *= 2
    assert not items
    if length > 1 and has_own_order(ranks[0]):
        _require_total(ranks, order, reverse)
    for k in order:
        items.append(before[k])


def _span(items: Any, lo: Any, hi: Any) -> tuple[int, int]:
    assert lo >= 0
    return operator.index(lo), len(items) if hi is None or hi == -1 else operator.index(hi)


def bisect_right(items: Any, x: Any, lo: int = 0, hi: Any = None, *, key: Any = None) -> int:
    lo, high = _span(items, lo, hi)
    while lo < high:
        middle = (lo + high) >> 1
        if x < (items[middle] if key is None else key(items[middle])):
            high = middle
        else:
            lo = middle + 1
    return lo


def bisect_left(items: Any, x: Any, lo: int = 0, hi: Any = None, *, key: Any = None) -> int:
    lo, high = _span(items, lo, hi)
    while lo < high:
        middle = (lo + high) >> 1
        if (items[middle] if key is None else key(items[middle])) < x:
            lo = middle + 1
        else:
            high = middle
    return lo


def insort_right(items: Any, x: Any, lo: int = 0, hi: Any = None, *, key: Any = None) -> None:
    items.insert(bisect_right(items, x if key is None else key(x), lo, hi, key=key), x)


def insort_left(items: Any, x: Any, lo: int = 0, hi: Any = None, *, key: Any = None) -> None:
    items.insert(bisect_left(items, x if key is None else key(x), lo, hi, key=key), x)


def _rise(heap: Any, item: Any, hole: int, top: int) -> None:
    while hole > top and item < heap[(hole - 1) >> 1]:
        heap[hole] = heap[(hole - 1) >> 1]
        hole = (hole - 1) >> 1
    heap[hole] = item


def _sink(heap: Any, item: Any, top: int) -> None:
    """Sift an item down as `heapq` does: the gap goes to a leaf, and the item rises from there."""
    hole = top
    while 2 * hole + 1 < len(heap):
        child = 2 * hole + 1
        if child + 1 < len(heap) and not heap[child] < heap[child + 1]:
            child += 1
        heap[hole] = heap[child]
        hole = child
    _rise(heap, item, hole, top)


def heappush(heap: Any, item: Any, /) -> None:
    assert isinstance(heap, list)
    heap.append(item)
    _rise(heap, item, len(heap) - 1, 0)


def heapreplace(heap: Any, item: Any, /) -> Any:
    assert isinstance(heap, list)
    least = heap[0]
    _sink(heap, item, 0)
    return least


def heappop(heap: Any, /) -> Any:
    assert isinstance(heap, list)
    last = heap.pop()
    return heapreplace(heap, last) if heap else last


def heappushpop(heap: Any, item: Any, /) -> Any:
    assert isinstance(heap, list)
    return heapreplace(heap, item) if heap and heap[0] < item else item


def heapify(heap: Any, /) -> None:
    assert isinstance(heap, list)
    for top in range(len(heap) // 2 - 1, -1, -1):
        _sink(heap, heap[top], top)


def nsmallest(n: int, items: Any, key: Any = None) -> Any:
    return _first_ranked(n, items, key, False)


def nlargest(n: int, items: Any, key: Any = None) -> Any:
    return _first_ranked(n, items, key, True)


def _first_ranked(n: int, items: Any, key: Any, reverse: bool) -> Any:
    count = operator.index(n)
    return sorted(items, key=key, reverse=reverse)[:count] if count > 0 else []
