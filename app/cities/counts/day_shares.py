"""The rows of a table of counts that stand for the city's date, each as one such day's count.

A working day takes the mean of the working days. One on which the feed runs under three quarters of
its usual trips is a holiday, and is left out. A total of several days is shared among them by the
feed's departures. For dates beyond the feed's, the usual week stands in, without holidays.
"""

import calendar
import datetime as dt
from enum import IntEnum

import numpy as np
import pandas as pd

from transitopt.cities.counts.calls import PlaceCalls
from transitopt.cities.counts.dates import Span
from transitopt.cities.counts.days import Days, described
from transitopt.cities.counts.notes import Notes
from transitopt.cities.counts.places import ALL
from transitopt.cities.counts.schedule import Schedule
from transitopt.cities.counts.words import HOLIDAY, WHOLE_WEEK, WORKING_DAYS
from transitopt.formats.gtfs.clock import DAY_MIN
from transitopt.models.arrays import Flags, Floats
from transitopt.models.errors import counted

LONGER_THAN_A_DAY = ("week", "month", "year")


class Likeness(IntEnum):
    """How well some days stand for the city's date. At each place, the best rows are used."""

    SAME_KIND_OF_DAY = 0
    SEVERAL_OF_ITS_KIND = 1
    OTHERS_OF_ITS_KIND = 2
    """Such as "Friday" for a Wednesday."""
    MIXED = 3
    UNLIKE = 4
    UNSAID = 5


class Calendar:
    """Compares the days of a table's rows with the city's date."""

    def __init__(self, schedule: Schedule) -> None:
        self.schedule = schedule
        self.weekday = schedule.weekday_of(schedule.day)
        self.alike = WORKING_DAYS if self.weekday in WORKING_DAYS else frozenset({self.weekday})
        if self.weekday == HOLIDAY:
            self.alike = frozenset({HOLIDAY, 6})

    def likeness(self, days: Days) -> Likeness:
        if not (days.span or days.weekdays or days.service):
            return Likeness.UNSAID
        weekdays = [weekday for weekday, _ in self._each_of(days)]
        if self.alike.isdisjoint(weekdays):
            return Likeness.UNLIKE
        if not self.alike.issuperset(set(weekdays) - {HOLIDAY}):
            return Likeness.MIXED
        if not days.span and self.weekday not in weekdays:
            return Likeness.OTHERS_OF_ITS_KIND
        return Likeness.SAME_KIND_OF_DAY if len(weekdays) == 1 else Likeness.SEVERAL_OF_ITS_KIND

    def length(self, days: Days) -> int:
        """Return on how many of the dates, or of the days in a week, there is any service."""
        return sum(bool(services.any()) for _, services in self._each_of(days))

    def runs(self, days: Days) -> Floats:
        """Return for each service on how many of the days it runs."""
        none = np.zeros(len(self.schedule.services))
        return np.sum([none, *(services for _, services in self._each_of(days))], axis=0)

    def _each_of(self, days: Days) -> list[tuple[int, Flags]]:
        """Return each day's place in the week, and the services that run on it."""
        schedule = self.schedule
        if days.span is None:
            weekdays = sorted(days.weekdays or WHOLE_WEEK)
            found = [(weekday, schedule.usual_services(weekday)) for weekday in weekdays]
        else:
            dates = range(days.span.first, days.span.last + 1)
            found = [(schedule.weekday_of(day), schedule.services_on(day)) for day in dates]
            chosen = [day for day in found if day[0] in (days.weekdays or {day[0]})]
            # A single date is of the kind that the table says, as a Monday with Sunday's service.
            if len(dates) > 1 or chosen:
                found = chosen
            elif dt.date.fromordinal(dates[0]).weekday() not in days.weekdays:
                found = [(min(days.weekdays), found[0][1])]
        if not days.service or len(found) == 1:
            return found
        is_it = np.array(schedule.services) == days.service
        return [(weekday, runs) for weekday, runs in found if runs[is_it].any()]


def with_spans(
    rows: pd.DataFrame, days: list[Days], schedule: Schedule
) -> tuple[pd.DataFrame, list[Days]]:
    """Give a week's, month's or year's count its days: those of its date, or else the city's."""
    numbers = {some: number for number, some in enumerate(days)}
    found = rows.days.to_numpy().copy()
    for (number, per), positions in rows.groupby(["days", "per"], observed=True).indices.items():
        span = days[number].span
        if per in LONGER_THAN_A_DAY and (span is None or span.first == span.last):
            longer = days[number]._replace(
                span=Span.around(span.first if span else schedule.day, per)
            )
            found[positions] = numbers.setdefault(longer, len(numbers))
    return rows.assign(days=found), list(numbers)


def on_service_days(rows: pd.DataFrame, days: list[Days], schedule: Schedule) -> pd.DataFrame:
    """Return rows with calendar dates, of which those after midnight count for the day before.

    That holds for the hours in which only the day before's trips run. A table without two dates
    in a row stays as it is.
    """
    minutes = schedule.calls.minute
    is_at_night = rows.start < min(minutes.max() - DAY_MIN, minutes.min())
    dates = {some.span: number for number, some in enumerate(days) if some.span}
    before = np.full(len(days), np.nan)
    for (first, last), number in dates.items():
        if first == last:
            before[number] = dates.get(Span(first - 1, first - 1), np.nan)
    if (rows.start >= DAY_MIN).any() or np.isnan(before).all():
        return rows
    moved = rows.days.mask(is_at_night, before[rows.days])
    return rows.assign(days=moved).dropna(subset="days").astype({"days": int})


