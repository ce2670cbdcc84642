"""`devs check --explore`."""

import click

from devs_kernel.cli.check_job import Job
from devs_kernel.cli.check_json import exploration_json
from devs_kernel.cli.check_subjects import entries_for
from devs_kernel.cli.failures import FAILED, INTERRUPTED, UNUSABLE
from devs_kernel.cli.printing import print_json
from devs_kernel.cli.saving import saving
from devs_kernel.verify._internal.explore.api import explore_subject
from devs_kernel.verify._internal.explore.bounds import Scope
from devs_kernel.verify._internal.explore.search import INTERRUPTION


def explore(job: Job, scope: Scope, picture: str | None) -> int:
    """Returns the exit status."""
    (entry,) = entries_for(job.target, job.options, every=False)
    job.tell(f"exploring {entry.subject.name}")
    result = explore_subject(entry.subject, scope)
    job.tell(None)
    result.covers += entry.subject.notes
    status = FAILED if result.failure else UNUSABLE if result.stopped else 0
    if not job.as_json:
        click.echo(str(result))
    job.save_report(result)
    if picture is not None:
        from devs_kernel.reports.diagrams.states import write_state_graph

        with saving():
            write_state_graph(result, picture)
    if job.as_json:
        print_json(exploration_json(result))
    return INTERRUPTED if result.stopped == INTERRUPTION else status
