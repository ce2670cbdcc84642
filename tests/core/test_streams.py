import copy
import pickle
from collections import Counter
from itertools import permutations

import numpy as np
import pytest
from scipy import stats

from devs_kernel import Atomic, Stream, simulate
from devs_kernel.core.streams import stream_key
from tests.parts import Dice, group


def stream(seed=1, path="top.a"):
    return Stream(stream_key(seed, path))


def test_with_half_a_key_it_is_the_published_splitmix64():
    # The first outputs of SplitMix64 for the seed 1234567.
    published = [6457827717110365317, 3203168211198807973, 9817491932198370423]
    numbers = Stream((1234567, 0), drawn=1)
    assert [numbers.random() for _ in published] == [(z >> 11 | 1) / 2**53 for z in published]


@pytest.mark.parametrize(
    ("method", "arguments", "law"),
    [
        ("random", (), stats.uniform()),
        ("uniform", (2, 5), stats.uniform(2, 3)),
        ("exponential", (2.5,), stats.expon(scale=2.5)),
        ("normal", (3, 2), stats.norm(3, 2)),
        ("lognormal", (1, 0.5), stats.lognorm(0.5, scale=np.e)),
        ("triangular", (1, 2, 5), stats.triang(0.25, 1, 4)),
        ("triangular", (1, 1, 5), stats.triang(0, 1, 4)),
        ("gamma", (3.5, 2), stats.gamma(3.5, scale=2)),
        ("gamma", (0.2,), stats.gamma(0.2)),
        ("beta", (2, 5), stats.beta(2, 5)),
        ("beta", (0.3, 0.4), stats.beta(0.3, 0.4)),
        ("weibull", (1.5,), stats.weibull_min(1.5)),
        ("integers", (0, 3 * 2**61), stats.uniform(0, 3 * 2.0**61)),
    ],
)
def test_draws_follow_their_distribution(method, arguments, law):
    sample = getattr(stream(), method)(*arguments, size=20_000)
    assert stats.kstest(sample.astype(float), law.cdf).pvalue > 0.001


@pytest.mark.parametrize(
    ("method", "arguments", "law"),
    [
        *(("poisson", (mean,), stats.poisson(mean)) for mean in (0.7, 32, 33, 1e6)),
        *(("binomial", each, stats.binom(*each)) for each in ((9, 0.3), (33, 0.9), (10**6, 1e-5))),
        ("geometric", (0.2,), stats.geom(0.2)),
    ],
)
def test_counts_follow_their_distribution(method, arguments, law):
    sample = getattr(stream(), method)(*arguments, size=5000)
    edges = np.unique(law.ppf(np.linspace(0.01, 0.99, 30)))
    found = np.bincount(np.searchsorted(edges, sample), minlength=len(edges) + 1)
    expected = np.diff([0, *law.cdf(edges), 1]) * len(sample)
    assert stats.chisquare(found[expected > 0], expected[expected > 0]).pvalue > 0.001


def test_certain_counts_are_certain():
    rng = stream()
    assert (rng.poisson(0), rng.geometric(1), rng.binomial(0, 0.5)) == (0, 1, 0)
    assert (rng.binomial(1000, 0), rng.binomial(1000, 1), rng.choice(3, p=[0, 0, 1])) == (
        0,
        1000,
        2,
    )


def test_a_shuffle_gives_every_order_alike():
    rng, orders = stream(), Counter()
    for _ in range(3000):
        rng.shuffle(cards := list("abc"))
        orders[tuple(cards)] += 1
    assert orders.keys() == set(permutations("abc"))
    assert stats.chisquare(list(orders.values())).pvalue > 0.001


def test_a_draw_that_the_stream_lacks_names_those_it_has():
    class Die(Atomic):
        def initialize(self):
            self.rng.randint(1, 6)

    with pytest.raises(AttributeError, match=r"self\.rng has random, uniform, integers"):
        simulate(Die())


def test_integers_and_choice_cover_their_range_in_proportion():
    rng = stream()
    assert set(rng.integers(3, size=200)) == {0, 1, 2}
    assert set(rng.integers(-1, 1, size=(20, 10), endpoint=True).flat) == {-1, 0, 1}
    picks = [rng.choice("abcd", p=[0.2, 0.0, 0.8, 0.0]) for _ in range(5000)]
    with pytest.raises(ValueError, match="must sum to 1"):
        rng.choice("ab", p=[0.5, 0.6])
    assert set(picks) == {"a", "c"}
    assert stats.binomtest(picks.count("a"), 5000, 0.2).pvalue > 0.001


@pytest.mark.parametrize(
    ("method", "arguments"),
    [
        ("exponential", (-1,)),
        ("integers", (3, 3)),
        ("triangular", (2, 1, 3)),
        ("gamma", (-1,)),
        ("normal", (0, float("nan"))),
        ("choice", ("",)),
        ("poisson", (-1,)),
        ("binomial", (2.5, 0.5)),
        ("geometric", (0,)),
    ],
)
def test_impossible_arguments_are_refused(method, arguments):
    with pytest.raises(ValueError, match=f"{method} needs"):
        getattr(stream(), method)(*arguments)


def test_neighbouring_seeds_paths_and_draws_are_uncorrelated():
    a, b, c = (s.random(20_000) for s in (stream(), stream(2), stream(path="top.b")))
    for x, y in ((a, b), (a, c), (a[1:], a[:-1])):
        assert stats.pearsonr(x, y).pvalue > 0.001


@pytest.mark.parametrize("drawn", [0, 1, 127, 128, 129])
def test_a_copy_goes_on_from_where_the_stream_stood(drawn):
    rng = stream()
    rng.random(drawn)
    copies = copy.deepcopy(rng), pickle.loads(pickle.dumps(rng))
    expected = list(rng.random(200))
    assert [list(c.random(200)) for c in copies] == [expected, expected]


def test_adding_a_component_disturbs_no_other(engine):
    def draws(*names, seed=1):
        model = simulate(group(*map(Dice, names)), 20, seed=seed, engine=engine).model
        return {dice.name: dice.drawn for dice in model.components}

    alone, together = draws("b"), draws("a", "b")
    assert alone["b"] == together["b"] != together["a"]
    assert draws("b", seed=2) != alone


def test_a_run_without_a_seed_tells_the_one_it_chose():
    first = simulate(Dice(), 10)
    assert simulate(Dice(), 10, seed=first.seed).outputs == first.outputs
