"""Notices a change to objects that were loaded once and are kept for several runs."""

import hashlib
from collections import deque
from collections.abc import Iterable
from types import FunctionType
from typing import Any

import numpy as np

from ..frontend.context import TranslationContext
from ..frontend.infer import captured, is_unchanged, own


class Snapshot:
    """A shallow copy of what each object holds, to compare it with later."""

    def __init__(self, context: TranslationContext, objects: Iterable[Any]) -> None:
        self._context = context
        self._before = [(thing, self._contents(thing)) for thing in objects]

    def changed(self) -> list[Any]:
        return [
            thing for thing, was in self._before if not is_unchanged(self._contents(thing), was)
        ]

    def _contents(self, thing: Any) -> Any:
        if isinstance(thing, np.ndarray):
            return hashlib.sha1(np.ascontiguousarray(thing).data).hexdigest()
        if isinstance(thing, dict):
            return *thing, *thing.values()
        if isinstance(thing, list | deque | set):
            return tuple(thing)
        if isinstance(thing, FunctionType):
            return tuple(captured(thing).values())
        return tuple(own(thing, name) for name in self._context.fields.get(type(thing), ()))
