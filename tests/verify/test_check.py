"""The checks that need no property."""

import inspect
import random
import re
import threading
from collections import deque
from dataclasses import dataclass
from fractions import Fraction
from itertools import groupby
from typing import Annotated, Literal, NamedTuple, TypedDict

import pytest
from hypothesis import strategies as st
from xdevs.models import Component, Port

from devs_kernel import Atomic, Coupled, Input, InputError, Output, Simulation, simulate
from devs_kernel.verify import VerificationError, check
from models.gpt import GPT, Times
from tests.verify import deep, faulty, sound
from tests.verify.faulty import Oven, PlainLift


def models_in(module, but=()):
    found = [cls for cls in vars(module).values() if isinstance(cls, type)]
    own = [cls for cls in found if issubclass(cls, Component) and cls.__module__ == module.__name__]
    return [cls for cls in own if not cls.__name__.startswith("_") and cls not in but]


def marked_line(cls):
    """The line with a comment that names a kind of fault, in the class or else in its part."""
    part = {faulty.OneDictForTwo: faulty._Tally, faulty.PingPong: faulty._Echo}.get(cls, cls)
    lines, first = inspect.getsourcelines(part)
    marks = [(k, re.search(r"# ([a-z-]+)$", line)) for k, line in enumerate(lines, first)]
    ((number, kind),) = [(k, mark[1]) for k, mark in marks if mark]
    return kind, number


def kinds(findings):
    return [finding.kind for finding in findings]


@pytest.mark.parametrize("cls", models_in(faulty, (Oven, PlainLift, faulty.CountsForEver)))
def test_a_fault_is_named_with_its_line_and_a_test_that_fails(cls):
    (failure,) = check(cls, seed=1, timeout=0.5).failures
    assert (failure.kind, failure.place.line) == marked_line(cls)
    scope = {}
    exec(failure.test.replace("until=", "timeout=0.2, until="), scope)
    (test,) = [function for name, function in scope.items() if name.startswith("test_")]
    with pytest.raises(VerificationError, match=rf"\[{failure.kind}\]"):
        test()


def test_output_that_is_returned_and_not_sent_draws_a_warning():
    class Returns(Oven):
        def lambdaf(self):
            return {self.baked: [self.trays[0]]}

    assert kinds(check(Returns, seed=1, scenarios=10).warnings) == ["returned"]


def test_a_loop_that_never_repeats_a_state_is_a_loop_too():
    assert kinds(check(faulty.CountsForEver, timeout=0.2).failures) == ["zero-time-loop"]


@pytest.mark.parametrize(
    ("cls", "fewest"),
    [
        (faulty.RackOfTwelve, 13),
        (faulty.DividesByElapsed, 2),
        (faulty.SendsInDeltext, 4),
        (deep.PausedWithADozenWaiting, 14),
        (deep.ThreePortsAsRepairEnds, 5),
        (deep.BrokenTheInstantItIsPaused, 3),
        (deep.DrainedAfterBeingFull, 15),
        (deep.BagOfSixWhileRepairing, 8),
        (deep.DozenOneByOne, 13),
        (deep.FifthRepair, 10),
        (deep.EqualJobsInARow, 4),
        (deep.HugeJob, 1),
        (deep.Lock, 5),
    ],
)
def test_a_deep_fault_is_found_and_shrunk_to_the_fewest_inputs_that_can_show_it(cls, fewest):
    (failure,) = check(cls).failures
    assert len(failure.scenario.inputs) == fewest


@pytest.mark.parametrize("cls", [deep.ConfluentWithADozenWaiting, deep.PausedForADay, deep.Vending])
def test_a_scenario_fails_in_an_ordinary_simulation_too(cls):
    scenario = check(cls).failures[0].scenario
    simulation = Simulation(cls())
    with pytest.raises(AssertionError):  # noqa: PT012
        for (time, step), bag in groupby(scenario.inputs, lambda each: (each.time, each.step)):
            while simulation.next_time < time or (step and simulation.next_time == time):
                simulation.step()
            for arrival in bag:
                simulation.inject(arrival.port, arrival.value, at=time)
            simulation.step()
        simulation.run(scenario.until)


@pytest.mark.parametrize("cls", [*models_in(sound), deep.Machine])
def test_a_sound_model_raises_no_alarm(cls):
    report = check(cls, scenarios=40)
    assert report, report
    assert report.warnings == []
    assert ("long burst" in str(report)) == (cls in (sound.Burst, sound.CoinBurst))
    assert sum(report.coverage[0].transitions.values()) > 100


