import json
import re
import sqlite3
from contextlib import closing
from dataclasses import replace
from itertools import product
from pathlib import Path

import pytest

from devs_kernel import InputError
from devs_kernel.blocks import Combi, Counter, Delay, Network, Pool, Units, exponential
from devs_kernel.diagnosis import (
    Alternative,
    Limits,
    Resource,
    Scenario,
    improve,
    read_alternatives,
    try_fleets,
)
from devs_kernel.diagnosis.operation import Operation
from models.bridge_queues import BridgeQueues
from models.earthmoving import scenarios
from models.mmc import MMc
from tests.studies.test_closed_forms import finite_source


def pit():
    trucks, loaders = Pool("trucks", Units(8, size=10)), Pool("loaders", 2)
    load, network = Combi("load", exponential(0.3), per_size=trucks), Network("pit")
    network.wire(
        (trucks, load, Delay("haul", exponential(11)), Counter("moved"), trucks),
        (loaders, load, loaders),
    )
    return network


TRUCKS = [Alternative(name, size) for name, size in [("s", 3), ("m", 10), ("l", 30), ("xl", 40)]]
TRUCKS.append(Alternative("xs", 2))
LOADERS = [
    Alternative(n, size) for n, size in [("xs", 0.2), ("s", 0.4), ("m", 1), ("l", 4), ("xl", 6)]
]
SOUND = Limits(length=(0.2, 2), wait=(0.4, 4), utilisation=(0.6, 0.95), delay=0.25)
PIT = Scenario(
    "pit",
    pit,
    [Resource("trucks", 1, 30, TRUCKS), Resource("loaders", 1, 12, LOADERS)],
    SOUND,
    until=3000,
    warm_up=100,
    time_unit="min",
)


@pytest.mark.slow
def test_a_sound_fleet_is_left_alone():
    found = improve(PIT, seed=1, local_search=False)
    assert (len(found.trials), found.stopped, found.unmet) == (1, "the limits were met", ())


@pytest.mark.parametrize(
    ("planted", "diagnosis"),
    [
        ({"loaders": 10}, "Too many loaders"),
        ({"loaders": 1}, "Too few loaders"),
        ({"loaders": {"l": 2}}, "Loaders too big"),
        ({"loaders": {"s": 2}}, "Loaders too small"),
        ({"trucks": 20}, "Too many trucks"),
        ({"trucks": 3}, "Too few trucks"),
        ({"trucks": {"l": 8}}, "Trucks too big"),
        ({"trucks": {"s": 8}}, "Trucks too small"),
    ],
)
def test_a_planted_cause_is_among_those_diagnosed(planted, diagnosis):
    found = improve(PIT, seed=1, start=planted, local_search=False, budget=3)
    said = " ".join(trial.explanation for trial in found.trials if trial.after == 0)
    assert diagnosis in said


def test_an_explanation_has_the_symptom_the_cause_and_the_change():
    only_loaders = replace(PIT, resources=[Resource("loaders", 1, 4, start=1)])
    step = improve(only_loaders, seed=1, local_search=False).trials[1]
    words = r"Trucks wait ([\d.]+) min at the loaders \(limit 4\). "
    words += r"Too few loaders, \d\d%. Loaders 1 → 2."
    rate, length = finite_source(8, 1, 3, 11)
    assert float(re.fullmatch(words, step.explanation)[1]) == pytest.approx(length / rate, rel=0.1)


@pytest.mark.parametrize("start", [{"trucks": 1, "loaders": 2}, {"trucks": 12, "loaders": 1}])
def test_it_finds_the_fleet_that_the_finite_source_formula_says_is_cheapest(start):
    def cost(trucks, loaders):
        return (100 * trucks + 60 * loaders + 60) / finite_source(trucks, loaders, 3, 11)[0] / 10

    resources = [Resource("trucks", 1, 12, cost=100), Resource("loaders", 1, 2, cost=60)]
    best = min(product(range(1, 13), range(1, 3)), key=lambda fleet: cost(*fleet))
    scenario = replace(PIT, resources=resources, overhead=60, until=20_000, replications=10)
    cheapest = improve(scenario, seed=1, start=start).cheapest
    assert cheapest.fleet == {"trucks": {"trucks": best[0]}, "loaders": {"loaders": best[1]}}
    assert cheapest.cost == pytest.approx(cost(*best), rel=0.01)


def test_limits_that_cannot_be_met_end_with_the_best_runs_and_are_named():
    resources = [Resource("trucks", 6, 9, cost=1), Resource("loaders", 1, 2, cost=3)]
    found = improve(replace(PIT, resources=resources, limits=Limits(wait=0.01)), seed=1)
    assert (found.within_limits, found.stopped) == ([], "the fleets began to repeat")
    assert re.fullmatch(r"Trucks wait \S+ min at the loaders \(limit 0.01\).", *found.unmet)
    assert found.cheapest.cost <= found.start.cost


def test_a_mixed_fleet_is_found_where_it_is_cheapest():
    kinds = [Alternative("s", 0.5, cost=50), Alternative("l", 1.5, cost=140)]
    resources = [Resource("loaders", 2, 2, kinds, mixed=True)]
    scenario = replace(PIT, resources=resources, overhead=100, until=20_000)
    mixes = [{"s": s, "l": 2 - s} for s in range(3)]
    every = try_fleets(scenario, [{"loaders": mix} for mix in mixes], seed=1)
    found = improve(scenario, seed=1)
    assert (
        found.cheapest.fleet
        == min(every, key=lambda t: t.cost).fleet
        == {"loaders": {"s": 1, "l": 1}}
    )
    assert found.by_network[0].cost > found.cheapest.cost


