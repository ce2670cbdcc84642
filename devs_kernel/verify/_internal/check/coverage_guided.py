"""Coverage-guided search: it extends the plans that reached something new.

Random plans rarely find a fault that needs a full queue, a pause and then two inputs at once. So
each step is searched for a new feature: a variable's value, a queue's length, or a kind of
transition in a phase. The plan up to that step joins the corpus, and later plans extend it.
"""

import random
from collections import deque
from collections.abc import Hashable, Iterator, Mapping, Sequence, Sized
from enum import Enum
from itertools import islice, product
from typing import Any, NamedTuple

from ..execution.checked_run import CheckedRun
from ..execution.scenarios import InputPlan, PlannedInput, Timing

_EXACT_VALUES, _LONGEST_PLAN, _LONGEST_SKIP = 32, 150, 100


class _Prefix(NamedTuple):
    plan: InputPlan
    skip: int
    """This many internal events came between the plan's last input and the new feature."""


class Corpus:
    """The plans that found new features. `samples` are the values to send to each port."""

    def __init__(
        self,
        samples: Mapping[str, Sequence[Any]],
        delays: Sequence[float],
        starts: Sequence[InputPlan],
        seed: int,
    ) -> None:
        self._samples, self._delays, self._starts = samples, delays, starts
        self._random = random.Random(seed)
        self._plan = starts[0]
        self._features: dict[Hashable, set[Hashable]] = {}
        self._prefixes: dict[Hashable, list[_Prefix]] = {}
        self._corner_cases: deque[InputPlan] = deque()
        self._phases: dict[int, str] = {}

    def observe(self, run: CheckedRun) -> None:
        for entry in reversed(run.log):
            if entry.step != run.steps:
                break
            inspector = run.inspectors[entry.atomic]
            cls = type(inspector.model).__qualname__
            bags = tuple(min(len(run.bags.get(p, ())), 2) for p in inspector.model.in_ports)
            before, self._phases[entry.atomic] = self._phases.get(entry.atomic), entry.phase
            self._note(run, (cls, "<phase>", entry.phase), (before, entry.method))
            self._note(run, (cls, "<input>"), (before, bags))
            for name, value in inspector.variables().items():
                if isinstance(value, Sized) and not isinstance(value, str | tuple):
                    value = len(value)
                if isinstance(value, int | str | Enum | None) and name != "sigma":
                    self._note(run, (cls, name), value)
            run.extra_work += 15

    def _note(self, run: CheckedRun, family: tuple[str, ...], feature: Hashable) -> None:
        """Record a feature. After 32 distinct values, integers are bucketed by magnitude."""
        seen = self._features.setdefault(family, set())
        if feature in seen:
            return
        if len(seen) > _EXACT_VALUES and not isinstance(feature, tuple):
            feature = (
                ("size", feature > 0, (feature * feature).bit_length())
                if type(feature) is int
                else "other"
            )
        if feature not in seen and run.feeds <= _LONGEST_PLAN:
            seen.add(feature)
            plan = self._plan._replace(inputs=self._plan.inputs[: run.feeds])
            prefix = _Prefix(plan, min(run.steps - run.last_fed, _LONGEST_SKIP))
            self._prefixes.setdefault(family, []).append(prefix)
            if len(seen) == 1 and family[1] == "<phase>":
                self._corner_cases += self._corner_cases_after(prefix)

    def _corner_cases_after(self, prefix: _Prefix) -> Iterator[InputPlan]:
        """Send to all ports at once, and a large bag to each, at the start and end of a phase."""
        bags = [list(self._samples), *([port] * 7 for port in islice(self._samples, 6))]
        for names, timing in product(bags, (Timing.AT_ONCE, Timing.BEFORE_EVENT, Timing.AT_EVENT)):
            bag = tuple((name, self._random.choice(self._samples[name])) for name in names)
            yield prefix.plan._replace(
                inputs=(*prefix.plan.inputs, PlannedInput(timing, bag, 1, prefix.skip))
            )

    def plans(self, count: int) -> Iterator[InputPlan]:
        for turn in range(count):
            self._plan = (
                self._corner_cases.popleft()
                if self._corner_cases and turn % 2
                else self._extended()
            )
            yield self._plan

    def _extended(self) -> InputPlan:
        """Extend a plan of a random variable or phase, favouring the most recent of its plans."""
        rng = self._random
        plan, skip = rng.choice(self._starts), 0
        if self._prefixes and rng.random() < 0.9:
            prefixes = rng.choice(list(self._prefixes.values()))
            plan, skip = prefixes[-1 - int(len(prefixes) * rng.random() ** 3)]
        first, *rest = self._random_inputs(rng.choice((2, 4, 8, 16)))
        return plan._replace(inputs=(*plan.inputs, first._replace(skip=skip), *rest))

    def _some(self, choices: Sequence[Any]) -> Sequence[Any]:
        """Pick a subset, as in swarm testing. Leaving out some inputs lets a queue build up."""
        size = self._random.choice((1, 2, len(choices), len(choices)))
        return self._random.sample(choices, min(size, len(choices)))

    def _random_inputs(self, count: int) -> tuple[PlannedInput, ...]:
        rng = self._random
        ports, timings = self._some(list(self._samples)), self._some(list(Timing))
        values = {port: self._some(self._samples[port]) for port in ports}
        delays, crowding = self._some(self._delays), rng.choice((0, 0.2, 0.7))
        inputs = []
        for _ in range(count):
            names = [rng.choice(ports)]
            if rng.random() < crowding:
                names = rng.choice((list(ports), names * rng.choice((2, 3, 7))))
            bag = tuple((name, rng.choice(values[name])) for name in names)
            skip = rng.choice((0, 0, 0, 0, 0, 0, 1, 2))
            inputs.append(PlannedInput(rng.choice(timings), bag, rng.choice(delays), skip))
        return tuple(inputs)
