"""Each call is made on a stream and on numpy's `Generator`, and the two are compared."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from devs_kernel import Stream

GRID = np.arange(12).reshape(3, 4)
NAMES = {
    "np": np,
    "GRID": GRID,
    "KINDS": pd.Series([30, 10, 20], index=[2, 0, 1]),
    "SHARES": pd.Series([0.7, 0.2, 0.1], index=[2, 1, 0]),
    "FRAME": pd.DataFrame(GRID, index=[2, 1, 0]),
    "nan": np.nan,
    "inf": np.inf,
}
PARAMETERS = {
    "random": (),
    "uniform": (1, 3),
    "integers": (2, 9),
    "exponential": (2,),
    "normal": (1, 2),
    "lognormal": (0, 0.5),
    "triangular": (1, 2, 5),
    "weibull": (1.5,),
    "gamma": (0.5, 2),
    "beta": (2, 3),
    "poisson": (3,),
    "binomial": (7, 0.4),
    "geometric": (0.3,),
}
FORMS = [
    *("{}", "[{}]", "[{0}, {0}]", "({0}, {0}, {0})", "np.array({})", "np.full((2, 1), {})", "[]"),
    *("0 * KINDS + {}", "0 * FRAME + {}", "[{0}, [{0}]]", "[{}, -1e3]", "'x'", "None", "1j"),
]
SIZES = "None", "0", "1", "2", "()", "(2, 3)", "[3, 2]", "np.int64(3)", "-1", "2.0", "True"


def generators():
    return Stream((1, 2)), np.random.default_rng(1)


def outcome(rng, call):
    """The shape and type of what the call gives, or its error."""
    try:
        value = eval(f"rng.{call}", NAMES, {"rng": rng})
    except (TypeError, ValueError, IndexError, OverflowError, NotImplementedError) as error:
        return error
    return isinstance(value, np.ndarray), np.shape(value), np.asarray(value).dtype


@pytest.mark.parametrize("method", PARAMETERS)
def test_arguments_broadcast_or_are_refused_as_in_numpy(method):
    plain = list(map(str, PARAMETERS[method]))
    lists = [
        [*plain[:k], form.format(value), *plain[k + 1 :]]
        for k, value in enumerate(plain)
        for form in FORMS
        if not (form == "None" and method in ("integers", "uniform"))  # numpy reads it as NaN
    ]
    for arguments in [plain, [f"[{value}] * {k + 2}" for k, value in enumerate(plain)], *lists]:
        for size in SIZES:
            call = f"{method}({', '.join([*arguments, f'size={size}'])})"
            ours, theirs = (outcome(rng, call) for rng in generators())
            if isinstance(theirs, Exception):
                assert isinstance(ours, Exception) or size == "0", call
            elif not (method == "integers" and (size == "0" or "to the size" in str(ours))):
                assert ours == theirs, call  # numpy's integers drops bounds that size cannot hold


SAMPLES = [
    *("normal([0, 10], [[1], [5]])", "uniform(KINDS, 40)", "exponential(SHARES)"),
    *("triangular(0, [0, 1], 2)", "gamma([0, 0.5, 9], 2)", "beta([1, 4], 2)", "weibull([0, 2])"),
    *("lognormal([0, 1], 0.3)", "poisson([0, 2, 90])", "binomial([3, 80], [0.5, 0.1])"),
    *("geometric([0.2, 1])", "random(2, np.float32)", "random(out=np.zeros(2))"),
    *("integers(1.5, 4.5)", "integers(-2.5, 0.5)", "integers(2.9)", "integers(np.int8(100))"),
    *("integers([1, 5], [[7], [9]], endpoint=True)", "integers(1, 3, 2, np.uint8, True)"),
    *("integers(2, dtype=bool)", "integers(2**63)", "integers(2**64, size=2, dtype='uint64')"),
    *("integers(9, dtype=np.int16)", "choice(np.int64(3))", "choice(np.array(3))", "choice(KINDS)"),
    *("choice(KINDS, p=SHARES)", "choice(SHARES.index, p=SHARES)", "choice(KINDS, 2, p=SHARES)"),
    *("choice(5, (2, 2), False)", "choice(10**12, 2, False)", "choice([4, 5], 3)", "choice(3, ())"),
    *("choice(4, 3, False, [0.6, 0.3, 0, 0.1])", "choice(4, 2, True, [0, 0.3, 0.7, 0])"),
    *("choice(GRID)", "choice(GRID, axis=1)", "choice(GRID, 2, axis=-1)", "choice(FRAME)"),
    *("choice([[1, 2], [3, 4]], 2)", "choice(3, p=np.full(3, 1 / 3, np.float32))"),
    *("choice(range(2, 9, 3), 2)", "choice([1.5, 2], ())", "choice(0, 0)", "choice([], 0)"),
    *("permutation(4)", "permutation(0)", "permutation(KINDS)", "permutation((1.5, 2, 3))"),
    *("permutation(GRID)", "permutation(GRID, axis=1)", "permutation(FRAME)"),
    *("multinomial(9, SHARES)", "multinomial(500, [0.1, 0, 0.9, 0])", "multinomial(4, [0.2, 0.2])"),
    *("multinomial([2, 50], [0.5, 0.5], (2, 2))", "multinomial(3, [[1, 0], [0.3, 0.7]])"),
    *("multinomial(3, [1])", "multinomial(0, [0.5, 0.5], 2)", "multinomial(3, [0.5, 0.5], 0)"),
]


@pytest.mark.parametrize("call", SAMPLES)
def test_a_draw_has_the_shape_type_and_joint_distribution_of_numpys(call):
    assert outcome(generators()[0], call) == outcome(generators()[1], call)
    code = compile(f"rng.{call}", call, "eval")
    ours, theirs = (
        np.array([np.ravel(eval(code, NAMES, {"rng": rng})) for _ in range(600)], float)
        for rng in generators()
    )
    # Each element, and the differences of neighbours, which show a draw that two of them share.
    for a, b in zip(*(np.hstack([x, np.diff(x)]).T for x in (ours, theirs)), strict=True):
        assert stats.ks_2samp(a, b, method="asymp").pvalue > 1e-4
        if len(set(b)) < 4:
            assert set(a) == set(b)


@pytest.mark.parametrize(
    "call",
    [
        *("uniform(2, 1)", "uniform(0, inf)", "uniform(-inf, 0)", "uniform(nan, 1)"),
        *("integers(0)", "integers(0.5)", "integers(inf)", "integers(nan)", "integers(2**64)"),
        *("integers(300, dtype='uint8')", "integers(3, dtype=bool)", "integers(3, dtype=float)"),
        *("random(dtype=int)", "random(3, out=np.zeros(2))", "random(out=np.zeros(2, int))"),
        *("choice([])", "choice(0)", "choice(3.0)", "choice({1, 2})", "choice({0: 1, 1: 2})"),
        *("choice(2, 3, False)", "choice(3, 2, False, [1, 0, 0])", "choice('abc', 2)"),
        *("choice(2, p=[nan, 1])", "choice(2, p=[1.5, -0.5])", "choice(2, 2, p=[0.5, 0.6])"),
        *("choice(3, p=[0.5, 0.5])", "choice(2, p=np.eye(2) / 2)", "choice(2, p={0: 1, 1: 0})"),
        *("choice(3, -1)", "choice([1, 2], axis=1)", "choice(0, 1)"),
        *("shuffle((1, 2))", "shuffle(3)", "shuffle(np.array(3))", "shuffle([1, 2], axis=1)"),
        *("shuffle(GRID.copy(), 2)", "shuffle(np.broadcast_to(1, 3))", "permutation(2.0)"),
        *("permutation('abc')", "permutation({1, 2})", "permutation([1, 2], 1)"),
        *("multinomial(-1, [1])", "multinomial(3, [])", "multinomial(3, 0.5)"),
        *("multinomial(3, [0.7, 0.7, 0])", "multinomial(3, [0.5, nan])", "multinomial(3, [0, 2])"),
        "multinomial([1, 2], [0.5, 0.5], 3)",
    ],
)
def test_what_numpy_refuses_is_refused_with_its_class_of_error(call):
    ours, theirs = (outcome(rng, call) for rng in generators())
    assert isinstance(theirs, Exception)
    assert isinstance(ours, type(theirs))


@pytest.mark.parametrize("axis", [0, 1])
def test_shuffle_moves_whole_rows_or_columns(axis):
    rng, firsts = Stream((1, 2)), set()
    for _ in range(40):
        rng.shuffle(grid := GRID.copy(), axis)
        assert sorted(grid.swapaxes(0, axis).tolist()) == GRID.swapaxes(0, axis).tolist()
        firsts.add(grid[0, 0])
    assert len(firsts) == GRID.shape[axis]


def test_every_container_is_shuffled_by_position_into_one_order():
    items = list(range(10, 18))
    records = np.array([(k, -k) for k in items], "i8, i8")
    others = [np.array(items), pd.Series(items, index=range(7, -1, -1)), records]
    permuted = Stream((1, 2)).permutation(items)
    for x in (items, *others):
        Stream((1, 2)).shuffle(x)
    assert items != sorted(items)
    assert [list(x) for x in (permuted, *others[:2], records["f0"])] == [items] * 4


def test_an_array_holds_the_scalar_draws_in_row_major_order():
    whole, single = Stream((1, 2)), Stream((1, 2))
    expected = [[single.normal(loc, scale) for loc in (0, 10)] for scale in (1, 5)]
    assert whole.normal([0, 10], [[1], [5]]).tolist() == expected
