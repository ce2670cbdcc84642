"""Each exercise is marked by the command on its page, in a copy of the examples."""

import json
import re
from pathlib import Path

import pytest

from devs_kernel import simulate
from devs_kernel.scheduling import genetic_search
from devs_kernel.verify import drive
from models.course.lesson1.solution import Toaster
from models.course.lesson2.solution import PaintShop
from models.course.lesson3.solution import Dock
from models.course.lesson5.solution import Kiln
from models.course.lesson8.marking import DEADLINE
from models.course.lesson8.parts import HOURS, Yard

ROOT = Path(__file__).parents[1]
LESSONS = range(1, 9)
# Answers that are nearly right: a lesson, and one change to its solution.
SLIPS = [
    (1, "        self.continuef(e)\n", ""),
    (1, 'self.hold_in("ejecting", 0)', "self.passivate()"),
    (1, "elif pushed:", "elif pushed and not cancelled:"),
    (2, "        self.connect(inspector.failed, booth.inp)\n", ""),
    (2, "door.number", "door.coats"),
    (3, "min(self.arrive.values)", "self.arrive.get()"),
    (3, "def deltcon", "def unused"),
    (4, "        self.continuef(e)\n", ""),
    (4, "sum(self.coin.values)", "sum(self.coin.values[:1])"),
    (4, "        if self.credit >= PRICE:", "        if False:"),
    (4, 'self.hold_in("refunding", 0)', "pass"),
    (5, "< self.chance", "> 1 - self.chance"),
    (6, '"inertial"', '"transport"'),
    (6, "else 5", "else 4"),
    (7, '"rate"', '"sum"'),
    (7, "level >= 8", "level >= 4"),
    (7, "level <= 2", "level <= 4"),
    (7, 'self.connect(self.switch.command, self.sump.input["pump"])', ""),
    (8, "Yard(ORDER)", "Yard(ORDER[::-1])"),
]


def source(lesson, name):
    return (ROOT / f"models/course/lesson{lesson}/{name}.py").read_text(encoding="utf-8")


def command(lesson):
    (page,) = (ROOT / "docs/course").glob(f"{lesson}-*.md")
    (line,) = re.findall(
        r"^\$ (devs check models/course/.*) --seed 1  #", page.read_text("utf-8"), re.M
    )
    return line


@pytest.fixture
def mark(devs, write):
    """The exit status and the report. The answer has a name that no test has imported."""

    def marked(lesson, answer):
        assert devs("examples", ".").exit_code == 0
        _, _, _, *how = command(lesson).split()
        done = devs("check", write("answer.py", answer), *how, "--seed", 1, "--scenarios", 30)
        return done.exit_code, done.output

    return marked


@pytest.mark.parametrize("lesson", LESSONS)
def test_a_start_fails_the_marking_that_it_names(lesson, mark):
    assert command(lesson) in " ".join(source(lesson, "exercise").split())
    status, report = mark(lesson, source(lesson, "exercise"))
    assert status == 1, report
    assert set(re.findall(r"FAILURE \[(.*?)\]", report)) in ({"different"}, {"property"})


@pytest.mark.parametrize("lesson", LESSONS)
def test_a_solution_passes_with_nothing_left_in_doubt(lesson, mark):
    status, report = mark(lesson, source(lesson, "solution"))
    assert status == 0, report
    assert not re.search("warning|vacuous", report), report


@pytest.mark.parametrize(("lesson", "right", "wrong"), SLIPS)
def test_a_near_miss_fails(lesson, right, wrong, mark):
    assert source(lesson, "solution").count(right) == 1
    status, report = mark(lesson, source(lesson, "solution").replace(right, wrong))
    assert status == 1, report
    assert re.search(r"FAILURE \[(different|property)\]", report), report


# A reference always equals itself, so these hold the four references to the words of their tasks.


@pytest.mark.parametrize("lesson", [1, 2, 3, 5])
def test_a_reference_keeps_the_rules_of_devs(lesson, devs):
    done = devs(
        "check", f"models.course.lesson{lesson}.solution", "--seed", 1, "--scenarios", 30, "--json"
    )
    assert done.exit_code == 0
    assert [report["warnings"] for report in json.loads(done.stdout)["models"]] == [[]]


def test_the_toaster_does_as_its_task_says():
    events = (0, "push"), (30, "push"), (100, "cancel"), (100, "push"), (120, "cancel")
    run = drive(Toaster, [(*event, True) for event in events])
    assert run.outputs == [(90, "pop", "toast"), (120, "pop", "bread")]


def test_each_door_is_painted_twice():
    run = drive(PaintShop, [(0, "order", 1), (1, "order", 2)])
    assert run.outputs == [(12, "done", 1), (16, "done", 2)]


def test_the_dock_settles_both_ties():
    run = drive(Dock, [(0, "arrive", 3), (0, "arrive", 2), (5, "arrive", 1), (6, "arrive", 4)])
    assert run.outputs == [(5, "leave", 2), (11, "leave", 4)]


def test_the_kiln_makes_four_sound_pots_in_fifteen_hours():
    assert simulate(Kiln(), 30_000, seed=1).model.sound_pots == pytest.approx(8000, rel=0.02)


def test_the_yards_deadline_is_its_lower_bound_and_the_search_of_the_lesson_meets_it():
    assert sum(row[2] for row in HOURS) + min(row[0] + row[1] for row in HOURS) == DEADLINE
    found = genetic_search(
        lambda order: simulate(Yard(order)).time, 12, seed=1, stop=lambda _, best: best <= DEADLINE
    )
    assert found.fitness == DEADLINE
