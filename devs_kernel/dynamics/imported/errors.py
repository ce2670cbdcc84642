"""Turns a failure of PySD's translation into a message with the file, line and variable."""

import re
import traceback
from collections.abc import Iterator
from types import FrameType

from devs_kernel.core.errors import InputError, suggest
from devs_kernel.dynamics.imported.documents import Document, key_of

# PySD writes subscripts and names into Python strings as they are, so a quotation mark in a model
# could end one. These stand in for the characters that could, and are changed back for people.
_HIDING = str.maketrans("'\\\n", "\u02bc\u29f5 ")
_SHOWING = str.maketrans("\u02bc\u29f5", "'\\")


def hidden(text: str) -> str:
    return text.translate(_HIDING)


def shown(text: str) -> str:
    return text.translate(_SHOWING)


def chain(error: BaseException | None) -> Iterator[BaseException]:
    while error is not None:
        yield error
        error = error.__cause__ or error.__context__


def frames(error: BaseException) -> list[FrameType]:
    """Return an error's frames, outermost first, and then those of the errors that caused it."""
    return [frame for each in chain(error) for frame, _ in traceback.walk_tb(each.__traceback__)]


def summary(error: BaseException) -> str:
    """Return an error's message without the name of PySD's own object, or the parse tree."""
    text = re.sub(r"\A_\w+\n", "", str(error).partition("Parse tree:")[0].strip())
    text = " ".join(shown(text).split())[:300].rstrip(".")
    return text if type(error) is ValueError else f"{type(error).__name__}: {text}"


def untranslatable(document: Document, error: Exception) -> InputError:
    variable = reference = None
    for frame in frames(error):
        this = frame.f_locals.get("self")
        home = type(this).__module__
        if home.endswith(("_element", "model_builder")) and "Section" not in type(this).__name__:
            equation = re.match(r'\s*("[^"]*"|[^=:(\[]*)', str(getattr(this, "equation", "")))
            named = getattr(this, "name", None)
            variable = named or (equation and equation[1].strip()) or variable
        if type(this).__name__ == "ReferenceBuilder" and frame.f_code.co_name == "build":
            reference = shown(this.reference).replace("_", " ")  # type: ignore[union-attr]
    kinds = [type(each).__name__ for each in chain(error)]
    if "RecursionError" in kinds:
        problem = "is nested too deeply. Split the equation"
    elif reference and isinstance(error, KeyError):
        problem = f"uses {reference!r}, which is not defined. {suggest(reference, document.lines)}"
    elif any(kind.endswith("ParseError") for kind in kinds):
        cause = list(chain(error))[-1]
        rest = getattr(cause, "text", "")[getattr(cause, "pos", 0) :]
        problem = f"has an equation that PySD cannot read, from {rest!r:.50}. Check or rewrite it"
    elif variable and key_of(variable) in document.empty:
        problem = "has an empty equation. Complete it"
    else:
        problem = f"is beyond what PySD translates ({summary(error)})"
    ending = "" if problem.endswith((".", "?")) else "."
    return InputError(f"{document.place(variable and shown(variable))} {problem}{ending}")
