"""The content of a diagram before layout: nested boxes with ports, and arrows between them."""

import unicodedata
from dataclasses import dataclass, field
from typing import Literal

Style = Literal["atomic", "coupled", "closed", "phase", "first phase", "sheet"]
Stroke = Literal["solid", "dashed", "dotted"]

MAX_LABEL_LENGTH = 48
HIGHLIGHT = "#D55E00"


@dataclass(eq=False)
class Box:
    """A `closed` box is a coupled model whose inside is not shown. A `sheet` has no frame."""

    title: str
    subtitle: str
    style: Style
    inputs: list[str] = field(default_factory=list)
    outputs: list[str] = field(default_factory=list)
    stacked: bool = False
    boxes: list["Box"] = field(default_factory=list)
    arrows: list["Arrow"] = field(default_factory=list)
    highlighted: bool = False

    @property
    def is_frame(self) -> bool:
        return self.style in ("coupled", "sheet")

    @property
    def is_phase(self) -> bool:
        return self.style in ("phase", "first phase")

    def all_boxes(self) -> list["Box"]:
        found = [self]
        for box in found:
            found += box.boxes
        return found


@dataclass(eq=False)
class Arrow:
    """`source` and `target` index the frame's `boxes`, or are None for the frame itself.

    `start` and `end` are the numbers of their ports.
    """

    source: int | None
    start: int
    target: int | None
    end: int
    label: tuple[str, ...] = ()
    stroke: Stroke = "solid"
    highlighted: bool = False


def printable(text: str) -> str:
    """Replace line breaks and control characters, which labels cannot hold, with spaces."""
    unfit = ("Cc", "Cs", "Cn", "Zl", "Zp")
    return "".join(" " if unicodedata.category(c) in unfit else c for c in text)


def label(text: str) -> str:
    """Shorten a label by cutting out its middle, since names often differ only at the end."""
    half = MAX_LABEL_LENGTH // 2
    return printable(text if len(text) <= MAX_LABEL_LENGTH else f"{text[:half]}…{text[1 - half :]}")
