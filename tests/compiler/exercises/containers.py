import bisect
import heapq
import itertools
import math
import statistics
from collections import Counter, defaultdict, deque, namedtuple
from heapq import heappop, heappush
from operator import attrgetter, itemgetter

import numpy as np

from tests.compiler.exercises import Exercise

Stop = namedtuple("Stop", "floor")
PRICES = {"tea": 2.5, "coffee": 3.0}
ROUTE = ["cut", "weld", "paint"]


class Lists(Exercise):
    def prepare(self):
        self.items = []

    def step(self, k):
        items = self.items
        items.append(self.some())
        items.insert(self.some(), k)
        items += [k, k]
        items.remove(k)
        items[-1] *= 2
        del items[k % len(items)]
        if k % 5 == 0:
            items.reverse()
        taken = items.pop(0) if k % 3 == 1 else None
        return taken, items.count(2), k in items, items.index(items[-1]), bool(items)


class Slices(Exercise):
    def step(self, k):
        items = list(range(8))
        a, b = self.some() // 2, self.some() // 2
        parts = items[a:b], items[a:], items[::-1], items[b:a:-2], items[:2] + items[5:], [0] * k
        items[a:b] = [k, k]
        del items[:1]
        return parts, items, items == parts[0], items < parts[1]


class Deques(Exercise):
    def prepare(self):
        self.line = deque()
        self.latest = deque(maxlen=3)

    def step(self, k):
        self.line.append(k)
        self.line.appendleft(-k)
        self.line.extend((1, 2))
        self.line.rotate(self.some())
        self.latest.append(self.real())
        return self.line.popleft(), self.line.pop(), self.line[0], sum(self.latest)


