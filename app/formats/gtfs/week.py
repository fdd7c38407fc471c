"""Feeds as all the trips of one or several dates, and the lines that run in their periods."""

import datetime as dt
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from transitopt.formats.gtfs import DatedFeeds, Sources, Timetable, merged, on_date, read_feeds
from transitopt.formats.gtfs.bounds import fitted_windows
from transitopt.formats.gtfs.clock import DAY_MIN, Window, clock
from transitopt.formats.gtfs.departures import Departures
from transitopt.formats.gtfs.feed import Feed
from transitopt.formats.gtfs.patterns import Service, WholeTrips, running_min
from transitopt.formats.gtfs.period import named, no_service, share_of_day
from transitopt.models.arrays import Floats
from transitopt.models.errors import InputError, counted, listed
from transitopt.models.periods import DATE_STRIDE_MIN, Period, by_date, span_of


@dataclass(frozen=True, eq=False, repr=False)
class Week:
    """What feeds run on up to three dates: a working day, a Saturday and a Sunday."""

    periods: tuple[Period, ...]
    dates: tuple[DatedFeeds, ...]
    trips: tuple[WholeTrips, ...]
    """Those of each feed, on the time axis that all dates share."""
    warnings: tuple[str, ...]

    def timetable(self) -> Timetable:
        """Return the lines of all periods, with every trip of every date."""
        windows = [period.on_axis for period in self.periods]
        found = [Service(trips.patterns(windows), trips.published()) for trips in self.trips]
        first = self.dates[0]
        remarks = [warning for feed in first.feeds for warning in feed.remarks.warnings]
        for feed, service in zip(first.feeds, found, strict=True):
            if not service.patterns:
                remarks.append(f"No line of {feed.archive.name} sets out during the periods.")
        return merged(first, found, span_of(self.periods), [*remarks, *self.warnings])

    def lines_in(self, periods: Sequence[Period]) -> Timetable:
        """Return the lines of some periods of one date, with their mean headways and no trips."""
        windows = [period.on_axis for period in periods]
        found = [Service(trips.patterns(windows), []) for trips in self.trips]
        dated = self.dates[periods[0].day]
        span = span_of(periods)
        share = share_of_day(dated.feeds, dated.days, span)
        return replace(merged(dated, found, span, []), share_of_day=share)


def read_week(
    sources: Sources,
    dates: Sequence[dt.date],
    windows: Sequence[Window] | None,
    keep_booked: bool = False,
) -> Week:
    """Read feeds for some dates, or for the buses' busiest day if none is given.

    Each date has the periods `windows` or, without any, those that best fit its service.
    Raises InputError if no bus sets out in a period of the first date, or in any of a later date.
    """
    feeds = read_feeds(sources, keep_booked)
    if not any(feed.has_buses for feed in feeds):
        names = listed(feed.archive.name for feed in feeds)
        raise InputError(
            f"periods follow today's buses, and there are none in {names}; give a feed with "
            "buses, or one --date and a --window"
        )
    warnings: list[str] = []
    first = on_date(feeds, dates[0] if dates else None, None, warnings)
    all_dates = [first, *(_later_date(feeds, date, first.timezone, warnings) for date in dates[1:])]
    periods: list[Period] = []
    spans = []
    for day, dated in enumerate(all_dates):
        starts, ends = _bus_times(dated)
        own = [
            Period(str(dated.date), window, day)
            for window in windows or fitted_windows(starts, ends)
        ]
        span = span_of(own)
        periods += with_buses(own, starts + _night_shift(starts, span) + own[0].midnight, warnings)
        spans.append(span)
    return week_of(all_dates, periods, warnings, spans)


def week_of(
    all_dates: Sequence[DatedFeeds],
    periods: Sequence[Period],
    warnings: list[str],
    spans: Sequence[Window] | None = None,
) -> Week:
    """Return all the trips of some dates, for periods that may have none.

    A trip moves by 24 hours if it then falls in its date's span, which is by default that of the
    date's periods.
    """
    spans = spans or [span_of(some) for some in by_date(periods)]
    on_axis = [_on_axis(dated, spans[day], day, warnings) for day, dated in enumerate(all_dates)]
    trips = []
    earlier: set[Hashable] = set()
    for feed, *each_date in zip(all_dates[0].feeds, *on_axis, strict=True):
        joined = Departures(*map(np.concatenate, zip(*each_date, strict=True)))
        trips.append(WholeTrips(feed, _not_among(earlier, feed, joined, warnings)))
    return Week(tuple(periods), tuple(all_dates), tuple(trips), tuple(warnings))


