"""One model in memory: the kernel's tables, which are laid out once, and then the state."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import islice
from math import inf
from typing import Any, cast

import numpy as np

from devs_kernel.compiler.backend.layout import LIST_SHAPE, PLAIN_SHAPE, PORT, RUN, SHAPE_BITS
from devs_kernel.compiler.backend.memory import TOP, Memory, ObjectTable
from devs_kernel.compiler.frontend.context import shape_of
from devs_kernel.compiler.frontend.infer import PortKey, rule_of
from devs_kernel.compiler.frontend.types import WIDE, Container, InPort, Number, OutPort, Type
from devs_kernel.compiler.marshalling.marshal import Marshaller, TypeMismatch
from devs_kernel.compiler.marshalling.unmarshal import Unmarshaller
from devs_kernel.compiler.stdlib import ports
from devs_kernel.core.bases import Port
from devs_kernel.core.couplings import Link
from devs_kernel.engines.compiled.program import Program
from devs_kernel.engines.compiled.records import ARRIVAL, COMPONENT, ROUTE
from devs_kernel.engines.compiled.topology import Outside, Topology
from devs_kernel.engines.route_table import OUTSIDE

Inputs = Mapping[float, Sequence[tuple[Port[Any], Any]]]
R, P = RUN.at, COMPONENT.at


class Tables:
    """The records of the components, ports and routes. Outputs are in the topology's order."""

    def __init__(self, topology: Topology, program: Program) -> None:
        self.topology, self.program, self._context = topology, program, program.context
        self._words = words = [0] * RUN.size
        self._sorts: dict[PortKey, tuple[int, int, Container, list[Any]]] = {}
        self.shapes = dict(self._context.shapes)
        self.ports: dict[int, tuple[int, Container]] = {}
        self.owners: dict[int, Port[Any]] = {}
        self.entrances: dict[Port[Any], int] = {}
        self.links: list[tuple[int, tuple[Link, ...], Type]] = []
        atomics = topology.hierarchy.atomics
        count = len(atomics)
        self.parts = parts = self._room("parts", count * COMPONENT.size)
        words[R["parts_end"]] = end = parts + count * COMPONENT.size
        numbers = [program.classes[type(model)] for model in atomics]
        words[parts + P["kind"] : end : COMPONENT.size] = numbers
        heap = self._room("heap", 2 * count + 4)
        self._room("late", topology.turns)
        sizes = {"sent": len(topology.sources), "filled": len(topology.targets)}
        for name in ("sent", "active", "again", "filled"):
            words[R[f"{name}_end"]] = self._room(name, sizes.get(name, count))
        self._connect(topology, program)
        words[TOP] = len(words)
        self.words = np.array(words, np.int64)
        floats = self.words.view(np.float64)
        floats[heap : heap + 2 * count + 4 : 2] = inf
        floats[parts + P["time_next"] : end : COMPONENT.size] = inf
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
            if key not in self._context.ports:
                raise TypeMismatch(f"the port {port.name}.")
            tvar = self._context.ports[key]
            letters = tvar.type.words or "i"
            typ = Container(InPort if key[1] else OutPort, tvar)
            self._sorts[key] = len(letters), shape_of(letters, self.shapes), typ, ports.rules(tvar)
        width, shape, typ, rules = self._sorts[key]
        words, extra = self._words, receiver
        address = len(words) + 1
        if key[0] is not Outside:
            self.ports[id(port)] = address, typ
            if not key[1]:
                try:
                    extra = rules.index(rule_of(port))
                except ValueError:
                    raise TypeMismatch(f"the type of the port {port.name}.") from None
        self.owners[address] = port
        store = address + PORT.size + 1
        words += PORT.size << SHAPE_BITS | LIST_SHAPE, store, store, 0, store + width, width, shape
        words += 0, extra, 0, 0, width << SHAPE_BITS | shape, *[0] * width
        return address

    def _connect(self, topology: Topology, program: Program) -> None:
        words, sources = self._words, []
        outputs = iter(zip(topology.sources, topology.source_keys, strict=True))
        for number, model in enumerate(topology.hierarchy.atomics):
            part = self.parts + number * COMPONENT.size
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
            for port, receiver, _ in topology.targets
        ]
        head = len(words)
        words += 0, 0
        for source, routes in zip(sources, topology.routes, strict=True):
            words[source + PORT.at["routes"]] = len(words)
            for target, flow, links, turn in routes:
                if conversion := program.conversions.get(flow):
                    if links:
                        self.links.append((len(words), links, conversion.functions))
                    words += source, targets[target], conversion.number, 0, turn
            words[source + PORT.at["routes_end"]] = len(words)
        words[head] = (len(words) - head - 1) << SHAPE_BITS | PLAIN_SHAPE


