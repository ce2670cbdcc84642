"""Lays out an activity network for the machine code, and runs that code on several threads."""

from collections.abc import Iterable, Sequence
from functools import cache, partial
from itertools import accumulate, chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from devs_kernel.compiler import Entry, Handwritten, machine_code
from devs_kernel.core.threads import share_work
from devs_kernel.scheduling.native.layout import NODE, PRIORITY_BITS, SCRATCH, SEARCH, SOLUTION
from devs_kernel.scheduling.network import ActivityNetwork

Words = NDArray[np.int64]
_APART = 16  # words between two threads' scratch areas, so that they share no cache line


@cache
def _entry_address() -> int:
    return machine_code("the search", Handwritten(f"{__package__}.native.entry"))[0]


def _float_words(values: Iterable[float]) -> list[int]:
    words: list[int] = np.array(list(values), np.float64).view(np.int64).tolist()
    return words


class Workspace:
    """It has room for that many `solutions`. `units` are the capacities of the resources."""

    def __init__(
        self, network: ActivityNetwork, units: Sequence[float], solutions: int, workers: int
    ) -> None:
        self.network = network
        self._words = [0] * (SEARCH.size + _APART)
        self._fields: dict[str, int] = {"size": network.size}
        self._lay_out_activities()
        self._lay_out_resources(units)
        self._lay_out_materials()
        self._fields |= {
            "slots": self._put([0] * solutions),
            "candidates": self._put([0] * solutions),
            "parents": self._put([self._put([0] * solutions), self._put([0] * solutions)]),
            "parent_counts": self._put([0, 0]),
        }
        self._scratches = [self._lay_out_scratch() for _ in range(workers)]
        solution_size = SOLUTION.size + 3 * network.size
        self.solutions = len(self._words) + solution_size * np.arange(solutions)
        self.m = np.zeros(len(self._words) + solution_size * solutions, np.int64)
        self.m[: len(self._words)] = self._words
        self._f = self.m.view(np.float64)
        self.set(**self._fields)
        self._callers = [np.array([self.m.ctypes.data, scratch]) for scratch in self._scratches]
        self._calls = [partial(Entry(_entry_address()), own.ctypes.data) for own in self._callers]

    def _put(self, words: Iterable[int]) -> int:
        address = len(self._words)
        self._words.extend(words)
        return address

    def _put_lists(self, lists: Sequence[Sequence[int]]) -> int:
        first = self._put(chain.from_iterable(lists))
        return self._put(accumulate(map(len, lists), initial=first))

    def _lay_out_activities(self) -> None:
        network = self.network
        longest, order = max(1, network.critical_path), network.topological
        latest_starts = [
            [((longest - after - d) << PRIORITY_BITS) // longest for after, d in pairs]
            for side in (network.tails, network.heads)
            for pairs in [zip(side, network.durations, strict=True)]
        ]
        links = network.predecessors, network.successors
        self._fields |= {
            "durations": self._put(network.durations),
            "links": self._put([self._put_lists(each) for each in links]),
            "topologicals": self._put([self._put(order), self._put(reversed(order))]),
            "priorities": self._put([self._put(each) for each in latest_starts]),
        }

    def _lay_out_resources(self, units: Sequence[float]) -> None:
        network = self.network
        fields: list[tuple[int, int, int]] = []  # resource, word, shift
        capacities, guards, shift, records = [0], [0], 0, []
        for r, capacity in enumerate(network.capacities):
            if network.users[r]:
                bits = capacity.bit_length()
                if shift + bits >= 62:
                    capacities, guards, shift = [*capacities, 0], [*guards, 0], 0
                capacities[-1] |= capacity << shift
                guards[-1] |= 1 << shift + bits
                fields.append((r, len(guards) - 1, shift))
                records += [
                    len(guards) - 1,
                    shift,
                    2**bits - 1,
                    capacity,
                    *_float_words([units[r]]),
                ]
                shift += bits + 1
        demands, works = [0] * (network.size * len(guards)), [0.0] * network.size
        for r, word, shift in fields:
            for j, amount in network.users[r].items():
                demands[j * len(guards) + word] |= amount << shift
                works[j] += network.durations[j] * amount / network.capacities[r]
        self._fields |= {
            "width": len(guards),
            "capacities": self._put(capacities),
            "guards": self._put(guards),
            "demands": self._put(demands),
            "works": self._put(_float_words(works)),
            "resource_count": len(fields),
            "resources": self._put(records),
        }

    def _lay_out_materials(self) -> None:
        """Lay out the materials, except those that are all there from the start."""
        network = self.network
        uses: list[list[int]] = [[] for _ in range(network.size)]
        times, stocks, bounds = [], [], [0]
        for supply, loads in network.deliveries.items():
            users = network.users[supply]
            if sum(amount for time, amount in loads if not time) < sum(users.values()):
                for j, amount in users.items():
                    uses[j] += len(bounds) - 1, amount
                totals = accumulate(amount for _, amount in loads)
                epochs = {0: 0} | dict(zip((time for time, _ in loads), totals, strict=True))
                times += list(epochs)
                stocks += list(epochs.values())
                bounds.append(len(times))
        self._fields |= {
            "uses": self._put_lists(uses),
            "material_count": len(bounds) - 1,
            "materials": self._put(bounds),
            "epoch_count": len(times),
            "epoch_times": self._put(times),
            "stocks": self._put(stocks),
        }

    def _lay_out_scratch(self) -> int:
        size, fields = self.network.size, self._fields
        sizes = dict.fromkeys(("firsts", "lasts", "order", "marks", "numbers", "releases"), size)
        sizes |= {"nodes": (2 * size + 2) * (NODE.size + fields["width"])}
        sizes |= {"slacks": fields["epoch_count"]}
        lists = {name: self._put([0] * words) for name, words in sizes.items()}
        return self._put([*(lists.get(name, 0) for name in SCRATCH.at), *[0] * _APART])

    def set(self, **values: Any) -> None:
        for name, value in values.items():
            (self._f if isinstance(value, float) else self.m)[SEARCH.at[name]] = value

    def fill(self, name: str, values: Words | list[int]) -> None:
        self.m[self._fields[name] :][: len(values)] = values

    def total(self, name: str) -> int:
        """Return the sum of a counter that each thread keeps."""
        return sum(int(self.m[scratch + SCRATCH.at[name]]) for scratch in self._scratches)

    def parents(self, side: int) -> Words:
        address = self.m[self._fields["parents"] + side]
        return self.m[address : address + self.m[self._fields["parent_counts"] + side]]

    def starts(self, solutions: Any) -> Words:
        """Return the starts of one solution, or a row of starts for each of several."""
        places: Words = np.add.outer(solutions, SOLUTION.size + np.arange(self.network.size))
        return self.m[places]

    def value(self, solution: int) -> float:
        return float(self._f[solution + SOLUTION.at["value"]])

    def run(self, command: int, begin: int, end: int, *, together: bool = False) -> None:
        """Run a command for the tasks from `begin` up to `end`, on all threads if `together`."""
        self.set(command=command, next_task=begin, end_task=end)
        share_work(self._calls if together else self._calls[:1])
