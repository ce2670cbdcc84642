"""Random numbers, by SplitMix64. Each task has a stream of its own, whichever thread takes it."""

from typing import Any

from devs_kernel.compiler.native import jit, shift_down, wrap_add, wrap_mul
from devs_kernel.scheduling.native.serial_sgs import Scratch, Search

GOLDEN, FIRST, SECOND = (
    number - 2**64 for number in (0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9, 0x94D049BB133111EB)
)


@jit("p", "i")
def bits(m: Any, at: int) -> Any:
    Scratch(m, at).random = z = wrap_add(Scratch(m, at).random, GOLDEN)
    z = wrap_mul(z ^ shift_down(z, 30), FIRST)
    z = wrap_mul(z ^ shift_down(z, 27), SECOND)
    return z ^ shift_down(z, 31)


@jit("pi", "i")
def below(m: Any, at: int, count: int) -> Any:
    """Draw a number from 0 to `count` - 1. `count` must be less than 2 ** 31."""
    return shift_down(bits(m, at), 32) * count >> 32


@jit("pi")
def begin_stream(m: Any, at: int, task: int) -> None:
    Scratch(m, at).random = Search(m, 0).seed ^ task
    Scratch(m, at).random = bits(m, at)
