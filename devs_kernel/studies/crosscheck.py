"""Differential testing of a study's compiled model against the Python engine.

A study that chose the compiled engine itself takes the first part of a replication on both. It is
not the model's first replication, so that what a reset fails to undo shows as well.
"""

from array import array
from collections import deque
from collections.abc import Iterator
from time import monotonic
from typing import Any, NamedTuple

from devs_kernel.core.bases import Component
from devs_kernel.core.errors import DevsError
from devs_kernel.core.hierarchy import Hierarchy
from devs_kernel.engines.result import Figures, Result
from devs_kernel.engines.simulation import Simulation
from devs_kernel.state.variables import state_of
from devs_kernel.studies.runs import Job, figures_of

_SECONDS = 1.0
_DEPTH = 3
_MOST_ITEMS = 1000

Facts = dict[str, Any]
"""Facts are the results, the count of transitions and the plain values in the state, by name."""


class EnginesDiffer(DevsError):
    """The engines gave different facts. It ends the runs under way, whichever worker raises it."""


class Sample(NamedTuple):
    """The first part of a replication on the Python engine."""

    until: float | None
    facts: Facts
    figures: Facts


def sample(job: Job, model: Component, seed: int) -> Sample:
    """Run in Python for `job.checked` transitions or a second, and then finish that instant."""
    simulation, until, deadline = None, job.until, monotonic() + _SECONDS

    def is_enough(running: Simulation[Any]) -> bool:
        nonlocal until
        if running.transitions < job.checked and monotonic() < deadline:
            return False
        until = running.now
        return True

    try:
        with Simulation(model, seed=seed, resolution=job.resolution) as simulation:
            simulation._run(until, None, is_enough)
            simulation._run(until, None)
    except (Exception, SystemExit) as error:
        return Sample(0 if simulation is None else simulation.now, failure(error), {})
    return Sample(until, *facts_of(simulation.result()))


def failure(error: BaseException) -> Facts:
    return {"the error": type(error).__name__}


def facts_of(result: Result[Any]) -> tuple[Facts, Facts]:
    """Return all the facts of a result, and separately those that are results."""
    try:
        figures = named(figures_of(result.results))
    except Exception as error:  # the run has only begun, so a mean may have no values
        figures = {"the error of results()": type(error).__name__}
    facts = {"the error": None, **figures, "the number of transitions": result.transitions}
    hierarchy = Hierarchy(result.model)
    for model in hierarchy.atomics:
        for name, value in state_of(model).items():
            if not name.startswith("_devs_"):
                facts.update(_leaves(f"{hierarchy.path(model)}'s {name}", value, _DEPTH))
    return facts, figures


def named(figures: Figures) -> Facts:
    return dict(zip(map(".".join, figures.layout), array("d", figures.doubles), strict=True))


def _leaves(name: str, value: Any, depth: int) -> Iterator[tuple[str, Any]]:
    if value is None or isinstance(value, int | float | str):
        yield name, value
    elif isinstance(value, list | tuple | deque | dict | set | frozenset):
        yield f"the length of {name}", len(value)
        if depth and not isinstance(value, set | frozenset):
            items = value.values() if isinstance(value, dict) else value
            for k, item in zip(range(_MOST_ITEMS), items, strict=False):
                yield from _leaves(f"{name}[{k}]", item, depth - 1)


def require_same(python: Facts, compiled: Facts, seed: int, *, results_only: bool = False) -> None:
    """Raise if the facts differ. Only state that both have counts, since some is made lazily."""
    for name in python | compiled:
        if results_only or (name in python and name in compiled):
            one, other = python.get(name, "missing"), compiled.get(name, "missing")
            if one != other and (one == one or other == other):  # two NaNs agree
                raise EnginesDiffer(
                    f"with the seed {seed}, {name} is {one!r} in Python and {other!r} when compiled"
                )
