import re
import runpy
from importlib import import_module
from pathlib import Path

import xdevs.models

DOCS = Path(__file__).parents[1] / "docs"
TEXT = (DOCS / "api.md").read_text(encoding="utf-8")


def test_the_api_page_is_current():
    page = runpy.run_path(str(DOCS / "make_api.py"))["page"]()
    assert page.splitlines() == TEXT.splitlines(), "run python docs/make_api.py"


def test_every_public_name_has_a_signature_and_a_line():
    sections = dict(section.split("\n", 1) for section in TEXT.split("\n## ")[1:])
    assert {"devs_kernel", "devs_kernel.cells.cdpp", "devs_kernel.verify"} <= set(sections)
    for package, text in sections.items():
        entries = re.findall(r"^### (\w+)\n\n`\1.*`\n\n[^#\n-]", text, re.MULTILINE)
        assert sorted(entries) == sorted(import_module(package).__all__)


def test_atomic_lists_the_methods_that_it_inherits_from_xdevs():
    entry = TEXT.split("### Atomic\n")[1].split("###")[0]
    methods = {name for name in vars(xdevs.models.Atomic) if not name.startswith("_")}
    assert "hold_in" in methods
    assert methods - set(re.findall(r"^- `(\w+)\(.*`: \w", entry, re.MULTILINE)) == set()
