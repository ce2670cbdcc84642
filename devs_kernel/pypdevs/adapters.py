"""The adapters: our components, each of which calls the methods of one PythonPDEVS model.

The original holds no reference to its adapter, so none of our names can clash with its own.
"""

from collections.abc import Iterable, Mapping
from typing import Any, ClassVar, cast

from devs_kernel.core.adapters import Adapter
from devs_kernel.core.bases import Component
from devs_kernel.core.components import Atomic, Coupled
from devs_kernel.core.context import Context
from devs_kernel.core.ports import Output
from devs_kernel.core.protocols import NeedsPython, StateView
from devs_kernel.pypdevs import errors, state_variables
from devs_kernel.pypdevs.DEVS import AtomicDEVS, CoupledDEVS, Port
from devs_kernel.pypdevs.ordering import PypdevsOrdering, Run
from devs_kernel.pypdevs.util import EPSILON, DEVSException

EMPTY = object()
"""A message that marks an empty bag, which PythonPDEVS delivers and our engines do not."""


class _PypdevsAdapter(Adapter, NeedsPython):
    run: Run
    _why_python = (
        "the compiled engine does not support a PythonPDEVS model, whose methods run in Python. "
        "Use the python or the classic engine."
    )

    def default_engine(self) -> str:
        return "classic" if self.run.classic else "python"

    def ordering_policy(self) -> PypdevsOrdering:
        return PypdevsOrdering(self.run)


