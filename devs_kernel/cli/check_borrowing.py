"""Fills in what a model needs to be checked alone, from the coupled models that use it."""

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from devs_kernel.core.hierarchy import Hierarchy
from devs_kernel.verify._internal.check.generation import Campaign, Unusable
from devs_kernel.verify._internal.check.hypothesis_internals import hypothesis_contained
from devs_kernel.verify._internal.discovery.infer_inputs import (
    Arguments,
    Usage,
    usage_in,
)
from devs_kernel.verify._internal.execution.executor import Bench
from devs_kernel.verify._internal.execution.model_under_test import NAME_PARAMETERS, Subject
from devs_kernel.verify._internal.execution.watchdog import Watchdog
from devs_kernel.verify._internal.reporting.findings import Fault, count
from devs_kernel.verify._internal.rules.shared_state import contained
from devs_kernel.verify._internal.source.locations import methods_of


@dataclass
class Entry:
    subject: Subject
    within: str = ""
    """A model of the same run that has it as a part, and so tests what it cannot be sent alone."""


def lacks_arguments(subject: Subject) -> bool:
    return any(parameter.name not in NAME_PARAMETERS for parameter in subject.required())


def mentions_parent(maker: object) -> bool:
    methods = methods_of(maker) if isinstance(maker, type) else []
    return any("parent" in method.__code__.co_names for method in methods)


def usage_among(subject: Subject, hosts: list[Subject]) -> Usage | None:
    if not isinstance(subject.maker, type):
        return None
    return next(filter(None, (usage_in(host, subject.maker) for host in reversed(hosts))), None)


def borrow_arguments(entry: Entry, usage: Usage | None, noted: Arguments) -> None:
    if usage is not None:
        subject = entry.subject
        entry.within, subject.engine = usage.host.name, subject.engine or usage.host.engine
        used = list((usage.arguments or noted).values())
        use_arguments(subject, used, f"it has in {usage.host.name}")


def use_arguments(subject: Subject, used: list[dict[str, Any]], origin: str) -> None:
    """Those that the user has set go before them."""
    given = [{k: v for k, v in own.items() if k not in NAME_PARAMETERS} for own in subject.variants]
    if used:
        subject.variants = [{**each, **own} for each in used for own in given]
        subject.notes.append(f"built with the arguments that {origin}")


def borrow_messages(entry: Entry, usage: Usage | None, ports: list[str]) -> None:
    if usage is None:
        return
    subject, entry.within = entry.subject, usage.host.name
    subject.engine = usage.host.engine or subject.engine
    for port in ports:
        if seen := usage.messages.get(port):
            subject.domains = {**subject.domains, port: list(seen.values())}
            subject.notes.append(
                f"the input {port} was sent {count(len(seen), 'message')} that it gets in "
                f"{usage.host.name}, for want of a type to draw from"
            )


def twin_of(subject: Subject) -> tuple[Hierarchy | None, list[str]]:
    """One instance, and its inputs that nothing can be drawn for.

    None if it cannot be built, which the check will report.
    """
    bare = replace(subject, domains={}, timeout=subject.timeout / 2)
    with hypothesis_contained(), contained(), Watchdog() as watchdog, suppress(Fault, Unusable):
        campaign = Campaign(Bench(bare, watchdog), 0, 1)
        return campaign.twin, list(campaign.untested)
    return None, []
