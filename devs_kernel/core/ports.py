"""Typed ports. A port holds the bag of messages of the current instant.

A port written in a class body is a declaration. Each instance of the class gets its own copy.
"""

from collections import deque
from collections.abc import Iterable, Iterator
from typing import Any, Protocol, Self, TypeVar, overload

from devs_kernel.core.bases import Component, Port
from devs_kernel.core.errors import ModelError
from devs_kernel.core.message_types import admits, plain_classes, type_name

T = TypeVar("T")


class Outbox(Protocol):
    """Where an output port reports its first message, so that an engine scans no empty ports."""

    def append(self, number: int, /) -> None: ...


class _NoOwner:
    def append(self, number: int, /) -> None:
        raise ModelError(f"a message was sent on a port that belongs to no component. {ADD_PORT}")


ADD_PORT = (
    "Declare it in the class body (`out = Output(int)`), "
    "or add it in __init__ (`self.out = self.add_out_port(Output(int, 'out'))`)."
)
UNWATCHED: Outbox = deque[int](maxlen=0)


class TypedPort(Port[T]):
    """What `Input` and `Output` share.

    `message_type` is a class or a typing form such as `list[int]` or `int | None`; leave it out
    to admit anything. `domain` holds the messages that verification should try, where the type
    is too wide: `Input(int, domain=range(1, 7))`. It does not restrict a run.
    """

    _values: list[T]
    serve = False

    @overload
    def __init__(
        self, message_type: type[T], name: str | None = None, *, domain: Any = None
    ) -> None: ...
    @overload
    def __init__(
        self: "TypedPort[Any]",
        message_type: object = None,
        name: str | None = None,
        *,
        domain: Any = None,
    ) -> None: ...
    def __init__(
        self, message_type: Any = None, name: str | None = None, *, domain: Any = None
    ) -> None:
        # xdevs' constructor is not called, because its deque alone is ten times the size of a list.
        self._fill(message_type, name or "", domain, plain_classes(message_type))

    def _fill(self, message_type: Any, name: str, domain: Any, classes: tuple[type, ...]) -> None:
        self.message_type = message_type
        self.name = name
        self.domain = domain
        self.parent = None
        self._classes = classes
        self._values = []

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = self.name or name

    def _copy(self) -> Self:
        port = object.__new__(type(self))
        port._fill(self.message_type, self.name, self.domain, self._classes)
        return port

    @property
    def p_type(self) -> type | None:  # type: ignore[override]
        """The type as xdevs wants it: a class, or None."""
        return self.message_type if isinstance(self.message_type, type) else None

    @property
    def values(self) -> list[T]:
        """The messages in the bag. The list is a copy, so it may be kept."""
        return self._values[:]

    def get(self) -> T:
        """The first message in the bag."""
        if not self._values:
            raise LookupError(
                f"port {self.name} is empty. Ask `if self.{self.name}:` first, "
                f"or loop over `self.{self.name}.values`."
            )
        return self._values[0]

    def add(self, val: T) -> None:
        if not isinstance(val, self._classes):
            check_message(self, val)
        self._values.append(val)

    def empty(self) -> bool:
        return not self._values

    def clear(self) -> None:
        self._values.clear()

    def add_to_bag(self, port: Port[T]) -> None:
        self._values.extend(port.values)

    def __iter__(self) -> Iterator[T]:
        return iter(self.values)

    def __bool__(self) -> bool:
        return bool(self._values)

    def __len__(self) -> int:
        return len(self._values)

    def __str__(self) -> str:
        return f"{self.name}<{type_name(self.message_type)}>"


class Input(TypedPort[T]):
    """An input port: `arrive = Input(int)`. Read `self.arrive.values` in `deltext`."""

    def add(self, val: T) -> None:
        if self.parent is not None and getattr(self.parent, "_devs_context", None) is not None:
            raise ModelError(
                f"{self.name} is an input port, and only the engine fills it. Send on an Output; "
                "from outside the model, use Simulation.inject."
            )
        super().add(val)


class Output(TypedPort[T]):
    """An output port: `done = Output(int)`. Call `self.done.add(job)` in `lambdaf`."""

    def _fill(self, message_type: Any, name: str, domain: Any, classes: tuple[type, ...]) -> None:
        TypedPort._fill(self, message_type, name, domain, classes)
        self._outbox: Outbox = _NO_OWNER
        self._number = 0

    def add(self, val: T) -> None:
        """Send a message. Nobody may change it afterwards."""
        if not isinstance(val, self._classes):
            check_message(self, val)
        if not self._values:
            self._outbox.append(self._number)
        self._values.append(val)

    def extend(self, vals: Iterable[T]) -> None:
        """Send several messages."""
        for val in vals:
            self.add(val)


_NO_OWNER = _NoOwner()


def type_of(port: Port[Any]) -> Any:
    """The declared type of one of our ports or of a plain xdevs port; None when it has none."""
    return port.message_type if isinstance(port, TypedPort) else port.p_type


def check_message(port: Port[Any], value: object) -> None:
    if not admits(type_of(port), value):
        raise TypeError(
            f"port {port.name} carries {type_name(type_of(port))}, "
            f"but the message is {value!r:.60} ({type(value).__name__})"
        )


def is_input(port: Port[Any], owner: Component) -> bool:
    return owner.input.get(port.name) is port


def label(port: Port[Any]) -> str:
    """`component.port`, for messages."""
    return f"{port.parent.name}.{port.name}" if port.parent is not None else port.name
