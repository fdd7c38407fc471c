"""Operators on a fixed number of simple paths, the genome of `routing`.

Each takes a `RouteSpace` first; bind it with `functools.partial` to get a plain operator.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.random import Generator

from transitopt.models.paths import Path, Paths
from transitopt.operators import pick

Genome = tuple[Path, ...]
"""For each route, the indices of its stops."""


@dataclass(frozen=True)
class RouteSpace:
    """The streets and the limits within which routes are drawn."""

    paths: Paths
    routes: int
    min_stops: int
    max_stops: int

    @cached_property
    def cumulative_trips(self) -> np.ndarray:
        return self.paths.city.trips.cumsum()


def demand_led_routes(space: RouteSpace, rng: Generator) -> Genome:
    """Routes that each start as the fastest path of a random trip."""
    return tuple(_route_for_a_trip(space, rng) for _ in range(space.routes))


def swap_routes(first: Genome, second: Genome, rng: Generator) -> tuple[Genome, Genome]:
    """Trade one route."""
    i, j = rng.integers(len(first)), rng.integers(len(second))
    return (*first[:i], second[j], *first[i + 1 :]), (*second[:j], first[i], *second[j + 1 :])


def replace_route(space: RouteSpace, genome: Genome, rng: Generator) -> Genome:
    position = rng.integers(len(genome))
    return (*genome[:position], _route_for_a_trip(space, rng), *genome[position + 1 :])


def move_end(space: RouteSpace, genome: Genome, rng: Generator) -> Genome:
    position = rng.integers(len(genome))
    route = genome[position][:: pick((1, -1), rng)]
    route = _grown(space, route[rng.integers(2) :], len(route) + pick((-1, 0, 1), rng), rng)
    return (*genome[:position], route, *genome[position + 1 :]) if len(route) > 1 else genome


def _route_for_a_trip(space: RouteSpace, rng: Generator) -> Path:
    trip = np.searchsorted(
        space.cumulative_trips, rng.random() * space.cumulative_trips[-1], "right"
    )
    path = space.paths.between(*divmod(int(trip), len(space.paths.neighbours)))
    size = int(rng.integers(space.min_stops, space.max_stops + 1))
    return _grown(space, path[: space.max_stops], size, rng)


def _grown(space: RouteSpace, route: Path, size: int, rng: Generator) -> Path:
    for _ in range(2):
        while len(route) < size:
            onward = [stop for stop in space.paths.neighbours[route[-1]] if stop not in route]
            if not onward:
                break
            route = (*route, pick(onward, rng))
        route = route[::-1]
    return route
