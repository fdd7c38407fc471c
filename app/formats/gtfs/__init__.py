"""GTFS feeds as the lines that run during a few hours of one day. `writing` is the way back."""

import datetime as dt
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np

from transitopt.formats.gtfs import period
from transitopt.formats.gtfs.archive import Archive
from transitopt.formats.gtfs.clock import Window, asked_date
from transitopt.formats.gtfs.feed import Feed, read_feed
from transitopt.formats.gtfs.lines import Line, lines_of, named_apart
from transitopt.formats.gtfs.modes import SPECIAL_BUSES, mode_of
from transitopt.formats.gtfs.numbers import numbered
from transitopt.formats.gtfs.patterns import Pattern, Service, service_of
from transitopt.formats.gtfs.trips import Trip
from transitopt.models.arrays import Floats, Ints
from transitopt.models.errors import InputError, listed
from transitopt.models.routes import RouteSet

Sources = str | Path | Sequence[str | Path]


class FeedDay(NamedTuple):
    """A whole feed on the timetable's clock, and the day for which it was read."""

    feed: Feed
    day: int
    stop_position: Ints
    """Where each of the feed's stops stands among the timetable's."""


class DatedFeeds(NamedTuple):
    """Feeds on the clock of one time zone, as they are read for a date."""

    feeds: list[Feed]
    days: list[int]
    """The ordinal of the day for which each is read, which may stand in for the date."""
    date: dt.date
    timezone: str


@dataclass(frozen=True, eq=False, repr=False)
class Timetable:
    """What some feeds run during a window, as `read_gtfs` returns it.

    It is at the feeds' own stops, and nothing is merged, snapped or cut.
    """

    stops: tuple[str, ...]
    """The feeds' ids. One that an earlier feed uses for another place gets its feed's number."""
    stop_names: tuple[str, ...]
    """The name of each stop."""
    lonlat: Floats
    """The longitude and latitude of each stop, in degrees."""
    lines: tuple[Line, ...]
    """One for each branch, short turn or loop of a route, with its own headway."""
    date: dt.date
    """The day that was read."""
    window: Window
    """The hours that were read."""
    timezone: str
    """The clock of all its times: that of the first feed with buses."""
    idle: tuple[str, ...]
    """The names of the routes that have no regular service during the window."""
    warnings: tuple[str, ...]
    """Sentences on faults in the feeds, and on how they were read."""
    left_out: tuple[str, ...] = ()
    """Sentences on the trips and calls that passengers cannot use, and on what else is not used."""
    stations: tuple[str, ...] = ()
    """For each stop, the station that it is a platform of, or ""."""
    stop_codes: tuple[str, ...] = ()
    trips: tuple[Trip, ...] = ()
    """Those under way from the start of the window until two hours after it."""
    share_of_day: float = 1.0
    """Of the day's departures, those in the window."""
    feeds: tuple[FeedDay, ...] = ()
    """What it was read from, with the trips of every other hour and day."""

    @cached_property
    def routes(self) -> RouteSet:
        """The lines with their headways and running times. All but buses are `fixed`."""
        return RouteSet(line.as_route(self.stops) for line in self.lines)

    def __repr__(self) -> str:
        size = f"{len(self.lines):,} lines, {len(self.stops):,} stops"
        return f"<Timetable {self.date} {self.window}: {size}>"


