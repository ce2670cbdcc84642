"""Decides which plans are tried, in what order, and for how long.

Short plans come first, so that most faults are found in a nearly minimal form. Then every port gets
a stress test with many messages, and last comes a coverage-guided search. Budgets are counted in
work and not in seconds, so that a seed gives the same report on any machine.
"""

from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from itertools import chain, cycle, islice
from typing import Any, NamedTuple

from hypothesis import reject
from hypothesis import strategies as st

from devs_kernel.core.adapters import default_engine
from devs_kernel.core.bases import Component
from devs_kernel.core.errors import InputError
from devs_kernel.core.hierarchy import Hierarchy
from devs_kernel.loading.source_literals import Constants, constants_in
from devs_kernel.state.fingerprint import fingerprint
from devs_kernel.state.snapshot import describe, snapshot
from ..execution.domains import ask_for_domain, finite_values, input_domains
from ..execution.executor import Executor
from ..execution.model_under_test import annotation_of
from ..execution.scenario_player import Limits
from ..execution.scenarios import InputPlan, PlannedInput, Timing
from .coverage_guided import Corpus
from .hypothesis_driver import StopSearch, search
from .shrinking import shrink_plan
from .strategies import Strategy, UnknownType, ValueStrategies, delays_for, plans

_WORK_PER_SCENARIO = 9000
_SECONDS_PER_SCENARIO = 0.0125
_MIN_SECONDS = 1.5
"""A busy machine may delay a quick model this long, and that must not change the report."""
_STEPS_WITHOUT_INPUT, _TAIL = 1500, 25  # steps

Attempt = Callable[[InputPlan, Limits], bool]
"""This function runs a plan and returns whether it failed."""


class Batch(NamedTuple):
    """A batch of plans to draw. `examples` and `work` are its shares of the whole budget."""

    inputs: tuple[int, int]
    largest_bag: int
    examples: float
    work: float


_SHORT, _MEDIUM = Batch((1, 3), 3, 0.3, 0.1), Batch((4, 10), 4, 0.2, 0.15)


class MissingArguments(Exception):
    """The model cannot be built until the user gives arguments for it."""