class AtomicAdapter(Atomic, _PypdevsAdapter, StateView):
    """For Parallel DEVS: each port of the original carries a list."""

    calls: ClassVar[Mapping[str, str]] = errors.THEIR_NAMES
    original: AtomicDEVS
    _devs_context: Context

    def __init__(self, name: str, original: AtomicDEVS, run: Run) -> None:
        super().__init__(name)
        self.original = original
        self.run = run
        self.inlets: list[tuple[Port, list[Any]]] = []
        self.outlets: dict[Port, Output[Any]] = {}
        self.kind = "initial"
        self.inputs: dict[Port, Any] = {}
        self.outputs: dict[Port, Any] = {}
        self._head_start = original.elapsed or 0.0
        self._keys = frozenset(original.state if isinstance(original.state, dict) else ())

    @property
    def phase(self) -> str:
        return state_variables.phase_of(self.original)

    @phase.setter
    def phase(self, value: str) -> None:
        """xdevs' constructor assigns to it."""

    @property
    def state(self) -> Any:
        return self.original.state

    def _state_variables(self) -> dict[str, Any]:
        return state_variables.variables(self.original, self._keys)

    def lambdaf(self) -> None:
        outputs = self.original.outputFnc()
        if self.run.tracing is not None:
            self.outputs = outputs
        try:
            for port in outputs:
                outlet, bag = self.outlets[port], outputs[port]
                if type(bag) is not list:
                    bag = list(self._as_bag(port, bag))
                if not bag:
                    if not self.run.lenient:
                        continue
                    bag, self.run.sent_empty = [EMPTY], True
                if not outlet._values:  # `extend`, without its calls
                    outlet._outbox.append(outlet._number)
                outlet._values += bag
        except (TypeError, KeyError):
            raise errors.bad_output(self.original, outputs, self.now) from None

    def _as_bag(self, port: Port, value: Any) -> Iterable[Any]:
        """PythonPDEVS reads a string as a bag of letters, and does not check an uncoupled port."""
        if isinstance(value, Iterable) and not isinstance(value, str | Mapping):
            return value
        if not port.outline:
            return [value]
        problem = errors.not_a_bag(self.original, port, value, self.now)
        if not isinstance(value, Iterable):
            raise DEVSException(problem)
        if not self.run.warned_of_bags:
            self.run.warned_of_bags = True
            errors.warn(problem, self.original.outputFnc)
        return value

    def deltint(self) -> None:
        model = self.original
        self.kind = "internal"
        if not self.run.minimal:
            model.elapsed = None
        state = model.intTransition()
        if state is None:
            self._check_none("intTransition")
        model.state = state

    def receive(self) -> dict[Port, Any]:
        """Copy the inputs. If a classic port has two values, PythonPDEVS keeps the later one."""
        run, inputs = self.run, {}
        copy = run.copy
        for port, bag in self.inlets:
            if not bag:
                continue
            if run.classic:
                inputs[port] = bag[-1] if copy is None else copy(bag[-1])
                continue
            if run.sent_empty:
                bag = [message for message in bag if message is not EMPTY]
            inputs[port] = bag.copy() if copy is None else list(map(copy, bag))
        if len(inputs) > 1:
            inputs = self._in_arrival_order(inputs)
        if run.tracing is not None:
            self.inputs = inputs
        return inputs

    def _in_arrival_order(self, inputs: dict[Port, Any]) -> dict[Port, Any]:
        ranks = self.run.arrival_ranks()
        turns = {port: ranks.get(id(bag), 0) for port, bag in self.inlets if bag}
        return {port: inputs[port] for port in sorted(turns, key=turns.__getitem__)}

    def deltext(self, e: float) -> None:
        model = self.original
        model.elapsed = e + self._head_start if self.kind == "initial" else e
        self.kind = "external"
        state = model.extTransition(self.receive())
        if state is None:
            self._check_none("extTransition")
        model.state = state

    def deltcon(self) -> None:
        model = self.original
        model.elapsed, self.kind = 0.0, "confluent"
        inputs = self.receive()
        if getattr(model.confTransition, "__func__", None) is AtomicDEVS.confTransition:
            # The two halves are called here, so that an error can say which lost the state.
            self._become(model.intTransition(), "intTransition")
            self._become(model.extTransition(inputs), "extTransition")
        else:
            self._become(model.confTransition(inputs), "confTransition")

    def _become(self, state: Any, method: str) -> None:
        if state is None:
            self._check_none(method)
        self.original.state = state

    def _check_none(self, method: str) -> None:
        model, run = self.original, self.run
        if model.state is None or not errors.forgot_to_return(getattr(model, method)):
            return
        first, run.lost_state = not run.lost_state, errors.lost_state(model, method, self.now)
        if not run.lenient:
            raise DEVSException(run.lost_state)
        if first:
            errors.warn(run.lost_state, getattr(model, method))

    def ta(self) -> float:
        model, run = self.original, self.run
        advance = model.timeAdvance()
        try:
            if not advance >= 0.0:
                raise ValueError
        except (TypeError, ValueError):
            advance = self._corrected_advance(advance)
        if self.kind == "initial":
            advance = self._start(advance)
        else:
            stamp, now = run.stamp, self._devs_context.now
            if stamp[0] != now:  # an engine that does not use our ordering policy
                stamp = now, 1
            # The minimal kernel looks at the time since the last transition, not to the next.
            moves_on = now > model.time_last[0] if run.minimal else advance
            model.time_last = stamp
            model.time_next = now + advance, 1 if moves_on else stamp[1] + 1
        if run.tracing is not None:
            run.tracing.note(self)
        return advance

    def _corrected_advance(self, advance: object) -> float:
        """Refuse a bad time advance, except for rounding error under the minimal kernel."""
        if self.run.minimal and isinstance(advance, float) and advance > -EPSILON:
            return 0.0
        raise errors.bad_advance(self.original, advance, self.now) from None

    def _start(self, advance: float) -> float:
        model, began = self.original, 0.0 - self._head_start
        if began + advance < 0:
            problem = errors.late_start(model, advance)
            if not self.run.lenient:
                raise DEVSException(problem)
            errors.warn(problem, model.timeAdvance)
        model.time_last = began, 0 if self.run.minimal else 1
        model.time_next = began + advance, 1
        return max(began + advance, 0.0)  # our agenda reads the true time from the model


class ClassicAdapter(AtomicAdapter):
    """For Classic DEVS: each port of the original carries one value."""

    def lambdaf(self) -> None:
        outputs = self.original.outputFnc()
        if self.run.tracing is not None:
            self.outputs = outputs
        try:
            for port in outputs:
                outlet = self.outlets[port]
                if not outlet._values:
                    outlet._outbox.append(outlet._number)
                outlet._values.append(outputs[port])
        except (TypeError, KeyError):
            raise errors.bad_output(self.original, outputs, self.now) from None


class CoupledAdapter(Coupled, _PypdevsAdapter):
    calls: ClassVar[Mapping[str, str]] = {"select": "select"}

    def __init__(self, name: str, original: CoupledDEVS, run: Run) -> None:
        super().__init__(name)
        self.original = original
        self.run = run

    def select(self, imminent: list[Any]) -> Component:
        originals = sorted([child.original for child in imminent], key=lambda m: m.getModelName())
        chosen = self.original.select(originals)
        return cast(Component, next((c for c in imminent if c.original is chosen), chosen))
