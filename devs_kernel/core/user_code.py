"""Tells the user's own code and files from what is installed."""

import os
import re
import sys
import sysconfig
from functools import cache

_INSTALLED = tuple(
    sysconfig.get_path(key) for key in ("stdlib", "platstdlib", "purelib", "platlib")
)
_OURS = os.path.join(os.path.dirname(os.path.dirname(__file__)), "")


def is_installed(file: str) -> bool:
    """Whether the file at this absolute path is part of Python, of a package, or of ours."""
    return file.startswith((*_INSTALLED, _OURS)) or bool(
        re.search(r"[\\/](site|dist)-packages[\\/]", file)
    )


@cache
def is_users(module: str) -> bool:
    """Whether a module is neither installed nor part of this package. A worker may lack it."""
    package = module.partition(".")[0]
    if package in ("devs_kernel", "builtins"):
        return False
    file = getattr(sys.modules.get(module), "__file__", None)
    if file is None or module == "__main__":
        return package not in sys.stdlib_module_names and module not in sys.builtin_module_names
    return not is_installed(file)