def test_the_lists_are_what_their_names_say():
    found = improve(scenarios()[1], seed=1, budget=40)
    trials = found.trials
    beaten = [
        t for t in trials if any(o.cost < t.cost and o.duration <= t.duration for o in trials)
    ]
    assert {t.number for t in found.front} == {t.number for t in trials} - {
        t.number for t in beaten
    }
    assert [t.cost for t in found.best] == sorted(t.cost for t in trials)[:5]
    assert len({str(t.fleet) for t in trials}) == len(trials) <= 40
    assert found.start.cost == pytest.approx(found.start.duration / 60 * (250 + 3 * 170 + 2 * 150))


def stations(model, resource, **more):
    operation = Operation(Scenario("s", model, [Resource(resource, 1, 3)], Limits(), **more))
    short = operation.short
    return {(short(s.line), short(s.server), *map(short, s.customers)) for s in operation.stations}


def test_queues_servers_and_customers_are_found_from_the_model():
    assert stations(scenarios()[0].model, "trucks") == {
        ("trucks", "loaders", "trucks"),
        ("weigh_queue", "scale", "trucks"),
        ("dump_queue", "spaces", "trucks"),
        ("spread_queue", "bulldozers", "spaces"),
        ("heaps", "bulldozers"),
    }
    assert stations(scenarios()[1].model, "pushers") == {("scrapers", "pushers", "scrapers")}
    assert stations(MMc, "queue", until=100) == {("queue", "queue")}
    assert stations(BridgeQueues, "teams", until=540) > {
        ("dump_queue", "forklift", "old_trucks"),
        ("gap", "new_trucks", "teams"),
        ("loaded", "teams", "new_trucks"),
    }


@pytest.mark.slow
def test_the_crew_of_a_plain_queue_is_a_resource():
    crew = Resource("queue", 1, 8, cost=1, start=8)
    found = improve(Scenario("shop", MMc, [crew], Limits(wait=0.5), until=300), seed=1)
    assert found.cheapest.cost < found.start.cost / 3


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: Limits(wait=(5, 2)), "lower limit on wait, 5, is above the upper, 2"),
        (lambda: Limits(utilisation=90), "utilisation is a share"),
        (lambda: Resource("trucks", 5, 2), "trucks: least, 5, is above most, 2"),
        (lambda: Resource("trucks", 1, 2, start=3), "trucks: there must be from 1 to 2"),
        (lambda: Resource("trucks", 1, 2, TRUCKS, start={"xxl": 1}), "no alternative 'xxl'"),
        (
            lambda: improve(replace(PIT, resources=[Resource("truks", 1, 2)])),
            "'truks'.*mean 'trucks'",
        ),
        (lambda: improve(replace(PIT, limits_at={"loder": SOUND})), "'loder'.*mean 'loaders'"),
        (lambda: improve(PIT, start={"cranes": 1}), "no resource 'cranes'"),
        (lambda: improve(replace(PIT, until=None, warm_up=0)), "nothing ends a run"),
    ],
)
def test_what_makes_no_sense_is_refused_by_name(make, words):
    with pytest.raises(InputError, match=words):
        make()


def test_a_table_of_alternatives_reads_as_a_spreadsheet_saves_it(folder):
    text = "Plant list;;;\r\n\r\nResource;NAME;Cost (€/h);Speed\r\n"
    text += ";-;€/h;m3\r\nTrucks;é;70,5 €;0,9\r\n;b;1.200,0;1\r\n"
    Path("plant.csv").write_bytes(text.encode("cp1252"))
    expected = [Alternative("é", 1, 0.9, 70.5), Alternative("b", 1, 1, 1200)]
    assert read_alternatives("plant.csv")["Trucks"] == expected
    Path("plant.csv").write_text("resource,name,cost\ntrucks,a,1\ntrucks,b,dear\n")
    with pytest.raises(InputError, match=r"plant.csv:3: the cost must be a number, not 'dear'"):
        read_alternatives("plant.csv")


def test_a_name_is_one_name_however_its_accents_are_saved(folder):
    Path("plant.csv").write_text("resource,name,cost\nt,\xe9,1\nt,e\u0301,2\n", encoding="utf-8")
    with pytest.raises(InputError, match=r"plant\.csv:3: t has '\xe9' already"):
        read_alternatives("plant.csv")


def test_the_command_compares_scenarios_and_stores_every_run(devs):
    command = "improve models.earthmoving:scenarios --budget 12 --db runs.sqlite".split()
    printed = json.loads(
        devs(*command, "--json", "--picture", "plots/f.png", "--csv", "f.csv").stdout
    )
    for each in printed["scenarios"]:
        assert each["cheapest"]["cost"] < each["start"]["cost"]
        assert each["shortest"]["duration"] < each["start"]["duration"]
    assert len(list(Path("plots").glob("*.png"))) == 5
    assert [len(Path(f"f-{k}.csv").read_text("utf-8").splitlines()) for k in (1, 2)] == [13, 13]
    again = devs(*command).stdout
    assert f"seed {printed['seed']}" in again
    assert f"{printed['scenarios'][1]['cheapest']['cost']:,.0f}" in again.splitlines()[-1]
    with closing(sqlite3.connect("runs.sqlite")) as db:
        assert db.execute("SELECT count(*) FROM runs").fetchone() == (2 * 12 * 5,)
