"""Chooses the HTML page for each kind of result."""

from typing import Any

from devs_kernel.core.bases import Component
from devs_kernel.core.errors import InputError
from devs_kernel.diagnosis import Improvement
from devs_kernel.engines.result import Result
from devs_kernel.files.table import Table
from devs_kernel.reports.pages import checks, methods, runs
from devs_kernel.reports.pages.page import Page
from devs_kernel.scheduling import Schedule
from devs_kernel.studies import Study
from devs_kernel.verify import Comparison, Exploration, Finding, Report


def page_of(thing: Any) -> Page:
    several = list(thing) if isinstance(thing, list | tuple) and thing else [thing]
    if all(isinstance(each, Report | Exploration | Comparison) for each in several):
        return checks.check_page(several)
    if all(isinstance(each, Improvement) for each in several):
        return methods.improvement_page(several)
    if isinstance(thing, Result):
        return runs.run_page(thing)
    if isinstance(thing, Study):
        return methods.study_page(thing)
    if isinstance(thing, Schedule):
        return methods.schedule_page(thing)
    if isinstance(thing, Component):
        return runs.model_page(thing)
    page = Page("")
    if isinstance(thing, Finding):
        checks.add_finding(page, thing, "Found")
    elif isinstance(thing, Table):
        page.table(thing, "A table")
    else:
        raise InputError(
            f"there is no report of {thing!r:.60}. Pass the result of a run or a check."
        )
    return page
