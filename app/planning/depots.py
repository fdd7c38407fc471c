"""Each vehicle's day as a table: its trips and, from a depot, its pull-outs and pull-ins."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from transitopt.formats.gtfs.writing import Contents, Trip, block_id, time_of_day, trip_ids
from transitopt.models.agency import Agency, is_bus_type
from transitopt.models.errors import InputError
from transitopt.models.service.fleet import deadhead_min
from transitopt.models.stop_finder import StopFinder

FARTHEST_KM = 100.0
SHORTEST_STAY_MIN = 60.0
"""Between two trips, a bus returns to its depot if it could stay there for this long."""
DEPOT = "depot"


class Depot(NamedTuple):
    lon: float
    lat: float
    place: complex
    """In km on the agency's plane, east + 1j * north."""

    @classmethod
    def of(cls, agency: Agency, given: str | Sequence[float]) -> "Depot":
        """Return the depot at a stop of the agency's, by its id or name, or at a LON,LAT."""
        lon, lat = _position(agency, given)
        east, north = agency.plane.to_km(np.array([[lon, lat]]))[0].tolist()
        km = np.hypot(*(agency.plane.to_km(agency.stop_lonlat) - (east, north)).T).min()
        if not km <= FARTHEST_KM:
            example = "{:.4f},{:.4f}".format(*agency.stop_lonlat[0])
            raise InputError(
                f"the depot at {lon:g},{lat:g} is {km:,.0f} km from the nearest stop. Give a place "
                f"near the city, with its longitude first, like {example}"
            )
        return cls(lon, lat, complex(east, north))


def _position(agency: Agency, given: str | Sequence[float]) -> tuple[float, float]:
    text = given if isinstance(given, str) else ",".join(map(str, np.atleast_1d(given)))
    try:
        stops = StopFinder.of_agency(agency).named(text, "stop for the depot")
    except InputError as unknown:
        try:
            lon, lat = map(float, text.split(","))
        except ValueError:
            raise InputError(f"{unknown} (A depot may also be given as LON,LAT.)") from None
        return lon, lat
    return tuple(agency.stop_lonlat[stops[0]].tolist())


def block_rows(
    agency: Agency, feed: Contents, dates: Sequence[str], depot: Depot | None
) -> Iterator[dict[str, Any]]:
    """Yield a row for each trip of each block in turn, and for each drive to or from a depot."""
    places = agency.plane.to_km(agency.stop_lonlat) @ (1, 1j)
    blocks: dict[int, list[tuple[str, Trip]]] = defaultdict(list)
    trips = [trip for trip in feed.trips if trip.arrivals[0] >= 0]
    for id_, trip in zip(trip_ids(trips), trips, strict=True):
        if trip.block is not None:
            blocks[trip.block].append((id_, trip))
    for block in sorted(blocks):
        duties = sorted(blocks[block], key=lambda duty: duty[1].departures[0])
        first = duties[0][1]
        about = {"date": dates[first.day], "block_id": block_id(block)}
        has_depot = depot and is_bus_type(feed.lines[first.line].route_type)
        for before, after in pairwise([None, *duties, None]):
            if depot and has_depot:
                trips_around = before and before[1], after and after[1]
                for row in _at_the_depot(*trips_around, places, depot, feed.stops.ids):
                    yield about | row
            if after:
                id_, trip = after
                start, end = (feed.stops.ids[stop] for stop in trip.stops[[0, -1]])
                row = _row("trip", start, end, trip.departures[0], trip.arrivals[-1])
                yield about | row | {"trip_id": id_, "route": feed.lines[trip.line].number}


def _at_the_depot(
    before: Trip | None, after: Trip | None, places: np.ndarray, depot: Depot, ids: Sequence[str]
) -> Iterator[dict[str, Any]]:
    """The pull-in after one trip and the pull-out before the next, if there is time for them."""

    def drive_min(stop: int) -> int:
        return math.ceil(deadhead_min(places[stop], np.array(depot.place)))

    back = before.arrivals[-1] + drive_min(before.stops[-1]) if before else -math.inf
    leaves = after.departures[0] - drive_min(after.stops[0]) if after else math.inf
    if leaves - back < SHORTEST_STAY_MIN:
        return
    if before:
        yield _row("pull-in", ids[before.stops[-1]], DEPOT, before.arrivals[-1], back)
    if after:
        yield _row("pull-out", DEPOT, ids[after.stops[0]], max(leaves, 0), after.departures[0])


def _row(kind: str, start: str, end: str, leaves: float, arrives: float) -> dict[str, Any]:
    times = {"leaves": time_of_day(leaves), "arrives": time_of_day(arrives)}
    return {"kind": kind, "route": "", "trip_id": "", "from": start, "to": end, **times}
