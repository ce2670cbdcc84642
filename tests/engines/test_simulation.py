import math
import sys
import traceback
import tracemalloc
from fractions import Fraction

import pytest
from xdevs.examples.devstone.devstone import Seeder
from xdevs.examples.gpt.models import Gpt
from xdevs.models import Coupled as PlainCoupled
from xdevs.models import Port

from devs_kernel import (
    Atomic,
    Coupled,
    Input,
    InputError,
    ModelError,
    Output,
    Simulation,
    SimulationError,
    simulate,
)
from tests.parts import Dice, Ear, Relay, Ticker, cycle, group


def test_every_event_at_the_stop_time_runs(engine):
    a, b, relay, ear = Ticker("a", 5), Ticker("b", 5), Relay("relay", loss=-1), Ear()
    result = simulate(group(a, b, relay, ear, chain=True), 5, engine=engine)
    assert (a.ticks, b.ticks, ear.heard, result.time) == (1, 1, [(5, [2])], 5)


def test_a_run_shorter_than_the_next_event_does_not_run_it(engine):
    result = simulate(Ticker(period=5), 4.9, engine=engine)
    assert (result.model.ticks, result.transitions, result.time) == (0, 0, 4.9)


def test_input_at_event_time_is_confluent_and_keeps_the_output(parallel_engine):
    result = simulate(
        Ticker(period=5), 5, engine=parallel_engine, inputs=[(5, "inp", 9)], trace=True
    )
    assert result.outputs == [(5, "out", 1)]
    assert [event.kind for event in result.trace] == ["initial", "confluent"]
    assert result.model.heard == [(5, 0, [9])]


def test_an_event_scheduled_during_construction_stands(engine):
    assert simulate(Ticker(period=2), 2, engine=engine).model.ticks == 1


def test_the_kernel_does_not_subtract_elapsed_time_from_sigma(engine):
    class Watchdog(Ticker):
        def deltext(self, e):
            pass

    result = simulate(Watchdog(period=5), 9, engine=engine, inputs=[(3, "inp", 0)])
    assert result.outputs == [(8, "out", 1)]


@pytest.mark.parametrize("make", [Ticker, lambda: Gpt("m", 3, 5, 10)])
def test_simulating_a_model_again_is_refused(make, interpreter):
    model = make()
    simulate(model, 3, engine=interpreter)
    with pytest.raises(ModelError, match="simulated already"):
        simulate(model, 3, engine=interpreter)
    with pytest.raises(ModelError, match="simulated already"):
        simulate(group(model), 3, engine=interpreter)


def test_a_refused_argument_leaves_the_model_fresh():
    model = Ticker()
    for arguments in ({"engine": "pyton"}, {"trace": "t.doc"}, {"resolution": 0}, {"seed": "x"}):
        with pytest.raises(InputError):
            Simulation(model, **arguments)
    assert simulate(model, 1).model.ticks == 1


def test_without_until_the_clock_stays_at_the_last_event(engine):
    for until in (None, math.inf):
        assert simulate(Ear(), until, inputs=[(4, "inp", 1)], engine=engine).time == 4


def test_stop_ends_the_run_at_the_step_that_met_it(engine):
    result = simulate(Ticker(period=2), 100, stop=lambda m: m.ticks == 3, engine=engine)
    assert (result.time, result.model.ticks) == (6, 3)
    assert simulate(Ticker(), 100, stop=lambda m: True, engine=engine).transitions == 0


def test_progress_can_end_a_run_that_then_goes_on(engine):
    simulation = Simulation(Ticker(), engine=engine)
    paused = simulation.run(progress=lambda s: s.now > 50)
    assert paused.time == simulation.model.ticks > 50
    assert len(simulation.run(5000).outputs) == 5000
    assert len(paused.outputs) == paused.time


def test_step_takes_one_round_and_tells_when_nothing_is_left(engine):
    simulation = Simulation(cycle(Relay("a", 3), Relay("b")), engine=engine)
    assert simulation.next_time == 0
    assert [simulation.step() for _ in range(4)] == [True, True, True, False]
    assert (simulation.transitions, simulation.next_time) == (6, math.inf)


