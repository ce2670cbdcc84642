"""The abstract simulator of Parallel DEVS, on the flattened model. Start reading here.

`Simulator.advance` is the textbook's root coordinator, and `Simulator.step` is the work of its
coordinators and simulators. The schedule knows which components are due and when, and the router
knows where their messages go. A step touches only the components that are imminent or receive a
message. Each component is named by its id, an index into the lists of the `RunState`.
"""

from collections.abc import Sequence
from typing import Any

from devs_kernel.core.bases import Port
from devs_kernel.engines import errors
from devs_kernel.engines.base import Engine, Injected, RunState
from devs_kernel.engines.ordering import OrderingPolicy, policy_of


class Simulator(Engine):
    has_local_steps = True
    is_classic = False

    def __init__(self, state: RunState, policy: OrderingPolicy | None = None) -> None:
        super().__init__(state)
        self.policy = policy = policy or policy_of(state)
        self.schedule = policy.schedule(state, self.inputs, self.is_classic)
        self.router = policy.router(state, self.is_classic)

    def advance(self, until: float, steps: int) -> int:
        schedule, taken = self.schedule, 0
        limit = schedule.limit_for(until)
        while taken < steps and schedule.times and schedule.times[0] <= limit:
            t, due = schedule.pop()
            imminent, inputs = self.choose(t, due)
            if imminent or inputs:
                self.step(t, imminent, inputs)
                taken += 1
        return taken

    def choose(self, t: float, due: list[int]) -> tuple[list[int], Sequence[Injected]]:
        """Return the imminent components and the inputs of a step. In Parallel DEVS, all go."""
        return due, self.inputs.pop(t, ())

    def step(self, t: float, imminent: list[int], inputs: Sequence[Injected] = ()) -> None:
        """Take the step at time `t`, with these imminent components and these inputs."""
        state, models, is_imminent = self.state, self.state.behaviours, set(imminent)
        state.clock.now = t
        i, method = 0, "lambdaf"  # an error names the component and the method
        try:
            for i in imminent:  # Output
                models[i].lambdaf()
            method = errors.ROUTING
            self.router.collect(imminent, inputs)  # Route
            active = self.router.deliver(imminent)
            for i in active:  # Transition
                if not self.router.has_input[i]:
                    method = "deltint"
                    models[i].deltint()
                elif i in is_imminent:
                    method = "deltcon"
                    models[i].deltcon()
                else:
                    method = "deltext"
                    models[i].deltext(t - state.time_last[i])
                transition, method = method, "ta"
                advance = models[i].ta()  # Reschedule
                if not errors.is_advance(advance):
                    raise errors.bad_advance(state, i, advance, transition)
                state.time_last[i] = t
                self.schedule.reschedule(i, t, t + advance)
            self.router.clear(active)
        except BaseException as error:
            errors.locate(error, state, i, method)
            raise
        self.transitions += len(active)

    def inject(self, time: float, port: Port[Any], message: Any) -> None:
        time = self.schedule.step_time(time)
        super().inject(time, port, message)
        self.schedule.add(time)

    def next_time(self) -> float:
        return self.schedule.step_time(self.schedule.earliest())

    def imminent(self) -> list[int]:
        return self.schedule.due_at(self.schedule.earliest())
