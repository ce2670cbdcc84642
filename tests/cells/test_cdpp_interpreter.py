"""The machine code of CD++ rules agrees with a plain Python interpreter of them."""

import random
from itertools import product

import numpy as np
import pytest

from devs_kernel import simulate
from devs_kernel.cells.cdpp import load_ma
from devs_kernel.cells.cdpp.builtins import FORMULAS, TESTS
from devs_kernel.cells.cdpp.logs import spaces_in
from tests.cells.cdpp_interpreter import FUNCTIONS, OPERATORS, PREDICATES, interpret_rules
from tests.parts import group

NUMBERS = "? -3 -1 -0.5 0 0.000000004 0.75 1 2 2.5 4 7".split()
ARITHMETIC, RELATIONS, CONNECTIVES = (list(OPERATORS)[a:b] for a, b in ((0, 4), (4, 10), (10, 15)))


def both_runs(path, until, monkeypatch):
    (space,) = spaces_in(simulate(load_ma(path, history=True), until, seed=1).model).values()
    interpret_rules(monkeypatch)
    (twin,) = spaces_in(load_ma(path, history=True)).values()
    # A cell's random stream depends on the path of its space.
    expansion = twin.expand()
    simulate(group(group(expansion, name="s"), name="top"), until, seed=1)
    return space, expansion


@pytest.mark.slow
def test_every_function_and_operator_agrees_on_every_pair_of_some_awkward_numbers(
    write, monkeypatch
):
    assert (set(FUNCTIONS), set(PREDICATES)) == (set(FORMULAS), set(TESTS))
    a, b = "$a", "$b"
    conditions = [
        *(f"{name}({a})" for name in TESTS),
        *(f"{a} {sign} {b}" for sign in RELATIONS),
        *(f"{a} > 0 {word} {b} > 0" for word in CONNECTIVES),
        f"not {a} > 0",
    ]
    expressions = [
        *(f"{name}({a}, {b})" if "{b}" in FORMULAS[name] else f"{name}({a})" for name in FORMULAS),
        *(f"{a} {sign} {b}" for sign in ARITHMETIC),
        *(f"ifu({condition}, 1, 0, 0.5)" for condition in conditions),
    ]
    pairs = list(product(NUMBERS, NUMBERS))
    cells = product(range(len(expressions)), enumerate(pairs))
    write("s.var", "".join(f"({row},{column}) = {x} {y}\n" for row, (column, (x, y)) in cells))
    rules = [f"{{ {x} }} 1 {{ time = 0 and cellpos(0) = {k} }}" for k, x in enumerate(expressions)]
    text = f"""[top] components : s [s] type : cell dim : ({len(rules)},{len(pairs)})
        neighbors : (0,0) initialvalue : -99 statevariables : a b statevalues : 0 0
        initialvariablesvalue : s.var localtransition : r
        [r] rule : {" rule : ".join(rules)} rule : ? 1 {{ ? }}"""
    compiled, interpreted = both_runs(write("s.ma", text), 1, monkeypatch)
    assert len(np.unique(compiled.values)) > 500
    same = np.isclose(compiled.values, interpreted.values, rtol=1e-12, atol=1e-12, equal_nan=True)
    assert [(expressions[row], pairs[column]) for row, column in np.argwhere(~same)] == []


class RandomRules:
    """Writes rules at random, from the operators and functions whose results are exact."""

    def __init__(self, seed):
        self.pick = random.Random(seed).choice

    def number(self, depth):
        if depth == 0:
            reads = "(0,0) (0,1) (0,-1) (1,0) (-1,0) $a $b time truecount undefcount cellpos(1)"
            return self.pick([*reads.split() * 2, *NUMBERS, "randint(3)", "statecount(2)"])
        a, b, test = self.number(depth - 1), self.number(depth - 1), self.condition(depth - 1)
        return self.pick(
            [
                *(f"{a} {sign} {b}" for sign in ARITHMETIC),
                f"({a} {self.pick(ARITHMETIC)} {b})",
                f"{self.pick(['min', 'max', 'remainder'])}({a}, {b})",
                f"{self.pick(['abs', 'trunc', 'round', 'sign', 'sqrt'])}({a})",
                f"if({test}, {a}, {b})",
                f"ifu({test}, {a}, {b}, 3)",
            ]
        )

    def condition(self, depth):
        if depth == 0:
            a, b = self.number(0), self.number(0)
            return self.pick([*(f"{a} {sign} {b}" for sign in RELATIONS), f"even({a})"])
        p, q = self.condition(depth - 1), self.condition(depth - 1)
        comparison = f"{self.number(depth - 1)} {self.pick(RELATIONS)} {self.number(depth - 1)}"
        joined = [f"{p} {word} {q}" for word in CONNECTIVES]
        return self.pick([*joined, f"({self.pick(joined)})", f"not ({p})", comparison])

    def rule(self):
        assignments = f"{{ $a := remainder({self.number(1)}, 9); $b := $a - {self.number(0)}; }}"
        return (
            f"rule : {{ remainder({self.number(3)}, 7) }} {self.pick(['', assignments])} "
            f"{{ if({self.condition(0)}, 1, 2.5) }} {{ {self.condition(2)} and random < 0.3 }}"
        )


@pytest.mark.parametrize("seed", [0, *(pytest.param(k, marks=pytest.mark.slow) for k in (1, 2, 3))])
def test_random_rules_give_the_same_history(seed, write, monkeypatch):
    rules = RandomRules(seed)
    first, second = ("\n".join(rules.rule() for _ in range(8)) for _ in range(2))
    write("s.val", "".join(f"({k // 8},{k % 8}) = {rules.pick(NUMBERS)}\n" for k in range(64)))
    text = f"""[top] components : s [s] type : cell dim : (8,8)
        delay : {"inertial" if seed % 2 else "transport"}
        border : {"wrapped" if seed < 2 else "nowrapped"}
        neighbors : (0,0) (0,1) (0,-1) (1,0) (-1,0) initialvalue : 0 initialcellsvalue : s.val
        statevariables : a b statevalues : 1 2 localtransition : first
        zone : second {{ (6,0)..(7,7) }}
        [first] {first} else : second
        [second] {second} rule : {{ randint(4) }} 1 {{ random < 0.8 }}"""
    compiled, interpreted = both_runs(write("s.ma", text), 20, monkeypatch)
    assert len(compiled.history.times) > 15
    for time in range(21):
        np.testing.assert_array_equal(compiled.history.at(time), interpreted.history.at(time))
