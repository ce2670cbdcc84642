"""Defines the state of one cell of a site."""

from enum import Enum
from typing import NamedTuple

NORTH, SOUTH, EAST, WEST, STATIC = 1, 2, 3, 4, 5
STEPS = {NORTH: (-1, 0), SOUTH: (1, 0), EAST: (0, 1), WEST: (0, -1)}
NO_GOAL = -1


class State(Enum):
    """What a machine is doing. Those marked * take no time."""

    EMPTY = 0
    PARKED = 1
    READY = 2  # * to choose its next step
    WANTS = 3  # * a cell that another may want too
    MOVING = 4
    WAITING = 5  # for another to move on
    STUCK = 6  # it sees no way round
    QUEUEING = 7  # behind one that is there for the same work
    ASKING = 8  # its partner for work
    WORKING = 9
    SERVING = 10  # the partner of one that is working
    REPORTING = 11  # * that it has done what it was told
    OUTSIDE = 12  # * it is to enter, and is in no cell yet
    BACKING = 13  # to make room, as soon as the one behind it has


class Spot(NamedTuple):
    """The first three layers are the paper's. The last three describe the floor, and never move."""

    occupancy: int = 0  # the code of the machine, or else of the ground; -1 is a wall
    control: int = 0  # 1 north, 2 south, 3 east, 4 west, 5 static; 0 with no machine
    id: int = 0  # which machine; -1 is a wall
    state: State = State.EMPTY
    down: int = 0  # from the machine's north-west corner
    across: int = 0
    goal: int = NO_GOAL  # for `Plan.distance`
    course: int = 0  # the heading that it resumes after a detour
    nearest: int = 0  # the least distance to the goal so far
    strays: int = 0  # steps since then
    turn: int = 0  # the lower goes first, whatever the priority
    yielded: int = 0  # how often it has made room on the way to this goal
    partner: int = 0  # the machine that it is to work with
    work: float = 0.0  # how long that will take
    blocker: int = 0  # the machine that it waits for, or goes round
    due: float = 0.0  # when its latest step ends
    ground: int = 0
    lane: int = 0  # the heading of a one-way lane
    zone: int = 0  # the side to which a machine steps here


WALL = Spot(occupancy=-1, control=STATIC, id=-1, state=State.PARKED)
