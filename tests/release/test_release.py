"""A program or a file from a release must work in every later one.

A line of `surface.txt` may only gain optional parameters, and the files under `0.1/` never change.
They are of `Metronome`, which must not change either.
"""

import shutil
import sqlite3
import sys
from contextlib import closing
from pathlib import Path

import pytest

from devs_kernel import Atomic, InputError, Output, read_trace, simulate
from devs_kernel.studies import study
from tests.release.surface import RECORD, surface

STORED = Path(__file__).with_name("0.1")


class Metronome(Atomic):
    tick = Output(int)

    def __init__(self, name="=metronome", beats=3):
        super().__init__(name)
        self.beats, self.times = beats, []
        self.hold_in("swinging", 0.5)

    def lambdaf(self):
        self.tick.add(len(self.times))

    def deltint(self):
        self.times.append(self.now)
        if len(self.times) < self.beats:
            self.hold_in("swinging", self.rng.uniform(1, 2))
        else:
            self.passivate()

    def results(self):
        return {"last": self.times[-1]}


def test_the_public_names_and_flags_are_those_on_record():
    assert list(surface()) == RECORD.read_text(encoding="utf-8").splitlines()


@pytest.mark.parametrize("name", ["trace.jsonl", "trace.csv"])
def test_a_stored_trace_opens_and_is_what_its_seed_gives(name):
    assert read_trace(STORED / name) == simulate(Metronome(), seed=7, trace=True).trace


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [('"version": 1', '"version": 99', "has format 99"), ('"internal"', "", "trace.jsonl:3: ")],
)
def test_a_trace_that_cannot_be_read_is_refused(folder, old, new, words):
    Path("trace.jsonl").write_text((STORED / "trace.jsonl").read_text().replace(old, new))
    with pytest.raises(InputError, match=words):
        read_trace("trace.jsonl")


def test_a_stored_database_resumes(folder):
    shutil.copy(STORED / "runs.sqlite", folder)
    terms = {"replications": 3, "engine": "python", "parameters": {"beats": 2}}
    done = study(Metronome, db="runs.sqlite", **terms)
    assert done.runs() == study(Metronome, seed=done.seed, **terms).runs()
    if sys.version_info[:2] == (3, 11):  # the digest is of bytecode
        assert (done.seed, done.resumed) == (7, 2)


def test_a_stored_database_opens_whole_and_takes_new_runs(folder):
    shutil.copy(STORED / "runs.sqlite", folder)
    study(Metronome, replications=2, seed=8, engine="python", db="runs.sqlite")
    with closing(sqlite3.connect("runs.sqlite")) as db:
        stored = db.execute("SELECT parameters, seed, value FROM results ORDER BY 1, 2").fetchall()
    assert stored == [
        (text, seed, simulate(Metronome(beats=beats), seed=seed).model.times[-1])
        for text, beats, first in (('{"beats": 2}', 2, 7), ('{"beats": 3}', 3, 7), ("{}", 3, 8))
        for seed in (first * 10**6, first * 10**6 + 1)
    ]
