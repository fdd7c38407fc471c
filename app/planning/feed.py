"""A plan as a GTFS feed, with every trip and its block."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from transitopt.formats.gtfs.writing import (
    LONGEST_SHORT_NAME,
    Period,
    Row,
    about,
    one_line,
    time_of_day,
    write_tables,
)
from transitopt.models.arrays import Ints
from transitopt.models.city import City
from transitopt.models.geo import simplified
from transitopt.planning.courses import Course
from transitopt.planning.trips import Trip


def write_feed(
    path: Path,
    city: City,
    trips: Sequence[Trip],
    blocks: Ints,
    courses: Sequence[Course],
    notes: Sequence[str],
) -> None:
    assert city.agency
    ids, lonlat = city.agency.stop_ids.tolist(), city.agency.stop_lonlat.round(6).tolist()
    names = [
        one_line(name) or id_
        for name, id_ in zip(city.agency.stop_names.tolist(), ids, strict=True)
    ]
    # Yesterday's trips that run past midnight belong to yesterday's timetable.
    rows = [
        (trip, block)
        for trip, block in zip(trips, blocks.tolist(), strict=True)
        if trip.minutes[0] >= 0
    ]
    routes: dict[tuple[str, int], Row] = {}
    for trip, _ in rows:
        ends = " to ".join(dict.fromkeys(names[stop] for stop in trip.stops[[0, -1]]))
        routes.setdefault(trip[:2], _route(len(routes) + 1, trip, ends, notes))
    called = np.unique(np.concatenate([trip.stops for trip, _ in rows])).tolist()
    tables = {
        **about(city, Period.of(city, None, None, None)),
        "stops": [
            {
                "stop_id": ids[s],
                "stop_name": names[s],
                "stop_lat": lonlat[s][1],
                "stop_lon": lonlat[s][0],
            }
            for s in called
        ],
        "routes": list(routes.values()),
        "trips": [
            {
                "route_id": routes[trip[:2]]["route_id"],
                "service_id": "design",
                "trip_id": f"t{number}",
                "trip_headsign": names[trip.stops[-1]],
                "direction_id": trip.direction if trip.shape is not None else "",
                "block_id": f"b{block + 1}",
                "shape_id": "" if trip.shape is None else f"s{trip.shape}",
            }
            for number, (trip, block) in enumerate(rows, 1)
        ],
        "stop_times": [
            call for number, (trip, _) in enumerate(rows, 1) for call in _calls(number, trip, ids)
        ],
        "shapes": [
            {
                "shape_id": f"s{run}",
                "shape_pt_lat": lat,
                "shape_pt_lon": lon,
                "shape_pt_sequence": n,
            }
            for run, course in enumerate(courses)
            for n, (lon, lat) in enumerate(simplified(course.lonlat).round(6).tolist(), 1)
        ],
    }
    write_tables(path, tables)


def _route(number: int, trip: Trip, ends: str, notes: Sequence[str]) -> Row:
    short = len(trip.route) <= LONGEST_SHORT_NAME
    return {
        "route_id": f"r{number}",
        "agency_id": "design",
        "route_short_name": one_line(trip.route) if short else "",
        "route_long_name": ends if short else one_line(trip.route),
        "route_desc": one_line(" ".join(["A plan, not a published service.", *notes])),
        "route_type": trip.route_type,
    }


def _calls(number: int, trip: Trip, ids: Sequence[str]) -> Iterator[Row]:
    seconds = np.rint(60 * trip.minutes).astype(int).tolist()
    for sequence, (stop, second) in enumerate(zip(trip.stops.tolist(), seconds, strict=True), 1):
        times = dict.fromkeys(("arrival_time", "departure_time"), time_of_day(second))
        yield {"trip_id": f"t{number}", **times, "stop_id": ids[stop], "stop_sequence": sequence}
