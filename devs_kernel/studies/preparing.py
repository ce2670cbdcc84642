"""Inspects a model before its runs: whether one build can serve for all, and how it draws."""

from contextlib import nullcontext, suppress
from dataclasses import replace
from typing import NamedTuple

from devs_kernel.blocks.measures import beyond_warm_up
from devs_kernel.core.errors import InputError, listing
from devs_kernel.core.seeding import global_generators, global_states
from devs_kernel.engines.simulation import Simulation
from devs_kernel.state.digest import Survey
from devs_kernel.studies.generators import origin
from devs_kernel.studies.inputs import Input, InputRecorder
from devs_kernel.studies.isolation import Isolation, generators_in
from devs_kernel.studies.runs import Job
from devs_kernel.studies.shared_state import Cache, SharedState

_SEEDING = frozenset(
    "seed setstate set_state Random default_rng RandomState SeedSequence "
    "random_state MT19937 PCG64 PCG64DXSM Philox SFC64".split()
)
"""Code that has none of these names makes and seeds no generator."""
_PROBED_STEPS = 100


class Prepared(NamedTuple):
    job: Job
    name: str
    survey: Survey
    inputs: set[Input]
    """What building the model read, if the job records that."""
    notes: list[str]
    seeds_itself: bool
    """Whether its code may make or seed a generator."""


class _Build(NamedTuple):
    name: str
    survey: Survey
    before: tuple[object, object]
    after: tuple[object, object]
    origins: dict[str, int]
    warning: str


def prepare(job: Job, alike: bool | None) -> Prepared:
    """Build the model twice, since one that draws at random as it is built cannot be reused.

    `alike` says whether it can, if that is known already.
    """
    isolation, recorder = Isolation(job), InputRecorder()

    def caches() -> list[Cache]:
        return [entry for entry in isolation.shared.entries if isinstance(entry, Cache)]

    def may_seed() -> bool:
        return bool(isolation.shared.mentioned & _SEEDING)

    def build(seed: int) -> _Build:
        before = global_states()
        model = job.model(seed)
        after, held = global_states(), generators_in(model) if may_seed() else {}
        if before == after and not (may_seed() or isolation.generators):
            for cache in caches():  # what was loaded once need not be loaded for each run
                cache.accept()
        warning = beyond_warm_up(model) if job.warm_up else ""
        origins = {name: origin(generator) for name, generator in held.items()}
        return _Build(str(model.name), Survey(model), before, after, origins, warning)

    with isolation.session(), recorder.recording() if job.records else nullcontext():
        for cache in caches() if job.records else ():  # so that the files behind it are seen
            cache.restore()
        first = isolation.run(build, 0)
        second = isolation.run(build, 1) if alike is None or may_seed() else first
        if first.survey.digest != second.survey.digest:
            for cache in caches():
                cache.restore()
    if alike is None:
        # Two draws may agree by chance. A model that sets its own seed always draws the same.
        states = zip(first.after, second.before, second.after, strict=True)
        drew = any(last not in (earlier, fresh) for earlier, fresh, last in states)
        alike = first.survey.digest == second.survey.digest and not drew
    fixed = dict(first.origins.items() & second.origins.items())
    job = replace(job, alike=alike, generators=tuple(isolation.generators), fixed=fixed)
    if may_seed():
        require_sound_seeding(job, first.name)
    notes = [first.warning] if first.warning else []
    if own := sorted({name for name, _ in job.generators} | fixed.keys()):
        notes.append(
            f"Each replication gave {listing(own)} a seed of its own, which a single run does not. "
            "To repeat a replication with `devs run`, draw from self.rng."
        )
    inputs = recorder.found(isolation.shared.late) if job.records else set()
    return Prepared(job, first.name, first.survey, inputs, notes, may_seed())


def require_sound_seeding(job: Job, title: str) -> None:
    """Begin some runs, to check that each generator's seed depends on the run's seed alone.

    A generator that is seeded during the run has been drawn from before anything could be done.
    """
    isolation = Isolation(job)
    engine = "classic" if job.engine == "classic" else "python"

    def probe(seed: int) -> set[tuple[int, str, int]]:
        found = set()
        with suppress(Exception, SystemExit):  # the runs themselves will report it
            model = isolation.model(seed)
            simulation = Simulation(model, seed=seed, engine=engine, resolution=job.resolution)
            for steps in (0, _PROBED_STEPS):
                for _ in range(steps):
                    if job.until is None or simulation.next_time <= job.until:
                        simulation.step()
                held = SharedState(job.make).generators | generators_in(model)
                found |= {(steps, name, origin(each)) for name, each in held.items()}
        return found

    with isolation.session():
        first, again = isolation.run(probe, 0), isolation.run(probe, 0)
        constant = first
        for seed in (1, 2, 3):  # seeds that are drawn from a small range may agree by chance
            constant = constant and constant & isolation.run(probe, seed)
    advice = "Draw from self.rng, or take the seed from it, as in self.rng.integers(2**32)."
    if names := _names(constant):
        raise InputError(
            f"{title} gives {names} the same seed in every run, so its replications would not be "
            f"independent. {advice}"
        )
    if names := _names(first - again):
        raise InputError(
            f"{title} seeds {names} from the clock or the system, so no replication could be "
            f"repeated. {advice}"
        )


def _names(found: set[tuple[int, str, int]]) -> str:
    names = {f"`{name}`" if name in global_generators() else name for _, name, _ in found}
    return listing(sorted(names))
