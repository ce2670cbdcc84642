"""The style that all figures share, and how they are saved. Without pyplot, no window opens."""

import io
import warnings
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from devs_kernel.core.errors import InputError
from devs_kernel.files.writing import FilePath, write_file

# Okabe and Ito's palette, which survives colour blindness.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")


def escape_math(text: str) -> str:
    """Escape dollar signs, which matplotlib would take as the start of a formula."""
    return text.replace("$", r"\$")


def new_figure(title: str, x: str, y: str) -> tuple[Figure, Axes]:
    figure = Figure(figsize=(7.5, 4.2), dpi=120, layout="constrained")
    axes = figure.add_subplot()
    axes.set_prop_cycle(color=COLOURS)
    axes.set_title(escape_math(title), loc="left")
    axes.set(xlabel=escape_math(x), ylabel=escape_math(y), axisbelow=True)
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(axis="y", color="0.9")
    return figure, axes


def encoded(figure: Figure, format: str, **options: Any) -> bytes:
    """Render the figure in memory, with no warning for each glyph that the font lacks."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure.savefig(picture := io.BytesIO(), format=format, **options)
    return picture.getvalue()


def save(figure: Figure, path: FilePath | None) -> Figure:
    if path is not None:
        if Path(path).suffix.lower() not in (".png", ".svg", ".pdf"):
            raise InputError(f"{path}: a picture's name must end in .png, .svg or .pdf.")
        # In memory first: matplotlib's PDF writer turns a full disk into an AttributeError.
        picture = encoded(figure, Path(path).suffix[1:].lower())
        write_file(picture, path)
    return figure
