"""Runs the kernel on one memory, and handles garbage collection, growth and faults.

A fault leaves a step half taken. Runs repeat exactly, so the state before that step is found by
restoring a recent copy of the memory and taking the steps since then again.
"""

from collections.abc import Callable
from math import inf
from time import monotonic

import numpy as np

from devs_kernel.compiler.backend.calling import Entry, Hook
from devs_kernel.compiler.backend.layout import FUEL, MAX_WORDS, RUN, Fault, Reason
from devs_kernel.compiler.backend.memory import CAPACITY, TOP, Memory
from devs_kernel.engines.compiled.records import Command, Method

_NURSERY = 1 << 15
_PROMPT_SECONDS = 0.2
R = RUN.at
_STEPS, _CALLS, _PAUSE, _COMMAND = R["steps"], R["calls"], R["pause"], R["command"]
_GOAL, _UNTIL, _HOOK, _COLLECT_AT = R["goal"], R["until"], R["hook"], R["collect_at"]
_ACT, _FUEL, _MOVABLE = R["act"], R["fuel"], R["movable"]


class Stopped(Exception):
    """A check failed. The memory is back at the start of that step, unless it was too small."""

    def __init__(self, code: int, part: int, method: int, time: float, tag: int) -> None:
        self.code, self.part, self.method, self.time, self.tag = code, part, method, time, tag


class Driver:
    """`listen` takes each `Reason` but POLL. `moved` is called when blocks have moved."""

    def __init__(
        self,
        memory: Memory,
        code: list[int],
        listen: Callable[[int], None],
        moved: Callable[[], None],
    ) -> None:
        self._memory, self._listen, self._moved = memory, listen, moved
        self._entry, self._act = Entry(code[0]), code[1]
        self._hook = Hook(self._answer)
        self._heard = 0
        self._called_at = self._save_at = 0.0

    def _answer(self) -> None:
        m = self._memory.m
        if m[R["reason"]] == Reason.POLL:
            m[_PAUSE] |= monotonic() - self._called_at > _PROMPT_SECONDS
        elif m[_CALLS] > self._heard:  # else the step is being taken again
            self._heard = m[_CALLS]
            self._listen(m[R["reason"]])

    def start(self, command: Command) -> None:
        """Schedule or initialize the components. The blocks now in the memory will never move."""
        m = self._memory.m
        m[_MOVABLE], m[_ACT], m[_FUEL] = m[TOP], self._act, FUEL
        self._heard = 0
        self._plan_collection()
        self._memory.m[_COMMAND] = command
        self._save()
        self._reach(0, -inf)

    def pause(self) -> None:
        """From the hook: return when this step ends."""
        self._memory.m[_PAUSE] = 1

    def advance(self, until: float, steps: int) -> int:
        """Take up to that many steps. It may return early, so that the caller stays responsive."""
        memory = self._memory
        before: int = memory.m[_STEPS]
        while True:
            if memory.m[TOP] > memory.m[_COLLECT_AT]:
                self._collect()
            elif self._called_at > self._save_at:
                self._save()
            self._reach(before + steps, until)
            if memory.m[TOP] <= memory.m[_COLLECT_AT] or memory.m[_PAUSE]:
                taken: int = memory.m[_STEPS] - before
                return taken

    def call(self, goal: int, until: float) -> int:
        """Enter the kernel once, and return 0 or a `Fault`, which the caller must handle."""
        memory = self._memory
        m = memory.m
        m[_GOAL], memory.f[_UNTIL], m[_PAUSE] = goal, until, 0
        m[CAPACITY], m[_HOOK] = len(m), self._hook.address
        self._called_at = monotonic()
        code = self._entry(memory.address)
        if code == Fault.HOOK:
            raise self._hook.take_error()
        return code

    def _reach(self, goal: int, until: float) -> None:
        while code := self.call(goal, until):
            memory = self._memory
            m = memory.m
            time = memory.f[R["time"]], m[R["now_tag"]]
            stopped = Stopped(code, m[R["current"]], m[R["method"]], *time)
            if code == Fault.NO_ROOM and len(m) == MAX_WORDS:
                raise stopped
            steps = m[_STEPS]
            memory.restore(self.saved)
            if code == Fault.NO_ROOM:
                memory.reserve(4 * len(m))
            elif stopped.method == Method.INITIALIZE:
                raise stopped
            while memory.m[_STEPS] < steps or (memory.m[_COMMAND] and code != Fault.NO_ROOM):
                self._reach(steps, inf)
            if code != Fault.NO_ROOM:
                raise stopped

    def _save(self) -> None:
        began = monotonic()
        self.saved = self._memory.copy()
        self._save_at = began + _PROMPT_SECONDS + 50 * (monotonic() - began)

    def _plan_collection(self) -> None:
        top = self._memory.m[TOP]
        self._memory.m[_COLLECT_AT] = limit = top + max(top, _NURSERY)
        self._memory.reserve(2 * limit)

    def _collect(self) -> None:
        memory = self._memory
        top = memory.m[TOP]
        scratch = np.empty(top, np.int64)
        memory.m[R["scratch"]], memory.m[_COMMAND] = scratch.ctypes.data, Command.COLLECT
        self.call(0, -inf)
        memory.words[memory.m[TOP] : top] = 0
        self._moved()
        self._plan_collection()
        self._save()
