import csv
import enum
import io
import json
import math
import random
from collections import deque
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

import numpy as np
import pytest

from devs_kernel import InputError, Simulation, Trace, simulate
from devs_kernel.state.snapshot import describe, snapshot
from tests.parts import Dice, Ear, Ticker, group


def test_the_readable_trace_tells_the_whole_transition(engine):
    text = io.StringIO()
    simulate(Ticker(period=2), 2, inputs=[(0.5, "inp", 7)], trace=text, engine=engine)
    assert text.getvalue().split("next  t=2\n", 1)[1] == (
        "t=0.5  ticker  external, elapsed 0.5\n"
        "    in    inp: 7\n"
        "    state sigma: 2 -> 1.5\n"
        "          heard: [] -> [[0.5, 0.5, [7]]]\n"
        "    next  t=2\n"
        "t=2  ticker  internal, elapsed 1.5\n"
        "    out   out: 1\n"
        "    state sigma: 1.5 -> 2\n"
        "          ticks: 0 -> 1\n"
        "    next  t=4\n"
    )


def test_a_trace_holds_values_as_they_were():
    message = [1]
    result = simulate(Ear(), inputs=[(1, "inp", message), (2, "inp", "b")], trace=True)
    message.append(2)
    assert result.trace[1].inputs == {"inp": [[1]]}
    assert result.trace[1].changes == {"heard": [[1, [[1]]]]}


def test_json_lines_and_csv_hold_the_same_events(tmp_path):
    def run(trace):
        return simulate(group(Dice("dice"), Ear(), chain=True), 5, seed=2, trace=trace)

    events = run(True).trace
    run(tmp_path / "t.jsonl")
    run(str(tmp_path / "t.CSV"))
    header, *lines = map(json.loads, (tmp_path / "t.jsonl").read_text().splitlines())
    with open(tmp_path / "t.CSV", newline="") as file:
        rows = list(csv.DictReader(file))
    assert header == {"format": "devs-trace", "version": 1, "seed": 2}
    assert lines[1]["changes"] == {"phase": "passive", "sigma": "inf", "heard": []}
    assert len(events) > 4
    for event, line, row in zip(events, lines, rows, strict=True):
        assert event.time == line["time"] == float(row["time"])
        assert event.kind == line["kind"] == row["kind"]
        assert event.outputs == line["outputs"] == json.loads(row["outputs"])
        assert line["changes"] == json.loads(row["changes"])
        assert event.next == (line["next"] or math.inf) == float(row["next"] or "inf")
        assert row["version"] == "1"
    assert sorted(path.name for path in tmp_path.iterdir()) == ["t.CSV", "t.jsonl"]


def test_an_old_file_stands_until_the_run_ends_and_a_later_run_appends(tmp_path):
    path = tmp_path / "t.jsonl"
    path.write_text("old")
    simulation = Simulation(Ticker(), trace=path)
    seen = set()
    simulation.run(3, progress=lambda _: seen.add(path.read_text()))
    assert (seen, len(path.read_text().splitlines())) == ({"old"}, 5)
    simulation.step()
    assert len(path.read_text().splitlines()) == 6


def test_a_failed_run_keeps_its_trace(tmp_path):
    with pytest.raises(ZeroDivisionError):
        simulate(Ticker(), 9, trace=tmp_path / "t.txt", stop=lambda model: not 1 / (3 - model.now))
    assert "t=3  ticker  internal" in (tmp_path / "t.txt").read_text()


def test_a_name_like_a_formula_stays_text_in_csv(tmp_path):
    simulate(Ticker("=1+1"), 0, trace=tmp_path / "t.csv")
    assert (tmp_path / "t.csv").read_text().splitlines()[1].startswith("0,'=1+1,initial")


@pytest.mark.parametrize(
    ("only", "expected"),
    [
        ("till", {"top.shop.till"}),
        ("top.shop", {"top.shop.till", "top.shop.till2"}),
        ("till*", {"top.shop.till", "top.shop.till2"}),
        (["door[0]", "shop.till2"], {"top.door[0]", "top.shop.till2"}),
    ],
)
def test_a_trace_is_filtered_by_component(only, expected):
    model = group(group(Ticker("till"), Ticker("till2"), name="shop"), Ticker("door[0]"))
    events = []
    simulate(model, 2, trace=Trace(events.append, only))
    assert {event.component for event in events} == expected


def test_a_filter_that_matches_nothing_is_refused():
    with pytest.raises(InputError, match="Did you mean 'till'"):
        simulate(group(Ticker("till")), 1, trace=Trace(only="til"))


class Colour(enum.IntEnum):
    RED = 1


class Pair(NamedTuple):
    a: int
    b: object


@dataclass(slots=True)
class Box:
    inside: object


@pytest.mark.parametrize(
    ("value", "shown"),
    [
        (Colour.RED, "'RED'"),
        (Pair(1, Box(deque([2.5]))), "Pair(a=1, b=Box(inside=[2.5]))"),
        ({10, 9, 2}, "[2, 9, 10]"),
        ({(1, 2): Fraction(1, 3)}, "{[1, 2]: 1/3}"),
        ({1: "a", "1": "b"}, "[[1, 'a'], ['1', 'b']]"),
        (np.arange(4).reshape(2, 2), "[[0, 1], [2, 3]]"),
        (np.float32(0.5), "0.5"),
        (np.str_("a"), "'a'"),
        (list(range(9)), "[0, 1, ..., 7, 8] (9 items)"),
        (random.Random(1), "'<random.Random>'"),
        (len, "'<len>'"),
    ],
)
def test_any_value_becomes_plain_data(value, shown):
    assert describe(snapshot(value)) == shown


def test_a_cycle_or_a_nan_in_the_state_is_not_a_change():
    model = Ticker()
    model.box = Box(None)
    model.box.inside = [model.box, float("nan")]
    model.unknown = float("nan")
    assert simulate(model, 1, trace=True).trace[-1].changes == {"ticks": 1}


def test_a_long_collection_is_cut_to_its_ends_and_an_array_still_shows_change():
    assert snapshot(deque(range(50)), 20) == {
        "length": 50,
        "first": [0, 1, 2, 3, 4],
        "last": [45, 46, 47, 48, 49],
    }
    grid = np.zeros((9, 9))
    before = snapshot(grid, 20)
    grid[4, 4] = 1
    assert snapshot(grid, 20) != before
