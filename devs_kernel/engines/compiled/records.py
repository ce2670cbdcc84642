"""The records that the kernel keeps in the memory, and the requests that it takes and makes."""

from enum import IntEnum

from devs_kernel.compiler.backend.layout import Layout

COMPONENT = Layout(
    "state kind time_last:f time_next:f last_tag next_tag position has_input:b watched:b ports"
)
"""The kernel's record of one atomic. `position` is its place in the heap, or 0.

`ports` is where its ports begin.
"""

ROUTE = Layout("source target conversion links turn")
"""`conversion` numbers the code that converts the messages, or is 0 to copy them.

`turn` is the route's place in the order of delivery, or -1 if the order of the sources will do.
"""

ARRIVAL = Layout("time:f tag port messages")


class Method(IntEnum):
    """What the kernel asks of the model's code."""

    LAMBDAF = 0
    DELTINT = 1
    DELTEXT = 2
    DELTCON = 3
    INITIALIZE = 4
    CONVERT = 5


class Command(IntEnum):
    ADVANCE = 0
    SCHEDULE = 1
    INITIALIZE = 2
    COLLECT = 3
