"""Shrinks what Hypothesis cannot: plans that it did not draw, and the times in a scenario."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import groupby
from typing import Any

from ..execution.scenarios import Arrival, InputPlan, Scenario, in_order

Inputs = tuple[Arrival, ...]


def shrink_plan(plan: InputPlan, fails: Callable[[InputPlan], bool]) -> None:
    """Drop bags, and then messages. The rest keep their timing relative to the model's events."""
    inputs = list(plan.inputs)
    size = len(inputs) // 2
    while size:
        for start in reversed(range(0, len(inputs), size)):
            fewer = inputs[:start] + inputs[start + size :]
            if fails(plan._replace(inputs=tuple(fewer))):
                inputs = fewer
        size //= 2
    for k, planned in enumerate(inputs):
        for port in dict(planned.bag):
            bag = tuple(message for message in inputs[k].bag if message[0] != port)
            fewer = [*inputs[:k], planned._replace(bag=bag), *inputs[k + 1 :]]
            if bag and fails(plan._replace(inputs=tuple(fewer))):
                inputs = fewer


class Shrinker:
    """Shrinks a scenario for which `fails` is true, while `may_go_on` says that budget is left.

    `samples` has some values for each port, with the simplest first.
    """

    def __init__(
        self,
        fails: Callable[[Scenario], bool],
        may_go_on: Callable[[], bool],
        samples: Mapping[str, Sequence[Any]],
    ) -> None:
        self._fails, self._may_go_on, self._samples = fails, may_go_on, samples

    def shrink(self, scenario: Scenario, simplest_arguments: Mapping[str, Any]) -> None:
        self._best = scenario
        while self._may_go_on():
            before = self._best
            self._drop()
            self._move_earlier()
            self._simpler_values()
            for name, value in simplest_arguments.items():
                if self._best.arguments.get(name, value) is not value:
                    self._accept(arguments={**self._best.arguments, name: value})
            if self._best.seed:
                self._accept(seed=0)
            if self._best is before:
                break

    def _accept(self, **changes: Any) -> bool:
        candidate = replace(self._best, **changes)
        if self._may_go_on() and self._fails(candidate):
            self._best = candidate
            return True
        return False

    def _drop(self) -> None:
        """Drop ranges of inputs, long ones first, with and without closing the gap in time."""
        size = len(self._best.inputs)
        while size and self._may_go_on():
            start = len(self._best.inputs) - size
            while start >= 0:
                inputs = self._best.inputs
                head, gone, tail = inputs[:start], inputs[start], inputs[start + size :]
                gap = tail[0].time - gone.time if tail else 0
                candidates = [head + tail]
                if gap > 0:
                    candidates.append(in_order(head + _shifted(tail, gap)))
                if gap > 0 and len(inputs) < 6:  # try the next input at elapsed time 0
                    first, *later = _shifted(tail, gap)
                    candidates.append(in_order((*head, first._replace(step=gone.step + 1), *later)))
                dropped = any(self._accept(inputs=candidate) for candidate in candidates)
                start -= size if dropped or size > 2 else 1
                start = min(start, len(self._best.inputs) - size)
            size = size // 2 if size > 3 else size - 1
            size = min(size, len(self._best.inputs))

    def _move_earlier(self) -> None:
        inputs = self._best.inputs
        if len({(a.time, a.step) for a in inputs}) > 1:
            self._accept(inputs=tuple(a._replace(time=inputs[0].time, step=0) for a in inputs))
        for position in range(len(inputs)):
            for _ in range(6):
                current = self._best.inputs
                moments = _moments(current)
                found = (c for c in self._earlier(current, position) if _moments(c) < moments)
                if not any(self._accept(inputs=candidate) for candidate in found):
                    break

    def _earlier(self, inputs: Inputs, position: int) -> Iterator[Inputs]:
        """Yield variants in which the bag at this position comes at an earlier or rounder time."""
        head, rest = inputs[:position], inputs[position:]
        time, step = rest[0].time, rest[0].step
        last = head[-1] if head else Arrival(0, "", None)
        if head and (last.time, last.step) == (time, step):
            return
        bag = tuple(next(groupby(rest, lambda a: (a.time, a.step)))[1])
        after = rest[len(bag) :]
        yield head + tuple(a._replace(time=last.time, step=last.step) for a in bag) + after
        if step:
            yield in_order(head + tuple(a._replace(step=0) for a in bag) + after)
        floor = math.floor(last.time)
        halfway = math.floor((last.time + time) / 2)
        for new in dict.fromkeys([last.time, floor + 1, floor + 2, halfway, math.ceil(time) - 1]):
            if last.time <= new < time:
                moved = tuple(a._replace(time=new) for a in bag)
                yield in_order(head + moved + _shifted(after, time - new))
                if after:
                    yield in_order(head + moved + after)
        if time != math.floor(time):
            rounded = tuple(a._replace(time=math.ceil(time)) for a in bag)
            yield in_order(head + rounded + _shifted(after, time - math.ceil(time)))

    def _simpler_values(self) -> None:
        for port, samples in self._samples.items():
            inputs = self._best.inputs
            mine = [k for k, a in enumerate(inputs) if a.port == port and a.value is not samples[0]]
            if len(mine) > 1 and self._accept(inputs=_with(inputs, mine, samples[0])):
                continue
            for position in mine:
                for value in samples[:3]:
                    inputs = self._best.inputs
                    if repr(inputs[position].value) == repr(value):
                        break
                    if self._accept(inputs=_with(inputs, [position], value)):
                        break


def _with(inputs: Inputs, positions: list[int], value: Any) -> Inputs:
    return tuple(a._replace(value=value) if k in positions else a for k, a in enumerate(inputs))


def _shifted(inputs: Inputs, gap: float) -> Inputs:
    times = [max(arrival.time - gap, 0) for arrival in inputs]
    whole = [int(time) if time == int(time) else time for time in times]
    return tuple(a._replace(time=time) for a, time in zip(inputs, whole, strict=True))


def _moments(inputs: Inputs) -> tuple[Any, ...]:
    """Return a sort key that prefers few bags, whole times, first steps and early times."""
    moments = sorted({(arrival.time, arrival.step) for arrival in inputs})
    fractions = sum(time != math.floor(time) for time, _ in moments)
    return len(moments), fractions, sum(step for _, step in moments), moments
