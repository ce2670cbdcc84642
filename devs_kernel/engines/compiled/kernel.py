"""The root coordinator in machine code. It takes the same steps as `engines/simulator.py`.

It is the same for every model, so it is compiled once, and it calls a model's code through
`run.act`. The schedule is a binary heap of (time, component) from position 1, with infinity after
its end.
"""

from math import inf
from typing import Any

from devs_kernel.compiler.backend.garbage_collector import collect
from devs_kernel.compiler.backend.layout import EXACT, REAL, Fault, Reason
from devs_kernel.compiler.backend.numba_internals import jit
from devs_kernel.compiler.backend.primitives import (
    call_model,
    exact,
    floats,
    prefetch,
    record,
    require,
)
from devs_kernel.compiler.backend.runtime import (
    REFUSED,
    Port,
    Run,
    floor,
    make_room,
    sort,
    tell_python,
    tick,
)
from devs_kernel.core.time import TICK_NOISE
from devs_kernel.engines.compiled import records
from devs_kernel.engines.compiled.records import Command, Method

Component, Route, Arrival = map(record, (records.COMPONENT, records.ROUTE, records.ARRIVAL))
COMPONENT_SIZE, ROUTE_SIZE, ARRIVAL_SIZE = (
    records.COMPONENT.size,
    records.ROUTE.size,
    records.ARRIVAL.size,
)
LAMBDAF, DELTINT, DELTEXT, DELTCON, INITIALIZE, CONVERT = map(int, Method)
_, SENT, BEFORE, AFTER, OUTPUT = map(int, Reason)
ADVANCE, SCHEDULE, _, COLLECT = map(int, Command)
INEXACT = int(Fault.INEXACT)
UNCACHED = 1000
"""With more components than this on the schedule, prefetching their records pays."""


@jit("pf")
def reschedule(m: Any, address: int, time: float) -> None:
    run, part, f = Run(m, 0), Component(m, address), floats(m)
    heap, size, k = run.heap, run.heap_size, part.position
    part.time_next = time
    if time == inf:
        if k == 0:
            return
        part.position = 0
        time, address = f[heap + 2 * size], m[heap + 2 * size + 1]
        f[heap + 2 * size] = inf
        run.heap_size = size = size - 1
        if k > size:
            return
    elif k == 0:
        run.heap_size = k = size = size + 1
    while k > 1 and f[heap + (k & -2)] > time:
        moved = m[heap + (k & -2) + 1]
        f[heap + 2 * k], m[heap + 2 * k + 1] = f[heap + (k & -2)], moved
        Component(m, moved).position = k
        k >>= 1
    while 2 * k <= size:
        child = 2 * k + (f[heap + 4 * k + 2] < f[heap + 4 * k])
        if f[heap + 2 * child] >= time:
            break
        moved = m[heap + 2 * child + 1]
        f[heap + 2 * k], m[heap + 2 * k + 1] = f[heap + 2 * child], moved
        Component(m, moved).position = k
        k = child
    f[heap + 2 * k] = time
    m[heap + 2 * k + 1] = address
    Component(m, address).position = k


@jit("pp")
def copy_messages(m: Any, source: int, target: int) -> None:
    given, bag = Port(m, source), Port(m, target)
    words = given.length * given.width
    if bag.begin + bag.length * bag.width + words > bag.end:
        make_room(m, target, 0, given.length, 0)
    start, place = given.begin, bag.begin + bag.length * bag.width
    bag.length += given.length
    m[place] = m[start]
    for k in range(1, words):
        m[place + k] = m[start + k]


@jit("pf")
def deliver(m: Any, address: int, t: float) -> None:
    run, route = Run(m, 0), Route(m, address)
    bag = Port(m, route.target)
    if bag.length == 0:
        m[run.filled_end] = route.target
        run.filled_end += 1
    if route.conversion:
        run.current = 0
        call_model(run.act, m, route.conversion, CONVERT, address, 0.0)
    else:
        copy_messages(m, route.source, route.target)
    if bag.extra == 0:
        run.route = address
        run.calls += 1
        tell_python(m, OUTPUT)
        bag.length = 0
        run.filled_end -= 1
        return
    part = Component(m, bag.extra)
    if not part.has_input:
        part.has_input = True
        if run.heap_size > UNCACHED:
            prefetch(m, part.state)
        if part.time_next != t:
            m[run.active_end] = bag.extra
            run.active_end += 1


@jit("f")
def route_all(m: Any, t: float) -> None:
    """Sources are taken in the order of their addresses, which is their order in the model."""
    run = Run(m, 0)
    if run.sent_end - run.sent > 1:
        sort(m, run.sent, run.sent_end)
    late = run.late
    for k in range(run.sent, run.sent_end):
        port = Port(m, m[k])
        address = port.routes
        while address < port.routes_end:
            turn = Route(m, address).turn
            if turn < 0:
                deliver(m, address, t)
            else:
                m[late] = turn << 32 | address
                late += 1
            address += ROUTE_SIZE
    if late > run.late:
        sort(m, run.late, late)
        for k in range(run.late, late):
            deliver(m, m[k] & 0xFFFFFFFF, t)
    for k in range(run.sent, run.sent_end):
        Port(m, m[k]).length = 0
    run.sent_end = run.sent


