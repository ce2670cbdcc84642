"""What every command does when a file cannot be saved, or the work fails before it is."""

import errno
import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from devs_kernel.files.destination import Destination
from tests.hindrances import disk_of, hold, posix_only

LAMP = """
    from devs_kernel import Atomic, Output, Table

    class Lamp(Atomic):
        light = Output(int)

        def __init__(self, name="lamp", fails=""):
            super().__init__(name)
            self.fails, self.blinks, self.sigma = fails, 0, 1
            self.try_("__init__")

        def try_(self, method):
            if method == self.fails:
                raise RuntimeError("a blown <fuse>")

        def initialize(self):
            self.try_("initialize")

        def lambdaf(self):
            self.light.add(self.blinks)

        def deltint(self):
            self.blinks += 1
            if self.blinks == 4:
                self.try_("deltint")

        def exit(self):
            self.try_("exit")

        def results(self):
            self.try_("results")
            return {"blinks": self.blinks, "log": Table(["n"], [[self.blinks]])}
"""
RUN = "run lamp.py --until 9 --seed 1"
STUDY = "study lamp.py --until 9 --seed 1 --replications 2 --engine python"
SCHEDULE = "schedule plan.csv --seed 1 --schedules 20"
CHECK = "check lamp.py --seed 1 --scenarios 2 --until 5"

# The command, the file that fails, another that must still be saved, and a word of the results.
SAVES = [
    (f"{RUN} --trace t.csv --report r.html", "t.csv", "r.html", "blinks"),
    (f"{RUN} --trace t.csv --report r.html", "r.html", "t.csv", "blinks"),
    (f"{RUN} --tables . --report r.html", "lamp.log.csv", "r.html", "blinks"),
    (f"{STUDY} --csv a.csv --runs b.csv", "a.csv", "b.csv", "blinks"),
    (f"{SCHEDULE} --csv a.csv --picture p.svg", "a.csv", "p.svg", "Dig"),
    (f"{CHECK} --report r.html", "r.html", None, "Lamp"),
    (f"{CHECK} --against lamp.py --report r.html", "r.html", None, "lamp.py"),
    ("describe lamp.py --diagram d.dot -o d.md", "d.dot", "d.md", ""),
]


@pytest.fixture(autouse=True)
def inputs(write):
    write("lamp.py", LAMP)
    write("plan.csv", "id,name,duration,predecessors\n1,Dig,3,\n2,Pour,2,1\n")


