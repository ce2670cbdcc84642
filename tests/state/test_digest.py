"""A stored study resumes only if its model's digest is still the same."""

from devs_kernel.state.digest import Survey

MODEL = """
from devs_kernel import Atomic, Input, Output
from devs_kernel.verify import responds

class A(Atomic):
    a, b = Input(int), Output(int)
    p = responds("a", "b", within=5)
"""


def test_a_property_has_the_digest_that_the_release_gave_it():
    scope = {"__name__": "model"}
    exec(compile(MODEL, "model.py", "exec"), scope)
    assert Survey(scope["A"].p).digest == "e65b873ccca687663984ac99ad788477"
