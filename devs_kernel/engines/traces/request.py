"""The options of a trace: which components it covers, and where it goes."""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from typing import TextIO

from devs_kernel.core.errors import InputError, suggest
from devs_kernel.core.hierarchy import Hierarchy
from devs_kernel.engines.traces.events import Event

Destination = bool | str | os.PathLike[str] | TextIO | Callable[[Event], object]


@dataclass(frozen=True)
class Trace:
    """A trace with options.

    `to` is True for memory, a file name (`.csv`, `.jsonl` or `.txt`), an open text stream for
    readable text, or a function that takes each `Event`.

    `only` names components by path, by name or by a pattern such as `shop.till*`. A coupled
    model stands for all that is in it.

    A collection in the state that has more than `max_items` items is recorded as its length and
    its ends, or a growing list would be written out again at every event. Messages are whole.
    """

    to: Destination = True
    only: str | Sequence[str] = ()
    max_items: int | None = 1000
    _also: Callable[[Event], object] | None = field(default=None, repr=False, kw_only=True)
    _states: bool = field(default=True, repr=False, kw_only=True)
    _on_failure: Callable[[Exception], object] | None = field(
        default=None, repr=False, kw_only=True
    )

    def _selects(self, hierarchy: Hierarchy) -> set[int]:
        """The `id` of each component to trace."""
        components = hierarchy.components
        patterns = [self.only] if isinstance(self.only, str) else self.only
        if not patterns:
            return set(map(id, components))
        paths = {id(model): hierarchy.path(model) for model in components}
        chosen: set[int] = set()
        for pattern in patterns:
            found = {key for key, path in paths.items() if _matches(path, pattern)}
            if not found:
                names = paths.values() if "." in pattern else (str(m.name) for m in components)
                raise InputError(f"no component {pattern!r} to trace. {suggest(pattern, names)}")
            chosen |= found
        for model in components:
            if id(model.parent) in chosen:
                chosen.add(id(model))
        return chosen


def _matches(path: str, pattern: str) -> bool:
    return f".{path}".endswith(f".{pattern}") or fnmatchcase(f".{path}", f"*.{pattern}")
