"""Work sites in space: machines that drive through cells, meet obstacles, and lose time.

A queue model lets a truck reach the crane however crowded the yard is. Here the yard is a cell
space, and the truck gets there one cell at a time, if there is room.

    maps, reading, reading_trips, lines   the text map, and its readers
    cell_state, plan         a cell's state, and what drivers know. The rules are in cell_rules/
    trips, fleet             what a machine is to do
    controller               the atomic that gives the orders and takes the reports
    machines, gates, names   what the controller keeps track of, and looks up
    conflicts, deadlock      the time lost, and lock-ups
    site                     all of those as one coupled model
"""

from devs_kernel.sites.cell_state import Spot, State
from devs_kernel.sites.conflicts import LockUp
from devs_kernel.sites.maps import SiteMap
from devs_kernel.sites.plan import Plan
from devs_kernel.sites.reading import parse_map, read_map
from devs_kernel.sites.site import Site
from devs_kernel.sites.trips import Trip

__all__ = ["LockUp", "Plan", "Site", "SiteMap", "Spot", "State", "Trip", "parse_map", "read_map"]
