"""Couplings: which are allowed, and the translation (the formalism's Z) that one may carry."""

from collections.abc import Callable, Iterable
from typing import Any

from devs_kernel.core.bases import BaseCoupled, Component, Coupling, Port
from devs_kernel.core.errors import ModelError, defined_at
from devs_kernel.core.message_types import compatible, type_name
from devs_kernel.core.ports import ADD_PORT, check_message, is_input, label, type_of

CouplingSet = dict[Port[Any], dict[Port[Any], Coupling]]


class Link(Coupling):
    """A coupling made by `Coupled.connect`."""

    host = None

    def __init__(
        self, source: Port[Any], target: Port[Any], translate: Callable[[Any], Any] | None
    ) -> None:
        self.port_from = source
        self.port_to = target
        self.translate = translate

    def carry(self, message: Any) -> Any:
        """The message as it reaches the target."""
        if self.translate is None:
            return message
        try:
            message = self.translate(message)
            check_message(self.port_to, message)
        except Exception as error:
            error.add_note(
                f"in the translation from {label(self.port_from)} to {label(self.port_to)}"
                + defined_at(self.translate)
            )
            raise
        return message

    def propagate(self) -> None:
        """Called by xdevs' coordinator."""
        carried: Port[Any] = self.port_from
        if self.translate is not None:
            carried = Port()
            carried.extend(map(self.carry, self.port_from.values))
        self.port_to.add_to_bag(carried)


def translated(messages: Iterable[Any], links: Iterable[Link]) -> list[Any]:
    """The messages as they are after the translations of these couplings."""
    result = list(messages)
    for link in links:
        result = [link.carry(message) for message in result]
    return result


def coupling_set(model: BaseCoupled, source: Port[Any], target: Port[Any]) -> CouplingSet:
    """The model's EIC, IC or EOC, whichever a coupling of these ports belongs to."""
    sender, receiver = _owner(model, source, target, source), _owner(model, source, target, target)
    if is_input(source, sender) != (sender is model):
        problem = _misdirected(model, source, "start")
    elif is_input(target, receiver) == (receiver is model):
        problem = _misdirected(model, target, "end")
    else:
        return model.eic if sender is model else model.eoc if receiver is model else model.ic
    raise refusal(model, source, target, problem)


def check_link(model: BaseCoupled, source: Port[Any], target: Port[Any], translated: bool) -> None:
    """Refuse a self-coupling or mismatched port types, which xdevs does not fully check."""
    if source.parent is target.parent:
        problem = (
            "DEVS allows no coupling from a component to itself. "
            "Keep the value in its state, or pass it through another component."
        )
    elif not translated and not compatible(type_of(source), type_of(target)):
        problem = (
            f"the first sends {type_name(type_of(source))} and the second takes "
            f"{type_name(type_of(target))}. Change a type, or convert with translate=."
        )
    else:
        return
    raise refusal(model, source, target, problem)


def refusal(model: BaseCoupled, source: object, target: object, problem: str) -> ModelError:
    start, end = (label(end) if isinstance(end, Port) else repr(end) for end in (source, target))
    return ModelError(f"{model.name}: cannot couple {start} to {end}: {problem}")


def _owner(model: BaseCoupled, source: object, target: object, port: object) -> Component:
    if not isinstance(port, Port):
        problem = f"{port!r} is not a port. Write connect(door.out, till.arrive)."
    elif (owner := port.parent) is None:
        problem = f"the port {port.name} belongs to no component. {ADD_PORT}"
    elif owner is model or owner.parent is model:
        return owner
    elif owner.parent is None:
        problem = f"{owner.name} is not a component of {model.name}. Add it first, with add()."
    else:
        problem = (
            f"{owner.name} is inside {owner.parent.name}, and a coupling cannot cross levels. "
            f"Give {owner.parent.name} a port and couple through it."
        )
    raise refusal(model, source, target, problem)


def _misdirected(model: BaseCoupled, port: Port[Any], end: str) -> str:
    assert port.parent is not None
    direction = "an input" if is_input(port, port.parent) else "an output"
    return (
        f"{label(port)} is {direction}, so a coupling cannot {end} there. A coupling runs from an "
        f"input of {model.name} or a component's output, to a component's input or an output of "
        f"{model.name}."
    )
