"""A stored study resumes only if its model's digest is still the same."""

import sys

import pytest

from devs_kernel.pypdevs import adapt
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


PYPDEVS_MODEL = """
from devs_kernel.pypdevs.DEVS import AtomicDEVS, CoupledDEVS

class Lamp(AtomicDEVS): pass
class Room(CoupledDEVS): pass

room = Room("room")
room.addSubModel(Lamp("lamp")).addInPort("switch")
"""


@pytest.mark.skipif(sys.version_info[:2] != (3, 11), reason="digests differ between Pythons")
@pytest.mark.parametrize(
    ("classic", "stored"),
    [(True, "8c0e6077c6e46895d4d2854ccb4e8fe3"), (False, "1161546b9c7186e6b92b33d6fd55cc47")],
)
def test_a_pythonpdevs_model_has_the_digest_that_the_release_gave_it(classic, stored):
    scope = {"__name__": "model"}
    exec(PYPDEVS_MODEL, scope)
    assert Survey(adapt(scope["room"], classic=classic)).digest == stored