def test_the_same_seed_gives_the_same_report_and_another_seed_another():
    texts = [str(check(Oven, seed=seed, scenarios=20)) for seed in (5, 5, 6)]
    assert texts[0] == texts[1] != texts[2].replace("seed 6", "seed 5")


def test_a_check_leaves_shared_state_generators_and_the_screen_as_they_were(capsys, folder):
    before = random.getstate()
    for cls in (faulty.ListInTheClass, faulty.CounterInTheClass, faulty.GlobalRandom):
        assert not check(cls)
    assert check(sound.AwkwardState, scenarios=5)
    assert (faulty.ListInTheClass.log, faulty.CounterInTheClass.total) == ([], 0)
    assert random.getstate() == before
    assert capsys.readouterr() == ("", "")
    assert list(folder.iterdir()) == []


def test_a_method_that_never_returns_is_stopped_in_another_thread_too():
    reports = []
    thread = threading.Thread(
        target=lambda: reports.append(check(faulty.NeverReturns, timeout=0.2))
    )
    thread.start()
    thread.join()
    assert len(reports[0].failures[0].scenario.inputs) == 3


def test_ctrl_c_ends_the_program_that_called_check():
    class Interrupted(Oven):
        def deltint(self):
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        check(Interrupted)


class TakesOne(Oven):
    def deltext(self, e):
        self.continuef(e)
        self.last = self.tray.get()


class CountsBags(Atomic):
    coin = Input(int, domain=[1, 2])
    coins = 0

    def deltext(self, e):
        if self.coin:
            self.coins += 1


class OnePortOfTwo(Atomic):
    up = Input(bool)
    down = Input(bool)
    level = 0

    def deltext(self, e):
        if self.up:
            self.level += len(self.up)
        elif self.down:
            self.level -= len(self.down)


class KeepsBagOrder(Oven):
    def deltext(self, e):
        self.continuef(e)
        self.trays.extend(self.tray.values)
        if self.phase == "passive":
            self.hold_in("baking", 3)


class ForgetsContinuef(PlainLift):
    def deltext(self, e):
        self.floors += sorted(self.call.values)
        if self.phase == "passive":
            self.hold_in("moving", 2)


class Misspells(Atomic):
    def delta_int(self):
        self.passivate()


class LeavesAPortLoose(Coupled):
    tray = Input(int)

    def __init__(self):
        super().__init__("bakery")
        self.connect(self.tray, self.add(Oven()).tray)


@pytest.mark.parametrize(
    ("cls", "expected", "words"),
    [
        (TakesOne, {"unread", "bag-order"}, "read 1 of the 2 messages on tray"),
        (CountsBags, {"unread"}, "took the 2 messages on coin for one"),
        (OnePortOfTwo, {"unread"}, "read up, but not the 1 message on down"),
        (KeepsBagOrder, {"bag-order"}, "the output on baked differs"),
        (ForgetsContinuef, {"postponed"}, "from t=2 to t=3"),
        (Misspells, {"misspelt"}, "Did you mean deltint?"),
        (LeavesAPortLoose, {"uncoupled"}, "oven.baked (output)"),
    ],
)
def test_a_doubtful_model_gets_a_warning_and_passes(cls, expected, words):
    report = check(cls, scenarios=40)
    assert report
    assert set(kinds(report.warnings)) == expected
    assert words in str(report)


@pytest.mark.parametrize(("processing", "warnings"), [(3, ["select"]), (2, [])])
def test_classic_devs_warns_only_when_select_matters(processing, warnings):
    report = check(GPT(times=Times(processing=processing, observation=100.5)), engine="classic")
    assert kinds(report.warnings) == warnings
    assert ("generator, processor at t=6" in str(report)) == bool(warnings)


def test_classic_devs_is_never_confluent_and_refuses_two_values_on_a_port():
    assert check(faulty.FailsWhenConfluent, engine="classic", scenarios=30)

    class Doubles(Oven):
        def lambdaf(self):
            self.baked.extend([1, 2])

    assert "2 values on the port baked" in check(Doubles, engine="classic").failures[0].message


class Point(NamedTuple):
    x: int
    y: float


