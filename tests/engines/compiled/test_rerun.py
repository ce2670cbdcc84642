import ast
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from devs_kernel import Atomic, Compiled, InputError, Output, SimulationError, simulate
from devs_kernel.blocks import exponential
from models.mmc import Load, MMc
from tests.engines.compiled.agreement import facts
from tests.parts import Relay, cycle, group


class Route(Atomic):
    """Drives its legs in the order given."""

    out = Output(int)

    def __init__(self, name="van", order=(0, 1, 2), speed=1, mode="road"):
        super().__init__(name)
        self.lengths = np.array([3.0, 5.0, 7.0])
        self.order, self.speed, self.mode = list(order), speed, mode
        self.unused = 0
        self.arrivals = []

    def initialize(self):
        self.drive()

    def drive(self):
        if self.order:
            slower = 2 if self.mode.startswith("off") else 1
            self.hold_in("driving", slower * float(self.lengths[self.order[0]]) / self.speed)
        else:
            self.passivate()

    def lambdaf(self):
        self.out.add(self.order[0])

    def deltint(self):
        self.arrivals.append((self.order.pop(0), self.now + self.rng.random()))
        self.drive()


def test_each_reset_gives_the_run_of_a_fresh_model():
    shop = Compiled(MMc())
    for seed, servers, rate in [(1, 2, 1.5), (2, 3, 2.5), (1, 2, 1.5), (-7, 1, 0.5)]:
        shop.reset(seed, {"queue.crew": servers, "mmc.arrivals.interval": exponential(1 / rate)})
        shop.run(100)
        shop.run(500)
        fresh = simulate(MMc(load=Load(rate, 1.0, servers)), 500, seed=seed)
        assert shop.read("departures.items").count == fresh.model.departures.count
        assert facts(shop.result()) == facts(fresh)


def test_lists_and_new_kinds_of_value_can_be_set_and_last_for_one_run():
    van = Compiled(Route())
    for values in [
        {"order": [2, 0] * 40},
        {},
        {"speed": 0.5},
        {"mode": "off-road"},
        {"order": []},
        {},
    ]:
        fresh = simulate(Route(**values), seed=3)
        van.reset(3, values)
        van.run()
        assert van.read("arrivals") == fresh.model.arrivals
        assert facts(van.result()) == facts(fresh)


def test_what_was_read_or_given_is_not_changed_by_the_next_run():
    van, order = Compiled(Route()), [2, 1]
    van.reset(1, {"order": order})
    van.run()
    arrivals = van.read("arrivals")
    kept = list(arrivals)
    van.result()
    van.reset(2)
    van.run()
    van.result()
    assert (order, arrivals) == ([2, 1], kept)


class Logbook(Route):
    def results(self):
        self.arrivals.append((-1, 0.0))
        self.speed *= 2
        self.unused += 1
        self.lengths[0] += 1
        self.first_seed_draw = getattr(self, "first_seed_draw", self.rng.random())
        facts = self.speed, self.unused, self.lengths[0], self.first_seed_draw
        return {"arrivals": self.arrivals, "facts": facts}


def test_what_results_changes_lasts_neither_to_the_next_run_nor_to_the_next_result():
    van, found = Compiled(Logbook()), []
    for seed in range(3):
        van.reset(seed)
        van.run(4)
        van.result()
        van.run()
        van.result()
        found.append(van.result().results)
    assert found == [simulate(Logbook(), seed=seed).results for seed in range(3)]


def test_a_failed_run_raises_pythons_error_and_the_next_is_sound():
    van = Compiled(Route())
    with pytest.raises(ZeroDivisionError, match="van: raised in initialize at t=0"):
        van.reset(1, {"speed": 0})
    van.reset(1, {"order": [1, 5]})
    with pytest.raises(IndexError, match="van: raised in deltint at t=5"):
        van.run()
    with pytest.raises(SimulationError, match="Call reset first"):
        van.run()
    van.reset(1)
    van.run()
    assert facts(van.result()) == facts(simulate(Route(), seed=1))


def test_a_zero_time_loop_is_reported():
    loop = Compiled(cycle(Relay("ping", 1, loss=0), Relay("pong", loss=0)))
    loop.reset(1)
    with pytest.raises(SimulationError, match=r"top\.ping, top\.pong: zero-time loop"):
        loop.run(1)


@pytest.mark.parametrize(
    ("path", "advice"),
    [
        ("vna.speed", "Did you mean 'van'"),
        ("van.sped", "Did you mean 'speed'"),
        ("speed", "say which component"),
        ("van.unused", "no transition uses"),
    ],
)
def test_a_name_that_would_do_nothing_is_refused(path, advice):
    with pytest.raises(InputError, match=advice):
        Compiled(group(Route("van"), Route("lorry"))).reset(1, {path: 2})


def test_threads_give_the_results_of_one():
    def served(seed):
        shop = Compiled(MMc())
        shop.reset(seed)
        shop.run(50_000)
        return shop.read("departures.cycles").total

    with ThreadPoolExecutor(3) as pool:
        assert list(pool.map(served, range(6))) == list(map(served, range(6)))


def test_the_source_is_python_that_names_the_users_methods():
    functions = [
        node.name for node in ast.parse(Compiled(Route()).source).body if hasattr(node, "name")
    ]
    assert {"Route_drive", "Route_deltint"} <= set(functions)
