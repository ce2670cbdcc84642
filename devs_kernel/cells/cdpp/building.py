"""Builds the coupled model of a CD++ file: its spaces, its generators and their links."""

import math
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from devs_kernel.cells.cdpp.lexer import Word
from devs_kernel.cells.cdpp.logs import milliseconds
from devs_kernel.cells.cdpp.sections import TUPLE, Section, Sections, number
from devs_kernel.cells.cdpp.spaces import CellPort, TextSpace, cell_in
from devs_kernel.cells.rules import show_cell
from devs_kernel.core.bases import Component, Port
from devs_kernel.core.components import Atomic, Coupled
from devs_kernel.core.couplings import Link
from devs_kernel.core.errors import ModelError, suggest
from devs_kernel.core.ports import Input, Output
from devs_kernel.engines.setup import collector_paused
from devs_kernel.files.writing import FilePath

MAX_DEPTH, MAX_COMPONENTS = 100, 10_000
_END = rf"([^\s@()]+)(?:@([^\s@()]+)\s*({TUPLE})?)?"
_KEYS = {
    "constant": ["value"],
    "exponential": ["mean"],
    "poisson": ["mean"],
    "normal": ["mean", "deviation"],
}

Kinds = Mapping[str, Callable[..., Component]]


class Generator(Atomic):
    """Sends a number at time 0, and a larger one after each gap. `a` and `b` are in seconds."""

    out = Output(float)

    def __init__(
        self, name: str, distribution: str, a: float, b: float, initial: float, increment: float
    ) -> None:
        super().__init__(name)
        self.distribution, self.a, self.b = distribution, a, b
        self.value, self.increment = initial, increment
        self.activate()

    def lambdaf(self) -> None:
        self.out.add(self.value)

    def deltint(self) -> None:
        self.value += self.increment
        gap = self.a
        if self.distribution == "exponential":
            gap = self.rng.exponential(self.a)
        elif self.distribution == "normal":
            gap = self.rng.normal(self.a, self.b)
        elif self.distribution == "poisson":
            gap = self.rng.poisson(self.a)
        self.hold_in("active", math.floor(1000 * abs(gap) + 1e-6))


def _generator(name: Word, section: Section) -> Generator:
    word = section.required("distribution", "constant")
    if word.text not in _KEYS:
        raise word.error(
            f"the distribution {word.text!r} is not supported. {suggest(word.text, _KEYS)}"
        )
    words = [section.required(key, "1") for key in _KEYS[word.text]]
    for each in words:
        if not 0 <= number(each, undefined=False) <= 1e7:
            raise each.error("this must be a number of seconds, from 0 to 10,000,000.")
    a, b = [*map(number, words), 0.0][:2]
    initial, step = (
        number(w) if (w := section.first(k)) else d
        for k, d in (("initial", 0.0), ("increment", 1.0))
    )
    return Generator(name.text, word.text, a, b, initial, step)


class _End(NamedTuple):
    port: str
    component: str | None
    cell: str | None
    word: Word


def _links(section: Section) -> list[tuple[_End, _End]]:
    ends = [
        _End(m[1], m[2], m[3], word) for m, word in section.text("link").scan(_END, "out@a in@b")
    ]
    if len(ends) % 2:
        raise ends[-1].word.error("a link has a source and a destination, as in `out@a in@b`.")
    return list(zip(ends[::2], ends[1::2], strict=True))


