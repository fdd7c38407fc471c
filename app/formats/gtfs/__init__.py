"""GTFS feeds as the lines that run during a few hours of one day. `writing` is the way back."""

import datetime as dt
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from transitopt.formats.gtfs import period
from transitopt.formats.gtfs.archive import Archive
from transitopt.formats.gtfs.clock import Window, asked_date
from transitopt.formats.gtfs.feed import Feed, read_feed
from transitopt.formats.gtfs.lines import Line, lines_of
from transitopt.models.arrays import Floats
from transitopt.models.errors import InputError
from transitopt.models.routes import RouteSet

Sources = str | Path | Sequence[str | Path]


@dataclass(frozen=True, eq=False, repr=False)
class Timetable:
    """What feeds run during a window, at their own stops: nothing is merged, snapped or cut."""

    stops: tuple[str, ...]
    """The feeds' ids. One that an earlier feed uses for another place gets its feed's number."""
    stop_names: tuple[str, ...]
    lonlat: Floats
    lines: tuple[Line, ...]
    date: dt.date
    window: Window
    timezone: str
    idle: tuple[str, ...]
    """The names of the routes that do not set out during the window."""
    warnings: tuple[str, ...]

    @cached_property
    def routes(self) -> RouteSet:
        """The lines with their headways and running times. All but buses are `fixed`."""
        return RouteSet(line.as_route(self.stops) for line in self.lines)

    def __repr__(self) -> str:
        size = f"{len(self.lines):,} lines, {len(self.stops):,} stops"
        return f"<Timetable {self.date} {self.window}: {size}>"


def read_gtfs(
    feeds: Sources, date: dt.date | str | None = None, window: str | None = None
) -> Timetable:
    """Read one or more feeds for a date and a window such as "07:00-09:00".

    The default is the buses' busiest two hours on their busiest day.
    """
    asked_day = None if date is None else asked_date(date).toordinal()
    hours = None if window is None else Window.of(window)
    read = [read_feed(archive) for archive in open_feeds(feeds)]
    if not read:
        raise InputError("give at least one GTFS feed")
    warnings = [remark for feed in read for remark in feed.remarks]
    day = asked_day or period.busiest_day(read)
    days = [_day_for(feed, day, hours, asked_day is not None, warnings) for feed in read]
    hours = hours or period.busiest_window(read, days)
    found = [lines_of(feed, on, hours) for feed, on in zip(read, days, strict=True)]
    if not any(found):
        raise period.empty_window(read, days, hours)
    for feed, lines in zip(read, found, strict=True):
        if not lines:
            warnings.append(f"No line of {feed.archive.name} sets out during {hours}.")
    return _merged(read, found, dt.date.fromordinal(day), hours, warnings)


def open_feeds(feeds: Sources) -> list[Archive]:
    """Each feed once, checked for size and completeness but not yet read."""
    paths = [Path(feeds)] if isinstance(feeds, str | Path) else [Path(feed) for feed in feeds]
    return [Archive(path) for path in {path.resolve(): path for path in paths}.values()]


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


def _merged(
    feeds: list[Feed],
    found: list[dict[int, Line]],
    date: dt.date,
    window: Window,
    warnings: list[str],
) -> Timetable:
    positions: dict[str, int] = {}
    names: list[str] = []
    places: list[Floats] = []
    lines, idle = [], []
    for number, (feed, running) in enumerate(zip(feeds, found, strict=True), 1):
        renumbered = []
        for stop, name, lonlat in zip(*feed.stops, strict=True):
            while stop in positions and np.abs(places[positions[stop]] - lonlat).max() > 1e-4:
                stop = f"{stop}_{number}"
            renumbered.append(positions.setdefault(stop, len(positions)))
            if len(positions) > len(names):
                names.append(name)
                places.append(lonlat)
        position = np.array(renumbered)
        for line in running.values():
            patterns = tuple(p._replace(stops=position[p.stops]) for p in line.patterns)
            lines.append(line._replace(patterns=patterns))
        idle += [name for route, name in enumerate(feed.route_names) if route not in running]
    timezone = next((feed.timezone for feed in feeds if feed.timezone), "")
    stops = tuple(positions), tuple(names), np.array(places)
    when = date, window, timezone
    return Timetable(*stops, _named_apart(lines), *when, tuple(idle), tuple(warnings))


def _named_apart(lines: list[Line]) -> tuple[Line, ...]:
    seen: Counter[str] = Counter()
    apart = []
    for line in lines:
        seen[line.name] += 1
        again = f" ({seen[line.name]})" if seen[line.name] > 1 else ""
        apart.append(line._replace(name=line.name + again))
    return tuple(apart)
