"""Work sites in space: machines that drive through cells, meet obstacles, and lose time.

A queue model lets a truck reach the crane however crowded the yard is. Here the yard is a cell
space, and the truck gets there one cell at a time, if there is room.

    maps               what a text map says; reading, reading_trips and lines read one
    spots, plan        what a cell holds, and what every driver knows. The rules are in cell_rules/
    trips, fleet       what a machine is to do
    foreman            the atomic that gives the orders and hears the reports
    machines, gates, names    what it keeps track of, and looks up
    conflicts, detector   the time lost, and lock-ups
    site               all of those as one coupled model
"""

from devs_kernel.sites.cell_state import Spot, State
from devs_kernel.sites.conflicts import LockUp
from devs_kernel.sites.maps import SiteMap
from devs_kernel.sites.plan import Plan
from devs_kernel.sites.reading import parse_map, read_map
from devs_kernel.sites.site import Site
from devs_kernel.sites.trips import Trip

__all__ = ["LockUp", "Plan", "Site", "SiteMap", "Spot", "State", "Trip", "parse_map", "read_map"]
