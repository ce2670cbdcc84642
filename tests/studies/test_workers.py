"""Workers and the database. The model is in files that the workers cannot find."""

import json
import os
import signal
import sqlite3
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import pytest

from devs_kernel import InputError
from devs_kernel.loading.modules import load_module
from devs_kernel.studies import study
from tests.studies.parts import Coin

WALK = """
    import os
    import time
    from pathlib import Path
    from typing import NamedTuple

    import strides
    from devs_kernel import Atomic

    class Place(NamedTuple):
        x: float

    class Walk(Atomic):
        def __init__(self, name="walk", drift=0.0):
            super().__init__(name)
            self.drift, self.place = drift, Place(float(Path("start.txt").read_text()))
            self.hold_in("walking", 1)

        def deltint(self):
            self.place = Place(self.place.x + strides.stride(self.rng) + self.drift)

        def results(self):
            return {"x": self.place.x}

    class Slow(Walk):
        def __init__(self, pause=0.0, fuse="", fatal=2.0):
            super().__init__()
            self.pause, self.fuse, self.fatal = pause, fuse, fatal

        def initialize(self):
            time.sleep(self.pause)
            luck = self.rng.random()
            if luck > self.fatal:
                os._exit(1)
            if self.fuse and luck > 0.9 and not os.path.exists(self.fuse):
                Path(self.fuse).touch()
                os._exit(1)
"""


@pytest.fixture
def walk(write):
    write("strides.py", "SPREAD = 1.0\ndef stride(rng):\n    return rng.normal(0, SPREAD)\n")
    write("start.txt", "5")
    return load_module(write("walk.py", WALK))


def rows(query, file="runs.sqlite"):
    with closing(sqlite3.connect(file, timeout=30)) as db:
        return db.execute(query).fetchall()


@pytest.fixture(scope="module")
def client(tmp_path_factory, machine_code_folder):
    from distributed import Client, LocalCluster

    before = Path.cwd()
    os.chdir(tmp_path_factory.mktemp("far_away"))
    options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    cluster = LocalCluster(n_workers=2, threads_per_worker=1, **options)
    os.chdir(before)
    with cluster, Client(cluster, set_as_default=False) as connected:
        yield connected


def test_local_workers_and_threads_give_the_serial_results(walk):
    def table(**where):
        done = study(walk.Walk, 10, 50, seed=1, vary={"drift": [0.0, 1.0]}, **where)
        return done.runs(), done.engine

    with ThreadPoolExecutor(2) as threads:
        assert table(workers=1) == table(workers=3) == table(cluster=threads)
    precise = {"precision": {"x": 0.3}}
    assert table(workers=1, **precise) == table(workers=2, **precise)


def test_a_run_that_kills_its_process_is_a_failure_and_the_rest_are_kept(walk):
    terms = {"seed": 1, "engine": "python"}
    serial = study(walk.Slow, 3, 20, workers=1, **terms).values("x")
    done = study(walk.Slow, 3, 20, workers=2, parameters={"fatal": 0.95}, **terms)
    dead = [failure.seed % 10**6 for failure in done.failures]
    assert 0 < len(dead) < 4
    assert "died" in done.failures[0].error
    assert all((done.values("x")[k] == serial[k]) == (k not in dead) for k in range(20))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
def test_a_dask_cluster_gives_the_serial_results_also_when_a_worker_dies(
    walk, client, devs, folder
):
    assert not any(client.run(os.path.exists, "walk.py").values())
    serial = study(walk.Walk, 10, 50, seed=1, workers=1)
    remote = study(walk.Walk, 10, 50, seed=1, cluster=client)
    assert (remote.runs(), remote.engine) == (serial.runs(), "compiled")

    command = "study", "walk.py:Walk", "--until", 10, "--replications", 50, "--seed", 1, "--json"
    printed = devs(*command, "--cluster", client.scheduler.address).stdout
    assert json.loads(printed)["results"]["walk"]["x"] == serial.estimate("x")._asdict()

    fuse, terms = folder / "blown", {"seed": 1, "engine": "python"}
    done = study(walk.Slow, 3, 60, parameters={"fuse": str(fuse)}, cluster=client, **terms)
    assert fuse.exists()
    assert done.runs() == study(walk.Slow, 3, 60, workers=1, **terms).runs()


