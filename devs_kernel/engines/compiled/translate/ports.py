"""Reading a bag, and sending a message with the checks that `Output.add` makes."""

from typing import Any, Literal, get_args, get_origin

from devs_kernel.core.message_types import admits_class, alternatives, type_name
from devs_kernel.engines.compiled.translate import (
    attributes,
    comparisons,
    containers,
    iteration,
)
from devs_kernel.engines.compiled.translate.frame import Frame
from devs_kernel.engines.compiled.translate.kinds import Bag, Cell, InPort, Refused, Seq
from devs_kernel.engines.compiled.translate.observe import Rule
from devs_kernel.engines.compiled.translate.values import (
    NO_VALUE,
    Value,
    append,
    effect,
    integer,
    keepable,
    later,
)


def rules(cell: Cell) -> list[Rule]:
    found = [mark for mark in cell.marks if isinstance(mark, Rule)]
    return sorted(found, key=lambda rule: (type_name(rule.message_type), rule.strict))


def attribute(f: Frame, port: Value, kind: Seq, name: str) -> Value | None:
    if name == "values":
        containers.length(f, port)
        return Value(Seq(Bag, kind.cell), port.words)
    if name in ("name", "parent", "message_type", "p_type"):
        raise Refused(f"the {name} of a port. Number the ports with enumerate, or keep a dict.")
    return None


def call_method(f: Frame, port: Value, kind: Seq, name: str, arguments: list[Value]) -> Value:
    match name, arguments:
        case "empty", []:
            return comparisons.negated(comparisons.truth(f, port))
        case "get", [] if kind.cls is InPort:
            return containers.get_item(f, Value(Seq(list, kind.cell), port.words), integer("0"))
        case "add", [message] if kind.cls is not InPort:
            _send(f, port, kind, message)
        case "extend", [messages] if kind.cls is not InPort:
            port = f.share(port)
            iteration.each(f, messages, lambda message: _send(f, port, kind, message))
        case "clear" | "get", _:
            raise Refused(f"{name} on this port. The engine empties the ports after each step.")
        case _:
            f.stop()
    return NO_VALUE


def _send(f: Frame, port: Value, kind: Seq, message: Value) -> None:
    def under(rule: Rule) -> None:
        sent = checked(f, message, rule.message_type)
        if rule.strict:
            append(f, port, sent, "send")
        else:
            f.when("(run.sending != 0)", lambda: append(f, port, sent, "send"))

    f.effect()
    declared = containers.header(port, "extra")
    f.cases(
        [
            (f"({declared} == {k})", effect(later(under, rule)))  # type: ignore[arg-type]
            for k, rule in enumerate(rules(kind.cell))
        ]
    )


def checked(f: Frame, message: Value, message_type: Any) -> Value:
    """The message, less the alternatives that the type does not admit."""

    def one(value: Value) -> Value:
        admitted = [admits_class(message_type, cls) for cls in attributes.classes_of(value.kind)]
        if all(admitted):
            return value
        if any(admitted):
            return f.split(value, one)
        value = f.share(value)
        allowed = [get_args(k)[0] for k in alternatives(message_type) if get_origin(k) is Literal]
        tests = [later(comparisons.holds, f, "eq", value, attributes.lift(f, k)) for k in allowed]
        f.require(comparisons.every(f, tests, wanted=False).word)
        return value

    message = keepable(f, message)
    return message if message_type is None else f.dispatch(message, one)
