"""Runs a translated model through PySD's stepping interface."""

import copy
import inspect
import itertools
import math
import random
import tempfile
import warnings
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from fractions import Fraction
from functools import partial
from graphlib import CycleError, TopologicalSorter
from pathlib import Path
from typing import Any

import numpy as np
import pysd
import xarray as xr
from pysd.py_backend.external import Excels
from pysd.py_backend.model import Macro
from pysd.py_backend.statefuls import Integ

from devs_kernel.core.errors import DevsError, InputError, SimulationError
from devs_kernel.core.time import show_time
from devs_kernel.dynamics.imported import errors
from devs_kernel.dynamics.imported.columns import Columns
from devs_kernel.dynamics.imported.documents import key_of
from devs_kernel.dynamics.imported.explaining import Explainer
from devs_kernel.dynamics.imported.series import DataTables, Series, fill
from devs_kernel.dynamics.imported.strict_reader import StrictReader, Texts
from devs_kernel.dynamics.imported.translating import CONTROLS, MAIN, Translation
from devs_kernel.dynamics.numbers import as_written
from devs_kernel.dynamics.system import System
from devs_kernel.files.writing import FilePath


class _NoOutput:
    """It replaces PySD's recorder, since the atomic keeps its own history."""

    def set_capture_elements(self, _: object) -> None: ...
    def initialize(self, _: object) -> None: ...
    def update(self, _: object) -> None: ...


