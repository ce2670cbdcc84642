"""`check` tests a model with generated scenarios, and reports the smallest one that fails."""

import numbers
from collections.abc import Mapping, Sequence
from typing import Any

from devs_kernel.core.errors import InputError
from devs_kernel.verify.properties import Property
from ..execution.model_under_test import SCENARIOS, TIMEOUT, Maker, ModelUnderTest
from .report import Report


def check(
    model: Maker,
    *,
    seed: int = 0,
    properties: Sequence[Property] = (),
    domains: Mapping[str, Any] | None = None,
    arguments: Mapping[str, Any] | None = None,
    until: float | None = None,
    scenarios: int = SCENARIOS,
    engine: str | None = None,
    resolution: float | None = None,
    timeout: float = TIMEOUT,
    declared: bool = True,
) -> Report:
    """Check a model class, a function that returns a model, or a model that has not been run.

    In a test, write `check(Server).require()`.

    `properties` are checked besides those that come with the model, which `declared=False` leaves
    out. `domains` says what to send to an input, and `arguments` what to give the constructor:
    for each name a list, a range, a type or a Hypothesis strategy. `until` is the time at which
    every scenario ends; without it they end after a number of steps. `scenarios` scales the
    effort. `timeout` is how many seconds one call of a method may take.
    """
    subject = ModelUnderTest(
        model,
        arguments=arguments or {},
        domains=domains or {},
        properties=properties,
        declared=declared,
        engine=engine,
        resolution=resolution,
        until=until,
        timeout=timeout,
    )
    require_effort(seed, scenarios)
    from .runner import check_subject  # Hypothesis is slow to import

    report = check_subject(subject, int(seed), scenarios)
    if report._interrupted:  # only the command line prints a partial report
        raise KeyboardInterrupt
    return report


def require_effort(seed: int, scenarios: int = 1) -> None:
    if not isinstance(seed, numbers.Integral):
        raise InputError(f"seed must be a whole number, not {seed!r}.")
    if not isinstance(scenarios, int) or scenarios < 1:
        raise InputError(f"scenarios must be a whole number from 1 up, not {scenarios!r}.")
