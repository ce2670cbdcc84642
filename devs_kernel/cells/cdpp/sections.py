"""Groups the words of a model file into sections, each with the values of its keys."""

import math
import re
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import accumulate
from pathlib import Path

from devs_kernel.cells.cdpp.lexer import Word, read_words
from devs_kernel.cells.neighbourhoods import Offset
from devs_kernel.core.errors import InputError, suggest

TUPLE = r"\(\s*[-+]?\d{1,18}(?:\s*,\s*[-+]?\d{1,18})*\s*\)"
NUMBER = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?", re.IGNORECASE | re.ASCII)


def as_tuple(text: str) -> Offset:
    return tuple(map(int, text.strip("() ").split(",")))


def number(word: Word, *, undefined: bool = True) -> float:
    if word.text == "?" and undefined:
        return math.nan
    if not NUMBER.fullmatch(word.text) or math.isinf(float(word.text)):
        comma = " Write the fraction with a point." if re.fullmatch(r"-?\d+,\d+", word.text) else ""
        raise word.error(f"{word.text[:40]!r} is not a number.{comma}")
    return float(word.text)


class Text:
    """Joins words with spaces, for patterns that may run over several of them."""

    def __init__(self, words: Sequence[Word], key: Word) -> None:
        self.words = words or [key._replace(text="")]
        self.text = " ".join(word.text for word in words)
        self._starts = [0, *accumulate(len(word.text) + 1 for word in self.words[:-1])]

    def at(self, offset: int) -> Word:
        k = bisect_right(self._starts, offset) - 1
        return self.words[k].further(offset - self._starts[k])

    def scan(self, pattern: str, example: str) -> Iterator[tuple[re.Match[str], Word]]:
        """Yield consecutive matches of a pattern, which must make up the whole text."""
        compiled, start = re.compile(rf"(?:{pattern})\s*", re.ASCII), 0
        while start < len(self.text):
            if not (match := compiled.match(self.text, start)):
                word = self.at(start)
                raise word.error(f"cannot read {word.text[:40]!r}. Write it like {example}.")
            yield match, self.at(start)
            start = match.end()


@dataclass
class Section:
    """For each occurrence of a key, `entries` has the key and the words after it."""

    head: Word
    entries: dict[str, list[tuple[Word, list[Word]]]] = field(default_factory=dict)

    @property
    def name(self) -> str:
        return self.head.text[1:-1]

    def words(self, key: str) -> list[Word]:
        return [word for _, words in self.entries.get(key, ()) for word in words]

    def text(self, key: str) -> Text:
        return Text(self.words(key), self.entries[key][0][0] if key in self.entries else self.head)

    def first(self, key: str) -> Word | None:
        return next(iter(self.words(key)), None)

    def required(self, key: str, example: str) -> Word:
        if (word := self.first(key)) is None:
            raise self.head.error(f"[{self.name}] needs a line such as `{key} : {example}`.")
        return word


class Sections:
    def __init__(self, path: Path) -> None:
        self.path, words = path, read_words(path)
        self._sections: dict[str, Section] = {}
        section = None
        values: list[Word] = []
        for word, following in zip(words, [*words[1:], None], strict=False):
            if len(word.text) > 2 and word.text[0] == "[":
                section, values = self._sections.setdefault(word.text[1:-1], Section(word)), []
            elif section is not None and following is not None and following.text == ":":
                values = []
                section.entries.setdefault(word.text, []).append((word, values))
            elif word.text != ":":
                values.append(word)
        if "top" not in self._sections:
            raise InputError(f"{path}:1:1: there is no section [top], so this is no CD++ model.")
        self.top = self._sections["top"]

    def get(self, name: str) -> Section | None:
        return self._sections.get(name)

    def named(self, word: Word) -> Section:
        if word.text not in self._sections:
            advice = suggest(word.text, self._sections)
            raise word.error(f"there is no section [{word.text[:40]}]. {advice}")
        return self._sections[word.text]
