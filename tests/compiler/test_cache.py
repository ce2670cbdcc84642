"""These start processes of their own, since a process keeps what it has compiled."""

import json
import os
import signal
import subprocess
import sys
import threading
from pathlib import Path

import pytest

from devs_kernel import Simulation, simulate
from devs_kernel.compiler.backend import cache as code_cache
from devs_kernel.compiler.backend.pieces import dependencies
from experiments.benchmarks.ring import Ring
from models.home_building import HomeBuilding, Subdivision
from models.mmc import Load, MMc
from tests.parts import Ticker

CLOCK = """
    from devs_kernel import Atomic
    from sizes import step

    class Clock(Atomic):
        def __init__(self, period: float = 1):
            super().__init__("clock")
            self.period, self.total = period, 0
            self.hold_in("active", period)

        def deltint(self):
            self.total += step()
            self.hold_in("active", self.period)

        def results(self):
            import sys
            return {"total": self.total, "numba": "numba" in sys.modules}
"""
STEP = 1


@pytest.fixture
def cache(write, tmp_path):
    write("clock.py", CLOCK)
    write("sizes.py", "STEP = 2\ndef step():\n    return STEP\n")
    return tmp_path / "cache"


def start(cache, *more, **variables):
    command = [sys.executable, "-B", "-m", "devs_kernel", "run", "clock.py", "--engine", "compiled"]
    variables = {**os.environ, "DEVS_CACHE": str(cache), **variables}
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen([*command, "--json", *more], env=variables, **pipes)


def outcome(process):
    """The total, and whether anything was compiled."""
    printed, said = process.communicate(timeout=200)
    results = json.loads(printed)["results"]["clock"]
    assert results["numba"] == ("Compiling Clock" in said)
    return results["total"], results["numba"]


@pytest.mark.slow
def test_code_is_kept_until_something_that_it_depends_on_changes(cache, write):
    racing = [start(cache, "--until", "3") for _ in range(2)]
    totals, compiled = zip(*map(outcome, racing), strict=True)
    assert (totals, any(compiled)) == ((6, 6), True)
    assert outcome(start(cache, "--until", "3", "--set", "period=0.5")) == (12, False)
    write("clock.py", "\n    # Every line moves down." + CLOCK)
    assert outcome(start(cache, "--until", "3")) == (6, False)
    write("sizes.py", "STEP = 50\ndef step():\n    return STEP\n")
    assert outcome(start(cache, "--until", "3")) == (150, True)
    for file in cache.iterdir():
        file.write_bytes(file.read_bytes()[:-100])
    assert outcome(start(cache, "--until", "3")) == (150, True)


def test_a_process_waits_for_another_that_is_compiling_the_same_code(tmp_path, monkeypatch):
    monkeypatch.setenv("DEVS_CACHE", str(tmp_path))
    order = []

    def second():
        with code_cache._alone("piece"):
            order.append("second")

    with code_cache._alone("piece"):
        (thread := threading.Thread(target=second)).start()
        thread.join(0.3)
        order.append("first")
    thread.join()
    assert (order, list(tmp_path.iterdir())) == (["first", "second"], [])


def test_the_key_of_handwritten_code_covers_what_it_imports():
    found = dependencies("devs_kernel.cells.native.kernel")
    names = "cells.native.cell", "cells.header", "compiler.backend.runtime", "core.streams"
    assert {f"devs_kernel.{name}" for name in names} <= set(found)
    assert "devs_kernel.compiler.backend.cache" not in found


@pytest.mark.slow
def test_a_cache_that_cannot_be_written_gives_way_to_a_temporary_one(cache, tmp_path):
    cache.write_text("a file, where a folder should be")
    runs = (start(cache / "in", "--until", "1", TMPDIR=str(tmp_path)) for _ in range(2))
    assert [outcome(process) for process in runs] == [(2, True), (2, False)]


@pytest.mark.skipif(sys.platform == "win32", reason="there is no SIGINT to send")
@pytest.mark.parametrize("body", ["self.sigma = 1", "while self.ticks == 0: pass"])
def test_ctrl_c_stops_a_run_and_even_a_method_that_never_returns(write, body):
    script = f"""
        import threading
        from devs_kernel import Simulation
        from tests.parts import Ticker

        class Busy(Ticker):
            def lambdaf(self):
                pass

            def deltint(self):
                {body}

        simulation = Simulation(Busy(), engine="compiled")
        simulation.run(0)
        threading.Timer(0.3, print, ["running"], {{"flush": True}}).start()
        try:
            simulation.run()
        except KeyboardInterrupt:
            print("stopped")
    """
    variables = {**os.environ, "PYTHONPATH": str(Path(__file__).parents[2])}
    command = [sys.executable, write("busy.py", script)]
    with subprocess.Popen(command, env=variables, stdout=subprocess.PIPE, text=True) as process:
        try:
            assert process.stdout.readline() == "running\n"  # so the GIL was free
            process.send_signal(signal.SIGINT)
            assert process.communicate(timeout=60)[0] == "stopped\n"
        finally:
            process.kill()


def code_for(model, monkeypatch):
    monkeypatch.setattr("devs_kernel.engines.compiled.program._translations._kept", [])
    return Simulation(model, seed=1, engine="compiled")._engine._program.key


@pytest.mark.parametrize(
    "pair",
    [
        lambda: (Ring(10), Ring(500)),
        lambda: (MMc(), MMc(load=Load(1, 4, 7))),
        lambda: (HomeBuilding(), HomeBuilding(site=Subdivision((9,), None, 3, 2.5, 1, 1, 0.5))),
    ],
)
def test_other_parameters_and_sizes_need_no_other_code(pair, monkeypatch):
    first, second = pair()
    assert code_for(first, monkeypatch) == code_for(second, monkeypatch)


def test_a_constant_or_method_changed_in_this_process_is_not_stale(monkeypatch):
    class Stepper(Ticker):
        def deltint(self):
            self.ticks += STEP

    def ticks():
        return simulate(Stepper(), 3, engine="compiled").model.ticks

    assert ticks() == 3
    monkeypatch.setitem(globals(), "STEP", 5)
    assert ticks() == 15
    Stepper.deltint = Ticker.deltint
    assert ticks() == 3
