"""Mixins by which a library's model class tells the engines and the tools something about itself.

A user's model needs none of them. Their methods start with an underscore, to stay clear of the
names in a user's subclass. `adapters` has the protocol for the models of other DEVS libraries.
"""

from typing import Any

from devs_kernel.core.bases import Port


class StateView:
    """The model's attributes do not show its state, as when it wraps another model or a grid."""

    def _state_variables(self) -> dict[str, Any]:
        """Return the variables that traces and checks see in place of the attributes."""
        raise NotImplementedError


class NeedsPython:
    """The compiled engine cannot run this class, or some of its instances."""

    _why_python = ""
    """The reason and the remedy. It is empty for an instance that does compile."""


class OptionalPorts:
    """Some of the model's ports may be left uncoupled without a warning from a check."""

    def _is_optional(self, port: Port[Any]) -> bool:
        raise NotImplementedError
