"""Each sequence of stops that a route's vehicles follow in a window, and how often they do."""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from transitopt.formats.gtfs.calls import Calls
from transitopt.formats.gtfs.clock import DAY_MIN, Window
from transitopt.formats.gtfs.departures import Departures
from transitopt.formats.gtfs.feed import Feed
from transitopt.formats.gtfs.shapes import read_shapes, segment_polylines
from transitopt.formats.gtfs.trips import Trip, trips_of
from transitopt.models.arrays import Flags, Floats, Ints
from transitopt.models.errors import counted, listed
from transitopt.models.geo import steps_km
from transitopt.models.periods import DATE_STRIDE_MIN

AFTER_MIN = 120.0
LONGEST_SIT_MIN = 15.0
SAME_STOP_KM = 0.15
Key = tuple[int, tuple[int, ...]]
"""A route and its stops."""
_ALWAYS = Window(-np.inf, np.inf)


class Pattern(NamedTuple):
    """One direction of a line."""

    stops: Ints
    minutes: Floats
    """From the first stop to each stop."""
    km: Floats
    polylines: list[Floats]
    """Longitudes and latitudes from each stop to the next."""
    per_hour: float = 0.0
    """Departures in the window, as the mean over its stops."""
    inbound: bool = False
    starts: frozenset[Hashable] = frozenset()
    """Names for the feed's patterns that begin as this one."""
    onward: tuple[Hashable, float] | None = None
    """The pattern as which most of its buses go on, and the minutes between."""

    def between(self, first: int, last: int) -> "Pattern":
        calls = slice(first, last + 1)
        minutes, km = (along[calls] - along[first] for along in (self.minutes, self.km))
        return self._replace(
            starts=frozenset() if first else self.starts,
            onward=self.onward if last == len(self.stops) - 1 else None,
            stops=self.stops[calls],
            minutes=minutes,
            km=km,
            polylines=self.polylines[first:last],
        )


class Service(NamedTuple):
    patterns: dict[int, list[Pattern]]
    """What is driven during the window, by the position of its route."""
    trips: list[Trip]
    """Those under way from the start of the window until two hours after it."""


def service_of(feed: Feed, day: int, window: Window) -> Service:
    starts = feed.on(day).minute
    # A feed that was made for these very hours says nothing of the buses that would be under way.
    excerpt = len(starts) and starts.min() >= window.start and window.holds(starts).mean() > 0.75
    reach = Window(window.start, window.end + max(AFTER_MIN, 2 * window.minutes * excerpt))
    found = _moving(_by_stops(feed, _under_way(feed, feed.around(day), reach)))
    shapes = read_shapes(
        feed.archive, {s for d in found.values() for s in feed.trips.shape[d.trip]}
    )
    patterns = defaultdict(list)
    arriving = []
    onward = _onward(feed, found)
    trips: list[Trip] = []
    for (route, stops), departures in found.items():
        pattern, times = _timed(feed, np.array(stops), departures, shapes, window)
        inside = window.holds(times)
        trips += trips_of(feed, departures, shapes)
        name = feed.archive.name, (route, stops)
        pattern = pattern._replace(starts=frozenset([name]), onward=onward.get((route, stops)))
        leaving = np.flatnonzero(inside[:, :-1].any(axis=0))
        if excerpt and len(leaving):
            patterns[route].append(
                pattern._replace(per_hour=60 / headway_of(departures.minute, window))
            )
        elif len(leaving):
            first = leaving[0]
            last = leaving[-1] + 1
            patterns[route].append(
                _counted(pattern.between(first, last), inside[:, first:last], window)
            )
        elif inside.any():
            last = len(stops) - 1
            arriving.append(
                (route, _counted(pattern.between(last - 1, last), inside[:, -1:], window))
            )
    served = {stop for some in patterns.values() for p in some for stop in p.stops.tolist()}
    for route, pattern in arriving:
        if pattern.stops[-1] not in served:
            patterns[route].append(pattern)
    return Service(dict(sorted(patterns.items())), trips)


