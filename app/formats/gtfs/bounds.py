"""The dates and the bounds of the periods for which feeds are read: as asked, or from service."""

import datetime as dt
import re
from collections.abc import Sequence
from functools import cache
from itertools import combinations, pairwise

import numpy as np

from transitopt.formats.gtfs.clock import DAY_MIN, Window, asked_date, clock
from transitopt.models.arrays import Floats
from transitopt.models.errors import InputError

Dates = dt.date | str | Sequence[dt.date | str]
Bounds = str | Sequence[str | int | dt.time]

AUTO = "auto"
SHORTEST_PERIOD_MIN = 30
END_OF_NIGHT_MIN = 5 * 60
"""A bound up to this time is after midnight, however long the period before it then is."""
MOST_AUTO_PERIODS = 5
SHORTEST_AUTO_HOURS = 2
THIN_SHARE = 0.5
"""An early or late hour is thin if it has less than this share of the median hour's departures."""
PERIOD_COST = 0.01
"""A further period must lower the mean squared error of the buses under way by this share of their
squared mean. A lower cost follows the peaks more closely, and makes a search slower."""

_EXAMPLE = "like 06:00,09:00,15:00,19:00"
_TIME = re.compile(r"(\d{1,2})(?:[:.h]([0-5]\d)(?::00)?)?")


def asked_dates(dates: Dates | None) -> list[dt.date]:
    """Return a user's dates. Raises InputError if two are of one kind, such as two Saturdays."""
    given = [dates] if isinstance(dates, dt.date | str) else dates or ()
    of_kind: dict[str, dt.date] = {}
    for date in map(asked_date, given):
        kind = kind_of(date)
        if kind in of_kind:
            raise InputError(
                f"--date {of_kind[kind]} and --date {date} are both {kind}; give at most one date "
                "from Monday to Friday, one Saturday and one Sunday"
            )
        of_kind[kind] = date
    return list(of_kind.values())


def kind_of(date: dt.date) -> str:
    """Return "working days", "Saturdays" or "Sundays"."""
    return {5: "Saturdays", 6: "Sundays"}.get(date.weekday(), "working days")


def asked_windows(bounds: Bounds) -> list[Window] | None:
    """Return the periods between a user's bounds, or None for "auto".

    Raises InputError unless the bounds are times in order that span at most 24 hours.
    """
    text = bounds if isinstance(bounds, str) else ",".join(map(str, bounds))
    if text.strip().lower() == AUTO:
        return None
    where = f'--periods "{text}"'
    minutes: list[float] = []
    for word in re.findall(r"[^\s,;]+", text):
        found = _TIME.fullmatch(word)
        if not found or int(found[1]) >= 48:
            raise InputError(f'{where}: "{word}" is no time; give "auto", or bounds {_EXAMPLE}')
        minute = 60 * int(found[1]) + int(found[2] or 0)
        minutes.append(_after(minutes[-1], minute, where) if minutes else minute)
    if len(minutes) < 2:
        raise InputError(f"{where}: a period needs a start and an end; give bounds {_EXAMPLE}")
    if minutes[-1] - minutes[0] > DAY_MIN:
        raise InputError(
            f"{where}: from {clock(minutes[0])} to {clock(minutes[-1])} is more than 24 hours; "
            f"give the bounds in order, and end by {clock(minutes[0] + DAY_MIN)}"
        )
    return [long_enough(Window(*ends), where) for ends in pairwise(minutes)]


def long_enough(window: Window, where: str) -> Window:
    """Return a period's hours. Raises InputError, about `where`, if they are too few."""
    if window.minutes < SHORTEST_PERIOD_MIN:
        raise InputError(
            f"{where}: the period {window} is too short for a headway; give it at least "
            f"{SHORTEST_PERIOD_MIN} minutes"
        )
    return window


def _after(previous: float, minute: float, where: str) -> float:
    """Return a bound's minute on the clock of the previous bound, which may have passed 24:00."""
    if previous in (minute, minute + DAY_MIN):
        raise InputError(f"{where}: {clock(minute)} is repeated; give each bound once")
    if minute > previous:
        return minute
    next_day = minute + DAY_MIN
    is_plausible = minute <= END_OF_NIGHT_MIN or next_day - previous <= DAY_MIN / 2
    if next_day < previous or not is_plausible:
        raise InputError(
            f"{where}: {clock(minute)} is out of order; give the bounds from the earliest to the "
            "latest, and write 30:00 for 06:00 of the next day"
        )
    return next_day


def fitted_windows(starts: Floats, ends: Floats) -> list[Window]:
    """Return the periods, on whole hours, within which the number of buses under way is steadiest.

    `starts` and `ends` are the minutes at which a date's trips set out and arrive. Thin early and
    late hours are left out, and some trip sets out in each period.
    """
    departures = np.bincount((starts.clip(0) // 60).astype(int))
    usual = np.median(departures[departures > 0])
    busy_hours = np.flatnonzero(departures >= THIN_SHARE * usual).tolist()
    first = busy_hours[0]
    last = min(busy_hours[-1] + 1, first + 24)
    hour_starts = 60 * np.arange(last)[:, None]
    driven_min = np.minimum(ends, hour_starts + 60) - np.maximum(starts, hour_starts)
    under_way = driven_min.clip(0).sum(axis=1) / 60
    period_cost = PERIOD_COST * (last - first) * under_way[first:].mean() ** 2

    @cache
    def cost(start: int, end: int) -> float:
        if end - start < SHORTEST_AUTO_HOURS or not departures[start:end].any():
            return np.inf
        return period_cost + (end - start) * under_way[start:end].var()

    choices = (
        (first, *inner, last)
        for count in range(MOST_AUTO_PERIODS)
        for inner in combinations(range(first + 1, last), count)
    )
    best = min(choices, key=lambda hours: sum(cost(*ends) for ends in pairwise(hours)))
    return [Window(60 * start, 60 * end) for start, end in pairwise(best)]
