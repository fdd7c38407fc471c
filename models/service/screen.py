"""Whether lines save time, judged on ever larger samples of destinations until one says no."""

import numpy as np
from numpy.random import Generator

from transitopt.models.arrays import Floats, Ints
from transitopt.models.kernels.compiling import njit
from transitopt.models.kernels.lanes import WIDTH
from transitopt.models.service.journeys import Journeys
from transitopt.models.service.strategy_kernels import (
    Rides,
    Walks,
    settle,
    trip_costs,
    weighted_sum,
)

SAMPLES = ((32, 128), (32, 128), (32, 96, 384))
"""Small samples let a search move, and large ones tell small gains. One of these is drawn."""
TOLERANCE_MIN = 0.05
"""A round of the assignment that gains less than this on average is its last."""


class Screen:
    def __init__(self, journeys: Journeys, rng: Generator) -> None:
        sizes = sorted(
            {min(size, len(journeys.trips.ends)) for size in SAMPLES[rng.integers(len(SAMPLES))]}
        )
        samples = [journeys.sample(size, rng) for size in sizes]
        ends = [np.pad(s.ends, (0, -len(s.ends) % WIDTH), constant_values=-1) for s in samples]
        self.blocks = sum(len(sample.count) for sample in samples)
        self.no_limits = np.full(len(samples), np.inf)
        self._arguments = (
            journeys.access,
            journeys.transfers,
            np.concatenate(ends).reshape(-1, WIDTH),
            np.concatenate([sample.count for sample in samples]),
            np.concatenate([sample.on_foot for sample in samples]),
            np.cumsum([0, *(len(sample.count) for sample in samples)]),
            journeys.travellers.unserved_min,
        )

    def minutes(self, rides: Rides, limits: Floats) -> Floats:
        """The total on each sample; infinite from the first that is not below its limit."""
        return _minutes(rides, limits, *self._arguments)


@njit(cache=True, nogil=True)
def _minutes(
    rides: Rides,
    limits: Floats,
    access: Walks,
    transfers: Walks,
    ends: Ints,
    count: Floats,
    on_foot: Floats,
    first: Ints,
    cap: float,
) -> Floats:
    totals, costs = np.full(len(limits), np.inf), np.empty_like(count[0])
    for sample in range(len(limits)):
        minutes = 0.0
        for block in range(first[sample], first[sample + 1]):
            labels = settle(
                rides, access, transfers, ends[block][ends[block] >= 0], cap, TOLERANCE_MIN
            )
            trip_costs(access, labels.board, on_foot[block], costs)
            minutes += weighted_sum(count[block], costs)
        if not minutes < limits[sample]:
            break
        totals[sample] = minutes
    return totals
