"""From a feed's trips to lines: the usual pattern each way, with its headway and running times."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from transitopt.formats.gtfs.clock import DAY_MIN, Window
from transitopt.formats.gtfs.feed import Calls, Departures, Feed
from transitopt.formats.gtfs.shapes import hop_courses, read_shapes
from transitopt.models.arrays import Floats, Ints
from transitopt.models.geo import steps_km
from transitopt.models.routes import Route


class Pattern(NamedTuple):
    """One direction of a line."""

    stops: Ints
    minutes: Floats
    """From the first stop to each stop."""
    km: Floats
    courses: list[Floats]
    """Longitudes and latitudes from each stop to the next."""


class Line(NamedTuple):
    name: str
    mode: str | None
    """None for a bus."""
    headway_min: float
    patterns: tuple[Pattern, ...]
    feed: str

    def as_route(self, stop_ids: tuple[str, ...]) -> Route:
        out, *others = (tuple(stop_ids[stop] for stop in p.stops) for p in self.patterns)
        back = others[0] if others else ()
        usual = not back if out[0] == out[-1] else back == out[::-1]
        return Route(
            out,
            round(self.headway_min, 3),
            None if usual else back,
            self.name,
            mode=self.mode,
            hop_minutes=tuple(tuple(np.diff(p.minutes).round(3).tolist()) for p in self.patterns),
            fixed=self.mode is not None,
        )


class _Direction(NamedTuple):
    trips: list[int]
    """The trips in the window that keep to the usual pattern."""
    headway_min: float


def lines_of(feed: Feed, day: int, window: Window) -> dict[int, Line]:
    """The lines that set out during the window, by the position of their route."""
    departures = feed.around(day)
    route = feed.trips.route[departures.trip]
    found = {
        number: list(_directions(feed, departures.only(route == number), window))
        for number in np.unique(route[window.holds(departures.minute)]).tolist()
    }
    used = {feed.trips.shape[way.trips[0]] for ways in found.values() for way in ways}
    shapes = read_shapes(feed.archive, used)
    return {
        number: Line(
            feed.route_names[number],
            feed.route_modes[number],
            # The harmonic mean keeps the number of departures of the two directions together.
            len(ways) / sum(1 / way.headway_min for way in ways),
            tuple(_pattern(feed, way.trips, shapes) for way in ways),
            feed.archive.name,
        )
        for number, ways in found.items()
        if ways
    }


def headway_of(minutes: Floats, window: Window) -> float:
    """The mean gap between departures that fill the window; else the window over their number."""
    minutes = np.sort(minutes)
    inside = minutes[window.holds(minutes)]
    if len(inside) > 1:
        gap = float(np.ptp(inside)) / (len(inside) - 1)
    else:
        gaps = np.abs(minutes - inside[0])
        gap = min(gaps[(gaps > 0) & (gaps <= 2 * window.minutes)].tolist(), default=0.0)
    fills = gap * (len(inside) + 1) >= window.minutes - 1e-6
    return gap if fills else window.minutes / len(inside)


def _directions(feed: Feed, departures: Departures, window: Window) -> Iterator[_Direction]:
    by_pattern: dict[tuple[int, ...], list[int]] = defaultdict(list)
    for trip in np.unique(departures.trip).tolist():
        stops = tuple(feed.calls.stop[_calls_of(feed.calls, trip)].tolist())
        if len(set(stops)) > 1:
            by_pattern[stops].append(trip)
    starts = Counter(departures.trip[window.holds(departures.minute)].tolist())
    count = {stops: sum(starts[trip] for trip in trips) for stops, trips in by_pattern.items()}
    ranked = sorted(by_pattern, key=lambda stops: (-count[stops], -len(stops)))
    for patterns in _each_way(feed, {stops: by_pattern[stops] for stops in ranked}):
        if patterns and count[patterns[0]]:
            trips = [trip for stops in patterns for trip in by_pattern[stops]]
            minutes = departures.minute[np.isin(departures.trip, trips)]
            usual = [trip for trip in by_pattern[patterns[0]] if starts[trip]]
            yield _Direction(usual, headway_of(minutes, window))


def _each_way(feed: Feed, trips: dict[tuple[int, ...], list[int]]) -> list[list[tuple[int, ...]]]:
    """Patterns by direction: as the feed says if it names both, else by how they lie."""
    stated = {stops: feed.trips.direction[of_it[0]] for stops, of_it in trips.items()}
    if set(stated.values()) != {"0", "1"}:
        lonlat = feed.stops.lonlat
        main = lonlat[list(next(iter(trips), ()))]
        stated = {stops: "1" if _opposes(lonlat[list(stops)], main) else "0" for stops in trips}
    return [[stops for stops in trips if stated[stops] == way] for way in "01"]


def _opposes(stops: Floats, main: Floats) -> bool:
    return bool(np.sign(np.diff(cdist(stops, main).argmin(axis=1))).sum() < 0)


def _pattern(feed: Feed, trips: list[int], shapes: dict[str, Floats]) -> Pattern:
    stops = feed.calls.stop[_calls_of(feed.calls, trips[0])]
    courses = hop_courses(feed.stops.lonlat[stops], shapes.get(feed.trips.shape[trips[0]]))
    km = np.cumsum([0, *(steps_km(course).sum() for course in courses)])
    minutes = np.mean([_elapsed(feed.calls, trip, km) for trip in trips], axis=0)
    return Pattern(stops, minutes, km, courses)


def _elapsed(calls: Calls, trip: int, km: Floats) -> Floats:
    """Minutes from a trip's start until it leaves each stop, and until it reaches the last.
    Blank times are filled in by distance."""
    rows = _calls_of(calls, trip)
    minutes = np.r_[calls.departure[rows][:-1], calls.arrival[rows][-1]]
    timed = ~np.isnan(minutes)
    # Some feeds write 00:05 where they mean 24:05.
    known = np.maximum.accumulate(np.unwrap(minutes[timed], period=DAY_MIN))
    along = km + 1e-9 * np.arange(len(km))
    return np.interp(along, along[timed], known - known[0])


def _calls_of(calls: Calls, trip: int) -> slice:
    return slice(calls.start[trip], calls.start[trip + 1])
