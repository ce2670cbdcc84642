"""Rules written in Python, to numba source, by the compiled engine's translator.

A rule's closure and the constants of a list of rules are loaded, not written into the code, so
changing them compiles nothing.
"""

import threading
from contextlib import suppress
from functools import partial
from itertools import count
from typing import Any

import numpy as np

from devs_kernel.cells import view
from devs_kernel.cells.definition import Code, Definition
from devs_kernel.cells.header import NO_RESULT, SPACE, SPACE_AT, STEPS_AT
from devs_kernel.cells.view import CellWorld
from devs_kernel.core.errors import CompileError
from devs_kernel.engines.compiled.changes import Snapshot
from devs_kernel.engines.compiled.loading import Loader, Misfit
from devs_kernel.engines.compiled.memory import RUN, Fault
from devs_kernel.engines.compiled.store import TOP, Ledger, Memory
from devs_kernel.engines.compiled.translate import calls, comparisons, containers, numbers, values
from devs_kernel.engines.compiled.translate.frame import Dead, Frame
from devs_kernel.engines.compiled.translate.kinds import (
    ALTERED,
    FLOAT,
    MIXED,
    NONE,
    WRITTEN,
    Array,
    Kind,
    Object,
    Refused,
    Seq,
    Struct,
    cells_of,
    is_number,
    reachable,
    tuple_of,
)
from devs_kernel.engines.compiled.translate.program import Module, glue_frame, settle
from devs_kernel.engines.compiled.translate.values import Value, integer, later
from devs_kernel.engines.compiled.translate.world import Version

Sets = list[tuple[Any, bool]]
_MOST_KEPT = 32
_TOO_MUCH = "very long lists, or over 1,000 sends. Do less in one rule."
_kept: list[tuple[Any, "_Linker", Module]] = []
_lock = threading.Lock()


def translated(sets: Sets, definition: Definition) -> Code:
    """An earlier translation if these rules fit it, else a new one."""
    forms = [
        (callable(rule) or [list(map(callable, row)) for row in rule], port) for rule, port in sets
    ]
    key = definition.layers, definition.geometry.offsets, definition.send_names, forms
    with _lock:
        earlier = [(linker, module) for other, linker, module in _kept if other == key]
    for linker, module in earlier:
        if module.is_current():
            with suppress(Misfit):
                return linker.code(module, sets)
    linker = _Linker(sets, definition)
    module = settle(
        linker.world, partial(linker.survey, sets), linker.link, definition.geometry.name
    )
    with _lock:
        _kept[:] = [(key, linker, module), *_kept[: _MOST_KEPT - 1]]
    try:
        return linker.code(module, sets)
    except Misfit as misfit:
        raise CompileError(f"{definition.geometry.name}: a rule cannot take {misfit}") from None


def vocabulary() -> dict[str, Any]:
    from devs_kernel.cells.native.cell import post
    from devs_kernel.engines.compiled.native.runtime import VOCABULARY

    return VOCABULARY | {"post": post}


