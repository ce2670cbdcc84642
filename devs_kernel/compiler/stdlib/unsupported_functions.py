"""Refuses the functions that have neither a handler nor source to translate, with advice."""

import math
import sys
import sysconfig
from types import FunctionType
from typing import Any

import numpy as np

from ..frontend.types import Unsupported
from . import numbers

_INSTEAD = {
    "statistics.mean": "Write statistics.fmean, which always gives a float.",
    "statistics.pstdev": "Write np.std(values).",
    "statistics.pvariance": "Write np.var(values).",
    "copy.deepcopy": "Copy each part, as in [row[:] for row in grid].",
}


def require_translatable(thing: Any) -> None:
    owner = getattr(thing, "__self__", None)
    module = getattr(thing, "__module__", None) or type(owner or thing).__module__
    package, name = module.partition(".")[0], getattr(thing, "__name__", "this function")
    if "random" in module.split(".") or module == "_random":
        raise Unsupported(f"{name} of a shared random generator. Draw from self.rng instead.")
    if thing is print or package == "logging":
        raise Unsupported(
            f"{name}. Run with a trace to see what happens, or put it under a switch that is "
            "off, such as `if self.verbose:`."
        )
    if thing in (str, repr, format, chr):
        raise Unsupported(numbers.NO_TEXT)
    if advice := _INSTEAD.get(f"{module}.{name}"):
        raise Unsupported(f"{module}.{name}. {advice}")
    if isinstance(thing, np.ufunc) and hasattr(math, name.replace("arc", "a")):
        twin = f"math.{name.replace('arc', 'a')}"
        raise Unsupported(f"numpy's {name}, whose last bit depends on the processor. Write {twin}.")
    if package == "numpy":
        raise Unsupported(f"numpy's {name}. Write it out as a loop over the items.")
    function = getattr(thing, "__func__", thing)
    foreign = package in sys.stdlib_module_names or package in ("scipy", "pandas")
    ours = isinstance(function, FunctionType) and not (foreign and _is_installed(function))
    if not ours and not isinstance(thing, type):
        raise Unsupported(
            f"{name}. Write it out with loops and arithmetic, or call it in __init__."
        )


def _is_installed(function: FunctionType) -> bool:
    """A user's own file may have the name of a standard module."""
    folders = sysconfig.get_paths()
    return function.__code__.co_filename.startswith(
        (folders["stdlib"], folders["purelib"], "<frozen")
    )
