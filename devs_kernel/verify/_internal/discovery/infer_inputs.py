"""Infers a component's arguments and input messages from a coupled model that uses it.

They take the place of annotations and domains where there are none, as in a PythonPDEVS project.
"""

import ast
import copy
import inspect
from collections.abc import Hashable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from functools import wraps
from typing import Any

from devs_kernel.core.adapters import as_written
from devs_kernel.core.annotations import signature_of
from devs_kernel.core.errors import InputError, count
from devs_kernel.core.hierarchy import Hierarchy
from devs_kernel.loading.source_locations import methods_of, syntax_of
from devs_kernel.state.fingerprint import fingerprint
from ..check.generation import Campaign, MissingArguments
from ..check.hypothesis_internals import hypothesis_isolated
from ..execution.checked_run import CheckedRun, Mode
from ..execution.executor import Executor
from ..execution.model_under_test import NAME_PARAMETERS, ModelUnderTest
from ..execution.scenario_player import Limits
from ..execution.scenarios import Scenario
from ..execution.watchdog import Watchdog
from ..monitoring.conditions import Sources, carried_from, sources_of
from ..reporting.findings import Fault
from ..rules.shared_state import isolated

_MOST_VARIANTS, _MOST_MESSAGES, _MOST_PORTS = 8, 20, 200
_LIMITS = Limits(400, 200_000, 0.5)

Arguments = dict[Hashable, dict[str, Any]]
"""These are the distinct sets of arguments that a class was given, by fingerprint."""


@dataclass
class Usage:
    """The arguments and messages that one class gets in a coupled model, the `host`."""

    host: ModelUnderTest
    arguments: Arguments = field(default_factory=dict)
    messages: dict[str, dict[Hashable, Any]] = field(default_factory=dict)


@contextmanager
def noting_arguments(cls: Any, noted: Arguments) -> Iterator[None]:
    original, own = cls.__init__, "__init__" in vars(cls)
    signature = signature_of(original)

    @wraps(original)
    def noting(model: Any, *given: Any, **named: Any) -> None:
        if type(model) is cls and len(noted) < _MOST_VARIANTS:
            with suppress(TypeError, copy.Error, RecursionError):
                arguments: dict[str, Any] = {}
                _, *bound = signature.bind(model, *given, **named).arguments.items()
                for name, value in bound:
                    spread = signature.parameters[name].kind is inspect.Parameter.VAR_KEYWORD
                    arguments |= value if spread else {name: value}
                signature.bind(model, **arguments)
                key = fingerprint({k: v for k, v in arguments.items() if k not in NAME_PARAMETERS})
                noted.setdefault(key, copy.deepcopy(arguments))
        original(model, *given, **named)

    cls.__init__ = noting
    try:
        yield
    finally:
        if own:
            cls.__init__ = original
        else:
            del cls.__init__


def written_arguments(cls: type, file: str) -> list[dict[str, Any]]:
    """Read arguments from calls such as `Shop("shop", 3)` in the file, without running it."""
    script = [n for n in syntax_of(file).body if not isinstance(n, ast.ClassDef)]
    nodes = [node for statement in script for node in ast.walk(statement)]
    named = {ast.unparse(n.targets[0]): n.value for n in nodes if isinstance(n, ast.Assign)}

    def value(node: ast.expr) -> Any:
        return ast.literal_eval(named.get(ast.unparse(node), node))

    found = []
    for call in nodes:
        if isinstance(call, ast.Call) and ast.unparse(call.func) == cls.__name__:
            with suppress(TypeError, ValueError):
                keywords = {str(keyword.arg): value(keyword.value) for keyword in call.keywords}
                bound = signature_of(cls).bind(*map(value, call.args), **keywords)
                signature_of(cls).bind(**bound.arguments)
                found.append(dict(bound.arguments))
    return found[:_MOST_VARIANTS]


def usage_in(host: ModelUnderTest, cls: type) -> Usage | None:
    """Run the host and record its use of the class. Return None if it has none or cannot build."""
    usage = Usage(host)

    feeds: list[tuple[str, Sources]] = []

    def observe(run: CheckedRun) -> None:
        hierarchy = run.state.hierarchy
        for model in hierarchy.components if not run.steps else ():
            if type(as_written(model)) is cls and len(feeds) < _MOST_PORTS:
                feeds.extend((p.name, sources_of(p, hierarchy.root)) for p in model.in_ports)
        for name, sources in feeds:
            seen = usage.messages.setdefault(name, {})
            for message in carried_from(sources, run.bags)[: _MOST_MESSAGES - len(seen)]:
                with suppress(TypeError, copy.Error, RecursionError):
                    seen.setdefault(fingerprint(message), copy.deepcopy(message))

    with isolated(), Watchdog() as watchdog, Executor(host, watchdog) as executor:
        try:
            arguments = host.sole_arguments()
            with noting_arguments(cls, usage.arguments):
                prototype = executor.prepare(arguments)
            if not any(type(as_written(model)) is cls for model in prototype.components[1:]):
                return None
            mode = Mode(strict=False, observers=(observe,))
            executor.execute(Scenario((), host.until, 0, arguments), mode, _LIMITS)
        except (Fault, InputError):
            return None
    return usage


def mentions_parent(maker: object) -> bool:
    methods = methods_of(maker) if isinstance(maker, type) else []
    return any("parent" in method.__code__.co_names for method in methods)


def usage_among(subject: ModelUnderTest, hosts: list[ModelUnderTest]) -> Usage | None:
    if not isinstance(subject.maker, type):
        return None
    return next(filter(None, (usage_in(host, subject.maker) for host in reversed(hosts))), None)


def infer_arguments(subject: ModelUnderTest, usage: Usage | None, noted: Arguments) -> None:
    if usage is not None:
        subject.within, subject.engine = usage.host.name, subject.engine or usage.host.engine
        used = list((usage.arguments or noted).values())
        use_arguments(subject, used, f"it has in {usage.host.name}")


def use_arguments(subject: ModelUnderTest, used: list[dict[str, Any]], origin: str) -> None:
    """Build the model with the observed arguments, except where the user has set one."""
    given = [{k: v for k, v in own.items() if k not in NAME_PARAMETERS} for own in subject.variants]
    if used:
        subject.variants = [{**each, **own} for each in used for own in given]
        subject.notes.append(f"built with the arguments that {origin}")


def infer_messages(subject: ModelUnderTest, usage: Usage | None, ports: list[str]) -> None:
    if usage is None:
        return
    subject.within = usage.host.name
    subject.engine = usage.host.engine or subject.engine
    for port in ports:
        if seen := usage.messages.get(port):
            subject.domains = {**subject.domains, port: list(seen.values())}
            subject.notes.append(
                f"the input {port} was sent {count(len(seen), 'message')} that it gets in "
                f"{usage.host.name}, because it has no type to draw from"
            )


def prototype_of(subject: ModelUnderTest) -> tuple[Hierarchy | None, list[str]]:
    """Return an instance, or None if it cannot be built, and its inputs that have no domain."""
    bare = replace(subject, domains={}, timeout=subject.timeout / 2)
    with (
        hypothesis_isolated(),
        isolated(),
        Watchdog() as watchdog,
        suppress(Fault, MissingArguments),
    ):
        campaign = Campaign(Executor(bare, watchdog), 0, 1)
        return campaign.prototype, list(campaign.untested)
    return None, []
