"""Trips at the agency's stops: the buses that they need, and how long passengers take on them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from transitopt.formats.gtfs.clock import Window
from transitopt.formats.gtfs.modes import mode_of
from transitopt.models.agency import Agency
from transitopt.models.arrays import Floats, Ints
from transitopt.models.city import City
from transitopt.models.geo import Plane
from transitopt.models.links import Links
from transitopt.models.service.clock import Comparison, Connections, Riders
from transitopt.models.service.market import Travellers, TravelMarket
from transitopt.models.service.scheduling import Duties
from transitopt.solvers.exact.blocks import blocks_of

EMPTY_MIN_PER_KM = 1.3 * 60 / 25
"""Empty running is 1.3 times the straight line, at 25 km/h."""
SAME_PLACE_KM = 0.1
LEAVING_MIN = 30.0


class Trip(NamedTuple):
    route: str
    route_type: int
    stops: Ints
    minutes: Floats
    """After midnight."""
    direction: int = 0
    shape: int | None = None

    @property
    def is_bus(self) -> bool:
        return mode_of(self.route_type) is None

    def is_in(self, window: Window) -> bool:
        return bool(self.minutes[0] < window.end and self.minutes[-1] > window.start)


def todays_trips(agency: Agency) -> list[Trip]:
    calls = (
        np.split(values, agency.trip_start[1:-1])
        for values in (agency.call_stop, agency.call_minute)
    )
    return [*map(Trip, agency.trip_route.tolist(), agency.trip_type.tolist(), *calls)]


def empty_minutes(lonlat: Floats) -> Floats:
    xy = Plane.around(lonlat).to_km(lonlat)
    km = cdist(xy, xy)
    return EMPTY_MIN_PER_KM * km * (km > SAME_PLACE_KM)


def blocks(trips: Sequence[Trip], agency: Agency, layover_percent: float) -> tuple[Ints, float]:
    """The bus of each trip, and the minutes that buses drive empty between trips."""
    if not trips:
        return np.zeros(0, int), 0.0
    places, ends = np.unique([trip.stops[[0, -1]] for trip in trips], return_inverse=True)
    origin, destination = ends.reshape(-1, 2).T
    leaves, arrives = np.array([trip.minutes[[0, -1]] for trip in trips]).T
    free, empty = (
        arrives + (arrives - leaves) * layover_percent / 100,
        empty_minutes(agency.stop_lonlat[places]),
    )
    block = blocks_of(Duties(origin, destination, leaves, free, empty))
    order = np.lexsort((leaves, block))
    follows = block[order][1:] == block[order][:-1]
    return block, float(empty[destination[order][:-1], origin[order][1:]] @ follows)


class Passengers:
    """The city's trips, on foot to the agency's own stops and then by a timetable."""

    def __init__(self, city: City, travellers: Travellers) -> None:
        assert city.agency and city.lonlat is not None
        ids, nothing = tuple(city.agency.stop_ids.tolist()), np.zeros(0, int)
        xy, no_demand = (
            Plane.around(city.lonlat).to_km(city.agency.stop_lonlat),
            np.zeros((len(ids),) * 2),
        )
        unmerged = City(
            city.name, ids, Links(nothing, nothing, np.zeros(0)), no_demand, xy, zones=city.zones
        )
        self.riders = Riders(TravelMarket(unmerged, travellers))

    def compared(self, before: Sequence[Trip], after: Sequence[Trip], until: float) -> Comparison:
        """For people who leave in the half hour before some minute."""
        timetables = (_connections(trips, until - LEAVING_MIN) for trips in (before, after))
        return Comparison.of(
            *(self.riders.minutes(timetable, LEAVING_MIN) for timetable in timetables)
        )


def _connections(trips: Sequence[Trip], zero: float) -> Connections:
    stop, minute = (np.concatenate([trip[part] for trip in trips]) for part in (2, 3))
    trip, minute = (
        np.repeat(np.arange(len(trips)), [len(t.stops) for t in trips]),
        (minute - zero).astype(np.float32),
    )
    hops = np.flatnonzero(
        (trip[1:] == trip[:-1]) & (minute[:-1] >= 0) & (minute[:-1] < 5 * LEAVING_MIN)
    )
    hops = hops[np.argsort(minute[hops], kind="stable")]
    return Connections(
        stop[hops].astype(np.int32),
        stop[hops + 1].astype(np.int32),
        minute[hops],
        minute[hops + 1],
        trip[hops],
    )
