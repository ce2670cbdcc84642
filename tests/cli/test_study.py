import csv
import json
import subprocess
import sys
from pathlib import Path

import pytest

from devs_kernel import Table
from devs_kernel.files.writing import OutputError

SHOP = "study models.mmc:MMc --until 50 --replications 5 --seed 1 --engine python".split()


def test_devs_run_repeats_a_replication(devs):
    assert devs(*SHOP, "--vary", "servers=2..3", "--runs", "runs.csv").exit_code == 0
    row = list(csv.DictReader(Path("runs.csv").read_text().splitlines()))[-1]
    again = devs(
        "run", "models.mmc", "--until", 50, "--seed", row["seed"], "--set", "servers=3", "--json"
    )
    served = json.loads(again.stdout)["results"]["mmc.queue"]["served"]
    assert (row["servers"], float(row["queue.served"])) == ("3", served)


def test_in_json_each_number_is_an_estimate(devs):
    alone = json.loads(devs(*SHOP, "--json").stdout)
    varied = json.loads(devs(*SHOP, "--vary", "servers=2,3", "--json").stdout)
    assert list(alone["results"]["mmc.queue"]["mean_wait"]) == ["mean", "low", "high", "n"]
    assert varied["alternatives"][0] == {"parameters": {"servers": 2}, "results": alone["results"]}


def test_a_distribution_can_be_varied_and_the_tornado_drawn(devs):
    command = "study models.bridge_queues --until 540 --replications 3 --engine python".split()
    done = devs(
        *command, "--vary", "install=60,uniform(5,6)", "--one-at-a-time", "--picture", "t.png"
    )
    lines = [line for line in done.stdout.splitlines() if line.startswith("panels ")]
    assert [line.split()[1][:10] for line in lines] == ["triangular", "60", "uniform(5,"]
    assert Path("t.png").read_bytes()[1:4] == b"PNG"


def test_failed_runs_are_shown_with_a_seed_and_set_the_exit_status(devs):
    done = devs("study", "tests.studies.parts:Coin", "--set", "risk=0.5", "--engine", "python")
    assert done.exit_code == 1
    seed = done.stdout.split("--seed ")[1].split()[0]
    assert (
        "rolled away"
        in devs("run", "tests.studies.parts:Coin", "--set", "risk=0.5", "--seed", seed).output
    )


@pytest.mark.parametrize(
    ("more", "words"),
    [
        ("--vary servrs=1,2", "Did you mean 'servers'"),
        ("--vary servers=1,x", "--vary servers=x: expected int"),
        ("--vary servers", "KEY=A,B,C"),
        ("--vary servers=1 --vary servers=2", "twice"),
        ("--vary servers=1..999999999", "at most 100,000"),
        ("--show nothing", "no result 'nothing'"),
        ("--precision queue.mean_wait", "like 0.1 or 2%"),
        ("--picture p.bmp", "must end in"),
        ("--db text.txt", "not a database"),
        ("--workers 0", "from 1 to"),
    ],
)
def test_a_mistake_gets_a_message(devs, write, more, words):
    write("text.txt", "Some notes, long enough to be taken for the header of a file.\n" * 5)
    done = devs(*SHOP, *more.split())
    assert (done.exit_code, words in done.output) == (2, True), done.output


def test_a_mistyped_name_to_show_does_not_cost_the_results(devs):
    done = devs(*SHOP, "--show", "qeue", "--csv", "all.csv")
    assert (done.exit_code, "no result 'qeue'" in done.stderr) == (2, True)
    assert "mean_wait" in done.stdout
    assert "mean_wait" in Path("all.csv").read_text()


def test_a_file_that_cannot_be_written_costs_neither_the_results_nor_the_other_files(
    devs, folder, monkeypatch
):
    expected = json.loads(devs(*SHOP, "--json", "--csv", "expected.csv").stdout)
    write_csv = Table.write_csv

    def fail_here(table, path):
        if path == "means.csv":
            raise OutputError("means.csv: cannot write the file: No space left on device.")
        write_csv(table, path)

    monkeypatch.setattr(Table, "write_csv", fail_here)
    monkeypatch.setattr("tempfile.tempdir", str(folder))
    done = devs(*SHOP, "--json", "--csv", "means.csv", "--runs", "runs.csv")
    printed = json.loads(done.stdout)
    assert (done.exit_code, printed["results"]) == (2, expected["results"])
    (elsewhere,) = folder.glob("devs-study-*/means.csv")
    assert str(elsewhere) in printed["error"] in done.stderr
    assert elsewhere.read_text() == Path("expected.csv").read_text()
    assert len(Path("runs.csv").read_text().splitlines()) == 6


COURSEWORK = """
import random
from pypdevs.DEVS import AtomicDEVS
from pypdevs.simulator import Simulator

class Bell(AtomicDEVS):
    def __init__(self):
        AtomicDEVS.__init__(self, "bell")
        self.state = {"rung": 0, "wait": random.expovariate(1)}

    def timeAdvance(self):
        return self.state["wait"]

    def intTransition(self):
        return {"rung": self.state["rung"] + 1, "wait": random.expovariate(1)}

if __name__ == "__main__":
    Simulator(Bell()).simulate()
"""


def test_workers_take_a_pythonpdevs_model_as_the_same_kind_of_devs(write):
    write("bell.py", COURSEWORK)
    command = "-m devs_kernel study bell.py:Bell --until 10 --replications 4 --seed 1 --json"
    alone, shared = (
        json.loads(subprocess.check_output([sys.executable, *command.split(), "--workers", count]))
        for count in "12"
    )
    assert alone["results"]["bell"]["rung"]["n"] == 4
    assert shared["results"] == alone["results"]
