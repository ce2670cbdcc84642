"""Defines the controller: the atomic between a site's cells and the rest of the model.

It tells a machine where to go next, and is told when it has arrived or is held up. It moves
nothing: the cells' rules choose the route, and which machine goes first.
"""

from array import array
from itertools import islice
from typing import Any

from devs_kernel.core.components import Atomic
from devs_kernel.core.errors import SimulationError
from devs_kernel.core.ports import Input, Output
from devs_kernel.core.protocols import StateView
from devs_kernel.core.time import INFINITY, show_time
from devs_kernel.sites.cell_state import NO_GOAL, STEPS, Spot, State
from devs_kernel.sites.conflicts import QUEUE, Hold, Ledger, LockUp, Party
from devs_kernel.sites.deadlock import DeadlockDetector
from devs_kernel.sites.gates import Gate
from devs_kernel.sites.machines import Machine, OrderQueue, Pauses
from devs_kernel.sites.maps import SiteLayout
from devs_kernel.sites.names import TripError, box_of, goal_at, job_of, kind_named, room_at
from devs_kernel.sites.trips import Position, Step, Trip, plain_name

_HELD = dict.fromkeys((State.WAITING, State.STUCK, State.BACKING), "wait")
_HELD |= dict.fromkeys((State.QUEUEING, State.ASKING), QUEUE)


