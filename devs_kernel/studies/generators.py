"""The random number generators that a model may use in place of `self.rng`.

Those are the global ones of `random` and `numpy.random`, and instances that it makes itself.
"""

import hashlib
import os
import random
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from devs_kernel.core.errors import InputError
from devs_kernel.core.seeding import seed_globals
from devs_kernel.core.users import is_users
from devs_kernel.engines.saved_state import Named, Saved, SavedState

_python: Any = random.random.__self__  # type: ignore[attr-defined]
_numpy: Any = np.random.random.__self__  # type: ignore[attr-defined]
GLOBALS = {"random": _python, "numpy.random": _numpy}
KINDS = (random.Random, np.random.RandomState, np.random.BitGenerator, np.random.SeedSequence)
"""A `numpy.random.Generator` has no state but that of its bit generator."""

_lock = threading.RLock()
_MISSING = object()


class _Owner:
    """The thread that is running a model, the seed of its run, and the entropy asked for so far."""

    thread: int | None = None
    seed: object = 0
    requests = 0
    system_draw = ""
    """The file and line at which the run has drawn from the operating system, if it has."""


def _hashed(*parts: object) -> int:
    return int.from_bytes(hashlib.sha256(ascii(parts).encode()).digest()[:16])


def seed_run(seed: int) -> None:
    """Seed the global generators, and any that is later made without a seed."""
    seed_globals(seed)
    _Owner.seed, _Owner.requests, _Owner.system_draw = seed, 0, ""


def _entropy() -> int:
    _Owner.requests += 1
    return _hashed("entropy", _Owner.seed, _Owner.requests)


def _replacements_of_entropy() -> Iterator[tuple[Any, str, Any]]:
    """`Random()` and `default_rng()` take their seeds from the run's, not from the system."""
    seed = random.Random.seed

    def seed_instance(self: random.Random, a: Any = None, version: int = 2) -> None:
        is_ours = a is None and _Owner.thread == threading.get_ident()
        seed(self, _entropy() if is_ours else a, version)

    def seed_global(a: Any = None, version: int = 2) -> None:
        is_ours = _Owner.thread in (None, threading.get_ident())
        seed_instance(_python if is_ours else _OTHERS[0], a, version)

    seed_global._devs_original = random.seed  # type: ignore[attr-defined]
    yield from ((random.Random, "seed", seed_instance), (random, "seed", seed_global))
    for name in ("random", "getrandbits"):
        yield random.SystemRandom, name, _noticing(getattr(random.SystemRandom, name))
    # Where numpy has no such name, `require_sound_seeding` refuses the model.
    if system := getattr(np.random.bit_generator, "randbits", None):

        def randbits(count: int) -> int:
            return _entropy() if _Owner.thread == threading.get_ident() else int(system(count))

        yield np.random.bit_generator, "randbits", randbits


def _noticing(method: Callable[..., Any]) -> Callable[..., Any]:
    """A method of `SystemRandom` that notes a call from the user's code."""

    def call(*arguments: Any) -> Any:
        frame: Any = sys._getframe(1)
        while frame.f_globals.get("__name__") in ("random", "secrets"):
            frame = frame.f_back
        is_ours = _Owner.thread == threading.get_ident()
        if is_ours and is_users(frame.f_globals.get("__name__", "__main__")):
            _Owner.system_draw = f"{os.path.basename(frame.f_code.co_filename)}:{frame.f_lineno}"
        return method(*arguments)

    return call


def require_no_system_draw() -> None:
    if _Owner.system_draw:
        raise InputError(
            f"{_Owner.system_draw}: SystemRandom and secrets take no seed, so no replication could "
            "be repeated. Draw from self.rng."
        )


def _by_thread(ours: Callable[..., Any], theirs: Callable[..., Any]) -> Callable[..., Any]:
    this_thread = threading.get_ident

    def call(*arguments: Any, **keywords: Any) -> Any:
        if _Owner.thread == this_thread() or _Owner.thread is None:
            return ours(*arguments, **keywords)
        return theirs(*arguments, **keywords)

    call._devs_original = ours  # type: ignore[attr-defined]
    return call


def _replacements_by_thread() -> Iterator[tuple[Any, str, Any]]:
    """Other threads, such as those of a Dask worker, draw from generators of their own.

    The methods of `random` that are written in Python all call `random` or `getrandbits`.
    """
    for name in ("random", "getrandbits", "gauss"):
        divided = _by_thread(getattr(_python, name), getattr(_OTHERS[0], name))
        yield from ((random, name, divided), (_python, name, divided))
    for name, method in list(vars(np.random).items()):
        if getattr(method, "__self__", None) is _numpy:
            yield np.random, name, _by_thread(method, getattr(_OTHERS[1], name))


