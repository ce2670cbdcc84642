"""Translates rules that are written in Python to numba source.

A rule's closure and the constants of a list of rules are loaded, not written into the code, so
changing them compiles nothing.
"""

from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from itertools import count
from typing import Any

import numpy as np

from devs_kernel.cells import intrinsics
from devs_kernel.cells.definition import Code, Definition
from devs_kernel.cells.header import NO_RESULT, SPACE, SPACE_AT, STEPS_AT
from devs_kernel.cells.intrinsics import RuleContext
from devs_kernel.compiler import RUN, TOP, Fault, Generated, Memory
from devs_kernel.compiler.extension import (
    Frame,
    Marshaller,
    Module,
    ObjectTable,
    Snapshot,
    Specialization,
    Translations,
    TypeMismatch,
    Unreachable,
    Value,
    calls,
    comparisons,
    containers,
    fixed_point,
    glue_frame,
    integer,
    later,
    numbers,
    values,
)
from devs_kernel.compiler.extension import types as ty
from devs_kernel.core.errors import CompileError

Sets = list[tuple[Any, bool]]
_OUT_OF_ROOM = "very long lists, or over 1,000 sends. Do less in one rule."


@dataclass
class _Rules(Module):
    linker: "_Linker"


_translations = Translations[_Rules]()


def translated(sets: Sets, definition: Definition) -> Code:
    """Return the rules' code, reusing an earlier translation if they fit it."""
    forms = [
        (callable(rule) or [list(map(callable, row)) for row in rule], port) for rule, port in sets
    ]
    key = definition.layers, definition.geometry.offsets, definition.send_names, forms
    for module in _translations.matching(key):
        with suppress(TypeMismatch):
            return module.linker.code(module, sets)
    linker = _Linker(sets, definition)
    infer = partial(linker.infer_state, sets)
    module = fixed_point(linker.context, infer, linker.link, definition.geometry.name)
    try:
        return linker.code(_translations.add(key, module), sets)
    except TypeMismatch as mismatch:
        raise CompileError(
            f"{definition.geometry.name}: a rule does not support {mismatch}"
        ) from None


