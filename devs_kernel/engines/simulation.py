"""Running a model: `Simulation` for control, `simulate` for one line."""

import copy
import numbers
import os
from collections.abc import Callable, Iterable
from time import monotonic
from typing import Any, Generic, Self

from devs_kernel.core.bases import Port
from devs_kernel.core.context import Context
from devs_kernel.core.errors import InputError, SimulationError, suggest
from devs_kernel.core.hierarchy import Hierarchy
from devs_kernel.core.ports import check_message, is_input, label
from devs_kernel.core.time import INFINITY, is_time, show_time, time_base
from devs_kernel.engines import setup
from devs_kernel.engines.base import RunState
from devs_kernel.engines.errors import note_method
from devs_kernel.engines.registry import engine_class
from devs_kernel.engines.result import M, Message, Prefix, Result, gather, reporters_in
from devs_kernel.engines.sigma_check import SigmaCheck
from devs_kernel.engines.traces.events import Event
from devs_kernel.engines.traces.probe import Recorder
from devs_kernel.engines.traces.request import Destination, Trace
from devs_kernel.engines.zero_time_loop import MAX_BURST, ZeroTimeLoopDetector
from devs_kernel.files.writing import OutputError
from devs_kernel.state.clone import clone

_BATCH_SECONDS = 0.1


