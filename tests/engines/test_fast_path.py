"""The fast path against `Simulator.step`, and the size of the engines' functions."""

import ast
from pathlib import Path
from unittest import mock

from hypothesis import example, given, settings
from hypothesis import strategies as st

from devs_kernel import SimulationError, engines, simulate
from devs_kernel.engines.python import PythonEngine
from devs_kernel.engines.simulator import Simulator
from tests import hierarchies
from tests.engines import test_classic as classic
from tests.engines.test_closure import INPUTS


def both_ways(run):
    """What `run` returns with only `step`, and with only the fast path."""

    def fast(engine, until, steps):
        return engine._fast_path(engine.schedule.limit_for(until), steps)

    found = []
    for advance in (Simulator.advance, fast):
        with mock.patch.object(PythonEngine, "advance", advance):
            found.append(run())
    return found


def outcome(model, log, **options):
    """It is text, so that 3 differs from 3.0."""
    try:
        result = simulate(model, trace=True, **options)
    except SimulationError as error:
        return str(error), repr(log)
    return repr((result.time, result.transitions, result.outputs, result.trace, log))


@settings(max_examples=100)
@example(hierarchies.AtomicPlan(1, [0.0, 2], False, False, False), [], None)  # 1 + 0.0 stays 1
@given(hierarchies.coupleds(), INPUTS, st.sampled_from([None, 0.25]))
def test_it_makes_the_calls_of_step_in_parallel_devs(plan, inputs, resolution):
    def run():
        model = hierarchies.build(plan, log := [], mixed=True)
        return outcome(model, log, inputs=inputs, resolution=resolution)

    plain, fast = both_ways(run)
    assert plain == fast


@settings(max_examples=60)
@given(hierarchies.coupleds(), INPUTS, st.sampled_from(classic.SELECTS))
def test_it_makes_the_calls_of_step_in_classic_devs(plan, inputs, select):
    def run():
        model = classic.build(plan, log := {}, select, lambda model, delay: delay)
        return outcome(model, log, inputs=inputs, engine="classic")

    plain, fast = both_ways(run)
    assert plain == fast


def test_no_function_of_the_engines_is_over_70_lines():
    lengths = {
        f"{file.name}: {node.name}": node.end_lineno - node.lineno + 1
        for file in Path(engines.__file__).parent.rglob("*.py")
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8")))
        if isinstance(node, ast.FunctionDef)
    }
    assert lengths["simulator.py: step"] <= 35
    assert {name: length for name, length in lengths.items() if length > 70} == {}
