"""Runs batches on local processes, a Dask cluster, or any `concurrent.futures.Executor`."""

import logging
import os
import signal
import threading
import time
from concurrent.futures import BrokenExecutor, Executor
from functools import partial
from typing import Any

from devs_kernel.core.errors import InputError

PATIENCE = 30
"""A cluster may be out of reach, or without workers, for this many seconds."""


class Workers:
    """Wraps an executor that belongs to the caller, and stays open."""

    def __init__(self, executor: Executor, count: int) -> None:
        self.executor, self.count = executor, count

    def recover(self, error: BaseException) -> bool:
        """Whether the error means that a worker died, and there are others to go on."""
        if isinstance(error, BrokenExecutor):
            raise InputError(f"the executor has stopped working: {error}") from None
        return False

    def poll(self) -> None:
        """Check on the workers. It is called about once a second while nothing arrives."""

    def close(self) -> None:
        pass


class Processes(Workers):
    """Uses loky's processes, which need no `if __name__ == "__main__"` in the user's script."""

    def __init__(self, count: int) -> None:
        from loky import ProcessPoolExecutor

        self._pool = partial(ProcessPoolExecutor, initializer=_serve, initargs=(os.getpid(),))
        super().__init__(self._pool(count), count)

    def recover(self, error: BaseException) -> bool:
        if isinstance(error, BrokenExecutor):
            self.close()
            self.executor = self._pool(self.count)
        return isinstance(error, BrokenExecutor)

    def close(self) -> None:
        self.executor.shutdown(kill_workers=True)  # type: ignore[call-arg]


def _serve(parent: int) -> None:
    """Set up a worker to leave Ctrl-C to its parent, and to exit if the parent is killed."""

    def watch() -> None:
        import psutil

        while psutil.pid_exists(parent) and (os.name == "nt" or os.getppid() == parent):
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    logging.getLogger("devs_kernel").setLevel(logging.ERROR)
    threading.Thread(target=watch, daemon=True).start()


class Cluster(Workers):
    """Uses a Dask cluster, which itself gives the tasks of a worker that dies to another."""

    def __init__(self, cluster: Any) -> None:
        try:
            import distributed
        except ImportError:
            raise InputError("a cluster needs Dask: pip install distributed") from None
        self._ours = not isinstance(cluster, distributed.Client)
        if self._ours and not (
            cluster and isinstance(getattr(cluster, "scheduler_address", cluster), str)
        ):
            raise InputError(f"cluster takes an address, a Client or an Executor, not {cluster!r}.")
        try:
            self._client: Any = (
                distributed.Client(cluster, timeout=10, set_as_default=False)  # type: ignore[no-untyped-call]
                if self._ours
                else cluster
            )
        except (OSError, ValueError) as error:
            raise InputError(
                f"no Dask scheduler answers at {cluster}: {str(error).splitlines()[0]}. Start one "
                "with `dask scheduler`, and give the address that it prints."
            ) from None
        self._seen_at = time.monotonic()
        super().__init__(self._client.get_executor(pure=False), 1)
        self.poll()

    def recover(self, error: BaseException) -> bool:
        return type(error).__name__ == "KilledWorker"

    def poll(self) -> None:
        try:
            threads = sum(self._client.nthreads().values())
        except (OSError, RuntimeError):
            threads = 0
        if threads:
            self.count, self._seen_at = threads, time.monotonic()
        elif time.monotonic() - self._seen_at > PATIENCE:
            raise InputError(
                f"the cluster has had no worker for {PATIENCE} s. Start some with `dask worker`."
            )

    def close(self) -> None:
        self.executor.shutdown(wait=False)
        if self._ours:
            self._client.close()
