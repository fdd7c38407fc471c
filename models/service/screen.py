"""Whether lines save time, judged on ever larger samples of destinations until one says no."""

from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from transitopt.models.arrays import Floats, Ints
from transitopt.models.kernels.compiling import njit
from transitopt.models.kernels.lanes import WIDTH, load, minimum, store, where_less
from transitopt.models.service.market import OUTSIDE_BAND, TravelMarket
from transitopt.models.service.strategy_kernels import (
    Rides,
    Walks,
    settle,
    trip_costs,
    weighted_sum,
)
from transitopt.models.service.timed_transfers import Connected

SAMPLES = (32, 96, 384)
"""With a last one of 128, the moves that pass late in a search add up to a loss."""
BATCH = 12
"""The networks that one call can time."""
TOLERANCE_MIN = 0.05
"""A round of the assignment that gains less than this on average is its last."""


class Screen:
    def __init__(
        self, market: TravelMarket, rng: Generator, sizes: Sequence[int] = SAMPLES
    ) -> None:
        sizes = sorted({min(size, len(market.trips.ends)) for size in sizes})
        samples = [market.sample(size, rng) for size in sizes]
        ends = [np.pad(s.ends, (0, -len(s.ends) % WIDTH), constant_values=-1) for s in samples]
        self.blocks = sum(len(sample.count) for sample in samples)
        self.no_limits = np.full(len(samples), np.inf)
        self._walks = market.access, market.transfers
        self._arguments = (
            np.concatenate(ends).reshape(-1, WIDTH),
            np.concatenate([sample.count for sample in samples]),
            np.concatenate([sample.on_foot for sample in samples]),
            np.cumsum([0, *(len(sample.count) for sample in samples)]),
            market.travellers.unserved_min,
            *market.band,
        )

    def minutes(self, networks: Sequence[Rides], limits: Sequence[Floats]) -> Floats:
        """Each one's total on each sample; infinite from the first that is not below its limit."""
        padded = (*networks, *[networks[0]] * (BATCH - len(networks)))
        return _minutes(padded, np.array(limits), *self._walks, *self._arguments)

    def minutes_of(self, network: Connected) -> Floats:
        """Return the total on each sample of one network that has transfers of its own."""
        walks = self._walks[0], network.transfers
        return _minutes((network.rides,), self.no_limits[None], *walks, *self._arguments)[0]


@njit(cache=True, nogil=True)
def _minutes(
    networks: tuple[Rides, ...],
    limits: Floats,
    access: Walks,
    transfers: Walks,
    ends: Ints,
    count: Floats,
    on_foot: Floats,
    first: Ints,
    cap: float,
    low: float,
    high: float,
) -> Floats:
    totals = np.full(limits.shape, np.inf)
    costs = np.empty_like(count[0])
    for trial in range(len(limits)):
        for sample in range(limits.shape[1]):
            if limits[trial, sample] <= 0:
                break
            minutes = 0.0
            for block in range(first[sample], first[sample + 1]):
                some = ends[block][ends[block] >= 0]
                labels = settle(networks[trial], access, transfers, some, cap, TOLERANCE_MIN)
                trip_costs(access, labels.board, on_foot[block], costs)
                for place in range(len(costs) if low > 0 or high < cap else 0):
                    whole = load(costs, place)
                    beyond = minimum(whole, high) - low
                    within = where_less(beyond, 0, 0, beyond)
                    store(costs, place, within + (whole - within) * OUTSIDE_BAND)
                minutes += weighted_sum(count[block], costs)
            if not minutes < limits[trial, sample]:
                break
            totals[trial, sample] = minutes
    return totals