class Simulation(Generic[M]):
    """One run of a model. The model is initialized at once, and changes as the run goes on.

    `seed` fixes every component's `rng`; without one, a seed is chosen and kept in `self.seed`.
    The global generators of `random` and numpy are the caller's to seed.
    `trace` is True to keep the events in `self.trace`, a file name, an open text stream, a
    function of one event, or a `Trace`. `resolution` puts the run on whole ticks of that length.
    `on_output` takes each `Message` that leaves the root, in place of `Result.outputs`.
    `max_burst` is the number of steps at one instant beyond which they are taken for a loop.
    """

    _can_pause = True

    def __init__(
        self,
        model: M,
        *,
        seed: int | None = None,
        engine: str = "python",
        trace: Trace | Destination | None = None,
        resolution: float | None = None,
        on_output: Callable[[Message], object] | None = None,
        max_burst: int = MAX_BURST,
    ) -> None:
        self._model = model
        self.engine = engine
        self.trace: list[Event] = []
        self.seed = checked_seed(seed)
        self._base = time_base(resolution)
        self._loop_detector = ZeroTimeLoopDetector(max_burst)
        self._outputs: list[Message] = []
        self._on_output = on_output
        self._ended = ""
        make_engine = engine_class(engine)
        with setup.collector_paused():
            hierarchy = Hierarchy(model)
            setup.require_fresh(hierarchy)
            state = self._new_run_state(hierarchy, 0, trace)
            try:
                setup.initialize(state)
                self._engine = make_engine(state)
                self._watch_model()
            except BaseException as error:
                self._fail(error)
                raise

    def _new_run_state(
        self, hierarchy: Hierarchy, now: float, trace: Trace | Destination | None
    ) -> RunState:
        self._reporters = reporters_in(hierarchy)
        self._recorder = None
        if trace is not None and trace is not False:
            request = trace if isinstance(trace, Trace) else Trace(trace)
            self._recorder = Recorder(request, hierarchy, self.seed, self.trace)
        self._context = context = Context(hierarchy, self.seed, now)
        take = self._on_output or self._outputs.append

        def emit(port: str, value: Any) -> None:
            take(Message(context.now, port, value))

        return setup.new_run_state(context, self._base, self._recorder, emit)

    def _watch_model(self) -> None:
        state = self._engine.state
        state.structure.fix()
        self._structures = [each.structure for each in state.with_inner()]
        self._sigmas = SigmaCheck(state, self._can_pause)
        self._sigmas.pause()

    @property
    def model(self) -> M:
        if hasattr(self, "_engine"):
            self._engine.settle()
        return self._model

    @property
    def now(self) -> float:
        return self._context.now

    @property
    def transitions(self) -> int:
        """The number of transitions so far. A confluent transition counts once."""
        return self._engine.transitions

    @property
    def next_time(self) -> float:
        """The time of the next event or injected input; infinity when there is none."""
        return self._base.time(self._engine.next_time())

    def run(
        self,
        until: float | None = None,
        *,
        stop: Callable[[M], object] | None = None,
        progress: Callable[[Self], object] | None = None,
    ) -> Result[M]:
        """Go on from where the run stands.

        - With `until`, run every event at or before it, and leave the clock there.
        - Without it, or with infinity, run until no event is left; the clock stays at the last.
        - `stop(model)` is asked before the first step and after each. When it is true the run
          ends there, even if more is due at that instant.
        - `progress(simulation)` is called between steps, at least every few tenths of a second.
          When it returns True the run ends there likewise.

        Between two calls the model's state may be changed, except for `sigma`.
        """
        self._run(until, stop, progress)
        return self.result()

    def _run(
        self,
        until: float | None,
        stop: Callable[[M], object] | None,
        progress: Callable[[Self], object] | None = None,
    ) -> None:
        self._require_open()
        end = INFINITY if until is None else self._base.checked(until, "until", self.now)
        limit = self._base.floor(end)
        most = 1 if stop else self._loop_detector.largest_batch(self._engine)
        batch = 1 if progress else min(2, most)  # an engine may have a fast path for several steps
        engine = self._engine
        self._sigmas.resume(self.now)
        self._context.calls += 1
        engine.resume()
        try:
            while not (stop and stop(self._model)):
                began = monotonic()
                if self._advance(limit, batch) < batch and not engine.is_due(limit):
                    self._context.now = self.now if end == INFINITY else end
                    break
                if stop:
                    engine.settle(briefly=True)
                if progress and progress(self) is True:
                    break
                slow = monotonic() - began > _BATCH_SECONDS
                batch = max(batch // 4, 1) if slow else min(batch * 2, most)
        finally:
            self._flush()
            self._sigmas.pause()
        if self._can_pause:
            self._require_same_structure()

    def _require_same_structure(self) -> None:
        try:
            for structure in self._structures:
                structure.require_unchanged()
        except SimulationError:
            self._ended = "its structure was changed"
            raise

    def _stop_tracing(self) -> None:
        Recorder.detach(self._engine.state)

    def step(self) -> bool:
        """Take one step: all that is imminent, and all it sends to. False if nothing is left."""
        self._require_open()
        self._context.calls += 1
        return self._sigmas.around_step(self._engine, self._take_step, self.now)

    def _step(self) -> bool:
        """`step` without the check of `sigma`, for a caller that does not change the model."""
        self._require_open()
        self._sigmas.forget()
        return self._take_step()

    def _take_step(self) -> bool:
        self._engine.resume()
        taken = self._advance(INFINITY, 1)
        self._flush()
        return taken == 1

    def _advance(self, limit: float, steps: int) -> int:
        try:
            return self._loop_detector.advance(self._engine, limit, steps)
        except BaseException as error:
            self._fail(error)
            raise

    def inject(self, port: Port[Any] | str, value: Any, at: float | None = None) -> None:
        """Have a message arrive on an input of the root, given as the port or by name.

        It arrives at `at`, or now. If an internal event is still due then, the two are confluent.
        """
        self._require_open()
        entrance = self._entrance(port)
        time = self.now if at is None else self._base.checked(at, "at", self.now)
        if time == INFINITY:
            raise InputError("an input cannot be injected at infinity.")
        check_message(entrance, value)
        count = max(self._base.nearest(time), self._base.ceil(self.now))
        self._engine.inject(count, entrance, value)

    def _entrance(self, port: Port[Any] | str) -> Port[Any]:
        root = self._model
        if isinstance(port, Port):
            # A fork is a copy, and takes the ports of the model that it was copied from.
            owner = port.parent
            if (
                type(owner) is not type(root)
                or owner.name != root.name
                or not is_input(port, owner)
            ):
                raise InputError(
                    f"cannot inject into {label(port)}: it is not an input of the root, "
                    f"{root.name}. Give the root an Input, and couple it to where it should go."
                )
            port = port.name
        if port not in root.input:
            raise InputError(f"{root.name} has no input {port!r}. {suggest(str(port), root.input)}")
        return root.input[port]

    def fork(self, *, trace: Trace | Destination | None = None) -> "Simulation[M]":
        """An independent copy of the run as it stands, random streams and pending inputs included.

        A trace kept in memory goes on in the copy; any other stays with the original.
        """
        self._require_open()
        self._engine.settle()
        self._sigmas.check(self.now)
        self._require_same_structure()
        state = self._engine.state
        twin = copy.copy(self)
        memo: dict[int, Any] = {}
        twin._model = clone(state.hierarchy, memo)
        twin.trace = self.trace[:]
        twin._outputs = self._outputs[:]
        twin._loop_detector = copy.copy(self._loop_detector)
        if trace is None and self._recorder is not None and self._recorder.request.to is True:
            trace = self._recorder.request
        copied = twin._new_run_state(Hierarchy(twin._model), self.now, trace)
        copied.time_last[:], copied.time_next[:] = state.time_last, state.time_next
        twin._engine = type(self._engine)(copied)
        twin._watch_model()
        twin._engine.transitions = self.transitions
        for time, inputs in self._engine.inputs.items():
            for port, value in copy.deepcopy(inputs, memo):
                twin._engine.inject(time, port, value)
        return twin

    def result(self) -> Result[M]:
        """The run as it stands."""
        if not self._ended:
            self._sigmas.finish(self.now)
        return Result(
            self.model,
            self.now,
            self.transitions,
            self.engine,
            self.seed,
            gather(self._context.hierarchy, self._reporters, self.now),
            Prefix(self._outputs),
            Prefix(self.trace),
        )

    def close(self) -> None:
        """End the run, and call every atomic's `exit`. A `with` block does this."""
        if self._ended:
            return
        self._ended = "it has been closed"
        self._flush()
        self._require_same_structure()
        for structure in self._structures:
            structure.is_fixed = False
        if self._recorder is not None:
            self._recorder.close()
        self._sigmas.finish(self.now)
        for model in self._context.hierarchy.atomics:
            try:
                model.exit()
            except Exception as error:
                note_method(error, self._context.hierarchy.path(model), "exit", self.now)
                raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _require_open(self) -> None:
        if self._ended:
            raise SimulationError(f"the simulation of {self._model.name} is over: {self._ended}.")

    def _fail(self, error: BaseException) -> None:
        """End the run after an error in a step, and keep the trace that leads up to it."""
        self._ended = f"{type(error).__name__} cut a step short at t={show_time(self.now)}"
        try:
            self._flush()
            if self._recorder is not None:
                self._recorder.close()
        except OutputError as unwritten:  # it must not hide what ended the run
            error.add_note(str(unwritten))

    def _flush(self) -> None:
        if hasattr(self, "_engine"):
            self._engine.settle()
        if self._recorder is not None:
            self._recorder.flush()


class _SingleRun(Simulation[M]):
    """A run that is closed as soon as it ends, and so needs none of the checks for a pause."""

    _can_pause = False


def simulate(
    model: M,
    until: float | None = None,
    *,
    seed: int | None = None,
    engine: str = "python",
    trace: Trace | Destination | None = None,
    resolution: float | None = None,
    stop: Callable[[M], object] | None = None,
    inputs: Iterable[tuple[float, Port[Any] | str, Any]] = (),
    max_burst: int = MAX_BURST,
) -> Result[M]:
    """Run a fresh model and close it. `inputs` are `(time, port, value)`.

    `Simulation` and its `run` explain the other arguments.
    """
    with _SingleRun(
        model, seed=seed, engine=engine, trace=trace, resolution=resolution, max_burst=max_burst
    ) as simulation:
        for entry in inputs:
            if not (isinstance(entry, tuple | list) and len(entry) == 3 and is_time(entry[0])):
                raise InputError(f"each of inputs must be (time, port, value), not {entry!r}.")
            simulation.inject(entry[1], entry[2], at=entry[0])
        simulation._run(until, stop)
    return simulation.result()


def checked_seed(seed: int | None) -> int:
    if seed is None:
        return int.from_bytes(os.urandom(4)) >> 1
    if not isinstance(seed, numbers.Integral):
        raise InputError(f"seed must be a whole number, not {seed!r}.")
    return int(seed)
