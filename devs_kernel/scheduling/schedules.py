"""Holds a schedule that a search has found, and that the DEVS model has carried out."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import accumulate

from devs_kernel.core.display import Displayed
from devs_kernel.core.errors import InputError, suggest
from devs_kernel.files.table import Table
from devs_kernel.scheduling.budget import require_count
from devs_kernel.scheduling.model import ProjectModel
from devs_kernel.scheduling.project import Project

MAX_REPLICATIONS = 1_000_000


@dataclass(frozen=True)
class Schedule(Displayed):
    """`starts` and `finishes` are by id. `history` has a row for each improvement."""

    project: Project = field(repr=False)
    starts: Mapping[str, float] = field(repr=False)
    finishes: Mapping[str, float] = field(repr=False)
    makespan: float
    levelling: float
    idle: float
    objective: str
    method: str
    seed: int
    schedules: int
    seconds: float = field(compare=False)
    interrupted: bool
    history: Table = field(repr=False)

    def table(self) -> Table:
        rows = ((id, start, self.finishes[id]) for id, start in self.starts.items())
        return Table(("activity", "start", "finish"), rows)

    def profile(self, name: str) -> Table:
        """Tabulate the use of a resource, or the stock of a material, from each time on."""
        network = self.project._network
        if name not in network.supplies:
            raise InputError(f"no resource or material {name!r}. {suggest(name, network.supplies)}")
        supply = network.supplies.index(name)
        is_material = supply in network.deliveries
        changes: defaultdict[float, int] = defaultdict(int, {0: 0})
        for time, amount in network.deliveries.get(supply, ()):
            changes[network.time(time)] += amount
        for j, amount in network.users[supply].items():
            id = self.project.activities[j].id
            if not is_material:
                changes[self.starts[id]] += amount
            changes[self.starts[id] if is_material else self.finishes[id]] -= amount
        times = sorted(changes)
        levels = (total / network.scales[supply] for total in accumulate(changes[t] for t in times))
        return Table(
            ("time", "stock" if is_material else "in_use"), zip(times, levels, strict=True)
        )

    def model(self, *, uncertain: bool = False) -> ProjectModel:
        """Return a new DEVS model that follows this schedule."""
        return following(self.project, self.starts, self.objective, uncertain)

    def finish_dates(self, replications: int = 1000, seed: int = 0) -> list[float]:
        """Return the makespan in each of that many runs of `model(uncertain=True)`."""
        from devs_kernel.engines.compiled.rerun import Compiled

        require_count(replications=replications)
        if replications > MAX_REPLICATIONS:
            raise InputError(f"{replications:,} replications are over {MAX_REPLICATIONS:,}.")
        model, dates = Compiled(self.model(uncertain=True)), []
        for replication in range(replications):
            model.reset(seed * MAX_REPLICATIONS + replication)
            model.run()
            dates.append(model.read("dispatcher.makespan"))
        return dates


def following(
    project: Project, starts: Mapping[str, float], objective: str, uncertain: bool = False
) -> ProjectModel:
    """Build the model of a schedule. For a shortest one, the order alone gives the dates."""
    order = project._network.in_order_of([starts[a.id] for a in project.activities])
    dates = None if objective == "makespan" else starts
    return ProjectModel(project, order, keep_order=True, not_before=dates, uncertain=uncertain)
