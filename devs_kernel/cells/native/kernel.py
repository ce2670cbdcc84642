"""Is the entry point: it runs `space.command`, and reports what is left in `space.status`."""

from typing import Any

from devs_kernel.cells.header import SPACE_AT, Command, Status
from devs_kernel.cells.native.cell import Space, apply_rule
from devs_kernel.cells.native.dense import fill_halo, publish_batch, spill, sweep, wake_ported
from devs_kernel.cells.native.event_heap import first_time
from devs_kernel.cells.native.lookup import copy_codes, encode, look_up
from devs_kernel.cells.native.sparse import evaluate_woken, offer, publish_due, wake
from devs_kernel.compiler.native import jit

ROUND, EVALUATE, SWEEP, SPILL, WAKE_PORTED, RULE, OFFER, ENCODE, LOOK_UP, COPY_CODES = map(
    int, Command
)
DONE, DENSE, HEAP_FULL, _, _ = map(int, Status)


@jit()
def publish(m: Any) -> None:
    """Publish the due values. If a cell has two, that of the later round stays."""
    space = Space(m, SPACE_AT)
    space.round += 1
    space.published_count = space.post_count = 0
    if space.publishing:
        if space.batch_size and space.batch_time == space.time:
            publish_due(m, space.batch_round)
            publish_batch(m)
            space.status = DENSE
        publish_due(m, space.round)
    if space.status == DENSE or space.published_count >= space.threshold:
        space.status = DENSE
        fill_halo(m)
    else:
        wake(m)


@jit("", "f")
def entry(m: Any) -> float:
    space = Space(m, SPACE_AT)
    command, space.status = space.command, DONE
    if command == SWEEP:
        sweep(m)
    elif command == LOOK_UP:
        look_up(m)
    elif command == COPY_CODES:
        copy_codes(m)
    elif command == ENCODE:
        encode(m)
    elif command == RULE:
        space.delay = apply_rule(m, space.rule, space.place)
    else:
        if command == ROUND:
            publish(m)
        elif command == SPILL:
            spill(m)
        elif command == WAKE_PORTED:
            wake_ported(m)
        elif command == OFFER:
            offer(m, space.place, space.delay)
        if command == EVALUATE or (command == ROUND and space.status == DONE):
            if space.heap_size + space.woken_count + space.ported_count > space.heap_room:
                space.status = HEAP_FULL
            else:
                evaluate_woken(m)
        space.next = first_time(m)
        if space.batch_size and space.batch_time < space.next:
            space.next = space.batch_time
    return 0.0
