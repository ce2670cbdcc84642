"""A plain Python interpreter of parsed CD++ rules, against which their machine code is tested.

It shares the parser and the table of constants with the product, and nothing that computes.
An undefined number is NaN. A condition is True, False, or None if it is undefined.
"""

import math
import operator
import re
import sys
from functools import partial
from itertools import count, islice

import numpy as np

from devs_kernel import SimulationError
from devs_kernel.cells.cdpp.builtins import CONSTANTS
from devs_kernel.cells.cdpp.spaces import TextRules

NAN, LARGEST = math.nan, sys.float_info.max


def equal(a, b):
    return abs(a - b) <= 1e-8 or (math.isnan(a) and math.isnan(b))


def less(a, b):
    return None if math.isnan(a) != math.isnan(b) else a < b


def negation(p):
    return None if p is None else not p


def disjunction(p, q):
    return True if p or q else None if None in (p, q) else False


def divide(a, b):
    return NAN if equal(b, 0) else a / b


def is_whole(a):
    return a % 1 == 0


def is_prime(n):
    return n >= 2 and is_whole(n) and all(n % d for d in range(2, math.isqrt(int(n)) + 1))


def primes_above(a):
    return filter(is_prime, count(math.floor(a) + 1))


def of_integers(function):
    return lambda *values: function(*map(int, values)) if all(map(is_whole, values)) else NAN


OPERATORS = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": divide,
    "=": equal,
    "!=": lambda a, b: not equal(a, b),
    "<": less,
    ">": lambda a, b: less(b, a),
    "<=": lambda a, b: equal(a, b) or less(a, b),
    ">=": lambda a, b: equal(a, b) or less(b, a),
    "and": lambda p, q: negation(disjunction(negation(p), negation(q))),
    "or": disjunction,
    "xor": lambda p, q: None if None in (p, q) else p != q,
    "imp": lambda p, q: disjunction(negation(p), q),
    "eqv": operator.is_,
}
# Each is undefined for an undefined argument, and wherever Python raises ValueError. Where a
# formula is not the textbook's (acotan, asec, asech, acosech, the 273 of kelvins), it is CD++'s.
FUNCTIONS = {
    **{
        name: getattr(math, name)
        for name in "sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh exp sqrt".split()
    },
    "trunc": math.floor,
    "truncupper": math.ceil,
    "round": round,
    "fractional": lambda a: math.modf(a)[0],
    "remainder": lambda a, b: NAN if equal(b, 0) else math.fmod(a, b),
    "abs": abs,
    "sign": lambda a: (a > 0) - (a < 0),
    "min": min,
    "max": max,
    "power": lambda a, b: (LARGEST if a == 0 > b else a**b) if a >= 0 and is_whole(b) else NAN,
    "root": lambda a, b: NAN if a < 0 or equal(b, 0) else LARGEST if a == 0 > b else a ** (1 / b),
    "ln": math.log,
    "log": math.log10,
    "logn": lambda a, b: divide(math.log(a), math.log(b)),
    "fact": of_integers(math.factorial),
    "comb": of_integers(lambda n, k: math.comb(n, k) or NAN),
    "gcd": of_integers(math.gcd),
    "lcm": of_integers(math.lcm),
    "nextprime": lambda a: next(primes_above(a)),
    "nth_prime": of_integers(lambda n: next(islice(primes_above(1), n - 1, None))),
    "sec": lambda a: divide(1, math.cos(a)),
    "cosec": lambda a: divide(1, math.sin(a)),
    "cotan": lambda a: divide(1, math.tan(a)),
    "sech": lambda a: 1 / math.cosh(a),
    "cosech": lambda a: divide(1, math.sinh(a)),
    "acotanh": lambda a: math.atanh(divide(1, a)),
    "acotan": lambda a: math.atan(a) + math.pi / 2,
    "asec": lambda a: math.atan2(a, math.sqrt(a * a - 1)) - math.pi / 2 * (a < 0),
    "asech": lambda a: math.log(divide(math.sqrt(2 - a * a), a)),
    "acosech": lambda a: math.log(divide(math.sqrt(a * a + 2), abs(a))),
    "degtorad": math.radians,
    "radtodeg": math.degrees,
    "hip": lambda a, b: math.hypot(a, b) if min(a, b) >= 0 else NAN,
    "recttopolar_r": math.hypot,
    "recttopolar_angle": lambda a, b: math.atan(divide(b, a)),
    "polartorect_x": lambda r, angle: r * math.cos(angle) if r >= 0 else NAN,
    "polartorect_y": lambda r, angle: r * math.sin(angle) if r >= 0 else NAN,
    "ctof": lambda c: 1.8 * c + 32,
    "ctok": lambda c: c + 273,
    "ktoc": lambda k: k - 273,
    "ktof": lambda k: 1.8 * (k - 273) + 32,
    "ftoc": lambda f: (f - 32) / 1.8,
    "ftok": lambda f: (f - 32) / 1.8 + 273,
}
PREDICATES = {
    "isundefined": math.isnan,
    "isint": is_whole,
    "even": lambda a: a % 2 == 0,
    "odd": lambda a: a % 2 == 1,
    "isprime": lambda a: a == 1 or (a != 2 and is_prime(a)),  # as CD++ has it
}
# These take one uniform number u. The other distributions are tested against scipy's.
DRAWS = {
    "random": lambda u: u,
    "randomsign": lambda u: 1.0 if u < 0.5 else -1.0,
    "uniform": lambda u, low, high: low + (high - low) * u,
    "randint": lambda u, high: float(np.rint(high * u)),
    "exponential": lambda u, mean: -mean * math.log(u),
}
COUNTS = {"truecount": 1, "falsecount": 0, "undefcount": NAN}


