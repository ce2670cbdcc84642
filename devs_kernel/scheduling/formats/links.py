"""Reads the ids in a cell of predecessors, such as `3;5`, `3, 5`, `a b` or `3FS`."""

import re
from collections.abc import Iterable

from devs_kernel.files.workbooks import StoredNumber
from devs_kernel.scheduling.formats.columns import UNIT_OF

NOTHING = {"", "-", "--", "\u2013", "\u2014", "none", "n/a", "na", "null", "nan", "nil", "[]"}
ONLY_FINISH_TO_START = "Only finish-to-start links with no lag are supported"

_SEPARATORS = r"[;|\n]", r"[,&]| and ", r"\s+"
_LINK = re.compile(
    rf"(FS|SS|FF|SF)?\s*(?:[+-]\s*([\d.,]+)\s*e?(?:{'|'.join(UNIT_OF)}|%)?\??)?\)?$", re.IGNORECASE
)
_LONGEST_ID = 200


def _loose(id: str) -> str:
    """Normalise an id, ignoring what a spreadsheet or a hurried typist may change."""
    number = re.fullmatch(r"'?0*(\d+)(\.0+)?", id[:_LONGEST_ID])
    return number[1] if number else " ".join(id.casefold().split())


class Ids:
    def __init__(self, ids: Iterable[str]) -> None:
        self._exact = set(ids)
        self._loose: dict[str, list[str]] = {}
        for id in sorted(self._exact):
            self._loose.setdefault(_loose(id), []).append(id)

    def _find(self, word: str) -> str | None:
        if word in self._exact:
            return word
        found = self._loose.get(_loose(word), [])
        if len(found) > 1:
            raise ValueError(
                f"{word!r} could be {found[0]!r} or {found[1]!r}. Write it as the id is"
            )
        return found[0] if found else None

    def named_in(self, cell: str) -> list[str]:
        """Return the ids in a cell, and unknown words as they are. Other links raise ValueError."""
        parts = cell.split(".")
        if len(parts) == 2 and not self._find(cell) and all(map(self._find, parts)):
            stored = "is stored as a number" if isinstance(cell, StoredNumber) else "is no id"
            raise ValueError(f"{cell} {stored}. If it is a list, write {';'.join(parts)}")
        if re.fullmatch(r"\d+,0+", cell) and not self._find("0"):
            cell = cell.replace(",", ".")
        return self._split(cell, 0)

    def _split(self, text: str, level: int) -> list[str]:
        """Split at the strongest separator first, since an id may contain a weaker one."""
        text = text.strip()
        if found := self._find(text):
            return [found]
        if text.casefold() in NOTHING or text == "0":
            return []
        if level and (found := self._typed(text)):
            return [found]
        if level == len(_SEPARATORS):
            return [text]
        parts = re.split(_SEPARATORS[level], text)
        ids = [id for part in parts for id in self._split(part, level + 1)]
        is_one_name = level == len(_SEPARATORS) - 1 and self._exact.isdisjoint(ids)
        return [text] if is_one_name else ids

    def _typed(self, text: str) -> str | None:
        """Return the id in a link such as `3FS` or `3 FS+0d`."""
        link = _LINK.search(text) if len(text) <= _LONGEST_ID else None
        if link is None or not (link[1] or link[2]):
            return None
        found = self._find(text[: link.start()].rstrip(" :("))
        if found and ((link[1] or "FS").upper() != "FS" or (link[2] or "").strip("0.,")):
            raise ValueError(
                f"{text!r} has {'a lag' if link[2] else 'the link type ' + link[1].upper()}. "
                f"{ONLY_FINISH_TO_START}; a wait can be an activity that needs nothing"
            )
        return found
