"""Properties state what a model must do: invariants over states, and timed claims over runs.

"The gate is down whenever a train is in the crossing" is a claim about states. "Every job is
done within 5 minutes" is a claim about messages and time. Both are written in the class body:

    class Server(Atomic):
        arrive = Input(int)
        done = Output(int)
        prompt = responds("arrive", "done", within=5)

A condition is a port's name, `sent(...)`, `received(...)`, or a function of the model. Where an
event is needed, a function stands for the step at which it becomes true.
"""

import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, TypeAlias, overload

from devs_kernel.core.annotations import annotations_of
from devs_kernel.core.bases import Port
from devs_kernel.core.errors import InputError
from devs_kernel.core.time import INFINITY, is_time
from devs_kernel.loading.source_locations import Place, definition

Predicate: TypeAlias = Callable[[Any], object]


@dataclass(frozen=True)
class Messages:
    """The messages on a port that satisfy `where`."""

    port: str
    direction: Literal["sent", "received", "either"]
    where: Predicate | None = None
    key: Predicate | None = None


Condition: TypeAlias = str | Messages | Predicate


def sent(port: str, where: Predicate | None = None, *, key: Any = None) -> Messages:
    """Messages that leave an output. A component's port is written `"gate.closed"`.

    `where` picks some of them. `key` takes the place of the property's `key` for this port.
    """
    return Messages(_port_name(port), "sent", where, key)


def received(port: str, where: Predicate | None = None, *, key: Any = None) -> Messages:
    """Messages that reach an input. The arguments are those of `sent`."""
    return Messages(_port_name(port), "received", where, key)


def _port_name(port: object) -> str:
    if isinstance(port, str):
        return port
    raise InputError(f"name the port in a string, as in sent('done'), not as {port!r:.40}.")


@dataclass(eq=False)
class Property:
    """A claim about a model, made by `invariant`, `responds` or another function of this module."""

    _form: str
    _conditions: dict[str, Messages | Predicate] = field(repr=False)
    _options: dict[str, Any] = field(repr=False)
    name: str
    _of: type | None
    _place: Place | None = field(repr=False)
    _module: str = field(repr=False)
    _named: bool = field(repr=False)

    def __set_name__(self, owner: type, name: str) -> None:
        self._of = self._of or owner
        self._default_name(name)

    def _default_name(self, name: str) -> None:
        """Take the name of the variable that holds it, unless it has been given one."""
        if not self._named:
            self.name, self._named = name, True


def _condition(form: str, given: Condition) -> Messages | Predicate:
    if isinstance(given, str | Port):
        return Messages(_port_name(given), "either")
    if isinstance(given, Messages) or (callable(given) and not isinstance(given, type)):
        return given
    raise InputError(
        f"{form} takes a port's name, sent(...), received(...) or a function of the model, "
        f"not {given!r:.60}."
    )


def _make(
    form: str, given: dict[str, Condition | None], name: str | None, of: type | None, **options: Any
) -> Property:
    conditions = {role: _condition(form, c) for role, c in given.items() if c is not None}
    if not (is_time(within := options.get("within", 0)) and within >= 0):
        raise InputError(f"{form}: within must be a time from 0 up, not {within!r}.")
    caller = sys._getframe(1)
    while caller.f_back is not None and caller.f_globals is globals():
        caller = caller.f_back
    place: Place | None = Place(caller.f_code.co_filename, caller.f_lineno, "<property>")
    first = next(iter(conditions.values()), None)
    label = getattr(first, "__name__", "<lambda>")
    if len(conditions) == 1 and label != "<lambda>":
        of = of or _annotated_class(first)
        place = definition(first) if place and place.source.startswith("@") else place
    else:
        words = [getattr(c, "port", getattr(c, "__name__", "?")) for c in conditions.values()]
        label = f"{form}({', '.join(words).replace('<lambda>', '...')})"
    module = caller.f_globals.get("__name__", "")
    return Property(form, conditions, options, name or label, of, place, module, bool(name))


def _annotated_class(function: Any) -> type | None:
    kinds = [kind for name, kind in annotations_of(function).items() if name != "return"]
    kind = next(iter(kinds), None)
    kind = getattr(function, "__globals__", {}).get(kind) if isinstance(kind, str) else kind
    return kind if isinstance(kind, type) and kind is not Any else None


