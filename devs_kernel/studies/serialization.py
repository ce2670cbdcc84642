"""Serializes a job for a worker that has none of the user's files.

The user's classes and functions go by value, with their source, which the compiled engine reads.
They are one payload for the whole study, so that a worker translates them once. Where it can, a job
holds its model already built, and so with whatever was read from data files.
"""

import hashlib
import io
import linecache
import marshal
import os
import pickle
import sys
import threading
import weakref
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from types import CodeType, FunctionType, ModuleType
from typing import Any, NamedTuple

import cloudpickle

from devs_kernel import __version__
from devs_kernel.core.annotations import settle_annotations
from devs_kernel.core.bases import Component
from devs_kernel.core.errors import InputError
from devs_kernel.core.hierarchy import Hierarchy
from devs_kernel.core.seeding import global_generators, original
from devs_kernel.state.clone import clone
from devs_kernel.state.digest import Survey
from devs_kernel.studies.isolation import Isolation
from devs_kernel.studies.runner import Batch, Runner
from devs_kernel.studies.runs import Job
from devs_kernel.studies.shared_state import SharedState

_VERSIONS = f"devs-kernel {__version__} on Python {sys.version_info[0]}.{sys.version_info[1]}"
_packing = threading.Lock()
_local_jobs: weakref.WeakValueDictionary[str, Job] = weakref.WeakValueDictionary()
"""This process uses its own jobs, since unpickling a class here would rewrite it."""
_unpacked: dict[bytes, list[Any]] = {}
_thread = threading.local()


class Payload(NamedTuple):
    label: str
    version: str
    definitions: bytes
    job: bytes


class Copies:
    """Makes models from one that is never run.

    What its code also reaches through a class or a module stays one object, as in the original.
    """

    def __init__(self, original: Component) -> None:
        self.original = original
        shared = SharedState(Survey(original).definitions, follows_imports=False).objects()
        has_parts = any(isinstance(thing, Component) for thing in shared)
        self._shared = [] if has_parts else shared

    def __call__(self, seed: int) -> Component:
        memo = {id(thing): thing for thing in (*self._shared, *global_generators().values())}
        copy: Component = clone(Hierarchy(self.original), memo)
        return copy


class _GlobalsOf:
    """Stands for the globals of a module, so that on a worker its functions still share them."""

    def __init__(self, module: ModuleType) -> None:
        self.module = module

    def __reduce__(self) -> Any:
        return vars, (self.module,)


def _global_generator(name: str) -> Any:
    return global_generators()[name]


def _itself(thing: Any) -> Any:
    return thing


class JobSerializer:
    def __init__(self) -> None:
        self._definitions = b""
        self._numbers: dict[int, int] = {}
        self._kept: list[Any] = []
        self._modules: list[ModuleType] = []

    def serialize(self, job: Job) -> Payload:
        label = os.urandom(12).hex()
        _local_jobs[label] = job
        isolation = Isolation(job)
        with isolation.session():
            model, stands_alone = isolation.run(
                lambda seed: (job.make(seed), not isolation.is_disturbed()), 0
            )
        survey = Survey(model, job.make)
        with _by_value(survey.modules):
            try:
                if not self._definitions:
                    self._serialize_definitions(survey)
                if job.alike and stands_alone:
                    with suppress(Exception):  # then the worker builds it
                        built = replace(job, make=Copies(model))
                        built.make(0)
                        return Payload(label, _VERSIONS, self._definitions, self._dump(built))
                return Payload(label, _VERSIONS, self._definitions, self._dump(job))
            except (pickle.PicklingError, TypeError, RecursionError) as error:
                raise InputError(
                    f"{model.name} cannot be sent to other processes: {error}. Keep open files, "
                    "locks and generators out of its module's globals, or use one worker."
                ) from None

    def _serialize_definitions(self, survey: Survey) -> None:
        sources = {file: linecache.getlines(file) for file in survey.files}
        # An object that a definition and a job both refer to must arrive as one object.
        self._modules = list(survey.opened)
        objects = SharedState(survey.definitions, follows_imports=False).objects()
        self._kept = [*survey.definitions, *self._modules, *objects]
        self._definitions = self._dump((sources, self._kept))
        self._numbers = {id(thing): k for k, thing in enumerate(self._kept)}

    def _dump(self, thing: Any) -> bytes:
        numbers, modules, file = self._numbers, self._modules, io.BytesIO()

        class Pickler(cloudpickle.Pickler):  # type: ignore[misc]
            def persistent_id(self, thing: Any) -> int | None:
                return numbers.get(id(thing))

            def reducer_override(self, thing: Any) -> Any:
                if isinstance(thing, CodeType):  # cloudpickle would drop the name of its file
                    return marshal.loads, (marshal.dumps(thing),)
                for name, generator in global_generators().items():
                    if thing is generator:  # as after `from random import random`
                        return _global_generator, (name,)
                if any(thing is module for module in modules):
                    members = {k: v for k, v in vars(thing).items() if k != "__builtins__"}
                    return ModuleType, (thing.__name__,), members
                if isinstance(thing, FunctionType) and original(thing) is not thing:
                    return _itself, (original(thing),)
                if isinstance(thing, FunctionType):
                    settle_annotations(thing)  # cloudpickle reads them
                return super().reducer_override(thing)

        pickler = Pickler(file)
        pickler.globals_ref.update({id(vars(module)): _GlobalsOf(module) for module in modules})
        pickler.dump(thing)
        return file.getvalue()


@contextmanager
def _by_value(names: set[str]) -> Iterator[None]:
    with _packing:
        names = (names & sys.modules.keys()) - cloudpickle.list_registry_pickle_by_value()
        modules = [sys.modules[name] for name in names if sys.modules[name].__name__ == name]
        for module in modules:
            cloudpickle.register_pickle_by_value(module)
        try:
            yield
        finally:
            for module in modules:
                cloudpickle.unregister_pickle_by_value(module)


def work(payload: Payload, seeds: Sequence[int]) -> Batch:
    """Run these seeds on a worker. Each thread keeps its last model loaded."""
    if getattr(_thread, "label", None) != payload.label:
        _thread.runner = Runner(_local_jobs.get(payload.label) or _deserialize(payload))
        _thread.label = payload.label
    batch: Batch = _thread.runner.run(seeds)
    return batch


def _deserialize(payload: Payload) -> Job:
    if payload.version != _VERSIONS:
        raise InputError(
            f"a worker has {_VERSIONS}, and this machine {payload.version}. "
            "Install the same on all."
        )
    key = hashlib.sha256(payload.definitions).digest()
    with _packing:
        if key not in _unpacked:
            sources, found = pickle.loads(payload.definitions)
            for file, lines in sources.items():
                linecache.cache[file] = sum(map(len, lines)), None, lines, file
            _unpacked.clear()
            _unpacked[key] = found
        definitions = _unpacked[key]

    class Unpickler(pickle.Unpickler):
        def persistent_load(self, number: int) -> Any:
            return definitions[number]

    job: Job = Unpickler(io.BytesIO(payload.job)).load()
    return job
