"""Lists the variables of a translated model element by element, by the modeller's names."""

import itertools
import math
from collections import defaultdict
from typing import Any, NamedTuple

from devs_kernel.core.errors import InputError, suggest
from devs_kernel.dynamics.imported import errors
from devs_kernel.dynamics.imported.documents import Document, key_of

MOST_COLUMNS = 1_000_000


class Column(NamedTuple):
    """A scalar, or one element of a subscripted variable."""

    function: str
    """The variable's name in the generated code."""
    position: int
    element: dict[str, str]


class Columns:
    def __init__(self, model: Any, document: Document) -> None:
        self._model, self._document = model, document
        self.names: list[str] = []
        self.each: list[Column] = []
        self.by_key: dict[str, list[int]] = defaultdict(list)
        self.owners: dict[str, str] = {}
        """The variable that each function or object of the generated code belongs to."""
        for written, function in model.namespace.items():
            name, component = errors.shown(written), getattr(model.components, function)
            for part in (function, *self.parts(function)):
                self.owners[part] = name
            if function != "time" and not component.args:
                dims = component.subscripts or ()
                self._add(name, function, {dim: model._subscript_dict[dim] for dim in dims})

    def _add(self, name: str, function: str, ranges: dict[str, list[str]]) -> None:
        if len(self.names) + math.prod(map(len, ranges.values())) > MOST_COLUMNS:
            raise InputError(
                f"{self._document.place(name)} takes the model over the limit of "
                f"{MOST_COLUMNS:,} values."
            )
        for position, labels in enumerate(itertools.product(*ranges.values())):
            column = f"{name}[{errors.shown(','.join(labels))}]" if ranges else name
            for key in {name, column, key_of(name), key_of(column)}:
                self.by_key[key].append(len(self.names))
            self.names.append(column)
            self.each.append(Column(function, position, dict(zip(ranges, labels, strict=True))))

    def parts(self, function: str) -> list[str]:
        """Return the names of the stocks, delays and data that PySD made for a variable."""
        uses = self._model._dependencies.get(function, {})
        return [
            str(uses[name]) if name.startswith("__") else name for name in uses if name[0] == "_"
        ]

    def find(self, name: str) -> list[int]:
        found = self.by_key.get(name) or self.by_key.get(key_of(str(name)))
        if not found:
            lookup = key_of(str(name)) in map(key_of, self.owners.values())
            hint = "Only a variable with a value can be used." if lookup else ""
            raise InputError(
                f"{self._document.path} has no variable {name!r}. "
                + (hint or suggest(str(name), self.names[:5000]))
            )
        return found
