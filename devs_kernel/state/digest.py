"""Computes a digest of a built model: of its values, and of the user's code that it can reach.

The digest covers what data files put into it, and not comments, line numbers, or the rest of a
script. So a study resumes after an edit that cannot matter, and not after one that can.
"""

import hashlib
import os
import re
import sys
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import suppress
from enum import Enum
from functools import partial
from pathlib import PurePath
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

from devs_kernel.core.adapters import Adapter
from devs_kernel.core.bases import Component, Port
from devs_kernel.core.seeding import original
from devs_kernel.core.user_code import is_users
from devs_kernel.state.classify import ATOMS, opaque_to
from devs_kernel.state.variables import attributes, captured_by, names_in

_HOUSEKEEPING = frozenset(
    "__module__ __doc__ __dict__ __weakref__ __firstlineno__ __slotnames__ __dataclass_fields__ "
    "__annotations__ __annotate_func__ __annotations_cache__ __static_attributes__ "
    "__abstractmethods__ _abc_impl _value2member_map_".split()
)
OWN_MODULE = frozenset({"globals", "eval", "exec"})
REFLECTION = OWN_MODULE | {
    "getattr",
    "vars",
    "__dict__",
    "getmembers",
    "attrgetter",
    "methodcaller",
}
"""Code that uses one of these names can reach attributes that it does not mention."""
_FILE_NAME = re.compile(r"[^\0\n]{1,250}\.[A-Za-z]\w{0,8}")
_STORED_MODULES = {
    "loading.source_locations": "verify.places",
    "pypdevs.adapters": "pypdevs.stand_ins",
    "pypdevs.hierarchy": "pypdevs.adapting",
    "pypdevs.message_copy": "pypdevs.copying",
    "pypdevs.ordering": "pypdevs.clock",
    "dynamics.equations.flattening": "dynamics.native.planning",
    "dynamics.equations.functions": "dynamics.native.functions",
    "dynamics.equations.integrating": "dynamics.native.integrating",
    "dynamics.equations.parsing": "dynamics.native.parsing",
    "sites.cell_state": "sites.spots",
    "sites.deadlock": "sites.watch",
}
_STORED_NAMES = {
    "_adapter_class": "_stand_in_class",
    "ActivityNetwork": "Network",
    "DeadlockDetector": "Watch",
    "EquationSystem": "Native",
    "MachineType": "Kind",
    "OrderQueue": "Radio",
    "SiteController": "Foreman",
    "SiteLayout": "Layout",
    "TripLine": "Round",
    "WorkRule": "Job",
    **{f"{kind}Adapter": f"{kind}StandIn" for kind in ("Atomic", "Classic", "Coupled")},
    **{f"devs_kernel.{new}": f"devs_kernel.{old}" for new, old in _STORED_MODULES.items()},
}
"""Stored digests include these names of our own code, so a renamed one is hashed as before."""
_STORED_ATTRIBUTES = {
    "devs_kernel.core.protocols.NeedsPython": {"_why_python": "_devs_not_compiled"},
    "devs_kernel.sites.controller.SiteController": {"detector": "watch", "order_queue": "radio"},
    "devs_kernel.sites.plan.Plan": {"_distance_fields": "_signposts"},
    "devs_kernel.sites.site.Site": {"_controller": "_foreman"},
}


