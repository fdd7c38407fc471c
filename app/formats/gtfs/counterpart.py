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
    feeds' busiest on the same day of the week. A period or a later date may have no bus.
    """
    feeds = read_feeds(sources, keep_booked)
    with_buses = [feed for feed in feeds if feed.has_buses]
    if not with_buses:
        raise InputError(f"no bus runs in {_names(feeds)}; give the feed of the buses too")
    own = [some[0].date for some in by_date(city.periods)] or [city.timetable["date"]]
    own_dates = list(map(dt.date.fromisoformat, own))
    warnings: list[str] = []
    chosen = _matched(own_dates, asked, warnings)
    own_first, *own_later = own_dates
    first = chosen.get(own_first) or _like(own_first, with_buses, warnings)
    if not _runs(with_buses, first):
        raise period.no_service(with_buses[0], first.toordinal())
    dated = [_on(first, feeds, True, warnings)]
    for own_date in own_later:
        date = chosen.get(own_date) or _beside(first, own_date, own_first, with_buses)
        if not _runs(with_buses, date):
            warnings.append(
                f"No bus of {_names(with_buses)} runs on {period.named(date.toordinal())}, so all "
                "of that day's service counts as ended."
            )
        dated.append(_on(date, feeds, False, warnings))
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


def _like(date: dt.date, with_buses: Sequence[Feed], warnings: list[str]) -> dt.date:
    """The date on which feeds stand for a city's first."""
    if _runs(with_buses, date):
        return date
    like = dt.date.fromordinal(period.busiest_day(with_buses, date.weekday()))
    if not _runs(with_buses, like):
        busiest = period.named(period.busiest_day(with_buses))
        raise InputError(
            f"no bus of {_names(with_buses)} runs on a {date:%A}, as the city's do; choose a day "
            f"with --date, such as {busiest}"
        )
    warnings.append(f"The feed is read for its busiest {date:%A}; --date chooses another day.")
    return like


def _beside(
    first: dt.date, own: dt.date, own_first: dt.date, with_buses: Sequence[Feed]
) -> dt.date:
    """The date that stands for a city's later one: itself, or its like in the week of the first.

    No other week is searched, since a holiday's few buses would then stand for a day without any.
    """
    if first == own_first:
        return own
    following = first + dt.timedelta((own.weekday() - first.weekday()) % 7)
    earlier = following - dt.timedelta(7)
    return earlier if _runs(with_buses, earlier) and not _runs(with_buses, following) else following


def _on(date: dt.date, feeds: Sequence[Feed], is_first: bool, warnings: list[str]) -> DatedFeeds:
    """Feeds on one clock. One that has no service on the first date stands in with a like day."""
    timezone = period.timezone_of(feeds)
    days = []
    for feed in feeds:
        day = date.toordinal()
        if is_first and not _runs([feed], date):
            day = period.busiest_day([feed], date.weekday())
            warnings.append(
                f"{feed.archive.name} has no service on {period.named(date.toordinal())}, so it "
                f"is read for {period.named(day)}."
            )
        warnings += period.other_clocks(feed, timezone, day) if is_first else ()
        days.append(day)
    on_clock = [feed.on_clock(timezone, day) for feed, day in zip(feeds, days, strict=True)]
    return DatedFeeds(on_clock, days, date, timezone)


def _runs(feeds: Sequence[Feed], date: dt.date) -> bool:
    return any(len(feed.on(date.toordinal()).trip) for feed in feeds)


def _names(feeds: Sequence[Feed]) -> str:
    return listed(feed.archive.name for feed in feeds)
