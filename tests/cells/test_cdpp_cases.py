"""Public CD++ models against the states that CD++ computed. All but a sample are marked slow."""

import json
import os
from pathlib import Path

import pytest

from devs_kernel import simulate
from devs_kernel.cells.cdpp import load_ma, read_events, write_states
from devs_kernel.cells.cdpp.logs import spaces_in
from tests.cells.cdpp_interpreter import interpret_rules

DATA = Path(os.environ.get("DEVS_TEST_DATA", "no such folder"), "cdpp")
pytestmark = pytest.mark.skipif(not DATA.is_dir(), reason="DEVS_TEST_DATA names no outside data")


def cases(folder, step):
    """Every case in the folder. One in every `step` is not marked slow."""
    found = sorted((DATA / folder).glob("*/case.json"))
    return [
        pytest.param(file.parent, id=file.parent.name, marks=[pytest.mark.slow] if k % step else [])
        for k, file in enumerate(found)
    ]


def states(devs, folder, *more):
    case = json.loads((folder / "case.json").read_text(encoding="utf-8"))
    events = ["--events", folder / case["events"]] if case["events"] else []
    done = devs(
        "run",
        folder / case["model"],
        "--until",
        case["until_ms"],
        *events,
        "--state",
        "s.csv",
        *more,
    )
    assert done.exit_code == 0, done.output
    return Path("s.csv").read_text(encoding="utf-8").splitlines()


@pytest.mark.parametrize("case", cases("probes", 1) + cases("models", 8))
def test_a_case_gives_its_expected_states(devs, case):
    assert states(devs, case) == (case / "expected.csv").read_text(encoding="utf-8").splitlines()


@pytest.mark.parametrize("case", cases("random", 4))
def test_a_random_case_repeats_for_a_seed(devs, case):
    first = states(devs, case, "--seed", 1)
    assert len(first) > 1
    assert states(devs, case, "--seed", 1) == first


SEVERAL_COMPONENTS = "generator", "send", "two-spaces"
ONE_SPACE = [case for case in cases("probes", 1) if case.id not in SEVERAL_COMPONENTS]


@pytest.mark.parametrize("folder", ONE_SPACE)
def test_the_interpreter_of_rules_gives_a_probes_expected_states(folder, tmp_path, monkeypatch):
    interpret_rules(monkeypatch)
    assert_the_expansion_gives_the_expected_states(folder, tmp_path)


@pytest.mark.parametrize("name", ["port-transition", "state-variables", "inertial-preempt"])
def test_the_expansion_of_a_probe_gives_its_expected_states_too(name, tmp_path):
    assert_the_expansion_gives_the_expected_states(DATA / "probes" / name, tmp_path)


def assert_the_expansion_gives_the_expected_states(folder, tmp_path):
    case = json.loads((folder / "case.json").read_text(encoding="utf-8"))
    top = load_ma(folder / case["model"], history=True)
    (space,) = spaces_in(top).values()
    inputs = []
    for time, port, value in read_events(folder / case["events"], top) if case["events"] else ():
        for inner in top.eic[top.input[port]]:
            inputs += [(time, end.name, value) for end in inner.parent.eic[inner]]
    write_states(
        simulate(space.expand(), case["until_ms"], inputs=inputs).model, tmp_path / "s.csv"
    )
    assert (tmp_path / "s.csv").read_text() == (folder / "expected.csv").read_text()
