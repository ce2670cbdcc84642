"""Finds and seeds the random number generators that a model may use in place of `self.rng`.

Those are the global ones of `random` and `numpy.random`, and instances that it makes itself.
"""

import random
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from devs_kernel.core.seeding import global_generators, hashed, original
from devs_kernel.state.restore import Named, SavedState

KINDS = (random.Random, np.random.RandomState, np.random.BitGenerator, np.random.SeedSequence)
"""A `numpy.random.Generator` has no state but that of its bit generator."""


def reseed(generator: Any, *words: object) -> None:
    """Seed a generator in place, from a hash of the words."""
    seed = hashed(*words)
    if isinstance(generator, random.Random):
        generator.seed(seed)
    elif isinstance(generator, np.random.RandomState):
        kind = getattr(np.random, str(generator.get_state(legacy=False)["bit_generator"]))
        generator.set_state(kind(seed).state)
    else:
        generator.__init__(seed)


def origin(generator: Any) -> int:
    """Return a hash that is equal for generators with one seed that have drawn about as much."""
    if isinstance(generator, random.Random):
        return hashed(generator.getstate()[1][:-1])
    if isinstance(generator, np.random.RandomState):
        state = generator.get_state(legacy=False)["state"]
    elif isinstance(sequence := getattr(generator, "seed_seq", generator), np.random.SeedSequence):
        state = {"key": sequence.generate_state(4)}
    else:
        state = generator.state["state"]
    return hashed([np.asarray(value).tolist() for key, value in state.items() if key != "pos"])


class GeneratorFinder(SavedState):
    """Collects the random number `generators` that it reaches, each under a distinct name."""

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
        elif not (thing in global_generators().values() or isinstance(thing, random.SystemRandom)):
            while name in self.generators:
                name += "'"
            self.generators[name] = thing
