"""Linking: a whole model as one module of numba source, with what is needed to load its state."""

import ast
from collections import Counter
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from types import FunctionType
from typing import Any, NamedTuple, TypeVar, cast

from devs_kernel.core.couplings import Link
from devs_kernel.core.errors import CompileError
from devs_kernel.core.ports import type_of
from devs_kernel.engines.compiled.memory import ROUTE, Method
from devs_kernel.engines.compiled.plan import Flow, Plan
from devs_kernel.engines.compiled.translate import calls, iteration, numbers, ports, values
from devs_kernel.engines.compiled.translate.frame import Dead, Frame, Scope
from devs_kernel.engines.compiled.translate.kinds import (
    FLOAT,
    MIXED,
    NOTHING,
    WIDE,
    Bag,
    Cell,
    Kind,
    Object,
    Refused,
    Seq,
    number,
    tuple_of,
)
from devs_kernel.engines.compiled.translate.values import Value
from devs_kernel.engines.compiled.translate.world import Version, World

P = TypeVar("P")
_MOST_PASSES, _MOST_REPORTED = 200, 5


class Carry(NamedTuple):
    """How messages go from one sort of port to another: by which code, and with which functions."""

    number: int
    functions: Kind


class Samples(NamedTuple):
    """Values that the model does not hold yet, but will."""

    inputs: list[tuple[Any, Any]]
    """Ports of the root, and messages."""
    fields: list[tuple[type, str, Any]]
    first: int | None = None
    """Look only at that many atomics of each class. Loading shows whether they were typical."""
    times: Iterable[Any] = ()

    def kinds(self, program: "Program") -> list[tuple[Any, Kind]]:
        """Each value of `fields`, with the kind of the attribute that it is for."""
        cells = [program.world.fields.get(cls, {}).get(name) for cls, name, _ in self.fields]
        return [(s[2], c.kind if c else NOTHING) for s, c in zip(self.fields, cells, strict=True)]


@dataclass
class Module:
    """What a world's last pass emitted, and the function through which it is entered."""

    world: World
    entry: str

    def is_current(self) -> bool:
        """Whether the functions and constants are still those that were translated."""
        return all(holds() for holds in self.world.premises.values())

    @cached_property
    def key(self) -> str:
        """The source without its comments, so that moving a line compiles nothing."""
        return self._text(pretty=False)

    def source(self) -> str:
        return self._text(pretty=True)

    def _text(self, *, pretty: bool) -> str:
        world = self.world
        strings = [f"{name} = {k}" for k, name in enumerate(world.strings.values())]
        records = []
        for cls, name in world.records.items():
            words = [word for words in world.layout(cls).values() for word in words]
            pairs = zip(words, world.words_of(cls), strict=False)
            fields = " ".join(word + (f":{k}" if k in "fb" else "") for word, k in pairs)
            records.append(f"{name} = record({fields!r})")
        parts = ["\n".join(strings), "\n".join(records)]
        for text, (name, comment) in [*world.functions.items(), (self.entry, ("act", ""))]:
            code = text.replace("{}", name, 1)
            if pretty:
                remark = f"# {ascii(comment)[1:-1]}\n" if comment else ""
                code = remark + ast.unparse(ast.parse(code))
            parts.append(code)
        return "\n\n\n".join(filter(None, parts)) + "\n"


@dataclass
class Program(Module):
    classes: dict[type, int]
    carries: dict[Flow, Carry]


def translate(plan: Plan, samples: Samples, *, initializes: bool) -> Program:
    """With `initializes`, `initialize` is translated too."""
    linker = _Linker(plan, initializes)
    return settle(
        linker.world, lambda: linker.survey(samples), linker.link, plan.hierarchy.root.name
    )


def settle(world: World, survey: Callable[[], None], link: Callable[[], P], subject: str) -> P:
    """Link again and again, until a whole pass has learnt nothing."""
    try:
        survey()
        for _ in range(_MOST_PASSES):
            world.begin_pass(draft=world.changed)
            program = link()
            if not world.changed and not world.is_draft:
                break
        else:
            raise Refused("state whose layout keeps growing. Do not nest tuples without end.")
    except Refused as refusal:
        if refusal.site is None:
            raise CompileError(f"{subject}: {world.refuser} cannot take {refusal}") from None
        world.refusals.append(refusal.site)
    if world.refusals:
        raise CompileError(_explain(world))
    world.forget_objects()
    return program


def _explain(world: World) -> str:
    reports = {
        f"{site.source.place(site.node)}: {world.refuser} cannot take {site.problem}\n"
        f"    {site.source.line(site.node)}": None
        for site in world.refusals
    }
    more = len(reports) - _MOST_REPORTED
    ending = f"There are {more} more such lines. " if more > 0 else ""
    return "\n".join([*list(reports)[:_MOST_REPORTED], ending + world.way_out])


def glue_frame(world: World, version: Version) -> Frame:
    """For code that no user wrote."""
    return Frame(world, version, Scope(world.source(cast(FunctionType, _glue)), {}))


