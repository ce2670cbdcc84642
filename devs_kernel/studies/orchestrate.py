"""Orchestrates a study: it reads stored runs, runs the rest, and adds more until it is precise."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any, NamedTuple, Self

from devs_kernel.core.bases import Component
from devs_kernel.core.errors import InputError, listing
from devs_kernel.core.time import INFINITY, is_time
from devs_kernel.engines.registry import engine_class
from devs_kernel.engines.simulation import checked_seed
from devs_kernel.files.writing import FilePath
from devs_kernel.studies.batching import BatchScheduler, Chunk
from devs_kernel.studies.crosscheck import EnginesDiffer
from devs_kernel.studies.database import Database
from devs_kernel.studies.design import Precision, require_count
from devs_kernel.studies.estimates import estimate
from devs_kernel.studies.inputs import digest_of
from devs_kernel.studies.outcome import Study, label
from devs_kernel.studies.preparing import prepare
from devs_kernel.studies.resuming import StoredCase
from devs_kernel.studies.runner import Batch
from devs_kernel.studies.runs import MAX_RUNS, Job, RunBlock, count_runs

MAX_BYTES = 2 * 10**9
_MAX_SEED = 2**62 // MAX_RUNS
_MOST_WORKERS = 1024
_CHECKED, _LEAST_CHECKED = 10_000, 200
"""Both engines take this many transitions in all, and at least this many for each alternative."""


class Alternative(NamedTuple):
    varied: Mapping[str, Any]
    parameters: Mapping[str, Any]
    """These are all the parameters that were set, for the database."""
    make: Callable[[int], Component]
    alike: bool | None = None
    """Whether it makes the same model every time, if that is known already."""


@dataclass(frozen=True)
class Options:
    """These are the options of `study`, which explains them."""

    until: float | None = None
    replications: int = 30
    seed: int | None = None
    warm_up: float = 0
    engine: str | None = None
    resolution: float | None = None
    confidence: float = 0.95
    precision: Mapping[str, float | str] = field(default_factory=dict)
    max_replications: int = 100_000
    workers: int | None = None
    cluster: Any = None
    db: FilePath | None = None

    def __post_init__(self) -> None:
        end = INFINITY if self.until is None else self.until
        if not (is_time(end) and end >= 0):
            raise InputError(f"until must be a time from 0 up, not {self.until!r}.")
        if not (is_time(self.warm_up) and (self.warm_up == 0 or 0 < self.warm_up < end)):
            raise InputError(
                f"the warm-up must be from 0 up to the run's end, not {self.warm_up!r}."
            )
        if not (is_time(self.confidence) and 0 < self.confidence < 1):
            raise InputError(f"confidence must be like 0.95, not {self.confidence!r}.")
        if abs(checked_seed(self.seed)) > _MAX_SEED:
            raise InputError(f"a study's seed must be at most {_MAX_SEED:,}.")
        if not isinstance(self.precision, Mapping):
            raise InputError("precision names a result, as in {'panels': 0.1} or {'panels': '1%'}.")
        require_count("the number of replications", self.replications, MAX_RUNS)
        require_count("the most replications", self.max_replications, MAX_RUNS)
        if self.workers is not None:
            require_count("the number of workers", self.workers, _MOST_WORKERS)
        if self.engine is not None:
            engine_class(self.engine)


class Orchestrator:
    """Keeps its workers and its database open for any number of studies with the same options."""

    def __init__(
        self, options: Options, progress: Callable[[int, int], object] | None = None
    ) -> None:
        self._options, self._progress = options, progress
        self._precision = [Precision.read(*pair) for pair in options.precision.items()]
        self._database = None if options.db is None else Database(options.db)
        self._scheduler = BatchScheduler(options.workers, options.cluster)
        self.seed = options.seed
        self.alike = False
        """Whether the last alternative makes the same model every time."""
        self._runs: list[list[RunBlock]] = []
        self._prepared = 0
        self._seeds_itself = False
        self._mismatch = ""
        """The note on how the compiled engine differed from Python, once it has."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        try:
            self._scheduler.close()
        finally:
            if self._database is not None:
                self._database.close()

    @property
    def workers(self) -> int:
        return self._scheduler.width

    @property
    def finished(self) -> int:
        """The number of runs of the present study that have ended."""
        return sum(map(count_runs, self._runs))

    def run(self, alternatives: Sequence[Alternative]) -> Study:
        options = self._options
        most = MAX_RUNS // len(alternatives)
        if options.replications > most:
            raise InputError(f"a study has at most {MAX_RUNS:,} runs in all. Ask for fewer.")
        self._alternatives, self._runs = alternatives, [[] for _ in alternatives]
        self._notes: dict[str, None] = {}
        self._cases: list[StoredCase] = []
        self._digest_of = cache(digest_of)
        jobs = list(map(self._prepare, alternatives))
        if self.seed is None and self._database is not None:
            last = self._database.last_seed(each.case for each in self._cases)
            self.seed = None if last is None else last // MAX_RUNS
        self.seed = checked_seed(self.seed)
        self._prepared += len(jobs)
        checked = max(_CHECKED // self._prepared, _LEAST_CHECKED)
        jobs = [replace(job, checked=checked, first_seed=self.seed * MAX_RUNS) for job in jobs]
        try:
            self._replicate(jobs, most)
        except EnginesDiffer as difference:
            self._mismatch = (
                f"The compiled engine differed from Python, so all the runs were taken in Python: "
                f"{difference}. That is a fault in devs-kernel; please report it with the model."
            )
            self._replicate(jobs, most)
        if self._database is not None and (note := self._database.finish()):
            self._notes[note] = None
        return self.so_far()

    def _replicate(self, jobs: list[Job], most: int) -> None:
        options = self._options
        self._jobs = [replace(job, engine="python") for job in jobs] if self._mismatch else jobs
        self._runs = [[] for _ in jobs]
        self._resumed = self._count = self._bytes = self._done = 0
        self._left_out: set[tuple[str, str]] = set()
        self._restored: set[str] = set()
        count, most = options.replications, min(most, options.max_replications)
        while True:
            self._extend_to(count)
            shortfall, name = self._shortfall()
            if shortfall == 0:
                return
            if count >= most or (shortfall == math.inf and count >= 1000):
                note = f"After {count:,} replications {name} is not as precise as asked."
                self._notes[note] = None
                return
            count = min(most, max(count + 1, math.ceil(count * min(1.05 * shortfall, 10))))

    def so_far(self) -> Study:
        varied = tuple(alternative.varied for alternative in self._alternatives)
        facts = self._name, checked_seed(self.seed), self._count, self._options.confidence
        runs = tuple(map(tuple, self._runs))
        notes = filter(None, (self._mismatch, *self._notes, *self._notes_on_runs()))
        return Study(*facts, varied, self._resumed, tuple(notes), runs)

    def _notes_on_runs(self) -> Iterator[str]:
        if self._seeds_itself and any(map(_are_all_alike, self._runs)):
            yield (
                "All the replications gave the same results, so the intervals mean nothing. If the "
                "model seeds a generator with a constant, draw from self.rng instead."
            )
        if self._restored:
            yield (
                f"The model changes {listing(sorted(self._restored))}, which its replications "
                "would share. Each began with the same values, and the study put those back."
            )
        layouts = {id(b.layout): b.layout for runs in self._runs for b in runs if self._left_out}
        sometimes = self._left_out & set().union(*layouts.values())
        for keys, words in (
            (self._left_out - sometimes, "Left out, as they are not numbers"),
            (sometimes, "Left out of the runs in which they are not numbers"),
        ):
            if keys:
                yield f"{words}: {listing(_grouped(keys), 40)}."

    def _prepare(self, alternative: Alternative) -> Job:
        options = self._options
        job = Job(
            alternative.make, options.until, options.engine, options.warm_up, options.resolution
        )
        try:
            prepared = prepare(replace(job, records=self._database is not None), alternative.alike)
        except Exception as error:
            if alternative.varied:
                error.args = (f"with {label(alternative.varied)}: {error}",)
            raise
        self._name, self.alike = prepared.name, prepared.job.alike
        self._notes |= dict.fromkeys(prepared.notes)
        self._seeds_itself |= prepared.seeds_itself
        if self._database is not None:
            case = StoredCase(self._database, prepared, alternative.parameters, self._digest_of)
            self._cases.append(case)
            self._notes[case.note] = None
        return prepared.job

    def _extend_to(self, count: int) -> None:
        first = checked_seed(self.seed) * MAX_RUNS
        seeds, self._count = range(first + self._count, first + count), count
        chunks = []
        for k, runs in enumerate(self._runs):
            stored = self._stored(k, seeds)
            runs += stored
            had = {seed for block in stored for seed in block.seeds}
            self._resumed += len(had)
            chunks.append(Chunk(k, [s for s in seeds if s not in had] if had else seeds))
        self._done = self.finished
        self._report_progress()
        self._scheduler.run(self._jobs, chunks, self._take)

    def _stored(self, number: int, seeds: range) -> list[RunBlock]:
        if self._database is None:
            return []
        case = self._cases[number].case
        self._left_out |= self._database.left_out(case)
        blocks = self._database.read(case, seeds)
        return [block for block in blocks if not (self._mismatch and block.engine == "compiled")]

    def _take(self, number: int, batch: Batch) -> None:
        if self._database is not None:
            self._cases[number].write(batch)
        self._left_out |= batch.left_out
        self._restored |= batch.restored
        self._runs[number] += batch.blocks
        if batch.not_compiled:
            self._notes[f"It was not compiled: {batch.not_compiled}"] = None
        self._done += count_runs(batch.blocks)
        self._bytes += sum(len(block.figures) for block in batch.blocks)
        if self._bytes / self._done * self._count * len(self._runs) > MAX_BYTES:
            raise InputError(
                f"the results would pass the limit of {MAX_BYTES // 10**9} GB. Ask for fewer runs, "
                "or have results() give fewer numbers."
            )
        self._report_progress()

    def _report_progress(self) -> None:
        if self._progress is not None:
            self._progress(self._done, self._count * len(self._runs))

    def _shortfall(self) -> tuple[float, str]:
        study = self.so_far()
        return max(
            (
                (wanted.shortfall(estimate(values, study.confidence)), wanted.name)
                for wanted in self._precision
                for k in range(len(self._runs))
                for values in [study._values(study._key(wanted.name), k)]
            ),
            default=(0, ""),
        )


def _are_all_alike(blocks: list[RunBlock]) -> bool:
    figures = (each for block in blocks if block.layout for _, each in block.runs())
    first, second = next(figures, None), next(figures, None)
    return second is not None and first == second and all(each == first for each in figures)


def _grouped(keys: set[tuple[str, str]]) -> list[str]:
    """Name a result that many components have only once, so that it does not hide the others."""
    paths: dict[str, list[str]] = {}
    for path, name in sorted(keys):
        paths.setdefault(name, []).append(path)
    return [
        each
        for name, found in paths.items()
        for each in (
            [f"{path}.{name}" for path in found]
            if len(found) <= 3
            else [f"{found[0]}.{name} and that of {len(found) - 1:,} more components"]
        )
    ]
