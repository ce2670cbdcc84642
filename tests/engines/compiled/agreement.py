"""The python engine is the compiled engine's plain twin."""

from devs_kernel import simulate
from devs_kernel.core.hierarchy import Hierarchy
from devs_kernel.state.snapshot import snapshot
from devs_kernel.state.variables import state_of


def states(model):
    """Each atomic's attributes, and how many numbers it has drawn."""
    return [
        (snapshot(state_of(atomic)), getattr(vars(atomic).get("rng"), "_drawn", 0))
        for atomic in Hierarchy(model).atomics
    ]


def facts(result):
    outputs, results = snapshot(result.outputs), snapshot(result.results)
    return result.time, result.transitions, outputs, results, states(result.model), result.trace


def agree(make, until=None, **options):
    """Compares a run on each engine, and returns the compiled one's result."""
    options = {"seed": 1, "trace": True, **options}
    ours, plain = (simulate(make(), until, engine=e, **options) for e in ("compiled", "python"))
    assert facts(ours) == facts(plain)
    return ours
