"""A plain `devs check`: each model in turn is attacked with scenarios."""

import click

from devs_kernel.cli.check_job import Job
from devs_kernel.cli.check_json import reports_json
from devs_kernel.cli.check_subjects import entries_for
from devs_kernel.cli.failures import FAILED, INTERRUPTED, UNUSABLE
from devs_kernel.cli.printing import print_json
from devs_kernel.verify._internal.check.runner import check_subject
from devs_kernel.verify._internal.reporting.findings import count


def search(job: Job) -> int:
    """Returns the exit status."""
    reports = []
    entries = entries_for(job.target, job.options, every=True)
    for entry in entries:
        job.tell(f"checking {entry.subject.name}")
        report = check_subject(entry.subject, job.seed, job.scenarios)
        job.tell(None)
        if entry.within and report.untested:
            report._leave_to(entry.within)
        reports.append(report)
        if not job.as_json:
            click.echo("\n" * (len(reports) > 1) + str(report))
        if report._interrupted:
            break
    failed = [report.model for report in reports if report.failures]
    unfinished = [report.model for report in reports if not report and not report.failures]
    job.save_report(reports)
    if job.as_json:
        print_json(reports_json(reports, job.seed))
    elif len(entries) > 1:
        parts = [f"{len(reports) - len(failed) - len(unfinished)} with no fault found"]
        for names, what in ((failed, "failed"), (unfinished, "not fully checked")):
            parts += [f"{len(names)} {what} ({', '.join(names)})"] if names else []
        click.echo(f"\n{count(len(reports), 'model')}, seed {job.seed}: {', '.join(parts)}")
    if reports[-1]._interrupted:
        return INTERRUPTED
    return FAILED if failed else UNUSABLE if unfinished else 0