class _Linker:
    def __init__(self, plan: Plan, initializes: bool) -> None:
        self.plan, self.initializes = plan, initializes
        self.world = World()
        self._versions: dict[Any, Version] = {}
        self._functions: dict[Any, Cell] = {}

    def survey(self, samples: Samples) -> None:
        world, plan = self.world, self.plan
        met = Counter[type]()
        for model in plan.hierarchy.atomics:
            met[type(model)] += 1
            if samples.first is not None and met[type(model)] > samples.first:
                continue
            world.kind_of(model)
            for port in (*model.in_ports, *model.out_ports):
                world.port(port)
        for port in plan.hierarchy.root.in_ports:
            declared = world.declared(type_of(port), MIXED)
            world.ports[plan.entrance(port)] = world.cell(declared)
        for port, message in samples.inputs:
            world.ports[plan.entrance(port)].admit(world.kind_of(message, type_of(port)))
        for cls in set(map(type, samples.times)) & WIDE.keys():
            world.admit_time(number(cls))
        for cls, name, value in samples.fields:
            world.field(cls, name).admit(world.kind_of(value))
        for flow, chains in plan.flows.items():
            for key in (flow.source, flow.target):
                world.ports.setdefault(key, world.cell())
            cell = self._functions.setdefault(flow.links, world.cell())
            for links in chains:
                cell.admit(tuple_of(world.kind_of(link.translate) for link in links))

    def link(self) -> Program:
        classes = {cls: k for k, cls in enumerate(self.plan.classes)}
        lines = ['@jit("iiif", "f")', "def {}(m, kind, method, this, e):"]
        methods = [m for m in Method if m < Method.INITIALIZE + self.initializes]
        per_class = [self._class(cls, methods) for cls in classes]
        carries, names = self._carries()
        if names:
            lines.append(f"    if method == {Method.CARRY.value}:")
        for name, k in names.items():
            lines += [f"        if kind == {k}:", f"            {name}(m, this)"]
        lines += ["        return 0.0"] if names else []
        for k, name in enumerate(per_class):
            lines += [f"    if kind == {k}:", f"        return {name}(m, this, method, e)"]
        entry = "\n".join([*lines, "    return 0.0"])
        return Program(self.world, entry, classes, carries)

    def _frame(self, key: Any) -> Frame:
        if key not in self._versions:
            self._versions[key] = Version(self.world.cell())
        return glue_frame(self.world, self._versions[key])

    def _class(self, cls: type, methods: list[Method]) -> str:
        """One function a class: it calls the method asked for, and returns the time advance."""
        f = self._frame(cls)
        f.this, model = cls, Value(Object(cls), ("this",))
        f.version.result.admit(FLOAT)

        def run(method: Method) -> Value:
            since = Value(self.world.clock.kind, ("e", "run.elapsed_tag"))
            elapsed = [since] if method is Method.DELTEXT else []
            self._guarded(f, cls, method.name.lower(), model, elapsed)
            if method is Method.LAMBDAF:
                f.emit("return 0.0")
                raise Dead
            return values.NO_VALUE

        with suppress(Dead):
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
        except Refused as refusal:
            if refusal.site is None:
                raise Refused(f"{refusal} (It is needed for {cls.__name__}.{name}.)") from None
            self.world.refusals.append(refusal.site)
            f.stop()

    def _carries(self) -> tuple[dict[Flow, Carry], dict[str, int]]:
        cells = self.world.ports
        carries: dict[Flow, Carry] = {}
        names: dict[str, int] = {}
        for flow, chains in self.plan.flows.items():
            source, target = cells[flow.source], cells[flow.target]
            if source.kind is NOTHING:
                continue
            functions = self._functions[flow.links].kind
            if not flow.links and target.admit(source.kind) == source.kind:
                carries[flow] = Carry(0, functions)
            else:
                name = self._carry(flow, source, target, functions, chains[0])
                carries[flow] = Carry(names.setdefault(name, len(names) + 1), functions)
        return carries, names

    def _carry(
        self, flow: Flow, source: Cell, target: Cell, kind: Kind, links: tuple[Link, ...]
    ) -> str:
        f = self._frame(flow)
        given, bag, held = (
            f.temporary(f"m[route + {ROUTE.at[name]}]") for name in ("source", "target", "links")
        )

        def one(message: Value) -> None:
            for function, link in zip(values.load(f, kind, held).parts(), links, strict=True):
                message = calls.call(f, function, [message])
                message = f.pin(ports.checked(f, message, type_of(link.port_to)))
            values.append(f, Value(Seq(list, target), (bag,)), message)

        f.version.result.admit(values.NO_VALUE.kind)
        try:
            with suppress(Dead):
                iteration.each(f, Value(Seq(Bag, source), (given,)), one)
        except Refused as refusal:
            if refusal.site is None:
                raise Refused(f"{refusal} (It is the translate of a coupling.)") from None
            self.world.refusals.append(refusal.site)
        return calls.finish(f, "carry", ["route"], "p", "converts messages along a coupling")


def _glue() -> None:
    """Lends a scope."""
