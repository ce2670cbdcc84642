"""What the library asks of the translator. These bodies only say what the answers mean."""

from typing import Any


def same(a: Any, b: Any) -> bool:
    """How a container compares its items."""
    return a is b or bool(a == b)


def hash_of(key: Any) -> int:
    """A hash for a table. It is not Python's, so a user's code must never see it."""
    return hash(key)


def same_key(held: Any, wanted: Any) -> bool:
    return hash(held) == hash(wanted) and same(held, wanted)


def alike(a: Any, b: Any) -> bool:
    """Whether nothing tells the two apart, as its class tells 1 from 1.0."""
    return repr(a) == repr(b)


def any_order(items: Any) -> Any:
    """The items, in a form that may be looped over even if they are in a set."""
    return items


def comes_before(a: Any, b: Any) -> bool:
    """A comparison for a sort. It is a fault if that meets a NaN."""
    return bool(a < b)


def has_own_order(item: Any) -> bool:
    """Whether a `__lt__` of the user's may have a part in comparing such items."""
    return type(item).__module__ != "builtins"


def refuse_unless(condition: Any, problem: str) -> None:
    """A limit of compiled code, where Python goes on. `problem` is told to the user."""
    assert condition, problem


def scatter(so_far: int, more: int) -> int:
    """Mixes a number into a hash."""
    return hash((so_far, more))
