"""Builds a cell space from a section of `type : cell`."""

import math
import re
from collections.abc import Iterable
from functools import cached_property
from typing import Any

from devs_kernel.cells.arrays import require_room
from devs_kernel.cells.cdpp import emitting
from devs_kernel.cells.cdpp.emitting import Context, Emitted, RuleSet
from devs_kernel.cells.cdpp.initial import initial_values, initial_variables
from devs_kernel.cells.cdpp.lexer import Word
from devs_kernel.cells.cdpp.parsing import Node, Rule, parse_rules
from devs_kernel.cells.cdpp.sections import TUPLE, Section, Sections, Text, as_tuple, number
from devs_kernel.cells.definition import Code, Definition, Entrance, Rules
from devs_kernel.cells.geometry import Geometry
from devs_kernel.cells.grid import Grid
from devs_kernel.cells.header import PENDING
from devs_kernel.cells.layers import Layers
from devs_kernel.cells.neighbourhoods import Offset
from devs_kernel.cells.rules import MAX_RULE_SETS, Cell
from devs_kernel.cells.space import CellSpace
from devs_kernel.cells.workers import Stopped
from devs_kernel.compiler import Fault, Generated
from devs_kernel.core.errors import ModelError, SimulationError
from devs_kernel.core.time import TimeBase

_TOLERANCE = 1e-8
_NOT_COVERED = {
    "neighborports": "ports between neighbours (neighborports)",
    "neighbourports": "ports between neighbours (neighborports)",
    "quantum": "quantisation in a model file",
}

CellPort = tuple[Offset, str]


class TextRules(Rules):
    """The rule sets of a model file. They have no form in Python, only machine code."""

    def __init__(self, sections: Sections, names: list[str]) -> None:
        self._sections, self._names = sections, names
        self._numbers: dict[tuple[str, bool], int] = {}
        self._sets: list[RuleSet] = []
        self.emitted = Emitted()

    def add(self, name: Word, *, for_input: bool = False) -> int:
        key = name.text, for_input
        if key not in self._numbers:
            section = self._sections.named(name)
            if len(self._sets) == MAX_RULE_SETS:
                raise name.error(f"a space can have at most {MAX_RULE_SETS} rule sets.")
            self._numbers[key] = number = len(self._sets)
            self._sets.append(RuleSet(section.head, *parse_rules(section), for_input, None))
            if other := section.first("else"):
                otherwise = self.add(other, for_input=for_input)
                self._sets[number] = self._sets[number]._replace(otherwise=otherwise)
        return self._numbers[key]

    def add_idle(self, head: Word) -> None:
        """Add a rule set that never has a result, for the cells that are in no zone."""
        unknown = Node("number", "?", 0)
        self._sets.append(
            RuleSet(head, [Rule(unknown, (), unknown, unknown)], Text([], head), False, None)
        )

    def finish(self, definition: Definition) -> None:
        offsets = definition.geometry.offsets
        context = Context(offsets, self._names, definition.input_names, definition.send_names)
        self.emitted = emitting.emit(self._sets, context)
        del self._sets, self._sections

    def code(self, definition: Definition) -> Code:
        source, uses = self.emitted.source, self.emitted.uses
        facts = "random" in uses, not uses, self._problem
        return Code(
            Generated(source, lambda: source, f"{__package__}.formulas"), lambda _: None, *facts
        )

    def _problem(self, fault: int) -> str:
        is_ours = fault < Fault.SITE
        return "it sent over 1,000 values." if is_ours else self.emitted.faults[fault - Fault.SITE]

    @cached_property
    def _scratch_grids(self) -> list[Grid]:
        return []

    def evaluate(self, number: int, cell: Cell[Any]) -> tuple[Any, float] | None:
        """Evaluate one cell of an expanded space, by copying its neighbourhood to a spare grid."""
        definition = cell._definition
        if not self._scratch_grids:
            self._scratch_grids.append(Grid(definition, cell._path, (0, 0), TimeBase(), "sparse"))
        grid, place = self._scratch_grids[0], definition.geometry.place(cell.position)
        arrays, space = grid.arrays, grid.arrays.space
        arrays.values[0][[place + step for step in definition.geometry.steps]] = (
            cell.value,
            *cell.neighbours,
        )
        grid.take_stream(cell.rng, place)
        space.now, space.post_count = cell.now, 0
        if arrays.variables is not None:
            arrays.variables[place] = cell._variables
        try:
            grid.apply_rule(number, place, cell._message, cell._latest)
        except Stopped as stopped:
            raise self.explain(number, cell, self._problem(stopped.fault)) from None
        grid.give_stream(cell.rng, place)
        if arrays.variables is not None:
            cell._variables[:] = arrays.variables[place].tolist()
        cell._sent += [(definition.send_names[k], x) for _, k, _, x in grid.posts() if k != PENDING]
        value = definition.layers.from_words([arrays.run.layers[0].result])
        return None if space.delay < 0 else (value, space.delay)

    def explain(self, number: int, cell: Cell[Any], problem: str) -> Exception:
        return SimulationError(
            f"{cell._where()}: {problem}\n{cell._surroundings().replace('=nan', '=?')}"
        )


