"""A sample of what `python -m tests.compiler.random_programs` does for as long as asked."""

from collections import Counter

import pytest

from devs_kernel.compiler.stdlib import comparisons
from tests.compiler.random_programs.comparison import Case, compiled, interpreted

ALIKE = ("equal", "equal errors")


@pytest.mark.parametrize("first", [0, 100])
def test_random_functions_compute_what_python_does(tmp_path, first):
    verdicts = [interpreted(Case(seed), tmp_path) for seed in range(first, first + 100)]
    assert [each.detail for each in verdicts if each.name == "different"] == []
    assert Counter(each.name for each in verdicts)["equal"] > 50


@pytest.mark.slow
@pytest.mark.parametrize(("mode", "count"), [("transition", 200), ("results", 250), ("rule", 300)])
def test_random_functions_in_one_compilation_compute_what_python_does(tmp_path, mode, count):
    cases = [case for case in map(Case, range(1000, 1000 + count)) if case.mode == mode]
    cases = [case for case in cases if interpreted(case, tmp_path).name in ALIKE]
    verdicts = compiled(cases, tmp_path)
    assert [each.detail for each in verdicts if each.name == "different"] == []
    assert sum(each.name in ALIKE for each in verdicts) > 0.9 * len(cases) > 10


def test_a_fault_in_the_translator_is_found(tmp_path, monkeypatch):
    monkeypatch.setitem(comparisons.SIGNS, "gt", ">=")
    assert any(interpreted(Case(seed), tmp_path).name == "different" for seed in range(100))
