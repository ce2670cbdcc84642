"""Refuses a change to `sigma` that is made while a run is paused.

An engine asks for the time advance only after a transition, so the change would move no event.
Nor is it clear where the event should go: `hold_in(phase, 5)` reads as counting from the present
time, and `sigma += 5` as counting from the last transition.
"""

from operator import attrgetter
from typing import Any

from devs_kernel.core.bases import BaseAtomic
from devs_kernel.core.errors import SimulationError
from devs_kernel.core.time import show_time
from devs_kernel.engines.base import RunState

_SIGMA = attrgetter("sigma")


class SigmaCheck:
    """Call `pause` when the user gets the model, and `resume` before the run goes on."""

    def __init__(self, state: RunState) -> None:
        self._state = state
        self._models = [
            model
            for each in state.with_inner()
            for model in _timed_by_sigma(each.hierarchy.atomics)
        ]
        self._sigmas: list[Any] = []

    def pause(self) -> None:
        self._sigmas = list(map(_SIGMA, self._models))

    def forget(self) -> None:
        self._sigmas = []

    def resume(self, now: float) -> None:
        self.check(now)
        self.forget()

    def check(self, now: float) -> None:
        if not self._sigmas or self._sigmas == list(map(_SIGMA, self._models)):
            return
        for model, old in zip(self._models, self._sigmas, strict=True):
            if model.sigma is not old and model.sigma != old:
                states = self._state.with_inner()
                owner = next(s for s in states if id(model) in map(id, s.hierarchy.atomics))
                raise SimulationError(
                    f"{owner.hierarchy.path(model)}: sigma was changed from {old} to {model.sigma} "
                    f"while the run was paused at t={show_time(now)}\n"
                    "Only a transition moves a component's next event. Put sigma back, inject a "
                    "message, and call hold_in in deltext."
                )


def _timed_by_sigma(atomics: list[BaseAtomic]) -> list[BaseAtomic]:
    """A class with a `ta` of its own may have `sigma` for another use, or not at all.

    It may also read `sigma` by way of another member of its class.
    """

    def reads_sigma(cls: type[BaseAtomic]) -> bool:
        names = getattr(getattr(cls.ta, "__code__", None), "co_names", ("sigma",))
        return any(name == "sigma" or hasattr(cls, name) for name in names)

    timed = set(filter(reads_sigma, set(map(type, atomics))))
    return [model for model in atomics if type(model) in timed and hasattr(model, "sigma")]