def interpret_rules(monkeypatch):
    """Make the `expand()` of each space that is loaded from now on run on this interpreter."""
    finish = TextRules.finish

    def keep_the_trees(rules, definition):
        rules.evaluate = partial(apply_rules, rules._sets, rules._names)
        finish(rules, definition)

    monkeypatch.setattr(TextRules, "finish", keep_the_trees)


def apply_rules(sets, variables, number, cell):
    """The value and delay that the rule set of that number gives the cell, or None."""
    rule_set, undecided = sets[number], False
    for rule in rule_set.rules:
        evaluator = Evaluator(cell, variables)
        holds = evaluator.condition(rule.condition)
        if holds:
            delay = evaluator.value(rule.delay)
            for assignment in rule.assignments:
                cell._variables[evaluator.slot(assignment)] = evaluator.value(assignment.parts[0])
            return evaluator.value(rule.value), float(int(delay))
        undecided |= holds is None or evaluator.drew
    if rule_set.otherwise is not None:
        return apply_rules(sets, variables, rule_set.otherwise, cell)
    if not undecided:
        raise SimulationError(f"{cell._where()}: no rule is true.")
    return None


class Evaluator:
    """Evaluates every operand from left to right, with no short circuits."""

    def __init__(self, cell, variables):
        self.cell, self.variables, self.drew = cell, variables, False

    def slot(self, node):
        return self.variables.index(node.text.strip("$:= "))

    def condition(self, node):
        return None if node.text == "?" else self.value(node)

    def value(self, node):
        result = self._unbounded(node)
        return min(max(result, -LARGEST), LARGEST) if isinstance(result, float) else result

    def _unbounded(self, node):
        match node.kind:
            case "number":
                return NAN if node.text == "?" else float(np.float32(node.text))
            case "cell":
                return self.cell[tuple(map(int, node.text.strip("()").split(",")))]
            case "variable":
                return self.cell._variables[self.slot(node)]
            case "not":
                return negation(self.condition(node.parts[0]))
            case "binary":
                operand = self.condition if node.text.isalpha() else self.value
                return OPERATORS[node.text](*map(operand, node.parts))
            case "on_port":
                return self._port(re.split(r" ?\( ?", node.text)[1], node.parts)
        if node.text in ("if", "ifu"):
            holds, values = self.condition(node.parts[0]), list(map(self.value, node.parts[1:]))
            return values[{True: 0, False: 1, None: -1}[holds]]
        return self._call(node.text, list(map(self.value, node.parts)))

    def _port(self, port, sent):
        if sent:
            self.cell.send(port, self.value(sent[0]))
            return 0.0
        return self.cell._message[0] if port == "thisport" else self.cell._latest.get(port, NAN)

    def _call(self, name, arguments):
        cell = self.cell
        if name in ("t", "f") and not arguments:
            return name == "t"
        if name == "time":
            return cell.now
        if name == "cellpos":
            (axis,) = arguments
            return float(cell.position[int(axis)]) if 0 <= axis < len(cell.position) else NAN
        if name in COUNTS or name == "statecount":
            (wanted,) = arguments or [COUNTS[name]]
            return float(sum(equal(value, wanted) for value in (cell.value, *cell.neighbours)))
        if name.lstrip("-") in CONSTANTS:
            return -CONSTANTS[name[1:]] if name[0] == "-" else CONSTANTS[name]
        if name in PREDICATES:
            return PREDICATES[name](*arguments)
        if name in DRAWS:
            self.drew = True
            return DRAWS[name](cell.rng.random(), *arguments)
        try:
            return NAN if any(map(math.isnan, arguments)) else float(FUNCTIONS[name](*arguments))
        except ValueError:
            return NAN
