"""The standard route design problem of Mandl (1980) and Mumford (2013)."""

import math
from collections.abc import Hashable, Mapping
from functools import cached_property, partial
from typing import Any, ClassVar

import numpy as np
from pydantic import Field

from transitopt.models.paths import Paths
from transitopt.models.routes import Route, RouteSet
from transitopt.models.runs import pack
from transitopt.models.settings import Settings, derived
from transitopt.models.transit_times import transfer_shares, transit_times
from transitopt.operators import Operators, route_sets
from transitopt.operators.route_sets import Genome, RouteSpace
from transitopt.problems.base import Problem
from transitopt.problems.design import Design, LazyMetrics


class RoutingParameters(Settings):
    routes: int = derived(ge=1)
    """Number of routes. By default, enough to call at each stop about three times."""
    min_stops: int = Field(2, ge=2)
    """Fewest stops on a route."""
    max_stops: int = derived(ge=2)
    """Most stops on a route. By default, enough to cross the city."""
    transfer_min: float = Field(5.0, ge=0)
    """Penalty for each transfer, in minutes."""


class Routing(Problem[Genome, RoutingParameters]):
    """Passengers' travel time against total route time, for a fixed number of routes."""

    name = "routing"
    parameter_type = RoutingParameters
    metrics: ClassVar = {
        "average_travel_time": "average travel time (min)",
        "total_route_time": "total route time (min)",
        "d0": "direct (%)",
        "d1": "one transfer (%)",
        "d2": "two transfers (%)",
        "dun": "more or no path (%)",
    }
    maximised = frozenset({"d0"})
    default_objectives = ("average_travel_time", "total_route_time")

    @cached_property
    def paths(self) -> Paths:
        return Paths(self.city)

    def derive(self, given: RoutingParameters) -> Mapping[str, Any]:
        stops = len(self.city.stops)
        longest = given.max_stops or max(given.min_stops, min(stops, round(2 * math.sqrt(stops))))
        return {"max_stops": longest, "routes": given.routes or math.ceil(3 * stops / longest)}

    def check(self) -> None:
        self.paths.require_connected(self.city.trips)

    def decode(self, genome: Genome) -> RouteSet:
        ids = self.city.stops
        return RouteSet(Route(tuple(ids[stop] for stop in path)) for path in genome)

    def encode(self, routes: RouteSet) -> Genome:
        pack(self.city, routes)
        return tuple(tuple(self.city.index[stop] for stop in route.stops) for route in routes)

    def key(self, genome: Genome) -> Hashable:
        return tuple(sorted(min(path, path[::-1]) for path in genome))

    def assess(self, routes: RouteSet) -> Design:
        city, limits = self.city, self.parameters
        runs = pack(city, routes)
        minutes, transfers = transit_times(runs, len(city.stops), limits.transfer_min)
        wanted = city.trips > 0
        known = {
            "average_travel_time": minutes[wanted] @ city.trips[wanted] / city.trips.sum(),
            "total_route_time": runs.outward(runs.minutes).sum(),
        }
        sizes = [len(route.stops) for route in routes]
        violations = {
            "unconnected_stops": len(city.stops) - np.isfinite(minutes).sum(axis=1).max(),
            "route_length": sum(max(limits.min_stops - n, n - limits.max_stops, 0) for n in sizes),
            "repeated_routes": len(routes) - len({route.key for route in routes}),
        }
        metrics = LazyMetrics(known, lambda: transfer_shares(transfers, city.trips))
        return Design(routes, metrics, violations)

    def default_operators(self) -> Operators[Genome]:
        limits = self.parameters
        space = RouteSpace(self.paths, limits.routes, limits.min_stops, limits.max_stops)
        return Operators(
            sampling=partial(route_sets.demand_led_routes, space),
            crossovers=[route_sets.swap_routes],
            mutations=[
                partial(route_sets.replace_route, space),
                partial(route_sets.move_end, space),
            ],
        )
