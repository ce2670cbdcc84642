import math
import statistics

import pytest

from devs_kernel import simulate
from models.gpt import GPT, Times
from models.home_building import HomeBuilding, Subdivision
from models.mmc import Load, MMc
from models.pipeline import Pipeline
from models.traffic_light import Junction


def test_experiment_1_gives_the_published_table(parallel_engine):
    table = simulate(Pipeline(), 63, engine=parallel_engine).model.wip.table()
    assert table["in"] == [5, 5, 5, 5, 5, 0, 0, 0, 0]
    assert table["out"] == [0, 0, 0, 5, 5, 5, 5, 5, 0]
    assert table["wip"] == [5, 10, 15, 15, 15, 10, 5, 0, 0]


def test_experiment_2_without_rework_gives_the_reference_values(parallel_engine):
    model = simulate(HomeBuilding(site=Subdivision(first_pass=1)), engine=parallel_engine).model
    assert model.results()["mean_cycle_time"] == pytest.approx(5.68)
    assert model.results()["last_finish"] == 78
    assert model.finished.table()["count"] == [2, 2, 2, 2, 2, 2, 3, 2, 2, 3, 2, 1]


def test_experiment_2_with_rework_gives_the_reference_values():
    runs = [simulate(HomeBuilding(), seed=seed).model.results() for seed in range(800)]
    cycle = [run["mean_cycle_time"] for run in runs]
    assert statistics.mean(cycle) == pytest.approx(35.3, abs=3 * 6.3 / math.sqrt(800))
    assert statistics.stdev(cycle) == pytest.approx(6.3, abs=0.5)
    assert statistics.mean(run["last_finish"] for run in runs) == pytest.approx(121.9, abs=0.9)


def erlang_wait(arrival, service, c):
    load = arrival / service
    full = load**c / math.factorial(c) / (1 - load / c)
    waits = full / (full + sum(load**k / math.factorial(k) for k in range(c)))
    return waits / (c * service - arrival)


@pytest.mark.parametrize("load", [Load(0.6, 1, 1), Load(4, 2, 3)])
def test_mmc_agrees_with_its_closed_form_and_littles_law(load):
    until = 8000 / load.arrival_rate
    runs = [simulate(MMc(load=load), until, seed=seed).results for seed in range(10)]
    wait = erlang_wait(load.arrival_rate, load.service_rate, load.servers)
    for path, name, expected in [
        ("mmc.queue", "mean_wait", wait),
        ("mmc.queue", "mean_length", load.arrival_rate * wait),
        ("mmc.queue", "utilisation", load.arrival_rate / load.service_rate / load.servers),
        ("mmc.departures", "mean_cycle_time", wait + 1 / load.service_rate),
    ]:
        values = [run[path][name] for run in runs]
        error = statistics.stdev(values) / math.sqrt(len(values))
        assert abs(statistics.mean(values) - expected) < 3.5 * error < 0.15 * expected


def test_littles_law_holds_on_the_lengths_that_the_queue_reports():
    events = []
    queue = simulate(MMc(), 2000, seed=1, trace=events.append).results["mmc.queue"]
    lengths = [(e.time, e.outputs["length"][-1]) for e in events if "length" in e.outputs]
    ends = [time for time, _ in lengths[1:]] + [2000]
    area = sum((end - time) * n for (time, n), end in zip(lengths, ends, strict=True))
    assert area / 2000 == pytest.approx(queue["served"] / 2000 * queue["mean_wait"], rel=0.01)


def test_the_policeman_interrupts_the_light(engine):
    shown = [(m.time, m.value) for m in simulate(Junction(), 360, engine=engine).outputs]
    assert shown == [
        (60, "green"),
        (110, "yellow"),
        (120, "red"),
        (180, "green"),
        (200, "blinking"),
        (300, "red"),
        (360, "green"),
    ]


@pytest.mark.parametrize(("processing", "solved"), [(2, 32), (3, 32), (5, 16), (7, 11)])
def test_the_processor_takes_one_job_in_as_many_periods_as_it_needs(processing, solved):
    measured = simulate(GPT(times=Times(processing=processing))).results["gpt.transducer"]
    assert (measured["arrived"], measured["solved"]) == (33, solved)
    assert measured["turnaround"] == processing


@pytest.mark.parametrize("make", [MMc, HomeBuilding, GPT])
def test_the_engines_give_one_trace_on_random_times(make):
    python, xdevs = (
        simulate(make(), 150, seed=5, engine=e, trace=True) for e in ("python", "xdevs")
    )
    assert python.trace == xdevs.trace
    assert python.results == xdevs.results