class WholeTrips:
    """Some departures of a feed, each of which counts whole in the hours in which it sets out."""

    def __init__(self, feed: Feed, departures: Departures) -> None:
        self._feed = feed
        self._by_stops = _by_stops(feed, departures)
        self._shapes = read_shapes(feed.archive, set(feed.trips.shape[departures.trip]))

    def published(self) -> list[Trip]:
        """Return a trip for each departure."""
        groups = self._by_stops.values()
        return [trip for some in groups for trip in trips_of(self._feed, some, self._shapes)]

    def patterns(self, windows: Sequence[Window]) -> dict[int, list[Pattern]]:
        """Return the patterns of the trips that set out in some windows, by their route's position.

        Frequencies and running times are the means over all the windows.
        """
        feed = self._feed
        found = {}
        for key, departures in _moving(self._by_stops).items():
            starts = feed.sets_out(departures)
            is_inside = np.any([window.holds(starts) for window in windows], axis=0)
            if is_inside.any():
                found[key] = departures.only(is_inside)
        hours = sum(window.minutes for window in windows) / 60
        onward = _onward(feed, found)
        patterns = defaultdict(list)
        for key, departures in found.items():
            route, stops = key
            pattern, _ = _timed(feed, np.array(stops), departures, self._shapes, _ALWAYS)
            patterns[route].append(
                pattern._replace(
                    per_hour=len(departures.trip) / hours,
                    starts=frozenset([(feed.archive.name, key)]),
                    onward=onward.get(key),
                )
            )
        return dict(sorted(patterns.items()))


def headway_of(minutes: Floats, window: Window) -> float:
    """The mean gap between departures that fill the window; else the window over their number."""
    minutes = np.sort(minutes)
    inside = minutes[window.holds(minutes)]
    if len(inside) > 1:
        gap = float(np.ptp(inside)) / (len(inside) - 1)
    else:
        gap = float(np.ptp(minutes[:2]))
    fills = gap * (len(inside) + 1) >= window.minutes - 1e-6
    return gap if fills else window.minutes / max(len(inside), 1)


def running_min(feed: Feed, trips: Ints) -> Floats:
    """Return the minutes that each of some trips takes from its first stop to its last."""
    calls = feed.calls
    arrivals = calls.arrival[calls.start[trips + 1] - 1]
    return (arrivals - calls.departure[calls.start[trips]]) % DAY_MIN


def _under_way(feed: Feed, departures: Departures, window: Window) -> Departures:
    taken = running_min(feed, departures.trip)
    start = departures.minute
    return departures.only((start < window.end) & (start + taken >= window.start))


def _by_stops(feed: Feed, departures: Departures) -> dict[Key, Departures]:
    trips, of_departure = np.unique(departures.trip, return_inverse=True)
    stops = [tuple(feed.calls.stop[feed.calls.of(trip)].tolist()) for trip in trips.tolist()]
    numbers: dict[tuple[int, ...], int] = {}
    sequence = np.array([numbers.setdefault(each, len(numbers)) for each in stops], int)[
        of_departure
    ]
    route = feed.trips.route[departures.trip]
    rows: dict[Key, list[int]] = defaultdict(list)
    for row in _once_each(feed, departures, sequence):
        rows[int(route[row]), stops[of_departure[row]]].append(row)
    return {key: departures.only(np.array(some)) for key, some in rows.items()}


def _moving(found: dict[Key, Departures]) -> dict[Key, Departures]:
    """Return the departures that call at more than one stop."""
    return {key: departures for key, departures in found.items() if len({*key[1]}) > 1}


def _once_each(feed: Feed, departures: Departures, sequence: Ints) -> Iterator[int]:
    """A trip that two calendars list is one. Two at one time under one calendar are two buses."""
    trips = feed.trips
    names = np.array(feed.route_names, object)[trips.route[departures.trip]]
    agency = feed.route_agency[trips.route[departures.trip]]
    rows = pd.DataFrame(
        {"agency": agency, "name": names, "stops": sequence, "minute": departures.minute}
    )
    rows["nth"] = rows.groupby([*rows, trips.service[departures.trip]]).cumcount()
    if (twice := rows.duplicated().to_numpy()).any():
        feed.remarks.warnings.append(
            f"{feed.archive.name}: {counted(int(twice.sum()), 'trip')} of "
            f"{listed(dict.fromkeys(names[twice]))} are listed twice, under calendars that "
            "overlap. Each counts once."
        )
    return iter(np.flatnonzero(~twice).tolist())


class _Working(NamedTuple):
    """One departure of a trip."""

    start: float
    end: float
    key: Key
    trip: int


