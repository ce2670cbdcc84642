"""The pages of a study, an improvement and a schedule."""

from collections.abc import Sequence

from devs_kernel.diagnosis import Improvement
from devs_kernel.diagnosis.summary import notable, search_account, side_by_side
from devs_kernel.files.table import Table
from devs_kernel.reports.improvement import plot_costs, plot_fronts, plot_resources
from devs_kernel.reports.pages.page import Page
from devs_kernel.reports.schedules import plot_convergence, plot_finish_dates, plot_gantt
from devs_kernel.reports.studies import plot_differences, plot_study
from devs_kernel.scheduling import Schedule
from devs_kernel.scheduling.summary import activities, facts_of, headline
from devs_kernel.studies import Study
from devs_kernel.studies.outcome import label
from devs_kernel.studies.summary import estimates


def study_page(study: Study, names: Sequence[str] = (), *, tornado: bool = False) -> Page:
    """Show the results in `names` first. By default they are the root's, if it has any."""
    page, count = Page(f"{study.model}: a study"), len(study.alternatives)
    page.say(
        f"{study.replications:,} replications{f' of {count:,} alternatives' * (count > 1)}, on the "
        f"{study.engine} engine with seed {study.seed}."
    )
    for note in study.notes:
        page.note(note)
    if study.failures:
        page.note(f"{len(study.failures):,} of the runs failed, and are left out.")
        rows = [(label(each.parameters), each.seed, each.error) for each in study.failures]
        page.table(Table(("with", "seed", "error"), rows), "Failures", 20)
    if study.names:
        names = names or study._own_names()
        plot = plot_differences if tornado else plot_study
        page.figure(plot(study, results=names), "The results, with their intervals")
        page.table(estimates(study, names), "Estimates")
        if len(study._keys(names)) < len(study.names):
            with page.folded(f"All {len(study.names):,} results"):
                page.table(estimates(study, ()), "All estimates", 2000)
    return page


def improvement_page(found: Sequence[Improvement]) -> Page:
    page = Page(f"Improving: {', '.join(each.scenario.name for each in found)}")
    if len(found) > 1:
        page.table(side_by_side(found), "The scenarios side by side")
    page.figure(plot_fronts(found), "Cost against duration for every fleet")
    for each in found:
        page.heading(each.scenario.name)
        for line in search_account(each):
            page.say(line.removeprefix(f"{each.scenario.name}: "))
        for note in each.notes:
            page.note(note)
        if each.unmet:
            page.note(
                f"No fleet met all the limits. The nearest misses these: {' '.join(each.unmet)}"
            )
        page.table(notable(each), "Notable fleets")
        if steps := each.steps_to(each.cheapest)[1:]:
            page.heading("From the start to the cheapest", 3)
        for step in steps:
            page.say(f"Run {step.number}: {step.explanation}")
        page.figure(plot_costs(each), "The cost and the duration of each run")
        page.figure(plot_resources(each), "The resources of each run")
        with page.folded(f"All {len(each.trials):,} fleets"):
            page.table(each.table(), "All fleets", 2000)
    return page


def schedule_page(
    found: Schedule, dates: Sequence[float] = (), deadline: float | None = None
) -> Page:
    page = Page(f"{found.project.name}: a schedule")
    page.say(headline(found))
    page.table(Table(("", ""), facts_of(found, dates, deadline).items()), "The schedule in brief")
    page.figure(plot_gantt(found), "The Gantt chart, with the use of each resource")
    if dates:
        page.figure(plot_finish_dates(found, dates), "The spread of finish dates")
    page.figure(plot_convergence(found), "The convergence of the search")
    page.heading("Activities")
    page.table(activities(found), "Activities", 5000)
    return page
