"""Opens a model file. PySD is an optional dependency, and is imported only when one is read."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from importlib.util import find_spec

from devs_kernel.core.errors import InputError
from devs_kernel.dynamics.imported.documents import read_document
from devs_kernel.dynamics.system import System
from devs_kernel.files.writing import FilePath


def open_file(
    path: FilePath,
    dt: Fraction | None,
    method: str | None,
    values: Mapping[str, float],
    inputs: list[str],
    tables: Sequence[FilePath] | None,
) -> System:
    document = read_document(path)
    if (method or document.method) != "euler":
        raise InputError(
            f"{path}: PySD integrates by Euler's method only, and not by "
            f"{(method or document.method).upper()}. To run it so, with a step that is small "
            "enough, give method='euler' (on the command line, --method euler)."
        )
    if find_spec("pysd") is None:
        raise InputError(f'{path}: reading it needs PySD: pip install "pysd>=3.14.3,<3.15"')
    from devs_kernel.dynamics.imported.stepping import Imported
    from devs_kernel.dynamics.imported.translating import translate

    return Imported(translate(document), dt, values, inputs, tables)
