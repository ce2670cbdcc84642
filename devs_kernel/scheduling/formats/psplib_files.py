"""The benchmark formats: PSPLIB's `.sm` and Patterson's `.rcp`. Activities keep their numbers."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from devs_kernel.core.errors import InputError
from devs_kernel.files.reading import filled_lines
from devs_kernel.scheduling.formats.draft import Draft
from devs_kernel.scheduling.project import MAX_ACTIVITIES, MAX_RESOURCES, Activity

_SECTIONS = ("PRECEDENCE RELATIONS", "REQUESTS/DURATIONS", "RESOURCEAVAILABILITIES")
_TITLES = {title.replace(" ", ""): title for title in _SECTIONS}


class _ActivityRow(NamedTuple):
    line: int
    duration: int
    demands: list[int]
    successors: list[int]
    links_line: int


class _Section(NamedTuple):
    line: int
    heading: str
    rows: list[tuple[int, list[int]]]


def read_psplib(path: str, text: str) -> Draft:
    links, requests, available = _sections(path, text)
    kinds = re.findall(r"\b([RND]) ?(\d+)", available.heading.upper())
    names = [kind + number for kind, number in kinds]
    line, amounts = available.rows[0] if available.rows else (available.line, [])
    if len(amounts) != len(names):
        raise InputError(f"{path}:{line}: {len(names)} resources need as many availabilities.")
    if doubly := [name for name in names if name.startswith("D")]:
        raise InputError(
            f"{path}:{line}: {doubly[0]} is doubly constrained, which is not supported."
        )

    successors: dict[int, tuple[list[int], int]] = {}
    for line, row in links.rows:
        if len(row) < 3 or row[2] != len(row) - 3:
            raise InputError(
                f"{path}:{line}: write the job, its modes, its number of successors, and that many."
            )
        if row[1] != 1:
            raise InputError(
                f"{path}:{line}: job {row[0]} has {row[1]} modes; only 1 is supported."
            )
        if row[0] in successors:
            raise InputError(f"{path}:{line}: job {row[0]} is listed twice.")
        successors[row[0]] = row[3:], line
    jobs: dict[int, _ActivityRow] = {}
    for line, row in requests.rows:
        if len(row) != 3 + len(names):
            raise InputError(
                f"{path}:{line}: write the job, its mode, its duration and {len(names)} requests."
            )
        if row[0] in jobs or row[0] not in successors:
            problem = "listed twice" if row[0] in jobs else f"not under {_SECTIONS[0]}"
            raise InputError(f"{path}:{line}: job {row[0]} is {problem}.")
        jobs[row[0]] = _ActivityRow(line, row[2], row[3:], *successors[row[0]])
    for number, (_, line) in successors.items():
        if number not in jobs:
            raise InputError(f"{path}:{line}: job {number} is not under {_SECTIONS[1]}.")

    draft = Draft(_activities(path, jobs, names))
    for name, amount in zip(names, amounts, strict=True):
        if name.startswith("R"):
            draft.capacities[name] = amount
        else:
            draft.deliveries[name] = [(0, amount)]
    return draft


def _sections(path: str, text: str) -> list[_Section]:
    """Split the sections. Each runs from its title to a line of stars, and has one heading."""
    found: dict[str, _Section] = {}
    title = None
    for line, content in filled_lines(text):
        words = content.split()
        squeezed = "".join(words).upper().rstrip(":")
        if squeezed in _TITLES:
            title = _TITLES[squeezed]
            if title in found:
                raise InputError(f"{path}:{line}: a second project begins. Give each its own file.")
            found[title] = _Section(line, "", [])
        elif squeezed.startswith("*"):
            title = None
        elif title and squeezed.strip("-"):
            if not found[title].heading and not squeezed[0].isdigit():
                found[title] = found[title]._replace(heading=content)
            else:
                found[title].rows.append((line, [_whole(path, line, word) for word in words]))
    for title in _SECTIONS:
        if title not in found:
            raise InputError(f"{path}: there is no section {title}. Is it a whole PSPLIB file?")
    return [found[title] for title in _SECTIONS]


def read_patterson(path: str, text: str) -> Draft:
    """Read the counts, the capacities, and then each job's duration, demands and successors."""
    words: Iterator[tuple[int, str]] = (
        (line, word) for line, content in filled_lines(text) for word in content.split()
    )
    line = 1

    def take(what: str, most: int | None = None) -> int:
        nonlocal line
        line, word = next(words, (line, ""))
        if not word:
            raise InputError(f"{path}:{line}: the file ends before {what}.")
        number = _whole(path, line, word)
        if most is not None and number > most:
            raise InputError(f"{path}:{line}: {what}, {number:,}, is over the limit of {most:,}.")
        return number

    size = take("the number of activities", MAX_ACTIVITIES)
    names = [f"R{k + 1}" for k in range(take("the number of resources", MAX_RESOURCES))]
    capacities: dict[str, float] = {name: take(f"the capacity of {name}") for name in names}
    jobs: dict[int, _ActivityRow] = {}
    for number in range(1, size + 1):
        duration, first = take(f"activity {number} of {size}"), line
        demands = [take(f"the demands of activity {number}") for _ in names]
        count = take(f"the number of successors of activity {number}", size)
        after = [take(f"the successors of activity {number}") for _ in range(count)]
        jobs[number] = _ActivityRow(first, duration, demands, after, first)
    if extra := next(words, None):
        raise InputError(f"{path}:{extra[0]}: there is more than the {size} activities announced.")
    return Draft(_activities(path, jobs, names), capacities)


def _whole(path: str, line: int, word: str) -> int:
    if not re.fullmatch(r"[0-9]{1,18}", word):
        raise InputError(f"{path}:{line}: {word!r:.40} is not a whole number from 0 up.")
    return int(word)


def _activities(path: str, jobs: dict[int, _ActivityRow], names: list[str]) -> list[Activity]:
    before: dict[int, list[str]] = {number: [] for number in jobs}
    for number, job in jobs.items():
        for after in job.successors:
            if after not in jobs:
                raise InputError(
                    f"{path}:{job.links_line}: activity {number} has the successor {after}, "
                    "which is no activity's number."
                )
            before[after].append(str(number))
    return [
        Activity(
            str(number),
            job.duration,
            before[number],
            dict(zip(names, job.demands, strict=True)),
            _source=f"{path}:{job.line}",
        )
        for number, job in jobs.items()
    ]
