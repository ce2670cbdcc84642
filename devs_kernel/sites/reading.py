"""Reads a text map: a drawing, and sections whose lines are `name: clause, clause, ...`."""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache
from typing import Any

from devs_kernel.core.errors import InputError
from devs_kernel.files.reading import read_text
from devs_kernel.files.writing import FilePath
from devs_kernel.sites import maps
from devs_kernel.sites.cell_state import EAST, NORTH, SOUTH, WEST
from devs_kernel.sites.lines import CLAUSES, Line
from devs_kernel.sites.maps import SiteMap
from devs_kernel.sites.plan import MAX_SIDE, Plan
from devs_kernel.sites.reading_trips import read_trip_line
from devs_kernel.sites.trips import Position, plain_name

VERSION = 1
MAX_BYTES, MAX_CELLS, MAX_KINDS, MAX_SIGHT, MAX_LINES = 2_000_000, 250_000, 99, 12, 500
_SIGHT, _PATIENCE = 5, 60.0
_RESULTS = "entered left conflicts time_lost time_queueing held_now lock_ups locked_up conflict_log"
_FLOOR = {".", "#", *maps.ARROWS}
_SIDES = {"north": NORTH, "south": SOUTH, "east": EAST, "west": WEST}


def read_map(path: FilePath) -> SiteMap:
    """Read the map in a text file."""
    return parse_map(read_text(path, MAX_BYTES), str(path))


@lru_cache(maxsize=16)
def parse_map(text: str, source: str = "map") -> SiteMap:
    """Read the map in a string. `source` is what errors call it."""
    site = maps.SiteLayout()
    site.title, sections = _sections(text, source)
    site.drawing = _drawing(sections["map"], source)
    site.kinds = _kinds(sections["machines"], site.drawing)
    site.places, site.drawn = _symbols(sections, site.drawing, site.kinds)
    site.zones = tuple(_zone(line, site.drawing) for line in sections["zones"])
    site.jobs = dict(_job(line, site.kinds) for line in sections["work"])
    settings = _settings(sections["settings"])
    largest = max((max(kind.height, kind.width) for kind in site.kinds.values()), default=1)
    site.sight = max(settings.get("sight", _SIGHT), largest + 1)
    site.patience, site.clock = settings.get("patience", _PATIENCE), settings.get("clock")
    try:
        site.plan = Plan(site)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    site.rounds = []
    for line in sections["trips"]:
        site.rounds.append(read_trip_line(line, site))
    return SiteMap(site.title, site.shape, site)


def _sections(text: str, source: str) -> tuple[str, dict[str, list[Line]]]:
    """What comes before the first section is free text, and its first line is the title."""
    sections: dict[str, list[Line]] = {name: [] for name in CLAUSES}
    title, current, seen = "", None, set()
    for number, raw in enumerate(text.splitlines(), 1):
        if not raw.strip():
            continue
        line = Line(source, number, raw.strip())
        if current != "map":
            line = replace(line, text=re.sub(r"(^#|\s#(?![0-9a-fA-F]{6}\b)).*", "", line.text))
        if header := re.fullmatch(r"\[([^\]]*)\]\s*(#.*)?", line.text.strip()):
            current = plain_name(header[1])
            line.one_of(current, sections, "section")
        elif current is None:
            title = title or line.text.strip()
        elif current != "map" and sections[current] and _goes_on(sections[current][-1], line):
            last = sections[current].pop()
            sections[current].append(replace(last, text=f"{last.text} {line.text}"))
        elif line.text.strip() and not (current == "map" and re.match(r"# +\w\w", line.text)):
            if current != "map" and not (line.name and ":" in line.text):
                raise line.error(f"a line of [{current}] is a name, a colon, and what it says.")
            if current not in ("map", "trips", "zones") and (current, line.name) in seen:
                raise line.error(f"{line.name!r} is in [{current}] twice. Keep one.")
            if current != "map" and (len(line.text) > 1000 or len(sections[current]) == MAX_LINES):
                raise line.error(f"a section has at most {MAX_LINES} lines of 1,000 characters.")
            seen.add((current, line.name))
            sections[current].append(line)
    return title, sections


