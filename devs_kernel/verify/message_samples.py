"""Draws messages for the inputs of a model, as `check` does, for a run outside a check."""

from contextlib import suppress
from typing import Any

from devs_kernel.core.hierarchy import Hierarchy
from devs_kernel.loading.source_literals import constants_in
from devs_kernel.verify._internal.check.hypothesis_driver import search
from devs_kernel.verify._internal.check.hypothesis_internals import hypothesis_isolated
from devs_kernel.verify._internal.check.strategies import UnknownType, ValueStrategies
from devs_kernel.verify._internal.execution.domains import input_domains


def sample_messages(model: Hierarchy, most: int, seed: int) -> dict[str, list[Any]]:
    """Return up to `most` messages for each input. One with no usable type or domain gets none."""
    found: dict[str, list[Any]] = {}
    for port, domain in input_domains(model.root, {}).items():
        values = ValueStrategies(constants_in([model]))
        with hypothesis_isolated(), suppress(UnknownType):
            found[port] = []
            strategy = values.from_domain(Any if domain is None else domain, port)
            search(strategy, found[port].append, most, seed)
    return found
