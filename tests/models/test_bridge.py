"""The cell model of the bridge, beside the paper, the queue model, and arithmetic."""

import math
import pickle
from dataclasses import fields

import cloudpickle
import numpy as np
import pytest
from click.testing import CliRunner

from devs_kernel import ModelError, Simulation, simulate
from experiments import bridge as experiment
from models.bridge import Night, Redecking
from models.bridge_queues import BridgeQueues, Durations

SPREAD = [getattr(Durations(), each.name) for each in fields(Durations)]
MEANS = Durations(*((law.a + law.b + law.c) / 3 for law in SPREAD))


def night(seed=1, until=540, minutes=Durations(), **settings):
    return simulate(Redecking(night=Night(**settings), minutes=minutes), until, seed=seed).model


def test_a_night_gives_16_to_18_panels_and_the_deck_shows_them():
    for model in map(night, range(3)):
        results, deck = model.results(), model.bridge.deck.cells.values
        assert 16 <= results["panels"] <= results["sections_removed"] <= 18
        assert (results["lock_ups"], deck.id.shape) == (0, (6, 200))
        assert results["conflicts"] >= results["panels"] + results["sections_removed"]
        laid = (deck.ground == 6).sum() / 3
        assert results["panels"] == laid


@pytest.mark.parametrize("row", list(experiment.REFERENCE)[:5], ids=str)
def test_with_no_time_to_cross_it_gives_the_reference_and_the_queue_models_count(row):
    fleet = dict(zip(experiment.FLEET, row, strict=True))
    queues = simulate(BridgeQueues(**fleet, minutes=MEANS), 540).model.results()["panels"]
    cells = night(minutes=MEANS, truck_speed=1e6, **fleet).results()["panels"]
    assert cells == queues == round(experiment.REFERENCE[row])


def test_one_teams_cycle_is_its_tasks_and_two_crossings():
    """A crossing is 199 cells along the deck, and one aside at the crane."""
    pace, tasks = 60 * 3 / 20_000, MEANS.load_old + MEANS.install + MEANS.reposition
    simulation = Simulation(model := Redecking(night=Night(teams=1), minutes=MEANS))
    ends = [simulation.run(540, stop=lambda _, n=n: model.control.panels == n).time for n in (2, 3)]
    assert np.diff(ends) == pytest.approx(tasks + 2 * 200 * pace)


def test_on_a_cramped_deck_conflicts_cost_panels_that_the_queue_model_counts():
    fleet = experiment.LARGE_FLEET
    queues = simulate(BridgeQueues(**fleet, minutes=MEANS), 300).model.results()["panels"]
    cramped = night(until=300, minutes=MEANS, closed_rows=2, truck_speed=math.inf, **fleet)
    assert cramped.results()["panels"] <= queues - 2
    assert cramped.results()["time_lost"] > 60


def test_teams_abreast_close_the_deck_and_are_named():
    model = night(until=200, positions=(100, 100))
    assert (model.results()["panels"], model.results()["lock_ups"] > 0) == (0, True)
    named = {number for each in model.bridge.deck.lock_ups() for number in each.machines}
    assert {1, 2} < named <= {1, 2, 1013, 1023}


def test_a_team_stops_at_the_end_of_its_stretch():
    model = night(until=None, teams=1, positions=(3,), truck_speed=math.inf)
    assert model.results()["panels"] == 2
    assert model.bridge.deck.cells.values.occupancy[0, :5].tolist() == [0, 0, 6, 6, 0]


@pytest.mark.parametrize(
    "settings",
    [
        {"teams": 31},
        {"truck_speed": 0},
        {"positions": (5,)},
        {"positions": (50, 52), "closed_rows": 1},
    ],
    ids=str,
)
def test_an_impossible_night_is_refused(settings):
    with pytest.raises(ModelError):
        Night(**settings)


def test_a_fork_and_a_pickled_copy_go_on_alike():
    first = Simulation(Redecking(), seed=3)
    first.run(17)
    copies = first.fork(), Simulation(pickle.loads(cloudpickle.dumps(Redecking())), seed=3)
    assert [each.run(70).model.results() for each in copies] == [first.run(70).model.results()] * 2


def test_nights_for_all_sections():
    assert experiment.nights_for_all([16]) == "26 (100.0%)"
    assert experiment.nights_for_all([41]) == "10 (100.0%)"


@pytest.mark.slow
def test_the_experiment_saves_its_tables_and_pictures(tmp_path):
    options = ["--nights", 2, "--minutes", 0.1, "--workers", 1, "--out", tmp_path]
    done = CliRunner().invoke(experiment.main, list(map(str, options)), catch_exceptions=False)
    assert "published 18 23" in " ".join(done.output.split())
    assert sorted(path.suffix for path in tmp_path.iterdir()) == (
        [".csv"] * 6 + [".gif", ".html"] + [".png"] * 4
    )