def _goes_on(last: Line, line: Line) -> bool:
    return last.text.rstrip().endswith(",") and ":" not in line.text and len(last.text) < 1000


def _settings(lines: list[Line]) -> dict[str, Any]:
    settings: dict[str, Any] = {}
    for line in lines:
        line.one_of(line.name, dict.fromkeys(("version", "sight", "patience", "clock")), "setting")
        if line.name == "version" and line.body != str(VERSION):
            raise line.error(f"this release reads maps of version {VERSION}. Is there a newer one?")
        if line.name == "sight":
            settings["sight"] = line.whole(line.body, 2, MAX_SIGHT, "sight")
        elif line.name == "patience":
            settings["patience"] = line.real(line.body, 1e-6)
        elif line.name == "clock":
            if not (time := re.fullmatch(r"([01]?\d|2[0-3])[:.h]([0-5]\d)", line.body)):
                raise line.error(f"write the clock as in 20:30, not {line.body[:40]!r}.")
            settings["clock"] = 60 * int(time[1]) + int(time[2])
    return settings


def _drawing(lines: list[Line], source: str) -> tuple[str, ...]:
    """Spaces and tabs are dropped, so a drawing can be pasted from a spreadsheet."""
    if not lines:
        raise InputError(f"{source}: there is no drawing. Put it under a line that says [map].")
    rows = ["".join(line.text.split()).replace("\u2026", "...").lower() for line in lines]
    for line, row in zip(lines, rows, strict=True):
        if len(row) != len(rows[0]):
            raise line.error(
                f"this row has {len(row)} cells, and the first has {len(rows[0])}. "
                "Fill it out with . for ground or # for a wall; a space is no cell."
            )
    if max(len(rows), len(rows[0])) > MAX_SIDE or len(rows) * len(rows[0]) > MAX_CELLS:
        raise lines[0].error(f"a map has at most {MAX_CELLS:,} cells, and {MAX_SIDE:,} to a side.")
    return tuple(rows)


def _kinds(lines: list[Line], drawing: tuple[str, ...]) -> dict[str, maps.MachineType]:
    if len(lines) > MAX_KINDS:
        raise lines[MAX_KINDS].error(f"a map has at most {MAX_KINDS} kinds of machine.")
    codes: dict[int, str] = {}
    for line in lines:
        if code := line.clauses("machines").get("code"):
            other = codes.setdefault(line.whole(code, 1, MAX_KINDS, "a code"), line.name)
            if other != line.name:
                raise line.error(f"{other} has the code {code} already. Choose another.")
    spare = (code for code in range(1, MAX_KINDS + 1) if code not in codes)
    kinds = {}
    for line in lines:
        said = line.clauses("machines")
        size = re.split(r" ?(?:x|\u00d7|by) ?", said.get("size", "1x1"))
        if len(size) != 2:
            raise line.error("write the size as rows x columns, as in `size 2x3`.")
        limits = (min(MAX_SIGHT - 1, n) for n in (len(drawing), len(drawing[0])))
        height, width = (line.whole(a, 1, b, "a size") for a, b in zip(size, limits, strict=True))
        if not re.fullmatch(r"#[0-9a-f]{6}", colour := said.get("colour", "#000000")):
            raise line.error(f"write the colour as in #0072B2, not {colour[:40]!r}.")
        kinds[line.name] = maps.MachineType(
            line.name,
            int(said["code"]) if "code" in said else next(spare),
            height,
            width,
            line.real(said["pace"]) if "pace" in said else None,
            line.whole(said.get("priority", "0"), -999, 999, "a priority"),
            said.get("colour"),
        )
    return kinds


