"""Every model and block of the project passes `devs check`. New ones are found without help."""

import json
import pkgutil
from importlib import import_module
from pathlib import Path

import pytest
from xdevs.models import Component

ROOT = Path(__file__).parents[2]
HOMES = ("models", "cell_rules", "devs_kernel.blocks")


def modules_with_models():
    for home in HOMES:
        folder = ROOT.joinpath(*home.split("."))
        for found in pkgutil.walk_packages([str(folder)], f"{home}."):
            if found.name.startswith("models.course."):  # tests/test_course.py checks those
                continue
            members = vars(import_module(found.name)).values()
            own = [m for m in members if getattr(m, "__module__", None) == found.name]
            if any(map(gives_a_model, own)):
                yield found.name


def gives_a_model(member):
    """A model class, or a function that is annotated to return one."""
    kind = (
        member if isinstance(member, type) else getattr(member, "__annotations__", {}).get("return")
    )
    return isinstance(kind, type) and issubclass(kind, Component)


MODULES = list(modules_with_models())


def test_the_search_finds_the_models_and_the_blocks():
    assert {"models.gpt", "models.philosophers", "devs_kernel.blocks.queues"} <= set(MODULES)


@pytest.mark.parametrize("module", MODULES)
@pytest.mark.slow
def test_it_passes_devs_check(module, devs):
    done = devs("check", module, "--seed", 1, "--scenarios", 100, "--json")
    assert done.exit_code == 0, devs("check", module, "--seed", 1, "--scenarios", 100).output
    reports = json.loads(done.stdout)["models"]
    assert any(report["scenarios"] for report in reports)
    claims = [claim for report in reports for claim in report["properties"]]
    assert {c["name"] for c in claims} == {c["name"] for c in claims if c["status"] != "vacuous"}
