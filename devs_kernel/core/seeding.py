"""Puts `random`, `numpy.random` and generators made without a seed under the seed of a run.

Models written for other simulators draw from those, and not from `self.rng`. The commands seed
them, so that a run repeats. `Simulation` does not, since they belong to the program that calls it.

Importing numpy takes longer than a small run, so this module never does it. If the model imports
`numpy.random` later, it is seeded at that moment.
"""

import hashlib
import os
import random
import sys
import threading
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import Any

from devs_kernel.core.errors import InputError
from devs_kernel.core.streams import text_key
from devs_kernel.core.user_code import is_users

Patch = tuple[Any, str, Any]
"""A module or other object, the name of one of its functions, and the replacement."""

_lock = threading.RLock()
_originals: dict[int, Any] = {}


class _Run:
    """The thread that is running a model, the seed of its run, and what it has done so far."""

    thread: int | None = None
    seed: int | None = None
    entropy_requests = 0
    self_seeded: frozenset[str] = frozenset()
    system_draw = ""
    """The file and line at which the run has drawn from the operating system, if it has."""
    cleanup: ExitStack | None = None
    """Undoes the patches when the outermost `own_globals` ends."""


def hashed(*parts: object) -> int:
    return int.from_bytes(hashlib.sha256(ascii(parts).encode()).digest()[:16])


def seed_globals(seed: int, keep: Collection[str] = ()) -> None:
    """Seed the global generators, except those of the modules named in `keep`.

    Call this before a model is built, because its constructor may draw. Within `own_globals`, it
    also fixes each generator that is later made without a seed.
    """
    if "random" not in keep:
        random.seed(seed)
    if "numpy.random" not in sys.modules:
        _NumpyImportHook.install()
    elif "numpy.random" not in keep:
        sys.modules["numpy.random"].seed(seed % 2**32)
    _Run.seed, _Run.entropy_requests, _Run.system_draw = seed, 0, ""
    _Run.self_seeded = frozenset(keep)


def seed_globals_for_import(seed: int) -> None:
    """What a file draws as it is imported must be independent of what its model draws later."""
    seed_globals(text_key(f"import {seed}")[0])


def self_seeded() -> list[str]:
    """Which of `random` and `numpy.random` the model's code has seeded within `own_globals`."""
    return sorted(_Run.self_seeded, reverse=True)


def global_generators() -> dict[str, Any]:
    """The generators behind the functions of `random` and `numpy.random`. This imports numpy."""
    import numpy.random

    return {"random": random._inst, "numpy.random": original(numpy.random.random).__self__}


def original(thing: Any) -> Any:
    """The function that `thing` replaces within `own_globals`, or else `thing` itself."""
    return _originals.get(id(thing), thing)


def require_no_system_draw() -> None:
    if _Run.system_draw:
        raise InputError(
            f"{_Run.system_draw}: SystemRandom and secrets take no seed, so no replication could "
            "be repeated. Draw from self.rng."
        )


@contextmanager
def own_globals() -> Iterator[None]:
    """Reserve the global generators for this thread, and leave them afterwards as they were."""
    with _lock, ExitStack() as cleanup:
        for name in ("thread", "seed", "entropy_requests", "self_seeded", "cleanup"):
            cleanup.callback(setattr, _Run, name, getattr(_Run, name))
        _Run.thread, _Run.cleanup = threading.get_ident(), _Run.cleanup or cleanup
        cleanup.callback(random.setstate, random.getstate())
        _patch(cleanup, *_python_patches())
        if "numpy.random" in sys.modules:
            _own_numpy(cleanup, sys.modules["numpy.random"])
        else:
            _NumpyImportHook.install()
        yield


def _own_numpy(cleanup: ExitStack, module: Any) -> None:
    cleanup.callback(original(module.set_state), module.get_state(legacy=False))
    _patch(cleanup, *_numpy_patches(module))


def _patch(cleanup: ExitStack, always: list[Patch], threaded: list[Patch]) -> None:
    for owner, name, replacement in always + threaded * (threading.active_count() > 1):
        if name in vars(owner):
            cleanup.callback(setattr, owner, name, vars(owner)[name])
        else:
            cleanup.callback(delattr, owner, name)
        setattr(owner, name, replacement)


