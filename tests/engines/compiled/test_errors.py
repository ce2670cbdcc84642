import heapq
import math
import random
import runpy
import statistics
import traceback
from collections import defaultdict, deque
from fractions import Fraction

import numpy as np
import pytest

from devs_kernel import CompileError, Simulation, SimulationError, closure, simulate
from tests.engines.compiled.agreement import states
from tests.parts import Ticker, group


class Faulty(Ticker):
    """It goes wrong at t=50,000, when the last copy of the memory is long past."""

    def __init__(self, fault):
        super().__init__("till")
        self.fault, self.jobs, self.prices = fault, deque(), {1: 2.0}
        self.result = 0.0

    def deltint(self):
        super().deltint()
        self.jobs.append(self.rng.integers(9))
        zero = self.jobs.pop() * 0
        if self.ticks == 50_000:
            self.result = self.go_wrong(zero)

    def go_wrong(self, zero):
        match self.fault:
            case "empty queue":
                return self.jobs.popleft()
            case "empty heap":
                return heapq.heappop(list(self.jobs))
            case "index":
                return (1, 2)[zero + 2]
            case "key":
                return self.prices[zero]
            case "division":
                return 1.5 / zero
            case "modulo":
                return 7 % zero
            case "domain":
                return math.log(zero)
            case "range":
                return math.exp(zero + 1000)
            case "none":
                return self.prices.get(zero) + 1
            case "empty port":
                return self.inp.get()
            case "argument":
                return self.rng.exponential(zero - 1)
            case "misspelt":
                return self.tikcs
            case "assert":
                assert zero, f"nothing at {self.ticks}"
            case "raise":
                raise RuntimeError(f"after {self.ticks} ticks")
            case "large":
                return float((zero + 2**62) * 4)
            case "rounded":
                return self.now + (zero + 2**60)
        return 0.0


@pytest.mark.parametrize(
    "fault",
    "empty queue,empty heap,index,key,division,modulo,domain,range,none,empty port,argument,"
    "misspelt,assert,raise".split(","),
)
def test_an_error_is_pythons_own_with_its_line_and_state(fault):
    def failure(engine):
        model = group(Faulty(fault), name="shop")
        with pytest.raises(Exception, match=r"shop\.till: raised in deltint at t=50000") as caught:
            simulate(model, seed=1, engine=engine)
        lines = [
            frame.lineno for frame in traceback.extract_tb(caught.tb) if frame.name == "go_wrong"
        ]
        return caught.type, str(caught.value), lines, states(model)

    assert failure("compiled") == failure("python")


@pytest.mark.parametrize(
    ("fault", "why"), [("large", "past 64 bits"), ("rounded", r"past 2\*\*53")]
)
def test_an_integer_that_python_keeps_exact_is_never_wrapped_or_rounded(fault, why):
    with pytest.raises(SimulationError, match=rf"till: in deltint at t=50000 \(test_err.*{why}"):
        simulate(Faulty(fault), seed=1, engine="compiled")


def test_a_failed_step_leaves_the_trace_that_python_leaves():
    def trace(engine):
        late = Faulty("raise")
        late.ticks = 49_997
        simulation = Simulation(
            group(Ticker("a"), late, Ticker("b")), seed=1, engine=engine, trace=True
        )
        with pytest.raises(RuntimeError):
            simulation.run()
        return simulation.trace, simulation.transitions, simulation.now

    assert trace("compiled") == trace("python")


def catching(self):
    try:
        self.ticks += 1
    except OverflowError:
        self.ticks = 0


def printing(self):
    print(f"tick {self.ticks}")


def naming(self):
    self.phase = f"job {self.ticks}"


def shared_generator(self):
    self.sigma = random.expovariate(1)


def numpy_generator(self):
    self.sigma = np.random.exponential(1)


def factorial(n):
    return n * factorial(n - 1) if n else 1


def recursing(self):
    self.ticks = factorial(3)


def over_a_set(self):
    self.heard = list({self.ticks, 2})


def summing_a_set(self):
    self.sigma = sum({self.now, 0.1, 0.2})


def of_three(self):
    self.ticks = math.gcd(self.ticks, 4, 6)


def linear_algebra(self):
    self.sigma = np.linalg.norm(np.ones(3))


def counting_globally(self):
    global count
    count = 1


def fractions(self):
    self.sigma = Fraction(1, 3)


def averaging(self):
    self.ticks = statistics.mean([1, 2])


def opening(self):
    open("log.txt", "w").close()


