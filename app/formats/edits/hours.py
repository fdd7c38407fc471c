"""The periods of a city that an edit's times and days mean."""

import datetime as dt
from collections.abc import Sequence
from itertools import groupby

from transitopt.formats.edits.grammar import Edit
from transitopt.formats.gtfs.clock import WEEKDAYS
from transitopt.models.city import City
from transitopt.models.errors import InputError, listed
from transitopt.models.periods import Period, by_date
from transitopt.models.window import DAY_MIN, Window, clock, window_of


def periods_meant(edit: Edit, city: City, periods: Sequence[Period]) -> list[dict[int, bool]]:
    """Return for each date that an edit means whether each of its periods is within its times.

    Periods are given by their positions. A city without any has one, which is its window.

    Raises
    ------
    InputError
        If a time is no bound of a period, or the city has no such day.
    """
    if not periods:
        _require_the_window(edit, city)
        return [{0: True}]
    dates = by_date(periods)
    for day in edit.days or ():
        if not any(day.removesuffix("s") in _names_of(date[0]) for date in dates):
            known = (f"{dt.date.fromisoformat(d[0].date):%A} {d[0].date}" for d in dates)
            raise InputError(
                f'{city.name} has no date for "{day}", only {listed(known)}. Build it with one '
                "more --date"
            )
    days = {day.removesuffix("s") for day in edit.days or ()}
    dates = [date for date in dates if not days or days & _names_of(date[0])]
    hours = _hours_in([period for date in dates for period in date], edit)
    return [
        {periods.index(period): hours.start <= period.window.start < hours.end for period in date}
        for date in dates
    ]


def in_words(positions: Sequence[int], periods: Sequence[Period]) -> str:
    """Return some periods as " in 06:00-15:00", or nothing in a city without periods."""
    if not periods:
        return ""
    spans = []
    steps = enumerate(sorted(positions))
    for _, pairs in groupby(steps, lambda pair: (pair[1] - pair[0], periods[pair[1]].day)):
        first, *later = (periods[position] for _, position in pairs)
        hours = Window(first.window.start, [first, *later][-1].window.end)
        spans.append(Period(first.date, hours, first.day).name)
    return f" in {listed(spans)}"


def _names_of(period: Period) -> set[str]:
    date = dt.date.fromisoformat(period.date)
    day = WEEKDAYS[date.weekday()]
    kind = "weekday" if date.weekday() < 5 else "weekend"
    return {period.date, kind, day, day[:3]}


def _hours_in(periods: Sequence[Period], edit: Edit) -> Window:
    bounds = sorted({bound for period in periods for bound in period.window})
    start = bounds[0] if edit.start is None else _bound_at(edit.start, bounds)
    end = bounds[-1] if edit.end is None else _bound_at(edit.end, bounds[::-1])
    if start >= end:
        raise InputError(
            f"no period lies between {clock(start)} and {clock(end)}; they run from "
            f"{clock(bounds[0])} to {clock(bounds[-1])}"
        )
    return Window(start, end)


def _bound_at(minute: float, bounds: Sequence[float]) -> float:
    """The first bound at a time of day, which may be after midnight."""
    for bound in bounds:
        if (bound - minute) % DAY_MIN == 0:
            return bound
    nearest = min(bounds, key=lambda bound: abs(bound - minute))
    raise InputError(
        f"no period starts or ends at {clock(minute)}; did you mean {clock(nearest)}? Service "
        f"changes only at {listed(map(clock, sorted(bounds)), 25)}, unless you build the city with "
        "other --periods"
    )


def _require_the_window(edit: Edit, city: City) -> None:
    window = window_of(city)
    has_a_feed = bool(city.timetable)
    is_all_of_it = has_a_feed and not edit.days and (edit.start, edit.end) == window
    if edit.has_times and not is_all_of_it:
        hours = f"the one window {window}" if has_a_feed else "no times of day"
        raise InputError(
            f"{city.name} has {hours}, and a line has one headway throughout; leave out the times "
            "and days, or build a city with `transitopt city --periods`"
        )