class _NumpyImportHook:
    """An import finder that seeds and patches `numpy.random` as soon as it has been imported."""

    @classmethod
    def install(cls) -> None:
        if cls not in sys.meta_path:
            sys.meta_path.insert(0, cls)

    @classmethod
    def find_spec(cls, name: str, path: Any = None, target: Any = None) -> Any:
        if name != "numpy.random":
            return None
        others: Iterable[Any] = (finder for finder in sys.meta_path if finder is not cls)
        spec = next(filter(None, (finder.find_spec(name, path) for finder in others)))
        execute = spec.loader.exec_module

        def execute_and_seed(module: Any) -> None:
            execute(module)
            seed = module.seed
            if _Run.cleanup is not None:
                _own_numpy(_Run.cleanup, module)
            if _Run.seed is not None:
                seed(_Run.seed % 2**32)

        spec.loader.exec_module = execute_and_seed
        return spec


def _is_ours() -> bool:
    return _Run.thread == threading.get_ident()


def _entropy() -> int:
    _Run.entropy_requests += 1
    return hashed("entropy", _Run.seed or 0, _Run.entropy_requests)


@cache
def _python_patches() -> tuple[list[Patch], list[Patch]]:
    """The patches that are always needed, and those that keep other threads' draws apart.

    The methods of `random` that are written in Python all call `random` or `getrandbits`.
    """
    seed, ours, others = random.Random.seed, random._inst, random.Random()

    def seed_instance(self: random.Random, a: Any = None, version: int = 2) -> None:
        seed(self, _entropy() if a is None and _is_ours() else a, version)

    def seed_global(a: Any = None, version: int = 2) -> None:
        _note_seeding("random", a)
        seed_instance(ours if _Run.thread is None or _is_ours() else others, a, version)

    _originals[id(seed_global)] = random.seed
    always: list[Patch] = [(random.Random, "seed", seed_instance), (random, "seed", seed_global)]
    for name in ("random", "getrandbits"):
        method = _noting_system_draws(getattr(random.SystemRandom, name))
        always.append((random.SystemRandom, name, method))
    threaded: list[Patch] = []
    for name in ("random", "getrandbits", "gauss"):
        method = _by_thread(getattr(ours, name), getattr(others, name))
        threaded += (random, name, method), (ours, name, method)
    return always, threaded


@cache
def _numpy_patches(module: Any) -> tuple[list[Patch], list[Patch]]:
    """The same two groups for `numpy.random`."""
    ours, others = module.random.__self__, module.RandomState()
    reseed = _by_thread(module.seed, others.seed)

    def seed_global(seed: Any = None) -> None:
        _note_seeding("numpy.random", seed)
        reseed(seed)

    _originals[id(seed_global)] = module.seed
    always: list[Patch] = [(module, "seed", seed_global)]
    # If numpy has no such name, `require_sound_seeding` refuses the model.
    if system := getattr(module.bit_generator, "randbits", None):

        def randbits(count: int) -> int:
            return _entropy() if _is_ours() else int(system(count))

        always.append((module.bit_generator, "randbits", randbits))
    return always, [
        (module, name, _by_thread(method, getattr(others, name)))
        for name, method in vars(module).items()
        if getattr(method, "__self__", None) is ours and name != "seed"
    ]


def _note_seeding(module: str, seed: object) -> None:
    if _is_ours():
        _Run.self_seeded = _Run.self_seeded - {module} | ({module} if seed is not None else set())


def _noting_system_draws(method: Callable[..., Any]) -> Callable[..., Any]:
    """Wrap a method of `SystemRandom`, so that a call from the user's code is recorded."""

    def call(*arguments: Any) -> Any:
        frame: Any = sys._getframe(1)
        while frame.f_globals.get("__name__") in ("random", "secrets"):
            frame = frame.f_back
        if _is_ours() and is_users(frame.f_globals.get("__name__", "__main__")):
            _Run.system_draw = f"{os.path.basename(frame.f_code.co_filename)}:{frame.f_lineno}"
        return method(*arguments)

    return call


def _by_thread(ours: Callable[..., Any], theirs: Callable[..., Any]) -> Callable[..., Any]:
    """Other threads, such as those of a Dask worker, draw from generators of their own."""
    this_thread = threading.get_ident

    def call(*arguments: Any, **keywords: Any) -> Any:
        if _Run.thread == this_thread() or _Run.thread is None:
            return ours(*arguments, **keywords)
        return theirs(*arguments, **keywords)

    _originals[id(call)] = ours
    return call


def global_states() -> tuple[object, object]:
    """Return a value that changes with each draw from `random` or `numpy.random`."""
    import numpy as np

    state: Any = np.random.get_state()
    return random.getstate(), (state[1].tobytes(), *state[2:])
