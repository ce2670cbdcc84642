"""A small table of results, as text or CSV."""

import csv
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from devs_kernel.core.display import Displayed
from devs_kernel.core.errors import InputError, suggest
from devs_kernel.files.writing import FilePath, inert, replacing


@dataclass(frozen=True, init=False)
class Table(Displayed):
    """Rows under named columns. `table["wip"]` is a column, and `print(table)` lines it up."""

    columns: tuple[str, ...]
    rows: tuple[tuple[Any, ...], ...]

    def __init__(self, columns: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
        object.__setattr__(self, "columns", tuple(columns))
        object.__setattr__(self, "rows", tuple(map(tuple, rows)))
        if any(len(row) != len(self.columns) for row in self.rows):
            raise InputError(f"each row needs {len(self.columns)} cells, one for each column.")

    def __getitem__(self, column: str) -> list[Any]:
        if column not in self.columns:
            raise KeyError(f"no column {column!r}. {suggest(str(column), self.columns)}")
        index = self.columns.index(column)
        return [row[index] for row in self.rows]

    def __len__(self) -> int:
        return len(self.rows)

    def __str__(self) -> str:
        lines = [self.columns, *(tuple(map(show_cell, row)) for row in self.rows)]
        justified = []
        for index, cells in enumerate(zip(*lines, strict=True)):
            words = all(isinstance(row[index], str) for row in self.rows)
            width = max(map(len, cells))
            justified.append([c.ljust(width) if words else c.rjust(width) for c in cells])
        return "\n".join("  ".join(cells).rstrip() for cells in zip(*justified, strict=True))

    def to_pandas(self) -> Any:
        """Return the table as a `DataFrame`."""
        try:
            import pandas
        except ImportError:
            raise InputError("a frame needs pandas: pip install pandas") from None
        return pandas.DataFrame(list(self.rows), columns=list(self.columns))

    def write_csv(self, path: FilePath) -> None:
        with replacing(path) as draft, draft.open("w", encoding="utf-8", newline="") as file:
            csv.writer(file).writerows(map(inert, row) for row in (self.columns, *self.rows))


def show_cell(value: object) -> str:
    if isinstance(value, float) and hasattr(value, "shown"):
        return str(value.shown())
    if isinstance(value, float):
        return f"{value:.6g}" if not 1e6 <= abs(value) < 1e15 else f"{value:.0f}"
    return "-" if value is None else str(value)