def _stays_aboard(feed: Feed, found: dict[Key, Departures]) -> Iterator[tuple[_Working, _Working]]:
    """The trips between which passengers may stay aboard.

    transfers.txt decides. Where it is silent, the next trip of a block must set out soon, from the
    stop at which one ends.
    """
    calls = feed.calls
    stated = feed.transfers.stays_aboard
    blocks = defaultdict(list)
    of_trip = defaultdict(list)
    for key, departures in found.items():
        for trip, minute in zip(*map(np.ndarray.tolist, departures), strict=True):
            taken = calls.arrival[calls.start[trip + 1] - 1] - calls.departure[calls.start[trip]]
            working = _Working(minute, minute + taken % DAY_MIN, key, trip)
            blocks[feed.trips.block[trip]].append(working)
            of_trip[trip].append(working)
    blocks.pop("", None)
    linked = [pair for pair, may_stay in stated.items() if may_stay]
    for trip, next_trip in linked:
        for one in of_trip[trip]:
            # Trips of the next date are on the same time axis, days later.
            latest = one.end + DATE_STRIDE_MIN - DAY_MIN
            if later := [other for other in of_trip[next_trip] if one.end <= other.start < latest]:
                yield one, min(later)
    goes_on = {trip for trip, _ in linked}
    for one, other in (pair for block in blocks.values() for pair in pairwise(sorted(block))):
        if one.trip in goes_on or (one.trip, other.trip) in stated:
            continue
        apart_km = steps_km(feed.stops.lonlat[[one.key[1][-1], other.key[1][0]]])[0]
        if 0 <= other.start - one.end <= LONGEST_SIT_MIN and apart_km <= SAME_STOP_KM:
            yield one, other


def _onward(feed: Feed, found: dict[Key, Departures]) -> dict[Key, tuple[Hashable, float]]:
    """The pattern into which passengers may stay aboard on most trips of each, and their wait."""
    waits: dict[Key, dict[Key, list[float]]] = defaultdict(lambda: defaultdict(list))
    for one, other in _stays_aboard(feed, found):
        waits[one.key][other.key].append(other.start - one.end)
    usual = {
        key: max(others.items(), key=lambda pair: len(pair[1])) for key, others in waits.items()
    }
    return {
        key: ((feed.archive.name, after), round(float(np.mean(minutes)), 1))
        for key, (after, minutes) in usual.items()
        if 2 * len(minutes) >= len(found[key].trip)
    }


def _timed(
    feed: Feed, stops: Ints, departures: Departures, shapes: dict[str, Floats], window: Window
) -> tuple[Pattern, Floats]:
    """With the mean times of its trips in the window; and each trip's own times."""
    trips, of_departure = np.unique(departures.trip, return_inverse=True)
    polylines = segment_polylines(
        feed.stops.lonlat[stops], shapes.get(feed.trips.shape[departures.trip[0]])
    )
    km = np.cumsum([0, *(steps_km(polyline).sum() for polyline in polylines)])
    elapsed = np.array([_elapsed(feed.calls, trip, km) for trip in trips.tolist()])[of_departure]
    times = (departures.minute[:, None] + elapsed).round(6)
    inside = window.holds(times)
    minutes = np.average(elapsed, axis=0, weights=inside.sum(axis=1) + 1e-12)
    inbound = feed.trips.direction[trips[0]] == "1"
    return Pattern(stops, minutes, km, polylines, inbound=inbound), times


def _counted(pattern: Pattern, inside: Flags, window: Window) -> Pattern:
    return pattern._replace(per_hour=float(inside.sum(axis=0).mean()) * 60 / window.minutes)


def _elapsed(calls: Calls, trip: int, km: Floats) -> Floats:
    """Minutes from a trip's start until it leaves each stop, and until it reaches the last.
    Blank times are filled in by distance."""
    rows = calls.of(trip)
    minutes = np.append(calls.departure[rows][:-1], calls.arrival[rows][-1])
    timed = ~np.isnan(minutes)
    # Some feeds write 00:05 where they mean 24:05.
    known = np.maximum.accumulate(np.unwrap(minutes[timed], period=DAY_MIN))
    along = km + 1e-9 * np.arange(len(km))
    return np.interp(along, along[timed], known - known[0])
