"""Runs the README and every page under docs/, each in a new folder that holds the examples.

- A `python` block whose first line is `# name.py` is saved as that file, as is any block whose
  fence goes on with `title="name"`. The other `python` blocks of a page run as one program, after
  its files are saved. A `text` block straight after one is what it must print.
- In a `console` block, each line that starts with `$ ` is run, and the lines under it must match
  what it prints. `...` stands for anything, and spacing is ignored. The lines must show some of
  the output, and the command must not print a traceback. It must exit with status 0, unless its
  line ends in a comment such as `# exit status 1`.
- `sh` blocks are not run.
"""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = {
    page.relative_to(ROOT).with_suffix("").as_posix(): page
    for page in [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
}
# The examples on these pages compile machine code or run long searches.
SLOW = {
    f"docs/{name}"
    for name in "cdpp cells compiled course/6-cells course/8-optimisation dynamics improvement "
    "scheduling sites studies verification".split()
}
BLOCK = re.compile(r'^```(\w*)(?: title="([^"]+)")?\n(.*?)^```$', re.MULTILINE | re.DOTALL)
PROGRAMS = {"devs": ["-m", "devs_kernel"], "python": [], "pytest": ["-m", "pytest"]}
MARK = "--- next block ---"


def matches(expected, printed):
    printed = re.sub(r"Compiling .* later runs\.\n", "", printed)  # it depends on the cache
    parts = [" ".join(part.split()) for part in expected.split("...")]
    return re.fullmatch(".*".join(map(re.escape, parts)), " ".join(printed.split())) is not None


def run(*arguments):
    return subprocess.run(
        [sys.executable, *arguments],
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
        env={**os.environ, "PYTHONUTF8": "1", "PYTHONUNBUFFERED": "1"},
        timeout=600,
    )


def check_command(line, output):
    name, *arguments = shlex.split(line, comments=True)
    assert output.replace("...", "").strip(), f"$ {line}\nThe page shows none of its output."
    done = run(*PROGRAMS[name], *arguments)
    stated, shown = re.search(r"# exit status (\d+)$", line), f"$ {line}\n{done.stdout}"
    assert "Traceback (most recent call last)" not in done.stdout, f"It crashed.\n{shown}"
    assert done.returncode == (int(stated[1]) if stated else 0), f"Wrong exit status.\n{shown}"
    assert matches(output, done.stdout), f"Wrong output.\n{shown}"


def check_examples(text, write):
    program, expected, previous = [], [], None
    for match in BLOCK.finditer(text):
        language, title, body = match.groups()
        named = re.match(r"# ([\w/]+\.py)\n", body) if language == "python" else None
        if title or named:
            write(title or named[1], body)
        elif language == "python":
            program.append(body)
            expected.append("...")
        elif language == "text" and previous and not match.string[previous : match.start()].strip():
            expected[-1] = body
        elif language == "console":
            for entry in re.split(r"^\$ ", body, flags=re.MULTILINE)[1:]:
                line, _, output = entry.partition("\n")
                check_command(line, output)
        previous = match.end() if language == "python" and not (title or named) else None
    if program:
        done = run(write("page_of_the_docs.py", f"print({MARK!r})\n".join(program)))
        assert done.returncode == 0, done.stdout
        for output, printed in zip(expected, done.stdout.split(MARK), strict=True):
            assert matches(output, printed), f"Wrong output.\n{printed}"


@pytest.mark.parametrize(
    "page",
    [
        pytest.param(page, id=name, marks=[pytest.mark.slow] if name in SLOW else [])
        for name, page in PAGES.items()
    ],
)
def test_the_examples_on_a_page_do_what_it_says(page, devs, write):
    assert devs("examples", ".").exit_code == 0
    check_examples(page.read_text(encoding="utf-8"), write)


@pytest.mark.parametrize(
    ("block", "complaint"),
    [
        ("console\n$ python -c 'print(1)'\n...", "shows none of its output"),
        ("console\n$ python -c 'print(1); 1 / 0'  # exit status 1\n1\n...", "It crashed"),
        ("console\n$ python -c 'print(1); exit(2)'\n1", "Wrong exit status"),
        ("console\n$ python -c 'print(1)'  # exit status 1\n1", "Wrong exit status"),
        ("console\n$ python -c 'print(1)'\n2\n...", "Wrong output"),
        ("python\nprint(1)\n```\n\n```text\n2", "Wrong output"),
        ("python\n1 / 0", "ZeroDivisionError"),
    ],
)
def test_a_wrong_example_is_caught(block, complaint, write):
    with pytest.raises(AssertionError, match=complaint):
        check_examples(f"```{block}\n```\n", write)


@pytest.mark.parametrize("page", PAGES.values(), ids=PAGES)
def test_links_lead_somewhere(page):
    text = BLOCK.sub("", page.read_text(encoding="utf-8"))
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text):
        target = page.parent / file if file else page
        assert target.exists(), file
        assert not anchor or anchor in anchors(target), f"{file}#{anchor}"


def anchors(page):
    """The headings of a page, as GitHub spells them in links."""
    headings = re.findall(r"^#+ (.*)", BLOCK.sub("", page.read_text(encoding="utf-8")), re.M)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


def test_the_index_lists_every_page():
    index = (ROOT / "docs/README.md").read_text(encoding="utf-8")
    pages = {page.name for page in (ROOT / "docs").glob("*.md")} - {"README.md"}
    assert pages - set(re.findall(r"\]\((.*?)\)", index)) == set()
