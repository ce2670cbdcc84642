"""What a run cannot follow is refused, and never passed over."""

import contextlib
import copy
import pickle

import pytest
from xdevs import models as plain
from xdevs.sim import Coordinator

from devs_kernel import (
    INFINITY,
    Atomic,
    Compiled,
    CompileError,
    Simulation,
    SimulationError,
    closure,
    simulate,
)
from devs_kernel.verify import explore
from tests.engines.test_routing import lines_executed
from tests.parts import Dice, Ear, Ticker, group

INTERPRETERS = "python", "xdevs", "classic"


class Node(plain.Atomic):
    """Sends at 1 and 2, and calls `change` with its parent after the first."""

    def __init__(self, name, change=None):
        super().__init__(name)
        self.inp, self.out = plain.Port(int, "inp"), plain.Port(int, "out")
        self.add_in_port(self.inp)
        self.add_out_port(self.out)
        self.change, self.got = change, 0

    def initialize(self):
        if self.change:
            self.hold_in("first", 1)

    def lambdaf(self):
        self.out.add(1)

    def deltint(self):
        if self.phase == "first":
            self.change(self.parent)
            self.hold_in("second", 1)
        else:
            self.passivate()

    def deltext(self, e):
        self.got += 1

    def exit(self):
        pass


def network(change, kind=plain.Coupled):
    top = kind("top")
    top.a, top.b, top.c = Node("a", change), Node("b"), Node("c")
    for node in (top.a, top.b, top.c):
        top.add_component(node)
    top.add_coupling(top.a.out, top.b.inp)
    return top


def link(top):
    top.add_coupling(top.a.out, top.c.inp)


def unlink(top):
    with contextlib.suppress(ValueError):
        top.remove_coupling(top.ic[top.a.out][top.b.inp])


def link_for_a_moment(top):
    top.add_coupling(top.c.out, top.b.inp)
    del top.ic[top.c.out]


CHANGES = [
    (link, r"top: its couplings were changed at t=1 \(test_unsupported_changes.py:\d+\)"),
    (unlink, "top: its couplings were changed at t=1"),
    (link_for_a_moment, "top: its couplings were changed at t=1"),
    (lambda top: dict(top.ic)[top.a.out].clear(), "top: its couplings were changed at t=1"),
    (lambda top: top.ic.copy()[top.a.out].clear(), "top: its couplings were changed at t=1"),
    (lambda top: top.add_component(Node("d")), "top: its components were changed by t=2"),
    (lambda top: top.components.remove(top.b), "top: its components were changed by t=2"),
    (lambda top: setattr(top, "ic", {}), "top: its couplings were changed by t=2"),
    (lambda top: setattr(top, "components", top.components[:2]), "its components were changed"),
    (lambda top: top.b.add_in_port(plain.Port(int, "new")), "top.b: its ports were changed by"),
]


@pytest.mark.parametrize("engine", INTERPRETERS)
@pytest.mark.parametrize(("change", "message"), CHANGES)
def test_a_change_of_structure_in_a_run_is_refused(change, message, engine):
    with pytest.raises(SimulationError, match=message):
        simulate(network(change), engine=engine)


@pytest.mark.parametrize("change", [change for change, _ in CHANGES])
def test_it_is_refused_in_a_closure_a_fork_and_between_runs(change):
    def between_runs():
        with Simulation(network(lambda top: None)) as simulation:
            change(simulation.run(0).model)
            simulation.step()

    for run in (
        lambda: simulate(closure(network(change))),
        lambda: Simulation(network(change)).fork().run(),
        between_runs,
    ):
        with pytest.raises(SimulationError, match="were changed"):
            run()


@pytest.mark.parametrize("change", [change for change, _ in CHANGES])
def test_the_compiled_engine_refuses_it_too(change):
    with pytest.raises((CompileError, SimulationError)):
        simulate(network(change), engine="compiled")


@pytest.mark.parametrize("change", [change for change, _ in CHANGES])
def test_exploration_refuses_it_too(change):
    result = explore(lambda: network(change), may_stop=True)
    assert not result
    assert "were changed" in str(result)


def test_our_own_coupled_model_cannot_lose_a_coupling():
    with pytest.raises(SimulationError, match="its couplings were changed"):
        simulate(network(unlink, type(group())))


@pytest.mark.parametrize("engine", INTERPRETERS)
def test_what_changes_nothing_or_comes_before_the_first_step_is_as_in_xdevs(engine):
    def build():
        top = network(lambda top: top.add_coupling(top.a.out, top.b.inp))
        top.c.initialize = lambda: link(top)
        return top

    theirs = Coordinator(build())
    theirs.initialize()
    theirs.simulate_time(9)
    ours = simulate(build(), engine=engine).model
    assert (ours.b.got, ours.c.got) == (theirs.model.b.got, theirs.model.c.got) == (2, 2)


def test_a_copy_and_a_finished_model_can_be_changed():
    simulation = Simulation(network(id))
    tops = [copy.deepcopy(simulation.model), pickle.loads(pickle.dumps(simulation.model))]
    simulation.close()
    for top in (*tops, simulation.model):
        link(top)
        assert list(top.ic[top.a.out]) == [top.b.inp, top.c.inp]


