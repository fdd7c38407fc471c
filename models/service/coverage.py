"""What today's lines cover, and how much of it other lines lose."""

from functools import cached_property

import numpy as np
from scipy.sparse import csr_array, eye_array, vstack
from scipy.spatial import KDTree

from transitopt.models.arrays import Flags, Floats, Ints
from transitopt.models.kernels.compiling import njit
from transitopt.models.service.groups import km_to_nearest
from transitopt.models.service.market import TravelMarket
from transitopt.models.service.strategies import Timetabled
from transitopt.models.service.strategy_kernels import Rides

OCCASIONAL_MIN = 60.0
"""A line that runs less often than this does not make up for one that runs more often."""
FURTHER_KM = 0.2


class Coverage:
    """A need is a stop with service today, or a place with trips and such a stop within its walk.

    A stop's need is met by service within `within_km` of it, where people walk at all. `outside_xy`
    are stops with service beyond the area. Those that a stop in service covers today are needs too.
    """

    def __init__(
        self, market: TravelMarket, today: Timetabled, within_km: float, outside_xy: Floats
    ) -> None:
        self.market = market
        self._lines_today = today
        access = market.access
        size = len(market.stops.ids)
        self.today = self._levels(today.rides)
        near = eye_array(size, format="csr")
        of_outside = np.zeros(0, np.int8)
        if market.xy is not None:
            points = KDTree(np.vstack([market.stops.xy, outside_xy]))
            pairs = points.sparse_distance_matrix(
                KDTree(market.stops.xy), within_km * market.stops.margin, output_type="ndarray"
            )
            near = csr_array((np.ones(len(pairs)), (pairs["i"], pairs["j"])), (points.n, size))
            of_outside = (near[size:] @ self.today > 0).astype(np.int8)
        walks = csr_array(
            (np.ones(len(access.stop)), access.stop, access.start), (len(access.start) - 1, size)
        )
        of_places = np.maximum.reduceat(self.today[access.stop], access.start[:-1])
        levels = np.r_[self.today, of_outside, of_places * market.trip_ends.any(axis=0)]
        self.stops = vstack([near, walks], format="csr")[np.flatnonzero(levels)]
        """For each need, the stops that meet it."""
        self.needed: Ints = levels[levels > 0]

    def unmet(self, rides: Rides) -> Flags:
        return _unmet(self._levels(rides), self.stops.indptr, self.stops.indices, self.needed)

    def lost_stops(self, lines: Timetabled) -> Ints:
        return np.flatnonzero((self.today > 0) & (self._levels(lines.rides) == 0))

    def losers(self, lines: Timetabled, residents: Floats) -> tuple[float, float]:
        """The residents left without a stop within their walk, and all who walk further."""
        after = km_to_service(self.market, lines)
        return losers(residents, self._km_today, after, self.market.travellers.access_km)

    def _levels(self, rides: Rides) -> Ints:
        least = np.float32(2 / (self.market.travellers.wait_weight * OCCASIONAL_MIN))
        return _levels(rides.start, rides.stop, rides.rate >= least, len(self.market.stops.ids))

    @cached_property
    def _km_today(self) -> Floats:
        return km_to_service(self.market, self._lines_today)


def km_to_service(market: TravelMarket, lines: Timetabled) -> Floats:
    """Return the straight line from each zone to the nearest stop of some lines, or infinity."""
    assert market.xy is not None
    return km_to_nearest(market.xy, market.stops.xy[np.unique(lines.rides.stop)])


def losers(
    residents: Floats, before_km: Floats, after_km: Floats, walk_km: float
) -> tuple[float, float]:
    """Return the residents left without a stop within `walk_km`, and all who walk further."""
    is_lost = (before_km <= walk_km) & (after_km > walk_km)
    is_further = after_km > before_km + FURTHER_KM
    return float(residents @ is_lost), float(residents @ is_further)


@njit(cache=True)
def _levels(start: Ints, stop: Ints, is_regular: Flags, stops: int) -> Ints:
    """For each stop: 0 without service, 1 with occasional lines only, and else 2."""
    levels = np.zeros(stops, np.int8)
    for run in range(len(is_regular)):
        for call in range(start[run], start[run + 1]):
            levels[stop[call]] = max(levels[stop[call]], 1 + is_regular[run])
    return levels


@njit(cache=True)
def _unmet(levels: Ints, first: Ints, stops: Ints, needed: Ints) -> Flags:
    unmet = np.ones(len(needed), np.bool_)
    for need in range(len(needed)):
        for entry in range(first[need], first[need + 1]):
            if levels[stops[entry]] >= needed[need]:
                unmet[need] = False
                break
    return unmet