def test_an_input_after_the_events_of_its_instant_has_no_elapsed_time(parallel_engine):
    simulation = Simulation(Ticker(period=2), engine=parallel_engine)
    simulation.run(2)
    simulation.inject(simulation.model.inp, 7)
    simulation.inject("inp", 8)
    assert simulation.run(2).model.heard == [(2, 0, [7, 8])]


def test_inject_and_run_refuse_what_they_cannot_do():
    inner = Ticker()
    top = group(inner)
    top.connect(top.add_in_port(Input(int, "door")), inner.inp)
    simulation = Simulation(top)
    simulation.run(3)
    with pytest.raises(InputError, match="not an input of the root"):
        simulation.inject(inner.inp, 1)
    with pytest.raises(InputError, match="Did you mean 'door'"):
        simulation.inject("dor", 1)
    with pytest.raises(InputError, match="at=2 is past"):
        simulation.inject("door", 1, at=2)
    with pytest.raises(TypeError, match="carries int"):
        simulation.inject("door", "one")
    for until in (2, math.nan, "9"):
        with pytest.raises(InputError, match="until"):
            simulation.run(until)
    with pytest.raises(InputError, match=r"\(time, port, value\)"):
        simulate(Ticker(), 1, inputs=[("inp", 1, 0)])


def test_a_fork_draws_the_same_numbers_and_shares_nothing(engine):
    simulation = Simulation(group(Dice("dice"), Ear(), chain=True), seed=3, engine=engine)
    simulation.run(200)
    fork = simulation.fork()
    ahead = list(fork.run(400).model.components[1].heard)
    assert simulation.now == 200
    assert simulation.model.components[1].heard[-1][0] <= 200
    assert simulation.run(400).model.components[1].heard == ahead


def test_a_fork_takes_the_ports_of_its_original():
    simulation = Simulation(Ticker())
    fork = simulation.fork()
    fork.inject(simulation.model.inp, 4, at=0.5)
    assert (fork.run(1).model.heard, simulation.run(1).model.heard) == ([(0.5, 0.5, [4])], [])


def test_a_fork_names_what_it_cannot_copy():
    model = Ticker()
    model.numbers = (k for k in range(3))
    with pytest.raises(SimulationError, match="ticker: cannot copy the attribute 'numbers'"):
        Simulation(model).fork()


@pytest.mark.parametrize("plain", [False, True])
def test_two_thousand_levels_need_no_more_recursion(plain, engine):
    limit = sys.getrecursionlimit()
    model = Relay("relay")
    inp, out = model.inp, model.out
    for depth in range(2000):
        outer = (PlainCoupled if plain else Coupled)(f"l{depth}")
        ports = (Port if plain else Input)(int, "inp"), (Port if plain else Output)(int, "out")
        outer.add_in_port(ports[0])
        outer.add_out_port(ports[1])
        outer.add_component(model)
        outer.add_coupling(ports[0], inp)
        outer.add_coupling(out, ports[1])
        model, (inp, out) = outer, ports
    simulation = Simulation(model, engine=engine, trace=True)
    simulation.inject("inp", 5, at=1)
    for result in (simulation.fork().run(), simulation.run()):
        assert result.outputs == [(1, "out", 4)]
        assert result.trace[-1].component.count(".") == 2000
    assert sys.getrecursionlimit() == limit


def test_couplings_that_multiply_without_bound_are_refused(monkeypatch):
    monkeypatch.setattr("devs_kernel.engines.route_table.MAX_ROUTES", 10_000)
    model = Ear()
    entrances = [model.inp]
    for depth in range(60):
        outer = group(model, name=f"l{depth}")
        ports = [outer.add_in_port(Input(None, name)) for name in "ab"]
        for port in ports:
            for entrance in entrances:
                outer.connect(port, entrance)
        model, entrances = outer, ports
    with pytest.raises(ModelError, match="more than 10,000 routes"):
        Simulation(model)


