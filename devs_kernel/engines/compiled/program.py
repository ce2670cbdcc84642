"""Translates a whole model: the methods of its atomics, and the conversions along its couplings."""

from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

from devs_kernel.compiler import Generated, Handwritten, machine_code
from devs_kernel.compiler.frontend import calls, iteration, values
from devs_kernel.compiler.frontend import types as ty
from devs_kernel.compiler.frontend.context import Specialization, TranslationContext
from devs_kernel.compiler.frontend.frame import Frame, Unreachable
from devs_kernel.compiler.frontend.module import Module, Translations, fixed_point, glue_frame
from devs_kernel.compiler.frontend.values import Value
from devs_kernel.compiler.stdlib import numbers, ports
from devs_kernel.core.couplings import Link
from devs_kernel.core.errors import listing
from devs_kernel.core.hierarchy import Hierarchy
from devs_kernel.core.ports import type_of
from devs_kernel.engines.compiled.records import ROUTE, Method
from devs_kernel.engines.compiled.topology import Flow, Topology


class Conversion(NamedTuple):
    """The number of the code that converts messages on a route, and the type of its functions."""

    number: int
    functions: ty.Type


class Samples(NamedTuple):
    """Values that the model will be given later, and that type inference must allow for."""

    inputs: list[tuple[Any, Any]]
    """Ports of the root, and messages."""
    fields: list[tuple[type, str, Any]]
    first: int | None = None
    """If set, only so many atomics of each class are looked at. Loading checks the others."""
    times: Iterable[Any] = ()

    def types(self, program: "Program") -> list[tuple[Any, ty.Type]]:
        """Each value of `fields`, with the type of the attribute that it is for."""
        tvars = [program.context.fields.get(cls, {}).get(name) for cls, name, _ in self.fields]
        return [
            (s[2], c.type if c else ty.NOTHING) for s, c in zip(self.fields, tvars, strict=True)
        ]


@dataclass
class Program(Module):
    classes: dict[type, int]
    conversions: dict[Flow, Conversion]

    def code(self) -> list[int]:
        """The addresses of the kernel and of the model's code."""
        names = [cls.__name__ for cls in self.classes if not cls.__module__.startswith(__package__)]
        return machine_code(
            listing(names, 5) or "an empty model",
            Handwritten(f"{__package__}.kernel", has_long_loops=False),
            Generated(self.key, self.source, has_long_loops=False),
        )


_translations = Translations[Program]()


def _key(topology: Topology, initializes: bool) -> Any:
    return topology.classes, set(topology.flows), initializes


def earlier_programs(topology: Topology, initializes: bool) -> Iterator[Program]:
    """Those made for the same classes and couplings, latest first."""
    return _translations.matching(_key(topology, initializes))


def translate(topology: Topology, samples: Samples, initializes: bool) -> Program:
    """With `initializes`, `initialize` is translated too."""
    linker = _Linker(topology, initializes)
    infer = partial(linker.infer_state, samples)
    program = fixed_point(linker.context, infer, linker.link, topology.hierarchy.root.name)
    return _translations.add(_key(topology, initializes), program)


def source_of(hierarchy: Hierarchy) -> str:
    """The numba code for an initialized model."""
    return translate(Topology(hierarchy), Samples([], []), False).source()


