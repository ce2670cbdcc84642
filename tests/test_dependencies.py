"""What the project assumes of numba, Hypothesis, the operating system and its own installation."""

import ast
import configparser
import json
import os
import re
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from importlib import import_module, metadata
from pathlib import Path

import psutil
import pytest
from packaging.requirements import Requirement

from devs_kernel.grading import grader
from devs_kernel.verify import check
from devs_kernel.verify._internal.check import hypothesis_internals
from devs_kernel.verify._internal.execution.watchdog import MethodTimeout, Watchdog
from tests.parts import Ticker

ROOT = Path(__file__).parents[1]
PRIVATE = {
    "numba": (r"numba\.(?!extending\b|types\b|\w+$)", "compiler/backend/numba_internals.py"),
    "hypothesis": (
        r"hypothesis\b.*\.(internal|configuration|_)",
        "verify/_internal/check/hypothesis_internals.py",
    ),
}
POSIX = {
    signal: "pthread_kill SIGKILL SIGURG SIGALRM SIGHUP SIGUSR1 SIGSTOP SIGPIPE setitimer alarm",
    os: "killpg setsid getpgid mkfifo chown sched_getaffinity",
}
CLOCK = """
    from devs_kernel import Atomic

    class Clock(Atomic):
        def __init__(self, name="clock"):
            super().__init__(name)
            self.ticks, self.sigma = 0, 1

        def deltint(self):
            self.ticks = min(self.ticks + 2, 5)

        def results(self):
            return {"ticks": self.ticks}
"""


def dotted_names(file):
    """Those that it imports, reaches as attributes, or has as strings for `import_module`."""
    for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import | ast.ImportFrom):
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            yield from (prefix + alias.name for alias in node.names)
        elif isinstance(node, ast.Attribute):
            yield ast.unparse(node)
        elif isinstance(node, ast.Constant) and re.fullmatch(r"[\w.]+\w", str(node.value)):
            yield str(node.value)


def test_private_names_are_kept_in_one_module_each():
    package = ROOT / "devs_kernel"
    names = {f.relative_to(package).as_posix(): set(dotted_names(f)) for f in package.rglob("*.py")}
    for pattern, home in PRIVATE.values():
        users = [file for file, used in names.items() if any(re.match(pattern, n) for n in used)]
        assert users == [home]


@pytest.mark.parametrize("name", ["numba", "llvmlite", "hypothesis"])
def test_the_version_under_test_is_within_two_bounds(name):
    setup = configparser.ConfigParser()
    setup.read(ROOT / "setup.cfg", encoding="utf-8")
    required = map(Requirement, setup["options"]["install_requires"].split())
    (bounds,) = [each.specifier for each in required if each.name == name]
    assert {bound.operator for bound in bounds} == {">=", "<"}
    assert metadata.version(name) in bounds


def test_nothing_says_to_install_the_project_from_pypi():
    folders = "devs_kernel", "docs", "models", "cell_rules", "experiments"
    files = [ROOT / "README.md", *(f for name in folders for f in (ROOT / name).rglob("*"))]
    texts = [file for file in files if file.suffix in (".py", ".md", ".ipynb", ".html")]
    advice = re.compile(r"""devs[-_]kernel\[|pip3? install( +-\S+)* +[\\"']*devs[-_]kernel""")
    assert [file for file in texts if advice.search(file.read_text(encoding="utf-8"))] == []


