"""Plots, diagrams and reports. Each `plot_` returns a matplotlib figure, and can save it too."""

from devs_kernel.reports.cells import animate_cells, plot_cells
from devs_kernel.reports.description.api import describe, plot_couplings, plot_phases
from devs_kernel.reports.diagrams.states import plot_states
from devs_kernel.reports.dynamics import plot_history
from devs_kernel.reports.improvement import plot_costs, plot_fronts, plot_resources
from devs_kernel.reports.save_page import write_report
from devs_kernel.reports.schedules import plot_convergence, plot_finish_dates, plot_gantt
from devs_kernel.reports.sites import animate_sites, plot_conflicts
from devs_kernel.reports.studies import plot_differences, plot_study
from devs_kernel.reports.workflow import plot_counts, plot_cumulative, plot_queue_length, plot_wip

__all__ = [
    "animate_cells",
    "animate_sites",
    "describe",
    "plot_cells",
    "plot_conflicts",
    "plot_convergence",
    "plot_costs",
    "plot_counts",
    "plot_couplings",
    "plot_cumulative",
    "plot_differences",
    "plot_finish_dates",
    "plot_fronts",
    "plot_gantt",
    "plot_history",
    "plot_phases",
    "plot_queue_length",
    "plot_resources",
    "plot_states",
    "plot_study",
    "plot_wip",
    "write_report",
]
