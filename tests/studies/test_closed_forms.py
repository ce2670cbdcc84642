"""Networks of blocks against queueing theory, and the bridge against its reference values."""

import math

import pytest

from devs_kernel.blocks import (
    Breakdowns,
    Combi,
    Delay,
    Network,
    Pool,
    Seize,
    Sink,
    Source,
    empirical,
    exponential,
    uniform,
)
from devs_kernel.studies import study
from experiments.benchmarks.studies import night_in_simpy
from models.bridge_queues import BridgeQueues
from tests.models.test_models import erlang_wait


def shop(rate=1.0, service=exponential(0.5), servers=1, customers=3, away=4.0):
    """Several systems side by side, so that all the tests share one compilation."""
    n, crew, serve = Network("n"), Pool("crew", servers), Combi("serve", service)
    desk, hold = Pool("desk", 1), Seize("hold")
    urgent, routine = Combi("urgent", service, priority=1), Combi("routine", service)
    doctor, trucks, loader = Pool("doctor", 1), Pool("trucks", customers), Pool("loader", servers)
    load = Combi("load", service)
    n.add(Breakdowns("faults", exponential(9), uniform(0, 2), units=3))
    n.wire(
        (Source("a", exponential(1 / rate)), serve, Sink("gone")),
        (crew, serve, crew),
        (Source("b", exponential(1)), hold, Delay("first", 0.2), Delay("then", 0.3), hold.release),
        (desk, hold, desk),
        (Source("c", exponential(2)), urgent),
        (Source("d", exponential(2)), routine),
        (doctor, urgent, doctor),
        (doctor, routine, doctor),
        (trucks, load, Delay("haul", exponential(away)), trucks),
        (loader, load, loader),
    )
    return n


def agrees(expected, **parameters):
    done = study(
        shop, 3000, 30, seed=1, warm_up=200, parameters=parameters, confidence=0.9995, workers=1
    )
    for name, value in expected.items():
        found = done.estimate(name)
        assert found.low <= value <= found.high, name
        assert found.half_width < 0.1 * value, name


def test_mmc():
    wait = erlang_wait(4, 2, 3)
    expected = {"serve_queue.mean_wait": wait, "serve_queue.mean_length": 4 * wait}
    expected |= {"crew.utilisation": 2 / 3, "gone.mean_cycle_time": wait + 0.5}
    agrees(expected | {"serve.throughput": 4, "serve.mean_busy": 2}, rate=4.0, servers=3)


@pytest.mark.parametrize(
    ("service", "square"), [(uniform(0, 1), 1 / 3), (empirical([0.1, 0.1, 1.3]), 1.71 / 3)]
)
def test_mg1_by_pollaczek_and_khinchine_and_its_priorities_by_cobham(service, square):
    expected = {"serve_queue.mean_wait": square / 2 / 0.5, "hold_queue.mean_wait": 0.25 / 2 / 0.5}
    expected["urgent_queue.mean_wait"] = square / 2 / 0.75
    expected["routine_queue.mean_wait"] = square / 2 / 0.75 / 0.5
    agrees(expected | {"faults.availability": 0.9}, service=service)


def finite_source(customers, servers, service, away):
    """The throughput, and the mean number waiting."""
    weights = [1.0]
    for n in range(1, customers + 1):
        weights.append(weights[-1] * (customers - n + 1) / away * service / min(n, servers))
    shares = [weight / sum(weights) for weight in weights]
    return (
        sum(p * min(n, servers) for n, p in enumerate(shares)) / service,
        sum(p * max(0, n - servers) for n, p in enumerate(shares)),
    )


@pytest.mark.parametrize(("customers", "servers"), [(6, 1), (14, 2)])
def test_the_finite_source_queue(customers, servers):
    rate, length = finite_source(customers, servers, 0.5, 4)
    expected = {"load.throughput": rate, "trucks.mean_length": length}
    expected |= {"trucks.mean_wait": length / rate, "trucks.cycle_time": customers / rate}
    agrees(
        expected | {"loader.utilisation": rate / 2 / servers}, customers=customers, servers=servers
    )


@pytest.mark.parametrize(
    ("fleet", "cuts", "mean", "low", "high"),
    [
        ((2, 2, 2), False, 17.92, 17, 18),
        ((1, 2, 2), False, 9.00, 9, 9),
        ((2, 1, 1), False, 10.01, 10, 11),
        ((3, 2, 2), False, 20.01, 20, 21),
        ((3, 3, 3), False, 26.08, 25, 27),
        ((2, 2, 2), True, 12.84, 12, 14),
    ],
)
@pytest.mark.slow
def test_the_bridge_gives_the_reference_table(fleet, cuts, mean, low, high):
    parameters = dict(zip(("teams", "old_trucks", "new_trucks"), fleet, strict=True))
    done = study(BridgeQueues, 540, 2000, seed=1, parameters=parameters | {"team_cuts": cuts})
    panels = done.values("panels")
    error = panels.std() * math.sqrt(2 / 2000)  # of the difference of two means of 2,000
    assert panels.mean() == pytest.approx(mean, abs=3 * error + 0.005)
    assert ((low <= panels) & (panels <= high)).mean() > 0.995


def test_the_bridge_agrees_with_simpy_on_a_fleet_outside_the_table():
    fleet = {"teams": 4, "old_trucks": 2, "new_trucks": 3}
    found = study(BridgeQueues, 540, 2000, seed=1, parameters=fleet).values("panels")
    peer = sum(night_in_simpy(seed, **fleet) for seed in range(300)) / 300
    assert found.mean() == pytest.approx(peer, abs=3.5 * found.std() / math.sqrt(260))
