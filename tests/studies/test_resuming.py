"""The run database resumes only runs that would come out the same, and gives way to no reader."""

import shutil
import sqlite3
import sys
from contextlib import closing
from importlib import invalidate_caches
from pathlib import Path

import pytest

from devs_kernel.cells import CellSpace
from devs_kernel.loading.modules import load_module
from devs_kernel.studies import database, study
from tests.studies.parts import Coin

MODEL = """
import importlib, importlib.util, os, runpy
from pathlib import Path
import numpy as np
from devs_kernel import Atomic
{top}
class Reader(Atomic):
    def initialize(self):
        {line}
    def results(self):
        return {{"x": self.x}}
"""
BY_PATH = (
    "s = importlib.util.spec_from_file_location('h', 'deep.py'); "
    "h = importlib.util.module_from_spec(s); s.loader.exec_module(h); self.x = h.RATE"
)
LINES = {
    "late import": ("", "import helper; self.x = helper.rate()"),
    "import by name": ("", "self.x = importlib.import_module('deep').RATE"),
    "import by path": ("", BY_PATH),
    "getattr": ("import deep", "self.x = getattr(deep, 'rate'.upper())"),
    "globals": ("from deep import RATE", "self.x = globals()['rate'.upper()]"),
    "script": ("", "self.x = runpy.run_path('de' + str.lower('EP.py'))['RATE']"),
    "text": ("", "self.x = float(Path('data', 'rate').read_text())"),
    "numpy": ("", "self.x = float(np.loadtxt(Path(__file__).parent / 'data' / 'rate'))"),
    "listing": ("", "self.x = float(os.listdir('named')[0])"),
    "existence": ("", "self.x = 2 if os.path.exists('flag.txt') else 1"),
    "environment": ("", "self.x = float(os.environ['RATE'])"),
}


@pytest.fixture
def run(write, monkeypatch):
    """Lays out a project with some rate, and studies it as a new process would."""
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def run_with(rate, top, line, *, reload=True, **more):
        write("helper.py", "from deep import RATE\ndef rate():\n    return RATE\n")
        write("deep.py", f"RATE = {rate}\n")
        write("data/rate", str(rate))
        shutil.rmtree("named", ignore_errors=True)
        write(f"named/{rate}", "")
        Path("flag.txt").touch() if rate == 2 else Path("flag.txt").unlink(missing_ok=True)
        monkeypatch.setenv("RATE", str(rate))
        for name in ("reader", "helper", "deep") if reload else ():
            sys.modules.pop(name, None)
        invalidate_caches()
        reader = load_module(write("reader.py", MODEL.format(top=top, line=line))).Reader
        done = study(lambda: reader("r"), 1, 3, seed=1, engine="python", db="runs.sqlite", **more)
        return (
            done.values("x").tolist(),
            done.resumed,
            sum("left apart" in note for note in done.notes),
        )

    return run_with


def execute(*statements):
    with closing(sqlite3.connect("runs.sqlite", isolation_level=None)) as db:
        return [db.execute(statement).fetchall() for statement in statements][-1]


@pytest.mark.parametrize(
    "kind", [pytest.param(k, marks=[pytest.mark.slow] * (k == "import by name")) for k in LINES]
)
def test_runs_are_resumed_exactly_while_what_they_read_is_the_same(run, kind):
    assert [run(rate, *LINES[kind]) for rate in (1, 1, 2, 2, 1)] == [
        ([1] * 3, 0, 0),
        ([1] * 3, 3, 0),
        ([2] * 3, 0, 1),
        ([2] * 3, 3, 0),
        ([1] * 3, 3, 0),
    ]


def test_what_workers_read_counts_too(run):
    line = "import helper; self.x = helper.rate() + float(Path('data', 'rate').read_text())"
    assert run(1, "", line, workers=2) == ([2] * 3, 0, 0)
    assert [run(rate, "", line) for rate in (1, 2)] == [([2] * 3, 3, 0), ([4] * 3, 0, 1)]


def test_a_helper_that_was_edited_but_not_reloaded_counts_as_it_is_loaded(run):
    run(1, *LINES["late import"])
    Path("runs.sqlite").unlink()
    assert run(2, *LINES["late import"], reload=False)[0] == [1] * 3
    assert run(2, *LINES["late import"]) == ([2] * 3, 0, 1)


def test_a_file_that_the_runs_write_does_not_count(run):
    line = "self.x = 1; log = open('log.txt', 'a'); log.write('ran'); log.close()"
    Path("log.txt").touch()
    assert [run(1, "", line)[1] for _ in range(2)] == [0, 3]


def test_runs_with_no_record_of_their_inputs_are_not_resumed_if_the_model_reads_any(run):
    run(1, *LINES["text"])
    execute("DROP TABLE inputs", "DROP TABLE left_out")
    assert run(2, *LINES["text"]) == ([2] * 3, 0, 1)


@pytest.mark.parametrize(("journal", "stored"), [("WAL", 6), ("DELETE", 3)])
def test_a_reader_does_not_stop_a_study(folder, monkeypatch, journal, stored):
    monkeypatch.setattr(database, "_AT_THE_END", 0.1)
    terms = {"seed": 1, "engine": "python"}
    study(Coin, replications=3, db="runs.sqlite", **terms)
    if journal == "DELETE":
        execute("PRAGMA journal_mode = DELETE")
    with closing(sqlite3.connect("runs.sqlite")) as reader:
        half_read = reader.execute("SELECT * FROM results")
        half_read.fetchone()
        done = study(Coin, replications=6, db="runs.sqlite", **terms)
        half_read.close()
    assert (done.runs(), done.resumed) == (study(Coin, replications=6, **terms).runs(), 3)
    assert execute("SELECT count(*) FROM runs") == [(stored,)]
    assert ("3 runs could not be stored" in done.notes[0]) == (stored == 3)


def test_runs_that_had_to_wait_are_stored_when_the_lock_is_gone(folder):
    terms = {"seed": 1, "engine": "python", "db": "runs.sqlite"}
    study(Coin, replications=3, **terms)
    with closing(sqlite3.connect("runs.sqlite", isolation_level=None)) as editor:
        editor.execute("BEGIN IMMEDIATE")
        study(Coin, replications=9, progress=lambda n, _: n == 9 and editor.rollback(), **terms)
    assert execute("SELECT count(*) FROM runs") == [(9,)]


def count_to_seven(cell):
    return min(cell.value + 1, 7), 1


def test_the_cache_of_machine_code_is_not_an_input_of_a_cell_space(tmp_path):
    db = tmp_path / "runs.sqlite"
    study(lambda: CellSpace("counter", 3, count_to_seven), 10, 2, seed=1, engine="python", db=db)
    with closing(sqlite3.connect(db)) as connection:
        assert connection.execute("SELECT kind, name FROM inputs").fetchall() == [("place", "")]
