"""A fixed number of routes, judged by the passengers' travel time and the routes' own."""

from collections.abc import Hashable, Mapping
from functools import cached_property, partial
from typing import Any, ClassVar

import numpy as np

from transitopt.models.arrays import Flags
from transitopt.models.kernels.paths import Path, Paths, oriented
from transitopt.models.kernels.runs import pack
from transitopt.models.memo import Memo
from transitopt.models.passengers.journeys import Passengers
from transitopt.models.passengers.quickest import QuickestPath
from transitopt.models.routes import Route, RouteSet
from transitopt.models.routing.length_bound import least_route_min
from transitopt.models.routing.travel_bound import least_travel_min
from transitopt.models.settings import Settings, setting
from transitopt.operators import Operators, routing
from transitopt.operators.routing import Genome, RouteSpace
from transitopt.problems.derived import city_property
from transitopt.problems.design import Design
from transitopt.problems.problem import Problem
from transitopt.problems.routing import limits
from transitopt.problems.routing.evaluator import RoutingEvaluator
from transitopt.problems.routing.kernel_scoring import KernelScoring
from transitopt.problems.routing.parameters import RoutingParameters
from transitopt.problems.routing.scoring import ROUTE_TIME, TRAVEL, Scoring
from transitopt.problems.routing.statement import formulate
from transitopt.problems.signatures import takes


class _Effort(Settings):
    seconds: float = setting(0.0, ge=0, le=1e9)


class Routing(Problem[Genome, RoutingParameters]):
    """Passengers' travel time against total route time, for a fixed number of routes.

    This is the problem of Mandl (1980), under the rules of Mumford (2013). A genome is a tuple of
    routes, each a tuple of positions in ``city.stops``.
    """

    name = "routing"
    parameter_type = RoutingParameters
    formulate = staticmethod(formulate)
    metrics: ClassVar = {
        TRAVEL: "average travel time (min)",
        ROUTE_TIME: "total route time (min)",
        "d0": "direct (%)",
        "d1": "one transfer (%)",
        "d2": "two transfers (%)",
        "dun": "more or no path (%)",
    }
    maximised = frozenset({"d0"})
    default_objectives = (TRAVEL, ROUTE_TIME)
    default_solvers = ("anneal", "anneal")
    line_violations = ("route_length", "ends_off_terminals")
    evaluator_type = RoutingEvaluator

    @takes(RoutingParameters)
    def __init__(self) -> None: ...

    def derive(self, given: RoutingParameters) -> Mapping[str, Any]:
        return limits.suggested(self, given)

    def check(self) -> None:
        trips = self.city.trips
        self.city.require_trips()
        has_trips = (trips > 0).any(axis=0) | (trips > 0).any(axis=1)
        self.paths.require_connected(trips)
        self.paths.require_connected(np.outer(has_trips, has_trips))
        limits.require_coverable(self)
        limits.require_fixable(self)

    @classmethod
    def parameters_for(cls, routes: RouteSet) -> Mapping[str, Any]:
        return {"routes": len(routes), "max_stops": max(len(route.stops) for route in routes)}

    def decode(self, genome: Genome) -> RouteSet:
        return RouteSet(map(self.route_along, genome))

    def encode(self, routes: RouteSet) -> Genome:
        routes = RouteSet(route for route in routes if not route.fixed)
        pack(self.city, routes)
        return tuple(tuple(self.city.index[stop] for stop in route.stops) for route in routes)

    def key(self, genome: Genome) -> Hashable:
        return tuple(sorted(map(oriented, genome)))

    def default_passengers(self) -> Passengers:
        return QuickestPath(transfer_min=self.parameters.transfer_min)

    def assess(self, routes: RouteSet) -> Design:
        return self._scoring.design(routes)

    def default_operators(self) -> Operators[Genome]:
        space = self.space
        passengers = self.objectives != (ROUTE_TIME,)
        searches = routing.local_searches(space, passengers, ROUTE_TIME in self.objectives)
        return Operators(
            sampling=partial(routing.demand_led_routes, space),
            crossovers=[routing.uniform_routes, routing.trade_route, routing.covering_routes],
            mutations=[*routing.single_moves(space), *searches],
            repair=partial(routing.repair, space),
        )

    def proven_bounds(self, seconds: float = 0.1) -> dict[str, float]:
        """Return bounds on the two built-in objectives, unless the model has been changed.

        A user's rules only take designs away, so the bounds hold under any.
        """
        found: dict[str, float] = {}
        if not self._evaluator.assumptions.built_in_model:
            return found
        given = self.parameters
        fixed = tuple(self.fixed_paths)
        free = given.routes - len(fixed)
        most = min(given.max_stops, int(self.needed.sum()))
        share = _Effort.checked({"seconds": seconds}).seconds / len(self.objectives)
        if TRAVEL in self.objectives:
            found[TRAVEL] = least_travel_min(
                self.paths, free, most, self.transfer_min, fixed, share
            )
        if ROUTE_TIME in self.objectives:
            stops = given.min_stops, most
            found[ROUTE_TIME] = least_route_min(self.paths, self.needed, free, stops, fixed, share)
        return found

    @city_property
    def paths(self) -> Paths:
        """The two-way links, and the quickest paths along them."""
        return Paths(self.city)

    @city_property
    def needed(self) -> Flags:
        """The stops to serve: all that two-way links join to the demand."""
        return self.paths.parts == self.paths.parts[self.city.trips.sum(axis=1).argmax()]

    @cached_property
    def terminal(self) -> Flags:
        """The stops at which a route may end."""
        return self.needed & (self.city.is_terminal | (not self.parameters.terminals_only))

    @cached_property
    def transfer_min(self) -> float:
        """The kernels' penalty for a transfer: the passenger model's, if it has their rule."""
        passengers = self.own_parts.passengers
        source = passengers if isinstance(passengers, QuickestPath) else self.parameters
        return source.transfer_min

    @cached_property
    def fixed_paths(self) -> dict[Path, Route]:
        """The fixed routes, by the positions of their stops."""
        index = self.city.index
        return {tuple(index[stop] for stop in r.stops): r for r in self.own_parts.fixed}

    @cached_property
    def space(self) -> RouteSpace:
        """The streets and the limits within which the operators draw routes."""
        given = self.parameters
        return RouteSpace(
            self.paths,
            given.routes,
            given.min_stops,
            given.max_stops,
            self.transfer_min,
            self.terminal,
            self.needed,
            tuple(self.fixed_paths),
        )

    def route_along(self, path: Path) -> Route:
        """Return the route along a path. A Route remembers how it lies, so it is used again."""
        return self.fixed_paths.get(path) or self._routes.get(path, self._route)

    def _route(self, path: Path) -> Route:
        ids = self.city.stops
        return Route(tuple([ids[stop] for stop in path]))

    @city_property
    def _routes(self) -> Memo[Path, Route]:
        return Memo()

    @cached_property
    def _scoring(self) -> Scoring:
        return KernelScoring(self)
