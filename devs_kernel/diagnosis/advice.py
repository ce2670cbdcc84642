"""Takes one turn of McCabe's loop: from the evidence at each queue to the change to make."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

from devs_kernel.diagnosis.beliefs import BeliefNetwork
from devs_kernel.diagnosis.moves import resized, with_one_more
from devs_kernel.diagnosis.operation import Fleet, Operation
from devs_kernel.diagnosis.probability_tables import CUSTOMER, SERVER, VIEWS
from devs_kernel.diagnosis.scenario import Mix, Resource
from devs_kernel.diagnosis.trials import INDICES, Reading, Trial

FAULTS = ("many", "few", "big", "small")
"""The four causes of a server, and the four of a customer, mean these faults of its resource."""
_OPPOSITE = {"many": "few", "few": "many", "big": "small", "small": "big"}


class Finding(NamedTuple):
    """A cause that is more likely than not, at the station of that number."""

    station: int
    resource: int
    fault: str
    probability: float


def remedy(resource: Resource, mix: Mix, fault: str) -> Mix:
    """Return the mix with the fault mended, or unchanged if the resource's limits forbid it."""
    if fault in ("many", "few"):
        return with_one_more(resource, mix, 1 if fault == "few" else -1)
    return resized(mix, 1 if fault == "small" else -1)


def readings_at(trial: Trial, station: int) -> tuple[Reading, ...]:
    return trial.readings[station * len(INDICES) :][: len(INDICES)]


def findings(
    network: BeliefNetwork, operation: Operation, trial: Trial, view: str
) -> Iterator[Finding]:
    """Yield the likely causes. A fault with no remedy is entered as false, to favour the others."""
    resources = operation.scenario.resources
    for number, station in enumerate(operation.stations):
        states = {reading.name: reading.state for reading in readings_at(trial, number)}
        if not {"below", "above"} & set(states.values()):
            continue
        evidence = {node: state for node, name in INDICES.items() if (state := states[name])}
        if evidence.get("SQ") == "within":
            evidence["SQ"] = "zero"
        evidence |= {each: "Optimize" if each == view else "OK" for each in VIEWS}
        suspects: dict[str, list[tuple[int, str]]] = {}
        for causes, paths in ((SERVER, [station.server]), (CUSTOMER, station.customers)):
            for cause, fault in zip(causes, FAULTS, strict=True):
                suspects[cause] = [
                    (k, fault)
                    for k, mix in enumerate(trial._fleet)
                    if operation.paths[k] in paths and remedy(resources[k], mix, fault) != mix
                ]
                if not suspects[cause]:
                    evidence[cause] = "false"
        for cause, probability in network.posteriors(evidence).items():
            if probability > 0.5:
                yield from (Finding(number, *suspect, probability) for suspect in suspects[cause])


def net_scores(found: Iterable[Finding]) -> Mapping[tuple[int, str], int]:
    """Count the findings of each resource and fault. Opposite faults cancel each other."""
    scores = Counter((finding.resource, finding.fault) for finding in found)
    return {
        key: score for key, score in scores.items() if (key[0], _OPPOSITE[key[1]]) not in scores
    }


def changed(operation: Operation, fleet: Fleet, faults: Iterable[tuple[int, str]]) -> Fleet:
    mixes = list(fleet)
    for k, fault in faults:
        mixes[k] = remedy(operation.scenario.resources[k], mixes[k], fault)
    return tuple(mixes)
