import importlib
import pkgutil
from typing import NamedTuple

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from xdevs import models as xdevs
from xdevs.examples.devstone.devstone import DEVStone

import models
from devs_kernel import Atomic, Coupled, Input, Output, Simulation, simulate
from devs_kernel.cells import CellSpace
from devs_kernel.core.hierarchy import Hierarchy
from experiments.benchmarks.ring import Ring
from models.home_building import HomeBuilding
from tests.engines.compiled.agreement import agree, facts
from tests.engines.compiled.newcomers import farm, lift, ward
from tests.hierarchies import PORTS, AtomicPlan, coupleds


def model_base():
    for found in pkgutil.iter_modules(models.__path__):
        module = importlib.import_module(f"models.{found.name}")
        for cls in vars(module).values():
            if isinstance(cls, type) and issubclass(cls, Coupled):
                yield from [cls] * (cls.__module__ == module.__name__ and not has_cells(cls))


def has_cells(cls):
    """A cell space is machine code of its own, and the compiled engine refuses it."""
    return any(isinstance(part, CellSpace) for part in Hierarchy(cls()).atomics)


@pytest.mark.parametrize("make", list(model_base()))
@pytest.mark.slow
def test_the_model_base_gives_one_trace_and_final_state(make):
    result = agree(make, 300)
    assert result.transitions > 5 or result.model.in_ports
    agree(make, 3000, trace=None)
    agree(make, 100, resolution=0.25)


@pytest.mark.parametrize("make", [farm.Farm, lift.Building, ward.Hospital])
@pytest.mark.slow
def test_models_written_with_no_thought_for_the_subset(make):
    assert agree(make, 500).transitions > 100


@pytest.mark.parametrize("suffix", ["csv", "jsonl", "txt"])
def test_trace_files_are_the_same_bytes(tmp_path, suffix):
    files = [tmp_path / f"{engine}.{suffix}" for engine in ("python", "compiled")]
    for file in files:
        simulate(HomeBuilding(), seed=4, engine=file.stem, trace=file)
    assert files[0].read_bytes() == files[1].read_bytes()


def test_a_ring_long_enough_to_shuffle_the_whole_heap():
    agree(lambda: Ring(300), 100, trace=None)


@pytest.mark.parametrize("kind", ["LI", "HI", "HO", "HOmod"])
def test_devstone_runs_as_xdevs_ships_it(kind):
    agree(lambda: DEVStone("devstone", kind, 5, 4, 0, 0, test=True))


class Note(NamedTuple):
    sender: int
    step: int
    luck: float


class Chatty:
    """What it does next depends on the order of its bags, its elapsed time and its draws."""

    def set_up(self, plan, number):
        self.number, self.delays = number, [float(delay) for delay in plan.delays]
        self.interruptible, self.external_first = plan.interruptible, plan.external_first
        self.steps, self.digest, self.luck = 0, 0, 0.5
        self.hold_in("active", plan.first)

    def lambdaf(self):
        for k, port in enumerate(self.out_ports):
            for _ in range((self.steps + k + 1) % 3):
                port.add(Note(self.number, self.steps, self.luck))

    def deltint(self):
        self.steps += 1
        self.wait()

    def deltext(self, e):
        self.continuef(e)
        for port in self.in_ports:
            for note in port.values:
                self.digest = (self.digest * 31 + note.sender + note.step + int(4 * e)) % 10007
        if self.interruptible or self.sigma == float("inf"):
            self.wait()

    def deltcon(self):
        if self.external_first:
            self.deltext(self.sigma)
            self.deltint()
        else:
            super().deltcon()

    def wait(self):
        delay = self.delays[(self.steps + self.digest) % len(self.delays)]
        self.sigma = delay if self.steps < 6 else float("inf")


class Ours(Chatty, Atomic):
    def wait(self):
        self.luck = self.rng.random()
        super().wait()


class Plain(Chatty, xdevs.Atomic):
    def initialize(self):
        pass

    exit = initialize


def relabel(offset):
    return lambda note: note._replace(sender=note.sender + offset)


def with_ports(model, plain):
    for k in range(PORTS):
        model.add_in_port((xdevs.Port if plain else Input)(Note, f"in{k}"))
        model.add_out_port((xdevs.Port if plain else Output)(Note, f"out{k}"))
    return model


def build(plan, name="m1"):
    if isinstance(plan, AtomicPlan):
        model = with_ports((Plain if plan.plain else Ours)(name), plan.plain)
        model.set_up(plan, int(name[1:]))
        return model
    model = with_ports(Coupled(name), False)
    children = [model.add(build(child, f"{name}{k}")) for k, child in enumerate(plan.children)]
    for sender, start, receiver, end in plan.couplings:
        model.connect(
            (model.in_ports if sender < 0 else children[sender].out_ports)[start],
            (model.out_ports if receiver < 0 else children[receiver].in_ports)[end],
            relabel(end + 1) if name == "m1" and min(sender, receiver) >= 0 and start else None,
        )
    return model


def with_both_classes(plan):
    """Every example then needs much the same code, and few of them compile anything."""
    top = build(plan)
    pair = [build(AtomicPlan(1, [1], False, False, plain), f"m{8 + plain}") for plain in (0, 1)]
    for sender, receiver in (map(top.add, pair), reversed(pair)):
        for k in range(PORTS):
            top.connect(sender.out_ports[k], receiver.in_ports[k], relabel(0) if k else None)
    return top


TIMES = st.sampled_from([0, 0.5, 1, 2, 3.25])
INPUTS = st.lists(st.tuples(TIMES, st.sampled_from(["in0", "in1"]), st.just(Note(0, 1, 0.5))))


@settings(max_examples=60)
@given(coupleds(2), INPUTS, st.sampled_from([None, 0.25]))
def test_random_hierarchies_give_one_trace(plan, inputs, resolution):
    agree(lambda: with_both_classes(plan), 30, inputs=inputs, resolution=resolution)


@settings(max_examples=25)
@given(coupleds(2), st.lists(st.sampled_from(["run", "step", "inject", "fork", "stop"])))
def test_any_way_of_driving_a_run_gives_one_result(plan, moves):
    def drive(engine):
        simulation = Simulation(with_both_classes(plan), seed=5, engine=engine, trace=True)
        for move in moves:
            if move == "run":
                simulation.run(simulation.now + 0.5)
            elif move == "step":
                simulation.step()
            elif move == "inject":
                simulation.inject("in0", Note(0, 2, 0.25), at=simulation.now + 1)
            elif move == "fork":
                simulation = simulation.fork()
            else:
                simulation.run(stop=lambda m: sum(c.steps for c in m.components[-2:]) % 3 == 2)
            yield simulation.next_time, facts(simulation.result())
        yield facts(simulation.run())

    assert list(drive("compiled")) == list(drive("python"))
