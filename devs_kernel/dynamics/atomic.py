"""Runs a system dynamics model as a fixed-step, quantized atomic.

Time is cut into buckets of one step. While a bucket is open the atomic only gathers what arrives.
At its edge the equations step across it with what was gathered, and each output that has moved by
its quantum is sent, in zero time. The root coordinator does the rest.
"""

import math
import os
from collections.abc import Mapping
from fractions import Fraction
from typing import Any, Self

from devs_kernel.core.components import Atomic
from devs_kernel.core.errors import InputError, ModelError, SimulationError, suggest
from devs_kernel.core.ports import Input, Output
from devs_kernel.core.protocols import NeedsPython, StateView
from devs_kernel.dynamics.equations.integrating import EquationSystem
from devs_kernel.dynamics.model import StockFlow, checked_method
from devs_kernel.dynamics.numbers import STEP_NOISE, as_written, require_number, require_positive
from devs_kernel.dynamics.system import System
from devs_kernel.files.table import Table
from devs_kernel.files.writing import FilePath

MOST_RECORDED = 20_000_000

_WAYS = ("sum", "rate", "mean", "last")
_SUM, _RATE, _MEAN, _LAST = range(4)


class Dynamics(Atomic, StateView, NeedsPython):
    """Runs a `StockFlow`, or the Vensim or XMILE file at a path.

    `inputs` maps a variable to how messages accumulate in a bucket: "sum", "rate", "mean" or
    "last". `outputs` maps a variable to its quantum. Their ports are `input[name]` and
    `output[name]`. A message exactly on an edge belongs to the bucket that opens there.

    `time_unit` is one unit of the model's time on the simulation's clock, such as 60 for hours
    among minutes. On that clock the model starts at `begin`, and a `bucket` replaces its own step.
    `values` replaces equations, or the initial values of stocks, by numbers. It goes passive at
    `end`, in the model's time, or once the variable `stop_when` is not 0. `data` lists the tables
    for a Vensim file's data variables, if they are not to be looked for beside it.
    """

    def __init__(
        self,
        name: str,
        model: StockFlow | FilePath,
        *,
        inputs: Mapping[str, str] = {},
        outputs: Mapping[str, float] = {},
        time_unit: float = 1,
        bucket: float | None = None,
        begin: float = 0,
        end: float | None = None,
        stop_when: str | None = None,
        method: str | None = None,
        values: Mapping[str, float] = {},
        data: FilePath | list[FilePath] | None = None,
    ) -> None:
        super().__init__(name)
        if not all(isinstance(each, Mapping) for each in (inputs, outputs, values)):
            raise ModelError(
                f"{name}: inputs, outputs and values are dicts, as in inputs={{'orders': 'rate'}}, "
                "outputs={'price': 0.5} and values={'demand': 20}."
            )
        unit = as_written(require_positive(name, "time_unit", time_unit))
        self._unit = float(unit)
        dt = None if bucket is None else as_written(require_positive(name, "bucket", bucket)) / unit
        method = None if method is None else checked_method(name, method)
        values = {k: require_number(name, f"{k}", v, finite=False) for k, v in values.items()}
        self._system = system = _system_for(name, model, dt, method, values, list(inputs), data)
        if not isinstance(system, EquationSystem):
            self._why_python = "PySD runs this file, and needs Python. Use the python engine."

        # Each time is worked out from the count of steps, so no error can build up.
        length = system.dt * unit
        self._length: tuple[Any, Any] = float(length.numerator), float(length.denominator)
        if isinstance(bucket, Fraction):
            self._length = length, 1
        self._dt = float(system.dt.numerator), float(system.dt.denominator)
        self._begin = require_positive(name, "begin", begin, zero=True)
        self._end = math.nan if end is None else require_number(name, "end", end, finite=False)
        self._stop = -1 if stop_when is None else self._one(stop_when)

        if len(set(system.inputs)) < len(inputs):
            raise ModelError(f"{name}: two of the inputs name the same variable.")
        self._inlets = [self.add_in_port(Input(float, each)) for each in inputs]
        self._ways: list[int] = [self._way(each, way) for each, way in inputs.items()]
        self._gathered: list[float] = [0.0] * len(inputs)
        self._latest: list[float] = [0.0] * len(inputs)

        self._outlets = [self.add_out_port(Output(float, each)) for each in outputs]
        self._watched: list[int] = [self._one(each) for each in outputs]
        self._quanta: list[float] = [self._quantum(*each) for each in outputs.items()]
        self._told: list[float] = [0.0] * len(outputs)
        self._due: list[bool] = [False] * len(outputs)

        self._recorded: list[int] = []
        self._history: list[float] = []
        self._every, self._next_row = 0.0, 0
        self._edge: float = 0.0
        self._finished = False
        self.steps = self.messages = self.ignored = 0
        self._machinery = frozenset([*vars(self), "_machinery", "rng"])  # a subclass may add state

    def _one(self, name: str) -> int:
        first, *others = self._system.find(name)
        if others:
            example = self._system.names[first]
            raise ModelError(f"{self.name}: {name} has subscripts. Name one, as in {example!r}.")
        return first

    def _way(self, name: str, way: str) -> int:
        if way not in _WAYS:
            raise ModelError(
                f"{self.name}: the input {name} cannot accumulate by {way!r}. "
                + suggest(str(way), _WAYS)
            )
        return _WAYS.index(way)

    def _quantum(self, name: str, quantum: float) -> float:
        if quantum != math.inf:
            require_positive(self.name, f"the quantum of {name}", quantum, zero=True)
        return float(quantum)

    # The DEVS functions

    def initialize(self) -> None:
        system = self._system
        system.begin(0 if isinstance(system, EquationSystem) else self.rng.integers(0, 2**53))
        for k in range(len(self._ways)):
            self._latest[k] = system.read(system.inputs[k])
            self._gathered[k] = self._latest[k] if self._ways[k] >= _MEAN else 0.0
        self._open_bucket()
        if self.phase == "sending":
            self.sigma = self._begin

    def deltext(self, e: float) -> None:
        if self.phase == "gathering" and (e >= self.sigma or self.now >= self._edge):
            self._step()  # Classic DEVS can deliver on the edge before the step is taken
        elif self.phase == "gathering":
            self.sigma = self._edge - self.now
        else:
            self.sigma = max(self.sigma - e, 0)
        for k in range(len(self._inlets)):
            if self._inlets[k]:
                for message in self._inlets[k].values:
                    self._gather(k, float(message))

    def lambdaf(self) -> None:
        if self.phase == "sending":
            for k in range(len(self._outlets)):
                if self._due[k]:
                    self._outlets[k].add(self._told[k])

    def deltint(self) -> None:
        if self.phase == "sending":
            self._wait()
        else:
            self._step()

    def _gather(self, k: int, value: float) -> None:
        if not math.isfinite(value):
            raise SimulationError(f"{self._inlets[k].name} was sent {value}. Send finite numbers.")
        if self._finished:
            self.ignored += 1
            return
        way = self._ways[k]
        if way == _LAST:
            self._gathered[k] = value
        elif way == _MEAN:  # the change holds for what is left of the bucket
            left = (self._edge - self.now) * self._length[1] / self._length[0]
            self._gathered[k] += (value - self._latest[k]) * min(float(left), 1.0)
        else:
            self._gathered[k] += value
        self._latest[k] = value

    def _step(self) -> None:
        system, gathered = self._system, self._gathered
        for k in range(len(gathered)):
            way = self._ways[k]
            system.give(k, gathered[k] * self._dt[1] / self._dt[0] if way == _RATE else gathered[k])
            gathered[k] = self._latest[k] if way >= _MEAN else 0.0
        self.steps += 1
        system.advance(self.time)
        self._open_bucket()

    def _open_bucket(self) -> None:
        system, time, noise = self._system, self.time, STEP_NOISE * self._dt[0] / self._dt[1]
        self._edge = self._begin + (self.steps + 1) * self._length[0] / self._length[1]
        end = system.end() if math.isnan(self._end) else self._end
        self._finished = time + noise >= end or (self._stop >= 0 and system.read(self._stop) != 0.0)
        if self._recorded:
            self._add_row(time, noise)
        before = self.messages
        for k in range(len(self._watched)):
            value = system.read(self._watched[k])
            if not math.isfinite(value):
                raise SimulationError(f"the output {self._outlets[k].name} is {value}.")
            moved = abs(value - self._told[k])
            self._due[k] = due = self.steps == 0 or (moved >= self._quanta[k] and moved > 0.0)
            if due:
                self._told[k] = value
                self.messages += 1
        if self.messages > before:
            self.hold_in("sending", 0)
        else:
            self._wait()

    def _wait(self) -> None:
        if self._finished:
            self.passivate()
        else:
            self.hold_in("gathering", max(self._edge - self.now, 0))

    def _add_row(self, time: float, noise: float) -> None:
        if self._every > 0.0:
            periods = (time + noise - self._system.start) / self._every
            if periods < self._next_row and not self._finished:
                return
            self._next_row = int(periods) + 1
        if len(self._history) > MOST_RECORDED:
            raise SimulationError(_too_much(self.name))
        self._history.append(time)
        for index in self._recorded:
            self._history.append(self._system.read(index))

    # For the modeller

    @property
    def time(self) -> float:
        """The model's own time at the latest step."""
        return self._system.start + self.steps * self._dt[0] / self._dt[1]

    @property
    def notes(self) -> list[str]:
        """What PySD warned of when it read the file, such as gaps in the data."""
        return self._system.notes

    def value(self, name: str) -> float:
        """Return the value of a variable at the latest step."""
        if self._devs_context is None:
            raise ModelError(f"{self.name}: the variables have no values until a run starts.")
        return self._system.read(self._one(name))

    def record(self, *names: str, every: float | None = None) -> Self:
        """Before the run, ask for a history of these variables, or of all.

        It has a row for each step, or `every` so much of the model's time, and one for the end.
        """
        if self._devs_context is not None:
            raise ModelError(f"{self.name}: call record() before the run starts.")
        system = self._system
        found = [index for name in names for index in system.find(name)]
        self._recorded = list(dict.fromkeys(found or range(len(system.names))))
        every = system.saving_period() if every is None else every
        self._every = float(require_positive(self.name, "every", every, zero=True))
        self._every *= self._every > system.dt
        end = system.end() if math.isnan(self._end) else self._end
        rows = (end - system.start) / max(self._every, float(system.dt))
        if self._stop < 0 and MOST_RECORDED < rows * (1 + len(self._recorded)) < math.inf:
            raise InputError(_too_much(self.name))
        return self

    def history(self) -> Table:
        """Return what `record` asked for: the model's time, and a column for each variable."""
        if not self._recorded:
            raise ModelError(f"{self.name} has no history. Call its record() before the run.")
        columns = ["time", *(self._system.names[index] for index in self._recorded)]
        return Table(columns, zip(*[iter(self._history)] * len(columns), strict=True))

    def results(self) -> dict[str, float]:
        """Return the value of every variable at the latest step."""
        late = {"messages ignored after the end": self.ignored} if self.ignored else {}
        return self._variables() | late

    def _variables(self) -> dict[str, float]:
        return {name: self._system.read(k) for k, name in enumerate(self._system.names)}

    def _state_variables(self) -> dict[str, Any]:
        """Show a trace the variables by name, and leave out the internal attributes."""
        ours = {"phase": self.phase, "sigma": self.sigma, "time": self.time}
        gathered = zip(self._inlets, self._gathered, strict=True)
        told = zip(self._outlets, self._told, strict=True)
        variables = self._variables() if self._devs_context else {}
        return {
            **ours,
            **{f"{k} (variable)" if k in ours else k: value for k, value in variables.items()},
            **{f"{port.name} (gathered)": value for port, value in gathered},
            **{f"{port.name} (sent)": value for port, value in told},
            **{k: v for k, v in vars(self).items() if k not in self._machinery},
        }


def _too_much(name: str) -> str:
    return (
        f"{name}: the history is over the limit of {MOST_RECORDED:,} values. Record fewer "
        "variables, or less often."
    )


def _system_for(
    name: str,
    model: StockFlow | FilePath,
    dt: Fraction | None,
    method: str | None,
    values: Mapping[str, float],
    inputs: list[str],
    data: FilePath | list[FilePath] | None,
) -> System:
    if isinstance(model, str | os.PathLike):
        from devs_kernel.dynamics.imported.opening import open_file

        tables = None if data is None else [data] if isinstance(data, str | os.PathLike) else data
        return open_file(model, dt, method, values, inputs, tables)
    if not isinstance(model, StockFlow):
        raise ModelError(f"{name}: give a StockFlow or the path of a file, not {model!r:.60}.")
    if data is not None:
        raise ModelError(f"{name}: data= is for a Vensim file. In a StockFlow, use lookup().")
    return EquationSystem(model, dt or as_written(model.dt), method or model.method, values, inputs)
