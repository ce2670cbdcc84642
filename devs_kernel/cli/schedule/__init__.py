"""`devs schedule`."""

import re
import sys
from contextlib import redirect_stdout
from typing import Any

import click

from devs_kernel import scheduling
from devs_kernel.cli.failures import FAILED, INTERRUPTED, UNUSABLE, reporting
from devs_kernel.cli.options import (
    PICTURES,
    check_outputs,
    json_option,
    output_option,
    repeatable_option,
    report_option,
    set_option,
)
from devs_kernel.cli.output_files import output_files, save
from devs_kernel.cli.printing import print_json
from devs_kernel.cli.progress import SearchProgress
from devs_kernel.cli.schedule import output
from devs_kernel.cli.schedule.options import by_name, capacity, delivery, uncertainty
from devs_kernel.core.errors import InputError
from devs_kernel.scheduling.formats.draft import Draft
from devs_kernel.scheduling.formats.reading import completed
from devs_kernel.scheduling.schedules import MAX_REPLICATIONS
from devs_kernel.scheduling.solving import METHODS, MUTATIONS, OBJECTIVES

_COUNT = click.IntRange(1)


@click.command(short_help="Find a short, valid schedule for a project.")
@click.argument("file")
@click.option("--seed", type=int, metavar="N", help="Fix the search. Else one is chosen.")
@click.option(
    "--schedules",
    type=_COUNT,
    metavar="N",
    help="Make at most N schedules. The default is 50,000, or fewer for a very large project.",
)
@click.option("--time", "seconds", type=float, metavar="SECONDS", help="Search for this long.")
@click.option(
    "--method",
    type=click.Choice(METHODS, case_sensitive=False),
    default="serial",
    show_default=True,
    help="ox2 and aox2 are the published searches, which simulate every list.",
)
@click.option("--mutation", type=click.Choice(MUTATIONS), help="For ox2 and aox2.  [default: swap]")
@click.option("--objective", type=click.Choice(OBJECTIVES), default="makespan", show_default=True)
@click.option(
    "--deadline",
    type=float,
    metavar="T",
    help="For levelling and idle: end by T. Else by the shortest makespan found.",
)
@click.option("--workers", type=_COUNT, metavar="N", help="Threads. Else one a core, if it pays.")
@repeatable_option(
    "--capacity", "NAME=N", "The capacity of a resource.", name="capacities", type=capacity
)
@repeatable_option(
    "--delivery", "NAME=AMOUNT@TIME", "A delivery of a material.", name="deliveries", type=delivery
)
@repeatable_option("--ignore", "COLUMN", "Skip this column.")
@click.option("--sheet", metavar="NAME", help="The sheet of a workbook, if several have a table.")
@click.option("--encoding", metavar="NAME", help="The code page of a CSV file, such as cp1250.")
@set_option
@click.option(
    "--uncertainty",
    "margins",
    type=uncertainty,
    metavar="PERCENT",
    help="How far durations may be off, as 20% or 10%,30% (shorter, longer). Gives the spread "
    "of finish dates.",
)
@click.option(
    "--replications",
    type=click.IntRange(1, MAX_REPLICATIONS),
    default=1000,
    metavar="N",
    help="Runs for that spread.  [default: 1000]",
)
@output_option("--csv", "F.csv", "Save activity, start and finish.", name="table")
@output_option(
    "--picture", "FILE", "Draw the Gantt chart: .png, .svg or .pdf.", *PICTURES, name="gantt"
)
@output_option("--convergence", "FILE", "Draw the course of the search.", *PICTURES)
@output_option("--histogram", "FILE", "Draw the spread of finish dates.", *PICTURES)
@report_option
@json_option
def schedule(
    file: str,
    settings: tuple[str, ...],
    capacities: tuple[tuple[str, float], ...],
    deliveries: tuple[tuple[str, tuple[float, float]], ...],
    ignore: tuple[str, ...],
    sheet: str | None,
    encoding: str | None,
    margins: tuple[float, float] | None,
    replications: int,
    table: str | None,
    gantt: str | None,
    convergence: str | None,
    histogram: str | None,
    report: str | None,
    as_json: bool,
    **search: Any,
) -> None:
    """Schedule the activities in FILE within their links, resources and materials.

    FILE is a table (.csv or .xlsx), a PSPLIB .sm or Patterson .rcp file, or a Python file with a
    ProjectModel. Ctrl-C ends the search with the best schedule so far.

    \b
    A table:
      id,name,duration,predecessors,crew,crane
      1,Dig,3,,2,
      2,Order steel,5,,,
      3,Frame,4.5,1;2,3,1
      capacity,,,,4,1

    \b
    Examples:
      devs schedule plan.csv --csv dates.csv --picture plan.png
      devs schedule plan.xlsx --capacity crew=6 --uncertainty 10%,30%
      devs schedule plan.csv --objective levelling --deadline 40
      devs schedule j1201_1.sm --seed 1 --time 10 --json
    """
    with reporting(UNUSABLE, as_json), redirect_stdout(sys.stderr):
        check_outputs()
        limits, loads = dict(capacities), by_name(deliveries)
        if re.search(r"\.py$|:\w+$", file):
            project = completed(file, _draft_of_model(file, settings), limits, loads)
        elif settings:
            raise InputError("--set is for a Python file. For a table there is --capacity.")
        else:
            project = scheduling.read_project(
                file,
                capacities=limits,
                deliveries=loads,
                ignore=ignore,
                sheet=sheet,
                encoding=encoding,
            )
        if margins is not None:
            project = project.with_uncertainty(*margins)
        is_uncertain = any(a._range[0] < a._range[1] for a in project.activities)
        if histogram and not is_uncertain:
            raise InputError(
                "--histogram needs uncertain durations. Add --uncertainty 20%, or the columns "
                "`optimistic` and `pessimistic`."
            )
    dates: list[float] = []
    with reporting(FAILED, as_json):
        with SearchProgress() as progress:
            found = scheduling.schedule(project, progress=progress, **search)
        save(table, found.table().write_csv)
        is_interrupted = progress.interrupted
        try:
            if is_uncertain and not is_interrupted:
                dates = found.finish_dates(replications, found.seed)
            if gantt or convergence or histogram:
                from devs_kernel.reports import schedules

                save(gantt, schedules.plot_gantt, found)
                save(convergence, schedules.plot_convergence, found)
                save(histogram if dates else None, schedules.plot_finish_dates, found, dates)
            if report is not None:
                from devs_kernel.reports.pages.methods import schedule_page

                save(report, lambda to: schedule_page(found, dates, search["deadline"]).save(to))
        except KeyboardInterrupt:
            is_interrupted = True
    deadline = search["deadline"]
    if as_json:
        print_json(output.as_json(found, dates, deadline, is_interrupted))
    else:
        with_rows = table is None or bool(output_files().errors)
        click.echo(output.as_text(found, dates, deadline, with_rows=with_rows))
    if is_interrupted:
        raise click.exceptions.Exit(INTERRUPTED)
    if deadline is not None and found.makespan > deadline:
        raise click.exceptions.Exit(FAILED)


def _draft_of_model(target: str, settings: tuple[str, ...]) -> Draft:
    from devs_kernel.loading.targets import find_target

    model = find_target(target).build(settings)
    if not isinstance(model, scheduling.ProjectModel):
        raise InputError(f"{target} is not a ProjectModel, so it has no activities to schedule.")
    project = model.project
    loads = {name: list(each) for name, each in project.deliveries.items()}
    return Draft(list(project.activities), dict(project.capacities), loads, unit=project.unit)
