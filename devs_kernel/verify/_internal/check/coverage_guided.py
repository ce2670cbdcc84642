"""Plans that go on from where an earlier plan found something new.

A fault that needs a full queue, a pause and then two inputs at once is beyond plans drawn blind.
So each step is looked at for a mark that no run has shown: a value of a variable, a length of a
queue, a kind of transition in a phase. The plan up to there is kept, and later ones extend it.
"""

import random
from collections import deque
from collections.abc import Hashable, Iterator, Mapping, Sequence, Sized
from enum import Enum
from itertools import islice, product
from typing import Any, NamedTuple

from devs_kernel.verify._internal.execution.checked_run import Trial
from devs_kernel.verify._internal.execution.scenarios import Move, Plan, Timing

_EXACT_VALUES, _LONGEST_PLAN, _LONGEST_SKIP = 32, 150, 100


class _Lead(NamedTuple):
    plan: Plan
    skip: int
    """How many internal events came between its last move and the news."""


class Scout:
    """`samples` are the values to send to each port. Give `observe` every step of each plan."""

    def __init__(
        self,
        samples: Mapping[str, Sequence[Any]],
        delays: Sequence[float],
        starts: Sequence[Plan],
        seed: int,
    ) -> None:
        self._samples, self._delays, self._starts = samples, delays, starts
        self._chance = random.Random(seed)
        self._plan = starts[0]
        self._marks: dict[Hashable, set[Hashable]] = {}
        self._leads: dict[Hashable, list[_Lead]] = {}
        self._corners: deque[Plan] = deque()
        self._phases: dict[int, str] = {}

    def observe(self, trial: Trial) -> None:
        for entry in reversed(trial.log):
            if entry.step != trial.steps:
                break
            inspector = trial.inspectors[entry.atomic]
            cls = type(inspector.model).__qualname__
            bags = tuple(min(len(trial.bags.get(p, ())), 2) for p in inspector.model.in_ports)
            before, self._phases[entry.atomic] = self._phases.get(entry.atomic), entry.phase
            self._note(trial, (cls, "<phase>", entry.phase), (before, entry.method))
            self._note(trial, (cls, "<input>"), (before, bags))
            for name, value in inspector.variables().items():
                if isinstance(value, Sized) and not isinstance(value, str | tuple):
                    value = len(value)
                if isinstance(value, int | str | Enum | None) and name != "sigma":
                    self._note(trial, (cls, name), value)
            trial.extra_work += 15

    def _note(self, trial: Trial, family: tuple[str, ...], mark: Hashable) -> None:
        """Of a number that takes many values, only a new order of size is news."""
        seen = self._marks.setdefault(family, set())
        if mark in seen:
            return
        if len(seen) > _EXACT_VALUES and not isinstance(mark, tuple):
            mark = ("size", mark > 0, (mark * mark).bit_length()) if type(mark) is int else "other"
        if mark not in seen and trial.feeds <= _LONGEST_PLAN:
            seen.add(mark)
            plan = self._plan._replace(moves=self._plan.moves[: trial.feeds])
            lead = _Lead(plan, min(trial.steps - trial.last_fed, _LONGEST_SKIP))
            self._leads.setdefault(family, []).append(lead)
            if len(seen) == 1 and family[1] == "<phase>":
                self._corners += self._corners_after(lead)

    def _corners_after(self, lead: _Lead) -> Iterator[Plan]:
        """Each phase gets all ports at once, and a large bag on each; at its start and its end."""
        bags = [list(self._samples), *([port] * 7 for port in islice(self._samples, 6))]
        for names, timing in product(bags, (Timing.AT_ONCE, Timing.BEFORE_EVENT, Timing.AT_EVENT)):
            bag = tuple((name, self._chance.choice(self._samples[name])) for name in names)
            yield lead.plan._replace(moves=(*lead.plan.moves, Move(timing, bag, 1, lead.skip)))

    def plans(self, count: int) -> Iterator[Plan]:
        for turn in range(count):
            self._plan = self._corners.popleft() if self._corners and turn % 2 else self._onward()
            yield self._plan

    def _onward(self) -> Plan:
        """Each variable and phase is as likely to be followed up, by its latest leads most."""
        chance = self._chance
        plan, skip = chance.choice(self._starts), 0
        if self._leads and chance.random() < 0.9:
            leads = chance.choice(list(self._leads.values()))
            plan, skip = leads[-1 - int(len(leads) * chance.random() ** 3)]
        first, *rest = self._moves(chance.choice((2, 4, 8, 16)))
        return plan._replace(moves=(*plan.moves, first._replace(skip=skip), *rest))

    def _some(self, choices: Sequence[Any]) -> Sequence[Any]:
        """Leaving some kinds of move out lets the others build up, as a queue must."""
        size = self._chance.choice((1, 2, len(choices), len(choices)))
        return self._chance.sample(choices, min(size, len(choices)))

    def _moves(self, count: int) -> tuple[Move, ...]:
        chance = self._chance
        ports, timings = self._some(list(self._samples)), self._some(list(Timing))
        values = {port: self._some(self._samples[port]) for port in ports}
        delays, crowding = self._some(self._delays), chance.choice((0, 0.2, 0.7))
        moves = []
        for _ in range(count):
            names = [chance.choice(ports)]
            if chance.random() < crowding:
                names = chance.choice((list(ports), names * chance.choice((2, 3, 7))))
            bag = tuple((name, chance.choice(values[name])) for name in names)
            skip = chance.choice((0, 0, 0, 0, 0, 0, 1, 2))
            moves.append(Move(chance.choice(timings), bag, chance.choice(delays), skip))
        return tuple(moves)
