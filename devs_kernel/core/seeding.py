"""Seeds the global generators of `random` and `numpy.random`.

Models written for other simulators draw from those, and not from `self.rng`. The commands seed
them, so that a run repeats. `Simulation` does not, since they belong to the program that calls it.
"""

from contextlib import AbstractContextManager

from devs_kernel.core.streams import text_key


def seed_globals(seed: int) -> None:
    """Call this before a model is built, because its constructor may draw."""
    from devs_kernel.core.generators import seed_run

    seed_run(seed)


def seeded_entropy() -> AbstractContextManager[None]:
    """Within it, `seed_globals` also fixes each generator that is made without a seed."""
    from devs_kernel.core.generators import own_globals

    return own_globals()


def seed_globals_for_import(seed: int) -> None:
    """What a file draws as it is imported must be independent of what its model draws later."""
    seed_globals(text_key(f"import {seed}")[0])
