"""Runs a space's machine code. A worker has a memory of its own, and a sweep has one a core."""

from functools import partial
from typing import Any

import numpy as np

from devs_kernel.cells.definition import Code
from devs_kernel.cells.header import LAYER, LAYERS_AT, SEGMENT, SPACE, SPACE_AT, Command
from devs_kernel.compiler import (
    FUEL,
    RUN,
    TOP,
    Entry,
    Fault,
    Handwritten,
    Hook,
    Layout,
    Memory,
    machine_code,
)
from devs_kernel.core.threads import share_work

_RULE_WORDS = 1 << 18
"""One evaluation of a rule may allocate this many words."""
_COMMAND, _STATUS = (SPACE_AT + SPACE.at[name] for name in ("command", "status"))


class Stopped(Exception):
    """A check failed in the rule of this number, for the cell at this place."""

    def __init__(self, fault: int, rule: int, place: int) -> None:
        self.fault, self.rule, self.place = fault, rule, place


def _view(layout: Layout) -> Any:
    """Make a class whose attributes read and write the fields of a record in a memory."""

    def word(offset: int, is_float: bool) -> property:
        def get(self: Any) -> Any:
            return self.words[is_float][self.at + offset]

        def put(self: Any, value: Any) -> None:
            self.words[is_float][self.at + offset] = value

        return property(get, put)

    def start(self: Any, memory: Memory, at: int) -> None:
        self.words, self.at = (memory.m, memory.f), at

    fields = {name: word(k, letter == "f") for k, (name, letter) in enumerate(layout.fields)}
    return type("View", (), {"__slots__": ("at", "words"), "__init__": start, **fields})


_Run, _Space, _Layer = map(_view, (RUN, SPACE, LAYER))


def link(code: Code, name: str) -> list[int]:
    """Return the addresses of the machine code of the kernel and of the rules."""
    kernel = Handwritten(f"{__package__}.native.kernel")
    return machine_code(f"the rules of {name}", kernel, code.generated)


class Worker:
    """`header` is the number of words that the workers of one space have in common."""

    def __init__(self, code: Code, addresses: list[int], header: int, layers: int) -> None:
        start = np.zeros(header, np.int64)
        start[TOP] = self._header = header
        self.memory = memory = Memory(start)
        code.load(memory)
        memory.reserve(memory.m[TOP] + _RULE_WORDS)
        self.space = _Space(memory, SPACE_AT)
        self.layers = [_Layer(memory, LAYERS_AT + k * LAYER.size) for k in range(layers)]
        self._entry, self._hook = Entry(addresses[0]), Hook(self._answer)
        self._scratch = np.zeros(4 * SEGMENT + 129, np.uint8)
        self._is_abandoned = False
        self._run = run = _Run(memory, 0)
        run.capacity, run.movable, run.fuel = len(memory.m), run.top, FUEL
        run.act, run.hook, run.scratch = addresses[1], self._hook.address, self._scratch.ctypes.data

    def _answer(self) -> None:
        if self._is_abandoned:
            raise KeyboardInterrupt

    def __call__(self, command: Command) -> int:
        """Run a command, and return its status."""
        m = self.memory.m
        m[_COMMAND] = command
        if fault := self._entry(self.memory.address):
            run = self._run
            self.memory.words[run.movable : run.top] = 0
            run.top = run.movable
            if fault == Fault.HOOK:
                error, run.hook = self._hook.take_error(), self._hook.address
                raise error
            raise Stopped(fault, self.space.rule, self.space.place)
        status: int = m[_STATUS]
        return status

    def follow(self, other: "Worker") -> None:
        self._is_abandoned = False
        self.memory.words[SPACE_AT : self._header] = other.memory.words[SPACE_AT : self._header]


def run_parallel(first: Worker, others: list[Worker], command: Command) -> list[Worker]:
    """Run a command that claims segments, and return the workers that took part."""

    def abandon() -> None:
        for worker in others:
            worker._is_abandoned = True

    for worker in others:
        worker.follow(first)
    workers = [first, *others]
    return [workers[k] for k in share_work([partial(w, command) for w in workers], abandon)]
