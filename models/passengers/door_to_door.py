"""Journeys between zones, from a model that knows only those between stops."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from transitopt.models.arrays import Flags, Floats, Ints
from transitopt.models.city import City
from transitopt.models.kernels.compiling import njit
from transitopt.models.kernels.pairs import square_trips
from transitopt.models.memo import Memo, Once
from transitopt.models.passengers.journeys import Journeys, Loads
from transitopt.models.service.market import Travellers, TravelMarket
from transitopt.models.service.strategy_kernels import Walks

CITIES_KEPT = 8
"""Enough for a problem's scenarios or periods, while each holds arrays over all pairs of zones."""


def door_to_door(city: City, between_stops: Journeys) -> Journeys:
    """Return the journeys between a city's zones, or `between_stops` if it has none.

    A trip takes the two different stops that make its walks and its journey between them the
    quickest, or is walked all the way if that is no slower. The walks are those of `Travellers`
    with its defaults. Transfers, waits and loads are those between the chosen stops.
    """
    if city.zones is None or city.xy is None:
        return between_stops
    zones = _BetweenZones(city, between_stops)
    optional = {name: getattr(zones, name) for name in _PASSED_ON if between_stops.has(name)}
    return Journeys(zones.minutes, walks=zones.walks, **optional)


def walking_key(city: City) -> tuple[str, bool]:
    """Return what a city's walks depend on. Having a timetable changes them for remote zones."""
    return city.fingerprint, bool(city.timetable)


_PASSED_ON = ("transfers", "waits", "transfer_shares", "loads")


class _Walking(NamedTuple):
    access: Walks
    all_the_way: Floats
    """The minutes between every two zones; infinite where that is too far."""


class _Chosen(NamedTuple):
    """For every two zones, the quickest journey."""

    minutes: Floats
    by_bus: Flags
    first_walk: Ints
    """Its position in the access walks. It means nothing unless the journey is `by_bus`."""
    last_walk: Ints


_cache_of_walks: Memo[tuple[str, bool], _Walking] = Memo(CITIES_KEPT)


def _walking(city: City, _: object) -> _Walking:
    market = TravelMarket(city, Travellers())
    on_foot = market.on_foot(np.arange(len(market.demand))).astype(float)
    on_foot[on_foot >= market.travellers.unserved_min] = np.inf
    return _Walking(market.access._replace(cost=market.access.cost.astype(float)), on_foot)


class _BetweenZones:
    def __init__(self, city: City, between_stops: Journeys) -> None:
        self._stops = len(city.stops)
        self._between_stops = between_stops
        self._walking = _cache_of_walks.get(walking_key(city), partial(_walking, city))
        self._chosen = Once(_choose, self._walking, between_stops)

    def minutes(self) -> Floats:
        return self._chosen().minutes

    def transfers(self) -> Any:
        transfers = self._of_the_ride(self._between_stops.transfers)
        transfers[np.isinf(self.minutes())] = -1
        return transfers

    def waits(self) -> Floats:
        return self._of_the_ride(self._between_stops.waits)

    def walks(self) -> Floats:
        chosen = self._chosen()
        walk_min = self._walking.access.cost
        at_the_ends = walk_min[chosen.first_walk] + walk_min[chosen.last_walk]
        all_the_way = np.where(np.isfinite(chosen.minutes), chosen.minutes, 0.0)
        return np.where(chosen.by_bus, at_the_ends, all_the_way)

    def transfer_shares(self) -> Floats:
        chosen = self._chosen()
        shares = np.array([self._of_the_ride(each) for each in self._between_stops.transfer_shares])
        is_walked = np.isfinite(chosen.minutes) & ~chosen.by_bus
        np.fill_diagonal(is_walked, False)
        shares[0, is_walked] = 1
        return shares

    def loads(self, trips: Floats) -> Loads:
        by_bus = self._chosen().by_bus
        riders = square_trips(trips, len(by_bus))[by_bus]
        first, last = self._chosen_stops()
        at_stops = np.zeros((self._stops, self._stops))
        np.add.at(at_stops, (first[by_bus], last[by_bus]), riders)
        return self._between_stops.replaced(trips=at_stops).loads

    def _chosen_stops(self) -> tuple[Ints, Ints]:
        chosen = self._chosen()
        stop = self._walking.access.stop
        return stop[chosen.first_walk], stop[chosen.last_walk]

    def _of_the_ride(self, between_stops: Any) -> Any:
        """An array's value between each journey's stops; 0 for journeys without a bus."""
        return np.where(self._chosen().by_bus, between_stops[self._chosen_stops()], 0)


def _choose(walking: _Walking, between_stops: Journeys) -> _Chosen:
    from_stops = np.array(between_stops.minutes.T, order="C")
    # Else two walks that meet at a stop would pass for a ride, however long they are.
    np.fill_diagonal(from_stops, np.inf)
    to_zones, last_walks = _best_walks(walking.access, from_stops)
    riding, first_walk = _best_walks(walking.access, np.ascontiguousarray(to_zones.T))
    destinations = np.arange(len(riding))
    last_walk = last_walks[destinations, walking.access.stop[first_walk]]
    by_bus = riding < walking.all_the_way
    return _Chosen(np.minimum(riding, walking.all_the_way), by_bus, first_walk, last_walk)


@njit(cache=True, nogil=True)
def _best_walks(access: Walks, minutes: Floats) -> tuple[Floats, Ints]:
    """From a row for each stop to a row for each zone: the least minutes, and their walk."""
    shape = (len(access.start) - 1, minutes.shape[1])
    least = np.full(shape, np.inf)
    taken = np.zeros(shape, np.int32)
    for zone in range(shape[0]):
        for walk in range(access.start[zone], access.start[zone + 1]):
            onward = minutes[access.stop[walk]]
            for column in range(shape[1]):
                whole = access.cost[walk] + onward[column]
                if whole < least[zone, column]:
                    least[zone, column] = whole
                    taken[zone, column] = walk
    return least, taken
