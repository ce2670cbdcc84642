import os
import signal
import sys
import textwrap
from pathlib import Path

import pytest
from click.testing import CliRunner
from hypothesis import HealthCheck, settings

from devs_kernel.cli.main import main

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

# A background job ignores Ctrl-C, and so would the processes that the tests send it to.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session", autouse=True)
def machine_code_folder(tmp_path_factory):
    """One cache for all workers, and not the user's own, unless DEVS_CACHE names one."""
    base = tmp_path_factory.getbasetemp()
    shared = base.parent if "PYTEST_XDIST_WORKER" in os.environ else base
    os.environ.setdefault("DEVS_CACHE", str(shared / "machine-code"))


@pytest.fixture(params=["python", "classic", "xdevs", "compiled"])
def engine(request):
    return request.param


@pytest.fixture(params=["python", "xdevs", "compiled"])
def parallel_engine(request):
    """The engines of Parallel DEVS, for tests that need bags or confluent transitions."""
    return request.param


@pytest.fixture(params=["python", "xdevs"])
def interpreter(request):
    """The engines of Parallel DEVS that run any Python."""
    return request.param


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """An empty working folder. What a test imports from it is forgotten afterwards."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    yield tmp_path
    for name, module in list(sys.modules.items()):
        if str(getattr(module, "__dict__", {}).get("__file__")).startswith(str(tmp_path)):
            del sys.modules[name]


@pytest.fixture
def write(folder):
    def write_file(name, text):
        path = Path(name)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(textwrap.dedent(text).lstrip("\n"), encoding="utf-8")
        return name

    return write_file


@pytest.fixture
def devs(folder):
    """Runs the command in this process. A traceback fails the test."""
    return lambda *arguments: CliRunner().invoke(main, map(str, arguments), catch_exceptions=False)
