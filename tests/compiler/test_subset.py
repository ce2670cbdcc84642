import pytest

from devs_kernel import Trace, simulate
from tests.compiler.exercises import Exercise, arithmetic, classes, containers
from tests.parts import group


def exercises(module):
    found = [cls for cls in vars(module).values() if isinstance(cls, type)]
    return [cls for cls in found if issubclass(cls, Exercise) and cls is not Exercise]


def trace_of(module, engine):
    """A module's exercises are one model, so that they share what they compile of the library."""
    model = group(*(cls() for cls in exercises(module)))
    return simulate(model, 30, seed=2, engine=engine, trace=Trace(max_items=None)).trace


@pytest.mark.parametrize("module", [arithmetic, classes, containers], ids=lambda m: m.__name__)
@pytest.mark.slow
def test_compiled_code_computes_what_python_does(module):
    expected = trace_of(module, "python")
    assert len(expected) == 31 * len(exercises(module))
    for ours, plain in zip(trace_of(module, "compiled"), expected, strict=True):
        assert ours == plain
