"""Implements the serial schedule generation scheme: each activity starts as early as it can.

What is free is a linked list of stretches, so the cost does not depend on how long activities are.
"""

from typing import Any

from devs_kernel.compiler.native import jit, record
from devs_kernel.scheduling.native import layout

Search, Scratch, Solution = map(record, (layout.SEARCH, layout.SCRATCH, layout.SOLUTION))
TIME, NEXT, STARTERS, FINISHERS = range(layout.NODE.size)
FREE, STARTS = layout.NODE.size, layout.SOLUTION.size
NEVER = 2**61


@jit("pi", "p")
def order_of(m: Any, solution: int, direction: int) -> Any:
    return solution + STARTS + (1 + direction) * Search(m, 0).size


@jit("pii", "i")
def start_in(m: Any, solution: int, direction: int, j: int) -> Any:
    """Return the start of j in that direction. Backwards, it is minus the finish."""
    start = m[solution + STARTS + j]
    return -start - m[Search(m, 0).durations + j] if direction else start


@jit("ppii")
def split(m: Any, node: int, new: int, time: int, width: int) -> None:
    m[new + TIME], m[new + NEXT] = time, m[node + NEXT]
    m[new + STARTERS] = m[new + FINISHERS] = 0
    m[node + NEXT] = new
    m[new + FREE] = m[node + FREE]
    for k in range(1, width):
        m[new + FREE + k] = m[node + FREE + k]


@jit("pi", "i")
def supplied_from(m: Any, slacks: int, j: int) -> Any:
    """Return the first time from which j's materials can be taken without a later shortage."""
    search, time = Search(m, 0), 0
    for use in range(m[search.uses + j], m[search.uses + j + 1], 2):
        first, epoch = m[search.materials + m[use]], m[search.materials + m[use] + 1] - 1
        while epoch > first and m[slacks + epoch - 1] >= m[use + 1]:
            epoch -= 1
        time = max(time, m[search.epoch_times + epoch])
    return time


@jit("pii")
def consume(m: Any, slacks: int, j: int, time: int) -> None:
    search = Search(m, 0)
    for use in range(m[search.uses + j], m[search.uses + j + 1], 2):
        epoch = m[search.materials + m[use] + 1] - 1
        m[slacks + epoch] -= m[use + 1]
        while m[search.epoch_times + epoch] > time:
            epoch -= 1
            m[slacks + epoch] -= m[use + 1]


@jit("pp", "i")
def supplied_length(m: Any, at: int, solution: int) -> Any:
    """Return the least length at which the schedule of a backward pass meets the deliveries."""
    search, scratch = Search(m, 0), Scratch(m, at)
    used, epochs, length = scratch.slacks, scratch.slacks + search.material_count, 0
    for k in range(search.material_count):
        m[used + k], m[epochs + k] = 0, m[search.materials + k]
    for place in range(order_of(m, solution, 0), order_of(m, solution, 1)):
        j = m[place]
        for use in range(m[search.uses + j], m[search.uses + j + 1], 2):
            k = m[use]
            m[used + k] += m[use + 1]
            while m[search.stocks + m[epochs + k]] < m[used + k]:
                m[epochs + k] += 1
            length = max(
                length, m[search.epoch_times + m[epochs + k]] + m[m[scratch.lasts + j] + TIME]
            )
    return length


@jit("ppip", "i")
def place_all(m: Any, at: int, order: int, direction: int, releases: int) -> Any:
    """Place every activity. Its first node goes in `firsts`, and that after its last in `lasts`."""
    search, scratch = Search(m, 0), Scratch(m, at)
    width, guards, guard = search.width, search.guards, m[search.guards]
    links, durations, demands = m[search.links + direction], search.durations, search.demands
    head, firsts, lasts, stride = scratch.nodes, scratch.firsts, scratch.lasts, FREE + width
    m[head + TIME] = m[head + STARTERS] = m[head + FINISHERS] = m[head + NEXT] = 0
    for k in range(width):
        m[head + FREE + k] = m[search.capacities + k] | m[guards + k]
    split(m, head, head + stride, NEVER, width)
    new, length, steps = head + 2 * stride, 0, 0
    has_materials = search.material_count > 0 and direction == 0
    for k in range(search.epoch_count):
        m[scratch.slacks + k] = m[search.stocks + k]

    for place in range(order, order + search.size):
        j, first = m[place], head
        for link in range(m[links + j], m[links + j + 1]):
            node = m[lasts + m[link]]
            first = node if m[node + TIME] > m[first + TIME] else first
        release = m[releases + j] if releases else 0
        if has_materials:
            release = max(release, supplied_from(m, scratch.slacks, j))
        if release > m[first + TIME]:
            while m[m[first + NEXT] + TIME] <= release:
                first = m[first + NEXT]
                steps += 1
            if m[first + TIME] < release:
                split(m, first, new, release, width)
                first, new = new, new + stride

        duration, demand = m[durations + j], demands + j * width
        last, finish, wanted = first, m[first + TIME] + duration, m[demand]
        while m[last + TIME] < finish:
            overdrawn = ~(m[last + FREE] - wanted) & guard
            if width > 1:
                for k in range(1, width):
                    overdrawn |= ~(m[last + FREE + k] - m[demand + k]) & m[guards + k]
            last = m[last + NEXT]
            first = last if overdrawn else first
            finish = m[first + TIME] + duration
            steps += width

        node = first
        while node != last:
            if m[m[node + NEXT] + TIME] > finish:
                split(m, node, new, finish, width)
                last, new = new, new + stride
            m[node + FREE] -= wanted
            for k in range(1, width):
                m[node + FREE + k] -= m[demand + k]
            node = m[node + NEXT]
        if has_materials:
            consume(m, scratch.slacks, j, m[first + TIME])
        m[firsts + j], m[lasts + j] = first, last
        m[first + STARTERS] += 1
        m[last + FINISHERS] += 1
        length = max(length, finish)
    scratch.passes += 1
    scratch.steps += steps
    return length


@jit("ppipp")
def decode(m: Any, at: int, order: int, direction: int, releases: int, solution: int) -> None:
    """Decode an order in one pass. With `releases`, a backward solution ends at the deadline."""
    length = place_all(m, at, order, direction, releases)
    search, scratch = Search(m, 0), Scratch(m, at)
    size, firsts, lasts = search.size, scratch.firsts, scratch.lasts

    # A counting sort. It is stable, so an activity that takes no time keeps its side of a link.
    node, rising = scratch.nodes, order_of(m, solution, direction)
    falling = order_of(m, solution, 1 - direction) + size - 1
    while node:
        m[node + STARTERS], rising = rising, rising + m[node + STARTERS]
        m[node + FINISHERS], falling = falling, falling - m[node + FINISHERS]
        node = m[node + NEXT]
    for place in range(order, order + size):
        j = m[place]
        first, last = m[firsts + j], m[lasts + j]
        m[m[first + STARTERS]] = m[m[last + FINISHERS]] = j
        m[first + STARTERS] += 1
        m[last + FINISHERS] -= 1

    if direction and search.material_count:
        length = max(length, supplied_length(m, at, solution))
    end = search.deadline if releases else length
    for j in range(size):
        start = end - m[m[lasts + j] + TIME] if direction else m[m[firsts + j] + TIME]
        m[solution + STARTS + j] = start
    Solution(m, solution).length, Solution(m, solution).direction = length, direction


@jit("ppip")
def justify(m: Any, at: int, solution: int, direction: int, new: int) -> None:
    """Push every activity of a solution as far as it goes to one end. It cannot get longer."""
    decode(m, at, order_of(m, solution, direction), direction, 0, new)
