"""Writes a random function from a seed, by filling in the templates beside this file.

A hole is in backquotes:

    `int`         an expression of that type
    `a,b,c`       one of these; each is a hole or else plain text, as `'int` is
    `@int`        a place that can be assigned to: a variable or an attribute
    `$int`        a variable
    `+int`        a new variable of a comprehension or a function, which may shadow another
    `int*`        an expression that may use the template's new variables
    `x=@int`      names the hole, so that `x` repeats it
    `block`       statements; in a `loop` they may break, and the number of turns is bounded
    `show`        a statement that records a value; `assign` assigns one

A template that starts with ! is only for a component, with % only for a cell's rule, and with ? is
at the edge of the subset.
"""

import random
import re
from pathlib import Path
from typing import NamedTuple

from tests.compiler.random_programs.prelude import SAMPLES

_HOLE = re.compile(r"`(?:([a-z])=)?([^`]*)`")
_IMMUTABLE = """int float number bool str maybe np_float np_int np_bool frozen pair tuple point
    batch colour level policy""".split()
_COMMON = "int int float number number bool bool ints ints".split()
_UNSHARED = "job jobs job_set job_table order token tokens money rows groups".split()
_UNSHARED += "vector int_vector mask grid".split()
"""A cell's rule makes these anew, since it may not change what all cells share."""


def _read(name, separator):
    text = re.sub(r"(?m)^#.*\n", "", Path(__file__).with_name(name).read_text())
    _, *parts = re.split(r"(?m)^\[([a-z_]+)\]\n", text)
    return {
        title: body.strip().split(separator)
        for title, body in zip(parts[::2], parts[1::2], strict=True)
    }


TEMPLATES = _read("expressions.txt", "\n") | _read("statements.txt", "\n\n")


class Function(NamedTuple):
    lines: list[str]
    data: dict[str, str]
    """The type of each attribute that it reads, or for a rule of each constant."""
    logs: int
    """How many lists it records values in. Without any, it returns one number for them all."""


