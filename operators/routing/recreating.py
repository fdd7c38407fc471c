"""Whole routes, judged by what their direct rides save against the quickest way with a transfer."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from transitopt.models.arrays import Floats, Ints
from transitopt.models.kernels.compiling import njit
from transitopt.models.kernels.paths import Path
from transitopt.models.routing.streets import ABSENT, Streets
from transitopt.operators.routing.walker import RouteSpace

BEAM = 300
"""The unfinished routes of each length that are followed further."""


class DirectRides(NamedTuple):
    """With a row for each route, and a column for every two of its calls."""

    pairs: Ints
    """The two stops, the lower first, as a flat index."""
    ticks: Floats


class Savings:
    """A `cost` holds the ticks of each pair of stops, and is laid out like `DirectRides.pairs`."""

    def __init__(self, space: RouteSpace) -> None:
        self.streets = space.streets
        trips = space.paths.city.trips
        self.trips = (trips + trips.T).astype(np.float32)
        quickest = np.minimum(space.paths.matrix * space.ticks_per_min, ABSENT)
        self.unserved = (quickest + space.streets.transfer).astype(np.float32).ravel()
        self._calls = np.triu_indices(self.streets.width, 1)

    def stops(self, routes: Sequence[Path]) -> Ints:
        """A table in which a short route repeats its last stop."""
        width = self.streets.width
        return np.array([[*path, *path[-1:] * (width - len(path))] for path in routes])

    def pair(self, one: Ints, other: Ints) -> Ints:
        return np.minimum(one, other) * len(self.trips) + np.maximum(one, other)

    def rides(self, routes: Sequence[Path]) -> DirectRides:
        stops = self.stops(routes)
        (first, last) = self._calls
        clock = np.zeros(stops.shape, np.float32)
        clock[:, 1:] = self.streets.link_ticks[stops[:, :-1], stops[:, 1:]].cumsum(axis=1)
        ticks = np.where(clock[:, last] < ABSENT, clock[:, last] - clock[:, first], ABSENT)
        return DirectRides(self.pair(stops[:, first], stops[:, last]), ticks)

    def cost(self, rides: DirectRides, of: slice | Ints) -> Floats:
        """With some of the routes running."""
        cost = self.unserved.copy()
        np.minimum.at(cost, rides.pairs[of].ravel(), rides.ticks[of].ravel())
        return cost

    def gains(self, rides: DirectRides, cost: Floats) -> Floats:
        """What each route would save."""
        saved = np.maximum(cost[rides.pairs] - rides.ticks, 0)
        return (self.trips.flat[rides.pairs] * saved).sum(axis=1)

    def new_route(self, cost: Floats, noise: float, rng: Generator) -> Path:
        """One that saves much, when trips count by up to a share more or less; or `()`."""
        upper = np.triu(cost.reshape(self.trips.shape), 1)
        weights = self.trips * (1 + noise * (2 * rng.random(self.trips.shape, np.float32) - 1))
        return tuple(_by_beam(self.streets, weights, upper + upper.T).tolist())


@njit(cache=True, nogil=True)
def _by_beam(streets: Streets, weights: Floats, cost: Floats) -> Ints:
    width = streets.max_stops
    starts = np.flatnonzero(streets.terminal)
    stops = np.zeros((len(starts), width), np.int32)
    clocks = np.zeros((len(starts), width), np.float32)
    stops[:, 0], values = starts, np.zeros(len(starts), np.float32)
    best = stops[0, :0].copy()
    most = -1.0
    for size in range(1, width):
        room = len(values) * streets.neighbours.shape[1]
        count = 0
        grown = np.empty(room, np.float32)
        onward = np.empty((room, 2), np.int32)
        for row in range(len(values)):
            last = stops[row, size - 1]
            for stop in streets.neighbours[last, : streets.degree[last]]:
                arrival = clocks[row, size - 1] + np.float32(streets.link_ticks[last, stop])
                value = values[row]
                is_new = True
                for call in range(size):
                    earlier = np.uint32(stops[row, call])
                    saved = cost[stop, earlier] - arrival + clocks[row, call]
                    value += weights[stop, earlier] * max(saved, np.float32(0))
                    is_new &= earlier != stop
                grown[count] = value
                onward[count, 0] = row
                onward[count, 1] = stop
                count += is_new
        chosen = np.argpartition(-grown[:count], BEAM)[:BEAM] if count > BEAM else np.arange(count)
        stops = stops[onward[chosen, 0]]
        clocks = clocks[onward[chosen, 0]]
        values = grown[chosen]
        for row in range(len(chosen)):
            stop = stops[row, size] = onward[chosen[row], 1]
            clocks[row, size] = (
                clocks[row, size - 1] + streets.link_ticks[stops[row, size - 1], stop]
            )
            if values[row] > most and streets.terminal[stop] and size + 1 >= streets.min_stops:
                best = stops[row, : size + 1].copy()
                most = values[row]
    return best