@pytest.mark.parametrize("engine", [*INTERPRETERS, "compiled"])
@pytest.mark.parametrize("go_on", [Simulation.run, Simulation.step, Simulation.fork])
def test_a_change_to_sigma_between_runs_is_refused_until_it_is_undone(engine, go_on):
    simulation = Simulation(group(ticker := Ticker(period=2)), engine=engine)
    for pause in (lambda: None, lambda: simulation.run(3), simulation.step):
        pause()
        ticker.passivate()
        with pytest.raises(SimulationError, match=r"top\.ticker: sigma was changed from 2 to inf"):
            go_on(simulation)
        ticker.hold_in("active", 2)
    ticker.period = 1
    simulation.run(8)
    assert ticker.ticks == 5  # at 2, 4, 6, 7 and 8


def crowd(size, inside=lambda model: model):
    """A ticker sends to an ear, and the others are idle."""
    top = group(Ticker(), Ear(), chain=True)
    idle = [top.add(Ear(f"idle{k}")) for k in range(size)]
    return Simulation(inside(top)), top.components[1], idle


def test_a_step_costs_the_same_however_many_components_are_idle():
    costs = []
    for size in (200, 2000):
        simulation, _, idle = crowd(size)
        simulation.step()
        reads = []
        spy = type("Spy", (Ear,), {"sigma": property(lambda _: reads.append(1) or INFINITY)})  # noqa: B023
        for model in idle:
            model.__class__ = spy
        costs.append((lines_executed(simulation.step), len(reads)))
    assert costs[0] == costs[1]


@pytest.mark.parametrize("inside", [lambda model: model, closure])
def test_in_a_large_model_a_changed_sigma_is_refused_before_a_transition_replaces_it(inside):
    simulation, ear, _ = crowd(200, inside)
    for _ in range(5):
        simulation.step()
    ear.activate()
    with pytest.raises(SimulationError, match=r"top\.ear: sigma was changed from inf to 0"):
        simulation.step()
    assert len(ear.heard) == 5


def many_steps(simulation):
    for _ in range(30):
        simulation.step()


@pytest.mark.parametrize(
    "go_on", [Simulation.result, Simulation.fork, Simulation.close, lambda s: s.run(9), many_steps]
)
def test_in_a_large_model_a_change_to_an_idle_component_is_refused_later(go_on):
    simulation, _, idle = crowd(200)
    idle[-1].activate()
    simulation.step()
    with pytest.raises(SimulationError, match=r"idle199: sigma was changed .* at or before t="):
        go_on(simulation)


def test_a_changed_sigma_is_refused_when_no_step_is_left():
    simulation = Simulation(group(*(ears := [Ear(f"ear{k}") for k in range(200)])))
    ears[-1].activate()
    with pytest.raises(SimulationError, match="ear199: sigma was changed"):
        simulation.step()


def test_sigma_is_watched_in_a_closure_and_in_a_model_kept_compiled():
    simulation = Simulation(closure(group(ticker := Ticker())))
    simulation.run(1)
    ticker.activate()
    with pytest.raises(SimulationError, match="sigma was changed from 1 to 0"):
        simulation.run(2)

    compiled = Compiled(group(ticker := Ticker(period=2)))
    compiled.reset(1)
    compiled.result()
    ticker.activate()
    with pytest.raises(SimulationError, match="sigma was changed from 2 to 0"):
        compiled.run(4)
    compiled.reset(1)
    compiled.run(4)
    assert compiled.read("ticker.ticks") == 2


def test_a_fork_made_during_a_run_sees_no_change_to_sigma():
    simulation, forks = Simulation(Dice(), seed=1), []
    result = simulation.run(5, progress=lambda running: forks.append(running.fork()))
    assert forks[0].run(5).outputs == result.outputs


def test_a_sigma_that_is_no_time_advance_may_be_changed():
    class Gauge(Atomic):
        def ta(self):
            return 1

        def deltint(self):
            self.reading = self.rng.normal(5, self.sigma)

    simulation = Simulation(gauge := Gauge())
    gauge.sigma = 0
    assert simulation.run(1).model.reading == 5


@pytest.mark.parametrize("flatten", [False, True])
def test_the_clock_and_the_stream_are_refused_under_an_xdevs_coordinator(flatten):
    theirs = Coordinator(group(Ticker(period=2), Ear(), chain=True), flatten=flatten)
    theirs.initialize()
    with pytest.raises(SimulationError, match=r"ear: self\.now was used at t=2 under an xdevs"):
        theirs.simulate_time(5)
    with pytest.raises(SimulationError, match=r"self\.rng was used at t=0 under an xdevs"):
        Coordinator(group(Dice())).initialize()


def test_the_time_before_a_run_is_0_under_an_xdevs_coordinator_too():
    class Planner(Atomic):
        def initialize(self):
            self.hold_in("waiting", self.now + 3)

        def deltint(self):
            self.passivate(f"a new model is at {Atomic().now}")

    theirs = Coordinator(group(planner := Planner()))
    theirs.initialize()
    assert theirs.time_next == 3
    theirs.simulate_time(5)
    assert planner.phase == "a new model is at 0"
