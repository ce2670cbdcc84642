"""A snapshot is a copy of a value as plain data, which can be compared, printed and saved."""

import math
import re
import zlib
from collections import deque
from collections.abc import Mapping, Set
from enum import Enum
from fractions import Fraction
from itertools import islice
from types import ModuleType
from typing import Any

from devs_kernel.core.streams import Stream
from devs_kernel.state.classify import Category, category_of, opaque_to
from devs_kernel.state.variables import attributes

MAX_DEPTH = 20
_ENDS = 5
_PLAIN = frozenset({int, str, bool, type(None)})
_SCALARS = _PLAIN | {float, Fraction}


class Record(dict[str, Any]):
    """The fields of an object. `kind` is the name of its class."""

    kind = ""

    def __repr__(self) -> str:
        return f"{self.kind}({', '.join(f'{k}={v!r}' for k, v in self.items())})"


class Excerpt(dict[str, Any]):
    """A summary of a long collection: its `length`, and its `first` and `last` few items."""


def snapshot(value: Any, most: float = math.inf, _within: tuple[int, ...] = ()) -> Any:
    """Copy a value as scalars, lists, dicts and records. Over `most` items give an `Excerpt`."""
    if type(value) in _SCALARS:
        return value if value == value else math.nan  # one NaN object, so that lists are equal
    is_named = category_of(type(value)) is Category.NAMED  # type: ignore[arg-type]
    if is_named and not isinstance(value, type | ModuleType):
        return value.name if isinstance(value, Enum) else f"<{value.name}>"
    if is_named or hasattr(value, "__qualname__"):
        return f"<{getattr(value, '__qualname__', None) or value.__name__}>"
    if id(value) in _within or len(_within) >= MAX_DEPTH:
        return "<...>"
    within = (*_within, id(value))
    if isinstance(value, tuple) and hasattr(value, "_fields"):
        return _record(value, dict(zip(value._fields, value, strict=True)), most, within)
    if isinstance(value, list | tuple | deque | Set | dict):
        return _collection(value, most, within)
    if isinstance(value, Mapping):
        return _collection(dict(value), most, within)
    if hasattr(value, "tolist") and hasattr(value, "tobytes"):
        return _array(value, most, within)
    for scalar in (int, float, str):
        if isinstance(value, scalar):
            return snapshot(scalar(value))
    opaque = type(value).__module__.partition(".")[0] in opaque_to("snapshot")
    if not (opaque or isinstance(value, Stream)) and (fields := attributes(value)):
        return _record(value, fields, most, within)
    return re.sub(r" (object )?at 0x[0-9a-fA-F]+", "", repr(value))


def _record(value: object, fields: dict[str, Any], most: float, within: tuple[int, ...]) -> Record:
    record = Record({name: snapshot(field, most, within) for name, field in fields.items()})
    record.kind = type(value).__name__
    return record


def _collection(value: Any, most: float, within: tuple[int, ...]) -> Any:
    def copies(items: Any) -> list[Any]:
        return [snapshot(item, most, within) for item in items]

    if isinstance(value, Set):
        if len(value) > most:
            return Excerpt(length=len(value), first=[], last=[])
        return sorted(copies(value), key=lambda v: (0, v) if type(v) is int else (1, repr(v)))
    if len(value) > most:
        items = value.items() if isinstance(value, dict) else value
        first, last = (copies(islice(end, _ENDS)) for end in (items, reversed(items)))
        return Excerpt(length=len(value), first=first, last=last[::-1])
    if isinstance(value, dict):
        keys = [key if type(key) is str else describe(snapshot(key), None) for key in value]
        if len(set(keys)) < len(keys):  # such as 1 and "1", or objects that look alike
            return copies(value.items())
        return dict(zip(keys, copies(value.values()), strict=True))
    return list(value) if set(map(type, value)) <= _PLAIN else copies(value)


def _array(value: Any, most: float, within: tuple[int, ...]) -> Any:
    flat = value.reshape(-1) if hasattr(value, "reshape") else value
    if len(flat) <= most:
        return snapshot(value.tolist(), most, within)
    first, last = (snapshot(part.tolist(), most, within) for part in (flat[:_ENDS], flat[-_ENDS:]))
    return Excerpt(length=len(flat), first=first, last=last, crc32=zlib.crc32(value.tobytes()))


def _plainest(value: float) -> float:
    """Turn 3.0 into 3, so that engines which keep different equal numbers write the same file."""
    return int(value) if value.is_integer() and abs(value) < 2**53 else value


def to_json(value: Any) -> Any:
    """Convert a snapshot to strict JSON, with "inf", "nan" and fractions like "1/3" as strings."""
    if isinstance(value, float):
        return _plainest(value) if math.isfinite(value) else str(value)
    if isinstance(value, list):
        return value if set(map(type, value)) <= _PLAIN else [to_json(item) for item in value]
    if isinstance(value, dict):
        return {key: to_json(item) for key, item in value.items()}
    if isinstance(value, Fraction):
        return value.numerator if value.denominator == 1 else str(value)
    return value


def describe(value: Any, most: int | None = 6) -> str:
    """Format a snapshot, with floats rounded and long lists cut unless `most` is None."""
    if isinstance(value, float) and most is None:
        return repr(_plainest(value))
    if isinstance(value, float):
        return f"{value + 0.0:.6g}" if abs(value) < 1e5 or value != value else f"{value:.12g}"
    if isinstance(value, Excerpt):
        ends = [describe(item, most) for item in value["first"][:2] + value["last"][-2:]]
        return f"[{', '.join([*ends[:2], '...', *ends[2:]])}] ({value['length']:,} items)"
    if isinstance(value, Record):
        return f"{value.kind}({', '.join(f'{k}={describe(v, most)}' for k, v in value.items())})"
    if isinstance(value, list | dict):
        if isinstance(value, dict):
            parts = [f"{key}: {describe(item, most)}" for key, item in value.items()]
        else:
            parts = [describe(item, most) for item in value]
        count = ""
        if most is not None and len(parts) > most:
            count = f" ({len(parts):,} items)"
            parts[2:-2] = ["..."]
        return ("{%s}" if isinstance(value, dict) else "[%s]") % ", ".join(parts) + count
    return str(value) if isinstance(value, Fraction) else repr(value)
