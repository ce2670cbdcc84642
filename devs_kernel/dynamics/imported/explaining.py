"""Explains the failures of a translated model in the modeller's names, rather than PySD's."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from devs_kernel.core.errors import listing
from devs_kernel.core.graphs import reachable
from devs_kernel.dynamics.imported import errors
from devs_kernel.dynamics.imported.documents import key_of
from devs_kernel.dynamics.imported.translating import Translation


@dataclass(frozen=True)
class Explainer:
    translation: Translation
    owners: Mapping[str, str]
    """The variable that each function or object of the generated code belongs to."""
    uses: Mapping[str, Any]
    """What each function or object calls. An object's name starts with an underscore."""

    def failure(self, error: Exception, when: str) -> str:
        document, trail = self.translation.document, self._call_chain(error)
        if trail and isinstance(error, RecursionError):
            last = trail[-1]
            if last not in trail[:-1]:
                return f"{document.place(trail[0])} needs too long a chain of auxiliaries."
            loop = trail[len(trail) - 2 - trail[-2::-1].index(last) + 1 :]
            first = loop.index(min(loop))  # start at the same name wherever the stack ended
            loop = [*loop[first:], *loop[: first + 1]]
            return (
                f"{document.place(loop[0])} is in an algebraic loop: {' needs '.join(loop)}. "
                "Feedback must pass through a stock or a delay."
            )
        if "Circular initialization" in str(error):
            names = [key_of(part.split("_", 2)[-1]) for part in str(error).split("\n\t")[1:]]
            return f"{document.path}: the initial values of {listing(names)} form a loop."
        if trail and isinstance(error, ArithmeticError) and (stocks := self._fed_by(trail[-1])):
            when += f", and spoils the stock {listing(stocks)}"
        place = document.place(trail[-1] if trail else None)
        return self.translation.reworded(f"{place} fails {when} ({errors.summary(error)}).")

    def note(self, warning: str) -> str:
        part, _, rest = warning.partition("\n")
        if part in self.owners:
            warning = f"{self.translation.document.place(self.owners[part])}: {rest}"
        return self.translation.reworded(" ".join(errors.shown(warning).split()))

    def _call_chain(self, error: Exception) -> list[str]:
        """Return the variables that were being evaluated, outermost first."""
        parts = []
        for frame in errors.frames(error):
            if "__pysd_version__" in frame.f_globals:
                parts.append(frame.f_code.co_name)
            elif frame.f_globals.get("__name__", "").startswith("pysd."):
                parts.append(getattr(frame.f_locals.get("self"), "py_name", ""))
        return [self.owners[part] for part in parts if part in self.owners]

    def _fed_by(self, variable: str) -> list[str]:
        functions = {name: uses for name, uses in self.uses.items() if name[0] != "_"}

        def needed(uses: Any) -> set[str]:
            return reachable(uses["step"], lambda name: functions.get(name, ())).keys() & functions

        return [
            self.owners.get(part, part)
            for part, uses in self.uses.items()
            if part.startswith("_integ_") and variable in map(self.owners.get, needed(uses))
        ]
