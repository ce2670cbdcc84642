"""Checks a space's rule sets, and writes them as numba source.

Arithmetic, comparisons and logic become `formula`s; any other function is a step of its own, which
later rules do not take again. A rule set is cut into functions of a few rules each, since
numba's time grows faster than the length of a function.
"""

import re
import struct
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import groupby
from typing import NamedTuple

from devs_kernel.cells.cdpp.builtins import CONSTANTS, COUNTS, FORMULAS, LARGEST, RANDOM, TESTS
from devs_kernel.cells.cdpp.lexer import Word
from devs_kernel.cells.cdpp.parsing import Node, Rule
from devs_kernel.cells.cdpp.sections import Text, as_tuple
from devs_kernel.cells.header import NO_RESULT, SPACE_AT
from devs_kernel.cells.neighbourhoods import Offset
from devs_kernel.cells.rules import outside_neighbourhood
from devs_kernel.compiler import Fault
from devs_kernel.core.errors import suggest

_LINES_A_FUNCTION, MAX_DEPTH = 100, 100
_UNDECIDED, _ALL_FALSE = -2.0, -3.0
"""A function returns one of these in place of a delay when none of its rules is true."""
_ARITHMETIC = {"+": "added", "-": "subtracted", "*": "multiplied", "/": "divided"}
_RELATIONS = {
    "=": "equal",
    "!=": "unequal",
    "<": "less",
    ">": "less",
    "<=": "at_most",
    ">=": "at_most",
}
_CONNECTIVES = {"and": "all_of", "or": "any_of", "xor": "one_of", "imp": "implies", "eqv": "alike"}
_OTHER_NAMES = "t f time cellpos statecount if ifu portvalue send".split()


def single(value: float) -> float:
    """Round to single precision, in which CD++ reads most numbers."""
    try:
        return float(struct.unpack("f", struct.pack("f", value))[0])
    except OverflowError:
        return LARGEST if value > 0 else -LARGEST


class RuleSet(NamedTuple):
    """`otherwise` is the number of the set that takes over when no rule is true."""

    head: Word
    rules: list[Rule]
    text: Text
    for_input: bool
    otherwise: int | None


class Context(NamedTuple):
    offsets: Sequence[Offset]
    variables: Sequence[str]
    inputs: Sequence[str]
    sends: Sequence[str]


@dataclass
class Emitted:
    functions: list[str] = field(default_factory=list)
    formulas: dict[str, str] = field(default_factory=dict)
    """This maps the text of each formula to its name."""
    faults: list[str] = field(default_factory=list)
    """The message for each number from `Fault.SITE` on."""
    uses: set[str] = field(default_factory=set)

    @property
    def source(self) -> str:
        formulas = "\n".join(f"{name} = {text}" for text, name in self.formulas.items())
        return "\n\n\n".join(filter(None, [formulas, *self.functions])) + "\n"

    def fault(self, word: Word, problem: str) -> int:
        self.faults.append(f"{word.place()}: {problem}")
        return Fault.SITE + len(self.faults) - 1


def emit(sets: Sequence[RuleSet], context: Context) -> Emitted:

    emitted, entry = Emitted(), ['@jit("iiif", "f")', "def act(m, rule, port, place, unused):"]
    for number in _in_order(sets):
        _Set(emitted, context, sets[number], number).write()
        entry += [f"    if rule == {number}:", f"        return set_{number}(m, place)"]
    emitted.functions.append("\n".join([*entry, f"    return {NO_RESULT}"]))
    return emitted


def _in_order(sets: Sequence[RuleSet]) -> list[int]:
    """Order the rule sets so that each comes after the one that its `else` names."""
    done: dict[int, None] = {}
    for start in range(len(sets)):
        chain = [start]
        while (following := sets[chain[-1]].otherwise) is not None and following not in done:
            if following in chain:
                raise sets[following].head.error("through `else` this set comes back to itself.")
            chain.append(following)
        done |= dict.fromkeys(reversed(chain))
    return list(done)


