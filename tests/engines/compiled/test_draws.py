import numpy as np
import pytest

from devs_kernel import CompileError, simulate
from tests.compiler.exercises import Exercise
from tests.engines.compiled.agreement import agree


class Arrays(Exercise):
    def prepare(self):
        self.means, self.shares = np.array([1.0, 5.0, 9.0]), [0.5, 0.0, 0.2, 0.3]
        self.grid, self.limit = np.arange(6).reshape(3, 2), 3

    def step(self, k):
        r, means = self.rng, self.means
        self.limit = 4.5 if k % 2 else 3
        r.shuffle(self.grid)
        r.shuffle(means)
        return (
            (r.normal(means, [2]), r.exponential([1, 2], size=2), r.triangular(0, means, 9)),
            (r.poisson(means), r.integers([1, 2], 4, endpoint=True), r.integers(3, size=k % 2)),
            (r.integers(self.limit), r.integers(-1.5, 4.5), r.random(k % 3), r.weibull(k % 2)),
            (r.choice(9, 4, replace=False), r.choice(means, 2), r.choice(self.grid)),
            (r.choice(4, 3, p=self.shares), r.choice([5, 6, 7, 8], 2, False, self.shares)),
            (r.permutation(k), r.permutation(self.shares), r.permutation(self.grid)),
            (r.multinomial(9 * k, self.shares), r.gamma(k % 2)),
        )


def test_arrays_of_draws_are_those_of_the_python_engine():
    ours, plain = agree(Arrays, 12).model, simulate(Arrays(), 12, seed=1).model
    for a, b in zip(sum(ours.answer, ()), sum(plain.answer, ()), strict=True):
        assert np.asarray(a).dtype == np.asarray(b).dtype


class Calls(Exercise):
    def __init__(self, draw):
        super().__init__()
        self.draw, self.grid = draw, np.ones((2, 2))

    def step(self, k):
        return self.draw(self.rng, self.grid)


@pytest.mark.parametrize(
    ("draw", "problem"),
    [
        (lambda r, grid: r.normal(grid), "several dimensions"),
        (lambda r, grid: r.normal([[1.0], [2.0]]), "not a number or a list of numbers"),
        (lambda r, grid: r.permutation(grid, 1), "axis="),
        (lambda r, grid: r.random((2, 2)), "size is not one integer"),
        (lambda r, grid: r.random(out=grid), "out="),
        (lambda r, grid: r.integers(5, dtype=np.int8), "dtype="),
        (lambda r, grid: r.choice(grid, 2), "several dimensions"),
        (lambda r, grid: r.choice(["a", "b"], 2), "not numbers"),
        (lambda r, grid: r.shuffle(grid, axis=1), "axis="),
        (lambda r, grid: r.multinomial(3, [0.5, 0.5], 2), "multinomial with size="),
    ],
)
def test_a_form_that_does_not_compile_is_refused_at_its_line(draw, problem):
    assert simulate(Calls(draw), 1).model.k == 1
    with pytest.raises(CompileError, match=rf"test_draws\.py:\d+: .*{problem}"):
        simulate(Calls(draw), 1, engine="compiled")