def _geometry(section: Section) -> Geometry:
    if section.first("dim"):
        match, word = next(section.text("dim").scan(TUPLE, "(20,30)"))
        shape = as_tuple(match[0])
    else:
        words = (
            [section.required(key, "20") for key in ("height", "width")]
            if section.first("height") or section.first("width")
            else [section.required("dim", "(20,30)")]
        )
        word, sizes = words[0], [number(each, undefined=False) for each in words]
        shape = tuple(int(size) if size.is_integer() else 0 for size in sizes)
    if not 2 <= len(shape) <= 4 or min(shape) < 1:
        raise word.error("a space has two to four dimensions here, each of a whole size from 1 up.")
    section.required("neighbors", f"({','.join('0' * len(shape))})")
    offsets = []
    for match, at in section.text("neighbors").scan(rf"[^()]*({TUPLE})[,;]?", "cells(-1,0)"):
        offsets.append(as_tuple(match[1]))
        if len(offsets[-1]) != len(shape):
            raise at.error(f"the space has {len(shape)} dimensions, and so must an offset.")
    if (0,) * len(shape) not in offsets:
        raise section.words("neighbors")[0].error(
            "the neighbours must include the cell itself, all zeros."
        )
    border = section.first("border")
    try:
        geometry = Geometry(
            section.name, shape, offsets, border is not None and border.text == "wrapped"
        )
        require_room(
            geometry,
            Layers.of(section.name, 0.0),
            True,
            8 * (3 + 2 * len(section.words("statevariables"))),
        )
    except ModelError as error:
        raise word.error(str(error)) from None
    return geometry


def cell_in(geometry: Geometry, text: str, word: Word) -> Offset:
    try:
        return geometry.checked(as_tuple(text))
    except ModelError as error:
        raise word.error(str(error)) from None


class TextSpace(CellSpace):
    """Call `finish` with its ports, once the links are known."""

    def __init__(self, sections: Sections, section: Section, history: bool) -> None:
        for key in _NOT_COVERED.keys() & section.entries.keys():
            raise section.entries[key][0][0].error(f"{_NOT_COVERED[key]} is not supported.")
        self.geometry = geometry = _geometry(section)
        self._section = section
        rules = TextRules(sections, [word.text for word in section.words("statevariables")])
        rules.variables = initial_variables(sections.path, section, geometry)
        if section.first("zone") and not section.first("localtransition"):
            rules.add_idle(section.head)
        else:
            rules.add(section.required("localtransition", "my-rules"))
        delay, layers = section.first("delay"), Layers.of(section.name, 0.0)
        inertial = delay is not None and delay.text == "inertial"
        definition = Definition(geometry, layers, rules, math.nan, inertial, [_TOLERANCE])
        definition.fills.append((..., [initial_values(sections.path, section, geometry)]))
        zone = rf"([^\s{{}}()]+)\s*\{{((?:\s*{TUPLE}(?:\s*\.\.+\s*{TUPLE})?\s*,?)*)\s*\}}"
        for match, word in section.text("zone").scan(zone, "edge { (0,0)..(0,9) (5,5) }"):
            number = rules.add(word._replace(text=match[1]))
            definition.zones += [(box, number) for box in _boxes(geometry, match[2], word)]
        self._define(definition, history, "auto")
        self._text_rules = rules

    def finish(self, inputs: Iterable[CellPort], outputs: Iterable[CellPort]) -> None:
        section, sets = self._section, {}
        pattern = rf"([^\s@]+)@[^\s(]*\s*({TUPLE})\s*([^\s@]+)(?!\S)"
        for match, word in section.text("portintransition").scan(pattern, "in@cells(0,0) my-rules"):
            name = section.text("portintransition").at(match.start(3))._replace(text=match[3])
            sets[cell_in(self.geometry, match[2], word), match[1]] = name
        for port in dict.fromkeys(inputs):
            if port in sets:
                self._add_entrance(
                    Entrance(*port, self._text_rules.add(sets[port], for_input=True), 0)
                )
            else:
                word = section.required("defaultdelaytime", "100")
                if not 0 <= (delay := number(word, undefined=False)) < 1e15:
                    raise word.error("a delay is a number of milliseconds from 0 up.")
                self._add_entrance(Entrance(*port, None, int(delay)))
        for port in dict.fromkeys(outputs):
            self.output_at(*port)
        self._text_rules.finish(self._definition)
        del self._section


def _boxes(geometry: Geometry, text: str, word: Word) -> list[tuple[slice, ...]]:
    boxes = []
    for first, last in re.findall(rf"({TUPLE})(?:\s*\.\.+\s*({TUPLE}))?", text):
        corners = as_tuple(first), as_tuple(last or first)
        if {len(corner) for corner in corners} != {len(geometry.shape)}:
            raise word.error(
                f"the space has {len(geometry.shape)} dimensions, and so must {first}."
            )
        ends = zip(*corners, strict=True)
        boxes.append(tuple(slice(max(min(pair), 0), max(max(pair) + 1, 0)) for pair in ends))
    return boxes
