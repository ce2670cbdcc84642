"""The ways in which a receiver gets its own copy of a message."""

import copy
import pickle
from collections.abc import Callable
from typing import Any

from devs_kernel.core.errors import suggest
from devs_kernel.pypdevs.util import DEVSException

Copier = Callable[[Any], Any]

_IMMUTABLE = frozenset({int, float, str, bool, bytes, type(None)})


def by_pickle(message: Any) -> Any:
    if type(message) in _IMMUTABLE:
        return message
    try:
        return pickle.loads(pickle.dumps(message, pickle.HIGHEST_PROTOCOL))
    except (pickle.PickleError, AttributeError, TypeError, RecursionError):
        pass  # a lambda, or a class defined inside a function
    try:
        return copy.deepcopy(message)
    except (TypeError, RecursionError, copy.Error) as error:
        raise TypeError(
            f"the message {message!r:.60} cannot be copied for its receiver: {error}. Keep files, "
            "generators and locks out of messages, or call setMessageCopy('none')."
        ) from None


def _by_method(message: Any) -> Any:
    if not hasattr(message, "copy"):
        raise TypeError(
            f"setMessageCopy('custom') needs a copy() method, and {message!r:.60} has none."
        )
    return message.copy()


_METHODS: dict[str, Copier | None] = {"pickle": by_pickle, "custom": _by_method, "none": None}


def copier(method: str | int) -> Copier | None:
    """By its name, or by PythonPDEVS' number for it."""
    name = dict(enumerate(_METHODS)).get(method, method) if isinstance(method, int) else method
    if not isinstance(name, str) or name not in _METHODS:
        raise DEVSException(
            f"setMessageCopy: there is no method {method!r}. {suggest(str(method), _METHODS)}"
        )
    return _METHODS[name]
