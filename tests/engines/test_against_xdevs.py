"""The oracle here is xdevs' coordinator, called directly."""

import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from xdevs import models as xdevs
from xdevs.examples.devstone.devstone import DEVStone
from xdevs.examples.gpt.models import Efp, Gpt
from xdevs.examples.store.models.employee import Employee
from xdevs.examples.store.models.store import Store
from xdevs.sim import Coordinator

from devs_kernel import ModelError, Simulation, simulate
from tests.hierarchies import build, coupleds


def run_on_xdevs(model, until=float("inf")):
    coordinator = Coordinator(model)
    coordinator.initialize()
    while coordinator.time_next <= until and coordinator.time_next < float("inf"):
        coordinator.simulate(1)
    coordinator.exit()
    return model


@settings(max_examples=200)
@given(coupleds())
def test_same_calls_in_the_same_order_with_the_same_bags(plan):
    expected = []
    run_on_xdevs(build(plan, expected))
    for engine, mixed in (("python", False), ("python", True), ("xdevs", False), ("xdevs", True)):
        log = []
        simulate(build(plan, log, mixed), engine=engine)
        assert log == expected


@settings(max_examples=30)
@given(coupleds())
def test_our_models_run_on_a_bare_xdevs_coordinator(plan):
    plain, mixed = [], []
    run_on_xdevs(build(plan, plain))
    run_on_xdevs(build(plan, mixed, mixed=True))
    assert mixed == plain


INPUTS = st.lists(
    st.tuples(st.sampled_from([0, 0.5, 1, 2, 7]), st.sampled_from(["in0", "in1"]), st.text("ab")),
    max_size=6,
)


@settings(max_examples=60)
@given(coupleds(2), INPUTS, st.sampled_from([None, 0.25]))
def test_engines_agree_on_inputs_outputs_and_traces(plan, inputs, resolution):
    def run(engine, resolution):
        model = build(plan, [], mixed=True)
        result = simulate(model, engine=engine, inputs=inputs, trace=True, resolution=resolution)
        return result.trace, result.outputs, result.time, result.transitions

    assert run("python", resolution) == run("xdevs", resolution) == run("python", None)


@settings(max_examples=40)
@given(coupleds(2), INPUTS, st.sampled_from([0, 1, 1.75, 3]), st.sampled_from(["python", "xdevs"]))
def test_a_split_run_and_its_fork_give_the_trace_of_a_whole_run(plan, inputs, pause, engine):
    whole = simulate(build(plan, [], True), 10, inputs=inputs, trace=True)
    simulation = Simulation(build(plan, [], True), engine=engine, trace=True)
    for time, port, value in inputs:
        simulation.inject(port, value, at=time)
    simulation.run(pause)
    fork = simulation.fork()
    for result in (simulation.run(10), fork.run(10)):
        assert (result.trace, result.outputs) == (whole.trace, whole.outputs)
        assert result.transitions == whole.transitions


@pytest.mark.parametrize("kind", ["LI", "HI", "HO", "HOmod"])
def test_devstone_runs_unchanged(kind, parallel_engine):
    expected = run_on_xdevs(DEVStone("d", kind, 5, 6, 0, 0, test=True))
    model = simulate(DEVStone("d", kind, 5, 6, 0, 0, test=True), engine=parallel_engine).model
    for count in ("n_internals", "n_externals", "n_events"):
        assert getattr(model, count) == getattr(expected, count) > 0


@pytest.mark.parametrize("make", [Gpt, Efp])
def test_gpt_runs_unchanged(make, interpreter):
    def measured(model):
        frame = model.components[0] if make is Efp else model
        transducer = frame.components[-1]
        return [str(job) for job in transducer.jobs_solved], transducer.total_ta, transducer.clock

    expected = measured(run_on_xdevs(make("m", 3, 5, 100)))
    assert measured(simulate(make("m", 3, 5, 100), engine=interpreter).model) == expected
    assert len(expected[0]) == 16


def test_store_runs_unchanged(interpreter):
    def served(run):
        random.seed(4)
        model = run(Store(4, 6, 1, 2, 0.5), 200)
        return [(e.state.clients_so_far, e.clock) for e in model.components if type(e) is Employee]

    expected = served(run_on_xdevs)
    assert served(lambda model, until: simulate(model, until, engine=interpreter).model) == expected
    assert min(expected)[0] > 20


def test_flattening_leaves_the_model_as_it_was():
    model = Efp("m", 3, 5, 100)
    frame, processor = model.components

    def structure():
        couplings = [{p: dict(to) for p, to in c.items()} for c in (frame.eic, frame.ic, model.ic)]
        return list(model.components), list(frame.components), couplings, list(vars(processor))

    before = structure()
    simulate(model)
    assert structure() == before


class Careless(xdevs.Atomic):
    """Sends outside lambdaf too, and notes what it hears and what its own output holds."""

    def __init__(self, first):
        super().__init__()
        self.inp, self.out = xdevs.Port(None, "inp"), xdevs.Port(None, "out")
        self.add_in_port(self.inp)
        self.add_out_port(self.out)
        self.first, self.seen = first, []

    def initialize(self):
        self.out.add("from initialize")
        self.hold_in("active", self.first)

    def lambdaf(self):
        self.out.add("proper")

    def deltint(self):
        self.seen.append(len(self.out))
        self.sigma = 2

    def deltext(self, e):
        self.seen.append(list(self.inp.values))
        self.out.add("from deltext")
        self.continuef(e)

    def exit(self):
        pass


def careless_pair():
    top = xdevs.Coupled("top")
    a, b = Careless(1), Careless(2)
    top.add_component(a)
    top.add_component(b)
    top.add_coupling(a.out, b.inp)
    top.add_coupling(b.out, a.inp)
    return top


def test_a_plain_model_that_sends_outside_lambdaf_fares_as_in_xdevs(interpreter):
    expected = [c.seen for c in run_on_xdevs(careless_pair(), 6).components]
    model = simulate(careless_pair(), 6, engine=interpreter).model
    assert [c.seen for c in model.components] == expected


def test_plain_siblings_may_share_a_name():
    trace = simulate(careless_pair(), 0, trace=True).trace
    assert [event.component for event in trace] == ["top.Careless", "top.Careless#2"]


def test_a_plain_component_in_two_places_is_refused(engine):
    twice, split = careless_pair(), careless_pair()
    twice.add_component(twice.components[0])
    inner = xdevs.Coupled("inner")
    inner.add_component(split.components[0])
    split.add_component(inner)
    for model in (twice, split):
        with pytest.raises(ModelError, match="'Careless' is in two places"):
            simulate(model, 1, engine=engine)


@pytest.mark.parametrize(("start", "end"), [("inp", "inp"), ("out", "out")])
def test_a_plain_coupling_against_its_ports_is_refused(start, end, engine):
    top = careless_pair()
    a, b = top.components
    top.add_coupling(getattr(a, start), getattr(b, end))
    with pytest.raises(ModelError, match="so a coupling cannot"):
        simulate(top, 1, engine=engine)
