"""Replications share nothing: neither state outside the model, nor random numbers."""

import random
import sys
import textwrap
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from devs_kernel import Atomic, Compiled, InputError, simulate
from devs_kernel.engines.compiled.compiled_results import CompiledResults
from devs_kernel.loading.modules import load_module
from devs_kernel.studies import study
from tests.studies.parts import Coin

TEMPLATE = """
import functools, itertools, random, time
import numpy as np
from devs_kernel import Atomic
{top}
class Probe(Atomic):
    total, seen = 0, []

    def __init__(self):
        super().__init__("probe")
        self.x = 0.0
        {build}
        self.hold_in("on", 1)

    def deltint(self):
        {step}
        self.passivate()

    def results(self):
        return {{"x": self.x}}
"""
HELPER = """
import numpy as np
calls, GEN = 0, np.random.default_rng()
def bump():
    global calls
    calls += 1
def draw():
    return GEN.random()
"""
TERMS = {"engine": "python", "seed": 1}


def probe(write, top="", build="", step="pass", name="probe"):
    write("helper.py", HELPER)
    source = TEMPLATE.format(top=textwrap.dedent(top), build=build, step=step)
    return load_module(write(f"{name}.py", source)).Probe


# Each gives x = 1 in a process of its own.
SHARED = {
    "class attribute": ("", "", "Probe.total += 1; self.x = Probe.total"),
    "new class attribute": ("", "", "self.x = type(self).n = getattr(self, 'n', 0) + 1"),
    "class list": ("", "", "self.seen.append(0); self.x = len(self.seen)"),
    "counted builds": ("", "Probe.total += 1", "self.x = Probe.total"),
    "global": ("n = 0", "", "global n; n += 1; self.x = n"),
    "nested": ("D = {'a': [{0}]}", "", "D['a'][0].add(self); self.x = len(D['a'][0]) - 1"),
    "alias": ("A = []", "self.a = A", "self.a.append(0); self.x = len(A)"),
    "array": ("A = np.zeros(3)", "", "A[1] += 1; self.x = A.sum()"),
    "large": ("A = [0] * 99999", "", "A[-1] += 1; self.x = A[-1]"),
    "frame": ("import pandas; F = pandas.Series([0])", "", "F[0] += 1; self.x = F[0]"),
    "count": ("IDS = itertools.count(1)", "", "self.x = next(IDS)"),
    "bound count": ("new = itertools.count(1).__next__", "", "self.x = new()"),
    "iterator": ("I = iter([1, 2, 3])", "", "self.x = next(I)"),
    "default": ("def f(a=[]): a += [0]; return len(a)", "", "self.x = f()"),
    "cache": ("@functools.cache\ndef f(): return []", "", "f().append(0); self.x = len(f())"),
    "kept cache": (
        "@functools.lru_cache\ndef f(): return {}",
        "self.d = f()",
        "self.d[self] = 0; self.x = len(self.d)",
    ),
    "closure": (
        """
        def counter(n=0):
            def step():
                nonlocal n
                n += 1
                return n
            return step
        f = counter()
        """,
        "",
        "self.x = f()",
    ),
    "registry": ("ALL = []", "ALL.append(self)", "self.x = len(ALL) * (ALL[0] is self)"),
    "helper": ("import helper", "", "helper.bump(); self.x = helper.calls"),
    "late helper": ("", "", "import helper; helper.bump(); self.x = helper.calls"),
    "named helper": ("", "", "h = __import__('hel' + 'per'); h.bump(); self.x = h.calls"),
}

# Each draws one number, which is uniform from 0 to 1.
DRAWING = {
    "random": ("", "", "self.x = random.random()"),
    "imported function": ("from random import random as r", "", "self.x = r()"),
    "imported method": ("from random import uniform", "", "self.x = uniform(0, 1)"),
    "kept method": ("", "self.r = random.random", "self.x = self.r()"),
    "numpy": ("from numpy.random import rand", "", "self.x = rand()"),
    "scipy": ("from scipy import stats; U = stats.uniform()", "", "self.x = U.rvs()"),
    "module's": ("G = np.random.default_rng()", "", "self.x = G.random()"),
    "module's seeded": ("G = random.Random(1)", "self.x = G.random()", "pass"),
    "module's legacy": ("G = np.random.RandomState(1)", "self.g = G", "self.x = self.g.rand()"),
    "spawned": ("G = np.random.default_rng(1)", "", "self.x = G.spawn(1)[0].random()"),
    "own": ("", "self.g = np.random.default_rng()", "self.x = self.g.random()"),
    "own seeded": ("", "self.g = np.random.default_rng(42)", "self.x = self.g.random()"),
    "own Random": ("", "self.g = [random.Random(42)]", "self.x = self.g[0].random()"),
    "seeds random": ("", "random.seed(42)", "self.x = random.random()"),
    "unseeds random": ("", "", "random.seed(); self.x = random.random()"),
    "passing": (
        "",
        "",
        "self.x = (random.Random().random() + np.random.default_rng().random()) % 1",
    ),
    "late helper's": ("", "", "from helper import draw; self.x = draw()"),
}


