import json
import subprocess
import sys
from pathlib import Path

import pytest

TOUR = Path(__file__).parents[2] / "docs" / "tour.ipynb"
EXECUTE = """
import sys, nbclient, nbformat
notebook = nbformat.read(sys.argv[1], 4)
nbclient.execute(notebook, timeout=600)
nbformat.write(notebook, "done.ipynb")
"""


@pytest.fixture(scope="module")
def shown(tmp_path_factory, machine_code_folder):
    """The HTML that each code cell of the tour ends with."""
    folder = tmp_path_factory.mktemp("notebook")
    done = subprocess.run(
        [sys.executable, "-c", EXECUTE, TOUR], cwd=folder, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    cells = json.loads((folder / "done.ipynb").read_text("utf-8"))["cells"]
    return [
        "".join(c["outputs"][-1]["data"]["text/html"]) for c in cells if c["cell_type"] == "code"
    ]


@pytest.mark.slow
def test_the_tour_runs_and_everything_in_it_shows_itself(shown, request, tmp_path):
    model, _, fault, study, _, plan = shown
    assert ">till</text>" in model
    assert "time advance is -" in fault
    assert "on the compiled engine" in study
    assert "not compiled" not in study
    assert "<td>5, the shortest possible</td>" in plan

    (tmp_path / "cells.html").write_text(f'<meta charset="utf-8">{"".join(shown)}', "utf-8")
    frames = request.getfixturevalue("opened")(tmp_path / "cells.html").locator("iframe")
    for k, place in enumerate(["#where", "#clock"]):
        frame = frames.nth(k).content_frame
        before = frame.locator(place).inner_text()
        frame.locator("#forward").click()
        assert frame.locator(place).inner_text() != before