class _Linker:
    def __init__(self, topology: Topology, initializes: bool) -> None:
        self.topology, self.initializes = topology, initializes
        self.context = TranslationContext()
        self._specializations: dict[Any, Specialization] = {}
        self._functions: dict[Any, ty.TypeVariable] = {}

    def infer_state(self, samples: Samples) -> None:
        context, topology = self.context, self.topology
        met = Counter[type]()
        for model in topology.hierarchy.atomics:
            met[type(model)] += 1
            if samples.first is not None and met[type(model)] > samples.first:
                continue
            context.infer(model)
            for port in (*model.in_ports, *model.out_ports):
                context.port(port)
        for port in topology.hierarchy.root.in_ports:
            declared = context.declared(type_of(port), ty.MIXED)
            context.ports[topology.entrance(port)] = context.new_tvar(declared)
        for port, message in samples.inputs:
            context.ports[topology.entrance(port)].admit(context.infer(message, type_of(port)))
        for cls in set(map(type, samples.times)) & ty.WIDE.keys():
            context.admit_time(ty.number(cls))
        for cls, name, value in samples.fields:
            context.field(cls, name).admit(context.infer(value))
        for flow, chains in topology.flows.items():
            for key in (flow.source, flow.target):
                context.ports.setdefault(key, context.new_tvar())
            tvar = self._functions.setdefault(flow.links, context.new_tvar())
            for links in chains:
                tvar.admit(ty.tuple_of(context.infer(link.translate) for link in links))

    def link(self) -> Program:
        classes = {cls: k for k, cls in enumerate(self.topology.classes)}
        lines = ['@jit("iiif", "f")', "def {}(m, kind, method, this, e):"]
        methods = [m for m in Method if m < Method.INITIALIZE + self.initializes]
        per_class = [self._class(cls, methods) for cls in classes]
        conversions, names = self._conversions()
        if names:
            lines.append(f"    if method == {Method.CONVERT.value}:")
        for name, k in names.items():
            lines += [f"        if kind == {k}:", f"            {name}(m, this)"]
        lines += ["        return 0.0"] if names else []
        for k, name in enumerate(per_class):
            lines += [f"    if kind == {k}:", f"        return {name}(m, this, method, e)"]
        entry = "\n".join([*lines, "    return 0.0"])
        return Program(self.context, entry, classes, conversions)

    def _frame(self, key: Any) -> Frame:
        if key not in self._specializations:
            self._specializations[key] = Specialization(self.context.new_tvar())
        return glue_frame(self.context, self._specializations[key])

    def _class(self, cls: type, methods: list[Method]) -> str:
        """Emit a class's function, which calls one of its methods and returns the advance."""
        f = self._frame(cls)
        f.this, model = cls, Value(ty.Object(cls), ("this",))
        f.specialization.result.admit(ty.FLOAT)

        def run(method: Method) -> Value:
            since = Value(self.context.clock.type, ("e", "run.elapsed_tag"))
            elapsed = [since] if method is Method.DELTEXT else []
            self._guarded(f, cls, method.name.lower(), model, elapsed)
            if method is Method.LAMBDAF:
                f.emit("return 0.0")
                raise Unreachable
            return values.NO_VALUE

        with suppress(Unreachable):
            f.cases([(f"(method == {m.value})", values.later(run, m)) for m in methods])
            advance = self._guarded(f, cls, "ta", model, [])
            word, tag = numbers.as_time(f, advance).words
            f.lines += [f"run.advance_tag = {tag}", f"return {word}"]
        name = f"{cls.__name__}_act"
        return calls.finish(
            f, name, ["this", "method", "e"], "pif", ", ".join(m.name.lower() for m in methods)
        )

    def _guarded(self, f: Frame, cls: type, name: str, model: Value, given: list[Value]) -> Value:
        try:
            return calls.call_method(f, model, name, given)
        except ty.Unsupported as refusal:
            if refusal.site is None:
                raise ty.Unsupported(
                    f"{refusal} (It is needed for {cls.__name__}.{name}.)"
                ) from None
            self.context.refusals.append(refusal.site)
            f.stop()

    def _conversions(self) -> tuple[dict[Flow, Conversion], dict[str, int]]:
        tvars = self.context.ports
        conversions: dict[Flow, Conversion] = {}
        names: dict[str, int] = {}
        for flow, chains in self.topology.flows.items():
            source, target = tvars[flow.source], tvars[flow.target]
            if source.type is ty.NOTHING:
                continue
            functions = self._functions[flow.links].type
            if not flow.links and target.admit(source.type) == source.type:
                conversions[flow] = Conversion(0, functions)
            else:
                name = self._conversion(flow, functions, chains[0])
                conversions[flow] = Conversion(names.setdefault(name, len(names) + 1), functions)
        return conversions, names

    def _conversion(self, flow: Flow, typ: ty.Type, links: tuple[Link, ...]) -> str:
        source, target = self.context.ports[flow.source], self.context.ports[flow.target]
        f = self._frame(flow)
        given, bag, held = (
            f.temporary(f"m[route + {ROUTE.at[name]}]") for name in ("source", "target", "links")
        )

        def one(message: Value) -> None:
            for function, link in zip(values.load(f, typ, held).parts(), links, strict=True):
                message = calls.call(f, function, [message])
                message = f.pin(ports.checked(f, message, type_of(link.port_to)))
            values.append(f, Value(ty.Container(list, target), (bag,)), message)

        f.specialization.result.admit(values.NO_VALUE.type)
        try:
            with suppress(Unreachable):
                iteration.each(f, Value(ty.Container(ty.Bag, source), (given,)), one)
        except ty.Unsupported as refusal:
            if refusal.site is None:
                raise ty.Unsupported(f"{refusal} (It is the translate of a coupling.)") from None
            self.context.refusals.append(refusal.site)
        return calls.finish(f, "convert", ["route"], "p", "converts messages along a coupling")
