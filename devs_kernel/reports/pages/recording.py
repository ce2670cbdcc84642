"""Records the first events of a run, and groups them into simulation steps."""

from collections.abc import Iterable

from devs_kernel.core.hierarchy import Hierarchy
from devs_kernel.engines.route_table import OUTSIDE, RouteTable
from devs_kernel.engines.traces.events import Event

MAX_EVENTS = 3000


class Recording:
    """A trace sink that keeps each component's initial state and the run's first transitions."""

    def __init__(self, events: Iterable[Event] = ()) -> None:
        self.initial: dict[str, Event] = {}
        self.events: list[Event] = []
        self.is_cut = False
        for event in events:
            self(event)

    def __call__(self, event: Event) -> None:
        if event.kind == "initial":
            self.initial[event.component] = event
        elif len(self.events) < MAX_EVENTS:
            self.events.append(event)
        else:
            self.is_cut = True

    def steps(self, hierarchy: Hierarchy) -> list[list[Event]]:
        """Group each sender's event with its receivers' events, which may precede it in a trace."""
        reach, from_outside = self._reach(hierarchy)
        steps: list[list[Event]] = []
        sent_to, received, members = set[str](), set[str](), set[str]()
        for event in self.events:
            whole = sent_to <= received <= sent_to | from_outside
            if whole or event.component in members or event.time != steps[-1][0].time:
                steps.append([])
                sent_to, received, members = set(), set(), set()
            steps[-1].append(event)
            members.add(event.component)
            received.update([event.component] * bool(event.inputs))
            sent_to.update(*(reach.get((event.component, port), ()) for port in event.outputs))
        return steps[: -1 if self.is_cut and len(steps) > 1 else None]

    def _reach(self, hierarchy: Hierarchy) -> tuple[dict[tuple[str, str], set[str]], set[str]]:
        """Return the receivers of each output, and the components that get untraced messages."""
        routes, paths = RouteTable(hierarchy), {id(m): hierarchy.path(m) for m in hierarchy.atomics}
        reach: dict[tuple[str, str], set[str]] = {}
        from_outside = set()
        for _, source, _, i, _ in routes.routes():
            receiver = None if i == OUTSIDE else paths[id(hierarchy.atomics[i])]
            if receiver in self.initial:
                port = routes.sources[source]
                sender = paths.get(id(port.parent), "")
                if sender in self.initial and sender != receiver:
                    reach.setdefault((sender, port.name), set()).add(str(receiver))
                else:
                    from_outside.add(str(receiver))
        return reach, from_outside
