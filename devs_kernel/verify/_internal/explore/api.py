"""`explore` visits every reachable state of a finite model."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from textwrap import indent
from typing import Any, Literal

from devs_kernel.core.display import Displayed
from devs_kernel.core.errors import count
from devs_kernel.verify.properties import Property
from devs_kernel.verify.state_graph import StateGraph
from ..execution.model_under_test import TIMEOUT, Maker, ModelUnderTest
from ..reporting.findings import Finding, VerificationError
from . import summary
from .bounds import MAX_STATES, Bounds
from .search import INTERRUPTION, Explorer


@dataclass
class Exploration(Displayed):
    """The result of `explore`. It is truthy if the search was complete and found no violation."""

    model: str
    states: int
    """This counts the distinct states after a step, including each component's time left."""
    transitions: int
    _graph: StateGraph
    """In this graph, states that differ only in their clocks are merged."""
    failure: Finding | None = None
    stopped: str = ""
    """This says why the search did not finish, unless a failure ended it."""
    proved: list[str] = field(default_factory=list)
    covers: list[str] = field(default_factory=list)
    not_covered: list[str] = field(default_factory=list)

    def __bool__(self) -> bool:
        return self.failure is None and not self.stopped

    def require(self) -> "Exploration":
        """Raise an error that holds the whole report, unless it is a proof. Use it in tests."""
        __tracebackhide__ = True
        if not self:
            raise VerificationError(f"\n{self}")
        return self

    def __str__(self) -> str:
        size = f"{count(self.states, 'state')} and {count(self.transitions, 'transition')}"
        if self.failure:
            return f"{self.model}: 1 failure, found after {size}\n\n{self.failure._show('FAILURE')}"
        lines = []
        if self.stopped:
            head = (
                f"{self.model}: NOT PROVED. Exploration stopped after {size}, with no fault so far"
            )
            lines.append(self.stopped)
        else:
            untimed = len(self._graph.states)
            apart = f" ({count(untimed, 'state')} without the clocks)" * (untimed != self.states)
            head = f"{self.model}: explored all {size}{apart}"
            lines += [f"proved: {prop}" for prop in self.proved]
        lines += [f"{'tried' if self.stopped else 'covers'}: {each}" for each in self.covers]
        lines += [f"not covered: {each}" for each in self.not_covered]
        return f"{head}\n\n" + indent("\n".join(lines), "  ")

    __repr__ = __str__


def explore(
    model: Maker,
    *,
    properties: Sequence[Property] = (),
    domains: Mapping[str, Any] | None = None,
    ties: Literal["all", "together", "apart"] | None = None,
    bag: int = 1,
    tick: float | None = None,
    until: float | None = None,
    ignore: Sequence[str] = (),
    may_stop: bool = False,
    max_states: int = MAX_STATES,
    engine: str | None = None,
    resolution: float | None = None,
    timeout: float = TIMEOUT,
) -> Exploration:
    """Prove a model's invariants and that it has no deadlock, or find a shortest path to a fault.

    Simultaneous events are taken `"together"` as in Parallel DEVS, `"apart"` in every order as in
    Classic DEVS, or by default `"all"` of those ways. Inputs come at every multiple of `tick`,
    with up to `bag` messages on each port. `ignore` names variables, such as counters, that make
    no difference to what the model does. With `may_stop`, no state is a deadlock.
    """
    subject = ModelUnderTest(
        model,
        domains=domains or {},
        properties=properties,
        engine=engine,
        resolution=resolution,
        until=until,
        timeout=timeout,
    )
    result = explore_subject(subject, Bounds(ties, bag, tick, ignore, may_stop, max_states))
    if result.stopped == INTERRUPTION:
        raise KeyboardInterrupt
    return result


def explore_subject(subject: ModelUnderTest, bounds: Bounds) -> Exploration:
    explorer = Explorer.finished(subject, bounds)
    failure = explorer.failure
    clean = failure is None and not explorer.stopped
    return Exploration(
        subject.name or type(explorer.system.hierarchy.root).__name__,
        len(explorer.nodes),
        len(explorer.edges),
        explorer.graph(),
        failure,
        explorer.stopped,
        summary.proved(explorer) if clean else [],
        summary.covers(explorer),
        summary.not_covered(explorer),
    )
