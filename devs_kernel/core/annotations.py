"""Signatures and annotations of a user's code, which may name what only a type checker sees.

From Python 3.14 an annotation is evaluated when it is first read, and that can fail. The
annotations are then given as text, as under `from __future__ import annotations`.
"""

import inspect
import sys
from collections.abc import Callable
from typing import Any, TypeVar

T = TypeVar("T")


def _leniently(read: Callable[..., T], thing: Any, keyword: str, **options: Any) -> T:
    if sys.version_info >= (3, 14):
        from annotationlib import Format

        try:
            return read(thing, **options)
        except (NameError, AttributeError):
            options[keyword] = Format.STRING
    return read(thing, **options)


def signature_of(thing: Callable[..., Any], **options: Any) -> inspect.Signature:
    return _leniently(inspect.signature, thing, "annotation_format", **options)


def annotations_of(thing: Any) -> dict[str, Any]:
    """Return the annotations of a function, or of a class without those of its bases."""
    return _leniently(inspect.get_annotations, thing, "format") if callable(thing) else {}


def settle_annotations(function: Callable[..., Any]) -> None:
    """Replace annotations that cannot be evaluated with text, for libraries that evaluate them."""
    try:
        inspect.get_annotations(function)
    except (NameError, AttributeError):
        function.__annotations__ = annotations_of(function)
