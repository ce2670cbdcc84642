"""Defines `study`, and the alternatives that it runs."""

import copy
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from devs_kernel.core.bases import Component
from devs_kernel.core.errors import InputError
from devs_kernel.core.hierarchy import Hierarchy
from devs_kernel.core.parameters import Parameters
from devs_kernel.engines.setup import require_fresh
from devs_kernel.files.writing import FilePath
from devs_kernel.studies.design import Vary, changes_in, in_full
from devs_kernel.studies.orchestrate import Alternative, Options, Orchestrator
from devs_kernel.studies.outcome import Study
from devs_kernel.studies.serialization import Copies


def study(
    model: Callable[..., Component] | Component,
    until: float | None = None,
    replications: int = 30,
    *,
    seed: int | None = None,
    parameters: Mapping[str, Any] | None = None,
    vary: Vary | None = None,
    one_at_a_time: bool = False,
    warm_up: float = 0,
    confidence: float = 0.95,
    precision: Mapping[str, float | str] | None = None,
    max_replications: int = 100_000,
    engine: str | None = None,
    resolution: float | None = None,
    workers: int | None = None,
    cluster: Any = None,
    db: FilePath | None = None,
    progress: Callable[[int, int], object] | None = None,
) -> Study:
    """Run a model many times, and estimate the mean of each number among its results.

    `model` is a class or a function that makes one, or a model to copy. `parameters` are its
    keywords, or fields of the dataclasses that it takes. `vary` has a list of values for some, and
    every combination is run; or it is a list of alternatives. With `one_at_a_time`, the model as it
    is comes first, and each value is then tried alone. All alternatives get the same seeds.

    `precision={"panels": 0.1}`, or `"1%"`, adds replications until the half width of the interval
    is at most that. The engine is the compiled one if the model compiles.

    `workers` is a number of local processes; without it, all cores work on a study that is long.
    `cluster` is a Dask scheduler's address, a Dask `Client`, or any `concurrent.futures.Executor`.
    `db` is an SQLite file that keeps each run, and from which the same study resumes.
    `progress(done, total)` is called as runs end.
    """
    options = Options(
        *(until, replications, seed, warm_up, engine, resolution, confidence),
        *(precision or {}, max_replications, workers, cluster, db),
    )
    alternatives = alternatives_of(model, parameters or {}, changes_in(vary, one_at_a_time))
    with Orchestrator(options, progress) as orchestrator:
        return orchestrator.run(alternatives)


@dataclass(frozen=True)
class ModelFactory:
    maker: Callable[..., Any]
    arguments: Mapping[str, Any]

    def __call__(self, seed: int) -> Component:
        """Build a model from copies of any containers, since it may keep and change them."""
        lists = {k: v for k, v in self.arguments.items() if type(v) in (list, dict, set)}
        model = self.maker(**{**self.arguments, **copy.deepcopy(lists)})
        if not isinstance(model, Component):
            raise InputError(f"{title_of(self.maker)} must give a model, not {model!r:.60}.")
        return model


def title_of(maker: Any) -> str:
    return str(getattr(maker, "__name__", "model")).replace("<lambda>", "model")


def alternatives_of(
    model: Any, fixed: Mapping[str, Any], changes: list[dict[str, Any]]
) -> list[Alternative]:
    if isinstance(model, Component):
        if fixed or changes != [{}]:
            raise InputError(f"{model.name} is built already. To set parameters, give its class.")
        require_fresh(Hierarchy(model))
        return [Alternative({}, {}, Copies(model))]
    if not callable(model):
        raise InputError(f"a study takes a model, or a class or function for one, not {model!r}.")
    known = Parameters(model, title_of(model), "parameters={'{}': ...}")
    return [
        Alternative(
            varied, {**fixed, **varied}, ModelFactory(model, known.arguments({**fixed, **change}))
        )
        for change, varied in zip(changes, in_full(changes, fixed, known), strict=True)
    ]
