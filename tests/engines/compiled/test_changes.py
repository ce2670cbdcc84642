"""Values that are written into the code or loaded once, and are then changed within the process."""

import runpy
from itertools import product
from pathlib import Path

import numpy as np
import pytest

from devs_kernel import Atomic, Compiled, Input, Simulation, SimulationError, simulate
from devs_kernel.cells import CellSpace
from devs_kernel.studies import study
from tests.compiler.random_programs.interpreter import interpreting
from tests.parts import group

MODULE = """
    from dataclasses import dataclass
    from enum import Enum
    from devs_kernel import Atomic

    class Gear(Enum):
        LOW, HIGH = 1, 2

    @dataclass(frozen=True)
    class Rates:
        base: int

    Gear.LOW.speed = Gear.HIGH.speed = 1
    SCALE, TABLE, RATES = 1, {"a": [1]}, Rates(1)

    def bonus(*, extra=1):
        return extra

    def total(gear):
        return SCALE + TABLE["a"][0] + RATES.base + gear.speed + bonus() + Meter.offset

    class Meter(Atomic):
        offset = 1

        def __init__(self):
            super().__init__("meter")
            self.gear, self.reading, self.sigma = Gear.LOW, 0, 1

        def deltint(self):
            self.reading = total(self.gear)

    def rule(cell):
        return total(Gear.HIGH if cell.value < 0 else Gear.LOW), 1
"""
CHANGES = [
    "SCALE = 11",
    "TABLE['a'][0] = 11",
    "TABLE['a'] = [11]",
    "object.__setattr__(RATES, 'base', 11)",
    "Gear.LOW.speed = 11",
    "bonus.__kwdefaults__['extra'] = 11",
    "Meter.offset = 11",
    "bonus = lambda: 11",
]


@pytest.fixture(autouse=True)
def uncompiled():
    with interpreting() as errors:
        yield
    assert not errors


@pytest.fixture
def names(write):
    return runpy.run_path(write("meters.py", MODULE))["total"].__globals__


def apply(change, names, write):
    exec(compile(Path(write("change.py", change)).read_text(), "change.py", "exec"), names)


@pytest.mark.parametrize("change", CHANGES)
def test_the_next_run_sees_a_change(names, write, change):
    simulation, kept = Simulation(names["Meter"](), engine="compiled"), Compiled(names["Meter"]())
    kept.reset(1)
    kept.run(1)
    assert simulation.run(1).model.reading == kept.result().model.reading == 6
    apply(change, names, write)
    kept.reset(1)
    kept.run(1)
    assert simulation.run(2).model.reading == kept.read("reading") == 16
    assert simulate(names["Meter"](), 1, engine="compiled").model.reading == 16


def test_a_model_that_is_loaded_again_starts_with_no_event_scheduled(names):
    kept = Compiled(names["Meter"]())
    kept.reset(1)
    kept.run(0.5)
    assert kept.result().transitions == 0
    names["SCALE"] = 11
    kept.reset(1)
    kept.run(1)
    assert (kept.transitions, kept.read("reading")) == (1, 16)


@pytest.mark.parametrize("change", CHANGES)
def test_a_cell_space_sees_a_change_before_its_run_and_refuses_one_during_it(names, write, change):
    simulation = Simulation(CellSpace("space", (2, 2), names["rule"], 0))
    assert simulation.run(0.5).time == 0.5
    apply(change, names, write)
    with pytest.raises(SimulationError, match=r"space: .* has changed since the run began"):
        simulation.run(2)
    assert simulate(CellSpace("space", (2, 2), names["rule"], 0), 2).model.values[0, 0] == 16


NEXT = {k: (k + 1) % 40 for k in range(40)}


def test_the_index_of_a_large_dict_outlasts_the_cell_that_first_searched_it():
    start = np.arange(40).reshape(5, 8)
    space = CellSpace("space", (5, 8), lambda cell: (NEXT[cell.value], 1), start)
    assert simulate(space, 3).model.values.tolist() == ((start + 3) % 40).tolist()


class Ticket:
    pass


class Desk(Atomic):
    def __init__(self):
        super().__init__("desk")
        self.tickets, self.late, self.sigma = [], set(), 1

    def deltint(self):
        self.tickets.append(Ticket())
        if len(self.tickets) % 3 == 0:
            self.late.add(self.tickets[-1])

    def results(self):
        return {"late": sum(ticket in self.late for ticket in self.tickets), "kind": "desk"}


def test_compiled_results_find_objects_that_the_run_put_in_a_set():
    found = study(Desk, 90, 3, seed=1, engine="compiled", workers=1)
    assert found.values("late").tolist() == [30, 30, 30]


class Clockwatcher(Atomic):
    inp = Input(int)

    def __init__(self, name, advances):
        super().__init__(name)
        self.advances, self.seen, self.sigma = list(advances), [], advances[0]

    def deltint(self):
        self.seen.append(self.now)
        self.sigma = self.advances[len(self.seen) % len(self.advances)]

    def deltext(self, e):
        self.seen.append(e)
        self.continuef(e)


ADVANCES = [(1,), (1.0,), (2, 0.0, 1), (np.float64(1), 2), (np.int64(3),), (0.5, 0)]


@pytest.mark.parametrize("resolution", [None, 1, 0.5])
def test_each_time_has_the_class_that_it_has_in_python(resolution):
    def seen(engine, pair):
        parts = [Clockwatcher(f"c{k}", advances) for k, advances in enumerate(pair)]
        model = group(*parts)
        model.connect(model.add_in_port(Input(int, name="inp")), parts[1].inp)
        simulation = Simulation(model, engine=engine, resolution=resolution)
        simulation.run(1.25)
        simulation.inject("inp", 1, at=2.5 if resolution != 1 else 3)
        simulation.run(6)
        return repr([part.seen for part in parts])

    for pair in product(ADVANCES[: 5 if resolution == 1 else 6], repeat=2):
        assert seen("compiled", pair) == seen("python", pair), pair
