import math
import random

import numpy as np
import pytest
from scipy import stats

from devs_kernel import CompileError, InputError, ModelError, simulate
from devs_kernel.reports import plot_differences, plot_study
from devs_kernel.studies import study
from models.mmc import Load, MMc
from tests.studies.parts import Chatty, Closing, Coin, Loaded, Tabled


def by_hand(make, count, seed=1):
    return [simulate(make(), seed=seed * 10**6 + k).results["coin"] for k in range(count)]


@pytest.mark.parametrize(
    ("make", "engine"),
    [(Coin, "compiled"), (Tabled, "compiled"), (Closing, "compiled"), (Chatty, "python")],
)
def test_each_replication_is_the_plain_run_of_its_seed(make, engine):
    done, plain = study(make, replications=12, seed=1), by_hand(make, 12)
    assert done.engine == engine
    assert ("building strings" in "".join(done.notes)) == (make is Chatty)
    for name in plain[0].keys() - {"word", "by", "t"}:
        assert done.values(name).tolist() == [results[name] for results in plain]


def test_the_results_are_the_numbers_those_in_a_dict_too():
    assert study(Coin, replications=2).names == ["coin.value", "coin.high"]
    assert study(Tabled, replications=2).names == ["coin.value", "coin.by.half"]


@pytest.mark.parametrize("engine", ["python", "compiled"])
@pytest.mark.parametrize(("make", "name"), [(Coin, "coin.word"), (Tabled, "coin.t")])
def test_the_other_results_are_named_also_when_the_runs_are_resumed(folder, engine, make, name):
    for resumed in (0, 2):
        done = study(make, replications=2, seed=1, engine=engine, db="runs.sqlite")
        assert done.resumed == resumed
        assert done.notes == (f"Left out, as they are not numbers: {name}.",)


def test_a_result_that_is_a_number_only_in_some_runs_or_has_a_taken_name_is_named():
    class Fickle(Coin):
        def results(self):
            return {"high": self.value if self.value > 10 else "low", "a.b": 1, "a": {"b": 2}}

    assert study(Fickle, seed=1, engine="python").notes == (
        "Left out, as they are not numbers: coin.a.b (the second of that name).",
        "Left out of the runs in which they are not numbers: coin.high.",
    )


def test_an_engine_that_is_asked_for_is_not_replaced():
    with pytest.raises(CompileError):
        study(Chatty, engine="compiled")


def test_the_interval_is_students():
    done = study(Coin, replications=7, seed=1, confidence=0.9)
    values = done.values("value")
    expected = stats.t.interval(0.9, 6, values.mean(), stats.sem(values))
    assert done.estimate("value") == pytest.approx((values.mean(), *expected, 7))


def test_the_interval_covers_the_true_mean_as_often_as_it_says():
    found = [
        study(Coin, replications=5, seed=k, engine="python").estimate("value") for k in range(600)
    ]
    covered = sum(each.low <= 10 <= each.high for each in found)
    assert stats.binomtest(covered, 600, 0.95).pvalue > 0.01


def test_alternatives_share_their_random_numbers():
    done = study(Coin, replications=20, seed=1, vary={"mean": [10, 10.5], "sd": [2, 3]})
    assert [tuple(each.values()) for each in done.alternatives] == [
        (10, 2),
        (10, 3),
        (10.5, 2),
        (10.5, 3),
    ]
    shifted = done.compare("value").rows[1]
    assert shifted == (10.5, 2, "value", *map(pytest.approx, (0.5, 0.5, 0.5)), 20)
    a, b = done.values("value", mean=10, sd=3), done.values("value", mean=10.5, sd=2)
    paired = done.compare("value", against={"mean": 10.5, "sd": 2}).rows[1]
    assert paired[4:6] == pytest.approx(stats.ttest_rel(a, b).confidence_interval())


def test_one_at_a_time_begins_with_the_model_as_it_is():
    changes = {"mean": [8, 12], "sd": [1]}
    done = study(Coin, seed=1, parameters={"sd": 3}, vary=changes, one_at_a_time=True)
    assert [tuple(each.values()) for each in done.alternatives] == [
        (10, 3),
        (8, 3),
        (12, 3),
        (10, 1),
    ]
    assert done.compare("value")["difference"][:2] == pytest.approx([-2, 2])


def test_a_field_of_a_dataclass_or_the_whole_of_it_can_be_varied():
    loads = [{"load": Load(servers=3)}, {"servers": 3}, {"load": Load(1.5, 1, 4), "servers": 3}]
    done = study(MMc, 50, 3, seed=1, vary=loads, engine="python")
    assert done.compare("queue.mean_wait")["difference"] == [0, 0]


