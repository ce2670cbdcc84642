"""A restore point undoes every change that a fingerprint can see."""

import random
from array import array
from collections import Counter, deque
from dataclasses import dataclass
from functools import partial

import numpy as np
import pytest

from devs_kernel.core.streams import Stream
from devs_kernel.state.fingerprint import fingerprint
from devs_kernel.state.restore import RestorePoint
from tests.parts import Ticker


@dataclass
class Job:
    steps: list


@dataclass(frozen=True, slots=True)
class Order:
    items: list


def counter():
    calls = 0

    def call():
        nonlocal calls
        calls += 1

    return call


CHANGES = {
    "list": (lambda: [1, [2]], lambda v: v[1].append(3)),
    "deque": (lambda: deque([1, 2], 2), lambda v: v.append(3)),
    "counter": (lambda: Counter("aab"), lambda v: v.update("bc")),
    "set": (lambda: {1, 2}, lambda v: v.pop()),
    "tuple": (lambda: ([1],), lambda v: v[0].clear()),
    "array": (lambda: array("i", [1]), lambda v: v.append(2)),
    "bytearray": (lambda: bytearray(b"a"), lambda v: v.extend(b"b")),
    "ndarray": (lambda: np.zeros((2, 2)), lambda v: v.fill(1)),
    "new attribute": (lambda: Job([]), lambda v: setattr(v, "late", True)),
    "frozen": (lambda: Order([1]), lambda v: v.items.pop()),
    "closure": (counter, lambda v: v()),
    "partial": (lambda: partial(list.append, []), lambda v: v(1)),
    "stream": (lambda: Stream((1, 2)), lambda v: v.random()),
    "random": (lambda: random.Random(1), lambda v: v.random()),
    "generator": (lambda: np.random.default_rng(1), lambda v: v.random()),
    "random state": (lambda: np.random.RandomState(1), lambda v: v.rand()),
}


@pytest.mark.parametrize(("make", "change"), CHANGES.values(), ids=CHANGES)
def test_a_change_is_seen_and_undone_in_place(make, change):
    value = make()
    point = RestorePoint([{"held": value}])
    for _ in range(2):
        change(value)
        assert fingerprint(value) != fingerprint(make())
        point.restore()
        assert fingerprint(value) == fingerprint(make())
    assert not point.lost


def test_an_iterator_is_named_as_lost():
    assert RestorePoint([Job([iter([1])])]).lost == ["list_iterator"]


def test_another_component_is_not_restored():
    other = Ticker("other")
    point = RestorePoint([[other]])
    other.phase = "changed"
    point.restore()
    assert other.phase == "changed"


@pytest.mark.parametrize("container", [list, tuple, set, frozenset, bytearray, np.array])
def test_the_size_grows_with_every_kind_of_container(container):
    small, large = (RestorePoint([container(range(n))]).size for n in (8, 208))
    assert large - small >= 25
