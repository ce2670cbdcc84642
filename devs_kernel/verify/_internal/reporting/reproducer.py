"""Writes a counterexample as a pytest function, with the imports that it needs."""

import dataclasses
import inspect
import keyword
import math
import pickle
import re
import sys
from collections import deque
from collections.abc import Mapping, Sequence
from contextlib import suppress
from enum import Enum
from fractions import Fraction
from functools import partial
from itertools import groupby
from pathlib import Path
from typing import Any

from devs_kernel.core.annotations import signature_of
from devs_kernel.core.tracebacks import short_path
from devs_kernel.loading.source_locations import is_library, lambda_source
from devs_kernel.state.fingerprint import fingerprint
from devs_kernel.state.variables import attributes, names_in
from devs_kernel.verify.properties import Property
from ..execution.model_under_test import ModelUnderTest
from ..execution.scenarios import Scenario

_PACKAGE = Path(__file__).parents[3]


class Reproducer:
    """Writes values as source code. A value that cannot be written becomes a pytest fixture."""

    def __init__(self) -> None:
        self._setup: dict[str, None] = {}
        self._imports: dict[str, list[str]] = {}
        self._loaded: dict[str, None] = {}
        self._names: dict[str, tuple[str, str]] = {}
        self._files: dict[str, str] = {}
        self._fixtures: list[str] = []

    def imported(self, module: str, name: str) -> str:
        """Import `module.name` in the test, and return its name there."""
        local = name
        while self._names.setdefault(local, (module, name)) != (module, name):
            local += "_"
        if module in ("builtins", "__main__"):
            return name
        file = getattr(sys.modules.get(module), "__file__", None)
        if file and (module.startswith("_devs_target_") or not _fit_for_import(module)):
            self._setup["import runpy"] = None
            scope = self._files.setdefault(file, f"file{len(self._files) + 1}")
            self._loaded[f"{scope} = runpy.run_path({short_path(file)!r})"] = None
            self._loaded[f"{local} = {scope}[{name!r}]"] = None
            module = Path(file).stem
        else:
            entry = name if local == name else f"{name} as {local}"
            self._imports[module] = sorted({*self._imports.get(module, ()), entry})
        if file and not is_library(file) and not Path(file).is_relative_to(_PACKAGE):
            depth = module.count(".") + (Path(file).stem == "__init__")
            folder = Path(file).absolute().parents[depth]
            if folder != Path.cwd():
                self._setup |= dict.fromkeys(
                    ["import sys", f"sys.path.append({short_path(folder)!r})"]
                )
        return local

    def fixture(self, name: str) -> str:
        self._fixtures += [name] * (name not in self._fixtures)
        return name

    def reference(self, thing: Any) -> str:
        """Import a class or a function by name. Raise LookupError if it has no importable name."""
        first, *rest = getattr(thing, "__qualname__", "<").split(".")
        if any("<" in part for part in (first, *rest)):
            raise LookupError
        return ".".join([self.imported(_public_home(thing.__module__, first), first), *rest])

    def value(self, value: Any) -> str:
        try:
            return self._value(value)
        except (LookupError, RecursionError):
            with suppress(Exception):
                return f"{self.imported('pickle', 'loads')}({pickle.dumps(value)!r})"
        return self.fixture(re.sub(r"\W", "_", type(value).__name__.lower()))

    def _value(self, value: Any) -> str:
        cls = type(value)
        if cls is float and not math.isfinite(value):
            return f"float('{value}')"
        if cls in (int, float, str, bytes, bool, complex, range, type(None)):
            return repr(value)
        if isinstance(value, Enum):
            plain = value.name and value.name.isidentifier() and not keyword.iskeyword(value.name)
            return self.reference(cls) + (f".{value.name}" if plain else f"({value.value!r})")
        if cls is Fraction:
            return self._call(cls, [value.numerator, value.denominator])
        if cls in (list, tuple):
            items = ", ".join(map(self._value, value))
            return f"[{items}]" if cls is list else f"({items}{',' * (len(value) == 1)})"
        if cls is dict:
            pairs = (f"{self._value(k)}: {self._value(v)}" for k, v in value.items())
            return "{" + ", ".join(pairs) + "}"
        if cls in (set, frozenset, deque):
            return self._call(cls, [list(value) if cls is deque else sorted(value, key=repr)])
        if cls.__module__ == "numpy" and hasattr(value, "tolist"):
            array = (
                f"{self.imported('numpy', 'array')}({self._value(value.tolist())}, '{value.dtype}')"
            )
            return array if cls.__name__ == "ndarray" else f"{array}[()]"
        if isinstance(value, type) or inspect.isroutine(value):
            return self.reference(value)
        return self._call(cls, [], _constructor_arguments(value))

    def _call(self, function: Any, given: Sequence[Any], named: Mapping[str, Any] = {}) -> str:
        parts = [*map(self.value, given), *(f"{k}={self.value(v)}" for k, v in named.items())]
        return f"{self.reference(function)}({', '.join(parts)})"

    def maker(
        self, subject: ModelUnderTest, arguments: Mapping[str, Any], role: str = "model"
    ) -> str:
        """Return an expression for the model, as `drive`, `explore` and `compare` take it."""
        maker = subject.maker
        with suppress(LookupError):
            if subject.variable:
                return self.imported(*subject.variable)
            if isinstance(maker, partial):
                named = {**maker.keywords, **arguments}
                return f"lambda: {self._call(maker.func, maker.args, named)}"
            if arguments and not subject.is_built:
                return f"lambda: {self._call(maker, [], arguments)}"
            if getattr(maker, "__name__", "") == "<lambda>":
                return self._lambda(maker)
            if not subject.is_built:
                return self.reference(maker)
        return self.fixture(role)

    def _lambda(self, function: Any) -> str:
        code = function.__code__
        if (source := lambda_source(code)) is None or function.__closure__:
            raise LookupError
        for name in set(names_in(code)):
            if name in function.__globals__:
                home = getattr(function.__globals__[name], "__module__", None)
                there = hasattr(sys.modules.get(home or ""), name)
                self.imported(home if home and there else function.__module__, name)
        return source

    def prop(self, prop: Property) -> str | None:
        """Return a property's name in the test, or None if its class body already declares it."""
        if prop._of is not None and prop in vars(prop._of).values():
            return None
        for name, value in vars(sys.modules.get(prop._module, sys)).items():
            if value is prop:
                return self.imported(prop._module, name)
        return self.fixture(re.sub(r"\W+", "_", prop.name).strip("_") or "claim")

    def inputs(self, scenario: Scenario) -> list[str]:
        """Return the lines that define `inputs`."""
        entries = [self._arrival(arrival) for arrival in scenario.inputs]
        runs = [(entry, len(list(same))) for entry, same in groupby(entries)]
        entries = [
            each
            for entry, times in runs
            for each in ([entry] * times if times < 4 else [f"*({entry} for _ in range({times}))"])
        ]
        if len(one_line := f"inputs = [{', '.join(entries)}]") <= 84:
            return [one_line]
        return ["inputs = [", *(f"    {entry}," for entry in entries), "]"]

    def _arrival(self, arrival: Any) -> str:
        return f"({', '.join(map(self.value, arrival if arrival.step else arrival[:3]))})"

    def options(self, subject: ModelUnderTest, **more: Any) -> str:
        options = {**more, "engine": subject.engine, "resolution": subject.resolution}
        return "".join(f", {k}={self.value(v)}" for k, v in options.items() if v is not None)

    def test(self, name: str, body: Sequence[str]) -> str:
        words = re.sub(r"(?<=[a-z0-9])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", "_", name).lower()
        title = "test_" + re.sub(r"[^a-z0-9]+", "_", words).strip("_")
        imports = [
            f"from {m} import {', '.join(names)}" for m, names in sorted(self._imports.items())
        ]
        head = [*sorted(self._setup, key=lambda line: not line.startswith("import")), *imports]
        note = [f"# Give {name} as a fixture, or write it in." for name in self._fixtures]
        lines = [*head, *self._loaded, "", "", *note, f"def {title}({', '.join(self._fixtures)}):"]
        return "\n".join([*lines, *(f"    {line}" for line in body)])


