"""The journeys between bus stops and metro stations, by eq. 6 of Xiong et al. (2019)."""

from collections.abc import Sequence

import numpy as np

from transitopt.models.arrays import Floats
from transitopt.models.kernels.pairs import square_trips
from transitopt.models.kernels.runs import Runs
from transitopt.models.memo import Once
from transitopt.models.passengers.journeys import Journeys, Loads
from transitopt.models.shuttle.community import Community
from transitopt.models.shuttle.logit_assignment import (
    FROM_METRO,
    TO_METRO,
    assign,
    by_direction,
    expected_minutes,
)


def shuttle_journeys(
    community: Community, runs: Runs, metro_min: Floats, logit_per_min: float, wait_min: Floats
) -> Journeys:
    """Return the journeys between all stops, of which those to or from a station have a path.

    Minutes are the expected ride, onward metro and wait. `wait_min` is each route's wait, which
    plays no part in the choice of route. The other arguments are as for `assign`.
    """
    stations = community.stations
    stops = len(community.city.stops)
    expected = Once(expected_minutes, runs, stations, stops, metro_min, logit_per_min, wait_min)

    def minutes() -> Floats:
        riding, waiting = expected()
        return _square(riding + waiting, stations, np.inf)

    def waits() -> Floats:
        return _square(expected()[1], stations, 0.0)

    def loads(trips: Floats) -> Loads:
        wanted = by_direction(square_trips(trips, stops), stations)
        return runs.by_segment(assign(runs, stations, wanted, metro_min, logit_per_min).loads)

    return Journeys(minutes, waits=waits, loads=loads)


def counted_trips(community: Community) -> Floats:
    """Return the city's trips between a bus stop and a station, served or not, and 0 for others."""
    return _square(community.trips, community.stations, 0.0)


def _square(values: Floats, stations: Sequence[int], elsewhere: float) -> Floats:
    """From values by direction, stop and station to an array with a row for each origin."""
    stops = values.shape[1]
    square = np.full((stops, stops), elsewhere)
    square[:, list(stations)] = values[TO_METRO]
    square[list(stations)] = values[FROM_METRO].T
    np.fill_diagonal(square, 0)
    return square
