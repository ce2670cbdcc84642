"""Builds one generated function: its lines, branches, loops and variables."""

import ast
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import partial, reduce
from typing import Any, NamedTuple, NoReturn

from ..backend.layout import Fault
from . import types as ty
from . import values
from .context import (
    Names,
    ReachingAssignments,
    Site,
    Specialization,
    TranslationContext,
    local_name,
    word_names,
)
from .scopes import RESERVED, Scope, merged
from .values import ZEROS, Value

Thunk = Callable[[], Value]
_FIXED = re.compile(r"t\d+|this|-?[\d.][\d.e+-]*|True|False|-?inf|nan|S_\w*")
_MAY_FAULT = re.compile(r"\b(?!(?:int|float|abs|floor|ceil|rint|bits_of|float_of)\()[a-z]\w*\(")


class Unreachable(Exception):
    """Raised while translating when control cannot get past the line just emitted."""


@dataclass
class _Loop:
    key: Any
    exits: list[ReachingAssignments] = field(default_factory=list)
    flag: str | None = None
    """The variable that is set to leave this loop from a loop inside it."""
    passing: set[str] = field(default_factory=set)
    """The flags of the outer loops that are left from within this one."""


class UserLoop(NamedTuple):
    """A `for` or a `while`. One over a generator expression can be several loops here."""

    depth: int
    unbroken: str | None
    """The variable that tells its `else` whether there was a break."""


class _At:
    """The context manager of `Frame.at`. One is entered for every node, so it must be fast."""

    def __init__(self, frame: "Frame", node: ast.AST) -> None:
        self._frame, self._node, self._outer = frame, node, frame.site

    def __enter__(self) -> None:
        self._frame.site = Site(self._frame.scope.source, self._node, "", self._outer)

    def __exit__(self, cls: object, error: object, traceback: object) -> None:
        if isinstance(error, ty.Unsupported):
            error.site = error.site or self._frame.site.users(str(error))
        self._frame.site = self._outer


