"""A `Fault` is raised inside one run. A `Finding` describes it for the user."""

from collections.abc import Hashable
from dataclasses import dataclass
from textwrap import indent

from devs_kernel.core.display import Displayed
from devs_kernel.core.errors import DevsError
from devs_kernel.core.time import show_time
from devs_kernel.loading.source_locations import Place
from ..execution.scenarios import Scenario

WRONG_TYPE_HINT = "Change the message, or the type of the port."


@dataclass(eq=False)
class Fault(Exception):
    kind: str
    component: str
    message: str
    hint: str = ""
    place: Place | None = None
    about: Hashable = None
    """This tells it from other faults of its kind, and stays the same while a scenario shrinks."""
    watch: Hashable = None
    """The finding points at the line that last changed this key of `CheckedRun.look`."""
    time: float = 0
    step: int = 0

    @property
    def key(self) -> Hashable:
        return self.kind, self.about

    def without_scenario(self) -> "Finding":
        """Make a finding for a model that cannot be built."""
        return Finding(self.kind, self.component, self.message, self.hint, self.place)


class VerificationError(DevsError, AssertionError):
    """A model failed a check. The message is the whole report."""


@dataclass(frozen=True)
class Finding(Displayed):
    """A failure or a warning, with the smallest scenario found for it."""

    kind: str
    component: str
    message: str
    hint: str = ""
    place: Place | None = None
    time: float | None = None
    scenario: Scenario | None = None
    table: str = ""
    test: str = ""
    """This is the source of a pytest function that fails until the fault is fixed."""

    def __str__(self) -> str:
        when = "" if self.time is None else f" at t={show_time(self.time)}"
        lines = [f"{self.component}{when}: {self.message}", str(self.place or ""), self.hint]
        paragraphs = ["\n".join(filter(None, lines)), self.table]
        if self.test:
            paragraphs.append(f"As a test:\n\n{self.test}")
        return "\n\n".join(filter(None, paragraphs))

    def _show(self, word: str) -> str:
        """Format the finding with a heading. The test is not indented, so it can be pasted."""
        body = str(self).removesuffix(self.test)
        return f"{word} [{self.kind}] {indent(body, '  ').lstrip()}{self.test}"
