"""Hypothesis strategies for messages, constructor arguments and plans.

`from_type(int)` reaches 2**100, and `from_type(float)` NaN. A model is not at fault for failing
on those, so numbers and text are kept modest, and mixed with the constants in the model's own
code: a port of strings is tried with the very words that the model compares them with.
"""

import dataclasses
import inspect
import typing
from collections import abc, deque
from collections.abc import Mapping, Sequence
from enum import Enum
from fractions import Fraction
from typing import Annotated, Any, Literal, get_args, get_origin

from hypothesis import reject
from hypothesis import strategies as st
from hypothesis.errors import HypothesisException
from hypothesis.strategies import SearchStrategy

from devs_kernel.core.annotations import signature_of
from devs_kernel.core.bases import Component
from devs_kernel.core.errors import ModelError
from devs_kernel.core.message_types import alternatives, type_name
from devs_kernel.loading.source_literals import Constants
from ..execution.domains import is_type, listed
from ..execution.model_under_test import annotation_of
from ..execution.scenarios import InputPlan, PlannedInput, Timing
from .hypothesis_internals import is_registered

Strategy = SearchStrategy[Any]

_SEQUENCES = (list, abc.Sequence, abc.Iterable, abc.Collection, abc.MutableSequence)
_DELAYS = (1, 2, 0.5, 3, 5, 0.125, 10, 1, 2, 0.25, 30, 100, 1000)


class UnknownType(Exception):
    """No values can be generated for this type."""


class ValueStrategies:
    """Builds strategies for types. With `positive`, numbers are small and above 0, like sizes."""

    def __init__(self, constants: Constants, positive: bool = False) -> None:
        whole = [n for n in constants.numbers if isinstance(n, int)]
        near = list(dict.fromkeys(n + d for n in whole for d in (0, 1, -1)))
        self._scalars: dict[Any, Strategy] = {
            int: _mix(st.integers(0, 9), st.integers(-1000, 1000), _some(near)),
            float: _mix(
                st.integers(0, 20).map(lambda n: n / 2),
                st.integers(-100_000, 100_000).map(lambda n: n / 100),
                _some([float(n) for n in constants.numbers]),
            ),
            str: _mix(
                _some(constants.words), st.text("abc 01A-é", max_size=4), _some(constants.words)
            ),
            Fraction: st.builds(Fraction, st.integers(-50, 50), st.integers(1, 6)),
        }
        if positive:
            self._scalars[int] = st.integers(1, 8)
            self._scalars[float] = st.sampled_from([1.0, 2.0, 0.5, 0.25, 3.0, 5.0, 10.0])
            self._scalars[str] = st.sampled_from(["a", "b", "c"])
            self._scalars[Fraction] = st.builds(Fraction, st.integers(1, 8), st.integers(1, 3))
        self._positive = positive
        self._within: list[Any] = []

    def from_domain(self, domain: Any, what: str) -> Strategy:
        if isinstance(domain, SearchStrategy):
            return domain
        if is_type(domain):
            return self.from_type(domain)
        return st.sampled_from(listed(domain, what))

    def from_type(self, kind: Any) -> Strategy:
        if get_origin(kind) is Annotated:
            own = [extra for extra in get_args(kind) if isinstance(extra, SearchStrategy)]
            bounded = any(type(e).__module__ == "annotated_types" for e in get_args(kind)[1:])
            if own or bounded:
                return own[-1] if own else st.from_type(kind)
        if _registered(kind):
            return st.from_type(kind)
        try:
            members = alternatives(kind)
        except ModelError:
            raise UnknownType(repr(kind)) from None
        found = [self._member(each) for each in members if each not in self._within]
        if not found:
            raise UnknownType(type_name(kind))
        return st.one_of(found)

    def _member(self, kind: Any) -> Strategy:
        origin, arguments = get_origin(kind), get_args(kind)
        if origin is Literal:
            return st.just(arguments[0])
        if origin is None and kind in self._scalars:
            return self._scalars[kind]
        cls = origin or kind
        vague = (Any, object, tuple, set, frozenset, dict, deque, abc.Callable, *_SEQUENCES)
        if (cls in vague and not arguments) or cls is abc.Callable or cls.__name__ == "ndarray":
            raise UnknownType(type_name(kind))
        if cls is tuple and arguments[-1] is not ...:
            return st.tuples(*map(self.from_type, arguments))
        if cls in (*_SEQUENCES, tuple, deque, set, frozenset):
            if arguments[0] in self._within:
                items: Strategy = st.builds(list)
            else:
                items = st.lists(self.from_type(arguments[0]), min_size=self._positive, max_size=4)
            return items if cls in _SEQUENCES else items.map(cls)
        if cls in (dict, abc.Mapping, abc.MutableMapping):
            keys, values = map(self.from_type, arguments)
            return st.dictionaries(keys, values, min_size=self._positive, max_size=3)
        if issubclass(cls, Component):
            raise UnknownType(type_name(kind))
        if _registered(cls) or issubclass(cls, Enum) or _is_standard(cls):
            return _resolved(kind)
        self._within.append(cls)
        try:
            return self._record(cls)
        finally:
            self._within.pop()

    def _record(self, cls: Any) -> Strategy:
        if inspect.isabstract(cls) or getattr(cls, "_is_protocol", False):
            raise UnknownType(cls.__name__)
        try:
            hints = typing.get_type_hints(cls, include_extras=True)
        except (NameError, TypeError):
            hints = {}
        if typing.is_typeddict(cls):
            return st.fixed_dictionaries({k: self.from_type(v) for k, v in hints.items()})
        fields = {}
        for name, parameter in signature_of(cls).parameters.items():
            optional = parameter.default is not parameter.empty
            if parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
                continue
            declared = dataclasses.is_dataclass(cls) or issubclass(cls, tuple)
            kind = (hints.get(name) if declared else None) or annotation_of(cls, parameter)
            try:
                if not (optional and self._positive):
                    fields[name] = self.from_type(kind)
            except UnknownType:
                if not optional:
                    raise UnknownType(f"{cls.__name__}, whose {name} has no usable type") from None
        return _valid(cls, st.fixed_dictionaries(fields))


