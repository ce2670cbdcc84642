"""Tabulates a study's estimates for the terminal and for a report."""

from collections.abc import Sequence

from devs_kernel.files.table import Table
from devs_kernel.studies.estimates import Estimate
from devs_kernel.studies.outcome import Study


def estimates(done: Study, names: Sequence[str]) -> Table:
    table, varied = done.table(*names), len(done.alternatives[0])
    columns = ["result", *table.columns[:varied], f"mean, {100 * done.confidence:g}% interval", "n"]
    rows = [[r[varied], *r[:varied], str(Estimate(*r[-4:])), r[-1]] for r in table.rows]
    if len(done.alternatives) > 1:
        columns.append("difference from the first")
        differences = iter(done.compare(*names).rows)
        for k, row in enumerate(rows):
            first = k % len(done.alternatives) == 0
            row.append("" if first else str(Estimate(*next(differences)[-4:])))
    return Table(columns, rows)
