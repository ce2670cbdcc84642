"""Finds the period of each row of a Starts file whose rows are dated.

The unit of a model's time is not known, so the length of a period in days is taken from the
heading, from the node's `period` where the dates fit it, and otherwise from the dates themselves.
"""

from collections import Counter
from datetime import datetime, timedelta
from itertools import pairwise
from typing import NamedTuple

from devs_kernel.files.dates import Reading

_DAY, _WEEK = timedelta(1), timedelta(7)
_MONTHS_IN = {"month": 1, "quarter": 3}
_SLACK = 2
"""The days by which a holiday may move one date among weekly ones."""


class Misplaced(Exception):
    """The row at `index` has no period of its own."""

    def __init__(self, index: int, problem: str) -> None:
        self.index, self.problem = index, problem


class _Placing(NamedTuple):
    doubt: int
    """It is 0 if the dates fit a stated length, 1 if they fit roughly or have no gap, else 2."""
    periods: list[int]


def periods_of(readings: list[Reading], unit: str | None, period: float) -> list[int]:
    """Return each row's period, from 0. `unit` is what the heading says, such as `week`."""
    placings, faults = [], []
    for dates, own_unit in readings:
        if None in dates:
            raise Misplaced(dates.index(None), "The others are dates. Write it as 2026-01-31")
        try:
            known = [date for date in dates if date]
            placings.append(_place(known, unit if own_unit == "day" else own_unit, period))
        except Misplaced as fault:
            faults.append(fault)
    if not placings:
        raise max(faults, key=lambda fault: fault.index)
    best = min(placings)
    for other in placings:
        if other.doubt == best.doubt and other.periods != best.periods:
            index = [a == b for a, b in zip(other.periods, best.periods, strict=True)].index(False)
            raise Misplaced(index, "The dates can be read in two ways. Write them as 2026-01-31")
    if best.doubt > 1 and faults:  # a mistake in the right reading must not select a wrong one
        raise faults[0]
    return best.periods


def _place(dates: list[datetime], unit: str | None, period: float) -> _Placing:
    _require_distinct(dates)
    if len({date.date() for date in dates}) == len(dates):
        dates = [date.replace(hour=0, minute=0) for date in dates]
    if len(dates) == 1:
        return _Placing(0, [0])
    gaps = {later - earlier for earlier, later in pairwise(sorted(dates))}
    months = [12 * date.year + date.month for date in dates]
    if unit in _MONTHS_IN:
        periods = _counted([(month - 1) // _MONTHS_IN[unit] for month in months])
        is_sparse = max(periods) >= 4 * len(periods)  # as when Dec 15 is taken for 2015
        return _Placing(2 if is_sparse else 0 if _is_monthly(dates) else 1, periods)

    def fits(step: timedelta) -> bool:
        return not any(gap % step for gap in gaps)

    def in_steps(step: timedelta) -> list[int]:
        return _counted([(date - dates[0]) // step for date in dates])

    is_in_days = 1 < period <= 366 and period % (7 if unit == "week" else 1) == 0
    if is_in_days and fits(stated := timedelta(int(period))):
        return _Placing(0, in_steps(stated))
    if unit == "week" and fits(_WEEK):
        return _Placing(0, in_steps(_WEEK))
    if unit != "week" and _is_monthly(dates):
        step = min(later - earlier for earlier, later in pairwise(sorted(months)))
        step = step if step in (3, 6, 12) and len({month % step for month in months}) == 1 else 1
        return _inferred(_counted([month // step for month in months]))
    least = min(gaps)
    if unit == "week" or (period == 7 and least >= _WEEK - 2 * _SLACK * _DAY and len(gaps) > 1):
        return _Placing(1, _nearest_weeks(dates))
    if fits(_WEEK) and unit != "day":
        least = least if len(gaps) == 1 else _WEEK
    elif fits(_DAY) and (period == 1 or unit == "day"):
        least = _DAY
    if not fits(least):
        index = next(k for k, date in enumerate(dates) if (date - dates[0]) % least)
        raise Misplaced(index, "The dates are not whole periods apart. Number the periods instead")
    return _inferred(in_steps(least))


def _inferred(periods: list[int]) -> _Placing:
    return _Placing(1 if max(periods) < len(periods) else 2, periods)


def _is_monthly(dates: list[datetime]) -> bool:
    """Return whether each date has its own month, and about the same day from its start or end."""
    days = [date.day for date in dates]
    distinct = len({(date.year, date.month) for date in dates}) == len(dates)
    return distinct and (max(days) - min(days) <= 3 or min(days) >= 26)


def _nearest_weeks(dates: list[datetime]) -> list[int]:
    weekday = Counter(date.weekday() for date in dates).most_common(1)[0][0]
    anchor = next(date for date in dates if date.weekday() == weekday)
    weeks = [round((date - anchor) / _WEEK) for date in dates]
    for index, (date, week) in enumerate(zip(dates, weeks, strict=True)):
        if abs((date - anchor).days - 7 * week) > _SLACK:
            raise Misplaced(
                index,
                f"It is not a whole number of weeks from {anchor.day} {anchor:%B}. "
                "Correct it, or number the periods instead",
            )
    return _counted(weeks)


def _counted(periods: list[int]) -> list[int]:
    _require_distinct(periods)
    first = min(periods)
    return [period - first for period in periods]


def _require_distinct(items: list[datetime] | list[int]) -> None:
    seen: set[object] = set()
    for index, item in enumerate(items):
        if item in seen:
            raise Misplaced(index, "Its period is there already. Give each period one row")
        seen.add(item)
