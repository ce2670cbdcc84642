"""Parses a column of dates. If the order of day and month is ambiguous, it gives both readings."""

import re
import unicodedata
from contextlib import suppress
from datetime import date, datetime, timedelta
from typing import NamedTuple

_MONTH_NAMES = (
    "january janvier januar januari enero gennaio janeiro",
    "february fevrier februar februari febrero febbraio fevereiro",
    "march mars marz mrz maart mrt marzo marco",
    "april avril abril aprile",
    "may mai mei mayo maggio maio",
    "june juin juni junio giugno junho",
    "july juillet juli julio luglio julho",
    "august aout augustus agosto",
    "september septembre septiembre settembre setembro",
    "october octobre oktober octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december decembre dezember diciembre dicembre dezembro",
)
_MONTHS = {
    name[:length]: number
    for number, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in range(3, len(name) + 1)
    if name[:length] != "jui"
}
_FILLERS = frozenset(
    "mon monday tue tues tuesday wed wednesday thu thur thurs thursday fri friday sat saturday sun "
    "sunday week wk w c e wc we of de starting beginning commencing ending st nd rd th".split()
)
_TIME = re.compile(
    r"(?:t|\s+)(\d\d?):(\d\d)(?::\d\d(?:\.\d+)?)?\s*([ap]m)?\s*(?:z|utc|[+-]\d\d:?\d\d)?$"
)
_SERIAL_ZERO, _SERIALS = datetime(1899, 12, 30), range(25_569, 73_051)
"""These are a spreadsheet's serial numbers for the days from 1970 to 2099."""
_LONGEST_WITHOUT_YEAR = timedelta(135)


class Reading(NamedTuple):
    """One way to read a column. A cell that is not a date in this reading gives None."""

    dates: list[datetime | None]
    unit: str
    """It is `week`, `month` or `quarter` if the cells name those, and otherwise `day`."""


def readings(cells: list[str]) -> list[Reading]:
    """Return the distinct readings that turn the largest number of cells into dates."""
    found: list[Reading] = []
    parts = list(map(_parts, cells))
    for order in "dmy", "mdy", "ymd", "my":
        fields = [each and _fields(each[0], order) for each in parts]
        units = {each.unit for each in fields if each}
        unit = units.pop() if len(units) == 1 else "day"
        # Without a year, February may have 28 or 29 days.
        for year in (2001, 2003, 2004) if any(each and not each.year for each in fields) else (1,):
            dates = _dates(fields, year)
            timed = [d and p and d + p[1] for d, p in zip(dates, parts, strict=True)]
            if (reading := Reading(timed, unit)) not in found:
                found.append(reading)
    fewest = min(reading.dates.count(None) for reading in found)
    return [reading for reading in found if reading.dates.count(None) == fewest]


def is_date(cell: str) -> bool:
    return readings([cell])[0].dates != [None]


class _Fields(NamedTuple):
    year: int | None
    month: int
    day: int
    unit: str = "day"


def _parts(cell: str) -> tuple[list[str], timedelta] | None:
    """Split a cell into the tokens of its date and its time of day. A range gives its start."""
    if len(cell) > 80:
        return None
    text = re.split(r"\s(?:-|to)\s|\u2013", cell.casefold())[0].strip()
    text = re.sub(r"[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text))
    time = timedelta()
    if clock := _TIME.search(text):
        hour = int(clock[1]) % 12 + 12 * (clock[3] == "pm") if clock[3] else int(clock[1])
        text, time = text[: clock.start()], timedelta(hours=hour, minutes=int(clock[2]))
    if re.fullmatch(r"\d{5,8}[.,]0+", text):
        text = re.split("[.,]", text)[0]
    return re.findall(r"[a-z]+|[0-9]+", text), time


def _fields(tokens: list[str], order: str) -> _Fields | None:
    text = " ".join(tokens)
    with suppress(ValueError):
        for pattern, unit in (("(?:w|wk|week|cw|kw)", "week"), ("q", "quarter")):
            number, year = rf"{pattern} (?P<n>\d\d?)", r"(?P<year>\d{4})"
            if found := re.fullmatch(f"{year} {number}", text) or re.fullmatch(
                f"{number} {year}", text
            ):
                if unit == "quarter":
                    return _Fields(int(found["year"]), 3 * int(found["n"]) - 2, 1, unit)
                day = date.fromisocalendar(int(found["year"]), int(found["n"]), 1)
                return _Fields(day.year, day.month, day.day, unit)
    if re.fullmatch(r"\d{5}", text) and int(text) in _SERIALS:
        day = _SERIAL_ZERO + timedelta(int(text))
        return _Fields(day.year, day.month, day.day)
    if found := re.fullmatch(r"((?:19|20)\d\d)(\d\d)(\d\d)", text):
        return _Fields(int(found[1]), int(found[2]), int(found[3]))
    words = [token for token in tokens if token.isalpha() and token not in _FILLERS]
    numbers = [token for token in tokens if token.isdigit()]
    if any(len(number) not in (1, 2, 4) for number in numbers) or len(numbers) + len(words) > 3:
        return None
    if not words:
        return _all_numbers(numbers, order)
    if len(words) > 1 or words[0] not in _MONTHS:
        return None
    return _with_month(_MONTHS[words[0]], numbers, order)


def _all_numbers(numbers: list[str], order: str) -> _Fields | None:
    widths = [len(number) for number in numbers]
    if len(numbers) == 2 and 4 in widths:
        month, year = sorted(numbers, key=len)
        return _Fields(int(year), int(month), 1, "month")
    if len(numbers) == 3 and widths[0] == 4:
        order = "ymd"
    elif len(numbers) < 2 or order == "my" or (order == "ymd" and widths != [2, 2, 2]):
        return None
    named = dict(zip(order, numbers, strict=False))
    return _Fields(_year(named["y"]) if "y" in named else None, int(named["m"]), int(named["d"]))


def _with_month(month: int, numbers: list[str], order: str) -> _Fields:
    if not numbers:
        return _Fields(None, month, 1, "month")
    if len(numbers) == 2:
        day, year = sorted(numbers, key=lambda number: len(number) == 4)
        return _Fields(_year(year), month, int(day))
    (number,) = numbers
    if len(number) == 4 or (len(number) == 2 and order == "my"):  # Jan-26 may be either
        return _Fields(_year(number), month, 1, "month")
    return _Fields(None, month, int(number))


def _year(text: str) -> int:
    return int(text) if len(text) == 4 else 1970 + (int(text) - 70) % 100


def _dates(fields: list[_Fields | None], year: int) -> list[datetime | None]:
    """Put each date that has no year close to the date before it, and the first in `year`."""
    dates: list[datetime | None] = []
    last = None
    for each in fields:
        found = None
        years = [year] if last is None else [last.year - 1, last.year, last.year + 1]
        for candidate in () if each is None else [each.year] if each.year else years:
            assert each is not None
            with suppress(ValueError):
                day = datetime(candidate, each.month, each.day)
                if each.year or last is None or abs(day - last) <= _LONGEST_WITHOUT_YEAR:
                    found = day if 1900 <= day.year < 2200 else None
        dates.append(found)
        last = found or last
    return dates
