import json
import random
import subprocess
import sys

import numpy as np
import pytest

from devs_kernel import Atomic, simulate

LOTTERY = """
    import random
    import numpy as np
    from devs_kernel import Atomic

    def both():
        return [random.random(), np.random.rand()]

    IMPORTED = both()

    class Lottery(Atomic):
        def __init__(self):
            super().__init__("lottery")
            self.built = both()
            self.hold_in("waiting", 1)

        def deltint(self):
            self.run = both()
            self.passivate()

        def results(self):
            return {"imported": IMPORTED, "built": self.built, "run": self.run}
"""


@pytest.fixture
def lottery(devs, write):
    write("lottery.py", LOTTERY)

    def run(*arguments):
        sys.modules.pop("lottery", None)
        printed = json.loads(devs("run", "lottery.py", "--json", *arguments).stdout)
        return printed["seed"], printed["results"]["lottery"]

    return run


def test_the_seed_that_a_run_prints_repeats_its_global_draws(lottery):
    seed, drawn = lottery()
    assert lottery("--seed", seed) == (seed, drawn)


def test_global_draws_are_those_of_a_script_with_that_seed(lottery):
    python, numpy = random.Random(7), np.random.RandomState(7)
    drawn = lottery("--seed", 7)[1]
    assert [drawn["built"], drawn["run"]] == [[python.random(), numpy.rand()] for _ in range(2)]


def test_no_global_draw_recurs_at_another_stage_or_under_another_seed(lottery):
    runs = [lottery("--seed", seed)[1] for seed in (0, 1)]
    assert len({x for drawn in runs for pair in drawn.values() for x in pair}) == 12


def test_generators_made_without_a_seed_follow_the_seed_of_the_run(lottery, write):
    own = "random.Random().random(), np.random.default_rng().random()"
    write("lottery.py", LOTTERY.replace("random.random(), np.random.rand()", own))
    first, again, other = (lottery("--seed", seed)[1] for seed in (1, 1, 2))
    assert first == again
    assert len({x for drawn in (first, other) for pair in drawn.values() for x in pair}) == 12


@pytest.mark.parametrize("module", ["random", "np.random"])
def test_a_file_that_seeds_a_generator_keeps_its_draws(module, lottery, write, devs, monkeypatch):
    monkeypatch.delitem(sys.modules, "pypdevs", raising=False)
    write("lottery.py", LOTTERY.replace("IMPORTED =", f"{module}.seed(42); IMPORTED ="))
    own = int(module != "random")
    draw = np.random.RandomState(42).rand if own else random.Random(42).random
    first, second = (list(lottery("--seed", seed)[1].values()) for seed in (1, 2))
    expected = [draw() for _ in range(3)]
    assert [pair[own] for pair in first] == [pair[own] for pair in second] == expected
    assert all(a[1 - own] != b[1 - own] for a, b in zip(first, second, strict=True))
    sys.modules.pop("lottery")
    name = module.replace("np", "numpy")
    assert f"(not for {name}, which the model seeds itself)" in devs("run", "lottery.py").stdout


LATE = """
    import sys
    from devs_kernel import Atomic

    class Late(Atomic):
        def initialize(self):
            was_imported = "numpy" in sys.modules
            import numpy as np

            self.drawn = [was_imported, np.random.rand(), np.random.default_rng().random()]

        def results(self):
            return {"drawn": self.drawn}
"""


def test_numpy_is_not_imported_for_a_model_but_is_seeded_when_the_model_imports_it(write, devs):
    command = ["run", str(write("late.py", LATE)), "--seed", "7", "--json"]
    fresh = subprocess.check_output([sys.executable, "-m", "devs_kernel", *command])
    late, early = (
        json.loads(t)["results"]["Late"]["drawn"] for t in (fresh, devs(*command).stdout)
    )
    assert late == [False, np.random.RandomState(7).rand(), early[2]]


def test_simulate_leaves_the_global_generators_to_its_caller():
    class Drip(Atomic):
        def initialize(self):
            self.drawn = random.random()

    random.seed(5)
    assert simulate(Drip(), seed=1).model.drawn == random.Random(5).random()
