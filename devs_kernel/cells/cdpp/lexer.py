"""Splits a CD++ file into words, removes its comments, and expands its macros."""

import logging
import os
import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from devs_kernel.core.errors import InputError, suggest
from devs_kernel.files.reading import MAX_BYTES, decode, filled_lines, note_guess, read_bytes
from devs_kernel.files.writing import FilePath

MAX_WORDS = 2_000_000
_WORD = re.compile(
    r"#(?P<directive>include|macro)\s*\(\s*(?P<name>[^()]*?)\s*\)"
    r"|\[\s*(?P<section>(?![\d.\s-]*\])[^\[\],\s]+)\s*\]"
    r"|\d{1,9}(?::\d{1,9}){2,3}(?!\S)"  # a time, whose colons end no key
    r"|:=|:|(?:(?!#macro\s*\()[^\s:\[])+|\[",
    re.IGNORECASE,
)
_BEGIN = re.compile(r"#beginmacro\s*\(\s*([^()]*?)\s*\)", re.IGNORECASE)
_NOTE = re.compile(
    r"(?:^|(?<=[\s}]))#(?!(?:include|macro|beginmacro)\s*\(|endmacro).*", re.IGNORECASE
)
_log = logging.getLogger("devs_kernel")


class Word(NamedTuple):
    """`text` is in lower case. `use` is the `#Macro` that brought it here, if one did."""

    text: str
    file: str
    line: int
    column: int
    use: "Word | None" = None

    def place(self) -> str:
        here = f"{self.file}:{self.line}:{self.column}"
        return here if self.use is None else f"{here} (in the macro used at {self.use.place()})"

    def further(self, columns: int) -> "Word":
        return self._replace(text=self.text[columns:], column=self.column + columns)

    def error(self, problem: str) -> InputError:
        return InputError(f"{self.place()}: {problem}")

    def warn(self, problem: str) -> None:
        _log.warning("%s: warning: %s", self.place(), problem)


def text_of(path: FilePath, most: int = MAX_BYTES) -> str:
    """Read a file without its comments, so that their code page does not matter."""
    text, guess = decode(path, read_bytes(path, most))
    note_guess(path, text := re.sub("%.*", "", text), guess)
    return text


def beside(model: Path, name: Word) -> Path:
    """Find the file that a model names, whatever its letter case."""
    found = model.parent
    for part in re.split(r"[\\/]", name.text):
        try:
            entries = sorted(os.listdir(found))
        except (OSError, ValueError):
            entries = []
        matches = [entry for entry in (*entries, ".", "..") if entry.lower() == part]
        if not matches:
            raise name.error(
                f"there is no file {name.text!r} beside the model. {suggest(part, entries)}"
            )
        found /= part if part in matches else matches[0]
    return found


def _words_in(file: str, number: int, line: str) -> Iterator[tuple[Word, re.Match[str]]]:
    for match in _WORD.finditer(_NOTE.sub("", line)):
        text = f"[{match['section']}]" if match["section"] else match[0]
        yield Word(text.lower(), file, number, match.start() + 1), match


def _macros_in(path: Path) -> dict[str, list[Word]]:
    macros: dict[str, list[Word]] = {}
    body: list[Word] | None = None
    opening = None
    for number, line in filled_lines(text_of(path)):
        if begin := _BEGIN.search(line):
            body, opening = [], Word(begin[1].lower(), str(path), number, begin.start() + 1)
            macros.setdefault(opening.text, body)
            line = " " * begin.end() + line[begin.end() :]
        if body is not None:
            end = line.lower().find("#endmacro")
            for word, match in _words_in(str(path), number, line if end < 0 else line[:end]):
                body.append(word._replace(text="#macro") if match["directive"] else word)
            body = body if end < 0 else None
    if body is not None and opening is not None:
        raise opening.error(f"the macro {opening.text} has no #EndMacro.")
    return macros


def read_words(path: Path) -> list[Word]:
    """Return a file's words, or none if it cannot have a section [top], however long it is."""
    text = text_of(path)
    if not re.search(r"\[\s*+top\s*\]|#macro", text, re.IGNORECASE):
        return []
    every = (pair for k, line in filled_lines(text) for pair in _words_in(str(path), k, line))
    found = list(islice(every, MAX_WORDS + 1))
    if len(found) > MAX_WORDS:
        raise found[-1][0].error(f"the model has over {MAX_WORDS:,} words.")
    macros: dict[str, list[Word]] = {}
    included = set()
    for word, match in found:
        if (match["directive"] or "").lower() == "include" and match["name"] not in included:
            included.add(match["name"])
            macros = _macros_in(beside(path, word._replace(text=match["name"].lower()))) | macros
    words = []
    for word, match in found:
        if not match["directive"]:
            words.append(word)
        elif match["directive"].lower() == "macro":
            name = match["name"].lower()
            if name not in macros:
                advice = suggest(name, macros) if macros else "Name its file with #include(file)."
                raise word.error(f"there is no macro {name!r}. {advice}")
            for inner in macros[name]:
                words.append(inner._replace(use=word))
                if inner.text == "#macro":
                    raise words[-1].error("a macro cannot use another. Write that one out.")
            if len(words) > MAX_WORDS:
                raise word.error(f"with its macros the model has over {MAX_WORDS:,} words.")
    return words