class _Linker:
    def __init__(self, sets: Sets, definition: Definition) -> None:
        self.context = RuleContext(definition)
        self._callables = [callable(r) or [list(map(callable, row)) for row in r] for r, _ in sets]
        self._for_inputs = [for_input for _, for_input in sets]
        self._specializations = [Specialization(self.context.new_tvar(ty.FLOAT)) for _ in sets]
        self._types: list[ty.Type] = []

    def infer_state(self, sets: Sets) -> None:
        infer = self.context.infer
        for rule, _ in sets:
            if callable(rule):
                self._types.append(infer(rule))
            else:
                rows = [[infer(value), infer(delay), infer(test)] for value, delay, test in rule]
                self._types.append(
                    ty.tuple_of(
                        ty.tuple_of([a, ty.MIXED if ty.is_number(b) else b, c]) for a, b, c in rows
                    )
                )

    def link(self) -> _Rules:
        lines = ['@jit("iiif", "f")', "def {}(m, rule, port, place, unused):"]
        for number in range(len(self._types)):
            lines += [f"    if rule == {number}:", f"        return {self._rule(number)}(m, place)"]
        self._require_unchanged()
        return _Rules(self.context, "\n".join([*lines, f"    return {NO_RESULT}"]), self)

    def _rule(self, number: int) -> str:
        f = glue_frame(self.context, self._specializations[number])
        with suppress(Unreachable):
            if "neighbours" in self.context.uses:
                self._gather(f)
            given = [values.pack([integer("place")], intrinsics.Cell, ["place"])]
            if self._for_inputs[number]:
                given.append(
                    intrinsics.from_words(f, lambda k, _: intrinsics.of_layer(k, "message"))
                )
            rule = values.load(f, self._types[number], f"m[run.parts + {number}]")
            rows = self._callables[number]
            if isinstance(rows, list):
                self._first_true(f, rule, rows, given)
            f.dispatch(calls.call(f, rule, given), partial(self._give, f))
        return calls.finish(f, "rule", ["place"], "i")

    def _gather(self, f: Frame) -> None:
        """Fill the one tuple that is reused for every cell's neighbours."""
        typ, k = self.context.around.item.type, f.temporary("0")
        begin = f.temporary(f"List(m, {intrinsics.field('around')}).begin")

        def turn() -> None:
            f.leave_unless(f"({k} < {len(self.context.offsets) - 1})")
            value = intrinsics.value_at(f, integer(f"(place + m[{STEPS_AT + 1} + {k}])"))
            stored = f.share(values.convert(f, value, typ))
            values.store(f, stored, f"{begin} + {k} * {values.width(typ)}")
            f.emit(f"{k} += 1")

        f.loop(turn)

    def _first_true(
        self, f: Frame, rule: Value, rows: list[list[bool]], given: list[Value]
    ) -> None:
        def part(value: Value, is_function: bool) -> Value:
            return f.share(calls.call(f, value, given) if is_function else value)

        def chosen(row: list[Value], functions: list[bool]) -> Value:
            delay = part(row[1], functions[1])
            return self._give(f, values.pack([part(row[0], functions[0]), delay]))

        for row, functions in zip(map(Value.parts, rule.parts()), rows, strict=True):
            test = comparisons.truth(f, part(row[2], functions[2]))
            f.when(test.word, later(chosen, row, functions))
        f.stop()

    def _give(self, f: Frame, result: Value) -> Value:
        if result.type == ty.NONE:
            f.emit(f"return {NO_RESULT}")
            raise Unreachable
        is_tuple = isinstance(result.type, ty.Struct) and result.type.is_tuple
        if not is_tuple or containers.length(f, result).constant != 2:
            f.stop()
        value, delay = f.share(result).parts()
        word = f.share(numbers.as_float(f, delay)).word
        f.require(f"(0.0 <= {word} < inf)")
        intrinsics.to_words(f, value, lambda number: intrinsics.of_layer(number, "result"))
        f.emit(f"return {word}")
        raise Unreachable

    def _require_unchanged(self) -> None:
        """Refuse a rule that changes shared state, which would depend on the order of the cells."""
        types = [*self._types, *(typ for _, typ in self.context.constants)]
        for typ in ty.reachable(types, self.context.fields):
            is_fixed = isinstance(typ, ty.Container) and typ.cls in (tuple, frozenset)
            mark = ty.ALTERED if isinstance(typ, ty.Array | ty.Object) else ty.WRITTEN
            is_changed = any(mark in x.marks for x in ty.tvars_of(typ, self.context.fields))
            if (is_changed and not is_fixed) or typ == ty.Object(count):
                raise ty.Unsupported(
                    f"changing a {typ} that all cells share, since they have no order. "
                    "Keep what changes in a layer."
                )

    def code(self, module: Module, sets: Sets) -> Code:
        """Return the code for these rules, or raise `TypeMismatch` if they do not fit it."""
        context = self.context

        def load(memory: Memory) -> ObjectTable:
            object_table = ObjectTable(list(context.strings), {})
            marshaller = Marshaller(context, memory, object_table, dict(context.shapes), {})
            rules = [
                marshaller.block([(rule, typ)])
                for (rule, _), typ in zip(sets, self._types, strict=True)
            ]
            memory.m[RUN.at["parts"]] = marshaller.integers(rules)
            memory.m[RUN.at["constants"]] = marshaller.block(context.constants)
            if "neighbours" in context.uses:
                blank = [context.layers.zero] * (len(context.offsets) - 1)
                memory.m[SPACE_AT + SPACE.at["around"]] = marshaller.messages(
                    context.around.item.type, blank
                )
            marshaller.load_lookups()
            return object_table

        def problem(fault: int) -> str:
            return _OUT_OF_ROOM if fault == Fault.NO_ROOM else context.problem(fault)

        def is_current() -> bool:
            return module.is_current() and not snapshot.changed()

        trial = np.zeros(STEPS_AT, np.int64)
        trial[TOP] = STEPS_AT
        object_table = load(Memory(trial))
        snapshot = Snapshot(context, [*object_table.objects.values(), *object_table.opaque])
        is_local = not context.uses - {"neighbours"}
        facts = "rng" in context.uses, is_local, problem, is_current
        return Code(
            Generated(module.key, module.source, f"{__package__}.native.cell"), load, *facts
        )
