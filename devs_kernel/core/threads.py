"""Counts the usable cores, and runs work on threads."""

import math
import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path

MAX_THREADS = 8
_CGROUP = Path("/sys/fs/cgroup")


def cores(at_most: float = math.inf) -> int:
    """Return the cores that this process may use, given its affinity and a container's quota."""
    usable = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return int(min(usable or 1, _quota(_CGROUP), at_most))


@cache
def _quota(cgroup: Path) -> float:
    """Read the limit of cgroup v2 or v1. loky does that too, but is slow to import."""
    for files in (["cpu.max"], ["cpu/cpu.cfs_quota_us", "cpu/cpu.cfs_period_us"]):
        with suppress(OSError, ValueError):  # v2 writes `max` for no limit, and v1 writes -1
            quota, period = map(int, " ".join((cgroup / f).read_text() for f in files).split())
            if quota > 0 and period > 0:
                return math.ceil(quota / period)
    return math.inf


@contextmanager
def thread_pool(count: int) -> Iterator[ThreadPoolExecutor]:
    """Yield a pool. Leaving the block cancels the tasks not yet begun, and waits for the rest."""
    pool = ThreadPoolExecutor(count)
    try:
        yield pool
    finally:
        pool.shutdown(cancel_futures=True)


@cache
def _shared_pool(process: int, count: int) -> ThreadPoolExecutor:
    """The process is part of the key, since a forked one has none of its parent's threads."""
    return ThreadPoolExecutor(count)


def share_work(
    calls: Sequence[Callable[[], object]], abort: Callable[[], object] = lambda: None
) -> list[int]:
    """Run calls that draw on one queue of work, and return the indices of those that ran.

    The first runs on this thread, and the others are cancelled if they have not begun by its end.
    After an error `abort` is called. No call is still running when this returns or raises.
    """
    pool = _shared_pool(os.getpid(), max(len(calls), MAX_THREADS))
    tasks = {k: pool.submit(call) for k, call in enumerate(calls) if k}
    try:
        calls[0]()
        begun = [k for k, task in tasks.items() if not task.cancel()]
        for k in begun:
            tasks[k].result()
    except BaseException:
        abort()
        wait([task for task in tasks.values() if not task.cancel()])
        raise
    return [0, *begun]
