import math
import subprocess
import sys
from itertools import product
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from devs_kernel import InputError
from devs_kernel.diagnosis import BeliefNetwork
from devs_kernel.diagnosis.advice import Finding, net_scores
from devs_kernel.diagnosis.probability_tables import CAUSES, PARENTS, STATES, probabilities

PAIRS = ("TMS", "TFS"), ("TMC", "TFC"), ("STB", "STS"), ("CTB", "CTS")
BOTH = list(product(("false", "true"), repeat=2))


@pytest.fixture(scope="module")
def network():
    return BeliefNetwork()


def test_the_published_table(network):
    table = network.model.get_cpds("CD")
    held = [
        [table.get_value(CD="within", CTB=b, CTS=s, TFC=f, TMC=m) for f, m in BOTH] for b, s in BOTH
    ]
    assert held == [
        [0.99, 0.10, 0.90, 0.99],
        [0.70, 0.60, 0.95, 0.70],
        [0.20, 0.00, 0.60, 0.20],
        [0.99, 0.10, 0.90, 0.99],
    ]


def test_both_of_a_pair_true_is_the_same_as_both_false_in_every_table(network):
    compared = 0
    for table in network.model.get_cpds():
        for pair in PAIRS:
            if set(pair) <= set(table.variables[1:]):
                yes, no = (
                    table.reduce([(c, s) for c in pair], inplace=False) for s in ("true", "false")
                )
                assert (yes.values == no.values).all()
                compared += 1
    assert compared == 4 + 4 + 2 + 2 + 2


def brute_force(evidence):
    hidden = [node for node in ("Cost", "Duration", *CAUSES) if node not in evidence]
    total, sums = 0, dict.fromkeys(CAUSES, 0)
    for states in product(*(STATES[node] for node in hidden)):
        world = evidence | dict(zip(hidden, states, strict=True))
        weight = math.prod(
            probabilities(node, {p: world[p] for p in PARENTS[node]})[STATES[node].index(state)]
            for node, state in world.items()
        )
        total += weight
        for cause in CAUSES:
            sums[cause] += weight * (world[cause] == "true")
    return {cause: weight / total for cause, weight in sums.items()}


CHOICES = {
    node: st.sampled_from(states[:1] if node in CAUSES else states)
    for node, states in STATES.items()
}


@settings(max_examples=25)
@given(st.fixed_dictionaries({}, optional=CHOICES))
def test_posteriors_equal_a_sum_over_all_worlds(network, evidence):
    assert network.posteriors(evidence) == pytest.approx(brute_force(evidence))


def test_the_view_steers_what_a_long_queue_means(network):
    def likely(**view):
        found = network.posteriors({"QL": "above", "QW": "above", **view})
        return {cause for cause, chance in found.items() if chance > 0.5}

    assert likely(Cost="OK", Duration="Optimize") == {"TFS", "STS"}
    assert likely(Cost="Optimize", Duration="OK") == {"TMC", "CTB"}


def test_the_papers_three_servers():
    customer, second, third = 0, 2, 3
    found = [Finding(1, customer, "big", 0.7), Finding(1, second, "small", 0.7)]
    found += [Finding(2, customer, "small", 0.7), Finding(2, third, "big", 0.7)]
    assert net_scores(found) == {(second, "small"): 1, (third, "big"): 1}


@pytest.fixture(scope="module")
def saved(network, tmp_path_factory):
    path = tmp_path_factory.mktemp("bif") / "ours.bif"
    network.save(path)
    return path.read_text()


def test_an_edited_network_is_read_as_people_save_it(network, saved, folder):
    edited = saved.replace(
        "( false, false, false, false ) 0.99, 0.01;", "( FALSE, false, false, false ) 0.5, 0.5;"
    )
    assert edited != saved
    Path("mine.bif").write_bytes(edited.rstrip().replace("\n", " \r\n").encode("utf-16"))
    mine = BeliefNetwork("mine.bif")
    assert mine.posteriors({"QL": "above"}) == pytest.approx(network.posteriors({"QL": "above"}))
    assert mine.posteriors({"CD": "above"})["TMC"] < network.posteriors({"CD": "above"})["TMC"]


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        (") 0.99, 0.01;", ") 0.9, 0.01;", r"mine.bif:\d+: a row's probabilities must sum to 1"),
        (") 0.99, 0.01;", ") 0,99, 0,01;", "decimals with a point"),
        ("    ( false, false, false, false ) 0.99, 0.01;\n", "", "a row for every combination"),
        ("SQ", "SX", "no variable SQ"),
        ("zero", "none", "SQ must have a table, and the states zero, above"),
    ],
)
def test_a_damaged_network_is_refused(saved, folder, old, new, words):
    Path("mine.bif").write_text(saved.replace(old, new))
    with pytest.raises(InputError, match=words):
        BeliefNetwork("mine.bif")


def test_a_network_padded_to_the_limit_is_read(network, saved, folder):
    Path("mine.bif").write_text(saved + "\n" * 1_900_000)
    evidence = {"QW": "above"}
    expected = pytest.approx(network.posteriors(evidence))
    assert BeliefNetwork("mine.bif").posteriors(evidence) == expected


def test_pgmpy_is_imported_only_for_a_diagnosis():
    code = "import sys, models.earthmoving as m; m.scenarios(); print('pgmpy' in sys.modules)"
    root = Path(__file__).parents[2]
    assert subprocess.check_output([sys.executable, "-c", code], cwd=root, text=True) == "False\n"