class _Linker:
    def __init__(self, sets: Sets, definition: Definition) -> None:
        self.world = CellWorld(definition)
        self._callables = [callable(r) or [list(map(callable, row)) for row in r] for r, _ in sets]
        self._for_inputs = [for_input for _, for_input in sets]
        self._versions = [Version(self.world.cell(FLOAT)) for _ in sets]
        self._kinds: list[Kind] = []

    def survey(self, sets: Sets) -> None:
        kind_of = self.world.kind_of
        for rule, _ in sets:
            if callable(rule):
                self._kinds.append(kind_of(rule))
            else:
                rows = [
                    [kind_of(value), kind_of(delay), kind_of(test)] for value, delay, test in rule
                ]
                self._kinds.append(
                    tuple_of(tuple_of([a, MIXED if is_number(b) else b, c]) for a, b, c in rows)
                )

    def link(self) -> Module:
        lines = ['@jit("iiif", "f")', "def {}(m, rule, port, place, unused):"]
        for number in range(len(self._kinds)):
            lines += [f"    if rule == {number}:", f"        return {self._rule(number)}(m, place)"]
        self._require_unchanged()
        return Module(self.world, "\n".join([*lines, f"    return {NO_RESULT}"]))

    def _rule(self, number: int) -> str:
        f = glue_frame(self.world, self._versions[number])
        with suppress(Dead):
            if "neighbours" in self.world.uses:
                self._gather(f)
            given = [values.pack([integer("place")], view.Cell, ["place"])]
            if self._for_inputs[number]:
                given.append(view.from_words(f, lambda k, _: view.of_layer(k, "message")))
            rule = values.load(f, self._kinds[number], f"m[run.parts + {number}]")
            rows = self._callables[number]
            if isinstance(rows, list):
                self._first_true(f, rule, rows, given)
            f.dispatch(calls.call(f, rule, given), partial(self._give, f))
        return calls.finish(f, "rule", ["place"], "i")

    def _gather(self, f: Frame) -> None:
        """Fill the one tuple that stands for every cell's neighbours."""
        kind, k = self.world.around.cell.kind, f.temporary("0")
        begin = f.temporary(f"List(m, {view.field('around')}).begin")

        def turn() -> None:
            f.leave_unless(f"({k} < {len(self.world.offsets) - 1})")
            value = view.value_at(f, integer(f"(place + m[{STEPS_AT + 1} + {k}])"))
            stored = f.share(values.convert(f, value, kind))
            values.store(f, stored, f"{begin} + {k} * {values.width(kind)}")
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
        if result.kind == NONE:
            f.emit(f"return {NO_RESULT}")
            raise Dead
        is_tuple = isinstance(result.kind, Struct) and result.kind.is_tuple
        if not is_tuple or containers.length(f, result).constant != 2:
            f.stop()
        value, delay = f.share(result).parts()
        word = f.share(numbers.as_float(f, delay)).word
        f.require(f"(0.0 <= {word} < inf)")
        view.to_words(f, value, lambda number: view.of_layer(number, "result"))
        f.emit(f"return {word}")
        raise Dead

    def _require_unchanged(self) -> None:
        """A rule that changed something outside itself would depend on the order of the cells."""
        kinds = [*self._kinds, *(kind for _, kind in self.world.constants)]
        for kind in reachable(kinds, self.world.fields):
            is_fixed = isinstance(kind, Seq) and kind.cls in (tuple, frozenset)
            mark = ALTERED if isinstance(kind, Array | Object) else WRITTEN
            is_changed = any(mark in x.marks for x in cells_of(kind, self.world.fields))
            if (is_changed and not is_fixed) or kind == Object(count):
                raise Refused(
                    f"changing a {kind} that all cells share, since they have no order. "
                    "Keep what changes in a layer."
                )

    def code(self, module: Module, sets: Sets) -> Code:
        """May raise `Misfit`."""
        world = self.world

        def load(memory: Memory) -> Ledger:
            ledger = Ledger(list(world.strings), {})
            loader = Loader(world, memory, ledger, dict(world.shapes), {})
            rules = [
                loader.block([(rule, kind)])
                for (rule, _), kind in zip(sets, self._kinds, strict=True)
            ]
            memory.m[RUN.at["parts"]] = loader.integers(rules)
            memory.m[RUN.at["constants"]] = loader.block(world.constants)
            if "neighbours" in world.uses:
                blank = [world.layers.zero] * (len(world.offsets) - 1)
                memory.m[SPACE_AT + SPACE.at["around"]] = loader.messages(
                    world.around.cell.kind, blank
                )
            loader.load_lookups()
            return ledger

        def problem(fault: int) -> str:
            return _TOO_MUCH if fault == Fault.NO_ROOM else world.problem(fault)

        def is_current() -> bool:
            return module.is_current() and not snapshot.changed()

        trial = np.zeros(STEPS_AT, np.int64)
        trial[TOP] = STEPS_AT
        ledger = load(Memory(trial))
        snapshot = Snapshot(world, [*ledger.objects.values(), *ledger.opaque])
        is_local = not world.uses - {"neighbours"}
        facts = "rng" in world.uses, is_local, problem, is_current
        return Code(module.key, module.source, vocabulary, load, *facts)
