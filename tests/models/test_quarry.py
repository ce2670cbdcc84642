"""The quarry. Its likeness to the paper is calibrated; the other tests here are the proof."""

import csv
from dataclasses import replace

import pytest
from click.testing import CliRunner
from hypothesis import given, settings
from hypothesis import strategies as st

from devs_kernel import Trace, simulate
from experiments import quarry as experiment
from models.quarry import Quarry, Site

OFF = {"scope_link": False, "dumping_link": False, "fleet_link": False}
NEUTRAL = {"rejects": 0, "crowding": 0, "wear": 0, "haste": 0}
MINUTES = st.sampled_from([0, 0.001, 0.3, 0.94, 2.5, 9])
SITES = st.builds(
    Site,
    scope=st.floats(1, 400),
    bucket=st.sampled_from([0.3, 0.94]) | st.floats(0.2, 3000),
    quantum=st.sampled_from([0, 0.005]),
    trucks=st.integers(1, 7),
    loaders=st.integers(1, 2),
    bays=st.integers(1, 2),
    load=MINUTES,
    haul=MINUTES,
    dump=MINUTES,
    back=MINUTES,
    deadline=st.floats(0, 3),
)


def haul_cycle(site, seed):
    """Every message that the haul cycle sends, with its time."""
    result = simulate(Quarry(site=site), seed=seed, trace=Trace(max_items=0))
    events = [e for e in result.trace if e.component != "quarry.context"]
    sent = [(e.time, e.component, e.outputs["out"]) for e in events if "out" in e.outputs]
    return sent, result.results["quarry"]["duration"]


@settings(max_examples=15)
@given(SITES, st.integers(0, 99), st.sampled_from([NEUTRAL, OFF]))
def test_with_neutral_links_the_hybrid_is_the_des_run_exactly(site, seed, links):
    alone = haul_cycle(replace(site, hybrid=False), seed)
    assert alone[0]
    assert haul_cycle(replace(site, **links), seed) == alone


@settings(max_examples=80)
@given(SITES, st.integers(0, 99))
def test_tonnes_are_conserved_for_any_bucket_and_any_activities(site, seed):
    quarry = simulate(Quarry(site=replace(site, rejects=0.3)), seed=seed).model
    tonnes = quarry.results()["tonnes"]
    assert quarry.context.value("hauled") == pytest.approx(tonnes, rel=1e-12)
    assert tonnes == quarry.loaded.total > quarry.context.value("scope") - site.payload
    assert quarry.context.ignored == 0


def whole(seed=1, **changes):
    return simulate(Quarry(site=Site(**changes)), seed=seed, engine="compiled").model


@pytest.mark.slow
def test_the_calibrated_figures_are_near_the_published():
    alone = whole(**OFF).results()
    assert (alone["tonnes_per_hour"], alone["hours"]) == pytest.approx((365, 617), rel=0.005)
    dumping = whole(**OFF | {"dumping_link": True}).results()
    assert dumping["tonnes_per_hour"] == pytest.approx(320, rel=0.005)
    assert all(303 < whole(seed).results()["tonnes_per_hour"] < 340 for seed in range(3))


@pytest.mark.slow
def test_results_converge_as_the_bucket_shrinks():
    def heap(bucket):
        quarry = Quarry(site=Site(bucket=bucket, quantum=0))
        return simulate(quarry, 960, seed=1, engine="compiled").model.context.value("heap")

    errors = [abs(heap(bucket) - heap(0.05)) for bucket in (240, 60, 15, 1)]
    assert errors == sorted(errors, reverse=True)
    assert errors[-1] < errors[0] / 20


@pytest.mark.slow
def test_the_compiled_quarry_is_the_python_one():
    plain = simulate(Quarry(site=Site(scope=5000)), seed=1).model
    fast = whole(scope=5000)
    assert (fast.results(), fast.context.results()) == (plain.results(), plain.context.results())


@pytest.mark.slow
def test_the_experiment_prints_its_tables_and_saves_its_plots(tmp_path):
    options = ["--seeds", "1", "--engine", "python", "--scope", "600", "--out", str(tmp_path)]
    done = CliRunner().invoke(experiment.main, options, catch_exceptions=False)
    assert "CALIBRATED" in done.output
    assert [path.read_bytes()[1:4] for path in tmp_path.glob("*.png")] == [b"PNG"] * 4
    tables = {p.stem: list(csv.reader(p.read_text().splitlines())) for p in tmp_path.glob("*.csv")}
    verbs = [row[2].split()[0] for row in tables["messages"] if row[1] == "context"]
    assert verbs[-3:] == ["receives", "steps,", "sends"]
    miscounted = [(row[0] == "accumulated", float(row[2]) == 0) for row in tables["buckets"][1:]]
    assert all(accumulated == exact for accumulated, exact in miscounted)
