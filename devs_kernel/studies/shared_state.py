"""Finds the state outside a model that its code can reach, and that replications would share.

That is the attributes of the user's classes, the globals of the user's modules, closures, default
arguments, caches, and the parameters of the study.
"""

import dis
import gc
import sys
from collections.abc import Iterable, Iterator
from contextlib import suppress
from enum import Enum
from functools import cached_property, lru_cache
from importlib.util import resolve_name
from itertools import pairwise
from types import CellType, CodeType, FunctionType, ModuleType
from typing import Any, NamedTuple

from devs_kernel.core.bases import Component
from devs_kernel.core.user_code import is_users
from devs_kernel.state.digest import OWN_MODULE, REFLECTION
from devs_kernel.state.restore import MISSING, Attributes, Named, Saved
from devs_kernel.state.variables import attributes
from devs_kernel.studies.generators import GeneratorFinder

_MAKERS = tuple(f"devs_kernel.{name}." for name in ("cli", "diagnosis", "loading", "studies"))
_IMPORTERS = frozenset({"import_module", "__import__", "modules"})
_LOADS = frozenset("LOAD_GLOBAL LOAD_NAME LOAD_DEREF LOAD_ATTR LOAD_METHOD IMPORT_FROM".split())


class _Uses(NamedTuple):
    """The names in a piece of code."""

    all: frozenset[str]
    globals: frozenset[str]
    read: frozenset[str]
    """The names that are loaded for anything but a call of `append` or `extend`."""
    imports: frozenset[str]
    """The imported modules as they are written, so perhaps with leading dots."""


@lru_cache(4096)
def _uses(code: CodeType) -> _Uses:
    steps = [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]
    imports = set()
    for k, step in enumerate(steps):
        if step.opname == "IMPORT_NAME":
            name = "." * steps[k - 2].argval + step.argval
            stem = name + "." * bool(step.argval)
            imports |= {name, *(stem + member for member in steps[k - 1].argval or ())}
    own = (
        code.co_names + code.co_freevars,
        [step.argval for step in steps if step.opname.endswith(("_GLOBAL", "LOAD_NAME"))],
        [
            step.argval
            for step, after in pairwise(steps)
            if step.opname in _LOADS
            and not (after.opname in _LOADS and after.argval in ("append", "extend"))
        ],
        imports,
    )
    inner = [_uses(const) for const in code.co_consts if isinstance(const, CodeType)]
    return _Uses(*(frozenset[str]().union(*sets) for sets in zip(own, *inner, strict=True)))


class _ClassAttributes(Attributes):
    def read(self) -> dict[str, Any]:
        return dict(vars(self.thing))

    def write(self, key: str, value: Any) -> None:
        if value is MISSING:
            type.__delattr__(self.thing, key)
        else:
            type.__setattr__(self.thing, key, value)

    def differences(self) -> dict[str, Any]:
        """Ignore the notes that Python and this package keep in a class."""
        found = super().differences()
        return {k: v for k, v in found.items() if not k.startswith(("__", "_devs_"))}


class _Globals(Attributes):
    """Saves the globals of a module that have these names, or else all of them."""

    def __init__(self, table: dict[str, Any], names: list[str] | None) -> None:
        self._names = names
        module = str(table.get("__name__", "")).removeprefix("_devs_target_")
        super().__init__("" if module == "__main__" else module, table)

    def read(self) -> dict[str, Any]:
        table = self.thing
        names = self._names or [name for name in table if not name.startswith("__")]
        return {name: table[name] for name in names if name in table}

    def write(self, key: str, value: Any) -> None:
        if value is MISSING:
            del self.thing[key]
        else:
            self.thing[key] = value

    def differences(self) -> dict[str, Any]:
        """Ignore the attribute that a package gains when one of its modules is imported."""
        return {
            key: value
            for key, value in super().differences().items()
            if not (value is MISSING and isinstance(self.thing[key], ModuleType))
        }


class Cache(Saved):
    """Tracks a `functools` cache, which is emptied if a run has added to it."""

    def __init__(self, name: str, thing: Any) -> None:
        super().__init__(name, thing)
        self.accept()

    def accept(self) -> None:
        """Let the cache keep what it has now."""
        self._misses = self.thing.cache_info().misses

    def has_changed(self) -> bool:
        return bool(self.thing.cache_info().misses != self._misses)

    def restore(self) -> None:
        self.thing.cache_clear()
        self.accept()

    def contents(self) -> Iterator[Any]:
        """Yield the cached values, which only the garbage collector can list, but not its table."""
        info = self.thing.cache_info()
        for part in gc.get_referents(self.thing) if info.currsize else ():
            if type(part) is not dict:
                yield part
            elif part is not vars(self.thing):
                first = next(iter(part.values()), None)
                if info.maxsize is None:
                    yield from part.values()
                elif type(first).__name__ != "_lru_list_elem":
                    yield part


def users_modules(names: Iterable[str]) -> list[str]:
    """Return the names that are those of loaded modules with a source file of the user's."""
    return [
        name
        for name in names
        if name not in ("__main__", "__mp_main__")
        and isinstance(module := sys.modules.get(name), ModuleType)
        and str(object.__getattribute__(module, "__dict__").get("__file__")).endswith(".py")
        and is_users(name)
    ]


