"""The event-driven path, the sweep, the table and the expansion give one result."""

import math
from typing import NamedTuple

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from devs_kernel import Simulation, simulate
from devs_kernel.cells import CellSpace, hexagonal, lookup_table, moore, von_neumann
from devs_kernel.state.snapshot import snapshot

NEIGHBOURHOODS = {  # four offsets each, so that one compilation serves them all
    1: [-2, -1, 1, 3],
    2: [(0, 1), (-1, 0), (1, -1), (2, 2)],
    3: [(0, 0, 1), (0, -1, 0), (1, 0, 0), (-1, 1, -1)],
    4: [(0, 0, 0, 1), (0, 0, -1, 0), (0, 1, 0, 0), (-1, 0, 0, -1)],
}


class Lookup(NamedTuple):
    """Any function of the neighbourhood, more or less. A delay below 0 is no result."""

    values: list[int]
    delays: list[float]

    def __call__(self, cell):
        key = cell.value
        for value in cell.neighbours:
            key = (key * 5 + value) % 1009
        delay = self.delays[key % len(self.delays)]
        return None if delay < 0 else (self.values[key % len(self.values)], delay)


class Lively(NamedTuple):
    lookup: Lookup

    def __call__(self, cell):
        result = self.lookup(cell)
        if result is None or cell.now > 6:
            return None
        if result[0] == 2:
            cell.send("call", cell.value)
        return (result[0] + sum(cell.position)) % 3, result[1] * cell.rng.integers(1, 3)


def answer(cell, message):
    return (message + cell.neighbours[0]) % 3, 0.5


def lookups(delays):
    return st.builds(Lookup, st.lists(st.integers(0, 2), min_size=2, max_size=11), delays)


UNEVEN = st.lists(st.sampled_from([-1.0, 0.25, 0.5, 1.0, 1.0, 1.0, 2.5]), min_size=1, max_size=7)
MOSTLY_EVEN = st.sampled_from([[1.0], [0.5, -1.0], [1.0] * 40 + [1.5]])


@st.composite
def spaces(draw, rules, most=7):
    rank = draw(st.integers(1, 4))
    longest = (most * 6, most, 4, 3)[rank - 1]
    shape = tuple(draw(st.lists(st.integers(1, longest), min_size=rank, max_size=rank)))
    return {
        "shape": shape,
        "rule": draw(rules),
        "initial": np.random.default_rng(draw(st.integers(0, 99))).integers(0, 3, shape),
        "neighbourhood": NEIGHBOURHOODS[rank],
        "wrapped": draw(st.lists(st.booleans(), min_size=rank, max_size=rank)),
        "outside": draw(st.integers(0, 2)),
        "delay": draw(st.sampled_from(["transport", "inertial"])),
    }


def outcome(model, until, **options):
    result = simulate(model, until, seed=3, **options)
    outputs = sorted(result.outputs, key=lambda message: message[:2])
    return snapshot([list(model.history.changes()), model.values, outputs])


def require_agreement(make, until, **options):
    expected = outcome(make("auto").expand(), until, **options)
    spaces = [make(path) for path in ("sparse", "dense", "auto")]
    for space in spaces:
        assert outcome(space, until, **options) == expected
    assert spaces[0].results() == spaces[1].results() == spaces[2].results()
    return expected


@settings(max_examples=120)
@given(spaces(lookups(UNEVEN | MOSTLY_EVEN)), st.lists(lookups(UNEVEN), max_size=1))
def test_random_rules_delays_borders_and_zones(arguments, zones):
    def make(path):
        space = CellSpace("s", **arguments, history=True, _path=path)
        for rule in zones:
            space.zone(np.s_[::2], rule)
        return space

    require_agreement(make, 8)


@settings(max_examples=40)
@given(
    spaces(st.builds(Lively, lookups(UNEVEN))),
    st.lists(st.tuples(st.sampled_from([0, 0.5, 1, 1.75]), st.integers(0, 2), st.integers(0, 2))),
    st.sampled_from([None, 0.1]),
)
def test_random_delays_with_inputs_outputs_and_sends(arguments, inputs, resolution):
    first, last = (0,) * len(arguments["shape"]), tuple(n - 1 for n in arguments["shape"])

    def make(path):
        space = CellSpace("s", **arguments, history=True, _path=path)
        space.input_at(first, "b", answer)
        space.input_at(first, "a", delay=1)
        space.input_at(last, "c")
        space.output_at(first)
        space.output_at(last, "call")
        return space

    ports = [port.name for port in make("auto").in_ports]
    timed = [(time, ports[port], value) for time, port, value in inputs]
    require_agreement(make, 8, inputs=timed, resolution=resolution)


