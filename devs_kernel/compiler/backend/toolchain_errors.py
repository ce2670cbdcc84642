"""The errors for when numba or LLVM does not work as this package expects."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import metadata

from devs_kernel.core.errors import CompileError, HostError


class ToolchainError(HostError, CompileError):
    """numba or LLVM failed, through no fault of the model."""


def _version(package: str) -> str:
    try:
        return f"{package} {metadata.version(package)}"
    except metadata.PackageNotFoundError:
        return f"no {package}"


def brief(error: Exception) -> str:
    first = str(error).strip().partition("\n")[0]
    return f"{type(error).__name__}: {first:.120}"


def surroundings() -> str:
    """The installed versions, and those of numba's environment variables that are set."""
    text = f"This is with {_version('numba')} and {_version('llvmlite')}."
    if names := sorted(name for name in os.environ if name.startswith("NUMBA_")):
        text += f" Try without {', '.join(names)} in the environment."
    return text


@contextmanager
def needing(package: str) -> Iterator[None]:
    """Turn a failure to import or set up the package into a refusal to compile."""
    try:
        yield
    except CompileError:
        raise
    except Exception as error:
        raise ToolchainError(
            f"machine code cannot be made, because {package} does not work as expected "
            f"({brief(error)}).\n{surroundings()} Installing devs-kernel again brings versions "
            "that it is tested with. The python engine needs neither, except for cell spaces."
        ) from None