class SiteController(Atomic, StateView):
    trips = Input(Trip)
    reports: Input[tuple[Position, Spot]] = Input(tuple)
    orders: Output[tuple[Position, Spot]] = Output(tuple)
    done = Output(Trip)
    left = Output(Trip)
    locked = Output(LockUp)

    def __init__(self, name: str, site: SiteLayout) -> None:
        super().__init__(name)
        self._site, self._kinds = site, {kind.code: kind for kind in site.kinds.values()}
        self.machines = {n: Machine(n, site.kinds[k], at) for n, (k, at) in site.drawn.items()}
        self.on_site = dict(self.machines)
        self.gates: dict[str | Position, Gate] = {}
        self.pauses = Pauses()
        self.put_off: dict[int, None] = {}
        """The machines whose next step waits for another machine to be ready."""
        self.has_news = False
        """Whether any of those machines may have become ready since they were last tried."""
        self.order_queue, self.ledger = OrderQueue(), Ledger()
        self.messages: list[tuple[str, Any]] = []
        self.detector = DeadlockDetector(site, self.ledger, self.machines, self.pauses)
        self.entries = self.exits = 0
        self.jobs_done = {job: array("d") for job in site.jobs}
        """The times at which each job ended."""
        self.alarm = INFINITY

    def _state_variables(self) -> dict[str, Any]:
        """Return the part of the state that is worth reading in a trace."""
        return {
            "phase": self.phase,
            "sigma": self.sigma,
            "machines": {n: (m.state.name, len(m.steps)) for n, m in self.machines.items()},
            "held": {n: hold.other.id for n, hold in self.ledger.holds.items()},
            "orders": len(self.order_queue.batches),
        }

    # The formalism

    def lambdaf(self) -> None:
        if self.order_queue.batches:
            self.orders.extend(self.order_queue.batches[0].items())
        for port, message in self.messages:
            self.output[port].add(message)

    def deltint(self) -> None:
        self.messages = []
        if self.order_queue.batches:
            self.order_queue.batches.popleft()
        self._act(max(self.now, self.alarm))  # rounding can put a timer just beyond the clock

    def deltext(self, e: float) -> None:
        self._act(self.now)

    deltcon = deltint

    def _act(self, reached: float) -> None:
        try:
            for at, spot in sorted(self.reports, key=lambda report: (report[0], report[1].id)):
                self._on_report(self.machines[spot.id], at, spot)
            for trip in sorted(self.trips, key=self._rank):
                self._begin(trip)
            self._resume(reached)
        except TripError as problem:
            assert self._devs_context is not None
            site = self._devs_context.hierarchy.path(self.parent or self)
            raise SimulationError(f"{site} at t={show_time(self.now)}: {problem}") from None
        is_changing = bool(self.order_queue.batches or self.reports)
        for lock_up in self.detector.look(self.now, reached, is_changing):
            self.messages.append(("locked", lock_up))
        retries = [gate.retry for gate in self.gates.values() if not gate.is_asking]
        self.alarm = min([self.detector.review, self.pauses.next_end, *retries])
        if self.order_queue.batches or self.messages or self.alarm <= reached:
            self.alarm = reached
            self.activate()
        else:
            self.hold_in("passive" if self.alarm == INFINITY else "active", self.alarm - self.now)

    def _rank(self, trip: Trip) -> tuple[int, int]:
        kind = self._site.kinds.get(plain_name(trip.kind))
        return -kind.priority if kind else 0, trip.id

    def _begin(self, trip: Trip) -> None:
        if trip.id not in self.machines:
            if not trip.kind:
                raise TripError(
                    f"there is no machine {trip.id}. To bring one in, send "
                    f"Trip({trip.id}, KIND).enter(PLACE)."
                )
            self.machines[trip.id] = Machine(trip.id, kind_named(self._site, trip.kind))
        machine = self.machines[trip.id]
        is_idle = not machine.steps
        machine.steps += [(step, trip.kind) for step in (*trip.steps, Step("end"))]
        if is_idle:
            self._advance(machine)

    def _resume(self, reached: float) -> None:
        for number in self.pauses.end(reached):
            self._advance(self.machines[number])
        while self.has_news:  # one that goes may free another
            self.has_news = False
            for number in list(self.put_off):
                self._advance(self.machines[number])
        for place, gate in self.gates.items():
            if gate.is_due(reached):
                gate.begin(self._positions(self.machines[gate.line[0]], place))
                self._try_entry(gate)

    # Reports

    def _on_report(self, machine: Machine, at: Position, spot: Spot) -> None:
        if spot.state is State.OUTSIDE:
            return self._refused(machine, at, spot)
        self._tell_gates()
        before, machine.state = machine.state, spot.state
        self.has_news |= spot.state in (State.WORKING, State.REPORTING)
        if spot.state in _HELD:
            other = spot.partner if spot.state is State.ASKING else spot.blocker
            self.ledger.hold(self._hold(machine, at, self._party(other), _HELD[spot.state]))
        elif spot.state is not State.WANTS:
            self.ledger.release(machine.id, self.now)
        if spot.state is State.MOVING and spot.blocker:
            self._note_detour(machine, at, spot)
        elif spot.state is State.WORKING:
            self.machines[machine.partner].state = State.SERVING
        elif spot.state is State.REPORTING:
            if before is State.OUTSIDE:
                self._entered(machine)
            elif before is State.WORKING:
                self._worked(machine)
            machine.at, machine.kind = at, self._kinds[spot.occupancy]
            self._advance(machine)

    def _note_detour(self, machine: Machine, at: Position, spot: Spot) -> None:
        """Charge a detour. A step away from the goal costs two steps: itself, and the one back."""
        (down, across), distance = STEPS[spot.control], self._site.plan.distance
        longer = distance(spot.goal, at[0] + down, at[1] + across) - distance(spot.goal, *at)
        hold = self._hold(machine, at, self._party(spot.blocker), "detour")
        self.ledger.charge(hold, (1 + longer) * hold.pace, spot.due)

    def _worked(self, machine: Machine) -> None:
        partner = self.machines[machine.partner]
        job = machine.kind.name, partner.kind.name
        self.jobs_done[job].append(self.now)
        partner.kind = self._site.kinds[self._site.jobs[job].leaves]
        partner.state, partner.claims, machine.partner = State.PARKED, partner.claims - 1, 0

    def _party(self, number: int) -> Party:
        if number in self.machines:
            return self.machines[number].party
        return Party(number, "machine" if number > 0 else "wall")

    def _hold(self, machine: Machine, at: Position, other: Party, cause: str) -> Hold:
        return Hold(self.now, at, machine.party, other, cause, machine.kind.pace or 0)

    # Steps

    def _advance(self, machine: Machine) -> None:
        """Take steps until one needs time, or another machine."""
        while machine.steps:
            step, kind = machine.steps[0]
            if not self._take(machine, step, kind):
                self.put_off[machine.id] = None
                break
            machine.steps.popleft()
            self.has_news = True
            if self.put_off.pop(machine.id, True) is None and step.verb != "enter":
                self.ledger.release(machine.id, self.now)
            if step.verb in ("enter", "drive", "work", "wait"):
                break
        if machine.state is State.REPORTING:
            self._order(machine, State.PARKED)
        if not machine.steps and machine.at is None:
            del self.machines[machine.id]

    def _take(self, machine: Machine, step: Step, kind: str) -> bool:
        if step.verb == "end":
            self.messages.append(("done", Trip(*machine.party)))
        elif step.verb == "wait":
            assert step.takes is not None
            self.pauses.begin(machine.id, self.now + step.takes.sample(self.rng))
        elif machine.at is None:
            if step.verb != "enter":
                raise TripError(f"{machine.party} is not on the site. Begin its trip with enter.")
            return self._line_up(machine, step.where, kind)
        elif step.verb == "enter":
            raise TripError(
                f"{machine.party} is on the site already. Give each machine its own ID."
            )
        elif machine.claims:
            other = next(each for each in self.machines.values() if each.partner == machine.id)
            self.ledger.hold(self._hold(machine, machine.at, other.party, QUEUE))
            return False
        elif step.verb == "drive":
            self._order(machine, State.READY, self._goal(machine, step))
        elif step.verb == "work":
            return self._send_to_work(machine, machine.at, step)
        else:
            self._remove(machine, machine.at, lay=step.verb == "lay")
        return True

    def _goal(self, machine: Machine, step: Step) -> int:
        site, kind = self._site, machine.kind
        if step.verb == "drive":
            return goal_at(site, kind, box_of(site, kind, step.where), beside=False)
        partner = self.machines[machine.partner]
        assert partner.at is not None
        return goal_at(site, kind, partner.kind.box(partner.at), beside=True)

    def _order(
        self, machine: Machine, state: State, goal: int = NO_GOAL, partner: int = 0, work: float = 0
    ) -> None:
        assert machine.at is not None
        nearest = 0 if goal == NO_GOAL else self._site.plan.distance(goal, *machine.at)
        order = Spot(
            state=state, goal=goal, nearest=nearest, partner=partner, work=work, due=self.now
        )
        self.order_queue.tell(machine, machine.at, order)
        self._tell_gates()
        machine.state = state

    def _send_to_work(self, machine: Machine, at: Position, step: Step) -> bool:
        job = job_of(self._site, machine.kind, str(step.where))
        if (takes := step.takes or job.takes) is None:
            raise TripError(
                f"nothing says how long {machine.kind.name} works at {step.where}. "
                "Add `takes` to the map's [work], or to the trip."
            )
        if not self._claim(machine, step):
            others = [each.party for each in self._candidates(machine, step)]
            other = others[0] if others else Party(0, f"a {step.where} that is not there")
            self.ledger.hold(self._hold(machine, at, other, QUEUE))
            return False
        goal = self._goal(machine, step)
        self._order(machine, State.READY, goal, machine.partner, takes.sample(self.rng))
        return True

    def _candidates(self, machine: Machine, step: Step) -> list[Machine]:
        return [
            each
            for each in self.on_site.values()
            if (each.id == step.partner if step.partner else each.kind.name == step.where)
            if each is not machine
        ]

    def _claim(self, machine: Machine, step: Step) -> bool:
        """Claim a partner that is at rest and will stay. One that the work uses up serves once."""
        if not machine.partner:
            is_used_up = job_of(self._site, machine.kind, str(step.where)).leaves != step.where
            free = [
                each
                for each in self._candidates(machine, step)
                if each.is_at_rest and not (each.claims and (is_used_up or each.id in self.put_off))
            ]
            if free:
                partner = min(free, key=lambda each: each.claims)
                machine.partner, partner.claims = partner.id, partner.claims + 1
        return bool(machine.partner)

    def _remove(self, machine: Machine, at: Position, lay: bool) -> None:
        self.order_queue.clear(machine, at, machine.kind.code * lay)
        self._tell_gates()
        del self.on_site[machine.id]
        machine.at, machine.state = None, State.PARKED
        if not lay:
            self.exits += 1
            self.messages.append(("left", Trip(*machine.party)))

    # Entering

    def _line_up(self, machine: Machine, place: str | Position, kind: str) -> bool:
        """Queue a machine at a gate, unless it would find no work and only be in the way."""
        machine.kind = kind_named(self._site, kind or machine.kind.name)
        step = next(step for step, _ in islice(machine.steps, 1, None) if step.verb != "drive")
        at = room_at(self._site, machine.kind, place)[0]
        if step.verb == "work" and not self._claim(machine, step) and not step.partner:
            return False
        machine.state, line = State.OUTSIDE, self.gates.setdefault(place, Gate()).line
        if line:
            self.ledger.hold(self._hold(machine, at, self._party(line[-1]), "gate"))
        line.append(machine.id)
        return True

    def _positions(self, machine: Machine, place: str | Position) -> list[Position]:
        """Return the positions at which a machine can enter, nearest to its first goal first."""
        room, step = room_at(self._site, machine.kind, place), machine.steps[0][0]
        if step.verb == "drive" or (step.verb == "work" and machine.partner):
            goal = self._goal(machine, step)
            return sorted(room, key=lambda at: self._site.plan.distance(goal, *at))
        return room

    def _try_entry(self, gate: Gate) -> None:
        gate.is_asking = bool(gate.untried)
        if gate.untried:
            order = Spot(state=State.OUTSIDE, due=self.now)
            self.order_queue.tell(self.machines[gate.line[0]], gate.untried.pop(), order)

    def _gate_of(self, machine: Machine) -> Gate:
        return next(gate for gate in self.gates.values() if gate.line[0] == machine.id)

    def _refused(self, machine: Machine, at: Position, spot: Spot) -> None:
        gate = self._gate_of(machine)
        gate.retry = min(gate.retry, spot.due)
        self._try_entry(gate)
        if not gate.is_asking:
            self.ledger.hold(self._hold(machine, at, self._party(spot.blocker), "gate"))

    def _entered(self, machine: Machine) -> None:
        gate = self._gate_of(machine)
        gate.line.popleft()
        gate.is_asking, gate.retry = False, INFINITY
        self.gates = {place: each for place, each in self.gates.items() if each.line}
        self.on_site[machine.id] = machine
        self.entries += 1

    def _tell_gates(self) -> None:
        for gate in self.gates.values():
            gate.has_news = True