def page():
    return Path("r.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(("command", "file", "other", "word"), SAVES)
def test_a_file_opened_during_the_work_costs_nothing(command, file, other, word, devs, monkeypatch):
    Path(file).write_text("old")
    hold(monkeypatch, file, seen_early=False)
    done = devs(*command.split())
    beside = Path(file).with_stem(f"{Path(file).stem}.new")
    assert (done.exit_code, Path(file).read_text()) == (2, "old")
    assert word in done.stdout
    assert beside.name in done.stderr
    assert all(Path(each).stat().st_size for each in (beside, other) if each)


@pytest.mark.parametrize(("command", "file", "other", "word"), SAVES)
def test_a_full_disk_costs_only_that_file(command, file, other, word, devs, monkeypatch, folder):
    def take(destination, draft, take=Destination.take):
        if destination.name.name == file:
            raise OSError(errno.ENOSPC, "No space left on device")
        take(destination, draft)

    Path(file).write_text("old")
    monkeypatch.setattr(Destination, "take", take)
    done = devs(*command.split(), "--json")
    assert (done.exit_code, Path(file).read_text()) == (2, "old")
    content = json.loads(done.stdout)
    assert "No space left" in content.pop("error")
    assert word in json.dumps(content)
    assert other is None or Path(other).stat().st_size
    assert not list(folder.glob(".*partial*"))


def test_a_run_goes_on_when_its_trace_fills_the_disk(devs):
    Path("t.jsonl").write_text("old")
    with disk_of(20_000):
        done = devs("run", "lamp.py", "--until", 2000, "--trace", "t.jsonl")
    assert (done.exit_code, Path("t.jsonl").read_text()) == (2, "old")
    assert "blinks  2" in done.stdout
    assert done.stderr.count("cannot write") == 1


@pytest.mark.parametrize("picture", ["d.pdf", "d.png", "d.svg"])
def test_a_picture_that_fills_the_disk_keeps_the_older_one(picture, devs):
    devs("describe", "lamp.py", "--diagram", picture)
    before = Path(picture).read_bytes()
    with disk_of(len(before) // 4):
        done = devs("describe", "lamp.py", "--diagram", picture)
    assert (done.exit_code, Path(picture).read_bytes()) == (2, before)
    assert f"{picture}: cannot write" in done.stderr


def test_a_full_disk_gives_no_submission_a_verdict(devs, write, monkeypatch):
    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "1")
    write("handed_in/ada.py", LAMP)
    with disk_of(10):
        done = devs("check", "handed_in", "--against", "lamp.py", "--scenarios", 2)
    assert (done.exit_code, done.stdout, "cannot write" in done.stderr) == (2, "", True)


@pytest.mark.parametrize("command", ["run", "check"])
def test_a_full_disk_under_the_models_own_file_is_not_the_models_fault(command, devs, write):
    write("own.py", LAMP.replace('RuntimeError("a blown <fuse>")', f"OSError({errno.ENOSPC}, '')"))
    done = devs(command, "own.py", "--until", 9, "--set", "fails=deltint")
    assert (done.exit_code, "A disk is full" in done.stderr) == (2, True)


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
@pytest.mark.parametrize("command", [RUN, f"{RUN} --json", "run lamp.py --until 999 --trace", "-h"])
def test_a_full_standard_output_gives_a_message(command):
    with open("/dev/full", "w") as full:
        arguments = [sys.executable, "-m", "devs_kernel", *command.split()]
        done = subprocess.run(arguments, stdout=full, stderr=subprocess.PIPE, text=True)
    assert (done.returncode, "No space left" in done.stderr) == (2, True)
    assert not any(word in done.stderr for word in ("Traceback", "raised in", "ignored"))


@posix_only
def test_a_trace_and_a_report_can_go_to_standard_output():
    command = f"{RUN} --trace /dev/stdout --report /dev/stdout"
    arguments = [sys.executable, "-m", "devs_kernel", *command.split()]
    printed = subprocess.run(arguments, capture_output=True, check=True).stdout.decode()
    assert printed.index("t=9  lamp") < printed.index("<html") < printed.index("lamp: ran to t=9")


def test_an_output_that_is_a_hard_link_to_the_model_is_refused(devs):
    os.link("lamp.py", "t.txt")
    done = devs(*RUN.split(), "--trace", "t.txt")
    assert (done.exit_code, "would replace" in done.stderr) == (2, True)


@pytest.mark.parametrize("method", ["__init__", "initialize", "deltint", "results", "exit"])
def test_a_failed_run_writes_its_report_up_to_the_failure(method, devs):
    Path("r.html").write_text("stale")
    done = devs(*RUN.split(), "--report", "r.html", "--set", f"fails={method}")
    assert done.exit_code == (2 if method == "__init__" else 1)
    assert "a blown &lt;fuse&gt;" in page()
    assert ("Step by step" in page()) == (not method.startswith(("__init", "init")))
    if method == "deltint":
        steps = json.loads(page().partition('id="data">')[2].partition("</script>")[0])["steps"]
        assert [step["time"] for step in steps] == [0, 1, 2, 3]
        assert "raised in deltint at t=4" in page()


@pytest.mark.parametrize("command", [RUN, STUDY, CHECK, "improve lamp.py", "schedule lamp.py"])
def test_a_model_that_does_not_load_leaves_no_report_looking_current(command, devs, write):
    write("lamp.py", "class Lamp(:")
    Path("r.html").write_text("stale")
    assert devs(*command.split(), "--report", "r.html").exit_code == 2
    assert "lamp.py" in page()


def test_a_mistake_in_the_command_marks_the_older_report_once_and_keeps_it(devs):
    devs(*RUN.split(), "--report", "r.html")
    for key in ("first", "second"):
        assert devs(*RUN.split(), "--report", "r.html", "--set", f"{key}=1").exit_code == 2
    assert page().count("out of date") == 1
    assert "second" in page().partition("<h1>")[0]
    assert "Step by step" in page()


def test_other_files_from_before_a_failure_are_kept_and_named(devs):
    Path("t.csv").write_text("old")
    done = devs(*RUN.split(), "--trace", "t.csv", "--set", "fails=__init__")
    assert Path("t.csv").read_text() == "old"
    assert "still from before: t.csv" in done.stderr
    assert "from before" not in devs(*RUN.split(), "--trace", "t.csv").stderr
