"""Lays out the header through which Python, the kernel and a rule's code share one space.

They follow the `RUN` record in a worker's memory. The arrays themselves are numpy's, and the
fields that name them hold their real addresses.
"""

from enum import IntEnum

from devs_kernel.compiler import RUN, STREAM, Layout

MAX_LAYERS = 32

SPACE = Layout(
    "command status cursor segment_count "  # workers claim segments through the shared `cursor`
    "size layers steps inertial threshold "  # from `threshold` publishers on, a round is dense
    "stride0 stride1 stride2 stride3 extent0 extent1 extent2 extent3 halo0 halo1 halo2 halo3 "
    "key0 key1 round time:f now:f next:f publishing numerator:f denominator:f "
    "flags zones marks tickets drawn variables segments copies copy_count "
    "published published_count updates woken woken_count ported ported_count "
    "heap heap_size heap_room "
    "batch dues batch_size batch_time:f batch_round changed earliest:f latest:f "
    "posts post_count post_room anywhere place rule delay:f around "
    "codes next_codes table table_size palette palette_size palette_room table_delay:f"
)
LAYER = Layout("values results accepted wide real quantum:f result message")
"""`results` holds the values of a batch. A new result is compared with `accepted`."""

SPACE_AT = RUN.size + 1
STREAM_AT = SPACE_AT + SPACE.size
LAYERS_AT = STREAM_AT + STREAM.size
STEPS_AT = LAYERS_AT + MAX_LAYERS * LAYER.size
"""The distance to each neighbour starts here, followed by one cell's latest inputs."""

REAL, COPIED, PORTED = 1, 2, 4
"""These `flags` say that a cell is not in the halo, has a copy there, or has a port."""
FIRED, WOKEN = 1, 2
"""These `marks` say that a cell published or was woken, and last for one round."""

SEGMENT = 2048
"""The most cells in a row that a sweep takes at once."""
LANES, UNKNOWN = 64, 255
ENTRY_WORDS = 3
"""An entry of the heap is its time, its round and its place, then a word for each layer."""
POST_WORDS = 3
"""A post tells Python of an output: a place, a port or `PENDING`, a time, then the layers."""
PENDING = -1
NO_RESULT = -1.0
"""A rule's code returns the delay, or this."""
STREAM_STEPS = 0x2545F4914F6CDD1D, 0x5851F42D4C957F2D
"""A cell's random stream has the space's key, plus its place times these."""


class Command(IntEnum):
    ROUND = 0
    EVALUATE = 1
    SWEEP = 2
    SPILL = 3
    WAKE_PORTED = 4
    RULE = 5
    OFFER = 6
    ENCODE = 7
    LOOK_UP = 8
    COPY_CODES = 9


class Status(IntEnum):
    DONE = 0
    DENSE = 1
    HEAP_FULL = 2
    NEW_VALUE = 3
    NEW_DELAY = 4