def _symbols(
    sections: dict[str, list[Line]], drawing: tuple[str, ...], kinds: dict[str, maps.MachineType]
) -> tuple[dict[str, maps.Box], dict[int, tuple[str, Position]]]:
    cells: dict[str, dict[Position, None]] = {}
    for row, text in enumerate(drawing):
        for match in re.finditer(r"[^.#<>^v]", text):
            cells.setdefault(match[0], {})[row, match.start()] = None
    places, corners, taken = {}, [], set(_FLOOR)
    for section in ("places", "machines"):
        for line in sections[section]:
            symbol = line.clauses(section).get("symbol")
            if symbol is None and section == "machines":
                continue
            if symbol is None or len(symbol) != 1 or symbol in taken:
                raise line.error(
                    f"{line.name} needs one letter or digit of its own, as in `symbol G`. "
                    "Upper and lower case are the same, and v is an arrow."
                )
            taken.add(symbol)
            own = cells.pop(symbol, {})
            if section == "places":
                places[line.name] = _place(line, own)
            else:
                corners += [
                    (at, line.name) for at in _tiled(sections["map"], kinds[line.name], own)
                ]
    for symbol, ((row, column), *_) in cells.items():
        raise sections["map"][row].error(
            f"nothing says what {symbol.upper()!r} in column {column} is. "
            f"Add `NAME: symbol {symbol.upper()}` to [places] or [machines]."
        )
    if len(corners) > maps.MAX_MACHINES:
        raise sections["map"][0].error(f"a map has at most {maps.MAX_MACHINES:,} machines on it.")
    return places, {n: (name, at) for n, (at, name) in enumerate(sorted(corners), maps.FIRST_DRAWN)}


def _place(line: Line, cells: dict[Position, None]) -> maps.Box:
    if not cells:
        raise line.error(f"the symbol of {line.name} is not in the drawing.")
    rows, columns = zip(*cells, strict=True)
    box = maps.Box(min(rows), min(columns), max(rows), max(columns))
    if list(box.cells()) != list(cells):
        raise line.error(f"{line.name} must be one rectangle. Give each part a symbol of its own.")
    return box


def _tiled(
    rows: list[Line], kind: maps.MachineType, cells: dict[Position, None]
) -> Iterator[Position]:
    left = set(cells)
    for at in cells:
        if at in left:
            if not left.issuperset(kind.box(at).cells()):
                raise rows[at[0]].error(
                    f"the {kind.name} in column {at[1]} is not drawn as {kind.height} rows by "
                    f"{kind.width} columns. Change the drawing, or its `size`."
                )
            left -= set(kind.box(at).cells())
            yield at


def _zone(line: Line, drawing: tuple[str, ...]) -> tuple[maps.Box, int]:
    said, spans = line.clauses("zones"), []
    for word, count in (("rows", len(drawing)), ("columns", len(drawing[0]))):
        ends = re.split(r" ?(?:-|\u2013|to) ?", said.get(word, f"0-{count - 1}"), maxsplit=1)
        spans.append([line.whole(end, 0, count - 1, f"each of the {word}") for end in ends])
    if "step" not in said:
        raise line.error("a zone needs the side to step to, as in `rows 0-2, step south`.")
    box = maps.Box(min(spans[0]), min(spans[1]), max(spans[0]), max(spans[1]))
    return box, line.one_of(said["step"], _SIDES, "side")


def _job(line: Line, kinds: dict[str, maps.MachineType]) -> tuple[tuple[str, str], maps.WorkRule]:
    splits = [
        (line.name[: m.start()], line.name[m.end() :]) for m in re.finditer(" at ", line.name)
    ]
    if not splits:
        raise line.error("begin a line of [work] with two machines, as in `truck at loader:`.")
    pair = next((each for each in splits if set(each) <= kinds.keys()), splits[0])
    said = line.clauses("work")
    after = said.get("becomes", pair[0]), said.get("leaves", pair[1])
    for names in zip(pair, after, strict=True):
        old, new = (line.one_of(name, kinds, "machine") for name in names)
        if (old.height, old.width) != (new.height, new.width):
            raise line.error(f"{old.name} turns into {new.name}, so give both the same size.")
    if said.get("called") in _RESULTS.split():
        raise line.error(f"a site has a result {said['called']!r} already. Choose another name.")
    takes = line.duration(said["takes"]) if "takes" in said else None
    return pair, maps.WorkRule(*after, said.get("called", line.name), takes)
