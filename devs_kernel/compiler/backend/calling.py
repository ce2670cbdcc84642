"""Calls from Python into machine code, and from machine code back into Python."""

import ctypes
from collections.abc import Callable, Generator
from functools import cache

from devs_kernel.compiler.backend.layout import GO_ON

_Callback = ctypes.CFUNCTYPE(ctypes.c_int64)
_function_at = cache(ctypes.CFUNCTYPE(ctypes.c_int32, *[ctypes.c_void_p] * 3))


class Entry:
    """A function of the memory, in machine code. A call releases the GIL, and gives its status."""

    def __init__(self, address: int) -> None:
        self._function = _function_at(address)
        self._returned = (ctypes.c_int64 * 2)()
        self._result = ctypes.addressof(self._returned)

    def __call__(self, memory: int) -> int:
        status: int = self._function(self._result, self._result + 8, memory)
        return status


class Hook:
    """A callback at `address`. An error in `answer`, or Ctrl-C, tells the code to stop."""

    def __init__(self, answer: Callable[[], None]) -> None:
        self._answer = answer
        self._error: BaseException | None = None
        self._renew()

    def _renew(self) -> None:
        turns = self._turns()
        next(turns)
        self._callback = _Callback(turns.__next__)
        self.address = ctypes.cast(self._callback, ctypes.c_void_p).value

    def _turns(self) -> Generator[int, None, None]:
        """The callback is a generator, so that a Ctrl-C as it is entered is inside the `try`."""
        try:
            while True:
                yield GO_ON
                self._answer()
        except GeneratorExit:
            return
        except BaseException as error:
            self._error = error
        while True:
            yield 0

    def take_error(self) -> BaseException:
        """Return the error that stopped the code, and make the callback ready again."""
        error, self._error = self._error, None
        self._renew()
        return error or KeyboardInterrupt()
