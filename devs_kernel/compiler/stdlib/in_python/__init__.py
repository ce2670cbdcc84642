"""Python's built-ins and containers, written in the subset and translated with the model.

These functions never run as Python. Each gives what CPython's does, down to the order of a heap's
items and the last bit of a sum. A `raise` here only stops the machine code.
"""

from .arithmetic import *  # noqa: F403
from .arrays import *  # noqa: F403
from .intrinsics import *  # noqa: F403
from .ordering import *  # noqa: F403
from .sequences import *  # noqa: F403
from .tables import *  # noqa: F403
