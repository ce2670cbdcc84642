"""`compare` tests whether two models give the same outputs for the same inputs."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from textwrap import indent
from typing import Any, Literal

from devs_kernel.core.display import Displayed
from devs_kernel.core.errors import InputError, count
from ..check.api import require_effort
from ..execution.executor import Executor
from ..execution.model_under_test import SCENARIOS, TIMEOUT, Maker, ModelUnderTest
from ..execution.scenarios import Scenario, arrivals_from
from ..execution.watchdog import Watchdog
from ..reporting.findings import Finding, VerificationError


@dataclass
class Comparison(Displayed):
    """The result of `compare`. It is truthy if no difference was found, which is not a proof."""

    model: str
    reference: str
    seed: int
    scenarios: int = 0
    outputs: int = 0
    """This counts the reference's messages that were matched."""
    failure: Finding | None = None
    notes: list[str] = field(default_factory=list)

    @property
    def verdict(self) -> Literal["same", "different", "crashed", "hung"]:
        kind = self.failure.kind if self.failure else None
        if kind in (None, "different"):
            return "different" if kind else "same"
        return "hung" if kind in ("no-return", "zero-time-loop") else "crashed"

    def __bool__(self) -> bool:
        return self.failure is None

    def require(self) -> "Comparison":
        """Raise an error that shows the scenario, if the two models differ. Use it in tests."""
        __tracebackhide__ = True
        if self.failure is not None:
            raise VerificationError(f"\n{self}")
        return self

    def __str__(self) -> str:
        tried = f"tried {count(self.scenarios, 'scenario')}"
        tried += f" and matched {count(self.outputs, 'output')}" * (self.failure is None)
        summary = indent("\n".join([f"{tried} (seed {self.seed})", *self.notes]), "  ")
        if self.failure is None:
            return f"{self.model}: no difference found from {self.reference}\n\n{summary}"
        head = f"{self.model}: not the same as {self.reference}"
        return f"{head}\n\n{self.failure._show('FAILURE')}\n\n{summary}"

    __repr__ = __str__


def compare(
    model: Maker,
    reference: Maker,
    *,
    seed: int = 0,
    inputs: Iterable[Sequence[Any]] | None = None,
    domains: Mapping[str, Any] | None = None,
    arguments: Mapping[str, Any] | None = None,
    until: float | None = None,
    scenarios: int = SCENARIOS,
    engine: str | None = None,
    resolution: float | None = None,
    timeout: float = TIMEOUT,
) -> Comparison:
    """Look for the shortest scenario in which the model's outputs are not the reference's.

    The reference says what the inputs are. With `inputs`, that one scenario is run. The other
    arguments are those of `check`.
    """
    require_effort(seed, scenarios)
    under_test = partial(
        ModelUnderTest, engine=engine, resolution=resolution, until=until, timeout=timeout
    )
    standard = under_test(reference, domains=domains or {}, arguments=arguments or {})
    only = None
    if inputs is not None:
        if arguments:
            raise InputError("with inputs=, nothing is drawn. Give models that are built already.")
        only = Scenario(arrivals_from(inputs), standard.until, seed, standard.sole_arguments())
    return compare_subjects(under_test(model), standard, seed, scenarios, only)


def compare_subjects(
    subject: ModelUnderTest,
    reference: ModelUnderTest,
    seed: int,
    scenarios: int,
    only: Scenario | None = None,
) -> Comparison:
    from .differential import DifferentialTest  # Hypothesis is slow to import

    with Watchdog() as watchdog:
        test = DifferentialTest(Executor(subject, watchdog), Executor(reference, watchdog))
        test.run(seed, scenarios, only)
    names = subject.name or "the model", reference.name or "the reference"
    return Comparison(*names, seed, test.scenarios, test.matched, test.failure, test.notes)
