"""Isolates replications: each finds the shared state unchanged, and its generators seeded."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from time import perf_counter
from typing import Any, TypeVar

from devs_kernel.core.bases import Component
from devs_kernel.core.errors import InputError
from devs_kernel.core.seeding import (
    global_generators,
    own_globals,
    require_no_system_draw,
    seed_globals,
)
from devs_kernel.state.restore import Attributes, Position, Saved, SavedGenerator
from devs_kernel.studies.generators import GeneratorFinder, reseed
from devs_kernel.studies.runs import Job
from devs_kernel.studies.shared_state import Cache, SharedState, users_modules

T = TypeVar("T")
_BUDGET = 5000
"""This many comparisons are made after each run. Larger objects are compared after each batch."""
IMPORT_SEED = 2**62 + 2**31
"""What a module draws as it is imported must not depend on which run came first."""


class Isolation:
    """All of the model's Python code must run through `run` or `run_all`, within a `session`."""

    def __init__(self, job: Job) -> None:
        self._job = job
        self._imported: list[str] = []
        self.changed: set[str] = set()
        """The names of the shared state that runs have changed."""
        self.overhead = 0.0
        """The seconds that the last comparison of the large objects took."""
        with own_globals():
            self._survey()

    def _survey(self) -> None:
        self.shared = shared = SharedState(self._job.make, self._imported)
        self._modules = set(sys.modules)
        named = {id(thing): (name, thing) for name, thing in shared.generators.items()}
        named |= {id(thing): (name, thing) for name, thing in self._job.generators}
        self.generators = list(named.values())
        self._states = [SavedGenerator(*pair) for pair in self.generators]
        self._often: list[Saved] = []
        self._seldom: list[Saved] = []
        spent = 0
        for entry in shared.entries:  # those nearest to the code come first
            # A class or a module is always compared, since its changes may cancel out in a batch.
            is_namespace = isinstance(entry.thing, type | dict) and isinstance(entry, Attributes)
            if is_namespace or isinstance(entry, Cache | Position):
                self._often.append(entry)
            elif spent + entry.cost <= _BUDGET:
                self._often.append(entry)
                spent += entry.cost
            else:
                self._seldom.append(entry)

    @contextmanager
    def session(self) -> Iterator[None]:
        """Restore the shared state and all the generators when the block ends."""
        with own_globals():
            self._modules = set(sys.modules)
            try:
                yield
            except BaseException:
                self.shared.restore()
                raise
            finally:
                for state in self._states:
                    state.restore()

    def run(self, work: Callable[[int], T], seed: int) -> T:
        return self.run_all(work, [seed])[0]

    def run_all(self, work: Callable[[int], T], seeds: list[int]) -> list[T]:
        """Run each seed. If a large object changed, check it after each run and repeat them."""
        while True:
            done = [self._run(work, seed) for seed in seeds]
            began = perf_counter()
            changed = self._undo(self._seldom)
            self.overhead = perf_counter() - began
            self._often += changed
            if changed:
                watched = set(map(id, changed))
                self._seldom = [entry for entry in self._seldom if id(entry) not in watched]
            if not changed or len(seeds) == 1:
                return done

    def _run(self, work: Callable[[int], T], seed: int) -> T:
        while True:
            self._seed(seed)
            found = work(seed)
            require_no_system_draw()
            self._undo(self._often)
            if len(sys.modules) == len(self._modules) or not self._import_again():
                return found

    def _seed(self, seed: int) -> None:
        seed_globals(seed)
        for name, generator in self.generators:
            reseed(generator, seed, name)

    def start_again(self, seed: int) -> None:
        """Undo and reseed, for work that abandons its first attempt at a run."""
        self._undo(self._often)
        self._seed(seed)

    def is_disturbed(self) -> bool:
        """Whether the work so far has changed the shared state, apart from filling caches."""
        entries = self.shared.entries
        return any(not isinstance(entry, Cache) and entry.has_changed() for entry in entries)

    def _undo(self, entries: list[Saved]) -> list[Saved]:
        changed = [entry for entry in entries if entry.has_changed()]
        for entry in changed:
            if isinstance(entry, Position) and not entry.can_restore:
                raise InputError(
                    f"the model takes items from {entry.name}, which all replications share and "
                    "which cannot be wound back. Make it in the model's __init__, or use a list."
                )
            if isinstance(entry, Attributes):
                names = ((entry.name, key) for key in entry.differences())
                self.changed.update(".".join(filter(None, name)) for name in names)
            elif not isinstance(entry, Cache):
                self.changed.add(entry.name)
        for entry in changed:
            entry.restore()
        return changed

    def _import_again(self) -> bool:
        """Import afresh any user's modules that the run imported, and return whether it did."""
        new = users_modules([name for name in list(sys.modules) if name not in self._modules])
        new = [name for name in new if name not in self._imported and _can_import(name)]
        if not new:
            self._modules = set(sys.modules)
            return False
        self._undo(self._seldom)
        for state in self._states:
            state.restore()
        for name in new:
            del sys.modules[name]
        for name in sorted(new):
            import_seeded(name)
        self._imported += new
        self._survey()
        return True

    def model(self, seed: int) -> Component:
        """Build a model, and reseed from this run's seed each generator that has a fixed one."""
        model = self._job.model(seed)
        self.reseed_fixed(model, seed)
        return model

    def reseed_fixed(self, model: Component, seed: int) -> None:
        if fixed := self._job.fixed:
            held = (
                generators_in(model)
                if fixed.keys() - global_generators().keys()
                else global_generators()
            )
            for name in fixed.keys() & held.keys():
                reseed(held[name], seed, name, fixed[name])


def generators_in(model: Component) -> dict[str, Any]:
    """Return by name the generators that the model holds, and the global ones."""
    return GeneratorFinder([(str(model.name), model)]).generators | global_generators()


def import_seeded(name: str) -> None:
    """Import a module with the global generators seeded. Call it within `own_globals`."""
    seed_globals(IMPORT_SEED)
    import_module(name)


def _can_import(name: str) -> bool:
    """Return whether a module can be imported by its name. One loaded from a path may not be."""
    parent = sys.modules.get(name.rpartition(".")[0])
    for finder in sys.meta_path:
        with suppress(Exception):
            if spec := finder.find_spec(name, getattr(parent, "__path__", None)):
                return spec.origin == sys.modules[name].__file__
    return False
