"""Notices a change to objects that were loaded once and are kept for several runs."""

import hashlib
from collections import deque
from collections.abc import Iterable
from types import FunctionType
from typing import Any

import numpy as np

from devs_kernel.engines.compiled.translate.observe import captured, is_unchanged, own
from devs_kernel.engines.compiled.translate.world import World


class Snapshot:
    """What each object directly holds. Those that it holds must be among the objects too."""

    def __init__(self, world: World, objects: Iterable[Any]) -> None:
        self._world = world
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
        return tuple(own(thing, name) for name in self._world.fields.get(type(thing), ()))