def with_buses(
    periods: Sequence[Period], starts: Floats, warnings: list[str], where: str = ""
) -> list[Period]:
    """Return those of one date's periods in which a bus sets out, and warn of the others.

    `starts` are the date's minutes on the shared time axis at which buses set out. Raises
    InputError if a period of the first date has none, or if no period has any.
    """
    kept = [period for period in periods if period.on_axis.holds(starts).any()]
    empty = [period.window for period in periods if period not in kept]
    if not empty:
        return kept
    first = periods[0]
    date = named(dt.date.fromisoformat(first.date).toordinal())
    fault = f"bus sets out{where} during {listed(empty)} on {date}"
    if kept and first.day:
        warnings.append(f"No {fault}, so that date has no such period.")
        return kept
    remedy = "Leave out that --date" if first.day else "Give --periods that each have a bus"
    if len(starts):
        minutes = starts - first.midnight
        fault += f"; buses set out from {clock(minutes.min())} to {clock(minutes.max())}"
    raise InputError(f"no {fault}. {remedy}, or give --periods auto")


def _later_date(feeds: list[Feed], date: dt.date, timezone: str, warnings: list[str]) -> DatedFeeds:
    """Return the feeds on a further date, on which some of them may rest."""
    day = date.toordinal()
    resting = [feed for feed in feeds if not len(feed.on(day).trip)]
    if len(resting) == len(feeds):
        raise no_service(resting[0], day)
    warnings += [f"{feed.archive.name} has no service on {named(day)}." for feed in resting]
    on_clock = [feed.on_clock(timezone, day) for feed in feeds]
    return DatedFeeds(on_clock, [day] * len(feeds), date, timezone)


def _bus_times(dated: DatedFeeds) -> tuple[Floats, Floats]:
    """Return the minutes at which a date's buses set out, and those at which they arrive."""
    starts = []
    ends = []
    for feed, day in zip(dated.feeds, dated.days, strict=True):
        some = feed.on(day)
        buses = some.only(feed.by_bus(some.trip))
        starts.append(feed.sets_out(buses))
        ends.append(buses.minute + running_min(feed, buses.trip))
    if not any(map(len, starts)):
        raise InputError(f"no bus runs on {named(dated.date.toordinal())}; give another --date")
    return np.concatenate(starts), np.concatenate(ends)


def _not_among(
    earlier: set[Hashable], feed: Feed, departures: Departures, warnings: list[str]
) -> Departures:
    """Return the departures that no `earlier` feed has too, and add them all to those.

    An agency's feeds for two seasons may both cover a date.
    """
    keys = []
    for trip, minute in zip(departures.trip.tolist(), departures.minute.tolist(), strict=True):
        places = feed.stops.lonlat[feed.calls.stop[feed.calls.of(trip)]].round(4)
        keys.append((feed.route_names[feed.trips.route[trip]], minute, places.tobytes()))
    is_repeated = np.array([key in earlier for key in keys], bool)
    earlier.update(keys)
    if is_repeated.any():
        trips = counted(int(is_repeated.sum()), "trip")
        warnings.append(f"{feed.archive.name} repeats {trips} of another feed, which count once.")
    return departures.only(~is_repeated)


def _night_shift(starts: Floats, span: Window) -> Floats:
    """Return the whole days, in minutes, by which each trip must move to set out within a span."""
    shift = -DAY_MIN * ((starts - span.start) // DAY_MIN)
    return np.where(span.holds(starts + shift), shift, 0)


def _on_axis(dated: DatedFeeds, span: Window, day: int, warnings: list[str]) -> list[Departures]:
    """Return each feed's departures of one date on the time axis that all dates share."""
    moved = []
    for feed, on in zip(dated.feeds, dated.days, strict=True):
        some = feed.on(on)
        shift = _night_shift(feed.sets_out(some), span)
        moved.append(Departures(some.trip, some.minute + shift + day * DATE_STRIDE_MIN))
        if count := int(np.count_nonzero(shift)):
            warnings.append(
                f"{feed.archive.name}: moved {counted(count, 'trip')} of "
                f"{named(dated.date.toordinal())} by 24 hours, to fall within {span}."
            )
    return moved
