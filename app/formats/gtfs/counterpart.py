"""Other feeds, read for the same hours as a city's own and for dates of the same kinds."""

import datetime as dt
from collections.abc import Sequence

from transitopt.formats.gtfs import DatedFeeds, Sources, Timetable, period, read_feeds, timetable_of
from transitopt.formats.gtfs.bounds import kind_of
from transitopt.formats.gtfs.clock import Window
from transitopt.formats.gtfs.feed import Feed
from transitopt.formats.gtfs.week import week_of
from transitopt.models.city import City
from transitopt.models.errors import InputError, listed
from transitopt.models.periods import by_date
from transitopt.models.window import window_of


def read_counterpart(
    sources: Sources, city: City, asked: Sequence[dt.date], keep_booked: bool
) -> tuple[Timetable, list[dt.date]]:
    """Return what feeds run in a city's window or periods, and the date read for each of its dates.

    That is the `asked` date of its kind, or else the city's own if buses run on it, or else the
    feeds' busiest on the same day of the week. A period may be left without any bus.
    """
    feeds = read_feeds(sources, keep_booked)
    with_buses = [feed for feed in feeds if feed.has_buses]
    if not with_buses:
        raise InputError(f"no bus runs in {_names(feeds)}; give the feed of the buses too")
    own = [some[0].date for some in by_date(city.periods)] or [city.timetable["date"]]
    own_dates = list(map(dt.date.fromisoformat, own))
    warnings: list[str] = []
    chosen = _matched(own_dates, asked, warnings)
    dated: list[DatedFeeds] = []
    for own_date in own_dates:
        date = chosen.get(own_date) or _like(own_date, with_buses, is_first=not dated)
        if own_date in chosen and not any(_runs(feed, date) for feed in with_buses):
            raise period.no_service(with_buses[0], date.toordinal())
        dated.append(_on(date, feeds, own_dates[0] == own_date, warnings))
    if city.periods:
        timetable = week_of(dated, city.periods, warnings).timetable()
    else:
        timetable = timetable_of(dated[0], Window(*window_of(city)), warnings)
    return timetable, [each.date for each in dated]


def _matched(
    own: Sequence[dt.date], asked: Sequence[dt.date], warnings: list[str]
) -> dict[dt.date, dt.date]:
    """The asked date for each of a city's that has one."""
    if len(own) == len(asked) == 1:
        if kind_of(own[0]) != kind_of(asked[0]):
            warnings.append(
                f"{period.named(asked[0].toordinal())} is set against the timetable and the trips "
                f"of {period.named(own[0].toordinal())}, which is another kind of day."
            )
        return {own[0]: asked[0]}
    by_kind = {kind_of(date): date for date in own}
    for date in asked:
        if kind_of(date) not in by_kind:
            dates = listed(period.named(each.toordinal()) for each in own)
            raise InputError(
                f"--date {date}: the city has no {kind_of(date)} to set it against, only {dates}"
            )
    return {by_kind[kind_of(date)]: date for date in asked}


def _like(date: dt.date, with_buses: Sequence[Feed], is_first: bool) -> dt.date:
    """A date on which feeds stand for a city's. At a weekend, they may run nothing on it."""
    if any(_runs(feed, date) for feed in with_buses):
        return date
    like = dt.date.fromordinal(period.busiest_day(with_buses, date.weekday()))
    if is_first and not any(_runs(feed, like) for feed in with_buses):
        busiest = period.named(period.busiest_day(with_buses))
        raise InputError(
            f"no bus of {_names(with_buses)} runs on a {date:%A}, as the city's do; choose a day "
            f"with --date, such as {busiest}"
        )
    return like


def _on(date: dt.date, feeds: Sequence[Feed], is_first: bool, warnings: list[str]) -> DatedFeeds:
    """Feeds on one clock. One that has no service on the first date stands in with a like day."""
    timezone = period.timezone_of(feeds)
    days = []
    for feed in feeds:
        day = date.toordinal()
        if is_first and not _runs(feed, date):
            day = period.busiest_day([feed], date.weekday())
            warnings.append(
                f"{feed.archive.name} has no service on {period.named(date.toordinal())}, so it "
                f"is read for {period.named(day)}."
            )
        warnings += period.other_clocks(feed, timezone, day) if is_first else ()
        days.append(day)
    on_clock = [feed.on_clock(timezone, day) for feed, day in zip(feeds, days, strict=True)]
    return DatedFeeds(on_clock, days, date, timezone)


def _runs(feed: Feed, date: dt.date) -> bool:
    return len(feed.on(date.toordinal()).trip) > 0


def _names(feeds: Sequence[Feed]) -> str:
    return listed(feed.archive.name for feed in feeds)