class SharedState(GeneratorFinder):
    """Saves everything that the model's factory can reach, through code as well as data.

    A list to which the code only appends is left alone: it is a log, and cannot change a result.
    """

    def __init__(
        self, make: Any, modules: Iterable[str] = (), *, follows_imports: bool = True
    ) -> None:
        self._root, self._follows_imports = make, follows_imports
        self.mentioned: set[str] = set()
        """The names in the code, and those of the installed functions that it refers to."""
        self.late: set[str] = set()
        """The user's modules that are imported inside a function, as far as they are loaded."""
        self._read: set[str] = set()
        self._covered: dict[int, set[str]] = {}
        self._installed_models: set[str] = set()
        super().__init__([("the model", make)])
        self.extend(list(self._imported(modules)))
        logs = self._logs()
        self.entries = [entry for entry in self.entries if id(entry.thing) not in logs]

    def objects(self) -> list[Any]:
        """Return the objects with a state, which a copy of the model must share and not copy."""
        inner = (_Globals, _ClassAttributes, Cache)
        held = [entry.thing for entry in self.entries if not isinstance(entry, inner)]
        held = [thing for thing in held if not isinstance(thing, CellType | FunctionType)]
        return [
            thing
            for thing in (*held, *self.wrappers, *self.generators.values())
            if thing is not self._root
        ]

    def _logs(self) -> set[int]:
        if self.mentioned & REFLECTION:
            return set()
        appended, logs, others = self.mentioned - self._read, set[int](), set[int]()
        for entry in self.entries:
            keys = entry.keys if isinstance(entry, Attributes) else None
            for k, value in enumerate(entry.values):
                if type(value) is list:
                    is_log = keys and (keys[k] or entry.name) in appended
                    (logs if is_log else others).add(id(value))
        return logs - others

    def _imported(self, names: Iterable[str]) -> Iterator[Named]:
        for name in users_modules(sorted(names)) if self._follows_imports else ():
            self.late.add(name)
            yield name, sys.modules[name]

    def _is_watched(self, module: str) -> bool:
        return is_users(module) or module in self._installed_models

    def _visit(self, name: str, thing: Any) -> Iterator[Named]:
        cls = type(thing)
        if issubclass(cls, ModuleType):
            if self._is_watched(thing.__name__):
                yield from self._keep(_Globals(vars(thing), None))
        elif issubclass(cls, type):
            yield from self._class(thing)
        elif cls is FunctionType:
            yield from super()._visit(name, thing)
            yield from self._function(thing)
        elif cls in (staticmethod, classmethod):
            yield name, thing.__func__
        elif cls in (property, cached_property):
            yield from ((name, getattr(thing, part, None)) for part in ("fget", "fset", "func"))
        elif hasattr(cls, "cache_info"):
            if self._is_watched(str(thing.__module__)):
                self.entries.append(cache := Cache(name, thing))
                yield from ((f"what {name} returns", part) for part in cache.contents())
            yield name, thing.__wrapped__
        elif str(cls.__module__).startswith(_MAKERS):  # their private attributes are caches
            for key, value in attributes(thing).items():
                if not key.startswith("_"):
                    yield str(value.name) if isinstance(value, Component) else key, value
            yield from ((name, part) for part in (thing if issubclass(cls, tuple) else ()))
        else:
            if callable(thing) and not self._is_watched(str(cls.__module__)):
                self.mentioned.add(str(getattr(thing, "__name__", "")))
            yield from super()._visit(name, thing)
            yield name, cls

    def _class(self, cls: type) -> Iterator[Named]:
        module = str(cls.__module__)
        if issubclass(cls, Component) and not module.startswith(("devs_kernel.", "xdevs.")):
            self._installed_models.add(module)
        if not self._is_watched(module):
            self.mentioned.add(cls.__name__)
            return
        yield from (("", base) for base in cls.__bases__)
        entry = _ClassAttributes(cls.__qualname__.rpartition("<locals>.")[2], cls)
        is_enum = issubclass(cls, Enum)  # it has tables of its own, which fill as it is used
        for key, named in zip(entry.keys, self._keep(entry), strict=True):
            is_hidden = key.startswith(("__", "_devs_")) or (is_enum and key.startswith("_"))
            if not is_hidden or isinstance(named[1], FunctionType | classmethod | staticmethod):
                yield named

    def _function(self, function: FunctionType) -> Iterator[Named]:
        table = function.__globals__
        if not self._is_watched(str(table.get("__name__", "__main__"))):
            self.mentioned.add(function.__name__)
            return
        uses = _uses(function.__code__)
        self.mentioned |= uses.all
        self._read |= uses.read
        yield from self._keep(Attributes(function.__qualname__, function))
        covered = self._covered.setdefault(id(table), set())
        wanted = set(table) if uses.globals & OWN_MODULE else uses.globals
        if names := sorted(name for name in wanted - covered if not name.startswith("__")):
            covered.update(names)
            yield from self._keep(_Globals(table, names))
        for written in sorted(uses.imports):
            with suppress(ImportError):  # a relative import outside a package
                yield from self._imported([resolve_name(written, table.get("__package__"))])
        if uses.all & _IMPORTERS:
            yield from self._imported(list(sys.modules))
