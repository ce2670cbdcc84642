"""Finds the models that a TARGET of `devs check` names, and applies the user's options to them."""

import inspect
import sys
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from types import ModuleType
from typing import Any

from devs_kernel.core.adapters import default_engine
from devs_kernel.core.annotations import signature_of
from devs_kernel.core.bases import BaseAtomic, Component
from devs_kernel.core.errors import InputError, listing
from devs_kernel.loading.modules import load_module, split_target
from devs_kernel.loading.pypdevs_scripts import experiment_in
from devs_kernel.loading.source_locations import methods_of, stuck_at
from devs_kernel.loading.targets import (
    Target,
    find_target,
    is_cdpp,
    is_model_class,
    is_stock_flow,
    makes,
    model_classes,
    top_level_names,
)
from devs_kernel.pypdevs.DEVS import AtomicDEVS, BaseDEVS
from devs_kernel.verify.properties import Property, declared_in
from ..execution.model_under_test import NAME_PARAMETERS, ModelUnderTest
from ..execution.watchdog import MethodTimeout, Watchdog
from ..monitoring.conditions import components_for
from ..rules.shared_state import isolated
from .infer_inputs import (
    Arguments,
    infer_arguments,
    infer_messages,
    mentions_parent,
    noting_arguments,
    prototype_of,
    usage_among,
    use_arguments,
    written_arguments,
)
from .options import Options, parse_domain, variants_for

_LOAD_TIMEOUT_FACTOR = 10  # times the timeout of one method


@contextmanager
def loading(what: str, timeout: float) -> Iterator[None]:
    """Isolate and time an import, since a file may run a simulation or wait for a key."""
    with isolated(), Watchdog() as watchdog:
        watchdog.allow(_LOAD_TIMEOUT_FACTOR * timeout)
        try:
            yield
        except MethodTimeout as error:
            place = stuck_at(error)
            raise LoadTimeout(
                f"{what} is still loading after {_LOAD_TIMEOUT_FACTOR * timeout:g} seconds. Put "
                'scripts under `if __name__ == "__main__":`, or raise --timeout.'
                + (f"\n  {place}" if place else "")
            ) from None


class LoadTimeout(InputError):
    pass


def find_models(text: str, options: Options, every: bool) -> list[ModelUnderTest]:
    """Find the models to check. With `every`, a TARGET with no name means all in its file."""
    if foreign := foreign_subject(text, options):
        return [foreign]
    place, name = split_target(text)
    with loading(place, options.timeout):
        module = load_module(place)
        noted: dict[type, Arguments] = {cls: {} for cls in model_classes(module).values()}
        with ExitStack() as stack:  # a script builds its model once, as it is run
            for cls, arguments in noted.items():
                stack.enter_context(noting_arguments(cls, arguments))
            in_file = targets_in(module)
            outside = [find_target(options.within)] if options.within else []
        chosen = in_file if every and name is None and in_file else [find_target(text)]
        extra = _properties(module, options.property_files, options.declared)
        lenient = len(chosen) > 1
        tops = {*top_level_names(module), *(t.name for t in chosen if t.experiment or not lenient)}
        unused = {*options.settings, *options.draws, *options.domains}
        subjects = [subject_for(target, options, module, unused, lenient) for target in chosen]
        plain = replace(options, settings=(), draws=(), domains=())
        hosts = [t for t in in_file if not makes(t.maker, BaseAtomic | AtomicDEVS)]
        host_subjects = [subject_for(t, plain, module) for t in hosts + outside]
    if options.within and not any(usage_among(s, host_subjects[-1:]) for s in subjects):
        raise InputError(f"{options.within} has no component from {text}, or cannot be built.")
    unmatched = set(extra)
    for subject in subjects:
        others = [host for host in host_subjects if host.name != subject.name]
        if subject.missing():
            infer_arguments(subject, usage_among(subject, others), noted.get(subject.maker, {}))
        if mentions_parent(subject.maker) and (usage := usage_among(subject, others)):
            subject.within = usage.host.name
        prototype, unknown = prototype_of(subject)
        ports = prototype.root.input if prototype else {}
        for option in options.domains:
            port, domain = parse_domain(option, module)
            if port in ports or not lenient:
                subject.domains = {**subject.domains, port: domain}
                unused.discard(option)
        if unknown := [port for port in unknown if port not in subject.domains]:
            infer_messages(subject, usage_among(subject, others), unknown)
        subject.properties = [
            p
            for p in extra
            if (components_for(p, prototype) if p._of and prototype else subject.name in tops)
        ]
        unmatched -= set(subject.properties) if prototype else unmatched
        subject.within = subject.within if subject.within in [s.name for s in subjects] else ""
    for option in sorted(unused):
        raise InputError(f"{option}: no model in {place} has a parameter or an input of that name.")
    if unmatched and options.property_files and not any(s.properties for s in subjects):
        raise InputError(f"no property in {listing(options.property_files)} is about {text}.")
    return subjects