def test_translations_compose_and_keep_bag_order(interpreter):
    inner, ear, other = group(Ticker("a"), name="inner"), Ear(), Ticker("b")
    inner.connect(inner.components[0].out, inner.add_out_port(Output(int, "out")), lambda v: v + 10)
    top = group(other, inner, ear)
    top.connect(other.out, ear.inp)
    top.connect(inner.output["out"], ear.inp, translate=lambda v: f"<{v}>")
    simulate(top, 1, engine=interpreter)
    assert ear.heard == [(1, ["<11>", 1])]


def test_a_translation_of_the_wrong_type_names_its_coupling(interpreter):
    a, b = Ticker("a"), Ticker("b")
    top = group(a, b)
    top.connect(a.out, b.inp, translate=str)
    with pytest.raises(TypeError, match=r"(?s)carries int.*from a\.out to b\.inp.*t=1"):
        simulate(top, 1, engine=interpreter)


@pytest.mark.parametrize("tick", [Fraction(1, 10), 10**18 + 1])
def test_ints_and_fractions_stay_exact(tick, interpreter):
    slow = Ticker("slow", 3 * tick)
    simulate(group(Ticker("fast", tick), slow, chain=True), 3 * tick, engine=interpreter)
    assert slow.heard[-1] == (3 * tick, 0, [3])
    assert type(slow.heard[-1][0]) is type(tick)


def test_with_a_resolution_three_tenths_meet(parallel_engine):
    def kinds(resolution):
        model = group(Ticker("fast", 0.1), Ticker("slow", 0.3), chain=True)
        trace = simulate(
            model, 0.35, engine=parallel_engine, resolution=resolution, trace=True
        ).trace
        return [(e.time, e.kind, e.elapsed) for e in trace if e.component == "top.slow"][1:]

    assert kinds(0.001) == [(0.1, "external", 0.1), (0.2, "external", 0.1), (0.3, "confluent", 0.1)]
    assert "confluent" not in [kind for _, kind, _ in kinds(None)]


@pytest.mark.parametrize(
    ("until", "ticks"), [(0.3, 3), (0.7 - 0.4, 3), (0.1 + 0.2, 3), (0.2996, 2), (1000.1, 10001)]
)
def test_until_on_ticks_forgives_rounding_and_nothing_else(until, ticks, engine):
    result = simulate(Ticker(period=0.1), until, resolution=0.001, engine=engine)
    assert (result.model.ticks, result.time) == (ticks, until)


def test_an_input_between_ticks_never_turns_the_clock_back(engine):
    simulation = Simulation(Ear(), resolution=0.5, engine=engine)
    simulation.run(1.1)
    simulation.inject("inp", "now")
    assert simulation.run().model.heard == [(1.5, ["now"])]


class Twice(Ticker):
    def deltext(self, e):
        self.continuef(e)
        self.continuef(e)


@pytest.mark.parametrize("resolution", [None, 0.01])
def test_a_negative_time_advance_says_where_when_and_why(engine, resolution):
    model = group(Ticker("door", 0.75), Twice("till", 1), name="shop", chain=True)
    with pytest.raises(SimulationError) as caught:
        simulate(model, 5, engine=engine, resolution=resolution)
    line = Twice.deltext.__code__.co_firstlineno
    assert str(caught.value) == (
        f"shop.till: time advance is -0.5 after deltext at t=0.75 (test_simulation.py:{line})\n"
        "sigma was 1 and elapsed was 0.75. Was elapsed subtracted twice?"
    )


@pytest.mark.parametrize("advance", [math.nan, -1, None, "3"])
@pytest.mark.parametrize("resolution", [None, 1])
def test_a_time_advance_that_is_no_length_of_time_is_refused(advance, resolution, engine):
    with pytest.raises(SimulationError, match="after initialize at t=0"):
        simulate(Ticker(period=advance), 5, engine=engine, resolution=resolution)
    model = Ticker()
    model.period = advance
    with pytest.raises(SimulationError, match=f"is {advance!r} after deltint at t=1"):
        simulate(model, 5, engine=engine, resolution=resolution, trace=True)