class _Builder:
    def __init__(self, sections: Sections, kinds: Kinds, history: bool) -> None:
        self._sections, self._history = sections, history
        self._kinds = {name.lower(): make for name, make in kinds.items()}
        self._within: list[str] = []
        self._count = 0

    def component(self, word: Word) -> Component:
        name, at, _ = word.text.partition("@")
        self._count += 1
        if self._count > MAX_COMPONENTS:
            raise word.error(f"the model has over {MAX_COMPONENTS:,} components.")
        if at:
            return self._atomic(word._replace(text=name), word.further(len(name) + 1))
        return self.coupled(self._sections.named(word), word)

    def _atomic(self, name: Word, kind: Word) -> Component:
        if kind.text not in self._kinds:
            if kind.text == "generator":
                return _generator(name, self._sections.named(name))
            raise kind.error(
                f"{kind.text!r} is an atomic model written in C++. Supply a Python class for it, "
                f"with --kind {kind.text}=file.py:Class, or with kinds= in load_ma."
            )
        section = self._sections.get(name.text)
        settings = {key: _setting(section.words(key)) for key in section.entries} if section else {}
        try:
            return self._kinds[kind.text](name.text, **settings)
        except TypeError as error:
            raise kind.error(
                f"its class must take a name, and the keys of [{name.text}]: {error}"
            ) from error

    def coupled(self, section: Section, word: Word) -> Coupled:
        if section.name in self._within or len(self._within) == MAX_DEPTH:
            raise word.error(
                f"{section.name} contains itself, or models are nested over {MAX_DEPTH} deep."
            )
        self._within.append(section.name)
        model, links, kind = Coupled(section.name), _links(section), section.first("type")
        if kind is not None and kind.text == "flat":
            raise kind.error("`type : flat` is not supported. Write `type : cell`.")
        for key, add, cls in (
            ("in", model.add_in_port, Input),
            ("out", model.add_out_port, Output),
        ):
            for name in dict.fromkeys(each.text for each in section.words(key)):
                add(cls(None, name))
        if kind is not None and kind.text == "cell":
            self._add_space(model, section, links)
        else:
            section.required("components", "my-cells")
            for each in {each.text: each for each in section.words("components")}.values():
                try:
                    model.add(self.component(each))
                except ModelError as error:
                    raise each.error(str(error)) from None
        parts = {part.name: part for part in model.components}
        for source, target in links:
            self._link(
                model,
                _port(model, parts, source, True),
                _port(model, parts, target, False),
                source.word,
            )
        self._within.pop()
        return model

    def _add_space(self, model: Coupled, section: Section, links: list[tuple[_End, _End]]) -> None:
        space = model.add(TextSpace(self._sections, section, self._history))

        def ports(ends: list[_End]) -> list[CellPort]:
            return [(cell_in(space.geometry, e.cell, e.word), e.port) for e in ends if e.cell]

        space.finish(ports([target for _, target in links]), ports([source for source, _ in links]))

    @staticmethod
    def _link(model: Coupled, source: Port[Any], target: Port[Any], word: Word) -> None:
        if source.parent is target.parent is model:
            raise word.error("a link cannot go from a model's input straight to its output.")
        if source.parent is target.parent:  # CD++ allows it, though DEVS does not
            model.ic.setdefault(source, {})[target] = Link(source, target, None)
            return
        try:
            model.connect(source, target)
        except ModelError as error:
            raise word.error(str(error)) from None


def _port(model: Coupled, parts: dict[str, Component], end: _End, is_source: bool) -> Port[Any]:
    name, owner = end.port, model if end.component is None else parts.get(end.component)
    if end.cell:
        owner = next(iter(parts.values()))
        if not isinstance(owner, TextSpace):
            raise end.word.error("only the section of a cell space can link its cells.")
        name += show_cell(cell_in(owner.geometry, end.cell, end.word))
    if owner is None:
        raise end.word.error(
            f"there is no component {end.component!r}. {suggest(str(end.component), parts)}"
        )
    is_input = is_source == (owner is model)
    ports = {
        text.lower(): port for text, port in (owner.input if is_input else owner.output).items()
    }
    if name not in ports:
        what = "input" if is_input else "output"
        raise end.word.error(f"{owner.name} has no {what} {name!r}. {suggest(name, ports)}")
    return ports[name]


def _setting(words: list[Word]) -> Any:
    text = " ".join(word.text for word in words)
    if (time := milliseconds(text)) is not None:
        return time
    for convert in (int, float):
        try:
            return convert(text)
        except ValueError:
            continue
    return text


def load_ma(path: FilePath, kinds: Kinds | None = None, *, history: bool = False) -> Coupled:
    """Load the model in a CD++ file. Its time is in milliseconds, and `?` is NaN.

    `kinds` has a class for each `x@kind`. It is called with the name, and with the keys of the
    section `[x]` as keywords. `history` is passed on to each space.
    """
    with collector_paused():
        sections = Sections(Path(path))
        return _Builder(sections, kinds or {}, history).coupled(sections.top, sections.top.head)