@settings(max_examples=15)
@given(
    spaces(st.builds(Lively, lookups(UNEVEN)), most=4),
    st.lists(st.tuples(st.sampled_from([0, 0.5, 1.75]), st.integers(0, 999), st.integers(0, 2))),
)
def test_ports_that_serve_any_cell(arguments, inputs):
    shape = arguments["shape"]

    def make(path):
        space = CellSpace("s", **arguments, history=True, _path=path)
        space.input_anywhere("b", answer)
        space.output_anywhere("call")
        return space

    cells = list(np.ndindex(shape))
    timed = [(time, "b", (cells[at % len(cells)], value)) for time, at, value in inputs]
    outputs = require_agreement(make, 3, inputs=timed)[2]
    assert all(tuple(message["value"][0]) in cells for message in outputs)


class Ground(NamedTuple):
    wet: bool
    level: np.int8
    heat: float


def seep(cell):
    heat = (cell.value.heat + sum(other.heat for other in cell.neighbours)) / 7
    level = max(-100, min(cell[dr, dc].level for dr, dc in cell.offsets) - cell[0, 1].wet)
    return Ground(heat < 0.2, level, math.nan if level == -3 else heat), 0 if level == -1 else 1


@pytest.mark.parametrize("delay", ["transport", "inertial"])
def test_layers_with_a_quantum_and_zero_delays(delay):
    start = Ground(False, 0, np.random.default_rng(1).random((9, 8)))
    options = {"neighbourhood": hexagonal(), "quantum": 0.05, "delay": delay, "history": True}
    changes, *_ = require_agreement(
        lambda p: CellSpace("s", (9, 8), seep, start, _path=p, **options), 12
    )
    assert len(changes) > 200


def test_threads_and_a_growing_heap_change_nothing(monkeypatch):
    monkeypatch.setattr("devs_kernel.cells.arrays.cores", lambda most: min(3, most))
    start = np.random.default_rng(2).integers(0, 3, (130, 130))
    rule = Lively(Lookup([0, 1, 1, 2, 0], [1.0, 0.5, 1.0, 2.5, 1.0, 1.0, 0.25]))

    def values(path, delay):
        space = CellSpace(
            "s", start.shape, rule, start, neighbourhood=von_neumann(), _path=path, delay=delay
        )
        space.output_at((0, 0), "call")
        return simulate(space, 6, seed=1).results, space.values.tolist()

    for delay in ("transport", "inertial"):
        assert values("dense", delay) == values("sparse", delay) == values("auto", delay)


@pytest.mark.parametrize("values", [2, 3, 5, 12])
@pytest.mark.parametrize("offsets", [von_neumann(), moore()], ids=["five", "nine"])
def test_each_form_of_the_table_on_rows_that_fill_its_vectors(values, offsets, monkeypatch):
    monkeypatch.setattr(lookup_table, "_CELLS_A_THREAD", 500)
    rng = np.random.default_rng(values)
    rule, start = (
        Lookup(rng.integers(0, values, 101).tolist(), [1.0]),
        rng.integers(0, values, (9, 147)),
    )

    def final(path):
        space = CellSpace(
            "s", start.shape, rule, start, neighbourhood=offsets, wrapped=(True, False), _path=path
        )
        return simulate(space, 6).results, space.values.tolist()

    assert final("auto") == final("sparse")


def test_a_run_goes_from_the_table_to_events_and_back(monkeypatch):
    """Rule 90 thins out to two cells at each power of two, and then spreads again."""
    entered = []
    monkeypatch.setattr(
        lookup_table,
        "enter",
        lambda arrays, enter=lookup_table.enter: entered.append(1) or enter(arrays),
    )

    def parity(cell):
        return (cell[-1] != cell[1]), 1

    def run(path):
        space = CellSpace("s", 4096, parity, False, wrapped=True, _path=path, history=True)
        space.fill(2000, True)
        return outcome(space, 600)

    assert run("auto") == run("sparse")
    assert len(entered) > 2


@pytest.mark.parametrize("path", ["sparse", "dense"])
def test_a_fork_goes_on_as_its_original_does(path):
    start = np.random.default_rng(3).integers(0, 3, (20, 20))
    for rule in (Lookup([0, 1, 2, 1, 1], [1.0]), Lively(Lookup([0, 1, 2], [1.0, 0.25]))):
        space = CellSpace("s", (20, 20), rule, start, neighbourhood=von_neumann(), _path=path)
        space.output_at((0, 0), "call") if isinstance(rule, Lively) else None
        simulation = Simulation(space, seed=1)
        before = simulation.run(2).model.values
        ahead = simulation.fork().run(5).model.values
        assert (space.values == before).all()
        assert (simulation.run(5).model.values == ahead).all()
        assert (ahead != before).any()