@jit("f", "f")
def in_model_units(m: Any, time: float) -> Any:
    run = Run(m, 0)
    return time * run.numerator / run.denominator if run.numerator else time


@jit("i")
def show(m: Any, reason: int) -> None:
    Run(m, 0).calls += 1
    tell_python(m, reason)


@jit("pif")
def transition(m: Any, address: int, method: int, t: float) -> None:
    run, part = Run(m, 0), Component(m, address)
    run.current, run.method = address, method
    if part.watched:
        show(m, BEFORE)
    elapsed = in_model_units(m, t - part.time_last)
    run.elapsed_tag = run.now_tag | part.last_tag
    advance = call_model(run.act, m, part.kind, method, part.state, elapsed)
    if run.numerator:
        run.advance_tag = run.now_tag
        ticks = advance * run.denominator / run.numerator
        require(ticks >= -TICK_NOISE, REFUSED)
        advance = floor(ticks + (0.5 + TICK_NOISE))
        require(advance == inf or (t + advance) * run.numerator < EXACT, INEXACT)
    require(advance >= 0.0, REFUSED)
    tag = run.now_tag | run.advance_tag
    time = exact(t + advance, tag)
    if part.watched:
        run.advance = advance
        show(m, AFTER)
    part.time_last, part.last_tag = t, run.now_tag
    part.next_tag = run.now_tag if time == t and method != INITIALIZE else tag
    if time == t:
        if part.position:
            reschedule(m, address, inf)
        part.time_next = t
        m[run.again_end] = address
        run.again_end += 1
    elif time != part.time_next:
        reschedule(m, address, time)
    tick(m)


@jit("f")
def step(m: Any, t: float) -> None:
    run, f = Run(m, 0), floats(m)
    run.time, run.now = t, in_model_units(m, t)

    # Imminent: those due again; or the top of the heap, and those below it that have its time
    heap, first = run.heap, run.active
    end = first
    if run.again_end > run.again:
        first, end = run.again, run.again_end
        run.again = run.again_end = run.active
        run.active = first
    elif f[heap + 2] == t:
        m[first] = m[heap + 3]
        k, end = first, first + 1
        while k < end:
            child = 2 * Component(m, m[k]).position
            if child <= run.heap_size:
                for place in (heap + 2 * child, heap + 2 * child + 2):
                    if f[place] == t:
                        m[end] = m[place + 1]
                        end += 1
            k += 1
        if end - first > 1:
            sort(m, first, end)
    run.active_end = end
    if not run.numerator:
        run.now_tag = (
            Component(m, m[first]).next_tag if end > first else Arrival(m, run.arrival).tag
        )
    if run.heap_size > UNCACHED:  # one of these two is likely to be next
        for place in (heap + 5, heap + 7):
            prefetch(m, Component(m, m[place]).state)
            prefetch(m, Component(m, m[place]).ports)

    # Output
    run.sending, run.method = 1, LAMBDAF
    for k in range(first, end):
        run.current = m[k]
        part = Component(m, m[k])
        call_model(run.act, m, part.kind, LAMBDAF, part.state, 0.0)
        if part.watched:
            show(m, SENT)
    run.sending = 0
    while run.arrival < run.arrivals_end and Arrival(m, run.arrival).time == t:
        arrival = Arrival(m, run.arrival)
        copy_messages(m, arrival.messages, arrival.port)
        m[run.sent_end] = arrival.port
        run.sent_end += 1
        run.arrival += ARRIVAL_SIZE

    # Route
    if run.sent_end > run.sent:
        route_all(m, t)
        if run.active_end - first == 2:
            m[first], m[first + 1] = min(m[first], m[first + 1]), max(m[first], m[first + 1])
        elif run.active_end > end:
            sort(m, first, run.active_end)

    # Transition and reschedule
    for k in range(first, run.active_end):
        part = Component(m, m[k])
        method = (DELTCON if part.time_next == t else DELTEXT) if part.has_input else DELTINT
        part.has_input = False
        transition(m, m[k], method, t)
    for k in range(run.filled, run.filled_end):
        Port(m, m[k]).length = 0
    run.filled_end = run.filled
    run.transitions += run.active_end - first
    run.steps += 1


@jit("", "f")
def entry(m: Any) -> float:
    """Carry out `run.command`, and leave the time of the next step in `run.next`."""
    run, f = Run(m, 0), floats(m)
    if run.command == COLLECT:
        collect(m)
    elif run.command != ADVANCE:
        for address in range(run.parts, run.parts_end, COMPONENT_SIZE):
            if run.command == SCHEDULE:
                reschedule(m, address, Component(m, address).time_next)
            else:
                transition(m, address, INITIALIZE, 0.0)
    run.command = ADVANCE
    while True:
        t = run.time if run.again_end > run.again else f[run.heap + 2]
        if run.arrival < run.arrivals_end:
            t = min(t, Arrival(m, run.arrival).time)
        if run.steps >= run.goal or t > run.until or t == inf:
            break
        if run.pause or run.top > run.collect_at:
            break
        step(m, t)
    run.next, run.next_tag = t, REAL
    if run.again_end > run.again:
        run.next_tag = run.now_tag
    elif t < f[run.heap + 2]:
        run.next_tag = Arrival(m, run.arrival).tag
    elif t < inf:
        run.next_tag = Component(m, m[run.heap + 3]).next_tag
    return 0.0
