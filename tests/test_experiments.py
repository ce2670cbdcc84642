import csv
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest
from click.testing import CliRunner

from experiments import earthmoving, workflow
from experiments.benchmarks import __main__ as benchmarks
from experiments.benchmarks.harness import Figure


def test_the_workflow_experiment_prints_both_studies_and_saves_the_plots(tmp_path):
    done = CliRunner().invoke(workflow.main, ["--runs", "20", "--out", str(tmp_path)])
    assert "Every figure is as published." in done.output
    assert "mean cycle time 5.68 5.68" in " ".join(done.output.split())
    assert [path.read_bytes()[1:4] for path in tmp_path.glob("*.png")] == [b"PNG"] * 6


@pytest.mark.parametrize(
    ("ratio", "target", "status"),
    [(1.5, {"floor": 1.5}, 0), (1.49, {"floor": 1.5}, 1), (3.1, {"ceiling": 3}, 1), (0.1, {}, 0)],
)
def test_a_missed_benchmark_target_fails_the_command(ratio, target, status, monkeypatch, tmp_path):
    figure = Figure("a ring", "SimPy", "", "", ratio, **target)
    group = SimpleNamespace(figures=lambda settings: [figure])
    monkeypatch.setattr(benchmarks, "import_module", lambda name: group)
    done = CliRunner().invoke(benchmarks.main, ["speed", "--out", tmp_path], catch_exceptions=False)
    assert done.exit_code == status
    assert (f"a ring: {ratio}, and the target is" in done.stderr) == bool(status)
    assert str(ratio) in (tmp_path / "ratios.csv").read_text()


@pytest.mark.slow
def test_every_benchmark_runs_and_both_sides_do_the_same_work(tmp_path):
    """In a process of its own, since it collects garbage before each of hundreds of timings."""
    command = sys.executable, "-m", "experiments.benchmarks", "--quick", "--out", tmp_path
    done = subprocess.run(command, cwd=Path(__file__).parents[1], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    with open(tmp_path / "ratios.csv", newline="") as file:
        assert {"SimPy", "xdevs"} <= {row["against"] for row in csv.DictReader(file)}


@pytest.mark.slow
def test_the_earthmoving_experiment_sets_each_method_against_the_exhaustive_search(tmp_path):
    done = CliRunner().invoke(
        earthmoving.main, ["--small", "--starts", "1", "--out", str(tmp_path)]
    )
    medians = [
        float(line.split()[-4]) for line in done.output.split("of all\n")[1].splitlines()[:7]
    ]
    assert max(medians) == medians[0] > medians[4] >= min(medians) >= 0