@overload
def invariant(
    holds: Predicate,
    *,
    when: Predicate | None = None,
    name: str | None = None,
    of: type | None = None,
) -> Property: ...
@overload
def invariant(
    *, when: Predicate | None = None, name: str | None = None, of: type | None = None
) -> Callable[[Predicate], Property]: ...
def invariant(
    holds: Predicate | None = None,
    *,
    when: Predicate | None = None,
    name: str | None = None,
    of: type | None = None,
) -> Property | Callable[[Predicate], Property]:
    """`holds(model)` is true at the start and after every step, even one that takes no time.

    With `when`, only in states where that is true. It can be used as a decorator.
    """
    if holds is None:
        return lambda function: invariant(function, when=when, name=name, of=of)
    if not callable(holds) or isinstance(holds, type):
        raise InputError(f"invariant takes a function of the model, not {holds!r:.60}.")
    return _make("invariant", {"condition": holds}, name, of, when=when)


def always(
    condition: Condition,
    *,
    when: Predicate | None = None,
    after: Condition | None = None,
    until: Condition | None = None,
    within: float = INFINITY,
    name: str | None = None,
    of: type | None = None,
) -> Property:
    """A function is true whenever time passes; or every message on a port satisfies its `where`.

    The claim can be narrowed to states `when` something is true, and to the stretches that begin
    `after` an event and last `until` another, or for less than the time `within`.
    """
    conditions = {"condition": condition, "after": after, "until": until}
    return _make("always", conditions, name, of, when=when, within=within)


def never(
    condition: Condition,
    *,
    when: Predicate | None = None,
    after: Condition | None = None,
    until: Condition | None = None,
    within: float = INFINITY,
    name: str | None = None,
    of: type | None = None,
) -> Property:
    """Claim that a function is false, or that no such message occurs. `always` has the options."""
    conditions = {"condition": condition, "after": after, "until": until}
    return _make("never", conditions, name, of, when=when, within=within)


def eventually(
    condition: Condition,
    *,
    within: float = INFINITY,
    name: str | None = None,
    of: type | None = None,
) -> Property:
    """Claim that it happens by the time `within`. For a time since an event, use `responds`."""
    return _make("eventually", {"response": condition}, name, of, within=within)


def responds(
    request: Condition,
    response: Condition,
    *,
    within: float = INFINITY,
    key: Predicate | None = None,
    unless: Condition | None = None,
    each: bool = True,
    name: str | None = None,
    of: type | None = None,
) -> Property:
    """Every request is answered at most `within` later.

    A message answers the oldest open request that has the same `key(message)`; with
    `each=False` it answers them all. A function answers them all whenever it is true. The event
    `unless` withdraws all open requests, even one that comes with it on another port.
    """
    conditions = {"request": request, "response": response, "unless": unless}
    return _make("responds", conditions, name, of, within=within, key=key, each=each)


def precedes(
    first: Condition,
    then: Condition,
    *,
    key: Predicate | None = None,
    each: bool = False,
    name: str | None = None,
    of: type | None = None,
) -> Property:
    """`then` never happens until `first` has, with the same `key(message)`.

    With `each=True`, every `then` uses up a `first` of its own.
    """
    return _make("precedes", {"first": first, "then": then}, name, of, key=key, each=each)


def conserves(
    inflow: Condition | Sequence[Condition],
    outflow: Condition | Sequence[Condition],
    *,
    held: Callable[[Any], float] | None = None,
    amount: Callable[[Any], float] | None = None,
    name: str | None = None,
    of: type | None = None,
) -> Property:
    """Whenever time passes, what has come in has gone out or is counted by `held(model)`.

    A message counts 1, or `amount(message)`. Without `held`, no more goes out than came in, and
    all has gone out once nothing more can happen.
    """
    conditions: dict[str, Condition | None] = {}
    for role, flows in (("in", inflow), ("out", outflow)):
        several = flows if isinstance(flows, Sequence) and not isinstance(flows, str) else [flows]
        conditions |= {f"{role} {number}": flow for number, flow in enumerate(several)}
    return _make("conserves", conditions, name, of, held=held, amount=amount)


def terminal(holds: Predicate, *, of: type | None = None) -> Property:
    """Declare the states in which a model may stop. Exploration reports others as deadlocks."""
    return _make("terminal", {"condition": holds}, None, of)


def declared_in(scope: Any) -> list[Property]:
    """Return the properties among a module's variables, and name each after its variable."""
    found = {name: value for name, value in vars(scope).items() if isinstance(value, Property)}
    for name, value in found.items():
        value._default_name(name)
    return list(found.values())