def commands(before, *lines, **variables):
    """The status, output and messages of each, in one new process with an empty cache."""
    program = (
        f"import json, sys\n{before}\n"
        "from click.testing import CliRunner\n"
        "from devs_kernel.cli.main import main\n"
        "run = lambda line: CliRunner().invoke(main, line, catch_exceptions=False)\n"
        "print(json.dumps([(r.exit_code, r.stdout, r.stderr) for r in map(run, sys.argv[1:])]))"
    )
    variables = {**os.environ, "DEVS_CACHE": "cache", "PYTHONPATH": str(ROOT), **variables}
    done = subprocess.run(
        [sys.executable, "-c", program, *lines], env=variables, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


@pytest.mark.parametrize(
    "before",
    [
        "sys.modules['numba'] = None",
        "sys.modules['llvmlite.binding'] = None",
        "import numba.core.compiler as inside; del inside.compile_extra",
        "import numba.core.compiler as inside; inside.compile_extra = lambda: None",
    ],
)
def test_a_broken_numba_costs_only_machine_code(before, write):
    write("clock.py", CLOCK)
    helped, studied, *refused = commands(
        before,
        "--help",
        "study clock.py --until 9 --replications 2",
        "run clock.py --until 9 --engine compiled",
        "run cell_rules.life:Life --until 1",
        "check cell_rules.life:Life --scenarios 2",
    )
    assert (helped[0], studied[0], "python engine" in studied[1]) == (0, 0, True)
    for status, _, said in refused:
        assert (status, f"numba {metadata.version('numba')}" in said) == (2, True), said
        assert "raised in" not in said


@pytest.mark.slow
def test_numba_disable_jit_does_not_stop_the_compiled_engine(write):
    write("clock.py", CLOCK)
    command = "run clock.py --until 9 --engine compiled --json"
    ((status, printed, said),) = commands("", command, NUMBA_DISABLE_JIT="1")
    assert (status, json.loads(printed)["results"]) == (0, {"clock": {"ticks": 5}}), said


def test_only_checks_need_hypothesis(write):
    write("clock.py", CLOCK)
    lines = "--help", "describe clock.py", "run clock.py --until 3 --report r.html"
    *others, checked = commands("sys.modules['hypothesis'] = None", *lines, "check clock.py")
    assert [status for status, _, _ in others] == [0, 0, 0]
    assert (checked[0], "hypothesis" in checked[2]) == (2, True)


@pytest.mark.parametrize(
    "moved", ["configuration", "internal.conjecture.providers", "strategies._internal.types", None]
)
def test_a_check_warns_once_and_goes_on_if_hypothesis_moves_a_module(
    moved, monkeypatch, caplog, folder
):
    class Faulty(Ticker):
        def deltint(self):
            self.sigma = -1

    def find(name):
        return import_module(f"{name}_elsewhere" if name == f"hypothesis.{moved}" else name)

    monkeypatch.setattr(hypothesis_internals, "import_module", find)
    hypothesis_internals._warn.cache_clear()
    assert all(check(Faulty, seed=seed, scenarios=3).failures for seed in (1, 2))
    assert caplog.text.count("is not as devs-kernel expects") == (moved is not None)


@pytest.fixture
def windows(monkeypatch):
    for module, names in POSIX.items():
        for name in names.split():
            monkeypatch.delattr(module, name, raising=False)


def watched(work):
    with Watchdog() as watchdog:
        watchdog.allow(0.05)
        return work()


@pytest.fixture(params=["main thread", "other thread"])
def watch(request, windows):
    with ThreadPoolExecutor(1) as pool:
        here = request.param == "main thread"
        yield watched if here else lambda work: pool.submit(watched, work).result()


def spin(seconds):
    end = time.monotonic() + seconds
    while time.monotonic() < end:
        pass
    return "returned"


@pytest.mark.slow
def test_without_signals_compiling_is_no_hang(watch):
    from devs_kernel.compiler.backend import cache

    assert watch(lambda: cache._built(lambda: spin(0.4), "a model")) == "returned"


def test_without_signals_a_hang_is_still_ended(watch):
    with pytest.raises(MethodTimeout):
        watch(lambda: spin(60))


def test_without_signals_a_hang_that_swallows_every_exception_is_found(windows):
    class Stubborn(Ticker):
        def deltint(self):
            while True:
                try:
                    spin(60)
                except BaseException:
                    self.ticks += 1

    (failure,) = check(Stubborn, seed=1, scenarios=1, timeout=0.1).failures
    assert failure.kind == "no-return"


def test_without_process_groups_a_submission_ends_with_what_it_started(windows):
    wait = "import time; time.sleep(90)"
    program = f"import subprocess as s, sys; print(s.Popen([sys.executable, '-c', {wait!r}]).pid)"
    command = [sys.executable, "-u", "-c", f"{program}; {wait}"]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        child = psutil.Process(int(process.stdout.readline()))
        grader._end(process)
        with ThreadPoolExecutor(1) as pool:  # the pipe ends only when the child has ended too
            try:
                assert pool.submit(process.stdout.read).result(60) == b""
            finally:
                with suppress(psutil.Error):
                    child.terminate()


@pytest.mark.slow
def test_the_tests_collect_without_posix():
    """What is installed has its own code for Windows, so it is imported first."""
    removals = {module.__name__: names.split() for module, names in POSIX.items()}
    program = f"""
import os, signal, sys, pytest, loky, psutil, multiprocessing.connection
for module, names in {removals}.items():
    for name in names:
        vars(sys.modules[module]).pop(name, None)
sys.modules.update(dict.fromkeys(["resource", "pty", "termios", "fcntl"]))
sys.exit(pytest.main(["--collect-only", "-qq", "-p", "no:cacheprovider"]))
"""
    done = subprocess.run([sys.executable, "-c", program], cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout[-3000:]
