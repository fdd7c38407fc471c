"""Passengers who all take the quickest path."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from transitopt.models.arrays import Floats, Ints
from transitopt.models.city import City
from transitopt.models.kernels.compiling import njit
from transitopt.models.kernels.pairs import square_trips
from transitopt.models.kernels.runs import Runs, pack
from transitopt.models.kernels.transit_times import TIE_MIN, transit_times
from transitopt.models.memo import Once
from transitopt.models.passengers.door_to_door import door_to_door
from transitopt.models.passengers.journeys import Journeys, Loads
from transitopt.models.passengers.part import Part
from transitopt.models.routes import RouteSet
from transitopt.models.settings import LARGE, setting


class QuickestPath(Part):
    """Everyone takes the quickest path, with a penalty for each transfer and no waiting.

    This is the model of the routing benchmarks (Mandl 1980; Mumford 2013). Headways play no part.
    Of equally quick paths, one with the fewest transfers carries all the passengers. Riding on
    past the end of a loop counts as a transfer.

    In a city with zones, a trip walks to and from the stops that make it quickest, or all the way.

    Parameters
    ----------
    transfer_min
        The minutes that each transfer adds.

    Raises
    ------
    InputError
        If an option is unknown or out of range.
    """

    transfer_min: float = setting(5.0, ge=0, le=LARGE)

    def __call__(self, city: City, routes: Iterable[Any]) -> Journeys:
        """Return the journeys on `routes`.

        Parameters
        ----------
        city
            The stops and links, and perhaps zones.
        routes
            A `RouteSet`, or what makes one.

        Returns
        -------
        Journeys
            With `minutes`, whole `transfers` and `loads`, and `walks` if the city has zones.

        Raises
        ------
        InputError
            If a route has a stop or a link that the city lacks.
        """
        runs = pack(city, RouteSet(routes))
        return door_to_door(city, quickest_journeys(runs, len(city.stops), self.transfer_min))


def quickest_journeys(runs: Runs, stops: int, transfer_min: float) -> Journeys:
    """Return the quickest journeys between all stops, on routes that are already packed."""
    times = Once(transit_times, runs, stops, transfer_min)

    def minutes() -> Floats:
        return times()[0]

    def transfers() -> Ints:
        return times()[1]

    def loads(trips: Floats) -> Loads:
        rides = np.ascontiguousarray(transfers() + 1)
        np.fill_diagonal(rides, 0)
        least = np.ascontiguousarray(minutes())
        aboard = _aboard(runs, least, rides, square_trips(trips, stops))
        return runs.by_segment(aboard)

    return Journeys(minutes, transfers, loads=loads)


@njit(cache=True, nogil=True)
def _aboard(runs: Runs, minutes: Floats, rides: Ints, trips: Floats) -> Floats:
    """The passengers who arrive aboard at each call. It uses `trips` up.

    A quickest path of k rides is one of k - 1 rides and one more. So the trips that take the most
    rides are loaded on their last, and then count as trips to the stop where that one begins.
    """
    aboard = np.zeros(len(runs.stop))
    for origin in range(len(trips)):
        ending = trips[origin]
        for count in range(rides[origin].max(), 0, -1):
            board, alight = _last_rides(runs, minutes[origin], rides[origin], count)
            for stop in range(len(trips)):
                if board[stop] < 0:
                    continue
                ending[runs.stop[board[stop]]] += ending[stop]
                for call in range(board[stop] + 1, alight[stop] + 1):
                    aboard[call] += ending[stop]
    return aboard


@njit(cache=True, nogil=True)
def _last_rides(runs: Runs, minutes: Floats, rides: Ints, count: int) -> tuple[Ints, Ints]:
    """For each stop that is `count` rides away, the calls at which the last begins and ends."""
    board = np.full(len(rides), -1)
    alight = np.full(len(rides), -1)
    earliest = np.full(len(rides), np.inf)
    for run in range(len(runs.route)):
        clock = np.inf
        boarded = -1
        for call in range(runs.start[run], runs.start[run + 1]):
            stop = runs.stop[call]
            clock += runs.minutes[call]
            if rides[stop] == count and clock < earliest[stop] - TIE_MIN:
                earliest[stop] = clock
                board[stop] = boarded
                alight[stop] = call
            if rides[stop] == count - 1 and minutes[stop] < clock + TIE_MIN:
                clock = minutes[stop]
                boarded = call
    return board, alight