@pytest.mark.parametrize("kind", SHARED)
def test_each_replication_finds_the_shared_state_as_it_was(write, kind):
    model = probe(write, *SHARED[kind])
    for _ in range(2):
        assert study(model, 5, 12, **TERMS).values("x").tolist() == [1] * 12
    assert simulate(model()).results["probe"]["x"] == 1


def test_what_was_put_back_is_named_and_a_log_is_left_alone(write):
    model = probe(write, step="Probe.total += 1; self.seen.append(self.now)")
    (note,) = study(model, 5, 3, **TERMS).notes
    assert "changes Probe.total, which" in note
    assert model.seen == [1, 1, 1]


def test_a_large_object_that_only_some_runs_change_is_put_back_too(write):
    step = "self.x = A[-1]; A[-1] += self.rng.random() < 0.1"
    assert not study(probe(write, "A = [0] * 99999", step=step), 5, 80, **TERMS).values("x").any()


def test_a_parameter_is_the_same_for_each_replication():
    class Stock:
        left = 3

    def make(stock):
        stock.left -= 1
        return Coin(mean=stock.left, sd=0)

    done = study(make, replications=4, parameters={"stock": Stock()}, **TERMS)
    assert done.values("value").tolist() == [2] * 4


@pytest.mark.parametrize("kind", DRAWING)
def test_replications_are_independent_and_repeat_whatever_the_model_draws_from(write, kind):
    model = probe(write, *DRAWING[kind])
    values = study(model, 5, 12, **TERMS).values("x").tolist()
    assert len(set(values)) == 12
    sys.modules.pop("probe")
    sys.modules.pop("helper", None)
    again = probe(write, *DRAWING[kind])
    assert study(again, 5, 6, **TERMS).values("x").tolist() == values[:6]
    assert not set(study(again, 5, 6, seed=2, engine="python").values("x")) & set(values)


@pytest.mark.slow
def test_workers_agree_on_all_of_those(write):
    from loky import ProcessPoolExecutor

    kinds = SHARED | DRAWING
    models = [probe(write, *each, name=f"probe{k}") for k, each in enumerate(kinds.values())]
    with ProcessPoolExecutor(2) as processes, ThreadPoolExecutor(2) as threads:
        for kind, model in zip(kinds, models, strict=True):
            serial, *others = (
                study(model, 5, 6, **TERMS, **where).values("x").tolist()
                for where in ({}, {"cluster": processes}, {"cluster": threads})
            )
            assert others == [serial, serial], kind


def test_a_generator_is_left_as_it_was_and_one_seeded_from_the_run_is_not_touched(write):
    model = probe(write, "G = np.random.default_rng(5)", step="self.x = G.random()")
    assert "probe.G a seed of its own" in study(model, 5, 2, **TERMS).notes[0]
    assert simulate(model()).model.x == np.random.default_rng(5).random()
    step = "self.g = np.random.default_rng(self.rng.integers(2**32)); self.x = self.g.random()"
    model = probe(write, step=step, name="derived")
    done = study(model, 5, 3, **TERMS)
    assert done.values("x").tolist() == [
        simulate(model(), seed=10**6 + k).model.x for k in range(3)
    ]
    assert done.notes == ()


def test_what_a_seeded_generator_lays_out_in_the_build_stays_fixed(write):
    build = "self.g = np.random.default_rng(7); self.x = self.g.random()"
    done = study(probe(write, build=build), 5, 3, **TERMS)
    assert done.values("x").tolist() == [np.random.default_rng(7).random()] * 3
    assert "All the replications gave the same results" in done.notes[-1]


