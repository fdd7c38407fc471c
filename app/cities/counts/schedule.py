"""The feeds' calls and calendars, against which counts of some trips, hours or days are read."""

import datetime as dt
from functools import cached_property

import numpy as np
import pandas as pd

from transitopt.cities.counts.words import HOLIDAY, WORKING_DAYS
from transitopt.formats.gtfs import FeedDay, Timetable
from transitopt.formats.gtfs.clock import DAY_MIN
from transitopt.formats.gtfs.period import start_minutes
from transitopt.models.arrays import Flags, Floats, Ints

HOLIDAY_SHARE = 0.75
"""A working day with less than this share of its usual departures is a holiday."""
USUAL_WEEKS = 3
"""The weeks before and after the city's date in which a weekday's usual service is looked for."""
LONGEST_HOLIDAY = 4
"""In days. A longer lull is another season's timetable, or the end of the feed."""


class Schedule:
    """Trips, routes and services are numbered through all feeds. Days are ordinals."""

    def __init__(self, timetable: Timetable) -> None:
        self.timetable = timetable
        self.day = timetable.date.toordinal()
        self._feeds = [source.feed for source in timetable.feeds]
        self.route_keys = [(f.archive.name, id_) for f in self._feeds for id_ in f.route_ids]
        self.route_names = [name for feed in self._feeds for name in feed.route_names]
        numbers = {(line.feed, line.route_id): line.number for line in timetable.lines}
        self.route_numbers = list(map(numbers.get, self.route_keys, self.route_names))
        """Their names, with the agency added where two agencies share one."""
        self.trip_ids = [id_ for feed in self._feeds for id_ in feed.trip_ids]
        self.trip_route = _numbered_through(
            [feed.trips.route for feed in self._feeds],
            [len(feed.route_ids) for feed in self._feeds],
        )
        self.trip_service = _numbered_through(
            [feed.trips.service for feed in self._feeds],
            [len(feed.calendar.services) for feed in self._feeds],
        )
        self.services = [name for feed in self._feeds for name in feed.calendar.services]
        self._departure_trip = _numbered_through(
            [feed.departures.trip for feed in self._feeds],
            [len(feed.trip_ids) for feed in self._feeds],
        )
        departure_service = self.trip_service[self._departure_trip]
        self._departures = np.bincount(departure_service, minlength=len(self.services))
        self._running: dict[int, Flags] = {
            self.day: np.concatenate([s.feed.calendar.running(s.day) for s in timetable.feeds])
        }

    @cached_property
    def calls(self) -> pd.DataFrame:
        """A row for each call of each departure on any day.

        Its columns are `trip`, `service`, `route`, `stop`, `minute`, `is_first` and `is_last`.
        """
        calls = pd.concat(map(_calls_of, self.timetable.feeds), ignore_index=True)
        trip = self._departure_trip[calls.is_first.cumsum() - 1]
        return calls.assign(trip=trip, service=self.trip_service[trip], route=self.trip_route[trip])

    @cached_property
    def starts(self) -> Floats:
        """The minutes at which buses or, without any, other vehicles set out on the city's date."""
        return start_minutes(self._feeds, [source.day for source in self.timetable.feeds])

    @property
    def today(self) -> Flags:
        """For each service, whether it runs on the city's date."""
        return self._running[self.day]

    def weekday_of(self, day: int) -> int:
        """Return a day's place in the week, from 0 for Monday, or `HOLIDAY`."""
        weekday = dt.date.fromordinal(day).weekday()
        if weekday in WORKING_DAYS and not self._is_usual(day):
            gaps = range(1, LONGEST_HOLIDAY + 1)
            is_usual_before = any(self._is_usual(day - gap) for gap in gaps)
            is_usual_after = any(self._is_usual(day + gap) for gap in gaps)
            if is_usual_before and is_usual_after:
                return HOLIDAY
        return weekday

    def services_on(self, day: int) -> Flags:
        """Return which services run on a day. One that the feeds do not cover is a usual one."""
        weekday = self.weekday_of(day)
        if weekday == HOLIDAY or self._is_usual(day):
            return self._running_on(day)
        return self.usual_services(weekday)

    def usual_services(self, weekday: int) -> Flags:
        """Return which services run on most such days near the city's date, or on its Sundays."""
        return self._usual_week[min(weekday, 6)]

    @cached_property
    def _usual_week(self) -> list[Flags]:
        near = range(self.day - 7 * USUAL_WEEKS, self.day + 7 * USUAL_WEEKS + 1)
        served = [day for day in near if self._departures_on(day)] or [self.day]
        week = []
        for weekday in range(7):
            days = [day for day in range(served[0], served[-1] + 1) if (day - 1) % 7 == weekday]
            if days:
                days.sort(key=self._departures_on)
                week.append(self._running_on(days[len(days) // 2]))
            else:
                is_alike = {weekday, self.timetable.date.weekday()} <= WORKING_DAYS
                week.append(self.today & is_alike)
        return week

    def _is_usual(self, day: int) -> bool:
        usual = self._usual_week[(day - 1) % 7] @ self._departures
        return bool(self._departures_on(day) >= HOLIDAY_SHARE * usual > 0)

    def _departures_on(self, day: int) -> int:
        return int(self._running_on(day) @ self._departures)

    def _running_on(self, day: int) -> Flags:
        """A feed that was read for another date is moved by as many whole weeks."""
        if day not in self._running:
            self._running[day] = np.concatenate(
                [
                    source.feed.calendar.running(day + 7 * round((source.day - self.day) / 7))
                    for source in self.timetable.feeds
                ]
            )
        return self._running[day]


def _numbered_through(numbers: list[Ints], sizes: list[int]) -> Ints:
    """Join each feed's own numbers for its things, of which it has so many. -1 stays as it is."""
    firsts = np.cumsum([0, *sizes[:-1]])
    pairs = zip(numbers, firsts, strict=True)
    return np.concatenate([np.where(own < 0, -1, own + first) for own, first in pairs])


def _calls_of(source: FeedDay) -> pd.DataFrame:
    """Return the calls of one feed's departures, in their order."""
    calls = source.feed.calls
    departures = source.feed.departures
    first_call = calls.start[departures.trip]
    sizes = calls.start[departures.trip + 1] - first_call
    departure = np.repeat(np.arange(len(sizes)), sizes)
    step = np.arange(sizes.sum()) - (sizes.cumsum() - sizes)[departure]
    call = first_call[departure] + step
    # A call between timepoints takes the time of the timepoint before it.
    minutes = pd.Series(calls.departure).ffill().to_numpy()
    elapsed = (minutes[call] - minutes[first_call][departure]) % DAY_MIN
    return pd.DataFrame(
        {
            "stop": source.stop_position[calls.stop[call]],
            "minute": (departures.minute[departure] + elapsed).round(6),
            "is_first": step == 0,
            "is_last": step == sizes[departure] - 1,
        }
    )
