"""Checks each call of an atomic's methods against the rules of the formalism."""

from collections.abc import Hashable
from fractions import Fraction
from time import perf_counter
from typing import TYPE_CHECKING, Any, NamedTuple, get_args, get_origin

from devs_kernel.core.adapters import Adapter, method_name
from devs_kernel.core.bases import BaseAtomic, Port
from devs_kernel.core.errors import count
from devs_kernel.core.message_types import admits, alternatives, type_name
from devs_kernel.core.ports import type_of
from devs_kernel.core.time import INFINITY, show_time
from devs_kernel.engines.base import Wrapper
from devs_kernel.loading.source_locations import definition
from devs_kernel.state.fingerprint import State, changed
from devs_kernel.state.snapshot import describe, snapshot
from devs_kernel.state.variables import variables_reader
from ..reporting.findings import WRONG_TYPE_HINT, Fault
from . import unread_messages

if TYPE_CHECKING:
    from ..execution.checked_run import CheckedRun

KINDS = {"deltint": "internal", "deltext": "external", "deltcon": "confluent"}

_MAX_CALL_SECONDS = 0.25
"""A call counts for at most this long, so that compiling a cell space does not end the run."""


class LogEntry(NamedTuple):
    """The record of one transition, which is compared between runs."""

    time: float
    step: int
    atomic: int
    method: str
    outputs: dict[str, list[Hashable]]
    state: State
    advance: object
    phase: str


class _UniqueInt(int):
    """An int with its own identity. CPython shares the objects of small ints."""


def _distinct(number: Any) -> Any:
    if type(number) in (int, _UniqueInt):
        return _UniqueInt(number)
    return number * 1 if isinstance(number, float | Fraction) else number


