"""A feed's trips as it publishes them, so that they can be ridden and written back."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from transitopt.formats.gtfs.clock import DAY_MIN
from transitopt.formats.gtfs.departures import Departures
from transitopt.formats.gtfs.feed import Feed
from transitopt.models.arrays import Floats, Ints
from transitopt.models.geo import along_km


class Trip(NamedTuple):
    """One journey of one vehicle. Times are minutes after midnight."""

    route_id: str
    route_name: str
    route_type: int
    mode: str | None
    direction: str
    headsign: str
    shape: Floats | None
    stops: Ints
    minutes: Floats
    """When it leaves each stop, and reaches the last. Blank times are filled in by distance."""
    arrivals: Floats
    departures: Floats
    """As the feed has them, and so NaN between timepoints."""
    pickup: Ints
    drop_off: Ints
    position: int
    """Where it stands among its feed's trips."""
    feed: int = 0
    """Where that feed stands among the timetable's."""
    number: str = ""
    """The number of its route's lines."""


def trips_of(feed: Feed, departures: Departures, shapes: Mapping[str, Floats]) -> Iterator[Trip]:
    """Yield a trip for each departure, with all its calls, whether or not passengers use them."""
    listed = feed.calls.listed
    for trip, minute in zip(departures.trip.tolist(), departures.minute.tolist(), strict=True):
        rows = slice(listed.start[trip], listed.start[trip + 1])
        stops = listed.stop[rows]
        times = np.column_stack([listed.arrival[rows], listed.departure[rows]]).ravel()
        is_timed = ~np.isnan(times)
        # Some feeds write 00:05 where they mean 24:05.
        known = np.maximum.accumulate(np.unwrap(times[is_timed], period=DAY_MIN))
        sets_out = minute - feed.calls.lead[trip]
        times[is_timed] = (known - known[1] + sets_out).round(6)
        arrivals, leaves = times.reshape(-1, 2).T
        route = feed.trips.route[trip]
        yield Trip(
            feed.route_ids[route],
            feed.route_names[route],
            feed.route_types[route],
            feed.route_modes[route],
            feed.trips.direction[trip],
            feed.trips.headsign[trip],
            shapes.get(feed.trips.shape[trip]),
            stops,
            _filled_in(np.append(leaves[:-1], arrivals[-1]), feed.stops.lonlat[stops]),
            arrivals,
            leaves,
            listed.pickup[rows],
            listed.drop_off[rows],
            trip,
        )


def _filled_in(minutes: Floats, lonlat: Floats) -> Floats:
    is_timed = ~np.isnan(minutes)
    if is_timed.all():
        return minutes
    along = along_km(lonlat) + 1e-9 * np.arange(len(lonlat))
    return np.interp(along, along[is_timed], minutes[is_timed]).round(6)
