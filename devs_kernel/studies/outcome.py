"""Holds the result of a study."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from devs_kernel.core.display import Displayed
from devs_kernel.core.errors import InputError, listing, suggest
from devs_kernel.engines.result import Layout
from devs_kernel.files.table import Table, show_cell
from devs_kernel.studies.estimates import Estimate, estimate
from devs_kernel.studies.runs import MAX_RUNS, RunBlock

Key = tuple[str, str]


class Failure(NamedTuple):
    """A failure is a replication that raised. `simulate` or `devs run` with its seed repeats it."""

    parameters: Mapping[str, Any]
    seed: int
    error: str


class _Group(NamedTuple):
    """A group has the runs of one alternative with the same layout: their numbers and rows."""

    layout: Layout
    replications: NDArray[np.int64]
    rows: NDArray[np.float64]


def _grouped(runs: Iterable[RunBlock]) -> list[_Group]:
    """Group runs by layout, in the order of their first seeds and not of when workers ended."""
    by_layout: dict[Layout, list[RunBlock]] = {}
    for block in sorted(runs, key=lambda block: min(block.seeds)):
        if block.layout:
            by_layout.setdefault(block.layout, []).append(block)
    return [
        _Group(
            layout,
            np.concatenate([block.seeds for block in blocks]) % MAX_RUNS,
            np.frombuffer(b"".join(block.figures for block in blocks)).reshape(-1, len(layout)),
        )
        for layout, blocks in by_layout.items()
    ]


@dataclass(frozen=True, eq=False)
class Study(Displayed):
    """A result is named by the end of its path, as in `panels` or `loaders.utilisation`.

    An alternative is chosen by enough of its parameters to tell it, as in `teams=2`.
    """

    model: str
    seed: int
    replications: int
    confidence: float
    alternatives: tuple[Mapping[str, Any], ...]
    """The varied parameters of each alternative."""
    resumed: int
    """How many runs the database had already."""
    notes: tuple[str, ...]
    """What the user should know, such as why the model was not compiled."""
    _runs: tuple[tuple[RunBlock, ...], ...] = field(repr=False)

    @cached_property
    def engine(self) -> str:
        """The engine that was used, or several that are separated by commas."""
        return ", ".join(sorted({block.engine for runs in self._runs for block in runs} - {""}))

    @cached_property
    def failures(self) -> list[Failure]:
        found = []
        for parameters, runs in zip(self.alternatives, self._runs, strict=True):
            failed = [(seed, b.error) for b in runs if b.error is not None for seed in b.seeds]
            found += [Failure(parameters, *each) for each in sorted(failed)]
        return found

    @property
    def names(self) -> list[str]:
        """Every result that is a number, with its whole path."""
        return list(map(".".join, self._columns))

    @cached_property
    def _groups(self) -> list[list[_Group]]:
        return list(map(_grouped, self._runs))

    @cached_property
    def _columns(self) -> dict[Key, dict[tuple[int, int], int]]:
        """For each result, its column in each group that has it."""
        found: dict[Key, dict[tuple[int, int], int]] = {}
        for alternative, groups in enumerate(self._groups):
            for number, (layout, _, _) in enumerate(groups):
                for column, key in enumerate(layout):
                    found.setdefault(key, {})[alternative, number] = column
        return found

    def _values(self, key: Key, alternative: int) -> NDArray[np.float64]:
        values, columns = np.full(self.replications, np.nan), self._columns[key]
        for number, (_, places, rows) in enumerate(self._groups[alternative]):
            if (alternative, number) in columns:
                values[places] = rows[:, columns[alternative, number]]
        return values

    def _keys(self, names: Iterable[str]) -> list[Key]:
        """Resolve names of results, or of components for all of theirs. No names means all."""
        found: dict[Key, None] = {}
        for name in names:
            keys = [key for key in self._columns if _ends(".".join(key), name)]
            keys = keys or [key for key in self._columns if _ends(key[0], name)]
            if not keys:
                choices = [".".join(key).split(".", 1)[-1] for key in self._columns]
                hint = self.failures[0].error if self.failures and not choices else None
                advice = f"Every run failed: {hint}" if hint else suggest(str(name), choices)
                raise InputError(f"{self.model} has no result {name!r}. {advice}")
            found |= dict.fromkeys(keys)
        return list(found or self._columns)

    def _key(self, name: str) -> Key:
        keys = self._keys([name])
        keys = [key for key in keys if key == (self.model, name)] or keys
        if len(keys) > 1:
            raise InputError(f"{name} could mean {listing(list(map(self._short, keys)))}.")
        return keys[0]

    def _own_names(self) -> list[str]:
        """Return the root's results, which are shown in place of all if there are any."""
        return [".".join(key) for key in self._columns if key[0] == self.model]

    def _short(self, key: Key) -> str:
        return ".".join(key).removeprefix(f"{self.model}.")

    def _alternative(self, wanted: Mapping[str, Any]) -> int:
        found = [
            k
            for k, parameters in enumerate(self.alternatives)
            if all(key in parameters and parameters[key] == wanted[key] for key in wanted)
        ]
        if not found or any(self.alternatives[k] != self.alternatives[found[0]] for k in found):
            choices = [f"({label(parameters)})" for parameters in self.alternatives]
            raise InputError(f"name one of the alternatives {listing(choices, 6)}.")
        return found[0]

    def values(self, name: str, /, **alternative: Any) -> NDArray[np.float64]:
        """Return the result in each replication, with NaN where there is none."""
        return self._values(self._key(name), self._alternative(alternative))

    def estimate(self, name: str, /, **alternative: Any) -> Estimate:
        return estimate(self.values(name, **alternative), self.confidence)

    def table(self, *names: str) -> Table:
        """Return a table of the varied parameters, `result`, `mean`, `low`, `high` and `n`."""
        rows = [
            (k, self._short(key), *estimate(self._values(key, k), self.confidence))
            for key in self._keys(names)
            for k in range(len(self.alternatives))
        ]
        return self._table(("result", *Estimate._fields), rows)

    def compare(self, *names: str, against: Mapping[str, Any] | None = None) -> Table:
        """Estimate each alternative's paired difference from the first, or from `against`.

        The runs of a pair have the same random numbers, which makes the interval narrow.
        """
        base = 0 if against is None else self._alternative(against)
        with np.errstate(invalid="ignore"):  # infinity minus infinity
            rows = [
                (k, self._short(key), *estimate(difference, self.confidence))
                for key in self._keys(names)
                for k in range(len(self.alternatives))
                if k != base
                for difference in [self._values(key, k) - self._values(key, base)]
            ]
        return self._table(("result", "difference", "low", "high", "n"), rows)

    def runs(self, *names: str) -> Table:
        """Return a row for each run, with the varied parameters, `seed`, and each result."""
        keys, rows = self._keys(names), list[tuple[Any, ...]]()
        for k, runs in enumerate(self._runs):
            columns = [self._values(key, k).tolist() for key in keys]
            seeds = sorted(seed for block in runs for seed in block.seeds)
            rows += [(k, seed, *(c[seed % MAX_RUNS] for c in columns)) for seed in seeds]
        return self._table(("seed", *map(self._short, keys)), rows)

    def _table(self, columns: tuple[str, ...], rows: list[tuple[Any, ...]]) -> Table:
        """Each row begins with the number of its alternative."""
        varied = list(self.alternatives[0])
        cells = [[_cell(parameters[key]) for key in varied] for parameters in self.alternatives]
        headings = [f"parameter {key}" if key in columns else key for key in varied]
        return Table((*headings, *columns), ((*cells[row[0]], *row[1:]) for row in rows))

    def __str__(self) -> str:
        return str(self.table())


def _ends(path: str, name: str) -> bool:
    return f".{path}".endswith(f".{name}")


def _cell(value: Any) -> Any:
    return value if isinstance(value, int | float | str | None) else str(value)


def label(parameters: Mapping[str, Any]) -> str:
    return ", ".join(f"{key}={show_cell(value)}" for key, value in parameters.items())
