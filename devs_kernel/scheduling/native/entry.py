"""Is each thread's entry point. Its two words locate the search and the thread's scratch area."""

from typing import Any

from devs_kernel.compiler.native import address_of, fetch_add, jit, words_at
from devs_kernel.scheduling.native.draws import begin_stream
from devs_kernel.scheduling.native.genetic import breed, seed, select_parents
from devs_kernel.scheduling.native.layout import BREED, JUSTIFY, SEARCH, SEED, SELECT
from devs_kernel.scheduling.native.levelling import level
from devs_kernel.scheduling.native.serial_sgs import Search, justify

NEXT_TASK = SEARCH.at["next_task"]


@jit("", "f")
def entry(own: Any) -> float:
    m, at = words_at(own[0]), own[1]
    search = Search(m, 0)
    while True:
        task = fetch_add(address_of(m, NEXT_TASK), 1)
        if task >= search.end_task:
            return 0.0
        begin_stream(m, at, task)
        if search.command == SEED:
            seed(m, at, task)
        elif search.command == BREED:
            breed(m, at, task)
        elif search.command == SELECT:
            select_parents(m, task)
        elif search.command == JUSTIFY:
            justify(m, at, m[search.slots], 0, m[search.slots + 1])
        else:
            level(m, at, task)