class Writer:
    """`mode` is transition, results or rule. `data` may have another function's attributes."""

    def __init__(self, seed, mode, data=()):
        self.random, self.mode = random.Random(f"{mode} {seed}"), mode
        self.data, self.variables, self.start = dict(data), {}, []
        self.logs = self.names = 0
        self.prefix = f"C{seed}_" if mode == "rule" else "self."

    def function(self, first=None):
        """`first` names the templates of a statement to begin with, which use the jobs."""
        body = [self.fill(self.template(first), {}, 1)] if first else []
        self.data |= {f"{kind}1": kind for kind in ("jobs", "job_set", "job_table") if first}
        body += [self.statement({}, 2) for _ in range(self.random.choice((1, 1, 2)))]
        body += [self.show(kind, name) for name, kind in list(self.variables.items())]
        start = ["turns = 0"] * any("turns" in line for line in body) + self.start
        if self.mode != "transition":
            start, body = ["total = 0.0", *start], [*body, "return total"]
        return Function("\n".join([*start, *body]).split("\n"), self.data, self.logs)

    def template(self, kind):
        barred = "!" if self.mode == "rule" else "%"
        found = [text for text in TEMPLATES[kind] if not text.startswith(barred)]
        weights = [0.3 if text[0] == "?" else 3 if text[0] == "%" else 1 for text in found]
        return self.random.choices(found, weights)[0].lstrip("?!%")

    def fill(self, text, scope, depth):
        """`scope` has the types of the variables of the comprehensions and functions around."""
        named, inner, declared = {}, dict(scope), {}
        for hole in _HOLE.finditer(text):
            if hole[2][:1] == "+" and hole[2][1:].isidentifier():
                taken = set(declared.values())
                declared[hole.start()] = name = self.new_name(hole[2][1:], scope, taken)
                inner[name], named[hole[1]] = hole[2][1:], name
        named.pop(None, None)
        for hole in _HOLE.finditer(text):
            if hole[1] and hole[1] not in named:
                named[hole[1]] = self.hole(hole[2], scope, inner, depth)

        def one(hole):
            if hole.start() in declared:
                return declared[hole.start()]
            filled = named.get(hole[1] or hole[2]) or self.hole(hole[2], scope, inner, depth)
            line = text[: hole.start()].rpartition("\n")[2]
            return filled.replace("\n", "\n" + " " * (len(line) - len(line.lstrip())))

        return _HOLE.sub(one, text)

    def hole(self, text, scope, inner, depth):
        text = self.random.choice(text.split(","))
        if text.startswith("'"):
            return text[1:]
        word, _, kind = text.partition(":")
        if word in ("show", "assign"):
            kind = kind or self.random.choice([*SAMPLES, *_COMMON * 5])
            value = self.expression(kind, scope, self.random.choice((1, 2, 2)), compound=True)
            if word == "show":
                return self.show(kind, value)
            return f"{self.place(kind, scope)} = {value}"
        if text in ("block", "loop"):
            return self.block(scope, depth - 1, is_loop=text == "loop")
        if text == "change":
            return self.fill(self.template(text), scope, 2)
        if text[:1] in ("@", "$") and text[1:] in SAMPLES:
            return (self.place if text[0] == "@" else self.variable)(text[1:], scope)
        if text.removesuffix("*") in TEMPLATES:
            return self.expression(
                text.removesuffix("*"), inner if "*" in text else scope, depth - 1
            )
        return text

    def new_name(self, kind, scope, taken):
        known = sorted({*self.variables, *scope} - taken)
        if kind != "name" and known and self.random.random() < 0.15:
            return self.random.choice(known)
        self.names += 1
        return f"v{self.names}"

    def statement(self, scope, depth):
        if depth <= 0:
            return self.hole("show,assign,change", scope, scope, 1)
        return self.fill(self.template("statement"), scope, depth)

    def block(self, scope, depth, *, is_loop):
        lines = [self.statement(scope, depth - (self.random.random() < 0.7))]
        if is_loop:
            if self.random.random() < 0.3:
                leave = self.random.choice(("break", "continue"))
                lines.insert(0, f"if {self.expression('bool', scope, 1)}:\n    {leave}")
            lines.insert(0, "turns += 1\nif turns > 6:\n    break")
        return "\n".join(lines)

    def show(self, kind, value):
        if self.mode != "transition":
            return f"total = 0.5 * total + digest({value})"
        self.logs += 1
        return f"self.log{self.logs}.append({value})"

    def expression(self, kind, scope, depth, *, compound=False):
        bound = [name for name, each in scope.items() if each == kind]
        if bound and self.random.random() < 0.6:
            return self.random.choice(bound)
        if kind not in SAMPLES:
            return self.fill(self.template(kind), scope, depth + (kind != "each"))
        if compound or (depth > 0 and self.random.random() < 0.6):
            return self.fill(self.template(kind), scope, depth)
        return self.place(kind, scope)

    def place(self, kind, scope):
        is_local = self.mode == "rule" or self.random.random() < 0.3
        return self.variable(kind, scope) if is_local else self.datum(kind)

    def datum(self, kind):
        name = f"{kind}{self.random.choice('112')}"
        self.data[name] = kind
        return self.prefix + name

    def variable(self, kind, scope):
        name = f"my_{kind}{self.random.choice('112')}"
        while name in scope:
            name += "_"
        if name not in self.variables:
            self.start.append(f"{name} = {self.first_value(kind)}")
            self.variables[name] = kind
        return name

    def first_value(self, kind):
        if self.mode != "rule":
            return self.datum(kind)
        if kind == "int":
            return self.random.choice(("cell.value", "cell[0, 1]", "sum(cell.neighbours) % 9"))
        if kind in _UNSHARED:
            return f"fresh_{kind}(cell.value)"
        return self.datum(kind) + ("" if kind in _IMMUTABLE else ".copy()")
