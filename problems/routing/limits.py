"""The sizes that a city suggests for `routing`, and those that no design can have."""

import math
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np

from transitopt.models.errors import InputError, listed
from transitopt.problems.fixed import require_room
from transitopt.problems.routing.parameters import RoutingParameters

if TYPE_CHECKING:
    from transitopt.problems.routing.problem import Routing


def suggested(problem: "Routing", given: RoutingParameters) -> dict[str, Any]:
    """Return the number of routes and their most stops, as given or else to suit the city."""
    stops = int(problem.needed.sum())
    longest = given.max_stops or max(given.min_stops, min(stops, round(2 * math.sqrt(stops))))
    if given.routes and not given.max_stops:
        longest = max(longest, min(stops, math.ceil(2 * stops / given.routes)))
    enough = max(math.ceil(3 * stops / longest), _dead_ends(problem))
    routes = given.routes or max(1, min(enough, stops - given.min_stops + 1))
    return {"max_stops": longest, "routes": routes}


def require_coverable(problem: "Routing") -> None:
    """Raise an InputError if the routes that are allowed cannot serve all stops."""
    city = problem.city
    limits = problem.parameters
    stops = int(problem.needed.sum())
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
    if (dead_ends := _dead_ends(problem)) > 2 * limits.routes:
        raise InputError(
            f"{limits.routes} routes cannot cover the {dead_ends} dead ends of {city.name}, "
            f"since a route has two ends. Set routes to at least {math.ceil(dead_ends / 2)}"
        )
    if limits.terminals_only and city.terminals is not None:
        beyond = np.flatnonzero(problem.needed & ~problem.paths.on_paths_between(city.terminals))
        if beyond.size:
            raise InputError(
                "no route between two terminals can call at these stops: "
                f"{listed(city.stops[stop] for stop in beyond)}. "
                "Mark more terminals, or set terminals_only=false"
            )


def require_fixable(problem: "Routing") -> None:
    """Raise an InputError for a fixed route that `routing` has no way to hold."""
    for path, route in problem.fixed_paths.items():
        both_ways = all(b in problem.paths.neighbours[a] for a, b in pairwise(path))
        runs_back = route.runs[1:] == (route.stops[::-1],) and not route.hop_minutes
        if not (both_ways and runs_back and len(set(path)) == len(path)):
            raise InputError(
                f"routing cannot keep {route.name or route}: its routes run both ways along "
                "one path, without loops or timetables. Give just its stops, or use service"
            )
    require_room(problem.own_parts.fixed, problem.parameters.routes)


def _dead_ends(problem: "Routing") -> int:
    return int((problem.paths.degree[problem.needed] == 1).sum())