def _public_home(module: str, name: str) -> str:
    """Return the public package that exports one of our names, so that the test keeps working."""
    home = module
    while home.startswith(f"{_PACKAGE.name}."):
        home = home.rpartition(".")[0]
        package = sys.modules[home]
        if name in getattr(package, "__all__", ()):
            return home if getattr(package, name) is vars(sys.modules[module]).get(name) else module
    return module


def _fit_for_import(module: str) -> bool:
    return all(part.isidentifier() and not keyword.iskeyword(part) for part in module.split("."))


def _constructor_arguments(value: Any) -> dict[str, Any]:
    """Return keywords that construct an equal object, or raise LookupError."""
    fields = value._asdict() if hasattr(value, "_asdict") else attributes(value)
    try:
        names = signature_of(type(value)).parameters
        named = {name: fields[name] for name in names if name in fields}
        if dataclasses.is_dataclass(value) and len(named) == len(fields):
            return {k: v for k, v in named.items() if repr(v) != repr(names[k].default)}
        if fingerprint(type(value)(**named)) == fingerprint(value):
            return named
    except Exception:
        pass
    raise LookupError


def drive_test(
    subject: ModelUnderTest, scenario: Scenario, title: str, props: Sequence[Property]
) -> str:
    code = Reproducer()
    maker = code.maker(subject, scenario.arguments)
    named = [name for prop in props if (name := code.prop(prop))]
    options = code.options(subject, until=scenario.until, seed=scenario.seed or None)
    options += f", properties=[{', '.join(named)}]" if named else ""
    drive = code.imported("devs_kernel.verify", "drive")
    given = ", inputs" if scenario.inputs else ""
    body = code.inputs(scenario) if scenario.inputs else []
    return code.test(f"{subject.name} {title}", [*body, f"{drive}({maker}{given}{options})"])
