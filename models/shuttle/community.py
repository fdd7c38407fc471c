"""A city as a shuttle sees it: one depot, the metro stations, and the ways between them."""

import math
from collections.abc import Container, Iterable, Sequence
from functools import cached_property
from heapq import heappop, heappush
from itertools import pairwise

import numpy as np
from scipy.spatial.distance import cdist

from transitopt.models.arrays import Floats
from transitopt.models.city import City
from transitopt.models.errors import InputError, listed
from transitopt.models.kernels.paths import Path, Paths, without_loops
from transitopt.models.shuttle.disjoint_paths import RoutesThrough
from transitopt.models.shuttle.logit_assignment import by_direction

ANY_STATION = -1
"""Stands for whichever station is nearest, as the goal of a path."""


class Community:
    """Stops go by index. Routes run both ways, so a link's length is the mean of its two."""

    def __init__(
        self, city: City, depot: str | None = None, stations: Sequence[str] | None = None
    ) -> None:
        self.city = city
        self.depot, self.stations = _depot_and_stations(city, depot, stations)
        km = city.links.length_km
        self.paths = Paths(city, (km + km[city.links.reverse]) / 2)
        graph = self.paths.graph
        lengths = np.split(graph.data, graph.indptr[1:-1])
        self.streets = [
            dict(zip(ends, row.tolist(), strict=True))
            for ends, row in zip(self.paths.neighbours, lengths, strict=True)
        ]
        """For each stop, the km to each of its neighbours."""
        self._km_to: dict[int, list[float]] = {}
        self._through: dict[int, Path] = {}
        self.ends = tuple(s for s in self.stations if self.km_to(self.depot)[s] < math.inf)
        """The stations that a bus can reach."""
        if not self.ends:
            raise InputError(
                f'no two-way links join the depot "{city.stops[self.depot]}" to a metro station '
                f"({self.names(self.stations)}). Add links, or name the bus stops at the "
                "stations with stations=ID,ID"
            )

    @cached_property
    def bus_stops(self) -> tuple[int, ...]:
        """Every stop but the stations. The depot is one."""
        return tuple(stop for stop in range(len(self.streets)) if stop not in self.stations)

    @cached_property
    def trips(self) -> Floats:
        """Trips by direction (to the metro, from it), stop and station."""
        return by_direction(self.city.trips, self.stations)

    @cached_property
    def metro_segments(self) -> Floats:
        """The distance between stations, in units of the usual distance to the next one."""
        apart = 1 - np.eye(len(self.stations))
        if self.city.xy is None or len(self.stations) < 3:
            return apart
        km = cdist(*[self.city.xy[list(self.stations)]] * 2)
        spacing = np.median(np.sort(km)[:, 1])
        return km / spacing if spacing > 0 else apart

    def names(self, stops: Iterable[int]) -> str:
        return listed(f'"{self.city.stops[stop]}"' for stop in stops)

    def km_to(self, goal: int) -> list[float]:
        """The shortest distance from each stop to a goal."""
        if goal not in self._km_to:
            goals = self.ends if goal == ANY_STATION else (goal,)
            self._km_to[goal] = np.min([self.paths.costs_from(g) for g in goals], axis=0).tolist()
        return self._km_to[goal]

    def length_km(self, path: Sequence[int]) -> float:
        return sum([self.streets[tail][head] for tail, head in pairwise(path)])

    def is_route(self, path: Path) -> bool:
        """Whether a path follows links from the depot to a station, with no stop twice."""
        return (
            len(set(path)) == len(path) > 1
            and path[0] == self.depot
            and path[-1] in self.ends
            and all(head in self.streets[tail] for tail, head in pairwise(path))
        )

    def way(
        self, start: int, goal: int, avoid: Container[int] = (), within_km: float = math.inf
    ) -> Path:
        """The shortest path that enters no stop of `avoid` but its goal; `()` if none fits."""
        left = self.km_to(goal)
        streets = self.streets
        if left[start] == math.inf:
            return ()
        goals = self.ends if goal == ANY_STATION else (goal,)
        heap: list[tuple[float, float, Path]] = [(left[start], 0.0, (start,))]
        done = set()
        while heap:
            _, km, path = heappop(heap)
            here = path[-1]
            if here in goals:
                return path
            if here in done:
                continue
            done.add(here)
            for stop, segment in streets[here].items():
                if stop in done or (stop in avoid and stop != goal):
                    continue
                if (estimate := km + segment + left[stop]) <= within_km + 1e-9:
                    heappush(heap, (estimate, km + segment, (*path, stop)))
        return ()

    def route_along(self, stops: Iterable[int]) -> Path:
        """A loop-free route from the depot to a station, joining stops by shortest paths."""
        walk = [self.depot]
        for stop in stops:
            walk += (stop,) if stop in self.streets[walk[-1]] else self.way(walk[-1], stop)[1:]
        return without_loops((*walk, *self.way(walk[-1], ANY_STATION)[1:]))

    def shortest_through(self, stop: int) -> Path:
        """The shortest route that calls at a stop, or `()` if no loop-free one does."""
        if stop not in self._through:
            direct = self.route_along([stop]) if self.km_to(self.depot)[stop] < math.inf else ()
            self._through[stop] = direct if stop in direct or not direct else self._disjoint(stop)
        return self._through[stop]

    def shortest_km_through(self, stop: int, within_km: float = math.inf) -> float:
        """That route's length: infinite if there is none, a lower bound if beyond `within_km`."""
        at_least = self.km_to(self.depot)[stop] + self.km_to(ANY_STATION)[stop]
        if at_least > within_km + 1e-9:
            return at_least
        return self.length_km(route) if (route := self.shortest_through(stop)) else math.inf

    @cached_property
    def _disjoint(self) -> RoutesThrough:
        return RoutesThrough(self.paths.graph, self.depot, self.ends)


def _depot_and_stations(
    city: City, depot: str | None, stations: Sequence[str] | None
) -> tuple[int, tuple[int, ...]]:
    depots = _stops(city, "depot", "depot", [depot] if depot else None)
    metro = _stops(city, "metro", "stations", stations)
    lacks = 'no {}: give a stop the role "{}" in the nodes table, or set {}'
    missing = [] if depots else [lacks.format("depot", "depot", "depot=ID")]
    missing += [] if metro else [lacks.format("metro station", "metro", "stations=ID,ID")]
    if missing:
        raise InputError(f"{city.name} has " + ". It has ".join(missing))
    if len(depots) > 1:
        several = listed(city.stops[stop] for stop in depots)
        raise InputError(f"{city.name} has several depots ({several}): choose one with depot=ID")
    if depots[0] in metro:
        if stations:
            raise InputError(f'stop "{city.stops[depots[0]]}" cannot be both depot and station')
        raise InputError(f"depot={depot}: this stop is a metro station; choose a bus stop")
    return depots[0], metro


def _stops(city: City, role: str, key: str, named: Sequence[str] | None) -> tuple[int, ...]:
    """The stops that a parameter names, or else those that have a role."""
    if not named:
        return tuple(stop for stop, held in enumerate(city.roles or ()) if held == role)
    for stop in named:
        if stop not in city.index:
            raise InputError(f'{key}: stop "{stop}" is not in {city.name}')
    return tuple(dict.fromkeys(city.index[stop] for stop in named))
