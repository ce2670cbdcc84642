"""Findings and changes in a site manager's words."""

from collections.abc import Iterable, Mapping

from devs_kernel.diagnosis.advice import Finding, readings_at
from devs_kernel.diagnosis.operation import Operation, Station
from devs_kernel.diagnosis.trials import Reading, Trial

_SENTENCES = {
    "wait": "{who} wait {value} at the {server}",
    "length": "{value} {who} queue at the {server} on average",
    "delay": "{who} spend {value} of their cycle waiting at the {server}",
    "utilisation": "the {server} work {value} of the time",
    "unused": "{value} of the {server} never work",
}
_FAULTS = {"many": "too many {}", "few": "too few {}", "big": "{} too big", "small": "{} too small"}


def _words(name: str) -> str:
    return name.rpartition(".")[2].replace("_", " ")


def _sentence(text: str) -> str:
    return f"{text[:1].upper()}{text[1:]}."


def symptom(operation: Operation, station: Station, reading: Reading) -> str:
    """Return a sentence such as "Trucks wait 11.2 min at the loaders (limit 5)."."""
    assert reading.limits is not None

    def shown(value: float) -> str:
        if reading.name in ("utilisation", "delay"):
            return f"{100 * value:.3g}%"
        return f"{round(value, 3):.3g}" if value < 1000 else f"{value:,.0f}"

    unit = operation.scenario.time_unit if reading.name == "wait" else ""
    unnamed = station.line == station.server or "_queue" in station.line
    who = " and ".join(map(_words, station.customers))
    who = who or ("customers" if unnamed else _words(station.line))
    server, text = _words(station.server), _SENTENCES[reading.name]
    if not server.endswith("s"):
        text = text.replace("{server} work", "{server} works")
    text = text.format(who=who, value=f"{shown(reading.value)} {unit}".strip(), server=server)
    low, high = map(shown, reading.limits)
    return _sentence(
        f"{text} ({f'at least {low}' if reading.state == 'below' else f'limit {high}'})"
    )


def symptoms(operation: Operation, trial: Trial) -> list[tuple[int, Reading, str]]:
    """Return the station's number, the reading and a sentence for each index outside its limits."""
    return [
        (number, reading, symptom(operation, station, reading))
        for number, station in enumerate(operation.stations)
        for reading in readings_at(trial, number)
        if reading.state in ("below", "above")
    ]


def describe(resource: str, counts: Mapping[str, int]) -> str:
    return " + ".join(str(n) if kind == resource else f"{n} x {kind}" for kind, n in counts.items())


def changes(old: Mapping[str, Mapping[str, int]], new: Mapping[str, Mapping[str, int]]) -> str:
    sentences = []
    for name, counts in new.items():
        sides = [describe(name, old[name]), describe(name, counts)]
        if len(counts) == 1 and counts.keys() == old[name].keys():
            sides = [str(sum(each.values())) for each in (old[name], counts)]
        if sides[0] != sides[1]:
            sentences.append(_sentence(f"{_words(name)} {sides[0]} → {sides[1]}"))
    return " ".join(sentences)


def reasons(operation: Operation, trial: Trial, found: Iterable[Finding]) -> str:
    """Describe the plainest symptom and the likely causes at each station that has findings."""
    by_station: dict[int, list[Finding]] = {}
    for finding in sorted(found, key=lambda each: (each.station, -each.probability)):
        by_station.setdefault(finding.station, []).append(finding)
    order, sentences = list(_SENTENCES), []
    seen = sorted(symptoms(operation, trial), key=lambda entry: order.index(entry[1].name))
    for station, findings in by_station.items():
        sentences.append(next(words for number, _, words in seen if number == station))
        for _, resource, fault, probability in findings:
            name = _words(operation.scenario.resources[resource].name)
            sentences.append(
                _sentence(f"{_FAULTS[fault].format(name)}, {min(probability, 0.99):.0%}")
            )
    return " ".join(sentences)