@pytest.mark.parametrize(("wanted", "half"), [(0.1, 0.1), ("0.5%", 0.05)])
def test_it_runs_until_the_wanted_precision_and_not_much_longer(wanted, half):
    done = study(Coin, seed=1, precision={"value": wanted})
    assert done.estimate("value").half_width <= half * 1.01
    assert done.replications == pytest.approx((1.96 * 2 / half) ** 2, rel=0.2)


def test_a_precision_out_of_reach_is_said_to_be():
    done = study(Coin, seed=1, precision={"value": 1e-6}, max_replications=500)
    assert done.notes[0] == "After 500 replications value is not as precise as asked."


@pytest.mark.parametrize("engine", ["python", "compiled"])
def test_a_run_that_raises_is_recorded_with_its_seed_and_the_rest_go_on(engine):
    done = study(Coin, replications=40, seed=1, parameters={"risk": 0.3}, engine=engine)
    failing = []
    for seed in range(10**6, 10**6 + 40):
        try:
            assert (
                done.values("value")[seed % 10**6]
                == simulate(Coin(risk=0.3), seed=seed).model.value
            )
        except RuntimeError:
            failing.append(seed)
    assert [failure.seed for failure in done.failures] == failing != []
    assert "RuntimeError: it rolled away" in done.failures[0].error
    assert done.estimate("value").n == 40 - len(failing)


def test_a_model_that_draws_as_it_is_built_is_built_for_each_run():
    before = random.getstate()
    values = study(Loaded, replications=5, seed=1).values("value").tolist()
    assert values == [random.Random(10**6 + k).random() for k in range(5)]
    assert random.getstate() == before


@pytest.mark.parametrize("source", [random, np.random])
def test_so_is_one_whose_first_two_builds_agree_by_chance(source):
    def make():
        return Coin(mean=100 if source.random() < 0.1 else 1)

    expected = []
    for seed in range(10**6, 10**6 + 40):
        source.seed(seed)
        expected.append(simulate(make(), seed=seed).results["coin"]["value"])
    assert study(make, replications=40, seed=1).values("value").tolist() == expected


def test_a_built_model_is_copied():
    model = Coin(mean=3)
    assert study(model, seed=1).table() == study(lambda: Coin(mean=3), seed=1).table()
    assert model.value == 0


def test_tables_turn_into_frames():
    done = study(Coin, replications=4, seed=1, vary={"mean": [1, 2]})
    frame = done.runs().to_pandas()
    means = frame.groupby("mean")["value"].mean().tolist()
    assert done.table("value").to_pandas()["mean"].tolist() == pytest.approx(means)
    assert frame["seed"].tolist() == [10**6 + k for k in range(4)] * 2


def test_one_replication_has_no_interval():
    found = study(Coin, replications=1, seed=1).estimate("value")
    assert (math.isnan(found.low), found.n) == (True, 1)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"vary": {"meen": [1]}}, "Did you mean 'mean'"),
        ({"vary": {"mean": 3}}, "a list of values for mean"),
        ({"vary": {"mean": range(10**9)}}, "at most 100,000 alternatives"),
        ({"replications": 0}, "whole number from 1"),
        ({"replications": 10**6, "vary": {"mean": [1, 2]}}, "at most 1,000,000 runs"),
        ({"precision": {"valu": 1}}, "Did you mean 'value'"),
        ({"precision": {"value": "fine"}}, "like 0.1 or 2%"),
        ({"until": 5, "warm_up": 5}, "warm-up must be"),
        ({"warm_up": 1}, "has no blocks"),
        ({"confidence": 95}, "like 0.95"),
        ({"cluster": 7}, "an address, a Client or an Executor"),
    ],
)
def test_what_cannot_be_done_is_refused_by_name(options, words):
    with pytest.raises(InputError, match=words):
        study(Coin, **options)


def test_an_alternative_that_cannot_be_built_is_named_before_any_run():
    with pytest.raises(ModelError, match="with servers=0: queue: crew must be"):
        study(MMc, 10, vary={"servers": [1, 0]})


def test_the_plots_show_the_estimates():
    done = study(Coin, seed=1, vary={"mean": [3, 1, 2]})
    drawn = plot_study(done, results=["value"]).axes[0].lines[0].get_xydata()
    assert drawn.tolist() == [[m, done.estimate("value", mean=m).mean] for m in (1, 2, 3)]
    bars = plot_differences(done, results=["value"]).axes[0].patches
    assert [bar.get_width() for bar in bars] == pytest.approx([-2, -1])
    spread = plot_study(study(Coin, seed=1)).axes
    assert [np.sum([bar.get_height() for bar in axes.containers[0]]) for axes in spread] == [30, 30]
