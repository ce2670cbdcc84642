"""A monitor follows a run step by step, and checks one property of one component."""

import math
from collections import Counter, deque
from collections.abc import Hashable
from typing import Any

from devs_kernel.core.adapters import as_written
from devs_kernel.core.bases import Component
from devs_kernel.core.time import INFINITY, show_time
from devs_kernel.verify.properties import Messages, Property
from .conditions import Bags, Occurrence, OnPort, OnState

_TOLERANCE = 1e-9  # relative, so that a rounding error does not miss a deadline


class Violation(Exception):
    def __init__(self, reason: str, time: float) -> None:
        self.reason, self.time = reason, time


def _before(early: float, late: float) -> bool:
    return early < late and not math.isclose(early, late, rel_tol=_TOLERANCE)


class Monitor:
    """`met` counts the times that the property applied and held.

    `open` counts the obligations that the run has not yet decided.
    """

    def __init__(self, prop: Property, model: Component, root: Component) -> None:
        self.prop, self.component, self.model = prop, model, as_written(model)
        self.within: float = prop._options.get("within", INFINITY)
        self.met = 0
        self.on: dict[str, OnPort | OnState] = {
            role: OnPort(c, prop, model, root)
            if isinstance(c, Messages)
            else OnState(c, prop, model, role)
            for role, c in prop._conditions.items()
        }
        self.begin()

    def begin(self) -> None:
        pass

    @property
    def open(self) -> int:
        return 0

    def step(self, now: float, bags: Bags) -> None:
        """Observe a step. The start of the run counts as one."""

    def wait(self, now: float, end: float, due: float) -> None:
        """Observe that time passes from `now` to `end`. The next step is at `due`."""

    def in_order(self, found: dict[str, list[Occurrence]]) -> list[tuple[str, Any]]:
        """Sort occurrences by part of the step, then by role. One port's messages stay in order."""
        one_port = len({self.on[role].port for role in found if found[role]}) == 1
        flat = [(role, each) for role, occurrences in found.items() for each in occurrences]
        flat.sort(key=lambda pair: (pair[1].part, pair[1].position if one_port else 0))
        return [(role, each.value) for role, each in flat]

    def occurrences(self, bags: Bags, *roles: str) -> dict[str, list[Occurrence]]:
        return {role: self.on[role].occurrences(bags) for role in roles if role in self.on}

    def cause_first(self, cause: str, effect: str) -> tuple[str, str]:
        """Order two roles. A message cannot cause itself, but can cause one on another port."""
        same = cause in self.on and self.on[cause].port is self.on[effect].port is not None
        return (effect, cause) if same else (cause, effect)


class Safety(Monitor):
    """The monitor for `invariant`, `always` and `never`."""

    def begin(self) -> None:
        self._since: float | None = None if "after" in self.on else 0
        self._wanted = self.prop._form != "never"

    @property
    def open(self) -> int:
        return int(self._since is not None and self.within != INFINITY)

    def _applies(self, now: float) -> bool:
        if self._since is None or not _before(now, self._since + self.within):
            return False
        when = self.prop._options.get("when")
        return when is None or bool(when(self.model))

    def broken(self) -> bool:
        """Whether the present state is one that the property forbids."""
        condition = self.on["condition"]
        return isinstance(condition, OnState) and condition.holds() != self._wanted

    def _test_state(self, now: float) -> None:
        if self._applies(now):
            if self.broken():
                truth = "false" if self._wanted else "true"
                raise Violation(f"{self.on['condition']} is {truth}{self._context()}", now)
            self.met += 1

    def _context(self) -> str:
        if "after" not in self.on or self._since is None:
            return ""
        event = str(self.on["after"]).removeprefix("the ")
        return f", after the {event} at t={show_time(self._since)}"

    def step(self, now: float, bags: Bags) -> None:
        condition = self.on["condition"]
        found = self.occurrences(bags, "until")
        if isinstance(condition, OnPort):
            found["condition"] = condition.messages(bags)
        for role, value in self.in_order(found | self.occurrences(bags, "after")):
            if role == "until":
                self._since = None
            elif role == "after":
                self._since = now
            elif isinstance(condition, OnPort) and self._applies(now):
                if condition.fits(value) != self._wanted:
                    verdict = "does not satisfy it" if self._wanted else "is forbidden"
                    raise Violation(f"{condition.show(value)} {verdict}{self._context()}", now)
                self.met += 1
        if self.prop._form == "invariant":
            self._test_state(now)

    def wait(self, now: float, end: float, due: float) -> None:
        if isinstance(self.on["condition"], OnState):
            self._test_state(now)
        elif not self._wanted and self._applies(now):
            self.met += 1
        if self._since is not None and self.open and self._since + self.within <= end < INFINITY:
            self._since = None if not _before(due, self._since + self.within) else self._since
        elif end == INFINITY:
            self._since = None


