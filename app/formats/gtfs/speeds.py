"""Calls that no vehicle could make in their time: stops in the wrong place, and trips in no time.

Distances are great circles and speeds are beyond any timetable's, so that a true long-distance
line passes.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from transitopt.formats.gtfs.clock import DAY_MIN
from transitopt.models.agency import is_bus_type
from transitopt.models.arrays import Flags, Floats, Ints
from transitopt.models.geo import great_circle_km

USUAL_PACE = 3.0
"""Minutes a km by bus, where no trip tells. Other vehicles are taken to need half of that."""
BUS_KMH = 130.0
RAIL_KMH = 400.0
AIR_KMH = 1200.0
ROUNDING_MIN = 0.5
"""What is added to a drive, since times in whole minutes may understate it."""
UNTIMED_MIN = 240.0
"""What is allowed for a segment of a trip that gives no running time at all."""
STRAY_KM = 5.0
"""A stop that is nearer than this to its neighbours is not skipped: its time may be at fault."""
INSTANT_KM = 1.0
"""A trip that is no longer than this may truly start and end in one minute."""


class StopTimes(NamedTuple):
    """The calls of many trips, in order. Each array has an entry for each call."""

    trip: Ints
    route: Ints
    route_type: Ints
    lonlat: Floats
    minutes: Floats
    """NaN where the feed gives none."""

    def only(self, chosen: Flags | slice) -> "StopTimes":
        return StopTimes._make(values[chosen] for values in self)


class _Bounds(NamedTuple):
    """For each call, the minutes from its trip's first time between which it must take place."""

    earliest: Floats
    latest: Floats


def stray_calls(stop_times: StopTimes) -> Flags:
    """Return the calls at stops that are both off their trip's way and out of its reach."""
    is_stray = np.zeros(len(stop_times.trip), bool)
    suspects = np.unique(stop_times.trip[hurried_calls(stop_times)]).tolist()
    if not suspects:
        return is_stray
    bounds = np.array(_bounds(stop_times))
    from_middle_km = great_circle_km(stop_times.lonlat, np.median(stop_times.lonlat, axis=0))
    known: dict[bytes, Flags] = {}
    for trip in suspects:
        calls = slice(*stop_times.trip.searchsorted([trip, trip + 1]))
        lonlat = stop_times.lonlat[calls]
        route_type = stop_times.route_type[calls][:1]
        pattern = lonlat.tobytes() + bounds[:, calls].round(3).tobytes() + route_type.tobytes()
        if pattern not in known:
            km = great_circle_km(lonlat[:, None], lonlat)
            earliest, latest = bounds[:, calls]
            can_follow = km <= _reach_km(route_type, latest - earliest[:, None])
            possible = _most_calls(can_follow, km + from_middle_km[calls])
            known[pattern] = _off_the_way(possible, km, _reach_km(route_type, UNTIMED_MIN)[0])
        is_stray[calls] = known[pattern]
    return is_stray


def hurried_calls(stop_times: StopTimes) -> Flags:
    """Return the calls that cannot be reached from the one before in the time between them."""
    earliest, latest = _bounds(stop_times)
    km = _segment_km(stop_times)
    return (km > 0) & (km > _reach_km(stop_times.route_type, latest - np.roll(earliest, 1)))


def estimated_minutes(stop_times: StopTimes) -> Floats:
    """Return times for the trips that as a whole take none, or impossibly little; else NaN.

    Such a trip keeps its first time. It drives at the median pace of its route's other trips, or
    else at that of its route type.
    """
    estimated = np.full(len(stop_times.trip), np.nan)
    km = _segment_km(stop_times)
    elapsed = _elapsed_min(stop_times)
    timed = np.flatnonzero(~np.isnan(elapsed))
    if not len(timed):
        return estimated
    changes = np.flatnonzero(np.diff(stop_times.trip[timed]))
    first = timed[np.r_[0, changes + 1]]
    last = timed[np.r_[changes, -1]]
    along = km.cumsum()
    trip_km = along[last] - along[first]
    trip_min = elapsed[last] - elapsed[first]
    is_timeless = (trip_min == 0) & (trip_km > INSTANT_KM)
    is_timeless |= trip_km > _reach_km(stop_times.route_type[first], trip_min)
    is_timed = ~is_timeless & (trip_min > 0) & (trip_km > 0)
    for route in np.unique(stop_times.route[first[is_timeless]]).tolist():
        of_route = stop_times.route[first] == route
        route_type = int(stop_times.route_type[first[of_route][0]])
        pace = USUAL_PACE if is_bus_type(route_type) else USUAL_PACE / 2
        for alike in (stop_times.route_type[first] == route_type, of_route):
            if (telling := alike & is_timed).any():
                pace = float(np.median(trip_min[telling] / trip_km[telling]))
        for start in first[of_route & is_timeless].tolist():
            calls = slice(start, stop_times.trip.searchsorted(stop_times.trip[start], "right"))
            seconds = np.rint(60 * pace * (along[calls] - along[start]))
            estimated[calls] = stop_times.minutes[start] + seconds / 60
    return estimated


