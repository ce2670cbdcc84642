import csv
import re
from pathlib import Path

import pytest
from click.testing import CliRunner

from experiments.__main__ import main
from experiments.reproductions import CASES, Row

PAGE = (Path(__file__).parents[1] / "docs/reproductions.md").read_text(encoding="utf-8")


def rows_on_the_page():
    """The first table as rows of the command's CSV. A blank case repeats the one above it."""
    table = PAGE[PAGE.index("| case | figure |") :].split("\n\n")[0]
    rows, case = [], None
    for line in table.replace("±", "+/-").splitlines()[2:]:
        link, *cells = (cell.strip() for cell in line.strip("|").split("|"))
        case = re.match(r"\[(\w+)\]", link)[1] if link else case
        rows.append([case, *cells])
    return rows


def test_the_page_has_all_five_papers():
    assert list(dict.fromkeys(row[0] for row in rows_on_the_page())) == list(CASES)


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
def test_every_figure_on_the_page_is_what_the_full_experiment_gives(case, tmp_path):
    done = CliRunner().invoke(main, [case, "--csv", str(tmp_path / "rows.csv")])
    assert done.exit_code == 0, done.output
    with open(tmp_path / "rows.csv", newline="", encoding="utf-8") as file:
        _, *rows = csv.reader(file)
    # The file has an apostrophe before a text that a spreadsheet would take for a formula.
    rows = [[cell.removeprefix("'") for cell in row] for row in rows]
    assert rows == [row for row in rows_on_the_page() if row[0] == case]


def test_a_quick_run_gives_the_published_table_and_warns_of_the_other_figures():
    done = CliRunner().invoke(main, ["workflow", "--quick"])
    printed = " ".join(done.output.split())
    assert done.exit_code == 0, done.output
    assert "Do not compare" in printed
    for row in rows_on_the_page()[:2]:
        assert row[2] == row[3]
        assert " ".join(row) in printed


def test_ctrl_c_keeps_the_rows_that_are_finished(monkeypatch):
    def interrupted(quick):
        yield Row("first figure", "1", "2", "assumed")
        raise KeyboardInterrupt

    monkeypatch.setitem(CASES, "bridge", interrupted)
    done = CliRunner().invoke(main, ["bridge", "quarry"])
    assert done.exit_code == 130
    assert "first figure" in done.stdout
    assert "t/h" not in done.stdout


def test_a_file_that_cannot_be_written_is_an_error_after_the_table(tmp_path):
    (tmp_path / "file").touch()
    arguments = ["workflow", "--quick", "--csv", str(tmp_path / "file" / "all.csv")]
    done = CliRunner().invoke(main, arguments, catch_exceptions=False)
    assert done.exit_code == 1
    assert "by week" in done.stdout
    assert done.stderr.startswith("Error:")