class Heaps(Exercise):
    def prepare(self):
        self.heap = []

    def step(self, k):
        for _ in range(3):
            heappush(self.heap, (self.some() // 4, self.real(), "job"))
        plain = [self.some() for _ in range(k)]
        heapq.heapify(plain)
        return heappop(self.heap), heapq.heappushpop(plain, 0), plain


class Sorting(Exercise):
    def step(self, k):
        pairs = [(self.some() // 5, n) for n in range(k)]
        by_first = sorted(pairs, key=lambda pair: pair[0], reverse=k % 2 == 0)
        pairs.sort()
        bisect.insort(pairs, (0, 0))
        best = min(range(len(pairs)), key=lambda n: abs(pairs[n][0]))
        return by_first, pairs, best, bisect.bisect(pairs, (1, 0)), max(by_first, default=None)


class Dicts(Exercise):
    def prepare(self):
        self.open = {}
        self.stock = {"tea": 3, "coffee": 1}

    def step(self, k):
        self.open[self.some()] = self.real()
        gone = self.open.pop(self.some(), None)
        self.stock["tea" if k % 3 else "coffee"] += 1
        if k % 7 == 6:
            del self.open[next(iter(self.open))]
        value = sum(PRICES[name] * count for name, count in self.stock.items())
        doubled = {key: 2 * x for key, x in self.open.items() if key > 0}
        return gone, value, doubled, self.open.get(3, 0.0), list(self.open), 5 in self.open


class Tallies(Exercise):
    def prepare(self):
        self.counts = Counter()
        self.groups = defaultdict(list)
        self.seen = set()

    def step(self, k):
        self.counts[ROUTE[k % 3]] += 1
        self.groups[k % 2, "x"].append(k)
        self.seen.add(self.some() // 3)
        self.seen.discard(0)
        return sorted(self.seen), len(self.seen), self.counts["none"], max(self.counts.values())


class Sets(Exercise):
    def prepare(self):
        self.stops = {0}
        self.same = self.stops
        self.past = frozenset([1])

    def step(self, k):
        self.stops |= {self.some() // 2, k % 5}
        self.past |= {k % 3}
        self.stops -= {self.some() // 2}
        others = {n % 7 for n in self.same if n > -3}
        made = self.stops & others, self.stops ^ others, others - self.stops, others.union([9])
        tests = others <= self.stops, others == {0}, others.isdisjoint(range(3)), others > {1}
        return made, tests, min((n for n in self.stops if n > k), default=None)


class Helpers(Exercise):
    def prepare(self):
        self.serial = itertools.count(5, 2)
        self.tally = Counter()

    def step(self, k):
        entry = dict(number=next(self.serial), luck=self.real())  # noqa: C408
        self.tally[self.some() // 8] += 1
        pairs = sorted([(n, self.some()) for n in range(4)], key=itemgetter(1))
        if k == 3:
            self.late = k
        best = max([Stop(self.some()), Stop(k)], key=attrgetter("floor"))
        return (
            entry,
            pairs,
            best,
            self.tally.most_common(2),
            getattr(self, "late", hasattr(best, "x")),
        )


class Summaries(Exercise):
    def step(self, k):
        xs = [self.real() * 10.0 ** self.some() for _ in range(k + 1)]
        ns = [self.some() // 4 for _ in range(k + 1)]
        tie = [1.0, 2.0**-53, (k % 3 - 1) * 2.0**-110]
        sums = math.fsum(xs), math.fsum(tie), statistics.fmean(xs), sum(n for n in set(ns) if n > 0)
        counts = Counter(ns)
        counts.update({0: k})
        return sums, statistics.median(xs), counts, counts.total(), heapq.nlargest(2, xs, key=abs)


class Combining(Exercise):
    def step(self, k):
        line = deque(range(k % 5))
        ahead = list(itertools.islice(line, 2))
        pairs = list(itertools.product(ahead, (k, 1)))
        table = dict.fromkeys(line, k)
        others = table == {0: 6}, min(k, 3, *ahead), list(map(max, line, ahead))
        return list(itertools.chain(line, [k])), pairs, table, frozenset(line), others


class Nested(Exercise):
    def prepare(self):
        self.lanes = [deque() for _ in range(3)]
        self.first = self.lanes[0]
        self.grid = [[0] * 3 for _ in range(2)]

    def step(self, k):
        min(self.lanes, key=len).append([k, k + 1])
        self.grid[k % 2][k % 3] += k
        if k % 4 == 3:
            self.first[0].append(9)
        return [len(lane) for lane in self.lanes], [x for row in self.grid for x in row if x]


class Loops(Exercise):
    def step(self, k):
        found = []
        for n, (a, name) in enumerate(zip(range(k, 0, -2), ROUTE, strict=False), 1):
            found.append((n, a, name))
        first, *rest = range(k + 1)
        evens = list(filter(lambda n: n % 2 == 0, map(abs, reversed(rest))))
        return found, first, evens, any(n > 9 for n in rest), all(rest), tuple(rest[:2])


class Arrays(Exercise):
    def prepare(self):
        self.levels = np.zeros(5)
        self.counts = np.zeros((3, 4), dtype=int)
        self.row = self.counts[1]
        self.busy = np.zeros(4, dtype=bool)
        self.long = np.linspace(0.1, 7, 300)

    def step(self, k):
        self.levels[k % 5] += self.real()
        self.levels *= 0.9
        self.counts[k % 3, k % 4] += 1
        self.row[0] += 2
        self.busy[k % 4] = not self.busy[k % 4]
        self.long[k] = self.real()
        sums = self.levels.sum(), self.long.sum(), self.long.mean(), int(self.counts.sum())
        places = int(np.argmin(self.levels)), self.counts.shape, len(self.row)
        fresh = np.maximum(self.levels - 1.0, 0.0)
        return sums, places, fresh, bool(self.busy.any()), [x for x in self.levels if x > 0]


class WholeArrays(Exercise):
    def prepare(self):
        self.levels = np.linspace(0, 1, 6)
        self.small = np.arange(6, dtype=np.int16)

    def step(self, k):
        self.levels += self.rng.normal(0, 0.3, size=6)
        high = self.levels > 0.5
        self.levels[high] -= 0.25
        self.small[~high] = k
        picked = self.small[[0, -1]], np.flatnonzero(high), np.where(high, 1.0, self.levels)
        sums = np.cumsum(self.small), self.levels.cumsum(), sum(self.levels), np.count_nonzero(high)
        place = np.searchsorted(np.arange(0, 30, 5), k, side="right")
        spread = self.levels.std(), np.var([k, 2, 7]), np.floor(self.levels), np.zeros_like(high)
        return picked, sums, place, spread, np.clip(self.levels, 0, 1), np.isfinite(self.levels)