def test_a_zero_time_loop_names_its_members_only(engine):
    top = cycle(Relay("ping", 1, loss=0), Relay("pong", loss=0))
    top.connect(top.components[0].out, top.add(Ear()).inp)
    top.add(Ticker("bystander"))
    with pytest.raises(SimulationError, match=r"^top\.ping, top\.pong: zero-time loop at t=0"):
        simulate(top, 5, engine=engine, max_burst=500)


def test_a_zero_time_loop_is_caught_by_default_and_step_by_step():
    class Stuck(Atomic):
        def initialize(self):
            self.activate()

        def deltint(self):
            pass

    with pytest.raises(SimulationError, match="zero-time loop"):
        simulate(Stuck())
    simulation = Simulation(Stuck(), max_burst=10)
    with pytest.raises(SimulationError, match="zero-time loop"):
        list(iter(simulation.step, False))


def test_a_long_finite_burst_is_no_loop():
    assert simulate(cycle(Relay("a", 150_000), Relay("b"))).transitions == 300_000


@pytest.mark.parametrize("method", ["initialize", "lambdaf", "deltint", "deltext", "ta", "exit"])
def test_an_exception_keeps_its_traceback_and_gains_its_place(method, engine):
    def broken(self, *arguments):
        return 1 / (self.now == 0 and method != "initialize") and self.sigma

    faulty = type("Faulty", (Ticker,), {method: broken})("till", 2)
    time = {"initialize": 0, "deltext": 1, "ta": 1, "exit": 3}.get(method, 2)
    with pytest.raises(ZeroDivisionError) as caught:
        simulate(group(Ticker("door"), faulty, name="shop", chain=True), 3, engine=engine)
    if method == "deltint" and engine != "classic":
        method = "deltcon"
    assert caught.value.__notes__ == [f"shop.till: raised in {method} at t={time}"]
    assert traceback.extract_tb(caught.tb)[-1].name == "broken"


def test_a_failed_or_closed_simulation_does_not_go_on():
    simulation = Simulation(group(Ticker("a", 0.75), Twice("b"), chain=True))
    with pytest.raises(SimulationError):
        simulation.run(1)
    with pytest.raises(SimulationError, match=r"cut a step short at t=0\.75"):
        simulation.run(2)
    with Simulation(Ticker()) as simulation:
        simulation.run(1)
    with pytest.raises(SimulationError, match="closed"):
        simulation.step()


@pytest.mark.parametrize("method", ["initialize", "deltint", "deltext"])
def test_sending_outside_lambdaf_is_refused(method, engine):
    model = type("Stray", (Ticker,), {method: lambda self, *e: self.out.add(0)})()
    with pytest.raises(SimulationError, match="ticker: a message was sent on out outside lambdaf"):
        simulate(model, 3, engine=engine, inputs=[(0.5, "inp", 1)])


def test_a_message_put_on_an_input_before_the_run_is_refused(engine):
    model = Ticker()
    model.inp.add(1)
    with pytest.raises(ModelError, match=r"ticker\.inp holds a message"):
        simulate(model, 1, engine=engine)


def test_results_are_gathered_by_path_as_they_stood():
    class Counting(Ticker):
        def results(self):
            return {"mean": self.now / self.ticks}

    simulation = Simulation(group(Counting("a", 2), Seeder("b")))
    early, middle = simulation.run(1), simulation.run(3)
    simulation.run(8)
    assert middle.results == {"top.a": {"mean": 3}}
    with pytest.raises(ZeroDivisionError, match=r"top\.a: raised in results at t=1"):
        _ = early.results


def test_memory_stays_flat_when_timers_are_reset_or_a_trace_is_streamed(tmp_path):
    class Watchdog(Atomic):
        inp = Input(int)

        def deltext(self, e):
            self.hold_in("watching", 1e9)

    def peak(until, **options):
        model = group(Ticker(), Watchdog(), chain=True)
        tracemalloc.start()
        simulate(model, until, **options)
        _, most = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        return most

    for options in ({}, {"trace": tmp_path / "t.jsonl"}):
        peak(300, **options)
        assert peak(3000, **options) < 1.1 * peak(300, **options) + 20_000