def foreign_subject(text: str, options: Options) -> ModelUnderTest | None:
    """Return the model under test for a CD++ file, or None for a TARGET in Python."""
    if is_stock_flow(text):
        raise InputError(
            f"{text} has no inputs, so there is only one run to try: use `devs run {text}`. "
            "To check it among other components, name the Python file that couples them."
        )
    if not is_cdpp(text):
        return None
    if options.settings or options.draws or options.within:
        raise InputError("a CD++ file has no arguments, so it takes no --set, --draw or --within.")
    from devs_kernel.cells.cdpp import load_ma

    load_ma(text)  # a file that cannot be read is unusable input, not a failure of the model
    no_names = ModuleType(text)
    subject = subject_for(Target(Path(text).name, partial(load_ma, text)), options)
    subject.domains = dict(parse_domain(option, no_names) for option in options.domains)
    subject.properties = _properties(no_names, options.property_files, declared=False)
    return subject


def _properties(module: ModuleType, files: Sequence[str], declared: bool) -> list[Property]:
    """Return the properties at the top level of the module, and those in the extra files."""
    own = declared_in(module) if declared else []
    found = [prop for prop in own if prop._of is None or prop._module == module.__name__]
    for file in files:
        if not (props := declared_in(load_module(file))):
            raise InputError(f"{file} has no property among its variables.")
        found += props
    return found


def subject_for(
    target: Target,
    options: Options,
    module: ModuleType | None = None,
    unused: set[str] | None = None,
    lenient: bool = False,
) -> ModelUnderTest:
    """Apply the options to a target. With `lenient`, a setting that it lacks stays in `unused`."""
    maker: Any = target.maker
    if target.experiment and (options.settings or options.draws) and not isinstance(maker, type):
        maker = type(maker)
    built = isinstance(maker, Component | BaseDEVS)
    if built and not lenient and (options.settings or options.draws):
        raise InputError(f"{target.name} is built already. To use --set or --draw, name its class.")
    variants = [{}] if built else variants_for(maker, target.name, options, unused, lenient)
    until = options.until
    if until is None and target.experiment:
        until = target.experiment.termination_time
    engine = options.engine
    if engine is None and makes(maker, BaseDEVS):
        with suppress(Exception):  # the check itself reports a model that cannot be built
            engine = default_engine(target.build(options.settings if not lenient else ()))
    variable = (module.__name__, target.name) if module else None
    subject = ModelUnderTest(
        maker,
        target.name,
        variants=variants,
        declared=options.declared,
        engine=engine,
        resolution=options.resolution,
        until=until,
        timeout=options.timeout,
        variable=variable if built and not target.experiment else None,
    )
    if isinstance(maker, type) and subject.missing():
        file = getattr(sys.modules.get(maker.__module__), "__file__", None) or ""
        use_arguments(subject, written_arguments(maker, file), "its file gives it")
    return subject


def targets_in(module: ModuleType) -> list[Target]:
    """Return the module's model classes, and its functions and variables that give a root model."""
    classes = model_classes(module)
    if not classes:  # a package may only re-export its classes
        exported: dict[str, Any] = {
            name: getattr(module, name, None) for name in getattr(module, "__all__", ())
        }
        classes = {name: cls for name, cls in exported.items() if is_model_class(cls)}
    names = [
        name for name, cls in classes.items() if not _is_unfinished(cls, list(classes.values()))
    ]
    names = [name for name in names if not name.startswith("_")] or names
    names += [name for name in top_level_names(module) if name not in classes]
    found = {name: Target(name, getattr(module, name)) for name in names}
    if experiment := experiment_in(module):
        cls = type(experiment.model)
        plain = (
            not signature_of(cls).parameters.keys() - NAME_PARAMETERS and cls in classes.values()
        )
        found = {name: t for name, t in found.items() if t.maker is not experiment.model}
        found[cls.__name__] = Target(cls.__name__, cls if plain else experiment.model, experiment)
    return list(found.values())


def _is_unfinished(cls: type, beside: list[type]) -> bool:
    """Whether the class is abstract, or is a base class with unimplemented methods."""
    extended = any(other is not cls and issubclass(other, cls) for other in beside)
    used = (getattr(cls, f.__name__, f) for f in methods_of(cls))
    stubs = any(
        "NotImplementedError" in f.__code__.co_names for f in used if hasattr(f, "__code__")
    )
    return inspect.isabstract(cls) or (extended and stubs)
