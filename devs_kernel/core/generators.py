"""Puts `random`, `numpy.random` and generators made without a seed under the seed of a run.

Importing this imports numpy. `seeding` has the functions for modules that must not.
"""

import hashlib
import os
import random
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from devs_kernel.core.errors import InputError
from devs_kernel.core.users import is_users

_python: Any = random.random.__self__  # type: ignore[attr-defined]
_numpy: Any = np.random.random.__self__  # type: ignore[attr-defined]
GLOBALS = {"random": _python, "numpy.random": _numpy}

_lock = threading.RLock()
_MISSING = object()


class _Owner:
    """The thread that is running a model, the seed of its run, and the entropy asked for so far."""

    thread: int | None = None
    seed: object = 0
    requests = 0
    system_draw = ""
    """The file and line at which the run has drawn from the operating system, if it has."""


def hashed(*parts: object) -> int:
    return int.from_bytes(hashlib.sha256(ascii(parts).encode()).digest()[:16])


def seed_run(seed: int) -> None:
    """Seed the global generators, and any that is later made without a seed."""
    random.seed(seed)
    np.random.seed(seed % 2**32)
    _Owner.seed, _Owner.requests, _Owner.system_draw = seed, 0, ""


def _entropy() -> int:
    _Owner.requests += 1
    return hashed("entropy", _Owner.seed, _Owner.requests)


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