_OTHERS = random.Random(), np.random.RandomState()
_OF_ENTROPY, _BY_THREAD = list(_replacements_of_entropy()), list(_replacements_by_thread())
_REPLACEMENTS = {id(new) for _, _, new in _OF_ENTROPY + _BY_THREAD}


def original(thing: Any) -> Any:
    """The function that `thing` stands in for within `own_globals`; or else `thing` itself."""
    return getattr(thing, "_devs_original", thing) if id(thing) in _REPLACEMENTS else thing


@contextmanager
def own_globals() -> Iterator[None]:
    """Has the global generators to this thread, and leaves them as they were."""
    with _lock:
        wanted = _OF_ENTROPY + _BY_THREAD * (threading.active_count() > 1)
        before = [(owner, name, vars(owner).get(name, _MISSING)) for owner, name, _ in wanted]
        states = random.getstate(), np.random.get_state(legacy=False)
        run = _Owner.thread, _Owner.seed, _Owner.requests
        try:
            _Owner.thread = threading.get_ident()
            for replacement in wanted:
                setattr(*replacement)
            yield
        finally:
            random.setstate(states[0])
            np.random.set_state(states[1])
            for owner, name, value in before:
                if value is _MISSING:
                    vars(owner).pop(name, None)
                else:
                    setattr(owner, name, value)
            _Owner.thread, _Owner.seed, _Owner.requests = run


def global_states() -> tuple[object, object]:
    """Of `random` and `numpy.random`, to be compared."""
    state: Any = np.random.get_state()
    return random.getstate(), (state[1].tobytes(), *state[2:])


def reseed(generator: Any, *words: object) -> None:
    """Seed a generator in place, from a hash of the words."""
    seed = _hashed(*words)
    if isinstance(generator, random.Random):
        generator.seed(seed)
    elif isinstance(generator, np.random.RandomState):
        kind = getattr(np.random, str(generator.get_state(legacy=False)["bit_generator"]))
        generator.set_state(kind(seed).state)
    else:
        generator.__init__(seed)


def origin(generator: Any) -> int:
    """A hash that is equal for two generators with one seed, if they have drawn about as much."""
    if isinstance(generator, random.Random):
        return _hashed(generator.getstate()[1][:-1])
    if isinstance(generator, np.random.RandomState):
        state = generator.get_state(legacy=False)["state"]
    elif isinstance(sequence := getattr(generator, "seed_seq", generator), np.random.SeedSequence):
        state = {"key": sequence.generate_state(4)}
    else:
        state = generator.state["state"]
    return _hashed([np.asarray(value).tolist() for key, value in state.items() if key != "pos"])


class SavedGenerator(Saved):
    """It is seeded for each run, so it needs restoring only when the runs are over."""

    def __init__(self, name: str, thing: Any) -> None:
        super().__init__(name, thing)
        if isinstance(thing, random.Random):
            self._state: Any = thing.getstate()
        elif isinstance(thing, np.random.RandomState):
            self._state = thing.get_state(legacy=False)
        else:
            self._state = thing.state
        self._sequence = getattr(thing, "seed_seq", None)

    def has_changed(self) -> bool:
        return True

    def restore(self) -> None:
        thing, state = self.thing, self._state
        if isinstance(thing, random.Random):
            thing.setstate(state)
        elif isinstance(thing, np.random.RandomState):
            thing.set_state(state)
        elif isinstance(thing, np.random.SeedSequence):
            type(thing).__init__(thing, **state)
        else:
            if self._sequence is not None:
                thing.__init__(self._sequence)
            thing.state = state


class Holdings(SavedState):
    """It sets apart the `generators` that it meets, each under a name of its own."""

    def __init__(self, roots: Iterable[Named]) -> None:
        self.generators: dict[str, Any] = {}
        self.wrappers: list[np.random.Generator] = []
        super().__init__(roots)

    def _visit(self, name: str, thing: Any) -> Iterator[Named]:
        if issubclass(type(thing), np.random.Generator):
            self.wrappers.append(thing)
            yield name, thing.bit_generator
        elif not issubclass(type(thing), KINDS):
            yield from super()._visit(name, original(thing))
        elif not (thing is _python or thing is _numpy or isinstance(thing, random.SystemRandom)):
            while name in self.generators:
                name += "'"
            self.generators[name] = thing
