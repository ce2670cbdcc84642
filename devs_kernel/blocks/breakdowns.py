"""Models machines that fail and are repaired, to set the capacity or speed of other blocks."""

from bisect import insort

from devs_kernel.blocks.distributions import Distribution, as_distribution, is_zero
from devs_kernel.blocks.measures import Block, Level, Tally
from devs_kernel.blocks.validation import MAX_UNITS, require_whole
from devs_kernel.core.errors import ModelError
from devs_kernel.core.ports import Input, Output


class Breakdowns(Block):
    """Each of `units` machines works for `up`, is out for `down`, and so on, by the clock.

    At each change `working` gives their number, for a `capacity`, and `share` their share, for a
    `speed`. After False on `running` none fails.
    """

    running = Input(bool)
    working = Output(int)
    share = Output(float)

    def __init__(
        self, name: str, up: float | Distribution, down: float | Distribution, units: int = 1
    ) -> None:
        super().__init__(name)
        self.up = as_distribution(name, "up", up)
        self.down = as_distribution(name, "down", down)
        if is_zero(self.up):
            raise ModelError(f"{name}: up is the time between failures, and cannot be 0.")
        self.units = require_whole(name, "units", units, 1, MAX_UNITS)
        self.changes: list[tuple[float, int]] = []  # when, and -1 for a failure or 1 for a repair
        self.stopped = False
        self.sound, self.failures = Level(self.units), Tally()

    def _stock(self, units: int) -> None:
        """Change the number of machines before the run."""
        self.units, self.sound = units, Level(units)

    def initialize(self) -> None:
        self._schedule_failures(self.units)
        self._plan()

    def _schedule_failures(self, count: int) -> None:
        for _ in range(count):
            insort(self.changes, (self.now + self.up.sample(self.rng), -1))

    def lambdaf(self) -> None:
        working = self.sound.value + self.changes[0][1]
        self.working.add(working)
        self.share.add(working / self.units)

    def deltint(self) -> None:
        _, change = self.changes.pop(0)
        self.sound.move(self.now, self.sound.value + change)
        if change < 0:
            self.failures.add(self.now, 1)
            insort(self.changes, (self.now + self.down.sample(self.rng), 1))
        elif not self.stopped:
            self._schedule_failures(1)
        self._plan()

    def deltext(self, e: float) -> None:
        stopped = not all(self.running.values)
        if stopped:
            self.changes = [entry for entry in self.changes if entry[1] > 0]
        elif self.stopped:
            self._schedule_failures(self.sound.value)
        self.stopped = stopped
        self._plan()

    def _plan(self) -> None:
        if self.changes:
            self.hold_in("active", max(0, self.changes[0][0] - self.now))
        else:
            self.passivate()

    def results(self) -> dict[str, float]:
        return {
            "failures": self.failures.count,
            "availability": self.sound.mean(self.now) / self.units,
        }