@st.composite
def _valid(draw: st.DrawFn, cls: Any, fields: Strategy) -> Any:
    """Draw an instance, and retry if the constructor refuses the drawn fields."""
    for _ in range(12):
        given = draw(fields)
        try:
            return cls(**given)
        except Exception:
            continue
    return reject()


def _registered(kind: Any) -> bool:
    """Whether the user has told Hypothesis about this type."""
    own = not get_origin(kind) and hasattr(kind, "__module__") and not _is_standard(kind)
    return own and is_registered(kind)


def _is_standard(cls: Any) -> bool:
    standard = (
        "builtins typing types fractions decimal datetime uuid pathlib ipaddress numpy".split()
    )
    return str(cls.__module__).partition(".")[0] in standard


def _resolved(kind: Any) -> Strategy:
    try:
        strategy: Strategy = st.from_type(kind)
        strategy.validate()
    except HypothesisException:
        raise UnknownType(type_name(kind)) from None
    return strategy


def _some(values: Sequence[Any]) -> Strategy | None:
    return st.sampled_from(values) if values else None


def _mix(*strategies: Strategy | None) -> Strategy:
    return st.one_of([strategy for strategy in strategies if strategy is not None])


def delays_for(constants: Constants) -> list[float]:
    """Return delays to try. A long time in the model's code is also tried one unit later."""
    own = [n + more for n in constants.numbers if 0 < n <= 1e6 for more in (0, 1)[: 1 + (n > 500)]]
    return [*_DELAYS, *own][:24]


def plans(
    ports: Mapping[str, Strategy],
    arguments: Strategy,
    constants: Constants,
    inputs: tuple[int, int],
    largest_bag: int,
) -> SearchStrategy[InputPlan]:
    """Draw plans whose number of bags is in the range `inputs`. Half the bags hold one message."""
    seeds = st.integers(0, 9999)
    if not ports:
        return st.builds(InputPlan, st.just(()), seeds, arguments)
    message = st.one_of([st.tuples(st.just(name), values) for name, values in ports.items()])
    bags = st.one_of(
        st.tuples(message), st.lists(message, min_size=1, max_size=largest_bag).map(tuple)
    )
    skips = st.sampled_from([0, 0, 0, 0, 0, 1, 1, 2, 3, 7])
    planned = st.builds(
        PlannedInput, st.sampled_from(Timing), bags, st.sampled_from(delays_for(constants)), skips
    )
    steps = st.lists(planned, min_size=inputs[0], max_size=inputs[1]).map(tuple)
    return st.builds(InputPlan, steps, seeds, arguments)
