import pytest
from click.testing import CliRunner

from experiments import mutation
from experiments.mutation_faults import FAULTS


def test_every_fault_can_be_seeded_into_its_model():
    faults = [(file, mutant) for file, mutants in FAULTS.items() for mutant in mutants]
    assert len(faults) >= 30
    for file, mutant in faults:
        with mutation.mutated(file, mutant) as module:
            assert getattr(module, mutant.model)().name


@pytest.mark.slow
def test_the_fault_that_needs_a_dozen_queued_messages_is_caught_on_each_seed():
    overflow = FAULTS["alternating_bit"][0]
    assert "twelve" in overflow.slip
    assert mutation.score("alternating_bit", overflow, 3).built_in == 3


@pytest.mark.slow
@pytest.mark.parametrize(("kind", "number"), [("impure", 3), ("shared-state", 2)])
def test_the_study_prints_the_share_caught(kind, number):
    done = CliRunner().invoke(mutation.main, ["--only", kind, "--seeds", "2"])
    assert f"all {number} {number} (100%) {number} (100%)" in " ".join(done.output.split())
