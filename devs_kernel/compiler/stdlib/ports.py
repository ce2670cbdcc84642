"""Reading a bag, and sending a message with the checks that `Output.add` makes."""

from typing import Any, Literal, get_args, get_origin

from devs_kernel.core.message_types import admits_class, alternatives, type_name
from ..frontend import attributes, iteration
from ..frontend.frame import Frame
from ..frontend.infer import Rule
from ..frontend.types import Bag, Container, InPort, TypeVariable, Unsupported
from ..frontend.values import NO_VALUE, Value, append, effect, integer, keepable, later
from . import comparisons, containers


def rules(tvar: TypeVariable) -> list[Rule]:
    found = [mark for mark in tvar.marks if isinstance(mark, Rule)]
    return sorted(found, key=lambda rule: (type_name(rule.message_type), rule.strict))


def attribute(f: Frame, port: Value, typ: Container, name: str) -> Value | None:
    if name == "values":
        containers.length(f, port)
        return Value(Container(Bag, typ.item), port.words)
    if name in ("name", "parent", "message_type", "p_type"):
        raise Unsupported(f"the {name} of a port. Number the ports with enumerate, or keep a dict.")
    return None


def call_method(f: Frame, port: Value, typ: Container, name: str, arguments: list[Value]) -> Value:
    match name, arguments:
        case "empty", []:
            return comparisons.negated(comparisons.truth(f, port))
        case "get", [] if typ.cls is InPort:
            return containers.get_item(
                f, Value(Container(list, typ.item), port.words), integer("0")
            )
        case "add", [message] if typ.cls is not InPort:
            _send(f, port, typ, message)
        case "extend", [messages] if typ.cls is not InPort:
            port = f.share(port)
            iteration.each(f, messages, lambda message: _send(f, port, typ, message))
        case "clear" | "get", _:
            raise Unsupported(f"{name} on this port. The engine empties the ports after each step.")
        case _:
            f.stop()
    return NO_VALUE


def _send(f: Frame, port: Value, typ: Container, message: Value) -> None:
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
            for k, rule in enumerate(rules(typ.item))
        ]
    )


def checked(f: Frame, message: Value, message_type: Any) -> Value:
    """The message, with a fault for each alternative that the port's type does not admit."""

    def one(value: Value) -> Value:
        admitted = [admits_class(message_type, cls) for cls in attributes.classes_of(value.type)]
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