class _Set:
    def __init__(self, emitted: Emitted, context: Context, rule_set: RuleSet, number: int) -> None:
        self._emitted, self._context, self._set, self._number = emitted, context, rule_set, number
        self._lines: list[str] = []
        self._known: dict[str, str] = {}
        self._indent, self._count, self._depth = "    ", 0, 0
        self._drew = self._is_first = False

    def write(self) -> None:
        name, parts = f"set_{self._number}", 0
        body = []
        rules = list(enumerate(self._set.rules))
        while rules:
            self._lines, self._known = ["    values = own_address(m, place)", "    open = 0"], {}
            while rules and len(self._lines) < _LINES_A_FUNCTION:
                self._rule(*rules.pop(0))
            self._line(f"return {_UNDECIDED} if open else {_ALL_FALSE}")
            parts += 1
            self._function(f"{name}_{parts}", self._lines)
            body += [
                f"    delay = {name}_{parts}(m, place)",
                "    if delay >= 0.0:",
                "        return delay",
            ]
            body += [f"    open |= delay == {_UNDECIDED}"]
        if self._set.otherwise is not None:
            body.append(f"    return set_{self._set.otherwise}(m, place)")
        else:
            problem = f"no rule is true. End {self._set.head.text} with a rule for `{{ t }}`."
            body += [
                f"    require(open, {self._emitted.fault(self._set.head, problem)})",
                f"    return {NO_RESULT}",
            ]
        self._function(name, ["    open = False", *body])

    def _function(self, name: str, lines: list[str]) -> None:
        self._emitted.functions.append(
            "\n".join(['@jit("i", "f")', f"def {name}(m, place):", *lines])
        )

    def _line(self, text: str) -> None:
        self._lines.append(self._indent + text)

    def _step(self, text: str, letter: str = "x", *, repeats: bool = True) -> str:
        """Return a variable with this value. `repeats` is false if it draws or sends."""
        if not repeats or text not in self._known:
            self._count += 1
            self._line(f"{letter}{self._count} = {text}")
            self._known[text] = f"{letter}{self._count}"
        return self._known[text]

    def _as_variable(self, expression: str, is_condition: bool = False) -> str:
        """Turn an expression over primitives into a variable or a literal that numba can use."""
        if not re.search(r"\w\(", expression):
            return expression
        names = list(dict.fromkeys(re.findall(r"\b[xc]\d+\b", expression)))
        gives = "condition" if is_condition else "number"
        text = f"formula({gives!r}, lambda {', '.join(names)}: {expression})".replace(
            "lambda :", "lambda:"
        )
        formulas = self._emitted.formulas
        name = formulas.setdefault(text, f"{gives}_{len(formulas) + 1}")
        return self._step(
            f"{name}({', '.join(['m', 'values', *names])})", "c" if is_condition else "x"
        )

    def _plain(self, node: Node) -> str:
        return self._as_variable(self._value(node))

    def _rule(self, number: int, rule: Rule) -> None:
        self._line(f"# rule {number + 1}")
        self._drew, self._is_first = False, number == 0
        holds = self._as_variable(self._condition(rule.condition), True)
        known, self._is_first = dict(self._known), False
        self._line(f"open = either(open, {1 if self._drew else holds})")
        self._line(f"if is_true({holds}):")
        self._indent = "        "
        delay = self._plain(rule.delay)
        fault = self._emitted.fault(self._at(rule.delay), "the delay is undefined, or below 0.")
        for each in rule.assignments:
            target, value = self._variable(each), self._plain(each.parts[0])
            self._line(f"{target} = {value}")
            self._known.pop(target, None)
        self._line(f"return give(m, {self._plain(rule.value)}, {delay}, {fault})")
        self._indent, self._known = "    ", known

    def _at(self, node: Node) -> Word:
        return self._set.text.at(node.start)

    def _value(self, node: Node) -> str:
        text, is_condition = self._either(node)
        if is_condition:
            raise self._at(node).error("a number is needed here. Write if(condition, 1, 0).")
        return text

    def _condition(self, node: Node) -> str:
        if node.kind == "number" and node.text == "?":
            return "1"
        text, is_condition = self._either(node)
        if not is_condition:
            raise self._at(node).error("a condition is needed here, such as `(0,0) = 1` or `t`.")
        return text

    def _either(self, node: Node) -> tuple[str, bool]:
        """Return the code for a node, and whether it is a condition."""
        self._depth += 1
        if self._depth > MAX_DEPTH:
            raise self._at(node).error(f"parentheses and calls are nested over {MAX_DEPTH} deep.")
        match node.kind:
            case "number":
                result = "nan" if node.text == "?" else _literal(node.text), False
            case "cell":
                result = self._neighbour(node), False
            case "variable":
                result = self._step(self._variable(node)), False
            case "not":
                result = f"negated({self._condition(node.parts[0])})", True
            case "binary":
                result = self._chain(node)
            case "on_port":
                result = self._on_port(node), False
            case _:
                result = self._call(node, node.text)
        self._depth -= 1
        return self._shallow(*result), result[1]

    def _chain(self, node: Node) -> tuple[str, bool]:
        """`a and b and c ...` can be very long, so the left side is walked, not recursed into."""
        table = next(each for each in (_ARITHMETIC, _RELATIONS, _CONNECTIVES) if node.text in each)
        operand = self._condition if table is _CONNECTIVES else self._value
        spine = [node]
        while (
            (left := spine[-1].parts[0]).kind == "binary"
            and left.text in table
            and table is not _RELATIONS
        ):
            spine.append(left)
        so_far = operand(left)
        for sign, links in groupby(reversed(spine), lambda link: link.text):
            operands = [operand(link.parts[1]) for link in links]
            if sign in ("and", "or"):
                so_far = f"{table[sign]}({', '.join([so_far, *operands])})"
            for each in operands if sign not in ("and", "or") else ():
                pair = (each, so_far) if sign[0] == ">" else (so_far, each)
                so_far = self._shallow(
                    f"{table[sign]}({pair[0]}, {pair[1]})", table is not _ARITHMETIC
                )
            so_far = self._shallow(so_far, table is not _ARITHMETIC)
        return so_far, table is not _ARITHMETIC

    def _shallow(self, expression: str, is_condition: bool) -> str:
        """Python's parser has a limit on nesting, so a long expression is cut into steps."""
        return self._as_variable(expression, is_condition) if len(expression) > 1000 else expression

    def _neighbour(self, node: Node) -> str:
        offset, offsets = as_tuple(node.text), self._context.offsets
        if offset in offsets:
            return f"near({offsets.index(offset)})"
        # Published models have such rules but never reach them, so it is only a warning.
        problem = f"the rule reads {outside_neighbourhood(offset, offsets)}"
        if self._is_first:
            raise self._at(node).error(problem)
        self._at(node).warn(problem)
        self._line(f"require(False, {self._emitted.fault(self._at(node), problem)})")
        return "nan"

    def _variable(self, node: Node) -> str:
        name, names = node.text.strip("$:= "), self._context.variables
        if name not in names:
            advice = suggest(name, names) if names else "List it under `statevariables`."
            raise self._at(node).error(f"there is no state variable {name!r}. {advice}")
        self._emitted.uses.add("variables")
        return (
            f"floats_at(Space(m, {SPACE_AT}).variables)[place * {len(names)} + {names.index(name)}]"
        )

    def _on_port(self, node: Node) -> str:
        function, port = re.split(r" ?\( ?", node.text)
        self._require_count(node, function, int(function == "send"))
        if function == "send":
            if port == "out":
                raise self._at(node).error(
                    "`out` carries what the cell publishes. Send on another port."
                )
            value, sends = self._plain(node.parts[0]), self._context.sends
            if port not in sends:
                self._at(node).warn(
                    f"no link starts at a cell's port {port!r}, so this sends nothing."
                )
                return "0.0"
            self._emitted.uses.add("send")
            return self._step(f"emit(m, {sends.index(port)}, {value})", repeats=False)
        if not self._set.for_input:
            raise self._at(node).error("portValue is only for the rules of a portInTransition.")
        inputs = self._context.inputs
        if port != "thisport" and port not in inputs:
            self._at(node).warn(f"no link ends at a cell's port {port!r}, so this is undefined.")
            return "nan"
        return self._step(f"received(m, {-1 if port == 'thisport' else inputs.index(port)})")

    def _require_count(self, node: Node, name: str, count: int) -> None:
        if len(node.parts) != count:
            takes = {"send": "a port and a value", "portvalue": "a port"}.get(name)
            raise self._at(node).error(f"{name} takes {takes or f'{count} argument(s)'}.")

    def _call(self, node: Node, name: str) -> tuple[str, bool]:
        if name == "t" or (name == "f" and not node.parts):
            self._require_count(node, name, 0)
            return "TRUE" if name == "t" else "FALSE", True
        if name in ("if", "ifu"):
            self._require_count(node, name, len(name) + 1)
            test, given = self._condition(node.parts[0]), list(map(self._value, node.parts[1:]))
            return f"{'choose' if name == 'ifu' else 'pick'}({', '.join([test, *given])})", False
        formula = self._formula(node, name)
        self._require_count(node, name, ("{a}" in formula) + ("{b}" in formula))
        if name in FORMULAS and re.fullmatch(r"[\w(){}, .]+", formula) and "(m," not in formula:
            text = formula.format(**dict(zip("ab", map(self._value, node.parts), strict=False)))
            return f"clamped({text})", False
        text = formula.format(**dict(zip("ab", map(self._plain, node.parts), strict=False)))
        if name in TESTS:
            return self._step(f"truth({text})", "c"), True
        if name in RANDOM:
            self._drew = True
            self._emitted.uses.add("random")
        is_bounded = name not in FORMULAS and name not in RANDOM
        return self._step(
            text if is_bounded else f"clamped({text})", repeats=name not in RANDOM
        ), False

    def _formula(self, node: Node, name: str) -> str:
        if name.lstrip("-") in CONSTANTS:
            return repr(CONSTANTS[name.lstrip("-")] * (-1 if name[0] == "-" else 1))
        if name in COUNTS or name == "statecount":
            return f"count(m, values, {COUNTS.get(name, '{a}')})"
        if name in ("time", "cellpos"):
            self._emitted.uses.add(name)
            return f"Space(m, {SPACE_AT}).now" if name == "time" else "position(m, place, {a})"
        if formula := FORMULAS.get(name) or RANDOM.get(name) or TESTS.get(name):
            return formula
        names = [*CONSTANTS, *COUNTS, *FORMULAS, *RANDOM, *TESTS, *_OTHER_NAMES]
        raise self._at(node).error(
            f"there is no function or constant {name[:40]!r}. {suggest(name, names)}"
        )


def _literal(text: str) -> str:
    value = single(min(max(float(text), -LARGEST), LARGEST))
    return f"({value!r})" if text[0] == "-" else repr(value)
