import pytest

from devs_kernel import INFINITY, Atomic, Input, InputError, Output, closure, simulate
from devs_kernel.verify import compare
from models.alternating_bit import Protocol
from tests.verify.faulty import NeverPassivates, NeverReturns, Oven, RackOfTwelve


class ByDeadlines(Atomic):
    """The oven with another state, and with a step of no duration before each output."""

    tray = Input(int)
    baked = Output(int)

    def __init__(self):
        super().__init__("other")
        self.plan = []

    def deltext(self, e):
        for tray in sorted(self.tray.values):
            self.plan.append(((self.plan[-1][0] if self.plan else self.now) + 3, tray))
        if self.phase != "opening":
            self._wait()

    def lambdaf(self):
        if self.phase == "opening":
            self.baked.add(self.plan[0][1])

    def deltint(self):
        if self.phase == "opening":
            del self.plan[0]
            self._wait()
        else:
            self.activate("opening")

    def _wait(self):
        self.hold_in("waiting", self.plan[0][0] - self.now if self.plan else INFINITY)


class LastComeFirst(Oven):
    def deltint(self):
        super().deltint()
        self.trays.reverse()


class Restarts(Oven):
    def continuef(self, e):
        pass


class LosesConfluentInput(Oven):
    def deltcon(self):
        self.deltint()


class HoldsNine(Oven):
    def deltext(self, e):
        super().deltext(e)
        while len(self.trays) > 9:
            self.trays.pop()


def test_models_that_differ_only_inside_are_the_same():
    comparison = compare(ByDeadlines, Oven, scenarios=40)
    assert comparison.verdict == "same"
    assert comparison.outputs > 500


def test_a_coupled_model_is_the_same_as_its_closure():
    assert compare(lambda: closure(Protocol()), Protocol, scenarios=10).require().outputs > 50


@pytest.mark.parametrize(
    ("model", "fewest"),
    [(LastComeFirst, 3), (Restarts, 2), (LosesConfluentInput, 2), (HoldsNine, 10)],
)
def test_the_scenario_is_a_shortest_that_tells_them_apart(model, fewest):
    comparison = compare(model, Oven)
    scenario = comparison.failure.scenario
    assert (comparison.verdict, len(scenario.inputs)) == ("different", fewest)
    inputs = [arrival[:3] for arrival in scenario.inputs]
    one, other = (simulate(m(), scenario.until, inputs=inputs).outputs for m in (model, Oven))
    assert one != other


@pytest.mark.parametrize(
    ("model", "verdict"),
    [(RackOfTwelve, "crashed"), (NeverReturns, "hung"), (NeverPassivates, "hung")],
)
def test_a_model_that_fails_is_not_merely_different(model, verdict):
    assert compare(model, Oven, timeout=0.2).verdict == verdict


def test_a_reference_that_fails_or_is_silent_is_refused():
    class Silent(Oven):
        def lambdaf(self):
            pass

    with pytest.raises(InputError, match="the reference itself fails"):
        compare(Oven, NeverPassivates, timeout=0.2)
    with pytest.raises(InputError, match="sent nothing"):
        compare(Silent, Silent, scenarios=5)
