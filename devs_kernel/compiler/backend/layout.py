"""The layout of the array of 64-bit words that holds a whole run.

An address is an index into the array. It starts with the `RUN` record, and goes on with blocks:
objects, lists and their items, and the kernel's tables. The word before a block has its size and
its shape, which tells the garbage collector which of its words are addresses.
"""

from enum import IntEnum

MAX_WORDS = 2**27
SHAPE_BITS = 20
PLAIN_SHAPE, LIST_SHAPE = 0, 1
EXACT = 2**53
"""Up to here a float holds every integer."""
REAL, NUMPY = 1, 2
"""The bits of a number's tag, which tells its class: a float or an integer, numpy's or Python's."""


def signed(number: int) -> int:
    """The word that has these 64 low bits."""
    return (number + 2**63) % 2**64 - 2**63


class Layout:
    """Named words. `name:f` is a float, `name:b` a bool, and a bare name an integer."""

    def __init__(self, fields: str) -> None:
        self.fields = [field.partition(":")[::2] for field in fields.split()]
        self.at = {name: k for k, (name, _) in enumerate(self.fields)}
        self.size = len(self.fields)


RUN = Layout(
    "null top capacity "  # address 0 is no block; the first free word; the array's length
    "collect_at movable shapes scratch "  # blocks below `movable` stay where they are
    "act hook "  # the model's code, and the way back into Python
    "fuel pause reason calls current advance:f "  # what the hook is told, and its answer
    "command until:f goal steps transitions "
    "time:f now:f next:f numerator:f denominator:f "  # `now` is `time` in the model's units
    "now_tag next_tag elapsed_tag advance_tag "
    "seed0 seed1 constants tables serials "  # `serials` counts the objects that have been hashed
    "parts parts_end heap heap_size arrival arrivals_end "
    "again again_end "  # parts that are due once more at this instant; they are not in the heap
    "sending sent sent_end active active_end filled filled_end late route method"
)
_LIST = "store begin length end width shape index extra"
LIST = Layout(f"{_LIST} changes")
"""Items are `width` words each, from `begin` on, in a block that runs from `store` to `end`.

A dict keeps its hash table in `index` and its size in `extra`; a deque its `maxlen` in `extra`.
Both count their `changes`, by which a loop over one knows that it has been changed.
"""

PORT = Layout(f"{_LIST} routes routes_end")
"""A port is a list. `extra` is the component of an input, or the declared type of an output."""

STREAM = Layout("key0 key1 drawn")
"""A random stream. The seed's part of the key is kept in the `RUN` record."""


class Reason(IntEnum):
    """Why the kernel calls back into Python."""

    POLL = 0
    SENT = 1
    BEFORE = 2
    AFTER = 3
    OUTPUT = 4


class Fault(IntEnum):
    """Why machine code stopped. From `SITE` on, the number is that of a line in the model."""

    NO_ROOM = 2
    HOOK = 3
    OVERFLOW = 4
    INEXACT = 5
    ARITHMETIC = 6
    REFUSED = 7
    SITE = 100


GO_ON = 0x600D
"""What the callback returns on success. One that failed may return any other value."""

FUEL = 500_000
"""How many transitions and loop iterations run between two checks for Ctrl-C."""

ENTRY = "act"
LIBM_PREFIX = "devs_"
LIBM = dict.fromkeys(
    "exp exp2 expm1 log log2 log10 log1p sin cos tan asin acos atan sinh cosh tanh asinh acosh "
    "atanh erf erfc cbrt".split(),
    1,
) | {"pow": 2, "atan2": 2, "fmod": 2, "fma": 3}
"""The functions of the C library that machine code may call, and their numbers of arguments."""