def test_another_thread_does_not_disturb_the_global_generators():
    def disturb():
        random.random(), random.randint(1, 6), random.gauss(), np.random.normal()

    class Patient(Atomic):
        def initialize(self):
            thread = threading.Thread(target=disturb)
            thread.start()
            thread.join()

        def results(self):
            return {"x": random.gauss() + random.randint(1, 99) + np.random.random()}

    with ThreadPoolExecutor(1) as threads:
        found = study(lambda: Patient("p"), 1, 3, cluster=threads, **TERMS).values("x").tolist()
    assert found == [
        python.gauss() + python.randint(1, 99) + np.random.RandomState(seed).random()
        for seed in range(10**6, 10**6 + 3)
        for python in [random.Random(seed)]
    ]


@pytest.mark.parametrize(
    ("top", "step", "words"),
    [
        ("", "self.g = np.random.default_rng(3)", "gives probe.g the same seed in every run"),
        ("", "np.random.seed(3)", "gives `numpy.random` the same seed"),
        ("", "random.seed(time.perf_counter_ns())", "seeds `random` from the clock"),
        ("G = random.SystemRandom()", "G.random()", r"probe.py:\d+: SystemRandom"),
        ("import secrets", "secrets.randbelow(6)", "and secrets take no seed"),
        ("G = (k for k in range(99))", "next(G)", "takes items from probe.G"),
    ],
)
def test_what_cannot_be_kept_apart_is_refused(write, top, step, words):
    with pytest.raises(InputError, match=words):
        study(probe(write, top, step=step), 5, 3, **TERMS)


class Bookkeeper(Coin):
    """Its `results` compiles, and changes the state before it gives what is no number."""

    def results(self):
        self.value += 1
        return {"value": self.value, "all": [self.value]}


class Auditor(Coin):
    audits = 0

    def results(self):
        Auditor.audits += 1
        self.sd += 1
        self.notes = [*getattr(self, "notes", []), f"{self.sd}"]
        return {"value": self.value + self.sd + len(self.notes) + self.audits + random.random()}


@pytest.mark.parametrize("make", [Bookkeeper, Auditor])
def test_nothing_that_results_does_reaches_the_next_compiled_replication(make):
    compiled, python = (study(make, 5, 6, seed=1, engine=each) for each in ("compiled", "python"))
    assert compiled.runs() == python.runs()
    assert study(make, 5, 6, seed=1).engine == "compiled"


class Plain(Coin):
    """Its `results` compiles."""

    def results(self):
        return {"value": self.value, "nothing": None}


def test_compiled_results_name_what_they_leave_out():
    assert CompiledResults(Plain()).replicate(1, 5).left_out == (("coin", "nothing"),)
    compiled, python = (study(Plain, 5, 4, seed=1, engine=each) for each in (None, "python"))
    assert (compiled.runs(), compiled.notes) == (python.runs(), python.notes)


def test_a_difference_in_the_state_alone_is_found_too(monkeypatch):
    result = Compiled.result

    def faulty(self):
        found = result(self)
        found.model.risk = 0.5
        return found

    monkeypatch.setattr(Compiled, "result", faulty)
    assert "coin's risk is 0.0 in Python and 0.5 when" in study(Plain, 5, 2).notes[0]


@pytest.mark.parametrize("where", ["here", "on workers"])
def test_a_study_goes_on_in_python_if_the_compiled_engine_differs(folder, monkeypatch, where):
    terms = {"seed": 1, "vary": {"mean": [1.0, 2.0]}}
    expected = study(Plain, 5, 6, engine="python", **terms).runs()
    replicate = CompiledResults.replicate

    def faulty(self, seed, until):
        """It is wrong from its second run on, in the second alternative."""
        self.uses = getattr(self, "uses", 0) + 1
        return replicate(self, seed + (self.uses > 1 and self._model.mean == 2), until)

    monkeypatch.setattr(CompiledResults, "replicate", faulty)
    with ThreadPoolExecutor(1) as threads:
        cluster = None if where == "here" else threads
        done = study(Plain, 5, 6, db="runs.sqlite", cluster=cluster, **terms)
    assert (done.engine, done.runs()) == ("python", expected)
    assert "differed from Python" in done.notes[0]
    assert "with the seed 1000001, coin.value is" in done.notes[0]
    assert study(Plain, 5, 6, db="runs.sqlite", **terms).runs() == expected
