"""Summarises an improvement in tables and sentences, for the terminal and the HTML report."""

import math
from collections.abc import Sequence

from devs_kernel.diagnosis.improvement import Improvement
from devs_kernel.diagnosis.trials import Trial
from devs_kernel.files.table import Table

_MOST_ROWS = 5


class Amount(float):
    """A cost or a duration, which a table shows to four figures."""

    def shown(self) -> str:
        return "never" if self == math.inf else f"{self:,.0f}" if self >= 1000 else f"{self:.4g}"


def search_account(found: Improvement) -> list[str]:
    advised = len(found.by_network)
    local = len(found.trials) - advised
    return [
        f"{found.scenario.name}: {found.scenario.replications} replications a fleet, "
        f"{found.engine} engine, seed {found.seed}",
        f"The network tried {advised} fleet{'s' * (advised != 1)}, until {found.stopped}."
        + f" A local search tried {local} more." * (local > 0),
    ]


def notable(found: Improvement) -> Table:
    """Tabulate the start, the cheapest, the shortest, the best, the feasible and the front."""
    labelled = [("start", found.start), ("cheapest", found.cheapest), ("shortest", found.shortest)]
    if len(found.by_network) < len(found.trials):
        labelled.append(("cheapest by the network", found.by_network[0]))
    for label, trials in (
        ("five best", found.best),
        (f"{len(found.within_limits)} within limits", found.within_limits[:_MOST_ROWS]),
        (f"{len(found.front)} on the front", _thinned(found.front)),
    ):
        labelled += [(label * (k == 0), trial) for k, trial in enumerate(trials)]
    table = found.table(trial for _, trial in labelled)
    rows = [
        (label, *row[:-4], *map(Amount, row[-4:-2]), *row[-2:])
        for (label, _), row in zip(labelled, table.rows, strict=True)
    ]
    return Table(("", *table.columns), rows)


def _thinned(trials: list[Trial]) -> list[Trial]:
    count = min(len(trials), _MOST_ROWS)
    return [trials[round(k * (len(trials) - 1) / max(1, count - 1))] for k in range(count)]


def side_by_side(found: Sequence[Improvement]) -> Table:
    kinds = "start", "cheapest", "shortest"
    rows = [
        (
            each.scenario.name,
            *(
                Amount(getattr(getattr(each, k), what))
                for k in kinds
                for what in ("cost", "duration")
            ),
        )
        for each in found
    ]
    return Table(("scenario", *(c for k in kinds for c in (f"{k}: cost", "duration"))), rows)
