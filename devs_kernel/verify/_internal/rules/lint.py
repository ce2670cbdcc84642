"""Static checks, which look at a model's methods and couplings without running it."""

import difflib
from collections.abc import Iterable
from typing import Any

from devs_kernel.core.adapters import as_written, method_name
from devs_kernel.core.bases import BaseCoupled, Port
from devs_kernel.core.errors import listing
from devs_kernel.core.hierarchy import Hierarchy
from devs_kernel.core.ports import is_input
from devs_kernel.core.protocols import OptionalPorts
from devs_kernel.loading.source_locations import definition, methods_of
from devs_kernel.state.variables import names_in
from ..reporting.findings import Finding

_METHODS = ("initialize", "lambdaf", "deltint", "deltext", "deltcon")


def misspelt(hierarchy: Hierarchy) -> Iterable[Finding]:
    """Warn of names such as `delta_int`. Nothing else would, as every method has a default."""
    for model in {type(as_written(each)): each for each in reversed(hierarchy.atomics)}.values():
        own = {function.__name__: function for function in methods_of(type(as_written(model)))}
        used = {name for function in own.values() for name in names_in(function.__code__)}
        proper = [method_name(model, method) for method in _METHODS]
        lacking = [name for name in proper if name not in own]
        for name in sorted(own.keys() - used - set(proper)):
            for meant in difflib.get_close_matches(name, lacking, 1, 0.85):
                message = f"nothing calls the method {name}. Did you mean {meant}?"
                yield Finding("misspelt", hierarchy.path(model), message, "", definition(own[name]))


def uncoupled(hierarchy: Hierarchy) -> Iterable[Finding]:
    """Warn once for each class of coupled model that leaves ports uncoupled."""
    for model in {type(each): each for each in reversed(hierarchy.coupleds)}.values():
        if loose := _loose_ports(model):
            yield Finding(
                "uncoupled",
                hierarchy.path(model),
                f"ports never coupled: {listing(loose)}",
                place=definition(type(as_written(model)).__init__),
            )


def _loose_ports(model: BaseCoupled) -> list[str]:
    joined: set[Port[Any]] = set()
    for couplings in (model.eic, model.ic, model.eoc):
        for source, targets in couplings.items():
            joined.update([source, *targets] if targets else ())
    return [
        f"{'' if owner is model else f'{owner.name}.'}{port.name} "
        f"({'input' if is_input(port, owner) else 'output'})"
        for owner in (model, *model.components)
        for port in owner.in_ports + owner.out_ports
        if port not in joined
        and not (isinstance(owner, OptionalPorts) and owner._is_optional(port))
    ]