def like_the_date(
    rows: pd.DataFrame, days: list[Days], schedule: Schedule, is_vouched_for: bool, notes: Notes
) -> pd.DataFrame:
    """Return, for each place, the rows whose days are most like the city's, with their `likeness`.

    With `is_vouched_for`, the user has said that each count is a day's, so other days may do.
    """
    likeness = _likeness_of(rows, days, Calendar(schedule))
    is_counted = rows["count"].notna().to_numpy()
    wanted = str(Days(Span(schedule.day, schedule.day)))
    if schedule.weekday_of(schedule.day) == HOLIDAY:
        wanted += ", which has a holiday's service"
    is_unlike = likeness == Likeness.UNLIKE
    others = _described(rows[is_unlike & is_counted], days, "other days")
    if is_unlike.any() and not (is_counted & (likeness < Likeness.UNLIKE)).any():
        fault = f"the counts are for {others}, and none for a day like {wanted}"
        if (is_counted & ~is_unlike).any():
            notes.warn(f"{fault}. Those that name no day are used.")
            return rows[~is_unlike].assign(likeness=Likeness.UNSAID)
        if not is_vouched_for:
            raise notes.error(
                f"{fault}; give a --date of their kind, --counts-per week if each begins one, "
                "or --counts-per day to use them anyway"
            )
        notes.warn(f"{fault}. Their mean is used all the same.")
        return rows.assign(likeness=Likeness.UNSAID)
    best = pd.Series(np.where(is_counted, likeness, np.nan)).groupby(rows.place.to_numpy())
    is_used = (likeness == best.transform("min").to_numpy()) & ~is_unlike
    rows = rows.assign(likeness=likeness)[is_used]
    if (rows.likeness < Likeness.UNSAID).any():
        left_out = f" Those for {others} are left out." if is_unlike.any() else ""
        used = _described(rows, days, "such days")
        notes.tell(f"The counts for {used} stand for {wanted}.{left_out}")
    return rows


def for_a_later_date(
    rows: pd.DataFrame, days: list[Days], schedule: Schedule, first: Schedule
) -> pd.DataFrame:
    """Return the rows whose days or trips may be those of a date, and not those of the `first`."""
    may_be_its_own = _likeness_of(rows, days, Calendar(schedule)) != Likeness.UNLIKE
    is_unlike_the_first = _likeness_of(rows, days, Calendar(first)) == Likeness.UNLIKE
    return rows[may_be_its_own & is_unlike_the_first]


def day_shares(
    rows: pd.DataFrame, days: list[Days], calls: PlaceCalls, is_vouched_for: bool, notes: Notes
) -> Floats:
    """Return what each row's count is multiplied by to give that of a day like the city's.

    A count for several days is shared among them by the calls at its place on each. With
    `is_vouched_for`, the user has said that each count is such a day's already.
    """
    schedule = calls.schedule
    week = Calendar(schedule)
    shares = np.ones(len(rows))
    if is_vouched_for:
        return shares
    lengths = set()
    groups = rows.groupby(["days", "is_total", "likeness"]).indices
    for (number, is_total, likeness), positions in groups.items():
        if not is_total and likeness != Likeness.MIXED:
            continue
        runs = week.runs(days[number])
        length = week.length(days[number])
        trips = rows.trip.to_numpy()[positions]
        by_place = calls.share_of_today(rows.place.to_numpy()[positions], runs)
        by_trip = 1 / runs[schedule.trip_service[trips]].clip(1)
        if is_total:
            shares[positions] = np.where(trips == ALL, by_place, by_trip)
            lengths.add(length)
        else:
            shares[positions] = np.where(trips == ALL, by_place * length, 1)
    if lengths:
        fewest = f"{min(lengths)} to " if len(lengths) > 1 else ""
        notes.tell(
            f"A count is the total of {fewest}{counted(max(lengths), 'day')} with service, and is "
            "shared among them by their departures."
        )
    is_mixed = (rows.likeness == Likeness.MIXED) & (rows.trip == ALL)
    weekday = calendar.day_name[schedule.timetable.date.weekday()]
    assumption = f"a {weekday} is taken to have as many passengers for each departure as the others"
    if not np.allclose(shares[is_mixed & ~rows.is_total], 1):
        notes.warn(
            f"the counts are means over several kinds of day, so {assumption}. If they are a "
            f"{weekday}'s, give --counts-per day."
        )
    elif is_mixed.any():
        notes.tell(f"They are of several kinds, so {assumption}.")
    return shares


def _likeness_of(rows: pd.DataFrame, days: list[Days], week: Calendar) -> np.ndarray:
    """A row without the date or season that others have is their total. A trip has its own days."""
    has_spans = any(some.span for some in days)
    has_names = any(some.name for some in days)
    likeness = np.array(
        [
            Likeness.UNSAID
            if (has_spans and not some.span) or (has_names and not some.name and not some.span)
            else week.likeness(some)
            for some in days
        ]
    )[rows.days]
    schedule = week.schedule
    runs_on_such_days = schedule.today | (week.runs(Days(weekdays=week.alike)) > 0)
    is_open = (rows.trip != ALL) & np.isin(likeness, [Likeness.MIXED, Likeness.UNSAID])
    runs = runs_on_such_days[schedule.trip_service[rows.trip]]
    return np.where(is_open, np.where(runs, Likeness.OTHERS_OF_ITS_KIND, Likeness.UNLIKE), likeness)


def _described(rows: pd.DataFrame, days: list[Days], when: str) -> str:
    """Return the days of some rows or, if only their trips tell, `when` those run."""
    some = [days[number] for number in rows.days.unique() if days[number] != Days()]
    return described(some) if some else f"trips that run on {when}"
