"""A fixed number of routes, judged by fastest trips with a penalty for transfers."""

import math
from collections.abc import Hashable, Mapping
from functools import cached_property, partial
from itertools import pairwise
from typing import Any, ClassVar

import numpy as np

from transitopt.models.arrays import Flags, Floats, Ints
from transitopt.models.errors import InputError, listed
from transitopt.models.kernels.paths import Path, Paths, oriented
from transitopt.models.kernels.runs import Runs, pack
from transitopt.models.kernels.transit_times import transfer_shares, transit_times
from transitopt.models.memo import Memo, Once
from transitopt.models.routes import Route, RouteSet, memo_of
from transitopt.models.routing.length_bound import least_route_min
from transitopt.models.routing.travel_bound import least_travel_min
from transitopt.models.settings import LARGE, UNBOUNDED, Settings, derived, setting
from transitopt.operators import Operators, routing
from transitopt.operators.routing import Genome, RouteSpace
from transitopt.problems.design import Design, Lazy, together
from transitopt.problems.fixed import require_room
from transitopt.problems.keys import ProblemParameters, takes
from transitopt.problems.overrides import overrides
from transitopt.problems.problem import Problem
from transitopt.problems.routing.statement import formulate
from transitopt.problems.score import Score

TRAVEL, ROUTE_TIME = "average_travel_time", "total_route_time"


class RoutingParameters(ProblemParameters):
    routes: int = derived(ge=1, le=5000)
    """Number of routes. By default, enough to call at each stop about three times."""
    min_stops: int = setting(2, ge=2, le=100_000)
    """Fewest stops on a route."""
    max_stops: int = derived(ge=2, le=UNBOUNDED)
    """Most stops on a route. By default, twice the square root of the number of stops."""
    transfer_min: float = setting(5.0, ge=0, le=LARGE)
    """Penalty for each transfer, in minutes."""
    terminals_only: bool = True
    """Whether routes must end at terminals, where the city marks any."""


class _Effort(Settings):
    seconds: float = setting(0.0, ge=0, le=1e9)