@dataclass(frozen=True)
class Parcel:
    size: Literal["small", "large"]
    route: tuple[Point, ...]

    def __post_init__(self):
        if not self.route:
            raise ValueError("it must go somewhere")


class Label(TypedDict):
    text: str


def drawn_for(port, **options):
    """The messages that a check sends to such a port."""
    got = []

    class Listener(Atomic):
        inp = port

        def deltext(self, e):
            note(self.inp.values)

    note = got.extend
    check(Listener, scenarios=20, **options).require()
    return got


@pytest.mark.parametrize(
    ("kind", "fits"),
    [
        (Parcel, lambda p: p.route and type(p.route[0]) is Point),
        (Label, lambda label: type(label["text"]) is str),
        (dict[str, list[bool]], lambda d: all(type(v) is list for v in d.values())),
        (int | None, lambda value: value is None or type(value) is int),
        (deque[Fraction], lambda items: all(type(item) is Fraction for item in items)),
        (Annotated[int, st.integers(50, 60)], lambda n: 50 <= n <= 60),
    ],
)
def test_messages_are_drawn_from_the_type_of_the_port(kind, fits):
    messages = drawn_for(Input(kind))
    assert len(set(map(repr, messages))) > 3
    assert all(map(fits, messages))


def test_a_domain_goes_before_the_type_and_the_callers_before_the_ports():
    assert set(drawn_for(Input(int, domain=range(1, 7)))) == {1, 2, 3, 4, 5, 6}
    assert set(drawn_for(Input(int, domain=range(1, 7)), domains={"inp": [8, 9]})) == {8, 9}


def test_an_untyped_port_is_asked_about_and_not_guessed():
    class Alarmed(PlainLift):
        def deltext(self, e):
            self.alarms = len(self.input["alarm"]) + len(self.call)

    def lift():
        model = Alarmed()
        model.add_in_port(Port(name="alarm"))
        return model

    report = check(lift, scenarios=5)
    assert not report
    assert report.failures == []
    with pytest.raises(InputError, match=r"(?s)input alarm has no type.*--domain alarm="):
        report.require()
    assert check(lift, domains={"alarm": [True]}, scenarios=5)


class Buffer(Atomic):
    item = Input(int)

    def __init__(self, name: str, size: int):
        super().__init__(name)
        self.size = size

    def deltext(self, e):
        self.share = len(self.item) / (self.size - 4)


def test_constructor_arguments_are_drawn_from_annotations_or_from_what_is_given():
    assert check(Buffer).failures[0].scenario.arguments["size"] == 4
    assert check(Buffer, arguments={"size": [1, 2, 3]}, scenarios=10)


def test_coverage_tells_what_was_never_reached():
    class Kettle(Oven):
        steam = Output(int)

        def deltint(self):
            super().deltint()
            if len(self.trays) < 0:
                self.passivate("boiled dry")

    (coverage,) = check(Kettle, scenarios=20).coverage
    assert coverage.phases_reached == ["passive", "baking"]
    assert coverage.phases_never_reached == ["boiled dry"]
    assert coverage.ports_never_used == ["steam"]
    assert all(coverage.transitions[kind] for kind in ("internal", "external", "confluent"))


def test_a_state_too_large_for_any_transition_is_not_passed():
    class Warehouse(Oven):
        def initialize(self):
            self.shelves = [[] for _ in range(20_000)]

    report = check(Warehouse, scenarios=10)
    assert (bool(report), report.failures) == (False, [])
    assert "no transition was tried" in report.untested[0]


def test_the_transitions_counted_are_those_of_a_simulation():
    counted = sum(sum(entry.transitions.values()) for entry in check(GPT).coverage)
    assert counted == simulate(GPT()).transitions


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"domains": {"trey": [1]}}, "Did you mean 'tray'"),
        ({"domains": {"tray": ["a"]}}, "the port carries int"),
        ({"domains": {"tray": range(10**20)}}, "too many values"),
        ({"domains": {"tray": 3}}, r"write \[3\]"),
        ({"arguments": {"nam": ["a"]}}, "Did you mean 'name'"),
        ({"engine": "compiled"}, "cannot run on the engine"),
        ({"scenarios": 0}, "from 1 up"),
        ({"properties": [len]}, "is not a property"),
    ],
)
def test_unusable_options_are_refused(options, words):
    with pytest.raises(InputError, match=words):
        check(Oven, **options)
