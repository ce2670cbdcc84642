"""A queue with a crew: lots wait in one line, and whoever is free takes the next."""

from collections import deque
from typing import Any

from devs_kernel.blocks.distributions import Distribution, as_distribution
from devs_kernel.blocks.items import SAMPLE_ITEMS, Task
from devs_kernel.blocks.measures import Block, Level, Tally, ratio
from devs_kernel.blocks.validation import lowest_capacity, require_whole
from devs_kernel.blocks.work import SAMPLE_SPEEDS, Work
from devs_kernel.core.ports import Input, Output


class Queue(Block):
    """First come, first served by `crew` servers, each taking `duration` for an item.

    `length` gives the number waiting, not counting those being served, whenever it changes. At
    one instant, a server that comes free takes those already waiting before any newcomer.

    The input `capacity` changes the crew; a server that is to leave finishes its item first. The
    input `speed` speeds up all the work, that under way too; 0 halts it.
    """

    inp: Input[Any] = Input(domain=SAMPLE_ITEMS)
    capacity = Input(int, domain=range(4))
    speed = Input(float, domain=SAMPLE_SPEEDS)
    out: Output[Any] = Output()
    length = Output(int)

    def __init__(self, name: str, duration: float | Distribution, crew: int = 1) -> None:
        super().__init__(name)
        self.crew = require_whole(name, "crew", crew, 1)
        self.durations = [as_distribution(name, "duration", duration)]
        self._entrances, self._exits = [self.inp], [self.out]
        self.waiting: deque[tuple[float, int, Any]] = deque()  # since, task, item
        self.work = Work()
        self.reported = 0
        self.line, self.busy, self.present = Level(), Level(), Level()
        self.waits, self.services = Tally(), Tally()

    def add_task(self, name: str, duration: float | Distribution) -> Task:
        """Another kind of work for the same line and crew, with ports of its own."""
        self.durations.append(as_distribution(self.name, f"the duration of {name}", duration))
        self._entrances.append(self.add_in_port(Input(None, f"{name}_inp", domain=SAMPLE_ITEMS)))
        self._exits.append(self.add_out_port(Output(None, f"{name}_out")))
        return Task(self._entrances[-1], self._exits[-1])

    def initialize(self) -> None:
        self.present.move(self.now, self.crew)

    def deltext(self, e: float) -> None:
        self._take_input()
        self._plan()

    def _take_input(self) -> None:
        self.work.follow(self.now, self.speed)
        if self.capacity:
            self.crew = lowest_capacity(self.capacity)
        for task, entrance in enumerate(self._entrances):
            for item in entrance.values:
                self.waiting.append((self.now, task, item))

    def lambdaf(self) -> None:
        if self.phase == "reporting":
            self.length.add(len(self.waiting))
            return
        for k in range(self.work.due()):
            _, _, task, _, item = self.work.jobs[k]
            self._exits[task].add(item)

    def deltint(self) -> None:
        self._finish()
        self._plan()

    def deltcon(self) -> None:
        """Finish the work first, so that a server who is told to leave takes no new item."""
        self._finish()
        self._take_input()
        self._plan()

    def _finish(self) -> None:
        if self.phase == "reporting":
            self.reported = len(self.waiting)
            return
        for _ in range(self.work.due()):
            self.services.add(self.now, self.now - self.work.jobs.pop(0)[3])

    def _plan(self) -> None:
        now, jobs = self.now, self.work.jobs
        while self.waiting and len(jobs) < self.crew:
            since, task, item = self.waiting.popleft()
            self.waits.add(now, now - since)
            self.work.add(now, self.durations[task].sample(self.rng), task, item)
        self.line.move(now, len(self.waiting))
        self.busy.move(now, len(jobs))
        self.present.move(now, max(self.crew, len(jobs)))
        if len(self.waiting) != self.reported:
            self.activate("reporting")
        elif jobs:
            self.hold_in("busy", self.work.wait(now))
        else:
            self.passivate()

    def results(self) -> dict[str, float]:
        """The waits are those of the items whose service has begun."""
        now = self.now
        return {
            "served": self.services.count,
            "throughput": self.services.rate(now),
            "mean_wait": self.waits.mean(),
            "max_wait": self.waits.most,
            "mean_length": self.line.mean(now),
            "max_length": self.line.most(),
            "mean_duration": self.services.mean(),
            "most_busy": self.busy.most(),
            "utilisation": ratio(self.busy.total(now), self.present.total(now)),
        }
