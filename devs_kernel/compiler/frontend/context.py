"""The state of one translation: the inferred types, and the output of the current pass."""

import ast
import keyword
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import reduce
from typing import Any, NamedTuple

from ..backend.layout import LIST_SHAPE, PLAIN_SHAPE, Fault
from . import types as ty
from .infer import SERIAL, Inference
from .sources import Source

ReachingAssignments = dict[str, frozenset[int | None]]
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
class Specialization:
    """A function as translated for certain argument types. It lasts from one pass to the next."""

    result: ty.TypeVariable
    places: dict[Any, ty.TypeVariable] = field(default_factory=dict)
    """The item type of each container that the function makes, by its place in the source."""
    variables: list[ty.TypeVariable] = field(default_factory=list)
    assignments: dict[Any, int] = field(default_factory=dict)
    loops: dict[Any, ReachingAssignments] = field(default_factory=dict)
    maybe_unset: set[str] = field(default_factory=set)
    """Variables that may be read before they are set."""
    name: str | None = None
    """Its name in the generated source, or None until this pass has translated it."""
    reads: list[tuple[ty.TypeVariable, ty.Type]] | None = None
    """The type variables that its last translation read. It is None if that must be repeated."""
    callees: list["Specialization"] = field(default_factory=list)
    has_effects: bool = False
    """Whether it may change an object or a container, draw a number or send a message."""

    def is_settled(self) -> bool:
        """Whether all that its last translation read is unchanged, so that a draft may skip it."""
        return (
            self.reads is not None
            and all(tvar.type is typ for tvar, typ in self.reads)
            and all(callee.is_settled() for callee in self.callees)
        )


class Site(NamedTuple):
    """A place in the source, and the problem to report there."""

    source: Source
    node: ast.AST
    problem: str = ""
    outer: "Site | None" = None

    def users(self, problem: str) -> "Site | None":
        """This site or, if it is in the standard library, the user's line that called it."""
        if self.source.internal:
            return self.outer and self.outer.users(problem)
        return Site(self.source, self.node, problem)


class TranslationContext(Inference):
    subject = "the compiled engine"
    advice = "The python engine runs it as it is."
    frees_after_each_call = False
    """Whether all that a call allocates is freed when it returns."""

    def __init__(self) -> None:
        super().__init__()
        self.specializations: dict[tuple[Any, ...], Specialization] = {}
        self.switched_off: set[tuple[ast.AST, type | None]] = set()
        self.methods: dict[type, dict[str, bool]] = {}
        """The methods that are called, and whether an instance overrides each with an attribute."""
        self.inspected: dict[tuple[type, str], int] = {}
        """How many instances have been searched for an override of each method."""
        self.lifted: dict[int, tuple[Any, ty.Type]] = {}
        self._layouts: dict[type, tuple[list[tuple[str, ty.Type]], dict[str, list[str]]]] = {}
        self.made_tuples: dict[Any, tuple[Any, ...]] = {}
        self.slots = self.new_tvar(ty.INT)
        self.clock = self.new_tvar(ty.MIXED)
        """The classes of number that the time can have."""
        self.is_sorting = False
        """Whether the code being translated compares two items for a sort."""
        self.begin_pass()

    def begin_pass(self, *, draft: bool = False) -> None:
        """Start a pass. A draft skips the functions that have not changed, so it is incomplete."""
        self.is_draft = draft
        self.changed = False
        self.names = Names("Run", "List", "Port", "True", "False", "None")
        self.functions: dict[str, tuple[str, str]] = {}
        """The name and the comment of each generated function, by its text."""
        self.records: dict[type, str] = {}
        self.strings = {"": self.names.new("S_")}
        self.shapes: dict[str, int] = {}
        self.constants: list[tuple[Any, ty.Type]] = []
        """Lists and objects that code finds by a global name."""
        self.tables: dict[Any, Callable[[list[str]], list[int]]] = {}
        """Functions of a string, worked out for every string before the run."""
        self.assumptions: dict[object, Callable[[], bool]] = {}
        """The translation is valid for as long as all of these return True."""
        self.off: set[tuple[type, tuple[str, ...]]] = set()
        """Attributes that must be false in every instance, since what they guard is left out."""
        self.sites: list[Site] = []
        self.refusals: list[Site] = []
        self.calling: list[Any] = []
        for specialization in self.specializations.values():
            specialization.name = None

    def is_off(self, cls: type, names: tuple[str, ...]) -> bool:
        return not any(reduce(getattr, names, thing) for thing in self.instances.get(cls, ()))

    def admit_time(self, typ: ty.Number) -> None:
        """Widen the clock for a time advance. Sums with a numpy number can have any wide class."""
        self.clock.admit(ty.number(*ty.WIDE) if typ.has_numpy else typ)

    def problem(self, fault: int) -> str:
        """The message for a fault at which Python itself would not raise an error."""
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
        types = [(name, tvar.type) for name, tvar in self.fields.get(cls, {}).items()]
        if cls not in self._layouts or self._layouts[cls][0] != types:
            names = Names()
            words = {
                name: [names.new(local_name(word)) for word in word_names(name, typ)]
                for name, typ in types
            }
            self._layouts[cls] = types, words
        return self._layouts[cls][1]

    def places(self, cls: type) -> list[tuple[str, int, ty.Type]]:
        """The name, offset and type of each attribute."""
        tvars = self.fields.get(cls, {})
        types = [tvar.type for tvar in tvars.values()]
        found = zip(tvars, ty.offsets(types), types, strict=True)
        return [place for place in found if place[0] != SERIAL]

    def serial_offset(self, cls: type) -> int:
        """The offset of the word with an instance's hash. Its address is no hash: it moves."""
        tvars = self.fields.setdefault(cls, {})
        if SERIAL not in tvars:
            tvars[SERIAL] = self.new_tvar(ty.INT)
        return ty.offsets(tvar.type for tvar in tvars.values())[list(tvars).index(SERIAL)]

    def words_of(self, cls: type) -> str:
        return "".join(tvar.type.words for tvar in self.fields.get(cls, {}).values()) or "i"


def shape_of(words: str, shapes: dict[str, int]) -> int:
    """The number of the shape that tells the garbage collector which words are addresses."""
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


def word_names(name: str, typ: ty.Type) -> list[str]:
    """A name for each word, such as `job_id` and `job_born`."""
    if isinstance(typ, ty.Struct):
        parts = zip(typ.names, typ.items, strict=True)
        return [word for part, item in parts for word in word_names(f"{name}_{part}", item)]
    if isinstance(typ, ty.Union):
        sized = [option for option in typ.options if option.words]
        stems = [name if len(sized) == 1 else f"{name}_{option.family[0]}" for option in sized]
        inner = zip(stems, sized, strict=True)
        return [f"{name}_which", *(word for pair in inner for word in word_names(*pair))]
    if isinstance(typ, ty.Array):
        return [name, f"{name}_first", *(f"{name}_n{axis}" for axis in range(typ.ndim))]
    return [name, f"{name}_tag"][: len(typ.words)]
