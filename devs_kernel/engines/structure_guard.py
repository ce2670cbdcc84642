"""Refuses changes to a model's structure once it runs.

xdevs reads the couplings at every step, so a plain xdevs model can change them as it goes. Our
engines work out the routes once. For the length of a run, couplings are therefore kept in
dicts that raise when they are changed. Components and ports are compared when the run pauses.
Neither costs a step anything.
"""

import os
import sys
from collections.abc import Callable
from operator import attrgetter
from types import FrameType
from typing import Any

from devs_kernel.core.bases import BaseCoupled, Component
from devs_kernel.core.context import Context
from devs_kernel.core.errors import SimulationError
from devs_kernel.core.time import show_time

_COUPLING_SETS = "eic", "ic", "eoc"
_IN_PORTS, _OUT_PORTS = attrgetter("in_ports"), attrgetter("out_ports")
_ADVICE = (
    "Ports, components and couplings are fixed once a simulation has started. Add them all in "
    "__init__, and let a component's state say which it uses."
)


class _Couplings(dict[Any, Any]):
    """A coupling set, or the couplings of one port in it. A copy or a pickle is a plain dict."""

    __slots__ = ("owner",)
    owner: tuple["StructureGuard", BaseCoupled]

    def __reduce_ex__(self, protocol: object) -> tuple[Any, ...]:
        return dict, (), None, None, iter(self.items())


def _meaning(value: Any) -> object:
    """Couplings are compared by value, since adding one again makes a new but equal object."""
    if not hasattr(value, "port_to"):
        return id(value)
    return value.port_from, value.port_to, value.host, getattr(value, "translate", None)


def _contents(couplings: dict[Any, Any]) -> list[object]:
    return [(port, _meaning(value)) for port, value in couplings.items()]


def _guarded(method: Callable[..., Any]) -> Callable[..., Any]:
    def change(self: _Couplings, *args: Any, **kwargs: Any) -> Any:
        structure, model = self.owner
        if not structure.is_fixed:
            return method(self, *args, **kwargs)
        result = method(trial := dict(self), *args, **kwargs)
        if _contents(trial) != _contents(self):
            raise structure.refusal(model, "couplings", f"at t={structure.time}{_caller()}")
        return self if result is trial else result

    return change


class _UnreadCouplings(_Couplings):
    """A coupling set that guards the dict of each port only when it is first read.

    Most are never read during a run, and guarding them all would slow its start by a tenth.
    """

    __slots__ = ()


_GUARDED = {_Couplings, _UnreadCouplings}


def _guarding_first(name: str) -> Callable[..., Any]:
    def read(self: _Couplings, *args: Any) -> Any:
        self.__class__ = _Couplings
        for port, couplings in self.items():
            dict.__setitem__(self, port, inner := _Couplings(couplings))
            inner.owner = self.owner
        return getattr(self, name)(*args)

    return read


for _name in "__setitem__ __delitem__ __ior__ pop popitem clear update setdefault".split():
    setattr(_Couplings, _name, _guarded(getattr(dict, _name)))
for _name in "__getitem__ __iter__ get items values".split():
    setattr(_UnreadCouplings, _name, _guarding_first(_name))


def _caller() -> str:
    """The place in the user's code from which the change was made."""
    frame: FrameType | None = sys._getframe()
    while frame and str(frame.f_globals.get("__name__")).startswith(("xdevs.", "devs_kernel.")):
        frame = frame.f_back
    return f" ({os.path.basename(frame.f_code.co_filename)}:{frame.f_lineno})" if frame else ""


class StructureGuard:
    """Components are fixed at once. Couplings and ports may be added until `fix` is called."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._ports: tuple[list[int], list[int]] | None = None
        self.is_fixed = True
        self._components = [list(model.components) for model in context.hierarchy.coupleds]

    @property
    def time(self) -> str:
        return show_time(self._context.now)

    def fix(self) -> None:
        if self._ports is not None:
            return
        self._ports = self._port_counts()
        for model in self._context.hierarchy.coupleds:
            owner = self, model
            for name in _COUPLING_SETS:
                setattr(model, name, fixed := _UnreadCouplings(getattr(model, name)))
                fixed.owner = owner

    def _port_counts(self) -> tuple[list[int], list[int]]:
        models = self._context.hierarchy.components
        return list(map(len, map(_IN_PORTS, models))), list(map(len, map(_OUT_PORTS, models)))

    def require_unchanged(self) -> None:
        """Refuse added or removed components and ports, and a coupling set that was replaced."""
        hierarchy, when = self._context.hierarchy, f"by t={self.time}"
        for model, components in zip(hierarchy.coupleds, self._components, strict=True):
            if model.components != components:
                raise self.refusal(model, "components", when)
            if not {type(model.eic), type(model.ic), type(model.eoc)} <= _GUARDED:
                raise self.refusal(model, "couplings", when)
        if self._ports is not None and (counts := self._port_counts()) != self._ports:
            for part, *lengths in zip(hierarchy.components, *counts, *self._ports, strict=True):
                if lengths[:2] != lengths[2:]:
                    raise self.refusal(part, "ports", when)

    def refusal(self, model: Component, what: str, when: str) -> SimulationError:
        path = self._context.hierarchy.path(model)
        return SimulationError(f"{path}: its {what} were changed {when}\n{_ADVICE}")
