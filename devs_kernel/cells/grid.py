"""Runs the rounds of one space by the sparse, dense or table path. All give the same result.

A round publishes the values that are due, and then evaluates each cell that one of those wakes.
Times are on the engine's scale: whole ticks, if the run has a resolution.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from devs_kernel.cells import header, lookup_table
from devs_kernel.cells.arrays import Arrays
from devs_kernel.cells.definition import ANYWHERE, Definition, Entrance
from devs_kernel.cells.history import History
from devs_kernel.cells.rules import Cell
from devs_kernel.cells.workers import Stopped
from devs_kernel.compiler import signed
from devs_kernel.core.streams import Key, Stream
from devs_kernel.core.time import Ticks, TimeBase

# A cell costs about 300 ns when it publishes alone, 5 ns in a sweep, and 0.5 ns by table.
_DENSE_FROM, _TABLE_UNTIL, _FEW = 1 / 40, 1 / 600, 32
_CELLS_A_THREAD = 8000
_ROUND = header.Command.ROUND
_TIME, _NOW, _PUBLISHING, _ROUNDS = (
    header.SPACE_AT + header.SPACE.at[name] for name in ("time", "now", "publishing", "round")
)


class Arrival(NamedTuple):
    entrance: Entrance
    message: Any
    latest: dict[str, Any]


def cell_stream(key: Key, place: int, drawn: int = 0) -> Stream:
    first, second = (
        (k + place * step) % 2**64 for k, step in zip(key, header.STREAM_STEPS, strict=True)
    )
    return Stream((first, second), drawn)


class Grid:
    """`path` is "sparse" or "dense" to force one, and "auto" to go by the activity."""

    def __init__(
        self, definition: Definition, label: str, key: Key, base: TimeBase, path: str
    ) -> None:
        self.definition, self._label, self._key, self._path = definition, label, key, path
        self.arrays = Arrays(definition)
        self.history: History | None = None
        self.calls = 0
        """This numbers the last call of `run` or `step` that found the rules unchanged."""
        self._by_table = False
        self._tables_from = self._table_wait = 1
        """Each attempt to use the lookup table doubles the number of rounds before the next."""
        space, cells = self.arrays.space, definition.geometry.cells
        space.key0, space.key1 = map(signed, key)
        path = "sparse" if ANYWHERE in definition.ported else path  # a sweep takes no messages
        space.threshold = {"sparse": cells + 1, "dense": 0}.get(
            path, max(_FEW, int(cells * _DENSE_FROM))
        )
        if isinstance(base, Ticks):
            space.numerator, space.denominator = float(base.numerator), float(base.denominator)

    def round(self, time: float, now: float, publishing: bool, arrivals: Sequence[Arrival]) -> None:
        arrays = self.arrays
        space, memory = arrays.space, arrays.run.memory
        # By index, since on a quiet space the properties would take as long as the round.
        memory.f[_TIME], memory.f[_NOW], memory.m[_PUBLISHING] = time, now, publishing
        arrival = None
        try:
            if memory.m[_ROUNDS] and not (arrivals or self._by_table):
                if (status := arrays.run(_ROUND)) or self.history is not None:
                    self._finish(status)
                return None
            if self._by_table:
                lookup_table.publish(arrays)
                if self.history is not None:
                    self._note(lookup_table.changing(arrays))
                return self._look_up()
            places = [self.definition.geometry.place(each.entrance.position) for each in arrivals]
            for place in places:
                arrays.marks[place] = header.WOKEN  # so that its ordinary rule does not run
            if not space.round:
                self._publish_all()
            self._finish(arrays.run(_ROUND))
            for arrival, place in zip(arrivals, places, strict=True):
                arrays.marks[place] = 0
                self._receive(arrival, place)
        except Stopped as stopped:
            cell = self._cell(stopped.place, now, arrival)
            problem = arrays.code.problem(stopped.fault)
            raise self.definition.rules.explain(stopped.rule, cell, problem) from None

    def _publish_all(self) -> None:
        """The initial values are in place already, and need only be marked as the first round's."""
        arrays, space = self.arrays, self.arrays.space
        arrays.marks |= arrays.flags & header.REAL
        if space.threshold > self.definition.geometry.cells:
            space.woken_count = len(places := np.flatnonzero(arrays.marks == header.FIRED))
            arrays.woken[: len(places)] = places
            arrays.marks &= header.WOKEN
            for values in arrays.values:
                values[arrays.copies[:, 1]] = values[arrays.copies[:, 0]]
        else:
            space.batch_size, space.batch_time = 1, 0.0  # an empty batch makes the round dense

    def _finish(self, status: int) -> None:
        arrays = self.arrays
        if self.history is not None:
            dense = status == header.Status.DENSE
            count = arrays.space.published_count
            self._note(
                np.flatnonzero(arrays.marks & arrays.flags & header.FIRED)
                if dense
                else arrays.published[:count]
            )
        if status == header.Status.DENSE:
            if self._may_use_table() and lookup_table.enter(arrays):
                self._by_table = True
                arrays.marks[:] = 0
                return self._look_up()
            self._sweep()
        elif status == header.Status.HEAP_FULL:
            arrays.reserve(arrays.space.woken_count)
            arrays.run(header.Command.EVALUATE)

    def _may_use_table(self) -> bool:
        arrays, space = self.arrays, self.arrays.space
        plain = arrays.code.is_local and not (self.definition.zones or space.ported_count)
        if not plain or space.next != math.inf or space.round < self._tables_from:
            return False
        self._table_wait *= 2
        self._tables_from = space.round + self._table_wait
        return True

    def _look_up(self) -> None:
        arrays = self.arrays
        if not lookup_table.evaluate(arrays):
            self._by_table = False
            lookup_table.leave(arrays, with_results=False)
            arrays.marks[:] = header.FIRED
            self._sweep()
        elif arrays.space.changed < self.definition.geometry.cells * _TABLE_UNTIL:
            self._by_table = False
            lookup_table.leave(arrays, with_results=True)

    def _sweep(self) -> None:
        arrays, space = self.arrays, self.arrays.space
        self._spill(math.nan)
        used = arrays.in_parallel(header.Command.SWEEP, _CELLS_A_THREAD)
        earliest, latest = min(w.space.earliest for w in used), max(w.space.latest for w in used)
        space.batch_size, space.batch_round = sum(w.space.changed for w in used), space.round
        space.batch_time = earliest
        if latest > earliest:
            self._spill(earliest)
        if space.batch_size < space.threshold:
            self._spill(math.nan)
        arrays.run(header.Command.WAKE_PORTED)
        arrays.marks[:] = 0
        arrays.reserve(space.woken_count)
        arrays.run(header.Command.EVALUATE)

    def _spill(self, keeping: float) -> None:
        space = self.arrays.space
        if space.batch_size:
            self.arrays.reserve(space.batch_size)
            space.batch_time = keeping
            self.arrays.run(header.Command.SPILL)

    def _receive(self, arrival: Arrival, place: int) -> None:
        arrays, space = self.arrays, self.arrays.space
        if arrival.entrance.rule is None:
            words = self.definition.layers.to_words(arrival.message)
            for layer, word in zip(arrays.run.layers, words, strict=True):
                layer.result = word
            space.place, space.delay = place, float(arrival.entrance.delay)
        else:
            self.apply_rule(arrival.entrance.rule, place, (arrival.message,), arrival.latest)
        arrays.reserve(1)
        arrays.run(header.Command.OFFER)

    def apply_rule(
        self, rule: int, place: int, message: Sequence[Any], latest: dict[str, Any]
    ) -> None:
        """Apply a rule to one cell. `message` holds the message for an input rule, or is empty."""
        run, layers = self.arrays.run, self.definition.layers
        for each in message:
            for layer, word in zip(run.layers, layers.to_words(each), strict=True):
                layer.message = word
        if message and self.definition.rules.reads_latest:
            names, start = self.definition.input_names, header.STEPS_AT + run.space.steps
            words = [
                w for n in names for w in layers.to_words(latest.get(n, self.definition.outside))
            ]
            run.memory.words[start : start + len(words)] = words
        run.space.rule, run.space.place = rule, place
        run(header.Command.RULE)

    def take_stream(self, stream: Stream, place: int) -> None:
        """Make the cell at that place draw from this stream, from where it has got to."""
        if self.arrays.drawn is not None:
            space, keys = self.arrays.space, zip(stream._key, header.STREAM_STEPS, strict=True)
            space.key0, space.key1 = (signed(key - place * step) for key, step in keys)
            self.arrays.drawn[place] = stream._drawn

    def give_stream(self, stream: Stream, place: int) -> None:
        if self.arrays.drawn is not None:
            Stream.__init__(stream, stream._key, int(self.arrays.drawn[place]))

    def posts(self) -> list[tuple[int, int, float, Any]]:
        """Return the place, port, due time and value of what cells with ports sent or queued."""
        rows = self.arrays.posts[1 : 1 + self.arrays.space.post_count]
        found = zip(rows.tolist(), rows[:, 2].view(np.float64).tolist(), strict=True)
        from_words = self.definition.layers.from_words
        posts = [(row[0], row[1], due, from_words(row[header.POST_WORDS :])) for row, due in found]
        return sorted(posts, key=lambda post: post[0])

    def _cell(self, place: int, now: float, arrival: Arrival | None) -> Cell[Any]:
        arrays, geometry = self.arrays, self.definition.geometry
        values = [arrays.value_at(place + step) for step in geometry.steps]
        rng = cell_stream(self._key, place, 0 if arrays.drawn is None else int(arrays.drawn[place]))
        cell = Cell(self.definition, self._label, geometry.position(place), now, values, rng)
        cell._message = () if arrival is None else (arrival.message,)
        return cell

    def _note(self, places: NDArray[np.int64]) -> None:
        arrays = self.arrays
        assert self.history is not None
        if self._by_table:
            values = lookup_table.decoded(arrays, arrays.codes[places])
        else:
            values = [array[places] for array in arrays.values]
        self.history._note(arrays.space.now, self.definition.geometry.numbers(places), values)

    def values(self) -> Any:
        """Return a copy of the published values, in the layers' own types."""
        layers, arrays = self.definition.layers, self.arrays
        if not self._by_table:
            return layers.from_stored(self.stored())
        codes = self.definition.geometry.inside(arrays.codes[: -header.LANES])
        palette = lookup_table.decoded(arrays, np.arange(arrays.space.palette_size, dtype=np.uint8))
        return layers.join(
            [a.from_stored(b)[codes] for a, b in zip(layers.each, palette, strict=True)]
        )

    def stored(self) -> list[NDArray[Any]]:
        """Return each layer's published values as stored. They may be views."""
        arrays = self.arrays
        flat = lookup_table.published(arrays) if self._by_table else arrays.values
        return list(map(self.definition.geometry.inside, flat))
