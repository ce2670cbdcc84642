"""Reads one line of a text map, `name: clause, clause, ...`. A clause is a word and a value."""

import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from inspect import signature
from typing import TypeVar

from devs_kernel import blocks
from devs_kernel.blocks.distributions import Distribution, as_distribution
from devs_kernel.core.errors import InputError, ModelError, suggest
from devs_kernel.files.reading import read_number
from devs_kernel.sites.trips import plain_name

T = TypeVar("T")
_DISTRIBUTIONS = {
    name: getattr(blocks, name)
    for name in "exponential uniform triangular pert normal lognormal gamma weibull".split()
}
CLAUSES = {
    "map": "",
    "places": "symbol",
    "machines": "symbol size pace priority code colour",
    "zones": "rows columns step",
    "work": "becomes leaves takes called",
    "trips": "from to at wait out count start every back",
    "settings": "",
}
_SPELLINGS = {"color": "colour", "row": "rows", "column": "columns"}


@dataclass(frozen=True)
class Line:
    source: str
    number: int
    text: str

    def error(self, problem: str) -> InputError:
        return InputError(f"{self.source}:{self.number}: {problem}")

    @property
    def name(self) -> str:
        return plain_name(self.text.partition(":")[0])

    @property
    def body(self) -> str:
        return plain_name(self.text.partition(":")[2])

    def steps(self, section: str) -> Iterator[tuple[str, str]]:
        """Yield the clauses. A comma before a number is part of one, as in `triangular 2, 3, 5`."""
        known = CLAUSES[section].split()
        for clause in filter(None, re.split(r" ?[,;] ?(?=[^\W\d]|$)", self.body)):
            word, _, value = clause.partition(" ")
            word = self.one_of(_SPELLINGS.get(word, word), {each: each for each in known}, "word")
            if not value:
                raise self.error(f"{word!r} needs something after it.")
            yield word, value

    def clauses(self, section: str) -> dict[str, str]:
        words = [word for word, _ in self.steps(section)]
        if twice := [word for word in words if words.count(word) > 1]:
            raise self.error(f"{twice[0]!r} is given twice. Keep one.")
        return dict(self.steps(section))

    def one_of(self, name: str, known: Mapping[str, T], what: str) -> T:
        if name not in known:
            raise self.error(f"there is no {what} {name[:40]!r} here. {suggest(name[:40], known)}")
        return known[name]

    def real(self, text: str, least: float = 0) -> float:
        try:
            value = float(text) if re.fullmatch(r"\d+\.\d+", text) else read_number(text)
        except ValueError as error:
            raise self.error(f"{error}, or with a decimal point.") from None
        if value is None or not least <= value < math.inf:
            raise self.error(f"expected a number from {least:g} up, not {text[:40]!r}.")
        return value

    def whole(self, text: str, least: int, most: int, what: str) -> int:
        if not (re.fullmatch(r"-?\d{1,9}", text) and least <= int(text) <= most):
            raise self.error(f"{what} is a whole number from {least} to {most}, not {text[:40]!r}.")
        return int(text)

    def duration(self, text: str) -> Distribution:
        name, rest = re.findall(r"^([^\W\d]*)(.*)$", text)[0]
        if not name:
            return as_distribution("", "", self.real(text))
        make = self.one_of(name, _DISTRIBUTIONS, "distribution")
        numbers = signature(make).parameters
        parts = re.split(r"[,;]? ", rest.strip("() "))
        parts = parts if len(parts) == len(numbers) else re.split(r"[,; ]+", rest.strip("() "))
        if len(parts) != len(numbers):
            raise self.error(f"write `{name} {' '.join(numbers).upper()}`, with a number for each.")
        try:
            return make(*map(self.real, parts))  # type: ignore[no-any-return]
        except ModelError as error:
            raise self.error(str(error)) from None