class Survey:
    """Walks all that some objects can reach, and computes the `digest` of it.

    `definitions` are the user's classes and functions that it met, and `modules` are their modules.
    It visits only those members of a module that the code names, or all of them with `whole`.
    """

    def __init__(self, *things: Any, whole: bool = False) -> None:
        self.definitions: list[Any] = []
        self.modules: set[str] = set()
        self.files: set[str] = set()
        self._seen: dict[int, tuple[int, Any]] = {}
        self.mentioned: set[str] = set()
        self._whole = whole
        self._texts: set[str] = set()
        self.opened: dict[ModuleType, set[str]] = {}
        self._words: list[str] = []
        pending = deque(things)  # a queue, since recursion would overflow on a large model
        while pending:
            while pending:
                pending.extend(self._visit(pending.popleft()))
            pending.extend(self._members())
        if self.mentioned & {"environ", "getenv"}:
            names = self._texts & set(os.environ)
            self._words += (f"{name}={os.environ[name]}" for name in sorted(names))
        self.file_names = set(filter(_FILE_NAME.fullmatch, self._texts))
        """These are the strings and paths that could be the names of files."""
        text = "\0".join(self._words)
        self.digest = hashlib.sha256(text.encode(errors="surrogatepass")).hexdigest()[:32]
        del self._seen, self._words, self._texts

    def _visit(self, thing: Any) -> Iterable[Any]:
        cls, words = type(thing), self._words
        if cls in ATOMS:
            words.append(hex(thing) if cls is int else repr(thing))
            if cls is str:
                self._texts.add(thing)
            return ()
        if cls is FunctionType:
            cls = type(thing := original(thing))
        elif issubclass(cls, PurePath):
            self._texts.add(str(thing))
        if cls not in (tuple, frozenset):  # equal ones may or may not be the same object
            if id(thing) in self._seen:
                words.append(f"@{self._seen[id(thing)][0]}")
                return ()
            self._seen[id(thing)] = len(self._seen), thing
        parts = list(self._parts(thing))
        words.append(f"{_stored_name(cls, cls.__name__)}:{len(parts)}")
        return parts

    def _parts(self, thing: Any) -> Iterable[Any]:
        if type(thing) in (list, tuple):
            return thing  # type: ignore[no-any-return]
        if isinstance(thing, Port):
            return thing.name, thing.parent
        if isinstance(thing, Component):
            return type(thing), *_pairs(_as_stored(thing, attributes(thing)))
        if isinstance(thing, dict):
            return type(thing), *_pairs(thing)
        if isinstance(thing, set | frozenset):
            return sorted(thing, key=_order)
        if isinstance(thing, type | FunctionType):
            return self._definition(thing)
        if isinstance(thing, CodeType):
            self.mentioned.update(thing.co_names)
            return thing.co_code, thing.co_names, thing.co_consts
        if isinstance(thing, ModuleType):
            if is_users(thing.__name__):
                self.modules.add(thing.__name__)
                self.opened[thing] = set()
            return (thing.__name__,)
        return _contents(thing)

    def _definition(self, thing: type | FunctionType) -> Iterator[Any]:
        module = str(thing.__module__)
        yield _stored_name(thing, thing.__qualname__)
        if isinstance(thing, FunctionType):
            yield from captured_by(thing)
        if is_users(module):
            self.definitions.append(thing)
            self.modules.add(module)
        elif not (isinstance(thing, type) and issubclass(thing, Component)):
            yield _STORED_NAMES.get(module, module)
            return
        if isinstance(thing, type):
            if not module.startswith(("devs_kernel.", "xdevs.models")):
                yield thing.__bases__
                yield from _pairs({k: v for k, v in vars(thing).items() if k not in _HOUSEKEEPING})
            return
        self.files.add(thing.__code__.co_filename)
        yield from (thing.__code__, thing.__defaults__, thing.__kwdefaults__)
        used = set(names_in(thing.__code__))
        names = sorted(used & thing.__globals__.keys() - _HOUSEKEEPING)
        yield from (thing.__globals__[name] for name in names if not name.startswith("__"))
        if used & OWN_MODULE or {"modules", "__name__"} <= used:
            self._whole = True
            yield sys.modules.get(module)

    def _members(self) -> Iterator[Any]:
        """Yield the members of the user's modules that the code names, as in `helpers.rate`."""
        whole = self._whole or self.mentioned & REFLECTION
        for module, taken in self.opened.items():
            names = vars(module).keys() - taken
            for name in sorted(names if whole else names & self.mentioned):
                taken.add(name)
                if not name.startswith("__"):
                    yield from (name, vars(module)[name])


def _contents(thing: Any) -> Iterable[Any]:
    cls = type(thing)
    if isinstance(thing, Enum):
        return cls, thing.name, thing.value
    if isinstance(thing, MethodType):
        return thing.__func__, thing.__self__
    if isinstance(thing, property):
        return thing.fget, thing.fset
    if isinstance(thing, partial):
        return thing.func, thing.args, thing.keywords
    if hasattr(cls, "cache_info") or isinstance(thing, staticmethod | classmethod):
        return (thing.__wrapped__,)
    if cls.__name__ == "ndarray" and not thing.dtype.hasobject:
        return str(thing.dtype), thing.shape, hashlib.sha256(thing.tobytes()).digest()
    if cls.__module__ not in opaque_to("digest"):
        with suppress(Exception):  # it cannot be pickled
            reduced = thing.__reduce_ex__(4)
            if not isinstance(reduced, str):
                parts = (list(p) if isinstance(p, Iterator) else p for p in reduced[1:5])
                return cls, *(_as_stored(thing, p) if type(p) is dict else p for p in parts)
    return (_order(thing),)


def _stored_name(definition: Any, name: str) -> str:
    first, dot, rest = name.partition(".")
    is_ours = str(definition.__module__).startswith("devs_kernel.")
    return _STORED_NAMES.get(first, first) + dot + rest if is_ours else name


def _as_stored(thing: Any, state: dict[Any, Any]) -> dict[Any, Any]:
    """Give the attributes of an object of ours the names that stored digests include."""
    if isinstance(thing, Adapter) and not isinstance(state.get("parent"), Adapter):
        state = {**state, "_devs_customs": state.get("run")}
    for base in type(thing).__mro__:
        if old := _STORED_ATTRIBUTES.get(f"{base.__module__}.{base.__name__}"):
            state = {old.get(name, name): value for name, value in state.items()}
            if "_machinery" in state:  # `Dynamics` keeps the names of its attributes there
                state["_machinery"] = frozenset(old.get(name, name) for name in state["_machinery"])
    return state


def _pairs(table: dict[Any, Any]) -> Iterator[Any]:
    return (part for pair in table.items() for part in pair)


def _order(thing: Any) -> str:
    return re.sub(r"0x[0-9a-fA-F]+", "", repr(thing))
