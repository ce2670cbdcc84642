"""Reads a line of a map's `[trips]`, and follows the trip so as to refuse one that cannot work."""

from devs_kernel.blocks.distributions import is_zero
from devs_kernel.sites.lines import Line
from devs_kernel.sites.maps import MAX_MACHINES, Box, MachineType, SiteLayout, TripLine
from devs_kernel.sites.plan import FAR
from devs_kernel.sites.trips import Trip

_STEPS = "from", "to", "at", "wait", "out"


class _Walk:
    """Tracks the trip so far, the kind that the machine is by then, and where it may be."""

    def __init__(self, line: Line, site: SiteLayout) -> None:
        self._line, self._site = line, site
        self.kind = line.one_of(line.name, site.kinds, "machine")
        self.trip, self.takes_time = Trip(1, self.kind.name), False
        self._starts = [at for name, at in site.drawn.values() if name == self.kind.name]
        self._places: set[str] = set()

    def take(self, word: str, value: str) -> None:
        if word == "wait":
            self.trip = self.trip.wait(length := self._line.duration(value))
            self.takes_time |= not is_zero(length)
        elif word != "from" and self.kind.pace is None:
            raise self._line.error(f"{self.kind.name} cannot drive. Give it a pace in [machines].")
        elif word == "at":
            self._work(self._line.one_of(value, self._site.kinds, "machine"))
        else:
            self._go(word, value, self._line.one_of(value, self._site.places, "place"))

    def _work(self, other: MachineType) -> None:
        job = self._site.jobs.get((self.kind.name, other.name))
        if job is None or job.takes is None:
            example = f"{self.kind.name} at {other.name}: takes 5"
            raise self._line.error(f"this trip needs a line in [work] such as `{example}`.")
        drawn = [at for name, at in self._site.drawn.values() if name == other.name]
        self._require_way(list(map(other.box, drawn)), other.name, beside=True)
        self.trip, self.kind = self.trip.work(other.name), self._site.kinds[job.becomes]
        self.takes_time |= not is_zero(job.takes)

    def _go(self, word: str, name: str, place: Box) -> None:
        room = self._site.room(self.kind, place)
        if not room:
            raise self._line.error(f"the walls leave no room for {self.kind.name} at {name}.")
        if word != "from":
            self._require_way([place], name, beside=False)
        step = {"from": Trip.enter, "to": Trip.drive, "out": Trip.leave}[word]
        self.trip, self._starts = step(self.trip, name), room
        self._places.add(name)
        self.takes_time |= len(self._places) > 1 and bool(self.kind.pace)

    def _require_way(self, ends: list[Box], name: str, beside: bool) -> None:
        plan, starts = self._site.plan, self._starts
        goals = [plan._goal(self.kind, end, beside) for end in ends]
        if starts and goals and all(plan.distance(g, *at) == FAR for g in goals for at in starts):
            raise self._line.error(f"the walls and arrows leave {self.kind.name} no way to {name}.")


def read_trip_line(line: Line, site: SiteLayout) -> TripLine:
    walk, clauses = _Walk(line, site), list(line.steps("trips"))
    words, said = [word for word, _ in clauses if word in _STEPS], dict(clauses)
    if not words or "from" in words[1:] or "out" in words[:-1]:
        raise line.error("a trip is like `truck: from gate, at loader, out gate, count 3`.")
    for word, value in clauses:
        if word in _STEPS:
            walk.take(word, value)
    every, back = (line.duration(said[w]) if w in said else None for w in ("every", "back"))
    count = line.whole(said["count"], 0, MAX_MACHINES, "a count") if "count" in said else None
    enters, leaves = words[0] == "from", words[-1] == "out"
    if not enters:
        _require_drawn(line, site, count)
    if back and (enters != leaves or not (enters or walk.kind.name == line.name)):
        raise line.error(
            "to come `back`, a trip must end as it began: with `from` and `out`, or on the site "
            "as the same kind of machine."
        )
    if back and is_zero(back) and not walk.takes_time:
        raise line.error("this trip takes no time, so `back 0` would repeat it without end.")
    if every and is_zero(every) and enters and count is None:
        raise line.error("`every 0` would bring machines without end. Give a time, or a count.")
    names = {"cells", "foreman", *(each.name for each in site.rounds)}
    options = (line.name, *(f"{line.name} {n}" for n in range(2, len(names) + 2)))
    name = next(each for each in options if each not in names)
    machines = 1 if count is None and every is None else count
    if (machines or 0) + sum(each.machines or 0 for each in site.rounds) > MAX_MACHINES:
        raise line.error(f"the counts add up to over the limit of {MAX_MACHINES:,}. Lower them.")
    return TripLine(name, walk.trip, machines, line.real(said.get("start", "0")), every, back)


def _require_drawn(line: Line, site: SiteLayout, count: int | None) -> None:
    if count is not None or line.name not in (name for name, _ in site.drawn.values()):
        raise line.error(f"begin with `from PLACE`; or draw each {line.name}, and give no count.")
    if any(each.trip.kind == line.name and not each.enters for each in site.rounds):
        raise line.error(f"each {line.name} on the map has a trip already. Join the two lines.")
