"""This is the only module that may use the private parts of Hypothesis.

Any release may move them. A check then warns once, and goes on without the feature concerned.
"""

import logging
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from importlib import import_module
from typing import Any

import hypothesis

from devs_kernel.files.writing import scratch_folder

_log = logging.getLogger("devs_kernel")


@cache
def _warn(consequence: str) -> None:
    _log.warning(
        "Hypothesis %s is not as devs-kernel expects, so %s. Installing devs-kernel again brings a "
        "version that it is tested with.",
        hypothesis.__version__,
        consequence,
    )


@contextmanager
def _warning_on_failure(consequence: str) -> Iterator[None]:
    try:
        yield
    except Exception:
        _warn(consequence)


def _leave_the_working_folder(stack: ExitStack) -> None:
    folder = stack.enter_context(scratch_folder())
    with _warning_on_failure("a check may leave a .hypothesis folder behind"):
        configuration = import_module("hypothesis.configuration")
        home = vars(configuration)["__hypothesis_home_directory"]
        configuration.set_hypothesis_home_dir(folder)
        stack.callback(configuration.set_hypothesis_home_dir, home)


def _ignore_local_constants(stack: ExitStack) -> None:
    with _warning_on_failure("one seed may not always give the same scenarios"):
        providers = vars(import_module("hypothesis.internal.conjecture.providers"))
        original, nothing = providers["_get_local_constants"], providers["Constants"]
        clear = providers["CONSTANTS_CACHE"].cache.clear
        nothing()
        clear()
        stack.callback(clear)
        stack.callback(providers.__setitem__, "_get_local_constants", original)
        providers["_get_local_constants"] = nothing


def _registered_types() -> Any:
    with _warning_on_failure("strategies given to register_type_strategy may not be used"):
        return import_module("hypothesis.strategies._internal.types")._global_type_lookup.keys()
    return ()


@contextmanager
def hypothesis_isolated() -> Iterator[None]:
    """Keep Hypothesis' caches out of the working folder, and stop it drawing local constants.

    Those constants depend on which modules are imported, so one seed would not give one result.
    Enter this before `isolated`, which would silence the warnings.
    """
    with ExitStack() as stack:
        _leave_the_working_folder(stack)
        _ignore_local_constants(stack)
        _registered_types()
        yield


def is_registered(kind: Any) -> bool:
    """Whether Hypothesis has been given a strategy for this type."""
    return kind in _registered_types()
