"""One model in memory: the kernel's tables, which are laid out once, and then the state."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import islice
from math import inf
from typing import Any, cast

import numpy as np

from devs_kernel.core.bases import Port
from devs_kernel.core.couplings import Link
from devs_kernel.engines.compiled.loading import Loader, Misfit
from devs_kernel.engines.compiled.memory import (
    ARRIVAL,
    LIST_SHAPE,
    PART,
    PLAIN_SHAPE,
    PORT,
    ROUTE,
    RUN,
    SHAPE_BITS,
)
from devs_kernel.engines.compiled.plan import Outside, Plan
from devs_kernel.engines.compiled.store import TOP, Ledger, Memory
from devs_kernel.engines.compiled.translate import ports
from devs_kernel.engines.compiled.translate.kinds import WIDE, InPort, Kind, Number, OutPort, Seq
from devs_kernel.engines.compiled.translate.observe import PortKey, rule_of
from devs_kernel.engines.compiled.translate.program import Program
from devs_kernel.engines.compiled.translate.world import shape_of
from devs_kernel.engines.compiled.unloading import Unloader
from devs_kernel.engines.route_table import OUTSIDE

Inputs = Mapping[float, Sequence[tuple[Port[Any], Any]]]
R, P = RUN.at, PART.at


class Tables:
    """The parts, ports and routes. Outputs are in the order of the plan's sources."""

    def __init__(self, plan: Plan, program: Program) -> None:
        self._world = program.world
        self._words = words = [0] * RUN.size
        self._sorts: dict[PortKey, tuple[int, int, Seq, list[Any]]] = {}
        self.shapes = dict(self._world.shapes)
        self.ports: dict[int, tuple[int, Seq]] = {}
        self.owners: dict[int, Port[Any]] = {}
        self.entrances: dict[Port[Any], int] = {}
        self.links: list[tuple[int, tuple[Link, ...], Kind]] = []
        atomics = plan.hierarchy.atomics
        count = len(atomics)
        self.parts = parts = self._room("parts", count * PART.size)
        words[R["parts_end"]] = end = parts + count * PART.size
        words[parts + P["kind"] : end : PART.size] = [program.classes[type(m)] for m in atomics]
        heap = self._room("heap", 2 * count + 4)
        for name, size in (("sent", len(plan.sources)), ("active", count), ("late", plan.turns)):
            self._room(name, size)
        self._room("again", count)
        self._room("filled", len(plan.targets))
        for name in ("sent", "active", "again", "filled"):
            words[R[f"{name}_end"]] = words[R[name]]
        self._connect(plan, program)
        words[TOP] = len(words)
        self.words = np.array(words, np.int64)
        floats = self.words.view(np.float64)
        floats[heap : heap + 2 * count + 4 : 2] = inf
        floats[parts + P["time_next"] : end : PART.size] = inf
        del self._words

    def _room(self, name: str, size: int) -> int:
        words = self._words
        words.append(max(size, 1) << SHAPE_BITS | PLAIN_SHAPE)
        words[R[name]] = address = len(words)
        words += [0] * max(size, 1)
        return address

    def _port(self, port: Port[Any], key: PortKey, receiver: int = 0) -> int:
        """A port, with room for one message beside it."""
        if key not in self._sorts:
            if key not in self._world.ports:
                raise Misfit(f"the port {port.name}.")
            cell = self._world.ports[key]
            letters = cell.kind.words or "i"
            kind = Seq(InPort if key[1] else OutPort, cell)
            self._sorts[key] = len(letters), shape_of(letters, self.shapes), kind, ports.rules(cell)
        width, shape, kind, rules = self._sorts[key]
        words, extra = self._words, receiver
        address = len(words) + 1
        if key[0] is not Outside:
            self.ports[id(port)] = address, kind
            if not key[1]:
                try:
                    extra = rules.index(rule_of(port))
                except ValueError:
                    raise Misfit(f"the type of the port {port.name}.") from None
        self.owners[address] = port
        store = address + PORT.size + 1
        words += PORT.size << SHAPE_BITS | LIST_SHAPE, store, store, 0, store + width, width, shape
        words += 0, extra, 0, 0, width << SHAPE_BITS | shape, *[0] * width
        return address

    def _connect(self, plan: Plan, program: Program) -> None:
        words, sources = self._words, []
        outputs = iter(zip(plan.sources, plan.source_keys, strict=True))
        for number, model in enumerate(plan.hierarchy.atomics):
            part = self.parts + number * PART.size
            words[part + P["ports"]] = len(words)
            for port in model.in_ports:
                self._port(port, (type(model), True, port.name), part)
            sources += [self._port(*next(outputs)) for _ in model.out_ports]
        for port, key in outputs:
            self.entrances[port] = self._port(port, key)
            sources.append(self.entrances[port])
        targets = [
            self._port(port, (Outside, False, port.name))
            if receiver == OUTSIDE
            else self.ports[id(port)][0]
            for port, receiver, _ in plan.targets
        ]
        head = len(words)
        words += 0, 0
        for source, routes in zip(sources, plan.routes, strict=True):
            words[source + PORT.at["routes"]] = len(words)
            for target, flow, links, turn in routes:
                if carry := program.carries.get(flow):
                    if links:
                        self.links.append((len(words), links, carry.functions))
                    words += source, targets[target], carry.number, 0, turn
            words[source + PORT.at["routes_end"]] = len(words)
        words[head] = (len(words) - head - 1) << SHAPE_BITS | PLAIN_SHAPE


