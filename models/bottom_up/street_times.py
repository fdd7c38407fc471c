"""Travel time by real stops, roads and transfers: the yardstick for the block model."""

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from transitopt.models.arrays import Floats, Ints
from transitopt.models.city import City
from transitopt.models.kernels.runs import Runs
from transitopt.models.kernels.transit_times import transit_times
from transitopt.models.positions import km_positions, trip_ends

STOPS_IN_REACH = 8


def minutes_between(
    city: City, runs: Runs, bus_kmh: float, walk_kmh: float, wait_min: float
) -> Floats:
    """The minutes from each zone (or stop) to each, when a boarding costs `wait_min`.

    A trip walks straight to and from any of the served stops nearest its ends, or walks all the
    way if that is quicker.
    """
    places, _ = trip_ends(city)
    minutes = cdist(places, places) * (60 / walk_kmh)
    served, stop = np.unique(runs.stop, return_inverse=True)
    if len(served):
        timed = runs._replace(stop=stop.astype(np.int32), minutes=runs.km * (60 / bus_kmh))
        aboard = transit_times(timed, len(served), wait_min)[0]
        ranks = range(1, min(STOPS_IN_REACH, len(served)) + 1)
        km, near = KDTree(km_positions(city)[served]).query(places, k=ranks)
        walks = km * (60 / walk_kmh)
        by_bus = _after_a_walk(_after_a_walk(aboard.T, near, walks).T, near, walks) + wait_min
        np.minimum(minutes, by_bus, out=minutes)
    return minutes


def _after_a_walk(minutes: Floats, near: Ints, walks: Floats) -> Floats:
    """From a row for each stop to a row for each place, by the best of the stops near it."""
    rows = np.ascontiguousarray(minutes)
    best = np.full((len(near), rows.shape[1]), np.inf)
    for stops, walk in zip(near.T, walks.T, strict=True):
        np.minimum(best, rows[stops] + walk[:, None], out=best)
    return best
