"""Project scheduling: a genetic search, and a DEVS model that makes a schedule of any list.

project, network    what is to be done; the same in whole numbers
formats/            planners' tables, and PSPLIB and Patterson files
model, components   the constraint-based simulation
genetic, operators  a search that knows only a fitness function; `fitness` makes one of a model
simulated, serial   the methods of `solving.schedule`; `native/` is the second's machine code
"""

from devs_kernel.scheduling.fitness import SimulatedFitness
from devs_kernel.scheduling.formats.reading import read_project
from devs_kernel.scheduling.genetic import Evolution, genetic_search
from devs_kernel.scheduling.model import ProjectModel
from devs_kernel.scheduling.operators import aox2, ox2, rank_mutation, swap_mutation
from devs_kernel.scheduling.project import Activity, Project
from devs_kernel.scheduling.schedules import Schedule
from devs_kernel.scheduling.solving import schedule

__all__ = [
    "Activity",
    "Evolution",
    "Project",
    "ProjectModel",
    "Schedule",
    "SimulatedFitness",
    "aox2",
    "genetic_search",
    "ox2",
    "rank_mutation",
    "read_project",
    "schedule",
    "swap_mutation",
]
