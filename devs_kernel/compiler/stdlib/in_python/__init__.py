"""Python's built-ins and containers, written in the subset and translated with the model.

These functions never run as Python. Each gives what CPython's does, down to the order of a heap's
items and the last bit of a sum. A `raise` here only stops the machine code.
"""

from devs_kernel.compiler.stdlib.in_python.arithmetic import *  # noqa: F403
from devs_kernel.compiler.stdlib.in_python.arrays import *  # noqa: F403
from devs_kernel.compiler.stdlib.in_python.intrinsics import *  # noqa: F403
from devs_kernel.compiler.stdlib.in_python.ordering import *  # noqa: F403
from devs_kernel.compiler.stdlib.in_python.sequences import *  # noqa: F403
from devs_kernel.compiler.stdlib.in_python.tables import *  # noqa: F403