class Inspector(Wrapper):
    def __init__(self, run: "CheckedRun", index: int, model: BaseAtomic, path: str) -> None:
        super().__init__(model)
        self.run, self.index, self.model, self.path = run, index, model, path
        self.state: State = {}
        self.method = "initialize"
        """This names the last transition."""
        self.advance: Any = INFINITY
        self._strict = run.mode.strict
        self._ours = not isinstance(model, Adapter)
        self._own_ta = getattr(model.ta, "__func__", None) is not BaseAtomic.ta
        self._outputs: dict[str, list[Hashable]] = {}
        self.variables = variables_reader(model)
        self._unmoved = 0.0
        self._port_work = len(model.in_ports + model.out_ports) // 8  # small models cost nothing
        run.extra_work += 100 * self._port_work
        self._watches_reads = self._strict and self._ours and run.mode.warnings
        for port in model.in_ports if self._watches_reads else ():
            unread_messages.watch(port)

    def named(self, method: str) -> str:
        return method_name(self.model, method)

    def fault(self, kind: str, method: str, message: str, hint: str, **more: Any) -> Fault:
        more.setdefault("about", (type(self.model).__name__, method))
        place = definition(getattr(self.model, method))
        return Fault(kind, self.path, message, hint, place, **more)

    def call(self, method: str, *arguments: float) -> Any:
        run = self.run
        run.calling = self, method
        run.watchdog.heartbeats += 1
        began = perf_counter()
        if run.line_tracker is not None and run.steps == run.mode.tracked_step:
            with run.line_tracker.following(run.look, ("ran", self.index, method)):
                result = getattr(self.model, method)(*arguments)
        else:
            result = getattr(self.model, method)(*arguments)
        run.seconds += min(perf_counter() - began, _MAX_CALL_SECONDS)
        run.watchdog.heartbeats += 1
        return result

    def look(self) -> State:
        return self.run.fingerprint.variables(self.variables()) if self._strict else {}

    def initialize(self) -> None:
        self._transition("initialize")

    def lambdaf(self) -> None:
        self.require_untouched()
        returned = self.call("lambdaf")
        self._require_ports("lambdaf")
        self._require_unchanged("lambdaf")
        for port in self.model.out_ports:
            if port._values:
                self._outputs[port.name] = self._take(port, "lambdaf")
        if not (returned is None or isinstance(returned, bool) or self._outputs) and self._ours:
            hint = "What it returns is dropped. Send each message, as in self.out.add(value)."
            self.run.warn(self.fault("returned", "lambdaf", "lambdaf returned a value", hint))
        self.run.calling = None

    def deltint(self) -> None:
        self._transition("deltint")

    def deltext(self, e: float) -> None:
        self.require_untouched()
        mark = before = None
        if self._strict and e > 0 and self.advance != INFINITY:
            before = self.state
            if not self._own_ta:  # a new object shows whether deltext assigns to sigma
                mark = self.model.sigma = _distinct(self.model.sigma)
        self._receive("deltext", e)
        untouched = self.state == before if self._own_ta else self.model.sigma is mark
        self._unmoved = e if before is not None and untouched else 0.0
        if type(getattr(self.model, "sigma", None)) is _UniqueInt:
            self.model.sigma = int(self.model.sigma)

    def deltcon(self) -> None:
        self._receive("deltcon")

    def ta(self) -> float:
        if self._own_ta:
            advance = self._call_without_output("ta")
            self._require_unchanged("ta")
        else:
            advance = self.model.sigma
        run = self.run
        if self._unmoved and advance == self.advance:
            self._warn_of_postponing()
        self._unmoved, self.advance = 0.0, advance
        phase = getattr(self.model.phase, "name", self.model.phase)
        entry = run.now, run.steps, self.index, self.method, self._outputs, self.state
        run.log.append(LogEntry(*entry, advance, str(phase)))
        self._outputs = {}
        run.extra_work += 4 * self._port_work
        run.calling = None
        return advance  # type: ignore[no-any-return]

    def require_untouched(self) -> None:
        """Raise a fault if the state has changed since the component's own last transition."""
        if len(self.run.inspectors) > 1 and (state := self.look()) != self.state:
            self.run.calling = None
            self.run.audit_messages()
            name = changed(self.state, state)[0]
            raise Fault(
                "shared-state",
                self.path,
                f"another component changed its state variable {name!r}",
                "Components may affect one another only through ports. Give each its own object, "
                "and send what the other needs as a message.",
                watch=("state", self.index, name),
            )

    def _require_ports(self, method: str) -> None:
        for name in getattr(self.model, "_devs_ports", ()) if self._strict else ():
            if not isinstance(getattr(self.model, name), Port):
                hint = "That is a port. Send with its add(value), and give state another name."
                raise self.fault("port-replaced", method, f"{method} assigned to self.{name}", hint)

    def _require_unchanged(self, method: str) -> None:
        if (state := self.look()) == self.state:
            return
        name = changed(self.state, state)[0]
        internal = self.named("deltint")
        hint = f"It may only read the state. Make the change in {internal}, which follows it."
        if method == "ta":
            hint = "It may only read the state. Work the time out in the transition, and keep it."
        if name == "rng":
            hint = "A draw advances the random stream. Draw in a transition, and keep the value."
        message = f"{self.named(method)} changed the state variable {name!r}"
        watch = "state", self.index, name
        raise self.fault("impure", method, message, hint, watch=watch)

    def _call_without_output(self, method: str, *arguments: float) -> Any:
        ports = self.model.out_ports
        before = [len(port._values) if method != "initialize" else 0 for port in ports]
        result = self.call(method, *arguments)
        for port, held in zip(ports, before, strict=True):
            if len(port._values) > held and self._strict:
                raise self.fault(
                    "stray-output",
                    method,
                    f"{method} sent a message on {port.name}",
                    "Only lambdaf sends. Keep the message in the state, call self.activate(), "
                    "and send it from lambdaf.",
                    watch=("port", self.index, port.name),
                )
        return result

    def _transition(self, method: str, *arguments: float) -> None:
        self.method = method
        self._call_without_output(method, *arguments)
        self._require_ports(method)
        self.state = self.look()

    def _receive(self, method: str, *arguments: float) -> None:
        run = self.run
        run.calling = self, method
        ports = [port for port in self.model.in_ports if port._values]
        for port in ports:
            if run.mode.reverse_bags:
                port._values.reverse()
            self._take(port, method)
            run.had_several_messages |= len(port._values) > 1
        readings = {p.name: unread_messages.new_reading(p) for p in ports if self._watches_reads}
        self._transition(method, *arguments)
        self._check_reading(readings, method)

    def _take(self, port: Port[Any], method: str) -> list[Hashable]:
        """Check the types of a bag's messages, and record the bag in the run."""
        messages = list(port._values)
        kind = type_of(port)
        for message in messages if kind is not None and self._strict else ():
            if type(message) is not kind and not fits(kind, message):
                verb = "sent" if method == "lambdaf" else "received"
                raise self.fault(
                    "message-type",
                    method,
                    f"{verb} {describe(snapshot(message))} on {port.name}, "
                    f"which carries {type_name(kind)}",
                    WRONG_TYPE_HINT,
                    watch=("port", self.index, port.name),
                )
        return self.run.note_bag(self, port, messages, method == "lambdaf")

    def _check_reading(self, readings: dict[str, unread_messages.Reading], method: str) -> None:
        run = self.run
        others = [other for other, r in readings.items() if r.read or r.tested]
        for name, reading in readings.items():
            if 0 < reading.read < reading.size:
                problem = f"read {reading.read} of the {reading.size} messages on {name}"
                hint = f"A bag can hold several. Loop over self.{name}.values."
            elif not reading.read and not reading.tested and others:
                problem = (
                    f"read {others[0]}, but not the {count(reading.size, 'message')} on {name}"
                )
                hint = "Several ports can have messages at once. Write `if`, not `elif`."
            elif not reading.read and reading.tested and self._is_mixed(name):
                run.emptiness_tests.append((run.steps, self.index, name))
                if run.mode.again != run.emptiness_tests[-1] or not self._counts_input():
                    continue
                problem = f"took the {reading.size} messages on {name} for one"
                hint = f"A bag can hold several. Loop over self.{name}.values."
            else:
                continue
            about = type(self.model).__name__, name
            message = f"the transition {problem}"
            run.warn(self.fault("unread", "deltext", message, hint, about=about))

    def _is_mixed(self, port: str) -> bool:
        """Whether the bag's messages differ. If they are all equal, `if self.port:` is enough."""
        first, *rest = map(self.run.fingerprint, self.run.bags[self.model.input[port]])
        return any(message != first for message in rest)

    def _counts_input(self) -> bool:
        """Whether repeating the bag changes the state again. The run is invalid afterwards."""
        before = self.state
        self._transition("deltext", 0)
        return self.state != before

    def _warn_of_postponing(self) -> None:
        now, delay = self.run.now, self._unmoved
        hint = "To keep the event where it was, call self.continuef(e); to restart, call hold_in."
        if self._own_ta:
            hint = "Unless it should restart the timer, keep the time left in the state."
        message = (
            f"an input put off the next event from t={show_time(now - delay + self.advance)} to "
            f"t={show_time(now + self.advance)}, and {self.named('deltext')} did not ask for that"
        )
        self.run.warn(self.fault("postponed", "deltext", message, hint))


def fits(kind: Any, value: Any) -> bool:
    """Like `admits`, but it looks at the items of a container too."""
    return any(admits(each, value) and _items_fit(each, value) for each in alternatives(kind))


def _items_fit(kind: Any, value: Any) -> bool:
    origin, wanted = get_origin(kind), get_args(kind)
    if not wanted or not all(isinstance(k, type) or get_origin(k) or k is ... for k in wanted):
        return True
    if origin is dict:
        return all(fits(wanted[0], k) and fits(wanted[1], v) for k, v in value.items())
    if origin is tuple and wanted[-1] is not ...:
        return len(value) == len(wanted) and all(map(fits, wanted, value))
    return origin not in (list, tuple, set, frozenset) or all(fits(wanted[0], v) for v in value)
