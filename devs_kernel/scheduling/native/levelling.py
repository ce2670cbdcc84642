"""Minimises the levelling measure or the idle time within a deadline, by threshold accepting."""

from typing import Any

from devs_kernel.compiler.native import jit, move, record
from devs_kernel.scheduling.native.draws import below
from devs_kernel.scheduling.native.layout import IDLE, LEVELLING, RESOURCE
from devs_kernel.scheduling.native.serial_sgs import (
    FREE,
    NEXT,
    STARTS,
    TIME,
    Scratch,
    Search,
    Solution,
    decode,
    order_of,
    start_in,
)

Resource, RESOURCE_SIZE = record(RESOURCE), RESOURCE.size
ROUNDING = 1e-12


@jit("p", "f")
def measure(m: Any, at: int) -> float:
    """Return the objective of the latest pass."""
    search, total = Search(m, 0), 0.0
    for k in range(search.resource_count):
        resource = Resource(m, search.resources + k * RESOURCE_SIZE)
        node, first, last, busy, squares = Scratch(m, at).nodes, -1, -1, 0.0, 0.0
        while m[node + NEXT]:
            free = m[node + FREE + resource.word] >> resource.shift & resource.mask
            begin, node = m[node + TIME], m[node + NEXT]
            if free < resource.capacity:
                share, last = 1 - free / resource.capacity, m[node + TIME]
                first = begin if first < 0 else first
                busy += share * (last - begin)
                squares += share * share * (last - begin)
        idle = resource.units * (last - first - busy)
        total += squares if search.objective == LEVELLING else idle
    return total


@jit("ppi")
def propose(m: Any, at: int, solution: int, direction: int) -> None:
    """Release each activity at its present start, but line one up with a neighbour.

    Now and then all that comes after it closes up too, which no single move could bring about.
    """
    search, releases = Search(m, 0), Scratch(m, at).releases
    size, durations, order = search.size, search.durations, order_of(m, solution, direction)
    for j in range(size):
        m[releases + j] = start_in(m, solution, direction, j) + direction * search.deadline
    place, reach = below(m, at, size), max(2, size >> below(m, at, 8))
    j, other = m[order + place], place + below(m, at, 2 * reach + 1) - reach
    if other < 0:
        time = 0
    elif other >= size:
        time = search.deadline
    else:
        time = m[releases + m[order + other]] + below(m, at, 2) * m[durations + m[order + other]]
    time -= below(m, at, 2) * m[durations + j]
    m[releases + j] = min(time, search.deadline - m[durations + j])
    if not below(m, at, 2 if search.objective == IDLE else 16):
        time = m[releases + m[order + max(0, place - 1)]]
        for later in range(order + place + 1, order + size):
            m[releases + m[later]] = time


@jit("pi")
def level(m: Any, at: int, task: int) -> None:
    """Make one move. The slots hold the present, trial and best solutions. Task 0 only measures."""
    search = Search(m, 0)
    present, trial, best = m[search.slots], m[search.slots + 1], m[search.slots + 2]
    releases, direction, words = present + STARTS, 0, STARTS + 3 * search.size
    if task:
        releases, direction = Scratch(m, at).releases, below(m, at, 2)
        propose(m, at, present, direction)
    decode(m, at, order_of(m, present, direction), direction, releases, trial)
    if Solution(m, trial).length <= search.deadline:
        value = Solution(m, trial).value = measure(m, at)
        finish = 0
        for j in range(search.size):
            finish = max(finish, m[trial + STARTS + j] + m[search.durations + j])
        Solution(m, trial).length = finish
        margin = (
            ROUNDING if finish < Solution(m, best).length else -ROUNDING
        )  # a tie goes to the sooner
        if not task or value < Solution(m, best).value + margin * (1 + value):
            move(m, best, trial, words)
        if not task or value <= Solution(m, present).value + search.tolerance:
            move(m, present, trial, words)
