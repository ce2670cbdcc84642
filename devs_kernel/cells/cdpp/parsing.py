"""Parses the rules of a section into syntax trees.

Conditions and numbers share one grammar, since a parenthesis can begin either. `emitting` checks
that each is where it belongs.
"""

import re
from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

from lark import Lark, Token, Transformer, UnexpectedInput

from devs_kernel.cells.cdpp.lexer import Word
from devs_kernel.cells.cdpp.sections import Section, Text

_GRAMMAR = r"""
start: rule*
rule: item [assignments] item "{" logic "}"
?item: NUMBER -> number | NAME -> name | UNDEFINED -> number | "{" logic "}"
assignments: "{" (ASSIGN logic ";"*)* "}"
?logic: negation | logic (AND | OR | XOR | IMP | EQV) negation -> binary
?negation: comparison | NOT negation -> negation
?comparison: sum | sum RELATION sum -> binary
?sum: term | sum ADD term -> binary
?term: atom | term MULTIPLY atom -> binary
?atom: NUMBER -> number | UNDEFINED -> number | CELL -> cell | VARIABLE -> variable
     | NAME -> name | NAME "(" [logic ("," logic)*] ")" -> call | "(" logic ")"
     | ON_PORT ["," logic] ")" -> on_port

AND: "and"
OR: "or"
XOR: "xor"
IMP: "imp"
EQV: "eqv"
NOT: "not"
RELATION: /!=|<=|>=|[=<>]/
ADD: /[-+]/
MULTIPLY: /[*\/]/
UNDEFINED: "?"
NUMBER: /[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)/
CELL.2: /\( ?[-+]?[0-9]{1,9}( ?, ?[-+]?[0-9]{1,9})+ ?\)/
ASSIGN.2: /\$\w+ ?:=/
VARIABLE: /\$\w+/
ON_PORT.2: /(portvalue|send) ?\( ?[^ (),]+/
NAME: /-?[a-z_]\w*/
%ignore " "
"""
_NOT_COVERED = {
    "~": "a neighbour's port (~)",
    "[": "a tuple value ([a,b])",
    "!": "a tuple's item (!)",
}


class Node(NamedTuple):
    """`start` is where it begins in the rule set's text."""

    kind: str
    text: str
    start: int
    parts: tuple["Node", ...] = ()


class Rule(NamedTuple):
    value: Node
    assignments: tuple[Node, ...]
    delay: Node
    condition: Node


def _node(kind: str, token: Token, *parts: Node | None) -> Node:
    return Node(kind, str(token), token.start_pos or 0, tuple(filter(None, parts)))


def _led_by_token(kind: str) -> Callable[[Any, list[Any]], Node]:
    return lambda self, children: _node(kind, *children)


class _Builder(Transformer[Token, list[Rule]]):
    number, name, cell, variable = map(_led_by_token, ("number", "name", "cell", "variable"))
    call, on_port, negation = map(_led_by_token, ("call", "on_port", "not"))

    def binary(self, children: list[Any]) -> Node:
        return _node("binary", children[1], children[0], children[2])

    def assignments(self, children: list[Any]) -> tuple[Node, ...]:
        return tuple(_node("assign", *children[k : k + 2]) for k in range(0, len(children), 2))

    def rule(self, children: list[Any]) -> Rule:
        return Rule(children[0], children[1] or (), children[2], children[3])

    def start(self, children: list[Rule]) -> list[Rule]:
        return children


@cache
def _parser() -> Lark:
    return Lark(_GRAMMAR, parser="lalr", transformer=_Builder())


def _without_notes(words: list[Word]) -> list[Word]:
    """CD++ drops every rule after a stray word. Here only the stray words go, with a warning."""
    last = max((k for k, word in enumerate(words) if "}" in word.text), default=len(words))
    whole = "".join(word.text for word in words[: last + 1])
    rest = words[last].text.rpartition("}")[2] if last < len(words) else ""
    stray = [words[last].further(len(words[last].text) - len(rest))] if rest else []
    stray += words[last + 1 :]
    if not stray or whole.count("{") != whole.count("}") or re.match(r"[-\d?{]", stray[0].text):
        return words
    stray[0].warn(f"{stray[0].text[:40]!r} follows a rule, and is ignored. Begin a comment with %.")
    return [*words[:last], words[last]._replace(text=words[last].text.removesuffix(rest))]


def parse_rules(section: Section) -> tuple[list[Rule], Text]:
    for key, entries in section.entries.items():
        if key not in ("rule", "else") and any("{" in word.text for word in section.words(key)):
            entries[0][0].warn(f"the key {key!r} is ignored, with what follows it. Is it `rule`?")
    words = [word for _, each in section.entries.get("rule", ()) for word in _without_notes(each)]
    text = Text(words, section.head)
    try:
        rules: Any = _parser().parse(text.text)
    except UnexpectedInput as error:
        token = getattr(error, "token", None)
        if token is not None and token.type == "$END":
            problem = "the last rule is not complete"
            word = text.at(len(text.text))
        else:
            word = text.at(error.pos_in_stream or 0)
            if word.text[:1] in _NOT_COVERED and not word.text.startswith("!="):
                what = _NOT_COVERED[word.text[0]]
                raise word.error(f"{what} is not supported. Use a layer for each value.") from None
            problem = f"{word.text[:40]!r} is not expected here"
        raise word.error(
            f"{problem}. A rule is like `{{ (0,0) + 1 }} 100 {{ (0,1) = 1 }}`."
        ) from None
    return rules, text