class Imported(System):
    """PySD's model is a module and closures. A copy is made by loading the translation again."""

    def __init__(
        self,
        translation: Translation,
        dt: Fraction | None,
        values: Mapping[str, float],
        inputs: list[str],
        tables: Sequence[FilePath] | None,
    ) -> None:
        self._translation, self._document = translation, translation.document
        self._asked, self._tables = (dt, dict(values), inputs), tables
        self._series: dict[str, Series] = {}
        self._used: set[Path] = set()
        self._given: dict[int, float] = {}
        self._seed = self._steps = 0
        self._load()

    def __getstate__(self) -> dict[str, Any]:
        kept = "_translation _document _asked _tables _series _used _given _seed _steps".split()
        stateful = copy.deepcopy(Macro.export(self._model))
        return {name: getattr(self, name) for name in kept} | {"at": (self._model.time(), stateful)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _given={}, _steps=0)
        self._load()
        time, stateful = vars(self).pop("at")
        self._given, self._steps = state["_given"], state["_steps"]
        self._model._set_stateful(stateful)
        self._move_to(time)

    # Loading

    def _load(self) -> None:
        self._owners: dict[str, str] = {}
        self._now: dict[str, Any] = {}
        with (
            tempfile.TemporaryDirectory() as folder,
            warnings.catch_warnings(record=True, action="always") as caught,
        ):
            for name, content in self._translation.files.items():
                Path(folder, name).write_bytes(content)
            drawn = random.getstate()  # PySD draws a name for its module
            try:
                self._model = pysd.load(Path(folder, MAIN), initialize=False)
                self._columns = Columns(self._model, self._document)
                self.names, self._owners = self._columns.names, self._columns.owners
                self._configure()
            except DevsError:
                raise
            except Exception as error:
                raise InputError(self._explainer().failure(error, "at the start")) from None
            finally:
                Excels.clean()
                random.setstate(drawn)
        # A lookup is level beyond its ends in Vensim too, and says nothing of it.
        texts = [str(each.message) for each in caught if each.category is UserWarning]
        self.notes = list(
            dict.fromkeys(self._explainer().note(t) for t in texts if "extrapolating" not in t)
        )

    def find(self, name: str) -> list[int]:
        return self._columns.find(name)

    def _configure(self) -> None:
        model, (dt, values, inputs) = self._model, self._asked
        fixed = {index: value for name, value in values.items() for index in self.find(name)}
        if dt is not None:
            fixed[self.find("TIME STEP")[0]] = float(dt)
        self.inputs = [self._input(name) for name in inputs]
        by_function = defaultdict(list)
        for index in dict.fromkeys([*fixed, *self.inputs]):
            by_function[self._columns.each[index].function].append(index)
        self._load_data(fixed)
        for function, indices in by_function.items():
            self._replace(function, indices, fixed)
        texts: Texts = {}
        for number, each in enumerate(_with_macros(model)):
            each.components._set_component("_stream", partial(self._stream, number))
            for external in each._external_elements:
                place = self._document.place(self._owners.get(external.py_name, "a macro"))
                originals = self._translation.originals
                external._get_data_from_file = StrictReader(external, place, originals, texts)

        model.set_stepper(_NoOutput())
        self._try_loops()
        step, self.start = float(model.time.time_step()), float(model.time())
        if not (1e-100 < step < math.inf and math.isfinite(self.start)):
            place = self._document.place("TIME STEP")
            raise InputError(f"{place} must be above 0 and the initial time finite.")
        if not self.end() >= self.start:
            raise InputError(f"{self._document.place('FINAL TIME')} is before the initial time.")
        self.dt, self._step = dt or as_written(step), step
        self._stocks = [
            (self._owners.get(outer, outer), stock)
            for outer, part in model._stateful_elements.items()
            for stock in _stocks_in(part)
        ]

    def _try_loops(self) -> None:
        """Evaluate an apparent loop. Unless a condition breaks it, the stack overflows."""
        uses = {name: each for name, each in self._model._dependencies.items() if name[0] != "_"}
        try:
            TopologicalSorter(uses).prepare()
        except CycleError as error:
            getattr(self._model.components, error.args[1][0])()

    def _input(self, name: str) -> int:
        index, *others = self.find(name)
        function = self._columns.each[index].function
        if others:
            problem = f"has subscripts. Name one, as in {self.names[index]!r}"
        elif self._integrals(function):
            problem = "is a stock, so no input can set it. Feed its flow"
        elif function in CONTROLS:
            problem = "controls the run, so no input can set it"
        else:
            return index
        raise InputError(f"{self._document.place(name)} {problem}.")

    def _integrals(self, function: str) -> list[Any]:
        parts = [part for part in self._columns.parts(function) if part.startswith("_integ_")]
        return [getattr(self._model.components, part) for part in parts]

    def _replace(self, function: str, indices: list[int], fixed: dict[int, float]) -> None:
        """Put numbers in place of a variable's equation, or of some of its elements."""
        model, columns = self._model, [self._columns.each[index] for index in indices]

        def overridden(original: Callable[[], Any]) -> Any:
            numbers = [self._given.get(index, fixed.get(index)) for index in indices]
            if not columns[0].element:
                return original() if numbers[0] is None else numbers[0]
            array = original().astype(float)
            for column, number in zip(columns, numbers, strict=True):
                place = dict(zip(array.dims, column.element.values(), strict=True))
                if number is not None and all(v in array.indexes[k] for k, v in place.items()):
                    array.loc[place] = number
            return array

        if function in CONTROLS:
            model.components._control_vars[function] = lambda: fixed[indices[0]]
            model.time.set_control_vars(**{function: fixed[indices[0]]})
        elif integrals := self._integrals(function):
            for each in integrals:
                each.init_func = partial(overridden, each.init_func)
        else:
            component, uses = getattr(model.components, function), model._dependencies[function]
            component.type = "Auxiliary"  # PySD takes no function in place of data
            original = inspect.unwrap(component)
            model._set_components({function: lambda: overridden(original)}, new=False)
            model._dependencies[function] = {**uses, "time": 1}

    def _load_data(self, fixed: dict[int, float]) -> None:
        """Fill the data variables that have no equation. One that is an input needs no table."""
        tables, data = None, self._model._data_elements
        variables = {key_of(errors.shown(each.real_name)) for each in data}
        computed = {key for key in self._columns.by_key if key.partition("[")[0] not in variables}
        for each in data:
            columns = []
            for labels in itertools.product(*each.coords.values()):
                name = errors.shown(each.real_name + (f"[{','.join(labels)}]" if labels else ""))
                if self.find(name)[0] in (*fixed, *self.inputs):
                    self._series[name] = {0.0: 0.0}
                if name not in self._series:
                    tables = tables or DataTables(self._document, self._tables)
                    self._series[name] = tables.series(name, computed)
                    self._used |= tables.used
                columns.append(self._series[name])
            fill(each, columns)

    def _stream(self, macro: int, site: int) -> np.random.Generator:
        """Return a generator that depends only on the call site and the step, not on the order."""
        return np.random.default_rng([self._seed, macro, site, self._steps])

    # Running

    def begin(self, seed: int) -> None:
        if self._translation.is_random:
            self._seed = seed
            self._load()
        self._check_stocks()

    def give(self, k: int, value: float) -> None:
        if self._given.get(self.inputs[k]) != value:
            self._given[self.inputs[k]] = value
            self._move_to(self._model.time())

    def advance(self, time: float) -> None:
        with self._guarded():
            if self._model.time.time_step() != self._step:
                raise SimulationError(
                    f"{self._document.place('TIME STEP')} changes during the run, and the step "
                    "must be fixed. Set it to one number."
                )
            self._model.step()
        self._steps += 1
        self._move_to(time)  # PySD adds up its steps, which drifts
        self._check_stocks()

    def _move_to(self, time: float) -> None:
        self._model.time.update(time)
        self._model.clean_caches()
        self._now = {}

    def read(self, index: int) -> float:
        function, position, element = self._columns.each[index]
        if function not in self._now:
            with self._guarded():
                value = getattr(self._model.components, function)()
                if element and isinstance(value, xr.DataArray):
                    self._now[function] = self._in_order(value, list(element))
                elif isinstance(value, complex):  # Python's root of a negative number
                    self._now[function] = math.nan
                else:
                    self._now[function] = float(value)
        value = self._now[function]
        return value if isinstance(value, float) else float(value[position])

    def _in_order(self, array: xr.DataArray, dims: list[str]) -> Any:
        if set(array.dims) == set(dims) and list(array.dims) != dims:
            array = array.transpose(*dims)
        wanted = dict(zip(array.dims, map(self._model._subscript_dict.get, dims), strict=True))
        if any(array.indexes[dim].tolist() != labels for dim, labels in wanted.items()):
            array = array.reindex(wanted)
        return array.values.ravel()

    def end(self) -> float:
        with self._guarded():
            return float(self._model.time.final_time())

    def saving_period(self) -> float:
        with self._guarded():
            return max(float(self._model.time.saveper()), 0.0)

    def files(self) -> list[Path]:
        return [*self._translation.originals.values(), *self._used]

    # Faults

    def _check_stocks(self) -> None:
        for name, stock in self._stocks:
            levels = np.asarray(stock.state)
            levels = (
                np.where(levels.imag, np.nan, levels.real) if levels.dtype == complex else levels
            )
            if not (sound := np.isfinite(levels.astype(float))).all():
                at = tuple(np.argwhere(~sound)[0])
                dims = getattr(stock.state, "dims", ())
                labels = [stock.state.indexes[dim][k] for dim, k in zip(dims, at, strict=True)]
                element = errors.shown(f"[{','.join(labels)}]") if labels else ""
                raise SimulationError(
                    f"{self._document.place(name)}{element} is a stock, and is {levels[at]} "
                    f"{self._when()}. Check its flows, or try a smaller TIME STEP."
                )

    def _explainer(self) -> Explainer:
        uses = self._model._dependencies if hasattr(self, "_model") else {}
        return Explainer(self._translation, self._owners, uses)

    def _when(self) -> str:
        return f"at model time {show_time(float(self._model.time()))}"

    @contextmanager
    def _guarded(self) -> Iterator[None]:
        """Explain PySD's errors, and silence its warning at each lookup beyond a table's ends."""
        try:
            with warnings.catch_warnings(action="ignore"):
                yield
        except DevsError:
            raise
        except Exception as error:
            raise SimulationError(self._explainer().failure(error, self._when())) from None


def _with_macros(model: Any) -> Iterator[Any]:
    yield model
    for macro in model._macro_elements:
        yield from _with_macros(macro)


def _stocks_in(part: Any) -> Iterator[Any]:
    if isinstance(part, Integ):
        yield part
    for inner in getattr(part, "_stateful_elements", {}).values():
        yield from _stocks_in(inner)