def read_gtfs(
    feeds: Sources,
    date: dt.date | str | None = None,
    window: str | None = None,
    keep_booked: bool = False,
) -> Timetable:
    """Read what some GTFS feeds run during a few hours of one day.

    Parameters
    ----------
    feeds
        A feed as a zip file or a folder, or a list of feeds.
    date
        The day, like "2024-04-17". By default it is the buses' busiest.
    window
        The hours, like "07:00-09:00". By default they are the buses' busiest two.
    keep_booked
        Whether to count trips that must be booked.

    Returns
    -------
    Timetable
        The lines with their headways and running times.

    Raises
    ------
    InputError
        If a feed is unreadable, or has no service on the date or in the window. The message names
        dates or hours that have.

    Notes
    -----
    **Lines.** Each sequence of stops that a route follows is a line, paired with its way back.
    Route 6 may give "6", "6 (2)" and "6 (3)". Where two agencies have a line 1, each gets its
    agency's name in brackets. A line's frequency is the mean over its stops of the departures in
    the window. Passengers may stay aboard where most of its buses go on from the same stop within
    15 minutes.

    **Fixed lines** are never redesigned. They are all but buses, coaches and trolleybuses, and also
    rail replacement, school, sightseeing and special buses. Where no other bus runs, as on a
    campus, those special buses are the network to redesign.

    **Left out**, with a note, are trips that nobody may board, trips that must be booked, and rows
    that name an unknown stop, route or trip. A trip that is listed twice counts once.

    **Times** are on the clock of the first feed with buses, and blank ones are filled in by
    distance. No bus is taken to exceed 130 km/h in a straight line. A trip skips a far stop that it
    cannot reach in time, and a trip that is too fast as a whole takes the pace of its route's
    others.

    **Transfers.** `Service` keeps to the least times and bans of transfers.txt, and to its rules on
    staying aboard. It does not use timed transfers (type 1), or rows for certain routes or trips
    only.
    """
    asked = None if date is None else asked_date(date)
    hours = None if window is None else Window.of(window)
    warnings: list[str] = []
    dated = on_date(read_feeds(feeds, keep_booked), asked, hours, warnings)
    return timetable_of(dated, hours or period.busiest_window(dated.feeds, dated.days), warnings)


def timetable_of(dated: DatedFeeds, hours: Window, warnings: list[str]) -> Timetable:
    """Return what feeds run during some hours. Raises InputError if that is nothing."""
    read = dated.feeds
    days = dated.days
    found = [service_of(feed, on, hours) for feed, on in zip(read, days, strict=True)]
    if not any(service.patterns for service in found):
        raise period.empty_window(read, days, hours)
    for feed, service in zip(read, found, strict=True):
        if not service.patterns:
            warnings.append(f"No line of {feed.archive.name} sets out during {hours}.")
    warnings[:0] = (warning for feed in read for warning in feed.remarks.warnings)
    timetable = merged(dated, found, hours, warnings)
    return replace(timetable, share_of_day=period.share_of_day(read, days, hours))


def read_feeds(sources: Sources, keep_booked: bool) -> list[Feed]:
    """Return each feed, with the trips of all its days."""
    feeds = [read_feed(archive, keep_booked) for archive in open_feeds(sources)]
    if not feeds:
        raise InputError("give at least one GTFS feed")
    return _with_a_fleet(feeds)


def on_date(
    feeds: list[Feed], date: dt.date | None, hours: Window | None, warnings: list[str]
) -> DatedFeeds:
    """Return feeds on one clock for a date or, without one, for the buses' busiest day."""
    day = date.toordinal() if date else period.busiest_day(feeds)
    timezone = period.timezone_of(feeds)
    days = [
        _day_for(feed.on_clock(timezone, day), day, hours, date is not None, warnings)
        for feed in feeds
    ]
    for feed, on in zip(feeds, days, strict=True):
        warnings += period.other_clocks(feed, timezone, on)
    on_clock = [feed.on_clock(timezone, on) for feed, on in zip(feeds, days, strict=True)]
    return DatedFeeds(on_clock, days, dt.date.fromordinal(day), timezone)


def open_feeds(feeds: Sources) -> list[Archive]:
    """Each feed once, checked for size and completeness but not yet read."""
    paths = [Path(feeds)] if isinstance(feeds, str | Path) else [Path(feed) for feed in feeds]
    distinct = {path.resolve(): path for path in paths}
    return [Archive(path, _name_among(whole, distinct)) for whole, path in distinct.items()]


def _name_among(path: Path, paths: Collection[Path]) -> str:
    """A file's name, with as many folders as tell it from the others. Many are called gtfs.zip."""
    depth = 1
    while sum(other.parts[-depth:] == path.parts[-depth:] for other in paths) > 1:
        depth += 1
    return Path(*path.parts[-depth:]).as_posix()


def _with_a_fleet(feeds: list[Feed]) -> list[Feed]:
    """The feeds, in which shuttles and the like are the buses to redesign if no others run."""
    if any(feed.has_buses for feed in feeds):
        return feeds
    return [
        replace(feed, route_modes=tuple(mode_of(kind, False) for kind in feed.route_types))
        for feed in feeds
    ]


