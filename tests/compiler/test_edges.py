"""The tables beside this file: what is refused, what stops a run, and what only just compiles."""

import ast
import builtins
import re
import sys
from pathlib import Path

import numpy as np
import pytest

from devs_kernel import CompileError, SimulationError, simulate
from devs_kernel.compiler.frontend import types
from tests.compiler.random_programs.interpreter import interpreting
from tests.compiler.snippets import class_of
from tests.parts import Ticker, group


def table(name):
    _, *entries = re.split(r"(?m)^== ", Path(__file__).with_name(name).read_text())
    return [entry.split("\n", 1) for entry in entries]


def each_of(name):
    return pytest.mark.parametrize(
        ("words", "code"), table(name), ids=lambda text: text[:30].strip()
    )


@pytest.fixture(autouse=True)
def uncompiled():
    with interpreting() as errors, np.errstate(all="ignore"):
        yield
    assert not errors


def refusal_of(folder, code):
    with pytest.raises(CompileError) as caught:
        simulate(class_of(folder, code)(), engine="compiled")
    return str(caught.value)


@each_of("refusals.txt")
def test_a_refusal_names_the_line_and_says_why(tmp_path, words, code):
    assert re.match(
        rf"(snippet_0|prelude)\.py:\d+: .*{re.escape(words)}", refusal_of(tmp_path, code)
    )


def test_the_table_has_a_case_for_every_refusal(tmp_path, monkeypatch):
    reached = set()

    def note(self, message):
        caller = sys._getframe(1)
        reached.add((Path(caller.f_code.co_filename).name, caller.f_lineno))
        Exception.__init__(self, message)

    monkeypatch.setattr(types.Unsupported, "__init__", note)
    for _, code in table("refusals.txt"):
        refusal_of(tmp_path, code)
    missing = [
        ast.unparse(node)
        for path in Path(types.__file__).parents[1].glob("*/*.py")
        for node in ast.walk(ast.parse(path.read_text()))
        if isinstance(node, ast.Call) and getattr(node.func, "id", None) == "Unsupported"
        if (path.name, node.lineno) not in reached
    ]
    assert [text for text in missing if not any(words in text for words in ELSEWHERE)] == []


def test_a_sum_whose_order_depends_on_the_memory_layout_is_refused(tmp_path):
    code = "self.turned = self.grid.T\n---\nself.turned.sum()"
    assert "a sum over a transposed or strided array" in refusal_of(tmp_path, code)


@pytest.mark.parametrize("first", ["pass", "assert self.n"])
def test_a_file_that_was_edited_after_its_import_is_refused(tmp_path, first):
    model = class_of(tmp_path, f"{first}\nself.n += 1")()
    path = tmp_path / "snippet_0.py"
    path.write_text(path.read_text().replace("self.n += 1", "self.n += 20"))
    with pytest.raises(CompileError, match=r"snippet_0\.py has changed since it was imported"):
        simulate(model, engine="compiled")


def test_a_refusal_with_no_line_names_the_method_or_the_coupling():
    with pytest.raises(CompileError, match=r"print\..*It is needed for Odd\.deltint"):
        simulate(type("Odd", (Ticker,), {"deltint": staticmethod(print)})(), 1, engine="compiled")
    model = group(a := Ticker("a"), b := Ticker("b"))
    model.connect(a.out, b.inp, translate=hash)
    with pytest.raises(CompileError, match=r"hash.*It is the translate of a coupling"):
        simulate(model, 1, engine="compiled")


ELSEWHERE = ("TOO_DEEP", "has changed since")
"""Refusals that take more than a snippet, and have tests of their own."""
ELSEWHERE += ("keeps growing", "this kind of expression")
"""Limits that no input is known to reach."""


@each_of("stops.txt")
def test_what_python_can_do_and_machine_code_cannot_stops_the_run(tmp_path, words, code):
    cls = class_of(tmp_path, code)
    assert simulate(cls(), 1).transitions == 1
    with pytest.raises(SimulationError, match=rf"snippet: in deltint at t=1 .*{re.escape(words)}"):
        simulate(cls(), 1, engine="compiled")


@each_of("agreements.txt")
@pytest.mark.parametrize("engine", ["python", "compiled"])
def test_code_at_the_edge_of_the_subset_gives_the_right_values(tmp_path, words, code, engine):
    model = class_of(tmp_path, code)()
    if words.endswith("Error"):
        with pytest.raises(getattr(builtins, words)):
            simulate(model, engine=engine)
    else:
        assert repr(simulate(model, engine=engine).model.out) == words
