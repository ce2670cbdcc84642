"""The state on its way into machine code and back, and while it grows there."""

from collections import deque
from dataclasses import dataclass, field

import numpy as np
import pytest

from devs_kernel import Atomic, Input, Output, Simulation, SimulationError, simulate
from tests.engines.compiled.agreement import agree
from tests.parts import Ear, Ticker, group


@dataclass
class Parcel:
    number: int
    scans: list[float] = field(default_factory=list)


class Packer(Atomic):
    out = Output(Parcel)

    def __init__(self):
        super().__init__("packer")
        self.parcel = Parcel(0)
        self.hold_in("packing", 1.0)

    def lambdaf(self):
        self.out.add(self.parcel)

    def deltint(self):
        scans = [self.rng.random() for _ in range(self.rng.integers(12))]
        self.parcel = Parcel(self.parcel.number + 1, scans)


class Depot(Atomic):
    inp = Input(Parcel)

    def __init__(self, name, log):
        super().__init__(name)
        self.shelf = deque(maxlen=50)
        self.by_bay = {}
        self.log = log

    def deltext(self, e):
        for parcel in self.inp.values:
            self.shelf.append(parcel)
            self.by_bay[parcel.number % 37] = parcel
            self.log.append(sum(self.shelf[0].scans, 0.0))


def post(log=None):
    log = [] if log is None else log
    top = group(Packer(), Depot("north", log), chain=True)
    top.connect(top.components[0].out, top.add(Depot("south", log)).inp)
    return top


def test_objects_survive_collection_and_growth_and_stay_shared():
    _, north, south = agree(post, 40_000, trace=None).model.components
    assert north.log is south.log
    assert north.shelf[-1] is south.shelf[-1] is north.by_bay[39_999 % 37]


def test_a_trace_and_a_stop_condition_see_objects_that_have_moved(monkeypatch):
    monkeypatch.setattr("devs_kernel.engines.compiled.driver._NURSERY", 1)
    agree(post, stop=lambda top: len(top.components[2].log) > 150)


def test_garbage_does_not_pile_up():
    def words_after(until):
        simulation = Simulation(Packer(), seed=1, engine="compiled", on_output=lambda message: 0)
        simulation.run(until)
        return len(simulation._engine.image.memory.words)

    assert words_after(30_000) == words_after(3_000)


def test_a_list_is_written_back_in_place():
    mine = [0.25]
    simulate(post(mine), 3, seed=1, engine="compiled")
    assert (len(mine), mine[0]) == (7, 0.25)


def test_what_the_user_changes_between_runs_is_used(engine):
    simulation = Simulation(Ticker(period=2), engine=engine)
    simulation.run(4).model.period = 0.25
    simulation.model.heard.append("a note")
    assert (simulation.run(7).model.ticks, simulation.model.heard) == (7, ["a note"])


def test_views_of_an_array_stay_views():
    class Tank(Ticker):
        def __init__(self):
            super().__init__()
            self.levels = np.zeros((2, 3), np.int16)
            self.top = self.levels[1]

        def deltint(self):
            self.top[2] += 1
            self.ticks = int(self.levels[1, 2])

    tank = Tank()
    levels = tank.levels
    simulate(tank, 5, engine="compiled")
    assert (tank.ticks, levels.tolist(), tank.top.base is levels) == (5, [[0] * 3, [0, 0, 5]], True)


def test_more_inputs_than_are_loaded_at_once():
    inputs = [(k // 2 * 0.5, "inp", k) for k in reversed(range(700))]
    assert len(agree(Ticker, 200, inputs=inputs).model.heard) == 350


def test_an_input_injected_from_an_output_arrives(engine):
    def answer(message):
        simulation.inject("inp", message.value, at=message.time + 0.5 * (message.value % 2))

    simulation = Simulation(Ticker(), engine=engine, on_output=answer)
    assert simulation.run(4).model.heard == [
        (1.5, 0.5, [1]),
        (2, 0, [2]),
        (3.5, 0.5, [3]),
        (4, 0, [4]),
    ]


def test_a_new_kind_of_input_is_translated_when_it_comes():
    simulation = Simulation(Ear(), engine="compiled")
    for time, message in enumerate([1, "two", Parcel(3)]):
        simulation.inject("inp", message, at=time)
        simulation.run(time)
    assert simulation.model.heard == [(0, [1]), (1, ["two"]), (2, [Parcel(3)])]


def test_a_list_that_grows_without_end_is_stopped(monkeypatch):
    class Hoarder(Ticker):
        def deltint(self):
            while True:
                self.heard.append(self.ticks)

    for module in ("compiler.backend.memory", "engines.compiled.driver"):
        monkeypatch.setattr(f"devs_kernel.{module}.MAX_WORDS", 2**20)
    with pytest.raises(SimulationError, match=r"ticker: in deltint at t=1 .* has grown past"):
        simulate(Hoarder(), 5, engine="compiled")
