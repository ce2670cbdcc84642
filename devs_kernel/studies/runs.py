"""Defines the job of running one alternative, and the figures that its replications leave."""

import numbers
from array import array
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import groupby
from typing import Any, NamedTuple

from devs_kernel.blocks.measures import start_measuring
from devs_kernel.core.bases import Component
from devs_kernel.core.errors import InputError
from devs_kernel.core.message_types import admits
from devs_kernel.engines.result import Figures, Layout

MAX_RUNS = 1_000_000
"""Replication k of a study with the seed s has the seed s * MAX_RUNS + k."""


class RunBlock(NamedTuple):
    """A block has runs that differ only in seed and figures. To send them singly is slow.

    `figures` are doubles. Runs that failed have none, and an `error`.
    """

    seeds: Sequence[int]
    engine: str
    layout: Layout = ()
    figures: bytes = b""
    error: str | None = None

    def runs(self) -> Iterator[tuple[int, bytes]]:
        """Yield the seed and the figures of each run."""
        size = len(self.figures) // len(self.seeds)
        for k, seed in enumerate(self.seeds):
            yield seed, self.figures[k * size : (k + 1) * size]


def joined(runs: Iterable[RunBlock]) -> list[RunBlock]:
    """Join neighbouring blocks that differ only in seeds and figures."""
    blocks = []
    for (engine, layout, error), group in groupby(runs, lambda r: (r.engine, r.layout, r.error)):
        alike = list(group)
        seeds = array("q", [seed for run in alike for seed in run.seeds])
        blocks.append(RunBlock(seeds, engine, layout, b"".join(r.figures for r in alike), error))
    return blocks


def count_runs(blocks: Iterable[RunBlock]) -> int:
    return sum(len(block.seeds) for block in blocks)


@dataclass(frozen=True)
class Job:
    """A job runs one alternative. `make` builds its model, and `engine=None` is the fastest."""

    make: Callable[[int], Component]
    until: float | None = None
    engine: str | None = None
    warm_up: float = 0
    resolution: float | None = None
    alike: bool = False
    """Whether `make` gives the same model every time, so that one can serve for all the runs."""
    generators: tuple[tuple[str, Any], ...] = ()
    """The generators that its models share, by the names from which their seeds derive."""
    fixed: Mapping[str, int] = field(default_factory=dict)
    """The `origin` of each generator that every build seeds alike, by name."""
    records: bool = False
    """Whether to record what the runs read, for the database."""
    checked: int = 0
    """How many transitions to take in Python as well, if the study itself chooses to compile."""
    first_seed: int = 0
    """The seed of the study's first replication."""

    def model(self, seed: int) -> Component:
        model = self.make(seed)
        if self.warm_up and not start_measuring(model, self.warm_up):
            raise InputError(
                f"{model.name} has no blocks, and only they know of a warm-up. Leave it out, and "
                "have the model's own statistics start when self.now has reached that time."
            )
        return model


def figures_of(results: Mapping[str, Mapping[str, Any]]) -> Figures:
    """Collect the numbers among the results. Those in a dict are named `outer.inner`."""
    found: dict[tuple[str, str], float] = {}
    left_out = []
    for path, values in results.items():
        for name, value in _in(values):
            if (path, name) in found:
                left_out.append((path, f"{name} (the second of that name)"))
            elif isinstance(value, (float, int, numbers.Real)) or admits(bool, value):
                found[path, name] = float(value)
            else:
                left_out.append((path, name))
    return Figures(tuple(found), array("d", found.values()).tobytes(), tuple(left_out))


def _in(values: Mapping[Any, Any], prefix: str = "", depth: int = 0) -> Iterator[tuple[str, Any]]:
    for name, value in values.items():
        if type(value) not in (int, float) and isinstance(value, Mapping) and depth < 5:
            yield from _in(value, f"{prefix}{name}.", depth + 1)
        else:
            yield f"{prefix}{name}", value