class Frame:
    def __init__(
        self, context: TranslationContext, specialization: Specialization, scope: Scope
    ) -> None:
        self.context, self.specialization, self.scope = context, specialization, scope
        self.lines: list[str] = []
        self.site = Site(scope.source, scope.source.node)
        self.reach: ReachingAssignments = {}
        self.names = Names(*RESERVED)
        self.this: type | None = None
        """The class of the first argument, whose attributes are reached through `self`."""
        self.user_loops: list[UserLoop] = []
        self.no_effects: str | None = None
        """What to refuse if the code being translated has a side effect."""
        self.preamble: dict[str, None] = {}
        self._temporaries = 0
        self._loops: list[_Loop] = []
        self._word_names: dict[Any, list[str]] = {}

    def emit(self, line: str) -> None:
        self.lines.append(line)

    def temporary(self, word: str | None = None) -> str:
        self._temporaries += 1
        if word is not None:
            self.emit(f"t{self._temporaries} = {word}")
        return f"t{self._temporaries}"

    def pin(self, value: Value, *, variables: bool = True) -> Value:
        """Copy the value into temporaries, so that later lines cannot change it."""
        words = [
            word
            if (not variables and word.isidentifier()) or _FIXED.fullmatch(word)
            else self.temporary(word)
            for word in value.words
        ]
        return value.having(words)

    def share(self, value: Value) -> Value:
        return self.pin(value, variables=False)

    def checked(self, value: Value) -> Value:
        """Evaluate now the words that can fault, in case the caller never uses them."""
        if all(map(str.isidentifier, value.words)):
            return value
        return value.having(self.temporary(w) if _MAY_FAULT.search(w) else w for w in value.words)

    def in_order(self, thunks: Iterable[Thunk]) -> list[Value]:
        """Evaluate left to right. An earlier value is copied if a later one emits any line."""
        results: list[Value] = []
        for thunk in thunks:
            outer, self.lines = self.lines, []
            try:
                result = thunk()
            finally:
                inner, self.lines = self.lines, outer
                if inner:
                    results = [self.share(earlier) for earlier in results]
                self.lines += inner
            results.append(result)
        return results

    def assign(self, targets: Sequence[str], words: Sequence[str]) -> None:
        pairs = [pair for pair in zip(targets, words, strict=True) if pair[0] != pair[1]]
        for k, (target, word) in enumerate(pairs):
            in_memory = k > 0 and not target.isidentifier() and not _FIXED.fullmatch(word)
            if any(e in word for e, _ in pairs[:k]) or (in_memory and not word.isidentifier()):
                pairs[k] = target, self.temporary(word)
        self.lines += [f"{target} = {word}" for target, word in pairs]

    def key(self, what: object = None) -> tuple[Any, ...]:
        """A key for this place in the source, which is the same in every pass."""
        return *self.scope.inlined_at, self.site.node, what

    def place(self, what: object = None) -> ty.TypeVariable:
        """The type variable for the items of a list made at this spot."""
        key = self.key(what)
        if key not in self.specialization.places:
            self.specialization.places[key] = self.context.new_tvar()
        return self.specialization.places[key]

    @contextmanager
    def inside(self, scope: Scope) -> Iterator[None]:
        outer, self.scope = self.scope, scope
        try:
            yield
        finally:
            self.scope = outer

    def at(self, node: ast.AST) -> "_At":
        """Within it, a fault or a refusal is reported at this node."""
        return _At(self, node)

    # Side effects

    def effect(self) -> None:
        """Note that this line may change an object or a container, draw or send."""
        self.specialization.has_effects = True
        if self.no_effects:
            raise ty.Unsupported(self.no_effects)

    @contextmanager
    def forbidding_effects(self, problem: str | None) -> Iterator[None]:
        """Refuse side effects, in code that Python runs in another order or another number of
        times.

        `problem` is the message. With None, side effects are allowed again.
        """
        outer, self.no_effects = self.no_effects, problem
        try:
            yield
        finally:
            self.no_effects = outer

    # Faults

    def code(self, problem: str = "") -> int:
        site = self.site.users(problem)
        if site is None and problem:
            site = Site(self.site.source, self.site.node, problem)
        return self.context.site(site) if site else Fault.REFUSED.value

    def require(self, condition: str, problem: str = "") -> None:
        if condition == "False":
            self.stop(problem)
        if condition != "True":
            self.emit(f"require({condition}, {self.code(problem)})")

    def stop(self, problem: str = "") -> NoReturn:
        """Emit a fault where Python raises an error. `problem` is reported if Python does not."""
        self.emit(f"fail({self.code(problem)})")
        raise Unreachable

    # Branches

    def cases(self, branches: Sequence[tuple[str, Thunk]]) -> Value:
        """The value of the first branch whose condition holds. The last condition is not tested."""
        branches = [branch for branch in branches[:-1] if branch[0] != "False"] + [branches[-1]]
        sure = [k for k, (condition, _) in enumerate(branches) if condition == "True"]
        branches = branches[: sure[0] + 1] if sure else branches
        if len(branches) == 1:
            return branches[0][1]()
        outer, before, site = self.lines, self.reach, self.site
        arms: list[tuple[str, list[str], Value | None]] = []
        reaches = []
        try:
            for condition, thunk in branches:
                self.lines, self.reach, self.site, result = [], dict(before), site, None
                with suppress(Unreachable):
                    result = thunk()
                    reaches.append(self.reach)
                arms.append((condition, self.lines, result))
            typ = reduce(ty.join, [ty.NOTHING, *(value.type for *_, value in arms if value)])
            for k, (condition, self.lines, result) in enumerate(arms):
                arms[k] = condition, self.lines, result and values.convert(self, result, typ)
        finally:
            self.lines, self.reach, self.site = outer, merged(reaches) or before, site
        return self._join_arms(arms, typ)

    def _join_arms(self, arms: list[tuple[str, list[str], Value | None]], typ: ty.Type) -> Value:
        results = [value for *_, value in arms if value]
        if len(typ.words) == 1 and not any(lines for _, lines, _ in arms):
            choices = [f"{value.word} if {test} else" for test, _, value in arms[:-1] if value]
            return Value(typ, (f"({' '.join(choices)} {results[-1].word})",))
        if len(results) == 1 and all(len(lines) == 1 for _, lines, value in arms if not value):
            # The others only leave, so what follows needs no indenting.
            taken = next(k for k, arm in enumerate(arms) if arm[2])
            for test, lines, _ in arms[:taken]:
                self._block(f"if {test}:", lines)
            if rest := arms[taken + 1 :]:
                self._block(f"if not {arms[taken][0]}:", self._chain(rest))
            self.lines += arms[taken][1]
            return results[0]
        words = [self.temporary() for _ in typ.words]
        for _, lines, value in arms:
            lines += (
                [f"{a} = {b}" for a, b in zip(words, value.words, strict=True)] if value else []
            )
        self.lines += self._chain(arms)
        if not results:
            raise Unreachable
        return Value(typ, tuple(words))

    @staticmethod
    def _chain(arms: Sequence[tuple[str, list[str], object]]) -> list[str]:
        if len(arms) == 1:
            return arms[0][1]
        text = []
        for k, (test, lines, _) in enumerate(arms):
            if k < len(arms) - 1:
                text += [f"{'elif' if k else 'if'} {test}:", *_indented(lines or ["pass"])]
            elif lines:
                text += ["else:", *_indented(lines)]
        return text

    def _block(self, head: str, lines: list[str]) -> None:
        self.lines += [head, *_indented(lines or ["pass"])]

    def first_of(self, branches: Sequence[tuple[Thunk, Thunk]], otherwise: Thunk) -> Value:
        """`if`, `elif` and `else`. Tests that need no lines share one level of indenting."""
        flat = [(branches[0][0]().word, branches[0][1])]
        for test, body in branches[1:]:
            if flat[-1][0] == "True" or (word := self._as_word(test)) is None:
                break
            flat.append((word, body))
        rest = branches[len(flat) :]
        last = values.later(self.first_of, rest, otherwise) if rest else otherwise
        return self.cases([*flat, ("True", last)])

    def _as_word(self, test: Thunk) -> str | None:
        outer, reach, self.lines = self.lines, self.reach, []
        try:
            word = test().word
            return None if self.lines or self.reach != reach else word
        except (Unreachable, ty.Unsupported):
            return None
        finally:
            self.lines, self.reach = outer, reach

    def when(self, condition: str, action: Callable[[], object]) -> None:
        self.cases([(condition, values.effect(action)), ("True", values.effect(lambda: None))])

    def dispatch(self, value: Value, operation: Callable[[Value], Value]) -> Value:
        """Branch on which alternative of a union the value is, and apply the operation to each."""
        if not isinstance(value.type, ty.Union):
            return operation(value)
        value = self.share(value)
        assert isinstance(value.type, ty.Union)
        spans = enumerate(value.type.spans())
        return self._choose(
            [(f"({value.words[0]} == {k})", Value(o, value.words[a:b])) for k, (o, a, b) in spans],
            operation,
        )

    def _choose(self, found: list[tuple[str, Value]], operation: Callable[[Value], Value]) -> Value:
        refusals: list[ty.Unsupported] = []

        def attempt(option: Value) -> Value:
            try:
                return operation(option)
            except ty.Unsupported as refusal:  # an isinstance may keep this alternative away
                refusals.append(refusal)
                self.stop(str(refusal))

        try:
            return self.cases([(test, values.later(attempt, option)) for test, option in found])
        except Unreachable:
            if refusals:
                raise refusals[0] from None
            raise

    def split(self, value: Value, operation: Callable[[Value], Value]) -> Value:
        """Like `dispatch`, but a number is told apart by its class too."""

        def one(option: Value) -> Value:
            typ = option.type
            if not (isinstance(typ, ty.Number) and typ.is_tagged):
                return operation(option)
            word, tag = self.share(option).words
            found = []
            for cls in typ.classes:
                own = word if ty.number(cls).words == typ.words[0] else f"int({word})"
                found.append((f"({tag} == {ty.tag_of_class(cls)})", Value(ty.number(cls), (own,))))
            return self._choose(found, operation)

        return self.dispatch(value, one)

    def dispatch_all(self, operands: Sequence[Value], operation: Callable[..., Value]) -> Value:
        """`dispatch` on each of several operands."""
        if not operands:
            return operation()
        return self.dispatch(
            operands[0], lambda first: self.dispatch_all(operands[1:], partial(operation, first))
        )

    # Loops

    def loop(self, turn: Callable[[], object]) -> None:
        """Emit a loop whose body is `turn`, which must call `leave` to end it."""
        loop = _Loop(self.key(len(self._loops)))
        self.reach = merged([self.reach, self.specialization.loops.get(loop.key, self.reach)])
        outer, self.lines = self.lines, []
        self._loops.append(loop)
        try:
            with suppress(Unreachable):
                turn()
                self._note_back_edge()
        finally:
            self._loops.pop()
            inner, self.lines = self.lines, outer
        if loop.flag:
            self.emit(f"{loop.flag} = False")
        if len(inner) > 1 and inner[0].startswith("if not ") and inner[1] == "    break":
            self._block(f"while {inner[0].removeprefix('if not ')}", inner[2:])
        else:
            self._block("while True:", inner)
        for flag in sorted(loop.passing):
            self._block(f"if {flag}:", ["break"])
        if not loop.exits:
            raise Unreachable
        self.reach = merged(loop.exits)

    def _note_back_edge(self) -> None:
        known = self.specialization.loops.get(self._loops[-1].key)
        self.specialization.loops[self._loops[-1].key] = now = merged(
            [self.reach, known or self.reach]
        )
        if now != known:
            self._invalidate()

    def _invalidate(self) -> None:
        """Ask for another pass, because lines that were already emitted may be wrong."""
        self.context.changed, self.specialization.reads = True, None

    @property
    def depth(self) -> int:
        """How many loops are open."""
        return len(self._loops)

    def leave(self, depth: int = -1) -> NoReturn:
        """Break out of the innermost loop, or of all from the one at that depth inwards."""
        target, *inner = self._loops[depth:]
        if inner:
            target.flag = target.flag or self.temporary()
            self.emit(f"{target.flag} = True")
            for loop in inner:
                loop.passing.add(target.flag)
        self.emit("break")
        target.exits.append(self.reach)
        raise Unreachable

    def leave_unless(self, condition: str) -> None:
        self.cases([(condition, values.effect(lambda: None)), ("True", self.leave)])

    def next_iteration(self) -> NoReturn:
        self.emit("continue")
        self._note_back_edge()
        raise Unreachable

    # Variables. Assignments that one read can see are one variable, and have one type.

    def set_variable(self, name: str, value: Value, node: ast.AST | None = None) -> None:
        specialization, key = self.specialization, (*self.key(name), node)
        if key not in specialization.assignments:
            specialization.assignments[key] = len(specialization.variables)
            specialization.variables.append(self.context.new_tvar())
        tvar = specialization.variables[specialization.assignments[key]]
        value = values.convert(self, value, tvar.admit(value.type))
        self.assign(self._words(name, tvar), value.words)
        self.reach = {**self.reach, name: frozenset([specialization.assignments[key]])}
        if name in specialization.maybe_unset:
            self.emit(f"{self._flag(name)} = True")

    def get_variable(self, name: str) -> Value:
        reaching = self.reach.get(name, frozenset())
        tvars = [self.specialization.variables[k] for k in sorted(reaching - {None})]  # type: ignore[type-var,index]
        if not tvars:
            self.stop()
        for tvar in tvars[1:]:
            tvars[0].merge(tvar)
        words = self._words(name, tvars[0])
        if None in reaching:
            if name not in self.specialization.maybe_unset:
                self.specialization.maybe_unset.add(name)
                self._invalidate()
            self.require(self._flag(name))
            for word, letter in zip(words, tvars[0].type.words, strict=True):
                self.preamble[f"{word} = {ZEROS[letter]}"] = None
        return Value(tvars[0].type, tuple(words))

    def _words(self, name: str, tvar: ty.TypeVariable) -> list[str]:
        key = name, id(tvar.root), tvar.type
        if key not in self._word_names:
            wishes = word_names(local_name(name), tvar.type)
            self._word_names[key] = [self.names.new(wish) for wish in wishes]
        return self._word_names[key]

    def _flag(self, name: str) -> str:
        if name not in self._word_names:
            self._word_names[name] = [self.names.new(f"has_{name}")]
            self.preamble[f"{self._word_names[name][0]} = False"] = None
        return self._word_names[name][0]


def _indented(lines: list[str]) -> list[str]:
    return [f"    {line}" for line in lines]
