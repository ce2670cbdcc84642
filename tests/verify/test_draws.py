import numpy as np
import pandas as pd
import pytest

from devs_kernel import Atomic, InputError
from devs_kernel.verify import explore

SHARES = pd.Series([0.5, 0.5, 0.0], index=[2, 1, 0])


def shuffled(rng):
    rng.shuffle(rows := np.arange(6).reshape(3, 2))
    return rows


def explored(draw):
    met = set()

    class Lottery(Atomic):
        def initialize(self):
            self.passivate(str(np.asarray(draw(self.rng)).tolist()))
            met.add(self.phase)

    assert explore(Lottery, may_stop=True).states == len(met)
    return met


@pytest.mark.parametrize(
    "draw",
    [
        lambda rng: rng.integers(1.5, 4.5),
        lambda rng: rng.integers([1, 2], 3, endpoint=True),
        lambda rng: rng.integers(2, size=(2, 2), dtype=bool),
        lambda rng: rng.choice(3),
        lambda rng: rng.choice(SHARES.index, p=SHARES),
        lambda rng: rng.choice([4, 5, 6], 2),
        lambda rng: rng.choice(4, 2, False, [0.3, 0.3, 0, 0.4]),
        lambda rng: rng.permutation(3),
        lambda rng: rng.binomial([2, 3, 3], [0.5, 1, 0]),
        lambda rng: rng.multinomial(2, [0.3, 0, 0.4, 0.3, 0]),
        lambda rng: rng.uniform(2, 2) <= 2,
        shuffled,
    ],
)
def test_exploration_meets_just_the_outcomes_that_numpy_gives(draw):
    numpy = np.random.default_rng(1)
    assert explored(draw) == {str(np.asarray(draw(numpy)).tolist()) for _ in range(400)}


@pytest.mark.parametrize(
    ("draw", "name"),
    [
        (lambda rng: rng.permutation(20), "permutation"),
        (lambda rng: rng.integers(2, size=30), "integers"),
        (lambda rng: rng.choice(10**12, 2, replace=False), "choice"),
        (lambda rng: rng.multinomial(50, [0.25] * 4), "multinomial"),
        (lambda rng: rng.uniform([0, 1], 2) < 1, "uniform with size= or an array"),
        (lambda rng: np.ones(2) / 2 > rng.random(), "random"),
    ],
)
def test_a_draw_with_too_many_outcomes_is_refused_by_name(draw, name):
    with pytest.raises(InputError, match=f"draws with rng.{name}"):
        explored(draw)