class Campaign:
    def __init__(self, executor: Executor, seed: int, scenarios: int) -> None:
        self.executor, self.seed, self._scenarios = executor, seed, scenarios
        self.notes: list[str] = []
        self.untested: dict[str, str] = {}
        self._arguments, self.varies = self._argument_strategy()
        self.simplest = self._simplest_arguments()
        self.prototype = executor.prepare(self.simplest)
        self.engine = executor.subject.engine or default_engine(self.prototype.root)
        self.listed: dict[str, Sequence[Any]] = {}
        self._seen: dict[str, dict[Hashable, Any]] = {}
        self._starts = [InputPlan((), seed % 10_000, self.simplest)]
        """These empty plans hold the seeds and arguments that have been drawn."""
        self.also_try_constants_of()
        size = min(2 + len(self.prototype.atomics) // 50, 12) if self.prototype.coupleds else 1
        self._scale = scenarios * size
        self._tried = 0
        self.out_of_time = False

    def also_try_constants_of(self, *others: Hierarchy) -> None:
        self._constants = constants_in([self.prototype, *others])
        self._values = ValueStrategies(self._constants)
        self._ports_by_names: dict[tuple[str, ...], dict[str, Strategy]] = {}
        self.ports = self._ports_of(self.prototype.root)

    def _argument_strategy(self) -> tuple[Strategy, bool]:
        subject = self.executor.subject
        values = ValueStrategies(Constants([], []), positive=True)
        drawn = {}
        for name, domain in subject.arguments.items():
            try:
                drawn[name] = values.from_domain(domain, name)
            except UnknownType as unknown:
                raise InputError(f"cannot draw {name} from {unknown}. List its values.") from None
        guessed = subject.missing()
        for parameter in guessed:
            try:
                drawn[parameter.name] = values.from_type(annotation_of(subject.maker, parameter))
            except UnknownType:
                raise MissingArguments(
                    f"{subject.name} needs the argument {parameter.name}, and no annotation says "
                    f"what to try.\n  Give --set {parameter.name}=VALUE or --draw "
                    f"{parameter.name}=1..5 (in Python, arguments=),\n  or --within FILE, for a "
                    "coupled model that uses it."
                ) from None
        if guessed:
            names = ", ".join(parameter.name for parameter in guessed)
            self.notes.append(f"drew {names} by annotation, with small positive numbers")
        variants = [{**subject.name_arguments(), **variant} for variant in subject.variants]
        pairs = st.tuples(st.sampled_from(variants), st.fixed_dictionaries(drawn))
        return pairs.map(lambda pair: {**pair[0], **pair[1]}), bool(drawn) or len(variants) > 1

    def _simplest_arguments(self) -> Mapping[str, Any]:
        subject = self.executor.subject
        if not self.varies:
            return subject.sole_arguments()
        accepted: list[Mapping[str, Any]] = []
        self._refusal: BaseException | None = None

        def builds(arguments: Mapping[str, Any]) -> bool:
            built = self._built(arguments) is not None
            accepted.extend([arguments] * built)
            return built

        search(self._arguments, builds, 200, self.seed)
        if not accepted:
            raise MissingArguments(
                f"{subject.name} refused all the arguments that were drawn ({self._refusal}). "
                "Give some with --set or --draw (in Python, arguments=)."
            )
        return accepted[-1]

    def _built(self, arguments: Mapping[str, Any]) -> Component | None:
        """Build the model, or return None if its constructor refuses the arguments."""
        try:
            return self.executor.build(arguments)
        except Exception as error:
            self._refusal = error
            return None

    def _ports_of(self, root: Component) -> dict[str, Strategy]:
        names = tuple(root.input)
        if names not in self._ports_by_names:
            given = self.executor.subject.domains
            if self._ports_by_names:
                given = {name: domain for name, domain in given.items() if name in names}
            self._ports_by_names[names] = ports = {}
            for name, domain in input_domains(root, given).items():
                try:
                    if domain is None:
                        self.untested[name] = ask_for_domain(root, name, "has no type")
                        continue
                    ports[name] = self._values.from_domain(domain, name)
                    if values := finite_values(domain, name):
                        self.listed[name] = values[:100]
                except UnknownType as unknown:
                    reason = f"has a type too wide to draw ({unknown})"
                    self.untested[name] = ask_for_domain(root, name, reason)
        return self._ports_by_names[names]

    def _plans(self, inputs: tuple[int, int], largest_bag: int) -> Strategy:
        if self.engine == "classic":
            largest_bag = min(largest_bag, len(self.ports) or 1)

        def with_arguments(arguments: Mapping[str, Any]) -> Strategy:
            root = self._built(arguments) if self.varies else self.prototype.root
            if root is None:
                reject()
            return plans(
                self._ports_of(root), st.just(arguments), self._constants, inputs, largest_bag
            )

        if self.varies:
            return self._arguments.flatmap(with_arguments)
        return with_arguments(self.simplest)

    def samples(self) -> dict[str, Sequence[Any]]:
        """Return some values for each port, with the simplest first."""

        def length(value: Any) -> tuple[int, str]:
            text = describe(snapshot(value), None)
            return len(text), text

        seen = {port: sorted(values.values(), key=length) for port, values in self._seen.items()}
        return {**seen, **self.listed}

    def run(self, attempt: Attempt, is_random: Callable[[], bool]) -> None:
        """Try plans until one fails. `is_random` says whether any run has drawn a random number."""
        alone = not self.ports
        share, tail = (0.4, 3 * _STEPS_WITHOUT_INPUT) if alone else (0.1, _STEPS_WITHOUT_INPUT)
        if self._try(self._starts[:1], attempt, share, tail):
            return
        if alone:
            if self.varies or is_random():
                self.draw(Batch((0, 0), 1, 0.5, 0.6), attempt, 8 * _TAIL)
            return
        _ = (
            self.draw(_SHORT, attempt, _TAIL)
            or self.draw(_MEDIUM, attempt, _TAIL)
            or self._try(self._stress_plans(), attempt, 0.3, 400)
            or self._extend_corpus(attempt)
        )

    def _extend_corpus(self, attempt: Attempt) -> bool:
        samples = {port: values for port, values in self.samples().items() if port in self.ports}
        if not samples:
            return False
        named = [*self._constants.words, *self._constants.numbers]
        for port, values in samples.items():  # make the code's literals half of the sample
            if literals := [v for v in values if type(v) in (int, float, str) and v in named]:
                samples[port] = [*values, *literals * (len(values) // len(literals) - 1)]
        starts = self._starts if len(self._ports_by_names) == 1 else self._starts[:1]
        corpus = Corpus(samples, delays_for(self._constants), starts, self.seed)
        self.executor.on_plan_step = corpus.observe
        try:
            return self._try(corpus.plans(3 * self._scenarios), attempt, 0.6, _TAIL // 2, 10)
        finally:
            self.executor.on_plan_step = None

    def _limits(self, share: float, tail: int) -> Limits:
        size = share * self._scale
        return Limits(
            tail, size * _WORK_PER_SCENARIO, max(size * _SECONDS_PER_SCENARIO, _MIN_SECONDS)
        )

    def _allowance(self, share: float) -> Callable[[], bool]:
        """Return a function that says whether this share of the budget has since been spent."""
        executor, limits = self.executor, self._limits(share, 0)
        work, seconds = executor.work + limits.work, executor.seconds + limits.seconds

        def spent() -> bool:
            self.out_of_time |= executor.seconds > seconds
            return executor.work > work or executor.seconds > seconds

        return spent

    def _try(
        self, given: Iterable[InputPlan], attempt: Attempt, share: float, tail: int, least: int = 2
    ) -> bool:
        """Try the plans, with limits that let at least `least` of them fit in the share."""
        spent = self._allowance(share)
        limits = self._limits(share / least, tail)
        for plan in given:
            if spent():
                break
            try:
                if attempt(plan, limits):
                    self.executor.on_plan_step = None
                    shrink_plan(plan, lambda shorter: attempt(shorter, limits))
                    return True
            except StopSearch:
                return True
        spent()
        return False

    def draw(self, batch: Batch, attempt: Attempt, tail: int) -> bool:
        spent = self._allowance(batch.work)
        limits = self._limits(batch.work / 10, tail)
        failed = False

        def fails(plan: InputPlan) -> bool:
            nonlocal failed
            if not failed and spent():
                raise StopSearch
            self._starts.append(plan._replace(inputs=()))
            for port, value in (message for planned in plan.inputs for message in planned.bag):
                if port not in self.listed and len(seen := self._seen.setdefault(port, {})) < 80:
                    seen.setdefault(fingerprint(value), value)
            result = attempt(plan, limits)
            failed |= result
            return result

        self._tried += 1
        examples = round(batch.examples * self._scenarios)
        strategy = self._plans(batch.inputs, batch.largest_bag)
        search(strategy, fails, examples, self.seed * 100 + self._tried)
        return failed

    def _stress_plans(self) -> Iterator[InputPlan]:
        """Send many messages to one port, together or in quick succession, then to the others."""
        samples = {port: values for port, values in self.samples().items() if port in self.ports}
        spread = [(Timing.AFTER_DELAY, 1 / 1024), (Timing.AT_ONCE, 1), (Timing.WHEN_QUIET, 1)]
        for size, ways in (
            (20, [None, *spread]),
            (70, [None, spread[0]]),
            (300, [None]),
            (130, spread[2:]),
        ):
            turns = {p: [(p, v) for v in islice(cycle(vs), size)] for p, vs in samples.items()}
            for way in ways:
                for port, many in turns.items():
                    inputs = [PlannedInput(Timing.AFTER_DELAY, tuple(many))]
                    if way is not None:
                        inputs = [PlannedInput(way[0], (message,), way[1]) for message in many]
                    others = zip(*(turns[other] for other in turns if other != port), strict=True)
                    if size < 100:
                        later = islice(chain.from_iterable(others), size + 2)
                        inputs += [PlannedInput(Timing.AFTER_DELAY, (each,)) for each in later]
                    yield self._starts[0]._replace(inputs=tuple(inputs))
