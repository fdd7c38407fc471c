"""What a city keeps of the agency's feed and of the roads, so that lines can run on real stops."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from transitopt.cities.roads.graph import Roads
from transitopt.cities.stop_network.sites import Sites
from transitopt.cities.stop_network.todays_lines import segments_of
from transitopt.cities.timetable.drives import drives_of
from transitopt.cities.timetable.feed_rows import feed_rows
from transitopt.cities.timetable.own_trips import as_built
from transitopt.formats.gtfs import Timetable
from transitopt.formats.gtfs.trips import Trip
from transitopt.models.agency import Agency, Changes, Polylines, Published
from transitopt.models.arrays import Floats, Ints
from transitopt.models.city import City
from transitopt.models.geo import simplified


def agency_of(
    timetable: Timetable, sites: Sites, roads: Roads | None, every_trip: bool = False
) -> Agency:
    """Return the stops and segments in the area, and the whole of each trip that calls there twice.

    With `every_trip`, the timetable's other trips are kept too.
    """
    is_inside = sites.of_feed >= 0
    trips = [trip for trip in timetable.trips if every_trip or is_inside[trip.stops].sum() > 1]
    called = _joined([trip.stops for trip in trips], int)
    stops = np.r_[np.flatnonzero(is_inside), np.unique(called[~is_inside[called]])]
    number = np.full(len(is_inside), -1)
    number[stops] = np.arange(len(stops))
    driven = segments_of([line for line in timetable.lines if line.mode is None])
    segments = {ends: segment for ends, segment in driven.items() if is_inside[list(ends)].all()}
    hop_shapes = Polylines.of([simplified(segment.polyline) for segment in segments.values()])
    return Agency(
        stop_ids=np.array(timetable.stops)[stops],
        stop_names=np.array(timetable.stop_names)[stops],
        stop_lonlat=timetable.lonlat[stops],
        stop_site=np.array([*sites.ids, ""])[sites.of_feed[stops]],
        trip_route=np.array([trip.number for trip in trips], str),
        trip_type=np.array([trip.route_type for trip in trips], int),
        trip_start=np.cumsum([0, *(len(trip.stops) for trip in trips)]),
        call_stop=number[called],
        call_minute=_joined([trip.minutes for trip in trips], float),
        hop_ends=number[np.array([*segments], int).reshape(-1, 2)],
        hop_minutes=np.array([segment.minutes for segment in segments.values()]),
        hop_start=hop_shapes.start,
        hop_points=hop_shapes.lonlat,
        roads=roads.as_arrays() if roads else {},
        published=_published(trips, np.array(timetable.stations, str)[stops]),
        trip_is_fixed=np.array([trip.mode is not None for trip in trips], bool),
        changes=_changes(timetable, np.where(is_inside, number, -1)),
        rows=feed_rows(timetable, stops, trips),
    )


def with_network(city: City) -> City:
    """Return a city whose agency knows where buses can drive, and which trips make up each line."""
    assert city.agency
    built = city.agency.as_built or as_built(city)
    agency = replace(city.agency, drives=drives_of(city.agency), as_built=built)
    return replace(city, agency=agency)


def _published(trips: Sequence[Trip], stations: np.ndarray) -> Published:
    shapes = {id(trip.shape): trip.shape for trip in trips if trip.shape is not None}
    number = {key: position for position, key in enumerate(shapes)}
    return Published(
        stop_station=stations,
        trip_direction=np.array([trip.direction for trip in trips], str),
        trip_headsign=np.array([trip.headsign for trip in trips], str),
        trip_shape=np.array([number.get(id(trip.shape), -1) for trip in trips], int),
        call_arrival=_joined([trip.arrivals for trip in trips], float),
        call_departure=_joined([trip.departures for trip in trips], float),
        call_pickup=_joined([trip.pickup for trip in trips], np.int8),
        call_drop_off=_joined([trip.drop_off for trip in trips], np.int8),
        shapes=Polylines.of(list(shapes.values())),
    )


def _changes(timetable: Timetable, number: Ints) -> Changes | None:
    """The feeds' rules between the stops that have a `number`. Of two, the stricter holds."""
    least_min: dict[tuple[int, int], float] = {}
    for feed, _, position in timetable.feeds:
        stop = number[position].tolist()
        for (tail, head), minutes in feed.transfers.change_min.items():
            ends = stop[tail], stop[head]
            if min(ends) >= 0:
                least_min[ends] = max(minutes, least_min.get(ends, 0.0))
    if not least_min:
        return None
    return Changes(np.array(list(least_min)), np.array(list(least_min.values())))


def _joined(arrays: Sequence[Floats | Ints], kind: type) -> np.ndarray:
    return np.concatenate([np.zeros(0, kind), *arrays])
