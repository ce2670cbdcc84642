"""All that is known of one model while it is translated, and what the passes leave behind."""

import ast
import keyword
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import reduce
from typing import Any, NamedTuple

from devs_kernel.engines.compiled.memory import LIST_SHAPE, PLAIN_SHAPE, Fault
from devs_kernel.engines.compiled.translate.kinds import (
    INT,
    MIXED,
    WIDE,
    Cell,
    Kind,
    Number,
    number,
    offsets,
    word_names,
)
from devs_kernel.engines.compiled.translate.observe import SERIAL, Survey
from devs_kernel.engines.compiled.translate.sources import Source

Reach = dict[str, frozenset[int | None]]
"""For each variable, the numbers of the assignments that may have set it; None if none has."""


_PROBLEMS: dict[int, str] = {
    Fault.OVERFLOW: "an integer past 64 bits. Use a float, or keep it small with %.",
    Fault.INEXACT: "a whole number past 2**53 among floats, or as a time. Use larger units.",
    Fault.ARITHMETIC: "arithmetic that ends in infinity, NaN or a complex number. Test first.",
}
_UNNAMED = "these values."


class Names:
    """Makes identifiers out of any text, each different from the rest."""

    def __init__(self, *reserved: str) -> None:
        self._taken = {*reserved, *keyword.kwlist}

    def new(self, wish: str) -> str:
        name = stem = re.sub(r"\W", "_", wish, flags=re.ASCII)[:60]
        number = 1
        while name in self._taken:
            number += 1
            name = f"{stem}_{number}"
        self._taken.add(name)
        return name


@dataclass
class Version:
    """A function for arguments of certain kinds. It keeps what one pass learns for the next."""

    result: Cell
    places: dict[Any, Cell] = field(default_factory=dict)
    """The items of the lists that it makes, by where."""
    variables: list[Cell] = field(default_factory=list)
    assignments: dict[Any, int] = field(default_factory=dict)
    loops: dict[Any, Reach] = field(default_factory=dict)
    doubtful: set[str] = field(default_factory=set)
    """Variables that may be read before they are set."""
    name: str | None = None
    """Its name in the generated source, once this pass has it."""
    reads: list[tuple[Cell, Kind]] | None = None
    """What its last translation relied on, if that left nothing open."""
    callees: list["Version"] = field(default_factory=list)
    has_effects: bool = False
    """Whether it may change an object or a container, draw a number or send a message."""

    def is_settled(self) -> bool:
        """Whether translating it again would probably learn nothing."""
        return (
            self.reads is not None
            and all(cell.kind is kind for cell, kind in self.reads)
            and all(callee.is_settled() for callee in self.callees)
        )


class Site(NamedTuple):
    """A line of the user's, and what is wrong there."""

    source: Source
    node: ast.AST
    problem: str = ""
    outer: "Site | None" = None

    def users(self, problem: str) -> "Site | None":
        """This line, or if it is in our own library, the user's line that led here."""
        if self.source.internal:
            return self.outer and self.outer.users(problem)
        return Site(self.source, self.node, problem)


