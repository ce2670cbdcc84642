"""Runs replications in batches of about equal time, in this process or on workers.

A run depends only on its alternative and its seed, so the result is the same on any worker.
"""

import math
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import FIRST_COMPLETED, CancelledError, Executor, Future, wait
from typing import Any, NamedTuple

from devs_kernel.core.errors import DevsError, InputError
from devs_kernel.core.threads import cores
from devs_kernel.studies.runner import Batch, Runner
from devs_kernel.studies.runs import Job, RunBlock
from devs_kernel.studies.serialization import JobSerializer, Payload, work
from devs_kernel.studies.workers import Cluster, Processes, Workers

_BATCH_SECONDS = 0.1
_WORTH_WORKERS = 5.0
"""Workers start if this many seconds of work are left. Starting them takes one or two."""
_DIED = "the process that ran it died. Did it run out of memory?"


class Chunk(NamedTuple):
    job: int
    seeds: Sequence[int]


class BatchScheduler:
    """With neither `workers` nor `cluster`, it starts processes once they would save time."""

    def __init__(self, workers: int | None, cluster: Any) -> None:
        self._wanted, self._cluster = workers, cluster
        self._workers: Workers | None = None
        self._serializer = JobSerializer()
        self._runner: tuple[Job, Runner] | None = None
        self.width = 1
        """The largest number of workers that have run at once."""

    def close(self) -> None:
        if self._workers is not None:
            self._workers.close()

    def run(
        self, jobs: Sequence[Job], chunks: Iterable[Chunk], take: Callable[[int, Batch], None]
    ) -> None:
        """Run the chunks. As each batch ends, `take` gets the number of its job and the batch."""
        self._jobs, self._take = jobs, take
        self._pending = deque(chunk for chunk in chunks if chunk.seeds)
        self._left = sum(len(chunk.seeds) for chunk in self._pending)
        self._pace: dict[int, tuple[float, int, float]] = {}
        self._payloads: dict[int, Payload] = {}
        self._seconds = self._taken = 0.0
        while self._pending and not self._start_workers():
            chunk = self._next()
            self._note(chunk, self._local_runner(chunk.job).run(chunk.seeds))
        if self._pending:
            self._run_on_workers()

    def _local_runner(self, number: int) -> Runner:
        job = self._jobs[number]
        if self._runner is None or self._runner[0] is not job:
            self._runner = job, Runner(job)
        return self._runner[1]

    def _start_workers(self) -> bool:
        if self._workers is not None:
            return True
        if isinstance(self._cluster, Executor):
            self._workers = Workers(self._cluster, self._wanted or cores())
        elif self._cluster is not None:
            self._workers = Cluster(self._cluster)
        elif (self._wanted or 1) > 1:
            self._local_runner(self._pending[0].job)  # so that they all find its code in the cache
            self._workers = Processes(min(self._wanted or 1, self._left))
        elif self._wanted is None and self._are_workers_worthwhile():
            self._wanted = 1
            if self._left > 1 and cores() > 1:
                try:
                    self._payload(self._pending[0].job)
                except InputError:
                    return False
                self._workers = Processes(cores(self._left))
        return self._workers is not None

    def _are_workers_worthwhile(self) -> bool:
        """Weigh the work left. The first runs are slow, and sending a job costs a short batch."""
        if self._seconds < 3 * _BATCH_SECONDS:
            return False
        ahead = self._seconds / self._taken * self._left
        return ahead > max(_WORTH_WORKERS, 2 * _BATCH_SECONDS * len(self._pending))

    def _next(self) -> Chunk:
        """Cut the next chunk. A job begins with one run, and its batches then grow."""
        job, seeds = self._pending.popleft()
        seconds, size, overhead = self._pace.get(job, (0.0, 0, 0.0))
        count = min(8 * size, max(_BATCH_SECONDS, 10 * overhead) * size / max(seconds, 1e-6))
        if self._workers is not None:  # so that they end at about the same time
            count = min(count, math.ceil(self._left / (2 * self.width)))
        count = max(1, int(count))
        if len(seeds) > count:
            self._pending.appendleft(Chunk(job, seeds[count:]))
        return Chunk(job, seeds[:count])

    def _note(self, chunk: Chunk, batch: Batch) -> None:
        self._pace[chunk.job] = batch.seconds, len(chunk.seeds), batch.overhead
        self._left -= len(chunk.seeds)
        self._seconds += batch.seconds
        self._taken += len(chunk.seeds)
        self._take(chunk.job, batch)

    def _payload(self, job: int) -> Payload:
        if job not in self._payloads:
            self._payloads[job] = self._serializer.serialize(self._jobs[job])
        return self._payloads[job]

    def _run_on_workers(self) -> None:
        """Run the rest on workers. If one dies, repeat its runs singly to find the fatal one."""
        workers = self._workers
        assert workers is not None
        out: dict[Future[Batch], Chunk] = {}
        suspects: deque[Chunk] = deque()
        try:
            while self._pending or out or suspects:
                self.width = max(self.width, workers.count)
                alone = bool(suspects)
                try:
                    if alone and not out:
                        out[self._send(workers, suspects[0])] = suspects[0]
                    while not alone and self._pending and len(out) < 2 * workers.count:
                        self._pending.appendleft(chunk := self._next())
                        out[self._send(workers, chunk)] = self._pending.popleft()
                    self._collect(workers, out, suspects)
                except (Exception, CancelledError) as error:
                    if not workers.recover(error):
                        raise _reworded(error) from None
                    if alone:
                        chunk = suspects.popleft()
                        self._note(chunk, Batch([RunBlock(chunk.seeds, "", error=_DIED)], 0))
                    else:
                        suspects += (Chunk(job, [s]) for job, seeds in out.values() for s in seeds)
                    for future in out:
                        future.cancel()
                    out.clear()
        finally:
            if not isinstance(workers, Processes):
                for future in out:
                    future.cancel()

    def _send(self, workers: Workers, chunk: Chunk) -> Future[Batch]:
        return workers.executor.submit(work, self._payload(chunk.job), chunk.seeds)

    def _collect(
        self, workers: Workers, out: dict[Future[Batch], Chunk], suspects: deque[Chunk]
    ) -> None:
        done, _ = wait(out, 1, FIRST_COMPLETED)
        if not done:
            workers.poll()
        for future in done:
            batch = future.result()
            if suspects:
                suspects.popleft()
            self._note(out.pop(future), batch)


def _reworded(error: BaseException) -> BaseException:
    if isinstance(error, DevsError):
        return error
    return InputError(
        f"the workers could not go on: {type(error).__name__}: {error}\n"
        "Are they still up, with the same Python and devs-kernel, and what the model imports?"
    )
