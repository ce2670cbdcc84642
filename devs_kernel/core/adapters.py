"""The protocol by which the models of another DEVS library, such as PythonPDEVS, run on ours.

Each foreign model runs behind an adapter, which is one of our components. Properties, checks and
reports speak of the foreign model, because that is what the modeller wrote.
"""

from collections.abc import Mapping
from typing import Any, ClassVar

from devs_kernel.core.bases import Component


class NamedPart:
    """Like a component or a port, it is structure: traces and checks do not look inside it."""


class ForeignModel(NamedPart):
    """The base of another library's model classes."""

    def _devs_adapter(self, engine: str | None) -> Component:
        """Build an adapter for that engine, or by default for the DEVS that the model uses."""
        raise NotImplementedError


class Adapter:
    """A mixin for a component that runs the foreign model `original`."""

    original: Any
    calls: ClassVar[Mapping[str, str]]
    """The name of the foreign method that each of our methods calls."""

    def default_engine(self) -> str:
        raise NotImplementedError

    def ordering_policy(self) -> Any:
        """Return the `OrderingPolicy` that gives the other library's order of calls."""
        raise NotImplementedError


def adapted(model: Any, engine: str | None) -> Any:
    """Return an adapter for a foreign model, and anything else unchanged."""
    return model._devs_adapter(engine) if isinstance(model, ForeignModel) else model


def as_written(model: Component) -> Any:
    """Return the object that the modeller wrote."""
    return model.original if isinstance(model, Adapter) else model


def method_name(model: Component, method: str) -> str:
    """Return the modeller's name for one of our methods."""
    return model.calls.get(method, method) if isinstance(model, Adapter) else method


def default_engine(model: Component) -> str:
    return model.default_engine() if isinstance(model, Adapter) else "python"