class Routing(Problem[Genome, RoutingParameters]):
    """Passengers' travel time against total route time, for a fixed number of routes."""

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

    @takes(RoutingParameters)
    def __init__(self) -> None: ...

    @cached_property
    def paths(self) -> Paths:
        return Paths(self.city)

    @cached_property
    def needed(self) -> Flags:
        """The stops to serve: all that two-way links join to the demand."""
        return self.paths.parts == self.paths.parts[self.city.trips.sum(axis=1).argmax()]

    @cached_property
    def terminal(self) -> Flags:
        return self.needed & (self.city.is_terminal | (not self.parameters.terminals_only))

    @cached_property
    def space(self) -> RouteSpace:
        limits = self.parameters.model_dump(
            include={"routes", "min_stops", "max_stops", "transfer_min"}
        )
        return RouteSpace(
            self.paths,
            terminal=self.terminal,
            needed=self.needed,
            fixed=tuple(self._kept),
            **limits,
        )

    @cached_property
    def _kept(self) -> dict[Path, Route]:
        index = self.city.index
        return {tuple(index[stop] for stop in r.stops): r for r in self.fixed_routes}

    def _refit(self) -> None:
        for cached in ("space", "_kept"):
            vars(self).pop(cached, None)
        for path, route in self._kept.items():
            both_ways = all(b in self.paths.neighbours[a] for a, b in pairwise(path))
            back = route.runs[1:] == (route.stops[::-1],) and not route.hop_minutes
            if not (both_ways and back and len(set(path)) == len(path)):
                raise InputError(
                    f"routing cannot keep {route.name or route}: its routes run both ways along "
                    "one path, without loops or timetables. Give just its stops, or use service"
                )
        require_room(self.fixed_routes, self.parameters.routes)

    @property
    def plain(self) -> bool:
        """Whether the kernels know all there is to know about a design's score."""
        standard = set(self.objectives) <= {TRAVEL, ROUTE_TIME} and not self.own_rules.constraints
        return standard and not overrides(self, "decode", "assess", "evaluate", "rank")

    @property
    def modelled(self) -> bool:
        """Whether designs are scored by this model alone, whatever further rules they must meet."""
        return not overrides(self, "decode", "assess", "assess_fully", "finish", "rank", "score")

    def proven_bounds(self, seconds: float = 0.1) -> dict[str, float]:
        """A user's rules only take designs away, so these hold under any."""
        given, fixed = self.parameters, tuple(self._kept)
        found: dict[str, float] = {}
        if not self.modelled:
            return found
        free, most = given.routes - len(fixed), min(given.max_stops, int(self.needed.sum()))
        share = _Effort.checked({"seconds": seconds}).seconds / len(self.objectives)
        if TRAVEL in self.objectives:
            found[TRAVEL] = least_travel_min(
                self.paths, free, most, given.transfer_min, fixed, share
            )
        if ROUTE_TIME in self.objectives:
            stops = given.min_stops, most
            found[ROUTE_TIME] = least_route_min(self.paths, self.needed, free, stops, fixed, share)
        return found

    def derive(self, given: RoutingParameters) -> Mapping[str, Any]:
        stops = int(self.needed.sum())
        longest = given.max_stops or max(given.min_stops, min(stops, round(2 * math.sqrt(stops))))
        if given.routes and not given.max_stops:
            longest = max(longest, min(stops, math.ceil(2 * stops / given.routes)))
        enough = max(math.ceil(3 * stops / longest), self._dead_ends())
        routes = given.routes or max(1, min(enough, stops - given.min_stops + 1))
        return {"max_stops": longest, "routes": routes}

    def check(self) -> None:
        city, limits, stops = self.city, self.parameters, int(self.needed.sum())
        city.require_trips()
        wanted = (city.trips > 0).any(axis=0) | (city.trips > 0).any(axis=1)
        self.paths.require_connected(city.trips)
        self.paths.require_connected(np.outer(wanted, wanted))
        if limits.min_stops > min(limits.max_stops, stops):
            most = f"max_stops={limits.max_stops}" if stops > limits.max_stops else f"{stops} stops"
            raise InputError(f"min_stops={limits.min_stops} is more than the {most}; lower it")
        if (reach := limits.routes * (limits.max_stops - 1) + 1) < stops:
            raise InputError(
                f"{limits.routes} connected routes of at most {limits.max_stops} stops cannot "
                f"cover the {stops} stops of {city.name}, only {reach}. Set routes to at least "
                f"{math.ceil((stops - 1) / (limits.max_stops - 1))}, or max_stops to at least "
                f"{math.ceil((stops - 1) / limits.routes) + 1}"
            )
        if (dead_ends := self._dead_ends()) > 2 * limits.routes:
            raise InputError(
                f"{limits.routes} routes cannot cover the {dead_ends} dead ends of {city.name}, "
                f"since a route has two ends. Set routes to at least {math.ceil(dead_ends / 2)}"
            )
        if limits.terminals_only and (beyond := np.flatnonzero(self._beyond_terminals())).size:
            raise InputError(
                "no route between two terminals can call at these stops: "
                f"{listed(city.stops[stop] for stop in beyond)}. "
                "Mark more terminals, or set terminals_only=false"
            )

    def _dead_ends(self) -> int:
        return int((self.paths.degree[self.needed] == 1).sum())

    def _beyond_terminals(self) -> Flags:
        if self.city.terminals is None:
            return np.zeros_like(self.needed)
        return self.needed & ~self.paths.on_paths_between(self.city.terminals)

    @classmethod
    def parameters_for(cls, routes: RouteSet) -> Mapping[str, Any]:
        return {"routes": len(routes), "max_stops": max(len(route.stops) for route in routes)}

    def decode(self, genome: Genome) -> RouteSet:
        return RouteSet(map(self.route_along, genome))

    def route_along(self, path: Path) -> Route:
        """A Route remembers how it lies on the links, so using it again saves that work."""
        return self._kept.get(path) or self._routes.get(path, self._route)

    def _route(self, path: Path) -> Route:
        ids = self.city.stops
        return Route(tuple([ids[stop] for stop in path]))

    @cached_property
    def _routes(self) -> Memo[Path, Route]:
        return Memo()

    def encode(self, routes: RouteSet) -> Genome:
        routes = RouteSet(route for route in routes if not route.fixed)
        pack(self.city, routes)
        return tuple(tuple(self.city.index[stop] for stop in route.stops) for route in routes)

    def key(self, genome: Genome) -> Hashable:
        return tuple(sorted(map(oriented, genome)))

    def evaluate(self, genome: Genome) -> Score:
        scores = self.space.exact_scores(genome) if self.plain else None
        return super().evaluate(genome) if scores is None else self.score_of(*scores)

    def score_of(self, travel_min: float, route_min: float) -> Score:
        """The score of a feasible design of a plain problem."""
        values = {TRAVEL: travel_min, ROUTE_TIME: route_min}
        return Score(tuple([values[name] for name in self.objectives]), 0.0)

    def assess(self, routes: RouteSet) -> Design:
        runs = Once(pack, self.city, routes)
        times = Once(
            lambda: transit_times(runs(), len(self.city.stops), self.parameters.transfer_min)
        )
        if known := memo_of(routes, self.parameters):
            # The kernels keep the limits, and know some of the metrics.
            return Design(routes, Lazy(lambda: known(self._metrics(runs, times))))
        excesses = Lazy(lambda: self._excesses(routes, times()[0]))
        return Design(routes, Lazy(self._metrics, runs, times), excesses)

    def _metrics(self, runs: Once[Runs], times: Once[tuple[Floats, Ints]]) -> dict[str, Any]:
        trips = self.city.trips
        return {
            TRAVEL: Once(lambda: self._mean(times()[0])),
            ROUTE_TIME: Once(lambda: runs().outward(runs().minutes).sum()),
            **together(("d0", "d1", "d2", "dun"), lambda: transfer_shares(times()[1], trips)),
        }

    def _mean(self, minutes: Floats) -> float:
        trips = self.city.trips
        return minutes[trips > 0] @ trips[trips > 0] / trips.sum()

    def _excesses(self, routes: RouteSet, minutes: Floats) -> dict[str, Any]:
        city, limits = self.city, self.parameters
        joined = np.isfinite(minutes) & np.isfinite(minutes.T) & self.needed
        sizes = [len(route.stops) for route in routes]
        ends = [city.index[route.stops[end]] for route in routes for end in (0, -1)]
        return {
            "unconnected_stops": self.needed.sum() - joined.sum(axis=1).max(),
            "route_count": abs(len(routes) - limits.routes),
            "route_length": sum(max(limits.min_stops - n, n - limits.max_stops, 0) for n in sizes),
            "repeated_stops": sum(sizes) - sum(len(set(route.stops)) for route in routes),
            "repeated_routes": len(routes) - len({frozenset(route.runs) for route in routes}),
            "ends_off_terminals": len(ends) - self.terminal[ends].sum(),
        }

    def default_operators(self) -> Operators[Genome]:
        space, aims = self.space, (TRAVEL in self.objectives, ROUTE_TIME in self.objectives)
        searches = routing.local_searches(space, *aims) if any(aims) else []
        return Operators(
            sampling=partial(routing.demand_led_routes, space),
            crossovers=[routing.uniform_routes, routing.trade_route, routing.covering_routes],
            mutations=[*routing.single_moves(space), *searches],
            repair=partial(routing.repair, space),
        )
