"""The `Event`, which is one line of a trace."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, Literal

from devs_kernel.core.time import INFINITY, show_time
from devs_kernel.state.snapshot import Record, describe

Kind = Literal["initial", "internal", "external", "confluent"]


@dataclass(frozen=True, slots=True)
class Event:
    """A transition of one atomic, or its initial state. Values are copies made of plain data."""

    time: float
    component: str
    kind: Kind
    elapsed: float
    """The time since the component's last transition."""
    inputs: dict[str, list[Any]]
    outputs: dict[str, list[Any]]
    changes: dict[str, Any]
    """The new value of each state variable that changed."""
    next: float
    """When the component's next internal event is due."""
    _before: dict[str, Any] = field(default_factory=dict, compare=False, repr=False)
    """The old values of the variables in `changes`."""

    def __str__(self) -> str:
        head = f"t={show_time(self.time)}  {self.component}  {self.kind}"
        lines = [head if self.kind == "initial" else f"{head}, elapsed {describe(self.elapsed)}"]
        for word, bags in (("in", self.inputs), ("out", self.outputs)):
            for port, bag in bags.items():
                lines.append(f"    {word:<6}{port}: {describe(bag[0] if len(bag) == 1 else bag)}")
        word = "state"
        for name, change in _changes(self._before, self.changes):
            lines.append(f"    {word:<6}{name}: {change}")
            word = ""
        due = "never" if self.next == INFINITY else f"t={show_time(self.next)}"
        return "\n".join([*lines, f"    next  {due}"])


def _changes(old: dict[str, Any], new: dict[str, Any]) -> Iterator[tuple[str, str]]:
    """For an object that has changed in part, show only the fields that differ."""
    for name, value in new.items():
        was = old.get(name)
        if isinstance(was, Record) and isinstance(value, Record) and was.keys() == value.keys():
            fields = {key: part for key, part in value.items() if [part] != [was[key]]}
            if 0 < len(fields) < len(value):
                yield from ((f"{name}.{key}", change) for key, change in _changes(was, fields))
                continue
        yield name, (f"{describe(was)} -> " if name in old else "") + describe(value)
