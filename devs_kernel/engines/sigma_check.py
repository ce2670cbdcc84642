"""Refuses a change to `sigma` that is made while a run is paused.

An engine asks for the time advance only after a transition, so the change would move no event.
Nor is it clear where the event should go: `hold_in(phase, 5)` reads as counting from the present
time, and `sigma += 5` as counting from the last transition.
"""

from collections.abc import Callable
from functools import cached_property
from operator import attrgetter
from typing import Any

from devs_kernel.core.bases import BaseAtomic
from devs_kernel.core.errors import SimulationError
from devs_kernel.core.time import show_time
from devs_kernel.engines.base import Behaviour, Engine, HasInnerRun, RunState

_SIGMA = attrgetter("sigma")
_SMALL_MODEL, _CHECKED_PER_STEP = 32, 8


class SigmaCheck:
    """Call `pause` when the user gets the model, and `resume` before the run goes on.

    Both read every atomic. A single step of a large model cannot afford that, so `around_step`
    checks the atomics that the step calls and a few others in rotation, and `finish` does the rest.
    """

    def __init__(self, state: RunState, is_on: bool = True) -> None:
        self._state = state
        self._models = _timed_by_sigma(state) if is_on else []
        self._sigmas: list[Any] = []
        self._cursor = 0
        self._is_unfinished = False

    def pause(self) -> None:
        self._sigmas = list(map(_SIGMA, self._models))

    def forget(self) -> None:
        self._sigmas, self._is_unfinished = [], False

    def resume(self, now: float) -> None:
        self.check(now)
        self.forget()

    def check(self, now: float, start: int = 0, stop: int | None = None) -> None:
        models, sigmas = self._models[start:stop], self._sigmas[start:stop]
        if sigmas and sigmas != list(map(_SIGMA, models)):
            for model, old in zip(models, sigmas, strict=True):
                if model.sigma is not old and model.sigma != old:
                    raise self._refusal(model, old, now)

    def finish(self, now: float) -> None:
        """Check every atomic, if steps have been taken that checked only some."""
        if self._is_unfinished:
            self.check(now)
            self._is_unfinished = False

    def around_step(self, engine: Engine, step: Callable[[], bool], now: float) -> bool:
        """Call `step`, which returns whether there was a step to take."""
        if len(self._sigmas) <= _SMALL_MODEL or not engine.has_local_steps:
            self.resume(now)
            taken = step()
            self.pause()
            return taken
        self.check(now, self._cursor, stop := self._cursor + _CHECKED_PER_STEP)
        self._cursor, self._is_unfinished = stop if stop < len(self._sigmas) else 0, True
        state, touched = self._state, _Touched(self, self._state, now)
        behaviours, state.behaviours = state.behaviours, touched  # type: ignore[assignment]
        try:
            taken = step()
        finally:
            state.behaviours = behaviours
            for k in touched.places:
                self._sigmas[k] = self._models[k].sigma
        if not taken:
            self.finish(now)
        return taken

    @cached_property
    def places(self) -> dict[int, int]:
        """The index of each watched atomic, by the `id` of the object."""
        return {id(model): k for k, model in enumerate(self._models)}

    def _refusal(self, model: BaseAtomic, old: object, now: float) -> SimulationError:
        owner = next(s for s in self._state.with_inner() if id(model) in map(id, s.atomics))
        late = self._is_unfinished
        return SimulationError(
            f"{owner.hierarchy.path(model)}: sigma was changed from {old} to {model.sigma} "
            f"while the run was paused {'at or before' if late else 'at'} t={show_time(now)}\n"
            "Only a transition moves a component's next event. Put sigma back, inject a "
            "message, and call hold_in in deltext."
        )


class _Touched(dict[int, Behaviour]):
    """Replaces the list of behaviours for one step, and checks each atomic before it is called."""

    def __init__(self, check: SigmaCheck, state: RunState, now: float) -> None:
        self._check, self._now = check, now
        self._atomics, self._behaviours = state.atomics, state.behaviours
        self.places: list[int] = []

    def __missing__(self, i: int) -> Behaviour:
        model, check = self._atomics[i], self._check
        inside = _timed_by_sigma(model._inner_run()) if isinstance(model, HasInnerRun) else ()
        for each in model, *inside:
            if (k := check.places.get(id(each))) is not None:
                if each.sigma is not check._sigmas[k]:
                    check.check(self._now, k, k + 1)
                self.places.append(k)
        self[i] = behaviour = self._behaviours[i]
        return behaviour


def _timed_by_sigma(state: RunState) -> list[BaseAtomic]:
    """The atomics, inside closures too, whose `ta` may read `sigma`."""
    atomics = [model for each in state.with_inner() for model in each.atomics]
    timed = set(filter(_reads_sigma, set(map(type, atomics))))
    return [model for model in atomics if type(model) in timed and hasattr(model, "sigma")]


def _reads_sigma(cls: type[BaseAtomic]) -> bool:
    """A `ta` of the class's own may ignore `sigma`, or read it through another member."""
    names = getattr(getattr(cls.ta, "__code__", None), "co_names", ("sigma",))
    return any(name == "sigma" or hasattr(cls, name) for name in names)
