"""Takes the replications of one alternative, in the quickest way that gives the same results."""

import os
import traceback
from collections.abc import Sequence, Set
from contextlib import nullcontext, suppress
from time import perf_counter
from typing import Any, NamedTuple

from devs_kernel.core.errors import CompileError, DevsError, SimulationError
from devs_kernel.core.hierarchy import Hierarchy
from devs_kernel.engines.result import Figures, Layout, Result
from devs_kernel.engines.simulation import Simulation, simulate
from devs_kernel.studies import crosscheck
from devs_kernel.studies.inputs import Input, InputRecorder
from devs_kernel.studies.isolation import Isolation
from devs_kernel.studies.runs import Job, RunBlock, figures_of, joined

_PACKAGE = os.path.dirname(os.path.dirname(__file__))


class Batch(NamedTuple):
    blocks: list[RunBlock]
    seconds: float
    not_compiled: str | None = None
    overhead: float = 0
    """The seconds, besides `seconds`, that any batch takes however short it is."""
    left_out: Set[tuple[str, str]] = frozenset()
    """The results that were not numbers."""
    restored: Set[str] = frozenset()
    """The names of the shared state that the runs changed."""
    inputs: Set[Input] = frozenset()
    written: Set[str] = frozenset()


class Runner:
    """A model that compiles is loaded once and reset. Any other is built anew for each run."""

    def __init__(self, job: Job) -> None:
        self._job = job
        self.engine = job.engine or "compiled"
        self.not_compiled: str | None = None
        self._loaded: Any = None
        self._is_measured = False
        self._layouts: dict[Layout, Layout] = {}
        self._left_out: set[Layout] = set()
        self._isolation, self._recorder = Isolation(job), InputRecorder()
        if self.engine != "compiled":
            return
        try:
            with self._isolation.session():
                self._compile()
                if job.engine is None and job.checked:
                    self._crosscheck()
        except CompileError as error:
            if job.engine:
                raise
            self.engine, self.not_compiled = "python", str(error).partition("\n")[0]
            self._loaded, self._is_measured = None, False

    def _compile(self) -> None:
        from devs_kernel.engines.compiled.compiled_results import CompiledResults
        from devs_kernel.engines.compiled.rerun import Compiled

        job, isolation = self._job, self._isolation

        def load(kind: Any) -> Any:
            """Load the model for reuse, or return None if it cannot be reused."""
            model = job.model(0)
            # What a build leaves in the shared state is undone, and the model may rely on it.
            if isolation.is_disturbed() or not all(map(_has_no_exit, Hierarchy(model).atomics)):
                return None
            with suppress(CompileError):  # `results` or `initialize` may be any Python
                return kind(model, resolution=job.resolution)
            return None

        def begin(seed: int) -> None:
            model = job.model(seed)
            try:
                Simulation(model, seed=seed, engine="compiled", resolution=job.resolution).run(0)
            except CompileError:
                raise
            except Exception:  # only this seed may fail, so leave it to the runs
                return

        for kind in (CompiledResults, Compiled) if job.alike else ():
            self._loaded = isolation.run(lambda _: load(kind), 0)  # noqa: B023
            if self._loaded is not None:
                self._is_measured = kind is CompiledResults
                return
        isolation.run(begin, 0)

    def _crosscheck(self) -> None:
        """Run the start of a replication on both engines. Raise `EnginesDiffer` if they differ."""
        job, isolation, seed = self._job, self._isolation, self._job.first_seed + 1
        python = isolation.run(lambda s: crosscheck.sample(job, isolation.model(s), s), seed)

        def compiled(seed: int) -> tuple[crosscheck.Facts, crosscheck.Facts] | None:
            try:
                return crosscheck.facts_of(self._result(seed, "compiled", python.until))
            except (CompileError, SimulationError):  # such a run is taken in Python anyway
                return None
            except (Exception, SystemExit) as error:
                return crosscheck.failure(error), {}

        if self._is_measured:
            figures = [self._measure(each, python.until) for each in (seed - 1, seed)][1]
            isolation.shared.restore()
            if figures is not None:
                crosscheck.require_same(python.facts, {"the error": None}, seed)
                found = crosscheck.named(figures)
                crosscheck.require_same(python.figures, found, seed, results_only=True)
        if facts := isolation.run_all(compiled, [seed - 1, seed][self._is_measured :])[-1]:
            crosscheck.require_same(python.facts, facts[0], seed)
            crosscheck.require_same(python.figures, facts[1], seed, results_only=True)

    def run(self, seeds: Sequence[int]) -> Batch:
        began, isolation, job = perf_counter(), self._isolation, self._job
        runs: dict[int, RunBlock | None] = dict.fromkeys(seeds)
        if self._is_measured:
            for seed in seeds:
                if figures := self._measure(seed, job.until):
                    runs[seed] = self._run(seed, "compiled", figures)
        overhead = 0.0
        if rest := [seed for seed, run in runs.items() if run is None]:
            with isolation.session(), self._recorder.recording() if job.records else nullcontext():
                if self._is_measured:  # a step that fails is taken again in Python
                    isolation.shared.restore()
                runs.update(zip(rest, isolation.run_all(self._one, rest), strict=True))
            overhead = isolation.overhead
        left_out, self._left_out = frozenset[Any]().union(*self._left_out), set()
        inputs = self._recorder.found(isolation.shared.late) if job.records else set()
        return Batch(
            joined(filter(None, runs.values())),
            perf_counter() - began - overhead,
            self.not_compiled,
            overhead,
            left_out,
            frozenset(isolation.changed),
            inputs,
            frozenset(self._recorder.written),
        )

    def _measure(self, seed: int, until: float | None) -> Figures | None:
        """Run a replication and its results in machine code, or return None if it needs Python."""
        try:
            figures: Figures | None = self._loaded.replicate(seed, until)
        except (Exception, SystemExit):
            return None
        return figures

    def _one(self, seed: int) -> RunBlock:
        engine, job = self.engine, self._job
        try:
            try:
                figures = figures_of(self._result(seed, engine, job.until).results)
            except (CompileError, SimulationError):
                if job.engine or engine != "compiled":
                    raise
                engine = "python"  # Python has none of the limits of machine code
                self._isolation.start_again(seed)
                figures = figures_of(self._result(seed, engine, job.until).results)
        except (Exception, SystemExit) as error:
            return RunBlock([seed], engine, error=_describe(error))
        layout = self._layouts.setdefault(figures.layout, figures.layout)
        return self._run(seed, engine, figures._replace(layout=layout))

    def _result(self, seed: int, engine: str, until: float | None) -> Result[Any]:
        if self._loaded is None or engine != "compiled":
            model, resolution = self._isolation.model(seed), self._job.resolution
            return simulate(model, until, seed=seed, engine=engine, resolution=resolution)
        loaded = self._loaded
        loaded.reset(seed)
        loaded.run(until)
        self._isolation.reseed_fixed(loaded._model, seed)
        result: Result[Any] = loaded.result()
        return result

    def _run(self, seed: int, engine: str, figures: Figures) -> RunBlock:
        if figures.left_out:
            self._left_out.add(figures.left_out)
        return RunBlock([seed], engine, figures.layout, figures.doubles)


def _has_no_exit(model: Any) -> bool:
    """Return whether `exit` is empty. A reset would not undo what it does to the objects."""
    code = getattr(model.exit, "__code__", None)
    return code is not None and not code.co_names


def _describe(error: BaseException) -> str:
    headline = str(error) if isinstance(error, DevsError) else f"{type(error).__name__}: {error}"
    frames = traceback.extract_tb(error.__traceback__)
    own = [frame for frame in frames if not frame.filename.startswith(_PACKAGE)]
    place = [f"{os.path.basename(f.filename)}:{f.lineno}, in {f.name}" for f in own[-1:]]
    text = "\n".join([headline.removesuffix(": "), *getattr(error, "__notes__", ()), *place])
    return text.encode(errors="backslashreplace").decode()[:2000]
