"""Loads and coverage when a route is just a set of stops (Chen et al. 2022, section 4.3)."""

from typing import Literal, get_args

import numpy as np

from transitopt.models.arrays import Floats, Ints
from transitopt.models.force_field.generator import PackedRoutes
from transitopt.models.kernels.compiling import njit

LoadMeasure = Literal["route", "segment", "turnover"]
"""Trips over the route's stops; each trip over its own links; or links ridden over links driven."""


def route_loads(network: PackedRoutes, trips: Floats, measure: LoadMeasure) -> tuple[Floats, float]:
    """Each route's load (eqs. 17 and 18), and the trips that need no transfer.

    The routes that serve a pair of stops share its trips evenly. No route may list a stop twice.
    """
    sizes = np.diff(network.start)
    links = np.arange(sizes.max(initial=1), dtype=float).clip(1)
    weights = links ** (0, -1, 1)[get_args(LoadMeasure).index(measure)]
    sharers = np.zeros(trips.shape, np.uint8 if len(sizes) < 256 else np.uint32)
    weighted, direct = _loads(*network, trips, weights, sharers)
    divisors = {"route": sizes, "segment": 1, "turnover": (sizes - 1).clip(1)}
    return weighted / divisors[measure], direct


def gini(loads: Floats) -> float:
    """How unevenly routes are loaded, from 0 to nearly 1 (eq. 20)."""
    count = len(loads)
    total = loads.sum()
    if not total:
        return 0.0
    ranked = (np.arange(1, count + 1) * np.sort(loads)).sum()
    return max(0.0, float(2 * ranked / (count * total) - (count + 1) / count))


def trips_within_one_transfer(network: PackedRoutes, trips: Floats) -> float:
    """The trips that one route serves, or two routes that share a stop."""
    return _within_one_transfer(*network, trips)


def served_in_turn(network: PackedRoutes, trips: Floats) -> Floats:
    """The percent of trips that need no transfer, as each route in turn is added (Figure 9)."""
    waiting = trips.copy()
    served = []
    for path in network.paths():
        pairs = np.ix_(path, path)
        served.append(waiting[pairs].sum())
        waiting[pairs] = 0
    return 100 * np.cumsum(served) / trips.sum()


@njit(cache=True, nogil=True)
def _loads(
    start: Ints, stop: Ints, trips: Floats, weights: Floats, sharers: Ints
) -> tuple[Floats, float]:
    for route in range(len(start) - 1):
        for i in range(start[route], start[route + 1]):
            for j in range(start[route], start[route + 1]):
                sharers[stop[i], stop[j]] += 1
    loads = np.zeros(len(start) - 1)
    direct = 0.0
    for route in range(len(loads)):
        load = 0.0
        for i in range(start[route], start[route + 1]):
            for j in range(start[route], start[route + 1]):
                share = trips[stop[i], stop[j]] / sharers[stop[i], stop[j]]
                direct += share
                load += share * weights[abs(i - j)]
        loads[route] = load
    return loads, direct


@njit(cache=True, nogil=True)
def _within_one_transfer(start: Ints, stop: Ints, trips: Floats) -> float:
    size = len(trips)
    direct = np.zeros((size, size), np.bool_)
    for route in range(len(start) - 1):
        for i in range(start[route], start[route + 1]):
            for j in range(start[route], start[route + 1]):
                direct[stop[i], stop[j]] = True
    reached = np.zeros((size, size), np.bool_)
    onward = np.empty(size, np.bool_)
    for route in range(len(start) - 1):
        onward[:] = False
        for i in range(start[route], start[route + 1]):
            for other in range(size):
                onward[other] |= direct[stop[i], other]
        for i in range(start[route], start[route + 1]):
            for other in range(size):
                reached[stop[i], other] |= onward[other]
    total = 0.0
    for origin in range(size):
        for other in range(size):
            total += trips[origin, other] * reached[origin, other]
    return total
