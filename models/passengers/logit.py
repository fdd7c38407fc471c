"""Passengers who spread over several paths, the more the quicker a path is."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from transitopt.models.arrays import Floats
from transitopt.models.city import City
from transitopt.models.kernels.pairs import square_trips
from transitopt.models.kernels.runs import pack
from transitopt.models.memo import Once
from transitopt.models.passengers.door_to_door import door_to_door
from transitopt.models.passengers.efficient_paths import (
    MINUTES,
    SHARES,
    WAITS,
    call_graph,
    expected_loads,
    expected_values,
)
from transitopt.models.passengers.journeys import Journeys, Loads
from transitopt.models.passengers.part import Part
from transitopt.models.routes import RouteSet
from transitopt.models.settings import LARGE, setting


class PathLogit(Part):
    """A multinomial logit over efficient paths of at most two transfers, after Dial (1971).

    A path is one, two or three rides. Its minutes are the riding, half the headway at each
    boarding of a route that has one, and `transfer_min` for each transfer. Its share of a
    journey's passengers is in proportion to ``exp(-scale_per_min * minutes)``.

    In a city with zones, a trip walks to and from the stops that make it quickest, or all the way.

    Parameters
    ----------
    scale_per_min
        How sharply passengers tell paths apart. At 0.2, a path that is 5 minutes slower than
        another gets 37% as many of them. At 0, all paths are equally likely.
    transfer_min
        The minutes that each transfer adds, on top of its wait.

    Raises
    ------
    InputError
        If an option is unknown or out of range.

    Notes
    -----
    A stop's *distance* is the least minutes from it to the destination, with the rides that are
    left: three before the first boarding, two after it and one after the second. In it, a segment
    takes at least a millionth of a minute. The paths are all those that keep these rules:

    1. A ride ends as soon as it reaches the destination, and does not return to the stop where it
       began.
    2. A transfer is made at a stop whose distance is less than that of the stop where the ride
       began, as it was before boarding, and less than that of every stop passed since.
    3. After a transfer, a ride calls only at stops whose distance, as it was before boarding, is
       less than that of the transfer stop.
    4. Nobody changes to a bus unless the quickest journey on it, with its wait and penalty, is
       quicker than the quickest that stays aboard. So nobody gets off and back on the same bus,
       and a street that two routes share gives one transfer stop, not many.

    So every direct route counts, and no ride comes to a stop that an earlier one passed. A route
    is boarded twice only where that beats staying aboard: past the end of a loop, into its other
    direction, across a detour of its own, or after another route's short cut.

    The quickest path of at most two transfers always keeps the rules, and takes all the passengers
    as the scale grows. Minutes are the mean over the paths, so a new slow route can raise them.
    Waits are not shortened by parallel routes. Paths that overlap count as independent, so on a
    dense network the many paths with transfers draw more passengers than the few direct ones: fit
    the scale and the penalty to the transfers that are observed.
    """

    scale_per_min: float = setting(0.2, ge=0, le=LARGE)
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
            With `minutes`, `transfers` and `waits` as means over the paths, `transfer_shares` and
            `loads`, and `walks` if the city has zones.

        Raises
        ------
        InputError
            If a route has a stop or a link that the city lacks.
        """
        running = RouteSet(routes)
        runs = pack(city, running)
        stops = len(city.stops)
        wait_min = np.array([(route.headway_min or 0.0) / 2 for route in running])
        graph = Once(call_graph, runs, stops, wait_min, self.transfer_min)

        @Once
        def expected() -> Floats:
            return expected_values(graph(), self.scale_per_min)

        def minutes() -> Floats:
            return expected()[MINUTES]

        def waits() -> Floats:
            return expected()[WAITS]

        def shares() -> Floats:
            return expected()[SHARES:]

        def transfers() -> Floats:
            return np.where(np.isinf(minutes()), -1.0, shares()[1] + 2 * shares()[2])

        def loads(trips: Floats) -> Loads:
            aboard = expected_loads(graph(), self.scale_per_min, square_trips(trips, stops))
            return runs.by_segment(aboard)

        journeys = Journeys(minutes, transfers, waits=waits, transfer_shares=shares, loads=loads)
        return door_to_door(city, journeys)
