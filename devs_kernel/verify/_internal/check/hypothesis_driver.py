"""Runs a Hypothesis search with a fixed seed, a bounded number of examples and no output."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar

import hypothesis
from hypothesis import HealthCheck, Phase, Verbosity
from hypothesis.errors import Flaky, HypothesisException, Unsatisfiable
from hypothesis.strategies import SearchStrategy

from devs_kernel.core.errors import InputError

T = TypeVar("T")


class StopSearch(BaseException):
    """An attempt raises this to end the search. Hypothesis lets only a BaseException through."""


class _Found(Exception):
    pass


def search(
    strategy: SearchStrategy[T], fails: Callable[[T], object], examples: int, seed: int
) -> None:
    """Call `fails` on drawn values, and after the first failure, on smaller and smaller ones."""
    problems: list[Exception] = []

    @hypothesis.seed(seed)
    @hypothesis.settings(
        hypothesis.settings.get_profile("default"),
        max_examples=max(examples, 1),
        database=None,
        deadline=None,
        derandomize=False,
        phases=(Phase.generate, Phase.shrink),
        report_multiple_bugs=False,
        suppress_health_check=list(HealthCheck),
        verbosity=Verbosity.quiet,
    )
    @hypothesis.given(strategy)
    def attempt(value: Any) -> None:
        try:
            failed = fails(value)
        except HypothesisException:
            raise
        except Exception as error:  # the model did not fail, so do not shrink
            problems.append(error)
            raise StopSearch from None
        if failed:
            raise _Found

    try:
        with suppress(_Found, StopSearch, Flaky):
            attempt()
    except Unsatisfiable:
        raise InputError(
            "no valid messages or arguments could be drawn: their constructors refused them all. "
            "Give a domain, with --domain or --draw."
        ) from None
    except HypothesisException as error:
        raise InputError(f"a domain cannot be drawn from: {error}") from None
    for problem in problems:
        raise problem
