"""Which plans are tried, in what order, and for how long.

Short plans come first, so that most faults are met in a form that is nearly minimal. Floods do
not wait on chance: every port gets them. A scout then goes deeper. Budgets are counted in work,
not seconds, so that a seed gives the same report on any machine.
"""

from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from itertools import cycle, islice
from typing import Any, NamedTuple

from hypothesis import reject
from hypothesis import strategies as st

from devs_kernel.core.adapters import default_engine
from devs_kernel.core.bases import Component
from devs_kernel.core.errors import InputError
from devs_kernel.core.hierarchy import Hierarchy
from devs_kernel.engines.traces.values import describe, snapshot
from devs_kernel.state.fingerprint import fingerprint
from devs_kernel.verify._internal.check.coverage_guided import Scout
from devs_kernel.verify._internal.check.hypothesis_driver import Enough, search
from devs_kernel.verify._internal.check.shrinking import shorten
from devs_kernel.verify._internal.check.strategies import (
    Strategy,
    Unknown,
    Values,
    arguments_from,
    delays_for,
    plans,
)
from devs_kernel.verify._internal.execution.domains import (
    ask_for_domain,
    finite_values,
    input_domains,
)
from devs_kernel.verify._internal.execution.executor import Bench, Limits
from devs_kernel.verify._internal.execution.model_under_test import NAME_PARAMETERS, annotation_of
from devs_kernel.verify._internal.execution.scenarios import Move, Plan, Timing
from devs_kernel.verify._internal.source.literals import Constants, constants_in

_WORK_A_SCENARIO = 9000
_SECONDS_A_SCENARIO = 0.0125
_A_PAUSE = 1.5
"""Seconds that a busy machine may take from a quick model, which must not change the report."""
_LONG_SILENCE, _TAIL = 1500, 25  # steps

Attempt = Callable[[Plan, Limits], bool]
"""Runs a plan, and says whether it failed."""


class Stage(NamedTuple):
    """`examples` and `work` are shares of the whole."""

    moves: tuple[int, int]
    largest_bag: int
    examples: float
    work: float


_SHORT, _MEDIUM = Stage((1, 3), 3, 0.3, 0.1), Stage((4, 10), 4, 0.2, 0.15)


class Unusable(Exception):
    """The model cannot be built without more from the user."""


