"""The reports, in a real browser."""

import json
from pathlib import Path

import pytest

from devs_kernel import Atomic, Coupled, Input, InputError, Output, Table, simulate
from devs_kernel.reports import write_report
from devs_kernel.reports.pages import recording
from models.gpt import GPT

HOSTILE = '</script><img src="x" onerror="alert(1)"><!--'
REPORT = Path("report.html")


class Echo(Atomic):
    inp, out = Input(str), Output(str)

    def __init__(self, name, first=False):
        super().__init__(name)
        self.heard = ""
        if first:
            self.hold_in(HOSTILE, 1)

    def deltext(self, e):
        self.heard = self.inp.get()
        self.hold_in(HOSTILE, 1)

    def lambdaf(self):
        self.out.add(HOSTILE)

    def results(self):
        return {HOSTILE: self.heard, "table": Table([HOSTILE], [[HOSTILE]])}


def canyon(depth=1, names=("near", "far")):
    """The far echo is inside so many coupled models."""
    top, near, inner = Coupled(names[0] + "!"), Echo(names[0], first=True), Echo(names[1])
    for level in range(depth):
        outer = Coupled(f"level{level}")
        outer.add(inner)
        outer.connect(outer.add_in_port(Input(str, "inp")), inner.input["inp"])
        outer.connect(inner.output["out"], outer.add_out_port(Output(str, "out")))
        inner = outer
    top.add(inner)
    top.connect(top.add(near).out, inner.input["inp"])
    top.connect(inner.output["out"], near.inp)
    return top


def lit(page):
    """The first words of the boxes that are lit, and how many wires are."""
    titles = """[...document.querySelectorAll(".box.on")].map(box => {
        const b = box.getBoundingClientRect();
        return [...document.querySelectorAll(".diagram text")].find(t => {
            const a = t.getBoundingClientRect();
            return a.x > b.x && a.x < b.x + b.width && a.y > b.y && a.y < b.y + b.height;
        }).textContent;
    })"""
    return sorted(page.evaluate(titles)), page.locator(".wire.on").count()


def state(page, name):
    entry = page.locator("#states > div", has=page.get_by_text(name, exact=True))
    return dict(line.strip().split(": ", 1) for line in entry.inner_text().split("\n")[1:])


def test_the_stepper_goes_forward_and_back_through_the_trace(devs, opened):
    assert devs("run", "models.gpt", "--seed", 1, "--report", REPORT).exit_code == 0
    page = opened(REPORT)
    assert (page.inner_text("#where"), lit(page)) == ("start, t = 0", ([], 0))
    page.keyboard.press("ArrowRight")
    assert lit(page) == (["generator", "processor", "transducer"], 1)
    assert state(page, "processor")["phase"] == "'busy'"
    page.click("#back")
    assert state(page, "processor")["phase"] == "'passive'"

    page.focus("#slider")
    page.keyboard.press("End")
    assert page.inner_text("#where").endswith("t = 104")
    page.locator("#slider").fill("20")
    now = float(page.inner_text("#where").split("= ")[1])
    at_that_time = simulate(GPT(), now).results["gpt.processor"]["dropped"]
    assert int(state(page, "processor")["dropped"]) == at_that_time > 0
    assert float(page.get_attribute("#cursor", "x1")[:-1]) == pytest.approx(100 * now / 104)
    page.click("#timeline", position={"x": 1, "y": 10})
    assert page.inner_text("#where") == "start, t = 0"


@pytest.mark.parametrize("depth", [0, 2])
def test_a_message_lights_its_wires_at_every_level(folder, opened, depth):
    write_report(simulate(canyon(depth), 2, trace=True), REPORT)
    page = opened(REPORT)
    for _ in range(2):
        page.click("#forward")
        assert lit(page) == (["far", "near"], 1 + depth)
    assert page.inner_text("#where") == "step 2 of 2, t = 2"


def test_names_and_values_stay_text(folder, opened):
    write_report(simulate(canyon(0, (HOSTILE, "far")), 2, trace=True), REPORT)
    page = opened(REPORT)
    page.click("#last")
    assert page.title() == f"{HOSTILE}!: a run"
    assert state(page, "far")["heard"] == repr(HOSTILE)
    assert page.locator("img").count() == 0


@pytest.mark.parametrize("engine", ["python", "compiled"])
def test_a_long_run_is_cut_and_says_so_and_its_results_are_whole(devs, opened, monkeypatch, engine):
    monkeypatch.setattr(recording, "MAX_EVENTS", 50)
    command = "run", "models.mmc", "--until", 2000, "--seed", 1, "--engine", engine, "--json"
    printed = json.loads(devs(*command, "--report", REPORT).stdout)
    assert printed == json.loads(devs(*command).stdout)
    page = opened(REPORT)
    assert "The run is cut here" in page.inner_text(".note")
    assert str(printed["results"]["mmc.queue"]["served"]) in page.inner_text(".cards")


def test_a_trace_and_a_report_can_be_had_together(devs):
    command = "run", "models.gpt", "--seed", 1, "--trace"
    assert devs(*command, "--report", REPORT).stdout == devs(*command).stdout
    assert '"shown":"104"' in REPORT.read_text()


def test_a_cell_space_gets_the_player(devs, opened):
    devs("run", "cell_rules.life", "--until", 5, "--set", "size=12", "--report", REPORT)
    player = opened(REPORT).frame_locator("iframe")
    player.locator("#slider").fill("3")
    player.locator("#forward").click()
    assert player.locator("#clock").inner_text() == "t = 4"


FAULTY = """
    from devs_kernel import Atomic

    class Clock(Atomic):
        def initialize(self):
            self.hold_in("<b>ticking", 1)

        def deltint(self):
            raise ValueError("<b>stuck")
"""


@pytest.mark.parametrize(
    ("command", "words", "pictures"),
    [
        ("check clock.py", "ValueError: <b>stuck", 0),
        (
            "check models.philosophers --set seats=2 --set longest_thought=1 --explore",
            "deadlock",
            1,
        ),
        ("study models.mmc --until 20 --vary servers=2,3 --engine python", "queue.mean_wait", 1),
        pytest.param(
            "improve models.earthmoving --budget 8 --seed 1",
            "Too few trucks",
            5,
            marks=pytest.mark.slow,
        ),
        pytest.param("schedule plan.csv --schedules 50", "<b>Dig", 2, marks=pytest.mark.slow),
        ("run models.home_building --seed 1", "lots_finished", 5),
        ("run models.quarry --until 60 --seed 1", "tonnes_per_hour", 1),
    ],
)
def test_each_command_has_a_report_that_fits_a_narrow_screen(
    devs, write, opened, command, words, pictures
):
    write("clock.py", FAULTY)
    write("plan.csv", "id,name,duration,predecessors\n1,<b>Dig,3,\n2,Pour,2,1\n")
    devs(*command.split(), "--report", REPORT)
    page = opened(REPORT, 380)
    assert words in page.inner_text("main")
    assert (
        page.evaluate("[...document.images].filter(i => i.naturalWidth && i.alt).length")
        == pictures
    )
    assert page.evaluate("document.documentElement.scrollWidth") == 380


def test_a_name_that_cannot_be_a_report_is_refused_before_the_run(devs):
    done = devs("run", "models.mmc", "--report", "report.pdf")
    assert (done.exit_code, "must end in .html" in done.output) == (2, True)
    with pytest.raises(InputError, match="no report of 3"):
        write_report(3, REPORT)
