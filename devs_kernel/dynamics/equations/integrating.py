"""Integrates the emitted functions by Euler's method or the classical Runge-Kutta method."""

import math
from collections import defaultdict
from collections.abc import Mapping
from fractions import Fraction
from types import SimpleNamespace
from typing import Any

from devs_kernel.core.errors import SimulationError, listing
from devs_kernel.core.graphs import reachable
from devs_kernel.core.time import show_time
from devs_kernel.dynamics.equations import emitting
from devs_kernel.dynamics.equations.flattening import FlatModel, owner_of, unknown
from devs_kernel.dynamics.equations.functions import Curve
from devs_kernel.dynamics.model import StockFlow, normal
from devs_kernel.dynamics.system import System

LONGEST_PIPELINE = 10_000_000


class Pipeline:
    """A fixed delay keeps its values in a ring buffer. Its three variables are given by slot."""

    def __init__(self, source: int, time: int, output: int) -> None:
        self.source, self.time, self.output = source, time, output
        self.ring = [0.0]
        self.position = 0


class EquationSystem(System):
    """Runs a `StockFlow`. Everything that a step calls is in the compiled engine's subset."""

    def __init__(
        self,
        model: StockFlow,
        dt: Fraction,
        method: str,
        values: Mapping[str, float],
        inputs: list[str],
    ) -> None:
        flat = FlatModel(model, values, inputs)
        slots = emitting.slots_of(flat)
        self.names, self.dt, self.start, self.notes = flat.visible, dt, model.start, []
        self.inputs = [self.find(name)[0] for name in inputs]
        self._end, self._dt, self._rk4 = model.end, float(dt), method == "rk4"
        self._variables = [flat.variables[name] for name in slots]
        self._order = [slots[each.name] for each in (*flat.stocks, *flat.order)]
        self._starting_order = [slots[each.name] for each in flat.starting_order]
        self._places = {name: each.place for name, each in flat.declared.items()}

        self._source = emitting.source_of(flat)
        self._start, self._evaluate = emitting.load(self._source)
        self._numbers: list[float] = flat.numbers
        self._tables: list[Curve] = [Curve(flat.declared[k].points) for k in flat.parser.tables]
        self._functions = SimpleNamespace(**flat.parser.functions)
        self._shown: list[int] = [slots[name] for name in flat.visible]
        self._given: list[int] = [slots[name] for name in flat.inputs]
        self._floors: list[int] = [k for k, each in enumerate(flat.stocks) if each.non_negative]
        self._pipelines = [
            Pipeline(*(slots[f"{name}:{part}"] for part in ("input", "time", "output")))
            for name in flat.pipelines
        ]

        self._time, self._stale = model.start, False
        self._values: list[float] = [0.0] * len(slots)
        self._levels: list[float] = [0.0] * len(flat.stocks)  # at the start of the step
        self._rates: list[float] = [0.0] * len(flat.stocks)
        self._slopes: list[float] = [0.0] * len(flat.stocks)  # RK4's weighted sum of rates

    def __getstate__(self) -> dict[str, Any]:
        return {k: v for k, v in vars(self).items() if k not in ("_start", "_evaluate")}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._start, self._evaluate = emitting.load(self._source)

    def find(self, name: str) -> list[int]:
        if normal(str(name)) not in self.names:
            raise unknown(str(name), self.names)
        return [self.names.index(normal(name))]

    def end(self) -> float:
        return self._end

    def read(self, index: int) -> float:
        return self._values[self._shown[index]]

    def give(self, k: int, value: float) -> None:
        if self._values[self._given[k]] != value:
            self._values[self._given[k]] = value
            self._stale = True

    def begin(self, seed: int) -> None:
        v, time, dt = self._values, self.start, self._dt
        self._start(v, time, time + dt / 2, dt, self._numbers, self._tables, self._functions)
        for k in range(len(self._levels)):
            if not math.isfinite(v[k]):
                raise self._not_finite(time, self._starting_order)
            self._levels[k] = v[k]
        for k in self._floors:
            if v[k] < 0.0:
                raise self._error(k, f"is non-negative, and cannot start at {v[k]:g}.")
        for each in self._pipelines:
            steps = v[each.time] / dt
            if not 0.0 <= steps <= LONGEST_PIPELINE:
                raise self._error(
                    each.time, f"is {steps:g} steps long. It may be 0 to {LONGEST_PIPELINE:,}."
                )
            each.ring = [v[each.output]] * max(1, int(steps + 0.5))
        self._time = time
        self._evaluate_at(time)

    def advance(self, time: float) -> None:
        v, levels, rates, dt = self._values, self._levels, self._rates, self._dt
        if self._stale:
            self._stale = False
            self._evaluate_at(self._time)
        for each in self._pipelines:
            each.ring[each.position] = v[each.source]
            each.position = (each.position + 1) % len(each.ring)
        if self._rk4:
            self._average_four_rates(time)
        for k in range(len(levels)):
            level = levels[k] + dt * rates[k]
            v[k] = levels[k] = level
            if not math.isfinite(level):
                raise self._not_finite(time, [k])
        for k in self._floors:
            if v[k] < 0.0:  # by rounding only
                v[k] = levels[k] = 0.0
        for each in self._pipelines:
            v[each.output] = each.ring[each.position]
        self._time = time
        self._evaluate_at(time)

    def _average_four_rates(self, end: float) -> None:
        v, levels, rates, slopes = self._values, self._levels, self._rates, self._slopes
        for stage in range(3):
            length = self._dt if stage == 2 else self._dt / 2.0
            for k in range(len(levels)):
                slopes[k] = slopes[k] + 2.0 * rates[k] if stage else rates[k]
                v[k] = levels[k] + length * rates[k]
            self._evaluate_at(end if stage == 2 else self._time + length)
        for k in range(len(levels)):
            rates[k] = (slopes[k] + rates[k]) / 6.0

    def _evaluate_at(self, time: float) -> None:
        total = self._evaluate(
            self._values,
            self._levels,
            self._rates,
            time,
            self._time + self._dt / 2.0,
            self._dt,
            self._numbers,
            self._tables,
            self._functions,
        )
        if not math.isfinite(total):
            for k in self._order:
                if not math.isfinite(self._values[k]):
                    raise self._not_finite(time, self._order)

    def _error(self, slot: int, problem: str) -> SimulationError:
        name = owner_of(self._variables[slot].name)
        return SimulationError(f"{self._places[name]}: {name} {problem}")

    def _not_finite(self, time: float, order: list[int]) -> SimulationError:
        """Name the first variable that is not finite, its causes, and the stocks it affects."""
        values = {each.name: v for each, v in zip(self._variables, self._values, strict=True)}
        slot = next(k for k in order if not math.isfinite(self._values[k]))
        first, feeds = self._variables[slot], defaultdict(list)
        for each in self._variables:
            for name in each.formula.uses if each.role == "computed" else ():
                feeds[name].append(each.name)
        spoiled = reachable([first.name], feeds.__getitem__)
        stocks = {
            owner_of(each.name): None
            for each in self._variables
            if each is not first and any(name in spoiled for name, _ in each.flows)
        }
        text = f"is {values[first.name]} at model time {show_time(time)}"
        if first.role == "stock":
            text = f"is a stock, and {text}"
        elif stocks:
            text += f", and so would be the stock {listing(list(stocks))}"
        causes = [*first.formula.uses, *(name for name, _ in first.flows)]
        if shown := [f"{name} = {values[name]:g}" for name in causes]:
            text += f". It comes from {listing(shown)}"
        return self._error(
            slot,
            f"{text}.\nIf it grew step by step, try a smaller dt. If it divides by something that "
            "can be 0, write ratio(a, b).",
        )
