"""Interrupts a model's method that does not return."""

import _thread
import ctypes
import signal
import sys
import threading
from time import monotonic
from traceback import walk_stack
from types import FrameType
from typing import Any, Self

from devs_kernel.loading.source_locations import is_modellers

_SLOW_KERNEL_MODULES = (
    "devs_kernel.cells.translating",
    "devs_kernel.compiler.backend.cache",
    "devs_kernel.state.snapshot",
    "devs_kernel.state.variables",
    "devs_kernel.state.fingerprint",
    "devs_kernel.state.restore",
)
"""These compile a cell space's rules or copy a state, which is slow but not the model's fault."""
_POLL = 0.02  # seconds


class MethodTimeout(BaseException):
    """This is raised inside code that takes too long. `except Exception` does not catch it."""


class Watchdog:
    """While `limit` is set, `heartbeats` must change at least once in that many seconds.

    In the main thread a signal does the interrupting, which also ends a sleep or a read. Windows
    cannot send one to a thread, so there Python is asked to call the handler as if one had come.
    """

    def __init__(self) -> None:
        self.limit: float | None = None
        self.heartbeats = 0
        self._overdue = -1
        self._interruptions = 0
        self._done = threading.Event()
        self._thread = threading.Thread(target=self._watch, daemon=True)
        self._owner = threading.get_ident()
        self._signals = threading.current_thread() is threading.main_thread()
        self._signal = getattr(signal, "SIGURG", signal.SIGABRT)

    def __enter__(self) -> Self:
        if self._signals:
            self._handler = signal.signal(self._signal, self._handle_signal)
        self._thread.start()
        return self

    def __exit__(self, *exception: object) -> None:
        self.allow(None)
        self._done.set()
        self._thread.join()
        if self._signals:
            signal.signal(self._signal, self._handler or signal.SIG_DFL)

    def allow(self, limit: float | None) -> None:
        self.limit = limit
        self.heartbeats += 1
        if self._interruptions > 1:
            sys.settrace(None)
        self._interruptions = 0

    def _watch(self) -> None:
        heartbeats, waited, then = -1, 0.0, monotonic()
        while not self._done.wait(_POLL):
            now, limit = monotonic(), self.limit
            # A long gap means that the whole process was held up, which is not the model's fault.
            waited = waited + min(now - then, 3 * _POLL) if self.heartbeats == heartbeats else 0.0
            heartbeats, then = self.heartbeats, now
            if limit is not None and waited > limit:
                self._overdue, waited = heartbeats, limit - 10 * _POLL
                self._interrupt()

    def _interrupt(self) -> None:
        if not self._signals:
            if self._is_stuck(sys._current_frames().get(self._owner)):
                owner, error = ctypes.c_ulong(self._owner), ctypes.py_object(MethodTimeout)
                ctypes.pythonapi.PyThreadState_SetAsyncExc(owner, error)
        elif hasattr(signal, "pthread_kill"):
            signal.pthread_kill(self._owner, self._signal)
        else:
            _thread.interrupt_main(self._signal)

    def _is_stuck(self, frame: FrameType | None) -> bool:
        if frame is None or self.limit is None or self.heartbeats != self._overdue:
            return False
        if any(
            each.f_globals.get("__name__") in _SLOW_KERNEL_MODULES for each, _ in walk_stack(frame)
        ):
            self.heartbeats += 1
            return False
        return True

    def _handle_signal(self, _: int, frame: FrameType | None) -> None:
        if not self._is_stuck(frame):
            return
        self._interruptions += 1
        if (
            self._interruptions > 1
        ):  # a bare `except:` swallowed the first; raise again from inside it
            while frame is not None:
                if is_modellers(frame.f_code.co_filename):
                    frame.f_trace = _raise_again
                frame = frame.f_back
            sys.settrace(lambda *_: None)
        raise MethodTimeout


def _raise_again(frame: FrameType, event: str, _: object) -> Any:
    if event == "line":
        raise MethodTimeout
    return _raise_again