def _most_calls(can_follow: Flags, cost: Floats) -> Ints:
    """The longest chain of a trip's calls of which each can follow the last. Of several, that
    with the least `cost`. Both tables have a row and a column for each call."""
    size = len(cost)
    gain = np.where(can_follow, 1 - cost / (size * cost.max() + 1), -np.inf)
    merit = gain.diagonal().copy()
    before = np.full(size, -1)
    for call in range(1, size):
        chained = merit[:call] + gain[:call, call]
        if chained.max() > merit[call]:
            before[call] = chained.argmax()
            merit[call] = chained.max()
    chain = [int(merit.argmax())]
    while before[chain[-1]] >= 0:
        chain.append(int(before[chain[-1]]))
    return np.array(chain[::-1])


def _off_the_way(possible: Ints, km: Floats, beyond_doubt_km: float) -> Flags:
    """Of a trip's calls that are not `possible`, those whose place is at fault, and not their time.

    One on the way lies farther from a neighbour than the other neighbour does, and one at an end
    farther from the trip than the trip is long. Where most calls fail, only those that are
    `beyond_doubt_km` away are.
    """
    is_stray = np.zeros(len(km), bool)
    trip_km = km[possible[:-1], possible[1:]].sum()
    least_km = STRAY_KM if 2 * len(possible) > len(km) else beyond_doubt_km
    for call in np.setdiff1d(np.arange(len(km)), possible).tolist():
        neighbours = [*possible[possible < call][-1:], *possible[possible > call][:1]]
        way_km = km[neighbours[0], neighbours[1]] if len(neighbours) == 2 else trip_km
        off_km = km[call, neighbours].max()
        is_stray[call] = off_km > max(way_km, least_km)
    return is_stray


def _bounds(stop_times: StopTimes) -> _Bounds:
    """A time that is blank or repeats the last one says only that the next is not yet reached.

    Where there is no such time before or after a call, its trip's whole duration is allowed.
    """
    trip = stop_times.trip
    elapsed = pd.Series(_elapsed_min(stop_times))
    elapsed -= elapsed.groupby(trip).transform("first")
    duration = elapsed.groupby(trip).transform("last")
    allowed = duration.where(duration > 0, UNTIMED_MIN)
    earliest = elapsed.groupby(trip).ffill()
    is_new = elapsed != earliest.groupby(trip).shift()
    latest = elapsed.where(is_new).groupby(trip).bfill()
    return _Bounds(
        earliest.fillna(-allowed).to_numpy(), latest.fillna(duration.fillna(0) + allowed).to_numpy()
    )


def _elapsed_min(stop_times: StopTimes) -> Floats:
    """Times that rise along each trip, even where a feed writes 00:05 for 24:05."""
    elapsed = stop_times.minutes.copy()
    is_timed = ~np.isnan(elapsed)
    goes_back = np.diff(elapsed[is_timed], prepend=0) < 0
    elapsed[is_timed] += DAY_MIN * goes_back.cumsum()
    return elapsed


def _segment_km(stop_times: StopTimes) -> Floats:
    """The distance to each call from the one before it on its trip."""
    km = great_circle_km(np.roll(stop_times.lonlat, 1, axis=0), stop_times.lonlat)
    return np.where(np.diff(stop_times.trip, prepend=-1) == 0, km, 0.0)


def _reach_km(route_types: Ints, minutes: Floats | float) -> Floats:
    kinds, kind = np.unique(route_types, return_inverse=True)
    top_kmh = np.array([_top_kmh(route_type) for route_type in kinds.tolist()])
    return top_kmh[kind] * (minutes + ROUNDING_MIN) / 60


def _top_kmh(route_type: int) -> float:
    if is_bus_type(route_type):
        return BUS_KMH
    return AIR_KMH if route_type // 100 == 11 else RAIL_KMH
