"""Makes small changes to a fleet. A change that the limits forbid leaves the fleet as it was."""

from collections.abc import Callable, Iterator

from devs_kernel.diagnosis.operation import Fleet
from devs_kernel.diagnosis.scenario import Mix, Resource

Move = Callable[[Resource, Mix], Iterator[Mix]]


def with_one_more(resource: Resource, mix: Mix, step: int) -> Mix:
    """Add `step` units, which is 1 or -1, of the commonest kind."""
    if not resource.least <= sum(mix) + step <= resource.most:
        return mix
    return _added(mix, mix.index(max(mix)), step)


def resized(mix: Mix, step: int) -> Mix:
    """Replace each unit by the next bigger kind, or by the next smaller."""
    counts = [0] * len(mix)
    for kind, count in enumerate(mix):
        counts[min(max(kind + step, 0), len(mix) - 1)] += count
    return tuple(counts)


def _added(mix: Mix, kind: int, step: int) -> Mix:
    return tuple(count + step * (k == kind) for k, count in enumerate(mix))


def _exchanged(resource: Resource, mix: Mix, step: int) -> Mix:
    """Change to fewer and bigger units, or more and smaller, for about the same work."""

    def gap(each: Mix) -> float:
        pairs = zip(each, mix, resource.kinds, strict=True)
        return abs(sum((new - old) * kind.capacity * kind.speed for new, old, kind in pairs))

    other = resized(mix, step)
    while gap(closer := with_one_more(resource, other, -step)) < gap(other):
        other = closer
    return other


def recounted(resource: Resource, mix: Mix) -> Iterator[Mix]:
    return (with_one_more(resource, mix, step) for step in (1, -1))


def exchanged(resource: Resource, mix: Mix) -> Iterator[Mix]:
    return (_exchanged(resource, mix, step) for step in (1, -1))


def altered(resource: Resource, mix: Mix) -> Iterator[Mix]:
    yield from recounted(resource, mix)
    yield from exchanged(resource, mix)
    yield from (resized(mix, step) for step in (1, -1))


def mixed(resource: Resource, mix: Mix) -> Iterator[Mix]:
    """Yield the mixes with one unit added, removed or changed, if the resource may be mixed."""
    for kind, count in enumerate(mix if resource.mixed else ()):
        if sum(mix) < resource.most:
            yield _added(mix, kind, 1)
        if count:
            less = _added(mix, kind, -1)
            yield less if sum(less) >= resource.least else mix
            yield from (_added(less, k, 1) for k in (kind - 1, kind + 1) if 0 <= k < len(mix))


RIDGES: tuple[tuple[Move, Move], ...] = ((exchanged, recounted), (recounted, exchanged))
"""Each pair is a change to one resource, and its moves while the others adapt to that."""


def neighbours(resource: Resource, fleet: Fleet, k: int, move: Move) -> list[Fleet]:
    """Return the fleets that differ from this one in the kth resource."""
    mixes = dict.fromkeys(move(resource, fleet[k]))
    return [(*fleet[:k], mix, *fleet[k + 1 :]) for mix in mixes if mix != fleet[k]]
