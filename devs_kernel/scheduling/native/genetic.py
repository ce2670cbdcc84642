"""Breeds two populations, of left-justified and of right-justified solutions.

The child of two solutions is made in the opposite direction, so that one pass both decodes and
justifies it. The two populations, and a crossover that keeps the busy part of a schedule,
follow Debels and Vanhoucke's genetic algorithm for this problem.
"""

from math import inf
from typing import Any

from devs_kernel.compiler.native import floats, jit, move, sort
from devs_kernel.scheduling.native.draws import below
from devs_kernel.scheduling.native.layout import PRIORITY_BITS
from devs_kernel.scheduling.native.serial_sgs import (
    STARTS,
    Scratch,
    Search,
    Solution,
    decode,
    justify,
    order_of,
    start_in,
)

WINDOWS_TRIED = 4
BLOCK = 32


@jit("pi")
def seed(m: Any, at: int, task: int) -> None:
    """Order by latest start, with more noise for a later task; then decode and justify."""
    search, scratch = Search(m, 0), Scratch(m, at)
    size, direction, keys = search.size, task & 1, scratch.numbers
    links, topological = m[search.links + direction], m[search.topologicals + direction]
    blur = (task // 2 << PRIORITY_BITS) // (search.task_count // 2 + 1)
    for k in range(size):
        j = m[topological + k]
        key = m[m[search.priorities + direction] + j] + below(m, at, blur + 1)
        for link in range(m[links + j], m[links + j + 1]):
            key = max(key, m[keys + m[link]] + 1)
        m[keys + j], m[scratch.order + k] = key, key * size + j
    sort(m, scratch.order, scratch.order + size)
    for place in range(scratch.order, scratch.order + size):
        m[place] %= size
    solution, justified = m[search.slots + 2 * task], m[search.slots + 2 * task + 1]
    decode(m, at, scratch.order, direction, 0, solution)
    if justified:
        justify(m, at, solution, 1 - direction, justified)


@jit("ppii", "i")
def slackest_window(m: Any, at: int, solution: int, direction: int, length: int) -> Any:
    """Of a few random windows of the solution's order, find that with the least resource use."""
    search, f, sums = Search(m, 0), floats(m), Scratch(m, at).numbers
    order, total = order_of(m, solution, direction), 0.0
    for k in range(search.size):
        f[sums + k] = total
        total += f[search.works + m[order + k]]
    least, best = inf, 0
    for _ in range(WINDOWS_TRIED):
        low = below(m, at, search.size - length + 1)
        high = low + length - 1
        time = start_in(m, solution, direction, m[order + high])
        time -= start_in(m, solution, direction, m[order + low])
        rate = (f[sums + high] - f[sums + low]) / (time + 1)
        if rate < least:
            least, best = rate, low
    return best


@jit("pppi")
def cross(m: Any, at: int, father: int, mother: int, direction: int) -> None:
    """Copy the father's order, and put one slack window of it in the mother's order."""
    size, child, marks = Search(m, 0).size, Scratch(m, at).order, Scratch(m, at).marks
    length = max(1, size // 4 + below(m, at, size // 2 + 1))
    place = child + slackest_window(m, at, father, direction, length)
    move(m, child, order_of(m, father, direction), size)
    for k in range(place, place + length):
        m[marks + m[k]] = 1
    source, end = order_of(m, mother, direction), place + length
    while place < end:
        j = m[place] = m[source]
        place += m[marks + j]
        m[marks + j] = 0
        source += 1


@jit("ii", "b")
def are_linked(m: Any, i: int, j: int) -> bool:
    for direction in range(2):
        links = m[Search(m, 0).links + direction]
        for link in range(m[links + j], m[links + j + 1]):
            if m[link] == i:
                return True
    return False


@jit("p")
def shift(m: Any, at: int) -> None:
    """Move one activity to any place between its last predecessor and its first successor."""
    size, order = Search(m, 0).size, Scratch(m, at).order
    low = high = old = order + below(m, at, size)
    j = m[old]
    while low > order and not are_linked(m, m[low - 1], j):
        low -= 1
    while high < order + size - 1 and not are_linked(m, m[high + 1], j):
        high += 1
    new = low + below(m, at, high - low + 1)
    if new > old:
        move(m, old, old + 1, new - old)
    else:
        move(m, new + 1, new, old - new)
    m[new] = j


@jit("pi")
def breed(m: Any, at: int, task: int) -> None:
    """Make a child. If it is no longer than the worst parent, also justify it to their side."""
    search, side = Search(m, 0), task & 1
    parents, count = m[search.parents + side], m[search.parent_counts + side]
    father, mother = below(m, at, count), min(below(m, at, count), below(m, at, count))
    if mother == father:
        mother = (mother + 1) % count
    if below(m, at, 2):
        father, mother = mother, father
    cross(m, at, m[parents + father], m[parents + mother], 1 - side)
    for _ in range(below(m, at, 3)):
        shift(m, at)
    child = m[search.slots + 2 * task]
    decode(m, at, Scratch(m, at).order, 1 - side, 0, child)
    if Solution(m, child).length <= Solution(m, m[parents + count - 1]).length:
        justify(m, at, child, side, m[search.slots + 2 * task + 1])


@jit("pp", "b")
def are_near(m: Any, one: int, other: int) -> bool:
    """Return whether the starts of two solutions differ by at most `distance` in all."""
    size, left = Search(m, 0).size, Search(m, 0).distance
    for begin in range(STARTS, STARTS + size, BLOCK):
        total = 0
        for k in range(begin, min(begin + BLOCK, STARTS + size)):
            total += abs(m[one + k] - m[other + k])
        left -= total
        if left < 0:
            return False
    return True


@jit("i")
def select_parents(m: Any, side: int) -> None:
    """Select the best candidates on one side, skipping any that is near a better one."""
    search = Search(m, 0)
    parents, count, spare = m[search.parents + side], 0, 0
    for place in range(search.candidates, search.candidates + search.candidate_count):
        solution = m[place]
        if Solution(m, solution).direction == side and count < search.room:
            k = count
            while k and not are_near(m, solution, m[parents + k - 1]):
                k -= 1
            if k:
                spare = spare or solution
            else:
                m[parents + count] = solution
                count += 1
    if count == 1 and spare:
        m[parents + 1], count = spare, 2
    m[search.parent_counts + side] = count
