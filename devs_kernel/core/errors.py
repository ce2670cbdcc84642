"""The errors that the package raises, and help in wording them."""

import difflib
import inspect
import os
from collections.abc import Iterable, Sequence


class DevsError(Exception):
    """Base of the errors below. The message is written for the modeller."""


class ModelError(DevsError, ValueError):
    """The model is put together in a way that the formalism does not allow."""


class CompileError(ModelError):
    """The model is sound, but uses Python that the compiled engine does not translate."""


class SimulationError(DevsError, RuntimeError):
    """The model broke a rule of the formalism while it ran."""


class InputError(DevsError, ValueError):
    """An argument or a file cannot be used."""


class HostError(InputError):
    """The computer or the installation is at fault, as with a full disk, and not the model."""

    def add_note(self, note: str) -> None:
        """Ignore the note in which an engine names the component that was running."""


def listing(names: Sequence[str], most: int = 12) -> str:
    """Names separated by commas, cut short when there are many."""
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def suggest(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the choice nearest to a mistyped word, or else lists them."""
    by_lower = {choice.lower(): choice for choice in choices}
    near = difflib.get_close_matches(word.lower(), by_lower, n=1)
    if near:
        return f"Did you mean {by_lower[near[0]]!r}?"
    return f"Choose from: {listing(list(by_lower.values()))}." if by_lower else "There are none."


def defined_at(function: object) -> str:
    """` (file.py:line)` for a Python function or method, and nothing for other callables."""
    code = getattr(inspect.unwrap(function), "__code__", None) if callable(function) else None
    return f" ({os.path.basename(code.co_filename)}:{code.co_firstlineno})" if code else ""