def _day_for(feed: Feed, day: int, hours: Window | None, asked: bool, warnings: list[str]) -> int:
    """Feeds are seldom published together, so one may stand in with a day of its own."""
    if len(feed.on(day).trip) or (hours and hours.holds(feed.around(day).minute).any()):
        return day
    if asked:
        raise period.no_service(feed, day)
    own = period.busiest_day([feed])
    warnings.append(
        f"{feed.archive.name} has no service on {period.named(day)}, "
        f"so it is read for {period.named(own)}."
    )
    return own


def merged(
    dated: DatedFeeds, found: list[Service], window: Window, warnings: list[str]
) -> Timetable:
    """Return the service that was `found` in each feed as one timetable, on one list of stops."""
    feeds, days, date, timezone = dated
    positions: dict[str, int] = {}
    stops: list[tuple[str, Floats, str, str]] = []
    lines: list[Line] = []
    idle = []
    trips = []
    feed_days = []
    for number, (feed, (running, runs)) in enumerate(zip(feeds, found, strict=True), 1):
        renumbered = []
        for stop, name, lonlat, station, code in zip(*feed.stops, strict=True):
            while stop in positions and np.abs(stops[positions[stop]][1] - lonlat).max() > 1e-4:
                stop = f"{stop}_{number}"
            renumbered.append(positions.setdefault(stop, len(positions)))
            if len(positions) > len(stops):
                stops.append((name, lonlat, station and f"{station}_{number}", code))
        position = np.array(renumbered)
        feed_days.append(FeedDay(feed, days[number - 1], position))
        new = _not_among(lines, _lines(feed, running, position), warnings)
        repeated = {feed.route_ids[route] for route in running} - {line.route_id for line in new}
        lines += new
        trips += [
            trip._replace(stops=position[trip.stops], feed=number - 1)
            for trip in runs
            if trip.route_id not in repeated
        ]
        idle += [name for route, name in enumerate(feed.route_names) if route not in running]
    names, places, stations, codes = zip(*stops, strict=True)
    lines, trips = numbered(feeds, lines, trips)
    warnings += _on_special_buses(lines)
    facts = [fact for feed in feeds for fact in feed.remarks.facts]
    if shared := dict.fromkeys(line.number for line in lines if line.number != line.route_name):
        facts.append(f"Routes of different agencies share names, and are called {listed(shared)}.")
    return Timetable(
        tuple(positions),
        names,
        np.array(places),
        named_apart(lines),
        date,
        window,
        timezone,
        tuple(idle),
        tuple(warnings),
        tuple(facts),
        stations,
        codes,
        tuple(trips),
        feeds=tuple(feed_days),
    )


def _on_special_buses(lines: list[Line]) -> Iterator[str]:
    special = [line for line in lines if line.mode and line.route_type in SPECIAL_BUSES]
    named = (f"{line.number} ({line.mode}, route_type {line.route_type})" for line in special)
    if special:
        yield (
            "These lines run as they are, open to all, and their buses are not part of the fleet: "
            f"{listed(dict.fromkeys(named))}. To redesign one, give it route_type 3 in routes.txt."
        )


def _lines(feed: Feed, running: dict[int, list[Pattern]], position: Ints) -> list[Line]:
    lines = []
    for route, patterns in running.items():
        name = feed.route_names[route]
        mode = feed.route_modes[route]
        about = feed.archive.name, feed.route_ids[route], name, feed.route_types[route]
        for line in lines_of(Line(name, mode, 0, (), *about), patterns, feed.stops.lonlat):
            ways = tuple(way._replace(stops=position[way.stops]) for way in line.patterns)
            lines.append(line._replace(patterns=ways))
    return lines


def _not_among(earlier: list[Line], lines: list[Line], warnings: list[str]) -> list[Line]:
    """An agency's feeds for two seasons may both cover a day."""

    def service(line: Line) -> tuple[object, ...]:
        return line.route_name, line.headway_min, *(p.stops.tobytes() for p in line.patterns)

    known = set(map(service, earlier))
    if twice := [line for line in lines if service(line) in known]:
        names = listed(dict.fromkeys(line.route_name for line in twice))
        warnings.append(
            f"{twice[0].feed} repeats lines of another feed, which count once: {names}."
        )
    return [line for line in lines if service(line) not in known]