class Image:
    """The model as its objects are now, with these inputs to come. May raise `Misfit`."""

    def __init__(
        self, plan: Plan, program: Program, tables: Tables, inputs: Inputs, texts: Iterable[Any]
    ) -> None:
        self.program, self.tables = program, tables
        self._world = world = program.world
        self._time_classes = cast(Number, world.clock.kind).classes
        self.memory = memory = Memory(tables.words)
        self.ledger = ledger = Ledger(list(world.strings), tables.owners)
        self.loader = loader = Loader(world, memory, ledger, tables.shapes, tables.ports)
        self.states = loader.components(plan.hierarchy.atomics)
        self.column("state")[:] = self.states
        self._others: list[tuple[Kind, int]] = []
        for route, links, kind in tables.links:
            functions = tuple(link.translate for link in links)
            memory.m[route + ROUTE.at["links"]] = self._block([(functions, kind)])
        count = len(ledger.objects)
        memory.m[R["constants"]] = self._block(world.constants)
        self.constants = list(islice(ledger.objects.values(), count, None))
        """The containers and objects that only global names lead to."""
        self._block(list(texts))
        self._load_inputs(plan, inputs)
        loader.load_lookups()
        self.unloader = Unloader(world, memory, ledger, memory.m[TOP])
        ledger.has_sharing |= any("p" in cell.kind.words for cell in world.ports.values())

    def _block(self, pairs: Sequence[tuple[Any, Kind]]) -> int:
        address = place = self.loader.block(pairs)
        for _, kind in pairs:
            if "p" in kind.words:
                self._others.append((kind, place))
            place += len(kind.words) or 1
        return address

    def _load_inputs(self, plan: Plan, inputs: Inputs) -> None:
        bags: dict[tuple[float, Port[Any]], list[Any]] = {}
        for time, entries in inputs.items():
            for port, message in entries:
                bags.setdefault((time, port), []).append(message)
        memory = self.memory
        place = memory.allocate(PLAIN_SHAPE, max(1, len(bags) * ARRIVAL.size))
        memory.m[R["arrival"]] = place
        for (time, port), messages in bags.items():
            held = self.loader.messages(self._world.ports[plan.entrance(port)].kind, messages)
            memory.f[place] = self.time(time)
            memory.m[place + 1] = self.tag(time)
            memory.m[place + 2], memory.m[place + 3] = self.tables.entrances[port], held
            place += ARRIVAL.size
        memory.m[R["arrivals_end"]] = place

    def time(self, time: float) -> float:
        """A time as a word."""
        if float(time) != time:
            raise Misfit(f"the time {time}, which no float equals. Use floats and a resolution.")
        return float(time)

    def tag(self, time: float) -> int:
        """The word that tells the class of a time."""
        cls = type(time) if type(time) in WIDE else float if isinstance(time, float) else int
        if cls not in self._time_classes:
            raise Misfit(f"the time {time!r}.")
        return WIDE[cls]

    def column(self, name: str) -> Any:
        """A field of every part, to read or to set."""
        words = self.memory.words.view(np.float64) if "time" in name else self.memory.words
        return words[self.tables.parts + P[name] : self.memory.m[R["parts_end"]] : PART.size]

    def index(self, part: int) -> int:
        return (part - self.tables.parts) // PART.size

    def bags(self, candidates: Iterable[Port[Any]]) -> dict[str, list[Any]]:
        """What is on these ports of an atomic, by name."""
        found = {}
        for port in candidates:
            address, kind = self.tables.ports[id(port)]
            if self.memory.m[address + PORT.at["length"]]:
                found[port.name] = self.unloader.messages(kind.cell.kind, address)
        return found

    def write_back(self, indices: Iterable[int] | None = None) -> None:
        """Bring the objects up to date: all of them, or those of some atomics."""
        self.unloader.update(self.states if indices is None else [self.states[i] for i in indices])
        self.unloader.read(self._others)
