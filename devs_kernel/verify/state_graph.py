"""The graph of an explored model, in which states that differ only in their clocks are merged."""

from collections.abc import Collection, Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from devs_kernel.state.snapshot import describe
from devs_kernel.verify._internal.explore.transition_system import ExploredAtomic, Node
from devs_kernel.verify._internal.reporting.trace_table import inner_name, short_time


class Edge(NamedTuple):
    source: int
    target: int
    delay: float
    """This is the time since the previous step."""
    label: str
    """It has `port?value` for an input, and `port!value` for an output."""
    fed: bool
    """This says whether the root received an input in the step."""


@dataclass(frozen=True)
class StateGraph:
    """`states` are labels, with a line for each component. The edges refer to their positions."""

    title: str
    states: tuple[str, ...]
    edges: tuple[tuple[int, int, tuple[str, ...]], ...]
    """Each has a source, a target, and a label for each step from the one to the other."""
    initial: frozenset[int]
    path: tuple[int, ...] = ()
    """This is a shortest path to the fault, if there is one."""
    complete: bool = True


def _varying(atomic: ExploredAtomic) -> list[str]:
    first = atomic.shown[0] if atomic.shown else {}
    names = dict.fromkeys(name for state in atomic.shown for name in state if name != "sigma")
    return [n for n in names if any([s.get(n)] != [first.get(n)] for s in atomic.shown)]


def _label(state: dict[str, Any], names: list[str]) -> str:
    bare = ("phase", "state")
    words = [str(state[n]) for n in names if n in bare and isinstance(state.get(n), str)]
    rest = [n for n in names if n in state and not (n in bare and isinstance(state[n], str))]
    return ", ".join(words + [f"{n.removeprefix('state.')}={describe(state[n])}" for n in rest])


def fold(
    atomics: Sequence[ExploredAtomic], nodes: Iterable[Node], root: str
) -> tuple[list[str], list[int]]:
    """Merge states that differ only in clocks. Return their labels, and each node's position."""
    labels: list[list[str]] = []
    keys: list[list[str]] = []
    for atomic in atomics:
        names = _varying(atomic) or ["phase"] * (len(atomics) == 1)
        prefix = f"{name}: " if (name := inner_name(atomic.path, root)) else ""
        labels.append([prefix + _label(state, names) if names else "" for state in atomic.shown])
        keys.append([repr([state.get(n) for n in names]) for state in atomic.shown])
    positions: dict[Hashable, int] = {}
    texts: list[str] = []
    folded = []
    for node in nodes:
        key = tuple(keys[k][number] for k, number in enumerate(node.states))
        if key not in positions:
            positions[key] = len(texts)
            texts.append("\n".join(filter(None, (labels[k][n] for k, n in enumerate(node.states)))))
        folded.append(positions[key])
    return texts, folded


def fold_edges(
    edges: Collection[Edge], folded: list[int]
) -> tuple[tuple[int, int, tuple[str, ...]], ...]:
    """Merge the edges likewise. An event's label gives its delay if that is always the same."""
    delays: dict[tuple[int, int], dict[str, set[float]]] = {}
    for edge in edges:
        ways = delays.setdefault((folded[edge.source], folded[edge.target]), {})
        ways.setdefault(edge.label, set()).update(() if edge.fed else [edge.delay])

    def text(label: str, times: set[float]) -> str:
        if len(times) == 1 and (delay := next(iter(times))):
            return f"after {short_time(delay)}{': ' * bool(label)}{label}"
        return label

    return tuple(
        (source, target, tuple(text(*way) for way in ways.items()))
        for (source, target), ways in delays.items()
    )
