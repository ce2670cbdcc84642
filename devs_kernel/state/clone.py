"""Makes a deep copy of a model without recursing through its structure."""

import copy
from typing import Any

from devs_kernel.core.errors import SimulationError
from devs_kernel.core.hierarchy import Hierarchy
from devs_kernel.core.ports import UNWATCHED, Output
from devs_kernel.state.variables import attributes


def clone(hierarchy: Hierarchy, memo: dict[int, Any]) -> Any:
    """Return a copy of the root in its present state, attached to no simulation.

    Every component is first entered in `memo` as an empty shell, so that copying one never leads
    on to the next. A component with its own `__deepcopy__` is left to it.
    """
    if hierarchy.root.parent is not None:
        memo[id(hierarchy.root.parent)] = None
    shelled = []
    for model in hierarchy.components:
        for port in model.out_ports:
            if isinstance(port, Output):
                memo[id(port._outbox)] = UNWATCHED
        if not hasattr(model, "__deepcopy__"):
            memo[id(model)] = object.__new__(type(model))
            shelled.append(model)
    for model in shelled:
        for name, value in attributes(model).items():
            if name == "_devs_context":
                continue
            try:
                object.__setattr__(memo[id(model)], name, copy.deepcopy(value, memo))
            except (TypeError, RecursionError, copy.Error) as error:
                raise SimulationError(
                    f"{hierarchy.path(model)}: cannot copy the attribute {name!r}: {error}\n"
                    "Keep files, generators and locks out of the state, or define __deepcopy__."
                ) from error
    return copy.deepcopy(hierarchy.root, memo)