@pytest.mark.parametrize(
    ("deltint", "advice"),
    [
        (catching, "try. Test first"),
        (printing, "print. Run with a trace"),
        (naming, "building strings"),
        (shared_generator, "Draw from self.rng"),
        (numpy_generator, "Draw from self.rng"),
        (over_a_set, "Loop over sorted"),
        (of_three, "with these arguments"),
        (linear_algebra, "numpy's norm"),
        (counting_globally, "Keep what changes in a component's state"),
        (fractions, "Fraction"),
        (averaging, "statistics.mean. Write statistics.fmean"),
        (summing_a_set, "Sum over sorted"),
        (opening, "open"),
    ],
)
def test_outside_the_subset_the_line_is_named_before_the_run(deltint, advice):
    line = deltint.__code__.co_firstlineno + 1
    with pytest.raises(CompileError, match=rf"^test_errors\.py:{line}: .*{advice}"):
        Simulation(type("Odd", (Ticker,), {"deltint": deltint})(), engine="compiled")


@pytest.mark.parametrize(
    ("value", "why"),
    [
        (defaultdict(lambda: 1), "a factory of its own"),
        (np.ones(1, np.float32), "an array of float32"),
        ([2**70], "past 64 bits"),
    ],
)
def test_state_outside_the_subset_is_refused_with_its_own_reason(value, why):
    class Odd(Ticker):
        def deltint(self):
            self.ticks = self.table[0]

    model = Odd()
    model.table = value
    with pytest.raises(CompileError, match=rf"^test_errors\.py:\d+: .*{why}"):
        Simulation(model, engine="compiled")


def test_a_function_that_would_miss_a_change_to_its_variable_is_refused():
    class Late(Ticker):
        def deltint(self):
            n = 1
            size = (lambda: n) if self.ticks else (lambda: 0)
            n = 2
            self.ticks = size()

    with pytest.raises(CompileError, match="uses n, which may be set again"):
        Simulation(Late(), engine="compiled")


@pytest.mark.parametrize("test", ["self.ticks == {}", "self.heard.pop() == {}"])
def test_a_long_elif_chain_compiles_or_is_refused_in_words(write, test):
    chain = "".join(f"    elif {test.format(k)}: self.ticks = {k + 2}\n" for k in range(150))
    write("chain.py", f"def deltint(self):\n    if False: pass\n{chain}")
    model = type("Chain", (Ticker,), {"deltint": runpy.run_path("chain.py")["deltint"]})()
    model.heard.append(0)
    if "pop" in test:
        with pytest.raises(CompileError, match="nested so deeply"):
            simulate(model, 60, engine="compiled")
    else:
        assert simulate(model, 60, engine="compiled").model.ticks == 120


def test_every_line_at_fault_is_named_at_once():
    odd = type("Odd", (Ticker,), {"deltint": recursing, "lambdaf": printing})
    with pytest.raises(CompileError, match=r"(?s)print.*recursion through factorial"):
        Simulation(odd(), engine="compiled")


def test_a_switch_that_is_turned_on_is_refused_though_it_compiled_while_off():
    class Talker(Ticker):
        def deltint(self):
            if self.verbose:
                print("tick")

    quiet, loud = Talker(), Talker()
    quiet.verbose, loud.verbose = False, True
    assert simulate(quiet, 2, engine="compiled").transitions == 2
    with pytest.raises(CompileError, match="print"):
        simulate(loud, 2, engine="compiled")


@pytest.mark.parametrize(
    ("make", "options", "what"),
    [
        (lambda: Ticker(period=Fraction(1, 3)), {}, "Fraction|1/3"),
        (Ticker, {"resolution": Fraction(1, 3)}, "Fraction"),
        (lambda: closure(group(Ticker())), {}, "closure"),
    ],
)
def test_what_only_python_can_run_is_refused(make, options, what):
    with pytest.raises(CompileError, match=what):
        simulate(make(), 1, engine="compiled", **options)


def test_a_class_without_source_is_refused():
    names = {}
    exec("def deltint(self): pass", names)
    with pytest.raises(CompileError, match="source cannot be found"):
        simulate(type("Typed", (Ticker,), {"deltint": names["deltint"]})(), 1, engine="compiled")


def test_the_command_prints_the_source_or_says_what_does_not_compile(devs, write):
    text = """
        from devs_kernel import Atomic

        class Bell(Atomic):
            def deltint(self):
                self.hold_in("ringing", 2)
    """
    printed = devs("run", write("bell.py", text), "--source").stdout
    assert "def Bell_deltint(m, this):" in printed
    assert "self.phase = S_ringing" in printed
    done = devs("run", write("loud.py", text + "            print(1)"), "--engine", "compiled")
    assert (done.exit_code, done.stderr.splitlines()[1]) == (2, "    print(1)")
    assert done.stderr.startswith("Error: loud.py:6: the compiled engine does not support print.")
