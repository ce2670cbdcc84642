"""The `Context`, through which a model reaches its run's time and random streams."""

from devs_kernel.core.bases import Component
from devs_kernel.core.hierarchy import Hierarchy
from devs_kernel.core.streams import Stream, stream_key
from devs_kernel.core.time import TimeBase


class Context:
    __slots__ = ("base", "calls", "hierarchy", "now", "seed")

    def __init__(self, hierarchy: Hierarchy, seed: int, now: float = 0) -> None:
        self.hierarchy = hierarchy
        self.seed = seed
        self.now = now
        self.base = TimeBase()
        self.calls = 0
        """How often `run` or `step` has been called. Between two, the caller may change things."""

    def stream(self, component: Component) -> Stream:
        return Stream(stream_key(self.seed, self.hierarchy.path(component)))
