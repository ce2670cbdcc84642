"""Binds a property's conditions to the ports and the state of one component."""

import dis
import sys
from collections.abc import Hashable, Iterable, Mapping
from functools import lru_cache
from types import CodeType
from typing import Any, NamedTuple

from devs_kernel.core.adapters import as_written
from devs_kernel.core.bases import BaseCoupled, Component, Port
from devs_kernel.core.couplings import Link, translated
from devs_kernel.core.errors import InputError, suggest
from devs_kernel.core.hierarchy import Hierarchy
from devs_kernel.core.ports import is_input
from devs_kernel.loading.source_locations import own_classes
from devs_kernel.state.fingerprint import fingerprint
from devs_kernel.state.snapshot import describe, snapshot
from devs_kernel.verify.properties import Messages, Predicate, Property, declared_in

Bags = Mapping[Port[Any], list[Any]]
"""These are the messages of one step, on the ports of atomics and the inputs of the root."""

Sources = list[tuple[Port[Any], tuple[Link, ...]]]

SENDING, RECEIVING, CHANGING = range(3)
"""These are the parts of a step, in order."""


def properties_of(
    hierarchy: Hierarchy, extra: Iterable[Property], declared: bool
) -> list[Property]:
    """Collect the properties in the components' classes and modules, and the extra ones."""
    found: list[Property] = []
    classes = list(dict.fromkeys(type(as_written(m)) for m in hierarchy.components))
    for cls in classes if declared else ():
        members = {k: v for base in reversed(cls.__mro__) for k, v in vars(base).items()}
        found += [member for member in members.values() if isinstance(member, Property)]
        for module in filter(None, (sys.modules.get(c.__module__) for c in own_classes(cls))):
            found += [p for p in declared_in(module) if p._of and issubclass(cls, p._of)]
    for each in extra:
        if not isinstance(each, Property):
            raise InputError(f"{each!r:.60} is not a property. For a function, use invariant(f).")
        if not components_for(each, hierarchy):
            assert each._of is not None
            raise InputError(f"{each.name} is about a {each._of.__name__}, and the model has none.")
        found.append(each)
    return list(dict.fromkeys(found))


def components_for(prop: Property, hierarchy: Hierarchy) -> list[Component]:
    """Return the components that a property is about."""
    if prop._of is None:
        return [hierarchy.root]
    return [model for model in hierarchy.components if prop._of in type(as_written(model)).__mro__]


class Occurrence(NamedTuple):
    part: int
    position: int
    value: Any


class OnPort:
    def __init__(self, pattern: Messages, prop: Property, model: Component, root: Component):
        self.pattern = pattern
        self.port = _find_port(pattern, prop, model)
        assert self.port.parent is not None
        self.part = RECEIVING if is_input(self.port, self.port.parent) else SENDING
        self._sources = sources_of(self.port, root)
        self._key = pattern.key or prop._options.get("key")

    def messages(self, bags: Bags) -> list[Occurrence]:
        """Return all the messages on the port, whether or not they satisfy `where`."""
        values = carried_from(self._sources, bags)
        return [Occurrence(self.part, k, value) for k, value in enumerate(values)]

    def fits(self, value: Any) -> bool:
        return self.pattern.where is None or bool(self.pattern.where(value))

    def occurrences(self, bags: Bags) -> list[Occurrence]:
        return [each for each in self.messages(bags) if self.fits(each.value)]

    def key(self, value: Any) -> Hashable:
        return None if self._key is None else fingerprint(self._key(value))

    def show(self, value: Any) -> str:
        return f"{describe(snapshot(value))} on {self.pattern.port}"

    def __str__(self) -> str:
        which = "message" if self.pattern.where is None else "matching message"
        return f"{which} on {self.pattern.port}"


class OnState:
    port = None

    def __init__(self, predicate: Predicate, prop: Property, model: Component, role: str) -> None:
        self._predicate, self._model, self._was = predicate, as_written(model), False
        name = getattr(predicate, "__name__", "<lambda>")
        self._name = f"the {role}" if name in ("<lambda>", prop.name) else name

    def holds(self) -> bool:
        verdict = self._predicate(self._model)
        if verdict is None and _asserts(getattr(self._predicate, "__code__", None)):
            return True  # it is written with `assert`, and none failed
        return bool(verdict)

    def occurrences(self, bags: Bags) -> list[Occurrence]:
        was, self._was = self._was, self.holds()
        return [Occurrence(CHANGING, 0, None)] if self._was and not was else []

    def key(self, value: Any) -> Hashable:
        return None

    def show(self, value: Any) -> str:
        return f"{self._name} becoming true"

    def __str__(self) -> str:
        return self._name


@lru_cache(maxsize=256)
def _asserts(code: CodeType | None) -> bool:
    instructions = dis.get_instructions(code) if code else ()
    return any(
        i.opname == "LOAD_ASSERTION_ERROR" or "AssertionError" in i.argrepr for i in instructions
    )


def _find_port(pattern: Messages, prop: Property, model: Component) -> Port[Any]:
    ports: dict[str, list[Port[Any]]] = {}
    pending = [("", model)]
    for prefix, each in pending:
        ins = each.in_ports if pattern.direction != "sent" else []
        outs = each.out_ports if pattern.direction != "received" else []
        for port in ins + outs:
            ports.setdefault(prefix + port.name, []).append(port)
        if isinstance(each, BaseCoupled):
            pending += [(f"{prefix}{child.name}.", child) for child in each.components]
    found = ports.get(pattern.port, [])
    if len(found) == 1:
        return found[0]
    where = f"{prop._place.short_file}:{prop._place.line}: " if prop._place else ""
    if found:
        problem = f"has two ports {pattern.port!r}. Write sent(...) or received(...)."
    else:
        kind = {"sent": "output", "received": "input", "either": "port"}[pattern.direction]
        problem = f"has no {kind} {pattern.port!r}. {suggest(pattern.port, ports)}"
    raise InputError(f"{where}property {prop.name}: {model.name} {problem}")


def carried_from(sources: Sources, bags: Bags) -> list[Any]:
    return [value for source, links in sources for value in translated(bags.get(source, []), links)]


def sources_of(port: Port[Any], root: Component) -> Sources:
    """Follow couplings back to a port's sources, since engines skip coupled models' ports."""
    found = []
    pending: list[tuple[Port[Any], tuple[Link, ...]]] = [(port, ())]
    for each, links in pending:
        owner = each.parent
        if not isinstance(owner, BaseCoupled) or (owner is root and is_input(each, owner)):
            found.append((each, links))
            continue
        outer = owner.parent
        for couplings in (outer.eic, outer.ic) if outer and is_input(each, owner) else (owner.eoc,):
            for source, targets in couplings.items():
                if (link := targets.get(each)) is not None:
                    pending.append((source, (link, *links) if isinstance(link, Link) else links))
    return found
