"""A domain is the set of values that a port or an argument is tried with."""

import dataclasses
import itertools
import math
import sys
import typing
from collections.abc import Iterable, Mapping, Sequence, Set
from enum import Enum
from typing import Any, Literal, NewType, get_args, get_origin

from devs_kernel.core.adapters import Adapter
from devs_kernel.core.bases import Component, Port
from devs_kernel.core.errors import InputError, ModelError, suggest
from devs_kernel.core.hierarchy import Hierarchy
from devs_kernel.core.message_types import admits, alternatives, is_alias, type_name
from devs_kernel.core.ports import TypedPort, type_of
from devs_kernel.engines.route_table import OUTSIDE, RouteTable

_MOST_LISTED = 100_000


def is_type(domain: object) -> bool:
    return isinstance(domain, type | NewType) or is_alias(domain) or get_origin(domain) is not None


def is_strategy(domain: object) -> bool:
    return type(domain).__module__.startswith("hypothesis.")


def listed(domain: Any, what: str) -> Sequence[Any]:
    """Return the values of a collection, in an order that is the same in every process."""
    if (
        isinstance(domain, str | bytes)
        or not isinstance(domain, Iterable)
        or iter(domain) is domain
    ):
        raise InputError(
            f"the domain of {what} must be a list, a range, a type or a Hypothesis strategy, "
            f"not {domain!r:.60}. For one value, write [{domain!r:.30}]."
        )
    if isinstance(domain, range):
        if domain[sys.maxsize :]:
            raise InputError(f"the domain of {what} has too many values. Give a shorter range.")
        values: Sequence[Any] = domain
    else:
        values = sorted(domain, key=repr) if isinstance(domain, Set) else list(domain)
    if not values:
        raise InputError(f"the domain of {what} is empty.")
    return values


def input_domains(root: Component, given: Mapping[str, Any]) -> dict[str, Any]:
    """Map each input of the root to its domain or its type, or to None if it has neither.

    A coupled model's input with no domain takes the domain of a port that it leads to. An empty
    list leaves a port out.
    """
    for name in given.keys() - root.input.keys():
        raise InputError(f"{root.name} has no input {name!r}. {suggest(str(name), root.input)}")
    inner = _inner_ports(root)
    found = {}
    for port in root.in_ports:
        line = [port, *inner.get(port, ())]
        kinds = [type_of(p) for p in line if type_of(p) not in (None, Any, object)]
        domains = [given.get(port.name), *(getattr(p, "domain", None) for p in line), *kinds]
        domain = next((each for each in domains if each is not None), None)
        if isinstance(domain, list | tuple) and not domain:
            continue
        if domain is not None and not is_type(domain) and not is_strategy(domain):
            for value in listed(domain, port.name)[:1000]:
                if not admits(type_of(port), value):
                    raise InputError(
                        f"the domain of {port.name} holds {value!r:.60}, but the port carries "
                        f"{type_name(type_of(port))}."
                    )
        found[port.name] = domain
    return found


def _inner_ports(root: Component) -> dict[Port[Any], list[Port[Any]]]:
    routes = RouteTable(Hierarchy(root))
    reached: dict[Port[Any], list[Port[Any]]] = {}
    for route in routes.routes():
        if not route.links and route.receiver != OUTSIDE:
            reached.setdefault(routes.sources[route.source], []).append(route.port)
    return reached


def finite_values(domain: Any, what: str) -> Sequence[Any] | None:
    """Return all the values of a domain, or None if they are too many or unknown."""
    if domain is None or is_strategy(domain):
        return None
    if not is_type(domain):
        return listed(domain, what)
    try:
        parts = [_finite_member(each, what) for each in alternatives(domain)]
    except (ModelError, RecursionError, NameError):
        return None
    return None if None in parts else [value for part in parts for value in part or ()]


def _finite_member(kind: Any, what: str) -> list[Any] | None:
    if get_origin(kind) is Literal:
        return list(get_args(kind))
    if kind is bool or kind is type(None):
        return [False, True] if kind is bool else [None]
    if isinstance(kind, type) and issubclass(kind, Enum):
        return list(kind)
    make: Any
    if get_origin(kind) is tuple and ... not in get_args(kind):
        fields, make = list(get_args(kind)), lambda *values: values
    elif isinstance(kind, type) and (dataclasses.is_dataclass(kind) or hasattr(kind, "_fields")):
        fields, make = list(typing.get_type_hints(kind).values()), kind
        if len(fields) < len(getattr(kind, "_fields", ())):
            return None
    else:
        return None
    choices = [finite_values(each, what) if is_type(each) else None for each in fields]
    if None in choices or math.prod(len(c or ()) for c in choices) > _MOST_LISTED:
        return None
    return [make(*values) for values in itertools.product(*(c or () for c in choices))]


def ask_for_domain(root: Component, port: str, reason: str) -> str:
    if isinstance(root.input[port], TypedPort) and not isinstance(root, Adapter):
        cure = (
            "Give the port a full type or a domain, as in Input(int, domain=range(1, 7)); or give"
        )
    else:
        cure = "Give --within FILE, for a coupled model that uses it; or"
    return (
        f"the input {port} {reason}, so nothing was sent to it.\n  {cure}\n  --domain {port}=1..6, "
        f"--domain {port}=open,close or --domain {port}=int (in Python, domains=)."
    )
