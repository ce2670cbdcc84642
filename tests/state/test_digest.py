"""A stored study resumes only if its model's digest is still the same."""

import sys
from functools import partial

import pytest

from devs_kernel.dynamics import Dynamics, StockFlow
from devs_kernel.pypdevs import adapt
from devs_kernel.scheduling import Activity, Project, ProjectModel
from devs_kernel.sites import Site, parse_map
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


# Only built-in functions, so that no code of this file is part of the digest.
_no_rules = partial(max, (len, len), key=bool)


def _site():
    drawing = "[map]\n#L..E\n[places]\ngate: symbol E\n[machines]\ntruck: pace 1\nloader: symbol L"
    work = "[work]\ntruck at loader: takes 2\n[trips]\ntruck: from gate, at loader, out gate"
    return Site("site", parse_map(f"{drawing}\n{work}"), _no_rules)


STOCK_FLOW = """
model.stock("level", 1, outflows="loss")
model.lookup("curve", {0: 0, 1: 1})
model.delay("loss", "curve(level)", 2, order="fixed")
"""


def _stock_flow():
    exec(compile(STOCK_FLOW, "model.py", "exec"), {"model": (model := StockFlow())})
    return Dynamics("tank", model)


def _project():
    return ProjectModel(Project([Activity("a", 2, needs={"crew": 1})], {"crew": 1}))


@pytest.mark.skipif(sys.version_info[:2] != (3, 11), reason="digests differ between Pythons")
@pytest.mark.parametrize(
    ("build", "stored"),
    [
        (_site, "f911b0bcb2a94dbb5102c0c21a502394"),
        (_stock_flow, "413f1bac1b792aa6465769637dc866be"),
        (_project, "ec3d8cb9941916d658647cf8d0209cee"),
    ],
)
def test_a_model_of_library_parts_keeps_its_stored_digest(build, stored):
    assert Survey(build()).digest == stored