class Response(Monitor):
    """The monitor for `responds`, and for `eventually`, whose request is the start of the run."""

    def begin(self) -> None:
        self._waiting: dict[Hashable, deque[tuple[float, Any]]] = {}
        if "request" not in self.on:
            self._waiting[None] = deque([(0, None)])

    @property
    def open(self) -> int:
        return sum(map(len, self._waiting.values()))

    def step(self, now: float, bags: Bags) -> None:
        response = self.on["response"]
        roles = [*self.cause_first("request", "response"), "unless"]
        if isinstance(response, OnState):
            roles.remove("response")
        for role, value in self.in_order(self.occurrences(bags, *roles)):
            key = self.on[role].key(value) if role != "unless" else None
            if role == "request":
                self._waiting.setdefault(key, deque()).append((now, value))
            elif role == "unless":
                self._waiting.clear()
            elif requests := self._waiting.get(key):
                for _ in range(1 if self.prop._options.get("each") else len(requests)):
                    requests.popleft()
                    self.met += 1
                if not requests:
                    del self._waiting[key]
        if isinstance(response, OnState) and self._waiting and response.holds():
            self.met += self.open
            self._waiting.clear()

    def wait(self, now: float, end: float, due: float) -> None:
        if not self._waiting:
            return
        since, value = min((queue[0] for queue in self._waiting.values()), key=lambda r: r[0])
        deadline = since + self.within
        if end == INFINITY or (deadline <= end and _before(deadline, due)):
            response = self.on["response"]
            lack = f"no {response}" if isinstance(response, OnPort) else f"{response} is not true"
            limit = f"by t={show_time(deadline)}"
            if deadline == INFINITY:
                limit = "and nothing more will happen"
            if "request" in self.on:
                request = self.on["request"].show(value)
                lack = f"{request} at t={show_time(since)} is unanswered: {lack}"
            raise Violation(f"{lack} {limit}", deadline)


class Precedence(Monitor):
    def begin(self) -> None:
        self._seen: Counter[Hashable] = Counter()

    def step(self, now: float, bags: Bags) -> None:
        for role, value in self.in_order(
            self.occurrences(bags, *self.cause_first("first", "then"))
        ):
            key = self.on[role].key(value)
            if role == "first":
                self._seen[key] += 1
            elif self._seen[key]:
                self._seen[key] -= self.prop._options["each"]
                self.met += 1
            else:
                own = " of its own" if self.prop._options["each"] else ""
                first = str(self.on["first"]).removeprefix("the ")
                raise Violation(f"{self.on[role].show(value)} has no earlier {first}{own}", now)


class Conservation(Monitor):
    def begin(self) -> None:
        self._flow: dict[str, float] = {"in": 0, "out": 0}
        self._held = self.prop._options["held"]
        self._at_first = self._held(self.model) if self._held else 0
        self._inside = False

    @property
    def open(self) -> int:
        return int(self._inside)

    def step(self, now: float, bags: Bags) -> None:
        amount = self.prop._options["amount"]
        for role, occurrences in self.occurrences(bags, *self.on).items():
            for each in occurrences:
                self._flow[role.split()[0]] += amount(each.value) if amount else 1

    def wait(self, now: float, end: float, due: float) -> None:
        came, went = self._flow["in"], self._flow["out"]
        held = self._held(self.model) if self._held else 0
        balanced = math.isclose(
            self._at_first + came, went + held, rel_tol=_TOLERANCE, abs_tol=_TOLERANCE
        )
        self._inside = not balanced and not self._held and went < came and end != INFINITY
        if not balanced and not self._inside:
            start = f"{show_time(self._at_first)} held at first, " if self._at_first else ""
            rest = f", {show_time(held)} held" if self._held else ""
            final = not self._held and went < came
            rest += ", and nothing more will happen" if final else ""
            reason = f"{start}{show_time(came)} in, {show_time(went)} out{rest}"
            raise Violation(reason, INFINITY if final else now)
        self.met += bool(balanced and (came or went))


MONITORS: dict[str, type[Monitor]] = {
    "invariant": Safety,
    "always": Safety,
    "never": Safety,
    "eventually": Response,
    "responds": Response,
    "precedes": Precedence,
    "conserves": Conservation,
}


def is_untimed(prop: Property) -> bool:
    """Whether a single state or step decides the property, so that exploration can prove it."""
    plain = len(prop._conditions) == 1 and prop._options.get("within", INFINITY) == INFINITY
    return MONITORS.get(prop._form) is Safety and plain