class World(Survey):
    refuser = "the compiled engine"
    way_out = "The python engine runs it as it is."
    frees_after_each_call = False
    """Whether all that a call allocates is freed when it returns."""

    def __init__(self) -> None:
        super().__init__()
        self.versions: dict[tuple[Any, ...], Version] = {}
        self.switched_off: set[tuple[ast.AST, type | None]] = set()
        self.methods: dict[type, dict[str, bool]] = {}
        """The methods that code calls, and whether some instance has its own in their place."""
        self.inspected: dict[tuple[type, str], int] = {}
        """In how many instances each of those has been looked for."""
        self.lifted: dict[int, tuple[Any, Kind]] = {}
        self._layouts: dict[type, tuple[list[tuple[str, Kind]], dict[str, list[str]]]] = {}
        self.made_up: dict[Any, tuple[Any, ...]] = {}
        self.slots = self.cell(INT)
        self.clock = self.cell(MIXED)
        """The classes of number that the time can have."""
        self.is_sorting = False
        """Whether the code being translated compares two items for a sort."""
        self.begin_pass()

    def begin_pass(self, *, draft: bool = False) -> None:
        """A draft passes over the functions that are settled, so its source is of no use."""
        self.is_draft = draft
        self.changed = False
        self.names = Names("Run", "List", "Port", "True", "False", "None")
        self.functions: dict[str, tuple[str, str]] = {}
        """By text: the name and the comment."""
        self.records: dict[type, str] = {}
        self.strings = {"": self.names.new("S_")}
        self.shapes: dict[str, int] = {}
        self.constants: list[tuple[Any, Kind]] = []
        """Lists and objects that code finds by a global name."""
        self.tables: dict[Any, Callable[[list[str]], list[int]]] = {}
        """Functions of a string, worked out for every string before the run."""
        self.premises: dict[object, Callable[[], bool]] = {}
        """While these hold, the translation is still that of the classes."""
        self.off: set[tuple[type, tuple[str, ...]]] = set()
        """Attributes that must be false in every instance, since what they guard is left out."""
        self.sites: list[Site] = []
        self.refusals: list[Site] = []
        self.calling: list[Any] = []
        for version in self.versions.values():
            version.name = None

    def is_off(self, cls: type, names: tuple[str, ...]) -> bool:
        return not any(reduce(getattr, names, thing) for thing in self.instances.get(cls, ()))

    def admit_time(self, kind: Number) -> None:
        """With one of numpy's numbers among the times, their sums can be any of the four."""
        self.clock.admit(number(*WIDE) if kind.has_numpy else kind)

    def problem(self, fault: int) -> str:
        """What to tell the user of a fault at which Python itself goes on."""
        if fault < Fault.SITE:
            return _PROBLEMS.get(fault, _UNNAMED)
        site = self.sites[fault - Fault.SITE]
        line = "" if site.source.internal else f"\n    {site.source.line(site.node)}"
        return (site.problem or _UNNAMED) + line

    def site(self, site: Site) -> int:
        self.sites.append(site)
        return Fault.SITE + len(self.sites) - 1

    def string(self, text: str) -> str:
        if text not in self.strings:
            self.strings[text] = self.names.new(f"S_{text[:24]}")
        return self.strings[text]

    def record(self, cls: type) -> str:
        if cls not in self.records:
            self.records[cls] = self.names.new(global_name(cls.__name__))
        return self.records[cls]

    def layout(self, cls: type) -> dict[str, list[str]]:
        """The names of the words of each attribute."""
        kinds = [(name, cell.kind) for name, cell in self.fields.get(cls, {}).items()]
        if cls not in self._layouts or self._layouts[cls][0] != kinds:
            names = Names()
            words = {
                name: [names.new(local_name(word)) for word in word_names(name, kind)]
                for name, kind in kinds
            }
            self._layouts[cls] = kinds, words
        return self._layouts[cls][1]

    def places(self, cls: type) -> list[tuple[str, int, Kind]]:
        """The name, offset and kind of each attribute."""
        cells = self.fields.get(cls, {})
        kinds = [cell.kind for cell in cells.values()]
        found = zip(cells, offsets(kinds), kinds, strict=True)
        return [place for place in found if place[0] != SERIAL]

    def serial_offset(self, cls: type) -> int:
        """Where an instance keeps the number that is its hash. Its address may change."""
        cells = self.fields.setdefault(cls, {})
        if SERIAL not in cells:
            cells[SERIAL] = self.cell(INT)
        return offsets(cell.kind for cell in cells.values())[list(cells).index(SERIAL)]

    def words_of(self, cls: type) -> str:
        return "".join(cell.kind.words for cell in self.fields.get(cls, {}).values()) or "i"


def shape_of(words: str, shapes: dict[str, int]) -> int:
    """The number by which the collector knows where the addresses are among such words."""
    if "p" not in words:
        return PLAIN_SHAPE
    return shapes.setdefault(re.sub("[^p]", "i", words), LIST_SHAPE + 1 + len(shapes))


def global_name(text: str) -> str:
    """Global names start with a capital and local ones do not, so they cannot clash."""
    text = text.lstrip("_")
    return text[0].upper() + text[1:] if re.match("[A-Za-z]", text) else f"X{text}"


def local_name(text: str) -> str:
    text = text.lstrip("_").lower()
    return text if re.match(r"(?!t\d+$)[a-z]", text) else f"v{text}"