class Campaign:
    def __init__(self, bench: Bench, seed: int, scenarios: int) -> None:
        self.bench, self.seed, self._scenarios = bench, seed, scenarios
        self.notes: list[str] = []
        self.untested: dict[str, str] = {}
        self._arguments, self.varies = self._argument_strategy()
        self.plainest = self._plainest_arguments()
        self.twin = bench.prepare(self.plainest)
        self.engine = bench.subject.engine or default_engine(self.twin.root)
        self._listed: dict[str, Sequence[Any]] = {}
        self._seen: dict[str, dict[Hashable, Any]] = {}
        self._starts = [Plan((), seed % 10_000, self.plainest)]
        """The seeds and arguments that have been drawn."""
        self.also_try_constants_of()
        size = min(2 + len(self.twin.atomics) // 50, 12) if self.twin.coupleds else 1
        self._scale = scenarios * size
        self._tried = 0
        self.out_of_time = False

    def also_try_constants_of(self, *others: Hierarchy) -> None:
        self._constants = constants_in([self.twin, *others])
        self._values = Values(self._constants)
        self._ports_by_names: dict[tuple[str, ...], dict[str, Strategy]] = {}
        self.ports = self._ports_of(self.twin.root)

    def _argument_strategy(self) -> tuple[Strategy, bool]:
        subject = self.bench.subject
        values = Values(Constants([], []), positive=True)
        drawn = {}
        for name, domain in subject.arguments.items():
            try:
                drawn[name] = values.from_domain(domain, name)
            except Unknown as unknown:
                raise InputError(f"cannot draw {name} from {unknown}. List its values.") from None
        guessed = [p for p in subject.required() if p.name not in NAME_PARAMETERS]
        for parameter in guessed:
            try:
                drawn[parameter.name] = values.from_type(annotation_of(subject.maker, parameter))
            except Unknown:
                raise Unusable(
                    f"{subject.name} needs the argument {parameter.name}, and no annotation says "
                    f"what to try.\n  Give --set {parameter.name}=VALUE or --draw "
                    f"{parameter.name}=1..5 (in Python, arguments=),\n  or --within FILE, for a "
                    "coupled model that uses it."
                ) from None
        if guessed:
            names = ", ".join(parameter.name for parameter in guessed)
            self.notes.append(f"drew {names} by annotation, with small positive numbers")
        variants = [{**subject.name_arguments(), **variant} for variant in subject.variants]
        return arguments_from(variants, drawn), bool(drawn) or len(variants) > 1

    def _plainest_arguments(self) -> Mapping[str, Any]:
        subject = self.bench.subject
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
            raise Unusable(
                f"{subject.name} refused all the arguments that were drawn ({self._refusal}). "
                "Give some with --set or --draw (in Python, arguments=)."
            )
        return accepted[-1]

    def _built(self, arguments: Mapping[str, Any]) -> Component | None:
        """A constructor may refuse what was drawn."""
        try:
            return self.bench.build(arguments)
        except Exception as error:
            self._refusal = error
            return None

    def _ports_of(self, root: Component) -> dict[str, Strategy]:
        names = tuple(root.input)
        if names not in self._ports_by_names:
            given = self.bench.subject.domains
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
                        self._listed[name] = values[:100]
                except Unknown as unknown:
                    reason = f"has a type too wide to draw ({unknown})"
                    self.untested[name] = ask_for_domain(root, name, reason)
        return self._ports_by_names[names]

    def _plans(self, moves: tuple[int, int], largest_bag: int) -> Strategy:
        largest_bag = (
            min(largest_bag, len(self.ports) or 1) if self.engine == "classic" else largest_bag
        )

        def with_arguments(arguments: Mapping[str, Any]) -> Strategy:
            root = self._built(arguments) if self.varies else self.twin.root
            if root is None:
                reject()
            return plans(
                self._ports_of(root), st.just(arguments), self._constants, moves, largest_bag
            )

        return (
            self._arguments.flatmap(with_arguments)
            if self.varies
            else with_arguments(self.plainest)
        )

    def samples(self) -> dict[str, Sequence[Any]]:
        """For each port, values that it may be given, the plainest first."""

        def length(value: Any) -> tuple[int, str]:
            text = describe(snapshot(value), None)
            return len(text), text

        seen = {port: sorted(values.values(), key=length) for port, values in self._seen.items()}
        return {**seen, **self._listed}

    def is_listed(self, port: str) -> bool:
        return port in self._listed

    def run(self, attempt: Attempt, is_random: Callable[[], bool]) -> None:
        """Until one fails. `is_random` says whether any run so far has drawn a random number."""
        silence = Plan((), self.seed % 10_000, self.plainest)
        alone = not self.ports
        if self._try(
            [silence], attempt, 0.4 if alone else 0.1, _LONG_SILENCE * (3 if alone else 1)
        ):
            return
        if alone:
            if self.varies or is_random():
                self.draw(Stage((0, 0), 1, 0.5, 0.6), attempt, 8 * _TAIL)
            return
        _ = (
            self.draw(_SHORT, attempt, _TAIL)
            or self.draw(_MEDIUM, attempt, _TAIL)
            or self._try(self._floods(), attempt, 0.3, 400)
            or self._scout(attempt)
        )

    def _scout(self, attempt: Attempt) -> bool:
        samples = {port: values for port, values in self.samples().items() if port in self.ports}
        if not samples:
            return False
        named = [*self._constants.words, *self._constants.numbers]
        for port, values in samples.items():  # half of the time, one that the model's code names
            if telling := [v for v in values if type(v) in (int, float, str) and v in named]:
                samples[port] = [*values, *telling * (len(values) // len(telling) - 1)]
        starts = self._starts if len(self._ports_by_names) == 1 else self._starts[:1]
        scout = Scout(samples, delays_for(self._constants), starts, self.seed)
        self.bench.scouting = scout.observe
        try:
            return self._try(scout.plans(3 * self._scenarios), attempt, 0.6, _TAIL // 2, 10)
        finally:
            self.bench.scouting = None

    def _limits(self, share: float, tail: int) -> Limits:
        size = share * self._scale
        return Limits(tail, size * _WORK_A_SCENARIO, max(size * _SECONDS_A_SCENARIO, _A_PAUSE))

    def _allowance(self, share: float) -> Callable[[], bool]:
        """A function that says whether this share of the budget, from now on, is spent."""
        bench, limits = self.bench, self._limits(share, 0)
        work, seconds = bench.work + limits.work, bench.seconds + limits.seconds

        def spent() -> bool:
            self.out_of_time |= bench.seconds > seconds
            return bench.work > work or bench.seconds > seconds

        return spent

    def _try(
        self, given: Iterable[Plan], attempt: Attempt, share: float, tail: int, least: int = 2
    ) -> bool:
        """`least` is how many plans the share must last for."""
        spent = self._allowance(share)
        limits = self._limits(share / least, tail)
        for plan in given:
            if spent():
                break
            try:
                if attempt(plan, limits):
                    self.bench.scouting = None
                    shorten(plan, lambda shorter: attempt(shorter, limits))
                    return True
            except Enough:
                return True
        spent()
        return False

    def draw(self, stage: Stage, attempt: Attempt, tail: int) -> bool:
        spent = self._allowance(stage.work)
        limits = self._limits(stage.work / 10, tail)
        failed = False

        def fails(plan: Plan) -> bool:
            nonlocal failed
            if not failed and spent():
                raise Enough
            self._starts.append(plan._replace(moves=()))
            for port, value in (message for move in plan.moves for message in move.bag):
                if port not in self._listed and len(seen := self._seen.setdefault(port, {})) < 80:
                    seen.setdefault(fingerprint(value), value)
            result = attempt(plan, limits)
            failed |= result
            return result

        self._tried += 1
        examples = round(stage.examples * self._scenarios)
        search(
            self._plans(stage.moves, stage.largest_bag),
            fails,
            examples,
            self.seed * 100 + self._tried,
        )
        return failed

    def _floods(self) -> Iterator[Plan]:
        """Many messages on one port, all together or in quick succession; then the other ports."""
        samples = {port: values for port, values in self.samples().items() if port in self.ports}
        spread = [(Timing.AFTER_DELAY, 1 / 1024), (Timing.AT_ONCE, 1), (Timing.WHEN_QUIET, 1)]
        for size, ways in (
            (20, [None, *spread]),
            (70, [None, spread[0]]),
            (300, [None]),
            (130, spread[2:]),
        ):
            for way in ways:
                for port, values in samples.items():
                    flood = [(port, value) for value in islice(cycle(values), size)]
                    moves = [Move(Timing.AFTER_DELAY, tuple(flood))]
                    if way is not None:
                        moves = [Move(way[0], (message,), way[1]) for message in flood]
                    others = [
                        (other, v)
                        for k in range(size)
                        for other, vs in samples.items()
                        if other != port
                        for v in [vs[k % len(vs)]]
                    ]
                    moves += [
                        Move(Timing.AFTER_DELAY, (message,))
                        for message in others[: size + 2]
                        if size < 100
                    ]
                    yield Plan(tuple(moves), self.seed % 10_000, self.plainest)