class Image:
    """The model as its objects are now, with these inputs to come. May raise `TypeMismatch`."""

    def __init__(self, tables: Tables, inputs: Inputs, texts: Iterable[Any]) -> None:
        topology, program = tables.topology, tables.program
        self.program, self.tables = program, tables
        self._context = context = program.context
        self._time_classes = cast(Number, context.clock.type).classes
        self.memory = memory = Memory(tables.words)
        self.object_table = table = ObjectTable(list(context.strings), tables.owners)
        self.marshaller = Marshaller(context, memory, table, tables.shapes, tables.ports)
        self.states = self.marshaller.components(topology.hierarchy.atomics)
        self.column("state")[:] = self.states
        self._others: list[tuple[Type, int]] = []
        for route, links, typ in tables.links:
            functions = tuple(link.translate for link in links)
            memory.m[route + ROUTE.at["links"]] = self._block([(functions, typ)])
        count = len(table.objects)
        memory.m[R["constants"]] = self._block(context.constants)
        self.constants = list(islice(table.objects.values(), count, None))
        """The containers and objects that only global names lead to."""
        self._block(list(texts))
        self._load_inputs(topology, inputs)
        self.marshaller.load_lookups()
        self.unmarshaller = Unmarshaller(context, memory, table, memory.m[TOP])
        table.has_sharing |= any("p" in tvar.type.words for tvar in context.ports.values())

    def _block(self, pairs: Sequence[tuple[Any, Type]]) -> int:
        address = place = self.marshaller.block(pairs)
        for _, typ in pairs:
            if "p" in typ.words:
                self._others.append((typ, place))
            place += len(typ.words) or 1
        return address

    def _load_inputs(self, topology: Topology, inputs: Inputs) -> None:
        bags: dict[tuple[float, Port[Any]], list[Any]] = {}
        for time, entries in inputs.items():
            for port, message in entries:
                bags.setdefault((time, port), []).append(message)
        memory = self.memory
        place = memory.allocate(PLAIN_SHAPE, max(1, len(bags) * ARRIVAL.size))
        memory.m[R["arrival"]] = place
        for (time, port), messages in bags.items():
            typ = self._context.ports[topology.entrance(port)].type
            held = self.marshaller.messages(typ, messages)
            memory.f[place] = self.time(time)
            memory.m[place + 1] = self.tag(time)
            memory.m[place + 2], memory.m[place + 3] = self.tables.entrances[port], held
            place += ARRIVAL.size
        memory.m[R["arrivals_end"]] = place

    def time(self, time: float) -> float:
        """A time as a word."""
        if float(time) != time:
            raise TypeMismatch(f"the time {time}, which no float equals. Give a resolution.")
        return float(time)

    def tag(self, time: float) -> int:
        """The word that tells the class of a time."""
        cls = type(time) if type(time) in WIDE else float if isinstance(time, float) else int
        if cls not in self._time_classes:
            raise TypeMismatch(f"the time {time!r}.")
        return WIDE[cls]

    def column(self, name: str) -> Any:
        """One field of every component's record, as an array that may be assigned to."""
        words = self.memory.words.view(np.float64) if "time" in name else self.memory.words
        return words[self.tables.parts + P[name] : self.memory.m[R["parts_end"]] : COMPONENT.size]

    def index(self, part: int) -> int:
        return (part - self.tables.parts) // COMPONENT.size

    def bags(self, candidates: Iterable[Port[Any]]) -> dict[str, list[Any]]:
        """What is on these ports of an atomic, by name."""
        found = {}
        for port in candidates:
            address, typ = self.tables.ports[id(port)]
            if self.memory.m[address + PORT.at["length"]]:
                found[port.name] = self.unmarshaller.messages(typ.item.type, address)
        return found

    def write_back(self, indices: Iterable[int] | None = None) -> None:
        """Bring the objects up to date: all of them, or those of some atomics."""
        states = self.states if indices is None else [self.states[i] for i in indices]
        self.unmarshaller.update(states)
        self.unmarshaller.read(self._others)