@pytest.mark.parametrize("ending", [getattr(signal, "SIGKILL", signal.SIGTERM), signal.SIGINT])
def test_a_study_that_is_cut_short_resumes_with_no_run_lost_or_doubled(walk, devs, ending):
    if ending == signal.SIGINT and sys.platform == "win32":
        pytest.skip("there is no SIGINT to send")
    command = "study walk.py:Slow --until 3 --replications 60 --set pause=0.02 --engine python"
    command = [*command.split(), "--db", "runs.sqlite", "--json"]
    process = subprocess.Popen(
        [sys.executable, "-m", "devs_kernel", *command], stdout=subprocess.PIPE, text=True
    )
    with process:
        while process.poll() is None and not (
            Path("runs.sqlite").exists()
            and rows("SELECT 1 FROM sqlite_master")
            and rows("SELECT count(*) FROM runs")[0][0] > 5
        ):
            time.sleep(0.01)
        process.send_signal(ending)
        printed = process.communicate()[0]
    if ending == signal.SIGINT:
        assert (process.returncode, json.loads(printed)["interrupted"]) == (130, True)
    kept = rows("SELECT seed, figures FROM runs")
    resumed = json.loads(devs(*command).stdout)
    assert 5 < len(kept) == resumed["resumed"] < 60
    whole = study(walk.Slow, 3, 60, seed=resumed["seed"], engine="python")
    assert rows("SELECT seed, value FROM results ORDER BY seed") == list(whole.runs().rows)
    assert resumed["results"]["walk"]["x"] == whole.estimate("x")._asdict()


@pytest.mark.parametrize(
    ("file", "old", "new", "reused"),
    [
        ("walk.py", "class Walk", "# A comment\nunused = 1\nclass Walk", 4),
        ("walk.py", "+ self.drift", "- self.drift", 0),
        ("strides.py", "1.0", "2.0", 0),
        ("start.txt", "5", "6", 0),
    ],
)
def test_only_a_change_that_can_matter_sets_old_runs_apart(walk, file, old, new, reused):
    def run():
        command = "study walk.py:Walk --until 3 --replications 4 --engine python --db runs.sqlite"
        line = [sys.executable, "-B", "-m", "devs_kernel", *command.split(), "--json"]
        return json.loads(subprocess.run(line, capture_output=True, check=True).stdout)

    run()
    Path(file).write_text(Path(file).read_text().replace(old, new))
    again = run()
    assert (again["resumed"], len(again["notes"])) == (reused, 0 if reused else 1)
    assert rows("SELECT count(*) FROM runs") == [(8 - reused,)]


def test_the_database_holds_what_the_study_gave(folder):
    name = "x'); DROP TABLE runs; --"
    terms = {"seed": 2, "db": "runs.sqlite", "engine": "python"}
    options = {"parameters": {"name": name, "risk": 0.3}, "vary": {"mean": [1, float("inf")]}}
    first = study(Coin, replications=10, **options, **terms)
    more = study(Coin, replications=15, **options, **terms)
    assert more.resumed == 20 - len(first.failures) < 20
    assert str(more.runs()) == str(study(Coin, replications=15, seed=2, **options).runs())
    assert rows("PRAGMA user_version") == [(1,)]
    assert rows("SELECT DISTINCT model FROM cases") == [(name,)]
    failed = rows("SELECT seed, error FROM runs WHERE error NOT NULL ORDER BY case_id, seed")
    assert failed == [failure[1:] for failure in more.failures]


@pytest.mark.parametrize(
    ("statement", "words"),
    [
        ("PRAGMA user_version = 2", "has format 2"),
        ("PRAGMA application_id = 5", "some other program's"),
        ("UPDATE runs SET figures = 'x'", "has been altered"),
    ],
)
def test_a_database_that_cannot_be_used_is_refused_and_left_alone(folder, statement, words):
    study(Coin, seed=1, engine="python", db="runs.sqlite")
    with closing(sqlite3.connect("runs.sqlite")) as db, db:
        db.execute(statement)
    before = Path("runs.sqlite").read_bytes()
    with pytest.raises(InputError, match=words):
        study(Coin, seed=1, engine="python", db="runs.sqlite")
    assert Path("runs.sqlite").read_bytes() == before
